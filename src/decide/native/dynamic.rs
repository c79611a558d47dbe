//! Dynamic controllability, exact on independent and on correlated observations.

use flextga_base::budget::Budget;

use super::anticipate::anticipate;
use super::derivation::{Derivation, Loss};
use super::dispatch::Dispatch;
use super::graph::Graph;
use super::links::{Link, Links, contingent_links};
use super::observation::Observation;
use super::propagate::propagate;
use super::refutation::{Refutation, bounds};
use super::{Shortcuts, check_magnitude, seen};
use crate::error::Result;
use crate::plan::network::Network;
use crate::time::Time;

pub(crate) enum Dynamic {
    Won(Dispatch),
    /// With the links of the contingent events. The observation binds the external ones.
    Lost(Refutation, Links),
    /// A loss was found and could not be confirmed. No plan is known to get this answer.
    Unknown,
}

pub(crate) fn dynamic(network: &Network, delay: Time, budget: &Budget) -> Result<Dynamic> {
    dynamic_with(network, delay, Shortcuts::ALL, budget)
}

/// The same as [`dynamic`], which has no use for a known defeat.
pub(crate) fn dynamic_near(
    network: &Network,
    delay: Time,
    _defeat: Option<&[Time]>,
    budget: &Budget,
) -> Result<Dynamic> {
    dynamic(network, delay, budget)
}

pub(crate) fn dynamic_with(
    network: &Network,
    delay: Time,
    shortcuts: Shortcuts,
    budget: &Budget,
) -> Result<Dynamic> {
    let (observation, links) = (Observation::of(network, budget)?, contingent_links(network));
    let outcome = solve(network, &observation, &links, delay, shortcuts, budget)?;
    Ok(match outcome {
        Ok(dispatch) => Dynamic::Won(dispatch),
        Err(loss) if loss.confirmed => Dynamic::Lost(loss.refutation, links),
        Err(_) => Dynamic::Unknown,
    })
}

/// The proof that the plan is lost, if it is.
#[allow(dead_code)]
pub(crate) fn derivation(
    network: &Network,
    delay: Time,
    budget: &Budget,
) -> Result<Option<Derivation>> {
    let (observation, links) = (Observation::of(network, budget)?, contingent_links(network));
    let outcome = solve(network, &observation, &links, delay, Shortcuts::ALL, budget)?;
    Ok(outcome.err().map(|loss| loss.derivation))
}

/// Decides the requirements against `links`. Either every external event has one, or none has and
/// the observation binds them.
///
/// Seeing uncontrollable events `delay` late is seeing shifted events at once.
pub(super) fn solve(
    network: &Network,
    observation: &Observation,
    links: &[Option<Link>],
    delay: Time,
    shortcuts: Shortcuts,
    budget: &Budget,
) -> Result<Result<Dispatch, Loss>> {
    if delay > Time::ZERO {
        check_magnitude(network, delay)?;
    }
    let is_exogenous = |event: usize| links[event].is_none() && observation.is_external(event);
    let exogenous: Vec<bool> = (0..links.len()).map(is_exogenous).collect();
    let shifted = (exogenous.contains(&true)).then(|| observation.seen_late(delay));
    let observation = shifted.as_ref().unwrap_or(observation);
    let seen_link = |(end, link): (usize, &Option<Link>)| {
        link.map(|link| {
            let shift = network.lag(end, delay) - network.lag(link.start, delay);
            Link {
                min: link.min + shift,
                max: link.max.map(|max| max + shift),
                ..link
            }
        })
    };
    let links = links.iter().enumerate().map(seen_link).collect();
    let required = bounds(&network.requirements).map(|(at, edge)| (at, seen(network, delay, edge)));
    let mut graph = Graph::new(links, exogenous, required);
    let failure = match propagate(&mut graph, observation, shortcuts, budget)? {
        Ok(closure) => match anticipate(&mut graph, &closure, observation, shortcuts, budget)? {
            Ok(waits) => return Ok(Ok(Dispatch::new(graph, closure, waits, delay))),
            Err(failure) => failure,
        },
        Err(failure) => failure,
    };
    Ok(Err(Loss::new(network, delay, &graph, observation, failure)))
}
