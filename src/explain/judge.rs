//! Decides variants of a plan, within a set number of tries.

use flextga_base::budget::Budget;

use super::Question;
use crate::decide::native::{self, Refutation};
use crate::decide::{self, Options, Outcome, Property, Want};
use crate::error::{Error, Result};
use crate::plan::network::Network;

pub(super) enum Ruling {
    Holds,
    /// The game gives no refutation.
    Fails(Option<Refutation>),
}

/// Uses the built-in engines, whichever engine gave the verdict.
pub(super) struct Judge<'a> {
    pub question: Question,
    pub tries: usize,
    pub budget: &'a Budget,
}

impl<'a> Judge<'a> {
    /// For one part of an explanation of `network`.
    pub fn new(question: Question, network: &Network, budget: &'a Budget) -> Judge<'a> {
        Judge {
            tries: tries_for(network),
            ..Judge::tireless(question, budget)
        }
    }

    /// Stops only when the budget does.
    pub fn tireless(question: Question, budget: &'a Budget) -> Judge<'a> {
        Judge {
            question,
            tries: usize::MAX,
            budget,
        }
    }

    /// Whether there are tries enough to begin a search for something better.
    pub fn is_thorough(&self) -> bool {
        self.tries >= 30
    }

    pub fn rule(&mut self, network: &Network) -> Result<Ruling> {
        let spent = || Error::undecided("no tries are left");
        self.tries = self.tries.checked_sub(1).ok_or_else(spent)?;
        let (Question { property, reaction }, budget) = (self.question, self.budget);
        budget.check("trying other bounds", 0)?;
        let refutation = match property {
            Property::Consistent => native::consistent(network, budget)?.err(),
            Property::Strong => native::strong(network, budget)?.err(),
            Property::Weak => native::weak(network, budget)?.err().map(|lost| lost.0),
            Property::Dynamic => {
                let options = Options {
                    reaction,
                    ..Options::default()
                };
                return Ok(
                    match decide::decide(network, &options, Want::Verdict, budget)?.1 {
                        Outcome::Won(_) => Ruling::Holds,
                        Outcome::Lost(evidence) => Ruling::Fails(evidence.refutation),
                    },
                );
            }
        };
        Ok(refutation.map_or(Ruling::Holds, |found| Ruling::Fails(Some(found))))
    }

    pub fn holds(&mut self, network: &Network) -> Result<bool> {
        Ok(matches!(self.rule(network)?, Ruling::Holds))
    }
}

/// What one decision of the network costs, roughly.
pub(super) fn size(network: &Network) -> usize {
    network.events.len() + network.assumptions.len() + network.requirements.len()
}

/// How often a network may be decided for one part of an explanation. Small ones get a thorough
/// search, and large ones a fixed few tries, so that the work grows as the verdict's does.
pub(super) fn tries_for(network: &Network) -> usize {
    match size(network) {
        ..=1000 => 400,
        1001..=2000 => 100,
        _ => 3,
    }
}
