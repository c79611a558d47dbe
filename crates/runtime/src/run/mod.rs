//! One execution of a policy: it is told what ended, and says what to end next.

mod exact;
mod ledger;
mod tolerant;

use crate::index::Index;
use crate::monitor::Limits;
use crate::policy::Policy;
use crate::{EventId, ORIGIN, Time};
use exact::Exact;
use ledger::Ledger;
use tolerant::Tolerant;

/// A policy with the bounds that its executions are held to.
#[derive(Clone, Copy, Debug)]
pub struct Program<'a, T> {
    pub policy: &'a Policy<T>,
    pub index: &'a Index<T>,
    /// The assumptions, in dispatchable form.
    pub assumed: &'a Limits<T>,
    pub required: &'a Limits<T>,
}

/// Why an execution cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breach {
    /// A report is for a time that is too long past.
    Backwards,
    /// A command was missed or carried out at another time, or an event was never commanded.
    Command,
    Assumption,
    Requirement,
    /// The policy has nothing to say, though the world has nothing left to do.
    NoAnswer,
}

/// A breach, with the event at fault if one stands out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub breach: Breach,
    pub culprit: Option<EventId>,
}

impl Breach {
    fn by(self, culprit: EventId) -> Fault {
        Fault {
            breach: self,
            culprit: Some(culprit),
        }
    }
}

impl From<Breach> for Fault {
    fn from(breach: Breach) -> Fault {
        Fault {
            breach,
            culprit: None,
        }
    }
}

/// The state of one execution.
#[derive(Clone, Debug)]
pub struct Run<'a, T> {
    ledger: Ledger<'a, T>,
    mode: Mode<'a, T>,
}

#[derive(Clone, Debug)]
enum Mode<'a, T> {
    Exact(Exact<'a, T>),
    Tolerant(Tolerant<T>),
}

impl<'a, T: Time> Run<'a, T> {
    /// Begins at time 0, and tells whether the policy has an answer there. Without a `tolerance`,
    /// every command must be carried out at its very time, and reports must come in order.
    pub fn start(program: Program<'a, T>, tolerance: Option<T>) -> (Run<'a, T>, Result<(), Fault>) {
        let mode = match tolerance {
            None => Mode::Exact(Exact::new(program)),
            Some(tolerance) => Mode::Tolerant(Tolerant::new(program, tolerance)),
        };
        let ledger = Ledger::new(program);
        let mut run = Run { ledger, mode };
        let outcome = run.report(T::default(), &[ORIGIN]);
        (run, outcome)
    }

    /// Takes in the events that happened at `time`. They are ascending, and none was reported
    /// before. After a fault, the run must be told nothing more.
    pub fn report(&mut self, time: T, events: &[EventId]) -> Result<(), Fault> {
        debug_assert!(events.is_sorted_by(|one, other| one < other));
        debug_assert!(events.iter().all(|&event| self.reported()[event].is_none()));
        match &mut self.mode {
            Mode::Exact(exact) => exact.report(&mut self.ledger, time, events),
            Mode::Tolerant(tolerant) => tolerant.report(&mut self.ledger, time, events),
        }
    }

    /// Unless something is reported first, these events are to happen at this time.
    pub fn command(&self) -> Option<(T, &[EventId])> {
        self.ledger.command()
    }

    /// The latest time of any report.
    pub fn now(&self) -> T {
        self.ledger.now
    }

    pub fn is_done(&self) -> bool {
        self.ledger.unreported == 0
    }

    /// The time of each event, as reported.
    pub fn reported(&self) -> &[Option<T>] {
        &self.ledger.reported
    }

    /// The time of each event, as the policy takes it.
    pub fn booked(&self) -> &[Option<T>] {
        &self.ledger.player.times
    }
}
