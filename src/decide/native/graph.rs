//! The labelled distance graph of Morris and Muscettola (2005), in the times at which events are seen.

use super::derivation::{Inference, Proof, Proofs};
use super::links::Links;
use super::refutation::{ConstraintEnd, End};
use crate::plan::network::{EventId, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::Time;

/// An edge into an event: that event minus `from` is at most `weight`.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub weight: Time,
    pub from: EventId,
    pub proof: Proof,
}

pub(super) struct Graph {
    pub links: Links,
    /// The external events that have no link. Only the observation binds them.
    pub exogenous: Vec<bool>,
    /// For each event, the ends of the links that start there.
    pub started: Vec<Vec<EventId>>,
    /// For each event, the required arcs of negative weight: they put `from` after it.
    pub negative: Vec<Vec<Arc>>,
    /// For each event, the other required arcs and the derived ones. Only an arc from an exogenous
    /// event can be negative.
    pub deadlines: Vec<Vec<Arc>>,
    pub proofs: Proofs,
}

impl Graph {
    pub fn new(
        links: Links,
        exogenous: Vec<bool>,
        required: impl Iterator<Item = (ConstraintEnd, Edge)>,
    ) -> Graph {
        let count = links.len();
        let mut graph = Graph {
            started: vec![Vec::new(); count],
            negative: vec![Vec::new(); count],
            deadlines: vec![Vec::new(); count],
            proofs: Proofs::default(),
            links,
            exogenous,
        };
        for (end, link) in graph.links.iter().enumerate() {
            if let Some(link) = link {
                graph.started[link.start].push(end);
            }
        }
        for ((index, end), edge) in required {
            graph.require(index, end, edge);
        }
        graph
    }

    fn require(&mut self, index: usize, end: End, Edge { from, to, weight }: Edge) {
        let arcs = if weight < Time::ZERO {
            &mut self.negative[to]
        } else if to == ORIGIN || to == from {
            return;
        } else {
            &mut self.deadlines[to]
        };
        let proof = self.proofs.add(Inference::Required(index, end));
        arcs.push(Arc {
            weight,
            from,
            proof,
        });
    }

    /// Whether the event's time is the same whatever the controller does and the links take.
    pub fn is_given(&self, event: EventId) -> bool {
        event == ORIGIN || self.exogenous[event]
    }

    pub fn is_controllable(&self, event: EventId) -> bool {
        !self.is_given(event) && self.links[event].is_none()
    }
}
