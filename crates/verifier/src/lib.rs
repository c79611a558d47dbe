//! Checks proofs that a plan is, or is not, dynamically controllable.
//!
//! This crate searches for nothing and depends on no engine. It takes a [`Plan`] as bounds in whole
//! steps of some unit, and a proof from anywhere. [`check_win`] and [`check_loss`] return `Ok` only
//! if the proof holds, in dense time. `docs/certificates.md` in the flextga repository states the
//! rules and why they are sound.
//!
//! ```
//! use flextga_verifier::{Bound, Contradiction, Inference, Loss, Meter, Plan, Reaction, Role};
//!
//! // Event 1 ends a task of 2 to 5 steps, and must come by 4.
//! let plan = Plan {
//!     roles: vec![Role::Origin, Role::Contingent { start: 0, min: 2, max: Some(5) }],
//!     observation: vec![],
//!     requirements: vec![Bound::new(0, 1, 4)],
//! };
//! let loss = Loss {
//!     timing: vec![],
//!     facts: vec![Inference::Required(0, 1), Inference::Longest(1)],
//!     contradiction: Contradiction::Cycle(vec![0, 1]),
//! };
//! let meter = Meter::new(&|| true);
//! assert_eq!(flextga_verifier::check_loss(&plan, Reaction::Strict, &loss, &meter), Ok(()));
//! ```
//!
//! [`Knowledge`], [`Table`] and [`Zone`] are public so that a search for proofs can take the steps
//! that the checker will take. Nothing done with them is a verdict.

mod bound;
mod loss;
mod plan;
mod policy;
mod table;
mod win;
mod zone;

pub use bound::{Bound, Event, LARGEST, ORIGIN};
pub use loss::{Contradiction, Inference, Loss, check_loss};
pub use plan::{Plan, Reaction, Role};
pub use policy::{Definition, Moment, Move, Policy, Rule, Stage};
pub use table::{Outcome, Position, Table};
pub use win::{Argument, Knowledge, Step, Win, check_win};
pub use zone::Zone;

use std::cell::Cell;
use std::fmt;

/// Why a proof was not accepted. None of these says that its claim is false.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// The proof does not follow the rules.
    Invalid(String),
    /// The plan or the policy is beyond what the rules cover.
    Unsupported(String),
    /// The [`Meter`] said to stop.
    Stopped,
}

/// The result of a check.
pub type Result<T> = std::result::Result<T, Rejection>;

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Rejection::Invalid(cause) | Rejection::Unsupported(cause) => f.write_str(cause),
            Rejection::Stopped => f.write_str("the check was stopped"),
        }
    }
}

impl std::error::Error for Rejection {}

impl Rejection {
    /// Says in which part of the proof the fault lies.
    fn within(self, part: &str, index: usize) -> Rejection {
        match self {
            Rejection::Invalid(cause) => Rejection::Invalid(format!("{part} {index}: {cause}")),
            other => other,
        }
    }
}

fn invalid(cause: &str) -> Rejection {
    Rejection::Invalid(cause.to_owned())
}

fn require(holds: bool, cause: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(invalid(cause)) }
}

fn support(holds: bool, cause: &str) -> Result<()> {
    holds
        .then_some(())
        .ok_or_else(|| Rejection::Unsupported(cause.to_owned()))
}

/// Counts work, and asks now and then whether to go on. A proof can make the checker do, and
/// allocate, only a bounded amount between two questions.
pub struct Meter<'a> {
    go_on: &'a dyn Fn() -> bool,
    spent: Cell<usize>,
}

impl<'a> Meter<'a> {
    const WORK_BETWEEN_QUESTIONS: usize = 1 << 15;

    /// The check ends as [`Rejection::Stopped`] once `go_on` returns false.
    pub fn new(go_on: &'a dyn Fn() -> bool) -> Meter<'a> {
        let spent = Cell::new(Meter::WORK_BETWEEN_QUESTIONS);
        Meter { go_on, spent }
    }

    /// Notes about `work` elementary operations.
    pub fn spend(&self, work: usize) -> Result<()> {
        let spent = self.spent.get().saturating_add(work);
        let is_due = spent >= Meter::WORK_BETWEEN_QUESTIONS;
        self.spent.set(if is_due { 0 } else { spent });
        if is_due && !(self.go_on)() {
            return Err(Rejection::Stopped);
        }
        Ok(())
    }
}
