//! Repairs of random plans are read back, decided, and compared with what else could be changed.

use proptest::prelude::*;

use super::*;
use crate::decide::Property;
use crate::decide::native;
use crate::explain::arbitrary::{self, check_all, holds, options, plan_or_network, reaction, read};
use crate::plan::ReadOptions;
use crate::plan::network::{Constraint, Network, Reaction};

fn outcome(plan: &Plan, change: RepairKind, pins: &[&str], reaction: Reaction) -> RepairOutcome {
    let how = RepairOptions {
        change,
        pins: pins.iter().map(|pin| pin.parse().unwrap()).collect(),
        same_places: true,
    };
    repair(plan, &how, &options(reaction)).unwrap()
}

fn repaired(text: &str, change: RepairKind, pins: &[&str]) -> Repair {
    match outcome(&read(text), change, pins, Reaction::Strict) {
        RepairOutcome::Repaired(repair) => repair,
        RepairOutcome::Impossible(why) => panic!("{why}"),
    }
}

fn texts(repair: &Repair) -> Vec<&str> {
    repair
        .changes()
        .iter()
        .map(|change| &*change.text)
        .collect()
}

fn wins(network: &Network, reaction: Reaction) -> bool {
    holds(
        &Plan::from_network("test", network.clone()),
        Question::dynamic(reaction),
    )
}

/// Fails if some bound that differs from `old` could be a step nearer to it.
fn none_could_be_smaller(
    old: &Network,
    new: &Network,
    reaction: Reaction,
) -> Result<(), TestCaseError> {
    let assumed = old.assumptions.len();
    for (at, (was, is)) in old.constraints().zip(new.constraints()).enumerate() {
        for end in [End::Min, End::Max]
            .into_iter()
            .filter(|end| end.of(was) != end.of(is))
        {
            let mut nearer = new.clone();
            let constraint = match at.checked_sub(assumed) {
                Some(at) => &mut nearer.requirements[at],
                None => &mut nearer.assumptions[at],
            };
            *end.of_mut(constraint) = Some(match (end.of(was), end.of(is)) {
                (Some(was), Some(is)) if was < is => is - Time::ONE,
                (_, Some(is)) => is + Time::ONE,
                (_, None) => 1000.into(),
            });
            prop_assert!(!wins(&nearer, reaction), "{is:?}");
        }
    }
    Ok(())
}

/// Adds to every maximum that a plan spells out, and to every time that a token must precede.
fn raised(plan: &Plan, by: Option<Time>) -> Network {
    let mut network = plan.network.clone();
    for it in &mut network.requirements {
        match it.source {
            Source::Relation { slot: None, .. } => {}
            _ if plan.describe(it).contains("s_before") => {
                it.min = it.min.map(|min| min - by.unwrap_or(999.into()))
            }
            _ => it.max = it.max.zip(by).map(|(max, by)| max + by),
        }
    }
    network
}

#[test]
fn deadlines_give_as_little_as_they_can() {
    check_all(
        300,
        4,
        (plan_or_network(), reaction()),
        |(text, reaction), tells| {
            let plan = read(&text);
            let is_plan = plan.flexible.is_some();
            let repair = match outcome(&plan, RepairKind::Deadlines, &[], reaction) {
                RepairOutcome::Repaired(repair) => repair,
                RepairOutcome::Impossible(why) => {
                    prop_assert!(
                        why.conflict.is_some()
                            && !(is_plan && wins(&raised(&plan, None), reaction))
                    );
                    return Ok(());
                }
            };
            let again = read(std::str::from_utf8(&repair.contents().unwrap()).unwrap());
            let (old, new) = (&plan.network, &again.network);
            prop_assert!(wins(new, reaction));
            prop_assert_eq!(&old.assumptions, &new.assumptions);
            prop_assert_eq!(repair.changes().is_empty(), wins(old, reaction));
            if repair.changes().is_empty() {
                prop_assert_eq!(repair.contents().unwrap(), text.as_bytes());
                return Ok(());
            }
            tells();
            none_could_be_smaller(old, new, reaction)?;
            if is_plan && wins(&raised(&plan, None), reaction) {
                let rises = |it: &Change| it.new.is_none() || it.new > it.old;
                prop_assert!(repair.changes().iter().all(rises), "{repair}");
                let less = repair
                    .largest_change()
                    .map_or(999.into(), |most| most - Time::ONE);
                prop_assert!(!wins(&raised(&plan, Some(less)), reaction), "{repair}");
            }
            Ok(())
        },
    );
}

#[test]
fn durations_narrow_whenever_the_plan_is_consistent() {
    check_all(
        300,
        4,
        (plan_or_network(), reaction()),
        |(text, reaction), tells| {
            let plan = read(&text);
            let consistent = holds(&plan, Question::of(Property::Consistent));
            let RepairOutcome::Repaired(repair) =
                outcome(&plan, RepairKind::Durations, &[], reaction)
            else {
                prop_assert!(!consistent);
                return Ok(());
            };
            let again = read(std::str::from_utf8(&repair.contents().unwrap()).unwrap());
            let (old, new) = (&plan.network, &again.network);
            prop_assert!(wins(new, reaction));
            prop_assert_eq!(&old.requirements, &new.requirements);
            for (was, is) in old
                .assumptions
                .iter()
                .zip(&new.assumptions)
                .filter(|it| it.0 != it.1)
            {
                tells();
                prop_assert!(matches!(was.source, Source::Duration | Source::Edge));
                prop_assert!(
                    was.min <= is.min
                        && was.max.is_none_or(|max| is.max.is_some_and(|it| it <= max))
                );
            }
            none_could_be_smaller(old, new, reaction)
        },
    );
}

/// The most that any narrowing to whole numbers keeps, from the link `first` on.
fn best_by_enumeration(network: &mut Network, first: usize, floor: f64) -> f64 {
    let Some(
        &link @ Constraint {
            min: Some(min),
            max: Some(max),
            ..
        },
    ) = network.assumptions.get(first)
    else {
        return f64::from(wins(network, Reaction::Instant));
    };
    let width = (max - min).to_f64() as i32;
    let mut best = 0.0_f64;
    for (kept, below) in (1..=width)
        .rev()
        .flat_map(|kept| (0..=width - kept).map(move |below| (kept, below)))
    {
        let share = f64::from(kept) / f64::from(width);
        if share > best.max(floor) {
            network.assumptions[first].min = Some(min + below.into());
            network.assumptions[first].max = Some(min + (below + kept).into());
            best =
                best.max(share * best_by_enumeration(network, first + 1, best.max(floor) / share));
        }
    }
    network.assumptions[first] = link;
    best
}

#[test]
fn narrowed_networks_keep_nearly_as_much_as_any_narrowing() {
    let (found, best) = (std::cell::Cell::new(0.0), std::cell::Cell::new(0.0));
    check_all(300, 12, arbitrary::stnu(), |stnu, tells| {
        let plan = read(&stnu.plain());
        if let RepairOutcome::Repaired(repair) =
            outcome(&plan, RepairKind::Durations, &[], Reaction::Instant)
            && !repair.changes().is_empty()
        {
            tells();
            let most = best_by_enumeration(&mut plan.network.clone(), 0, 0.0);
            prop_assert!(repair.probability().unwrap() <= most + 1e-9);
            found.set(found.get() + repair.probability().unwrap());
            best.set(best.get() + most);
        }
        Ok(())
    });
    assert!(found.get() >= 0.98 * best.get(), "{found:?} of {best:?}");
}

#[test]
fn a_repair_wins_with_the_gaps_that_its_file_is_read_with() {
    let kind = prop::sample::select(vec![RepairKind::Deadlines, RepairKind::Durations]);
    check_all(
        300,
        6,
        (arbitrary::plan(), kind, any::<bool>()),
        |(text, kind, external), tells| {
            let flags = ReadOptions {
                gaps: true,
                external: external.then(|| "t0".to_owned()).into_iter().collect(),
                ..ReadOptions::default()
            };
            let plan = Plan::parse("test", &text, &flags).unwrap();
            if let RepairOutcome::Repaired(repair) = outcome(&plan, kind, &[], Reaction::Strict)
                && !repair.changes().is_empty()
            {
                tells();
                let again = String::from_utf8(repair.contents().unwrap()).unwrap();
                let again = Plan::parse("test", &again, &flags).unwrap();
                prop_assert!(wins(&again.network, Reaction::Strict));
                let gaps = plan.moved_gaps(&again);
                prop_assert!(!gaps.iter().any(|gap| gap.external && gap.opens));
                prop_assert_eq!(gaps.len(), repair.notes().len());
            }
            Ok(())
        },
    );
}

const TWO_TASKS: &str = "horizon = 30 plan { timelines { arm {
  token 1 uncontrollable { Reach [0,30] [0,20] }
  token 2 uncontrollable { Lift [0,20] [0,10] } } } }";

#[test]
fn the_wider_duration_gives_first() {
    let repair = repaired(TWO_TASKS, RepairKind::Durations, &[]);
    assert_eq!(texts(&repair), ["arm 1 lasts [0,10]"]);
    assert_eq!(repair.probability(), Some(0.5));
    let pinned = repaired(
        &TWO_TASKS.replace("Lift [0,20]", "Lift [0,22]"),
        RepairKind::Durations,
        &["arm.1"],
    );
    assert_eq!(
        (texts(&pinned), pinned.probability()),
        (vec!["arm 2 lasts [0,2]"], Some(0.2))
    );
}

#[test]
fn durations_get_a_decimal_place_where_that_pays() {
    let plan = read(
        &TWO_TASKS
            .replace("[0,20] }", "[0,1] }")
            .replace("[0,20] [0,10]", "[0,1] [0,1]"),
    );
    let repair = suggest_repair(&plan, RepairKind::Durations, &Options::default()).unwrap();
    assert_eq!(
        texts(&repair),
        ["arm 1 lasts [0,0.5]", "arm 2 lasts [0,0.5]"]
    );
    assert_eq!(repair.probability(), Some(0.25));
}

#[test]
fn an_external_duration_is_narrowed_with_its_chance() {
    let text =
        "horizon = 50 plan { timelines { a { token 1 uncontrollable { Send [0,50] [5,6] } } }
      relations { a 1 end_before_end w 1 } }
      observation { timelines { w { token 1 { Open [4,8] [0,50] } } } }";
    let repair = repaired(text, RepairKind::Durations, &[]);
    assert_eq!(texts(&repair), ["w 1 lasts [6,50]"]);
    assert_eq!(repair.probability(), Some(0.5));
    // The next window correlates the two tokens, and leaves the first all its times.
    let correlated = text.replace("[0,50] } } }", "[0,50] } token 2 { Shut [9,12] [2,6] } } }");
    let repair = repaired(&correlated, RepairKind::Durations, &[]);
    assert!(
        (repair.probability().unwrap() - 0.5).abs() < 0.02,
        "{repair}"
    );
}

const CHAIN: &str = "horizon = 20 plan { timelines {
  a { token 1 { Wait [4,20] [0,20] }
      token 2 uncontrollable { Work [0,20] [1,20] } } } }";

#[test]
fn pins_move_the_repair_elsewhere_or_rule_it_out() {
    assert_eq!(
        repaired(CHAIN, RepairKind::Deadlines, &[]).horizon(),
        Some((20.into(), 24.into()))
    );
    for pin in ["horizon", "a.2", "a.2:end", "line:3"] {
        let repair = repaired(CHAIN, RepairKind::Deadlines, &[pin]);
        assert_eq!(
            (texts(&repair), repair.horizon()),
            (vec!["a 1 ends in [0,20]"], None)
        );
    }
    let outcome = outcome(
        &read(CHAIN),
        RepairKind::Deadlines,
        &["a:end"],
        Reaction::Strict,
    );
    assert!(matches!(outcome, RepairOutcome::Impossible(why) if why.reason.contains("pinned")));
}

#[test]
fn an_endless_duration_takes_its_deadline_away() {
    let repair = repaired(
        &CHAIN.replace("[1,20]", "[1,infty]"),
        RepairKind::Deadlines,
        &[],
    );
    assert_eq!(
        (texts(&repair), repair.largest_change()),
        (vec!["a 2 ends in [0,infty]"], None)
    );
}

#[test]
fn a_first_token_keeps_the_gap_that_it_needs() {
    // Raising the window to 8 would make it equal the duration, and so start `a 1` at 0.
    let text = "horizon = 20 plan { timelines {
      a { token 1 { Work [2,6] [2,8] } }
      b { token 1 uncontrollable { Warm [1,6] [1,6] } } }
      relations { b 1 before a 1 } }";
    let gaps = ReadOptions {
        gaps: true,
        ..ReadOptions::default()
    };
    let plan = Plan::parse("test", text, &gaps).unwrap();
    let repair = suggest_repair(&plan, RepairKind::Deadlines, &Options::default()).unwrap();
    assert_eq!(texts(&repair), ["a 1 ends in [2,9]"]);
    assert!(
        native::consistent(&repair.plan().network, &Budget::unlimited())
            .unwrap()
            .is_ok()
    );
}

#[test]
fn an_observation_is_narrowed_where_only_its_window_is_in_the_conflict() {
    let text = "horizon = 99 plan { timelines { a {
            token 1 { A [0,99] [0,99] } token 2 uncontrollable { B [0,26] [5,10] } } }
        relations { w 2 before [1,99] a 2 } }
        observation { timelines { w { token 1 { C [1,15] [1,15] } token 2 { D [2,20] [1,15] } } } }";
    let repair = repaired(text, RepairKind::Durations, &[]);
    // Narrowing `a 2` alone would make it last exactly 5.
    assert!(repair.probability() > Some(0.2), "{repair}");
}
