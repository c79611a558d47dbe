//! Strategies over a model's states, from the embedded solver or from UPPAAL.

use super::{ClockId, EdgeId, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    Controller,
    Environment,
}

/// What the winner does. It is the environment's exactly when the query is not satisfied.
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub winner: Player,
    /// A state may be listed more than once; its rules add up.
    pub rules: Vec<Rules>,
}

/// Where the winner may wait in a state, and where it may take each of its edges.
#[derive(Clone, Debug, PartialEq)]
pub struct Rules {
    pub state: State,
    pub wait: Vec<ZoneText>,
    pub moves: Vec<(EdgeId, Vec<ZoneText>)>,
}

/// A conjunction, which is true when empty.
pub type ZoneText = Vec<Difference>;

/// `left - right <= limit`, or `<` when strict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Difference {
    pub left: ClockId,
    pub right: ClockId,
    /// Not a constant of the model, but a sum of any number of them.
    pub limit: i64,
    pub strict: bool,
}
