//! The network of a plan, for callers to read.

use super::{Constraint, EventId, ORIGIN};
use crate::plan::Plan;
use crate::time::Time;

/// A node of a temporal network, or the end of a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeRef(pub(crate) EventId);

impl NodeRef {
    /// Time 0.
    pub const ORIGIN: NodeRef = NodeRef(ORIGIN);

    /// Its position in [`Plan::nodes`].
    pub fn index(self) -> usize {
        self.0
    }
}

/// An event: the origin, a node of a temporal network, or the end of a token.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// The node's own name, or `TIMELINE.ID`.
    pub name: String,
    /// Whether the world decides when it happens.
    pub uncontrollable: bool,
}

/// A difference constraint: `min <= to - from <= max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The node that is subtracted.
    pub from: NodeRef,
    /// The node that it is subtracted from.
    pub to: NodeRef,
    /// `None` for no bound.
    pub min: Option<Time>,
    /// `None` for no bound.
    pub max: Option<Time>,
    /// Where it is written, from 1; 0 if nowhere.
    pub line: usize,
}

impl Difference {
    fn of(constraint: &Constraint) -> Difference {
        Difference {
            from: NodeRef(constraint.from),
            to: NodeRef(constraint.to),
            min: constraint.min,
            max: constraint.max,
            line: constraint.line,
        }
    }
}

impl Plan {
    /// The origin, and then the other nodes, or the end of each token timeline by timeline.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node> {
        self.network.events.iter().map(|event| Node {
            name: event.name(),
            uncontrollable: event.is_uncontrollable(),
        })
    }

    /// What the world keeps. In a temporal network, these are the contingent links.
    pub fn assumptions(&self) -> impl ExactSizeIterator<Item = Difference> {
        self.network.assumptions.iter().map(Difference::of)
    }

    /// What the controller must achieve. In a temporal network, these are the edges, and then
    /// that no controllable node precedes the origin.
    pub fn requirements(&self) -> impl ExactSizeIterator<Item = Difference> {
        self.network.requirements.iter().map(Difference::of)
    }
}
