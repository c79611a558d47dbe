//! Watches difference constraints as events happen, at a cost that ignores the history.

use super::agenda::Agenda;
use crate::plan::network::{EventId, Network, World};
use crate::plan::stn::Edge;
use crate::time::Time;

/// What each event, by happening, asks of the others.
#[derive(Clone, Debug)]
pub(super) struct Limits {
    /// For each event, `(other, weight)`: the other happens at most `weight` later.
    pub from: Vec<Vec<(EventId, Time)>>,
    /// Whether an event may be reported after one that it must not follow, at the same instant.
    pub may_trail: Vec<bool>,
}

impl Limits {
    /// Broken as soon as no timing that keeps the assumptions is left.
    pub fn of_world(network: &Network, world: &World) -> Limits {
        let ties = world.same_as.iter().enumerate().flat_map(|(one, &other)| {
            [(one, other), (other, one)].map(|(from, to)| Edge {
                from,
                to,
                weight: Time::ZERO,
            })
        });
        let edges = world.waits.iter().chain(&world.deadlines).copied();
        let may_trail = network.events.iter().map(|event| event.is_uncontrollable());
        Limits::new(
            edges.chain(ties.filter(|tie| tie.from != tie.to)),
            may_trail.collect(),
        )
    }

    pub fn of_requirements(network: &Network) -> Limits {
        let edges = network.requirements.iter().flat_map(|bound| bound.edges());
        Limits::new(edges, vec![true; network.events.len()])
    }

    fn new(edges: impl Iterator<Item = Edge>, may_trail: Vec<bool>) -> Limits {
        let mut from = vec![Vec::new(); may_trail.len()];
        for edge in edges {
            from[edge.from].push((edge.to, edge.weight));
        }
        Limits { from, may_trail }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Monitor<'a> {
    limits: &'a Limits,
    /// Includes events that the reports so far force to be happening now.
    times: Vec<Option<Time>>,
    /// Of the events not yet reported.
    deadlines: Agenda,
    unchecked: Vec<EventId>,
}

impl<'a> Monitor<'a> {
    pub fn new(limits: &'a Limits) -> Monitor<'a> {
        Monitor {
            limits,
            times: vec![None; limits.from.len()],
            deadlines: Agenda::new(limits.from.len()),
            unchecked: Vec::new(),
        }
    }

    /// The latest time for the next report.
    pub fn deadline(&self) -> Option<Time> {
        self.deadlines.first().map(|(time, _)| time)
    }

    /// Whether the limits still hold once it is `now` and these events have happened.
    pub fn admits(&mut self, now: Time, events: &[EventId]) -> bool {
        if self.deadline().is_some_and(|deadline| deadline < now) {
            return false;
        }
        for &event in events {
            self.deadlines.set(event, None);
            if self.times[event].replace(now).is_none() {
                self.unchecked.push(event);
            }
        }
        while let Some(event) = self.unchecked.pop() {
            for &(other, weight) in &self.limits.from[event] {
                if self.times[other].unwrap_or(now) > now + weight {
                    return false;
                }
                if self.times[other].is_some() {
                    continue;
                }
                self.deadlines.advance(other, now + weight);
                if weight == Time::ZERO {
                    if !self.limits.may_trail[other] {
                        return false;
                    }
                    self.times[other] = Some(now);
                    self.unchecked.push(other);
                }
            }
        }
        true
    }
}
