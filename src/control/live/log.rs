//! The log of an execution: each report with its answer, one a line, after a header.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use flextga_base::files;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::answer::write_status;
use super::history::History;
use super::report::quote_all;
use super::tracker::Tracker;
use super::{Miss, Report, Status};
use crate::control::fingerprint::fingerprint;
use crate::decide::Options;
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::Plan;
use crate::time::Time;

const FORMAT: &str = "flextga-execution-log";
const VERSION: u64 = 1;
/// The log of `run` holds the same reports, and names a controller in place of a plan.
const RUN_FORMAT: &str = "flextga-log";
const RUN_VERSION: u64 = 2;

/// The first line, and a later one where an execution was taken over.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Header {
    format: String,
    version: u64,
    plan: Option<String>,
    pub reaction: Option<String>,
    pub tolerance: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<ClockSetting>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ClockSetting {
    /// The length of one unit of the plan.
    pub unit_ns: u64,
    /// Time 0, on the calendar clock, since a monotonic clock does not outlive its process.
    pub started_unix_ms: u64,
}

impl Header {
    pub fn new(plan: &Plan, options: &Options, tolerance: Time) -> Header {
        Header {
            format: FORMAT.to_owned(),
            version: VERSION,
            plan: Some(fingerprint(&plan.network)),
            reaction: Some(options.reaction.to_string()),
            tolerance: Some(tolerance),
            clock: None,
        }
    }

    pub fn is_of_run(&self) -> bool {
        self.format == RUN_FORMAT
    }

    fn check(&self, plan: &Plan) -> Result<()> {
        let (format, version) = (&self.format, self.version);
        let newest = match format.as_str() {
            FORMAT => VERSION,
            RUN_FORMAT => RUN_VERSION,
            _ => {
                return Err(Error::input(format!(
                    "this is a {format:?} file, not a log"
                )));
            }
        };
        if !(1..=newest).contains(&version) {
            return Err(Error::input(format!(
                "the log has format version {version}, and this flextga reads up to version {newest}"
            )));
        }
        if !self.is_of_run() && self.plan != Some(fingerprint(&plan.network)) {
            return Err(Error::input(format!(
                "the log was kept for another plan than {}, or for one read with other flags",
                plan.name
            )));
        }
        Ok(())
    }
}

/// What a line holds beside its report.
#[derive(Clone, Debug, Default, Deserialize)]
struct Extras {
    format: Option<IgnoredAny>,
    #[serde(default)]
    commanded: bool,
    answer: Option<Said>,
}

#[derive(Clone, Debug, Deserialize)]
struct Said {
    status: Status,
    why: Option<String>,
    at: Option<Time>,
    end: Option<Vec<String>>,
}

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub line: usize,
    pub report: Report,
    /// The clock issued it, rather than heard it.
    pub commanded: bool,
    answer: Option<Said>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Contents {
    name: String,
    /// The last one.
    pub header: Option<Header>,
    pub records: Vec<Record>,
    /// A last line that a crash cut off was left out.
    pub is_torn: bool,
    /// The last line is whole, but its line break was never written.
    pub is_unsealed: bool,
    length: usize,
}

impl Contents {
    /// A log, or bare reports. Only a log is forgiven a torn line.
    pub fn read(path: &Path, plan: &Plan) -> Result<Contents> {
        let text = files::read_text(path)?;
        Contents::parse(files::display_name(path), text.as_bytes(), plan, false)
    }

    fn parse(name: String, bytes: &[u8], plan: &Plan, is_log: bool) -> Result<Contents> {
        let mut contents = Contents {
            name,
            ..Contents::default()
        };
        for (index, line) in bytes.split_inclusive(|&byte| byte == b'\n').enumerate() {
            let is_sealed = line.ends_with(b"\n");
            // Only a file that has shown itself to be a log may be cut.
            let may_be_torn = contents.header.is_some()
                || (is_log && !contents.records.is_empty())
                || (index == 0 && begins_as_header(line));
            if !is_sealed && may_be_torn && serde_json::from_slice::<IgnoredAny>(line).is_err() {
                contents.is_torn = true;
            } else {
                let added = contents.add(index + 1, line, plan);
                added.map_err(|error| contents.place(error, index + 1))?;
                (contents.is_unsealed, contents.length) =
                    (!is_sealed, contents.length + line.len());
            }
        }
        Ok(contents)
    }

    fn add(&mut self, number: usize, line: &[u8], plan: &Plan) -> Result<()> {
        let extras: Extras = serde_json::from_slice(line).unwrap_or_default();
        if extras.format.is_some() {
            let header: Header = serde_json::from_slice(line)
                .map_err(|cause| Error::input(format!("this is not a log's header: {cause}")))?;
            header.check(plan)?;
            self.header = Some(header);
        } else if !line.trim_ascii().is_empty() {
            self.records.push(Record {
                line: number,
                report: Report::read(line, None)?,
                commanded: extras.commanded,
                answer: extras.answer,
            });
        }
        Ok(())
    }

    pub fn place(&self, error: Error, line: usize) -> Error {
        error.at_line(line).in_file(&self.name)
    }

    pub fn history(&self, plan: &Plan) -> Result<History> {
        let mut history = History::new(plan);
        for record in &self.records {
            let change = history.resolve(&record.report);
            history.apply(&change.map_err(|error| self.place(error, record.line))?);
        }
        Ok(history)
    }

    /// A line that makes no sense stops it: going on without what it held could repeat a command.
    pub fn replay(&self, tracker: &mut Tracker, mut each: impl FnMut(&Tracker)) -> Result<()> {
        for record in &self.records {
            let change = tracker.history.resolve(&record.report);
            tracker.take(&change.map_err(|error| self.place(error, record.line))?)?;
            each(tracker);
        }
        Ok(())
    }
}

/// A power cut may leave zeros after what was written.
fn begins_as_header(line: &[u8]) -> bool {
    let opening = format!(r#"{{"format":"{FORMAT}""#);
    let written = line.iter().take_while(|&&byte| byte != 0);
    written
        .zip(opening.bytes())
        .all(|(&one, other)| one == other)
}

/// A file that each report reaches before it is answered.
#[derive(Debug)]
pub(super) struct Log {
    file: File,
    name: String,
}

impl Log {
    /// Creates the file if it is absent, and changes nothing in it.
    pub fn open(path: &Path, plan: &Plan) -> Result<(Log, Contents)> {
        let name = path.display().to_string();
        if files::is_standard_stream(path) || (path.exists() && !path.is_file()) {
            return Err(Error::input("a log must be a regular file").in_file(&name));
        }
        let failed = |cause| failure(&name, &cause);
        let opened = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path);
        let mut file = opened.map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        limits::check_size(length).map_err(|error| error.in_file(&name))?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(failed)?;
        let contents = Contents::parse(name.clone(), &bytes, plan, true)?;
        Ok((Log { file, name }, contents))
    }

    /// Makes the file ready to be added to, once its contents have been replayed.
    pub fn continue_after(&mut self, contents: &Contents, header: &Header) -> Result<()> {
        let cut = self.file.set_len(contents.length as u64);
        cut.map_err(|cause| failure(&self.name, &cause))?;
        if contents.is_unsealed {
            self.seal()?;
        }
        if contents.header.as_ref() != Some(header) {
            self.write(&crate::json::Value::of(header).to_string())?;
            self.seal()?;
        }
        Ok(())
    }

    /// Writes a line but not its break, which [`Log::seal`] adds.
    pub fn begin(&mut self, report: &Report, commanded: bool, tracker: &Tracker) -> Result<()> {
        let mut line = "{".to_owned();
        _ = report.write_fields(&mut line);
        line += if commanded {
            r#", "commanded": true"#
        } else {
            ""
        };
        line += r#", "answer": {"#;
        if let Some((at, events)) = &tracker.command {
            let tokens = quote_all(&tracker.history.names(events));
            line += &format!(r#""at": {at}, "end": {tokens}, "#);
        }
        _ = write_status(&mut line, tracker.status(), tracker.why().as_deref());
        self.write(&(line + "}}"))
    }

    pub fn seal(&mut self) -> Result<()> {
        self.write("\n")?;
        (self.file.sync_data()).map_err(|cause| failure(&self.name, &cause))
    }

    fn write(&mut self, text: &str) -> Result<()> {
        (self.file.write_all(text.as_bytes())).map_err(|cause| failure(&self.name, &cause))
    }
}

fn failure(name: &str, cause: &io::Error) -> Error {
    let cause = files::plain_cause(cause);
    Error::input(format!("cannot keep the log: {cause}")).in_file(name)
}

/// A logged execution, as data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExecutionLog {
    /// The tolerance that it ran with.
    pub tolerance: Time,
    /// First the start, as a report of nothing at time 0, and then each report in its order.
    pub entries: Vec<LogEntry>,
    /// The tokens that have ended, with their reported times, in the order of the plan.
    pub schedule: Vec<(String, Time)>,
    /// The requirements that those times break by more than the tolerance.
    pub missed: Vec<Miss>,
    /// Whether every token has ended.
    pub is_done: bool,
}

/// A report, and how things stood after it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogEntry {
    /// What was reported, or commanded by the clock.
    pub report: Report,
    /// The verdict on the rest.
    pub status: Status,
    /// In words, unless the status is safe.
    pub why: Option<String>,
    /// The next command: a time, and the tokens to end then.
    pub command: Option<(Time, Vec<String>)>,
}

impl ExecutionLog {
    /// Reads a log of `execute`, and leaves it as it is. For a log of `run`, or bare reports, the
    /// answers are those that `execute` would have given. A log's own reaction overrides that of
    /// `options`.
    pub fn read(path: impl AsRef<Path>, plan: &Plan, options: &Options) -> Result<ExecutionLog> {
        let contents = Contents::read(path.as_ref(), plan)?;
        let header = contents.header.clone().unwrap_or_default();
        let tolerance = header.tolerance.unwrap_or_default();
        let mut options = options.clone();
        if let Some(reaction) = &header.reaction {
            options.reaction = reaction.parse().map_err(|error| contents.place(error, 1))?;
        }
        let mut tracker = Tracker::new(plan, &options, tolerance, &options.budget())?;
        let standing = |tracker: &Tracker| LogEntry {
            report: Report::default(),
            status: tracker.status(),
            why: tracker.why(),
            command: (tracker.command.as_ref()).map(|(at, it)| (*at, tracker.history.names(it))),
        };
        let mut entries = vec![standing(&tracker)];
        if contents.records.iter().any(|it| it.answer.is_none()) {
            contents.replay(&mut tracker, |tracker| entries.push(standing(tracker)))?;
        }
        entries.resize(contents.records.len() + 1, entries[0].clone());
        let history = contents.history(plan)?;
        for (entry, record) in entries[1..].iter_mut().zip(contents.records) {
            entry.report = record.report;
            if let Some(said) = record.answer {
                (entry.status, entry.why) = (said.status, said.why);
                entry.command = said.at.zip(said.end);
            }
        }
        Ok(ExecutionLog {
            tolerance,
            entries,
            schedule: history.schedule(),
            missed: history.missed(tolerance),
            is_done: history.pending == 0,
        })
    }

    /// The start, and each entry whose status differs from the one before.
    pub fn status_changes(&self) -> impl Iterator<Item = &LogEntry> {
        (self.entries.chunk_by(|one, next| one.status == next.status)).map(|run| &run[0])
    }
}
