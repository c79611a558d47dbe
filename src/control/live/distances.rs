//! The rest as a distance graph that is solved many times over, with links of given lengths.

use flextga_base::budget::Budget;

use super::assumptions::ends;
use super::history::History;
use super::rest::Rest;
use crate::error::Result;
use crate::plan::network::{Constraint, Control, EventId, ORIGIN, Source};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// Stands for no bound. It exceeds every sum of bounds, and twice it still fits.
pub(super) const FAR: Time = Time::from_atoms(i128::MAX / 3);

/// Nodes are the rest's events in order of time, which lets most bounds settle in one sweep.
#[derive(Clone, Debug)]
pub(super) struct Distances {
    pub node_of: Vec<usize>,
    pub event_of: Vec<EventId>,
    /// Windows, which stand for the edges at the origin.
    pub lower: Vec<Time>,
    pub upper: Vec<Time>,
    edges: Vec<Edge>,
    yields: Vec<Yield>,
    /// The end of each link from a pending event, and its edge `start → end`; the next leads back.
    links: Vec<(EventId, usize)>,
    /// The uncontrollable events whose time depends on no pending event.
    anchored: Vec<EventId>,
    by_target: Adjacency,
}

/// Which bound of a contradiction gives way: the last in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Yield {
    Never,
    MinimumDuration,
    Order,
    Maximum,
}

impl Yield {
    pub fn of(requirement: &Constraint, is_max: bool, weight: Time) -> Yield {
        match requirement.source {
            _ if is_max && weight >= Time::ZERO => Yield::Maximum,
            Source::Duration => Yield::MinimumDuration,
            _ => Yield::Order,
        }
    }
}

impl Distances {
    pub fn of(rest: &Rest, history: &History) -> Distances {
        let (network, count) = (&rest.network, rest.events.len());
        let pending = history.index.by_time.iter().map(|&event| rest.local[event]);
        let mut event_of = Vec::with_capacity(count);
        event_of.push(ORIGIN);
        event_of.extend(pending.filter(|&event| event != ORIGIN));
        let mut node_of = vec![0; count];
        for (node, &event) in event_of.iter().enumerate() {
            node_of[event] = node;
        }
        let most = 2 * (network.assumptions.len() + network.requirements.len() + 1 - count);
        let mut graph = Distances {
            node_of,
            event_of,
            lower: vec![Time::ZERO; count],
            upper: vec![FAR; count],
            edges: Vec::with_capacity(most),
            yields: Vec::with_capacity(most),
            links: Vec::new(),
            anchored: Vec::new(),
            by_target: Adjacency::default(),
        };
        for bound in &network.assumptions {
            match network.link(bound.to) {
                Some(link) if link.from != ORIGIN => graph.links.push((link.to, graph.edges.len())),
                Some(link) => graph.anchored.push(link.to),
                None => {}
            }
            let max = bound.max.or(Some(FAR));
            for edge in (Constraint { max, ..*bound }).edges() {
                graph.add(edge, Yield::Never);
            }
        }
        let is_external = |&event: &EventId| network.events[event].control == Control::External;
        graph.anchored.extend((0..count).filter(is_external));
        for bound in &network.requirements {
            for (is_max, edge) in ends(bound) {
                graph.add(edge, Yield::of(bound, is_max, edge.weight));
            }
        }
        graph.index_edges();
        graph
    }

    fn add(&mut self, Edge { from, to, weight }: Edge, yields: Yield) {
        let (from, to) = (self.node_of[from], self.node_of[to]);
        if from == ORIGIN {
            self.upper[to] = self.upper[to].min(weight);
        } else if to == ORIGIN {
            self.lower[from] = self.lower[from].max(-weight);
        } else {
            self.edges.push(Edge { from, to, weight });
            self.yields.push(yields);
        }
    }

    fn index_edges(&mut self) {
        let arcs = self.edges.iter().map(|edge| (edge.to, edge.from));
        self.by_target = Adjacency::new(self.lower.len(), arcs);
    }

    pub fn size(&self) -> usize {
        self.lower.len() + self.edges.len()
    }

    /// The earliest schedule, by node, if there is one.
    pub fn earliest(&self) -> Option<Vec<Time>> {
        self.earliest_from(self.lower.clone())
    }

    pub fn earliest_from(&self, mut times: Vec<Time>) -> Option<Vec<Time>> {
        let fits = self.by_target.raise(&self.edges, &mut times, &self.upper);
        fits.then_some(times)
    }

    /// Whether there is a schedule when every link that has a maximum takes it. If not, the rest is
    /// not even weakly controllable.
    pub fn survives_longest(&mut self, rest: &Rest, earliest: &[Time]) -> bool {
        let mut times = earliest.to_vec();
        for &end in &self.anchored {
            if let Some(max) = rest.network.link(end).and_then(|link| link.max) {
                times[self.node_of[end]] = max.max(earliest[self.node_of[end]]);
            }
        }
        let mut shortest = Vec::with_capacity(self.links.len());
        for &(_, at) in &self.links {
            shortest.push(self.edges[at + 1].weight);
            if self.edges[at].weight < FAR {
                self.edges[at + 1].weight = -self.edges[at].weight;
            }
        }
        let survives = self.earliest_from(times).is_some();
        for (&(_, at), weight) in self.links.iter().zip(shortest) {
            self.edges[at + 1].weight = weight;
        }
        survives
    }

    /// For [`Distances::latest`].
    pub fn mirror(&self) -> Adjacency {
        let last = self.lower.len() - 1;
        let arcs = (self.edges.iter()).map(|edge| (last - edge.from, last - edge.to));
        Adjacency::new(last + 1, arcs)
    }

    /// The latest schedule of a consistent graph: the earliest one with time running backwards.
    pub fn latest(&self, mirror: &Adjacency) -> Vec<Time> {
        let mut times: Vec<Time> = self.upper.iter().rev().map(|&time| -time).collect();
        mirror.raise(&self.edges, &mut times, &[]);
        times.iter().rev().map(|&time| -time).collect()
    }

    /// For each node of a consistent graph, whether it cannot precede some node of `sources`.
    pub fn followers(&self, sources: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut leads = vec![-FAR; self.lower.len()];
        sources.for_each(|node| leads[node] = Time::ZERO);
        self.by_target.raise(&self.edges, &mut leads, &[]);
        leads.iter().map(|&lead| lead >= Time::ZERO).collect()
    }

    /// Makes the graph consistent, and returns its earliest schedule. Each cycle among pending
    /// events is lengthened just enough. Deadlines that are then out of reach are dropped. The
    /// earliest schedule misses them by least, and the second list has the latest times that miss
    /// them by no more.
    pub fn loosen(&mut self, budget: &Budget) -> Result<(Vec<Time>, Vec<Time>)> {
        let mut times = self.lower.clone();
        let deadlines = std::mem::replace(&mut self.upper, vec![FAR; times.len()]);
        while let Solution::Cycle(cycle) = stn::earliest(times.len(), &self.edges, budget)? {
            let by = (cycle.iter()).fold(Time::ZERO, |by, &at| by - self.edges[at].weight);
            let slackest = |&at: &usize| (self.yields[at], self.edges[at].weight);
            if let Some(at) = cycle.into_iter().max_by_key(slackest) {
                self.edges[at].weight += by;
            }
        }
        self.by_target.raise(&self.edges, &mut times, &[]);
        let least_late = |(&deadline, &time): (&Time, &Time)| deadline.max(time);
        self.upper = deadlines.iter().zip(&times).map(least_late).collect();
        let latest = self.latest(&self.mirror());
        for (upper, deadline) in self.upper.iter_mut().zip(deadlines) {
            if *upper > deadline {
                *upper = FAR;
            }
        }
        Ok((times, latest))
    }

    /// The same schedules, with these minimal windows and without the edges that they imply.
    pub fn within(&self, earliest: &[Time], latest: &[Time]) -> Distances {
        let mut graph = self.clone();
        (graph.lower, graph.upper) = (earliest.to_vec(), latest.to_vec());
        graph.edges.clear();
        graph.yields.clear();
        for (_, at) in &mut graph.links {
            let old = std::mem::replace(at, graph.edges.len());
            graph.edges.extend(&self.edges[old..old + 2]);
        }
        let needed = (self.edges.iter().zip(&self.yields)).filter(|&(edge, &yields)| {
            yields != Yield::Never && latest[edge.to] - earliest[edge.from] > edge.weight
        });
        graph.edges.extend(needed.map(|(edge, _)| edge));
        graph.index_edges();
        graph
    }

    /// Fixes the world at a situation, by event: a link's length or an external event's time.
    /// `whole` has the windows that hold in every situation.
    pub fn assume(&mut self, situation: &[Time], whole: (&[Time], &[Time])) {
        for &(end, at) in &self.links {
            self.edges[at].weight = situation[end];
            self.edges[at + 1].weight = -situation[end];
        }
        for &event in &self.anchored {
            let node = self.node_of[event];
            self.lower[node] = whole.0[node].max(situation[event]);
            self.upper[node] = whole.1[node].min(situation[event]);
        }
    }

    pub fn anchored(&self) -> &[EventId] {
        &self.anchored
    }
}

/// For each node, the nodes that it pushes later, each with the edge that does it.
#[derive(Clone, Debug, Default)]
pub(super) struct Adjacency {
    first: Vec<usize>,
    arcs: Vec<(usize, usize)>,
}

impl Adjacency {
    fn new(count: usize, pushes: impl Iterator<Item = (usize, usize)> + Clone) -> Adjacency {
        let mut first = vec![0; count + 2];
        for (node, _) in pushes.clone() {
            first[node + 2] += 1;
        }
        for node in 2..first.len() {
            first[node] += first[node - 1];
        }
        let mut arcs = vec![(0, 0); first[count + 1]];
        for (edge, (node, pushed)) in pushes.enumerate() {
            arcs[first[node + 1]] = (pushed, edge);
            first[node + 1] += 1;
        }
        Adjacency { first, arcs }
    }

    /// Raises `times` to the least fixed point of the edges. False if there is none within `limits`.
    ///
    /// This is Bellman-Ford in sweeps (Yen 1970). At first it steps back to a raised node at once,
    /// which is linear on plans with local relations. That could take exponential time, so it soon
    /// settles for plain sweeps, of which a graph with no negative cycle needs at most one a node.
    fn raise(&self, edges: &[Edge], times: &mut [Time], limits: &[Time]) -> bool {
        let count = times.len();
        let mut unsettled = vec![true; count];
        let mut patience = 8 * (count + self.arcs.len());
        let mut start = 0;
        for _ in 0..=count {
            let mut node = std::mem::replace(&mut start, count);
            while node < count {
                let time = times[node];
                let mut next = node + 1;
                if std::mem::take(&mut unsettled[node]) && time > -FAR {
                    if time > *limits.get(node).unwrap_or(&FAR) {
                        return false;
                    }
                    let arcs = &self.arcs[self.first[node]..self.first[node + 1]];
                    for &(pushed, edge) in arcs {
                        if times[pushed] < time - edges[edge].weight {
                            (times[pushed], unsettled[pushed]) = (time - edges[edge].weight, true);
                            if patience > 0 {
                                next = next.min(pushed);
                            } else if pushed <= node {
                                start = start.min(pushed);
                            }
                        }
                    }
                    patience = patience.saturating_sub(arcs.len() + node + 1 - next);
                }
                node = next;
            }
            if start == count {
                return true;
            }
        }
        false
    }
}
