//! How far each bound must move whatever the others do, for all of them at once.
//!
//! A controller must have a schedule in every situation. One situation leaves a simple temporal
//! network, in which a bound cannot be tighter than the longest path between its events. When the
//! world is merely slow these amounts are the whole repair, which spares a decision for each bound.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::explain::distances::{Direction, Distances};
use crate::explain::search::{Range, Search, whole_steps};
use crate::plan::network::{Constraint, EventId, Network, ORIGIN};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// How many searches of the whole network one situation may cost.
const SEARCHES: usize = 200;

/// Raises the `least` of the ranges. The search stands at their `most`, and holds.
pub(super) fn raise_least(search: &Search, ranges: &mut [Range]) -> Result<()> {
    for slowest in [true, false] {
        let edges = situation(&search.network, slowest, search)?;
        let (count, mut visits) = (search.network.events.len(), SEARCHES * edges.len());
        let Solution::Times(times) = stn::earliest(count, &edges, search.judge.budget)? else {
            continue;
        };
        let distances = Distances::new(edges, times);
        for ((hub, direction), broken) in broken_by_hub(search, ranges, &distances.solution) {
            search.judge.budget.check("bounding the repair", 0)?;
            let targets = broken.iter().map(|it| it.other);
            let within = broken.iter().map(|it| it.by).max();
            let Some(slacks) = distances.slacks(hub, direction, targets, within, &mut visits)
            else {
                break;
            };
            for Broken { rank, other, by } in broken {
                if let Some(&slack) = slacks.get(&other).filter(|&&slack| slack < by) {
                    let range = &mut ranges[rank];
                    range.least = range
                        .most
                        .min(range.least + whole_steps(by - slack, search.step));
                }
            }
        }
    }
    Ok(())
}

/// The network's edges, with the world as slow or as quick as it can be.
fn situation(network: &Network, slowest: bool, search: &Search) -> Result<Vec<Edge>> {
    let (mut edges, earliest) = network.observation(search.judge.budget)?;
    let latest = stn::latest(&edges, &earliest);
    for (to, event) in network.events.iter().enumerate() {
        let (from, least, most) = match network.link(to) {
            Some(link) => (link.from, link.min.unwrap_or_default(), link.max),
            None if event.is_uncontrollable() => (ORIGIN, earliest[to], latest[to]),
            None => (ORIGIN, Time::ZERO, None),
        };
        let (least, most) = match (slowest, event.is_uncontrollable()) {
            (true, _) => (most.unwrap_or(least), most),
            (false, true) => (least, Some(least)),
            (false, false) => (least, None),
        };
        edges.push(Edge {
            from: to,
            to: from,
            weight: -least,
        });
        edges.extend(most.map(|weight| Edge { from, to, weight }));
    }
    edges.extend(network.requirements.iter().flat_map(Constraint::edges));
    Ok(edges)
}

/// A bound that a schedule breaks at its least amount.
struct Broken {
    rank: usize,
    /// Its event that is not the hub.
    other: EventId,
    by: Time,
}

/// Grouped by the event that more of them share, so that one search serves many.
fn broken_by_hub(
    search: &Search,
    ranges: &[Range],
    times: &[Time],
) -> BTreeMap<(EventId, Direction), Vec<Broken>> {
    let broken = |(rank, range): (usize, &Range)| {
        let bound = &search.bounds[range.at];
        let mut constraint = *bound.constraint(&search.network);
        *bound.end.of_mut(&mut constraint) = bound.moved_by(range.least);
        let edge = bound.end.edge(&constraint)?;
        (edge.slack(times) < Time::ZERO).then_some((rank, edge))
    };
    let broken: Vec<(usize, Edge)> = ranges.iter().enumerate().filter_map(broken).collect();
    let mut shared = vec![0_usize; times.len()];
    for (_, edge) in &broken {
        shared[edge.from] += 1;
        shared[edge.to] += 1;
    }
    let mut groups: BTreeMap<_, Vec<Broken>> = BTreeMap::new();
    for (rank, edge) in broken {
        // The path that closes a cycle with the edge runs from its end to its start.
        let (hub, other) = match shared[edge.to] > shared[edge.from] {
            true => ((edge.to, Direction::Forwards), edge.from),
            false => ((edge.from, Direction::Backwards), edge.to),
        };
        let by = -edge.slack(times);
        groups
            .entry(hub)
            .or_default()
            .push(Broken { rank, other, by });
    }
    groups
}
