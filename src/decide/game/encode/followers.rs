//! Takes out of the game the events that involve no decision.

use std::collections::{BTreeMap, BTreeSet};

use flextga_base::budget::Budget;

use super::skeleton::Skeleton;
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::Time;

/// A follower stays if bypassing it would take more edges than this.
const MOST_BYPASSES: usize = 256;

struct Requirements {
    outgoing: Vec<BTreeMap<EventId, Time>>,
    incoming: Vec<BTreeSet<EventId>>,
}

impl Requirements {
    fn add(&mut self, from: EventId, to: EventId, weight: Time) {
        if from != to {
            let known = self.outgoing[from].entry(to).or_insert(weight);
            *known = weight.min(*known);
            self.incoming[to].insert(from);
        }
    }

    /// The uncontrollable events whose being seen `event` need not wait for, because they have
    /// happened by then. `None` if it starts any other deadline, or if that freedom may matter.
    fn unseen_causes(
        &self,
        event: EventId,
        skeleton: &Skeleton,
        delay: Time,
    ) -> Option<Vec<(EventId, Time)>> {
        let deadlines = self.outgoing[event]
            .iter()
            .filter(|&(_, &weight)| weight > Time::ZERO);
        let causes: Vec<(EventId, Time)> = deadlines
            .map(|(&target, &weight)| (target, weight))
            .collect();
        let is_cause = |&(target, weight): &(EventId, Time)| {
            !skeleton.parts[target].controllable && weight <= delay
        };
        let is_harmless = |&source: &EventId| {
            source == ORIGIN
                || (matches!(causes[..], [(only, _)] if only == source)
                    && self.outgoing[source][&event] > Time::ZERO)
        };
        (causes.is_empty()
            || causes.iter().all(is_cause) && self.incoming[event].iter().all(is_harmless))
        .then_some(causes)
    }
}

/// A *follower* is controllable, starts no uncontrollable token and starts no deadline. Nothing is
/// lost by ending it as soon as its waits are over, so whatever waits for it waits for those.
///
/// An event that nothing waits for is a follower even if it may come before an uncontrollable
/// cause is seen: it can wait to see the cause, or until its own window closes.
///
/// `required` must be dispatchable: then each deadline on a follower already binds what it waits for.
pub(super) fn take_out(
    skeleton: &mut Skeleton,
    required: Vec<Edge>,
    delay: Time,
    budget: &Budget,
) -> Result<Vec<Edge>> {
    let count = skeleton.parts.len();
    let mut graph = Requirements {
        outgoing: vec![BTreeMap::new(); count],
        incoming: vec![BTreeSet::new(); count],
    };
    required
        .into_iter()
        .for_each(|edge| graph.add(edge.from, edge.to, edge.weight));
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
            || graph.outgoing[event].len() * graph.incoming[event].len() > MOST_BYPASSES
        {
            continue;
        }
        let Some(causes) = graph.unseen_causes(event, skeleton, delay) else {
            continue;
        };
        let waits = std::mem::take(&mut graph.outgoing[event]);
        for source in std::mem::take(&mut graph.incoming[event]) {
            pending.insert((skeleton.parts[source].earliest, source));
            if let Some(first) = graph.outgoing[source]
                .remove(&event)
                .filter(|&weight| weight <= Time::ZERO)
            {
                waits
                    .iter()
                    .for_each(|(&target, &second)| graph.add(source, target, first + second));
            }
        }
        for target in waits.keys() {
            graph.incoming[*target].remove(&event);
        }
        let part = &mut skeleton.parts[event];
        if let Some(latest) = part.latest {
            causes
                .into_iter()
                .for_each(|(cause, weight)| graph.add(ORIGIN, cause, latest + weight));
        }
        part.played = false;
        part.required.waits = waits
            .into_iter()
            .map(|(target, weight)| (target, -weight))
            .collect();
    }
    let edges = graph.outgoing.into_iter().enumerate();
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
