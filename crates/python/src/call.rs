//! Runs the library's calls without the GIL, and stops them on a signal.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};
use std::{panic, process, thread};

use flextga::Watch;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::Result;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// That of the command's main thread, for which the readers' limits on nesting were chosen.
const STACK_BYTES: usize = 8 << 20;

/// Does `work`, whose options hold `watch`. If a signal's handler raises, as that of Ctrl-C does,
/// the work is cancelled, and the exception follows once it has cleaned up.
///
/// Only the main thread can run handlers, and the library may keep its caller waiting for other
/// threads. So the work gets a thread of its own.
pub fn interruptible<T: Send>(
    py: Python<'_>,
    watch: &Watch,
    work: impl FnOnce() -> flextga::Result<T> + Send,
) -> Result<T> {
    let outcome = py.detach(|| {
        thread::scope(|scope| -> PyResult<_> {
            let (working, ended) = mpsc::channel::<()>();
            let builder = thread::Builder::new().stack_size(STACK_BYTES);
            let worker = builder.spawn_scoped(scope, move || {
                let _working = working;
                with_threads(work)
            })?;
            while ended.recv_timeout(SIGNAL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let handled = Python::try_attach(|py| py.check_signals());
                handled.transpose().inspect_err(|_| watch.cancel())?;
            }
            Ok(worker.join().unwrap_or_else(|it| panic::resume_unwind(it)))
        })
    });
    Ok(outcome??)
}

/// As [`interruptible`], for work that uses no other thread and little stack. It polls for signals
/// itself, which saves a short call the millisecond that a new thread costs.
pub fn interruptible_here<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Watch) -> flextga::Result<T> + Send,
) -> Result<T> {
    // A forked child works in its own pool, where no signal is seen.
    if IMPORTED_IN.get() != Some(&process::id()) {
        let watch = Watch::default();
        return interruptible(py, &watch, || work(watch.clone()));
    }
    let raised = Arc::new(Mutex::new(None));
    let (slot, next_poll) = (
        Arc::clone(&raised),
        Mutex::new(Instant::now() + SIGNAL_INTERVAL),
    );
    let watch = Arc::new_cyclic(|watch: &Weak<Watch>| {
        let watch = watch.clone();
        Watch::with_progress(move |_| {
            let mut next_poll = next_poll.lock().unwrap_or_else(PoisonError::into_inner);
            if Instant::now() < *next_poll {
                return;
            }
            if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
                watch.upgrade().inspect(|watch| watch.cancel());
            }
            *next_poll = Instant::now() + SIGNAL_INTERVAL;
        })
    });
    let outcome = py.detach(|| work(Watch::clone(&watch)));
    let raised = raised.lock().unwrap_or_else(PoisonError::into_inner).take();
    raised.map_or(Ok(()), Err)?;
    Ok(outcome?)
}

/// Does `work` on state that threads share. It is never left half done: a signal waits for it.
pub fn exclusively<S: Send, T: Send>(
    py: Python<'_>,
    state: &Mutex<S>,
    work: impl FnOnce(&mut S) -> T + Send,
) -> T {
    py.detach(|| {
        let state = &mut *state.lock().expect("an earlier call panicked");
        with_threads(|| work(state))
    })
}

static IMPORTED_IN: OnceLock<u32> = OnceLock::new();

pub fn remember_process() {
    IMPORTED_IN.get_or_init(process::id);
}

/// A child of `fork`, as `multiprocessing` makes, has rayon's global pool but not its threads, and
/// would wait for them for ever. It gets a pool of its own.
fn with_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

    let process = process::id();
    if IMPORTED_IN.get() == Some(&process) {
        return work();
    }
    let mut owned = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    // Dropping an inherited pool would signal threads that do not exist.
    std::mem::forget(owned.take_if(|(owner, _)| *owner != process));
    let (_, pool) = owned.get_or_insert_with(|| {
        let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
        (process, Arc::new(pool.expect("threads can be started")))
    });
    let pool = Arc::clone(pool);
    drop(owned);
    pool.install(work)
}
