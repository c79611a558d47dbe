//! Which differences of times every instance of a plan keeps, with no table of all pairs.
//!
//! `to - from <= weight` is entailed when some path from `from` to `to` weighs no more. Three known
//! instances refute most of what is not entailed at once, and bound every distance from below, so
//! that a search for the path stays near its two ends. This is the shortest-path reading of a simple
//! temporal network (Dechter, Meiri and Pearl, 1991), with instances as the potentials.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use flextga_base::budget::Budget;

use super::{Constraint, EventId, Network, ORIGIN, Source};
use crate::error::Result;
use crate::plan::stn::{self, Edge, Solution};
use crate::time::{Interval, Time};

/// A search that visits more events than this leaves a shortcut for the next.
const LONG_SEARCH: usize = 32;

pub(crate) struct Entailment {
    /// The lightest edge to each neighbour, in order of neighbour.
    outgoing: Vec<Vec<(EventId, Time)>>,
    /// For each event, its time in the earliest instance, in one that spreads the slack, and in a
    /// late one.
    instances: Vec<[Time; 3]>,
    latest: Vec<Option<Time>>,
    sums: Vec<Sums>,
    shortcuts: Vec<Option<(EventId, Time)>>,
    distances: Vec<Option<Time>>,
    steps: usize,
}

/// The sums of the durations from the start of a timeline to an event.
#[derive(Clone, Copy, Default)]
struct Sums {
    first: EventId,
    least: Time,
    most: Time,
    unbounded: usize,
}

impl Entailment {
    /// Fails with constraints that contradict each other, if there is no instance.
    pub fn new(network: &Network, budget: &Budget) -> Result<Result<Entailment, Vec<Constraint>>> {
        let count = network.events.len();
        let (mut edges, sources): (Vec<Edge>, Vec<&Constraint>) = network
            .constraints()
            .flat_map(|constraint| constraint.edges().map(move |edge| (edge, constraint)))
            .unzip();
        let earliest = match stn::earliest(count, &edges, budget)? {
            Solution::Times(times) => times,
            Solution::Cycle(cycle) => {
                return Ok(Err(cycle.into_iter().map(|edge| *sources[edge]).collect()));
            }
        };
        edges.sort_unstable();
        edges.dedup_by_key(|edge| (edge.from, edge.to));
        let mut outgoing = vec![Vec::new(); count];
        for edge in edges.iter().filter(|edge| edge.to != ORIGIN) {
            outgoing[edge.from].push((edge.to, edge.weight));
        }
        let latest = stn::latest(&edges, &earliest);
        let [spread, late] = lower_bounds(&earliest, &latest);
        let (spread, late) = (above(&edges, spread, budget)?, above(&edges, late, budget)?);
        Ok(Ok(Entailment {
            outgoing,
            instances: (0..count)
                .map(|at| [earliest[at], spread[at], late[at]])
                .collect(),
            latest,
            sums: sums(network),
            shortcuts: vec![None; count],
            distances: vec![None; count],
            steps: 0,
        }))
    }

    /// The times at which the event happens in some instance.
    pub fn window(&self, event: EventId) -> Interval {
        Interval {
            min: self.instances[event][0],
            max: self.latest[event],
        }
    }

    /// A few schedules that are instances.
    pub fn samples(&self) -> [Vec<Time>; 3] {
        [0, 1, 2].map(|which| self.instances.iter().map(|times| times[which]).collect())
    }

    /// Whether the known instances keep the edge: necessary for `entails`, and quick.
    pub fn may_entail(&self, edge: Edge) -> bool {
        let (from, to) = (&self.instances[edge.from], &self.instances[edge.to]);
        (0..3).all(|which| to[which] - from[which] <= edge.weight)
    }

    pub fn entails(&mut self, edge: Edge, budget: &Budget) -> Result<bool> {
        if !self.may_entail(edge) {
            return Ok(false);
        }
        if edge.from == edge.to || self.through_origin(edge) {
            return Ok(true);
        }
        if edge.from == ORIGIN || edge.to == ORIGIN {
            return Ok(false);
        }
        let mut visited = Vec::new();
        let found = self.search(edge, &mut visited, budget);
        for &event in &visited {
            self.distances[event] = None;
        }
        let found = found?;
        if visited.len() > LONG_SEARCH && found.is_some() {
            self.shortcuts[edge.from] = found.map(|distance| (edge.to, distance));
        }
        Ok(found.is_some())
    }

    fn through_origin(&self, edge: Edge) -> bool {
        let earliest = self.instances[edge.from][0];
        self.latest[edge.to].is_some_and(|latest| latest - earliest <= edge.weight)
    }

    /// The weight of a path that proves `goal` and avoids the origin. Goes breadth first, because
    /// the path is usually short while the events at no cost from `from` are many. Once that has
    /// revisited events too often, goes by least slack, as Dijkstra's algorithm does.
    fn search(
        &mut self,
        goal: Edge,
        visited: &mut Vec<EventId>,
        budget: &Budget,
    ) -> Result<Option<Time>> {
        let finish = |this: &Entailment, event, distance: Time| {
            let total = this.last_step(event, goal.to).map(|step| distance + step);
            total.filter(|&total| total <= goal.weight)
        };
        if let Some(total) = finish(self, goal.from, Time::ZERO) {
            return Ok(Some(total));
        }
        self.distances[goal.from] = Some(Time::ZERO);
        visited.push(goal.from);
        let mut queue = VecDeque::from([(goal.from, Time::ZERO)]);
        let mut heap = BinaryHeap::new();
        let (mut expanded, mut by_slack) = (0, false);
        loop {
            by_slack |= expanded > 2 * visited.len();
            let next = if by_slack {
                let slack = |(event, distance): (EventId, Time)| {
                    Reverse((distance - self.instances[event][0], event, distance))
                };
                heap.extend(queue.drain(..).map(slack));
                heap.pop()
                    .map(|Reverse((_, event, distance))| (event, distance))
            } else {
                queue.pop_front()
            };
            let Some((event, distance)) = next else {
                return Ok(None);
            };
            if self.distances[event] != Some(distance) {
                continue;
            }
            expanded += 1;
            self.steps += 1;
            if self.steps.is_multiple_of(1024) {
                budget.check("matching rules", self.steps)?;
            }
            for &(next, step) in self.shortcuts[event].iter().chain(&self.outgoing[event]) {
                let distance = distance + step;
                let so_far = Edge {
                    to: next,
                    weight: distance,
                    ..goal
                };
                let rest = Edge {
                    from: next,
                    weight: goal.weight - distance,
                    ..goal
                };
                if self.distances[next].is_some_and(|known| known <= distance)
                    || self.through_origin(so_far)
                    || !self.may_entail(rest)
                {
                    continue;
                }
                if let Some(total) = finish(self, next, distance) {
                    return Ok(Some(total));
                }
                if self.distances[next].replace(distance).is_none() {
                    visited.push(next);
                }
                queue.push_back((next, distance));
            }
        }
    }

    /// The lighter of the direct edge and the way along a shared timeline.
    fn last_step(&self, from: EventId, to: EventId) -> Option<Time> {
        let edges = &self.outgoing[from];
        let direct = edges.binary_search_by_key(&to, |edge| edge.0).ok();
        let (a, b) = (self.sums[from], self.sums[to]);
        let along = match (a.first == b.first && a.first != ORIGIN, from < to) {
            (false, _) => None,
            (true, false) => Some(b.least - a.least),
            (true, true) => (a.unbounded == b.unbounded).then_some(b.most - a.most),
        };
        direct.map(|at| edges[at].1).into_iter().chain(along).min()
    }
}

/// Times to stay above, within each event's window: ones that use up the slack little by little,
/// and ones that use all of it.
fn lower_bounds(earliest: &[Time], latest: &[Option<Time>]) -> [Vec<Time>; 2] {
    let far = Time::ONE.times(1_000_000_000_000);
    let mut order: Vec<EventId> = (0..earliest.len()).collect();
    order.sort_by_key(|&event| earliest[event]);
    let (mut spread, mut late) = (earliest.to_vec(), earliest.to_vec());
    for (rank, &event) in order.iter().enumerate() {
        late[event] = latest[event].unwrap_or(earliest[event] + far);
        let share = (late[event] - earliest[event]).atoms() / order.len() as i128;
        spread[event] += Time::from_atoms(share * rank as i128);
    }
    [spread, late]
}

/// The earliest instance with no event below its lower bound.
fn above(edges: &[Edge], least: Vec<Time>, budget: &Budget) -> Result<Vec<Time>> {
    let raised = least.iter().enumerate().map(|(from, &time)| Edge {
        from,
        to: ORIGIN,
        weight: -time,
    });
    let edges: Vec<Edge> = raised.chain(edges.iter().copied()).collect();
    match stn::earliest(least.len(), &edges, budget)? {
        Solution::Times(times) => Ok(times),
        Solution::Cycle(_) => unreachable!("the latest times are above every lower bound"),
    }
}

fn sums(network: &Network) -> Vec<Sums> {
    let mut durations: Vec<&Constraint> = network
        .constraints()
        .filter(|constraint| constraint.source == Source::Duration)
        .collect();
    durations.sort_unstable_by_key(|duration| duration.to);
    let mut sums = vec![Sums::default(); network.events.len()];
    for duration in durations {
        let before = sums[duration.from];
        sums[duration.to] = Sums {
            first: if duration.from == ORIGIN {
                duration.to
            } else {
                before.first
            },
            least: before.least + duration.min.unwrap_or_default(),
            most: before.most + duration.max.unwrap_or_default(),
            unbounded: before.unbounded + usize::from(duration.max.is_none()),
        };
    }
    sums
}
