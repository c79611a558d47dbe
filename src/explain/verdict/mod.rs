//! Decides a property of a plan, with a witness or the reasons why not.

pub(super) mod json;
mod reaction;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use std::fmt;
use std::time::Duration;

pub use reaction::{Tolerance, longest_reaction};

use crate::decide::native::{self, Links};
use crate::decide::{self, Engine, Evidence, Options, Outcome, Property, Want};
use crate::error::{Error, Result};
use crate::explain::terms::Terms;
use crate::explain::{
    Change, Conflict, EventTime, Explanation, Hint, PlanEvent, Play, Question, explain,
};
use crate::plan::Plan;
use crate::plan::network::{Control, EventId, Network, Reaction};
use crate::time::Time;
use flextga_base::budget::Budget;

/// An explanation may take this much longer than its verdict did.
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(1);

/// From this many external events, the game is a quicker way to a weak "yes" than the search.
const MANY_EXTERNAL: usize = 200;

/// Whether a property holds, with a witness or the reasons why not. Displays as a report for a
/// person, which only renders what the methods give.
#[derive(Clone, Debug)]
pub struct Verdict {
    question: Question,
    engine: Engine,
    holds: bool,
    witness: Option<Witness>,
    /// Empty when the property holds.
    explanation: Explanation,
}

/// What shows a verdict to be right, for the properties that have something so simple.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Witness {
    /// Of a consistent plan: the earliest schedule that satisfies every bound.
    Schedule(Vec<EventTime>),
    /// Of a strongly controllable plan: for each controllable event, a time that works in every
    /// situation.
    FixedTimes(Vec<EventTime>),
    /// Of a plan that is not weakly controllable: choices of the world that no schedule survives.
    Situation(Vec<Choice>),
}

/// What the world chooses for one uncontrollable event.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The event.
    pub event: PlanEvent,
    /// Its time if it is external, and else the duration that it ends.
    pub value: Time,
    /// False if the situation is fatal whatever is chosen here.
    pub relevant: bool,
}

impl Verdict {
    fn new(question: Question, engine: Engine, holds: bool) -> Verdict {
        Verdict {
            question,
            engine,
            holds,
            witness: None,
            explanation: Explanation::default(),
        }
    }

    /// Whether the plan has the property.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// The property that was decided.
    pub fn property(&self) -> Property {
        self.question.property
    }

    /// The reaction that was assumed, if the property is dynamic controllability.
    pub fn reaction(&self) -> Option<Reaction> {
        (self.question.is_dynamic()).then_some(self.question.reaction)
    }

    /// The engine that decided; never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// A schedule, fixed times or a fatal situation, according to the property and the verdict.
    pub fn witness(&self) -> Option<&Witness> {
        self.witness.as_ref()
    }

    /// For a "no", the bounds that cause it, if they were found in time.
    pub fn conflict(&self) -> Option<&Conflict> {
        self.explanation.conflict.as_ref()
    }

    /// For a dynamic or a weak "no", a counterexample, if one was found in time.
    pub fn play(&self) -> Option<&Play> {
        self.explanation.play.as_ref()
    }

    /// Up to three changes to one number each, any of which makes the property hold.
    /// [`repair`](crate::repair()) changes as many numbers as it takes.
    pub fn single_repairs(&self) -> &[Change] {
        &self.explanation.repairs.found
    }

    /// Whether it was shown that no change to one number of the plan makes the property hold.
    pub fn has_no_single_repair(&self) -> bool {
        self.explanation.repairs.impossible
    }

    /// Likely causes of a "no" that lie in how the plan was read or asked about.
    pub fn hints(&self) -> &[Hint] {
        &self.explanation.hints
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}{}", self.headline(), self.method(), self.details())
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
/// assert_eq!(verdict.conflict().unwrap().miss, Some(1.into()));
/// assert_eq!(verdict.play().unwrap().broken.line, Some(2));
/// assert_eq!(verdict.single_repairs()[0].text, "arm 1 ends in [0,5]");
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
    let verdict = Verdict::new(Question::dynamic(reaction), engine, false);
    explained(plan, verdict, evidence, budget)
}

fn explained(plan: &Plan, verdict: Verdict, evidence: Evidence, budget: &Budget) -> Verdict {
    let budget = budget.at_most(TIME_TO_EXPLAIN + budget.elapsed() / 2);
    explained_within(plan, verdict, evidence, &budget)
}

fn explained_within(
    plan: &Plan,
    mut verdict: Verdict,
    evidence: Evidence,
    budget: &Budget,
) -> Verdict {
    if verdict.holds {
        return verdict;
    }
    verdict.explanation = explain(&Terms::of(plan), verdict.question, evidence, budget);
    // One story is easier to follow than two.
    if let Some(play) = verdict
        .play()
        .filter(|play| play.hopeless && verdict.witness.is_some())
    {
        let chosen = play
            .schedule
            .iter()
            .filter(|it| it.event.is_uncontrollable());
        let choice = |it: &EventTime| Choice {
            event: it.event.clone(),
            value: it.duration.unwrap_or(it.time),
            relevant: it.relevant,
        };
        verdict.witness = Some(Witness::Situation(chosen.map(choice).collect()));
    }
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
    let mut verdict = Verdict::new(Question { property, reaction }, Engine::Native, true);
    let mut evidence = Evidence::default();
    let placed = |error: Error| error.in_file(&plan.name);
    budget
        .check("starting", 0)
        .map_err(|error| placed(error.into()))?;
    match property {
        Property::Consistent => match native::consistent(network, budget).map_err(placed)? {
            Ok(schedule) => {
                let times = Terms::of(plan).times(&schedule, |_| true);
                verdict.witness = Some(Witness::Schedule(times));
            }
            Err(refutation) => evidence.refutation = Some(refutation),
        },
        Property::Strong => match native::strong(network, budget).map_err(placed)? {
            Ok(times) => verdict.witness = Some(fixed_times(plan, &times)),
            Err(refutation) => evidence.refutation = Some(refutation),
        },
        Property::Weak => {
            if let Some(engine) = wins_long_observation(network, options, budget) {
                verdict.engine = engine;
            } else if let Err((refutation, world)) =
                native::weak(network, budget).map_err(placed)?
            {
                verdict.witness = Some(situation(plan, &world));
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

fn fixed_times(plan: &Plan, times: &[Time]) -> Witness {
    Witness::FixedTimes(Terms::of(plan).times(times, |event| !event.is_uncontrollable()))
}

fn situation(plan: &Plan, fixed: &Links) -> Witness {
    let (terms, times) = (Terms::of(plan), native::times_from_roots(fixed));
    let choice = |id: EventId| {
        let value = match plan.network.events[id].control {
            Control::External => times[id],
            _ => fixed[id]?.min,
        };
        Some(Choice {
            event: terms.event(id),
            value,
            relevant: true,
        })
    };
    Witness::Situation((0..fixed.len()).filter_map(choice).collect())
}
