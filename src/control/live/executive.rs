//! The live executive: from a plan to commands, whatever is reported.

use std::path::PathBuf;

use super::history::Change;
use super::log::{ClockSetting, Contents, Header, Log};
use super::tracker::Tracker;
use super::{Answer, Report};
use crate::control::{Fault, FaultKind};
use crate::decide::Options;
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::time::Time;

/// Settings of an execution. Start from `ExecuteOptions::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExecuteOptions {
    /// How late a command may take effect, and so by how much a requirement may be missed. If not
    /// given it is that of the log; else 0, or 50 ms for a [`Timekeeper`](super::Timekeeper).
    pub tolerance: Option<Time>,
    /// A file that each report reaches before it is answered. If it exists, the execution resumes
    /// from it.
    pub log: Option<PathBuf>,
}

/// Executes a plan, a lost one too. It is told what ended, and answers with the next command and
/// the verdict on the rest. No deviation is fatal.
///
/// ```
/// use flextga::{Action, ExecuteOptions, Executive, Options, Plan, ReadOptions, Report, Status};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let mut executive = Executive::new(&plan, &Options::default(), &ExecuteOptions::default())?;
/// let Action::End { at, latest, .. } = executive.answer().action else { panic!() };
/// assert_eq!((at, latest), (0.into(), Some(6.into())));
/// executive.report(&Report::new(at, &["rover.1"]))?;
///
/// // The drive should take 35 at most, but 36 leaves time enough.
/// assert_eq!(executive.report(&Report::new(36.into(), &[]))?.status, Status::AtRisk);
/// assert_eq!(executive.report(&Report::new(36.into(), &["rover.2"]))?.status, Status::Safe);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Executive {
    pub(super) tracker: Tracker,
    log: Option<Log>,
    warnings: Vec<String>,
    failure: Option<Fault>,
}

/// An execution that has been replayed, and whose log has not been touched yet.
pub(super) struct Resumed {
    pub executive: Executive,
    pub contents: Contents,
    header: Header,
}

impl Executive {
    /// Decides the plan, and resumes from the log if there is one.
    ///
    /// The time limit of `options` holds for each decision. Without one, each but the first gets
    /// 5 s. A decision that outruns it leaves the status at risk.
    pub fn new(plan: &Plan, options: &Options, settings: &ExecuteOptions) -> Result<Executive> {
        Resumed::new(plan, options, settings, Time::ZERO)?.finish(None)
    }

    /// The status and what to do next. It stays the same until something is reported.
    pub fn answer(&self) -> Answer {
        self.tracker.answer()
    }

    /// Takes in a report, and answers it.
    ///
    /// A report that names an unknown token, or one that has ended, is refused and changes nothing.
    /// The only fatal fault is a log that cannot be written.
    pub fn report(&mut self, report: &Report) -> Result<Answer, Fault> {
        let change = self.resolve(report)?;
        self.take(&change)?;
        self.record(report, false, || {})?;
        Ok(self.answer())
    }

    /// [`Executive::report`] for a line of the protocol.
    pub fn hear(&mut self, line: &[u8]) -> Result<Answer, Fault> {
        self.report(&Report::read(line, None).map_err(refusal)?)
    }

    /// The latest time of any report.
    pub fn now(&self) -> Time {
        self.tracker.history.now
    }

    /// The tolerance in force.
    pub fn tolerance(&self) -> Time {
        self.tracker.settings.tolerance
    }

    /// The tokens that have ended, with their reported times, in the order of the plan.
    pub fn schedule(&self) -> Vec<(String, Time)> {
        self.tracker.history.schedule()
    }

    /// What the user should know about the settings and the log, in words.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn resolve(&self, report: &Report) -> Result<Change, Fault> {
        self.failure.clone().map_or(Ok(()), Err)?;
        self.tracker.history.resolve(report).map_err(refusal)
    }

    pub(super) fn take(&mut self, change: &Change) -> Result<(), Fault> {
        let taken = self.tracker.take(change);
        taken.map_err(|error| self.fail(FaultKind::Controller, &error))
    }

    /// `announce` runs once the report would survive the process, and before its line is complete,
    /// so that a resumed execution can tell whether it ran.
    pub(super) fn record(
        &mut self,
        report: &Report,
        commanded: bool,
        announce: impl FnOnce(),
    ) -> Result<(), Fault> {
        let Some(log) = &mut self.log else {
            announce();
            return Ok(());
        };
        let begun = log.begin(report, commanded, &self.tracker);
        let written = begun.map(|()| announce()).and_then(|()| log.seal());
        written.map_err(|error| self.fail(FaultKind::Executive, &error))
    }

    fn fail(&mut self, kind: FaultKind, error: &Error) -> Fault {
        (self.failure.insert(Fault::new(kind, error.to_string()))).clone()
    }
}

pub(super) fn refusal(error: Error) -> Fault {
    Fault::new(FaultKind::Report, error.message())
}

impl Resumed {
    pub fn new(
        plan: &Plan,
        options: &Options,
        settings: &ExecuteOptions,
        usual_tolerance: Time,
    ) -> Result<Resumed> {
        let opened = settings.log.as_deref().map(|path| Log::open(path, plan));
        let (log, contents) = opened.transpose()?.unzip();
        let contents = contents.unwrap_or_default();
        let kept = contents.header.clone().unwrap_or_default();
        let tolerance = (settings.tolerance.or(kept.tolerance)).unwrap_or(usual_tolerance);
        let reaction = options.reaction.to_string();
        let differs = |flag: &str, kept: Option<String>, asked: &str| match kept {
            Some(kept) if kept != asked => {
                let cause = format!("the log was kept with {flag} {kept}, not {asked}");
                Err(contents.place(Error::input(cause), 0))
            }
            _ => Ok(()),
        };
        differs("--reaction", kept.reaction.clone(), &reaction)?;
        let kept_tolerance = kept.tolerance.map(|it| it.to_string());
        differs("--tolerance", kept_tolerance, &tolerance.to_string())?;

        let tracker = Tracker::new(plan, options, tolerance, &options.budget());
        let mut tracker = tracker.map_err(|error| error.in_file(&plan.name))?;
        contents.replay(&mut tracker, |_| {})?;
        let mut warnings = Vec::new();
        let delay = tracker.settings.delay();
        if tolerance > delay {
            warnings.push(format!(
                "the tolerance {tolerance} is longer than the reaction time {delay}, so a command \
                 may be given when part of its tolerance has passed; pass `--reaction {tolerance}` or more"
            ));
        }
        if kept.is_of_run() {
            warnings.push(
                "this is a log of `run`, which does not name its plan; its reports are taken over, \
                 and from here on only `execute` can resume it"
                    .to_owned(),
            );
        }
        if contents.is_torn {
            let cut = "the last line of the log is cut off and was left out; report it again";
            warnings.push(cut.to_owned());
        }
        Ok(Resumed {
            header: match log {
                Some(_) => Header::new(plan, options, tolerance),
                None => Header::default(),
            },
            executive: Executive {
                tracker,
                log,
                warnings,
                failure: None,
            },
            contents,
        })
    }

    pub fn clock(&self) -> Option<ClockSetting> {
        self.contents.header.as_ref()?.clock
    }

    pub fn finish(mut self, clock: Option<ClockSetting>) -> Result<Executive> {
        self.header.clock = clock.or(self.clock());
        if let Some(log) = &mut self.executive.log {
            log.continue_after(&self.contents, &self.header)?;
        }
        Ok(self.executive)
    }
}
