//! Decides whether a flexible timeline plan can be executed whatever the world does, and builds
//! the controller that does it.
//!
//! ```
//! use flextga::{Options, Plan, Property, ReadOptions, check, synthesize};
//!
//! let options = Options::default();
//! let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
//! assert!(check(&plan, Property::Dynamic, &options)?.holds());
//! assert!(!check(&plan, Property::Strong, &options)?.holds());
//!
//! let controller = synthesize(&plan, &options)?.expect("the plan is controllable");
//! println!("{controller}");
//! # Ok::<(), flextga::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read a plan or an STNU | [`Plan`] |
//! | Decide a property | [`check()`], [`longest_reaction`] |
//! | Build and run a controller | [`synthesize`], [`Controller`], [`Execution`] |
//! | Write the game for UPPAAL, or another format | [`translate`], [`convert()`] |
//! | Compare a plan with its domain | [`Domain`], [`validate()`], [`validate_schedule`] |
//!
//! An [`Error`] is never a verdict: a budget that runs out is [`ErrorKind::Undecided`].

#![warn(missing_docs)]
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

mod certify;
mod control;
#[cfg(feature = "cli")]
mod crosscheck;
mod decide;
mod error;
mod explain;
mod json;
mod limits;
mod plan;
mod report;
mod time;
mod watch;

#[allow(unused_imports)]
pub use certify::*;
pub use control::*;
pub use decide::*;
pub use error::{Error, ErrorKind, Result};
pub use explain::*;
pub use plan::*;
pub use report::{Page, PageOptions, report};
pub use time::*;
pub use watch::{Progress, Watch};
