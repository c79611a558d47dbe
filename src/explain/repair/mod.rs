//! Turns a lost plan into a controllable one, by changing numbers in its own file.

mod confirm;
mod deadlines;
mod durations;
mod horizon;
mod impossible;
mod necessary;
mod observation;
mod pins;
mod probability;
mod render;
#[cfg(test)]
mod tests;
mod volume;

use std::path::Path;
use std::time::Duration;

use flextga_base::budget::Budget;
use flextga_base::files;

pub use impossible::Unrepairable;
pub use pins::Pin;

use super::Question;
use super::change::{Change, Editable, Numbers};
use super::conflict::finite_bounds;
use super::distances::Distances;
use super::judge::{Judge, size};
use crate::decide::native::End;
use crate::decide::{Engine, Format, Options, convert};
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::network::Source;
use crate::time::Time;
use impossible::{Stuck, unrepairable};

/// The largest network, by events and constraints, and the longest time for work that nobody asked
/// for: a suggestion, or a second search in finer steps.
const SMALL: usize = 5000;
const BRIEFLY: Duration = Duration::from_secs(1);

/// For tightening the observation's bounds.
const VISITS: usize = 20_000_000;

/// Which numbers a repair may change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum RepairKind {
    /// The maxima of requirements, and their minima only where maxima cannot do it
    #[default]
    Deadlines,
    /// The bounds of uncontrollable durations, inwards
    Durations,
}

/// Settings for [`repair`]. Start from `RepairOptions::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RepairOptions {
    /// Which numbers may change.
    pub change: RepairKind,
    /// Which of those must not.
    pub pins: Vec<Pin>,
    /// Keep to the decimal places that the plan uses. Otherwise durations get up to two more, where
    /// that makes them markedly more likely.
    pub same_places: bool,
}

/// What came of a search for a repair.
#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one to a search")]
pub enum RepairOutcome {
    /// The plan is controllable with these changes, which are none if it was before.
    Repaired(Repair),
    /// No change of the kind asked for makes it controllable.
    Impossible(Unrepairable),
}

/// Changes that make a plan dynamically controllable. Displays as a summary for its owner.
#[derive(Clone, Debug)]
pub struct Repair {
    kind: RepairKind,
    changes: Vec<Change>,
    horizon: Option<(Time, Time)>,
    probability: Option<f64>,
    notes: Vec<String>,
    plan: Plan,
}

impl Repair {
    /// Which numbers were allowed to change.
    pub fn kind(&self) -> RepairKind {
        self.kind
    }

    /// Every changed number but the horizon, in the order of their lines.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// The old horizon and the new, if it moves.
    pub fn horizon(&self) -> Option<(Time, Time)> {
        self.horizon
    }

    /// The most that any number changes by; `None` if one was or becomes infinite.
    pub fn largest_change(&self) -> Option<Time> {
        self.changes.iter().try_fold(Time::ZERO, |largest, change| {
            let by = change.new? - change.old?;
            Some(largest.max(by).max(-by))
        })
    }

    /// For a repair of durations, the chance that a uniform world of the original plan stays within
    /// the new ones. `None` if one that was narrowed had no maximum. Where a correlated
    /// observation was narrowed, it is estimated from random worlds.
    pub fn probability(&self) -> Option<f64> {
        self.probability
    }

    /// What else the owner should know about the repaired file.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The repaired plan, as it was read back from [`contents`](Repair::contents) and decided again.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The original file in its own encoding, with only the numbers changed. A plan that was built in
    /// code is written as JSON, and such a network as GraphML.
    pub fn contents(&self) -> Result<Vec<u8>> {
        match (&self.plan.source, &self.plan.flexible) {
            (Some(source), _) => Ok(source.to_vec()),
            (None, Some(_)) => convert(&self.plan, Format::Json).map(String::into_bytes),
            (None, None) => convert(&self.plan, Format::GraphMl).map(String::into_bytes),
        }
    }

    /// Writes [`contents`](Repair::contents), whole or not at all, and never over the original.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let output = [(path.as_ref(), &self.contents()?[..])];
        Ok(files::write_bytes(&output, &[Path::new(&self.plan.name)])?)
    }
}

/// Finds the least changes that make a plan dynamically controllable under `options.reaction`.
///
/// The search uses the built-in engines. The changed file is then read as the plan was, and
/// `options.engine` decides it again. A budget that runs out is an error, never
/// [`Impossible`](RepairOutcome::Impossible).
///
/// ```
/// use flextga::{Options, Plan, ReadOptions, RepairOptions, RepairOutcome, repair};
///
/// let text = "horizon = 4 plan { timelines { arm {
///     token 1 uncontrollable { Lift [0,4] [2,5] }  # as measured
/// } } }";
/// let plan = Plan::parse("arm.plan", text, &ReadOptions::default())?;
/// let outcome = repair(&plan, &RepairOptions::default(), &Options::default())?;
/// let RepairOutcome::Repaired(repair) = outcome else { panic!("a later deadline wins") };
/// assert_eq!(repair.headline(), "this plan needs until 5, not 4");
/// assert_eq!(repair.contents()?, text.replace('4', "5").as_bytes());
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn repair(plan: &Plan, how: &RepairOptions, options: &Options) -> Result<RepairOutcome> {
    repair_within(plan, how, options, &options.budget()).map_err(|error| error.in_file(&plan.name))
}

/// The repair of a lost plan, if there is one and it is quickly found. It takes a second at most,
/// and no time on a large plan.
pub fn suggest_repair(plan: &Plan, change: RepairKind, options: &Options) -> Option<Repair> {
    let how = RepairOptions {
        change,
        ..RepairOptions::default()
    };
    let options = Options {
        engine: Engine::Auto,
        ..options.clone()
    };
    let budget = (size(&plan.network) <= SMALL).then(|| options.budget().at_most(BRIEFLY))?;
    match repair_within(plan, &how, &options, &budget).ok()? {
        RepairOutcome::Repaired(repair) if !repair.changes.is_empty() => Some(repair),
        _ => None,
    }
}

fn repair_within(
    plan: &Plan,
    how: &RepairOptions,
    options: &Options,
    budget: &Budget,
) -> Result<RepairOutcome> {
    let (network, question) = (&plan.network, Question::dynamic(options.reaction));
    let mut bounds = editable(plan, how.change, question, budget)?;
    pins::apply(&how.pins, plan, &mut bounds)?;
    let amounts = match how.change {
        _ if Judge::tireless(question, budget).holds(network)? => Ok(Vec::new()),
        RepairKind::Deadlines => {
            let horizon = plan.flexible.as_ref().map(|flexible| flexible.horizon);
            deadlines::loosen(network, &bounds, horizon, question, budget)?
        }
        RepairKind::Durations => {
            let places = how.same_places;
            match durations::narrow(network, &bounds, places, question, budget)? {
                Ok(found) => Ok(observation::likelier(
                    network, &bounds, found, places, question, budget,
                )?),
                stuck => stuck,
            }
        }
    };
    Ok(match amounts {
        Ok(amounts) => {
            let moves = bounds.into_iter().zip(amounts).collect();
            RepairOutcome::Repaired(confirm::confirmed(
                plan, how.change, moves, options, budget,
            )?)
        }
        Err(stuck) => RepairOutcome::Impossible(unrepairable(plan, how, stuck, question, budget)),
    })
}

/// For durations, the minimum and the maximum of each in turn.
fn editable(
    plan: &Plan,
    kind: RepairKind,
    question: Question,
    budget: &Budget,
) -> Result<Vec<Editable>> {
    let network = &plan.network;
    let numbers = Numbers::of(plan, question.far(network)?);
    if kind == RepairKind::Deadlines {
        let bounds = finite_bounds(&network.requirements).into_iter();
        return Ok(bounds
            .filter_map(|bound| numbers.requirement(bound))
            .collect());
    }
    let observation = Distances::of_observation(network, budget)?;
    let (mut bounds, mut visits) = (Vec::new(), VISITS);
    for (index, duration) in network.assumptions.iter().enumerate() {
        budget.check("finding the durations", index)?;
        // Only the window of the token after it bounds a gap that belongs to the world.
        let bounds_gap = duration.source == Source::EndWindow && numbers.follows_gap(duration.to);
        let tight = match network.link(duration.to) {
            Some(_) => *duration,
            None if duration.source == Source::Duration || bounds_gap => observation
                .tightened(duration, &mut visits)
                .unwrap_or(*duration),
            None => continue,
        };
        if tight.min != tight.max {
            let ends = [End::Min, End::Max].into_iter();
            bounds.extend(ends.filter_map(|end| numbers.assumption((index, end), &tight)));
        }
    }
    Ok(bounds)
}
