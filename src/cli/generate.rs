//! `flextga generate`

use std::path::PathBuf;

use super::output::{self, Exit};
use crate::Result;
use crate::plan::generate::{Shape, orbits, parallel, random_plan};

/// Write a plan of a chosen size, for benchmarks and tests
#[derive(clap::Args)]
#[command(after_help = "Example:\n  flextga generate orbits 2000 | flextga check - --engine game")]
pub(super) struct Args {
    #[arg(value_enum)]
    family: Family,
    /// How many orbits or tasks; for `random`, the most tokens on a timeline
    #[arg(value_parser = clap::value_parser!(u64).range(1..=100_000))]
    size: u64,
    /// Write the family's plan that is not controllable
    #[arg(long, conflicts_with = "seed")]
    lost: bool,
    /// Which random plan to write
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Where to write it; `-` is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Family {
    /// A satellite that reacts to correlated visibility windows, at five tokens an orbit
    Orbits,
    /// Uncontrollable tasks on parallel timelines, all inside one token
    Parallel,
    /// Up to five timelines with random bounds and relations, and any verdict
    Random,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let text = match args.family {
        Family::Orbits => orbits(args.size, args.lost),
        Family::Parallel => parallel(args.size, args.lost),
        Family::Random if args.lost => {
            return Err(crate::Error::input(
                "a random plan may have any verdict, so `--lost` does not apply",
            ));
        }
        Family::Random => {
            let shape = Shape {
                planned_timelines: 3,
                external_timelines: 2,
                tokens_each: args.size as usize,
                unbounded: false,
            };
            random_plan(&mut fastrand::Rng::with_seed(args.seed), shape)
        }
    };
    output::deliver("generated plan", &text, &args.output, &[], false)?;
    Ok(Exit::Yes)
}
