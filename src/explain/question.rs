//! A property with its reaction, and the order in which such questions imply each other.

use std::fmt;

use crate::decide::{Property, native};
use crate::error::Result;
use crate::plan::network::{Network, Reaction};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Question {
    pub property: Property,
    pub reaction: Reaction,
}

impl Question {
    pub fn dynamic(reaction: Reaction) -> Question {
        Question {
            property: Property::Dynamic,
            reaction,
        }
    }

    /// With the default reaction, which matters only to dynamic controllability.
    pub fn of(property: Property) -> Question {
        Question {
            property,
            reaction: Reaction::default(),
        }
    }

    pub fn is_dynamic(self) -> bool {
        self.property == Property::Dynamic
    }

    /// The least change of a bound that can matter.
    pub fn step(self, network: &Network) -> Time {
        let delay = network.delay(self.reaction);
        network.resolution().min(delay.resolution())
    }

    /// A time that no bound of the network need move by, unless it must go altogether.
    pub fn far(self, network: &Network) -> Result<Time> {
        let delay = network.delay(self.reaction).atoms();
        let delays = delay.checked_mul(2 * network.events.len() as i128);
        let largest = Time::LARGEST + Time::LARGEST;
        let delays = delays.map_or(largest, Time::from_atoms).min(largest);
        Ok(native::far(network)? + delays)
    }

    /// Every property from the weakest up, with these reactions beside `instant` and `strict`.
    pub fn chain(reactions: impl IntoIterator<Item = Reaction>) -> Vec<Question> {
        let mut chain = [Property::Consistent, Property::Weak, Property::Strong]
            .map(Question::of)
            .to_vec();
        chain.extend(
            [Reaction::Instant, Reaction::Strict]
                .into_iter()
                .chain(reactions)
                .map(Question::dynamic),
        );
        chain.sort_by_key(|question| question.strength());
        chain.dedup();
        chain
    }

    /// A "yes" implies a "yes" to every question of less strength.
    pub fn strength(self) -> (u8, Time) {
        match (self.property, self.reaction) {
            (Property::Consistent, _) => (0, Time::ZERO),
            (Property::Weak, _) => (1, Time::ZERO),
            (Property::Dynamic, Reaction::Instant) => (2, Time::ZERO),
            (Property::Dynamic, Reaction::Strict) => (3, Time::ZERO),
            (Property::Dynamic, Reaction::Delay(delay)) => (3, delay),
            (Property::Strong, _) => (4, Time::ZERO),
        }
    }
}

impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.property {
            Property::Dynamic => f.pad(&format!("dynamic ({})", self.reaction)),
            property => property.fmt(f),
        }
    }
}
