//! What has been reported, what the policy has been told, and what is commanded.

use alloc::vec;
use alloc::vec::Vec;

use super::Program;
use crate::index::Role;
use crate::player::{Batch, Player};
use crate::{EventId, Time};

/// An event is *booked* once the policy has a time for it. A command is booked whole, as soon as
/// any part of it is known to be carried out.
#[derive(Clone, Debug)]
pub(super) struct Ledger<'a, T> {
    pub program: Program<'a, T>,
    pub player: Player<'a, T>,
    pub reported: Vec<Option<T>>,
    pub unreported: usize,
    pub now: T,
    /// The first command that is not booked.
    pub next: Option<Batch<T>>,
    /// Commanded events that are booked but not reported, by booked time.
    owed: Vec<EventId>,
    /// How many external events and contingent durations have started, and how many of them are
    /// booked. The end of a duration may be booked before its start, at the same instant.
    started: usize,
    observed: usize,
}

impl<'a, T: Time> Ledger<'a, T> {
    pub fn new(program: Program<'a, T>) -> Ledger<'a, T> {
        let roles = &program.index.roles;
        let external = roles
            .iter()
            .filter(|it| matches!(it, Role::External { .. }));
        Ledger {
            program,
            player: Player::new(program.policy, program.index),
            reported: vec![None; roles.len()],
            unreported: roles.len(),
            now: T::default(),
            next: None,
            owed: Vec::new(),
            started: external.count(),
            observed: 0,
        }
    }

    pub fn role(&self, event: EventId) -> Role {
        self.program.index.roles[event]
    }

    pub fn is_controllable(&self, event: EventId) -> bool {
        self.role(event) == Role::Controllable
    }

    pub fn booked(&self, event: EventId) -> Option<T> {
        self.player.times[event]
    }

    pub fn is_next(&self, event: EventId) -> bool {
        (self.next.as_ref()).is_some_and(|next| next.events.binary_search(&event).is_ok())
    }

    /// The rest of a command that was reported in part, or else the next one.
    pub fn command(&self) -> Option<(T, &[EventId])> {
        let Some(&first) = self.owed.first() else {
            return self.next.as_ref().map(|next| (next.at, &next.events[..]));
        };
        let at = self.booked(first)?;
        let length = (self.owed).partition_point(|&event| self.booked(event) == Some(at));
        Some((at, &self.owed[..length]))
    }

    /// Books the next command, and returns its events.
    pub fn book_next(&mut self) -> Vec<EventId> {
        let Some(batch) = self.next.take() else {
            return Vec::new();
        };
        self.player.carry_out(&batch);
        let links = |&event: &EventId| self.program.index.links[event];
        self.started += batch.events.iter().map(links).sum::<usize>();
        self.owed.extend(&batch.events);
        let times = &self.player.times;
        self.owed
            .sort_unstable_by_key(|&event| (times[event], event));
        batch.events
    }

    /// Books the origin or an event of the world, which voids the next command.
    pub fn book_observed(&mut self, event: EventId, time: T) {
        debug_assert!(!self.is_controllable(event));
        self.next = None;
        self.player.observe(event, time);
        self.started += self.program.index.links[event];
        self.observed += usize::from(self.role(event) != Role::Origin);
    }

    pub fn note_report(&mut self, time: T, events: &[EventId]) {
        self.now = self.now.max(time);
        self.unreported -= events.len();
        for &event in events {
            self.reported[event] = Some(time);
        }
    }

    /// Asks the policy for its next command. The policy need not be right past `valid_until`, by
    /// when it counts on having heard from the world.
    pub fn look_ahead(&mut self, valid_until: Option<T>) {
        self.owed.retain(|&event| self.reported[event].is_none());
        let next = self.player.look_ahead();
        self.next = next.filter(|next| valid_until.is_none_or(|limit| next.at <= limit));
    }

    /// Whether events are left that neither a command nor the world will bring about.
    pub fn is_stuck(&self) -> bool {
        self.command().is_none() && self.unreported > 0 && self.started == self.observed
    }
}
