//! Loosens requirements as little as it can.
//!
//! There are four stages, and each is used only where the earlier ones, let go entirely, cannot win:
//! raise maxima, remove maxima, lower minima to 0, lower minima below 0. The last stage that is
//! needed is settled first. Within a stage the largest change is as small as it can be, and in the
//! end no single change could be a step smaller.

use flextga_base::budget::Budget;

use super::{Stuck, necessary};
use crate::error::Result;
use crate::explain::Question;
use crate::explain::change::Editable;
use crate::explain::judge::{Judge, Ruling};
use crate::explain::search::{REMOVED, Range, Search};
use crate::plan::network::{Network, Source};
use crate::time::Time;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Maxima,
    Unbounded,
    Minima,
    Order,
}

/// The amount for each of the `bounds`. The network is lost as it stands.
pub(super) fn loosen(
    network: &Network,
    bounds: &[Editable],
    horizon: Option<Time>,
    question: Question,
    budget: &Budget,
) -> Result<Result<Vec<Time>, Stuck>> {
    let movable = bounds.iter().map(|editable| editable.bound).collect();
    let mut search = Search::new(network.clone(), movable, Judge::tireless(question, budget));
    let mut needed = Vec::new();
    let mut ruling = Ruling::Fails(None);
    for stages in [
        &[Stage::Maxima, Stage::Unbounded][..],
        &[Stage::Minima],
        &[Stage::Order],
    ] {
        for &stage in stages {
            let ranges = ranges(network, bounds, stage);
            search.set_each(&ranges, |range| range.most);
            needed.push((stage, ranges));
        }
        ruling = search.rule()?;
        if let Ruling::Holds = ruling {
            break;
        }
    }
    if let Ruling::Fails(refutation) = ruling {
        let network = search.network;
        return Ok(Err(Stuck {
            network,
            refutation,
        }));
    }
    while let Some((stage, mut ranges)) = needed.pop() {
        // A bound that a later stage took further is settled.
        ranges.retain(|range| search.amounts[range.at] == range.most);
        if stage == Stage::Unbounded {
            search.minimise_set(&ranges)?;
            continue;
        }
        search.cap_evenly(&mut ranges)?;
        if stage == Stage::Maxima {
            spare_equalities(&mut search, &mut ranges, network, bounds)?;
            if let Some(horizon) = horizon {
                end_soonest(&mut search, &mut ranges, bounds, horizon)?;
            }
        }
        necessary::raise_least(&search, &mut ranges)?;
        search.minimise(&ranges)?;
    }
    Ok(Ok(search.amounts))
}

/// The bounds of a stage, with those first that are most natural to change.
fn ranges(network: &Network, bounds: &[Editable], stage: Stage) -> Vec<Range> {
    let range = |(at, bound): (usize, &Editable)| {
        let (applies, least, most) = match stage {
            Stage::Maxima => (bound.is_maximum, Time::ZERO, bound.limit),
            Stage::Unbounded => (bound.removable, bound.limit, REMOVED),
            Stage::Minima => (!bound.is_maximum, Time::ZERO, bound.in_order),
            Stage::Order => (!bound.is_maximum, bound.in_order, bound.limit),
        };
        (applies && least < most).then_some(Range { at, least, most })
    };
    let mut ranges: Vec<Range> = bounds.iter().enumerate().filter_map(range).collect();
    ranges.sort_by_key(|range| {
        let bound = &bounds[range.at];
        let kind = match bound.bound.constraint(network).source {
            _ if bound.is_deadline() => 0,
            Source::EndWindow => 0,
            Source::Relation { .. } | Source::Edge => 1,
            Source::Duration => 2,
        };
        (is_equality(network, bound), kind)
    });
    ranges
}

pub(super) fn is_equality(network: &Network, bound: &Editable) -> bool {
    let constraint = bound.bound.constraint(network);
    constraint.min == constraint.max
}

/// Leaves every equality alone, if that needs no larger change.
fn spare_equalities(
    search: &mut Search,
    ranges: &mut Vec<Range>,
    network: &Network,
    bounds: &[Editable],
) -> Result<()> {
    let first = ranges.partition_point(|range| !is_equality(network, &bounds[range.at]));
    search.set_each(&ranges[first..], |range| range.least);
    if first == ranges.len() || search.holds()? {
        ranges.truncate(first);
    }
    search.set_each(ranges, |range| range.most);
    Ok(())
}

/// Keeps the deadlines that were within the horizon within the earliest horizon that can be had.
fn end_soonest(
    search: &mut Search,
    ranges: &mut [Range],
    bounds: &[Editable],
    horizon: Time,
) -> Result<()> {
    let spare = |range: &Range| {
        let bound = &bounds[range.at];
        let deadline = bound
            .old
            .filter(|&old| bound.is_deadline() && old <= horizon)?;
        Some(horizon - deadline)
    };
    let enough = ranges
        .iter()
        .map(|range| range.most)
        .max()
        .unwrap_or_default();
    search.cap(ranges, enough, |range, later| {
        spare(range).map_or(range.most, |spare| spare + later)
    })
}
