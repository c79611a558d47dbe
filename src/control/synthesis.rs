//! From a plan to its controller.

use flextga_base::budget::Budget;

use crate::control::Controller;
use crate::decide::{self, Engine, Evidence, Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::explain::verdict::{self, Verdict};
use crate::plan::Plan;

/// Builds a controller, or gives `None` if the plan is not dynamically controllable.
/// [`check`](crate::check()) says why not.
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
    Ok(attempt(plan, options, &options.budget())?.ok())
}

/// The controller, or the explained verdict on a plan that has none.
pub(crate) fn synthesize_or_explain(
    plan: &Plan,
    options: &Options,
    budget: &Budget,
) -> Result<Result<Controller, Verdict>> {
    let explain =
        |(engine, evidence)| verdict::lost(plan, options.reaction, engine, evidence, budget);
    Ok(attempt(plan, options, budget)?.map_err(explain))
}

/// The engine that found a plan lost, and what it has to show for it.
type Loss = (Engine, Evidence);

fn attempt(plan: &Plan, options: &Options, budget: &Budget) -> Result<Result<Controller, Loss>> {
    let decided = (budget.check("starting", 0).map_err(Error::from))
        .and_then(|()| decide::decide(&plan.network, options, Want::Policy, budget));
    let attempt = decided.and_then(|(engine, outcome)| match outcome {
        Outcome::Won(Some(policy)) => {
            Controller::new(plan, options.reaction, engine, policy).map(Ok)
        }
        Outcome::Won(None) => Err(Error::undecided(format!(
            "the {engine} engine gave no strategy"
        ))),
        Outcome::Lost(evidence) => Ok(Err((engine, evidence))),
    });
    attempt.map_err(|error| error.in_file(&plan.name))
}
