//! `flextga verify`

use super::output::Exit;
use crate::{Error, Result};

/// Check a controller or a certificate against a plan
#[derive(clap::Args)]
#[command(after_help = "Example:
  flextga verify examples/plans/rover.plan")]
pub(super) struct Args {}

pub(super) fn run(_: &Args) -> Result<Exit> {
    Err(Error::undecided("this command is not built yet"))
}
