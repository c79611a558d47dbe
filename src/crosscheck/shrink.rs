//! Cuts a plan down to a small one that still shows a fault.

use std::ops::Range;

use crate::plan::flexible::{FlexiblePlan, Target, TokenRef};
use crate::plan::network::{Constraint, Control, Network, ORIGIN};
use crate::plan::{Plan, ReadOptions};
use crate::time::Interval;

/// A kind of part that can be taken out, some at a time.
#[derive(Clone, Copy)]
enum Part {
    Timeline,
    Event,
    Relation,
    Window,
}

/// Takes out halves, then quarters and so on, until no single part can go or `may_go_on` says stop.
/// At least one token or node stays.
pub(super) fn shrink(
    plan: &Plan,
    shows_fault: impl Fn(&Plan) -> bool,
    may_go_on: impl Fn() -> bool,
) -> Plan {
    let mut smallest = plan.clone();
    let mut shrunk = true;
    while std::mem::take(&mut shrunk) {
        for part in [Part::Timeline, Part::Event, Part::Relation, Part::Window] {
            let mut length = count(&smallest, part);
            while length > 0 {
                // Going backwards keeps the parts that are still to try where they are.
                let mut end = count(&smallest, part);
                while end > 0 && may_go_on() {
                    let start = end.saturating_sub(length);
                    let candidate = without(&smallest, part, start..end);
                    if let Some(smaller) =
                        candidate.filter(|it| it.network.events.len() > 1 && shows_fault(it))
                    {
                        (smallest, shrunk) = (smaller, true);
                    }
                    end = start;
                }
                length /= 2;
            }
        }
    }
    smallest
}

fn count(plan: &Plan, part: Part) -> usize {
    match (part, &plan.flexible) {
        (Part::Event, _) => plan.network.events.len() - 1,
        (Part::Timeline, Some(flexible)) => flexible.timelines.len(),
        (Part::Relation, Some(flexible)) => flexible.relations.len(),
        (Part::Window, Some(flexible)) => with_windows(flexible).len(),
        (Part::Relation, None) => plan
            .network
            .requirements
            .iter()
            .filter(|edge| is_written(edge))
            .count(),
        (Part::Timeline | Part::Window, None) => 0,
    }
}

fn with_windows(plan: &FlexiblePlan) -> Vec<TokenRef> {
    plan.token_refs()
        .filter(|&at| plan.token(at).end != Interval::ANY)
        .collect()
}

/// The others keep nodes after the origin, and go only with their nodes.
fn is_written(edge: &Constraint) -> bool {
    edge.line > 0
}

/// `None` if what is left has an impossible observation.
fn without(plan: &Plan, part: Part, range: Range<usize>) -> Option<Plan> {
    let Some(flexible) = &plan.flexible else {
        return Some(Plan::from_network(
            &plan.name,
            network_without(&plan.network, part, range),
        ));
    };
    let mut smaller = flexible.clone();
    match part {
        Part::Timeline => drop_tokens(&mut smaller, |_, at| range.contains(&at.timeline)),
        Part::Event => drop_tokens(&mut smaller, |number, _| range.contains(&number)),
        Part::Relation => drop(smaller.relations.drain(range)),
        Part::Window => {
            for at in &with_windows(flexible)[range] {
                smaller.timelines[at.timeline].tokens[at.index].end = Interval::ANY;
            }
        }
    }
    Plan::from_flexible(&plan.name, smaller, &ReadOptions::default()).ok()
}

/// Their relations go with them, and so does a timeline that is left empty.
fn drop_tokens(plan: &mut FlexiblePlan, is_dropped: impl Fn(usize, TokenRef) -> bool) {
    let mut moved = rustc_hash::FxHashMap::default();
    let mut numbers = 0..;
    for (timeline, mut line) in std::mem::take(&mut plan.timelines).into_iter().enumerate() {
        for ((index, token), number) in std::mem::take(&mut line.tokens)
            .into_iter()
            .enumerate()
            .zip(&mut numbers)
        {
            let old = TokenRef { timeline, index };
            if !is_dropped(number, old) {
                moved.insert(
                    old,
                    TokenRef {
                        timeline: plan.timelines.len(),
                        index: line.tokens.len(),
                    },
                );
                line.tokens.push(token);
            }
        }
        plan.timelines
            .extend((!line.tokens.is_empty()).then_some(line));
    }
    let follow = |at: &mut TokenRef| moved.get(at).map(|&new| *at = new).is_some();
    plan.relations.retain_mut(|relation| {
        follow(&mut relation.subject)
            && match &mut relation.target {
                Target::Token(at) => follow(at),
                Target::Time(_) => true,
            }
    });
}

fn network_without(network: &Network, part: Part, range: Range<usize>) -> Network {
    let mut smaller = network.clone();
    if let Part::Relation = part {
        let mut numbers = 0..;
        smaller.requirements.retain(|edge| {
            !is_written(edge)
                || numbers
                    .next()
                    .is_some_and(|number| !range.contains(&number))
        });
        return smaller;
    }
    let dropped = range.start + 1..range.end + 1;
    smaller.events.drain(dropped.clone());
    let renumber = |node: usize| {
        if node < dropped.end {
            node
        } else {
            node - dropped.len()
        }
    };
    smaller
        .requirements
        .retain(|edge| !dropped.contains(&edge.from) && !dropped.contains(&edge.to));
    smaller
        .assumptions
        .retain(|link| !dropped.contains(&link.to));
    for constraint in smaller
        .assumptions
        .iter_mut()
        .chain(&mut smaller.requirements)
    {
        // A link whose start is gone hangs on the origin.
        constraint.from = if dropped.contains(&constraint.from) {
            ORIGIN
        } else {
            renumber(constraint.from)
        };
        constraint.to = renumber(constraint.to);
    }
    for (link, constraint) in smaller.assumptions.iter().enumerate() {
        smaller.events[constraint.to].control = Control::Contingent { link };
    }
    smaller
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shrunk_to_keep(path: &str, bound: &str) -> Plan {
        let plan = Plan::read(path, &ReadOptions::default()).unwrap();
        shrink(
            &plan,
            |plan| {
                plan.network
                    .constraints()
                    .any(|it| plan.describe(it) == bound)
            },
            || true,
        )
    }

    #[test]
    fn a_plan_keeps_only_what_the_fault_needs() {
        let plan = shrunk_to_keep(
            "examples/plans/rover.plan",
            "rover 4 during [2,6] [0,infty] orbiter 2",
        );
        let plan = plan.flexible.unwrap();
        let tokens: Vec<_> = plan
            .token_refs()
            .map(|at| (plan.label(at), plan.token(at).end))
            .collect();
        assert_eq!(
            tokens,
            [
                ("rover 4".to_owned(), Interval::ANY),
                ("orbiter 2".to_owned(), Interval::ANY)
            ]
        );
    }

    #[test]
    fn a_network_keeps_only_what_the_fault_needs() {
        let network = shrunk_to_keep("examples/networks/tea.stnu", "ready - pour in [2,4]").network;
        let names: Vec<String> = network.events.iter().map(|node| node.name()).collect();
        assert_eq!(names, ["Z", "pour", "ready"]);
        assert_eq!(network.link(2).map(|link| link.from), Some(1));
        assert!(!network.requirements.iter().any(is_written));
    }
}
