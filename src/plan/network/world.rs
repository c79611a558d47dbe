//! The assumptions in a form that can be played, or checked, one event at a time.

use flextga_base::budget::Budget;

use super::{Control, EventId, Network, ORIGIN};
use crate::error::{Error, Result};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// Local rules that produce exactly the timings that satisfy all assumptions.
///
/// An edge with a positive weight is a deadline: once `from` has happened, `to` happens within the
/// weight. Any other edge is a wait: `from` happens after `to`, by at least minus the weight.
/// Waits form no cycle, and a run that has kept every rule so far can always be completed.
#[derive(Clone, Debug)]
pub(crate) struct World {
    /// For each event, the one that stands for it: itself, unless the observation makes it
    /// simultaneous with an earlier-numbered event. Edges join only events that stand for themselves.
    pub same_as: Vec<EventId>,
    pub waits: Vec<Edge>,
    /// These also hold the deadline of zero of a link that has no length.
    pub deadlines: Vec<Edge>,
}

impl World {
    pub fn of(network: &Network, budget: &Budget) -> Result<World> {
        let count = network.events.len();
        let (observation, earliest) = network.observation(budget)?;
        let classes = stn::rigid_classes(&observation, &earliest);
        let mut first = rustc_hash::FxHashMap::default();
        let same_as: Vec<EventId> = (0..count)
            .map(|event| {
                *first
                    .entry((classes[event], earliest[event]))
                    .or_insert(event)
            })
            .collect();
        let merged: Vec<Edge> = observation
            .iter()
            .map(|edge| Edge {
                from: same_as[edge.from],
                to: same_as[edge.to],
                ..*edge
            })
            .collect();
        let (mut waits, mut deadlines): (Vec<Edge>, Vec<Edge>) =
            stn::dispatchable(&merged, &earliest, budget)?
                .into_iter()
                .filter(|edge| {
                    [edge.from, edge.to].iter().all(|&event| {
                        event == ORIGIN
                            || (same_as[event] == event
                                && network.events[event].control == Control::External)
                    })
                })
                .partition(|edge| edge.weight <= Time::ZERO);
        for link in (0..count).filter_map(|event| network.link(event)) {
            let (from, to) = (same_as[link.from], link.to);
            waits.push(Edge {
                from: to,
                to: from,
                weight: -link.min.unwrap_or_default(),
            });
            deadlines.extend(link.max.map(|weight| Edge { from, to, weight }));
        }
        Ok(World {
            same_as,
            waits,
            deadlines,
        })
    }
}

impl Network {
    /// The edges among external events, and their earliest timing. Fails if there is none.
    pub fn observation(&self, budget: &Budget) -> Result<(Vec<Edge>, Vec<Time>)> {
        let (edges, lines): (Vec<Edge>, Vec<usize>) = self
            .assumptions
            .iter()
            .filter(|constraint| self.link(constraint.to).is_none())
            .flat_map(|constraint| constraint.edges().map(|edge| (edge, constraint.line)))
            .unzip();
        match stn::earliest(self.events.len(), &edges, budget)? {
            Solution::Times(earliest) => Ok((edges, earliest)),
            Solution::Cycle(cycle) => {
                let mut lines: Vec<usize> = cycle.iter().map(|&edge| lines[edge]).collect();
                lines.sort_unstable();
                lines.dedup();
                let listed: Vec<String> = lines.iter().take(12).map(usize::to_string).collect();
                let noun = if lines.len() == 1 { "line" } else { "lines" };
                let more = if lines.len() > listed.len() {
                    " and more"
                } else {
                    ""
                };
                let cause = format!(
                    "the observation is impossible: no timing satisfies the bounds on {noun} {}{more}",
                    listed.join(", ")
                );
                Err(Error::input(cause).at_line(lines.last().copied().unwrap_or(0)))
            }
        }
    }
}
