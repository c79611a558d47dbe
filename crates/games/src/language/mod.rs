//! Reads UPPAAL's models, in XML or XTA, and its queries.
//!
//! Text becomes tokens, then a syntax tree, then a compiled network. What is not a timed game is
//! refused by name, with its line.

mod compile;
mod declarations;
mod element;
mod names;
mod old_syntax;
mod query;
mod statements;
mod syntax;
mod terms;
#[cfg(test)]
mod tests;
mod tokens;
mod xml;
mod xta;

pub(crate) use names::Names;

use std::path::PathBuf;

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use crate::network::Network;
use crate::search::Property;
use crate::stack::on_large_stack;
use compile::{Compiler, Symbols};
use element::Element;
use tokens::{Reading, Tokens};

/// A model, with what its queries may refer to.
#[derive(Debug)]
pub struct ModelFile {
    pub(crate) network: Network,
    symbols: Symbols,
    /// Read only on demand, since a query file replaces them.
    formulas: Vec<(String, usize)>,
    warnings: Vec<Warning>,
}

/// Text that is read one way here, and may have been meant another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// From 1.
    pub line: usize,
    /// What was chosen, and how to settle it.
    pub message: String,
}

/// One query of a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct ListedQuery {
    /// From 1.
    pub line: usize,
    /// What it asks, or why it cannot be answered. That does not affect the other queries.
    pub request: Result<Request>,
    /// About its text.
    pub warnings: Vec<Warning>,
}

/// What a query asks for.
#[derive(Debug)]
pub enum Request {
    /// A verdict.
    Decide {
        /// For [`ModelFile::answer`].
        property: Property,
        /// From `strategy name = control: ...`.
        name: Option<String>,
    },
    /// `saveStrategy("path", name)`
    Save {
        /// As written.
        path: PathBuf,
        /// Of an earlier query.
        name: String,
    },
}

impl ModelFile {
    /// Tells the two formats apart by content.
    pub fn parse(text: &str, budget: &Budget) -> Result<ModelFile> {
        on_large_stack(|| ModelFile::read(text, budget))
    }

    fn read(text: &str, budget: &Budget) -> Result<ModelFile> {
        let (mut network, mut symbols) = (Network::default(), Symbols::default());
        let reading = Reading::new(budget);
        let mut compiler = Compiler::new(&mut network, &mut symbols, &reading);
        let root;
        let document = if text.trim_start().starts_with('<') {
            root = Element::root(text, &reading)?;
            xml::parse(&root, &reading)?
        } else {
            xta::parse(text, &reading)?
        };
        compiler.document(&document)?;
        Ok(ModelFile {
            network,
            symbols,
            formulas: document.formulas,
            warnings: reading.take_warnings(),
        })
    }

    /// About the model's text.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// How many clocks the model has.
    pub fn clocks(&self) -> usize {
        self.network.clocks.len() - 1
    }

    /// Reads a query file, which has a query on each line.
    pub fn queries(&mut self, text: &str, budget: &Budget) -> Result<Vec<ListedQuery>> {
        on_large_stack(|| {
            let reading = Reading::new(budget);
            let tokens = Tokens::new(text, 1, &reading)?;
            let lines = tokens.lines();
            lines.map(|tokens| self.query(tokens, &reading)).collect()
        })
    }

    /// Reads the queries inside the model.
    pub fn embedded_queries(&mut self, budget: &Budget) -> Result<Vec<ListedQuery>> {
        on_large_stack(|| {
            let (reading, mut queries) = (Reading::new(budget), Vec::new());
            for (text, line) in &self.formulas.clone() {
                match Tokens::new(text, *line, &reading) {
                    Ok(tokens) if tokens.at_end() => {}
                    Ok(tokens) => queries.push(self.query(tokens, &reading)?),
                    Err(error) => queries.push(listed(*line, Err(error), &reading)?),
                }
            }
            Ok(queries)
        })
    }

    fn query(&mut self, mut tokens: Tokens, reading: &Reading) -> Result<ListedQuery> {
        let mut compiler = Compiler::new(&mut self.network, &mut self.symbols, reading).for_query();
        listed(
            tokens.line(),
            query::parse(&mut tokens, &mut compiler),
            reading,
        )
    }
}

fn listed(line: usize, request: Result<Request>, reading: &Reading) -> Result<ListedQuery> {
    match request {
        Err(error) if error.is_out_of_budget() => Err(error),
        request => Ok(ListedQuery {
            line,
            request,
            warnings: reading.take_warnings(),
        }),
    }
}
