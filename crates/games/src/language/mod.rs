//! Reads UPPAAL-Tiga's models, in XML or XTA, and its queries.
//!
//! Text becomes a [`syntax::Document`], whose templates are then instantiated. Whatever a [`Model`]
//! cannot express is refused by name.

mod element;
mod instantiate;
mod names;
mod query;
mod scope;
mod syntax;
mod terms;
#[cfg(test)]
mod tests;
mod tokens;
mod xml;
mod xta;

pub use names::Names;

use flextga_base::error::Result;

use crate::model::{Model, Query};
use element::Element;
use tokens::Tokens;

/// A model, with what its queries may refer to.
#[derive(Debug)]
pub struct ModelFile {
    pub model: Model,
    names: Names,
    /// Read only on demand, since a query file replaces them.
    formulas: Vec<(String, usize)>,
}

#[derive(Debug)]
pub struct ListedQuery {
    pub query: Query,
    pub line: usize,
}

impl ModelFile {
    /// Tells the two formats apart by content.
    pub fn parse(text: &str) -> Result<ModelFile> {
        let ((model, names), formulas) = if text.trim_start().starts_with('<') {
            let root = Element::root(text)?;
            (
                instantiate::instantiate(&xml::parse(&root)?)?,
                xml::formulas(&root),
            )
        } else {
            (instantiate::instantiate(&xta::parse(text)?)?, Vec::new())
        };
        Ok(ModelFile {
            model,
            names,
            formulas,
        })
    }

    /// Reads a query file, which has a query on each line.
    pub fn queries(&self, text: &str) -> Result<Vec<ListedQuery>> {
        Tokens::new(text, 1)?
            .lines()
            .map(|tokens| self.query(tokens))
            .collect()
    }

    pub fn embedded_queries(&self) -> Result<Vec<ListedQuery>> {
        let mut queries = Vec::new();
        for (text, line) in &self.formulas {
            let tokens = Tokens::new(text, *line)?;
            if !tokens.at_end() {
                queries.push(self.query(tokens)?);
            }
        }
        Ok(queries)
    }

    fn query(&self, mut tokens: Tokens) -> Result<ListedQuery> {
        Ok(ListedQuery {
            line: tokens.line(),
            query: query::parse(&mut tokens, &self.names)?,
        })
    }
}
