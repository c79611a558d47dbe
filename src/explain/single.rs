//! Changes to one number that make a property hold.

use flextga_base::budget::Budget;

use super::Question;
use super::change::{Change, Editable, Numbers};
use super::distances::Distances;
use super::judge::{Judge, Ruling};
use super::search::{REMOVED, Search, least};
use super::terms::Terms;
use crate::decide::Property;
use crate::decide::native::{self, End, Part, Refutation};
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::network::{Control, ORIGIN, Source};
use crate::time::Time;

const MOST_REPAIRS: usize = 3;

/// For tightening the observation's bounds.
const VISITS: usize = 1_000_000;

/// A few repairs, each checked on the whole plan, the most natural first.
#[derive(Clone, Debug, Default)]
pub(crate) struct SingleRepairs {
    pub found: Vec<Change>,
    /// There is none, whichever number of the plan is changed, and by however much.
    pub impossible: bool,
}

/// Any such change touches every conflict: one of its requirements, or the world that they face.
pub(super) fn repairs(
    terms: &Terms,
    asked: Question,
    conflict: &Refutation,
    budget: &Budget,
) -> SingleRepairs {
    let mut found = Vec::new();
    let exhaustive = find(terms, asked, conflict, &mut found, budget);
    SingleRepairs {
        impossible: found.is_empty() && exhaustive.unwrap_or(false),
        found,
    }
}

/// Tells whether no change was left untried.
fn find(
    terms: &Terms,
    asked: Question,
    conflict: &Refutation,
    found: &mut Vec<Change>,
    budget: &Budget,
) -> Result<bool> {
    let (plan, network) = (terms.plan, &terms.plan.network);
    let numbers = Numbers::of(plan, asked.far(network)?);
    let (candidates, mut exhaustive) = candidates(plan, &numbers, asked, conflict, budget)?;
    let bounds = candidates.iter().map(|candidate| candidate.bound).collect();
    let mut search = Search::new(network.clone(), bounds, Judge::new(asked, network, budget));
    let mut ruled_out = vec![false; candidates.len()];
    // A repair that gives up an order, or a bound altogether, is offered only for want of another.
    for drastic in [false, true] {
        for (at, candidate) in candidates.iter().enumerate() {
            let further = candidate.removable || candidate.limit > candidate.in_order;
            if found.len() == MOST_REPAIRS || ruled_out[at] || (drastic && !further) {
                continue;
            }
            let (mut works, step) = (None, search.step);
            let mut holds = |amount: Time| {
                let ruling = search.rule_with(at, amount)?;
                match &ruling {
                    Ruling::Holds => works = Some(amount),
                    Ruling::Fails(Some(other)) => {
                        for (out, it) in ruled_out.iter_mut().zip(&candidates) {
                            *out |= !it.bound.assumed && !it.bound.is_in(other);
                        }
                    }
                    Ruling::Fails(None) => {}
                }
                Ok(matches!(ruling, Ruling::Holds))
            };
            let most = if drastic {
                candidate.limit
            } else {
                candidate.in_order
            };
            let searched = if drastic && candidate.removable {
                holds(REMOVED).map(drop)
            } else {
                least_if_any(step, conflict.miss.unwrap_or(step), most, holds)
            };
            if let Some(amount) = works {
                let edited = plan.edited(&[candidate.edit(amount)]);
                if candidate.token().is_none() || keeps_gaps(plan, &edited)? {
                    found.push(candidate.change(amount, terms, &edited));
                } else {
                    exhaustive = false;
                }
            }
            searched?;
        }
        if !found.is_empty() {
            break;
        }
    }
    Ok(exhaustive)
}

/// As [`least`], but gives up at once if the guess fails and `most` does too.
fn least_if_any(
    step: Time,
    guess: Time,
    most: Time,
    mut holds: impl FnMut(Time) -> Result<bool>,
) -> Result<()> {
    let mut possible = None;
    let test = |amount| {
        if possible == Some(false) {
            return Ok(false);
        }
        let works = holds(amount)?;
        if possible.is_none() {
            possible = Some(works || (amount < most && holds(most)?));
        }
        Ok(works)
    };
    least(step, guess, most, test).map(drop)
}

/// The numbers to try, and whether no other could help.
fn candidates(
    plan: &Plan,
    numbers: &Numbers,
    asked: Question,
    conflict: &Refutation,
    budget: &Budget,
) -> Result<(Vec<Editable>, bool)> {
    let network = &plan.network;
    let mut required = conflict.requirements.clone();
    required.sort_by_key(|&bound| native::firmness(network, bound));
    let mut candidates: Vec<Editable> = (required.iter())
        .filter_map(|&bound| numbers.requirement(bound))
        .collect();
    let indices: Vec<usize> = required.iter().map(|bound| bound.0).collect();
    let world = Part::of(network, &indices).assumptions;
    let required = indices.iter().map(|&at| &network.requirements[at]);
    let involved = required.chain(world.iter().map(|&at| &network.assumptions[at]));
    // These change in ways that are not monotone: a time that two bounds hang on, and the gap
    // before a first token.
    let mut exhaustive = !involved.into_iter().any(|constraint| {
        let bounded = constraint.min.is_some() && constraint.max.is_some();
        let from_start = [constraint.from, constraint.to].contains(&ORIGIN)
            && constraint.source != Source::EndWindow;
        let external = network.events[constraint.to].control == Control::External;
        (bounded && numbers.point_time(constraint).is_some())
            || (plan.has_gaps && (from_start || external))
    });
    // Less choice for the world cannot help to find one schedule, though more might.
    if asked.property == Property::Consistent {
        return Ok((candidates, exhaustive && conflict.assumptions.is_empty()));
    }
    let observation = Distances::of_observation(network, budget)?;
    let mut visits = VISITS;
    let others = world
        .iter()
        .flat_map(|&at| [(at, End::Min), (at, End::Max)]);
    let others = others.filter(|bound| conflict.assumptions.binary_search(bound).is_err());
    for bound in conflict.assumptions.iter().copied().chain(others) {
        let assumption = &network.assumptions[bound.0];
        let tight = match network.link(assumption.to) {
            Some(link) => Some(*link),
            None => observation.tightened(assumption, &mut visits),
        };
        exhaustive &= tight.is_some() && numbers.point_time(assumption).is_none();
        candidates.extend(tight.and_then(|tight| numbers.assumption(bound, &tight)));
    }
    Ok((candidates, exhaustive))
}

/// Whether the changed file would be read with no less freedom for the controller, and no more or
/// less for the world, than was checked.
fn keeps_gaps(plan: &Plan, edited: &Plan) -> Result<bool> {
    if !plan.has_gaps {
        return Ok(true);
    }
    let moved = plan.moved_gaps(&plan.rewritten(edited)?);
    Ok(moved.iter().all(|gap| gap.opens && !gap.external))
}
