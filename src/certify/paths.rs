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
        let mut queue = BinaryHeap::from([Reverse((-self.times[source], source))]);
        while let Some(Reverse((slack, event))) = queue.pop() {
            let (distance, _) = tree.reached[&event];
            if distance - self.times[event] < slack {
                continue;
            }
            tree.order.push(event);
            let outgoing = &self.outgoing[event];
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
                    queue.push(Reverse((length - self.times[to], to)));
                }
                if matches!(turn, Turn::Finish) {
                    return Ok(tree);
                }
            }
        }
        Ok(tree)
    }

    /// The bounds from `source` to each stop that has a shortest path with no other stop on it.
    /// Together these imply every distance between stops. Paths that are `needless` are not followed.
    pub fn to_next_stops(
        &self,
        source: Event,
        meter: &Meter,
        is_stop: impl Fn(Event) -> bool,
        needless: impl Fn(Bound) -> bool,
    ) -> Result<Vec<Bound>> {
        // A label is a length, and whether the path has passed a stop. Those that have are followed
        // only to displace those that have not, so the search ends when none of the latter is open.
        let mut labels = FxHashMap::from_iter([(source, (0, false))]);
        let mut queue = BinaryHeap::from([Reverse((-self.times[source], false, source))]);
        let (mut open, mut bounds) = (1, Vec::new());
        while open > 0
            && let Some(Reverse((slack, has_passed, event))) = queue.pop()
        {
            let distance = slack + self.times[event];
            if labels[&event] != (distance, has_passed) {
                continue;
            }
            let stops = event != source && is_stop(event);
            if !has_passed {
                open -= 1;
                bounds.extend(stops.then(|| Bound::new(source, event, distance)));
            }
            meter.spend(8 * (1 + self.outgoing[event].len()))?;
            for &index in &self.outgoing[event] {
                let Bound { to, max, .. } = self.bounds[index];
                let label = (distance + max, has_passed || stops);
                if labels.get(&to).is_some_and(|&known| known <= label)
                    || needless(Bound::new(source, to, label.0))
                {
                    continue;
                }
                let displaced = labels.insert(to, label);
                open += usize::from(!label.1);
                open -= usize::from(displaced.is_some_and(|it| !it.1));
                queue.push(Reverse((label.0 - self.times[to], label.1, to)));
            }
        }
        Ok(bounds)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_is_left_out_only_if_the_way_through_another_is_shorter() {
        // From 0, the stop 3 is reached through the stop 1, or around it through 2.
        let next_stops = |around| {
            let bounds = [(0, 1, 1), (1, 3, 1), (0, 2, 1), (2, 3, around)];
            let bounds = bounds.map(|(from, to, max)| Bound::new(from, to, max));
            let graph = Graph::new(bounds.to_vec(), &[0; 4]);
            let found = graph.to_next_stops(0, &Meter::new(&|| true), |it| it != 2, |_| false);
            Vec::from_iter(found.unwrap().iter().map(|it| (it.to, it.max)))
        };
        assert_eq!(next_stops(2), [(1, 1)]);
        assert_eq!(next_stops(1), [(1, 1), (3, 2)]);
    }
}
