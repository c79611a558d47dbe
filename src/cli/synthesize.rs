//! `flextga synthesize`

use std::path::PathBuf;

use serde_json::{Value, json};

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, BAD, Exit, GOOD};
use crate::{Controller, Options, Plan, Reaction, Result, files, synthesize};

/// Build the controller of a plan: print it for a person, or save it to be run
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
    /// Print one JSON object: the file written, or without -o the controller
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let plan = args.read.read(&args.plan)?;
    let options = args.engine.options();
    let Some(controller) = synthesize(&plan, &options)? else {
        return refuse(&plan, &options, args.json);
    };
    let mut summary = summary(&plan, &controller);
    summary["holds"] = true.into();
    let inputs = args.read.inputs(&args.plan);
    match &args.output {
        Some(path) if !files::is_standard_stream(path) => {
            files::write_whole(&[(path, &controller.to_json()?)], &inputs)?;
            summary["output"] = path.display().to_string().into();
            if !args.json {
                let heading = heading(&plan, &controller);
                return output::print(format!("{heading}; wrote {}", path.display()))
                    .map(|()| Exit::Yes);
            }
        }
        _ if args.json => {
            summary["controller"] =
                serde_json::from_str(&controller.to_json()?).expect("it is JSON");
        }
        Some(_) => return output::print(controller.to_json()?.trim_end()).map(|()| Exit::Yes),
        None => {
            return output::print(format!("{}\n\n{controller}", heading(&plan, &controller)))
                .map(|()| Exit::Yes);
        }
    }
    output::print(summary).map(|()| Exit::Yes)
}

/// The fields that begin each JSON object about a controller.
pub(super) fn summary(plan: &Plan, controller: &Controller) -> Value {
    json!({
        "file": plan.name,
        "engine": controller.engine().to_string(),
        "reaction": controller.reaction().to_string(),
    })
}

/// How the controller was made.
pub(super) fn origin(controller: &Controller) -> String {
    let reaction = match controller.reaction() {
        Reaction::Delay(delay) => format!("reaction time {delay}"),
        other => format!("{other} reaction"),
    };
    format!("{} engine, {reaction}", controller.engine())
}

fn heading(plan: &Plan, controller: &Controller) -> String {
    format!(
        "{}: {GOOD}dynamically controllable{GOOD:#} ({})",
        plan.name,
        origin(controller)
    )
}

/// Says why a plan has no controller.
pub(super) fn refuse(plan: &Plan, _options: &Options, json: bool) -> Result<Exit> {
    if json {
        output::print(json!({"file": plan.name, "holds": false}))?;
    } else {
        output::print(format!(
            "{}: {BAD}not dynamically controllable{BAD:#}",
            plan.name
        ))?;
    }
    Ok(Exit::No)
}
