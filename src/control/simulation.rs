//! Many simulated runs of a controller, and what they come to.

use flextga_base::budget::Budget;

use super::Controller;
use super::lateness::Lateness;
use super::simulator::{Simulator, largest_miss};
use super::situation::{Pace, Situation};
use super::spread::{Spread, Tally};
use crate::decide::Options;
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::time::Time;

/// Which worlds to play, and how punctual the executive is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// How many situations; 1000 by default.
    pub runs: usize,
    /// The same seed gives the same runs.
    pub seed: u64,
    /// Only worlds of this kind. By default the fastest, the slowest, and then the others in turn.
    pub pace: Option<Pace>,
    /// Only this situation: the duration of each uncontrollable token, by name. The controller may
    /// then be one for other bounds on the same tokens.
    pub situation: Option<Vec<(String, Time)>>,
    /// Execute with this tolerance, and fail a run only if it misses a requirement by more.
    pub tolerance: Option<Time>,
    /// With a tolerance, commands take effect up to this late; by default, the tolerance.
    pub late_commands: Option<Time>,
    /// With a tolerance, reports arrive up to this late; by default, the rest of the reaction time.
    pub late_reports: Option<Time>,
}

impl Default for SimulateOptions {
    fn default() -> SimulateOptions {
        SimulateOptions {
            runs: 1000,
            seed: 0,
            pace: None,
            situation: None,
            tolerance: None,
            late_commands: None,
            late_reports: None,
        }
    }
}

/// The outcome of [`simulate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// How many runs were played.
    pub runs: usize,
    /// How many of them failed.
    pub violations: usize,
    /// When the last planned token ended, in the runs that succeeded.
    pub completion: Option<Spread>,
    /// The most by which a successful run missed a requirement. It is zero without a tolerance.
    pub largest_miss: Time,
    /// The end of each token, if there was one run and it succeeded.
    pub schedule: Option<Vec<(String, Time)>>,
    /// The first run that failed.
    pub failure: Option<FailedRun>,
}

/// A simulated run that did not meet the plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailedRun {
    /// Its number, from 1.
    pub run: usize,
    /// What went wrong.
    pub causes: Vec<String>,
    /// The duration of each uncontrollable token.
    pub situation: Vec<(String, Time)>,
}

/// Plays a controller against sampled worlds, and checks each schedule against the plan. Of
/// `options`, only the limits count.
///
/// ```
/// use flextga::{Options, Plan, ReadOptions, SimulateOptions, simulate, synthesize};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let controller = synthesize(&plan, &Options::default())?.expect("controllable");
/// let mut late = SimulateOptions::default();
/// late.tolerance = Some("0.25".parse()?);
///
/// let simulation = simulate(&plan, &controller, &late, &Options::default())?;
/// assert_eq!(simulation.violations, 0);
/// assert_eq!(simulation.largest_miss, "0.25".parse()?);
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn simulate(
    plan: &Plan,
    controller: &Controller,
    settings: &SimulateOptions,
    options: &Options,
) -> Result<Simulation> {
    simulate_within(plan, controller, settings, &options.budget())
}

pub(crate) fn simulate_within(
    plan: &Plan,
    controller: &Controller,
    settings: &SimulateOptions,
    budget: &Budget,
) -> Result<Simulation> {
    let mut simulator = match settings.situation {
        Some(_) => Simulator::for_any_bounds(plan, controller)?,
        None => Simulator::new(plan, controller)?,
    };
    simulator.lateness = lateness(controller, settings)?;
    let seed = settings.seed;
    let runs: Box<dyn Iterator<Item = _>> = match (&settings.situation, settings.pace) {
        (Some(durations), _) => {
            let situation =
                Situation::from_durations(&*controller.with_bounds_of(plan)?, durations)?;
            Box::new(std::iter::once(simulator.run_in(situation, false, seed)))
        }
        (None, Some(pace)) => Box::new(simulator.runs_at(pace, seed).take(settings.runs)),
        (None, None) => Box::new(simulator.runs(seed).take(settings.runs)),
    };
    let mut most_missed = Time::ZERO;
    let runs = runs.inspect(|run| {
        if let (Ok(times), Some(_)) = (run, settings.tolerance) {
            most_missed = most_missed.max(largest_miss(&plan.network, times).0);
        }
    });
    let tally = Tally::of(&plan.network, runs, budget).map_err(|it| it.in_file(&plan.name))?;
    let names = plan.network.events.iter().map(|event| event.name());
    Ok(Simulation {
        runs: tally.runs,
        violations: tally.failed,
        completion: tally.completion,
        largest_miss: most_missed,
        schedule: (tally.only_schedule).map(|times| names.zip(times).skip(1).collect()),
        failure: tally.first_failure.map(|(run, failure)| FailedRun {
            run,
            causes: failure.causes,
            situation: failure.situation.durations(controller),
        }),
    })
}

fn lateness(controller: &Controller, settings: &SimulateOptions) -> Result<Option<Lateness>> {
    let Some(tolerance) = settings.tolerance else {
        return match settings.late_commands.or(settings.late_reports) {
            Some(_) => Err(Error::input("late commands and reports need a tolerance")),
            None => Ok(None),
        };
    };
    super::check_span("tolerance", tolerance)?;
    let commands = settings.late_commands.unwrap_or(tolerance);
    super::check_span("lateness of commands", commands)?;
    let spare = (controller.reaction_time() - commands).max(Time::ZERO);
    let reports = settings.late_reports.unwrap_or(spare);
    super::check_span("lateness of reports", reports)?;
    Ok(Some(Lateness {
        tolerance,
        commands,
        reports,
    }))
}
