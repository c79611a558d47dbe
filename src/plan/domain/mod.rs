//! Planning domains and problems, and the two languages that they are written in.

mod ddl;
mod model;
mod parameters;
mod restore;
mod rule;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use model::{Instance, Model, Problem, Value, Variable};
pub(crate) use parameters::Argument;
pub(crate) use restore::Restored;
pub(crate) use rule::{Atom, AtomTarget, Role, Rule, Statement, TokenVariable};

use std::path::Path;
use std::sync::Arc;

use flextga_base::budget::Budget;
use flextga_base::files::{self, Decoded};

use crate::error::Result;
use crate::limits;
use crate::plan::ReadOptions;
use crate::plan::warning::Warning;
use model::Reading;

/// A planning domain: state variables and synchronisation rules, with or without a problem.
///
/// It is read from the domain language or from PLATINUm's DDL, whichever the text is in.
/// Clones are cheap.
#[derive(Clone, Debug)]
pub struct Domain {
    pub(crate) model: Arc<Model>,
    pub(crate) problem: Option<Arc<Problem>>,
    warnings: Arc<[Warning]>,
}

impl Domain {
    /// Reads a domain, and the problem that may follow it in the file; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Domain> {
        Domain::read_with(path, &ReadOptions::default())
    }

    /// As [`read`](Domain::read), within the time and memory that the options allow.
    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Domain> {
        let (path, budget) = (path.as_ref(), options.budget());
        Domain::from_decoded(
            &files::display_name(path),
            files::read_decoded(path)?,
            &budget,
        )
    }

    /// Reads a domain from text. `name` stands for it in messages.
    pub fn parse(name: &str, text: &str) -> Result<Domain> {
        Domain::from_decoded(name, Decoded::of_text(text), &Budget::unlimited())
    }

    /// This domain with the problem in a file, written in the problem language or in PDL.
    pub fn read_problem(&self, path: impl AsRef<Path>) -> Result<Domain> {
        self.read_problem_with(path, &ReadOptions::default())
    }

    /// As [`read_problem`](Domain::read_problem), within the time and memory that the options allow.
    pub fn read_problem_with(
        &self,
        path: impl AsRef<Path>,
        options: &ReadOptions,
    ) -> Result<Domain> {
        let (path, budget) = (path.as_ref(), options.budget());
        self.with_problem(
            &files::display_name(path),
            files::read_decoded(path)?,
            &budget,
        )
    }

    /// This domain with the problem in a text. `name` stands for it in messages.
    pub fn parse_problem(&self, name: &str, text: &str) -> Result<Domain> {
        self.with_problem(name, Decoded::of_text(text), &Budget::unlimited())
    }

    /// Where the domain, and then its problem, may not say what their author meant.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn from_decoded(name: &str, decoded: Decoded, budget: &Budget) -> Result<Domain> {
        let ((model, problem), warnings) = read(name, decoded, budget, |text, reading| {
            if ddl::recognises(text) {
                ddl::domain(name, text, reading)
            } else {
                text::domain(name, text, reading)
            }
        })?;
        Ok(Domain {
            model: Arc::new(model),
            problem: problem.map(Arc::new),
            warnings: warnings.into(),
        })
    }

    fn with_problem(&self, name: &str, decoded: Decoded, budget: &Budget) -> Result<Domain> {
        let (problem, warnings) = read(name, decoded, budget, |text, reading| {
            if ddl::recognises(text) {
                ddl::problem(name, text, &self.model, reading)
            } else {
                text::problem(name, text, &self.model, reading)
            }
        })?;
        Ok(Domain {
            model: Arc::clone(&self.model),
            problem: Some(Arc::new(problem)),
            warnings: self.warnings.iter().cloned().chain(warnings).collect(),
        })
    }
}

/// Runs a parser, and gives its errors and warnings their file.
fn read<T>(
    name: &str,
    decoded: Decoded,
    budget: &Budget,
    parse: impl FnOnce(&str, &mut Reading) -> Result<T>,
) -> Result<(T, Vec<Warning>)> {
    let Decoded { text, doubt, .. } = decoded;
    let warnings = Vec::from_iter(doubt.map(|it| Warning::of_encoding(it.into())));
    let mut reading = Reading { budget, warnings };
    let parsed = limits::check_domain_size(text.len())
        .and_then(|()| parse(&text, &mut reading))
        .map_err(|error| error.in_source(name, &text))?;
    let warnings = reading.warnings.into_iter().map(|it| it.in_file(name));
    Ok((parsed, warnings.collect()))
}
