//! What UPPAAL 3 spells otherwise: constants, parameters, and commas for conjunction.
//!
//! None of it is valid in later releases, so no option is needed to tell the two apart.

use std::rc::Rc;

use flextga_base::error::Result;

use super::declarations::{dimensions, initialiser, name, parameter};
use super::syntax::{Base, Declarator, Form, Parameter, Term, TypeTerm, Variables};
use super::terms::term;
use super::tokens::{Tokens, is_name};

/// A guard or an invariant.
pub(super) fn conjuncts<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    let parts = tokens.list(term)?;
    if parts.len() > 1 {
        tokens.note_old_syntax();
    }
    Term::joined(parts, Form::All)
}

/// Whether the word at this distance can only be a variable's name or a type's own name.
fn is_own_name(tokens: &Tokens, distance: usize) -> bool {
    let word = tokens.ahead(distance);
    let builtin = ["int", "bool", "scalar", "struct", "double", "string"];
    is_name(word) && !builtin.contains(&word)
}

/// Takes the `const` of a constant that has no type.
fn untyped_constant<'a>(tokens: &mut Tokens<'a>) -> TypeTerm<'a> {
    tokens.note_old_syntax();
    let line = tokens.line();
    tokens.take();
    TypeTerm {
        constant: true,
        meta: false,
        base: Base::Int,
        line,
    }
}

/// `const N 5, STEP[2] { 1, 2 };`, if that comes next.
pub(super) fn constants<'a>(tokens: &mut Tokens<'a>) -> Result<Option<Variables<'a>>> {
    let is_typed = is_name(tokens.ahead(2))
        && (matches!(tokens.ahead(3), "=" | ":=" | "[" | "(") || is_name(tokens.ahead(3)));
    if tokens.peek() != "const" || !is_own_name(tokens, 1) || is_typed {
        return Ok(None);
    }
    let of_type = untyped_constant(tokens);
    let declarators = tokens.list(|tokens| {
        Ok(Declarator {
            name: name(tokens)?,
            dimensions: dimensions(tokens)?,
            initialiser: Some(initialiser(tokens)?),
        })
    })?;
    tokens.expect(";")?;
    Ok(Some(Variables {
        of_type,
        declarators,
    }))
}

/// One or more parameters of a template: `int a, int &b`, or `int a, b; const c`.
pub(super) fn template_parameters<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Parameter<'a>>> {
    let is_bare = |tokens: &Tokens, distance| {
        is_own_name(tokens, distance)
            && matches!(tokens.ahead(distance + 1), "," | ";" | ")" | "[" | "")
    };
    let (mut parameters, mut group_type) = (Vec::new(), None);
    loop {
        let shared = match group_type.take() {
            _ if tokens.peek() == "const" && is_bare(tokens, 1) => {
                Some(Rc::new(untyped_constant(tokens)))
            }
            of_type => of_type.filter(|_| is_bare(tokens, 0)),
        };
        let is_old = shared.is_some();
        let next = match shared {
            None => parameter(tokens)?,
            Some(of_type) => Parameter {
                of_type,
                by_reference: false,
                name: name(tokens)?,
                dimensions: dimensions(tokens)?,
            },
        };
        let needs_reference = matches!(next.of_type.base, Base::Clock | Base::Channel { .. });
        if is_old || tokens.peek() == ";" || (needs_reference && !next.by_reference) {
            tokens.note_old_syntax();
        }
        group_type = (tokens.peek() == ",").then(|| Rc::clone(&next.of_type));
        parameters.push(next);
        if !(tokens.eat(",") || tokens.eat(";")) {
            return Ok(parameters);
        }
    }
}
