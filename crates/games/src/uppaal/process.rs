//! Runs a child process within a budget, and collects what it prints.

use std::io::{ErrorKind, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};
use flextga_base::limits;

use super::workspace::Workspace;

const POLL: Duration = Duration::from_millis(10);
const SHORT_POLL: Duration = Duration::from_micros(200);
/// How long a process that escaped being killed may hold the pipes open.
const LINGER: Duration = Duration::from_secs(2);

/// Bytes from standard output (0) or standard error (1).
type Chunk = (usize, Vec<u8>);

/// The exit status, or why the process was stopped; and both its outputs in either case.
pub(super) fn run(
    workspace: &Workspace,
    command: &mut Command,
    budget: &Budget,
) -> Result<(Result<ExitStatus>, [String; 2])> {
    command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = workspace.spawn(command).map_err(|cause| {
        Error::checker(format!(
            "the checker `{}` cannot be started: {cause}\nSee that it runs by itself on this machine, or use --engine game.",
            command.get_program().display()
        ))
    })?;
    let (sender, chunks) = mpsc::sync_channel(16);
    drain(child.stdout.take(), 0, sender.clone());
    drain(child.stderr.take(), 1, sender);
    let mut outputs = [Vec::new(), Vec::new()];
    let status = wait(&mut child, &chunks, &mut outputs, budget);
    workspace.end(&mut child);
    let deadline = Instant::now() + if status.is_ok() { LINGER } else { POLL };
    while let Some(left) = deadline.checked_duration_since(Instant::now())
        && let Ok(chunk) = chunks.recv_timeout(left)
        && append(&mut outputs, chunk).is_ok()
    {}
    let text = |bytes| {
        String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    };
    Ok((status, outputs.map(text)))
}

fn drain(pipe: Option<impl Read + Send + 'static>, stream: usize, sender: SyncSender<Chunk>) {
    let Some(mut pipe) = pipe else { return };
    std::thread::spawn(move || {
        let mut buffer = vec![0; 1 << 16];
        loop {
            match pipe.read(&mut buffer) {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Ok(length @ 1..) if sender.send((stream, buffer[..length].to_vec())).is_ok() => {}
                _ => return,
            }
        }
    });
}

fn wait(
    child: &mut Child,
    chunks: &Receiver<Chunk>,
    outputs: &mut [Vec<u8>; 2],
    budget: &Budget,
) -> Result<ExitStatus> {
    loop {
        match chunks.recv_timeout(POLL) {
            Ok(chunk) => append(outputs, chunk)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::thread::sleep(SHORT_POLL),
        }
        let lost = |cause| Error::checker(format!("cannot wait for the checker: {cause}"));
        if let Some(status) = child.try_wait().map_err(lost)? {
            return Ok(status);
        }
        budget.check("waiting for UPPAAL", outputs[0].len())?;
    }
}

fn append(outputs: &mut [Vec<u8>; 2], (stream, bytes): Chunk) -> Result<()> {
    if outputs[stream].len() as u64 > limits::FILE_BYTES {
        let limit = limits::FILE_BYTES >> 20;
        return Err(Error::checker(format!(
            "the checker printed over {limit} MiB and was stopped; use --engine game"
        )));
    }
    outputs[stream].extend(bytes);
    Ok(())
}
