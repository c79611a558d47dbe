//! The native engine against enumeration, against the game, and against the simulator.

mod arbitrary;
mod correlated;
mod enumeration;
mod game;

use std::cell::RefCell;
use std::collections::BTreeMap;

use flextga_base::budget::Budget;
use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use self::game::certified;
use super::links::{Forest, Link};
use super::observation::Observation;
use super::*;
use crate::control::Controller;
use crate::decide::Engine;
use crate::plan::network::Reaction;
use crate::plan::{Plan, ReadOptions};

/// Runs a property, and counts the kinds of case that it reports, to show that none is vacuous.
fn tally<S: Strategy, Kind: Ord>(
    cases: usize,
    inputs: S,
    property: impl Fn(S::Value) -> Vec<Kind>,
) -> BTreeMap<Kind, usize> {
    let counts = RefCell::new(BTreeMap::new());
    let outcome = TestRunner::new(seeded(cases)).run(&inputs, |input| {
        for kind in property(input) {
            *counts.borrow_mut().entry(kind).or_default() += 1;
        }
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    counts.into_inner()
}

fn parse(text: &str) -> Plan {
    Plan::parse("test", text, &ReadOptions::default()).unwrap()
}

fn wins(text: &str, reaction: Reaction) -> bool {
    certified(&parse(&format!("horizon = 99 {text}")), reaction)
}

#[test]
fn chained_links_add_up() {
    for (deadline, expected) in [(7, false), (8, true)] {
        let text = format!(
            "plan {{ timelines {{ x {{ token 1 {{ A [0,9] [0,9] }}
               token 2 uncontrollable {{ C [0,99] [1,5] }}
               token 3 uncontrollable {{ D [0,99] [2,3] }} }} }}
             relations {{ x 1 end_before_end [0,{deadline}] x 3 }} }}"
        );
        assert_eq!(wins(&text, Reaction::Instant), expected);
    }
}

#[test]
fn events_tied_to_one_uncontrollable_end_do_not_wait_for_each_other() {
    let text = "plan { timelines { c { token 1 uncontrollable { C [0,9] [0,5] } }
          x { token 1 { X [0,9] [0,9] } } y { token 1 { Y [0,9] [0,9] } } }
        relations { x 1 equals y 1  y 1 equals c 1 } }";
    assert!(wins(text, Reaction::Instant));
    assert!(!wins(text, Reaction::Strict));
}

#[test]
fn independence_is_a_matter_of_timings() {
    for (second, independent) in [
        ("[0,99] [5,9]", true),
        ("[30,40] [0,99]", true),
        ("[15,infty] [5,infty]", true),
        ("[30,infty] [0,infty]", true),
        ("[15,28] [5,9]", false),
        ("[15,40] [0,99]", false),
    ] {
        let plan = parse(&format!(
            "horizon = 99 plan {{ timelines {{ }} }} observation {{ timelines {{
               w {{ token 1 {{ A [10,20] [0,99] }} token 2 {{ B {second} }} }} }} }}"
        ));
        let observation = Observation::of(&plan.network, &Budget::unlimited()).unwrap();
        let excess =
            observation.excess(&observation.enclosing_links(&Budget::unlimited()).unwrap());
        assert_eq!(excess == Some(Time::ZERO), independent, "{second}");
    }
}

#[test]
fn a_long_plan_with_wide_bounds_keeps_its_rules_few() {
    const LENGTH: usize = 3000;
    let timeline = |name: usize| {
        let token = |id: usize| match id % 2 {
            0 => format!("token {id} {{ Idle [0,infty] [0,infty] }}\n"),
            _ => format!("token {id} uncontrollable {{ Task [0,infty] [{name},8] }}\n"),
        };
        format!(
            "t{name} {{ {} }}",
            (0..LENGTH).map(token).collect::<String>()
        )
    };
    let relation = |id: usize| {
        format!(
            "t{} {id} before [0,900] t{} {}\n",
            id % 3,
            (id + 1) % 3,
            id + 2
        )
    };
    let plan = parse(&format!(
        "horizon = 9 plan {{ timelines {{ {} }} relations {{ {} }} }}",
        (0..3).map(timeline).collect::<String>(),
        (1..LENGTH - 2).step_by(2).map(relation).collect::<String>(),
    ));
    let Ok(Dynamic::Won(dispatch)) = dynamic(&plan.network, Time::ONE, &Budget::unlimited()) else {
        panic!("the plan is controllable");
    };
    let policy = dispatch
        .into_policy(&plan.network, &Budget::unlimited())
        .unwrap();
    let sizes = policy
        .rules
        .iter()
        .map(|rule| rule.after.len() + rule.waits.len());
    assert!(sizes.max() <= Some(4));
    let controller = Controller::new(&plan, Reaction::Strict, Engine::Native, policy).unwrap();
    controller.assert_wins(&plan, 3);
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn forks_are_the_nearest_common_ancestors(backs in vec(0..3_usize, 1..60)) {
        let link = |(event, &back): (usize, &usize)| Link {
            start: event.saturating_sub(back),
            min: Time::ONE,
            max: Some(Time::ONE),
            assumption: 0,
        };
        let links = backs.iter().enumerate().map(link).map(Some);
        let links: Links = [None].into_iter().chain(links).collect();
        let (forest, count) = (Forest::new(&links), links.len());
        let ancestors = |event| std::iter::successors(Some(event), |&at: &usize| Some(links[at]?.start));
        for (first, second) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            let fork = ancestors(first).find(|&at| ancestors(second).any(|other| other == at));
            prop_assert_eq!(Some(forest.forks(first, second).0), fork);
        }
    }
}
