//! Following a long call, and stopping it.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use flextga_base::budget::{Budget, Observer};

/// How far a long call has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What is being done, in words that may change.
    pub stage: &'a str,
    /// How many steps of that are finished.
    pub steps: usize,
    /// The time since the call began.
    pub elapsed: Duration,
}

/// Follows the calls whose options hold it, and can stop them. Clones share one switch.
///
/// ```
/// use flextga::{ErrorKind, Options, Plan, Property, ReadOptions, Watch, check};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let watch = Watch::with_progress(|progress| eprintln!("{}", progress.stage));
/// let mut options = Options::default();
/// options.watch = watch.clone();
///
/// watch.cancel(); // From any thread.
/// let error = check(&plan, Property::Dynamic, &options).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Undecided);
/// # Ok::<(), flextga::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Watch(Arc<Shared>);

type Callback = Box<dyn Fn(Progress<'_>) + Send + Sync>;

#[derive(Default)]
struct Shared {
    cancelled: AtomicBool,
    progress: Option<AssertUnwindSafe<Callback>>,
}

impl Watch {
    /// Calls `progress` about every 20 ms while work goes on, from whichever thread does it.
    pub fn with_progress(progress: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Watch {
        Watch(Arc::new(Shared {
            cancelled: AtomicBool::new(false),
            progress: Some(AssertUnwindSafe(Box::new(progress))),
        }))
    }

    /// Ends running and later calls as [undecided](crate::ErrorKind::Undecided). A call that has
    /// its verdict already returns it, with a shorter explanation.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`Watch::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Starts the clock.
    pub(crate) fn budget(&self, timeout: Option<Duration>, memory_mib: Option<u64>) -> Budget {
        Budget::new(timeout, memory_mib, Some(self.0.clone()))
    }
}

impl Observer for Shared {
    fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn progress(&self, stage: &str, steps: usize, elapsed: Duration) {
        if let Some(AssertUnwindSafe(progress)) = &self.progress {
            progress(Progress {
                stage,
                steps,
                elapsed,
            });
        }
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch")
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}
