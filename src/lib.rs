//! Decides whether a flexible timeline plan can be executed whatever the world does, and builds
//! the controller that does it.
#![allow(dead_code)]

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
pub use engine::{Engine, Options, Property};
pub use error::{Error, ErrorKind, Result};
pub use input::{Plan, ReadOptions};
pub use network::Reaction;
pub use synthesis::synthesize;
pub use time::Time;
pub use translation::{Translation, translate};
pub use uppaal::UppaalFamily;

/// How many random cases a property test tries: `usual`, times `FLEXTGA_ROUNDS` for a longer run.
#[cfg(test)]
fn rounds(usual: usize) -> usize {
    let factor = std::env::var("FLEXTGA_ROUNDS")
        .ok()
        .and_then(|factor| factor.parse().ok());
    usual * factor.unwrap_or(1)
}
pub use domain::Domain;
pub use validate::{
    Finding, FindingKind, Note, Support, ValidateOptions, Validation, validate, validate_schedule,
};
