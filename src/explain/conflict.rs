//! A small set of the user's own bounds that is enough to defeat the plan.

use super::judge::{Judge, Question, Ruling, tries_for};
use super::repair::Knob;
use crate::budget::Budget;
use crate::engine::Property;
use crate::native::{End, Part, Refutation};
use crate::network::{Constraint, Network, Source};
use crate::time::Time;

/// With fewer tries than this, a search for a smaller conflict is not begun.
const TRIES_TO_SHRINK: usize = 30;

#[derive(Clone, Debug)]
pub(crate) struct Conflict {
    /// The weakest question that these bounds were found to fail.
    pub fails: Question,
    pub bounds: Refutation,
}

/// A constraint that takes part in a conflict.
#[derive(Clone, Debug)]
pub(crate) struct Member<'a> {
    pub constraint: &'a Constraint,
    /// Kept by the world, rather than owed by the controller.
    pub assumed: bool,
    /// Which of its ends matter.
    pub ends: Vec<End>,
}

impl Conflict {
    /// In the order of their lines.
    pub fn members<'a>(&self, network: &'a Network) -> Vec<Member<'a>> {
        let mut members = Vec::new();
        for (assumed, bounds, constraints) in [
            (true, &self.bounds.assumptions, &network.assumptions),
            (false, &self.bounds.requirements, &network.requirements),
        ] {
            members.extend(bounds.chunk_by(|a, b| a.0 == b.0).map(|bounds| Member {
                constraint: &constraints[bounds[0].0],
                assumed,
                ends: bounds.iter().map(|&(_, end)| end).collect(),
            }));
        }
        members.sort_by_key(|member| member.constraint.line);
        members
    }

    /// Narrows down a failure, from its refutation if it has one.
    pub(super) fn find(
        network: &Network,
        fails: Question,
        refutation: Option<Refutation>,
        budget: &Budget,
    ) -> Option<Conflict> {
        let judge = |network: &Network| Judge {
            question: fails,
            tries: tries_for(network),
            budget,
        };
        let refutation = refutation.map(|found| shortest(network, found, &mut judge(network)));
        if fails.property == Property::Consistent {
            // A simple cycle has nothing to spare.
            return refutation.map(|bounds| Conflict { fails, bounds });
        }
        let mut chosen: Vec<usize> = match &refutation {
            Some(found) => found.requirements.iter().map(|bound| bound.0).collect(),
            None => (0..network.requirements.len()).collect(),
        };
        chosen.dedup();
        let mut part = Part::of(network, &chosen);
        let mut small = judge(&part.network);
        if small.tries < TRIES_TO_SHRINK {
            return refutation.map(|bounds| Conflict { fails, bounds });
        }
        let needed = drop_needless(&mut part.network, chosen.len(), &mut small);
        let found = match judge(&part.network).rule(&part.network) {
            Some(Ruling::Fails(Some(found))) => Some(found),
            _ => needed.then(|| all_bounds(&part.network, chosen.len())),
        };
        let found = found.map(|mut found| {
            let least = least_miss(&mut part.network, &found, chosen.len(), &mut small);
            found.miss = least.or(found.miss);
            part.lift(&found)
        });
        found
            .or(refutation)
            .map(|bounds| Conflict { fails, bounds })
    }
}

/// Forbids each bound in turn, and moves to any smaller refutation that this brings up.
fn shortest(network: &Network, mut best: Refutation, judge: &mut Judge) -> Refutation {
    if judge.tries < TRIES_TO_SHRINK {
        return best;
    }
    let mut variant = network.clone();
    let mut untried = best.requirements.clone();
    while let Some((index, end)) = untried.pop() {
        let was = end.of_mut(&mut variant.requirements[index]).take();
        match judge.rule(&variant) {
            Some(Ruling::Fails(Some(other))) if other.size() < best.size() => {
                untried.clone_from(&other.requirements);
                best = other;
            }
            Some(Ruling::Fails(Some(_)) | Ruling::Holds) => {}
            // The game was needed, which is slower and cannot offer a refutation.
            Some(Ruling::Fails(None)) | None => break,
        }
        *end.of_mut(&mut variant.requirements[index]) = was;
    }
    best
}

/// Removes bounds of the first `count` requirements, in ever smaller runs, while the network still
/// fails. Tells whether it got to the end, so that each bound left is needed.
fn drop_needless(network: &mut Network, count: usize, judge: &mut Judge) -> bool {
    let mut left = all_bounds(network, count).requirements;
    let mut run = left.len().div_ceil(4).max(1);
    loop {
        let mut needed = Vec::new();
        for bounds in left.chunks(run) {
            let before = network.requirements.clone();
            for &(index, end) in bounds {
                *end.of_mut(&mut network.requirements[index]) = None;
            }
            let holds = judge.holds(network);
            if holds != Some(false) {
                network.requirements = before;
                needed.extend(bounds);
            }
            if holds.is_none() {
                return false;
            }
        }
        if run == 1 {
            return true;
        }
        (left, run) = (needed, run.div_ceil(2));
    }
}

/// The bounds of the first `count` requirements, and what is assumed of the events that they join.
fn all_bounds(network: &Network, count: usize) -> Refutation {
    let ends = |(index, constraint): (usize, &Constraint)| {
        [End::Min, End::Max].map(|end| end.of(constraint).map(|_| (index, end)))
    };
    let required = network.requirements[..count].iter().enumerate();
    let requirements: Vec<_> = required.flat_map(ends).flatten().collect();
    let mut touched = vec![false; network.events.len()];
    for constraint in requirements
        .iter()
        .map(|&(at, _)| &network.requirements[at])
    {
        for mut event in [constraint.from, constraint.to] {
            while network.events[event].is_uncontrollable() && !touched[event] {
                touched[event] = true;
                event = network.link(event).map_or(event, |link| link.from);
            }
        }
    }
    let relevant = |(_, constraint): &(usize, &Constraint)| {
        let relation = matches!(constraint.source, Source::Relation { .. });
        touched[constraint.to] || (relation && touched[constraint.from])
    };
    let assumed = network.assumptions.iter().enumerate().filter(relevant);
    Refutation {
        requirements,
        assumptions: assumed.flat_map(ends).flatten().collect(),
        miss: None,
    }
}

/// The least by which one requirement must give for the conflict to go.
fn least_miss(
    network: &mut Network,
    conflict: &Refutation,
    count: usize,
    judge: &mut Judge,
) -> Option<Time> {
    let step = network.resolution();
    let mut least: Option<Time> = None;
    for &bound in conflict.requirements.iter().filter(|bound| bound.0 < count) {
        let knob = Knob {
            bound,
            assumed: false,
            most: least.map(|least| least - step),
        };
        let guess = least.or(conflict.miss).unwrap_or(step);
        least = knob.least_turn(network, guess, step, judge).or(least);
    }
    least
}
