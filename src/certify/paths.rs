//! Shortest paths through bounds, by Dijkstra's method with the times of one play as potentials
//! (Johnson, 1977).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_verifier::{Bound, Event, Meter, Result};
use rustc_hash::FxHashMap;

/// Bounds that all hold at `times`.
pub(super) struct Graph {
    pub bounds: Vec<Bound>,
    outgoing: Vec<Vec<usize>>,
    times: Vec<i128>,
}

/// Shortest paths from one source.
#[derive(Default)]
pub(super) struct Tree {
    /// Each after its parent, the source first.
    pub order: Vec<Event>,
    /// The distance and the parent of each event reached.
    pub reached: FxHashMap<Event, (i128, Event)>,
}

/// What a search does with a path that is the shortest so far to its end.
pub(super) enum Turn {
    Follow,
    /// Keep it, and go no further that way.
    Keep,
    Drop,
    /// Keep it, and end the search.
    Finish,
}

impl Graph {
    pub fn new(bounds: Vec<Bound>, times: &[i128]) -> Graph {
        let mut outgoing = vec![Vec::new(); times.len()];
        for (index, bound) in bounds.iter().enumerate() {
            outgoing[bound.from].push(index);
        }
        Graph {
            bounds,
            outgoing,
            times: times.to_vec(),
        }
    }

    /// Paths from a source in this graph are paths to it in `self`.
    pub fn reversed(&self) -> Graph {
        let turned = |it: &Bound| Bound::new(it.to, it.from, it.max);
        let times: Vec<i128> = self.times.iter().map(|time| -time).collect();
        Graph::new(self.bounds.iter().map(turned).collect(), &times)
    }

    /// `turn` gets the index of a path's last bound, and the whole path as a bound.
    pub fn search(
        &self,
        source: Event,
        meter: &Meter,
        mut turn: impl FnMut(usize, Bound) -> Turn,
    ) -> Result<Tree> {
        let mut tree = Tree::default();
        tree.reached.insert(source, (0, source));
        let mut queue = BinaryHeap::from([Reverse((-self.times[source], source, true))]);
        while let Some(Reverse((slack, event, follows))) = queue.pop() {
            let (distance, _) = tree.reached[&event];
            if distance - self.times[event] < slack {
                continue;
            }
            tree.order.push(event);
            let outgoing = if follows {
                &self.outgoing[event][..]
            } else {
                &[]
            };
            meter.spend(8 * (1 + outgoing.len()))?;
            for &index in outgoing {
                let Bound { to, max, .. } = self.bounds[index];
                let length = distance + max;
                if (tree.reached.get(&to)).is_some_and(|&(known, _)| known <= length) {
                    continue;
                }
                let turn = turn(index, Bound::new(source, to, length));
                if !matches!(turn, Turn::Drop) {
                    tree.reached.insert(to, (length, event));
                    let follows = matches!(turn, Turn::Follow);
                    queue.push(Reverse((length - self.times[to], to, follows)));
                }
                if matches!(turn, Turn::Finish) {
                    return Ok(tree);
                }
            }
        }
        Ok(tree)
    }

    /// A path that implies `goal`, from its start to its end, and the bound that it gives. `may_use`
    /// gets the index of a bound, and what the rest of the path would then have to imply.
    pub fn path(
        &self,
        goal: Bound,
        meter: &Meter,
        may_use: impl Fn(usize, Bound) -> bool,
    ) -> Result<Option<(Vec<Event>, Bound)>> {
        let tree = self.search(goal.from, meter, |index, path| {
            let rest = Bound::new(path.to, goal.to, goal.max - path.max);
            if self.times[rest.to] - self.times[rest.from] > rest.max || !may_use(index, rest) {
                Turn::Drop
            } else if path.to == goal.to {
                Turn::Finish
            } else {
                Turn::Follow
            }
        })?;
        let found = tree.reached.get(&goal.to);
        Ok(found.map(|&(max, _)| (tree.path_to(goal.to), Bound { max, ..goal })))
    }
}

impl Tree {
    pub fn distance(&self, event: Event) -> Option<i128> {
        Some(self.reached.get(&event)?.0)
    }

    /// From the source to an event that was reached.
    pub fn path_to(&self, mut event: Event) -> Vec<Event> {
        let mut path = vec![event];
        while self.reached[&event].1 != event {
            event = self.reached[&event].1;
            path.push(event);
        }
        path.reverse();
        path
    }
}
