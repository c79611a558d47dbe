//! A plan as events and difference constraints, split into assumptions and requirements.

mod builder;
mod entailment;
mod from_plan;
mod reaction;
mod uniform;
mod view;
mod windows;
mod world;

pub use builder::NetworkBuilder;
pub(crate) use builder::ORIGIN_NAME;
pub(crate) use entailment::Entailment;
pub use reaction::Reaction;
pub(crate) use uniform::UniformWorld;
pub use view::{Difference, Node, NodeRef};
pub(crate) use windows::Windows;
pub(crate) use world::World;

use crate::plan::stn::Edge;
use crate::time::Time;

pub(crate) type EventId = usize;

/// Time 0. No event precedes it, and the constraints say so.
pub(crate) const ORIGIN: EventId = 0;

/// The time of every event, by id.
pub(crate) type Schedule = Vec<Time>;

/// For a plan, event `k + 1` is the end of the `k`-th of its `token_refs`.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub events: Vec<Event>,
    /// Kept by the world: one link for each contingent event, and constraints among the external
    /// events and the origin.
    pub assumptions: Vec<Constraint>,
    /// To be achieved by the controller.
    pub requirements: Vec<Constraint>,
}

/// The end of a token, or a node of a temporal network.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    /// The timeline's name, or the node's.
    pub timeline: String,
    /// The token's id; `None` for the origin and for a node.
    pub id: Option<String>,
    pub value: Option<String>,
    pub control: Control,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Origin,
    Controllable,
    /// The end of an uncontrollable duration: `assumptions[link]` leads to it, with a minimum of
    /// at least 0. Links may be chained and may share a start, but form no cycle.
    Contingent {
        link: usize,
    },
    External,
}

/// `min <= to - from <= max`, where `None` is no bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Constraint {
    pub from: EventId,
    pub to: EventId,
    pub min: Option<Time>,
    pub max: Option<Time>,
    pub source: Source,
    /// 0 when the file gives none.
    pub line: usize,
}

/// What the user wrote to get a constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// The duration of the token that ends at `to`.
    Duration,
    /// The end window of the token that ends at `to`.
    EndWindow,
    /// One primitive of `relations[index]`; `slot` is the written interval that bounds it.
    Relation { index: usize, slot: Option<usize> },
    /// An edge or a link of a temporal network.
    Edge,
}

impl Event {
    pub fn origin() -> Event {
        Event {
            timeline: "origin".to_owned(),
            id: None,
            value: None,
            control: Control::Origin,
        }
    }

    /// The name in JSON: `pm.6`.
    pub fn name(&self) -> String {
        self.joined('.')
    }

    /// The name in prose: `pm 6`.
    pub fn label(&self) -> String {
        self.joined(' ')
    }

    fn joined(&self, separator: char) -> String {
        match &self.id {
            Some(id) => format!("{}{separator}{id}", self.timeline),
            None => self.timeline.clone(),
        }
    }

    pub fn is_uncontrollable(&self) -> bool {
        matches!(self.control, Control::Contingent { .. } | Control::External)
    }
}

impl Constraint {
    /// The upper bound's edge, then the lower bound's.
    pub fn edges(&self) -> impl Iterator<Item = Edge> + use<> {
        let upper = self.max.map(|max| Edge {
            from: self.from,
            to: self.to,
            weight: max,
        });
        let lower = self.min.map(|min| Edge {
            from: self.to,
            to: self.from,
            weight: -min,
        });
        upper.into_iter().chain(lower)
    }

    pub fn holds(&self, schedule: &[Time]) -> bool {
        self.edges()
            .all(|edge| schedule[edge.to] - schedule[edge.from] <= edge.weight)
    }
}

impl Network {
    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.assumptions.iter().chain(&self.requirements)
    }

    /// The link that ends at a contingent event.
    pub fn link(&self, event: EventId) -> Option<&Constraint> {
        match self.events[event].control {
            Control::Contingent { link } => Some(&self.assumptions[link]),
            _ => None,
        }
    }

    /// A link on a cycle of links, which a reader must refuse.
    pub fn link_cycle(&self) -> Option<&Constraint> {
        let mut reached_from = vec![None; self.events.len()];
        for first in 0..reached_from.len() {
            let mut node = first;
            while let (None, Some(link)) = (reached_from[node], self.link(node)) {
                reached_from[node] = Some(first);
                node = link.from;
                if reached_from[node] == Some(first) {
                    return Some(link);
                }
            }
        }
        None
    }

    /// The largest power of ten, at most 1, that divides every bound.
    pub fn resolution(&self) -> Time {
        let bounds = self
            .constraints()
            .flat_map(|constraint| [constraint.min, constraint.max]);
        bounds
            .flatten()
            .map(Time::resolution)
            .min()
            .unwrap_or(Time::ONE)
    }
}
