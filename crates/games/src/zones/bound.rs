//! Upper bounds on a difference of clocks.

use std::ops::Add;

/// `< n`, `<= n` or no bound, ordered from tight to loose.
///
/// Stored as `2n` or `2n + 1`. Every finite bound is a sum of 32-bit constants, at most one for
/// each step of a search, so it stays far from the limits of 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(i64);

impl Bound {
    pub const NONE: Bound = Bound(i64::MAX);
    pub const ZERO: Bound = Bound(1);

    pub fn new(limit: i64, strict: bool) -> Bound {
        Bound(2 * limit + i64::from(!strict))
    }

    pub fn at_most(limit: i64) -> Bound {
        Bound::new(limit, false)
    }

    pub fn limit(self) -> i64 {
        self.0 >> 1
    }

    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound on the opposite difference that holds exactly where this finite one fails.
    pub fn negated(self) -> Bound {
        Bound(1 - self.0)
    }

    pub fn closed(self) -> Bound {
        Bound(self.0 | 1)
    }

    pub fn opened(self) -> Bound {
        if self == Bound::NONE {
            self
        } else {
            Bound(self.0 & !1)
        }
    }
}

impl Add for Bound {
    type Output = Bound;

    #[inline]
    fn add(self, other: Bound) -> Bound {
        if self == Bound::NONE || other == Bound::NONE {
            return Bound::NONE;
        }
        Bound(self.0 + other.0 - ((self.0 | other.0) & 1))
    }
}
