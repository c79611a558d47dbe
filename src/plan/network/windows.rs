//! The times that the observation still allows each external event, as others become known.

use std::collections::VecDeque;
use std::sync::Arc;

use flextga_base::budget::Budget;

use super::{EventId, Network, ORIGIN};
use crate::error::Result;
use crate::plan::stn::{self, Edge};
use crate::time::{Interval, Time};

/// Invariant: the windows are minimal, so any time in one extends to a timing of the whole
/// observation (Dechter, Meiri and Pearl 1991).
#[derive(Clone, Debug)]
pub(crate) struct Windows {
    graph: Arc<Graph>,
    earliest: Vec<Time>,
    latest: Vec<Option<Time>>,
}

/// The edges that do not touch the origin; the windows stand for the others.
#[derive(Debug)]
struct Graph {
    into: Vec<Vec<Edge>>,
    out_of: Vec<Vec<Edge>>,
}

impl Windows {
    pub fn of(network: &Network, budget: &Budget) -> Result<Windows> {
        let (edges, earliest) = network.observation(budget)?;
        let latest = stn::latest(&edges, &earliest);
        let none = vec![Vec::new(); earliest.len()];
        let (mut into, mut out_of) = (none.clone(), none);
        for edge in edges {
            if edge.from != ORIGIN && edge.to != ORIGIN {
                into[edge.to].push(edge);
                out_of[edge.from].push(edge);
            }
        }
        Ok(Windows {
            graph: Arc::new(Graph { into, out_of }),
            earliest,
            latest,
        })
    }

    pub fn get(&self, event: EventId) -> Interval {
        Interval {
            min: self.earliest[event],
            max: self.latest[event],
        }
    }

    /// `time` must lie in the event's window.
    pub fn fix(&mut self, event: EventId, time: Time) {
        debug_assert!(self.get(event).contains(time));
        (self.earliest[event], self.latest[event]) = (time, Some(time));
        self.graph.push(&mut self.earliest, [event].into());
        let mut queue = VecDeque::from([(event, time)]);
        while let Some((from, latest)) = queue.pop_front() {
            if self.latest[from] != Some(latest) {
                continue;
            }
            for edge in &self.graph.out_of[from] {
                let bound = latest + edge.weight;
                if self.latest[edge.to].is_none_or(|old| bound < old) {
                    self.latest[edge.to] = Some(bound);
                    queue.push_back((edge.to, bound));
                }
            }
        }
    }

    /// For each of `pending`, how long it must come after a moment that none of them precedes.
    pub fn leads(&self, pending: &[EventId]) -> Vec<Time> {
        let mut leads = vec![Time::ZERO; self.earliest.len()];
        self.graph
            .push(&mut leads, pending.iter().copied().collect());
        leads
    }
}

impl Graph {
    /// Raises `times` until they satisfy every edge that the queued events lead to.
    fn push(&self, times: &mut [Time], mut queue: VecDeque<EventId>) {
        while let Some(to) = queue.pop_front() {
            for edge in &self.into[to] {
                if times[edge.from] < times[to] - edge.weight {
                    times[edge.from] = times[to] - edge.weight;
                    queue.push_back(edge.from);
                }
            }
        }
    }
}
