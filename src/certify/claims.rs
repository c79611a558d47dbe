//! Chooses the bounds that a table may rely on, and those that it must keep.
//!
//! Both are few and local, because a table's invariant must remember each event until the other end
//! of every bound on it has come.

use std::cmp::Reverse;

use flextga_verifier::{Bound, Event, ORIGIN, Rejection, Result};

use super::paths::{Graph, Turn};
use super::win::Prover;
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// Proves what is known of the table's events in dispatchable form, in which a play that has kept
/// every bound so far can be completed. So the table is not asked to expect the impossible.
pub(super) fn prove_world(prover: &mut Prover, members: &[Event]) -> Result<Vec<Bound>> {
    let graph = Graph::new(prover.known_bounds().collect(), &prover.times);
    let events = [&[ORIGIN], members].concat();
    let place = |event| events.partition_point(|&other| other < event);
    let mut earliest = vec![Time::ZERO; events.len()];
    let mut edges = Vec::new();
    for Bound { from, to, max, .. } in project(prover, &graph, members)? {
        let (from, to, weight) = (place(from), place(to), Time::from_atoms(max));
        edges.push(Edge { from, to, weight });
        if to == ORIGIN {
            earliest[from] = -weight;
        }
    }
    let dispatchable = stn::dispatchable(&edges, &earliest, prover.budget);
    let mut world = Vec::new();
    for Edge { from, to, weight } in dispatchable.map_err(|_| Rejection::Stopped)? {
        let bound = Bound::new(events[from], events[to], weight.atoms());
        let may_use = |_, rest| prover.margin(rest) >= 0;
        if !prover.known.implies(bound)
            && let Some((path, bound)) = graph.path(bound, prover.meter, may_use)?
        {
            prover.learn_path(bound, path)?;
        }
        world.push(bound);
    }
    Ok(world)
}

/// Bounds on the table's events that, with `world`, say all that the requirements say of them. A
/// policy that wins keeps them in every play.
pub(super) fn claims(prover: &Prover, members: &[Event], world: &[Bound]) -> Result<Vec<Bound>> {
    let required = prover.known.plan().requirements.iter().copied();
    let all = Graph::new(
        prover.known_bounds().chain(required).collect(),
        &prover.times,
    );
    let mut candidates = project(prover, &all, members)?;
    candidates.retain(|&bound| !prover.known.implies(bound));
    let is_window = |it: &Bound| it.from == ORIGIN || it.to == ORIGIN;
    let span = |it: &Bound| prover.times[it.from].abs_diff(prover.times[it.to]);
    candidates.sort_by_key(|it| Reverse(span(it)));
    let graph = Graph::new([&candidates, world].concat(), &prover.times);
    let mut is_kept = vec![true; graph.bounds.len()];
    for (index, &bound) in candidates.iter().enumerate() {
        if !is_window(&bound) {
            let may_use = |other: usize, rest: Bound| {
                other != index && is_kept[other] && rest.from != ORIGIN && prover.margin(rest) >= 0
            };
            is_kept[index] = graph.path(bound, prover.meter, may_use)?.is_none();
        }
    }
    let kept = candidates.into_iter().zip(is_kept);
    Ok(kept.filter_map(|(it, kept)| kept.then_some(it)).collect())
}

/// The windows of the members, and each shortest path between two of them that passes no other and says
/// more than their windows.
fn project(prover: &Prover, graph: &Graph, members: &[Event]) -> Result<Vec<Bound>> {
    let latest = graph.search(ORIGIN, prover.meter, |_, _| Turn::Follow)?;
    let earliest = (graph.reversed()).search(ORIGIN, prover.meter, |_, _| Turn::Follow)?;
    let is_member = |event| members.binary_search(&event).is_ok();
    let mut bounds = Vec::new();
    for &from in members {
        let back = earliest.distance(from).unwrap_or_default();
        bounds.push(Bound::new(from, ORIGIN, back));
        bounds.extend((latest.distance(from)).map(|max| Bound::new(ORIGIN, from, max)));
        let windows_imply =
            |path: Bound| (latest.distance(path.to)).is_some_and(|max| back + max <= path.max);
        bounds.extend(graph.to_next_stops(from, prover.meter, is_member, windows_imply)?);
    }
    Ok(bounds)
}
