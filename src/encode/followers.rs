//! Takes out of the game the events that involve no decision.

use std::collections::{BTreeMap, BTreeSet};

use super::skeleton::Skeleton;
use crate::budget::Budget;
use crate::error::Result;
use crate::network::{EventId, ORIGIN};
use crate::stn::Edge;
use crate::time::Time;

/// A follower stays if bypassing it would take more edges than this.
const MOST_BYPASSES: usize = 256;

/// A *follower* is controllable, starts no uncontrollable token and starts no deadline. Nothing is
/// lost by ending it as soon as its waits are over, so whatever waits for it waits for those.
///
/// `required` must be dispatchable: then each deadline on a follower already binds what it waits for.
pub(super) fn take_out(
    skeleton: &mut Skeleton,
    required: Vec<Edge>,
    budget: &Budget,
) -> Result<Vec<Edge>> {
    let count = skeleton.parts.len();
    let mut outgoing: Vec<BTreeMap<EventId, Time>> = vec![BTreeMap::new(); count];
    let mut incoming: Vec<BTreeSet<EventId>> = vec![BTreeSet::new(); count];
    for edge in required {
        outgoing[edge.from].insert(edge.to, edge.weight);
        incoming[edge.to].insert(edge.from);
    }
    let mut eligible: Vec<bool> = skeleton
        .parts
        .iter()
        .map(|part| part.controllable)
        .collect();
    for (start, _) in skeleton.played().flat_map(|(_, part)| &part.assumed.waits) {
        eligible[*start] = false;
    }
    // Latest first, which keeps each follower's own waits few.
    let mut pending: BTreeSet<(Time, EventId)> = skeleton
        .played()
        .map(|(event, part)| (part.earliest, event))
        .collect();
    while let Some((_, event)) = pending.pop_last() {
        budget.check("leaving out tokens that need no decision", pending.len())?;
        if !(eligible[event] && skeleton.parts[event].played)
            || outgoing[event].len() * incoming[event].len() > MOST_BYPASSES
            || outgoing[event].values().any(|&weight| weight > Time::ZERO)
        {
            continue;
        }
        let waits = std::mem::take(&mut outgoing[event]);
        for source in std::mem::take(&mut incoming[event]) {
            pending.insert((skeleton.parts[source].earliest, source));
            let Some(first) = outgoing[source]
                .remove(&event)
                .filter(|&weight| weight <= Time::ZERO)
            else {
                continue;
            };
            for (&target, &second) in waits.iter().filter(|&(&target, _)| target != source) {
                let weight = outgoing[source].entry(target).or_insert(first + second);
                *weight = (first + second).min(*weight);
                incoming[target].insert(source);
            }
        }
        for target in waits.keys() {
            incoming[*target].remove(&event);
        }
        let part = &mut skeleton.parts[event];
        part.played = false;
        part.required.waits = waits
            .into_iter()
            .map(|(target, weight)| (target, -weight))
            .collect();
    }
    let edges = outgoing.into_iter().enumerate();
    Ok(edges
        .flat_map(|(from, targets)| {
            targets
                .into_iter()
                .map(move |(to, weight)| Edge { from, to, weight })
        })
        .collect())
}

/// A *bystander* is uncontrollable, and neither it nor any uncontrollable event that the
/// assumptions join it to is named in a requirement. It can neither break one nor foretell one.
pub(super) fn take_out_bystanders(skeleton: &mut Skeleton, required: &[Edge]) {
    let uncontrollable = |event: EventId| event != ORIGIN && !skeleton.parts[event].controllable;
    let mut neighbours = vec![Vec::new(); skeleton.parts.len()];
    for (event, part) in skeleton.played() {
        for &(other, _) in part
            .assumed
            .waits
            .iter()
            .chain(&part.assumed.deadlines)
            .filter(|&&(other, _)| uncontrollable(other))
        {
            neighbours[event].push(other);
            neighbours[other].push(event);
        }
    }
    let mut matters = vec![false; skeleton.parts.len()];
    let mut open: Vec<EventId> = required
        .iter()
        .flat_map(|edge| [edge.from, edge.to])
        .collect();
    while let Some(event) = open.pop() {
        if !std::mem::replace(&mut matters[event], true) {
            open.extend(&neighbours[event]);
        }
    }
    for (part, matters) in skeleton.parts.iter_mut().zip(matters) {
        part.played &= part.controllable || matters;
    }
}
