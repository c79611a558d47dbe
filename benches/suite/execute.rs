//! The `execute` part of the benchmark.

use crate::measure::Bench;

pub fn run(_: &Bench) {}
