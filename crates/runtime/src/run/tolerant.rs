//! Execution on ideal time, for commands that take effect late and reports that arrive late.
//!
//! A command is booked at the time for which it was given, a contingent end at its booked start
//! plus its measured length, and an external end as measured. The *lateness* of an event, its
//! measured time less its booked one, is then its command's, its start's, or zero.
//!
//! Invariant: the booked times are a play of the policy in a world that keeps the assumptions.
//! While no command is later than the tolerance, every lateness lies between zero and the
//! tolerance, so no difference of two times is off by more. docs/soundness/tolerance.md has the rest.

use alloc::vec::Vec;

use super::ledger::Ledger;
use super::{Breach, Fault, Program};
use crate::agenda::Agenda;
use crate::index::Role;
use crate::{EventId, Time};

#[derive(Clone, Debug)]
pub(super) struct Tolerant<T> {
    tolerance: T,
    /// How far out of order a report may be.
    disorder: T,
    /// The latest booked time that the assumptions leave each event of the world.
    assumed: Agenda<T>,
    /// The latest measured time that the requirements leave each event.
    required: Agenda<T>,
    /// Events of the world that were reported before one that they follow.
    held: Vec<EventId>,
    /// The time of the standing command, and from when it could be carried out.
    issued: Option<(T, T)>,
}

impl<T: Time> Tolerant<T> {
    pub fn new(program: Program<'_, T>, tolerance: T) -> Tolerant<T> {
        let count = program.index.roles.len();
        Tolerant {
            tolerance,
            disorder: program.policy.delay.max(tolerance),
            assumed: Agenda::new(count),
            required: Agenda::new(count),
            held: Vec::new(),
            issued: None,
        }
    }

    pub fn report(
        &mut self,
        ledger: &mut Ledger<'_, T>,
        time: T,
        events: &[EventId],
    ) -> Result<(), Fault> {
        if time + self.disorder < ledger.now {
            return Err(Breach::Backwards.into());
        }
        ledger.note_report(time, events);
        // The executive followed the standing command, whatever else it saw at that time.
        if events.iter().any(|&event| ledger.is_next(event)) {
            self.book_next(ledger);
        }
        (self.held).extend(events.iter().filter(|&&it| !ledger.is_controllable(it)));
        self.book_held(ledger)?;
        for &event in events {
            if ledger.is_controllable(event) {
                self.book_commanded(ledger, event, time)?;
            }
        }
        self.decide(ledger);
        self.check_silence(ledger)?;
        self.check_requirements(ledger, time, events)?;
        if ledger.is_stuck() && self.held.is_empty() && self.assumed.first().is_none() {
            return Err(Breach::NoAnswer.into());
        }
        Ok(())
    }

    fn book_next(&mut self, ledger: &mut Ledger<'_, T>) {
        for event in ledger.book_next() {
            self.start_deadlines(ledger, event);
        }
    }

    fn start_deadlines(&mut self, ledger: &Ledger<'_, T>, event: EventId) {
        self.assumed.set(event, None);
        for &(other, weight) in &ledger.program.assumed.from[event] {
            if let (Some(time), None) = (ledger.booked(event), ledger.booked(other)) {
                self.assumed.advance(other, time + weight);
            }
        }
    }

    /// A report may overtake that of an earlier command, which is then booked too.
    fn book_commanded(
        &mut self,
        ledger: &mut Ledger<'_, T>,
        event: EventId,
        time: T,
    ) -> Result<(), Fault> {
        let booked = loop {
            if let Some(booked) = ledger.booked(event) {
                break booked;
            }
            ledger.look_ahead(self.valid_until(ledger));
            if (ledger.next.as_ref()).is_none_or(|next| next.at > time + self.tolerance) {
                return Err(Breach::Command.by(event));
            }
            self.book_next(ledger);
            self.book_held(ledger)?;
        };
        let possible = self.issued.map_or(booked, |(_, from)| from.max(booked));
        if time + self.tolerance < booked || time > possible + self.tolerance {
            return Err(Breach::Command.by(event));
        }
        Ok(())
    }

    /// Books each held event whose predecessors are all booked and reported.
    fn book_held(&mut self, ledger: &mut Ledger<'_, T>) -> Result<(), Fault> {
        loop {
            let held = core::mem::take(&mut self.held);
            for &event in &held {
                match self.ideal_time(ledger, event)? {
                    Some(time) => {
                        ledger.book_observed(event, time);
                        self.start_deadlines(ledger, event);
                    }
                    None => self.held.push(event),
                }
            }
            if self.held.len() == held.len() {
                return Ok(());
            }
        }
    }

    /// The time to book, brought within the assumptions if it is no more than the tolerance
    /// outside them; `None` while a predecessor is missing.
    fn ideal_time(&self, ledger: &Ledger<'_, T>, event: EventId) -> Result<Option<T>, Fault> {
        let mut earliest = T::default();
        for &(other, weight) in &ledger.program.assumed.from[event] {
            let follows = weight <= T::default() && anchor(ledger, other) != Some(event);
            match ledger.booked(other) {
                Some(time) if ledger.reported[other].is_some() => {
                    earliest = earliest.max(time - weight);
                }
                _ if follows => return Ok(None),
                _ => {}
            }
        }
        let inherited = inherited_lateness(ledger, event).unwrap_or_default();
        let measured = ledger.reported[event].unwrap_or_default() - inherited;
        let allowed = measured.max(earliest);
        let allowed = (self.assumed.get(event)).map_or(allowed, |latest| allowed.min(latest));
        if allowed < earliest || (allowed - measured).max(measured - allowed) > self.tolerance {
            return Err(Breach::Assumption.by(event));
        }
        Ok(Some(allowed))
    }

    /// An event that is due is known one reaction time later, and the policy is right until then.
    fn valid_until(&self, ledger: &Ledger<'_, T>) -> Option<T> {
        let (deadline, _) = self.assumed.first()?;
        Some(deadline + ledger.program.policy.delay)
    }

    fn decide(&mut self, ledger: &mut Ledger<'_, T>) {
        // No later report is booked before this, so the order up to here is final.
        let settled = ledger.now - self.disorder - self.tolerance - self.tolerance;
        ledger.player.settle(settled);
        ledger.look_ahead(self.valid_until(ledger));
        let at = ledger.command().map(|(at, _)| at);
        if at != self.issued.map(|(at, _)| at) {
            self.issued = at.map(|at| (at, at.max(ledger.now)));
        }
    }

    /// The earliest time that a report can still have, less the tolerance.
    fn overdue_before(&self, ledger: &Ledger<'_, T>) -> T {
        ledger.now - self.disorder - self.tolerance
    }

    /// Fails on a report that is missing for so long that it could no longer be accepted.
    fn check_silence(&self, ledger: &Ledger<'_, T>) -> Result<(), Fault> {
        let limit = self.overdue_before(ledger);
        if let (Some((_, from)), Some((_, &[event, ..]))) = (self.issued, ledger.command())
            && from < limit
        {
            return Err(Breach::Command.by(event));
        }
        if let Some((deadline, event)) = self.assumed.first()
            && deadline + inherited_lateness(ledger, event).unwrap_or(self.tolerance) < limit
        {
            return Err(Breach::Assumption.by(event));
        }
        match self
            .held
            .iter()
            .find(|&&it| ledger.reported[it] < Some(limit))
        {
            Some(&event) => Err(Breach::Assumption.by(event)),
            None => Ok(()),
        }
    }

    /// Holds the measured times to the requirements, so that a finished run is within the
    /// tolerance even if the executive or the world went beyond what was promised.
    fn check_requirements(
        &mut self,
        ledger: &Ledger<'_, T>,
        time: T,
        events: &[EventId],
    ) -> Result<(), Fault> {
        for &event in events {
            let broken = Err(Breach::Requirement.by(event));
            if (self.required.get(event)).is_some_and(|latest| time > latest + self.tolerance) {
                return broken;
            }
            self.required.set(event, None);
            for &(other, weight) in &ledger.program.required.from[event] {
                match ledger.reported[other] {
                    Some(actual) if actual > time + weight + self.tolerance => return broken,
                    Some(_) => {}
                    None => self.required.advance(other, time + weight),
                }
            }
        }
        match self.required.first() {
            Some((latest, event)) if latest < self.overdue_before(ledger) => {
                Err(Breach::Requirement.by(event))
            }
            _ => Ok(()),
        }
    }
}

/// The event from which this one's time is counted. A limit of zero towards an event that is
/// anchored here is a deadline for that one, and not a wait for it.
fn anchor<T: Time>(ledger: &Ledger<'_, T>, event: EventId) -> Option<EventId> {
    match ledger.role(event) {
        Role::Contingent { start } => Some(start),
        Role::External { same_as } => Some(same_as),
        Role::Origin | Role::Controllable => None,
    }
}

/// The lateness of the event's start; `None` until that is reported.
fn inherited_lateness<T: Time>(ledger: &Ledger<'_, T>, event: EventId) -> Option<T> {
    match ledger.role(event) {
        Role::Contingent { start } => Some(ledger.reported[start]? - ledger.booked(start)?),
        _ => Some(T::default()),
    }
}
