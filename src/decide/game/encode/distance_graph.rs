//! The requirements as a distance graph that can lose nodes and gain edges.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::network::Timepoint;
use crate::plan::network::{EventId, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::Time;

/// Paths that [`DistanceGraph::implies`] tries. Giving up only keeps a redundant edge.
const SEARCH_LIMIT: usize = 32;

/// An edge says `to - from <= weight`. Those at the origin are kept as a window for each event,
/// and the others only where the windows do not imply them.
pub(super) struct DistanceGraph {
    outgoing: Vec<BTreeMap<EventId, Time>>,
    incoming: Vec<BTreeSet<EventId>>,
    pub earliest: Vec<Time>,
    pub latest: Vec<Option<Time>>,
}

impl DistanceGraph {
    /// The events' windows alone.
    pub fn new(events: &[Timepoint]) -> DistanceGraph {
        DistanceGraph {
            outgoing: vec![BTreeMap::new(); events.len()],
            incoming: vec![BTreeSet::new(); events.len()],
            earliest: events.iter().map(|point| point.earliest).collect(),
            latest: events.iter().map(|point| point.latest).collect(),
        }
    }

    pub fn add(&mut self, edge: Edge) {
        let Edge { from, to, weight } = edge;
        debug_assert_ne!(from, to);
        if from == ORIGIN {
            self.latest[to] = Some(self.latest[to].map_or(weight, |known| known.min(weight)));
        } else if to == ORIGIN {
            self.earliest[from] = self.earliest[from].max(-weight);
        } else if !self.windows_imply(edge) {
            let known = self.outgoing[from].entry(to).or_insert(weight);
            *known = weight.min(*known);
            self.incoming[to].insert(from);
        }
    }

    pub fn remove(&mut self, Edge { from, to, .. }: Edge) {
        self.outgoing[from].remove(&to);
        self.incoming[to].remove(&from);
    }

    fn windows_imply(&self, Edge { from, to, weight }: Edge) -> bool {
        self.latest[to].is_some_and(|latest| latest - self.earliest[from] <= weight)
    }

    /// The bounds from below on an event, other than its window.
    pub fn edges_from(&self, from: EventId) -> impl Iterator<Item = Edge> {
        (self.outgoing[from].iter()).map(move |(&to, &weight)| Edge { from, to, weight })
    }

    /// The bounds from above on an event, other than its window.
    pub fn edges_to(&self, to: EventId) -> impl Iterator<Item = Edge> {
        self.incoming[to].iter().map(move |&from| Edge {
            from,
            to,
            weight: self.outgoing[from][&to],
        })
    }

    /// How many paths of two edges pass through the event.
    pub fn paths_through(&self, event: EventId) -> usize {
        self.incoming[event].len() * self.outgoing[event].len()
    }

    /// An event's window as edges: the bound from below, and the bound from above if it has one.
    pub fn window(&self, event: EventId) -> (Edge, Option<Edge>) {
        let edge = |from, to, weight| Edge { from, to, weight };
        (
            edge(event, ORIGIN, -self.earliest[event]),
            self.latest[event].map(|latest| edge(ORIGIN, event, latest)),
        )
    }

    /// Drops the edges of an event that windows have come to imply since they were added.
    pub fn prune(&mut self, event: EventId) {
        let edges = self.edges_from(event).chain(self.edges_to(event));
        let implied: Vec<Edge> = edges.filter(|&edge| self.windows_imply(edge)).collect();
        implied.into_iter().for_each(|edge| self.remove(edge));
    }

    /// Whether a few waits, and one edge after them, are no longer than `edge`.
    pub fn implies(&self, edge: Edge) -> bool {
        let mut open = VecDeque::from([(edge.from, Time::ZERO)]);
        for _ in 0..SEARCH_LIMIT {
            let Some((event, length)) = open.pop_front() else {
                break;
            };
            let last = self.outgoing[event].get(&edge.to);
            if last.is_some_and(|&last| length + last <= edge.weight) {
                return true;
            }
            let waits = self.edges_from(event).take(SEARCH_LIMIT);
            let waits = waits.filter(|wait| wait.weight <= Time::ZERO);
            open.extend(waits.map(|wait| (wait.to, length + wait.weight)));
        }
        false
    }

    /// Whether the bounds put `first` strictly before `second`, directly or by their windows.
    pub fn precedes(&self, first: EventId, second: EventId) -> bool {
        self.latest[first].is_some_and(|latest| latest < self.earliest[second])
            || (self.outgoing[second].get(&first)).is_some_and(|&weight| weight < Time::ZERO)
    }
}
