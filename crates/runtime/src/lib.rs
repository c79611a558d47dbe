//! Executes the controllers of flextga. It needs `alloc`, and neither `std` nor a plan.
//!
//! Events are numbers and times are any exact type, such as ticks. Here a drive of 8 to 10 starts
//! at 0, and the cart parks 1 after it ends:
//!
//! ```
//! use flextga_runtime::index::{Index, Role};
//! use flextga_runtime::monitor::Limits;
//! use flextga_runtime::policy::{Moment, Policy, Rule};
//! use flextga_runtime::run::{Program, Run};
//!
//! let (drive, park) = (1, 2);
//! let after = vec![Moment { event: drive, offset: 1_i64 }];
//! let rules = vec![Rule { event: park, after, ..Rule::default() }];
//! let policy = Policy { delay: 1, rules, stages: vec![] };
//! let roles = vec![Role::Origin, Role::Contingent { start: 0 }, Role::Controllable];
//! let program = Program {
//!     policy: &policy,
//!     index: &Index::new(roles, &policy),
//!     assumed: &Limits::new([(0, drive, 10), (drive, 0, -8)].into_iter(), vec![true; 3]),
//!     required: &Limits::new([(park, drive, -1)].into_iter(), vec![true; 3]),
//! };
//!
//! let (mut run, started) = Run::start(program, None);
//! assert!(started.is_ok() && run.report(9, &[drive]).is_ok());
//! assert_eq!(run.command(), Some((10, &[park][..])));
//! ```

#![no_std]

extern crate alloc;
#[cfg(test)]
extern crate std;

pub mod agenda;
pub mod index;
pub mod monitor;
pub mod player;
pub mod policy;
pub mod run;

use core::fmt::Debug;
use core::ops::{Add, Sub};

/// The origin, or the end of a token, by position.
pub type EventId = usize;

/// Time 0.
pub const ORIGIN: EventId = 0;

/// An instant or a duration, whose default is zero. Its arithmetic must be exact: choose a type in
/// which the sum of any four times of the plan fits, or one that stops rather than wraps.
pub trait Time: Copy + Debug + Default + Ord + Add<Output = Self> + Sub<Output = Self> {}

impl<T: Copy + Debug + Default + Ord + Add<Output = T> + Sub<Output = T>> Time for T {}
