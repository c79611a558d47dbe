//! Small executions with known answers.

use std::time::Duration;

use super::*;
use crate::{Interval, Property, Reaction, check};

fn begin(text: &str, tolerance: &str) -> Executive {
    start(&parse(text), &Options::default(), time(tolerance))
}

fn tell(executive: &mut Executive, at: &str, ended: &[&str]) -> Answer {
    executive.report(&Report::new(time(at), ended)).unwrap()
}

fn command(answer: &Answer) -> (Time, String) {
    match &answer.action {
        Action::End { at, tokens, .. } => (*at, tokens.join(" ")),
        other => panic!("{other:?}"),
    }
}

fn missed(answer: &Answer) -> Vec<(&str, Time)> {
    match &answer.action {
        Action::Done { missed, .. } => missed.iter().map(|it| (&*it.text, it.by)).collect(),
        other => panic!("{other:?}"),
    }
}

/// Tokens of exactly 6, the last of which ends exactly at the horizon.
fn rigid(count: usize) -> String {
    let token = |id| format!("token {id} {{ T [{0},{0}] [6,6] }}\n", 6 * id);
    let tokens: String = (1..=count).map(token).collect();
    format!("horizon = 6000 plan {{ timelines {{ a {{\n{tokens} }} }} }}")
}

#[test]
fn lateness_does_not_add_up() {
    let mut executive = begin(&rigid(200), "0.01");
    let mut answer = executive.answer();
    for id in 1..=200 {
        assert_eq!(command(&answer), (Time::from(6 * id), format!("a.{id}")));
        answer = tell(
            &mut executive,
            &format!("{}.01", 6 * id),
            &[&format!("a.{id}")],
        );
        assert_eq!(answer.status, Status::Safe);
    }
    assert_eq!(missed(&answer), []);
}

#[test]
fn why_says_when_a_tolerance_would_have_helped() {
    let why = |at| tell(&mut begin(&rigid(2), "0"), at, &["a.1"]).why.unwrap();
    assert!(why("6.002").ends_with("--tolerance 0.002 allows for that"));
    assert_eq!(
        why("9"),
        "a.1 was due to end at 6, and ended at 9; `a 1 lasts [6,6]` (line 2) was missed by 3"
    );
}

#[test]
fn why_also_offers_a_tolerance_for_a_token_that_is_just_overdue() {
    let mut executive = begin(CART, "0");
    tell(&mut executive, "0", &["cart.1"]);
    let mut why = |at| tell(&mut executive, at, &[]).why.unwrap();
    assert!(why("10.002").ends_with("--tolerance 0.002 allows for that"));
    assert!(!why("12").contains("--tolerance"));
}

#[test]
fn a_command_that_is_past_its_deadline_is_put_off_no_further() {
    let rover = include_str!("../../../../examples/plans/rover.plan");
    let answer = tell(&mut begin(rover, "0"), "1000", &[]);
    assert_eq!(command(&answer), (1000.into(), "rover.1".to_owned()));
}

#[test]
fn a_lost_plan_keeps_minimum_durations_and_misses_no_more_than_it_must() {
    let mut executive = begin(&rigid(2), "0");
    let answer = tell(&mut executive, "9", &["a.1"]);
    assert_eq!(
        (answer.status, command(&answer).0),
        (Status::Lost, 15.into())
    );
    let by = Time::from(3);
    assert_eq!(
        missed(&tell(&mut executive, "15", &["a.2"])),
        [
            ("a 1 lasts [6,6]", by),
            ("a 1 ends in [6,6]", by),
            ("a 2 ends in [12,12]", by)
        ]
    );
}

#[test]
fn an_overrun_within_the_tolerance_is_no_deviation_unless_it_breaks_the_promise() {
    let plan = "horizon = 20 plan { timelines { a {
        token 1 { A [0,0] [0,0] } token 2 uncontrollable { B [0,10] [8,10] } token 3 { C [0,20] [1,9] } } } }";
    let after = |start, end, ended: &[&str]| {
        let mut executive = begin(plan, "0.05");
        tell(&mut executive, start, &["a.1"]);
        tell(&mut executive, end, ended).status
    };
    assert_eq!(after("0", "10.05", &[]), Status::Safe);
    assert_eq!(after("0", "10.05", &["a.2"]), Status::Safe);
    assert_eq!(after("0", "7.95", &["a.2"]), Status::Safe);
    assert_eq!(after("0.02", "10.05", &["a.2"]), Status::Safe);
    // A late start and an overrun add up, and the deadline is missed by 0.06.
    assert_eq!(after("0.02", "10.06", &["a.2"]), Status::Lost);
}

#[test]
fn an_early_end_within_the_tolerance_may_bring_a_command_before_its_window() {
    let plan = "horizon = 20 plan { timelines { a {
        token 1 uncontrollable { A [0,20] [5,8] } token 2 { B [10,20] [0,5] } } } }";
    let mut executive = begin(plan, "0.05");
    let answer = tell(&mut executive, "4.95", &["a.1"]);
    assert_eq!(answer.status, Status::Safe);
    assert_eq!(command(&answer).0, time("9.95"));
    assert_eq!(missed(&tell(&mut executive, "10", &["a.2"])), []);
}

#[test]
fn a_token_just_past_its_maximum_may_still_save_the_plan() {
    let plan = "horizon = 20 plan { timelines { a {
        token 1 uncontrollable { A [0,20] [1,2] } token 2 { B [6,20] [0,2] } } } }";
    let mut executive = begin(plan, "0.5");
    assert_eq!(executive.answer().status, Status::Lost);
    assert_eq!(tell(&mut executive, "2.2", &[]).status, Status::AtRisk);
}

#[test]
fn a_heartbeat_does_not_hold_back_a_command_while_a_report_may_be_on_its_way() {
    let plan = parse(
        "horizon = 20 plan { timelines { a {
        token 1 uncontrollable { A [0,20] [5,6] } token 2 { B [0,20] [1,2] } } } }",
    );
    let options = Options {
        reaction: Reaction::Delay(3.into()),
        ..Options::default()
    };
    let answer = tell(&mut start(&plan, &options, time("0.2")), "6.5", &[]);
    assert_eq!(answer.status, Status::AtRisk);
    assert_eq!(command(&answer).0, 7.into());
}

#[test]
fn a_new_strategy_allows_for_an_end_that_has_yet_to_be_reported() {
    let plan = parse(
        "horizon = 20 plan { timelines { a {
        token 1 uncontrollable { A [0,20] [2,3] } token 2 { B [0,20] [0,1] } } } }",
    );
    let options = Options {
        reaction: Reaction::Delay(2.into()),
        ..Options::default()
    };
    let answer = tell(&mut start(&plan, &options, time("0.05")), "3.02", &[]);
    // `a 1` may have ended at 2, and the command may be 0.05 late.
    assert_eq!(answer.status, Status::Safe);
    assert!(command(&answer).0 <= 3.into(), "{answer}");
}

fn latest(answer: &Answer) -> Option<Time> {
    match answer.action {
        Action::End { latest, .. } => latest,
        _ => panic!("{answer}"),
    }
}

#[test]
fn latest_counts_the_overrun_that_the_tolerance_and_the_deadlines_allow() {
    let after_start = |deadline: i32| {
        let plan = format!(
            "horizon = 99 plan {{ timelines {{ b {{ token 1 {{ C [1,99] [0,99] }} }}
            a {{ token 1 {{ A [0,0] [0,0] }} token 2 uncontrollable {{ B [0,{deadline}] [8,10] }} }} }} }}"
        );
        latest(&tell(&mut begin(&plan, "0.05"), "0.02", &["a.1"]))
    };
    assert_eq!(after_start(11), Some(time("10.07")));
    assert_eq!(after_start(10), Some(time("10.05")));
}

#[test]
fn latest_looks_past_an_overdue_token_in_a_plan_of_any_size() {
    let token = |id| format!("token {id} {{ T [0,infty] [1,infty] }}\n");
    let tokens: String = (1..1200).map(token).collect();
    let plan = format!(
        "horizon = 9000 plan {{ timelines {{ b {{ token 1 {{ C [1,99] [0,99] }} }}
        a {{ token 0 uncontrollable {{ B [0,infty] [8,10] }} {tokens} }} }} }}"
    );
    assert_eq!(latest(&begin(&plan, "0").answer()), Some(99.into()));
}

#[test]
fn an_estimate_replaces_a_duration() {
    let mut executive = begin(CART, "0");
    tell(&mut executive, "0", &["cart.1"]);
    let mut expect = |min: i32, max: i32| {
        let bounds = Interval::new(min.into(), max.into());
        let report = Report::new(5.into(), &[]).expecting("cart.2", bounds);
        executive.report(&report).map(|answer| answer.status)
    };
    assert_eq!(expect(20, 94), Ok(Status::Safe));
    assert_eq!(expect(20, 95), Ok(Status::AtRisk));
    assert_eq!(expect(95, 99), Ok(Status::Lost));
    assert!(expect(30, 20).is_err());
    assert_eq!(expect(8, 10), Ok(Status::Safe));
}

#[test]
fn an_observation_that_the_reports_contradict_keeps_its_durations() {
    let plan = parse(
        "horizon = 99 plan { timelines { a { token 1 { A [0,45] [0,99] } } }
            relations { w 2 end_before_end [1,infty] a 1 } }
        observation { timelines { w { token 1 { B [8,10] [8,10] } token 2 { C [18,25] [10,30] } } } }",
    );
    let holds = |at: i32, property| {
        let rest = plan
            .rest_after(&[Report::new(at.into(), &["w.1"])])
            .unwrap();
        check(&rest, property, &Options::default()).unwrap().holds()
    };
    // The window of `w 2` still fits, and promises 25.
    assert!(holds(15, Property::Dynamic));
    // Now it may last its 30.
    assert!(!holds(16, Property::Dynamic) && holds(16, Property::Consistent));
    assert!(holds(34, Property::Consistent) && !holds(35, Property::Consistent));
}

#[test]
fn a_token_reported_before_its_predecessor_still_bounds_it() {
    let plan = "horizon = 9 plan { timelines { a { token 1 { A [0,1] [0,9] } } }
            relations { w 1 end_before_end [1,1] a 1 } }
        observation { timelines { w { token 1 { B [0,1] [0,1] } token 2 { C [0,0] [0,0] } } } }";
    let rest = parse(plan)
        .rest_after(&[Report::new(Time::ZERO, &["w.2"])])
        .unwrap();
    assert!(
        check(&rest, Property::Dynamic, &Options::default())
            .unwrap()
            .holds()
    );
}

#[test]
fn a_decision_that_outruns_its_budget_is_never_safe() {
    let options = Options {
        timeout: Some(Duration::ZERO),
        ..Options::default()
    };
    let mut executive = start(&parse(CART), &options, Time::ZERO);
    let answer = executive.answer();
    assert_eq!(
        (answer.status, command(&answer).0),
        (Status::AtRisk, Time::ZERO)
    );
    assert!(answer.why.unwrap().contains("undecided"));
    tell(&mut executive, "0", &["cart.1"]);
    assert_eq!(
        command(&tell(&mut executive, "9", &["cart.2"])).0,
        10.into()
    );
}

#[test]
fn best_effort_starts_late_where_that_is_the_better_bet() {
    let plan = parse(include_str!("../../../../examples/plans/parcel.plan"));
    let found = best_effort(&plan, &Options::default(), 300, 1).unwrap();
    // Any start from 17 to 20 wins half of the worlds, and one at 0 wins none.
    assert!(
        (0.42..0.58).contains(&found.success.fraction()),
        "{found:?}"
    );
    assert_eq!((found.status, found.ceiling.count), (Status::AtRisk, 300));
    assert_eq!(found.broken[0].share.count, 300 - found.success.count);
}

#[test]
fn best_effort_wins_a_controllable_plan_and_has_no_foresight() {
    let rate = |text: &str, reaction| {
        let options = Options {
            reaction,
            ..Options::default()
        };
        best_effort(&parse(text), &options, 100, 1)
            .unwrap()
            .success
            .count
    };
    let rover = include_str!("../../../../examples/plans/rover.plan");
    assert_eq!(rate(rover, Reaction::Strict), 100);
    assert_eq!(rate(rover, Reaction::Delay(2.into())), 100);
    let echo = "horizon = 99 plan { timelines { a { token 1 uncontrollable { A [0,99] [1,50] }
        token 2 { B [0,99] [0,1] } } } }";
    assert_eq!(rate(echo, Reaction::Strict), 100);
    assert!(rate(echo, Reaction::Delay(2.into())) < 10);
}

#[test]
fn a_confidence_interval_is_wilsons() {
    let [low, high] = Share {
        count: 81,
        runs: 263,
    }
    .interval();
    assert!((low - 0.2553).abs() < 1e-4 && (high - 0.3662).abs() < 1e-4);
    assert_eq!(Share { count: 0, runs: 10 }.interval()[0], 0.0);
}

#[test]
fn a_command_waits_to_see_the_end_that_it_follows_if_there_is_time() {
    let until = |deadline: &str| {
        let text = format!(
            "horizon = 50 plan {{ timelines {{
               cart {{ token 1 uncontrollable {{ Drive [0,50] [8,10] }} }}
               arm {{ token 1 {{ Idle [0,50] [0,50] }} token 2 {{ Unload [0,{deadline}] [5,5] }} }}
             }} relations {{ cart 1 before [0,50] arm 2 }} }}"
        );
        begin(&text, "0")
    };
    assert_eq!(command(&until("15").answer()), (time("10"), "arm.1".into()));

    let mut executive = until("50");
    assert_eq!(executive.answer().action, Action::Wait);
    let answer = tell(&mut executive, "11", &["cart.1"]);
    assert_eq!(answer.status, Status::Safe);
    let (at, _) = command(&answer);
    tell(&mut executive, &at.to_string(), &["arm.1"]);
    let last = tell(&mut executive, &(at + time("5")).to_string(), &["arm.2"]);
    assert_eq!(missed(&last), []);
}
