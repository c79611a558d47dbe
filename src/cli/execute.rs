//! `flextga execute`

use std::io::{self, BufRead, Read};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, Exit};
use crate::{Action, Answer, Error, ExecuteOptions, Executive, Fault, Result, Time, Timekeeper};

/// Room for a report that names every token of the largest plan.
const LINE_BYTES: u64 = 64 << 20;

/// Execute a plan, a lost one too, and decide the rest again whenever the world departs from it
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  flextga execute examples/plans/rover.plan --tolerance 0.05 --log rover.log
  flextga execute examples/plans/rover.plan --clock 100ms

flextga speaks first, and once after each line that it reads:
  {"at": 0, "end": ["rover.1"], "latest": 6, "status": "safe"}
  {"wait": true, "status": "at-risk", "why": "..."}
  {"done": true, "status": "lost", "why": "...", "schedule": {...}, "missed": [...]}
  {"error": "...", "fatal": false}    the line was ignored
The executive reports what ended, and may give new estimates of whole durations:
  {"time": 0.004, "ended": ["rover.1"]}
  {"time": 30, "ended": [], "expect": {"rover.2": [36, 40]}}

With --clock, flextga prints {"end": [...], "time": ..., "status": ...} when a command is due, and a
line when the status changes. The executive sends only {"ended": [...]} and {"expect": {...}}.

--timeout holds for each decision; once the plan is under way it is 5 s unless given.
The exit code is 0 if no requirement was missed by more than the tolerance, and else 1."#)]
pub(super) struct Args {
    /// A plan or a temporal network
    plan: PathBuf,
    /// How late a command may take effect, in units of the plan; a safe plan misses nothing by more [default: 0, or 50 ms with --clock]
    #[arg(long, value_name = "DURATION")]
    tolerance: Option<Time>,
    /// Keep the time, with one unit of the plan lasting this long: 1s, 100ms, 1min
    #[arg(long, value_name = "UNIT", value_parser = unit)]
    clock: Option<Duration>,
    /// Add each report to this file before answering it, and resume from what it already holds
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let inputs = args.read.inputs(&args.plan);
    if inputs.into_iter().any(files::is_standard_stream) {
        return Err(Error::input(
            "standard input carries the reports, so `-` cannot name a file here",
        ));
    }
    // Reading has a budget of its own, as each decision has.
    let options = args.engine.options();
    let plan = args.read.read(&args.plan, &mut options.clone())?;
    let settings = ExecuteOptions {
        tolerance: args.tolerance,
        log: args.log.clone(),
    };
    match args.clock {
        Some(unit) => keep_time(Timekeeper::new(&plan, &options, &settings, unit)?),
        None => converse(Executive::new(&plan, &options, &settings)?),
    }
}

fn converse(mut executive: Executive) -> Result<Exit> {
    executive.warnings().iter().for_each(output::warn);
    let mut input = io::stdin().lock();
    let mut answer = Ok(executive.answer());
    loop {
        match answer {
            Ok(answer) => {
                if let Some(exit) = say(&answer)? {
                    return Ok(exit);
                }
            }
            Err(fault) => complain(&fault)?,
        }
        let line = read_line(&mut input)?.ok_or_else(unfinished)?;
        answer = executive.hear(&line);
    }
}

/// The exit code, after the last answer.
fn say(answer: &Answer) -> Result<Option<Exit>> {
    output::print(answer)?;
    Ok(match &answer.action {
        Action::Done { missed, .. } => Some(missed.is_empty().into()),
        _ => None,
    })
}

fn complain(fault: &Fault) -> Result<()> {
    output::print(fault.to_line())?;
    if fault.is_fatal() {
        return Err(Error::input(fault.to_string()));
    }
    Ok(())
}

fn keep_time(mut keeper: Timekeeper) -> Result<Exit> {
    let began = Instant::now();
    keeper.executive().warnings().iter().for_each(output::warn);
    let lines = listen(began);
    let mut heard: Option<(Duration, Vec<u8>)> = None;
    loop {
        let mut printed = Ok(());
        let print = |notice| printed = printed.clone().and_then(|()| output::print(notice));
        let outcome = match heard.take() {
            Some((arrived, line)) => keeper.hear(arrived, &line, print),
            None => keeper.advance(began.elapsed(), print),
        };
        printed?;
        outcome.or_else(|fault| complain(&fault))?;
        if keeper.is_done() {
            return Ok(say(&keeper.executive().answer())?.unwrap_or(Exit::Undecided));
        }
        let patience = keeper
            .next_wake()
            .map(|it| it.saturating_sub(began.elapsed()));
        match (
            lines.recv_timeout(patience.unwrap_or(Duration::MAX)),
            patience,
        ) {
            (Ok(line), _) => heard = Some(line?),
            (Err(RecvTimeoutError::Timeout), _) => {}
            (Err(_), Some(patience)) if !keeper.needs_reports() => std::thread::sleep(patience),
            (Err(_), _) => return Err(unfinished()),
        }
    }
}

/// Lines are timed as they arrive, even while a decision is being made.
fn listen(began: Instant) -> Receiver<Result<(Duration, Vec<u8>)>> {
    let (sender, receiver) = mpsc::sync_channel(1024);
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Some(line) = read_line(&mut input).transpose() {
            if sender.send(line.map(|it| (began.elapsed(), it))).is_err() {
                break;
            }
        }
    });
    receiver
}

/// `None` at the end of the input. An overlong line is skipped, and read as an empty one.
fn read_line(input: &mut impl BufRead) -> Result<Option<Vec<u8>>> {
    let failed = |cause| Error::input(format!("cannot read the reports: {cause}"));
    let mut line = Vec::new();
    let read = input.by_ref().take(LINE_BYTES).read_until(b'\n', &mut line);
    let length = read.map_err(failed)?;
    if length as u64 == LINE_BYTES && !line.ends_with(b"\n") {
        input.skip_until(b'\n').map_err(failed)?;
        line.clear();
    }
    Ok((length > 0).then_some(line))
}

fn unfinished() -> Error {
    Error::input("the reports stopped before every token had ended")
}

fn unit(text: &str) -> Result<Duration, String> {
    let (number, name) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let nanos = match name {
        "us" | "µs" => Some(1e3),
        "ms" => Some(1e6),
        "s" => Some(1e9),
        "min" => Some(60e9),
        "h" => Some(3600e9),
        _ => None,
    };
    let number = number.trim().parse::<f64>().ok().filter(|&it| it > 0.0);
    let nanos = number
        .zip(nanos)
        .map(|(number, nanos)| (number * nanos).round());
    let unit = nanos.and_then(|nanos| Duration::try_from_secs_f64(nanos / 1e9).ok());
    unit.ok_or_else(|| "expected a positive number with us, ms, s, min or h, such as 100ms".into())
}
