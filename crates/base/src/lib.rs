//! What the flextga crates share, none of it about plans or games: errors that know their place,
//! budgets, and careful reading and writing of files. It promises no stable interface.

pub mod budget;
pub mod components;
pub mod error;
pub mod files;
pub mod limits;
pub mod lines;
#[cfg(feature = "testing")]
pub mod testing;
pub mod xml;
