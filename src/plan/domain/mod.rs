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
pub(crate) use restore::{Restored, narrows};
pub(crate) use rule::{Atom, AtomTarget, Role, Rule, Statement, TokenVariable};

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use flextga_base::files;

use crate::error::Result;
use crate::limits;

/// A planning domain: state variables and synchronisation rules, with or without a problem.
///
/// It is read from the domain language or from PLATINUm's DDL, whichever the text is in.
/// Clones are cheap.
#[derive(Clone, Debug)]
pub struct Domain {
    pub(crate) model: Arc<Model>,
    pub(crate) problem: Option<Arc<Problem>>,
}

impl Domain {
    /// Reads a domain, and the problem that may follow it in the file; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Domain> {
        let path = path.as_ref();
        Domain::parse(&files::display_name(path), &files::read_text(path)?)
    }

    /// Reads a domain from text. `name` stands for it in messages.
    pub fn parse(name: &str, text: &str) -> Result<Domain> {
        let text = &*normal(name, text)?;
        let read = if ddl::recognises(text) {
            ddl::domain(name, text)
        } else {
            text::domain(name, text)
        };
        let (model, problem) = read.map_err(|error| error.in_source(name, text))?;
        Ok(Domain {
            model: Arc::new(model),
            problem: problem.map(Arc::new),
        })
    }

    /// This domain with the problem in a file, written in the problem language or in PDL.
    pub fn read_problem(&self, path: impl AsRef<Path>) -> Result<Domain> {
        let path = path.as_ref();
        self.parse_problem(&files::display_name(path), &files::read_text(path)?)
    }

    /// This domain with the problem in a text. `name` stands for it in messages.
    pub fn parse_problem(&self, name: &str, text: &str) -> Result<Domain> {
        let text = &*normal(name, text)?;
        let read = if ddl::recognises(text) {
            ddl::problem(name, text, &self.model)
        } else {
            text::problem(name, text, &self.model)
        };
        let problem = read.map_err(|error| error.in_source(name, text))?;
        Ok(Domain {
            model: Arc::clone(&self.model),
            problem: Some(Arc::new(problem)),
        })
    }
}

fn normal<'a>(name: &str, text: &'a str) -> Result<Cow<'a, str>> {
    limits::check_domain_size(text.len()).map_err(|error| error.in_file(name))?;
    Ok(files::normalise(text))
}
