//! The native engine's derivation of a "no", as the verifier takes it.

use flextga_base::budget::Budget;
use flextga_verifier::{Contradiction, Inference, Loss};

use super::statement::Unit;
use crate::decide::native::{self, Derivation};
use crate::error::{Error, Result};
use crate::plan::network::{Control, Network, Reaction};
use crate::time::Time;

/// `None` if the native engine does not find the network lost.
pub(crate) fn prove_loss(
    network: &Network,
    reaction: Reaction,
    unit: Unit,
    budget: &Budget,
) -> Result<Option<Loss>> {
    let delay = network.delay(reaction);
    let Some(Derivation { facts, end }) = native::derivation(network, delay, budget)? else {
        return Ok(None);
    };
    let timing = |times: &[Time]| {
        let events = network.events.iter().zip(times);
        let external = events.filter(|(event, _)| event.control == Control::External);
        let steps: Option<Vec<i128>> = external.map(|(_, &time)| unit.steps(time)).collect();
        steps.ok_or_else(|| Error::undecided("the world's timing is not in whole steps"))
    };
    let (timing, contradiction) = match end {
        native::Contradiction::Cycle(cycle) => {
            let (_, earliest) = network.observation(budget)?;
            let seen: Vec<Time> = earliest.into_iter().map(|time| time + delay).collect();
            (timing(&seen)?, Contradiction::Cycle(cycle))
        }
        native::Contradiction::Timing { fact, timing: when } => {
            (timing(&when)?, Contradiction::Timing(fact))
        }
        native::Contradiction::Foresight {
            deadline,
            wait,
            early,
            late,
        } => {
            let late = timing(&late)?;
            let foresight = Contradiction::Foresight {
                deadline,
                wait,
                late,
            };
            (timing(&early)?, foresight)
        }
    };
    let facts = facts.iter().map(|fact| match fact.rule {
        native::Inference::Required(..) => Inference::Required(fact.from, fact.to),
        native::Inference::Longest(event) => Inference::Longest(event),
        native::Inference::Shortest(premise) => Inference::Shortest(premise),
        native::Inference::Sum(first, second) => Inference::Sum(first, second),
    });
    Ok(Some(Loss {
        timing,
        facts: facts.collect(),
        contradiction,
    }))
}
