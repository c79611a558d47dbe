//! Eliminates the events whose owner has a dominant choice, and so needs no move in the game.
//!
//! The game is a formula with a quantifier for each event, and this is quantifier elimination in
//! the cases where it yields difference constraints again. The invariant: **the remaining network
//! is controllable exactly when the plan is**. Moreover, any timing of the remaining events extends
//! to the eliminated ones, in reverse order, so that the plan's requirements hold whatever the
//! world does if the remaining ones hold, and so that the world can break one of the plan's if one
//! of the remaining ones is broken. The first gives the controller, the second a defeating play.
//!
//! An edge `X → Y` of weight `w` says `Y − X <= w`: it bounds X from below and Y from above.

use std::collections::BTreeSet;

use flextga_base::budget::Budget;

use super::distance_graph::DistanceGraph;
use super::network::{Contradiction, ReducedNetwork, Since, Timepoint};
use crate::error::Result;
use crate::plan::network::{Entailment, EventId, Network, ORIGIN};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// A controllable event stays if more pairs of edges than this would have to be joined.
const MOST_FILL_IN: usize = 256;

/// Tightening drops edges that stood in the way of elimination, so the two alternate.
const MOST_ROUNDS: usize = 8;

/// Why the plan is lost, whatever else it requires.
#[derive(Clone, Copy)]
enum Loss {
    /// The remaining events have no schedule.
    Contradiction,
    /// The world may break this requirement on external events.
    Requirement(Edge),
}

struct Elimination<'a> {
    network: &'a mut ReducedNetwork,
    /// The requirements on the events in the game.
    graph: DistanceGraph,
    /// By event, how many assumptions about events in the game are measured from it.
    dependents: Vec<usize>,
    /// Present when the world's events are eliminated too. A requirement on external events alone
    /// is then settled at once, and `graph` holds none but their windows, which the world keeps.
    observation: Option<Entailment>,
    loss: Option<Loss>,
    budget: &'a Budget,
}

/// Eliminates controllable events, and with `uncontrollable` the world's too. `required` and the
/// result are tightened.
pub(super) fn run(
    network: &mut ReducedNetwork,
    mut required: Vec<Edge>,
    seen: &Network,
    delay: Time,
    uncontrollable: bool,
    budget: &Budget,
) -> Result<Vec<Edge>> {
    let mut dependents = vec![0; network.events.len()];
    let causes = network.in_game().flat_map(|(_, point)| point.causes());
    causes.for_each(|cause| dependents[cause] += 1);
    let mut this = Elimination {
        graph: DistanceGraph::new(&[]),
        network,
        dependents,
        observation: None,
        loss: None,
        budget,
    };
    if uncontrollable {
        this.observation = observation(seen, budget)?;
    }
    for round in 0.. {
        this.load(&required)?;
        let removed = this.network.removed.len();
        let is_stuck = |it: &Elimination| it.loss.is_none() && it.network.removed.len() == removed;
        if round < MOST_ROUNDS {
            this.sweep(Some(delay))?;
            // These cost more edges or make the controller slower, so they are the last resort.
            if uncontrollable && is_stuck(&this) {
                this.eliminate_closed_set()?;
            }
            if uncontrollable && is_stuck(&this) {
                this.sweep(None)?;
            }
        }
        if this.loss.is_some() {
            return this.settle();
        }
        if is_stuck(&this) {
            break;
        }
        match this.tightened(this.requirements())? {
            Some(edges) => required = edges,
            None => {
                this.lose(Loss::Contradiction);
                return this.settle();
            }
        }
    }
    required.retain(|&edge| !this.is_about_the_observation(edge));
    Ok(required)
}

/// What the assumptions entail about external events.
fn observation(seen: &Network, budget: &Budget) -> Result<Option<Entailment>> {
    let mut external = seen.clone();
    external.requirements.clear();
    (external.assumptions).retain(|constraint| seen.link(constraint.to).is_none());
    Ok(Entailment::new(&external, budget)?.ok())
}

impl Elimination<'_> {
    fn point(&self, event: EventId) -> &Timepoint {
        &self.network.events[event]
    }

    fn load(&mut self, required: &[Edge]) -> Result<()> {
        self.graph = DistanceGraph::new(&self.network.events);
        let windows = self.requirements();
        (windows.iter().chain(required)).try_for_each(|&edge| self.require(edge))
    }

    fn requirements(&self) -> Vec<Edge> {
        let of_event = |(event, _)| {
            let (lower, upper) = self.graph.window(event);
            self.graph.edges_from(event).chain([lower]).chain(upper)
        };
        self.network.in_game().flat_map(of_event).collect()
    }

    /// `None` if the edges and the assumptions have no schedule.
    fn tightened(&mut self, mut edges: Vec<Edge>) -> Result<Option<Vec<Edge>>> {
        edges.extend(self.network.assumed_edges());
        match stn::earliest(self.network.events.len(), &edges, self.budget)? {
            Solution::Times(times) => self.network.tighten(&edges, &times, self.budget).map(Some),
            Solution::Cycle(_) => Ok(None),
        }
    }

    fn is_about_the_observation(&self, Edge { from, to, .. }: Edge) -> bool {
        self.observation.is_some() && self.point(from).is_external() && self.point(to).is_external()
    }

    /// Adds a requirement, or finds that it cannot be kept.
    fn require(&mut self, edge: Edge) -> Result<()> {
        let Edge { from, to, weight } = edge;
        if self.loss.is_some() {
            if self.survives_a_loss(edge) {
                self.graph.add(edge);
            }
        } else if from == to {
            if weight < Time::ZERO {
                self.lose(Loss::Contradiction);
            }
        } else if !self.is_about_the_observation(edge) {
            self.graph.add(edge);
        } else if let Some(observation) = &mut self.observation
            && !observation.entails(edge, self.budget)?
        {
            let always_broken = Edge {
                from: to,
                to: from,
                weight: -weight - Time::from_atoms(1),
            };
            let loss = match observation.entails(always_broken, self.budget)? {
                true => Loss::Contradiction,
                false => Loss::Requirement(edge),
            };
            self.lose(loss);
        }
        Ok(())
    }

    /// Eliminates events for as long as any can go. Controllable ones go first, so that they keep
    /// waiting for real events and not for worst cases. Later ones go first, which keeps rules short.
    fn sweep(&mut self, patience: Option<Time>) -> Result<()> {
        let key = |point: &Timepoint, event| (point.is_controllable(), point.earliest, event);
        let events = self.network.in_game();
        let mut pending: BTreeSet<_> = events.map(|(event, point)| key(point, event)).collect();
        while let Some((controllable, _, event)) = pending.pop_last() {
            self.budget.check("eliminating events", pending.len())?;
            if !self.point(event).in_game || self.dependents[event] > 0 {
                continue;
            }
            self.graph.prune(event);
            let neighbours = if controllable && self.has_best_time(event, patience) {
                self.eliminate_controllable(event)?
            } else if !controllable && self.has_worst_case(event) {
                self.eliminate_uncontrollable(event)?
            } else {
                continue;
            };
            pending.extend(neighbours.into_iter().map(|it| key(self.point(it), it)));
        }
        Ok(())
    }

    /// Takes an event out of the game, and returns its bounds from below and from above.
    fn remove(&mut self, event: EventId) -> (Vec<Edge>, Vec<Edge>) {
        let mut lower: Vec<Edge> = self.graph.edges_from(event).collect();
        let mut upper: Vec<Edge> = self.graph.edges_to(event).collect();
        (lower.iter().chain(&upper)).for_each(|&edge| self.graph.remove(edge));
        let point = &mut self.network.events[event];
        if !point.is_external() {
            let (earliest, latest) = self.graph.window(event);
            lower.push(earliest);
            upper.extend(latest);
        }
        point.in_game = false;
        point.required.waits = lower.iter().map(|it| (it.to, -it.weight)).collect();
        point.required.deadlines = upper.iter().map(|it| (it.from, it.weight)).collect();
        point.causes().for_each(|cause| self.dependents[cause] -= 1);
        self.network.removed.push(event);
        (lower, upper)
    }

    /// Whether a controllable event X that starts no link has a best time that is known by then.
    ///
    /// If each bound from below is a wait, that is as soon as they are over: no bound from above
    /// suffers by it. If each bound from above is a deadline, it is when the first falls due: no
    /// bound from below suffers. X need not be that late once it has seen all that bound it from
    /// below. Waiting for them delays it by up to `patience`.
    fn has_best_time(&self, event: EventId, patience: Option<Time>) -> bool {
        let lower = || self.graph.edges_from(event).map(|edge| edge.weight);
        let mut upper = self.graph.edges_to(event).map(|edge| edge.weight);
        self.graph.paths_through(event) <= MOST_FILL_IN
            && (lower().all(|weight| weight <= Time::ZERO)
                || upper.all(|weight| weight >= Time::ZERO)
                    && lower().all(|weight| patience.is_none_or(|most| weight <= most)))
    }

    /// Fourier–Motzkin elimination, which on distance graphs is the step of directional path
    /// consistency (Dechter, Meiri and Pearl, 1991): the largest of the bounds from below fits
    /// exactly when each of them is within each bound from above. Returns the neighbours.
    fn eliminate_controllable(&mut self, event: EventId) -> Result<Vec<EventId>> {
        let (lower, upper) = self.remove(event);
        let mut joined = Vec::new();
        for first in &upper {
            joined.extend(lower.iter().map(|second| Edge {
                from: first.from,
                to: second.to,
                weight: first.weight + second.weight,
            }));
            self.budget.check("eliminating events", joined.len())?;
        }
        // A needless deadline would keep its start in the game, and new waits may imply it.
        joined.sort_by_key(|edge| edge.weight > Time::ZERO);
        for edge in joined {
            if edge.weight <= Time::ZERO || !self.graph.implies(edge) {
                self.require(edge)?;
            }
        }
        // The controller's rule need not name a time that its other waits imply.
        let (earliest, waits) = (
            &self.graph.earliest,
            &mut self.network.events[event].required.waits,
        );
        let implies_window = |&(other, time): &Since| {
            other != ORIGIN && time >= Time::ZERO && earliest[other] + time >= earliest[event]
        };
        if waits.iter().any(implies_window) {
            waits.retain(|&(other, _)| other != ORIGIN);
        }
        Ok(neighbours(&lower, &upper).collect())
    }

    /// Eliminates together the largest set of controllable events that start no link, and no
    /// deadline except on each other. The graph must be dispatchable: every shortest path out of the
    /// set then leaves it by waits alone, so the waits give the least solution for the whole set,
    /// and that keeps the deadlines within it.
    fn eliminate_closed_set(&mut self) -> Result<()> {
        let is_deadline = |edge: &Edge| edge.weight > Time::ZERO;
        let points = self.network.events.iter().zip(&self.dependents);
        let mut in_set: Vec<bool> = points
            .map(|(point, &dependents)| point.in_game && point.is_controllable() && dependents == 0)
            .collect();
        let mut outside: Vec<EventId> = (0..in_set.len()).filter(|&it| !in_set[it]).collect();
        while let Some(event) = outside.pop() {
            let starts = self.graph.edges_to(event).filter(is_deadline);
            let starts = starts.map(|deadline| deadline.from);
            outside.extend(starts.filter(|&start| std::mem::take(&mut in_set[start])));
        }
        let mut set: Vec<EventId> = (0..in_set.len()).filter(|&it| in_set[it]).collect();
        set.sort_by_key(|&event| self.point(event).earliest);
        let within = set.iter().flat_map(|&event| self.graph.edges_from(event));
        let within: Vec<Edge> = within.filter(is_deadline).collect();
        within.into_iter().for_each(|edge| self.graph.remove(edge));
        (set.into_iter().rev()).try_for_each(|event| self.eliminate_controllable(event).map(drop))
    }

    /// Whether the world has a worst case for an event C from which no assumption is measured.
    ///
    /// Let C lie between `P + l` and `Q + u`. Requirements that hold at both ends hold throughout.
    /// Conversely, take a winning controller, and tell it that C comes last, at `Q + u`. It keeps
    /// C's bounds from above at that end. If no event that bounds C from below can react to C, they
    /// all have the times that they would have had with C at `P + l`, so it keeps those bounds too.
    /// The same goes with the two ends exchanged.
    fn has_worst_case(&self, event: EventId) -> bool {
        let point = self.point(event);
        // After a loss, the requirement that caused it may still need the external events.
        if self.observation.is_none() || (self.loss.is_some() && point.is_external()) {
            return false;
        }
        let lower = || self.graph.edges_from(event).map(|edge| edge.to);
        let upper = || self.graph.edges_to(event).map(|edge| edge.from);
        let has_own_limit = !point.is_external() && self.graph.latest[event].is_some();
        let cannot_react = |other| self.cannot_react(other, event);
        (point.assumed.waits.len() == 1 || lower().next().is_none())
            && (point.assumed.deadlines.len() == 1 || upper().next().is_none() && !has_own_limit)
            && (lower().all(cannot_react) || upper().all(cannot_react))
    }

    /// Whether the time of `other` is settled before `event` can be seen, or by the world alone.
    fn cannot_react(&self, other: EventId, event: EventId) -> bool {
        let mut starts = std::iter::successors(Some(other), |&it| self.point(it).activation());
        starts.any(|start| {
            self.point(start).is_external()
                || self.point(event).activation() == Some(start)
                || self.graph.precedes(start, event)
        })
    }

    /// Requires the bounds from below of the event's earliest time, and those from above of its
    /// latest. Returns the neighbours.
    fn eliminate_uncontrollable(&mut self, event: EventId) -> Result<Vec<EventId>> {
        let (lower, upper) = self.remove(event);
        let assumed = self.point(event).assumed.clone();
        debug_assert!(lower.is_empty() || assumed.waits.len() == 1);
        debug_assert!(upper.is_empty() || assumed.deadlines.len() == 1);
        for &(from, shortest) in &assumed.waits {
            for &Edge { to, weight, .. } in &lower {
                let weight = weight + shortest;
                self.require(Edge { from, to, weight })?;
            }
        }
        for &(to, longest) in &assumed.deadlines {
            for &Edge { from, weight, .. } in &upper {
                let weight = weight - longest;
                self.require(Edge { from, to, weight })?;
            }
        }
        let causes = self.point(event).causes();
        Ok(neighbours(&lower, &upper).chain(causes).collect())
    }

    /// The verdict is known, so most requirements may go. The controller's waits stay, so that the
    /// defeating play still looks like an attempt at the plan.
    fn lose(&mut self, loss: Loss) {
        self.loss = Some(loss);
        self.graph.latest.fill(None);
        let edges = self.requirements().into_iter();
        let dropped: Vec<Edge> = edges.filter(|&it| !self.survives_a_loss(it)).collect();
        dropped.into_iter().for_each(|edge| self.graph.remove(edge));
    }

    /// Waits that follow one fixed order, and so form no cycle.
    fn survives_a_loss(&self, Edge { from, to, weight }: Edge) -> bool {
        let rank = |it| {
            (
                self.point(it).earliest,
                self.point(it).is_controllable(),
                it,
            )
        };
        self.point(from).is_controllable() && weight <= Time::ZERO && rank(to) < rank(from)
    }

    /// Leaves the game no more than it needs to show the loss.
    fn settle(mut self) -> Result<Vec<Edge>> {
        self.sweep(None)?;
        let cause = match self.loss {
            Some(Loss::Requirement(edge)) => self.tightened(vec![edge])?,
            _ => None,
        };
        if cause.is_none() {
            self.network.contradiction = Some(Contradiction::AfterElimination);
            self.tightened(Vec::new())?;
        }
        Ok(cause.unwrap_or_default())
    }
}

fn neighbours(lower: &[Edge], upper: &[Edge]) -> impl Iterator<Item = EventId> {
    (lower.iter().map(|edge| edge.to)).chain(upper.iter().map(|edge| edge.from))
}
