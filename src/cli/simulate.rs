//! `flextga simulate`

use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use super::synthesize::{origin, refuse, summary, with_reason};
use crate::control::synthesis::synthesize_or_explain;
use crate::control::{Pace, Simulator, Situation, Tally};
use crate::json::{Map, Value, json};
use crate::{Controller, Error, Plan, Reaction, Result};

/// Play a controller against extreme and random situations, and check every schedule
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga simulate examples/plans/rover.plan --runs 5000 --seed 7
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
    /// Play uniform worlds against the policy of `execute`, which also serves a lost plan, and give its rate of success
    #[arg(long, conflicts_with_all = ["controller", "pace", "situation"])]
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
    let plan = args.read.read(&args.plan)?;
    let options = args.engine.options();
    if args.best_effort {
        return super::best_effort::run(&plan, &options, args.runs as usize, args.seed, args.json);
    }
    let budget = options.budget();
    let controller = match &args.controller {
        Some(path) => load(
            path,
            &plan,
            args.reaction_given.0.then_some(options.reaction),
        )?,
        None => match synthesize_or_explain(&plan, &options, &budget)? {
            Ok(controller) => controller,
            Err(verdict) => return refuse(&plan, &verdict, args.json),
        },
    };
    let simulator = Simulator::new(&plan, &controller)?;
    let count = args.runs as usize;
    let runs: Box<dyn Iterator<Item = _>> = match (&args.situation, args.pace) {
        (Some(path), _) => {
            let situation = Situation::parse(&controller, &files::read_text(path)?);
            let situation = situation.map_err(|error| error.in_file(&files::display_name(path)))?;
            Box::new(std::iter::once(simulator.run_in(situation, false)))
        }
        (None, Some(pace)) => Box::new(simulator.runs_at(pace, args.seed).take(count)),
        (None, None) => Box::new(simulator.runs(args.seed).take(count)),
    };
    let outcome = Outcome {
        plan: &plan,
        controller: &controller,
        tally: Tally::of(&plan.network, runs, &budget)
            .map_err(|error| error.in_file(&plan.name))?,
    };
    output::print(if args.json {
        outcome.json().to_string()
    } else {
        outcome.text()
    })?;
    Ok((outcome.tally.failed == 0).into())
}

fn load(path: &Path, plan: &Plan, reaction: Option<Reaction>) -> Result<Controller> {
    let placed = |error: Error| error.in_file(&files::display_name(path));
    let controller = Controller::read(path)?;
    controller.check_plan(plan).map_err(placed)?;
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
    tally: Tally,
}

impl Outcome<'_> {
    fn json(&self) -> Value {
        let mut object = summary(self.plan, self.controller, self.tally.failed == 0);
        object["runs"] = self.tally.runs.into();
        object["violations"] = self.tally.failed.into();
        object["completion"] = json!(self.tally.completion);
        if let Some(schedule) = &self.tally.only_schedule {
            let ends = self.plan.network.events.iter().zip(schedule).skip(1);
            object["schedule"] =
                Map::from_iter(ends.map(|(it, end)| (it.name(), json!(end)))).into();
        }
        if let Some((run, failure)) = &self.tally.first_failure {
            let situation = failure.situation.to_json(self.controller);
            object["failure"] =
                json!({"run": run, "causes": failure.causes, "situation": situation});
        }
        object
    }

    fn text(&self) -> String {
        let Tally { runs, failed, .. } = self.tally;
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
        if let Some(schedule) = &self.tally.only_schedule {
            let mut ends: Vec<_> = schedule
                .iter()
                .zip(&self.plan.network.events)
                .skip(1)
                .collect();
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
        lines.extend(self.tally.completion.iter().map(|it| match runs {
            1 => format!("  completion time: {}", it.max),
            _ => format!(
                "  completion time: min {}, 5% {}, median {}, mean {}, 95% {}, max {}",
                it.min, it.p05, it.median, it.mean, it.p95, it.max
            ),
        }));
        if let Some((run, failure)) = &self.tally.first_failure {
            lines.extend(
                failure
                    .causes
                    .iter()
                    .map(|cause| format!("  run {run}: {cause}")),
            );
            let situation = failure.situation.to_json(self.controller);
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
