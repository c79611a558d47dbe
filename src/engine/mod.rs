//! Sends a question about a plan to the engine that can answer it.

mod options;

pub use options::{Engine, Options, Property};

use crate::budget::Budget;
use crate::controller::policy::Policy;
use crate::error::{Error, Result};
use crate::network::{Network, Schedule};

/// An engine's answer on dynamic controllability.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    /// With a policy, if one was asked for.
    Won(Option<Policy>),
    /// With a timing that keeps the assumptions and breaks a requirement, if the engine has one.
    Lost(Option<Schedule>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Want {
    Verdict,
    Policy,
}

/// Decides dynamic controllability, and tells which engine did.
pub(crate) fn decide(
    _network: &Network,
    options: &Options,
    _want: Want,
    _budget: &Budget,
) -> Result<(Engine, Outcome)> {
    Err(Error::undecided(format!(
        "the {} engine is not built",
        options.engine
    )))
}
