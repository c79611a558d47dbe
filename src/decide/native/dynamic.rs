//! Dynamic controllability, exact on independent and on correlated observations.

use flextga_base::budget::Budget;

use super::anticipate::anticipate;
use super::derivation::{Derivation, Loss};
use super::dispatch::Dispatch;
use super::effort::Effort;
use super::graph::Graph;
use super::links::{Link, Links, contingent_links};
use super::observation::Observation;
use super::propagate::propagate;
use super::refutation::{Refutation, bounds};
use super::{Shortcuts, check_magnitude, seen};
use crate::error::Result;
use crate::plan::network::Network;
use crate::time::Time;

/// The steps for each event and constraint in the first turn. Plans with local relations take a
/// small part of this.
const STEPS_EACH: usize = 100;
const STEPS_AT_LEAST: usize = 1_000_000;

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

pub(crate) fn dynamic_with(
    network: &Network,
    delay: Time,
    shortcuts: Shortcuts,
    budget: &Budget,
) -> Result<Dynamic> {
    let outcome = decide(network, delay, shortcuts, Turns::first(network), budget)?;
    Ok(Dynamic::of(network, outcome))
}

/// The proof that the plan is lost, if it is.
pub(crate) fn derivation(
    network: &Network,
    delay: Time,
    budget: &Budget,
) -> Result<Option<Derivation>> {
    let outcome = decide(
        network,
        delay,
        Shortcuts::ALL,
        Turns::first(network),
        budget,
    )?;
    Ok(outcome.err().map(|loss| loss.derivation))
}

impl Dynamic {
    pub(super) fn of(network: &Network, outcome: Result<Dispatch, Loss>) -> Dynamic {
        match outcome {
            Ok(dispatch) => Dynamic::Won(dispatch),
            Err(loss) if loss.confirmed => {
                Dynamic::Lost(loss.refutation, contingent_links(network))
            }
            Err(_) => Dynamic::Unknown,
        }
    }
}

/// The steps that each method has for its turn.
#[derive(Clone, Copy)]
pub(super) struct Turns {
    pub observation: usize,
    pub links: usize,
}

impl Turns {
    fn first(network: &Network) -> Turns {
        let size = network.events.len() + network.assumptions.len() + network.requirements.len();
        let steps = STEPS_AT_LEAST + size * STEPS_EACH;
        Turns {
            observation: steps,
            links: steps / 4,
        }
    }

    fn next(self) -> Turns {
        Turns {
            observation: self.observation.saturating_mul(4),
            links: self.links.saturating_mul(4),
        }
    }
}

/// The earliest strategy may have to heed every pair of events where one against links need not,
/// and the other way round. So the observation takes growing turns with links that allow all its
/// timings. A win against the links is a win. Their loss names a small part of the
/// plan, and if that is truly lost, so is the whole.
pub(super) fn decide(
    network: &Network,
    delay: Time,
    shortcuts: Shortcuts,
    mut turns: Turns,
    budget: &Budget,
) -> Result<Result<Dispatch, Loss>> {
    let (observation, links) = (Observation::of(network, budget)?, contingent_links(network));
    let attempt = |network: &Network, links: &Links, steps| {
        let effort = Effort::at_most(steps, budget);
        match solve(network, &observation, links, delay, shortcuts, &effort) {
            Err(_) if effort.is_used_up() => Ok(None),
            outcome => outcome.map(Some),
        }
    };
    let mut links_may_tell =
        shortcuts.links && (0..links.len()).any(|it| observation.is_external(it));
    loop {
        let steps = if links_may_tell {
            turns.observation
        } else {
            usize::MAX
        };
        if let Some(outcome) = attempt(network, &links, steps)? {
            return Ok(outcome);
        }
        match attempt(network, &observation.enclosing_links(budget)?, turns.links)? {
            Some(Ok(dispatch)) => return Ok(Ok(dispatch)),
            Some(Err(loss)) => {
                let part = loss.refutation.alone(network);
                if let Some(Err(loss)) = attempt(&part, &links, usize::MAX)? {
                    return Ok(Err(loss));
                }
                links_may_tell = false;
            }
            None => turns = turns.next(),
        }
    }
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
    effort: &Effort,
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
    let failure = match propagate(&mut graph, observation, shortcuts, effort)? {
        Ok(closure) => match anticipate(&mut graph, &closure, observation, shortcuts, effort)? {
            Ok(waits) => return Ok(Ok(Dispatch::new(graph, closure, waits, delay))),
            Err(failure) => failure,
        },
        Err(failure) => failure,
    };
    Ok(Err(Loss::new(network, delay, &graph, observation, failure)))
}
