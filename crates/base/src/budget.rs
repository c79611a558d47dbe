//! Limits on time and memory, and cancellation, polled by every long computation.

use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// Someone who follows the work, and may stop it.
pub trait Observer: Send + Sync + RefUnwindSafe {
    fn is_cancelled(&self) -> bool;

    /// Told now and then what is being done and how many steps of it are finished.
    fn progress(&self, stage: &str, steps: usize, elapsed: Duration);
}

const SAMPLE_MILLIS: u64 = 20;

pub struct Budget {
    began: Instant,
    spent_before: Duration,
    timeout: Option<Duration>,
    memory_mib: Option<u64>,
    observer: Option<Arc<dyn Observer>>,
    next_sample_millis: AtomicU64,
}

impl Budget {
    pub fn new(
        timeout: Option<Duration>,
        memory_mib: Option<u64>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Budget {
        let next_sample_millis = AtomicU64::new(0);
        Budget {
            began: Instant::now(),
            spent_before: Duration::ZERO,
            timeout,
            memory_mib,
            observer,
            next_sample_millis,
        }
    }

    pub fn unlimited() -> Budget {
        Budget::new(None, None, None)
    }

    /// This budget, less the time that an earlier phase took.
    pub fn after(self, spent_before: Duration) -> Budget {
        Budget {
            spent_before,
            ..self
        }
    }

    /// Since this phase began.
    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// What is left of this budget, but no more than `time`.
    pub fn at_most(&self, time: Duration) -> Budget {
        let left = self
            .timeout
            .map(|all| all.saturating_sub(self.spent_before + self.elapsed()));
        let timeout = left.map_or(time, |left| left.min(time));
        Budget::new(Some(timeout), self.memory_mib, self.observer.clone())
    }

    /// Fails as undecided once a limit is passed. Costs one reading of the clock.
    pub fn check(&self, stage: &str, steps: usize) -> Result<()> {
        let elapsed = self.spent_before + self.began.elapsed();
        if let Some(timeout) = self.timeout.filter(|&timeout| elapsed >= timeout) {
            let seconds = timeout.as_nanos() as f64 / 1e9;
            return Err(Error::out_of_budget(format!(
                "the time limit of {seconds} s ran out while {stage}"
            )));
        }
        if self.observer.as_ref().is_some_and(|it| it.is_cancelled()) {
            return Err(Error::out_of_budget(format!("cancelled while {stage}")));
        }
        let millis = u64::try_from(elapsed.as_millis()).unwrap_or(0);
        if millis < self.next_sample_millis.load(Ordering::Relaxed) {
            return Ok(());
        }
        if let Some(limit) = self.memory_mib
            && memory_stats::memory_stats()
                .is_some_and(|used| used.physical_mem as u64 >> 20 >= limit)
        {
            return Err(Error::out_of_budget(format!(
                "the memory limit of {limit} MiB ran out while {stage}"
            )));
        }
        self.next_sample_millis
            .store(millis + SAMPLE_MILLIS, Ordering::Relaxed);
        if let Some(observer) = &self.observer {
            observer.progress(stage, steps, elapsed);
        }
        Ok(())
    }
}

impl std::fmt::Debug for Budget {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Budget")
            .field("timeout", &self.timeout)
            .field("memory_mib", &self.memory_mib)
            .finish_non_exhaustive()
    }
}
