//! `flextga simulate`

use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use flextga_base::budget::Budget;
use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use super::synthesize::{origin, refuse, summary, with_reason};
use crate::control::Situation;
use crate::control::simulation::simulate_within;
use crate::control::synthesis::synthesize_or_explain;
use crate::json::{Value, json};
use crate::{Controller, Error, Pace, Plan, Result, SimulateOptions, Simulation, Time};

/// Play a controller against extreme and random situations, and check every schedule
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga simulate examples/plans/rover.plan --runs 5000 --seed 7
  flextga simulate examples/plans/rover.plan --tolerance 0.25
  flextga simulate examples/plans/rover.plan --situation examples/rover-situation.json")]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    plan: PathBuf,
    /// Play this saved controller, rather than build one
    #[arg(long, value_name = "FILE")]
    controller: Option<PathBuf>,
    /// How many situations: the fastest, the slowest, then extreme, random and fractional ones. A single run prints its schedule
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    runs: u32,
    /// Play only situations of this kind
    #[arg(long, value_enum)]
    pace: Option<Pace>,
    /// The same seed gives the same situations
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Play only this situation, {"durations": {"pm.6": 42.5, ...}}
    #[arg(long, value_name = "FILE", conflicts_with_all = ["runs", "seed", "pace"])]
    situation: Option<PathBuf>,
    /// Make commands and reports late, and require that no requirement is missed by more than this
    #[arg(long, value_name = "DURATION")]
    tolerance: Option<Time>,
    /// How late a command may take effect [default: the tolerance]
    #[arg(long, value_name = "DURATION", requires = "tolerance")]
    late_commands: Option<Time>,
    /// How late a report may arrive [default: what late commands leave of the reaction time]
    #[arg(long, value_name = "DURATION", requires = "tolerance")]
    late_reports: Option<Time>,
    /// Play uniform worlds against the policy of `execute`, which also serves a lost plan, and give its rate of success
    #[arg(long, conflicts_with_all = ["controller", "pace", "situation", "tolerance"])]
    best_effort: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    // Before `engine`, which takes the value away.
    #[command(flatten)]
    reaction_given: ReactionGiven,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    with_reason(&args.plan, args.json, simulate(args))
}

fn simulate(args: &Args) -> Result<Exit> {
    let mut options = args.engine.options();
    let plan = args.read.read(&args.plan, &mut options)?;
    if args.best_effort {
        return super::best_effort::run(&plan, &options, args.runs as usize, args.seed, args.json);
    }
    let budget = options.budget();
    let controller = match &args.controller {
        Some(path) => load(args, path, &plan, &budget)?,
        None => match synthesize_or_explain(&plan, &options, &budget)? {
            Ok(controller) => controller,
            Err(verdict) => return refuse(&plan, &verdict, args.json),
        },
    };
    let read_situation = |path: &PathBuf| {
        let current = controller.with_bounds_of(&plan)?;
        let situation = Situation::parse(&current, &files::read_text(path)?);
        let situation = situation.map_err(|error| error.in_file(&files::display_name(path)));
        situation.map(|it| it.durations(&current))
    };
    let settings = SimulateOptions {
        runs: args.runs as usize,
        seed: args.seed,
        pace: args.pace,
        situation: args.situation.as_ref().map(read_situation).transpose()?,
        tolerance: args.tolerance,
        late_commands: args.late_commands,
        late_reports: args.late_reports,
    };
    super::run::warn_of_tolerance(&controller, args.tolerance);
    let outcome = Outcome {
        plan: &plan,
        controller: &controller,
        tolerance: args.tolerance,
        simulation: simulate_within(&plan, &controller, &settings, &budget)?,
    };
    output::print(if args.json {
        outcome.json().to_string()
    } else {
        outcome.text()
    })?;
    Ok((outcome.simulation.violations == 0).into())
}

fn load(args: &Args, path: &Path, plan: &Plan, budget: &Budget) -> Result<Controller> {
    let placed = |error: Error| error.in_file(&files::display_name(path));
    let controller = Controller::read_within(path, budget)?;
    if let Err(difference) = controller.check_plan(plan).map_err(placed) {
        // The situation in which an outdated controller loses must be playable.
        if args.situation.is_none() || controller.with_bounds_of(plan).is_err() {
            return Err(difference);
        }
        output::warn(difference);
    }
    let reaction = args.reaction_given.0.then_some(args.engine.reaction);
    let made_for = controller.reaction();
    match reaction.filter(|&asked| asked != made_for) {
        None => Ok(controller),
        Some(asked) => Err(placed(Error::input(format!(
            "the controller was made for --reaction {made_for}, not {asked}"
        )))),
    }
}

struct Outcome<'a> {
    plan: &'a Plan,
    controller: &'a Controller,
    tolerance: Option<Time>,
    simulation: Simulation,
}

impl Outcome<'_> {
    fn json(&self) -> Value {
        let mut object = summary(self.plan, self.controller, self.simulation.violations == 0);
        object["runs"] = self.simulation.runs.into();
        object["violations"] = self.simulation.violations.into();
        object["completion"] = json!(self.simulation.completion);
        if let Some(tolerance) = self.tolerance {
            object["tolerance"] = json!(tolerance);
            object["largest_miss"] = json!(self.simulation.largest_miss);
        }
        if let Some(schedule) = &self.simulation.schedule {
            object["schedule"] = Value::times(schedule);
        }
        if let Some(failure) = &self.simulation.failure {
            let situation = Situation::file_of(&failure.situation);
            object["failure"] =
                json!({"run": failure.run, "causes": failure.causes, "situation": situation});
        }
        object
    }

    fn text(&self) -> String {
        let (runs, failed) = (self.simulation.runs, self.simulation.violations);
        let noun = if runs == 1 { "run" } else { "runs" };
        let verdict = match failed {
            0 => format!("{GOOD}no violation{GOOD:#} in {runs} {noun}"),
            _ => format!("{BAD}violated{BAD:#} in {failed} of {runs} {noun}"),
        };
        let mut lines = vec![format!(
            "{}: {verdict} ({})",
            self.plan.name,
            origin(self.controller)
        )];
        if let Some(tolerance) = self.tolerance.filter(|_| failed == 0) {
            let miss = self.simulation.largest_miss;
            lines.push(format!(
                "  largest miss of a requirement: {miss}, with a tolerance of {tolerance}"
            ));
        }
        if let Some(schedule) = &self.simulation.schedule {
            let times = schedule.iter().map(|(_, time)| time);
            let mut ends: Vec<_> = times.zip(&self.plan.network.events[1..]).collect();
            ends.sort_by_key(|&(time, _)| time);
            lines.extend(ends.iter().map(|(time, event)| {
                let who = if event.is_uncontrollable() {
                    "observed"
                } else {
                    "commanded"
                };
                format!("  {time:>10}  {} ends ({who})", event.label())
            }));
        }
        lines.extend(self.simulation.completion.iter().map(|it| match runs {
            1 => format!("  completion time: {}", it.max),
            _ => format!(
                "  completion time: min {}, 5% {}, median {}, mean {}, 95% {}, max {}",
                it.min, it.p05, it.median, it.mean, it.p95, it.max
            ),
        }));
        if let Some(failure) = &self.simulation.failure {
            let run = failure.run;
            lines.extend(
                failure
                    .causes
                    .iter()
                    .map(|cause| format!("  run {run}: {cause}")),
            );
            let situation = Situation::file_of(&failure.situation);
            lines.push(format!(
                "  to play it again, pass a file with this to --situation:\n  {situation}"
            ));
        }
        lines.join("\n")
    }
}

/// Whether `--reaction` was written, rather than left at its default.
struct ReactionGiven(bool);

impl clap::FromArgMatches for ReactionGiven {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        Ok(ReactionGiven(
            matches.value_source("reaction") == Some(ValueSource::CommandLine),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}

impl clap::Args for ReactionGiven {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command
    }
}
