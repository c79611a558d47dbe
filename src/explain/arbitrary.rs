//! Random plans and networks for property tests, made of small numbers that shrink.

use std::cell::Cell;
use std::fmt::{Debug, Write};

use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::{TestCaseResult, TestRunner};

use crate::decide::{Options, Property};
use crate::explain::{Question, verdict};
use crate::plan::network::Reaction;
use crate::plan::{Plan, ReadOptions};

/// How far an interval reaches below and above a value of the hidden schedule.
type Spread = (i32, Option<i32>);

fn spread(most: i32) -> impl Strategy<Value = Spread> {
    (0..=most, weighted(0.85, 0..=most))
}

fn around(value: i32, (below, above): Spread, lowest: i32) -> String {
    let max = above.map_or("infty".to_owned(), |above| (value + above).to_string());
    format!("[{},{max}]", (value - below).max(lowest))
}

/// Bounds lie around a hidden schedule, so the observation is always possible. Some requirements
/// miss it.
pub(crate) fn plan() -> impl Strategy<Value = String> {
    let token = (0..4, prop::bool::weighted(0.45), spread(5), spread(3));
    let timeline = (prop::bool::weighted(0.3), vec(token, 1..=3));
    let relation = (0..18_usize, 0..18_usize, 0..10, spread(3));
    (vec(timeline, 1..=3), vec(relation, 0..=3)).prop_map(|(timelines, relations)| {
        let (mut blocks, mut ends) = ([String::new(), String::new()], Vec::new());
        for (name, (external, tokens)) in timelines.into_iter().enumerate() {
            let (block, mut now) = (&mut blocks[usize::from(external)], 0);
            writeln!(block, "t{name} {{").unwrap();
            for (id, (length, uncontrollable, window, duration)) in tokens.into_iter().enumerate() {
                let label = format!("t{name} {id}");
                ends.extend([(label.clone(), "start", now), (label, "end", now + length)]);
                now += length;
                let tag = if uncontrollable && !external { "uncontrollable" } else { "" };
                let (window, duration) = (around(now, window, 0), around(length, duration, 0));
                writeln!(block, "token {id} {tag} {{ v {window} {duration} }}").unwrap();
            }
            block.push_str("}\n");
        }
        let relation = |(a, b, kind, spread): (usize, usize, i32, Spread)| {
            let ((a, a_end, from), (b, b_end, to)) = (&ends[a % ends.len()], &ends[b % ends.len()]);
            match kind {
                7 => format!("{a} {a_end}s_before {}\n", from + spread.0),
                8 => format!("{a} {a_end}s_after {} 1\n", around(from - 1, spread, -9)),
                9 => format!("{a} meets {b}\n"),
                _ => {
                    let bounds = around(to - from + i32::from(kind == 6) * 4, spread, -9);
                    format!("{a} {a_end}_before_{b_end} {bounds} {b}\n")
                }
            }
        };
        let (relations, [planned, observed]) = (relations.into_iter().map(relation), blocks);
        format!(
            "horizon = 12\nplan {{ timelines {{\n{planned}}} relations {{\n{}}} }}\nobservation {{ timelines {{\n{observed}}} }}\n",
            relations.collect::<String>()
        )
    })
}

/// Node 0 is the origin. Links are `(from, min, max, to)`, and edges `(from, weight, to)`.
#[derive(Clone, Debug)]
pub(crate) struct Stnu {
    pub links: Vec<(usize, i32, i32, usize)>,
    pub edges: Vec<(usize, i32, usize)>,
}

pub(crate) const NODES: [&str; 6] = ["Z", "a", "b", "c", "d", "e"];

pub(crate) fn stnu() -> impl Strategy<Value = Stnu> {
    let link = weighted(0.4, (0..NODES.len(), 0..4, 1..5));
    let edge = (0..NODES.len(), -5..9, 0..NODES.len());
    (vec(link, NODES.len() - 1), vec(edge, 1..8)).prop_map(|(links, mut edges)| {
        let link = |(link, to): (Option<(usize, i32, i32)>, usize)| {
            link.map(|(from, min, width)| (from % to, min, min + width, to))
        };
        edges.retain(|edge| edge.0 != edge.2);
        let links = links.into_iter().zip(1..).filter_map(link).collect();
        Stnu { links, edges }
    })
}

impl Stnu {
    pub fn plain(&self) -> String {
        let (edges, links) = (self.edges.len(), self.links.len());
        let mut text = format!(
            "# KIND OF NETWORK\nSTNU\n# Num Time-Points\n{}\n# Num Ordinary Edges\n{edges}\n\
             # Num Contingent Links\n{links}\n# Time-Point Names\n{}\n# Ordinary Edges\n",
            NODES.len(),
            NODES.join(" ")
        );
        for &(from, weight, to) in &self.edges {
            writeln!(text, "{} {weight} {} # 7", NODES[from], NODES[to]).unwrap();
        }
        text += "# Contingent Links\n";
        for &(from, min, max, to) in &self.links {
            writeln!(text, "{} {min} {max} {}", NODES[from], NODES[to]).unwrap();
        }
        text
    }
}

pub(crate) fn plan_or_network() -> impl Strategy<Value = String> {
    prop_oneof![3 => plan(), 1 => stnu().prop_map(|stnu| stnu.plain())]
}

pub(crate) fn reaction() -> impl Strategy<Value = Reaction> {
    prop::sample::select(vec![
        Reaction::Strict,
        Reaction::Instant,
        Reaction::Delay(2.into()),
    ])
}

pub(crate) fn read(text: &str) -> Plan {
    Plan::parse("test", text, &ReadOptions::default()).unwrap()
}

pub(crate) fn options(reaction: Reaction) -> Options {
    Options {
        reaction,
        ..Options::default()
    }
}

pub(crate) fn holds(plan: &Plan, Question { property, reaction }: Question) -> bool {
    let options = options(reaction);
    verdict::decide(plan, property, &options, &options.budget())
        .unwrap()
        .holds()
}

pub(crate) fn question() -> impl Strategy<Value = Question> {
    use Property::*;
    let property = prop::sample::select(vec![Dynamic, Dynamic, Dynamic, Weak, Strong, Consistent]);
    (property, reaction()).prop_map(|(property, reaction)| Question { property, reaction })
}

/// Runs a seeded property test, in which at least one case in `one_in` must have called the
/// function that it is given, to say that it was not vacuous.
pub(crate) fn check_all<T: Debug>(
    cases: usize,
    one_in: usize,
    strategy: impl Strategy<Value = T>,
    test: impl Fn(T, &dyn Fn()) -> TestCaseResult,
) {
    let telling = Cell::new(0);
    let mut runner = TestRunner::new(flextga_base::testing::seeded(cases));
    let result = runner.run(&strategy, |case| {
        test(case, &|| telling.set(telling.get() + 1))
    });
    result.unwrap_or_else(|failure| panic!("{}", failure.to_string().replace("\\n", "\n")));
    assert!(
        telling.get() * one_in >= cases,
        "only {} cases told anything",
        telling.get()
    );
}
