//! Decides variants of a plan for an explanation, within a set number of tries.

use flextga_base::budget::Budget;

use super::Question;
use crate::decide::native::{self, Dynamic, Refutation};
use crate::decide::{self, Engine, Options, Outcome, Property, Want};
use crate::error::Result;
use crate::plan::network::Network;
use crate::time::Time;

pub(super) enum Ruling {
    Holds,
    /// The game gives no refutation.
    Fails(Option<Refutation>),
}

pub(super) struct Judge<'a> {
    pub question: Question,
    pub tries: usize,
    /// A play that the world wins on the network to be judged, which helps to find a refutation.
    pub defeat: Option<&'a [Time]>,
    pub budget: &'a Budget,
}

impl<'a> Judge<'a> {
    /// For variants of `network`.
    pub fn new(question: Question, network: &Network, budget: &'a Budget) -> Judge<'a> {
        Judge {
            question,
            tries: tries_for(network),
            defeat: None,
            budget,
        }
    }

    /// Whether there are tries enough to begin a search for something better.
    pub fn is_thorough(&self) -> bool {
        self.tries >= 30
    }

    /// `None` when the tries or the budget have run out.
    pub fn rule(&mut self, network: &Network) -> Option<Ruling> {
        self.tries = self.tries.checked_sub(1)?;
        self.decide(network).inspect_err(|_| self.tries = 0).ok()
    }

    pub fn holds(&mut self, network: &Network) -> Option<bool> {
        Some(matches!(self.rule(network)?, Ruling::Holds))
    }

    fn decide(&self, network: &Network) -> Result<Ruling> {
        let Question { property, reaction } = self.question;
        let (delay, budget) = (network.delay(reaction), self.budget);
        budget.check("explaining", 0)?;
        let refutation = match property {
            Property::Consistent => native::consistent(network, budget)?.err(),
            Property::Strong => native::strong(network, budget)?.err(),
            Property::Weak => native::weak(network, budget)?.err().map(|lost| lost.0),
            Property::Dynamic => match native::dynamic_near(network, delay, self.defeat, budget)? {
                Dynamic::Won(_) => None,
                Dynamic::Lost(refutation, _) => Some(refutation),
                Dynamic::Unknown => return self.by_game(network),
            },
        };
        Ok(refutation.map_or(Ruling::Holds, |found| Ruling::Fails(Some(found))))
    }

    pub fn by_game(&self, network: &Network) -> Result<Ruling> {
        let options = Options {
            engine: Engine::Game,
            reaction: self.question.reaction,
            ..Options::default()
        };
        let (_, outcome) = decide::decide(network, &options, Want::Verdict, self.budget)?;
        Ok(match outcome {
            Outcome::Won(_) => Ruling::Holds,
            Outcome::Lost(_) => Ruling::Fails(None),
        })
    }
}

/// How often a network may be decided for one part of an explanation. Small ones get a thorough
/// search, and large ones a fixed few tries, so that the work grows as the verdict's does.
pub(super) fn tries_for(network: &Network) -> usize {
    match network.events.len() + network.constraints().count() {
        ..=1000 => 400,
        1001..=2000 => 100,
        _ => 3,
    }
}
