//! The saved reports of an execution, from which it can be resumed.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use flextga_base::files;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::{Controller, Execution};
use crate::error::{Error, Result};
use crate::limits;
use crate::time::Time;

const FORMAT: &str = "flextga-log";
/// Version 2 adds `tolerance`. A log that has none is still version 1.
const VERSION: u64 = 2;

/// The first line. A log that an executive kept for itself has none.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    controller: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerance: Option<Time>,
}

/// A file that each report reaches before it is answered.
pub(crate) struct Log {
    file: File,
    name: String,
}

/// An execution brought up to date.
pub(crate) struct Resumed<'a> {
    pub execution: Execution<'a>,
    /// Whether a last line, cut off by a crash, was left out.
    pub was_torn: bool,
}

impl Log {
    /// Resumes from the file, which is created if it is absent, and keeps it open to add to.
    pub fn open<'a>(
        path: &Path,
        controller: &'a Controller,
        tolerance: Option<Time>,
    ) -> Result<(Log, Resumed<'a>)> {
        let name = path.display().to_string();
        let failed = |cause| failure(&name, &cause);
        if files::is_standard_stream(path) || (path.exists() && !path.is_file()) {
            return Err(Error::input("a log must be a regular file").in_file(&name));
        }
        controller.start_with(tolerance)?;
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
        let resumed =
            replay(controller, tolerance, &bytes).map_err(|error| error.in_file(&name))?;
        let whole = without_torn_line(&bytes);
        file.set_len(whole.len() as u64).map_err(failed)?;
        let mut log = Log { file, name };
        if whole.is_empty() {
            let header = Header {
                format: FORMAT.to_owned(),
                version: if tolerance.is_some() { VERSION } else { 1 },
                tolerance,
                controller: Some(controller.checksum()),
            };
            log.append(&serde_json::to_vec(&header).expect("every key is a string"))?;
        } else if !whole.ends_with(b"\n") {
            log.append(b"")?;
        }
        Ok((log, resumed))
    }

    pub fn append(&mut self, line: &[u8]) -> Result<()> {
        let written = self.file.write_all(&[line.trim_ascii(), b"\n"].concat());
        let synced = written.and_then(|()| self.file.sync_data());
        synced.map_err(|cause| failure(&self.name, &cause))
    }
}

/// Resumes from a file without changing it.
pub(crate) fn resume<'a>(
    path: &Path,
    controller: &'a Controller,
    tolerance: Option<Time>,
) -> Result<Resumed<'a>> {
    let text = files::read_text(path)?;
    replay(controller, tolerance, text.as_bytes())
        .map_err(|error| error.in_file(&files::display_name(path)))
}

fn failure(name: &str, cause: &io::Error) -> Error {
    Error::input(format!(
        "cannot keep the log: {}",
        files::plain_cause(cause)
    ))
    .in_file(name)
}

/// A fatal fault is part of the history. A line that makes no sense may have held an event, so
/// going on without it could repeat a command.
fn replay<'a>(
    controller: &'a Controller,
    tolerance: Option<Time>,
    bytes: &[u8],
) -> Result<Resumed<'a>> {
    let whole = without_torn_line(bytes);
    let lines = whole.split(|&byte| byte == b'\n');
    let header = (lines.clone().next()).and_then(|it| serde_json::from_slice::<Header>(it).ok());
    let kept_with = header.and_then(|header| header.tolerance);
    if let Some((asked, kept_with)) = tolerance.zip(kept_with).filter(|(one, other)| one != other) {
        let cause = format!("the log was kept with --tolerance {kept_with}, not {asked}");
        return Err(Error::input(cause).at_line(1));
    }
    let mut execution = controller.start_with(tolerance.or(kept_with))?;
    for (index, line) in lines.enumerate() {
        let at_line = |cause: String| Error::input(cause).at_line(index + 1);
        if let Ok(header) = serde_json::from_slice(line) {
            check_header(&header, controller).map_err(at_line)?;
        } else if !line.trim_ascii().is_empty()
            && let Err(fault) = execution.hear(line)
            && !fault.is_fatal()
        {
            return Err(at_line(format!("cannot resume: {fault}")));
        }
    }
    Ok(Resumed {
        execution,
        was_torn: whole.len() < bytes.len(),
    })
}

/// Only the start of our header, or of a line that follows others, counts as torn, so that no
/// other file is cut. A power cut may leave zeros after it.
fn without_torn_line(bytes: &[u8]) -> &[u8] {
    let start = bytes
        .iter()
        .rposition(|&byte| byte == b'\n')
        .map_or(0, |at| at + 1);
    let written = bytes
        .iter()
        .rposition(|&byte| byte != 0)
        .map_or(0, |at| at + 1);
    let last = &bytes[start..written];
    let opening = format!(r#"{{"format":"{FORMAT}""#);
    let is_header = !last.is_empty() && last.iter().zip(opening.bytes()).all(|(&a, b)| a == b);
    let is_cut = serde_json::from_slice::<IgnoredAny>(last).is_err();
    if is_cut && (start > 0 || is_header) {
        &bytes[..start]
    } else {
        bytes
    }
}

fn check_header(header: &Header, controller: &Controller) -> Result<(), String> {
    if header.format != FORMAT {
        Err(format!("this is a {:?} file, not a log", header.format))
    } else if !(1..=VERSION).contains(&header.version) {
        let version = header.version;
        Err(format!(
            "the log has format version {version}, and this flextga reads up to version {VERSION}"
        ))
    } else if header.controller != Some(controller.checksum()) {
        Err("the log was kept for another controller".to_owned())
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::tests::{controllers, time};
    use crate::plan::Reaction;

    #[test]
    fn a_log_that_is_cut_at_any_byte_resumes_after_its_last_whole_report() {
        let [controller, _] = controllers(Reaction::Strict);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let open = || Log::open(&path, &controller, Some(time("0.25"))).unwrap();
        open()
            .0
            .append(br#"{"time": 6.5e0, "ended": ["y.1"]}"#)
            .unwrap();
        let whole = std::fs::read(&path).unwrap();
        for length in 0..=whole.len() {
            std::fs::write(&path, &whole[..length]).unwrap();
            let has_report = length >= whole.len() - 1;
            assert_eq!(
                open().1.execution.schedule().count(),
                usize::from(has_report)
            );
            assert!(whole.starts_with(&std::fs::read(&path).unwrap()));
        }
    }
}
