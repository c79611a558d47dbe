//! `flextga run`

use std::io::{self, BufRead, Read};
use std::path::PathBuf;

use flextga_base::files;

use super::args::ReadArgs;
use super::output::{self, Exit};
use crate::control::log::{self, Log};
use crate::{Controller, Decision, Error, Execution, Result, Time};

/// Room for a report that names every token of the largest plan.
const LINE_BYTES: u64 = 64 << 20;

/// Drive a live execution over standard input and output, one JSON object a line
#[derive(clap::Args)]
#[command(after_help = r#"Example:
  flextga synthesize examples/plans/rover.plan -o rover.json
  flextga run rover.json --tolerance 0.01 --log rover.log

The controller speaks first, and once after each line that it reads:
  {"at": 0, "end": ["rover.1"]}       unless something ends sooner, end these then
  {"wait": true}                      wait for an uncontrollable token to end
  {"done": true, "schedule": {...}}   every token has ended
  {"error": "...", "fatal": false}    the line was ignored or, if fatal, the plan is off
The executive reports everything that ended at one instant:
  {"time": 0, "ended": ["rover.1"]}"#)]
pub(super) struct Args {
    /// A controller saved by `synthesize -o`
    controller: PathBuf,
    /// Let commands take effect this late, and reports come late or out of order; no requirement is then missed by more
    #[arg(long, value_name = "DURATION")]
    tolerance: Option<Time>,
    /// Add each report to this file before answering it, and resume from what it already holds
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Resume from these reports, one a line, and leave the file as it is
    #[arg(long, value_name = "FILE", conflicts_with = "log")]
    resume: Option<PathBuf>,
    /// Refuse the controller unless it was made for this plan
    #[arg(long, value_name = "PLAN")]
    plan: Option<PathBuf>,
    #[command(flatten, next_help_heading = "With --plan")]
    read: ReadArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let inputs = [&args.resume, &args.plan].into_iter().flatten();
    if inputs
        .chain([&args.controller])
        .any(|path| files::is_standard_stream(path))
    {
        return Err(Error::input(
            "standard input carries the reports, so `-` cannot name a file here",
        ));
    }
    let controller = Controller::read(&args.controller)?;
    if let Some(plan) = &args.plan {
        let checked = controller.check_plan(&args.read.read(plan, &mut crate::Options::default())?);
        checked.map_err(|error| error.in_file(&files::display_name(&args.controller)))?;
    }
    warn_of_tolerance(&controller, args.tolerance);
    let (log, resumed) = match (&args.log, &args.resume) {
        (Some(path), _) => {
            let (log, resumed) = Log::open(path, &controller, args.tolerance)?;
            (Some(log), resumed)
        }
        (None, Some(path)) => (None, log::resume(path, &controller, args.tolerance)?),
        (None, None) => return converse(controller.start_with(args.tolerance)?, None),
    };
    if resumed.was_torn {
        output::warn("the last line of the log is cut off and was left out; report it again");
    }
    converse(resumed.execution, log)
}

pub(super) fn warn_of_tolerance(controller: &Controller, tolerance: Option<Time>) {
    let reaction = controller.reaction_time();
    if let Some(tolerance) = tolerance.filter(|&tolerance| tolerance > reaction) {
        output::warn(format_args!(
            "the tolerance {tolerance} is longer than the controller's reaction time {reaction}, so lateness may add up; synthesize with `--reaction {tolerance}` or more"
        ));
    }
}

fn converse(mut execution: Execution, mut log: Option<Log>) -> Result<Exit> {
    let mut input = io::stdin().lock();
    let mut line = Vec::new();
    output::print(execution.speak())?;
    loop {
        let before = execution.decision();
        if before == Ok(Decision::Done) {
            return Ok(Exit::Yes);
        }
        let read = read_line(&mut input, &mut line);
        if !read.map_err(|cause| Error::input(format!("cannot read the reports: {cause}")))? {
            let unfinished = Error::input("the reports stopped before every token had ended");
            return before.map_or(Ok(Exit::No), |_| Err(unfinished));
        }
        match execution.hear(&line) {
            Err(fault) if !fault.is_fatal() || before.is_err() => output::print(fault.to_line())?,
            _ => {
                log.as_mut().map_or(Ok(()), |log| log.append(&line))?;
                output::print(execution.speak())?;
            }
        }
    }
}

/// False at the end of the input. An overlong line is skipped, and read as an empty one.
pub(super) fn read_line(input: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    let length = input.by_ref().take(LINE_BYTES).read_until(b'\n', line)?;
    if length as u64 == LINE_BYTES && !line.ends_with(b"\n") {
        input.skip_until(b'\n')?;
        line.clear();
    }
    Ok(length > 0)
}
