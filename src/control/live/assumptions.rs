//! What may still be assumed of the world, after a history that may have contradicted the plan.

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::history::History;
use crate::error::Result;
use crate::plan::network::{Constraint, Control, EventId, ORIGIN, Source};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// Invariant: with the ended events fixed, some timing keeps all of `kept`, and in every such
/// timing each pending uncontrollable event is at `now` or later.
#[derive(Clone, Debug, Default)]
pub(super) struct Assumptions {
    /// Each has a pending event.
    pub kept: Vec<Constraint>,
    /// Past their maximum by more than the tolerance, so that they have none.
    pub overdue: Vec<EventId>,
    /// Past their maximum by less, and taken to be ending now.
    pub stretched: Vec<EventId>,
    /// The first window or relation of the observation that was given up.
    pub given_up: Option<Constraint>,
    /// Whether the reports have left the observation at all.
    pub observation_is_strained: bool,
}

impl Assumptions {
    pub fn after(history: &History, tolerance: Time, budget: &Budget) -> Result<Assumptions> {
        let network = history.network();
        let mut found = Assumptions::default();
        let mut windows_and_relations = Vec::new();
        for bound in &network.assumptions {
            let is_observed = network.link(bound.to).is_none();
            found.observation_is_strained |= is_observed && history.excess(bound) > Time::ZERO;
            // If a token is reported before the one that it follows, its duration is a window on that.
            let has_ended = history.ended[bound.to].is_some();
            if is_observed && (bound.source != Source::Duration || has_ended) {
                windows_and_relations.push(*bound);
            } else if !has_ended {
                found.keep_duration(*bound, history, tolerance);
            }
        }
        let is_external = |&event: &EventId| network.events[event].control == Control::External;
        found.observation_is_strained |= found.stretched.iter().any(is_external);
        if !windows_and_relations.is_empty() {
            found.keep_what_fits(windows_and_relations, history, tolerance, budget)?;
        }
        Ok(found)
    }

    /// The same, except that a token under way may have ended up to `delay` ago. `None` if none can.
    pub fn with_reports_on_their_way(&self, history: &History, delay: Time) -> Option<Assumptions> {
        let mut wider = self.clone();
        for bound in wider.kept.iter_mut() {
            let duration = history.duration(bound.to);
            let own = duration.filter(|it| (it.from, it.source) == (bound.from, bound.source));
            if let Some((own, start)) = own.zip(history.ended[bound.from]) {
                bound.min = bound
                    .min
                    .min(own.min.max(Some(history.now - delay - start)));
            }
        }
        (wider.kept != self.kept).then_some(wider)
    }

    fn keep_duration(&mut self, mut bound: Constraint, history: &History, tolerance: Time) {
        if let Some(start) = history.ended[bound.from] {
            let elapsed = history.now - start;
            bound.min = bound.min.max(Some(elapsed));
            match bound.max {
                Some(max) if elapsed > max + tolerance => {
                    bound.max = None;
                    self.overdue.push(bound.to);
                }
                Some(max) if elapsed > max => {
                    bound.max = Some(elapsed);
                    self.stretched.push(bound.to);
                }
                _ => {}
            }
        }
        self.kept.push(bound);
    }

    /// Gives up each bound that the reports and the durations contradict on their own, and then
    /// all bounds of each cycle that they contradict together. One that is off by no more than the
    /// tolerance is widened instead.
    fn keep_what_fits(
        &mut self,
        mut bounds: Vec<Constraint>,
        history: &History,
        tolerance: Time,
        budget: &Budget,
    ) -> Result<()> {
        let (earliest, latest) = self.windows_by_durations(history);
        let mut contradicted = FxHashSet::default();
        let mut widened = vec![Time::ZERO; bounds.len()];
        for (at, bound) in bounds.iter_mut().enumerate() {
            for (is_max, edge) in ends(bound) {
                let least = latest[edge.from].map(|from| earliest[edge.to] - from);
                match least.map_or(Time::ZERO, |least| least - edge.weight) {
                    by if by > tolerance => _ = contradicted.insert(written(bound)),
                    by if by > Time::ZERO => widen(bound, is_max, by, &mut widened[at]),
                    _ => {}
                }
            }
        }
        let is_pending = |event: EventId| history.ended[event].is_none();
        let observed = (self.kept.iter()).filter(|it| history.network().link(it.to).is_none());
        let durations: Vec<Edge> = (observed.flat_map(Constraint::edges))
            .map(|edge| from_origin(edge, history))
            .collect();
        let holds = |bound: &Constraint, contradicted: &FxHashSet<_>| {
            (is_pending(bound.from) || is_pending(bound.to))
                && !contradicted.contains(&written(bound))
        };
        loop {
            let (mut owners, mut edges) = (Vec::new(), Vec::new());
            for (at, bound) in bounds.iter().enumerate() {
                for (is_max, edge) in ends(bound).filter(|_| holds(bound, &contradicted)) {
                    owners.push((at, is_max));
                    edges.push(from_origin(edge, history));
                }
            }
            edges.extend(&durations);
            let Solution::Cycle(cycle) = stn::earliest(earliest.len(), &edges, budget)? else {
                break;
            };
            let by = (cycle.iter()).fold(Time::ZERO, |by, &at| by - edges[at].weight);
            let members: Vec<_> = cycle.iter().filter_map(|&at| owners.get(at)).collect();
            assert!(!members.is_empty(), "durations alone form chains");
            match (members.iter()).find(|(at, _)| widened[*at] + by <= tolerance) {
                Some(&&(at, is_max)) => widen(&mut bounds[at], is_max, by, &mut widened[at]),
                None => contradicted.extend(members.iter().map(|(at, _)| written(&bounds[*at]))),
            }
        }
        self.observation_is_strained |= widened.iter().any(|&by| by > Time::ZERO);
        let is_given_up = |bound: &&Constraint| {
            (is_pending(bound.from) || is_pending(bound.to)) && !holds(bound, &contradicted)
        };
        self.given_up = bounds.iter().find(is_given_up).copied();
        (self.kept).extend(bounds.iter().filter(|it| holds(it, &contradicted)));
        Ok(())
    }

    /// Of the ended and the external events. A timeline's durations are listed in its order.
    fn windows_by_durations(&self, history: &History) -> (Vec<Time>, Vec<Option<Time>>) {
        let mut latest = history.ended.clone();
        let mut earliest: Vec<Time> = latest.iter().map(|it| it.unwrap_or_default()).collect();
        for bound in &self.kept {
            earliest[bound.to] = earliest[bound.from] + bound.min.unwrap_or_default();
            latest[bound.to] = latest[bound.from].zip(bound.max).map(|(a, b)| a + b);
        }
        (earliest, latest)
    }
}

/// Each edge of a bound, and whether it is that of the maximum.
pub(super) fn ends(bound: &Constraint) -> impl Iterator<Item = (bool, Edge)> + use<> {
    let has_max = bound.max.is_some();
    (bound.edges().enumerate()).map(move |(at, edge)| (has_max && at == 0, edge))
}

/// The same edge with the origin in place of each ended event.
pub(super) fn from_origin(mut edge: Edge, history: &History) -> Edge {
    if let Some(time) = history.ended[edge.from] {
        (edge.from, edge.weight) = (ORIGIN, edge.weight + time);
    }
    if let Some(time) = history.ended[edge.to] {
        (edge.to, edge.weight) = (ORIGIN, edge.weight - time);
    }
    edge
}

/// What the user wrote: the window of an event, or a relation with all of its parts.
fn written(bound: &Constraint) -> (bool, usize) {
    match bound.source {
        Source::Relation { index, .. } => (true, index),
        _ => (false, bound.to),
    }
}

fn widen(bound: &mut Constraint, is_max: bool, by: Time, so_far: &mut Time) {
    *so_far += by;
    if is_max {
        bound.max = bound.max.map(|max| max + by);
    } else {
        bound.min = bound.min.map(|min| min - by);
    }
}
