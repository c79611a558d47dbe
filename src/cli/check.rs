//! `flextga check`.

use std::path::PathBuf;

use super::args::{EngineArgs, ReadArgs};
use super::output::{self, Exit};
use crate::{Property, Result, check};

/// Decide whether plans are controllable, and say why not
#[derive(clap::Args)]
pub(super) struct Args {
    /// Plans or temporal networks; `-` is standard input
    #[arg(value_name = "PLAN", required = true)]
    plans: Vec<PathBuf>,
    /// What to decide
    #[arg(long, value_enum, default_value_t)]
    property: Property,
    /// Print one JSON object for each input
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    engine: EngineArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let mut exit = Exit::Yes;
    for path in &args.plans {
        let verdict = check(
            &args.read.read(path)?,
            args.property,
            &args.engine.options(),
        )?;
        output::print(serde_json::json!({
            "file": path.display().to_string(),
            "property": args.property.to_string(),
            "engine": verdict.engine().to_string(),
            "holds": verdict.holds(),
        }))?;
        exit = exit.max(verdict.holds().into());
    }
    Ok(exit)
}
