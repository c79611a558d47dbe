//! Answers a query with the solver that suits it.

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use crate::language::ModelFile;
use crate::model::{Model, Query};
use crate::search::{self, Kind, Property, Tuning};
use crate::solver::{self, Solution};
use crate::stack::on_large_stack;
use crate::transcript::strategy_text;

/// A verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// For a game, whether the controller wins.
    pub satisfied: bool,
    /// The discrete states that were built.
    pub states: usize,
    /// Of the winner of a game, in the words of `verifytga`, if it was asked for.
    pub strategy: Option<String>,
}

impl ModelFile {
    /// Decides a property that was read for this model.
    ///
    /// An error of kind `Input` is a fault of the model on an edge that can be taken, and has the
    /// line of that edge.
    pub fn answer(
        &self,
        property: &Property,
        with_strategy: bool,
        budget: &Budget,
    ) -> Result<Answer> {
        match self.flat_game(property) {
            Some((model, query)) => solve_flat(&model, &query, with_strategy, budget),
            None => on_large_stack(|| {
                let tuning = Tuning::default();
                search::decide(&self.network, property, with_strategy, tuning, budget)
            }),
        }
    }

    /// The game, if it is of the kind that plans give, for which [`solver`] is much the faster.
    pub fn flat_game(&self, property: &Property) -> Option<(Model, Query)> {
        let is_reachability = property.kind == Kind::Until && property.safe.fixed() == Some(true);
        is_reachability.then(|| self.network.flat_game(&property.goal))?
    }
}

fn solve_flat(
    model: &Model,
    query: &Query,
    with_strategy: bool,
    budget: &Budget,
) -> Result<Answer> {
    // A printed strategy speaks of all processes at once.
    let (solutions, strategy) = if with_strategy {
        let solution = solver::solve(model, query, budget)?;
        let strategy = strategy_text(model, &solution.strategy(budget)?);
        (vec![solution], Some(strategy))
    } else {
        (solver::solve_apart(model, query, budget)?, None)
    };
    Ok(Answer {
        satisfied: solutions.iter().all(Solution::won),
        states: solutions.iter().map(Solution::states).sum(),
        strategy,
    })
}
