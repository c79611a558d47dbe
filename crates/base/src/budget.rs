//! Limits on time and memory, polled by every long computation.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// Told now and then what is being done and how many steps of it are finished.
pub type Progress = fn(stage: &str, steps: usize, elapsed: Duration);

const SAMPLE_MILLIS: u64 = 20;

#[derive(Debug)]
pub struct Budget {
    began: Instant,
    timeout: Option<Duration>,
    memory_mib: Option<u64>,
    progress: Option<Progress>,
    next_sample_millis: AtomicU64,
}

impl Budget {
    pub fn new(
        timeout: Option<Duration>,
        memory_mib: Option<u64>,
        progress: Option<Progress>,
    ) -> Budget {
        let next_sample_millis = AtomicU64::new(0);
        Budget {
            began: Instant::now(),
            timeout,
            memory_mib,
            progress,
            next_sample_millis,
        }
    }

    pub fn unlimited() -> Budget {
        Budget::new(None, None, None)
    }

    pub fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    /// What is left of this budget, but no more than `time`.
    pub fn at_most(&self, time: Duration) -> Budget {
        let left = self.timeout.map(|all| all.saturating_sub(self.elapsed()));
        let timeout = left.map_or(time, |left| left.min(time));
        Budget::new(Some(timeout), self.memory_mib, self.progress)
    }

    /// Fails as undecided once a limit is passed. Costs one reading of the clock.
    pub fn check(&self, stage: &str, steps: usize) -> Result<()> {
        let elapsed = self.began.elapsed();
        if let Some(timeout) = self.timeout.filter(|&timeout| elapsed >= timeout) {
            let seconds = timeout.as_nanos() as f64 / 1e9;
            return Err(Error::out_of_budget(format!(
                "the time limit of {seconds} s ran out while {stage}"
            )));
        }
        let millis = elapsed.as_millis() as u64;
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
        if let Some(progress) = self.progress {
            progress(stage, steps, elapsed);
        }
        Ok(())
    }
}
