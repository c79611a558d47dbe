//! How long after an external event the first of some moments can come.
//!
//! The timings of an observation are closed under maxima, so one timing puts every event as far
//! after `from` as any timing does. Hence `min(event + offset) - from` is at most, and can be,
//! `min(d(from, event) + offset)`, where `d` is the shortest path in the observation.

use std::collections::VecDeque;

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::observation::Observation;
use crate::decide::policy::Moment;
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// A search for one moment that makes another needless visits this many events for each pair.
const VISITS_PER_PAIR: usize = 16;
const MOST_PAIRS_EACH: usize = 16;

/// A backward search from some moments, breadth first (Bellman, Ford and Moore), which can be
/// resumed. Each label is the length of a real path, so an unfinished search gives upper bounds.
pub(super) struct Distances<'a> {
    observation: &'a Observation<'a>,
    /// The latest time of the first moment. It stands for every path through the origin.
    latest: Option<Time>,
    /// The shortest distance found, and the position of the first moment that has it.
    labels: FxHashMap<EventId, (Time, usize)>,
    queue: VecDeque<(EventId, (Time, usize))>,
}

impl<'a> Distances<'a> {
    pub fn to(observation: &'a Observation, moments: &[Moment]) -> Distances<'a> {
        let latest = |moment| latest_of(observation, moment);
        let mut distances = Distances {
            observation,
            latest: moments.iter().filter_map(latest).min(),
            labels: FxHashMap::default(),
            queue: VecDeque::new(),
        };
        for (position, moment) in moments.iter().enumerate() {
            distances.relax(moment.event, (moment.offset, position));
        }
        distances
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
    pub fn within(&mut self, from: EventId, limit: Time, budget: &Budget) -> Result<bool> {
        let mut visits = 0_usize;
        while !self.seen_within(from, limit) {
            if !self.visit() {
                return Ok(false);
            }
            visits += 1;
            if visits.is_multiple_of(64) {
                budget.check("measuring the observation", visits)?;
            }
        }
        Ok(true)
    }

    fn visit(&mut self) -> bool {
        let Some((event, label)) = self.queue.pop_front() else {
            return false;
        };
        if event != ORIGIN && self.labels.get(&event) == Some(&label) {
            for edge in self.observation.edges_into(event) {
                let distance = label.0 + edge.weight;
                // Otherwise the way through the origin is as short, from here and from beyond.
                let soonest = self.observation.earliest[edge.from] + distance;
                if self.latest.is_none_or(|latest| soonest < latest) {
                    self.relax(edge.from, (distance, label.1));
                }
            }
        }
        true
    }

    fn relax(&mut self, event: EventId, label: (Time, usize)) {
        if self.labels.get(&event).is_none_or(|&known| label < known) {
            self.labels.insert(event, label);
            self.queue.push_back((event, label));
        }
    }
}

fn latest_of(observation: &Observation, moment: &Moment) -> Option<Time> {
    Some(observation.latest[moment.event]? + moment.offset)
}

/// Some of the items, whose first moment is in every timing the first of all.
///
/// An item goes only for one that stays, or for one that comes strictly sooner, or for one that
/// comes no later and is listed before it. So no two go on the strength of each other.
pub(super) fn needed<T>(
    observation: &Observation,
    mut items: Vec<T>,
    moment: impl Fn(&T) -> Moment,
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
        let mut distances = Distances::to(observation, related);
        distances.explore(VISITS_PER_PAIR * related.len() * related.len().min(MOST_PAIRS_EACH));
        let is_own = |(at, it): (usize, &Moment)| distances.labels[&it.event].1 == at;
        stays.extend(related.iter().enumerate().map(is_own));
    }
    let mut stays = stays.into_iter();
    items.retain(|_| stays.next() == Some(true));
    items
}
