//! Covers the events of the game with *chains* of their partial order, one for each automaton.
//!
//! A timeline is one chain, unless one of its tokens may end before the end of the one before it
//! has been seen.

use std::collections::BTreeMap;

use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use super::FEW_STATES;
use super::network::{ReducedNetwork, Since};
use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;

#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub chain: usize,
    pub index: usize,
    /// The least time from the chain's first event to this one, by waits along the chain.
    pub distance: Time,
}

/// A set of events that holds a prefix of each chain, as the lengths of those prefixes: a vector
/// clock (Mattern, 1989).
#[derive(Clone, Default)]
pub(super) struct Cut(Vec<usize>);

impl Cut {
    fn len(&self, chain: usize) -> usize {
        self.0.get(chain).copied().unwrap_or(0)
    }

    pub fn has(&self, position: Position) -> bool {
        self.len(position.chain) > position.index
    }

    fn add(&mut self, position: Position) {
        self.0.resize(self.0.len().max(position.chain + 1), 0);
        self.0[position.chain] = self.0[position.chain].max(position.index + 1);
    }

    fn join(&mut self, other: &Cut) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(mine, &theirs)| *mine = theirs.max(*mine));
    }
}

pub(super) struct Chains {
    pub chains: Vec<Vec<EventId>>,
    /// The events of the game, each after all that it waits for.
    pub order: Vec<EventId>,
    positions: Vec<Position>,
    /// By event: itself and what the guards put before it.
    pub awaited: Vec<Cut>,
    /// By event: itself and what comes before it as long as no deadline is missed.
    pub past: Vec<Cut>,
}

impl Chains {
    pub fn new(seen: &Network, reduced: &ReducedNetwork, budget: &Budget) -> Result<Chains> {
        let count = reduced.events.len();
        let mut chains = Chains {
            chains: Vec::new(),
            order: reduced.topological_order(|event| reduced.events[event].in_game)?,
            positions: vec![Position::default(); count],
            awaited: vec![Cut::default(); count],
            past: Vec::new(),
        };
        // The nodes of a temporal network have no timelines, and may share any chain.
        let mut of_timeline: FxHashMap<Option<&str>, Vec<usize>> = FxHashMap::default();
        for step in 0..chains.order.len() {
            budget.check("laying out the game", step)?;
            let event = &seen.events[chains.order[step]];
            let timeline = event.id.as_ref().map(|_| event.timeline.as_str());
            chains.append(
                chains.order[step],
                reduced,
                of_timeline.entry(timeline).or_default(),
            );
        }
        chains.past = chains.awaited.clone();
        if reduced.dispatchable {
            chains.add_order_by_time(reduced, budget)?;
        }
        Ok(chains)
    }

    pub fn position(&self, event: EventId) -> Position {
        self.positions[event]
    }

    fn before(&self, waits: impl Iterator<Item = Since>) -> Cut {
        let mut cut = Cut::default();
        waits.for_each(|(event, _)| cut.join(&self.awaited[event]));
        cut
    }

    fn append(&mut self, event: EventId, reduced: &ReducedNetwork, candidates: &mut Vec<usize>) {
        let point = &reduced.events[event];
        let mut awaited = self.before(point.waits());
        // A chain must never hold the world back, so only the world's own waits count for its events.
        let ready = if point.is_controllable() {
            awaited.clone()
        } else {
            self.before(point.assumed.waits.iter().copied())
        };
        let chain = candidates
            .iter()
            .copied()
            .find(|&chain| ready.len(chain) == self.chains[chain].len())
            .unwrap_or_else(|| {
                self.chains.push(Vec::new());
                candidates.push(self.chains.len() - 1);
                self.chains.len() - 1
            });
        let distance = self.chains[chain].last().map_or(Time::ZERO, |&previous| {
            let wait = point
                .waits()
                .filter(|&(other, _)| other == previous)
                .map(|(_, time)| time)
                .max();
            self.positions[previous].distance + wait.unwrap_or_default()
        });
        self.positions[event] = Position {
            chain,
            index: self.chains[chain].len(),
            distance,
        };
        self.chains[chain].push(event);
        awaited.add(self.positions[event]);
        self.awaited[event] = awaited;
    }

    /// The events from `start` on in its chain that may come within `time` of it, and the rest.
    pub fn split_after(&self, start: EventId, time: Time) -> (&[EventId], &[EventId]) {
        let position = self.positions[start];
        let onward = &self.chains[position.chain][position.index..];
        onward.split_at(
            onward.partition_point(|&event| {
                self.positions[event].distance - position.distance <= time
            }),
        )
    }

    /// An event also comes before all that cannot happen until its deadline has passed.
    fn add_order_by_time(&mut self, reduced: &ReducedNetwork, budget: &Budget) -> Result<()> {
        let mut overtaken: Vec<Vec<EventId>> = vec![Vec::new(); self.positions.len()];
        for (event, point) in reduced.in_game() {
            for (start, time) in point.deadlines().filter(|&(start, _)| start != ORIGIN) {
                if let Some(&too_late) = self.split_after(start, time).1.first() {
                    overtaken[too_late].push(event);
                }
            }
        }
        for (step, &event) in self.order.iter().enumerate() {
            budget.check("laying out the game", step)?;
            let point = &reduced.events[event];
            let is_over = |&other: &EventId| {
                reduced.events[other]
                    .latest
                    .is_some_and(|latest| latest < point.earliest)
            };
            let mut past = std::mem::take(&mut self.past[event]);
            let waited_for = point.waits().map(|(other, _)| other);
            for other in waited_for.chain(overtaken[event].iter().copied()) {
                past.join(&self.past[other]);
            }
            // Whatever precedes an event that is over is over too.
            for chain in &self.chains {
                let over = chain[..chain.partition_point(is_over)].last();
                over.into_iter()
                    .for_each(|&last| past.add(self.positions[last]));
            }
            self.past[event] = past;
        }
        Ok(())
    }

    /// Whether the events can have happened in at most `most` combinations, which bounds the game's
    /// discrete states. `part` labels the events, and the counts of the parts are added up.
    pub fn has_at_most_cuts(&self, most: usize, part: &[usize], budget: &Budget) -> Result<bool> {
        let mut parts: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (chain, events) in self.chains.iter().enumerate() {
            parts.entry(part[events[0]]).or_default().push(chain);
        }
        let mut count = 0;
        for chains in parts.values() {
            // The cuts of one size, as a length for each of `chains`.
            let mut cuts = FxHashSet::from_iter([vec![0; chains.len()]]);
            while !cuts.is_empty() {
                count += cuts.len();
                for cut in std::mem::take(&mut cuts) {
                    budget.check("laying out the game", count)?;
                    cuts.extend((0..chains.len()).filter_map(|it| self.extended(chains, &cut, it)));
                    if count + cuts.len() > most || cuts.len() > FEW_STATES {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// The cut of `chains` with one more event of `chains[at]`, if that can happen next.
    fn extended(&self, chains: &[usize], cut: &[usize], at: usize) -> Option<Vec<usize>> {
        let past = &self.past[*self.chains[chains[at]].get(cut[at])?];
        let is_ready = |other: usize| other == at || past.len(chains[other]) <= cut[other];
        (0..chains.len()).all(is_ready).then(|| {
            let mut next = cut.to_vec();
            next[at] += 1;
            next
        })
    }
}
