//! `flextga simulate --best-effort`

use super::output::Exit;
use crate::{Error, Options, Plan, Result};

pub(super) fn run(_: &Plan, _: &Options, _runs: usize, _seed: u64, _json: bool) -> Result<Exit> {
    Err(Error::undecided("this option is not built yet"))
}
