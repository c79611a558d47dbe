//! Bounds on the difference of two times.

use serde::{Deserialize, Serialize};

use crate::{Result, require};

/// The origin, or the end of a token, by its position in [`Plan::roles`](crate::Plan::roles).
pub type Event = usize;

/// Time 0. No event precedes it.
pub const ORIGIN: Event = 0;

/// The greatest magnitude of any number in a plan, a policy or a proof. It leaves room to add
/// 2^15 of them; longer sums are checked as they are made.
pub const LARGEST: i128 = 1 << 110;

/// `to - from <= max`, or `< max` when strict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "Written", into = "Written")]
pub struct Bound {
    /// The time that is subtracted.
    pub from: Event,
    /// The time that it is subtracted from.
    pub to: Event,
    /// In steps.
    pub max: i128,
    /// Whether the difference must stay below `max`.
    pub strict: bool,
}

/// `[from, to, max]`, with a fourth entry `true` when strict.
#[derive(Serialize, Deserialize)]
struct Written(
    Event,
    Event,
    i128,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")] bool,
);

impl From<Written> for Bound {
    fn from(Written(from, to, max, strict): Written) -> Bound {
        Bound::new(from, to, max).strict_if(strict)
    }
}

impl From<Bound> for Written {
    fn from(bound: Bound) -> Written {
        Written(bound.from, bound.to, bound.max, bound.strict)
    }
}

impl Bound {
    /// `to - from <= max`.
    pub fn new(from: Event, to: Event, max: i128) -> Bound {
        Bound {
            from,
            to,
            max,
            strict: false,
        }
    }

    /// The same bound, made strict if `strict` is set.
    pub fn strict_if(self, strict: bool) -> Bound {
        Bound {
            strict: self.strict || strict,
            ..self
        }
    }

    /// Holds exactly when this bound does not.
    pub fn negated(self) -> Bound {
        Bound::new(self.to, self.from, -self.max).strict_if(!self.strict)
    }

    pub(crate) fn limit(self) -> Limit {
        Limit(2 * self.max + i128::from(!self.strict))
    }

    /// Every bound from outside passes this before any arithmetic.
    pub(crate) fn checked(self, events: usize) -> Result<Bound> {
        require(self.from.max(self.to) < events, "there is no such event")?;
        in_range(self.max).map(|_| self)
    }
}

pub(crate) fn in_range(number: i128) -> Result<i128> {
    let fits = (-LARGEST..=LARGEST).contains(&number);
    require(fits, "a number is too large").map(|()| number)
}

/// `< c` as `2c` and `<= c` as `2c + 1`, so that the tighter limit is the smaller (Bengtsson and
/// Yi, *Timed Automata: Semantics, Algorithms and Tools*, 2004).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Limit(i128);

impl Limit {
    /// `<= 0`. A cycle whose limits add up to less cannot be satisfied.
    pub const ZERO: Limit = Limit(1);
    /// No limit.
    pub const NONE: Limit = Limit(i128::MAX);

    /// A sum that does not fit is no limit, which claims nothing.
    pub fn plus(self, other: Limit) -> Limit {
        if self == Limit::NONE || other == Limit::NONE {
            return Limit::NONE;
        }
        let sum = self.0.checked_add(other.0);
        sum.and_then(|sum| sum.checked_sub((self.0 | other.0) & 1))
            .map_or(Limit::NONE, Limit)
    }

    pub fn between(self, from: Event, to: Event) -> Option<Bound> {
        let bound = Bound::new(from, to, self.0 >> 1).strict_if(self.0 & 1 == 0);
        (self != Limit::NONE).then_some(bound)
    }
}
