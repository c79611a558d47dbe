//! A play that the world wins against a controller that gives up as few bounds as it can.

use flextga_base::budget::Budget;

use super::dispatch::Dispatch;
use super::far;
use super::links::Link;
use super::propagate::propagate;
use super::refutation::{Bound, End, Refutation};
use crate::error::Result;
use crate::plan::network::{Network, Schedule, Source};
use crate::time::Time;

/// Further propagations allowed once all bounds but the conflict's have been given up.
const LAST_ROUNDS: usize = 4;
const RANDOM_SITUATIONS: usize = 40;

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
    let Some(dispatch) = best_effort(network, links, delay, conflict, rounds, budget)? else {
        return Ok(None);
    };
    let far = far(network)?;
    let mut random = fastrand::Rng::with_seed(0);
    let mut fallback = None;
    for attempt in 0..RANDOM_SITUATIONS + 4 {
        budget.check("looking for a defeating play", attempt)?;
        let mut length = |link: &Link| {
            let named = |end| conflict.assumptions.binary_search(&(link.assumption, end));
            let longest = match (attempt, named(End::Min).is_ok(), named(End::Max).is_ok()) {
                (4.., ..) => random.bool(),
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
        let lengths = links
            .iter()
            .map(|link| link.as_ref().map_or(Time::ZERO, &mut length));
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
    links: &[Option<Link>],
    delay: Time,
    conflict: &Refutation,
    rounds: usize,
    budget: &Budget,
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
        match propagate(&kept, links, delay, budget)? {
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
pub(crate) fn firmness(network: &Network, (index, end): Bound) -> impl Ord + use<> {
    let kind = match network.requirements[index].source {
        Source::Relation { .. } | Source::Edge => 0,
        Source::EndWindow => 1,
        Source::Duration => 2,
    };
    (kind == 2, end == End::Min, kind, std::cmp::Reverse(index))
}
