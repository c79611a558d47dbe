//! The network that the game plays: some of the plan's events, with waits and deadlines between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_base::components::components;
use flextga_games::model::LARGEST_CONSTANT;

use crate::error::{Error, Result};
use crate::plan::network::{Control, EventId, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::Time;

/// A time after another event.
pub(crate) type Since = (EventId, Time);

/// The bounds on one event that one side keeps, in a form that a clock can check.
#[derive(Clone, Debug, Default)]
pub(crate) struct LocalBounds {
    /// It follows each of these events, by at least this long. Waits form no cycle.
    pub waits: Vec<Since>,
    /// Once one of these events has happened, it happens within this long, unless it already has.
    pub deadlines: Vec<Since>,
}

#[derive(Clone, Debug)]
pub(crate) struct Timepoint {
    pub control: Control,
    /// Whether it has a move in the game. A controllable event without one happens as soon as its
    /// required waits are over. Only then may a wait be negative: it is over when its event is
    /// seen, or when the first of the deadlines falls due.
    pub in_game: bool,
    pub assumed: LocalBounds,
    pub required: LocalBounds,
    /// With `latest`, a window that it keeps in every play that the controller wins.
    pub earliest: Time,
    pub latest: Option<Time>,
}

/// Why the game is lost before it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contradiction {
    /// The plan has no schedule. Only its durations are kept.
    InPlan,
    /// What elimination left has no schedule.
    AfterElimination,
}

/// A network that is dynamically controllable, with instant reaction, exactly when the plan is.
pub(crate) struct ReducedNetwork {
    /// By event. The bounds of an event in the game name only such events and the origin.
    pub events: Vec<Timepoint>,
    /// The events that were contracted or eliminated, in that order. The bounds of each name only
    /// events later in this list, or not in it.
    pub removed: Vec<EventId>,
    pub contradiction: Option<Contradiction>,
    /// Whether breaking any implied deadline also breaks a listed one, no later.
    pub dispatchable: bool,
}

impl Timepoint {
    pub fn is_controllable(&self) -> bool {
        self.control == Control::Controllable
    }

    /// Whether nothing that the controller does can move it.
    pub fn is_external(&self) -> bool {
        matches!(self.control, Control::External | Control::Origin)
    }

    /// The start of a contingent event's link.
    pub fn activation(&self) -> Option<EventId> {
        let is_contingent = matches!(self.control, Control::Contingent { .. });
        let link = self.assumed.waits.first().filter(|_| is_contingent);
        link.map(|&(start, _)| start)
    }

    /// The events from which the world's bounds on it are measured, once for each bound.
    pub fn causes(&self) -> impl Iterator<Item = EventId> {
        let bounds = self.assumed.waits.iter().chain(&self.assumed.deadlines);
        bounds.map(|&(start, _)| start)
    }

    pub fn waits(&self) -> impl Iterator<Item = Since> {
        (self.assumed.waits.iter().chain(&self.required.waits)).copied()
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Since> {
        let (assumed, required) = (&self.assumed.deadlines, &self.required.deadlines);
        assumed.iter().chain(required).copied()
    }
}

impl ReducedNetwork {
    pub fn in_game(&self) -> impl Iterator<Item = (EventId, &Timepoint)> {
        (self.events.iter().enumerate()).filter(|(_, point)| point.in_game)
    }

    /// The assumptions about the events in the game.
    pub fn assumed_edges(&self) -> impl Iterator<Item = Edge> {
        let edge = |from, to, weight| Edge { from, to, weight };
        self.in_game().flat_map(move |(event, point)| {
            let (waits, deadlines) = (point.assumed.waits.iter(), point.assumed.deadlines.iter());
            let waits = waits.map(move |&(start, time)| edge(event, start, -time));
            waits.chain(deadlines.map(move |&(start, time)| edge(start, event, time)))
        })
    }

    /// For each event, the first that its bounds and the `further` edges join it to. The origin
    /// joins nothing.
    pub fn components(&self, further: &[Edge]) -> Vec<EventId> {
        let listed = self.in_game().flat_map(|(event, point)| {
            (point.waits().chain(point.deadlines())).map(move |(other, _)| (event, other))
        });
        let pairs = listed.chain(further.iter().map(|edge| (edge.from, edge.to)));
        let pairs = pairs.filter(|&(one, other)| one != ORIGIN && other != ORIGIN);
        components(self.events.len(), pairs)
    }

    /// The times in the bounds of the game, none of which is negative.
    pub fn constants(&self) -> impl Iterator<Item = Time> {
        self.in_game()
            .flat_map(|(_, point)| point.waits().chain(point.deadlines()))
            .map(|(_, time)| time)
    }

    /// A time of which every constant is a multiple, by at most `LARGEST_CONSTANT`: the plan's own
    /// resolution if that serves, else their greatest common divisor.
    pub fn unit(&self, resolution: Time) -> Result<Time> {
        let largest = self.constants().max().unwrap_or_default();
        let fits = |unit: Time| largest.atoms() / unit.atoms() <= LARGEST_CONSTANT.into();
        if fits(resolution) {
            return Ok(resolution);
        }
        let gcd = |mut one: i128, mut other: i128| {
            while other != 0 {
                (one, other) = (other, one % other);
            }
            one
        };
        let common = Time::from_atoms(self.constants().map(Time::atoms).fold(0, gcd));
        if fits(common) {
            return Ok(common);
        }
        Err(Error::undecided(format!(
            "the game's clocks count at most {LARGEST_CONSTANT} steps, and these bounds reach {largest} in steps of {common}; \
             round the bounds, or use `--engine native`"
        )))
    }

    /// The chosen events by earliest time, each after the chosen ones that it waits for.
    pub fn topological_order(&self, chosen: impl Fn(EventId) -> bool) -> Result<Vec<EventId>> {
        let events = || (1..self.events.len()).filter(|&event| chosen(event));
        let mut waiting_for = vec![Vec::new(); self.events.len()];
        let mut unmet = vec![0_usize; self.events.len()];
        for event in events() {
            let waits = self.events[event].waits();
            for (other, _) in waits.filter(|&(other, _)| other != ORIGIN && chosen(other)) {
                waiting_for[other].push(event);
                unmet[event] += 1;
            }
        }
        let by_time = |event: EventId| Reverse((self.events[event].earliest, event));
        let ready = events().filter(|&event| unmet[event] == 0);
        let mut ready: BinaryHeap<_> = ready.map(by_time).collect();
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
