//! A play that the world wins against a controller that gives up as few bounds as it can.

use flextga_base::budget::Budget;

use super::dispatch::Dispatch;
use super::dynamic::solve;
use super::effort::Effort;
use super::links::Link;
use super::observation::Observation;
use super::refutation::{ConstraintEnd, End, Refutation};
use super::{Shortcuts, far};
use crate::error::Result;
use crate::plan::network::{Network, ORIGIN, Schedule, Source};
use crate::time::Time;

/// Further propagations allowed once all bounds but the conflict's have been given up.
const LAST_ROUNDS: usize = 4;
const RANDOM_SITUATIONS: usize = 40;

/// The choices of extremes for the links that the conflict names, and for the others.
const EXTREMES: usize = 4;

/// How many of the conflict's exogenous events give a timing of the observation.
const TIMINGS: usize = 8;

/// A timing within `links` that breaks a requirement, one of `conflict` if possible.
///
/// Bounds are given up one at a time, for at most `rounds` propagations, until the rest has a
/// controller. That controller then meets the extremes of the world that the conflict names.
pub(crate) fn defeat(
    network: &Network,
    links: &[Option<Link>],
    delay: Time,
    conflict: &Refutation,
    rounds: usize,
    budget: &Budget,
) -> Result<Option<Schedule>> {
    let observation = Observation::of(network, budget)?;
    let against = |kept: &Network| {
        let outcome = solve(
            kept,
            &observation,
            links,
            delay,
            Shortcuts::ALL,
            &Effort::within(budget),
        )?;
        Ok(outcome.map_err(|loss| loss.refutation))
    };
    let Some(dispatch) = best_effort(network, conflict, rounds, against)? else {
        return Ok(None);
    };
    let far = far(network)?;
    // A bound on the strategy's times is at its worst with one event early and the others late.
    let mut timings = vec![observation.earliest.clone()];
    if (0..links.len()).any(|event| links[event].is_none() && observation.is_external(event)) {
        let early = observation.named_in(conflict).into_iter().take(TIMINGS);
        timings.extend((early.chain([ORIGIN])).map(|event| observation.stretched_from(event, far)));
    }
    let mut random = fastrand::Rng::with_seed(0);
    let mut fallback = None;
    for tried in 0..EXTREMES * timings.len() + RANDOM_SITUATIONS {
        budget.check("looking for a defeating play", tried)?;
        let (attempt, timing) = (tried / timings.len(), &timings[tried % timings.len()]);
        let mut length = |link: &Link| {
            let named = |end| conflict.assumptions.binary_search(&(link.assumption, end));
            let longest = match (attempt, named(End::Min).is_ok(), named(End::Max).is_ok()) {
                (EXTREMES.., ..) => random.bool(),
                (_, true, true) => attempt % 2 == 1,
                (_, false, false) => attempt >= 2,
                (_, _, max) => max,
            };
            if longest {
                link.max.unwrap_or(link.min + far)
            } else {
                link.min
            }
        };
        let lengths =
            (links.iter().zip(timing)).map(|(link, &time)| link.as_ref().map_or(time, &mut length));
        let schedule = dispatch.play(network, &lengths.collect::<Vec<_>>());
        let breaks = |index: usize| !network.requirements[index].holds(&schedule);
        if conflict
            .requirements
            .iter()
            .any(|&(index, _)| breaks(index))
        {
            return Ok(Some(schedule));
        }
        if fallback.is_none() && (0..network.requirements.len()).any(breaks) {
            fallback = Some(schedule);
        }
    }
    Ok(fallback)
}

fn best_effort(
    network: &Network,
    conflict: &Refutation,
    rounds: usize,
    decide: impl Fn(&Network) -> Result<Result<Dispatch, Refutation>>,
) -> Result<Option<Dispatch>> {
    let mut kept = network.clone();
    let mut refutation = conflict.clone();
    for round in 0..rounds + LAST_ROUNDS {
        if round == rounds {
            keep_only(&mut kept, conflict);
        } else {
            let bounds = refutation.requirements.iter();
            let Some(&(index, end)) = bounds.min_by_key(|&&bound| firmness(network, bound)) else {
                break;
            };
            // At first a bound gives only by the miss, so that the controller still aims for it.
            let give = refutation.miss.filter(|_| round < rounds.div_ceil(25));
            let bound = end.of_mut(&mut kept.requirements[index]);
            *bound = bound.zip(give).map(|(value, give)| match end {
                End::Min => value - give,
                End::Max => value + give,
            });
        }
        match decide(&kept)? {
            Ok(dispatch) => return Ok(Some(dispatch)),
            Err(next) => refutation = next,
        }
    }
    Ok(None)
}

/// Keeps the conflict, and the minimum durations that hold each timeline in order.
fn keep_only(network: &mut Network, conflict: &Refutation) {
    for (index, constraint) in network.requirements.iter_mut().enumerate() {
        for end in [End::Min, End::Max] {
            let ordering = end == End::Min && constraint.source == Source::Duration;
            if !ordering && conflict.requirements.binary_search(&(index, end)).is_err() {
                *end.of_mut(constraint) = None;
            }
        }
    }
}

/// Sorts first the bounds that are most natural to miss or to change: durations last, and
/// deadlines before minimums.
pub(crate) fn firmness(network: &Network, (index, end): ConstraintEnd) -> impl Ord + use<> {
    let kind = match network.requirements[index].source {
        Source::Relation { .. } | Source::Edge => 0,
        Source::EndWindow => 1,
        Source::Duration => 2,
    };
    (kind == 2, end == End::Min, kind, std::cmp::Reverse(index))
}
