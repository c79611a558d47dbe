//! Earliest and latest times.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use flextga_base::budget::Budget;

use super::{Edge, adjacency};
use crate::error::Result;
use crate::time::Time;

#[derive(Clone, Debug)]
pub(crate) enum Solution {
    /// The earliest time of each node; together they satisfy every edge.
    Times(Vec<Time>),
    /// Indices of edges whose weights sum to less than zero, in path order. Where the path starts
    /// at the origin and does not return, the rule that nothing precedes the origin closes it.
    Cycle(Vec<usize>),
}

/// A node that pushes more others than this is scanned only when no other node is waiting. One that
/// is bounded by every node of a long chain would otherwise be scanned again for each of them.
const HUB_DEGREE: usize = 64;

/// Bellman-Ford with Tarjan's subtree disassembly, which stays near linear on long plans.
pub(crate) fn earliest(count: usize, edges: &[Edge], budget: &Budget) -> Result<Solution> {
    let pushes = adjacency(count, edges, |edge| edge.to);
    let mut times = vec![Time::ZERO; count];
    let mut pushed_by: Vec<Option<usize>> = vec![None; count];
    let mut tree = Tree::star(count);
    let mut queue: VecDeque<usize> = (0..count).collect();
    let mut queued = vec![true; count];
    let mut hubs = VecDeque::new();
    let mut steps = 0;
    loop {
        if queue.is_empty() {
            std::mem::swap(&mut queue, &mut hubs);
        }
        let Some(node) = queue.pop_front() else {
            return Ok(Solution::Times(times));
        };
        queued[node] = false;
        steps += 1;
        if steps % 1024 == 0 || pushes[node].len() > HUB_DEGREE {
            budget.check("finding shortest paths", steps)?;
        }
        if !tree.attached[node] {
            continue;
        }
        for &index in &pushes[node] {
            let Edge {
                from: pushed,
                weight,
                ..
            } = edges[index];
            let time = times[node] - weight;
            if time <= times[pushed] {
                continue;
            }
            if pushed == 0 || tree.detach(pushed, node) {
                let mut cycle = vec![index];
                let mut at = node;
                while let Some(edge) = pushed_by[at].filter(|_| at != pushed) {
                    cycle.push(edge);
                    at = edges[edge].to;
                }
                return Ok(Solution::Cycle(cycle));
            }
            times[pushed] = time;
            pushed_by[pushed] = Some(index);
            tree.attach(pushed, node);
            if !std::mem::replace(&mut queued[pushed], true) {
                match pushes[pushed].len() > HUB_DEGREE {
                    true => hubs.push_back(pushed),
                    false => queue.push_back(pushed),
                }
            }
        }
    }
}

/// The tree of longest pushes from the origin, as a circular list in preorder.
struct Tree {
    next: Vec<usize>,
    previous: Vec<usize>,
    depth: Vec<usize>,
    attached: Vec<bool>,
}

impl Tree {
    fn star(count: usize) -> Tree {
        Tree {
            next: (0..count).map(|node| (node + 1) % count).collect(),
            previous: (0..count).map(|node| (node + count - 1) % count).collect(),
            depth: (0..count).map(|node| node.min(1)).collect(),
            attached: vec![true; count],
        }
    }

    /// Removes `root` with its descendants, and tells whether `sought` was among them.
    fn detach(&mut self, root: usize, sought: usize) -> bool {
        if !self.attached[root] {
            return false;
        }
        let mut node = root;
        loop {
            if node == sought {
                return true;
            }
            self.attached[node] = false;
            node = self.next[node];
            if self.depth[node] <= self.depth[root] {
                break;
            }
        }
        let before = self.previous[root];
        self.next[before] = node;
        self.previous[node] = before;
        false
    }

    fn attach(&mut self, node: usize, parent: usize) {
        let after = self.next[parent];
        (self.next[parent], self.previous[node]) = (node, parent);
        (self.next[node], self.previous[after]) = (after, node);
        self.depth[node] = self.depth[parent] + 1;
        self.attached[node] = true;
    }
}

/// The latest time of each node, if it has one. `solution` satisfies every edge.
pub(crate) fn latest(edges: &[Edge], solution: &[Time]) -> Vec<Option<Time>> {
    let outgoing = adjacency(solution.len(), edges, |edge| edge.from);
    let mut latest = vec![None; solution.len()];
    let mut heap = BinaryHeap::from([Reverse((Time::ZERO, 0))]);
    while let Some(Reverse((slack, node))) = heap.pop() {
        if latest[node].is_some() {
            continue;
        }
        latest[node] = Some(solution[node] + slack);
        for edge in outgoing[node].iter().map(|&index| edges[index]) {
            if latest[edge.to].is_none() {
                heap.push(Reverse((slack + edge.slack(solution), edge.to)));
            }
        }
    }
    latest
}
