//! Reads PLATINUm's domain and problem languages, DDL and PDL.

mod components;
mod lexer;
mod parser;
mod problem;
mod statement;
mod syntax;

use super::model::{Model, Problem};
use crate::error::Result;
use lexer::Lexer;

/// Whether a text is DDL or PDL. Both begin as our own languages do, but only they have
/// semicolons.
pub(super) fn recognises(text: &str) -> bool {
    let is =
        |word: &str, keywords: &[&str]| keywords.iter().any(|key| word.eq_ignore_ascii_case(key));
    let mut lexer = Lexer::new(text);
    let opening = [(); 4].map(|()| lexer.take());
    if is(opening[0], &["version"]) || is(opening[3], &["variables", "horizon"]) {
        return false;
    }
    opening[2] == "("
        || is(opening[3], &parser::DOMAIN_KEYWORDS)
        || text.trim_start().starts_with("//")
        || std::iter::repeat_with(|| lexer.take())
            .take_while(|word| !word.is_empty())
            .any(|word| word == ";")
}

pub(super) fn domain(file: &str, text: &str) -> Result<(Model, Option<Problem>)> {
    let lexer = &mut Lexer::new(text);
    let model = components::model(file, &parser::domain(lexer)?)?;
    let problem = (!lexer.peek().is_empty())
        .then(|| problem::problem(file, &parser::problem(lexer)?, &model))
        .transpose()?;
    Ok((model, problem))
}

pub(super) fn problem(file: &str, text: &str, model: &Model) -> Result<Problem> {
    let lexer = &mut Lexer::new(text);
    if lexer.peek().eq_ignore_ascii_case("DOMAIN") {
        parser::domain(lexer)?;
    }
    problem::problem(file, &parser::problem(lexer)?, model)
}
