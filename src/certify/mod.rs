//! Finds the proofs that the verifier checks.
//!
//! Only [`statement`] is trusted: it says what is to be proved. A mistake anywhere else here gives a
//! proof that the verifier rejects.

mod cases;
mod claims;
mod invariant;
mod loss;
mod paths;
mod separation;
pub(crate) mod statement;
mod win;

pub(crate) use loss::prove_loss;
pub(crate) use win::{Attempt, prove_win};

use std::cell::RefCell;

use flextga_base::budget::Budget;
use flextga_verifier::{Meter, Rejection};

use crate::error::{Error, Result};

/// Runs work of the verifier's under a budget. The inner error is a proof that breaks the rules.
pub(crate) fn metered<T>(
    budget: &Budget,
    stage: &str,
    work: impl FnOnce(&Meter) -> flextga_verifier::Result<T>,
) -> Result<Result<T, String>> {
    let state = RefCell::new((0, None));
    let go_on = || {
        let (polls, stop) = &mut *state.borrow_mut();
        *polls += 1;
        *stop = budget.check(stage, *polls).err();
        stop.is_none()
    };
    let outcome = work(&Meter::new(&go_on));
    match (outcome, state.into_inner().1) {
        (Ok(done), _) => Ok(Ok(done)),
        (Err(_), Some(stop)) => Err(stop.into()),
        (Err(Rejection::Invalid(cause)), None) => Ok(Err(cause)),
        (Err(other), None) => {
            budget.check(stage, 0)?;
            let cause = format!("the verifier does not cover this: {other}");
            Err(Error::undecided(cause))
        }
    }
}
