//! Reads PLATINUm's domain and problem languages, DDL and PDL.

mod components;
mod lexer;
mod parser;
mod problem;
mod statement;
mod stray;
mod syntax;

use super::model::{Model, Problem, Reading};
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

pub(super) fn domain(
    file: &str,
    text: &str,
    reading: &mut Reading,
) -> Result<(Model, Option<Problem>)> {
    let parse = |text: &str, reading: &mut Reading| {
        let lexer = &mut Lexer::new(text);
        let model = components::model(file, &parser::domain(lexer, reading)?, reading)?;
        let problem = (!lexer.peek().is_empty())
            .then(|| problem::problem(file, &parser::problem(lexer, reading)?, &model, reading))
            .transpose()?;
        Ok((model, problem))
    };
    stray::tolerated(text, reading, parse, |(model, problem)| {
        let in_problem = problem.as_ref().map_or(0, |it| it.unchecked.len());
        model.defects.len() + model.unchecked.len() + in_problem
    })
}

pub(super) fn problem(
    file: &str,
    text: &str,
    model: &Model,
    reading: &mut Reading,
) -> Result<Problem> {
    let parse = |text: &str, reading: &mut Reading| {
        let lexer = &mut Lexer::new(text);
        if lexer.peek().eq_ignore_ascii_case("DOMAIN") {
            parser::domain(lexer, reading)?;
        }
        problem::problem(file, &parser::problem(lexer, reading)?, model, reading)
    };
    stray::tolerated(text, reading, parse, |problem| problem.unchecked.len())
}
