//! Rewrites a network so that it can be executed by looking only at neighbours.
//!
//! Call an edge a *wait* if its weight is at most zero, and a *deadline* otherwise. A network is
//! dispatchable (Muscettola, Morris and Tsamardinos, 1998) when each shortest path has a *vee-path*
//! of the same length: waits, then deadlines (Morris, 2016). That holds once every deadline followed
//! by a wait has a vee-path that is no longer. Closing under this one rule, and never through the
//! origin, keeps the result sparse on long plans.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Edge, latest};
use crate::error::Result;
use crate::time::Time;

/// Nodes that a search for a vee-path may visit from each end. Giving up only keeps a redundant edge.
const SEARCH_LIMIT: usize = 200;

/// An equivalent dispatchable network with few edges. `earliest` is the least solution.
pub(crate) fn dispatchable(
    edges: &[Edge],
    earliest: &[Time],
    budget: &Budget,
) -> Result<Vec<Edge>> {
    let mut graph = Graph::new(edges, earliest);
    let kept = graph.close(edges, budget)?;
    // Pieces with equal slack may have arrived after the edge that they imply.
    for (step, &edge) in kept.iter().rev().enumerate() {
        budget.check("dropping implied bounds", step)?;
        graph.list_of(edge).retain(|other| *other != edge);
        if !matches!(graph.vee_path(edge), Found::Waits | Found::VeePath) {
            graph.list_of(edge).push(edge);
        }
    }
    Ok(graph.with_windows())
}

/// The edges that do not touch the origin; the windows stand for those that do.
///
/// Paths are measured by their slack in `earliest`, which no edge makes smaller.
struct Graph<'a> {
    earliest: &'a [Time],
    latest: Vec<Option<Time>>,
    /// By `from`.
    waits: Vec<Vec<Edge>>,
    /// By `to`.
    deadlines: Vec<Vec<Edge>>,
    forward: Search,
    backward: Search,
}

/// A path that is no longer than a given edge.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Found {
    Waits,
    VeePath,
    Nothing,
    GaveUp,
}

impl<'a> Graph<'a> {
    fn new(edges: &[Edge], earliest: &'a [Time]) -> Graph<'a> {
        Graph {
            earliest,
            latest: latest(edges, earliest),
            waits: vec![Vec::new(); earliest.len()],
            deadlines: vec![Vec::new(); earliest.len()],
            forward: Search::new(earliest.len()),
            backward: Search::new(earliest.len()),
        }
    }

    fn list_of(&mut self, edge: Edge) -> &mut Vec<Edge> {
        if edge.weight > Time::ZERO {
            &mut self.deadlines[edge.to]
        } else {
            &mut self.waits[edge.from]
        }
    }

    /// Whether the edge says more than the windows of its ends do.
    fn exceeds_windows(&self, edge: &Edge) -> bool {
        edge.from != edge.to
            && edge.from != 0
            && edge.to != 0
            && self.latest[edge.to].is_none_or(|to| to - self.earliest[edge.from] > edge.weight)
    }

    /// Adds the edges, and each deadline joined to a wait, unless a vee-path implies them already.
    /// Goes by slack, so that the pieces of a path are settled no later than the path.
    fn close(&mut self, edges: &[Edge], budget: &Budget) -> Result<Vec<Edge>> {
        let earliest = self.earliest;
        let by_slack =
            |edge: Edge| Reverse((edge.slack(earliest), edge.weight.max(-edge.weight), edge));
        let needed = edges.iter().filter(|edge| self.exceeds_windows(edge));
        let mut candidates: BinaryHeap<_> = needed.copied().map(by_slack).collect();
        let mut settled = FxHashSet::default();
        let mut shortcuts = Shortcuts::new(earliest.len());
        let mut kept = Vec::new();
        while let Some(Reverse((slack, _, edge))) = candidates.pop() {
            budget.check("tightening bounds", settled.len())?;
            if !settled.insert((edge.from, edge.to)) {
                continue;
            }
            let found = match self.vee_path(edge) {
                Found::GaveUp if shortcuts.imply(edge, &mut self.backward, earliest) => {
                    Found::Waits
                }
                found => found,
            };
            if found == Found::Waits {
                shortcuts.slack.insert((edge.from, edge.to), slack);
            }
            if matches!(found, Found::Waits | Found::VeePath) {
                continue;
            }
            let join = |deadline: &Edge, wait: &Edge| {
                let joined = Edge {
                    from: deadline.from,
                    to: wait.to,
                    weight: deadline.weight + wait.weight,
                };
                self.exceeds_windows(&joined).then(|| by_slack(joined))
            };
            if edge.weight > Time::ZERO {
                let waits = self.waits[edge.to].iter();
                candidates.extend(waits.filter_map(|wait| join(&edge, wait)));
            } else {
                let deadlines = self.deadlines[edge.from].iter();
                candidates.extend(deadlines.filter_map(|deadline| join(deadline, &edge)));
                shortcuts.waits_for[edge.to].push(edge);
                shortcuts.slack.insert((edge.from, edge.to), slack);
            }
            self.list_of(edge).push(edge);
            kept.push(edge);
        }
        Ok(kept)
    }

    /// Searches back along deadlines from the edge's end, then on along waits from its start.
    fn vee_path(&mut self, edge: Edge) -> Found {
        let (earliest, most) = (self.earliest, edge.slack(self.earliest));
        let (waits, deadlines) = (&self.waits, &self.deadlines);
        let back = |node: usize| (deadlines[node].iter()).map(|it| (it.from, it.slack(earliest)));
        self.backward.run(edge.to, most, back, |_, _| false);
        let backward = &self.backward;
        // Waits lead only to earlier nodes, so those before all that was found are of no use.
        let soonest = backward.visited.iter().map(|&node| earliest[node]).min();
        let on = |node: usize| {
            let useful = waits[node].iter();
            let useful = useful.filter(move |wait| Some(earliest[wait.to]) >= soonest);
            useful.map(|wait| (wait.to, wait.slack(earliest)))
        };
        let meets = |node: usize, slack| backward.slack[node].is_some_and(|it| slack + it <= most);
        match self.forward.run(edge.from, most, on, meets) {
            Some(node) if node == edge.to => Found::Waits,
            Some(_) => Found::VeePath,
            None if self.forward.visited.len() < SEARCH_LIMIT => Found::Nothing,
            None => Found::GaveUp,
        }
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

/// The paths of waits that are known so far. A node that waits for every node of a long chain is
/// far from most of them, but each is near the one that was settled before it.
struct Shortcuts {
    /// By first and last node.
    slack: FxHashMap<(usize, usize), Time>,
    /// The kept waits, by `to`.
    waits_for: Vec<Vec<Edge>>,
}

impl Shortcuts {
    fn new(count: usize) -> Shortcuts {
        Shortcuts {
            slack: FxHashMap::default(),
            waits_for: vec![Vec::new(); count],
        }
    }

    /// Whether a known path, and a few waits after it, are no longer than the edge.
    fn imply(&self, edge: Edge, search: &mut Search, earliest: &[Time]) -> bool {
        let most = edge.slack(earliest);
        let back = |node: usize| {
            let waits = self.waits_for[node].iter();
            waits.map(|wait| (wait.from, wait.slack(earliest)))
        };
        let meets = |node, rest| {
            let known = self.slack.get(&(edge.from, node));
            known.is_some_and(|&first| first + rest <= most)
        };
        search.run(edge.to, most, back, meets).is_some()
    }
}

/// A breadth-first search of at most [`SEARCH_LIMIT`] nodes, whose tables are used again.
struct Search {
    /// The least slack of a path that was found to each node.
    slack: Vec<Option<Time>>,
    visited: Vec<usize>,
    queue: VecDeque<(usize, Time)>,
}

impl Search {
    fn new(count: usize) -> Search {
        Search {
            slack: vec![None; count],
            visited: Vec::new(),
            queue: VecDeque::new(),
        }
    }

    /// Follows paths of at most `most` slack, until one ends at a node that `is_sought`.
    fn run<Steps: Iterator<Item = (usize, Time)>>(
        &mut self,
        start: usize,
        most: Time,
        steps_from: impl Fn(usize) -> Steps,
        is_sought: impl Fn(usize, Time) -> bool,
    ) -> Option<usize> {
        (self.visited.drain(..)).for_each(|node| self.slack[node] = None);
        self.queue.clear();
        self.reach(start, Time::ZERO);
        if is_sought(start, Time::ZERO) {
            return Some(start);
        }
        while let Some((node, slack)) = self.queue.pop_front() {
            if self.slack[node] != Some(slack) {
                continue;
            }
            for (next, step) in steps_from(node) {
                let total = slack + step;
                if total > most || self.slack[next].is_some_and(|best| best <= total) {
                    continue;
                }
                if is_sought(next, total) {
                    return Some(next);
                }
                self.reach(next, total);
                if self.visited.len() >= SEARCH_LIMIT {
                    return None;
                }
            }
        }
        None
    }

    fn reach(&mut self, node: usize, slack: Time) {
        if self.slack[node].replace(slack).is_none() {
            self.visited.push(node);
        }
        self.queue.push_back((node, slack));
    }
}

#[cfg(test)]
mod tests {
    use flextga_base::testing::seeded;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::plan::stn::{Solution, earliest};

    fn edge(from: usize, to: usize, weight: i32) -> Edge {
        let weight = weight.into();
        Edge { from, to, weight }
    }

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

    /// Nodes that follow the origin, and edges that a hidden schedule keeps.
    fn consistent_network() -> impl Strategy<Value = (usize, Vec<Edge>)> {
        let pairs = vec((0..8_usize, 0..8_usize, 0..4), 0..16);
        (vec(0..5, 1..7), pairs).prop_map(|(mut times, pairs)| {
            times.insert(0, 0);
            let count = times.len();
            let kept = pairs.into_iter().map(|(from, to, slack)| {
                let (from, to) = (from % count, to % count);
                edge(from, to, times[to] - times[from] + slack)
            });
            let after_origin = (1..count).map(|from| edge(from, 0, 0));
            (count, kept.chain(after_origin).collect())
        })
    }

    fn made_dispatchable(count: usize, edges: &[Edge]) -> Vec<Edge> {
        let budget = Budget::unlimited();
        let Solution::Times(times) = earliest(count, edges, &budget).unwrap() else {
            panic!("the network is consistent");
        };
        dispatchable(edges, &times, &budget).unwrap()
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn every_shortest_path_has_a_vee_path((count, edges) in consistent_network()) {
            let exact = distances(count, &edges);
            // A deadline of zero on the origin counts as a deadline.
            let (waits, deadlines): (Vec<Edge>, Vec<Edge>) = made_dispatchable(count, &edges)
                .iter()
                .partition(|edge| edge.weight <= Time::ZERO && edge.from != 0);
            let (down, up) = (distances(count, &waits), distances(count, &deadlines));
            for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
                let vee = (0..count).filter_map(|via| Some(down[from][via]? + up[via][to]?));
                prop_assert_eq!(vee.min(), exact[from][to], "{} to {}", from, to);
            }
        }

        #[test]
        fn a_network_has_times_or_a_negative_cycle(edges in vec((0..6_usize, 0..6_usize, -3..6), 0..12)) {
            let edges: Vec<Edge> = edges.into_iter().map(|(a, b, w)| edge(a, b, w)).collect();
            match earliest(6, &edges, &Budget::unlimited())? {
                Solution::Times(times) => {
                    prop_assert!(edges.iter().all(|edge| edge.slack(&times) >= Time::ZERO));
                }
                Solution::Cycle(cycle) => {
                    let length = cycle.iter().fold(Time::ZERO, |sum, &it| sum + edges[it].weight);
                    prop_assert!(length < Time::ZERO);
                }
            }
        }
    }

    #[test]
    fn a_node_that_waits_for_a_whole_chain_keeps_only_the_waits_that_matter() {
        let last = 5 * SEARCH_LIMIT;
        let chain = (1..last).map(|node| edge(node, node - 1, -1));
        let mut edges: Vec<Edge> = chain.chain((1..last).map(|to| edge(last, to, 0))).collect();
        edges.push(edge(last, 1, -5000));
        let mut kept = made_dispatchable(last + 1, &edges);
        kept.retain(|edge| edge.from == last);
        kept.sort();
        assert_eq!(kept, [edge(last, 1, -5000), edge(last, last - 1, 0)]);
    }
}
