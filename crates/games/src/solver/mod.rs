//! A dense-time solver for the reachability games that plans become. It knows nothing of plans.
//!
//! It takes `control: A<> P.l && Q.m && …` on a model with no invariants, in which only
//! controllable edges leave an urgent location. No move is ever forced in such a game. Anything
//! else is refused as an input error.
//!
//! `forward` finds the discrete states, each with one zone that includes its reachable valuations.
//! `backward` then finds the exact winning part of each zone. `strategy` and `earliest` read
//! strategies off the result, and `groups` and [`Search`] keep the graphs small.

mod arena;
mod backward;
mod earliest;
mod forward;
mod groups;
mod permit;
#[cfg(test)]
mod region_test;
mod strategy;

pub use earliest::Step;

use std::sync::Arc;

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use rayon::prelude::*;

use crate::model::{Model, Player, Query, Strategy};
use arena::Arena;
use forward::{Graph, Scope};
use groups::Group;
use permit::Permits;

/// A game with more discrete states than this, and [`STATES_PER_LOCATION`] for each of its
/// locations, owes them to interleavings. Only then do the smaller games pay.
const FEW_STATES: usize = 300;
const STATES_PER_LOCATION: usize = 3;

/// Fewer states than this are not worth sharing among threads.
const PARALLEL_STATES: usize = 64;

/// Smaller games that are tried first. None changes the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Search {
    /// Solve apart the groups of processes that cannot affect each other.
    pub groups_apart: bool,
    /// First let the environment make only the moves that win outright. It is never forced to make
    /// another, so what is lost then is lost, and is left out of the games that follow.
    pub idle_environment: bool,
    /// Then let the controller wait no longer than until it has a move. What is won then is won.
    pub eager_controller: bool,
    /// Try those two even when the whole game is small.
    pub even_when_small: bool,
}

impl Search {
    /// The whole game and nothing else.
    pub const PLAIN: Search = Search {
        groups_apart: false,
        idle_environment: false,
        eager_controller: false,
        even_when_small: false,
    };

    /// Every smaller game, where it pays.
    pub const USUAL: Search = Search {
        groups_apart: true,
        idle_environment: true,
        eager_controller: true,
        even_when_small: false,
    };
}

/// The winning valuations of every discrete state that matters.
pub struct Solution<'a> {
    graph: Graph<'a>,
    /// The game against an idle environment, whose losses `graph` leaves out.
    idle: Option<Graph<'a>>,
}

/// Solves the game as one, so that a strategy speaks of all processes at once.
pub fn solve<'a>(model: &'a Model, query: &Query, budget: &Budget) -> Result<Solution<'a>> {
    solve_group(model, Group::whole(model, query)?, Search::USUAL, budget)
}

/// [`solve_with`] the usual search.
pub fn solve_apart<'a>(
    model: &'a Model,
    query: &Query,
    budget: &Budget,
) -> Result<Vec<Solution<'a>>> {
    solve_with(model, query, Search::USUAL, budget)
}

/// The result is either a won game for each group of processes, or one lost game.
///
/// The environment wins the whole if it wins a group. If the controller wins each group, and each
/// stays at its goal until the others arrive, it plays their strategies side by side.
pub fn solve_with<'a>(
    model: &'a Model,
    query: &Query,
    search: Search,
    budget: &Budget,
) -> Result<Vec<Solution<'a>>> {
    let whole = Group::whole(model, query)?;
    let Some(groups) = whole.split(model).filter(|_| search.groups_apart) else {
        return Ok(vec![solve_group(model, whole, search, budget)?]);
    };
    let mut won = Vec::new();
    for group in groups {
        let solution = solve_group(model, group, search, budget)?;
        if !solution.won() {
            return Ok(vec![solution]);
        }
        if solution.graph.may_leave_the_goal()? {
            return Ok(vec![solve_group(model, whole, search, budget)?]);
        }
        won.push(solution);
    }
    Ok(won)
}

fn solve_group<'a>(
    model: &'a Model,
    group: Group,
    search: Search,
    budget: &Budget,
) -> Result<Solution<'a>> {
    let arena = Arc::new(Arena::new(model, group, None, budget)?);
    let alone = |graph| Ok(Solution { graph, idle: None });
    let few = FEW_STATES + STATES_PER_LOCATION * arena.locations();
    if !search.even_when_small
        && let Some(mut graph) = Graph::explore_up_to(&arena, few, budget)?
    {
        graph.find_winning(budget)?;
        return alone(graph);
    }
    let mut idle = None;
    if search.idle_environment {
        let graph = Graph::solved(&arena, Scope::IdleEnvironment, None, budget)?;
        if !graph.won() {
            return alone(graph);
        }
        idle = Some(graph);
    }
    if search.eager_controller && arena.has_first_moments() {
        let graph = Graph::solved(&arena, Scope::EagerController, idle.as_ref(), budget)?;
        if graph.won() {
            return Ok(Solution { graph, idle });
        }
    }
    let graph = Graph::solved(&arena, Scope::Whole, idle.as_ref(), budget)?;
    Ok(Solution { graph, idle })
}

/// Solves the game in which the controller may only wait and move where `strategy` lets it, or on
/// the boundary of that. `None` if it cannot win so.
pub fn verify<'a>(
    model: &'a Model,
    query: &Query,
    strategy: &Strategy,
    budget: &Budget,
) -> Result<Option<Solution<'a>>> {
    let whole = Group::whole(model, query)?;
    if strategy.winner != Player::Controller {
        return Ok(None);
    }
    let arena = Arena::new(model, whole, Some(Permits::new(strategy)), budget)?;
    let graph = Graph::solved(&Arc::new(arena), Scope::Whole, None, budget)?;
    Ok(graph.won().then_some(Solution { graph, idle: None }))
}

/// Works on each node, on every core if there are many. The results keep the order of the nodes,
/// so nothing depends on the number of threads.
fn on_each<T: Send>(nodes: &[usize], work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
    if nodes.len() < PARALLEL_STATES {
        return nodes.iter().map(|&node| work(node)).collect();
    }
    let results: Vec<Result<T>> = nodes.par_iter().map(|&node| work(node)).collect();
    results.into_iter().collect()
}

impl Solution<'_> {
    /// Whether the query is satisfied.
    pub fn won(&self) -> bool {
        self.graph.won()
    }

    /// Whether the process moves in this game.
    pub fn plays(&self, process: usize) -> bool {
        self.graph.arena.plays(process)
    }

    /// The discrete states that were kept.
    pub fn states(&self) -> usize {
        self.graph.nodes.len() + self.idle.as_ref().map_or(0, |idle| idle.nodes.len())
    }

    /// A deterministic strategy of the winner that makes progress.
    pub fn strategy(&self, budget: &Budget) -> Result<Strategy> {
        let winner = match self.won() {
            true => Player::Controller,
            false => Player::Environment,
        };
        let mut rules = self.graph.rules(winner, 1, budget)?;
        if let (Player::Environment, Some(idle)) = (winner, &self.idle) {
            // The controller may step into any loss of the smaller game.
            rules.extend(idle.rules(winner, idle.nodes.len(), budget)?);
        }
        Ok(Strategy { winner, rules })
    }
}
