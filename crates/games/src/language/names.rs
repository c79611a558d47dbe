//! What the names of a model stand for.

use flextga_base::error::Result;
use rustc_hash::FxHashMap;

use super::scope::Scope;
use super::terms::{assignments, term};
use super::tokens::Tokens;
use crate::model::{ClockId, Edge, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Clock,
    Bool,
    /// A plain `int`, which has 16 bits unless it is a constant.
    Int,
    Range(i32, i32),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Symbol {
    Constant(i32),
    Variable(usize, Kind),
    Clock(ClockId),
    Location(usize),
    Type(Kind),
}

pub(super) type Frame = FxHashMap<String, Symbol>;

#[derive(Debug, Default)]
pub struct Names {
    pub(super) globals: Frame,
    /// For each process, its locations and local declarations.
    pub(super) locals: Vec<Frame>,
    pub(super) processes: FxHashMap<String, usize>,
}

impl Names {
    /// A model keeps no named constants, so there are none here.
    pub fn of(model: &Model) -> Names {
        let mut names = Names::default();
        for (index, process) in model.processes.iter().enumerate() {
            let locations = process.locations.iter().enumerate();
            let symbols =
                locations.map(|(index, location)| (location.name.clone(), Symbol::Location(index)));
            names.locals.push(symbols.collect());
            names.processes.insert(process.name.clone(), index);
        }
        for (index, clock) in model.clocks.iter().enumerate().skip(1) {
            names.insert(clock, Symbol::Clock(index));
        }
        for (index, variable) in model.variables.iter().enumerate() {
            let kind = Kind::Range(variable.min, variable.max);
            names.insert(&variable.name, Symbol::Variable(index, kind));
        }
        names
    }

    fn insert(&mut self, qualified: &str, symbol: Symbol) {
        match self.local(qualified) {
            Some((process, name)) => self.locals[process].insert(name.to_owned(), symbol),
            None => self.globals.insert(qualified.to_owned(), symbol),
        };
    }

    fn local<'a>(&self, qualified: &'a str) -> Option<(usize, &'a str)> {
        let (process, name) = qualified.split_once('.')?;
        Some((*self.processes.get(process)?, name))
    }

    fn symbol(&self, qualified: &str) -> Option<Symbol> {
        match self.local(qualified) {
            Some((process, name)) => self.locals[process].get(name).copied(),
            None => self.globals.get(qualified).copied(),
        }
    }

    pub fn clock(&self, qualified: &str) -> Option<ClockId> {
        match self.symbol(qualified)? {
            Symbol::Clock(clock) => Some(clock),
            _ => None,
        }
    }

    pub fn variable(&self, qualified: &str) -> Option<usize> {
        match self.symbol(qualified)? {
            Symbol::Variable(variable, _) => Some(variable),
            _ => None,
        }
    }

    /// The process and the location of `Process.location`.
    pub fn location(&self, qualified: &str) -> Option<(usize, usize)> {
        let (process, name) = self.local(qualified)?;
        match self.locals[process].get(name)? {
            Symbol::Location(location) => Some((process, *location)),
            _ => None,
        }
    }

    /// A loop on the first location of `process` with this guard and update, where `1` is none.
    pub fn labelled_edge(&self, process: usize, guard: &str, update: &str) -> Result<Edge> {
        let (mut guard, mut update) = (Tokens::new(guard, 0)?, Tokens::new(update, 0)?);
        let condition = term(&mut guard)?;
        let assignments = if update.eat("1") {
            Vec::new()
        } else {
            assignments(&mut update)?
        };
        guard.expect_end()?;
        update.expect_end()?;
        Scope {
            names: self,
            locals: &self.locals[process],
        }
        .edge(Some(&condition), &assignments)
    }
}

/// The name of a process that `system` makes from a template with free parameters.
pub(super) fn process_name(template: &str, arguments: &[i32]) -> String {
    if arguments.is_empty() {
        return template.to_owned();
    }
    let arguments: Vec<String> = arguments.iter().map(i32::to_string).collect();
    format!("{template}({})", arguments.join(","))
}
