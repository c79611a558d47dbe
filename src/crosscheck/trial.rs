//! One question put to one engine, and a test of the evidence that comes with the answer.

use std::time::{Duration, Instant};

use flextga_base::budget::Budget;

use crate::control::{Controller, Simulator};
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::error::{Error, ErrorKind, Result};
use crate::explain::Question;
use crate::explain::verdict;
use crate::plan::Plan;
use crate::plan::network::Network;
use crate::time::Time;

#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub question: Question,
    pub engine: Engine,
    pub answer: Result<bool>,
    /// Of the verdict alone.
    pub time: Duration,
    /// How many simulated runs the engine's controller passed, or why there is no controller.
    pub runs: Option<Result<usize>>,
    /// What is wrong with the controller, or with the play that is said to defeat the plan.
    pub flaw: Option<String>,
}

impl Trial {
    pub(super) fn run(
        plan: &Plan,
        question: Question,
        options: &Options,
        runs: usize,
        seed: u64,
    ) -> Trial {
        let (budget, began) = (options.budget(), Instant::now());
        let mut flaw = None;
        let answer = if question.is_dynamic() {
            decide::decide(&plan.network, options, Want::Verdict, &budget).map(|(_, outcome)| {
                if let Outcome::Lost(evidence) = &outcome
                    && let Some(play) = &evidence.schedule
                {
                    flaw = flaw_of_defeat(&plan.network, play).map(str::to_owned);
                }
                matches!(outcome, Outcome::Won(_))
            })
        } else {
            verdict::decide(plan, question.property, options, &budget)
                .map(|verdict| verdict.holds())
        };
        let mut trial = Trial {
            question,
            engine: options.engine,
            answer,
            time: began.elapsed(),
            runs: None,
            flaw,
        };
        if let Err(error) = &trial.answer
            && let Some(claim) = error.claim()
        {
            // A wrong verdict is a disagreement, even when its strategy has given it away.
            trial.runs = Some(Err(error.clone()));
            trial.answer = Ok(claim);
        } else if question.is_dynamic() && trial.holds() == Some(true) && runs > 0 {
            match simulate(plan, options, &budget, runs, seed) {
                Ok(None) => trial.runs = Some(Ok(runs)),
                Ok(flaw) => trial.flaw = flaw,
                Err(error) => trial.runs = Some(Err(error)),
            }
        }
        trial
    }

    pub fn holds(&self) -> Option<bool> {
        self.answer.as_ref().ok().copied()
    }

    /// Why the verdict or the controller is missing.
    pub fn obstacle(&self) -> Option<&Error> {
        match (&self.answer, &self.runs) {
            (Err(error), _) | (_, Some(Err(error))) => Some(error),
            _ => None,
        }
    }

    /// An obstacle that more time, more memory or a working checker would remove.
    pub fn failure(&self) -> Option<&Error> {
        self.obstacle()
            .filter(|error| error.is_out_of_budget() || error.kind() == ErrorKind::Checker)
    }
}

fn flaw_of_defeat(network: &Network, play: &[Time]) -> Option<&'static str> {
    if !network
        .assumptions
        .iter()
        .all(|assumption| assumption.holds(play))
    {
        Some("its defeating play breaks an assumption")
    } else if network
        .requirements
        .iter()
        .all(|requirement| requirement.holds(play))
    {
        Some("its defeating play meets every requirement")
    } else {
        None
    }
}

/// The controller's flaw, if it has one.
fn simulate(
    plan: &Plan,
    options: &Options,
    budget: &Budget,
    runs: usize,
    seed: u64,
) -> Result<Option<String>> {
    let (engine, Outcome::Won(Some(policy))) =
        decide::decide(&plan.network, options, Want::Policy, budget)?
    else {
        return Ok(Some("it says yes, and then finds no controller".to_owned()));
    };
    let controller = match Controller::new(plan, options.reaction, engine, policy) {
        Ok(controller) => controller,
        Err(error) => return Ok(Some(error.message().to_owned())),
    };
    for (done, run) in Simulator::new(plan, &controller)?
        .runs(seed)
        .take(runs)
        .enumerate()
    {
        if let Err(failure) = run {
            return Ok(Some(format!(
                "its controller fails in run {}: {}",
                done + 1,
                failure.causes.join("; ")
            )));
        }
        budget.check("simulating", done)?;
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ReadOptions;

    #[test]
    fn a_defeat_keeps_the_assumptions_and_breaks_a_requirement() {
        let tea = Plan::read("examples/networks/tea.stnu", &ReadOptions::default()).unwrap();
        let flaw = |times: [i32; 5]| flaw_of_defeat(&tea.network, &times.map(Time::from));
        assert_eq!(flaw([0, 0, 5, 7, 11]), None);
        assert!(
            flaw([0, 0, 6, 7, 11])
                .unwrap()
                .contains("breaks an assumption")
        );
        assert!(
            flaw([0, 0, 5, 6, 10])
                .unwrap()
                .contains("meets every requirement")
        );
    }
}
