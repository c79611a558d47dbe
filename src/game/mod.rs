//! The game engine, and the way back from any solver's strategy to tokens.

#[cfg(test)]
mod brute_force;
mod defeat;
mod policy;
#[cfg(test)]
mod tests;

pub(crate) use defeat::defeat;
pub(crate) use policy::policy;
