//! Uncertainty as independent links, each hanging an uncontrollable event on an earlier event.

use crate::plan::network::{EventId, Network};
use crate::time::Time;

/// The world picks the link's length from `min` to `max`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Link {
    pub start: EventId,
    pub min: Time,
    pub max: Option<Time>,
    /// The assumption that joins the same two events.
    pub assumption: usize,
}

/// For each event, the link that ends there. Links form no cycle. An external event that has none
/// is *exogenous*: it is bound by the observation itself.
pub(crate) type Links = Vec<Option<Link>>;

impl Link {
    pub fn fixed(self, length: Time) -> Link {
        Link {
            min: length,
            max: Some(length),
            ..self
        }
    }

    pub fn is_fixed(&self) -> bool {
        self.max == Some(self.min)
    }

    /// For links that have been given a maximum.
    pub fn longest(&self) -> Time {
        self.max.unwrap_or(self.min)
    }
}

/// The links of the contingent events. External events get none.
pub(super) fn contingent_links(network: &Network) -> Links {
    let mut links = vec![None; network.events.len()];
    for (assumption, constraint) in network.assumptions.iter().enumerate() {
        if network.link(constraint.to).is_some() {
            links[constraint.to] = Some(Link {
                start: constraint.from,
                min: constraint.min.unwrap_or_default(),
                max: constraint.max,
                assumption,
            });
        }
    }
    links
}

/// How long after its root each event comes when every link takes its minimum.
pub(crate) fn times_from_roots(links: &[Option<Link>]) -> Vec<Time> {
    Forest::new(links).0.iter().map(|node| node.min).collect()
}

/// Links as trees, to tell how far apart the world can put two events.
pub(super) struct Forest(Vec<Node>);

#[derive(Clone, Copy, Default)]
struct Node {
    parent: EventId,
    /// An ancestor, at skew-binary distances that make a climb logarithmic.
    jump: EventId,
    root: EventId,
    depth: usize,
    /// Sums over the links from the root, with the unbounded ones counted apart.
    min: Time,
    max: Time,
    unbounded: usize,
}

impl Forest {
    pub fn new(links: &[Option<Link>]) -> Forest {
        let root = |event| Node {
            parent: event,
            jump: event,
            root: event,
            ..Node::default()
        };
        let mut nodes: Vec<Node> = (0..links.len()).map(root).collect();
        let mut path = Vec::new();
        for mut event in 0..links.len() {
            while let Some(link) = links[event].filter(|_| nodes[event].depth == 0) {
                path.push((event, link));
                event = link.start;
            }
            while let Some((event, link)) = path.pop() {
                let parent = nodes[link.start];
                let above = nodes[parent.jump];
                let even = parent.depth - above.depth == above.depth - nodes[above.jump].depth;
                nodes[event] = Node {
                    parent: link.start,
                    jump: if even { above.jump } else { link.start },
                    root: parent.root,
                    depth: parent.depth + 1,
                    min: parent.min + link.min,
                    max: parent.max + link.max.unwrap_or_default(),
                    unbounded: parent.unbounded + usize::from(link.max.is_none()),
                };
            }
        }
        Forest(nodes)
    }

    /// The event without a link that `event` hangs on.
    pub fn root(&self, event: EventId) -> EventId {
        self.0[event].root
    }

    /// Where the paths of two events to their roots join; the roots, if they do not.
    pub fn forks(&self, mut first: EventId, mut second: EventId) -> (EventId, EventId) {
        let nodes = &self.0;
        if self.root(first) != self.root(second) {
            return (self.root(first), self.root(second));
        }
        while first != second {
            if nodes[first].depth < nodes[second].depth {
                std::mem::swap(&mut first, &mut second);
            }
            let (deep, shallow) = (&nodes[first], &nodes[second]);
            (first, second) = if deep.depth > shallow.depth {
                let fits = nodes[deep.jump].depth >= shallow.depth;
                (if fits { deep.jump } else { deep.parent }, second)
            } else if deep.jump == shallow.jump {
                (deep.parent, shallow.parent)
            } else {
                (deep.jump, shallow.jump)
            };
        }
        (first, first)
    }

    /// The most that links add to `to - from`, beyond the distance of their roots.
    pub fn most(&self, from: EventId, to: EventId) -> Option<Time> {
        let (from_fork, to_fork) = self.forks(from, to);
        let [from, from_fork, to, to_fork] = [from, from_fork, to, to_fork].map(|at| &self.0[at]);
        (to.unbounded == to_fork.unbounded)
            .then(|| (to.max - to_fork.max) - (from.min - from_fork.min))
    }
}
