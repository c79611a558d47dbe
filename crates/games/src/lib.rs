//! Timed games: zones, networks of automata, UPPAAL's languages, a solver, and a bridge to UPPAAL
//! itself. Nothing here knows of plans.

pub mod language;
pub mod model;
pub mod solver;
pub mod transcript;
pub mod uppaal;
pub mod zones;
