//! Dynamic controllability, exact on independent observations and by bounds on the others.

use flextga_base::budget::Budget;

use super::dispatch::Dispatch;
use super::far;
use super::links::Links;
use super::observation::Observation;
use super::propagate::propagate;
use super::refutation::Refutation;
use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;

/// How many of a refutation's external events guide the search for a losing part of the world.
const SUSPECTS: usize = 4;

pub(crate) enum Dynamic {
    Won(Dispatch),
    /// With links that allow only timings that the assumptions allow, and defeat every controller.
    Lost(Refutation, Links),
    /// Lost against more timings than the observation allows, and won against fewer.
    Unknown,
}

pub(crate) fn dynamic(network: &Network, delay: Time, budget: &Budget) -> Result<Dynamic> {
    dynamic_near(network, delay, None, budget)
}

/// With a `defeat` that is known already, looks for the losing part of the world around it first.
pub(crate) fn dynamic_near(
    network: &Network,
    delay: Time,
    defeat: Option<&[Time]>,
    budget: &Budget,
) -> Result<Dynamic> {
    let observation = Observation::of(network, budget)?;
    let enclosing = observation.enclosing_links();
    let refutation = match propagate(network, &enclosing, delay, budget)? {
        Ok(dispatch) => return Ok(Dynamic::Won(dispatch)),
        Err(refutation) => refutation,
    };
    if observation.excess(&enclosing) == Some(Time::ZERO) {
        return Ok(Dynamic::Lost(refutation, enclosing));
    }
    let mut suspects = externals_in(&refutation, network, &observation);
    suspects.truncate(SUSPECTS);
    let far = far(network)?;
    let stretched = [ORIGIN].iter().chain(&suspects);
    let extremes = std::iter::once(observation.earliest.clone())
        .chain(stretched.map(|&event| observation.stretched_from(event, far)))
        .map(|timing| (timing, suspects.clone()));
    let possible = |timing: &&[Time]| {
        timing.len() == enclosing.len() && network.assumptions.iter().all(|it| it.holds(timing))
    };
    let known = defeat.filter(possible);
    let known = known.map(|timing| (timing.to_vec(), blamed(network, timing, &observation)));
    for (timing, suspects) in known.into_iter().chain(extremes) {
        let mut inside = observation.pinned(&enclosing, &timing);
        for &event in &suspects {
            budget.check("bounding the observation", 0)?;
            if let Some(widest) = enclosing[event] {
                observation.widen(&mut inside, event, widest);
            }
        }
        if let Err(refutation) = propagate(network, &inside, delay, budget)? {
            return Ok(Dynamic::Lost(refutation, inside));
        }
    }
    Ok(Dynamic::Unknown)
}

/// A few external events of the requirements that a timing breaks.
fn blamed(network: &Network, timing: &[Time], observation: &Observation) -> Vec<EventId> {
    let broken = network.requirements.iter().filter(|it| !it.holds(timing));
    let events = broken.flat_map(|constraint| [constraint.from, constraint.to]);
    let external = events.filter(|&event| observation.is_external(event));
    external.take(SUSPECTS).collect()
}

/// The external events that a refutation's assumptions join, latest first.
pub(super) fn externals_in(
    refutation: &Refutation,
    network: &Network,
    observation: &Observation,
) -> Vec<EventId> {
    let mut events: Vec<EventId> = (refutation.assumptions.iter())
        .map(|&(index, _)| &network.assumptions[index])
        .flat_map(|constraint| [constraint.from, constraint.to])
        .filter(|&event| observation.is_external(event))
        .collect();
    events.sort_unstable_by_key(|&event| (-observation.earliest[event], event));
    events.dedup();
    events
}
