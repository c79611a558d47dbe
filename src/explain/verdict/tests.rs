//! Each claim of an explanation is checked by building a plan from it and deciding that.

use proptest::prelude::*;

use super::*;
use crate::explain::arbitrary::{self, check_all, holds, options, plan_or_network, question, read};
use crate::explain::{End, PlanConstraint};
use crate::plan::ReadOptions;
use crate::plan::generate::orbits;
use crate::plan::network::{Constraint, ORIGIN, Source};

/// With all the time that it wants.
fn verdict(plan: &Plan, question: Question) -> Verdict {
    let budget = Budget::unlimited();
    let judged = judge(
        plan,
        question.property,
        &options(question.reaction),
        &budget,
    );
    let (verdict, evidence) = judged.unwrap();
    explained_within(plan, verdict, evidence, &budget)
}

fn is_consistent(network: &Network) -> bool {
    native::consistent(network, &Budget::unlimited())
        .unwrap()
        .is_ok()
}

fn between(from: EventId, to: EventId, min: Option<Time>, max: Option<Time>) -> Constraint {
    Constraint {
        from,
        to,
        min,
        max,
        source: Source::EndWindow,
        line: 0,
    }
}

/// Only what is listed. A token whose duration is not listed is the controller's, and everything
/// may happen long before time 0.
fn as_listed(plan: &Plan, conflict: &Conflict) -> Plan {
    let early = Time::from(1000);
    let mut network = Network {
        assumptions: Vec::new(),
        requirements: Vec::new(),
        ..plan.network.clone()
    };
    for event in &mut network.events {
        if let Control::Contingent { .. } = event.control {
            event.control = Control::Controllable;
        }
    }
    for member in &conflict.members {
        let PlanConstraint {
            from,
            to,
            min,
            max,
            assumed,
            ..
        } = &member.constraint;
        let shift = early.times(i64::from(from.is_origin()) - i64::from(to.is_origin()));
        let bound = |end, bound: &Option<Time>| {
            bound
                .filter(|_| *assumed || member.ends.contains(&end))
                .map(|bound| bound + shift)
        };
        let constraint = between(from.id, to.id, bound(End::Min, min), bound(End::Max, max));
        if *assumed && !to.is_external() && !to.is_origin() {
            let link = network.assumptions.len();
            network.events[to.id].control = Control::Contingent { link };
        }
        (if *assumed {
            &mut network.assumptions
        } else {
            &mut network.requirements
        })
        .push(constraint);
    }
    for (id, event) in network.events.iter().enumerate().skip(1) {
        let start = between(ORIGIN, id, Some(Time::ZERO), None);
        match event.control {
            Control::External => network.assumptions.push(start),
            _ => network.requirements.push(start),
        }
    }
    Plan::from_network("conflict", network)
}

#[test]
fn a_conflict_is_lost_exactly_as_listed() {
    check_all(
        400,
        4,
        (plan_or_network(), question()),
        |(text, asked), tells| {
            let plan = read(&text);
            let verdict = verdict(&plan, asked);
            prop_assert_eq!(verdict.conflict().is_none(), verdict.holds());
            if let Some(conflict) = verdict.conflict() {
                tells();
                let listed = as_listed(&plan, conflict);
                let claimed = Question {
                    property: conflict.fails,
                    ..asked
                };
                prop_assert!(!holds(&listed, claimed), "{verdict}");
            }
            Ok(())
        },
    );
}

#[test]
fn the_world_can_do_what_it_is_said_to_and_no_more() {
    check_all(
        300,
        10,
        (arbitrary::plan(), question()),
        |(text, asked), tells| {
            let plan = read(&text);
            let verdict = verdict(&plan, asked);
            for member in verdict.conflict().iter().flat_map(|it| &it.members) {
                let Some((min, max)) = member.reach else {
                    continue;
                };
                tells();
                let possible = |gap: Time| {
                    let (from, to) = (member.constraint.from.id, member.constraint.to.id);
                    let requirements = vec![between(from, to, Some(gap), Some(gap))];
                    is_consistent(&Network {
                        requirements,
                        ..plan.network.clone()
                    })
                };
                prop_assert!(possible(min) && !possible(min - Time::ONE), "{verdict}");
                prop_assert!(possible(max.unwrap_or(1000.into())), "{verdict}");
                prop_assert!(
                    max.is_none_or(|max| !possible(max + Time::ONE)),
                    "{verdict}"
                );
            }
            Ok(())
        },
    );
}

/// Where each number stands that bounds something, with its line.
fn numbers(text: &str) -> Vec<(usize, std::ops::Range<usize>)> {
    let mut found = Vec::new();
    for (line, row) in (1..).zip(text.lines()) {
        let row = row.split('#').next().unwrap();
        for word in row.split([' ', '[', ',', ']']).skip(1) {
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            let before = text[..start].trim_end().rsplit(' ').next().unwrap();
            let before = before.rsplit('\n').next().unwrap();
            let is_id = before == "token" || (before.len() == 2 && before.starts_with('t'));
            if (word == "infty" || word.parse::<i32>().is_ok()) && !is_id {
                found.push((line, start..start + word.len()));
            }
        }
    }
    found
}

fn wins_with(text: &str, place: &std::ops::Range<usize>, number: &str, asked: Question) -> bool {
    let changed = format!("{}{number}{}", &text[..place.start], &text[place.end..]);
    Plan::parse("test", &changed, &ReadOptions::default()).is_ok_and(|plan| holds(&plan, asked))
}

#[test]
fn each_single_repair_wins_when_typed_into_the_file() {
    let word = |number: Option<Time>| number.map_or("infty".to_owned(), |it| it.to_string());
    check_all(
        300,
        4,
        (plan_or_network(), question()),
        |(text, asked), tells| {
            let verdict = verdict(&read(&text), asked);
            for change in verdict.single_repairs() {
                tells();
                let mut places = numbers(&text).into_iter().filter(|(line, place)| {
                    Some(*line) == change.constraint.line && text[place.clone()] == word(change.old)
                });
                let typed =
                    places.any(|(_, place)| wins_with(&text, &place, &word(change.new), asked));
                prop_assert!(typed, "{verdict}");
            }
            Ok(())
        },
    );
}

#[test]
fn no_single_repair_is_claimed_only_when_there_is_none() {
    check_all(
        120,
        20,
        (plan_or_network(), question()),
        |(text, asked), tells| {
            if !verdict(&read(&text), asked).has_no_single_repair() {
                return Ok(());
            }
            tells();
            let others = (-1..=9).chain([-40, 40]).map(|it| it.to_string());
            for other in others.chain(["infty".to_owned()]) {
                for (line, place) in numbers(&text) {
                    prop_assert!(
                        !wins_with(&text, &place, &other, asked),
                        "{other} on line {line}"
                    );
                }
            }
            Ok(())
        },
    );
}

#[test]
fn a_play_keeps_the_assumptions_and_gives_up_only_what_it_must() {
    let cases = (plan_or_network(), arbitrary::reaction());
    check_all(400, 4, cases, |(text, reaction), tells| {
        let plan = read(&text);
        let verdict = verdict(&plan, Question::dynamic(reaction));
        prop_assert_eq!(verdict.play().is_none(), verdict.holds(), "{}", verdict);
        let Some(play) = verdict.play() else {
            return Ok(());
        };
        let times = [Time::ZERO]
            .into_iter()
            .chain(play.schedule.iter().map(|it| it.time));
        let (times, network): (Vec<Time>, _) = (times.collect(), &plan.network);
        prop_assert!(network.assumptions.iter().all(|it| it.holds(&times)));
        let (kept, broken): (Vec<Constraint>, Vec<Constraint>) =
            network.requirements.iter().partition(|it| it.holds(&times));
        prop_assert!(broken.contains(&play.broken.constraint));
        prop_assert_eq!(broken.len(), 1 + play.also_broken.len());
        if !play.hopeless {
            return Ok(());
        }
        tells();
        let mut situation = network.clone();
        for it in &mut situation.assumptions {
            let gap = Some(times[it.to] - times[it.from]);
            (it.min, it.max) = (gap, gap);
        }
        // A timeline keeps its order, and a broken constraint the side that was kept.
        let remainder = |it: &Constraint| {
            let gap = times[it.to] - times[it.from];
            let order = (it.source == Source::Duration).then_some(Time::ZERO);
            let min = it.min.filter(|&min| min <= gap).or(order);
            Constraint {
                min,
                max: it.max.filter(|&max| gap <= max),
                ..*it
            }
        };
        for saved in &broken {
            let rest = kept.iter().copied().chain(broken.iter().map(remainder));
            situation.requirements = rest.chain([*saved]).collect();
            prop_assert!(!is_consistent(&situation), "{verdict}");
        }
        Ok(())
    });
}

#[test]
fn what_is_shown_of_a_fatal_situation_is_fatal() {
    check_all(200, 8, plan_or_network(), |text, tells| {
        let plan = read(&text);
        let verdict = verdict(&plan, Question::of(Property::Weak));
        let Some(Witness::Situation(choices)) = verdict.witness() else {
            return Ok(());
        };
        tells();
        let mut network = plan.network.clone();
        for Choice { event, value, .. } in choices.iter().filter(|it| it.relevant) {
            let from = network.link(event.id).map_or(ORIGIN, |link| link.from);
            network
                .requirements
                .push(between(from, event.id, Some(*value), Some(*value)));
        }
        prop_assert!(!is_consistent(&network), "{verdict}");
        network
            .requirements
            .drain(..plan.network.requirements.len());
        prop_assert!(is_consistent(&network), "{verdict}");
        Ok(())
    });
}

#[test]
fn hints_are_true() {
    check_all(300, 10, arbitrary::plan(), |text, tells| {
        let plan = read(&text);
        for hint in verdict(&plan, Question::of(Property::Dynamic)).hints() {
            tells();
            match hint {
                Hint::Gaps => {
                    let gaps = ReadOptions {
                        gaps: true,
                        ..ReadOptions::default()
                    };
                    prop_assert!(is_consistent(
                        &Plan::parse("test", &text, &gaps).unwrap().network
                    ));
                }
                Hint::Instant(_) => {
                    prop_assert!(holds(&plan, Question::dynamic(Reaction::Instant)))
                }
                Hint::Unfitting(name) => {
                    let mut alone = plan.flexible.clone().unwrap();
                    alone.timelines.retain(|timeline| timeline.name == *name);
                    alone.relations.clear();
                    let alone =
                        Plan::from_flexible("test", alone, &ReadOptions::default()).unwrap();
                    prop_assert!(!holds(&alone, Question::of(Property::Weak)));
                }
                Hint::Disputed => prop_assert!(false),
            }
        }
        Ok(())
    });
}

#[test]
fn the_longest_reaction_is_exact_between_steps_too() {
    check_all(300, 60, arbitrary::plan(), |text, tells| {
        let plan = read(&text);
        let tolerates = |time: &str, more: Time| {
            let reaction = (time.parse::<Time>().unwrap() + more).to_string();
            holds(&plan, Question::dynamic(reaction.parse().unwrap()))
        };
        match longest_reaction(&plan, &Options::default()).unwrap().0 {
            Tolerance::Never => prop_assert!(!tolerates("0", Time::ZERO)),
            Tolerance::Any => prop_assert!(tolerates("5000", Time::ZERO)),
            Tolerance::UpTo(time) => {
                tells();
                prop_assert!(tolerates("0", time) && !tolerates("0.1", time));
            }
        }
        Ok(())
    });
}

#[test]
fn an_explanation_without_time_is_shorter_and_still_true() {
    let spent = Budget::new(Some(Duration::ZERO), None, None);
    check_all(100, 4, plan_or_network(), |text, tells| {
        let plan = read(&text);
        let judged = judge(
            &plan,
            Property::Dynamic,
            &Options::default(),
            &Budget::unlimited(),
        );
        let (verdict, evidence) = judged.unwrap();
        let verdict = explained_within(&plan, verdict, evidence, &spent);
        prop_assert!(verdict.single_repairs().is_empty());
        // A conflict that has no number to change needs no time for this.
        if verdict.has_no_single_repair() {
            let unhurried = super::check(&plan, Property::Dynamic, &Options::default()).unwrap();
            prop_assert!(unhurried.has_no_single_repair());
        }
        if let Some(conflict) = verdict.conflict() {
            tells();
            prop_assert!(
                !holds(&as_listed(&plan, conflict), verdict.question),
                "{verdict}"
            );
        }
        Ok(())
    });
}

#[test]
fn a_long_correlated_plan_is_explained_where_it_is_lost() {
    let verdict = verdict(&read(&orbits(200, true)), Question::of(Property::Dynamic));
    let members = &verdict.conflict().unwrap().members;
    let named = members
        .iter()
        .any(|it| it.constraint.text == "pm 600 lasts [20,39]");
    assert!(members.len() < 8 && named, "{verdict}");
}

#[test]
fn a_miss_is_as_fine_as_the_reaction_time() {
    let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default()).unwrap();
    let verdict = verdict(&plan, Question::dynamic("6.25".parse().unwrap()));
    assert_eq!(verdict.conflict().unwrap().miss, "0.25".parse().ok());
}

#[test]
fn a_hurried_conflict_lists_the_link_that_carries_the_origin_rule() {
    let text = "# KIND OF NETWORK\nSTNU\n# Num Time-Points\n3\n# Num Ordinary Edges\n1\n\
        # Num Contingent Links\n1\n# Time-Point Names\nZ a b\n\
        # Ordinary Edges\nZ -2 b\n# Contingent Links\na 0 1 b\n";
    let (plan, options) = (read(text), Options::default());
    let (verdict, evidence) =
        judge(&plan, Property::Dynamic, &options, &Budget::unlimited()).unwrap();
    let spent = Budget::new(Some(Duration::ZERO), None, None);
    let verdict = explained_within(&plan, verdict, evidence, &spent);
    let listed = as_listed(&plan, verdict.conflict().unwrap());
    assert!(!holds(&listed, verdict.question), "{verdict}");
}
