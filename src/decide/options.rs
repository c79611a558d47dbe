//! What to decide, how, and within which limits.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use flextga_base::budget::Budget;
use flextga_games::uppaal;

use crate::decide::game::encode::Reductions;
use crate::plan::network::Reaction;
use crate::watch::Watch;

/// A way to decide dynamic controllability.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Engine {
    /// The native engine where it is conclusive, and the game otherwise.
    #[default]
    Auto,
    /// The timed game, solved by the embedded solver.
    Game,
    /// The timed game, solved by UPPAAL.
    Uppaal,
    /// Propagation on the plan's temporal network.
    Native,
}

/// What a plan may be checked for, from the weakest property to the strongest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Property {
    /// Some schedule satisfies every bound.
    Consistent,
    /// Every situation has a schedule, given foresight.
    Weak,
    /// A controller that sees only the past succeeds in every situation.
    #[default]
    Dynamic,
    /// One set of fixed times succeeds in every situation.
    Strong,
}

/// The two ways in which UPPAAL's command-line verifiers are asked for a strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum UppaalFamily {
    /// UPPAAL-Tiga 0.17 and 0.18, which print the strategy.
    Verifytga,
    /// UPPAAL Stratego and 5.x, which save it to a file.
    Verifyta,
}

impl UppaalFamily {
    pub(crate) fn bridged(self) -> uppaal::UppaalFamily {
        match self {
            UppaalFamily::Verifytga => uppaal::UppaalFamily::Verifytga,
            UppaalFamily::Verifyta => uppaal::UppaalFamily::Verifyta,
        }
    }
}

/// Settings for checking and synthesis. Start from `Options::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The engine that decides dynamic controllability.
    pub engine: Engine,
    /// How soon the controller may act on what it sees.
    pub reaction: Reaction,
    /// Give up, undecided, after this long.
    pub timeout: Option<Duration>,
    /// Give up, undecided, when the process holds this many mebibytes.
    pub memory_mib: Option<u64>,
    /// The external checker; else `FLEXTGA_UPPAAL`, else `verifytga` or `verifyta` on `PATH`.
    pub uppaal: Option<PathBuf>,
    /// How to call the external checker; else its name decides.
    pub uppaal_family: Option<UppaalFamily>,
    /// A folder in which to save the input and output of each run of the external checker.
    pub keep: Option<PathBuf>,
    /// With the UPPAAL engine, a file that is read in place of running the checker.
    pub(crate) saved_strategy: Option<PathBuf>,
    pub(crate) reductions: Reductions,
    /// The part of `timeout` that earlier phases of a command have used.
    pub(crate) spent: Duration,
    /// Reports progress, and cancels.
    pub watch: Watch,
}

impl Options {
    /// Starts the clock.
    pub(crate) fn budget(&self) -> Budget {
        self.watch
            .budget(self.timeout, self.memory_mib)
            .after(self.spent)
    }
}

impl Engine {
    pub(crate) fn named(name: &str) -> Option<Engine> {
        let all = [Engine::Auto, Engine::Game, Engine::Uppaal, Engine::Native];
        all.into_iter().find(|engine| engine.to_string() == name)
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Engine::Auto => "auto",
            Engine::Game => "game",
            Engine::Uppaal => "uppaal",
            Engine::Native => "native",
        })
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Property::Consistent => "consistent",
            Property::Weak => "weak",
            Property::Dynamic => "dynamic",
            Property::Strong => "strong",
        })
    }
}
