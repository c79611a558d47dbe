//! A network of timed game automata in UPPAAL's full language, compiled, and its semantics.

mod active;
pub(crate) mod code;
mod flat;
mod formula;
mod live;
mod machine;
mod packing;
mod semantics;
mod types;

pub(crate) use code::{Expr, Operator};
pub(crate) use flat::Flattener;
pub(crate) use formula::{ClockBound, Condition, Formula};
pub(crate) use machine::Machine;
pub(crate) use semantics::{Move, Semantics, Timing, Visit};
pub(crate) use types::{Compound, Field, Parts, Range, Type};

use crate::model::{ClockId, EdgeId};

/// The most cells of a network, and again of the functions that run at once.
pub(crate) const MOST_CELLS: usize = 1 << 22;

/// An address, or the number of a clock, channel or location, as a cell holds it.
pub(crate) fn number(index: usize) -> i32 {
    i32::try_from(index).expect("the size of a network is limited")
}

/// The inverse of [`number`].
#[inline]
pub(crate) fn index(number: i32) -> usize {
    usize::try_from(number).expect("the compiler yields no negative address")
}

/// Templates are instantiated and selections are expanded. Local names are `Process.name`.
#[derive(Debug, Default)]
pub(crate) struct Network {
    pub cells: Vec<Cell>,
    /// The value of each cell at the start.
    pub initial: Vec<i32>,
    /// By address. Every cell belongs to one, except those that hold locations.
    pub variables: Vec<Variable>,
    /// The first entry is a placeholder for clock 0.
    pub clocks: Vec<String>,
    pub channels: Vec<Channel>,
    /// Of internal moves, and of the channels that have none of their own.
    pub default_priority: u32,
    pub functions: Vec<code::Function>,
    pub processes: Vec<Process>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub range: Range,
    pub role: Role,
    /// Whether code may reach it by an address that is computed as it runs. Only a variable that is
    /// a single number is marked.
    pub is_aliased: bool,
}

impl Cell {
    pub fn new(range: Range, role: Role) -> Cell {
        Cell {
            range,
            role,
            is_aliased: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Part of the discrete state.
    Variable,
    /// The location of a process.
    Location,
    /// Has its initial value again after each move.
    Scratch,
    Constant,
}

#[derive(Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub address: usize,
    pub of_type: Type,
    /// The clocks in it.
    pub clocks: std::ops::Range<ClockId>,
}

#[derive(Debug)]
pub(crate) struct Channel {
    pub urgent: bool,
    pub broadcast: bool,
    pub priority: Option<u32>,
}

#[derive(Debug)]
pub(crate) struct Process {
    pub name: String,
    /// The cell that holds its location.
    pub address: usize,
    pub priority: u32,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub(crate) struct Location {
    pub name: String,
    pub line: usize,
    pub urgent: bool,
    pub committed: bool,
    pub invariant: Formula,
    /// Those that leave it.
    pub edges: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Edge {
    pub source: usize,
    pub target: usize,
    pub controllable: bool,
    pub line: usize,
    pub guard: Formula,
    pub sync: Option<Sync>,
    pub update: Expr,
    /// Guard, synchronisation and update as a strategy prints them.
    pub labels: String,
}

#[derive(Debug)]
pub(crate) struct Sync {
    pub channel: Expr,
    pub sends: bool,
}

impl Network {
    pub fn edge(&self, id: EdgeId) -> &Edge {
        &self.processes[id.process].edges[id.edge]
    }

    /// `P.source->P.target`
    pub fn edge_name(&self, id: EdgeId) -> String {
        let (
            Process {
                name, locations, ..
            },
            edge,
        ) = (&self.processes[id.process], self.edge(id));
        let (source, target) = (&locations[edge.source].name, &locations[edge.target].name);
        format!("{name}.{source}->{name}.{target}")
    }

    pub fn variable_at(&self, address: usize) -> &Variable {
        &self.variables[self.variables.partition_point(|it| it.address <= address) - 1]
    }

    /// With its indexes and fields, as in `queue[2].id`.
    pub fn cell_name(&self, address: usize) -> String {
        let variable = self.variable_at(address);
        let mut name = variable.name.clone();
        (variable.of_type).cell(address - variable.address, Some(&mut name));
        name
    }

    /// The addresses of the cells with this role.
    pub fn addresses(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(move |&address| self.cells[address].role == role)
    }
}
