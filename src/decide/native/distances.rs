//! How long after an external event the first of some moments can come.
//!
//! The timings of an observation are closed under maxima, so one timing puts every event as far
//! after `from` as any timing does. Hence `min(event + offset) - from` is at most, and can be,
//! `min(d(from, event) + offset)`, where `d` is the shortest path in the observation.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::effort::Effort;
use super::observation::Observation;
use crate::decide::policy::Moment;
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// A visit follows this many edges, so that an event with many does not hold up the search.
const EDGES_PER_VISIT: usize = 8;

/// Visits for each of some moments that are enough to relate those of neighbouring events.
pub(super) const FEW_VISITS: usize = 6;

/// The shortest distance found, and the position of the first moment that has it.
type Label = (Time, usize);

/// A backward search from some moments, breadth first (Bellman, Ford and Moore), which can be
/// resumed. Each label is the length of a real path, so an unfinished search gives upper bounds.
pub(super) struct Distances<'a> {
    observation: &'a Observation<'a>,
    /// The latest time of the first moment. It stands for every path through the origin.
    latest: Option<Time>,
    /// With a solution of the observation as potentials, labels beyond these are of no interest.
    radius: Radius,
    labels: FxHashMap<EventId, Label>,
    /// With how many of the event's edges have been followed.
    queue: VecDeque<(EventId, Label, usize)>,
    effort: &'a Effort<'a>,
}

/// Bounds on an event's earliest and latest time plus its distance. Neither sum falls along a path.
#[derive(Clone, Copy, Default)]
struct Radius {
    earliest: Option<Time>,
    latest: Option<Time>,
}

impl<'a> Distances<'a> {
    pub fn to(observation: &'a Observation, moments: &[Moment], effort: &'a Effort) -> Self {
        let latest = |moment| latest_of(observation, moment);
        let mut distances = Distances {
            observation,
            latest: moments.iter().filter_map(latest).min(),
            radius: Radius::default(),
            labels: FxHashMap::default(),
            queue: VecDeque::new(),
            effort,
        };
        for (position, moment) in moments.iter().enumerate() {
            distances.relax(moment.event, (moment.offset, position));
        }
        distances
    }

    /// Gives up the paths that cannot show the first moment to come by one of `goals`.
    pub fn towards(mut self, goals: &[Moment]) -> Self {
        let earliest = |goal: &Moment| self.observation.earliest[goal.event] + goal.offset;
        let latest = |goal| latest_of(self.observation, goal);
        let are_bounded = goals.iter().all(|goal| latest(goal).is_some());
        self.radius = Radius {
            earliest: goals.iter().map(earliest).max(),
            latest: goals
                .iter()
                .filter_map(latest)
                .max()
                .filter(|_| are_bounded),
        };
        self
    }

    /// Goes on for a few visits.
    pub fn explore(&mut self, visits: usize) {
        for _ in 0..visits {
            if !self.visit() {
                break;
            }
        }
    }

    /// Whether the paths found so far put the first moment at most `limit` after `from`.
    pub fn seen_within(&self, from: EventId, limit: Time) -> bool {
        let earliest = self.observation.earliest[from];
        self.latest.is_some_and(|latest| latest - earliest <= limit)
            || self.labels.get(&from).is_some_and(|it| it.0 <= limit)
    }

    /// Whether the first moment is at most `limit` after `from` in every timing. This is exact.
    pub fn within(&mut self, from: EventId, limit: Time) -> Result<bool> {
        while !self.seen_within(from, limit) {
            if !self.visit() {
                return Ok(false);
            }
            self.effort.step("measuring the observation")?;
        }
        Ok(true)
    }

    fn visit(&mut self) -> bool {
        let Some((event, label, followed)) = self.queue.pop_front() else {
            return false;
        };
        if event == ORIGIN || self.labels.get(&event) != Some(&label) {
            return true;
        }
        let mut edges = self.observation.edges_into(event, followed);
        for edge in edges.by_ref().take(EDGES_PER_VISIT) {
            self.effort.spend(1);
            let distance = label.0 + edge.weight;
            if self.matters(edge.from, distance) {
                self.relax(edge.from, (distance, label.1));
            }
        }
        if edges.next().is_some() {
            (self.queue).push_back((event, label, followed + EDGES_PER_VISIT));
        }
        true
    }

    fn matters(&self, event: EventId, distance: Time) -> bool {
        let soonest = self.observation.earliest[event] + distance;
        let last = self.observation.latest[event].map(|latest| latest + distance);
        // From `self.latest` on, the way through the origin is as short, here and beyond.
        self.latest.is_none_or(|latest| soonest < latest)
            && self.radius.earliest.is_none_or(|radius| soonest <= radius)
            && (self.radius.latest).is_none_or(|radius| last.is_some_and(|last| last <= radius))
    }

    fn relax(&mut self, event: EventId, label: Label) {
        if self.labels.get(&event).is_none_or(|&known| label < known) {
            self.labels.insert(event, label);
            self.queue.push_back((event, label, 0));
        }
    }
}

fn latest_of(observation: &Observation, moment: &Moment) -> Option<Time> {
    Some(observation.latest[moment.event]? + moment.offset)
}

/// Some of the items, whose first moment is in every timing the first of all.
///
/// An item goes only for one that stays, or for one that comes strictly sooner, or for one that
/// comes no later and is listed before it. So no two go on the strength of each other. The search
/// for such pairs makes `visits` for each item.
pub(super) fn needed<T>(
    observation: &Observation,
    mut items: Vec<T>,
    moment: impl Fn(&T) -> Moment,
    visits: usize,
    effort: &Effort,
) -> Vec<T> {
    let latest = |(at, item)| Some((latest_of(observation, &moment(item))?, at));
    if let Some((latest, first)) = items.iter().enumerate().filter_map(latest).min() {
        let soonest = |it: Moment| observation.earliest[it.event] + it.offset;
        let mut positions = 0..;
        items.retain(|item| positions.next() == Some(first) || soonest(moment(item)) < latest);
    }
    let component = |moment: &Moment| observation.component[moment.event];
    items.sort_by_key(|item| {
        let moment = moment(item);
        (component(&moment), observation.earliest[moment.event])
    });
    let moments: Vec<Moment> = items.iter().map(moment).collect();
    let mut stays = Vec::with_capacity(moments.len());
    for related in moments.chunk_by(|one, other| component(one) == component(other)) {
        if let [_] = related {
            stays.push(true);
            continue;
        }
        let mut distances = Distances::to(observation, related, effort).towards(related);
        distances.explore(visits * related.len());
        let is_own = |(at, it): (usize, &Moment)| distances.labels[&it.event].1 == at;
        stays.extend(related.iter().enumerate().map(is_own));
    }
    let mut stays = stays.into_iter();
    items.retain(|_| stays.next() == Some(true));
    items
}
