//! Finds the discrete states, and for each a zone that includes its reachable valuations.

use std::collections::VecDeque;

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::arena::{Active, Arena};
use crate::model::{EdgeId, State};
use crate::zones::{Federation, Zone};

/// A state on a cycle keeps growing. After this many expansions its moving bounds are dropped,
/// and after twice as many, all of them.
const EXPANSIONS_BEFORE_WIDENING: u8 = 4;

#[derive(Clone, Copy)]
pub(super) enum Scope<'g, 'a> {
    /// Everything, unless that is more than this many states.
    UpTo(usize),
    /// Only those moves of the environment that win at once, or that it may be forced to make.
    IdleEnvironment,
    /// Everything but what is lost in a solved graph.
    Without(&'g Graph<'a>),
}

#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub edge: EdgeId,
    /// `None` after an edge that puts the goal out of reach.
    pub target: Option<usize>,
}

pub(super) struct Node {
    pub active: Active,
    /// Reachable valuations outside it are lost.
    pub zone: Option<Zone>,
    pub transitions: Vec<Transition>,
    /// Successive estimates of the winning set, each with the step at which it was made.
    pub estimates: Vec<(usize, Federation)>,
    /// The hull of the valuations on arrival, while the search lasts.
    entry: Option<Zone>,
    expansions: u8,
    queued: bool,
}

/// Node 0 is the initial state.
pub(super) struct Graph<'a> {
    pub arena: Arena<'a>,
    pub states: IndexSet<State, FxBuildHasher>,
    pub nodes: Vec<Node>,
    pub complete: bool,
}

impl<'a> Graph<'a> {
    /// Breadth first, so that where all paths to a state have one length it is expanded once.
    pub fn explore(arena: Arena<'a>, scope: Scope, budget: &Budget) -> Result<Graph<'a>> {
        let initial = arena.model.initial_state();
        let start = arena.initial_zone(&initial)?;
        let mut graph = Graph {
            arena,
            states: IndexSet::default(),
            nodes: Vec::new(),
            complete: false,
        };
        let mut queue = VecDeque::new();
        let root = graph.node_of(initial)?;
        graph.enter(root, start, &mut queue);
        while let Some(node) = queue.pop_front() {
            budget.check("exploring the game's states", graph.nodes.len())?;
            if matches!(scope, Scope::UpTo(most) if graph.nodes.len() > most) {
                return Ok(graph);
            }
            graph.expand(node, scope, &mut queue)?;
        }
        graph.nodes.iter_mut().for_each(|node| node.entry = None);
        graph.complete = true;
        Ok(graph)
    }

    fn node_of(&mut self, state: State) -> Result<usize> {
        let (index, new) = self.states.insert_full(state);
        if new {
            let active = self.arena.active(&self.states[index])?;
            self.nodes.push(Node {
                active,
                zone: None,
                entry: None,
                transitions: Vec::new(),
                estimates: Vec::new(),
                expansions: 0,
                queued: false,
            });
        }
        Ok(index)
    }

    fn enter(&mut self, index: usize, entry: Zone, queue: &mut VecDeque<usize>) {
        let node = &mut self.nodes[index];
        node.entry = Some(match &node.entry {
            Some(known) if known.includes(&entry) => return,
            Some(_) if node.expansions >= 2 * EXPANSIONS_BEFORE_WIDENING => {
                Zone::universe(entry.dimension())
            }
            Some(known) if node.expansions >= EXPANSIONS_BEFORE_WIDENING => known.widened(&entry),
            Some(known) => entry.hull(known),
            None => entry,
        });
        if !std::mem::replace(&mut node.queued, true) {
            queue.push_back(index);
        }
    }

    fn expand(&mut self, index: usize, scope: Scope, queue: &mut VecDeque<usize>) -> Result<()> {
        let node = &mut self.nodes[index];
        node.queued = false;
        node.expansions = node.expansions.saturating_add(1);
        let Some(entry) = node.entry.clone() else {
            return Ok(());
        };
        let (state, active) = (self.states[index].clone(), node.active.clone());
        let query = &self.arena.query;
        let future = if self.arena.stops_time(&state) {
            entry
        } else {
            entry.up()
        };
        let Some(future) = future.and_all(self.arena.invariant(&state, &active)?) else {
            return Ok(());
        };
        let goal = active.satisfying(&query.goal, &state, &future)?;
        if goal.covers(&future) || active.satisfying(&query.safe, &state, &future)?.is_empty() {
            self.nodes[index].zone = Some(future);
            return Ok(());
        }
        let edges = self.arena.edges(&state)?;
        let deadlines = self.arena.deadlines(&state, &active, &edges)?;
        let timely = future.and_all(deadlines.iter().map(|&(_, deadline)| deadline));
        let Some(zone) = timely.and_then(|zone| self.not_known_lost(zone, &state, &active, scope))
        else {
            return Ok(());
        };
        zone.check_range()?;
        self.nodes[index].zone = Some(zone.clone());
        let idle = matches!(scope, Scope::IdleEnvironment)
            && !self.arena.stops_time(&state)
            && self.arena.invariant(&state, &active)?.is_empty();
        let mut transitions = Vec::new();
        for id in edges {
            let (edge, fatal) = (self.arena.model.edge(id), self.arena.is_fatal(id));
            if idle && !edge.controllable && !fatal {
                continue;
            }
            let Some(enabled) = self.arena.enabled(&state, &active, id, &zone)? else {
                continue;
            };
            let taken = match &self.arena.permits {
                _ if fatal => None,
                Some(permits) if edge.controllable => {
                    permits.allowed(&state, &active, Some(id), &enabled).hull()
                }
                _ => Some(enabled),
            };
            let mut target = None;
            if let Some(taken) = taken {
                let next = self.node_of(self.arena.model.successor(&state, id)?)?;
                self.enter(
                    next,
                    taken.image(&active.update(edge, &self.nodes[next].active)),
                    queue,
                );
                target = Some(next);
            }
            transitions.push(Transition { edge: id, target });
        }
        self.nodes[index].transitions = transitions;
        Ok(())
    }

    fn not_known_lost(
        &self,
        zone: Zone,
        state: &State,
        active: &Active,
        scope: Scope,
    ) -> Option<Zone> {
        // A state on which the strategy is silent is lost.
        if let Some(permits) = &self.arena.permits
            && permits.allowed(state, active, None, &zone).is_empty()
        {
            return None;
        }
        let Scope::Without(solved) = scope else {
            return Some(zone);
        };
        let Some((index, known)) = solved
            .states
            .get_index_of(state)
            .and_then(|index| Some((index, solved.nodes[index].zone.as_ref()?)))
        else {
            return Some(zone);
        };
        let mut open = solved.winning(index).within(&zone);
        open.extend(Federation::from(zone).minus_zone(known));
        open.hull()
    }
}
