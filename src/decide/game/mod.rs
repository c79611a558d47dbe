//! The game engine, and the way back from any solver's strategy to tokens.

#[cfg(test)]
mod arbitrary;
#[cfg(test)]
pub(crate) mod brute_force;
mod defeat;
pub(super) mod embedded;
pub(crate) mod encode;
pub(super) mod external;
mod policy;
#[cfg(test)]
mod tests;

pub(crate) use defeat::defeat;
pub(crate) use policy::policy;
