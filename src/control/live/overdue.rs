//! What comes of an overdue token, where that is plain without a decision.

use rustc_hash::FxHashSet;

use super::distances::FAR;
use super::history::History;
use super::strategy::Strategy;
use crate::plan::network::{Constraint, Control, EventId, Network, Source};
use crate::time::Time;

/// The external timelines of a plan, by event.
#[derive(Debug)]
pub(super) struct Externals {
    /// Whether the observation has relations, which let one timeline bear on another.
    pub are_related: bool,
    /// Whether it may matter that an event is late. If no requirement limits it or a later event of
    /// its timeline, it only makes deadlines later.
    pub matters: Vec<bool>,
    next: Vec<Option<EventId>>,
    closes: Vec<Option<Time>>,
}

impl Externals {
    pub fn of(network: &Network) -> Externals {
        let count = network.events.len();
        let is_relation = |it: &Constraint| matches!(it.source, Source::Relation { .. });
        let are_related = network.assumptions.iter().any(is_relation);
        let mut matters = vec![are_related; count];
        for edge in network.requirements.iter().flat_map(Constraint::edges) {
            matters[edge.to] = true;
        }
        let (mut next, mut closes) = (vec![None; count], vec![None; count]);
        let is_external = |it: &&Constraint| network.events[it.to].control == Control::External;
        // A timeline's durations are listed in its order.
        for bound in network.assumptions.iter().rev().filter(is_external) {
            match bound.source {
                Source::Duration => {
                    next[bound.from] = Some(bound.to);
                    matters[bound.from] |= matters[bound.to];
                }
                Source::EndWindow => closes[bound.to] = bound.max,
                Source::Relation { .. } | Source::Edge => {}
            }
        }
        Externals {
            are_related,
            matters,
            next,
            closes,
        }
    }

    /// An external token under way and the rest of its timeline, if nothing bounds them once it has
    /// not ended by `limit`: that is its maximum, and leaves no window open.
    fn unbounded(&self, history: &History, first: EventId, limit: Time) -> Option<Vec<EventId>> {
        let duration = history.duration(first)?;
        let is_overdue = history.ended[duration.from]? + duration.max? <= limit;
        let (mut chain, mut earliest) = (vec![first], limit);
        loop {
            let event = chain[chain.len() - 1];
            if self.closes[event].is_some_and(|closes| earliest < closes) {
                return None;
            }
            let Some(next) = self.next[event] else {
                return (is_overdue && !self.are_related).then_some(chain);
            };
            history.ended[next].is_none().then_some(())?;
            earliest += history.duration(next)?.min?;
            chain.push(next);
        }
    }
}

impl Strategy {
    /// Whether the rest is plainly not safe once `token` is overdue, which it is after `limit`.
    pub fn needs_maximum(&self, history: &History, token: EventId, limit: Time) -> bool {
        let rest = &self.solution.rest;
        if rest.network.link(token).is_some() {
            return self.cannot_wait_for(history, vec![token]);
        }
        let chain = (history.index.externals).unbounded(history, rest.events[token], limit);
        chain.is_some_and(|chain| {
            self.cannot_wait_for(history, chain.iter().map(|&it| rest.local[it]).collect())
        })
    }

    /// Whether something that has to follow these ends has a deadline, or is a link under way.
    fn cannot_wait_for(&self, history: &History, mut open: Vec<EventId>) -> bool {
        let rest = &self.solution.rest;
        let mut followers = FxHashSet::from_iter(open.iter().copied());
        while let Some(event) = open.pop() {
            if self.deadlines[event] < FAR {
                return true;
            }
            let edges = history.edges_to(rest.events[event]);
            let bound = edges.map(|edge| rest.local[edge.from]);
            for mut follower in bound.chain(self.solution.links_from[event].iter().copied()) {
                while followers.insert(follower) {
                    open.push(follower);
                    match rest.network.link(follower) {
                        Some(link) if self.is_pending(link.from) => follower = link.from,
                        Some(_) => return true,
                        None => {}
                    }
                }
            }
        }
        false
    }
}
