//! Decides a property of a plan, with a witness or the reasons why not.

mod json;
mod reaction;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use std::fmt;
use std::time::Duration;

pub use reaction::{Tolerance, longest_reaction};

use crate::decide::native::{self, Links};
use crate::decide::{self, Engine, Evidence, Options, Outcome, Property, Want};
use crate::error::Result;
use crate::explain::{Explanation, Question, explain};
use crate::plan::Plan;
use crate::plan::network::{Control, EventId, Network, Reaction, Schedule};
use crate::time::Time;
use flextga_base::budget::Budget;

/// An explanation may take this much longer than its verdict did.
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(1);

/// From this many external events, the game is a quicker way to a weak "yes" than the search.
const MANY_EXTERNAL: usize = 200;

/// Whether a property holds. Displays as a report for a person, with the witness or the reasons.
#[derive(Clone, Debug)]
pub struct Verdict {
    question: Question,
    engine: Engine,
    holds: bool,
    pub(crate) witness: Option<Witness>,
    /// Empty when the property holds.
    pub(crate) explanation: Explanation,
    /// The report below its headline.
    details: String,
}

#[derive(Clone, Debug)]
pub(crate) enum Witness {
    /// Satisfies every bound.
    Schedule(Schedule),
    /// For each controllable event, a time that works in every situation.
    FixedTimes(Vec<(EventId, Time)>),
    /// No schedule survives these durations of contingent events and times of external ones.
    Situation(Vec<(EventId, Time)>),
}

impl Verdict {
    /// Whether the plan has the property.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// The property that was decided.
    pub fn property(&self) -> Property {
        self.question.property
    }

    /// The engine that decided; never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        self.engine
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}{}", self.headline(), self.method(), self.details)
    }
}

/// Decides whether a plan has a property, and explains a "no".
///
/// The engine and the reaction of `options` are those of dynamic controllability. A budget that
/// runs out before the verdict is an error; one that runs out after it shortens the explanation.
///
/// ```
/// use flextga::{Options, Plan, Property, ReadOptions, check};
///
/// let text = "horizon = 10 plan { timelines { arm {
///     token 1 uncontrollable { Lift [0,4] [2,5] }
/// } } }";
/// let plan = Plan::parse("arm.plan", text, &ReadOptions::default())?;
/// assert!(check(&plan, Property::Consistent, &Options::default())?.holds());
///
/// let verdict = check(&plan, Property::Dynamic, &Options::default())?;
/// assert!(!verdict.holds());
/// assert!(verdict.to_string().contains("raise 4 to 5"));
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn check(plan: &Plan, property: Property, options: &Options) -> Result<Verdict> {
    let budget = options.budget();
    let (verdict, evidence) = judge(plan, property, options, &budget)?;
    Ok(explained(plan, verdict, evidence, &budget))
}

/// The verdict on a plan that an engine has already found not to be dynamically controllable.
pub(crate) fn lost(
    plan: &Plan,
    reaction: Reaction,
    engine: Engine,
    evidence: Evidence,
    budget: &Budget,
) -> Verdict {
    let property = Property::Dynamic;
    let verdict = Verdict {
        question: Question { property, reaction },
        engine,
        holds: false,
        witness: None,
        explanation: Explanation::default(),
        details: String::new(),
    };
    explained(plan, verdict, evidence, budget)
}

fn explained(plan: &Plan, mut verdict: Verdict, evidence: Evidence, budget: &Budget) -> Verdict {
    if !verdict.holds {
        let budget = budget.at_most(TIME_TO_EXPLAIN + budget.elapsed() / 2);
        verdict.explanation = explain(plan, verdict.question, evidence, &budget);
    }
    verdict.details = text::details(plan, &verdict);
    verdict
}

/// The verdict and its witness, without the work of explaining it.
pub(crate) fn decide(
    plan: &Plan,
    property: Property,
    options: &Options,
    budget: &Budget,
) -> Result<Verdict> {
    Ok(judge(plan, property, options, budget)?.0)
}

fn judge(
    plan: &Plan,
    property: Property,
    options: &Options,
    budget: &Budget,
) -> Result<(Verdict, Evidence)> {
    let network = &plan.network;
    let reaction = options.reaction;
    let mut verdict = Verdict {
        question: Question { property, reaction },
        engine: Engine::Native,
        holds: true,
        witness: None,
        explanation: Explanation::default(),
        details: String::new(),
    };
    let mut evidence = Evidence::default();
    let placed = |error: crate::Error| error.in_file(&plan.name);
    budget
        .check("starting", 0)
        .map_err(|error| placed(error.into()))?;
    match property {
        Property::Consistent => match native::consistent(network, budget).map_err(placed)? {
            Ok(schedule) => verdict.witness = Some(Witness::Schedule(schedule)),
            Err(refutation) => evidence.refutation = Some(refutation),
        },
        Property::Strong => match native::strong(network, budget).map_err(placed)? {
            Ok(times) => verdict.witness = Some(fixed_times(network, &times)),
            Err(refutation) => evidence.refutation = Some(refutation),
        },
        Property::Weak => {
            if let Some(engine) = wins_long_observation(network, options, budget) {
                verdict.engine = engine;
            } else if let Err((refutation, world)) =
                native::weak(network, budget).map_err(placed)?
            {
                verdict.witness = Some(situation(network, &world));
                (evidence.refutation, evidence.world) = (Some(refutation), Some(world));
            }
        }
        Property::Dynamic => {
            let (engine, outcome) =
                decide::decide(network, options, Want::Verdict, budget).map_err(placed)?;
            verdict.engine = engine;
            if let Outcome::Lost(given) = outcome {
                (verdict.holds, evidence) = (false, given);
            }
        }
    }
    verdict.holds &= evidence.refutation.is_none();
    Ok((verdict, evidence))
}

/// The engine that shows weak controllability by way of the dynamic one, where that is quicker.
fn wins_long_observation(network: &Network, options: &Options, budget: &Budget) -> Option<Engine> {
    let external = (network.events.iter()).filter(|event| event.control == Control::External);
    if options.engine == Engine::Native || external.count() < MANY_EXTERNAL {
        return None;
    }
    let instant = Options {
        reaction: Reaction::Instant,
        ..Options::default()
    };
    let (engine, outcome) = decide::decide(network, &instant, Want::Verdict, budget).ok()?;
    matches!(outcome, Outcome::Won(_)).then_some(engine)
}

fn fixed_times(network: &Network, times: &[Time]) -> Witness {
    let controllable = |&event: &EventId| network.events[event].control == Control::Controllable;
    let events = (0..times.len()).filter(controllable);
    Witness::FixedTimes(events.map(|event| (event, times[event])).collect())
}

fn situation(network: &Network, fixed: &Links) -> Witness {
    let times = native::times_from_roots(fixed);
    let choice = |event: EventId| match network.events[event].control {
        Control::External => Some((event, times[event])),
        _ => Some((event, fixed[event]?.min)),
    };
    Witness::Situation((0..fixed.len()).filter_map(choice).collect())
}
