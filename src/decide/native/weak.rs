//! Weak controllability: a search for a situation that no schedule survives.
//!
//! Such a situation makes some simple cycle negative. The cycle crosses each link one way, and so
//! is at its worst with each link at an extreme. It meets the origin once, and so depends on the
//! observation only through the distance between two of its events.

use flextga_base::budget::Budget;

use super::dynamic::{Dynamic, solve};
use super::effort::Effort;
use super::links::{Link, Links, times_from_roots};
use super::observation::Observation;
use super::part::{Part, independent_groups};
use super::refutation::{End, Refutation};
use super::{Shortcuts, dynamic, far};
use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;

/// On failure, also the fatal situation, as links of fixed length.
pub(crate) fn weak(network: &Network, budget: &Budget) -> Result<Result<(), (Refutation, Links)>> {
    let observation = Observation::of(network, budget)?;
    if let Dynamic::Won(_) = dynamic(network, Time::ZERO, budget)? {
        return Ok(Ok(()));
    }
    for group in independent_groups(network) {
        let part = Part::of(network, &group);
        let Some((refutation, fatal)) = fatal_situation(&part.network, budget)? else {
            continue;
        };
        let mut timing = observation.earliest.clone();
        let mut situation = observation.enclosing_links(budget)?;
        let times = times_from_roots(&fatal);
        for (event, link) in fatal.iter().enumerate() {
            let whole = part.events[event];
            if observation.is_external(whole) {
                timing[whole] = times[event];
            } else if let Some(link) = link {
                situation[whole] = situation[whole].map(|own| own.fixed(link.min));
            }
        }
        let situation = observation.pinned(&situation, &timing).into_iter();
        let situation = situation.map(|link| link.map(|link| link.fixed(link.min)));
        return Ok(Err((part.lift(&refutation), situation.collect())));
    }
    Ok(Ok(()))
}

fn fatal_situation(network: &Network, budget: &Budget) -> Result<Option<(Refutation, Links)>> {
    let observation = Observation::of(network, budget)?;
    let suspects = match dynamic(network, Time::ZERO, budget)? {
        Dynamic::Won(_) => return Ok(None),
        Dynamic::Lost(refutation, _) => observation.named_in(&refutation),
        Dynamic::Unknown => Vec::new(),
    };
    let far = far(network)?;
    let mut bounded = observation.enclosing_links(budget)?;
    for link in bounded.iter_mut().flatten() {
        link.max = link.max.or(Some(link.min + far));
    }
    let starts = (0..bounded.len()).filter_map(|event| Some(network.link(event)?.from));
    let required = network.requirements.iter();
    let touched = required
        .flat_map(|bound| [bound.from, bound.to])
        .chain(starts);
    let mut touched: Vec<EventId> = touched.filter(|&at| observation.is_external(at)).collect();
    touched.sort_unstable_by_key(|&event| -observation.earliest[event]);
    let mut tried = vec![false; bounded.len()];
    for event in [ORIGIN].into_iter().chain(suspects).chain(touched) {
        if std::mem::replace(&mut tried[event], true) {
            continue;
        }
        let links = observation.pinned(&bounded, &observation.stretched_from(event, far));
        if let Some((mut refutation, fatal)) =
            search_extremes(network, &observation, links, budget)?
        {
            refutation.miss = refutation.miss.filter(|&miss| miss + miss < far);
            return Ok(Some((refutation, fatal)));
        }
    }
    Ok(None)
}

/// Why no controller with instant reaction wins against `links`. One that does has a schedule for
/// each of their situations.
fn refute(
    network: &Network,
    observation: &Observation,
    links: &[Option<Link>],
    budget: &Budget,
) -> Result<Option<Refutation>> {
    let outcome = solve(
        network,
        observation,
        links,
        Time::ZERO,
        Shortcuts::ALL,
        &Effort::within(budget),
    )?;
    Ok(outcome.err().map(|loss| loss.refutation))
}

/// Fixes one link after another. A branch ends when the links still open are dynamically
/// controllable, and only links that take part in a refutation are fixed.
fn search_extremes(
    network: &Network,
    observation: &Observation,
    open: Links,
    budget: &Budget,
) -> Result<Option<(Refutation, Links)>> {
    let mut links = open.clone();
    // Each fixed link, with its other extreme while that is still to be tried.
    let mut path: Vec<(EventId, Option<Time>)> = Vec::new();
    loop {
        if let Some(refutation) = refute(network, observation, &links, budget)? {
            let used: Vec<(EventId, End)> = (refutation.assumptions.iter())
                .map(|&(index, end)| (network.assumptions[index].to, end))
                .filter(|&(event, _)| network.link(event).is_some())
                .filter(|&(event, _)| links[event].is_some_and(|link| !link.is_fixed()))
                .collect();
            let Some(pair) = used.windows(2).find(|pair| pair[0].0 == pair[1].0) else {
                // The cycle asks one thing of each link, so a single situation can grant it all.
                let mut fatal = links;
                for (event, _) in used.into_iter().filter(|&(_, end)| end == End::Max) {
                    fatal[event] = fatal[event].map(|link| link.fixed(link.longest()));
                }
                fatal
                    .iter_mut()
                    .flatten()
                    .for_each(|link| *link = link.fixed(link.min));
                return Ok(Some((refutation, fatal)));
            };
            let event = pair[0].0;
            path.push((event, open[event].map(|link| link.min)));
            links[event] = open[event].map(|link| link.fixed(link.longest()));
            continue;
        }
        loop {
            let Some((event, other)) = path.pop() else {
                return Ok(None);
            };
            links[event] = open[event].map(|link| other.map_or(link, |other| link.fixed(other)));
            if other.is_some() {
                path.push((event, None));
                break;
            }
        }
    }
}
