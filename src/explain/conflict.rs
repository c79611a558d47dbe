//! A small set of the user's own bounds that is enough to defeat the plan.

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::Question;
use super::judge::{Judge, Ruling};
use super::repair::Knob;
use crate::decide::Property;
use crate::decide::native::{Bound, End, Part, Refutation};
use crate::plan::network::{Constraint, EventId, Network, ORIGIN, Source};
use crate::plan::stn::Edge;
use crate::time::Time;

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
        asked: Question,
        fails: Question,
        refutation: Option<Refutation>,
        budget: &Budget,
    ) -> Option<Conflict> {
        let judge = |network: &Network| Judge::new(fails, network, budget);
        let mut found = refutation.map(|found| shortest(network, found, &mut judge(network)));
        // An inconsistency is a simple cycle, which has nothing to spare and misses by its sum.
        let simple = fails.property == Property::Consistent;
        if !simple {
            found = irreducible(network, found.as_ref(), judge).or(found);
        }
        let mut bounds = found?;
        anchor(network, &mut bounds, !simple);
        if !simple {
            let judge = |network: &Network| Judge::new(asked, network, budget);
            bounds.miss = least_miss(network, &bounds, judge).or(bounds.miss);
        }
        Some(Conflict { fails, bounds })
    }
}

/// The requirements that have a bound in the refutation.
fn required(refutation: &Refutation) -> Vec<usize> {
    let mut chosen: Vec<usize> = refutation.requirements.iter().map(|it| it.0).collect();
    chosen.dedup();
    chosen
}

/// Part of a refutation, or of the whole network without one, of which every bound is needed.
fn irreducible<'a>(
    network: &Network,
    refutation: Option<&Refutation>,
    judge: impl Fn(&Network) -> Judge<'a>,
) -> Option<Refutation> {
    let chosen = refutation.map_or_else(|| (0..network.requirements.len()).collect(), required);
    let mut part = Part::of(network, &chosen);
    let mut thorough = Some(judge(&part.network)).filter(Judge::is_thorough)?;
    let finished = drop_needless(&mut part.network, chosen.len(), &mut thorough);
    let found = match judge(&part.network).rule(&part.network) {
        Some(Ruling::Fails(Some(found))) => found,
        Some(Ruling::Holds) => return None,
        _ if finished => all_bounds(&part.network, chosen.len()),
        _ => return None,
    };
    Some(part.lift(&found))
}

/// Where the conflict counts only on an event not preceding the origin, puts in that event's own
/// window, which tells the user where the chain of bounds starts and by how much it really misses.
fn anchor(network: &Network, found: &mut Refutation, world_chooses: bool) {
    let edges = |bounds: &[Bound], constraints: &[Constraint]| -> Vec<Edge> {
        let edge = |&(index, end): &Bound| end.edge(&constraints[index]);
        bounds.iter().filter_map(edge).collect()
    };
    let mut all = edges(&found.requirements, &network.requirements);
    for mut edge in edges(&found.assumptions, &network.assumptions) {
        if world_chooses {
            // A maximum that the world reaches pushes like a minimum.
            (edge.from, edge.to) = (edge.to, edge.from);
        }
        all.push(edge);
    }
    let pushed: FxHashSet<EventId> = all.iter().map(|edge| edge.from).collect();
    if all.iter().any(|edge| edge.to == ORIGIN) || !pushed.contains(&ORIGIN) {
        return;
    }
    let start = all
        .iter()
        .map(|edge| edge.to)
        .find(|event| !pushed.contains(event));
    let window = network.requirements.iter().position(|window| {
        window.source == Source::EndWindow
            && Some(window.to) == start
            && window.min > Some(Time::ZERO)
    });
    if let Some(index) = window {
        found.requirements.push((index, End::Min));
        found.requirements.sort_unstable();
        let min = network.requirements[index].min;
        found.miss = found.miss.zip(min).map(|(miss, min)| miss + min);
    }
}

/// Forbids each bound in turn, and moves to any smaller refutation that this brings up.
fn shortest(network: &Network, mut best: Refutation, judge: &mut Judge) -> Refutation {
    if !judge.is_thorough() {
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
fn least_miss<'a>(
    network: &Network,
    conflict: &Refutation,
    judge: impl Fn(&Network) -> Judge<'a>,
) -> Option<Time> {
    let chosen = required(conflict);
    let mut part = Part::of(network, &chosen).network;
    let mut judge = Some(judge(&part)).filter(Judge::is_thorough)?;
    let mut bounds = Vec::new();
    for (at, &index) in chosen.iter().enumerate() {
        for end in [End::Min, End::Max] {
            match conflict.requirements.binary_search(&(index, end)) {
                Ok(_) => bounds.push((at, end)),
                Err(_) => *end.of_mut(&mut part.requirements[at]) = None,
            }
        }
    }
    let step = judge.question.step(network);
    let mut least: Option<Time> = None;
    for bound in bounds {
        let knob = Knob {
            bound,
            assumed: false,
            from: bound.1.of(&part.requirements[bound.0])?,
            most: least.map(|least| least - step),
        };
        let guess = least.or(conflict.miss).unwrap_or(step);
        least = knob
            .least_turn(&mut part, guess, step, &mut judge)
            .or(least);
    }
    least
}
