//! Absolute bounds on events, which make most edges between loosely coupled events needless.
//!
//! An edge `to - from <= weight` holds if `latest(to) - earliest(from) <= weight`. For that to be
//! no circular argument, neither bound may rest on an edge that it helps to drop. So `earliest`
//! uses only edges that the strategy always keeps, and `latest` only a deadline that is kept.

use super::graph::{Arc, Graph};
use super::observation::Observation;
use crate::plan::network::EventId;
use crate::time::Time;

pub(super) struct Windows {
    pub earliest: Vec<Time>,
    latest: Vec<Option<Time>>,
}

impl Windows {
    pub fn new(graph: &Graph, observation: &Observation) -> Windows {
        let mut latest = vec![None; graph.links.len()];
        for (event, deadlines) in graph.deadlines.iter().enumerate() {
            latest[event] = if graph.exogenous[event] {
                observation.latest[event]
            } else {
                let by = |arc| latest_by(graph, observation, arc);
                deadlines.iter().filter_map(by).min()
            };
        }
        Windows {
            earliest: earliest(graph, observation),
            latest,
        }
    }

    pub fn imply(&self, from: EventId, to: EventId, weight: Time) -> bool {
        self.latest[to].is_some_and(|latest| latest - self.earliest[from] <= weight)
    }

    /// Takes account of a deadline that `event` has been given.
    pub fn tighten(&mut self, event: EventId, latest: Option<Time>) {
        self.latest[event] = self.latest[event].into_iter().chain(latest).min();
    }

    /// Keeps the deadline that gives the earliest absolute bound, and those that it does not imply.
    pub fn prune(&self, deadlines: &mut Vec<Arc>, graph: &Graph, observation: &Observation) {
        let bounds = deadlines.iter().enumerate();
        let bounds = bounds.filter_map(|(at, arc)| Some((latest_by(graph, observation, arc)?, at)));
        if let Some((latest, tightest)) = bounds.min() {
            let mut positions = 0..;
            deadlines.retain(|arc| {
                positions.next() == Some(tightest) || self.earliest[arc.from] + arc.weight < latest
            });
        }
    }
}

/// The absolute bound that a deadline gives, if it counts from the origin or an exogenous event.
pub(super) fn latest_by(graph: &Graph, observation: &Observation, arc: &Arc) -> Option<Time> {
    let latest = observation.latest[arc.from].filter(|_| graph.is_given(arc.from));
    latest.map(|latest| latest + arc.weight)
}

/// Longest paths over the required lower bounds of controllable events, the minima of links, and
/// the bounds on the links' ends that count from the origin or an exogenous event. The last are kept
/// by holding a link's start back, which rests only on the windows of events before it. Events on
/// a cycle of these, which is a loss, get a weaker bound.
fn earliest(graph: &Graph, observation: &Observation) -> Vec<Time> {
    let count = graph.links.len();
    let mut earliest = vec![Time::ZERO; count];
    for event in (0..count).filter(|&event| graph.exogenous[event]) {
        let (first, deadlines) = (observation.earliest[event], &graph.deadlines[event]);
        earliest[event] = first;
        for arc in deadlines.iter().filter(|arc| !graph.is_given(arc.from)) {
            earliest[arc.from] = earliest[arc.from].max(first - arc.weight);
        }
    }
    let successors = |source: EventId| {
        let is_kept = move |arc: &&Arc| {
            graph.is_controllable(arc.from) || (graph.is_given(source) && !graph.is_given(arc.from))
        };
        let required = graph.negative[source].iter().filter(is_kept);
        let linked = graph.started[source].iter();
        (required.map(|arc| (arc.from, -arc.weight)))
            .chain(linked.filter_map(|&end| Some((end, graph.links[end]?.min))))
    };
    let mut entries = vec![0_usize; count];
    for (event, _) in (0..count).flat_map(successors) {
        entries[event] += 1;
    }
    let mut ready: Vec<EventId> = (0..count).filter(|&event| entries[event] == 0).collect();
    while let Some(source) = ready.pop() {
        for (event, offset) in successors(source) {
            earliest[event] = earliest[event].max(earliest[source] + offset);
            entries[event] -= 1;
            if entries[event] == 0 {
                ready.push(event);
            }
        }
    }
    earliest
}
