//! The bounds behind a "no".

use crate::plan::network::{Constraint, EventId, Network};
use crate::plan::stn::Edge;
use crate::time::Time;

/// One end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum End {
    /// The lower bound.
    Min,
    /// The upper bound.
    Max,
}

impl End {
    pub(crate) fn of(self, constraint: &Constraint) -> Option<Time> {
        match self {
            End::Min => constraint.min,
            End::Max => constraint.max,
        }
    }

    pub(crate) fn of_mut(self, constraint: &mut Constraint) -> &mut Option<Time> {
        match self {
            End::Min => &mut constraint.min,
            End::Max => &mut constraint.max,
        }
    }

    pub(crate) fn edge(self, constraint: &Constraint) -> Option<Edge> {
        let mut edges = constraint.edges();
        self.of(constraint).and_then(|_| match self {
            End::Max => edges.next(),
            End::Min => edges.last(),
        })
    }
}

/// One end of a constraint, by the constraint's index on its side.
pub(crate) type ConstraintEnd = (usize, End);

/// Every finite bound of some constraints, with its edge.
pub(super) fn bounds(
    constraints: &[Constraint],
) -> impl Iterator<Item = (ConstraintEnd, Edge)> + '_ {
    constraints
        .iter()
        .enumerate()
        .flat_map(|(index, constraint)| {
            [End::Max, End::Min]
                .into_iter()
                .filter_map(move |end| Some(((index, end), end.edge(constraint)?)))
        })
}

/// Requirements that cannot all be met, and the extremes of the world that see to it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Refutation {
    pub requirements: Vec<ConstraintEnd>,
    pub assumptions: Vec<ConstraintEnd>,
    /// How far below zero the bounds add up; `None` when an unbounded duration takes part.
    pub miss: Option<Time>,
}

impl Refutation {
    /// Records an extreme of `event - start`, which the assumption may state the other way round.
    pub(super) fn assume(&mut self, network: &Network, index: usize, event: EventId, end: End) {
        let forward = network.assumptions[index].to == event;
        let end = if forward == (end == End::Max) {
            End::Max
        } else {
            End::Min
        };
        self.assumptions.push((index, end));
    }

    pub(super) fn sorted(mut self) -> Refutation {
        for bounds in [&mut self.requirements, &mut self.assumptions] {
            bounds.sort_unstable();
            bounds.dedup();
        }
        self
    }

    /// The network with no other required bounds than these. Every index keeps its meaning.
    pub(super) fn alone(&self, network: &Network) -> Network {
        let mut part = network.clone();
        for constraint in &mut part.requirements {
            (constraint.min, constraint.max) = (None, None);
        }
        for &(index, end) in &self.requirements {
            *end.of_mut(&mut part.requirements[index]) = end.of(&network.requirements[index]);
        }
        part
    }

    pub fn size(&self) -> usize {
        self.requirements.len() + self.assumptions.len()
    }
}
