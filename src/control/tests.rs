//! The runtime, on policies written by hand.

use std::cell::Cell;

use proptest::prelude::*;

use super::*;
use crate::ReadOptions;
use crate::decide::policy::{Condition, Moment, Move, Observation, Policy, Rule, Stage, Wait};

pub(super) fn parse(text: &str) -> Plan {
    Plan::parse("test", text, &ReadOptions::default()).unwrap()
}

pub(super) fn time(text: &str) -> Time {
    text.parse().unwrap()
}

fn moment(event: EventId, offset: i32) -> Moment {
    let offset = offset.into();
    Moment { event, offset }
}

fn rule(event: EventId, after: &[Moment], waits: &[Wait]) -> Rule {
    Rule {
        event,
        after: after.to_vec(),
        waits: waits.to_vec(),
        first_of: Vec::new(),
    }
}

fn step(event: EventId, after: &[Moment], only_if: &[Condition], next: usize) -> Move {
    Move {
        event,
        after: after.to_vec(),
        only_if: only_if.to_vec(),
        next,
    }
}

fn stage(moves: &[Move], observations: &[(EventId, usize)]) -> Stage {
    let observe = |&(event, next)| Observation { event, next };
    Stage {
        moves: moves.to_vec(),
        observations: observations.iter().map(observe).collect(),
    }
}

/// Events 1 to 3 are x's, and 4 and 5 are y's.
pub(super) const PLAN: &str = "horizon = 50 plan { timelines { x {
    token 1 { A [0,50] [0,50] }
    token 2 uncontrollable { B [0,50] [0,4] }
    token 3 { C [0,50] [1,50] } } }
    relations { y 1 end_before_end [0,50] x 3 } }
    observation { timelines { y {
    token 1 { D [5,20] [5,20] }
    token 2 { E [22,24] [4,18] } } } }";

fn rules() -> Vec<Rule> {
    let wait = Wait {
        until: moment(0, 10),
        unless: 4,
    };
    vec![
        rule(1, &[], &[wait]),
        rule(3, &[moment(2, 1), moment(4, 0)], &[]),
    ]
}

/// The same decisions as `rules`, with the first made by a table.
pub(super) fn staged(delay: Time) -> Policy {
    let never = Condition {
        event: 1,
        by: moment(4, 0),
        strict: true,
    };
    Policy {
        delay,
        rules: rules()[1..].to_vec(),
        stages: vec![
            stage(&[step(1, &[moment(0, 10)], &[], 2)], &[(4, 1)]),
            stage(&[step(1, &[], &[never], 2), step(1, &[], &[], 2)], &[]),
            stage(&[], &[]),
        ],
    }
}

pub(super) fn controllers(reaction: Reaction) -> [Controller; 2] {
    let plan = parse(PLAN);
    let delay = plan.network.delay(reaction);
    let by_rules = Policy {
        delay,
        rules: rules(),
        stages: Vec::new(),
    };
    [by_rules, staged(delay)]
        .map(|policy| Controller::new(&plan, reaction, Engine::Game, policy).unwrap())
}

/// The answer to the last of `reports`, each a time and then names, from both controllers.
#[track_caller]
fn answer(reaction: Reaction, reports: &[&str]) -> String {
    answer_with(reaction, None, reports)
}

#[track_caller]
fn answer_with(reaction: Reaction, tolerance: Option<Time>, reports: &[&str]) -> String {
    let [first, second] = controllers(reaction).map(|controller| {
        let mut execution = controller.start_with(tolerance).unwrap();
        let mut last = execution.decision();
        for report in reports {
            let words: Vec<&str> = report.split(' ').collect();
            last = execution.report(time(words[0]), &words[1..]);
        }
        match last {
            Ok(Decision::End { at, tokens }) => format!("{at} {}", tokens.join(" ")),
            Ok(other) => format!("{other:?}"),
            Err(fault) => format!("{:?}: {fault}", fault.kind()),
        }
    });
    assert_eq!(first, second);
    first
}

#[test]
fn a_report_counts_once_it_is_known() {
    use Reaction::*;
    assert_eq!(answer(Strict, &[]), "10 x.1");
    assert_eq!(answer(Strict, &["6.25 y.1"]), "7.25 x.1");
    assert_eq!(answer(Strict, &["9.5 y.1"]), "10 x.1");
    assert_eq!(answer(Instant, &["6.25 y.1"]), "6.25 x.1");
    assert_eq!(answer(Delay(time("2.5")), &["6 y.1", "7"]), "8.5 x.1");
    assert_eq!(answer(Instant, &["10 y.1"]), "10 x.1");
    assert_eq!(answer(Strict, &["10 y.1 x.1"]), "Wait");
    assert_eq!(answer(Strict, &["10 x.2 y.1 x.1"]), "11 x.3");
    let all_but_y2 = ["10 x.2 y.1 x.1", "11 x.3"];
    assert_eq!(answer(Strict, &all_but_y2), "Wait");
    assert_eq!(
        answer(Strict, &[&all_but_y2[..], &["22 y.2"]].concat()),
        "Done"
    );
}

#[test]
fn each_fault_names_its_token_and_bound() {
    for (reports, expected) in [
        (
            &["4 y.1"][..],
            "World: y.1 ended early, at 4, and could not end before 5: the plan assumes `y 1 lasts [5,20]` (line 7)",
        ),
        (
            &["10 x.1", "14.5"],
            "World: x.2 is overdue at 14.5, and had to end by 14: the plan assumes `x 2 lasts [0,4]` (line 3)",
        ),
        (
            &["10 x.1", "15 x.2"],
            "World: x.2 ended late, at 15, and had to end by 14",
        ),
        (
            &["3 x.2"],
            "World: x.2 ended out of order, at 3, before x.1",
        ),
        (
            &["9 y.2"],
            "World: y.2 ended out of order, at 9, before y.1",
        ),
        (
            &["11"],
            "Executive: the command to end x.1 at 10 was missed",
        ),
        (&["10 y.1"], "10 x.1"),
        (
            &["10 y.1", "11"],
            "Executive: the command to end x.1 at 10 was missed",
        ),
        (&["10 x.2", "10 y.1", "10 x.1"], "11 x.3"),
        (
            &["9 x.1"],
            "Executive: x.1 ended early, at 9: the command was for 10",
        ),
        (&["11 x.1"], "Executive: x.1 ended late, at 11"),
        (
            &["10 x.1 x.3"],
            "Executive: x.3 ended at 10 without a command",
        ),
        (&["3", "2"], "Executive: time ran backwards, from 3 to 2"),
        (&["4 y.1", "10 x.1"], "World: y.1 ended early"),
        (
            &["3 x.11"],
            "Report: there is no token `x.11`; did you mean `x.1`?",
        ),
        (&["10 x.1 x.1"], "Report: x.1 is listed twice"),
        (&["10 x.1", "11 x.1"], "Report: x.1 already ended, at 10"),
        (&["30 y.1 z", "6 y.1"], "7 x.1"),
    ] {
        let actual = answer(Reaction::Strict, reports);
        assert!(actual.starts_with(expected), "{reports:?}: {actual}");
    }
}

#[test]
fn a_tolerance_forgives_what_is_within_it_and_no_more() {
    for (reports, expected) in [
        // The end of x.2 is booked 0.1 sooner, as its start was.
        (&["6 y.1", "7.1 x.1", "9.1 x.2"][..], "10 x.3"),
        (&["6 y.1", "7.15 x.2", "7.1 x.1"], "8.05 x.3"),
        (&["6.5", "6 y.1"], "7 x.1"),
        (&["4.95 y.1"], "6 x.1"),
        (&["6 y.1", "7 x.1", "11.1 x.2"], "12 x.3"),
        (&["6 y.1", "7 x.1", "12"], "Wait"),
        (&["9.99999999999999 x.1"], "Wait"),
        (
            &["4.8 y.1"],
            "World: y.1 ended early, at 4.8, and could not end before 5",
        ),
        (
            &["6 y.1", "7.1 x.1", "11.25 x.2"],
            "World: x.2 ended late, at 11.25, and had to end by 11.1",
        ),
        (&["6 y.1", "7 x.1", "12.2"], "World: x.2 is overdue at 12.2"),
        (
            &["3 x.2", "4.2"],
            "World: x.2 ended out of order, at 3, before x.1",
        ),
        (
            &["10.2 x.1"],
            "Executive: x.1 ended late, at 10.2: the command was for 10; the tolerance is 0.1",
        ),
        (&["9.8 x.1"], "Executive: x.1 ended early, at 9.8"),
        (&["3 x.3"], "Executive: x.3 ended at 3 without a command"),
        (
            &["11.2"],
            "Executive: the command to end x.1 at 10 was missed",
        ),
        (
            &["8", "6 y.1"],
            "Executive: time ran backwards, from 8 to 6",
        ),
    ] {
        let actual = answer_with(Reaction::Strict, Some(time("0.1")), reports);
        assert!(actual.starts_with(expected), "{reports:?}: {actual}");
    }
}

#[test]
fn a_breach_of_several_bounds_together_is_caught_at_once() {
    let plan = parse(&PLAN.replace("[4,18]", "[4,10]"));
    let controller = Controller::new(&plan, Reaction::Strict, Engine::Game, staged(Time::ONE));
    let controller = controller.unwrap();
    let fault = controller.start().report(time("7"), &["y.1"]).unwrap_err();
    assert_eq!(
        fault.to_string(),
        "y.1 ended early, at 7: together, the plan assumes `y 2 lasts [4,10]` (line 8), `y 2 ends in [22,24]` (line 8)"
    );
}

#[test]
fn good_policies_pass_and_bad_ones_fail() {
    let plan = parse(PLAN);
    for reaction in [Reaction::Strict, Reaction::Instant] {
        for controller in controllers(reaction) {
            controller.assert_wins(&plan, 200);
        }
    }
    let failure = |change: fn(&mut Policy)| {
        let mut policy = staged(Time::ONE);
        change(&mut policy);
        let controller = Controller::new(&plan, Reaction::Strict, Engine::Game, policy).unwrap();
        let simulator = Simulator::new(&plan, &controller).unwrap();
        let failure = simulator.runs(1).take(50).find_map(Result::err);
        failure.unwrap().causes.join("\n")
    };
    assert!(failure(|it| it.rules[0].after.truncate(1)).contains("y 1 end_before_end"));
    assert!(failure(|it| it.stages[1].moves.truncate(1)).contains("no time for x.1"));
    assert!(failure(|it| it.rules[0].after[0].event = 3).contains("no time for x.3"));
}

#[test]
fn simultaneous_ends_may_be_reported_last_first() {
    let token = |id| format!("token {id} uncontrollable {{ V [0,9] [0,2] }}");
    let plan = parse(&format!(
        "horizon = 9 plan {{ timelines {{ x {{ {} }} }} }}",
        [1, 2, 3].map(token).join(" ")
    ));
    let controller =
        Controller::new(&plan, Reaction::Instant, Engine::Native, Policy::default()).unwrap();
    let mut execution = controller.start();
    let answers = ["x.3", "x.2", "x.1"].map(|name| execution.report(Time::ONE, &[name]).unwrap());
    assert_eq!(answers, [Decision::Wait, Decision::Wait, Decision::Done]);
}

/// `[min,max]`, where the widest has no maximum.
fn bounds(most_min: i32, most_width: i32) -> impl Strategy<Value = String> {
    (0..=most_min, 0..=most_width + 1).prop_map(move |(min, width)| match width > most_width {
        true => format!("[{min},infty]"),
        false => format!("[{min},{}]", min + width),
    })
}

fn external_timeline() -> impl Strategy<Value = String> {
    (bounds(2, 5), bounds(1, 3), bounds(4, 5), bounds(1, 3))
        .prop_map(|(a, b, c, d)| format!("token 1 {{ V {a} {b} }} token 2 {{ V {c} {d} }}"))
}

prop_compose! {
    /// A plan in which the world ends every token, and which requires nothing.
    fn world()(
        [first, second, gap] in [bounds(1, 2), bounds(1, 2), bounds(1, 2)],
        [y, z] in [external_timeline(), external_timeline()],
        [one, other] in [1..=2_u8, 1..=2_u8],
    ) -> String {
        format!(
            "horizon = 9 plan {{ timelines {{ x {{
               token 1 uncontrollable {{ V [0,infty] {first} }}
               token 2 uncontrollable {{ V [0,infty] {second} }} }} }} }}
             observation {{ timelines {{ y {{ {y} }} z {{ {z} }} }}
               relations {{ y {one} end_before_end {gap} z {other} }} }}"
        )
    }
}

/// Whether some timing keeps the assumptions, has these times, and has the rest at `now` or later.
fn can_go_on(network: &Network, times: &[Option<Time>], now: Time) -> bool {
    use crate::plan::stn::{Edge, Solution, earliest};
    let mut edges: Vec<Edge> = network
        .assumptions
        .iter()
        .flat_map(|it| it.edges())
        .collect();
    for (event, time) in times.iter().enumerate() {
        let edge = |from, to, weight| Edge { from, to, weight };
        edges.push(edge(event, 0, -time.unwrap_or(now)));
        edges.extend(time.map(|time| edge(0, event, time)));
    }
    matches!(
        earliest(times.len(), &edges, &Budget::unlimited()),
        Ok(Solution::Times(_))
    )
}

#[test]
fn the_monitor_objects_exactly_when_no_timing_is_left() {
    let (accepted, refused) = (Cell::new(0), Cell::new(0));
    // Each report is some halves of a unit after the last, and lists some of the six ends.
    let reports = prop::collection::vec(
        (0..4_i64, prop::array::uniform6(prop::bool::weighted(0.25))),
        60,
    );
    proptest!(flextga_base::testing::seeded(400), |(text in world(), reports in reports)| {
        let Ok(plan) = Plan::parse("test", &text, &ReadOptions::default()) else {
            return Ok(());
        };
        let controller =
            Controller::new(&plan, Reaction::Instant, Engine::Native, Policy::default()).unwrap();
        controller.assert_wins(&plan, 8);
        let mut execution = controller.start();
        for (halves, listed) in reports {
            let now = execution.now() + time("0.5").times(halves);
            let mut times = execution.times().to_vec();
            let ended = Vec::from_iter((1..=6).filter(|&it| times[it].is_none() && listed[it - 1]));
            ended.iter().for_each(|&event| times[event] = Some(now));
            let mut next = execution.clone();
            let outcome = next.step(now, &ended);
            prop_assert_eq!(outcome.is_ok(), can_go_on(&plan.network, &times, now));
            if let Err(fault) = outcome {
                prop_assert!(fault.kind() == FaultKind::World && fault.to_string().contains('`'));
                refused.set(refused.get() + 1);
            } else {
                execution = next;
                accepted.set(accepted.get() + ended.len());
            }
        }
    });
    assert!(accepted.get() > 300 && refused.get() > 300);
}

#[test]
fn a_list_is_over_at_the_first_of_its_known_moments() {
    let mut rules = rules();
    rules[0] = Rule {
        first_of: vec![vec![moment(0, 10), moment(4, 2)]],
        ..rule(1, &[], &[])
    };
    let policy = Policy {
        delay: Time::ONE,
        rules,
        stages: Vec::new(),
    };
    let made = Controller::new(&parse(PLAN), Reaction::Strict, Engine::Native, policy).unwrap();
    let saved = made.to_json().unwrap();
    assert!(saved.contains("\"version\": 2"));
    let controller = Controller::parse("saved", &saved).unwrap();
    assert!((controller.to_string()).contains("at the first of: time 10; 2 after y 1 ends"));
    for (seen, at) in [("6", "8"), ("8.5", "10")] {
        let (at, tokens) = (time(at), vec!["x.1"]);
        let decision = controller.start().report(time(seen), &["y.1"]);
        assert_eq!(decision, Ok(Decision::End { at, tokens }));
    }
}
