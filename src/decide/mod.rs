//! Sends a question about a plan to the engine that can answer it.

pub(crate) mod convert;
pub(crate) mod game;
pub(crate) mod native;
mod options;
pub(crate) mod policy;
pub(crate) mod translation;

pub use convert::{Format, convert};
pub use options::{Engine, Options, Property, UppaalFamily};
pub use translation::{Translation, translate};

use flextga_base::budget::Budget;

use crate::decide::game::encode::Reductions;
use crate::decide::native::{Dynamic, Links, Refutation, Shortcuts};
use crate::decide::policy::Policy;
use crate::error::{Error, Result};
use crate::plan::network::{Network, Schedule};

/// An engine's answer on dynamic controllability.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    /// With a policy, if one was asked for.
    Won(Option<Policy>),
    Lost(Evidence),
}

/// What came with a "no".
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    pub refutation: Option<Refutation>,
    /// Links within the assumptions that defeat every controller. An external event that has none
    /// is bound by the observation itself.
    pub world: Option<Links>,
    /// A timing that keeps the assumptions and breaks a requirement.
    pub schedule: Option<Schedule>,
}

impl Outcome {
    fn lost_by(schedule: Option<Schedule>) -> Outcome {
        Outcome::Lost(Evidence {
            schedule,
            ..Evidence::default()
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Want {
    Verdict,
    Policy,
}

/// Decides dynamic controllability, and tells which engine did.
pub(crate) fn decide(
    network: &Network,
    options: &Options,
    want: Want,
    budget: &Budget,
) -> Result<(Engine, Outcome)> {
    let engine = options.engine;
    match engine {
        Engine::Auto | Engine::Native => match natively(network, options, want, budget)? {
            Some(outcome) => Ok((Engine::Native, outcome)),
            None if engine == Engine::Auto => {
                let options = Options {
                    engine: Engine::Game,
                    ..options.clone()
                };
                decide(network, &options, want, budget)
            }
            None => Err(Error::undecided(
                "the native engine found a loss that it could not confirm; try `--engine game`",
            )),
        },
        Engine::Game => Ok((
            engine,
            game::embedded::decide(network, options, want, budget)?,
        )),
        Engine::Uppaal => Ok((
            engine,
            game::external::decide(network, options, want, budget)?,
        )),
    }
}

fn natively(
    network: &Network,
    options: &Options,
    want: Want,
    budget: &Budget,
) -> Result<Option<Outcome>> {
    let delay = network.delay(options.reaction);
    let shortcuts = if options.reductions == Reductions::NONE {
        Shortcuts::NONE
    } else {
        Shortcuts::ALL
    };
    Ok(
        match native::dynamic_with(network, delay, shortcuts, budget)? {
            Dynamic::Won(dispatch) => {
                let policy = (want == Want::Policy).then(|| dispatch.into_policy(network, budget));
                Some(Outcome::Won(policy.transpose()?))
            }
            Dynamic::Lost(refutation, world) => Some(Outcome::Lost(Evidence {
                refutation: Some(refutation),
                world: Some(world),
                schedule: None,
            })),
            Dynamic::Unknown => None,
        },
    )
}
