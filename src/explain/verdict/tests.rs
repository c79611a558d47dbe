//! Everything that an explanation claims is checked again, on random plans.

use fastrand::Rng;

use super::*;
use crate::decide::native::{End, Part};
use crate::plan::ReadOptions;
use crate::plan::generate::{Shape, orbits, random_plan};
use crate::plan::network::Source;

fn random_plans(seed: u64, count: usize) -> impl Iterator<Item = (String, Plan)> {
    let mut random = Rng::with_seed(seed);
    (0..count).map(move |_| {
        let shape = Shape {
            planned_timelines: 2,
            external_timelines: 2,
            tokens_each: 2,
            unbounded: random.u8(..3) == 0,
        };
        let text = random_plan(&mut random, shape);
        let plan = Plan::parse("test", &text, &ReadOptions::default()).unwrap();
        (text, plan)
    })
}

fn holds(plan: &Plan, question: Question) -> bool {
    let options = Options {
        reaction: question.reaction,
        ..Options::default()
    };
    let verdict = decide(plan, question.property, &options, &Budget::unlimited());
    verdict.unwrap().holds
}

/// The plan as it reads once the user has rewritten the number.
fn repaired(plan: &Plan, repair: &crate::explain::Repair) -> Plan {
    let mut flexible = plan.flexible.clone().unwrap();
    let at = flexible
        .token_refs()
        .nth(repair.constraint.to.saturating_sub(1));
    let token = &mut flexible.timelines[at.unwrap().timeline].tokens[at.unwrap().index];
    let interval = match repair.constraint.source {
        Source::Relation { index, slot } => &mut flexible.relations[index].bounds[slot.unwrap()],
        Source::Duration => &mut token.duration,
        _ => &mut token.end,
    };
    match repair.end {
        End::Min => interval.min = repair.new,
        End::Max => interval.max = Some(repair.new),
    }
    assert!(Time::ZERO <= interval.min && interval.contains(interval.min));
    Plan::from_flexible("test", flexible, &ReadOptions::default()).unwrap()
}

#[test]
fn conflicts_fail_repairs_work_and_plays_are_defeats() {
    let properties = [
        Property::Dynamic,
        Property::Weak,
        Property::Dynamic,
        Property::Strong,
    ];
    let (mut lost, mut repairs) = (0, 0);
    for ((text, plan), property) in random_plans(1, 300).zip(properties.into_iter().cycle()) {
        let (options, network) = (Options::default(), &plan.network);
        let (verdict, evidence) = judge(&plan, property, &options, &Budget::unlimited()).unwrap();
        if verdict.holds {
            continue;
        }
        lost += 1;
        let found = explain(&plan, verdict.question, evidence, &Budget::unlimited());
        let conflict = found.conflict.expect(&text);
        let required: Vec<usize> = conflict.bounds.requirements.iter().map(|it| it.0).collect();
        let alone = Plan::from_network("test", Part::of(network, &required).network);
        assert!(!holds(&alone, conflict.fails), "{text}");
        for repair in &found.repairs {
            repairs += 1;
            assert!(holds(&repaired(&plan, repair), verdict.question), "{text}");
        }
        if property != Property::Strong {
            let play = found.play.expect(&text);
            assert!(
                network
                    .assumptions
                    .iter()
                    .all(|it| it.holds(&play.schedule))
            );
            assert!(!play.broken.holds(&play.schedule), "{text}");
        }
    }
    assert!(lost > 80 && repairs > 80, "{lost} {repairs}");
}

#[test]
fn the_longest_reaction_is_exact_between_steps_too() {
    let mut finite = 0;
    for (text, plan) in random_plans(2, 400) {
        let tolerates = |time: &str, more: Time| {
            let reaction = (time.parse::<Time>().unwrap() + more).to_string();
            let (property, reaction) = (Property::Dynamic, reaction.parse().unwrap());
            holds(&plan, Question { property, reaction })
        };
        match longest_reaction(&plan, &Options::default()).unwrap().0 {
            Tolerance::Never => assert!(!tolerates("0", Time::ZERO), "{text}"),
            Tolerance::Any => assert!(tolerates("5000", Time::ZERO), "{text}"),
            Tolerance::UpTo(time) => {
                finite += 1;
                assert!(tolerates("0", time) && !tolerates("0.1", time), "{text}");
            }
        }
    }
    assert!(finite > 10, "{finite}");
}

#[test]
fn an_explanation_without_time_is_only_shorter() {
    let spent = Budget::new(Some(Duration::ZERO), None, None);
    let mut lost = 0;
    for (_, plan) in random_plans(3, 20) {
        let judged = judge(
            &plan,
            Property::Strong,
            &Options::default(),
            &Budget::unlimited(),
        );
        let (verdict, evidence) = judged.unwrap();
        if !verdict.holds {
            lost += 1;
            let found = explain(&plan, verdict.question, evidence, &spent);
            assert!(found.conflict.is_some() && found.repairs.is_empty() && !found.beyond_repair);
        }
    }
    assert!(lost > 0);
}

#[test]
fn a_long_correlated_plan_is_explained_where_it_is_lost() {
    let plan = Plan::parse("test", &orbits(200, true), &ReadOptions::default()).unwrap();
    let budget = Budget::unlimited();
    let (verdict, evidence) =
        judge(&plan, Property::Dynamic, &Options::default(), &budget).unwrap();
    let found = explain(&plan, verdict.question, evidence, &budget);
    let members = found.conflict.unwrap().members(&plan.network);
    let words = members
        .iter()
        .map(|member| plan.describe(member.constraint));
    let words: Vec<String> = words.collect();
    assert!(
        words.len() < 8 && words.contains(&"pm 600 lasts [20,39]".to_owned()),
        "{words:?}"
    );
}

#[test]
fn a_miss_is_as_fine_as_the_reaction_time() {
    let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default()).unwrap();
    let options = Options {
        reaction: "6.25".parse().unwrap(),
        ..Options::default()
    };
    let (verdict, evidence) =
        judge(&plan, Property::Dynamic, &options, &Budget::unlimited()).unwrap();
    let found = explain(&plan, verdict.question, evidence, &Budget::unlimited());
    assert_eq!(found.conflict.unwrap().bounds.miss, "0.25".parse().ok());
}
