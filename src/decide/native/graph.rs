//! The distance graph that propagation works on, in the times at which events are seen.

use super::links::{Link, Links};
use super::refutation::{Bound, End, Refutation, bounds};
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::Time;

/// An edge into an event: that event minus `from` is at most `weight`.
#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub weight: Time,
    pub from: u32,
    pub proof: Proof,
}

/// An entry of [`Graph::steps`].
#[derive(Clone, Copy, Default)]
pub(super) struct Proof(u32);

#[derive(Clone, Copy)]
pub(super) enum Step {
    Required(u32, End),
    Link(u32, End),
    Sum(Proof, Proof),
}

pub(super) struct Graph {
    pub links: Links,
    /// For each event, the ends of the links that start there.
    pub started: Vec<Vec<EventId>>,
    /// For each event, the arcs of negative weight: they put `from` after it.
    pub followers: Vec<Vec<Arc>>,
    /// For each event, the other arcs. Propagation adds to these.
    pub deadlines: Vec<Vec<Arc>>,
    /// The window that requirements on the origin give each event.
    windows: Vec<(Time, Option<Time>)>,
    steps: Vec<Step>,
}

impl Graph {
    /// Seeing uncontrollable events `delay` late is seeing shifted events at once.
    pub fn new(network: &Network, links: &[Option<Link>], delay: Time) -> Graph {
        let count = network.events.len();
        let shift = |from, to| network.lag(to, delay) - network.lag(from, delay);
        let mut graph = Graph {
            links: links.to_vec(),
            started: vec![Vec::new(); count],
            followers: vec![Vec::new(); count],
            deadlines: vec![Vec::new(); count],
            windows: vec![(Time::ZERO, None); count],
            steps: Vec::new(),
        };
        for (event, link) in graph.links.iter_mut().enumerate() {
            if let Some(link) = link {
                link.min += shift(link.start, event);
                link.max = link.max.map(|max| max + shift(link.start, event));
                graph.started[link.start].push(event);
            }
        }
        // Windows first, because they make other edges redundant.
        for windows in [true, false] {
            for (bound, mut edge) in bounds(&network.requirements) {
                if windows == (edge.from == ORIGIN || edge.to == ORIGIN) {
                    edge.weight += shift(edge.from, edge.to);
                    graph.require(bound, edge);
                }
            }
        }
        graph
    }

    fn require(&mut self, (index, end): Bound, Edge { from, to, weight }: Edge) {
        if weight >= Time::ZERO && (to == ORIGIN || to == from) {
            return;
        }
        if from == ORIGIN {
            let latest = &mut self.windows[to].1;
            *latest = Some(latest.map_or(weight, |latest| latest.min(weight)));
        } else if to == ORIGIN {
            self.windows[from].0 = self.windows[from].0.max(-weight);
        } else if weight >= Time::ZERO && self.windows_imply(from, to, weight) {
            return;
        }
        let arc = Arc {
            weight,
            from: from as u32,
            proof: self.prove(Step::Required(index as u32, end)),
        };
        if weight < Time::ZERO {
            self.followers[to].push(arc);
        } else {
            self.deadlines[to].push(arc);
        }
    }

    pub fn windows_imply(&self, from: EventId, to: EventId, weight: Time) -> bool {
        let latest = self.windows[to].1;
        from != ORIGIN && latest.is_some_and(|latest| latest - self.windows[from].0 <= weight)
    }

    pub fn prove(&mut self, step: Step) -> Proof {
        self.steps.push(step);
        Proof(self.steps.len() as u32 - 1)
    }

    /// The user's bounds that some derived arcs rest on.
    pub fn refutation(&self, network: &Network, mut proofs: Vec<Proof>) -> Refutation {
        let mut refutation = Refutation::default();
        let mut seen = vec![false; self.steps.len()];
        while let Some(Proof(at)) = proofs.pop() {
            if std::mem::replace(&mut seen[at as usize], true) {
                continue;
            }
            match self.steps[at as usize] {
                Step::Required(index, end) => refutation.requirements.push((index as usize, end)),
                Step::Link(event, end) => {
                    if let Some(link) = self.links[event as usize] {
                        refutation.assume(network, link.assumption, event as usize, end);
                    }
                }
                Step::Sum(first, second) => proofs.extend([first, second]),
            }
        }
        refutation.sorted()
    }
}
