//! The horizon of a repaired plan, and the bounds that move only because it does.

use flextga_base::budget::Budget;

use crate::error::Result;
use crate::explain::change::Editable;
use crate::plan::network::{Constraint, Network, ORIGIN};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// The latest of the deadlines that have moved past the horizon, if any has.
pub(super) fn needed(horizon: Time, moved: &[(Editable, Time)]) -> Option<Time> {
    let within =
        |bound: &Editable| bound.is_deadline() && bound.old.is_some_and(|old| old <= horizon);
    let deadlines = moved.iter().filter(|(bound, _)| within(bound));
    let latest = deadlines
        .filter_map(|(bound, amount)| bound.edit(*amount).value)
        .max();
    latest.filter(|&latest| latest > horizon)
}

/// An export writes into each maximum what the horizon, the order of the tokens and their least
/// durations imply. For each moved bound, whether it said no more than that.
pub(super) fn implied_by_horizon(
    repaired: &Network,
    moved: &[(Editable, Time)],
    (old, new): (Time, Time),
    budget: &Budget,
) -> Result<Vec<bool>> {
    let count = repaired.events.len();
    let all = repaired.constraints().flat_map(Constraint::edges);
    let mut edges: Vec<Edge> = all.filter(|edge| edge.weight <= Time::ZERO).collect();
    let Solution::Times(earliest) = stn::earliest(count, &edges, budget)? else {
        return Ok(vec![false; moved.len()]);
    };
    edges.extend((1..count).map(|to| Edge {
        from: ORIGIN,
        to,
        weight: new.max(earliest[to]),
    }));
    let latest = stn::latest(&edges, &earliest);
    let follows = |(editable, _): &(Editable, Time)| {
        let bound = &editable.bound;
        let edge = bound.end.edge(bound.constraint(repaired))?;
        let implied = latest[edge.to]? - earliest[edge.from] - (new - old);
        // An equality says more than that, unless it is to end at the horizon.
        let exact = bound.constraint(repaired).min == bound.unmoved && bound.base != old;
        Some(editable.is_maximum && !exact && bound.base.abs() >= implied)
    };
    Ok(moved
        .iter()
        .map(|it| follows(it).unwrap_or(false))
        .collect())
}
