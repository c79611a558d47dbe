//! From a plan to its controller, verified.

use std::time::Duration;

use flextga_base::budget::Budget;

use crate::control::Controller;
use crate::decide::{self, Engine, Evidence, Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::explain::verdict::{self, Verdict};
use crate::plan::Plan;

/// Without a time limit, verifying may take this long, and this many times as long as deciding did.
const ALLOWANCE: (Duration, u32) = (Duration::from_secs(3), 5);

/// Builds a controller, or gives `None` if the plan is not dynamically controllable.
/// [`check`](crate::check()) says why not.
///
/// A controller that fails verification is an error. [`Synthesis::of`] also tells whether the
/// verification was completed.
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
    Ok(Synthesis::of(plan, options)?.map(|synthesis| synthesis.controller))
}

/// A new controller, and whether it has been proved to meet its plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// No situation is known in which it loses.
    pub controller: Controller,
    /// `None` if it is verified, and otherwise why it is not.
    pub unverified: Option<String>,
}

impl Synthesis {
    /// As [`synthesize`]. Verifying gets what is left of `options.timeout`, or without one, 3 s and
    /// five times as long as deciding took. [`Controller::verify`] can finish the job.
    ///
    /// ```
    /// use flextga::{Options, Plan, ReadOptions, Synthesis};
    ///
    /// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
    /// let synthesis = Synthesis::of(&plan, &Options::default())?.expect("controllable");
    /// assert_eq!(synthesis.unverified, None);
    /// # Ok::<(), flextga::Error>(())
    /// ```
    pub fn of(plan: &Plan, options: &Options) -> Result<Option<Synthesis>> {
        let budget = options.budget();
        let controller = attempt(plan, options, &budget)?.ok();
        let verified = |controller| {
            Ok(Synthesis {
                unverified: why_unverified(plan, &controller, options, &budget)?,
                controller,
            })
        };
        controller.map(verified).transpose()
    }
}

/// Verifies a new controller. `budget` is the one under which it was built.
pub(crate) fn why_unverified(
    plan: &Plan,
    controller: &Controller,
    options: &Options,
    budget: &Budget,
) -> Result<Option<String>> {
    let (least, factor) = ALLOWANCE;
    let allowance = Duration::from_secs((least + budget.elapsed() * factor).as_secs());
    let limited = (options.timeout.is_none()).then(|| budget.at_most(allowance));
    match controller.examine(plan, limited.as_ref().unwrap_or(budget)) {
        Ok(Ok(_)) => Ok(None),
        Ok(Err(run)) => Err(faulty(plan, controller, &run.causes)),
        Err(error) if options.watch.is_cancelled() => Err(error),
        Err(error) => Ok(Some(error.message().to_owned())),
    }
}

/// An engine's controller has lost a run. That is no verdict on the plan.
pub(super) fn faulty(plan: &Plan, controller: &Controller, causes: &[String]) -> Error {
    let (engine, causes) = (controller.engine, causes.join("; "));
    let cause = format!("the {engine} engine's controller fails verification: {causes}");
    let error = match engine {
        Engine::Uppaal => Error::checker(cause),
        _ => Error::undecided(cause),
    };
    error.in_file(&plan.name)
}

/// The controller, not yet verified, or the explained verdict on a plan that has none.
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

pub(super) fn attempt(
    plan: &Plan,
    options: &Options,
    budget: &Budget,
) -> Result<Result<Controller, Loss>> {
    let decided = (budget.check("starting", 0).map_err(Error::from))
        .and_then(|()| decide::decide(&plan.network, options, Want::Policy, budget));
    let attempt = decided.and_then(|(engine, outcome)| match outcome {
        Outcome::Won(Some(policy)) => {
            Controller::within(plan, options.reaction, engine, policy, budget).map(Ok)
        }
        Outcome::Won(None) => Err(Error::undecided(format!(
            "the {engine} engine gave no strategy"
        ))),
        Outcome::Lost(evidence) => Ok(Err((engine, evidence))),
    });
    attempt.map_err(|error| error.in_file(&plan.name))
}
