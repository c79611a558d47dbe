//! Folds a table of stages into a few cases for each token.
//!
//! This is two-level logic minimisation. A stage stands for the set of events known in it. For one
//! move, the *on-set* is the stages that offer it, and the *off-set* the other stages in which its
//! event is still to come; sets that are no stage are don't-cares. A case is a *cube*: some events
//! are known, and some are not. Each cube starts from a stage of the on-set that none covers yet,
//! and gets literals greedily until it excludes the off-set.
//!
//! Invariant: the cubes of a move cover its on-set and nothing of its off-set. So the cases offer a
//! move exactly when the table does.

use std::collections::BTreeSet;

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::knowledge::Knowledge;
use crate::decide::policy::{Condition, Moment, Move, Stage, stage_order};
use crate::error::Result;
use crate::plan::network::EventId;

/// Nobody reads more cases of one token than this, and each costs a pass over its stages.
pub(super) const MOST_CASES: usize = 64;

/// A move, and the stages that offer it.
pub(super) struct Case<'a> {
    pub after: &'a [Moment],
    pub only_if: &'a [Condition],
    pub cube: Cube,
}

#[derive(Default)]
pub(super) struct Cube {
    pub known: BTreeSet<EventId>,
    pub unknown: BTreeSet<EventId>,
}

/// For each of `count` events, its cases in the order in which play can reach them, or `None` if
/// there are too many.
pub(super) fn cases<'a>(
    stages: &'a [Stage],
    count: usize,
    budget: &Budget,
) -> Result<Vec<Option<Vec<Case<'a>>>>> {
    let mut table = Table {
        stages,
        knowledge: Knowledge::of(stages, count),
        ways_in: vec![Vec::new(); stages.len()],
        entered_by: vec![Vec::new(); count],
    };
    let mut offers = vec![Vec::new(); count];
    for stage in stage_order(stages) {
        for option in &stages[stage].moves {
            offers[option.event].push((stage, option));
        }
        for (event, next) in stages[stage].steps() {
            table.ways_in[next].push((event, stage));
            table.entered_by[event].push(next);
        }
    }
    (offers.into_iter().map(|offers| table.cover(offers, budget))).collect()
}

struct Table<'a> {
    stages: &'a [Stage],
    knowledge: Knowledge,
    /// For each stage, the events that lead to it, and from which stage.
    ways_in: Vec<Vec<(EventId, usize)>>,
    /// For each event, the stages that it leads to.
    entered_by: Vec<Vec<usize>>,
}

/// The stage that a move leads to does not count.
fn is_same(one: &Move, other: &Move) -> bool {
    (one.event, &one.after, &one.only_if) == (other.event, &other.after, &other.only_if)
}

impl<'a> Table<'a> {
    /// `offers` are the moves of one event, each with its stage, earlier stages first.
    fn cover(
        &self,
        mut offers: Vec<(usize, &'a Move)>,
        budget: &Budget,
    ) -> Result<Option<Vec<Case<'a>>>> {
        let mut cases = Vec::new();
        while let Some(&(seed, option)) = offers.first() {
            budget.check("putting the strategy into words", option.event)?;
            if cases.len() == MOST_CASES {
                return Ok(None);
            }
            let cube = self.cube_around(seed, option);
            offers.remove(0);
            offers.retain(|&(stage, other)| !(is_same(option, other) && self.holds(&cube, stage)));
            cases.push(Case {
                after: &option.after,
                only_if: &option.only_if,
                cube,
            });
        }
        Ok(Some(cases))
    }

    fn offers(&self, stage: usize, option: &Move) -> bool {
        (self.stages[stage].moves.iter()).any(|other| is_same(option, other))
    }

    fn holds(&self, cube: &Cube, stage: usize) -> bool {
        let knows = |&event: &EventId| self.knowledge.has(stage, event);
        cube.known.iter().all(knows) && !cube.unknown.iter().any(knows)
    }

    /// The first literal is an event that leads to the seed. Only stages that follow that event
    /// remain to be looked at, which keeps the work local in a long table.
    fn cube_around(&self, seed: usize, option: &Move) -> Cube {
        let ways_in = &self.ways_in[seed];
        let from_off_set = ways_in.iter().find(|way| !self.offers(way.1, option));
        let first = from_off_set.or(ways_in.first()).map(|&(event, _)| event);
        let mut cube = Cube::default();
        cube.known.extend(first);
        let starts = first.map_or(std::slice::from_ref(&seed), |event| &self.entered_by[event]);
        for stage in self.pending_from(starts, option.event) {
            if self.offers(stage, option) || !self.holds(&cube, stage) {
                continue;
            }
            let mut entries = ways_in.iter().map(|&(event, _)| event);
            let lacking = entries.find(|&event| !self.knowledge.has(stage, event));
            let difference = || self.knowledge.difference(seed, stage);
            match lacking.or_else(difference) {
                Some(event) if self.knowledge.has(seed, event) => cube.known.insert(event),
                Some(event) => cube.unknown.insert(event),
                None => false,
            };
        }
        cube
    }

    /// The stages that follow `starts` while `event` is still to come, smaller sets first.
    fn pending_from(&self, starts: &[usize], event: EventId) -> Vec<usize> {
        let (mut found, mut open) = (FxHashSet::default(), starts.to_vec());
        while let Some(stage) = open.pop() {
            if !self.knowledge.has(stage, event) && found.insert(stage) {
                open.extend(self.stages[stage].successors());
            }
        }
        let mut found = Vec::from_iter(found);
        found.sort_unstable_by_key(|&stage| (self.knowledge.size(stage), stage));
        found
    }
}
