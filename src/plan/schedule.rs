//! Whether a schedule is an instance of a plan (Def. 3, 5 and 10).
//!
//! This is the judge of every controller, so it reads the timelines themselves, and spells the
//! relations out again rather than share their expansion with the engines.

use std::fmt;

use crate::plan::Plan;
use crate::plan::flexible::{FlexiblePlan, Relation, RelationKind, Target, TokenRef};
use crate::time::{Interval, Time};

/// A bound of the plan that the schedule breaks.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Violation {
    pub message: String,
    /// 0 when the file gives none.
    pub line: usize,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => f.write_str(&self.message),
            line => write!(f, "line {line}: {}", self.message),
        }
    }
}

/// Every violation. `times[0]` is the origin, and `times[k + 1]` the end of the `k`-th token.
pub(crate) fn violations(plan: &Plan, times: &[Time]) -> Vec<Violation> {
    match &plan.flexible {
        Some(flexible) => timeline_violations(flexible, &times[1..]),
        None => network_violations(plan, times),
    }
}

#[derive(Clone, Copy)]
struct Span {
    start: Time,
    end: Time,
}

/// Every violation. `ends` follows `token_refs`.
pub(crate) fn timeline_violations(plan: &FlexiblePlan, ends: &[Time]) -> Vec<Violation> {
    let mut found = Vec::new();
    let mut spans: Vec<Vec<Span>> = vec![Vec::new(); plan.timelines.len()];
    for (at, &end) in plan.token_refs().zip(ends) {
        let token = plan.token(at);
        let start = spans[at.timeline].last().map_or(Time::ZERO, |it| it.end);
        spans[at.timeline].push(Span { start, end });
        for (verb, actual, bounds) in [
            ("lasts", end - start, token.duration),
            ("ends at", end, token.end),
        ] {
            if !bounds.contains(actual) {
                found.push(Violation {
                    message: format!("{} {verb} {actual}, outside {bounds}", plan.label(at)),
                    line: token.line,
                });
            }
        }
    }
    let span = |at: TokenRef| spans[at.timeline][at.index];
    for relation in &plan.relations {
        let a = span(relation.subject);
        let b = match relation.target {
            Target::Token(token) => span(token),
            Target::Time(end) => Span { start: end, end },
        };
        if !holds(relation, a, b) {
            let runs = |at| {
                let Span { start, end } = span(at);
                format!("{} runs from {start} to {end}", plan.label(at))
            };
            let mut message = format!("`{}` fails: ", relation.describe(plan));
            message += &runs(relation.subject);
            if let Target::Token(token) = relation.target {
                message += &format!(" and {}", runs(token));
            }
            let line = relation.line;
            found.push(Violation { message, line });
        }
    }
    found
}

/// Def. 4 and Table 1. A time point is a span of no length.
fn holds(relation: &Relation, a: Span, b: Span) -> bool {
    use RelationKind::*;
    let within = |slot: usize, gap: Time| {
        let bounds = relation.bounds.get(slot).copied();
        bounds.unwrap_or(Interval::ANY).contains(gap)
    };
    let contains = |a: Span, b: Span| within(0, b.start - a.start) && within(1, a.end - b.end);
    let overlaps = |a: Span, b: Span| {
        within(0, b.start - a.start) && within(1, b.end - a.end) && b.start <= a.end
    };
    let starts = |a: Span, b: Span| a.start == b.start && within(0, b.end - a.end);
    let finishes = |a: Span, b: Span| a.end == b.end && within(0, b.start - a.start);
    let inside = |time: Time| within(0, time - b.start) && within(1, b.end - time);
    match relation.kind {
        StartBeforeStart | StartsBefore => within(0, b.start - a.start),
        EndBeforeEnd | EndsBefore => within(0, b.end - a.end),
        StartBeforeEnd => within(0, b.end - a.start),
        EndBeforeStart | Before => within(0, b.start - a.end),
        StartAfterStart | StartsAfter => within(0, a.start - b.start),
        EndAfterEnd | EndsAfter => within(0, a.end - b.end),
        EndAfterStart => within(0, a.end - b.start),
        StartAfterEnd | After => within(0, a.start - b.end),
        Equals => a.start == b.start && a.end == b.end,
        Meets | EndsAt => a.end == b.start,
        MetBy => a.start == b.end,
        StartsAt => a.start == b.start,
        Overlaps => overlaps(a, b),
        OverlappedBy => overlaps(b, a),
        Contains => contains(a, b),
        During => contains(b, a),
        Starts => starts(a, b),
        StartedBy => starts(b, a),
        Finishes => finishes(a, b),
        FinishedBy => finishes(b, a),
        StartsDuring => inside(a.start),
        EndsDuring => inside(a.end),
    }
}

/// A temporal network has nothing but its constraints.
fn network_violations(plan: &Plan, times: &[Time]) -> Vec<Violation> {
    let broken = plan.network.constraints().filter_map(|bound| {
        let gap = times[bound.to] - times[bound.from];
        let kept = bound.min.is_none_or(|min| min <= gap) && bound.max.is_none_or(|max| gap <= max);
        (!kept).then(|| Violation {
            message: format!("`{}` fails: the difference is {gap}", plan.describe(bound)),
            line: bound.line,
        })
    });
    broken.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ReadOptions;

    fn plan(relation: &str) -> Plan {
        let tokens = "token 1 { A [0,9] [0,9] } token 2 { B [0,9] [0,9] }";
        let text = format!(
            "horizon = 9 plan {{ timelines {{\nx {{ {tokens} }}\ny {{ {tokens} }} }}\nrelations {{ {relation} }} }}"
        );
        Plan::parse("test", &text, &ReadOptions::default()).unwrap()
    }

    #[test]
    fn every_violation_is_listed_with_its_line() {
        let times = [0, 4, 3, 2, 10].map(Time::from);
        let found = violations(&plan("x 1 meets y 2"), &times);
        assert_eq!(
            found.iter().map(ToString::to_string).collect::<Vec<_>>(),
            [
                "line 2: x 2 lasts -1, outside [0,9]",
                "line 3: y 2 ends at 10, outside [0,9]",
                "line 4: `x 1 meets y 2` fails: x 1 runs from 0 to 4 and y 2 runs from 2 to 10",
            ]
        );
    }

    #[test]
    fn the_network_agrees_on_every_relation() {
        for kind in RelationKind::ALL {
            let bounds = ["[1,2]", "[0,1]"][..kind.bound_count()].join(" ");
            let target = if kind.is_point() { "2" } else { "y 2" };
            let plan = plan(&format!("x 2 {} {bounds} {target}", kind.name()));
            let mut instances = 0;
            for code in 0..625 {
                let times = [0, code % 5, code / 5 % 5, code / 25 % 5, code / 125].map(Time::from);
                let by_network = plan.network.constraints().all(|it| it.holds(&times));
                assert_eq!(violations(&plan, &times).is_empty(), by_network, "{kind:?}");
                assert_eq!(network_violations(&plan, &times).is_empty(), by_network);
                instances += usize::from(by_network);
            }
            assert!((1..225).contains(&instances), "{kind:?}");
        }
    }
}
