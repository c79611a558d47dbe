//! Standard output, standard error and exit codes.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use flextga_base::files;

use crate::json::json;
use crate::{Error, ErrorKind, Progress, Result, Warning, Watch};

/// With several inputs, the highest code is returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exit {
    Yes = 0,
    No = 1,
    BadInput = 2,
    Undecided = 3,
    CheckerFailed = 4,
}

impl From<bool> for Exit {
    fn from(holds: bool) -> Exit {
        if holds { Exit::Yes } else { Exit::No }
    }
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Exit {
        match error.kind() {
            ErrorKind::Input => Exit::BadInput,
            ErrorKind::Undecided => Exit::Undecided,
            ErrorKind::Checker => Exit::CheckerFailed,
        }
    }
}

pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(super) const UNSURE: Style = AnsiColor::Yellow.on_default().bold();

/// Writes a line and flushes it. A closed pipe is no error, so the exit code still tells the verdict.
pub(super) fn print(text: impl Display) -> Result<()> {
    clear_progress();
    let mut stdout = anstream::stdout().lock();
    match stdout
        .write_all(format!("{text}\n").as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::input(format!(
            "cannot write to standard output: {cause}"
        ))),
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where a failure has nowhere to be reported.
pub(super) fn note(text: impl Display) {
    clear_progress();
    let _ = writeln!(anstream::stderr(), "{text}");
}

pub(super) fn warn(text: impl Display) {
    note(format_args!("{UNSURE}warning:{UNSURE:#} {text}"));
}

/// What reading changed is a note, and what it doubts is a warning.
pub(super) fn remark(warning: &Warning) {
    if warning.kind.is_change() {
        note(format_args!("note: {warning}"));
    } else {
        warn(warning);
    }
}

/// Writes the one product of a command. With `json`, standard output gets only an object that
/// names the file written, or that holds the text.
pub(super) fn deliver(
    source: &str,
    text: &str,
    output: &Path,
    inputs: &[&Path],
    json: bool,
) -> Result<()> {
    if json && files::is_standard_output(output) {
        return print(json!({"file": source, "text": text}));
    }
    files::write_whole(&[(output, text)], inputs)?;
    if json {
        print(json!({"file": source, "output": output.display().to_string()}))?;
    }
    Ok(())
}

pub(super) fn report(error: &Error) -> Exit {
    note(super::diagnostic::render(error));
    error.into()
}

static PROGRESS_SHOWN: AtomicBool = AtomicBool::new(false);
const ERASE_LINE: &str = "\r\x1b[K";

/// A status line for runs that last over a second, when standard error is a terminal.
pub(super) fn progress() -> Watch {
    fn show(
        Progress {
            stage,
            steps,
            elapsed,
        }: Progress,
    ) {
        if elapsed >= Duration::from_secs(1) {
            PROGRESS_SHOWN.store(true, Ordering::Relaxed);
            let _ = write!(
                std::io::stderr(),
                "{ERASE_LINE}{stage}: {steps} ({} s)",
                elapsed.as_secs()
            );
        }
    }
    if std::io::stderr().is_terminal() {
        Watch::with_progress(show)
    } else {
        Watch::default()
    }
}

pub(super) fn clear_progress() {
    if PROGRESS_SHOWN.swap(false, Ordering::Relaxed) {
        let _ = write!(std::io::stderr(), "{ERASE_LINE}");
    }
}
