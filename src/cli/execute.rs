//! `flextga execute`

use super::output::Exit;
use crate::{Error, Result};

/// Execute a plan, whatever happens
#[derive(clap::Args)]
#[command(after_help = "Example:
  flextga execute examples/plans/rover.plan")]
pub(super) struct Args {}

pub(super) fn run(_: &Args) -> Result<Exit> {
    Err(Error::undecided("this command is not built yet"))
}
