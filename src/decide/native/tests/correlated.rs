//! Small correlated plans with known answers, and what keeps large ones small.

use std::time::Duration;

use flextga_base::budget::Budget;

use super::game::certified;
use super::parse;
use crate::decide::native::*;
use crate::decide::policy::{Moment, Policy};
use crate::plan::Plan;
use crate::plan::network::Reaction;
use crate::time::Time;

/// The window opens from 20 to 30, and shuts 45 to 60 later but by 85.
fn pass(timelines: &str, relations: &str) -> Plan {
    parse(&format!(
        "horizon = 99 plan {{ timelines {{ {timelines} }} relations {{ {relations} }} }}
         observation {{ timelines {{
           sky {{ token 1 {{ Shut [20,30] [1,99] }} token 2 {{ Open [0,85] [45,60] }} }} }} }}"
    ))
}

const ACT: &str = "x { token 1 { Idle [0,99] [0,99] } }";

fn policy(plan: &Plan, delay: Time) -> Policy {
    let budget = Budget::unlimited();
    let Ok(Dynamic::Won(dispatch)) = dynamic(&plan.network, delay, &budget) else {
        panic!("the plan is controllable");
    };
    dispatch.into_policy(&plan.network, &budget).unwrap()
}

#[test]
fn each_requirement_may_lean_on_another_assumption() {
    for (longest, latest, expected) in [(45, 85, true), (46, 85, false), (45, 84, false)] {
        let plan = pass(
            &format!(
                "x {{ token 1 {{ Idle [0,99] [0,99] }}
                      token 2 uncontrollable {{ Send [0,99] [20,{longest}] }}
                      token 3 {{ Stow [0,{latest}] [0,99] }} }}"
            ),
            "sky 2 contains [0,5] [0,infty] x 2  sky 2 end_before_end [0,9] x 3",
        );
        assert_eq!(certified(&plan, Reaction::Instant), expected);
    }
}

#[test]
fn a_wait_ends_at_the_first_moment_that_makes_the_event_sure() {
    let plan = pass(ACT, "x 1 end_before_end [0,10] sky 2");
    let event = |name: &str| plan.network.events.iter().position(|it| it.name() == name);
    let mut moments = [("origin", 75), ("sky.1", 50), ("sky.2", 0)].map(|(name, offset)| Moment {
        event: event(name).unwrap(),
        offset: offset.into(),
    });
    moments.sort_unstable();
    assert_eq!(policy(&plan, Time::ZERO).rules[0].first_of, [moments]);
    assert!(certified(&plan, Reaction::Instant));
}

#[test]
fn acting_before_the_opening_needs_a_bound_known_from_the_start() {
    // Nothing has been seen, so `x 1` must wait until 85 - 70, and the window may open at 20.
    let plan = |before| {
        let relations =
            format!("x 1 end_before_end [0,70] sky 2  x 1 end_before_end [{before},infty] sky 1");
        pass(ACT, &relations)
    };
    assert!(certified(&plan(5), Reaction::Instant));
    let (lost, budget) = (plan(6), Budget::unlimited());
    assert!(!certified(&lost, Reaction::Instant));
    assert!(weak(&lost.network, &budget).unwrap().is_ok());
    let Ok(Dynamic::Lost(refutation, _)) = dynamic(&lost.network, Time::ZERO, &budget) else {
        panic!("the plan is lost");
    };
    let value = |&(index, end): &ConstraintEnd| end.of(&lost.network.assumptions[index]).unwrap();
    let blamed: Vec<Time> = refutation.assumptions.iter().map(value).collect();
    assert_eq!(blamed, [20.into(), 85.into()]);
    assert_eq!(refutation.miss, Some(Time::ONE));
}

/// Agents with one correlated window each, all of which one last token waits for, with a deadline.
fn team(agents: usize) -> Plan {
    let each = |text: fn(usize) -> String| (0..agents).map(text).collect::<String>();
    let work = each(|a| {
        format!(
            "a{a} {{ token 1 {{ Idle [0,99] [1,99] }} token 2 uncontrollable {{ Send [0,99] [20,44] }}
                     token 3 {{ Stow [0,86] [1,99] }} }}\n"
        )
    });
    let relations = each(|a| {
        format!(
            "s{a} 2 contains [1,5] [0,infty] a{a} 2  s{a} 2 end_before_end [1,9] a{a} 3
             a{a} 2 end_before_end [1,60] ground 1\n"
        )
    });
    let skies = each(|a| {
        format!("s{a} {{ token 1 {{ Shut [20,30] [1,99] }} token 2 {{ Open [0,85] [45,60] }} }}\n")
    });
    parse(&format!(
        "horizon = 99 plan {{ timelines {{ {work} ground {{ token 1 {{ Wait [0,76] [1,99] }} }} }}
           relations {{ {relations} }} }} observation {{ timelines {{ {skies} }} }}"
    ))
}

#[test]
fn a_controller_grows_with_the_agents_and_not_with_their_pairs() {
    let size = |agents| policy(&team(agents), Time::ONE).offsets().count();
    assert!(size(100) <= 10 * size(10));
}

#[test]
fn links_take_over_when_every_pair_of_events_matters() {
    // The observation may outrun the timeline by 1 on each token, so the earliest strategy has a
    // wait for each pair. Against links, a token has at most one for each unit of its length.
    const TOKENS: usize = 300;
    let each = |text: fn(usize) -> String| (1..TOKENS).map(text).collect::<String>();
    let plan = parse(&format!(
        "horizon = 9 plan {{ timelines {{ x {{ token 0 {{ A [0,infty] [1,infty] }} {} }} }}
           relations {{ {} }} }} observation {{ timelines {{ w {{ {} }} }} }}",
        each(|id| format!("token {id} {{ A [0,infty] [1,11] }}\n")),
        each(|id| format!("w {id} end_before_end [1,infty] x {id}\n")),
        each(|id| format!("token {id} {{ B [0,{}] [9,12] }}\n", 11 * TOKENS)),
    ));
    assert!(policy(&plan, Time::ONE).offsets().count() < 30 * TOKENS);
}

#[test]
fn a_spent_budget_is_no_verdict() {
    let spent = Budget::unlimited().at_most(Duration::ZERO);
    assert!(dynamic(&team(2).network, Time::ONE, &spent).is_err());
}

#[test]
fn bounds_whose_sum_could_overflow_are_refused() {
    let mut network = team(4).network;
    for constraint in &mut network.requirements {
        constraint.max = Some(Time::from_atoms(i128::MAX / 20));
    }
    let budget = Budget::unlimited();
    let refusal = dynamic(&network, Time::ONE, &budget).err().unwrap();
    assert!(refusal.to_string().contains("too large"), "{refusal}");
    assert!(consistent(&network, &budget).is_err() && strong(&network, &budget).is_err());
}
