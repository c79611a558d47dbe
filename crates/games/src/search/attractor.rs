//! The forward and the backward search, in turns.
//!
//! A node's attractor only ever holds valuations from which the attacker wins, so the search may
//! stop as soon as the initial one is among them. A move of the defender is followed only when the
//! attractor would grow without it. When no work is left, the valuations outside the attractor are
//! thus closed under every move of the attacker and under enough moves of the defender.

use std::collections::{BinaryHeap, VecDeque};
use std::rc::Rc;

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::graph::Graph;
use super::spaces::{Abstraction, Ceilings};
use super::states::States;
use super::tables::{Evaluation, Expansion, SetId, Tables};
use super::{Id, Kind, Property, Tuning, id};
use crate::network::Network;
use crate::zones::Zone;

/// So many quick steps are taken between two looks at the budget.
const STEPS_PER_POLL: usize = 16;

pub(super) struct Search<'a> {
    pub network: &'a Network,
    pub kind: Kind,
    pub budget: &'a Budget,
    pub tuning: Tuning,
    pub abstraction: Abstraction,
    pub states: States<'a>,
    pub graph: Graph,
    pub tables: Tables<'a>,
    /// Stale nodes, breadth first.
    pub queue: VecDeque<Id>,
    /// Nodes to evaluate, the deepest first.
    pending: BinaryHeap<Id>,
    /// Whether every move is followed, needed or not.
    pub exhaustive: bool,
    /// The nodes in whose space a faulty move is enabled.
    pub faulty: IndexSet<Id, FxBuildHasher>,
    /// Each growth of an attractor in turn, if a strategy is wanted.
    pub history: Option<Vec<(Id, SetId)>>,
    expansions: usize,
    evaluations: usize,
    /// How many more nodes are expanded before the next backward pass.
    batch: usize,
    next_fault_check: usize,
    /// Roughly, the nanoseconds spent on anything but zones.
    pub work: u64,
}

impl<'a> Search<'a> {
    pub fn new(
        network: &'a Network,
        property: &'a Property,
        abstraction: Abstraction,
        with_history: bool,
        tuning: Tuning,
        budget: &'a Budget,
    ) -> Result<Search<'a>> {
        let mut states = States::new(network, property, budget)?;
        let observed = [&property.goal, &property.safe, &property.premise];
        // A strategy names the value of every variable.
        if !with_history {
            states.semantics.forget_dead_variables(&observed)?;
        }
        let mut ceilings = None;
        if abstraction == Abstraction::Zones {
            let ceilings = ceilings.insert(Ceilings(vec![0; network.clocks.len()]));
            (states.semantics).visit_constraints(&observed, |it| ceilings.note(it))?;
        }
        let shape = states.describe(0)?;
        let timing = &states.shapes.get(shape).timing;
        let start = Zone::zero(timing.clocks.len());
        for &(process, constraint) in &timing.invariant {
            if !start.satisfies(timing.local(constraint)) {
                return Err(states.semantics.broken_invariant(process));
            }
        }
        let mut search = Search {
            network,
            kind: property.kind,
            budget,
            tuning,
            abstraction,
            states,
            graph: Graph::default(),
            tables: Tables::new(property.kind, ceilings, budget),
            queue: VecDeque::new(),
            pending: BinaryHeap::new(),
            exhaustive: property.kind == Kind::LeadsTo,
            faulty: IndexSet::default(),
            history: with_history.then(Vec::new),
            expansions: 0,
            evaluations: 0,
            batch: tuning.batch,
            next_fault_check: 0,
            work: 0,
        };
        let start = search.tables.intern(start.into())?;
        let root = search.arrive(0, start)?;
        search.enqueue(root);
        Ok(search)
    }

    /// Whether a set at node 0 holds the initial valuation.
    pub fn holds_start(&self, set: SetId) -> Result<bool> {
        let start = Zone::zero(self.tables.zone(self.graph.node(0).space).dimension());
        self.tables.set(set).try_covers(&start, self.budget)
    }

    /// Expands or evaluates one node. In the end it tells whether the attacker wins.
    pub fn step(&mut self) -> Result<Option<bool>> {
        if self.batch > 0 && !self.queue.is_empty() {
            self.batch -= 1;
            return self.explore().map(|()| None);
        }
        self.batch = 0;
        let (mut is_won, mut is_over) = (false, self.queue.is_empty());
        if (is_over || !self.exhaustive)
            && let Some(node) = self.pending.pop()
        {
            is_won = self.propagate(node)?
                && node == 0
                && !self.exhaustive
                && self.holds_start(self.graph.node(0).attractor)?;
            if !is_won {
                return Ok(None);
            }
            is_over = true;
        }
        if !self.faulty.is_empty() && (is_over || self.expansions >= self.next_fault_check) {
            self.report_reachable_fault()?;
            self.next_fault_check = 2 * self.expansions;
        }
        self.batch = self.tuning.batch + self.expansions / 8;
        Ok(is_over.then_some(is_won))
    }

    /// Expands the next node, unless all that lead to it are settled. If one of those is unsettled
    /// again, expanding that queues it again.
    pub fn explore(&mut self) -> Result<()> {
        let Some(node) = self.queue.pop_front() else {
            return Ok(());
        };
        if self.expansions.is_multiple_of(STEPS_PER_POLL) {
            self.budget
                .check("exploring the states", self.graph.nodes.len())?;
            self.make_room()?;
        }
        self.expansions += 1;
        self.graph.node_mut(node).queued = false;
        let is_open = |source| !self.graph.node(source).settled;
        if !(node == 0 || self.exhaustive || self.graph.sources(node).any(is_open)) {
            return Ok(());
        }
        let moves = self.moves(node);
        self.graph.prepare(node, moves)?;
        let own = self.graph.node_mut(node);
        own.stale = false;
        if self.exhaustive {
            own.open = id(moves)?;
        }
        self.follow(node, 0)?;
        self.reconsider(node);
        Ok(())
    }

    /// How many moves a node has.
    pub fn moves(&self, node: Id) -> usize {
        self.states
            .shapes
            .get(self.graph.node(node).shape)
            .moves
            .len()
    }

    pub fn expansion(&mut self, node: Id) -> Result<Rc<Expansion<'a>>> {
        self.tables
            .expansion(&self.states.shapes, self.graph.node(node))
    }

    /// Follows the attacker's moves and the defender's open ones, from this position on.
    fn follow(&mut self, node: Id, from: Id) -> Result<()> {
        let (expansion, own) = (self.expansion(node)?, *self.graph.node(node));
        if expansion.has_fault {
            self.faulty.insert(node);
        }
        for (position, &arrival) in expansion.arrivals.iter().enumerate().skip(from as usize) {
            let is_open =
                position < own.open as usize || expansion.view.steps[position].by_attacker;
            if !is_open || arrival == SetId::EMPTY {
                continue;
            }
            self.work += 400;
            let state = self.states.target(own.state, position);
            let target = match (self.graph.target(node, position), self.abstraction) {
                // In the zone graph a space does not change once it is expanded.
                (Some(target), Abstraction::Zones) => target,
                (Some(_), Abstraction::Hull) => self.arrive(state, arrival)?,
                (None, _) => {
                    let target = self.arrive(state, arrival)?;
                    self.graph.link(node, position, target)?;
                    target
                }
            };
            self.enqueue(target);
        }
        Ok(())
    }

    fn enqueue(&mut self, node: Id) {
        let own = self.graph.node_mut(node);
        if own.stale && !std::mem::replace(&mut own.queued, true) {
            if own.overtakes {
                self.queue.push_front(node);
            } else {
                self.queue.push_back(node);
            }
        }
    }

    fn reconsider(&mut self, node: Id) {
        let own = self.graph.node_mut(node);
        if !own.settled && !std::mem::replace(&mut own.pending, true) {
            self.pending.push(node);
        }
    }

    /// Evaluates a node, and if its attractor grows, puts its sources up for the same.
    fn propagate(&mut self, node: Id) -> Result<bool> {
        if self.evaluations.is_multiple_of(STEPS_PER_POLL) {
            self.budget
                .check("finding the winning states", self.graph.nodes.len())?;
            self.make_room()?;
        }
        self.evaluations += 1;
        self.work += 100;
        self.graph.node_mut(node).pending = false;
        let grew = self.improve(node)?;
        if grew {
            let sources: SmallVec<[Id; 8]> = self.graph.sources(node).collect();
            sources
                .into_iter()
                .for_each(|source| self.reconsider(source));
        }
        Ok(grew)
    }

    /// Whether the node's attractor grew. A stale node is left until it is expanded.
    fn improve(&mut self, node: Id) -> Result<bool> {
        while !self.graph.node(node).stale {
            let (graph, own) = (&self.graph, *self.graph.node(node));
            let targets = graph.targets(node, self.moves(node));
            let attractors =
                targets.map(|it| it.map_or(SetId::EMPTY, |it| graph.node(it).attractor));
            match (self.tables).evaluate(
                &self.states.shapes,
                &own,
                Some(own.open),
                own.attractor,
                attractors,
            )? {
                Evaluation::Needs(open) => {
                    self.graph.node_mut(node).open = open;
                    self.follow(node, own.open)?;
                }
                Evaluation::Is(attractor, settled) => {
                    let (changed, grew) = (self.graph.node_mut(node), attractor != own.attractor);
                    (changed.attractor, changed.settled) = (attractor, settled);
                    if let (true, Some(history)) = (grew, &mut self.history) {
                        history.push((node, attractor));
                    }
                    return Ok(grew);
                }
            }
        }
        Ok(false)
    }

    fn make_room(&mut self) -> Result<()> {
        if !self.tables.is_full(self.tuning.cached_words) {
            return Ok(());
        }
        let nodes = self.graph.nodes.iter_mut();
        let current = nodes.flat_map(|node| [&mut node.space, &mut node.attractor]);
        let earlier = self.history.iter_mut().flatten().map(|(_, set)| set);
        self.tables.collect_garbage(current.chain(earlier))
    }

    /// Whether some play from the initial state comes to one of these sets, by the transitions that
    /// the search has followed. It is exact, where the spaces alone are not.
    pub fn reaches(&mut self, sets: &[(Id, SetId)]) -> Result<bool> {
        let mut reaching = vec![SetId::EMPTY; self.graph.nodes.len()];
        let mut is_pending = vec![false; reaching.len()];
        // Each node with whether its sources have yet to see its first set.
        let mut pending = BinaryHeap::new();
        for &(node, set) in sets {
            reaching[node as usize] = set;
            pending.push((node, true));
        }
        while let Some((node, is_first)) = pending.pop() {
            self.budget
                .check("finding what is reachable", pending.len())?;
            is_pending[node as usize] = false;
            let (graph, old) = (&self.graph, reaching[node as usize]);
            let targets = graph.targets(node, self.moves(node));
            let sets = targets.map(|it| it.map_or(SetId::EMPTY, |it| reaching[it as usize]));
            if let Evaluation::Is(new, _) =
                self.tables
                    .evaluate(&self.states.shapes, graph.node(node), None, old, sets)?
                && (is_first || new != old)
            {
                if node == 0 && self.holds_start(new)? {
                    return Ok(true);
                }
                reaching[node as usize] = new;
                let unlisted = |&it: &Id| !std::mem::replace(&mut is_pending[it as usize], true);
                pending.extend(graph.sources(node).filter(unlisted).map(|it| (it, false)));
            }
        }
        Ok(false)
    }

    /// Whether `premise` can hold where the goal is not inevitable.
    pub fn reaches_unanswered_premise(&mut self) -> Result<bool> {
        let mut unanswered = Vec::new();
        for node in 0..id(self.graph.nodes.len())? {
            let own = *self.graph.node(node);
            if !own.settled {
                self.budget
                    .check("finding what is reachable", unanswered.len())?;
                let view = &self.expansion(node)?.view;
                let set = view.minus(view.premise.clone(), self.tables.set(own.attractor))?;
                if !set.is_empty() {
                    unanswered.push((node, self.tables.intern(set)?));
                }
            }
        }
        self.reaches(&unanswered)
    }
}
