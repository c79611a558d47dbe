//! The names of a flat model, for reading a strategy that was printed for it.

use std::cell::RefCell;

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use rustc_hash::FxHashMap;

use super::compile::{Compiler, Symbols};
use super::terms::{sequence, term};
use super::tokens::{Reading, Tokens};
use crate::model::{ClockId, Edge, Model};
use crate::network::{Flattener, Network};
use crate::stack::on_large_stack;

const SHORT_LABEL: usize = 128;

/// Local names are qualified: `Process.name`.
pub(crate) struct Names<'a> {
    model: &'a Model,
    budget: &'a Budget,
    clocks: FxHashMap<&'a str, ClockId>,
    variables: FxHashMap<&'a str, usize>,
    locations: FxHashMap<(&'a str, &'a str), (usize, usize)>,
    declared: RefCell<(Network, Symbols)>,
}

impl<'a> Names<'a> {
    /// A model keeps no named constants, so there are none here.
    pub fn of(model: &'a Model, budget: &'a Budget) -> Result<Names<'a>> {
        let (mut network, mut symbols, reading) =
            (Network::default(), Symbols::default(), Reading::new(budget));
        Compiler::new(&mut network, &mut symbols, &reading).declare_flat(model)?;
        let mut locations = FxHashMap::default();
        for (index, process) in model.processes.iter().enumerate() {
            for (number, location) in process.locations.iter().enumerate() {
                locations.insert((&*process.name, &*location.name), (index, number));
            }
        }
        Ok(Names {
            model,
            budget,
            clocks: model
                .clocks
                .iter()
                .map(|name| &**name)
                .zip(0..)
                .skip(1)
                .collect(),
            variables: model
                .variables
                .iter()
                .map(|it| &*it.name)
                .zip(0..)
                .collect(),
            locations,
            declared: RefCell::new((network, symbols)),
        })
    }

    pub fn clock(&self, name: &str) -> Option<ClockId> {
        self.clocks.get(name).copied()
    }

    pub fn variable(&self, name: &str) -> Option<usize> {
        self.variables.get(name).copied()
    }

    /// The process and the location of `Process.location`.
    pub fn location(&self, name: &str) -> Option<(usize, usize)> {
        self.locations.get(&name.split_once('.')?).copied()
    }

    /// A loop on the first location of `process` with this guard and update, if they can be read.
    pub fn labelled_edge(&self, process: usize, guard: &str, update: &str) -> Option<Edge> {
        let (network, symbols) = &mut *self.declared.borrow_mut();
        let (name, budget) = (&self.model.processes[process].name, self.budget);
        let mut compile = || {
            let reading = Reading::new(budget);
            Compiler::new(network, symbols, &reading).within(name, |compiler| {
                let mut guard = Tokens::new(guard, 0, &reading)?;
                let mut update = Tokens::new(update, 0, &reading)?;
                let labels = (term(&mut guard)?, sequence(&mut update)?);
                guard.expect_end()?;
                update.expect_end()?;
                Ok((compiler.formula(&labels.0)?, compiler.effect(&labels.1)?))
            })
        };
        // A strategy has many labels, and a short one cannot be deep.
        let compiled = match guard.len().max(update.len()) {
            ..=SHORT_LABEL => compile(),
            _ => on_large_stack(compile),
        };
        let (guard, update) = compiled.ok()?;
        Flattener::new(network, &Some).labels(&guard, &update)
    }
}
