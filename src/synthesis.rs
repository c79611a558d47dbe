//! From a plan to its controller.

use crate::controller::Controller;
use crate::engine::{self, Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::input::Plan;

/// Builds a controller, or gives `None` if the plan is not dynamically controllable.
///
/// ```
/// use flextga::{Options, Plan, ReadOptions, synthesize};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let controller = synthesize(&plan, &Options::default())?.expect("the plan is controllable");
/// assert!(controller.to_string().contains("2 after orbiter 1 ends"));
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn synthesize(plan: &Plan, options: &Options) -> Result<Option<Controller>> {
    let decided = engine::decide(&plan.network, options, Want::Policy, &options.budget());
    let controller = decided.and_then(|(engine, outcome)| match outcome {
        Outcome::Won(Some(policy)) => {
            Controller::new(plan, options.reaction, engine, policy).map(Some)
        }
        Outcome::Won(None) => Err(Error::undecided(format!(
            "the {engine} engine gave no strategy"
        ))),
        Outcome::Lost(_) => Ok(None),
    });
    controller.map_err(|error| error.in_file(&plan.name))
}
