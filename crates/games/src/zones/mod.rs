//! Sets of clock valuations: convex zones as difference bound matrices (Dill, 1989), and their
//! unions, called federations.
//!
//! Clock 0 is the constant zero, and every clock is non-negative.

mod bound;
mod federation;
#[cfg(test)]
mod tests;
mod zone;

pub use bound::Bound;
pub use federation::Federation;
pub use zone::{Constraint, Update, Zone};
