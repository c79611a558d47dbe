//! Arranges the played events in *lanes*: sequences that become one automaton each.
//!
//! A timeline is one lane, unless one of its tokens may end before the end of the one before it
//! has been seen.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use super::skeleton::{Since, Skeleton};
use crate::error::{Error, Result};
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub lane: usize,
    pub index: usize,
    /// The least time from the lane's first event to this one, by waits along the lane.
    pub distance: Time,
}

/// A set of events that holds a prefix of each lane, as the lengths of those prefixes.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Cut(Vec<u32>);

impl Cut {
    fn len(&self, lane: usize) -> usize {
        self.0.get(lane).map_or(0, |&length| length as usize)
    }

    pub fn has(&self, place: Place) -> bool {
        self.len(place.lane) > place.index
    }

    fn add(&mut self, place: Place) {
        self.0.resize(self.0.len().max(place.lane + 1), 0);
        self.0[place.lane] = self.0[place.lane].max(place.index as u32 + 1);
    }

    fn join(&mut self, other: &Cut) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(mine, &theirs)| *mine = theirs.max(*mine));
    }
}

pub(super) struct Lanes {
    pub lanes: Vec<Vec<EventId>>,
    /// The played events, each after all that it waits for.
    pub order: Vec<EventId>,
    places: Vec<Place>,
    /// By event: itself and what the guards put before it.
    pub awaited: Vec<Cut>,
    /// By event: itself and what comes before it as long as no deadline is missed.
    pub past: Vec<Cut>,
}

impl Lanes {
    pub fn new(seen: &Network, skeleton: &Skeleton, budget: &Budget) -> Result<Lanes> {
        let count = skeleton.parts.len();
        let mut lanes = Lanes {
            lanes: Vec::new(),
            order: skeleton.in_order(|event| skeleton.parts[event].played)?,
            places: vec![Place::default(); count],
            awaited: vec![Cut::default(); count],
            past: Vec::new(),
        };
        // The nodes of a temporal network have no timelines, and may share any lane.
        let mut of_timeline: FxHashMap<Option<&str>, Vec<usize>> = FxHashMap::default();
        for step in 0..lanes.order.len() {
            budget.check("laying out the game", step)?;
            let event = &seen.events[lanes.order[step]];
            let timeline = event.id.as_ref().map(|_| event.timeline.as_str());
            lanes.append(
                lanes.order[step],
                skeleton,
                of_timeline.entry(timeline).or_default(),
            );
        }
        lanes.past = lanes.awaited.clone();
        if skeleton.tight {
            lanes.add_order_by_time(skeleton, budget)?;
        }
        Ok(lanes)
    }

    pub fn place(&self, event: EventId) -> Place {
        self.places[event]
    }

    fn before(&self, waits: impl Iterator<Item = Since>) -> Cut {
        let mut cut = Cut::default();
        waits.for_each(|(event, _)| cut.join(&self.awaited[event]));
        cut
    }

    fn append(&mut self, event: EventId, skeleton: &Skeleton, candidates: &mut Vec<usize>) {
        let part = &skeleton.parts[event];
        let mut awaited = self.before(part.waits());
        // A lane must never hold the world back, so only the world's own waits count for its events.
        let ready = if part.controllable {
            awaited.clone()
        } else {
            self.before(part.assumed.waits.iter().copied())
        };
        let lane = candidates
            .iter()
            .copied()
            .find(|&lane| ready.len(lane) == self.lanes[lane].len())
            .unwrap_or_else(|| {
                self.lanes.push(Vec::new());
                candidates.push(self.lanes.len() - 1);
                self.lanes.len() - 1
            });
        let distance = self.lanes[lane].last().map_or(Time::ZERO, |&previous| {
            let wait = part
                .waits()
                .filter(|&(other, _)| other == previous)
                .map(|(_, time)| time)
                .max();
            self.places[previous].distance + wait.unwrap_or_default()
        });
        self.places[event] = Place {
            lane,
            index: self.lanes[lane].len(),
            distance,
        };
        self.lanes[lane].push(event);
        awaited.add(self.places[event]);
        self.awaited[event] = awaited;
    }

    /// The events from `start` on in its lane that may come within `time` of it, and the rest.
    pub fn split_after(&self, start: EventId, time: Time) -> (&[EventId], &[EventId]) {
        let place = self.places[start];
        let onward = &self.lanes[place.lane][place.index..];
        onward.split_at(
            onward.partition_point(|&event| self.places[event].distance - place.distance <= time),
        )
    }

    /// An event also comes before all that cannot happen until its deadline has passed.
    fn add_order_by_time(&mut self, skeleton: &Skeleton, budget: &Budget) -> Result<()> {
        let mut overtaken: Vec<Vec<EventId>> = vec![Vec::new(); self.places.len()];
        for (event, part) in skeleton.played() {
            for (start, time) in part.deadlines().filter(|&(start, _)| start != ORIGIN) {
                if let Some(&too_late) = self.split_after(start, time).1.first() {
                    overtaken[too_late].push(event);
                }
            }
        }
        for (step, &event) in self.order.iter().enumerate() {
            budget.check("laying out the game", step)?;
            let part = &skeleton.parts[event];
            let is_over = |&other: &EventId| {
                skeleton.parts[other]
                    .latest
                    .is_some_and(|latest| latest < part.earliest)
            };
            let over = self
                .lanes
                .iter()
                .filter_map(|lane| lane[..lane.partition_point(is_over)].last().copied());
            let mut past = std::mem::take(&mut self.past[event]);
            for other in part
                .waits()
                .map(|(other, _)| other)
                .chain(over)
                .chain(overtaken[event].iter().copied())
            {
                past.join(&self.past[other]);
            }
            self.past[event] = past;
        }
        Ok(())
    }

    /// Whether the events can have happened in no more than `most` combinations.
    pub fn has_at_most_states(&self, most: usize) -> bool {
        let start = Cut(vec![0; self.lanes.len()]);
        let (mut seen, mut open) = (FxHashSet::from_iter([start.clone()]), vec![start]);
        while let Some(cut) = open.pop() {
            for &event in self
                .lanes
                .iter()
                .enumerate()
                .filter_map(|(lane, events)| events.get(cut.len(lane)))
            {
                let mut next = cut.clone();
                next.add(self.places[event]);
                if self.past[event]
                    .0
                    .iter()
                    .zip(&next.0)
                    .all(|(needed, had)| needed <= had)
                    && seen.insert(next.clone())
                {
                    open.push(next);
                }
            }
            if seen.len() > most {
                return false;
            }
        }
        true
    }
}

impl Skeleton {
    /// The chosen events by earliest time, each after the chosen ones that it waits for.
    pub fn in_order(&self, chosen: impl Fn(EventId) -> bool) -> Result<Vec<EventId>> {
        let events = || (1..self.parts.len()).filter(|&event| chosen(event));
        let mut waiting_for = vec![Vec::new(); self.parts.len()];
        let mut unmet = vec![0_usize; self.parts.len()];
        for event in events() {
            for (other, _) in self.parts[event]
                .waits()
                .filter(|&(other, _)| other != ORIGIN && chosen(other))
            {
                waiting_for[other].push(event);
                unmet[event] += 1;
            }
        }
        let by_time = |event: EventId| Reverse((self.parts[event].earliest, event));
        let mut ready: BinaryHeap<_> = events()
            .filter(|&event| unmet[event] == 0)
            .map(by_time)
            .collect();
        let mut order = Vec::new();
        while let Some(Reverse((_, event))) = ready.pop() {
            order.push(event);
            for &other in &waiting_for[event] {
                unmet[other] -= 1;
                ready.extend((unmet[other] == 0).then(|| by_time(other)));
            }
        }
        if order.len() < events().count() {
            return Err(Error::undecided(
                "internal error: the game's events wait for each other",
            ));
        }
        Ok(order)
    }
}
