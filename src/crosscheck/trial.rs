//! One question put to one engine, and a test of the evidence that comes with the answer.

use std::time::{Duration, Instant};

use flextga_base::budget::Budget;

use crate::control::{Certificate, Controller, Simulator};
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
    /// For a dynamic verdict, that the verifier has accepted a proof of it, or why it has not.
    pub proof: Option<Result<()>>,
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
            proof: None,
            flaw,
        };
        if let Err(error) = &trial.answer
            && let Some(claim) = error.claim()
        {
            // A wrong verdict is a disagreement, even when its strategy has given it away.
            trial.runs = Some(Err(error.clone()));
            trial.answer = Ok(claim);
        } else if question.is_dynamic() && trial.holds() == Some(false) {
            let certificate = Certificate::of_loss(plan, options.reaction, options.engine, &budget);
            trial.proof = Some(certificate.map(drop));
        } else if question.is_dynamic() && trial.holds() == Some(true) {
            match trial.test_controller(plan, options, &budget, runs, seed) {
                Ok(flaw) => trial.flaw = flaw,
                Err(error) if runs > 0 => trial.runs = Some(Err(error)),
                Err(error) => trial.proof = Some(Err(error)),
            }
        }
        trial
    }

    /// Simulates the engine's controller and then verifies it. Gives its flaw, if it has one.
    fn test_controller(
        &mut self,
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
        let controller = match Controller::within(plan, options.reaction, engine, policy, budget) {
            Ok(controller) => controller,
            Err(error) if error.is_out_of_budget() => return Err(error),
            Err(error) => return Ok(Some(error.message().to_owned())),
        };
        let simulator = Simulator::new(plan, &controller)?;
        for (done, run) in simulator.runs(seed).take(runs).enumerate() {
            if let Err(failure) = run {
                let (run, causes) = (done + 1, failure.causes.join("; "));
                return Ok(Some(format!("its controller fails in run {run}: {causes}")));
            }
            budget.check("simulating", done)?;
        }
        self.runs = (runs > 0).then_some(Ok(runs));
        let examined = controller.examine(plan, budget);
        if let Ok(Err(run)) = examined {
            let causes = run.causes.join("; ");
            return Ok(Some(format!("its controller fails verification: {causes}")));
        }
        self.proof = Some(examined.map(drop));
        Ok(None)
    }

    pub fn is_certified(&self) -> bool {
        matches!(self.proof, Some(Ok(())))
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
