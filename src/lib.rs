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

#[doc(hidden)]
pub mod cli;

mod budget;
mod check;
mod controller;
mod convert;
mod crosscheck;
mod domain;
mod encode;
mod engine;
mod error;
mod explain;
mod files;
mod formats;
mod game;
mod generate;
mod input;
mod limits;
#[cfg(test)]
#[path = "../tests/cli/mutate.rs"]
mod mutate;
mod native;
mod network;
mod partition;
mod plan;
mod policy;
mod report;
mod schedule;
mod solver;
mod stn;
mod synthesis;
mod tga;
mod time;
mod translation;
mod uppaal;
mod validate;
mod zones;

pub use check::{Tolerance, Verdict, check, longest_reaction};
pub use controller::{Controller, Decision, Execution, Fault, FaultKind};
pub use convert::{Format, convert};
pub use domain::Domain;
pub use engine::{Engine, Options, Property};
pub use error::{Error, ErrorKind, Result};
pub use input::{Plan, ReadOptions};
pub use network::Reaction;
pub use synthesis::synthesize;
pub use time::Time;
pub use translation::{Translation, translate};
pub use uppaal::UppaalFamily;
pub use validate::{
    Finding, FindingKind, Note, Support, ValidateOptions, Validation, validate, validate_schedule,
};

/// How many random cases a property test tries: `usual`, times `FLEXTGA_ROUNDS` for a longer run.
#[cfg(test)]
fn rounds(usual: usize) -> usize {
    let factor = std::env::var("FLEXTGA_ROUNDS")
        .ok()
        .and_then(|factor| factor.parse().ok());
    usual * factor.unwrap_or(1)
}
