//! Finds the discrete states, and for each state `q` one zone `Z(q)` in which the game is solved.
//!
//! This is reachability with the convex hull abstraction (Balarin, 1996), and with widening on
//! cycles (Cousot and Halbwachs, 1978). One zone for each state means that the orders in which
//! independent edges are taken do not multiply the zones.
//!
//! The invariant on which [`backward`](super::backward) rests: **a valuation outside `Z(q)` may be
//! counted as lost**. Counting too many as lost can only turn a win into a loss, so a win is a win
//! for any zones. For [`Scope::Whole`] a loss is a loss too, since a play leaves the zones only
//! past a deadline or into a known loss.

use std::sync::Arc;

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::arena::{ActiveClocks, Arena};
use super::backward::Estimates;
use super::on_each;
use crate::model::{EdgeId, State};
use crate::zones::{Federation, Zone};

/// A state on a cycle keeps growing. After this many expansions its moving bounds are dropped,
/// and after twice as many, all of them.
const EXPANSIONS_BEFORE_WIDENING: usize = 4;

/// States are expanded this many at a time, which bounds the memory that their successors take.
const BATCH: usize = 512;

/// The part of the game that is explored. [`Search`](super::Search) says what each proves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Whole,
    IdleEnvironment,
    EagerController,
}

#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub edge: EdgeId,
    /// `None` after an edge that puts the goal out of reach, or that is not permitted.
    pub target: Option<usize>,
}

pub(super) struct Node {
    pub active: ActiveClocks,
    /// `Z(q)`, unless that is empty.
    pub zone: Option<Zone>,
    /// The edges that are enabled somewhere in the zone.
    pub transitions: Vec<Transition>,
    /// The layer of the search in which it was found. Nodes are numbered in this order.
    pub depth: usize,
    pub winning: Estimates,
}

/// Node 0 is the initial state.
pub(super) struct Graph<'a> {
    pub arena: Arc<Arena<'a>>,
    pub states: IndexSet<State, FxBuildHasher>,
    pub nodes: Vec<Node>,
}

/// What the search holds about a node while it lasts.
struct Visit {
    /// The hull of the valuations on arrival.
    entry: Zone,
    expansions: usize,
    queued: bool,
}

/// Where an edge leads.
struct Arrival {
    state: State,
    active: ActiveClocks,
    zone: Zone,
}

/// A node's zone, and each edge that is enabled in it.
type Expansion = (Option<Zone>, Vec<(EdgeId, Option<Arrival>)>);

struct Exploration<'g, 'a> {
    graph: Graph<'a>,
    visits: Vec<Visit>,
    next_layer: Vec<usize>,
    scope: Scope,
    /// A solved game whose losses are losses in this one.
    known: Option<&'g Graph<'a>>,
    budget: &'g Budget,
}

impl<'a> Graph<'a> {
    /// Explores `scope`, leaving out what is lost in `known`, and finds the winning sets.
    pub fn solved(
        arena: &Arc<Arena<'a>>,
        scope: Scope,
        known: Option<&Graph<'a>>,
        budget: &Budget,
    ) -> Result<Graph<'a>> {
        let mut graph = Exploration::new(arena, scope, known, budget)?.run(usize::MAX)?;
        graph.find_winning(budget)?;
        Ok(graph)
    }

    /// The whole game, unless it has more than `most` states.
    pub fn explore_up_to(
        arena: &Arc<Arena<'a>>,
        most: usize,
        budget: &Budget,
    ) -> Result<Option<Graph<'a>>> {
        let graph = Exploration::new(arena, Scope::Whole, None, budget)?.run(most)?;
        Ok((graph.nodes.len() <= most).then_some(graph))
    }

    /// The controller's transitions from a node, or the environment's.
    pub fn transitions(&self, node: usize, controllable: bool) -> impl Iterator<Item = Transition> {
        let all = self.nodes[node].transitions.iter().copied();
        all.filter(move |it| self.arena.model.edge(it.edge).controllable == controllable)
    }

    /// The part of `zone` where the transition is enabled.
    pub fn enabled(
        &self,
        node: usize,
        transition: Transition,
        zone: &Zone,
    ) -> Result<Option<Zone>> {
        let edge = self.arena.model.edge(transition.edge);
        (self.nodes[node].active).enabled(edge, &self.states[node], zone)
    }

    /// The clocks of `target` after the edge, in terms of those of `node`.
    pub fn update(&self, node: usize, edge: EdgeId, target: usize) -> Vec<(usize, i64)> {
        let edge = self.arena.model.edge(edge);
        (self.nodes[node].active).update(edge, &self.nodes[target].active)
    }

    pub fn may_leave_the_goal(&self) -> Result<bool> {
        for state in self.states.iter().filter(|it| self.arena.is_goal(it)) {
            if !self.arena.edges(state)?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl<'g, 'a> Exploration<'g, 'a> {
    fn new(
        arena: &Arc<Arena<'a>>,
        scope: Scope,
        known: Option<&'g Graph<'a>>,
        budget: &'g Budget,
    ) -> Result<Exploration<'g, 'a>> {
        let graph = Graph {
            arena: Arc::clone(arena),
            states: IndexSet::default(),
            nodes: Vec::new(),
        };
        let mut this = Exploration {
            graph,
            visits: Vec::new(),
            next_layer: Vec::new(),
            scope,
            known,
            budget,
        };
        let state = arena.model.initial_state();
        let active = arena.active_clocks(&state)?;
        let zone = Zone::zero(active.0.len());
        this.enter(
            Arrival {
                state,
                active,
                zone,
            },
            0,
        );
        Ok(this)
    }

    /// Breadth first, so that where all paths to a state have one length it is expanded once.
    /// Stops early when there are more than `most` states.
    fn run(mut self, most: usize) -> Result<Graph<'a>> {
        let mut depth = 0;
        while !self.next_layer.is_empty() {
            depth += 1;
            for batch in std::mem::take(&mut self.next_layer).chunks(BATCH) {
                let expansions = on_each(batch, |node| self.expand(node))?;
                for &node in batch {
                    self.visits[node].queued = false;
                    self.visits[node].expansions += 1;
                }
                for (&node, (zone, arrivals)) in batch.iter().zip(expansions) {
                    let transitions = arrivals.into_iter().map(|(edge, arrival)| Transition {
                        edge,
                        target: arrival.map(|arrival| self.enter(arrival, depth)),
                    });
                    self.graph.nodes[node].transitions = transitions.collect();
                    self.graph.nodes[node].zone = zone;
                }
                if self.graph.nodes.len() > most {
                    return Ok(self.graph);
                }
            }
        }
        Ok(self.graph)
    }

    /// Adds valuations to a state's entry, and returns its node.
    fn enter(
        &mut self,
        Arrival {
            state,
            active,
            zone,
        }: Arrival,
        depth: usize,
    ) -> usize {
        let (node, is_new) = self.graph.states.insert_full(state);
        if is_new {
            self.graph.nodes.push(Node {
                active,
                zone: None,
                transitions: Vec::new(),
                depth,
                winning: Estimates::default(),
            });
            self.visits.push(Visit {
                entry: zone,
                expansions: 0,
                queued: true,
            });
            self.next_layer.push(node);
            return node;
        }
        let visit = &mut self.visits[node];
        if !visit.entry.includes(&zone) {
            visit.entry = match visit.expansions / EXPANSIONS_BEFORE_WIDENING {
                0 => zone.hull(&visit.entry),
                1 => visit.entry.widened(&zone),
                _ => Zone::universe(zone.dimension()),
            };
            if !std::mem::replace(&mut visit.queued, true) {
                self.next_layer.push(node);
            }
        }
        node
    }

    fn expand(&self, node: usize) -> Result<Expansion> {
        let Graph {
            arena,
            states,
            nodes,
        } = &self.graph;
        let (state, active) = (&states[node], &nodes[node].active);
        self.budget
            .check("exploring the game's states", nodes.len())?;
        if arena.is_goal(state) {
            return Ok((Some(self.visits[node].entry.clone().up()), Vec::new()));
        }
        let mut edges = arena.edges(state)?;
        let Some(zone) = self.zone_of(node, &edges)? else {
            return Ok((None, Vec::new()));
        };
        zone.check_range()?;
        if self.scope == Scope::IdleEnvironment {
            edges.retain(|&id| arena.model.edge(id).controllable || arena.is_fatal(id));
        }
        let mut arrivals = Vec::new();
        for id in edges {
            self.budget
                .check("exploring the game's states", nodes.len())?;
            if let Some(enabled) = active.enabled(arena.model.edge(id), state, &zone)? {
                arrivals.push((id, self.arrival(node, id, enabled)?));
            }
        }
        Ok((Some(zone), arrivals))
    }

    /// The future of the entry, up to the deadlines, and without what the scope leaves out.
    fn zone_of(&self, node: usize, edges: &[EdgeId]) -> Result<Option<Zone>> {
        let (arena, entry) = (&self.graph.arena, &self.visits[node].entry);
        let (state, active) = (&self.graph.states[node], &self.graph.nodes[node].active);
        let future = match arena.is_urgent(state) {
            true => entry.clone(),
            false => entry.clone().up(),
        };
        let deadlines = arena.deadlines(state, active, edges)?.into_iter();
        let Some(mut zone) = future.and_all(deadlines.map(|(_, deadline)| deadline)) else {
            return Ok(None);
        };
        if let Some(permits) = &arena.permits
            && (permits.allowed(state, active, None, &zone, self.budget)?).is_empty()
        {
            return Ok(None);
        }
        if self.scope == Scope::EagerController {
            let own = edges.iter().map(|&id| arena.model.edge(id));
            for edge in own.filter(|edge| edge.controllable) {
                let Some(enabled) = active.enabled(edge, state, &zone)? else {
                    continue;
                };
                let mut in_time = Vec::from_iter(entry.intersection(&zone));
                zone.clone().minus(&enabled.strictly_up(), &mut in_time);
                zone = (in_time.into_iter().reduce(|all, it| all.hull(&it))).unwrap_or(zone);
            }
        }
        Ok(self.without_known_losses(state, zone))
    }

    fn without_known_losses(&self, state: &State, zone: Zone) -> Option<Zone> {
        let solved = self.known.and_then(|known| {
            let node = &known.nodes[known.states.get_index_of(state)?];
            Some((node.zone.as_ref()?, node.winning.last()))
        });
        let Some((examined, winning)) = solved else {
            return Some(zone);
        };
        let mut open = winning.within(&zone);
        open.extend(Federation::from(zone).minus_zone(examined));
        open.hull()
    }

    fn arrival(&self, node: usize, id: EdgeId, enabled: Zone) -> Result<Option<Arrival>> {
        let arena = &self.graph.arena;
        let (source, clocks) = (&self.graph.states[node], &self.graph.nodes[node].active);
        let edge = arena.model.edge(id);
        let taken = match &arena.permits {
            _ if arena.is_fatal(id) => None,
            Some(permits) if edge.controllable => {
                (permits.allowed(source, clocks, Some(id), &enabled, self.budget)?).hull()
            }
            _ => Some(enabled),
        };
        let Some(taken) = taken else {
            return Ok(None);
        };
        let state = arena.model.successor(source, id)?;
        let active = arena.active_clocks(&state)?;
        let zone = taken.image(&clocks.update(edge, &active));
        Ok(Some(Arrival {
            state,
            active,
            zone,
        }))
    }
}
