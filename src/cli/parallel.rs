//! Work on several inputs at once, with the results in their order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use crate::Result;

/// As much as the main thread usually has.
const STACK_BYTES: usize = 8 << 20;

/// Gives `consume` each result as soon as all earlier ones are in, and stops when it fails.
pub(super) fn in_order<T: Sync, R: Send>(
    inputs: &[T],
    work: impl Fn(&T) -> R + Sync,
    mut consume: impl FnMut(&T, R) -> Result<()>,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&at| at < inputs.len());
    let workers = thread::available_parallelism()
        .map_or(1, usize::from)
        .min(inputs.len());
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for sender in std::iter::repeat_n(sender, workers).filter(|_| workers > 1) {
            let (claim, work) = (&claim, &work);
            let worker = move || {
                std::iter::from_fn(claim)
                    .try_for_each(|at| sender.send((at, work(&inputs[at]))).ok())
            };
            let _ = thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, worker);
        }
        // What no thread took, because there is none, is done here.
        let left = std::iter::from_fn(&claim).map(|at| (at, work(&inputs[at])));
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (at, result) in results.into_iter().chain(left) {
            early.insert(at, result);
            while let Some(result) = early.remove(&due) {
                consume(&inputs[due], result)?;
                due += 1;
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_first_input_still_comes_first() {
        for millis in [&[30, 0, 5, 0, 0][..], &[1], &[]] {
            let work = |&millis: &u64| {
                thread::sleep(std::time::Duration::from_millis(millis));
                millis
            };
            let mut seen = Vec::new();
            let consume = |&input: &u64, result| {
                seen.push((input, result));
                Ok(())
            };
            in_order(millis, work, consume).unwrap();
            assert!(
                seen.into_iter()
                    .eq(millis.iter().map(|&millis| (millis, millis)))
            );
        }
    }
}
