//! `flextga synthesize`

use std::path::{Path, PathBuf};

use flextga_base::files;

use super::args::{EngineArgs, ReadArgs};
use super::check::describe;
use super::output::{self, Exit, GOOD, UNSURE};
use crate::control::synthesis::{synthesize_or_explain, why_unverified};
use crate::json::{Value, json};
use crate::{Controller, Engine, Error, Options, Plan, Reaction, Result, Synthesis, Verdict};

/// Build the controller of a plan and verify it: print it for a person, or save it to be run
#[derive(clap::Args)]
#[command(after_help = "Examples:
  flextga synthesize examples/plans/rover.plan
  flextga synthesize examples/plans/rover.plan --reaction 0.5 -o rover.json")]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    plan: PathBuf,
    /// Save the controller as JSON; `-` is standard output
    #[arg(short, long, value_name = "CONTROLLER.json")]
    output: Option<PathBuf>,
    /// Verify and map back a strategy that UPPAAL made for the model from `translate`
    #[arg(long, value_name = "FILE")]
    strategy: Option<PathBuf>,
    /// Skip the proof that the controller meets the plan
    #[arg(long)]
    no_verify: bool,
    /// Print one JSON object: the file written, or without -o the controller
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    with_reason(&args.plan, args.json, build(args))
}

fn build(args: &Args) -> Result<Exit> {
    let mut options = options(args)?;
    let plan = args.read.read(&args.plan, &mut options)?;
    let budget = options.budget();
    let controller = match synthesize_or_explain(&plan, &options, &budget)? {
        Ok(controller) => controller,
        Err(verdict) => return refuse(&plan, &verdict, args.json),
    };
    // The words come before verifying, which may use up the budget.
    let words = (args.output.is_none() && !args.json).then(|| controller.in_words(&budget));
    let words = words.transpose().map_err(|it| it.in_file(&plan.name))?;
    let verify = || match args.no_verify {
        true => Ok(Some("--no-verify was given".to_owned())),
        false => why_unverified(&plan, &controller, &options, &budget),
    };
    let (unverified, text) = rayon::join(verify, || words.map_or_else(|| controller.to_json(), Ok));
    let synthesis = Synthesis {
        unverified: unverified?,
        controller,
    };
    output::print(deliver(args, &plan, &synthesis, &text?)?)?;
    if let Some(reason) = synthesis.unverified.filter(|_| !args.no_verify) {
        output::warn(format_args!(
            "{}: the controller is unverified: {reason}; `flextga verify` can check a saved one",
            plan.name
        ));
    }
    Ok(Exit::Yes)
}

fn options(args: &Args) -> Result<Options> {
    let options = args.engine.options();
    match (&args.strategy, options.engine) {
        (None, _) => Ok(options),
        (Some(path), Engine::Auto | Engine::Uppaal) => Ok(Options {
            engine: Engine::Uppaal,
            saved_strategy: Some(path.clone()),
            ..options
        }),
        (Some(_), engine) => Err(Error::input(format!(
            "--strategy reads UPPAAL's work, and does not go with --engine {engine}"
        ))),
    }
}

/// Saves the controller if asked to, and gives what to print. `text` is its file, or its words.
fn deliver(args: &Args, plan: &Plan, synthesis: &Synthesis, text: &str) -> Result<String> {
    let controller = &synthesis.controller;
    let proof = match synthesis.unverified {
        None => format!("the controller is {GOOD}verified{GOOD:#}"),
        Some(_) => format!("the controller is {UNSURE}unverified{UNSURE:#}"),
    };
    let verdict = format!("{GOOD}dynamically controllable{GOOD:#}");
    let heading = format!("{}: {verdict} ({})", plan.name, origin(controller));
    let object = |key: &str, value: Value| {
        let mut object = summary(plan, controller, true);
        object["verified"] = synthesis.unverified.is_none().into();
        if let Some(reason) = &synthesis.unverified {
            object["reason"] = reason.as_str().into();
        }
        object[key] = value;
        object.to_string()
    };
    Ok(match &args.output {
        Some(path) if !files::is_standard_stream(path) => {
            let mut inputs = args.read.inputs(&args.plan);
            inputs.extend(args.strategy.as_deref());
            files::write_whole(&[(path, text)], &inputs)?;
            match path.display().to_string() {
                path if args.json => object("output", path.into()),
                path => format!("{heading}; wrote {path}\n{proof}"),
            }
        }
        _ if args.json => object("controller", Value::compact(text)),
        Some(_) => {
            output::note(format_args!("note: {}: {proof}", plan.name));
            text.trim_end().to_owned()
        }
        None => format!("{heading}\n\n{text}\n\n{proof}"),
    })
}

/// The fields that begin each JSON object about a controller.
pub(super) fn summary(plan: &Plan, controller: &Controller, holds: bool) -> Value {
    json!({
        "file": plan.name,
        "engine": controller.engine().to_string(),
        "reaction": controller.reaction().to_string(),
        "holds": holds,
    })
}

/// How the controller was made.
pub(super) fn origin(controller: &Controller) -> String {
    let reaction = reaction_in_words(controller.reaction());
    format!("{} engine, {reaction}", controller.engine())
}

pub(super) fn reaction_in_words(reaction: Reaction) -> String {
    match reaction {
        Reaction::Delay(delay) => format!("reaction time {delay}"),
        other => format!("{other} reaction"),
    }
}

/// Says why a plan has no controller, as `check` would.
pub(super) fn refuse(plan: &Plan, verdict: &Verdict, json: bool) -> Result<Exit> {
    output::print(describe(plan, verdict, json)).map(|()| Exit::No)
}

/// With `--json`, a failure too has its object.
pub(super) fn with_reason(plan: &Path, json: bool, result: Result<Exit>) -> Result<Exit> {
    if let (true, Err(error)) = (json, &result) {
        let file = files::display_name(plan);
        output::print(json!({"file": file, "holds": null, "reason": error.message()}))?;
    }
    result
}
