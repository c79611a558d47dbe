//! The timings of the external events, and independent links that hold all or some of them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use flextga_base::budget::Budget;
use flextga_base::components::components;
use rustc_hash::{FxHashMap, FxHashSet};

use super::links::{Forest, Link, Links, contingent_links};
use super::refutation::{ConstraintEnd, End, Refutation, bounds};
use crate::error::Result;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Schedule};
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// Events that the searches for tight link bounds may visit in all, and at least in each.
const VISITS_IN_ALL: usize = 200_000;
const VISITS_EACH: usize = 8;

/// The assumptions among the origin and the external events: a simple temporal network.
#[derive(Clone)]
pub(super) struct Observation<'a> {
    network: &'a Network,
    edges: Vec<Edge>,
    /// For each edge, the assumption that states it.
    sources: Vec<ConstraintEnd>,
    outgoing: Vec<Vec<usize>>,
    incoming: Vec<Vec<usize>>,
    /// Events in different components are related only through the origin.
    pub component: Vec<EventId>,
    pub earliest: Schedule,
    pub latest: Vec<Option<Time>>,
}

/// The same network with a link to each external event, if the observation is independent.
pub(crate) fn as_stnu(network: &Network, budget: &Budget) -> Result<Option<Network>> {
    let observation = Observation::of(network, budget)?;
    let links = observation.enclosing_links(budget)?;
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
        super::check_magnitude(network, Time::ZERO)?;
        let (_, earliest) = network.observation(budget)?;
        let is_observed = |((index, _), _): &(ConstraintEnd, Edge)| {
            network.link(network.assumptions[*index].to).is_none()
        };
        let (sources, edges): (Vec<ConstraintEnd>, Vec<Edge>) =
            bounds(&network.assumptions).filter(is_observed).unzip();
        let pairs = edges.iter().map(|edge| (edge.from, edge.to));
        let pairs = pairs.filter(|&(from, to)| from != ORIGIN && to != ORIGIN);
        Ok(Observation {
            network,
            sources,
            component: components(earliest.len(), pairs),
            incoming: stn::adjacency(earliest.len(), &edges, |edge| edge.to),
            outgoing: stn::adjacency(earliest.len(), &edges, |edge| edge.from),
            latest: stn::latest(&edges, &earliest),
            edges,
            earliest,
        })
    }

    /// The same, with each external event replaced by the moment when it is seen.
    pub fn seen_late(&self, delay: Time) -> Observation<'a> {
        let mut seen = self.clone();
        for edge in &mut seen.edges {
            *edge = super::seen(self.network, delay, *edge);
        }
        for event in (0..seen.earliest.len()).filter(|&event| self.is_external(event)) {
            seen.earliest[event] += delay;
            seen.latest[event] = seen.latest[event].map(|latest| latest + delay);
        }
        seen
    }

    pub fn bounds(&self) -> impl Iterator<Item = (ConstraintEnd, Edge)> {
        self.sources.iter().copied().zip(self.edges.iter().copied())
    }

    /// All but the first `skipped`.
    pub fn edges_into(&self, event: EventId, skipped: usize) -> impl Iterator<Item = &Edge> {
        self.incoming[event][skipped..]
            .iter()
            .map(|&at| &self.edges[at])
    }

    /// How many timelines of several tokens the whole plan has.
    pub fn timelines(&self) -> usize {
        let timelines = (self.network.events).chunk_by(|one, other| one.timeline == other.timeline);
        timelines.filter(|tokens| tokens.len() > 1).count()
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
    pub fn enclosing_links(&self, budget: &Budget) -> Result<Links> {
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
            if assumption % 16 == 0 {
                budget.check("bounding the observation", assumption)?;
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
        Ok(links)
    }

    /// By how much the links can overstep the observation; `None` if without bound.
    pub fn excess(&self, links: &[Option<Link>]) -> Option<Time> {
        let forest = Forest::new(links);
        self.edges.iter().try_fold(Time::ZERO, |excess, edge| {
            Some(excess.max(forest.most(edge.from, edge.to)? - edge.weight))
        })
    }

    /// The latest time of each event, if it has one, when some come no later than their pins.
    /// No pin may be before its event's earliest time.
    pub fn latest_given(&self, pins: &[(EventId, Time)]) -> Vec<Option<Time>> {
        let by = |&(to, weight): &(EventId, Time)| Edge {
            from: ORIGIN,
            to,
            weight,
        };
        let edges: Vec<Edge> = (self.edges.iter().copied().chain(pins.iter().map(by))).collect();
        stn::latest(&edges, &self.earliest)
    }

    /// The timing that follows `latest`, but puts no event more than `slack` after its earliest.
    pub fn capped(&self, latest: Vec<Option<Time>>, slack: Time) -> Schedule {
        let time = |(event, latest): (EventId, Option<Time>)| {
            let cap = self.earliest[event] + slack;
            let time = latest.map_or(cap, |latest| latest.min(cap));
            if self.is_external(event) {
                time
            } else {
                Time::ZERO
            }
        };
        latest.into_iter().enumerate().map(time).collect()
    }

    /// The timing with `event` at its earliest and all else as late as can be, but within `far` of
    /// its earliest. It puts every other event as far after `event` as any timing does.
    pub fn stretched_from(&self, event: EventId, far: Time) -> Schedule {
        self.capped(self.latest_given(&[(event, self.earliest[event])]), far)
    }

    /// The most that `to - from` can be, and the fewest bounds that add up to it. If it has no
    /// limit, the absent bounds that lead to `to`.
    pub fn shortest_path(&self, from: EventId, to: EventId) -> (Option<Time>, Vec<ConstraintEnd>) {
        if from == to {
            return (Some(Time::ZERO), Vec::new());
        }
        let latest = self.latest_given(&[(from, self.earliest[from])]);
        let Some(last) = latest[to] else {
            let is_absent = |it: &Constraint| it.to == to && it.max.is_none();
            let assumptions = self.network.assumptions.iter().enumerate();
            let absent = assumptions.filter(|(_, it)| is_absent(it));
            return (None, absent.map(|(index, _)| (index, End::Max)).collect());
        };
        // The shortest paths from `from` are those whose edges are all tight in that timing.
        let mut reached_by = FxHashMap::from_iter([(from, None)]);
        let mut queue = VecDeque::from([from]);
        while let Some(event) = queue.pop_front().filter(|_| !reached_by.contains_key(&to)) {
            for &at in &self.outgoing[event] {
                let edge = self.edges[at];
                if latest[event].map(|time| time + edge.weight) == latest[edge.to] {
                    reached_by.entry(edge.to).or_insert_with(|| {
                        queue.push_back(edge.to);
                        Some(at)
                    });
                }
            }
        }
        let before = |event| *reached_by.get(&event)?;
        let path = std::iter::successors(before(to), |&at| before(self.edges[at].from));
        let bounds = path.map(|at| self.sources[at]).collect();
        (Some(last - self.earliest[from]), bounds)
    }

    /// The external events that a refutation's bounds join, latest first.
    pub fn named_in(&self, refutation: &Refutation) -> Vec<EventId> {
        let assumed = refutation.assumptions.iter();
        let required = refutation.requirements.iter();
        let mut events: Vec<EventId> = (assumed.map(|it| &self.network.assumptions[it.0]))
            .chain(required.map(|it| &self.network.requirements[it.0]))
            .flat_map(|constraint| [constraint.from, constraint.to])
            .filter(|&event| self.is_external(event))
            .collect();
        events.sort_unstable_by_key(|&event| (-self.earliest[event], event));
        events.dedup();
        events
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
}
