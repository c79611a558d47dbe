//! The game engine: encode, solve with the embedded solver, and map the result back.

use flextga_base::budget::Budget;
use flextga_games::solver;

use crate::decide::game;
use crate::decide::game::encode::Encoding;
use crate::decide::{Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::plan::network::Network;

pub(crate) fn decide(
    network: &Network,
    options: &Options,
    want: Want,
    budget: &Budget,
) -> Result<Outcome> {
    let encoding = Encoding::new(
        network,
        network.delay(options.reaction),
        options.reductions,
        budget,
    )?;
    let (model, search) = (&encoding.model, options.reductions.search);
    let solutions = solver::solve_with(model, &encoding.query, search, budget)?;
    let Some(lost) = solutions.iter().find(|solution| !solution.won()) else {
        let policy = (want == Want::Policy).then(|| game::policy(&encoding, &solutions, budget));
        return Ok(Outcome::Won(policy.transpose()?));
    };
    // The verdict stands even if the budget ends before a play has been found.
    let play = lost
        .strategy(budget)
        .map_err(Error::from)
        .and_then(|counter| {
            game::defeat(&encoding, &counter, |process| lost.plays(process), budget)
        });
    Ok(Outcome::lost_by(play.ok()))
}
