//! The timings of the external events, and independent links that hold all or some of them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::links::{Forest, Link, Links, contingent_links};
use crate::error::Result;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Schedule};
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// Events that the searches for tight link bounds may visit in all, and at least in each.
const VISITS_IN_ALL: usize = 200_000;
const VISITS_EACH: usize = 8;

pub(super) struct Observation<'a> {
    network: &'a Network,
    edges: Vec<Edge>,
    outgoing: Vec<Vec<usize>>,
    pub earliest: Schedule,
    latest: Vec<Option<Time>>,
}

/// The same network with a link to each external event, if the observation is independent.
pub(crate) fn as_stnu(network: &Network, budget: &Budget) -> Result<Option<Network>> {
    let observation = Observation::of(network, budget)?;
    let links = observation.enclosing_links();
    if observation.excess(&links) != Some(Time::ZERO) {
        return Ok(None);
    }
    let mut stnu = Network {
        assumptions: Vec::new(),
        ..network.clone()
    };
    for (to, link) in links.into_iter().enumerate() {
        let Some(Link {
            start,
            min,
            max,
            assumption,
        }) = link
        else {
            continue;
        };
        stnu.events[to].control = Control::Contingent {
            link: stnu.assumptions.len(),
        };
        stnu.assumptions.push(Constraint {
            from: start,
            to,
            min: Some(min),
            max,
            ..network.assumptions[assumption]
        });
    }
    Ok(Some(stnu))
}

impl<'a> Observation<'a> {
    pub fn of(network: &'a Network, budget: &Budget) -> Result<Observation<'a>> {
        let (edges, earliest) = network.observation(budget)?;
        Ok(Observation {
            network,
            outgoing: stn::adjacency(earliest.len(), &edges, |edge| edge.from),
            latest: stn::latest(&edges, &earliest),
            edges,
            earliest,
        })
    }

    pub fn is_external(&self, event: EventId) -> bool {
        self.network.events[event].control == Control::External
    }

    /// A bound on `to - from`, which is tight unless the search uses up its `visits`.
    pub fn most(&self, from: EventId, to: EventId, visits: usize) -> Option<Time> {
        if from == to {
            return Some(Time::ZERO);
        }
        let mut best = self.latest[to].map(|latest| latest - self.earliest[to]);
        let mut visited = FxHashSet::default();
        let mut queue = BinaryHeap::from([Reverse((Time::ZERO, from))]);
        while let Some(Reverse((slack, event))) = queue.pop() {
            if visited.len() >= visits || best.is_some_and(|best| best <= slack) {
                break;
            }
            // The windows already stand for every path through the origin.
            if event == ORIGIN || !visited.insert(event) {
                continue;
            }
            for edge in self.outgoing[event].iter().map(|&at| &self.edges[at]) {
                let slack = slack + edge.slack(&self.earliest);
                if edge.to == to {
                    best = Some(best.map_or(slack, |best| best.min(slack)));
                } else {
                    queue.push(Reverse((slack, edge.to)));
                }
            }
        }
        best.map(|slack| slack + self.earliest[to] - self.earliest[from])
    }

    /// The contingent links, and for the external events links that allow every timing.
    ///
    /// Each event hangs on the earlier neighbour that leaves it the least freedom. If independent
    /// links give exactly the observation, any other choice would add the freedom of further links.
    pub fn enclosing_links(&self) -> Links {
        let mut links = contingent_links(self.network);
        let visits = VISITS_EACH.max(VISITS_IN_ALL / self.edges.len().max(1));
        let rank = |event: EventId| (self.earliest[event], event);
        let freedom = |link: &Link| {
            let width = link.max.map(|max| max - link.min);
            let soonest = self.earliest[link.start] + link.min;
            (width.is_none(), width, Reverse((soonest, link.start)))
        };
        for (assumption, constraint) in self.network.assumptions.iter().enumerate() {
            let (from, to) = (constraint.from, constraint.to);
            let (start, end) = if rank(from) < rank(to) {
                (from, to)
            } else {
                (to, from)
            };
            if start == end || self.network.link(to).is_some() {
                continue;
            }
            let min = self.most(end, start, visits).map(|most| -most);
            if let Some(min) = min.filter(|&min| min >= Time::ZERO) {
                let link = Link {
                    start,
                    min,
                    max: self.most(start, end, visits),
                    assumption,
                };
                if links[end].is_none_or(|other| freedom(&link) < freedom(&other)) {
                    links[end] = Some(link);
                }
            }
        }
        links
    }

    /// By how much the links can overstep the observation; `None` if without bound.
    pub fn excess(&self, links: &[Option<Link>]) -> Option<Time> {
        let forest = Forest::new(links);
        self.edges.iter().try_fold(Time::ZERO, |excess, edge| {
            Some(excess.max(forest.most(edge.from, edge.to)? - edge.weight))
        })
    }

    /// The timing with `event` at its earliest and all else as late as can be, but by `far`.
    /// It puts every other event as far after `event` as any timing does.
    pub fn stretched_from(&self, event: EventId, far: Time) -> Schedule {
        let by = |to, weight| Edge {
            from: ORIGIN,
            to,
            weight,
        };
        let mut edges = self.edges.clone();
        edges.push(by(event, self.earliest[event]));
        let unbounded = (0..self.latest.len())
            .filter(|&other| self.is_external(other) && self.latest[other].is_none());
        edges.extend(unbounded.map(|other| by(other, far)));
        let latest = stn::latest(&edges, &self.earliest);
        latest.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// The same links, with the external events held to one timing.
    pub fn pinned(&self, links: &[Option<Link>], timing: &[Time]) -> Links {
        let pin = |(event, link): (EventId, &Option<Link>)| match *link {
            Some(link) if self.is_external(event) => {
                Some(link.fixed(timing[event] - timing[link.start]))
            }
            other => other,
        };
        links.iter().enumerate().map(pin).collect()
    }

    /// Widens the link of `event` towards `widest`, as far as it stays inside the observation.
    pub fn widen(&self, links: &mut [Option<Link>], event: EventId, widest: Link) {
        let Some(mut link) = links[event] else { return };
        let mut excess_with = |link: Link| {
            links[event] = Some(link);
            self.excess(links)
        };
        // An end counts once or not at all towards each edge, so the excess is what to give back.
        let (min, max) = (widest.min, widest.max);
        if let Some(excess) = excess_with(Link { min, ..link }) {
            link.min = min + excess;
        }
        if let Some(excess) = excess_with(Link { max, ..link }) {
            link.max = max.map(|max| max - excess);
        }
        links[event] = Some(link);
    }
}
