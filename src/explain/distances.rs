//! Shortest paths in a consistent temporal network.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::Result;
use crate::plan::network::{Constraint, EventId, Network};
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// Dijkstra's algorithm on the slacks of the edges in one solution, which are never negative
/// (Johnson, 1977). A path's slack is its length plus the time of its start minus that of its end.
pub(super) struct Distances {
    edges: Vec<Edge>,
    pub solution: Vec<Time>,
    outgoing: Vec<Vec<usize>>,
    incoming: Vec<Vec<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Direction {
    Forwards,
    Backwards,
}

impl Distances {
    pub fn new(edges: Vec<Edge>, solution: Vec<Time>) -> Distances {
        Distances {
            outgoing: stn::adjacency(solution.len(), &edges, |edge| edge.from),
            incoming: stn::adjacency(solution.len(), &edges, |edge| edge.to),
            edges,
            solution,
        }
    }

    pub fn of_observation(network: &Network, budget: &Budget) -> Result<Distances> {
        let (edges, earliest) = network.observation(budget)?;
        Ok(Distances::new(edges, earliest))
    }

    /// The least slacks between `source` and the `targets`; one that is left out is `within` or
    /// more. `None` if the `visits` run out first.
    pub fn slacks(
        &self,
        source: EventId,
        direction: Direction,
        targets: impl IntoIterator<Item = EventId>,
        within: Option<Time>,
        visits: &mut usize,
    ) -> Option<FxHashMap<EventId, Time>> {
        let mut targets: FxHashSet<EventId> = targets.into_iter().collect();
        let mut settled = FxHashMap::default();
        let mut queue = BinaryHeap::from([Reverse((Time::ZERO, source))]);
        while let Some(Reverse((slack, event))) = queue.pop().filter(|_| !targets.is_empty()) {
            if settled.contains_key(&event) {
                continue;
            }
            settled.insert(event, slack);
            targets.remove(&event);
            let adjacent = match direction {
                Direction::Forwards => &self.outgoing[event],
                Direction::Backwards => &self.incoming[event],
            };
            *visits = visits.checked_sub(1 + adjacent.len())?;
            for edge in adjacent.iter().map(|&at| &self.edges[at]) {
                let next = if edge.from == event {
                    edge.to
                } else {
                    edge.from
                };
                let slack = slack + edge.slack(&self.solution);
                if within.is_none_or(|within| slack < within) && !settled.contains_key(&next) {
                    queue.push(Reverse((slack, next)));
                }
            }
        }
        Some(settled)
    }

    /// The constraint, as tight as all the edges make it. `None` if the `visits` run out.
    pub fn tightened(&self, constraint: &Constraint, visits: &mut usize) -> Option<Constraint> {
        let mut most = |from: EventId, to: EventId, known: Option<Time>| {
            let apart = self.solution[to] - self.solution[from];
            let within = known.map(|known| known - apart);
            let slacks = self.slacks(from, Direction::Forwards, [to], within, visits)?;
            Some(slacks.get(&to).map(|&slack| slack + apart).or(known))
        };
        let Constraint {
            from, to, min, max, ..
        } = *constraint;
        Some(Constraint {
            min: most(to, from, min.map(|min| -min))?.map(|most| -most),
            max: most(from, to, max)?,
            ..*constraint
        })
    }
}
