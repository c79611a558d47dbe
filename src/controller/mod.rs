//! Execution strategies over tokens, whichever engine found them.

pub(crate) mod policy;
