//! Whether one schedule satisfies every bound.

use flextga_base::budget::Budget;

use super::refutation::{Refutation, bounds};
use crate::error::Result;
use crate::plan::network::{Network, Schedule};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// The earliest schedule, or bounds that contradict each other.
pub(crate) fn consistent(
    network: &Network,
    budget: &Budget,
) -> Result<Result<Schedule, Refutation>> {
    super::check_magnitude(network, Time::ZERO)?;
    let (mut origins, mut edges): (Vec<_>, Vec<_>) = bounds(&network.assumptions).unzip();
    let assumed = edges.len();
    for (bound, edge) in bounds(&network.requirements) {
        origins.push(bound);
        edges.push(edge);
    }
    let cycle = match stn::earliest(network.events.len(), &edges, budget)? {
        Solution::Times(schedule) => return Ok(Ok(schedule)),
        Solution::Cycle(cycle) => cycle,
    };
    let side = |assumptions: bool| {
        let edges = cycle.iter().filter(|&&at| (at < assumed) == assumptions);
        edges.map(|&at| origins[at]).collect()
    };
    let refutation = Refutation {
        requirements: side(false),
        assumptions: side(true),
        miss: Some(shortfall(&edges, &cycle)),
    };
    Ok(Err(refutation.sorted()))
}

/// How far below zero a cycle's edges add up.
pub(super) fn shortfall(edges: &[Edge], cycle: &[usize]) -> Time {
    (cycle.iter()).fold(Time::ZERO, |miss, &at| miss - edges[at].weight)
}
