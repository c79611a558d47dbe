//! The strategy that propagation finds: each event happens as soon as its floors allow.

use rustc_hash::FxHashMap;

use super::links::{Link, Links};
use crate::decide::policy::{Moment, Policy, Rule, Wait};
use crate::plan::network::{Control, EventId, Network, ORIGIN, Schedule};
use crate::time::Time;

/// How many earlier events are visited from each floor to find the floors that it implies.
const ANCESTORS_TRIED: usize = 16;

/// An event comes at least `offset` after `source`, or when `unless` is seen if that is sooner.
#[derive(Clone, Copy, Debug)]
pub(super) struct Floor {
    pub source: EventId,
    /// The offset that holds however soon `unless` comes.
    pub certain: Time,
    offset: Time,
    unless: Option<u32>,
}

impl Floor {
    pub fn after(source: EventId, offset: Time) -> Floor {
        Floor {
            source,
            certain: offset,
            offset,
            unless: None,
        }
    }

    pub fn wait(end: EventId, link: &Link, offset: Time) -> Floor {
        Floor {
            source: link.start,
            certain: offset.min(link.min),
            offset,
            unless: (offset > link.min).then_some(end as u32),
        }
    }
}

/// Floors in the times at which events are seen. A link's end has the link's minimum as its floor.
pub(crate) struct Dispatch {
    pub(super) floors: Vec<Vec<Floor>>,
    /// Every event, after the sources of its floors.
    pub(super) order: Vec<EventId>,
    pub(super) links: Links,
    pub(super) delay: Time,
}

impl Dispatch {
    pub fn into_policy(mut self, network: &Network) -> Policy {
        self.drop_implied_floors();
        let controllable =
            |&event: &EventId| network.events[event].control == Control::Controllable;
        let events = (0..self.floors.len()).filter(controllable);
        Policy {
            delay: self.delay,
            rules: events.map(|event| self.rule(network, event)).collect(),
            stages: Vec::new(),
        }
    }

    fn rule(&self, network: &Network, event: EventId) -> Rule {
        let moment = |event, offset| Moment {
            event,
            offset: offset + network.lag(event, self.delay),
        };
        let (mut after, mut waits) = (Vec::new(), Vec::new());
        for floor in &self.floors[event] {
            match floor.unless {
                Some(unless) => waits.push(Wait {
                    until: moment(floor.source, floor.offset),
                    unless: unless as usize,
                }),
                None => after.push(moment(floor.source, floor.offset)),
            }
        }
        if after.is_empty() && waits.is_empty() {
            after.push(moment(ORIGIN, Time::ZERO));
        }
        Rule {
            first_of: Vec::new(),
            event,
            after,
            waits,
        }
    }

    /// A wait that lasts as long as its link can is a wait for the link's end.
    fn plainly(&self, floor: Floor) -> Floor {
        let end = floor.unless.map(|end| end as usize);
        let outlasts = |link: Link| link.max.is_none_or(|max| max <= floor.offset);
        match end.filter(|&end| self.links[end].is_some_and(outlasts)) {
            Some(end) => Floor::after(end, Time::ZERO),
            None => floor,
        }
    }

    /// Floors form no cycle, so two of them never both go on the strength of the other.
    fn drop_implied_floors(&mut self) {
        let mut earliest = vec![Time::ZERO; self.floors.len()];
        for &event in &self.order {
            for floor in &self.floors[event] {
                earliest[event] = earliest[event].max(earliest[floor.source] + floor.certain);
            }
        }
        for event in 0..self.floors.len() {
            let floors = self.floors[event].iter();
            let mut floors: Vec<Floor> = floors.map(|&floor| self.plainly(floor)).collect();
            floors.sort_unstable_by_key(|floor| (floor.source, floor.unless, -floor.offset));
            floors.dedup_by_key(|floor| (floor.source, floor.unless));
            if floors.len() > 1 {
                let implied = self.implied_offsets(&floors, &earliest);
                floors.retain(|floor| {
                    let follows_end = |end: u32| implied.contains_key(&(end as usize));
                    implied
                        .get(&floor.source)
                        .is_none_or(|&by| by < floor.offset)
                        && !floor.unless.is_some_and(follows_end)
                });
            }
            self.floors[event] = floors;
        }
    }

    /// How long after other events an event comes by way of the sources of its floors.
    fn implied_offsets(&self, floors: &[Floor], earliest: &[Time]) -> FxHashMap<EventId, Time> {
        let mut implied = FxHashMap::default();
        let mut note = |event, offset: Time| {
            let best = implied.entry(event).or_insert(offset);
            *best = offset.max(*best);
        };
        for floor in floors.iter().filter(|floor| floor.source != ORIGIN) {
            note(ORIGIN, earliest[floor.source] + floor.certain);
            let mut found = vec![(floor.source, floor.certain)];
            let mut next = 0;
            while let Some(&(event, offset)) = found.get(next) {
                let room = ANCESTORS_TRIED - found.len();
                for below in self.floors[event].iter().take(room) {
                    note(below.source, offset + below.certain);
                    found.push((below.source, offset + below.certain));
                }
                next += 1;
            }
        }
        implied
    }

    /// The real times when the world gives each link the length that `length` names for its end.
    pub fn play(&self, network: &Network, length: &[Time]) -> Schedule {
        let lag = |event| network.lag(event, self.delay);
        let mut times = vec![Time::ZERO; self.floors.len()];
        for &event in &self.order {
            let seen = |event: EventId| times[event] + lag(event);
            let lifted = |floor: &Floor| {
                let end = floor.unless.map(|end| end as usize);
                let sooner = end.map(|end| length[end] + lag(end) - lag(floor.source));
                seen(floor.source) + sooner.map_or(floor.offset, |at| at.min(floor.offset))
            };
            times[event] = match self.links[event] {
                Some(link) => times[link.start] + length[event],
                None => self.floors[event]
                    .iter()
                    .map(lifted)
                    .max()
                    .unwrap_or_default(),
            };
        }
        times
    }
}
