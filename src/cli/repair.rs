//! `flextga repair`

use super::output::Exit;
use crate::{Error, Result};

/// Turn a lost plan into a controllable one
#[derive(clap::Args)]
#[command(after_help = "Example:
  flextga repair examples/plans/rover.plan")]
pub(super) struct Args {}

pub(super) fn run(_: &Args) -> Result<Exit> {
    Err(Error::undecided("this command is not built yet"))
}
