//! `flextga codegen`

use std::path::PathBuf;

use flextga_base::files;

use super::output::{self, Exit};
use crate::{CodegenOptions, Controller, Result, Time};

/// Write a controller as one C99 file, with no heap and no dependencies
#[derive(clap::Args)]
#[command(after_help = "Example:
  flextga synthesize examples/plans/rover.plan -o rover.json
  flextga codegen rover.json -o rover.c")]
pub(super) struct Args {
    /// A controller saved by `synthesize -o`; `-` is standard input
    controller: PathBuf,
    /// Where to write the C; `-` is standard output
    #[arg(short, long, value_name = "FILE.c", default_value = "-")]
    output: PathBuf,
    /// The length of one tick, in the plan's time unit [default: a thousandth of the plan's finest decimal]
    #[arg(long, value_name = "DURATION")]
    resolution: Option<Time>,
    /// Let commands take effect this late, and reports come late or out of order, as `run` does
    #[arg(long, value_name = "DURATION")]
    tolerance: Option<Time>,
    /// Begin the C's public names with this, so that several controllers can be linked together
    #[arg(long, value_name = "NAME", default_value_t = CodegenOptions::default().prefix)]
    prefix: String,
    /// Print one JSON object: the file written, or without -o its text
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let name = files::display_name(&args.controller);
    let controller = Controller::read(&args.controller)?;
    let settings = CodegenOptions {
        prefix: args.prefix.clone(),
        resolution: args.resolution,
        tolerance: args.tolerance,
    };
    let text = controller
        .to_c(&settings)
        .map_err(|error| error.in_file(&name))?;
    super::run::warn_of_tolerance(&controller, args.tolerance);
    output::deliver(&name, &text, &args.output, &[&args.controller], args.json)?;
    Ok(Exit::Yes)
}
