//! A small set of the user's own bounds that is enough to defeat the plan.
//!
//! Needless bounds go by a deletion filter (Chinneck and Dravnieks, 1991), in runs that halve.

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::Question;
use super::distances::Distances;
use super::judge::{Judge, Ruling};
use super::search::{Movable, Search, least};
use super::terms::{PlanConstraint, Terms};
use crate::decide::Property;
use crate::decide::native::{self, ConstraintEnd, End, Part, Refutation};
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Source};
use crate::time::Time;

/// For finding what the observation lets the world do.
const VISITS: usize = 2_000_000;

/// How many events are tried alone as the one that must not precede the origin.
const STARTS_TRIED: usize = 8;

/// Bounds that fail on their own. Nothing else is counted on, not even that no event precedes the
/// origin: where that matters, a member says it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conflict {
    /// The weakest property that these bounds were found to lack.
    pub fails: Property,
    /// By how much one requirement must give for this conflict to go. `None` if no amount will do,
    /// or if that is not known.
    pub miss: Option<Time>,
    /// In the order of their lines.
    pub members: Vec<ConflictMember>,
}

/// A constraint that takes part in a conflict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConflictMember {
    /// As the plan has it.
    pub constraint: PlanConstraint,
    /// Which of its bounds matter.
    pub ends: Vec<End>,
    /// For an assumption whose extremes the world chooses: the least and the most that it can really
    /// take, which the rest of an observation may narrow. A most of `None` is no limit.
    pub reach: Option<(Time, Option<Time>)>,
}

impl Conflict {
    pub(super) fn of(
        terms: &Terms,
        fails: Property,
        found: &Refutation,
        budget: &Budget,
    ) -> Conflict {
        let network = &terms.plan.network;
        let (mut observation, mut visits) = (None, VISITS);
        let mut reach = |assumption: &Constraint| {
            let tight = match network.link(assumption.to) {
                Some(link) => *link,
                None => observation
                    .get_or_insert_with(|| Distances::of_observation(network, budget).ok())
                    .as_ref()?
                    .tightened(assumption, &mut visits)?,
            };
            Some((tight.min?, tight.max))
        };
        let mut members = Vec::new();
        for (assumed, bounds, constraints) in [
            (true, &found.assumptions, &network.assumptions),
            (false, &found.requirements, &network.requirements),
        ] {
            for bounds in bounds.chunk_by(|a, b| a.0 == b.0) {
                let constraint = &constraints[bounds[0].0];
                let chosen = assumed && fails != Property::Consistent;
                members.push(ConflictMember {
                    constraint: terms.constraint(constraint, assumed),
                    ends: bounds.iter().map(|&(_, end)| end).collect(),
                    reach: chosen.then(|| reach(constraint)).flatten(),
                });
            }
        }
        members.sort_by_key(|member| member.constraint.line);
        Conflict {
            fails,
            miss: found.miss,
            members,
        }
    }
}

/// Narrows down a failure, from its refutation if it has one.
pub(super) fn find(
    network: &Network,
    asked: Question,
    fails: Question,
    refutation: Option<Refutation>,
    budget: &Budget,
) -> Option<Refutation> {
    let mut found = refutation.map(|found| {
        let found = shortest(network, found, &mut Judge::new(fails, network, budget));
        with_origin_rule(network, found, &mut Judge::tireless(fails, budget))
    });
    // An inconsistency is a simple cycle, which has nothing to spare and misses by its sum.
    if fails.property == Property::Consistent {
        return found;
    }
    found = irreducible(network, found.as_ref(), fails, budget).or(found);
    let mut found = found?;
    found.miss = least_miss(network, &found, asked, budget).or(found.miss);
    Some(found)
}

/// These bounds of the requirements and no others, in order, with the world that they touch. They
/// are the first requirements of the part.
pub(super) fn alone(network: &Network, bounds: &[ConstraintEnd]) -> Part {
    let mut chosen: Vec<usize> = bounds.iter().map(|bound| bound.0).collect();
    chosen.dedup();
    let mut part = Part::of(network, &chosen);
    for (constraint, &index) in part.network.requirements.iter_mut().zip(&chosen) {
        for end in [End::Min, End::Max] {
            if bounds.binary_search(&(index, end)).is_err() {
                *end.of_mut(constraint) = None;
            }
        }
    }
    part
}

/// As [`alone`], with the bounds that are left, and without the rule that nothing precedes the
/// origin. The engines have that rule built in, so time 0 is moved out of its reach.
fn as_listed(network: &Network, bounds: &[ConstraintEnd]) -> Option<(Part, Vec<ConstraintEnd>)> {
    let mut part = alone(network, bounds);
    let count = bounds.chunk_by(|a, b| a.0 == b.0).count();
    let far = native::far(&part.network).ok()?;
    let listed = part.network.requirements[..count].iter_mut();
    for constraint in listed.chain(&mut part.network.assumptions) {
        let shift = match (constraint.from == ORIGIN, constraint.to == ORIGIN) {
            (true, false) => far,
            (false, true) => -far,
            _ => continue,
        };
        constraint.min = constraint.min.map(|min| min + shift);
        constraint.max = constraint.max.map(|max| max + shift);
    }
    let listed = finite_bounds(&part.network.requirements[..count]);
    Some((part, listed))
}

pub(super) fn finite_bounds(constraints: &[Constraint]) -> Vec<ConstraintEnd> {
    let bounds = (0..constraints.len()).flat_map(|index| [(index, End::Min), (index, End::Max)]);
    (bounds.filter(|&(index, end)| end.of(&constraints[index]).is_some())).collect()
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
            Ok(Ruling::Fails(Some(other))) if other.size() < best.size() => {
                untried.clone_from(&other.requirements);
                best = other;
            }
            Ok(Ruling::Fails(Some(_)) | Ruling::Holds) => {}
            // The game was needed, which is slower and cannot offer a refutation.
            Ok(Ruling::Fails(None)) | Err(_) => break,
        }
        *end.of_mut(&mut variant.requirements[index]) = was;
    }
    best
}

/// Where a refutation counts on some event not preceding the origin, puts in the bound that says so.
/// If there is no time to find out which, all such bounds go in.
fn with_origin_rule(network: &Network, mut found: Refutation, judge: &mut Judge) -> Refutation {
    let with = |more: &[usize]| {
        let mut bounds = found.requirements.clone();
        bounds.extend(more.iter().map(|&index| (index, End::Min)));
        bounds.sort_unstable();
        bounds.dedup();
        bounds
    };
    let starts = origin_bounds(network, &found);
    let each = starts.chunks(1).take(STARTS_TRIED);
    for more in [&[][..]].into_iter().chain(each).chain([&starts[..]]) {
        let Some((part, _)) = as_listed(network, &with(more)) else {
            break;
        };
        match judge.rule(&part.network) {
            Ok(Ruling::Fails(Some(own))) => return part.lift(&own),
            Ok(Ruling::Fails(None)) => {
                found.requirements = with(more);
                return found;
            }
            Ok(Ruling::Holds) => {}
            Err(_) => break,
        }
    }
    found.requirements = with(&starts);
    // The rule reaches the end of a link only through that link.
    let events = alone(network, &found.requirements).events;
    let listed: FxHashSet<usize> = found.assumptions.iter().map(|it| it.0).collect();
    for event in events {
        if let Control::Contingent { link } = network.events[event].control
            && !listed.contains(&link)
        {
            found.assumptions.push((link, End::Min));
            found.miss = None;
        }
    }
    found.assumptions.sort_unstable();
    found
}

/// The requirements that keep a refutation's events from preceding the origin. First come those of
/// the events that nothing else pushes later.
fn origin_bounds(network: &Network, found: &Refutation) -> Vec<usize> {
    let events = alone(network, &found.requirements).events;
    let required = found.requirements.iter();
    let edges = required.filter_map(|&(index, end)| end.edge(&network.requirements[index]));
    let mut pushed: FxHashSet<EventId> = edges.map(|edge| edge.from).collect();
    pushed.extend(
        events
            .iter()
            .filter(|&&at| network.events[at].is_uncontrollable()),
    );
    let mut covered = FxHashSet::default();
    // A temporal network has its rule for each node after its edges.
    let mut starts: Vec<usize> = (0..network.requirements.len())
        .rev()
        .filter(|&index| {
            let bound = &network.requirements[index];
            matches!(bound.source, Source::EndWindow | Source::Edge)
                && bound.from == ORIGIN
                && bound.min >= Some(Time::ZERO)
                && events.binary_search(&bound.to).is_ok()
                && covered.insert(bound.to)
        })
        .collect();
    starts.sort_by_key(|&index| (pushed.contains(&network.requirements[index].to), index));
    starts
}

/// Part of a refutation, or of the whole network without one, of which every bound is needed.
fn irreducible(
    network: &Network,
    refutation: Option<&Refutation>,
    fails: Question,
    budget: &Budget,
) -> Option<Refutation> {
    let (mut part, mut left) = match refutation {
        Some(refutation) => as_listed(network, &refutation.requirements)?,
        None => as_listed(network, &finite_bounds(&network.requirements))?,
    };
    let mut judge = Some(Judge::new(fails, &part.network, budget)).filter(Judge::is_thorough)?;
    let finished = drop_needless(&mut part.network, &mut left, &mut judge);
    let found = match Judge::tireless(fails, budget).rule(&part.network) {
        Ok(Ruling::Fails(Some(found))) => found,
        Ok(Ruling::Fails(None)) if finished => with_their_world(&part.network, left),
        _ => return None,
    };
    Some(part.lift(&found))
}

/// Removes some of the bounds that are `left`, while the network still fails. Tells whether it got
/// to the end, so that each bound still left is needed.
fn drop_needless(network: &mut Network, left: &mut Vec<ConstraintEnd>, judge: &mut Judge) -> bool {
    let mut run = left.len().div_ceil(4).max(1);
    loop {
        let mut needed = Vec::new();
        for bounds in left.chunks(run) {
            let before = network.requirements.clone();
            for &(index, end) in bounds {
                *end.of_mut(&mut network.requirements[index]) = None;
            }
            let holds = judge.holds(network).ok();
            if holds != Some(false) {
                network.requirements = before;
                needed.extend(bounds);
            }
            if holds.is_none() {
                return false;
            }
        }
        *left = needed;
        if run == 1 {
            return true;
        }
        run = run.div_ceil(2);
    }
}

/// Some requirements, and what is assumed of the events that they join.
fn with_their_world(network: &Network, requirements: Vec<ConstraintEnd>) -> Refutation {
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
    let mut assumptions = finite_bounds(&network.assumptions);
    assumptions.retain(|&(index, _)| {
        let constraint = &network.assumptions[index];
        let relation = matches!(constraint.source, Source::Relation { .. });
        touched[constraint.to] || (relation && touched[constraint.from])
    });
    Refutation {
        requirements,
        assumptions,
        ..Refutation::default()
    }
}

/// The least by which one requirement must give for the conflict to go.
fn least_miss(
    network: &Network,
    conflict: &Refutation,
    asked: Question,
    budget: &Budget,
) -> Option<Time> {
    let (Part { network: part, .. }, listed) = as_listed(network, &conflict.requirements)?;
    let judge = Some(Judge::new(asked, &part, budget)).filter(Judge::is_thorough)?;
    let far = asked
        .far(&alone(network, &conflict.requirements).network)
        .ok()?;
    let bounds = listed
        .iter()
        .filter_map(|&bound| Movable::requirement(&part, bound));
    let bounds = bounds.collect();
    let (mut search, step) = (Search::new(part, bounds, judge), asked.step(network));
    let mut miss: Option<Time> = None;
    for at in 0..search.bounds.len() {
        let mut holds = |amount| Ok(matches!(search.rule_with(at, amount)?, Ruling::Holds));
        let most = miss.map_or(far, |miss| miss - step);
        if most >= step && holds(most).ok()? {
            miss = least(step, conflict.miss.unwrap_or(step), most, holds).ok()?;
        }
    }
    miss
}
