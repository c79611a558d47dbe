//! Strong controllability: each requirement, at the world's worst, as a bound on fixed times.

use flextga_base::budget::Budget;

use super::consistent::shortfall;
use super::links::{Forest, Links, contingent_links};
use super::observation::Observation;
use super::refutation::{ConstraintEnd, End, Refutation, bounds};
use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN, Schedule, Source};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// A search this short settles most requirements between two external events.
const QUICK_VISITS: usize = 16;

/// The earliest fixed times that always work; those of uncontrollable events mean nothing.
pub(crate) fn strong(network: &Network, budget: &Budget) -> Result<Result<Schedule, Refutation>> {
    let links = contingent_links(network);
    let worst = Worst {
        network,
        observation: Observation::of(network, budget)?,
        forest: Forest::new(&links),
        links,
    };
    let (mut origins, mut edges) = (Vec::new(), Vec::new());
    for (bound, edge) in bounds(&network.requirements) {
        if edges.len() % 16 == 0 {
            budget.check("bounding the world's worst", edges.len())?;
        }
        let Some(robust) = worst.robust(edge) else {
            return Ok(Err(worst.refutation([(bound, edge)], None)));
        };
        if robust.from == robust.to && robust.weight < Time::ZERO {
            return Ok(Err(worst.refutation([(bound, edge)], Some(-robust.weight))));
        }
        origins.push((bound, edge));
        edges.push(robust);
    }
    Ok(match stn::earliest(network.events.len(), &edges, budget)? {
        Solution::Times(times) => Ok(times),
        Solution::Cycle(cycle) => {
            let miss = Some(shortfall(&edges, &cycle));
            Err(worst.refutation(cycle.iter().map(|&at| origins[at]), miss))
        }
    })
}

struct Worst<'a> {
    network: &'a Network,
    observation: Observation<'a>,
    links: Links,
    forest: Forest,
}

impl Worst<'_> {
    /// The fixed time that an event follows, and the external event between the two, or else the
    /// origin.
    fn anchor(&self, event: EventId) -> (EventId, EventId) {
        match self.forest.root(event) {
            root if self.observation.is_external(root) => (ORIGIN, root),
            root => (root, ORIGIN),
        }
    }

    /// The edge between fixed times that makes `edge` hold in every situation, if any does.
    fn robust(&self, edge: Edge) -> Option<Edge> {
        let ((from, early), (to, late)) = (self.anchor(edge.from), self.anchor(edge.to));
        let room = edge.weight - self.forest.most(edge.from, edge.to)?;
        // The short search is exact unless both are external, and then `from` and `to` are the origin.
        let quick = self.observation.most(early, late, QUICK_VISITS);
        let settled = early == ORIGIN || late == ORIGIN || quick.is_some_and(|most| most <= room);
        let most = if settled {
            quick
        } else {
            self.observation.most(early, late, usize::MAX)
        };
        let weight = room - most?;
        Some(Edge { from, to, weight })
    }

    fn refutation(
        &self,
        required: impl IntoIterator<Item = (ConstraintEnd, Edge)>,
        miss: Option<Time>,
    ) -> Refutation {
        let mut refutation = Refutation {
            miss,
            ..Refutation::default()
        };
        let mut externals = rustc_hash::FxHashSet::default();
        for (bound, edge) in required {
            refutation.requirements.push(bound);
            let (early, late) = self.forest.forks(edge.from, edge.to);
            for (mut event, fork, end) in [(edge.from, early, End::Min), (edge.to, late, End::Max)]
            {
                while let Some(link) = self.links[event].filter(|_| event != fork) {
                    refutation.assumptions.push((link.assumption, end));
                    event = link.start;
                }
                if early != late && self.observation.is_external(fork) {
                    externals.insert((fork, end));
                }
            }
        }
        for (index, constraint) in self.network.assumptions.iter().enumerate() {
            for end in [End::Min, End::Max] {
                if constraint.source == Source::EndWindow
                    && externals.contains(&(constraint.to, end))
                {
                    refutation.assumptions.push((index, end));
                }
            }
        }
        refutation.sorted()
    }
}
