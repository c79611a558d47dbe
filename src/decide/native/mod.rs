//! Decides properties by propagation on the plan's temporal network, without a game.

mod consistent;
mod defeat;
mod dispatch;
mod dynamic;
mod graph;
mod links;
mod observation;
mod part;
mod propagate;
mod refutation;
mod strong;
mod succession;
#[cfg(test)]
mod tests;
mod weak;

pub(crate) use consistent::consistent;
pub(crate) use defeat::{defeat, firmness};
pub(crate) use dynamic::{Dynamic, dynamic, dynamic_near};
pub(crate) use links::{Links, times_from_roots};
pub(crate) use observation::as_stnu;
pub(crate) use part::Part;
pub(crate) use refutation::{Bound, End, Refutation};
pub(crate) use strong::strong;
pub(crate) use weak::weak;

use crate::error::{Error, Result};
use crate::plan::network::Network;
use crate::time::Time;

/// A time that stands for "unbounded": it outweighs any two paths of finite bounds.
pub(crate) fn far(network: &Network) -> Result<Time> {
    let mut largest = vec![Time::ZERO; network.events.len()];
    for edge in network.constraints().flat_map(|bound| bound.edges()) {
        largest[edge.from] = largest[edge.from].max(edge.weight).max(-edge.weight);
    }
    let path = largest.into_iter().fold(Time::ONE, |sum, step| sum + step);
    let unbounded = network
        .assumptions
        .iter()
        .filter(|bound| bound.max.is_none());
    // Every unbounded duration may take this long, one after another.
    match path
        .atoms()
        .checked_mul(8 * (unbounded.count() as i128 + 1))
    {
        Some(_) => Ok(path + path),
        None => Err(Error::undecided(
            "the bounds are too large to try the unbounded durations at their extremes",
        )),
    }
}
