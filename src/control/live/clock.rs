//! An executive that keeps the time: it issues commands when due, and notices overdue tokens.

use std::fmt;
use std::time::{Duration, SystemTime};

use super::answer::write_status;
use super::executive::{Resumed, refusal};
use super::log::ClockSetting;
use super::report::quote_all;
use super::{ExecuteOptions, Executive, Report, Status};
use crate::control::Fault;
use crate::decide::Options;
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::time::Time;

const USUAL_TOLERANCE: Duration = Duration::from_millis(50);
/// A rest that is at risk may become safe or lost with nothing ending, so it is decided this often.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);
const UNITS: std::ops::RangeInclusive<Duration> =
    Duration::from_micros(1)..=Duration::from_secs(366 * 24 * 3600);

/// An [`Executive`] that keeps the time.
///
/// It reads no clock itself. Each call is given the time since [`Timekeeper::new`] returned, from a
/// monotonic clock or from a test, and [`Timekeeper::next_wake`] says when to call again.
///
/// ```
/// use std::time::Duration;
/// use flextga::{ExecuteOptions, Options, Plan, ReadOptions, Status, Timekeeper};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let second = Duration::from_secs(1);
/// let mut keeper = Timekeeper::new(&plan, &Options::default(), &ExecuteOptions::default(), second)?;
/// let mut notices = Vec::new();
/// keeper.advance(Duration::ZERO, |notice| notices.push(notice))?;
/// assert_eq!(notices[1].end, ["rover.1"]);
///
/// // Nothing is heard of the drive.
/// let wake = keeper.next_wake().expect("the drive has a maximum");
/// keeper.advance(wake, |notice| notices.push(notice))?;
/// assert_eq!((wake.as_millis(), notices[2].status), (35_051, Status::AtRisk));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Timekeeper {
    executive: Executive,
    scale: Scale,
    /// How far the execution had come when this was made.
    resumed_at: Duration,
    /// The status that was last announced.
    announced: Option<Status>,
    /// A logged command that may never have been announced.
    unconfirmed: Option<Report>,
}

/// A command that is due now, or a change of status. It displays as a line of `execute --clock`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// Time since the start of the plan.
    pub time: Time,
    /// The tokens to end now, which are taken to have ended. Empty for a change of status.
    pub end: Vec<String>,
    /// The verdict on the rest of the plan.
    pub status: Status,
    /// In words, unless the status is safe.
    pub why: Option<String>,
    /// The command is from before a crash, and may have been carried out already.
    pub repeated: bool,
}

/// Times are whole ticks: a power of ten of the unit, at most a thousandth and a millisecond.
#[derive(Clone, Copy, Debug)]
struct Scale {
    unit_ns: u128,
    ticks_per_unit: u128,
    tick: Time,
}

impl Timekeeper {
    /// Starts an execution in which one unit of the plan lasts `unit`. One that resumes from a log
    /// counts the time that it was away, by the calendar clock.
    pub fn new(
        plan: &Plan,
        options: &Options,
        settings: &ExecuteOptions,
        unit: Duration,
    ) -> Result<Timekeeper> {
        let calendar = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Timekeeper::with_calendar(plan, options, settings, unit, calendar)
    }

    pub(super) fn with_calendar(
        plan: &Plan,
        options: &Options,
        settings: &ExecuteOptions,
        unit: Duration,
        calendar: impl Fn() -> Duration,
    ) -> Result<Timekeeper> {
        let unit_ns = u64::try_from(unit.as_nanos()).ok();
        let unit_ns = unit_ns.filter(|_| UNITS.contains(&unit)).ok_or_else(|| {
            Error::input("a unit of the plan must last between a microsecond and a year")
        })?;
        let scale = Scale::new(unit);
        let tolerance = scale.time_at(USUAL_TOLERANCE - Duration::from_nanos(1)) + scale.tick;
        let resumed = Resumed::new(plan, options, settings, tolerance)?;
        let kept = resumed.clock();
        if let Some(kept) = kept.filter(|kept| kept.unit_ns != unit_ns) {
            let kept = Duration::from_nanos(kept.unit_ns);
            let cause = format!("the log was kept with --clock {kept:?}, not {unit:?}");
            return Err(resumed.contents.place(Error::input(cause), 0));
        }
        let started = kept.map(|kept| Duration::from_millis(kept.started_unix_ms));
        let away = started.map_or(Duration::ZERO, |it| calendar().saturating_sub(it));
        let logged = scale.reached(resumed.executive.now());
        let resumed_at = away.max(logged.unwrap_or_default());
        let started = calendar().saturating_sub(resumed_at);
        let clock = kept.unwrap_or(ClockSetting {
            unit_ns,
            started_unix_ms: u64::try_from(started.as_millis()).unwrap_or(u64::MAX),
        });
        let last = resumed.contents.records.last();
        let unconfirmed = last.filter(|it| it.commanded && resumed.contents.is_unsealed);
        Ok(Timekeeper {
            unconfirmed: unconfirmed.map(|record| record.report.clone()),
            executive: resumed.finish(Some(clock))?,
            scale,
            resumed_at,
            announced: None,
        })
    }

    /// The execution so far. Its answer says when it is done.
    pub fn executive(&self) -> &Executive {
        &self.executive
    }

    /// Whether every token has ended.
    pub fn is_done(&self) -> bool {
        self.executive.tracker.is_done()
    }

    /// Whether any uncontrollable token has yet to be reported.
    pub fn needs_reports(&self) -> bool {
        let history = &self.executive.tracker.history;
        let mut events = history.network().events.iter().zip(&history.ended);
        events.any(|(event, ended)| event.is_uncontrollable() && ended.is_none())
    }

    /// When to call [`Timekeeper::advance`] if nothing is heard sooner.
    pub fn next_wake(&self) -> Option<Duration> {
        let command = self.executive.tracker.command.as_ref().map(|it| it.0);
        let first = command.into_iter().chain(self.next_look()).min()?;
        Some(self.scale.reached(first)?.saturating_sub(self.resumed_at))
    }

    /// When the passing of time may next have changed the status.
    fn next_look(&self) -> Option<Time> {
        let (tracker, tick) = (&self.executive.tracker, self.scale.tick);
        match tracker.first_limit() {
            Some(limit) if tracker.threat.is_none() => {
                Some(limit + tracker.settings.tolerance + tick)
            }
            _ if tracker.threat.is_some()
                && !tracker.history.has_missed(self.executive.tolerance()) =>
            {
                Some(tracker.history.now + self.scale.time_at(WATCH_INTERVAL).max(tick))
            }
            _ => None,
        }
    }

    /// Announces the commands that are due, and the status at first and whenever it has changed.
    pub fn advance(
        &mut self,
        elapsed: Duration,
        mut announce: impl FnMut(Notice),
    ) -> Result<(), Fault> {
        let now = self.time_at(elapsed).max(self.executive.now());
        let is_late = |at: &Time| *at + self.executive.tolerance() < now;
        let command = self.executive.tracker.command.as_ref().map(|it| &it.0);
        // A command that is overdue may no longer be the right one.
        if command.is_some_and(is_late) || self.next_look().is_some_and(|look| look <= now) {
            self.take(&Report::new(now, &[]), false, &mut announce)?;
        }
        if self.announced.is_none() {
            self.announced = Some(self.executive.tracker.status());
            announce(self.notice(now, Vec::new()));
        }
        if let Some(Report { time, ended, .. }) = self.unconfirmed.take() {
            announce(Notice {
                repeated: true,
                ..self.notice(time, ended)
            });
        }
        while let Some((_, events)) =
            (self.executive.tracker.command.as_ref()).filter(|it| it.0 <= now)
        {
            let mut command = Report::new(now, &[]);
            command.ended = self.executive.tracker.history.names(events);
            self.take(&command, true, &mut announce)?;
        }
        Ok(())
    }

    /// Takes in a line such as `{"ended": ["pm.2"]}`, and announces any change of status. The line
    /// may give an earlier `time` of its own. Commands wait for [`Timekeeper::advance`], so that
    /// other lines which have arrived can be heard first.
    pub fn hear(
        &mut self,
        arrived: Duration,
        line: &[u8],
        mut announce: impl FnMut(Notice),
    ) -> Result<(), Fault> {
        let now = self.time_at(arrived);
        let mut report = Report::read(line, Some(now)).map_err(refusal)?;
        if report.time > now + self.executive.tolerance() {
            let cause = format!("the time {} has not come; it is {now}", report.time);
            return Err(refusal(Error::input(cause)));
        }
        report.time = report.time.min(now);
        self.take(&report, false, &mut announce)
    }

    /// The time of the plan.
    pub fn time_at(&self, elapsed: Duration) -> Time {
        self.scale.time_at(self.resumed_at.saturating_add(elapsed))
    }

    fn take(
        &mut self,
        report: &Report,
        commanded: bool,
        announce: &mut impl FnMut(Notice),
    ) -> Result<(), Fault> {
        let change = self.executive.resolve(report)?;
        self.executive.take(&change)?;
        let status = Some(self.executive.tracker.status());
        let is_news = std::mem::replace(&mut self.announced, status) != status;
        if !is_news && report.ended.is_empty() && report.expect.is_empty() {
            return Ok(());
        }
        let end = if commanded {
            report.ended.clone()
        } else {
            Vec::new()
        };
        let notice = (commanded || is_news).then(|| self.notice(self.executive.now(), end));
        (self.executive).record(report, commanded, || notice.into_iter().for_each(announce))
    }

    fn notice(&self, time: Time, end: Vec<String>) -> Notice {
        Notice {
            time,
            end,
            status: self.executive.tracker.status(),
            why: self.executive.tracker.why(),
            repeated: false,
        }
    }
}

impl Scale {
    fn new(unit: Duration) -> Scale {
        let (unit_ns, mut ticks_per_unit) = (unit.as_nanos(), 1000_i64);
        while unit_ns > 1_000_000 * u128::from(ticks_per_unit.unsigned_abs()) {
            ticks_per_unit *= 10;
        }
        Scale {
            unit_ns,
            ticks_per_unit: ticks_per_unit.unsigned_abs().into(),
            tick: Time::from_atoms(Time::ONE.atoms() / i128::from(ticks_per_unit)),
        }
    }

    /// The last tick by then. Beyond the largest time it is one that every report is refused for.
    fn time_at(self, elapsed: Duration) -> Time {
        let ticks = elapsed.as_nanos().checked_mul(self.ticks_per_unit);
        let ticks = ticks.and_then(|it| i128::try_from(it / self.unit_ns).ok());
        let atoms = ticks.and_then(|ticks| ticks.checked_mul(self.tick.atoms()));
        let beyond = Time::LARGEST + Time::ONE;
        atoms.map_or(beyond, |atoms| Time::from_atoms(atoms).min(beyond))
    }

    /// When the first tick at or after `time` comes; `None` if not for centuries.
    fn reached(self, time: Time) -> Option<Duration> {
        let ticks = (time.atoms().max(0).unsigned_abs()).div_ceil(self.tick.atoms().unsigned_abs());
        let nanos = ticks
            .checked_mul(self.unit_ns)?
            .div_ceil(self.ticks_per_unit);
        Some(Duration::from_nanos(nanos.try_into().ok()?))
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("{")?;
        if !self.end.is_empty() {
            write!(f, r#""end": {}, "#, quote_all(&self.end))?;
        }
        if self.repeated {
            f.write_str(r#""repeated": true, "#)?;
        }
        write!(f, r#""time": {}, "#, self.time)?;
        write_status(f, self.status, self.why.as_deref())?;
        f.write_str("}")
    }
}
