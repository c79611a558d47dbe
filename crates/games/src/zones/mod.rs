//! Sets of clock valuations: convex zones and their unions.
//!
//! Clock 0 is the constant zero, and every clock is non-negative.

mod bound;
mod federation;
#[cfg(test)]
mod tests;
mod zone;

pub use bound::Bound;
pub use federation::Federation;
pub use zone::{Constraint, Zone};
