//! A dense-time solver of timed games. It knows nothing of plans.
//!
//! A forward pass finds the discrete states, each with one zone that includes all its reachable
//! valuations. A backward pass then finds the exact winning part of each zone.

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

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use crate::model::{Model, Player, Query, Strategy};
use arena::Arena;
use forward::{Graph, Scope};
use groups::Group;
use permit::Permits;

/// Games with more discrete states than this are first played against an idle environment. That
/// pays only where the states come from interleaving, so a long model gets a higher limit.
fn direct_states(model: &Model) -> Option<usize> {
    let locations: usize = model
        .processes
        .iter()
        .map(|process| process.locations.len())
        .sum();
    Some(10_000 + 10 * locations)
}

/// The winning valuations of every discrete state that matters.
pub struct Solution<'a> {
    graph: Graph<'a>,
    /// The game against an idle environment, whose losses `graph` leaves out.
    idle: Option<Graph<'a>>,
}

pub fn solve<'a>(model: &'a Model, query: &Query, budget: &Budget) -> Result<Solution<'a>> {
    solve_group(
        model,
        &Group::whole(model, query),
        direct_states(model),
        budget,
    )
}

/// Solves apart the groups of processes that cannot affect each other. The result is either a won
/// game for each group, or one lost game.
pub fn solve_apart<'a>(
    model: &'a Model,
    query: &Query,
    budget: &Budget,
) -> Result<Vec<Solution<'a>>> {
    let whole = || Ok(vec![solve(model, query, budget)?]);
    let Some(groups) = groups::split(model, query, budget)? else {
        return whole();
    };
    let mut won = Vec::new();
    for group in &groups {
        let solution = solve_group(model, group, direct_states(model), budget)?;
        if !solution.won() {
            return Ok(vec![solution]);
        }
        // A group that could leave its goal might not stay there until the others arrive.
        for state in &solution.graph.states {
            if group.query.goal.holds(state)? && !solution.graph.arena.edges(state)?.is_empty() {
                return whole();
            }
        }
        won.push(solution);
    }
    Ok(won)
}

/// Solves the whole game, directly up to `direct_states` discrete states.
pub fn solve_with<'a>(
    model: &'a Model,
    query: &Query,
    direct_states: Option<usize>,
    budget: &Budget,
) -> Result<Solution<'a>> {
    solve_group(model, &Group::whole(model, query), direct_states, budget)
}

/// Solves directly up to `direct_states` discrete states, or always when that is `None`.
///
/// Beyond that, what is lost even when the environment makes no move that it could put off is lost
/// for good. That smaller game often settles the verdict, and otherwise prunes the full one.
fn solve_group<'a>(
    model: &'a Model,
    group: &Group,
    direct_states: Option<usize>,
    budget: &Budget,
) -> Result<Solution<'a>> {
    let solved = |scope: Scope<'_, 'a>| -> Result<Graph<'a>> {
        let mut graph = Graph::explore(Arena::new(model, group, None, budget)?, scope, budget)?;
        graph.find_winning(budget)?;
        Ok(graph)
    };
    let most_states = direct_states
        .filter(|_| !group.query.weak)
        .unwrap_or(usize::MAX);
    let mut graph = Graph::explore(
        Arena::new(model, group, None, budget)?,
        Scope::UpTo(most_states),
        budget,
    )?;
    if graph.complete {
        graph.find_winning(budget)?;
        return Ok(Solution { graph, idle: None });
    }
    drop(graph);
    let idle = solved(Scope::IdleEnvironment)?;
    if !idle.won() {
        return Ok(Solution {
            graph: idle,
            idle: None,
        });
    }
    Ok(Solution {
        graph: solved(Scope::Without(&idle))?,
        idle: Some(idle),
    })
}

/// Solves the game in which the controller may only wait and move where `strategy` lets it, or on
/// the boundary of that. `None` if it cannot win so.
pub fn verify<'a>(
    model: &'a Model,
    query: &Query,
    strategy: &Strategy,
    budget: &Budget,
) -> Result<Option<Solution<'a>>> {
    if strategy.winner != Player::Controller {
        return Ok(None);
    }
    let arena = Arena::new(
        model,
        &Group::whole(model, query),
        Some(Permits::new(strategy)),
        budget,
    )?;
    let mut graph = Graph::explore(arena, Scope::UpTo(usize::MAX), budget)?;
    graph.find_winning(budget)?;
    Ok(graph.won().then_some(Solution { graph, idle: None }))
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

    /// The discrete states that were built.
    pub fn states(&self) -> usize {
        self.graph.nodes.len() + self.idle.as_ref().map_or(0, |idle| idle.nodes.len())
    }

    /// A deterministic strategy of the winner that makes progress.
    pub fn strategy(&self, budget: &Budget) -> Result<Strategy> {
        let winner = if self.won() {
            Player::Controller
        } else {
            Player::Environment
        };
        let mut rules = self.graph.rules(winner, 1, budget)?;
        if let (Player::Environment, Some(idle)) = (winner, &self.idle) {
            // The controller may step into any loss of the smaller game.
            rules.extend(idle.rules(winner, idle.nodes.len(), budget)?);
        }
        Ok(Strategy { winner, rules })
    }
}
