//! Reading and running a model recurse as deep as its text is nested. Generated models nest deeper
//! than a caller's stack may allow.

use flextga_base::error::{Error, Result};

/// Only the pages that are used take memory.
const STACK_BYTES: usize = 64 << 20;

pub(crate) fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = builder
            .spawn_scoped(scope, work)
            .map_err(|cause| Error::undecided(format!("cannot start a thread: {cause}")))?;
        (thread.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
