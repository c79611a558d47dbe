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
    let solution = solver::solve(&encoding.model, &encoding.query, budget)?;
    if solution.won() {
        let policy = (want == Want::Policy).then(|| game::policy(&encoding, &solution, budget));
        return Ok(Outcome::Won(policy.transpose()?));
    }
    // The verdict stands even if the budget ends before a play has been found.
    let play = solution
        .strategy(budget)
        .and_then(|counter| game::defeat(&encoding, &counter, budget));
    Ok(Outcome::Lost(play.ok()))
}
