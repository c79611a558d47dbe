//! Nodes whose distance from each other is fixed.

use super::{Edge, adjacency};
use crate::time::Time;

/// A label for each node, equal for two nodes exactly when they are rigidly tied.
///
/// These are the strongly connected components of the edges that bind in `solution`.
pub(crate) fn rigid_classes(edges: &[Edge], solution: &[Time]) -> Vec<usize> {
    let count = solution.len();
    let after_origin = (1..count).map(|from| Edge {
        from,
        to: 0,
        weight: Time::ZERO,
    });
    let tight: Vec<Edge> = edges
        .iter()
        .copied()
        .chain(after_origin)
        .filter(|edge| edge.slack(solution) == Time::ZERO)
        .collect();
    let mut unexplored = adjacency(count, &tight, |edge| edge.from);
    let mut seen = vec![false; count];
    let mut finished = Vec::with_capacity(count);
    for root in 0..count {
        if std::mem::replace(&mut seen[root], true) {
            continue;
        }
        let mut path = vec![root];
        while let Some(&node) = path.last() {
            match unexplored[node].pop().map(|index| tight[index].to) {
                Some(next) if !std::mem::replace(&mut seen[next], true) => path.push(next),
                Some(_) => {}
                None => finished.extend(path.pop()),
            }
        }
    }
    let incoming = adjacency(count, &tight, |edge| edge.to);
    let mut class = vec![usize::MAX; count];
    for &root in finished.iter().rev() {
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if class[node] == usize::MAX {
                class[node] = root;
                stack.extend(incoming[node].iter().map(|&index| tight[index].from));
            }
        }
    }
    class
}
