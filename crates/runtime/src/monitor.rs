//! Watches difference constraints as events happen, at a cost that ignores the history.

use alloc::vec;
use alloc::vec::Vec;

use crate::agenda::Agenda;
use crate::{EventId, Time};

/// What each event, by happening, asks of the others.
#[derive(Clone, Debug)]
pub struct Limits<T> {
    /// For each event, `(other, weight)`: the other happens at most `weight` later.
    pub from: Vec<Vec<(EventId, T)>>,
    /// Whether an event may be reported after one that it must not follow, at the same instant.
    pub may_trail: Vec<bool>,
}

impl<T: Time> Limits<T> {
    /// Each of `edges` is `(event, other, weight)`.
    pub fn new(
        edges: impl Iterator<Item = (EventId, EventId, T)>,
        may_trail: Vec<bool>,
    ) -> Limits<T> {
        let mut from = vec![Vec::new(); may_trail.len()];
        for (event, other, weight) in edges {
            from[event].push((other, weight));
        }
        Limits { from, may_trail }
    }
}

#[derive(Clone, Debug)]
pub struct Monitor<'a, T> {
    limits: &'a Limits<T>,
    /// Includes events that the reports so far force to be happening now.
    times: Vec<Option<T>>,
    /// Of the events not yet reported.
    deadlines: Agenda<T>,
    unchecked: Vec<EventId>,
}

impl<'a, T: Time> Monitor<'a, T> {
    pub fn new(limits: &'a Limits<T>) -> Monitor<'a, T> {
        Monitor {
            limits,
            times: vec![None; limits.from.len()],
            deadlines: Agenda::new(limits.from.len()),
            unchecked: Vec::new(),
        }
    }

    /// The latest time for the next report.
    pub fn deadline(&self) -> Option<T> {
        self.deadlines.first().map(|(time, _)| time)
    }

    /// Whether the limits still hold once it is `now` and these events have happened.
    pub fn admits(&mut self, now: T, events: &[EventId]) -> bool {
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
                if weight == T::default() {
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
