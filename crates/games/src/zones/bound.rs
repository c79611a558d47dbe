//! Upper bounds on a difference of clocks.

use std::ops::Add;

use flextga_base::error::{Error, Result};

/// `< n`, `<= n` or no bound, ordered from tight to loose, and stored as `2n` or `2n + 1`.
///
/// A finite bound is stored within ±2^61, which is asserted in every build, so no sum wraps.
/// Callers stay clear of that assertion by keeping what they store within [`Bound::LARGEST`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bound(i64);

impl Bound {
    /// No bound.
    pub const NONE: Bound = Bound(i64::MAX);
    /// `<= 0`.
    pub const ZERO: Bound = Bound(1);
    /// The largest magnitude of a limit that may be stored: paths of 4,096 such bounds still fit.
    pub const LARGEST: i64 = 1 << 48;

    /// `< limit` when strict, else `<= limit`. The limit is a 32-bit constant, or a few of them added.
    pub fn new(limit: i64, strict: bool) -> Bound {
        assert!(limit.unsigned_abs() < 1 << 60, "a clock bound overflows");
        Bound(2 * limit + i64::from(!strict))
    }

    /// [`Bound::new`] for a limit of any size: undecided beyond [`Bound::LARGEST`].
    pub fn checked(limit: i64, strict: bool) -> Result<Bound> {
        if (-Bound::LARGEST..=Bound::LARGEST).contains(&limit) {
            return Ok(Bound::new(limit, strict));
        }
        Err(Error::undecided(format!(
            "a clock reaches {limit}, and the solver counts only up to {}",
            Bound::LARGEST
        )))
    }

    /// `<= limit`.
    pub fn at_most(limit: i64) -> Bound {
        Bound::new(limit, false)
    }

    /// The `n` of a finite bound.
    pub fn limit(self) -> i64 {
        self.0 >> 1
    }

    /// Whether it is `< n`.
    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    /// The bound on the opposite difference that holds exactly where this finite one fails.
    pub fn negated(self) -> Bound {
        debug_assert_ne!(self, Bound::NONE);
        Bound(1 - self.0)
    }

    /// Whether no difference is within this bound while its opposite is within `opposite`.
    #[inline]
    pub fn contradicts(self, opposite: Bound) -> bool {
        // Nothing finite is below the negation of `NONE`, and `NONE` is below no negation.
        self.0 <= 1_i64.wrapping_sub(opposite.0)
    }

    /// `<= n`.
    pub fn closed(self) -> Bound {
        Bound(self.0 | 1)
    }

    /// `< n`, or no bound if this is none.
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
        // Both are within ±2^61, so one test of the result replaces two of overflow.
        let sum = self.0.wrapping_add(other.0);
        let sum = sum.wrapping_sub((self.0 | other.0) & 1);
        assert!(sum.unsigned_abs() <= 1 << 61, "a clock bound overflows");
        Bound(sum)
    }
}
