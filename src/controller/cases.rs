//! Folds a table of stages into a few cases for each token.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::policy::{Condition, Moment, Stage};
use super::soundness::stage_order;
use crate::network::EventId;

/// The stages that say the same about one event.
pub(super) struct Case<'a> {
    pub event: EventId,
    pub after: &'a [Moment],
    pub only_if: &'a [Condition],
    /// Known in all of these stages, and needed to reach one of them from outside.
    pub once: BTreeSet<EventId>,
    /// Known in none of these stages, and leading out of them.
    pub until: BTreeSet<EventId>,
}

/// In the order in which play can reach them. Events are below `count`.
pub(super) fn cases(stages: &[Stage], count: usize) -> Vec<Case<'_>> {
    let order = stage_order(stages);
    let mut keys = IndexSet::new();
    let mut offered = vec![Vec::new(); stages.len()];
    for &stage in &order {
        for it in &stages[stage].moves {
            offered[stage].push(
                keys.insert_full((it.event, &it.after[..], &it.only_if[..]))
                    .0,
            );
        }
    }
    let case = |(event, after, only_if)| Case {
        event,
        after,
        only_if,
        once: BTreeSet::new(),
        until: BTreeSet::new(),
    };
    let mut cases: Vec<Case> = keys.into_iter().map(case).collect();
    for (stage, here) in stages.iter().zip(&offered) {
        for (event, next) in stage.steps() {
            let there = &offered[next];
            for &case in there.iter().filter(|case| !here.contains(case)) {
                cases[case].once.insert(event);
            }
            for &case in here.iter().filter(|case| !there.contains(case)) {
                if cases[case].event != event {
                    cases[case].until.insert(event);
                }
            }
        }
    }
    for_each_knowledge(stages, &order, count, |stage, knowledge| {
        for &case in &offered[stage] {
            cases[case]
                .once
                .retain(|&event| has(&knowledge.surely, event));
            cases[case]
                .until
                .retain(|&event| !has(&knowledge.maybe, event));
        }
    });
    cases
}

/// Bit sets of the events on every path to a stage, and on some path.
#[derive(Clone)]
struct Knowledge {
    surely: Vec<u64>,
    maybe: Vec<u64>,
}

fn has(set: &[u64], event: EventId) -> bool {
    set[event / 64] >> (event % 64) & 1 == 1
}

/// Holds sets only for the stages that have been reached and not yet visited.
fn for_each_knowledge(
    stages: &[Stage],
    order: &[usize],
    count: usize,
    mut visit: impl FnMut(usize, &Knowledge),
) {
    let nothing = Knowledge {
        surely: vec![0; count.div_ceil(64)],
        maybe: vec![0; count.div_ceil(64)],
    };
    let mut reached: Vec<Option<Knowledge>> = vec![None; stages.len()];
    for &stage in order {
        let here = reached[stage].take().unwrap_or_else(|| nothing.clone());
        visit(stage, &here);
        for (event, next) in stages[stage].steps() {
            let mut there = here.clone();
            there.surely[event / 64] |= 1 << (event % 64);
            there.maybe[event / 64] |= 1 << (event % 64);
            if let Some(other) = &reached[next] {
                (there.surely.iter_mut().zip(&other.surely))
                    .for_each(|(word, other)| *word &= other);
                (there.maybe.iter_mut().zip(&other.maybe)).for_each(|(word, other)| *word |= other);
            }
            reached[next] = Some(there);
        }
    }
}
