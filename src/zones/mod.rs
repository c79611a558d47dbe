//! Sets of clock valuations: convex zones and their unions.
//!
//! Clock 0 is the constant zero, and every clock is non-negative.

mod bound;
mod federation;
#[cfg(test)]
mod tests;
mod zone;

pub(crate) use bound::Bound;
pub(crate) use federation::Federation;
pub(crate) use zone::{Constraint, Zone};
