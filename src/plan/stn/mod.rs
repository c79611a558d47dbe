//! Shortest-path algorithms on simple temporal networks. Nothing here knows who controls what.
//!
//! Node 0 is the origin, and no node precedes it.

mod dispatchable;
mod paths;
mod rigid;

pub(crate) use dispatchable::dispatchable;
pub(crate) use paths::{Solution, earliest, latest};
pub(crate) use rigid::rigid_classes;

use crate::time::Time;

/// `to - from <= weight`.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    pub weight: Time,
}

impl Edge {
    /// How far the edge is from binding in a solution; never negative.
    pub fn slack(&self, solution: &[Time]) -> Time {
        self.weight + solution[self.from] - solution[self.to]
    }
}

/// For each node, the indices of the edges that `end` assigns to it.
pub(crate) fn adjacency(
    count: usize,
    edges: &[Edge],
    end: impl Fn(&Edge) -> usize,
) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); count];
    for (index, edge) in edges.iter().enumerate() {
        lists[end(edge)].push(index);
    }
    lists
}
