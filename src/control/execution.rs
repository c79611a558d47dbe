//! One run of a controller: it is told what ended, and says what to end next.

use std::fmt;

use super::Controller;
use super::blame::{Evidence, Side};
use super::runtime::Monitor;
use super::runtime::{Batch, Player};
use crate::plan::network::{Control, EventId, ORIGIN};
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
    player: Player<'a>,
    world: Monitor<'a>,
    requirements: Monitor<'a>,
    now: Time,
    /// Events that have not happened.
    pending: usize,
    /// External events and links that have started, and how many of them have been reported. The
    /// end of a link may be reported before its start, at the same instant.
    started: usize,
    observed: usize,
    command: Option<Batch>,
    fault: Option<Fault>,
}

impl<'a> Execution<'a> {
    pub(super) fn new(controller: &'a Controller) -> Execution<'a> {
        let events = &controller.network.events;
        let external = events.iter().filter(|it| it.control == Control::External);
        let mut execution = Execution {
            controller,
            player: Player::new(&controller.policy, &controller.index),
            world: Monitor::new(&controller.world_limits),
            requirements: Monitor::new(&controller.required_limits),
            now: Time::ZERO,
            pending: events.len(),
            started: external.count(),
            observed: 0,
            command: None,
            fault: None,
        };
        execution.fault = execution.record(Time::ZERO, &[ORIGIN]).err();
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

    /// The time of the last report.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The tokens that have ended, with their end times, in the order of the plan.
    pub fn schedule(&self) -> impl Iterator<Item = (&'a str, Time)> + '_ {
        let named = self.controller.names.iter().zip(self.times()).skip(1);
        named.filter_map(|(name, &time)| Some((name.as_str(), time?)))
    }

    pub(super) fn times(&self) -> &[Option<Time>] {
        &self.player.times
    }

    pub(super) fn is_done(&self) -> bool {
        self.pending == 0
    }

    pub(super) fn command(&self) -> Result<Option<(Time, &[EventId])>, Fault> {
        match (&self.fault, &self.command) {
            (Some(fault), _) => Err(fault.clone()),
            (None, batch) => Ok(batch.as_ref().map(|batch| (batch.at, &batch.events[..]))),
        }
    }

    /// `events` are ascending, and none has happened before.
    pub(super) fn step(&mut self, time: Time, events: &[EventId]) -> Result<(), Fault> {
        self.command()?;
        let outcome = self
            .check_obedience(time, events)
            .and_then(|()| self.record(time, events));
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

    /// The controllable events of a report must be exactly those commanded for its time.
    fn check_obedience(&self, time: Time, events: &[EventId]) -> Result<(), Fault> {
        let acted = events.iter().filter(|&&event| self.is_controllable(event));
        let obedient = match self.command()? {
            Some((at, _)) if at < time => false,
            Some((at, commanded)) if at == time => {
                let may_hold_back = self.controller.policy.delay == Time::ZERO;
                acted.clone().eq(commanded) || (may_hold_back && acted.count() == 0)
            }
            _ => acted.count() == 0,
        };
        if time < self.now {
            let cause = format!("time ran backwards, from {} to {time}", self.now);
            Err(Fault::new(FaultKind::Executive, cause))
        } else if obedient {
            Ok(())
        } else {
            let cause = self.evidence(time, events).disobedience(self.command()?);
            Err(Fault::new(FaultKind::Executive, cause))
        }
    }

    fn record(&mut self, time: Time, events: &[EventId]) -> Result<(), Fault> {
        if !self.world.admits(time, events) {
            let cause = self.evidence(time, events).breach(Side::Assumptions);
            return Err(Fault::new(FaultKind::World, cause));
        }
        if !self.requirements.admits(time, events) {
            let cause = self.evidence(time, events).breach(Side::Requirements);
            return Err(Fault::new(FaultKind::Controller, cause));
        }
        self.now = time;
        self.pending -= events.len();
        if let Some(batch) = self.command.take()
            && events.iter().any(|&event| self.is_controllable(event))
        {
            self.player.carry_out(&batch);
        }
        let started = |&event: &EventId| self.controller.links_from[event].len();
        self.started += events.iter().map(started).sum::<usize>();
        for &event in events {
            if !self.is_controllable(event) {
                self.player.observe(event, time);
                self.observed += usize::from(event != ORIGIN);
            }
        }
        self.decide()
    }

    fn decide(&mut self) -> Result<(), Fault> {
        let deadline = self.world.deadline();
        let next = self.player.look_ahead();
        // The policy need not be right beyond a time by which the world must have spoken.
        self.command = next.filter(|batch| deadline.is_none_or(|deadline| batch.at <= deadline));
        let stuck = match &self.command {
            Some(batch) => batch.at < self.now,
            None => self.pending > 0 && self.started == self.observed && deadline.is_none(),
        };
        // What the stage lists may still be reported at this instant.
        if stuck || (deadline != Some(self.now) && self.player.is_blocked()) {
            let cause = self.evidence(self.now, &[]).no_answer();
            return Err(Fault::new(FaultKind::Controller, cause));
        }
        Ok(())
    }

    fn is_controllable(&self, event: EventId) -> bool {
        self.controller.network.events[event].control == Control::Controllable
    }

    fn evidence<'b>(&'b self, now: Time, fresh: &'b [EventId]) -> Evidence<'b> {
        Evidence::new(self.controller, self.times(), now, fresh)
    }
}
