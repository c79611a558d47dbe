//! Def. 22 played out on whole numbers, sharing nothing with the encoding or the solver.

use std::collections::BTreeMap;

use crate::plan::network::{Constraint, Control, Network};
use crate::time::Time;

/// The time of each external event and the duration of each contingent one.
type Situation = Vec<i32>;

fn whole(time: Option<Time>) -> i32 {
    time.expect("a bounded plan").to_f64() as i32
}

fn can_hold(constraint: &Constraint, times: &[Option<i32>], now: i32) -> bool {
    constraint
        .edges()
        .all(|edge| match (times[edge.from], times[edge.to]) {
            (Some(from), to) => to.unwrap_or(now) - from <= whole(Some(edge.weight)),
            (None, _) => true,
        })
}

fn situations(network: &Network) -> Vec<Situation> {
    let mut all = vec![vec![0]];
    for (event, about) in network.events.iter().enumerate().skip(1) {
        let bounds = match about.control {
            Control::External => network
                .assumptions
                .iter()
                .find(|it| (it.from, it.to) == (0, event) && it.max.is_some()),
            _ => network.link(event),
        };
        let values = bounds.map_or(0..=0, |bounds| whole(bounds.min)..=whole(bounds.max));
        let settled =
            |it: &&Constraint| it.from.max(it.to) == event && about.control == Control::External;
        all = all
            .iter()
            .flat_map(|known| {
                values
                    .clone()
                    .map(|value| [known.as_slice(), &[value]].concat())
            })
            .collect();
        all.retain(|situation| {
            let times: Vec<Time> = situation.iter().map(|&value| value.into()).collect();
            network
                .assumptions
                .iter()
                .filter(settled)
                .all(|assumption| assumption.holds(&times))
        });
    }
    all
}

/// The times that follow from the decisions so far.
fn times(network: &Network, decided: &[Option<i32>], situation: &Situation) -> Vec<Option<i32>> {
    let mut times = decided.to_vec();
    for (event, about) in network
        .events
        .iter()
        .enumerate()
        .filter(|(_, event)| event.is_uncontrollable())
    {
        let start = if about.control == Control::External {
            Some(0)
        } else {
            times[network.link(event).unwrap().from]
        };
        times[event] = start.map(|start| start + situation[event]);
    }
    times
}

fn wins(
    network: &Network,
    delay: i32,
    now: i32,
    decided: &mut Vec<Option<i32>>,
    possible: &[&Situation],
) -> bool {
    let mut alike: BTreeMap<Vec<Option<i32>>, Vec<&Situation>> = BTreeMap::new();
    for &situation in possible {
        let times = times(network, decided, situation);
        if !network
            .requirements
            .iter()
            .all(|requirement| can_hold(requirement, &times, now))
        {
            return false;
        }
        let seen = times
            .into_iter()
            .map(|time| time.filter(|time| time + delay <= now));
        alike.entry(seen.collect()).or_default().push(situation);
    }
    let open: Vec<usize> = (0..decided.len())
        .filter(|&event| {
            network.events[event].control == Control::Controllable && decided[event].is_none()
        })
        .collect();
    open.is_empty()
        || alike.values().all(|possible| {
            let acts = open.iter().any(|&event| {
                decided[event] = Some(now);
                let won = wins(network, delay, now, decided, possible);
                decided[event] = None;
                won
            });
            acts || wins(network, delay, now + 1, decided, possible)
        })
}

/// Whether a controller that sees events `delay` late wins. Every bound is whole, every token has
/// a latest end, and a link's start is numbered before its end.
pub(crate) fn controllable(network: &Network, delay: i32) -> bool {
    let mut decided = vec![None; network.events.len()];
    decided[0] = Some(0);
    wins(
        network,
        delay,
        0,
        &mut decided,
        &situations(network).iter().collect::<Vec<_>>(),
    )
}
