//! A temporary folder and the process that runs in it. Neither outlives its run.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use flextga_base::error::{Error, Result};
use flextga_base::limits;

/// Each folder in use, with its process. After a fatal signal the lock is never released, so that
/// nothing new is started or reported.
static LIVE: Mutex<BTreeMap<PathBuf, Option<u32>>> = Mutex::new(BTreeMap::new());

static OWNS_SIGNALS: AtomicBool = AtomicBool::new(false);

/// Lets the first run of a checker take over the signals that end this process. That is for the
/// command to decide: the signals of a program that uses the library are its own.
#[cfg(feature = "signals")]
pub fn clean_up_on_signals() {
    OWNS_SIGNALS.store(true, Ordering::Relaxed);
}

fn live() -> MutexGuard<'static, BTreeMap<PathBuf, Option<u32>>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Workspace {
    folder: PathBuf,
}

fn folder_fault(cause: io::Error) -> Error {
    Error::checker(format!(
        "cannot use a temporary folder for the checker: {cause}; set TMPDIR to a writable folder"
    ))
}

impl Workspace {
    pub fn new() -> Result<Workspace> {
        let mut live = live();
        #[cfg(all(unix, feature = "signals"))]
        signals::watch();
        let folder = tempfile::Builder::new()
            .prefix("flextga-")
            .tempdir()
            .map_err(folder_fault)?
            .keep();
        live.insert(folder.clone(), None);
        Ok(Workspace { folder })
    }

    /// Absolute.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn write(&self, files: &[(&str, &str)]) -> Result<()> {
        let _live = live();
        files
            .iter()
            .try_for_each(|(name, text)| std::fs::write(self.path(name), text))
            .map_err(folder_fault)
    }

    /// A file that the checker may have written.
    pub fn read(&self, name: &str) -> Result<Option<String>> {
        let (_live, path) = (live(), self.path(name));
        let Some(file) = path.metadata().ok().filter(|file| file.is_file()) else {
            return Ok(None);
        };
        limits::check_size(file.len()).map_err(|error| {
            Error::checker(format!(
                "cannot read the checker's strategy: {}",
                error.message()
            ))
        })?;
        Ok(Some(
            String::from_utf8_lossy(&std::fs::read(path).map_err(folder_fault)?).into_owned(),
        ))
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        let mut live = live();
        // A group can be killed whole, but it no longer gets the terminal's Ctrl-C by itself.
        #[cfg(unix)]
        if OWNS_SIGNALS.load(Ordering::Relaxed) {
            std::os::unix::process::CommandExt::process_group(command, 0);
        }
        let child = command.current_dir(&self.folder).spawn()?;
        live.insert(self.folder.clone(), Some(child.id()));
        Ok(child)
    }

    /// Ends the process and whatever it started.
    pub fn end(&self, child: &mut Child) {
        let mut live = live();
        #[cfg(unix)]
        unix::kill_tree(child.id(), matches!(child.try_wait(), Ok(None)));
        let _ = child.kill();
        let _ = child.wait();
        live.insert(self.folder.clone(), None);
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        let mut live = live();
        let _ = std::fs::remove_dir_all(&self.folder);
        live.remove(&self.folder);
    }
}

#[cfg(unix)]
mod unix {
    use std::fs;

    use rustix::process::{Pid, Signal, kill_process, kill_process_group};

    pub fn pid(id: u32) -> Option<Pid> {
        Pid::from_raw(id.try_into().ok()?)
    }

    /// Kills the group of `root`, and while it runs, also descendants that have left the group.
    pub fn kill_tree(root: u32, running: bool) {
        let mut tree = Vec::from_iter(running.then_some(root));
        let mut next = 0;
        while let Some(&parent) = tree.get(next) {
            tree.extend(children(parent));
            next += 1;
        }
        let _ = pid(root).map(|group| kill_process_group(group, Signal::KILL));
        for process in tree.into_iter().filter_map(pid) {
            let _ = kill_process(process, Signal::KILL);
        }
    }

    /// Empty where the system does not list them.
    fn children(parent: u32) -> Vec<u32> {
        let threads = fs::read_dir(format!("/proc/{parent}/task"))
            .into_iter()
            .flatten()
            .flatten();
        let lists: Vec<String> = threads
            .filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok())
            .collect();
        lists
            .iter()
            .flat_map(|list| list.split_whitespace())
            .filter_map(|id| id.parse().ok())
            .collect()
    }
}

#[cfg(all(unix, feature = "signals"))]
mod signals {
    use std::fs;
    use std::sync::Once;
    use std::sync::atomic::Ordering;

    use rustix::process::{WaitOptions, waitpid};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    use signal_hook::iterator::Signals;

    use super::unix::{kill_tree, pid};

    pub fn watch() {
        static STARTED: Once = Once::new();
        if !super::OWNS_SIGNALS.load(Ordering::Relaxed) {
            return;
        }
        STARTED.call_once(|| {
            let hangup = hangup_is_fatal().then_some(SIGHUP);
            match Signals::new([SIGINT, SIGTERM, SIGQUIT].into_iter().chain(hangup)) {
                Ok(mut signals) => {
                    drop(std::thread::spawn(move || signals.forever().for_each(die)))
                }
                Err(_) => super::OWNS_SIGNALS.store(false, Ordering::Relaxed),
            }
        });
    }

    /// Under `nohup` it is not, and must stay so. Only Linux tells.
    fn hangup_is_fatal() -> bool {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
        let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
        ignored.is_some_and(|mask| mask & (1 << (SIGHUP - 1)) == 0)
    }

    fn die(signal: i32) {
        let live = super::live();
        for (folder, &process) in live.iter() {
            if let Some(process) = process {
                kill_tree(process, true);
                let _ = pid(process).map(|pid| waitpid(Some(pid), WaitOptions::empty()));
            }
            let _ = fs::remove_dir_all(folder);
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}
