//! The game engine: encode, solve with the embedded solver, and map the result back.

use super::{Options, Outcome, Want};
use crate::budget::Budget;
use crate::encode::Encoding;
use crate::error::Result;
use crate::network::Network;
use crate::{game, solver};

pub(super) fn decide(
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
    let solutions = solver::solve_apart(&encoding.model, &encoding.query, budget)?;
    let Some(lost) = solutions.iter().find(|solution| !solution.won()) else {
        let policy = (want == Want::Policy).then(|| game::policy(&encoding, &solutions, budget));
        return Ok(Outcome::Won(policy.transpose()?));
    };
    // The verdict stands even if the budget ends before a play has been found.
    let play = lost.strategy(budget).and_then(|counter| {
        game::defeat(&encoding, &counter, |process| lost.plays(process), budget)
    });
    Ok(Outcome::lost_by(play.ok()))
}
