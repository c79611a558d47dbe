//! Networks of timed game automata, their queries and their strategies. Nothing here knows of plans.

mod expr;
mod strategy;
mod text;
mod write;

pub use expr::{BinaryOp, ClockBound, Expr};
pub use strategy::{Difference, Player, Rules, Strategy, ZoneText};
pub use write::{try_write_xml, write_xml};

use flextga_base::error::{Error, Result};

/// An index into `Model::clocks`. Clock 0 is the constant zero.
pub type ClockId = usize;

/// Clock constants stay within this magnitude, so that sums of them cannot overflow.
pub const LARGEST_CONSTANT: i32 = 1 << 27;

/// Templates are already instantiated. Local names are qualified: `Process.name`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    /// The first entry is a placeholder for clock 0.
    pub clocks: Vec<String>,
    pub variables: Vec<Variable>,
    pub processes: Vec<Process>,
    /// Free text for a reader of the file.
    pub comment: String,
}

/// A bounded integer; a boolean is one in `0..=1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub min: i32,
    pub max: i32,
    pub initial: i32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Process {
    pub name: String,
    pub locations: Vec<Location>,
    pub initial: usize,
    pub edges: Vec<Edge>,
    pub comment: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Location {
    pub name: String,
    pub urgent: bool,
    /// Non-strict upper bounds on single clocks.
    pub invariant: Vec<ClockBound>,
    pub comment: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub controllable: bool,
    /// The part of the guard that has no clocks.
    pub condition: Expr,
    pub guard: Vec<ClockBound>,
    /// Clocks set to non-negative constants.
    pub resets: Vec<(ClockId, i32)>,
    /// Assignments to variables, made in order.
    pub updates: Vec<(usize, Expr)>,
    pub comment: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EdgeId {
    pub process: usize,
    pub edge: usize,
}

/// The discrete part of a state.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State {
    pub locations: Vec<u32>,
    pub values: Vec<i32>,
}

/// `control: A[ safe U goal ]`, or `W` when staying safe for ever also wins.
///
/// `A<> p` is `true U p`, and `A[] p` is `p W false`.
#[derive(Clone, Debug, PartialEq)]
pub struct Query {
    pub safe: Expr,
    pub goal: Expr,
    pub weak: bool,
}

impl State {
    /// The index of the location where a process is.
    pub fn location(&self, process: usize) -> usize {
        self.locations[process] as usize
    }
}

/// The index of a location, as a [`State`] holds it.
fn stored(location: usize) -> u32 {
    u32::try_from(location).expect("no automaton of 2^32 locations fits in memory")
}

impl Model {
    pub fn edge(&self, id: EdgeId) -> &Edge {
        &self.processes[id.process].edges[id.edge]
    }

    /// The discrete state after an edge.
    pub fn successor(&self, state: &State, id: EdgeId) -> Result<State> {
        let (edge, mut next) = (self.edge(id), state.clone());
        for (variable, value) in &edge.updates {
            let value = value.evaluate(&next)?;
            let Variable { name, min, max, .. } = &self.variables[*variable];
            if !(min..=max).contains(&&value) {
                return Err(Error::input(format!(
                    "`{name}` is assigned {value}, outside its range [{min},{max}]"
                )));
            }
            next.values[*variable] = value;
        }
        next.locations[id.process] = stored(edge.target);
        Ok(next)
    }

    pub fn initial_state(&self) -> State {
        State {
            locations: self
                .processes
                .iter()
                .map(|process| stored(process.initial))
                .collect(),
            values: self
                .variables
                .iter()
                .map(|variable| variable.initial)
                .collect(),
        }
    }
}
