//! The longest reaction time that a plan tolerates.

use crate::decide::native;
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::network::Reaction;
use crate::time::Time;

/// How slowly a controller may react and still win.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tolerance {
    /// The plan is not controllable even with instant reaction.
    Never,
    /// The plan is controllable with this reaction time, and not with one step more. A step is the
    /// last decimal place that the plan's bounds use.
    UpTo(Time),
    /// No reaction time is too long.
    Any,
}

/// Finds the longest reaction time by doubling and halving, with the engine of `options`, whose
/// reaction is ignored. Also tells which engine was needed.
pub fn longest_reaction(plan: &Plan, options: &Options) -> Result<(Tolerance, Engine)> {
    search(plan, options).map_err(|error| error.in_file(&plan.name))
}

fn search(plan: &Plan, options: &Options) -> Result<(Tolerance, Engine)> {
    let (network, budget) = (&plan.network, options.budget());
    let mut needed = Engine::Native;
    let mut wins = |reaction: Reaction| -> Result<bool> {
        let options = Options {
            reaction,
            ..options.clone()
        };
        let (engine, outcome) = decide::decide(network, &options, Want::Verdict, &budget)?;
        if engine != Engine::Native {
            needed = engine;
        }
        Ok(matches!(outcome, Outcome::Won(_)))
    };
    if !wins(Reaction::Instant)? {
        return Ok((Tolerance::Never, needed));
    }
    // Fixed times need no reaction at all.
    if native::strong(network, &budget)?.is_ok() {
        return Ok((Tolerance::Any, needed));
    }
    let (step, far) = (network.resolution(), native::far(network)?);
    let (mut works, mut fails) = (Time::ZERO, step);
    while wins(Reaction::Delay(fails))? {
        // Past every path of bounds, a longer delay tips no comparison.
        if fails > far {
            return Ok((Tolerance::Any, needed));
        }
        (works, fails) = (fails, fails + fails);
    }
    while fails - works > step {
        let probe = works.halfway_to(fails, step);
        if wins(Reaction::Delay(probe))? {
            works = probe;
        } else {
            fails = probe;
        }
    }
    Ok((Tolerance::UpTo(works), needed))
}
