//! Execution in which every event is booked at the time that is reported.

use alloc::vec::Vec;

use super::ledger::Ledger;
use super::{Breach, Fault, Program};
use crate::index::Role;
use crate::monitor::Monitor;
use crate::{EventId, Time};

#[derive(Clone, Debug)]
pub(super) struct Exact<'a, T> {
    assumptions: Monitor<'a, T>,
    requirements: Monitor<'a, T>,
}

impl<'a, T: Time> Exact<'a, T> {
    pub fn new(program: Program<'a, T>) -> Exact<'a, T> {
        Exact {
            assumptions: Monitor::new(program.assumed),
            requirements: Monitor::new(program.required),
        }
    }

    pub fn report(
        &mut self,
        ledger: &mut Ledger<'a, T>,
        time: T,
        events: &[EventId],
    ) -> Result<(), Fault> {
        if time < ledger.now {
            return Err(Breach::Backwards.into());
        }
        let carries_out = carries_out(ledger, time, events);
        let is_commanded =
            |event| ledger.booked(event) == Some(time) || (carries_out && ledger.is_next(event));
        let (acted, observed): (Vec<EventId>, Vec<EventId>) =
            events.iter().partition(|&&it| ledger.is_controllable(it));
        if ledger.command().is_some_and(|(at, _)| at < time) || !acted.into_iter().all(is_commanded)
        {
            return Err(Breach::Command.into());
        }
        let mut happened = if carries_out {
            ledger.book_next()
        } else {
            Vec::new()
        };
        happened.extend(&observed);
        if !self.assumptions.admits(time, &happened) {
            return Err(Breach::Assumption.into());
        }
        if !self.requirements.admits(time, &happened) {
            return Err(Breach::Requirement.into());
        }
        ledger.note_report(time, events);
        for event in observed {
            ledger.book_observed(event, time);
        }
        self.decide(ledger)
    }

    fn decide(&self, ledger: &mut Ledger<'a, T>) -> Result<(), Fault> {
        let deadline = self.assumptions.deadline();
        // What a stage lists may still be reported at this instant.
        let is_blocked = ledger.player.is_blocked() && deadline != Some(ledger.now);
        ledger.look_ahead(deadline);
        let is_past = ledger.command().is_some_and(|(at, _)| at < ledger.now);
        if is_blocked || is_past || (ledger.is_stuck() && deadline.is_none()) {
            return Err(Breach::NoAnswer.into());
        }
        Ok(())
    }
}

/// Whether a report shows that the next command is being carried out. One that has fallen due
/// always is, unless the reaction is instant and the executive tells what it saw first.
fn carries_out<T: Time>(ledger: &Ledger<'_, T>, time: T, events: &[EventId]) -> bool {
    let shows_it = |&event: &EventId| match ledger.role(event) {
        Role::Contingent { start } => ledger.is_next(start),
        _ => ledger.is_next(event),
    };
    ledger.next.as_ref().is_some_and(|next| next.at == time)
        && (ledger.program.policy.delay > T::default() || events.iter().any(shows_it))
}
