//! Decides properties by propagation on the plan's temporal network, without a game.
//!
//! For dynamic controllability, start at `dynamic::solve`: `propagate` deals with links,
//! `anticipate` with the observation, and the result is a `Dispatch` or a `Derivation`.

mod anticipate;
mod consistent;
mod defeat;
mod derivation;
mod dispatch;
mod distances;
mod dynamic;
mod effort;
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
mod windows;

pub(crate) use consistent::consistent;
pub(crate) use defeat::{defeat, firmness};
pub(crate) use derivation::{Contradiction, Derivation, Inference};
pub(crate) use dynamic::{Dynamic, derivation, dynamic, dynamic_with};
pub(crate) use links::{Links, times_from_roots};
pub(crate) use observation::as_stnu;
pub(crate) use part::Part;
pub use refutation::End;
pub(crate) use refutation::{ConstraintEnd, Refutation};
pub(crate) use strong::strong;
pub(crate) use weak::weak;

use crate::error::{Error, Result};
use crate::plan::network::Network;
use crate::plan::stn::Edge;
use crate::time::Time;

/// Ways to do less work. None changes a verdict, and only `links` the strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shortcuts {
    /// If the observation itself proves costly, try independent links that allow all its timings,
    /// and then the part of the plan that loses against them.
    pub links: bool,
    /// Drop what the earliest and latest times of two events imply.
    pub windows: bool,
    /// Of several moments that count from external events, drop those that are never the first.
    pub dominance: bool,
    /// Drop a wait for an external event that the other lower bounds outlast.
    pub implied_waits: bool,
}

impl Shortcuts {
    pub const ALL: Shortcuts = Shortcuts::all(true);
    pub const NONE: Shortcuts = Shortcuts::all(false);

    const fn all(on: bool) -> Shortcuts {
        Shortcuts {
            links: on,
            windows: on,
            dominance: on,
            implied_waits: on,
        }
    }
}

/// The longest path that is accepted. No computation here adds more than four such paths, or more
/// than two to [`FOREVER`], so none overflows.
const LONGEST_PATH: Time = Time::from_atoms(i128::MAX / 6);

/// The length of a link that has no maximum: more than any two paths.
const FOREVER: Time = Time::from_atoms(i128::MAX / 2);

/// A time that outweighs any simple path of finite bounds, when events are seen `delay` late.
fn longest_path(network: &Network, delay: Time) -> Option<Time> {
    let mut largest = vec![Time::ZERO; network.events.len()];
    for edge in network.constraints().flat_map(|bound| bound.edges()) {
        // The world's bounds also work against their direction, so both ends count.
        for event in [edge.from, edge.to] {
            largest[event] = largest[event].max(edge.weight).max(-edge.weight);
        }
    }
    let add = |sum: i128, step: &Time| sum.checked_add(step.atoms())?.checked_add(delay.atoms());
    let sum = largest.iter().try_fold(Time::ONE.atoms(), add)?;
    Some(Time::from_atoms(sum)).filter(|&sum| sum <= LONGEST_PATH)
}

fn check_magnitude(network: &Network, delay: Time) -> Result<Time> {
    longest_path(network, delay)
        .ok_or_else(|| Error::undecided("the bounds are too large to add up along the plan"))
}

/// A time that stands for "unbounded": it outweighs any two paths of finite bounds.
pub(crate) fn far(network: &Network) -> Result<Time> {
    let path = check_magnitude(network, Time::ZERO)?;
    let assumptions = network.assumptions.iter();
    let unbounded = assumptions.filter(|bound| bound.max.is_none()).count();
    // Every unbounded duration may take this long, one after another.
    let count = i128::try_from(unbounded + 1).ok();
    match count.and_then(|count| count.checked_mul(2 * path.atoms())) {
        Some(sum) if sum <= LONGEST_PATH.atoms() => Ok(path + path),
        _ => Err(Error::undecided(
            "the bounds are too large to try the unbounded durations at their extremes",
        )),
    }
}

/// The edge between the moments at which its events are seen.
fn seen(network: &Network, delay: Time, edge: Edge) -> Edge {
    let weight = edge.weight + network.lag(edge.to, delay) - network.lag(edge.from, delay);
    Edge { weight, ..edge }
}
