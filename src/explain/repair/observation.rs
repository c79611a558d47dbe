//! A second way to narrow an observation.
//!
//! A conflict names the window of an external token where that is tighter than the durations before
//! it. No repair moves a window, so only planned durations give way, perhaps to nothing. Without the
//! windows and relations, conflicts name the observation's durations, and what wins against that
//! wider world wins against the true one.

use flextga_base::budget::Budget;

use super::SMALL;
use super::durations::{narrow, widen_again};
use super::probability::probability;
use crate::error::Result;
use crate::explain::Question;
use crate::explain::change::Editable;
use crate::explain::judge::{Judge, size};
use crate::explain::search::Search;
use crate::plan::network::{Network, Reaction, Source};
use crate::time::Time;

/// `amounts`, which win, or else others that the world is more likely to keep.
pub(super) fn likelier(
    network: &Network,
    bounds: &[Editable],
    amounts: Vec<Time>,
    same_places: bool,
    question: Question,
    budget: &Budget,
) -> Result<Vec<Time>> {
    let Some(wider) = by_durations_alone(network, bounds) else {
        return Ok(amounts);
    };
    let Ok(Ok(others)) = narrow(&wider, bounds, same_places, question, budget) else {
        return Ok(amounts);
    };
    let places = others.iter().map(|amount| amount.resolution());
    let step = places.fold(question.step(network), Time::min);
    let narrowed_by = |amounts: &[Time]| {
        let reaction = match question.reaction {
            Reaction::Strict => Reaction::Delay(step),
            other => other,
        };
        let judge = Judge::tireless(Question::dynamic(reaction), budget);
        let movable = bounds.iter().map(|editable| editable.bound).collect();
        let mut search = Search::new(network.clone(), movable, judge);
        search.step = step;
        (amounts.iter().enumerate()).for_each(|(at, &amount)| search.set(at, amount));
        search
    };
    let mut other = narrowed_by(&others);
    // The narrower durations may contradict the windows that were left out.
    if !other.holds().unwrap_or(false) {
        return Ok(amounts);
    }
    widen_again(&mut other)?;
    let chance = |search: &Search| probability(network, &search.network, budget);
    let is_likelier = match (chance(&other)?, chance(&narrowed_by(&amounts))?) {
        (Some(other), Some(first)) => other > first,
        _ => false,
    };
    Ok(if is_likelier { other.amounts } else { amounts })
}

/// `None` if the network is large, or has no observation to narrow.
fn by_durations_alone(network: &Network, bounds: &[Editable]) -> Option<Network> {
    let is_observed = |it: &Editable| network.link(it.bound.constraint(network).to).is_none();
    if size(network) > SMALL || !bounds.iter().any(is_observed) {
        return None;
    }
    let mut wider = network.clone();
    for (index, bound) in wider.assumptions.iter_mut().enumerate() {
        let is_editable = bounds.binary_search_by_key(&index, |it| it.bound.index);
        match bound.source {
            _ if is_editable.is_ok() => {}
            Source::EndWindow => (bound.min, bound.max) = (Some(Time::ZERO), None),
            Source::Relation { .. } => (bound.min, bound.max) = (None, None),
            Source::Duration | Source::Edge => {}
        }
    }
    Some(wider)
}
