//! `flextga convert`

use std::path::PathBuf;

use super::args::{BudgetArgs, ReadArgs};
use super::output::{self, Exit};
use crate::decide::convert::convert_within;
use crate::{Format, Result, Time};

/// Rewrite a plan or a temporal network in another format, or refuse where meaning would be lost
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  flextga convert examples/plans/rover.plan --to json -o rover.json"
)]
pub(super) struct Args {
    /// A plan or a temporal network; `-` is standard input
    file: PathBuf,
    /// The format to write
    #[arg(long, value_enum, ignore_case = true)]
    to: Format,
    /// Where to write it; `-` is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Print one JSON object: the file written, or without -o its text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    budget: BudgetArgs,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let mut limits = args.budget.options();
    let plan = args.read.read(&args.file, &mut limits)?;
    let text = convert_within(&plan, args.to, &limits.budget())?;
    if args.to == Format::GraphMl && plan.network.resolution() < Time::ONE {
        output::warn("some bounds are decimals, and some STNU tools read only whole numbers");
    }
    output::deliver(
        &plan.name,
        &text,
        &args.output,
        &args.read.inputs(&args.file),
        args.json,
    )?;
    Ok(Exit::Yes)
}
