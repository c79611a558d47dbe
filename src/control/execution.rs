//! One run of a controller: it is told what ended, and says what to end next.

use std::fmt;

use flextga_runtime::run::{self, Breach, Program};

use super::Controller;
use super::blame::{Evidence, Side};
use super::runtime::Run;
use crate::plan::network::EventId;
use crate::time::Time;

/// What the executive should do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision<'a> {
    /// Unless something ends sooner, end these tokens at this time.
    End {
        /// Time since the start of the plan.
        at: Time,
        /// Names such as `pm.6`, in the order of the plan.
        tokens: Vec<&'a str>,
    },
    /// Nothing to do until an uncontrollable token ends.
    Wait,
    /// Every token has ended.
    Done,
}

/// Who is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// The report makes no sense, and was ignored. The execution goes on.
    Report,
    /// The world left the plan's assumptions.
    World,
    /// The executive missed a command, ended a token unasked, or let time run backwards.
    Executive,
    /// The controller has no answer, or its answers broke a requirement.
    Controller,
}

/// Why an execution gives no decision.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    kind: FaultKind,
    message: String,
}

impl Fault {
    pub(super) fn new(kind: FaultKind, message: impl Into<String>) -> Fault {
        let message = message.into();
        Fault { kind, message }
    }

    /// Who is at fault.
    pub fn kind(&self) -> FaultKind {
        self.kind
    }

    /// Whether the plan is no longer guaranteed. If so, every later call returns the same fault.
    pub fn is_fatal(&self) -> bool {
        self.kind != FaultKind::Report
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

/// The state of one run of a [`Controller`], from [`Controller::start`].
#[derive(Clone, Debug)]
pub struct Execution<'a> {
    controller: &'a Controller,
    run: Run<'a>,
    tolerance: Option<Time>,
    fault: Option<Fault>,
}

impl<'a> Execution<'a> {
    pub(super) fn new(controller: &'a Controller, tolerance: Option<Time>) -> Execution<'a> {
        let program = Program {
            policy: &controller.policy,
            index: &controller.index,
            assumed: &controller.world_limits,
            required: &controller.required_limits,
        };
        let (run, started) = Run::start(program, tolerance);
        let mut execution = Execution {
            controller,
            run,
            tolerance,
            fault: None,
        };
        execution.fault = (started.err()).map(|fault| execution.in_words(fault, Time::ZERO, &[]));
        execution
    }

    /// What to do next. It stays the same until something is reported.
    pub fn decision(&self) -> Result<Decision<'a>, Fault> {
        let names = &self.controller.names;
        Ok(match self.command()? {
            Some((at, events)) => Decision::End {
                at,
                tokens: events.iter().map(|&event| names[event].as_str()).collect(),
            },
            None if self.is_done() => Decision::Done,
            None => Decision::Wait,
        })
    }

    /// Reports everything that ended at one instant, commanded or observed, and returns the next
    /// decision. With no tokens it is a heartbeat, which lets the controller notice an overdue one.
    ///
    /// ```
    /// # use flextga::{FaultKind, Options, Plan, ReadOptions, Time, synthesize};
    /// # let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
    /// # let controller = synthesize(&plan, &Options::default())?.expect("controllable");
    /// let mut execution = controller.start();
    /// execution.report(Time::ZERO, &["rover.1"])?;
    ///
    /// // A report that makes no sense changes nothing.
    /// assert!(!execution.report(25.into(), &["rover.9"]).unwrap_err().is_fatal());
    ///
    /// // The drive takes at most 35, so at 36 the plan is off for good.
    /// let fault = execution.report(36.into(), &[]).unwrap_err();
    /// assert_eq!(fault.kind(), FaultKind::World);
    /// assert!(fault.to_string().starts_with("rover.2 is overdue"));
    /// assert_eq!(execution.decision(), Err(fault));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn report(&mut self, time: Time, ended: &[&str]) -> Result<Decision<'a>, Fault> {
        self.command()?;
        let events = self.resolve(time, ended)?;
        self.step(time, &events)?;
        self.decision()
    }

    /// The latest time of any report.
    pub fn now(&self) -> Time {
        self.run.now()
    }

    /// The tokens that have ended, with their end times, in the order of the plan.
    pub fn schedule(&self) -> impl Iterator<Item = (&'a str, Time)> + '_ {
        let named = self.controller.names.iter().zip(self.times()).skip(1);
        named.filter_map(|(name, &time)| Some((name.as_str(), time?)))
    }

    pub(super) fn times(&self) -> &[Option<Time>] {
        self.run.reported()
    }

    #[cfg(test)]
    pub(super) fn booked(&self) -> &[Option<Time>] {
        self.run.booked()
    }

    pub(super) fn is_done(&self) -> bool {
        self.run.is_done()
    }

    pub(super) fn command(&self) -> Result<Option<(Time, &[EventId])>, Fault> {
        self.fault.clone().map_or(Ok(self.run.command()), Err)
    }

    /// `events` are ascending, and none has happened before.
    pub(super) fn step(&mut self, time: Time, events: &[EventId]) -> Result<(), Fault> {
        self.command()?;
        let outcome = self.run.report(time, events);
        let outcome = outcome.map_err(|fault| self.in_words(fault, time, events));
        self.fault = outcome.clone().err();
        outcome
    }

    fn resolve(&self, time: Time, ended: &[&str]) -> Result<Vec<EventId>, Fault> {
        let refuse = |cause: String| Fault::new(FaultKind::Report, cause);
        if time < Time::ZERO {
            return Err(refuse(format!("the time {time} is negative")));
        }
        let mut events = Vec::with_capacity(ended.len());
        for name in ended {
            let event = self.controller.event(name).map_err(refuse)?;
            if let Some(earlier) = self.times()[event] {
                return Err(refuse(format!("{name} already ended, at {earlier}")));
            }
            events.push(event);
        }
        events.sort_unstable();
        if let Some(pair) = events.windows(2).find(|pair| pair[0] == pair[1]) {
            let name = &self.controller.names[pair[0]];
            return Err(refuse(format!("{name} is listed twice")));
        }
        Ok(events)
    }

    fn in_words(&self, fault: run::Fault, time: Time, events: &[EventId]) -> Fault {
        let (controller, run) = (self.controller, &self.run);
        let culprit = Vec::from_iter(fault.culprit);
        let evidence = match (fault.culprit, self.tolerance) {
            (Some(event), Some(tolerance)) => {
                let ended = run.reported()[event];
                let (time, fresh) = ended.map_or((run.now(), &[][..]), |time| (time, &culprit));
                Evidence::new(controller, run.reported(), time, fresh).about(event, tolerance)
            }
            _ if fault.breach == Breach::Command => {
                Evidence::new(controller, run.reported(), time, events)
            }
            _ => Evidence::new(controller, run.booked(), time, events),
        };
        let (kind, cause) = match fault.breach {
            Breach::Backwards => {
                let cause = format!("time ran backwards, from {} to {time}", run.now());
                (FaultKind::Executive, cause)
            }
            Breach::Command => {
                let booked = fault.culprit.and_then(|event| run.booked()[event]);
                let command = booked.map(|at| (at, &culprit[..])).or(run.command());
                (FaultKind::Executive, evidence.disobedience(command))
            }
            Breach::Assumption => (FaultKind::World, evidence.breach(Side::Assumptions)),
            Breach::Requirement => (FaultKind::Controller, evidence.breach(Side::Requirements)),
            Breach::NoAnswer => (FaultKind::Controller, evidence.no_answer()),
        };
        match self.tolerance.filter(|_| fault.culprit.is_some()) {
            Some(tolerance) => Fault::new(kind, format!("{cause}; the tolerance is {tolerance}")),
            None => Fault::new(kind, cause),
        }
    }
}
