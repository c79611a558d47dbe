//! Rewrites a network so that it can be executed by looking only at neighbours.
//!
//! Call an edge a *wait* if its weight is at most zero, and a *deadline* otherwise. A network is
//! dispatchable when each shortest path has a *vee* of the same length: waits, then deadlines.
//! That holds once every deadline followed by a wait has a vee that is no longer. Closing under
//! this one rule, and never through the origin, keeps the result sparse on long plans.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::{Edge, latest};
use crate::error::Result;
use crate::time::Time;

/// Nodes that a search for a vee may visit from each end. Giving up only keeps a redundant edge.
const SEARCH_LIMIT: usize = 200;

/// An equivalent dispatchable network with few edges. `earliest` is the least solution.
pub(crate) fn dispatchable(
    edges: &[Edge],
    earliest: &[Time],
    budget: &Budget,
) -> Result<Vec<Edge>> {
    let mut graph = Graph {
        earliest,
        latest: latest(edges, earliest),
        waits: vec![Vec::new(); earliest.len()],
        deadlines: vec![Vec::new(); earliest.len()],
    };
    // By slack, so that the pieces of a path are settled no later than the path.
    let by_slack =
        |edge: Edge| Reverse((edge.slack(earliest), edge.weight.max(-edge.weight), edge));
    let mut candidates: BinaryHeap<_> = edges.iter().copied().map(by_slack).collect();
    let mut settled: FxHashMap<(usize, usize), Time> = FxHashMap::default();
    let mut kept = Vec::new();
    while let Some(Reverse((_, _, edge))) = candidates.pop() {
        if edge.from == edge.to
            || edge.from == 0
            || edge.to == 0
            || settled.contains_key(&(edge.from, edge.to))
        {
            continue;
        }
        budget.check("tightening bounds", settled.len())?;
        settled.insert((edge.from, edge.to), edge.weight);
        if graph.has_vee(edge) {
            continue;
        }
        let join = |deadline: &Edge, wait: &Edge| {
            by_slack(Edge {
                from: deadline.from,
                to: wait.to,
                weight: deadline.weight + wait.weight,
            })
        };
        if edge.weight > Time::ZERO {
            candidates.extend(graph.waits[edge.to].iter().map(|wait| join(&edge, wait)));
        } else {
            candidates.extend(
                graph.deadlines[edge.from]
                    .iter()
                    .map(|deadline| join(deadline, &edge)),
            );
        }
        graph.list_of(edge).push(edge);
        kept.push(edge);
    }
    // Pieces with equal slack may have arrived after the edge that they imply.
    for &edge in kept.iter().rev() {
        budget.check("dropping implied bounds", kept.len())?;
        graph.list_of(edge).retain(|other| *other != edge);
        if !graph.has_vee(edge) {
            graph.list_of(edge).push(edge);
        }
    }
    Ok(graph.with_windows())
}

/// The edges that do not touch the origin; the windows stand for those that do.
struct Graph<'a> {
    earliest: &'a [Time],
    latest: Vec<Option<Time>>,
    /// By `from`.
    waits: Vec<Vec<Edge>>,
    /// By `to`.
    deadlines: Vec<Vec<Edge>>,
}

impl Graph<'_> {
    fn list_of(&mut self, edge: Edge) -> &mut Vec<Edge> {
        if edge.weight > Time::ZERO {
            &mut self.deadlines[edge.to]
        } else {
            &mut self.waits[edge.from]
        }
    }

    fn has_vee(&self, edge: Edge) -> bool {
        if self.latest[edge.to]
            .is_some_and(|latest| latest - self.earliest[edge.from] <= edge.weight)
        {
            return true;
        }
        let slack = edge.slack(self.earliest);
        let down = self.search(edge.from, slack, &self.waits, |wait| wait.to);
        let up = self.search(edge.to, slack, &self.deadlines, |deadline| deadline.from);
        up.iter()
            .any(|(node, &rest)| down.get(node).is_some_and(|&first| first + rest <= slack))
    }

    /// The slack of the best path to each nearby node, where it is at most `most`.
    fn search(
        &self,
        start: usize,
        most: Time,
        lists: &[Vec<Edge>],
        far_end: fn(&Edge) -> usize,
    ) -> FxHashMap<usize, Time> {
        let mut found = FxHashMap::default();
        let mut heap = BinaryHeap::from([Reverse((0, Time::ZERO, start))]);
        while let Some(Reverse((hops, slack, node))) = heap.pop() {
            if found.get(&node).is_some_and(|&best| best <= slack) {
                continue;
            }
            found.insert(node, slack);
            if found.len() >= SEARCH_LIMIT {
                break;
            }
            for edge in &lists[node] {
                let total = slack + edge.slack(self.earliest);
                if total <= most {
                    heap.push(Reverse((hops + 1, total, far_end(edge))));
                }
            }
        }
        found
    }

    /// Adds the bounds on the origin that no neighbour passes on.
    fn with_windows(self) -> Vec<Edge> {
        let mut edges = Vec::new();
        for node in 1..self.earliest.len() {
            let (waits, deadlines) = (&self.waits[node], &self.deadlines[node]);
            // A wait of zero may lie on a cycle, where each node would rely on the next.
            let pushed = waits.iter().any(|wait| {
                wait.slack(self.earliest) == Time::ZERO
                    && (wait.weight < Time::ZERO || wait.to < node)
            });
            if !pushed {
                edges.push(Edge {
                    from: node,
                    to: 0,
                    weight: -self.earliest[node],
                });
            }
            let inherited = |latest| {
                deadlines.iter().any(|edge| {
                    self.latest[edge.from].is_some_and(|from| from + edge.weight <= latest)
                })
            };
            if let Some(latest) = self.latest[node].filter(|&latest| !inherited(latest)) {
                edges.push(Edge {
                    from: 0,
                    to: node,
                    weight: latest,
                });
            }
            edges.extend(waits.iter().chain(deadlines));
        }
        edges
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::stn::{Solution, earliest};

    fn distances(count: usize, edges: &[Edge]) -> Vec<Vec<Option<Time>>> {
        let mut table = vec![vec![None; count]; count];
        let relax =
            |cell: &mut Option<Time>, new: Time| *cell = Some(cell.map_or(new, |old| old.min(new)));
        (0..count).for_each(|node| table[node][node] = Some(Time::ZERO));
        edges
            .iter()
            .for_each(|edge| relax(&mut table[edge.from][edge.to], edge.weight));
        for via in 0..count {
            for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
                if let (Some(first), Some(second)) = (table[from][via], table[via][to]) {
                    relax(&mut table[from][to], first + second);
                }
            }
        }
        table
    }

    #[test]
    fn every_shortest_path_has_a_vee() {
        let mut random = fastrand::Rng::with_seed(1);
        let (budget, mut consistent) = (Budget::unlimited(), 0);
        for _ in 0..4000 {
            let count = random.usize(2..8);
            let mut edges: Vec<Edge> = (1..count)
                .map(|from| Edge {
                    from,
                    to: 0,
                    weight: Time::ZERO,
                })
                .collect();
            for _ in 0..random.usize(..2 * count) {
                let (from, to) = (random.usize(..count), random.usize(..count));
                edges.push(Edge {
                    from,
                    to,
                    weight: random.i32(-3..6).into(),
                });
            }
            let exact = distances(count, &edges);
            let times = match earliest(count, &edges, &budget).unwrap() {
                Solution::Times(times) => times,
                Solution::Cycle(cycle) => {
                    assert!(
                        cycle
                            .iter()
                            .fold(Time::ZERO, |sum, &edge| sum + edges[edge].weight)
                            < Time::ZERO
                    );
                    continue;
                }
            };
            consistent += 1;
            let result = dispatchable(&edges, &times, &budget).unwrap();
            // A deadline of zero on the origin counts as a deadline.
            let (waits, deadlines): (Vec<Edge>, Vec<Edge>) = result
                .iter()
                .partition(|edge| edge.weight <= Time::ZERO && edge.from != 0);
            let (down, up) = (distances(count, &waits), distances(count, &deadlines));
            for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
                let vee = (0..count)
                    .filter_map(|via| Some(down[from][via]? + up[via][to]?))
                    .min();
                assert_eq!(vee, exact[from][to], "{from} to {to} in {edges:?}");
            }
        }
        assert!(consistent > 1000);
    }
}
