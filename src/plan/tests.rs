//! Building plans in code, and what reading does to them.

use std::cell::Cell;
use std::time::Duration;

use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::{
    Domain, ErrorKind, Format, Interval, NetworkBuilder, NodeRef, Options, Plan, PlanBuilder,
    Property, Reaction, ReadOptions, RelationKind, Time, Token, TokenRef, WarningKind, check,
    convert,
};

fn parse(text: &str) -> crate::Result<Plan> {
    Plan::parse("text", text, &ReadOptions::default())
}

#[test]
fn a_plan_that_is_read_back_can_be_built_again() {
    let plan = parse(include_str!("../../tests/data/plan-v1.json")).unwrap();
    let flexible = plan.flexible().unwrap();
    let mut builder = PlanBuilder::new("copy", flexible.horizon);
    for timeline in &flexible.timelines {
        let added = match timeline.external {
            true => builder.external_timeline(&timeline.name).unwrap(),
            false => builder.timeline(&timeline.name).unwrap(),
        };
        for token in &timeline.tokens {
            builder.token(added, token.clone()).unwrap();
        }
    }
    for it in &flexible.relations {
        match it.observed {
            true => builder.assume(it.subject, it.kind, &it.bounds, it.target),
            false => builder.require(it.subject, it.kind, &it.bounds, it.target),
        }
        .unwrap();
    }
    let copy = builder.build(&ReadOptions::default()).unwrap();
    let json = |plan| convert(plan, Format::Json).unwrap();
    assert_eq!(json(&copy), json(&plan));
    assert_eq!((copy.name(), copy.nodes().len()), ("copy", 5));
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: crate::Result<T>, cause: &str) {
    let error = result.unwrap_err();
    assert!(error.message().contains(cause), "{error}");
}

#[test]
fn code_is_held_to_the_rules_of_files() {
    use RelationKind::{Before, EndsAt, Meets};
    let mut builder = PlanBuilder::new("built", 10);
    let arm = builder.timeline("café").unwrap();
    let first = builder.token(arm, Token::new("1", "A")).unwrap();
    let before = format!("{builder:?}");
    let (token, huge) = (|| Token::new("2", "B"), Time::LARGEST + Time::ONE);
    let reversed = Interval::new(Time::ONE, Time::ZERO);
    assert_refused(builder.timeline("cafe\u{301}"), "is already defined");
    assert_refused(builder.timeline(""), "cannot be empty");
    for (token, cause) in [
        (Token::unallocated("1"), "`café 1` is already defined"),
        (Token::new("2", "\x07"), "control character"),
        (token().lasting(reversed), "reversed"),
        (token().ending_in(-1..), "negative"),
        (token().lasting(huge..), "out of range"),
    ] {
        assert_refused(builder.token(arm, token), cause);
    }
    let absent = TokenRef { index: 1, ..first };
    assert_refused(builder.require(first, Meets, &[], absent), "not of this");
    assert_refused(builder.require(first, Meets, &[], Time::ONE), "to a token");
    assert_refused(builder.require(first, EndsAt, &[], first), "to a time");
    assert_refused(builder.require(first, EndsAt, &[], huge), "out of range");
    assert_refused(
        builder.require(first, Before, &[reversed], first),
        "reversed",
    );
    assert_refused(
        builder.require(first, Meets, &[Interval::ANY], first),
        "no bounds",
    );
    assert_refused(builder.assume(first, Meets, &[], first), "not external");
    assert_eq!(format!("{builder:?}"), before);

    let sun = builder.external_timeline("sun").unwrap();
    let impossible = token().lasting(3..=4).ending_in(1..=2);
    builder.token(sun, impossible).unwrap();
    let options = ReadOptions::default();
    assert_refused(builder.build(&options), "no timing satisfies its bounds");
    assert_refused(PlanBuilder::new("", -1).build(&options), "negative");
}

#[test]
fn a_network_is_built_and_read_back() {
    let mut builder = NetworkBuilder::new("built");
    let [a, b] = ["a", "b"].map(|name| builder.node(name).unwrap());
    builder.link(a, b, 2..=5).unwrap();
    builder
        .require(NodeRef::ORIGIN, b, None, Some(7.into()))
        .unwrap();
    assert_refused(builder.node("a"), "declared twice");
    assert_refused(builder.link(NodeRef::ORIGIN, b, 1..=2), "the same node");
    assert_refused(
        builder.link(b, NodeRef::ORIGIN, 1..=2),
        "ends at the origin",
    );
    assert_refused(builder.link(b, a, -1..=2), "negative");
    assert_refused(builder.link(b, NodeRef(3), 1..=2), "not of this");
    let mut cyclic = builder.clone();
    cyclic.link(b, a, 1..=2).unwrap();
    assert_refused(cyclic.build(), "form a cycle");

    let network = builder.build().unwrap();
    let nodes: Vec<_> = network
        .nodes()
        .map(|it| (it.name, it.uncontrollable))
        .collect();
    assert_eq!(
        nodes,
        [("Z".into(), false), ("a".into(), false), ("b".into(), true)]
    );
    let bounds = network.assumptions().chain(network.requirements());
    let bounds: Vec<_> = bounds.map(|it| (it.from, it.to, it.min, it.max)).collect();
    let (zero, time) = (NodeRef::ORIGIN, |whole: i32| Some(Time::from(whole)));
    assert_eq!(
        bounds,
        [
            (a, b, time(2), time(5)),
            (zero, b, None, time(7)),
            (zero, a, time(0), None)
        ]
    );
    assert!(network.flexible().is_none());
}

#[test]
fn warnings_have_their_kind_place_and_tokens() {
    let domain = include_str!("../../examples/domains/courier.ddl");
    let options = ReadOptions {
        gaps: true,
        domain: Some(Domain::parse("domain", domain).unwrap()),
        ..ReadOptions::default()
    };
    let text = include_str!("../../examples/domains/courier.plan")
        .replace("1 uncontrollable", "1")
        .replace("[10,20]", "[10,15]");
    let plan = Plan::parse("plan", &text, &options).unwrap();
    let warnings = plan.warnings().iter();
    let found: Vec<_> = warnings
        .map(|it| (it.kind, it.note.place(), it.tokens.join(" ")))
        .collect();
    let expected = [
        (WarningKind::MadeUncontrollable, "plan:9", "Base.1"),
        (WarningKind::MadeExternal, "plan:17", ""),
        (WarningKind::Widened, "plan:9", "Base.1"),
    ];
    assert_eq!(
        found,
        expected.map(|(kind, place, tokens)| (kind, place.into(), tokens.into()))
    );
    assert_eq!(plan.domain_notes().len(), 3);
    let flexible = plan.flexible().unwrap();
    for at in flexible.token_refs() {
        assert_eq!(plan.is_idle(at), flexible.token(at).value.is_none());
        assert_eq!(plan.has_domain_duration(at), flexible.name(at) == "Base.1");
    }
}

#[test]
fn reading_keeps_to_its_budget() {
    let cancelled = ReadOptions::default();
    cancelled.watch.cancel();
    let (timeout, memory_mib) = (Some(Duration::ZERO), Some(0));
    let out_of_time = ReadOptions {
        timeout,
        ..ReadOptions::default()
    };
    let out_of_memory = ReadOptions {
        memory_mib,
        ..ReadOptions::default()
    };
    for options in [cancelled, out_of_time, out_of_memory] {
        let plan = Plan::read("examples/plans/rover.plan", &options);
        assert_eq!(plan.unwrap_err().kind(), ErrorKind::Undecided);
        for domain in ["courier.ddl", "satellite.domain"] {
            let domain = Domain::read_with(format!("examples/domains/{domain}"), &options);
            assert_eq!(domain.unwrap_err().kind(), ErrorKind::Undecided);
        }
    }
}

/// A whole number, and a few units of 10^-22 more.
type Dusty = (i32, i32);

/// From, to, whether it is a link, a minimum, and how much more the maximum is.
type Edge = (usize, usize, bool, Dusty, Dusty);

/// With `places` zeros before the dust. Fewer than 20 make it exact, and leave the dust too small
/// to add up to a unit, so that the verdicts are the same.
fn dusty_network(edges: &[Edge], places: usize) -> String {
    let number = |(whole, dust): Dusty| format!("{whole}.{}{dust:03}", "0".repeat(places));
    let mut ends_a_link = [true, false, false, false];
    let edges = edges.iter().map(|&(from, to, is_link, min, more)| {
        let is_link = is_link && from < to && !std::mem::replace(&mut ends_a_link[to], true);
        let kind = if is_link { "stcu" } else { "stc" };
        let (min, max) = (number(min), number((min.0 + more.0, min.1 + more.1)));
        let ends = format!(r#""first_node": {from}, "second_node": {to}"#);
        format!(r#"{{{ends}, "type": "{kind}", "min_duration": {min}, "max_duration": {max}}}"#)
    });
    let edges: Vec<String> = edges.collect();
    format!(r#"{{"nodes": [], "constraints": [{}]}}"#, edges.join(","))
}

#[test]
fn rounding_never_makes_a_yes() {
    let dusty = |wholes| {
        (
            0..wholes,
            prop::sample::select(&[0, 0, 0, 0, 3, 3, 140][..]),
        )
    };
    let edge = (0..3_usize, 1..4_usize, any::<bool>(), dusty(2), dusty(2));
    let (kept, given_up, alike) = (Cell::new(0), Cell::new(0), Cell::new(0));
    let count = |counter: &Cell<usize>, happens| counter.set(counter.get() + usize::from(happens));
    let outcome = TestRunner::new(seeded(400)).run(&vec(edge, 1..5), |edges| {
        let exact = parse(&dusty_network(&edges, 3)).unwrap();
        let rounded = match parse(&dusty_network(&edges, 19)) {
            Ok(rounded) if !rounded.warnings().is_empty() => rounded,
            Ok(_) => return Ok(()),
            Err(error) => {
                prop_assert!(error.message().contains("could change"), "{}", error);
                return Ok(());
            }
        };
        let is_alike = rounded.warnings()[0].note.message.contains("no verdict");
        count(&alike, is_alike);
        for reaction in [Reaction::Strict, Reaction::Instant] {
            let options = Options {
                reaction,
                ..Options::default()
            };
            let holds = |plan| check(plan, Property::Dynamic, &options).unwrap().holds();
            let (truth, claim) = (holds(&exact), holds(&rounded));
            prop_assert!(truth == claim || (truth && !is_alike));
            count(&kept, claim);
            count(&given_up, !claim);
        }
        Ok(())
    });
    outcome.unwrap();
    let counts = [kept.get(), given_up.get(), alike.get()];
    assert!(counts.iter().all(|&count| count >= 10), "{counts:?}");
}
