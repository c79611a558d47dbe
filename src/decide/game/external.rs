//! The game, solved by UPPAAL. A win is believed only once verified, and a loss is put to the
//! native engine.

use std::path::Path;

use flextga_base::budget::Budget;
use flextga_base::files;
use flextga_games::model::{Player, Strategy};
use flextga_games::solver;
use flextga_games::uppaal::{self, Checker};

use crate::decide::game;
use crate::decide::game::encode::Encoding;
use crate::decide::native::{self, Dynamic};
use crate::decide::{Options, Outcome, UppaalFamily, Want};
use crate::error::{Error, Result};
use crate::plan::network::Network;

pub(crate) fn decide(
    network: &Network,
    options: &Options,
    want: Want,
    budget: &Budget,
) -> Result<Outcome> {
    let encode = || {
        Encoding::new(
            network,
            network.delay(options.reaction),
            options.reductions,
            budget,
        )
    };
    if let Some(path) = &options.saved_strategy {
        return judge_saved(&encode()?, path, want, budget);
    }
    let checker = Checker::find(
        options.uppaal.as_deref(),
        options.uppaal_family.map(UppaalFamily::bridged),
        options.keep.as_deref(),
    )?;
    let encoding = encode()?;
    let reply = checker.ask(&encoding.model, &encoding.query, budget)?;
    let fault = |what: &str| {
        let fault = checker.fault(&format!("answered \"satisfied\", but {what}\n{ADVICE}"));
        Error::from(fault.after_claim(true))
    };
    if !reply.satisfied && is_won_natively(network, options, budget) {
        let what = "answered \"NOT satisfied\", but the native engine finds a controller";
        let fault = checker.fault(&format!("{what}\n{ADVICE}"));
        return Err(fault.after_claim(false).into());
    }
    match reply.strategy {
        Some(strategy) => judge(&encoding, &strategy, want, budget)?
            .ok_or_else(|| fault(&format!("its strategy {NOT_WINNING}"))),
        None if !reply.satisfied => Ok(Outcome::lost_by(None)),
        None if want == Want::Policy => Err(fault("gave no strategy")),
        None if can_be_won(&encoding, budget)? => Ok(Outcome::Won(None)),
        None => Err(fault(
            "gave no strategy, and the embedded solver finds the game lost",
        )),
    }
}

/// Where the native engine cannot tell, or the budget ends first, the checker's word stands.
fn is_won_natively(network: &Network, options: &Options, budget: &Budget) -> bool {
    let verdict = native::dynamic(network, network.delay(options.reaction), budget);
    matches!(verdict, Ok(Dynamic::Won(_)))
}

fn can_be_won(encoding: &Encoding, budget: &Budget) -> Result<bool> {
    let solutions = solver::solve_apart(&encoding.model, &encoding.query, budget)?;
    Ok(solutions.iter().all(solver::Solution::won))
}

const NOT_WINNING: &str = "does not win the model: it is cut off, wrong or for another model";
const ADVICE: &str = "--keep DIR saves the files of the run; --engine game needs no UPPAAL.";

/// A file may be for another plan or reaction, so a loss in it is confirmed too.
fn judge_saved(encoding: &Encoding, path: &Path, want: Want, budget: &Budget) -> Result<Outcome> {
    let refusal = |cause: &str| {
        Error::checker(format!("{cause}\n{}", uppaal::SAVING_ADVICE))
            .in_file(&files::display_name(path))
    };
    let strategy = uppaal::saved_strategy(path, &encoding.model, budget)?;
    if strategy.winner == Player::Environment && can_be_won(encoding, budget)? {
        return Err(refusal(
            "this is a counter-strategy, but the plan's game can be won",
        ));
    }
    judge(encoding, &strategy, want, budget)?
        .ok_or_else(|| refusal(&format!("the strategy {NOT_WINNING}")))
}

/// `None` if a strategy of the controller does not win.
fn judge(
    encoding: &Encoding,
    strategy: &Strategy,
    want: Want,
    budget: &Budget,
) -> Result<Option<Outcome>> {
    if strategy.winner == Player::Environment {
        // It only explains the verdict, which stands even if no play is found.
        return Ok(Some(Outcome::lost_by(
            game::defeat(encoding, strategy, |_| true, budget).ok(),
        )));
    }
    let Some(solution) = solver::verify(&encoding.model, &encoding.query, strategy, budget)? else {
        return Ok(None);
    };
    let policy = (want == Want::Policy).then(|| game::policy(encoding, &[solution], budget));
    Ok(Some(Outcome::Won(policy.transpose()?)))
}
