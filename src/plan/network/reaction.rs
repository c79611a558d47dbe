//! How soon the controller may act on what it sees.

use std::fmt;
use std::str::FromStr;

use super::{EventId, Network};
use crate::error::Error;
use crate::time::{Rounding, Time};

/// Which events a decision at time `t` may depend on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reaction {
    /// Events before `t`.
    #[default]
    Strict,
    /// Events up to and including `t`.
    Instant,
    /// Events up to `t` minus this positive duration.
    Delay(Time),
}

/// A duration with more than 20 decimal places is rounded up, against the controller.
impl FromStr for Reaction {
    type Err = Error;

    fn from_str(text: &str) -> Result<Reaction, Error> {
        match (
            text.to_ascii_lowercase().as_str(),
            Time::rounded(text, Rounding::Up),
        ) {
            ("strict", _) => Ok(Reaction::Strict),
            ("instant", _) | (_, Ok(Time::ZERO)) => Ok(Reaction::Instant),
            (_, Ok(delay)) if delay > Time::ZERO => Ok(Reaction::Delay(delay)),
            _ => Err(Error::input(
                "a reaction is `strict`, `instant` or a positive duration",
            )),
        }
    }
}

impl fmt::Display for Reaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Reaction::Strict => f.write_str("strict"),
            Reaction::Instant => f.write_str("instant"),
            Reaction::Delay(delay) => delay.fmt(f),
        }
    }
}

impl Network {
    /// How late uncontrollable events are seen. Strict reaction is a delay of one step of the
    /// bounds' resolution; docs/soundness/encoding.md shows that no shorter delay wins more plans.
    pub fn delay(&self, reaction: Reaction) -> Time {
        match reaction {
            Reaction::Strict => self.resolution(),
            Reaction::Instant => Time::ZERO,
            Reaction::Delay(delay) => delay.max(Time::ZERO),
        }
    }

    /// How long after an event the controller knows of it.
    pub fn lag(&self, event: EventId, delay: Time) -> Time {
        if self.events[event].is_uncontrollable() {
            delay
        } else {
            Time::ZERO
        }
    }

    /// The same network with each uncontrollable event replaced by the moment it is seen. It is
    /// controllable with instant reaction exactly when this one is with that delay.
    pub fn seen_late(&self, delay: Time) -> Network {
        let mut seen = self.clone();
        for constraint in seen.assumptions.iter_mut().chain(&mut seen.requirements) {
            let shift = self.lag(constraint.to, delay) - self.lag(constraint.from, delay);
            constraint.min = constraint.min.map(|min| min + shift);
            constraint.max = constraint.max.map(|max| max + shift);
        }
        seen
    }
}
