//! `control:` queries.

use flextga_base::error::{Error, Result};

use super::names::Names;
use super::scope::Scope;
use super::terms::term;
use super::tokens::Tokens;
use crate::model::{Expr, Query};

const FORMS: &str = "`control:` with `A<> p`, `A[] p`, `A[ p U q ]` or `A[ p W q ]`";

pub(super) fn parse(tokens: &mut Tokens, names: &Names) -> Result<Query> {
    if (tokens.peek(), tokens.ahead(1)) != ("control", ":") {
        return Err(other_kind(tokens));
    }
    tokens.take();
    tokens.take();
    let scope = Scope {
        names,
        locals: &names.globals,
    };
    let predicate = |tokens: &mut Tokens| scope.predicate(&term(tokens)?);
    let query = match [tokens.take(), tokens.take(), tokens.peek()] {
        ["A", "<", ">"] => {
            tokens.take();
            Query {
                safe: Expr::TRUE,
                goal: predicate(tokens)?,
                weak: false,
            }
        }
        ["A", "[", "]"] => {
            tokens.take();
            Query {
                safe: predicate(tokens)?,
                goal: Expr::FALSE,
                weak: true,
            }
        }
        ["A", "[", _] => {
            let safe = predicate(tokens)?;
            let weak = tokens.eat("W");
            if !weak && !tokens.eat("U") {
                return Err(tokens.unexpected("`U` or `W`"));
            }
            let goal = predicate(tokens)?;
            tokens.expect("]")?;
            Query { safe, goal, weak }
        }
        ["E", open @ ("<" | "["), close] => {
            return Err(refusal(&format!("`control: E{open}{close}`"), tokens));
        }
        _ if tokens.contains("-->") => return Err(refusal("leads-to (`-->`)", tokens)),
        _ => return Err(Error::input(format!("expected {FORMS}")).at_line(tokens.line())),
    };
    tokens.expect_end()?;
    Ok(query)
}

fn other_kind(tokens: &Tokens) -> Error {
    let kind = match [tokens.peek(), tokens.ahead(1), tokens.ahead(2)] {
        ["E", "<", ">"] if tokens.contains("control") => "cooperative (`E<> control:`)".to_owned(),
        [path @ ("A" | "E"), open @ ("<" | "["), close @ (">" | "]")] => {
            format!("plain `{path}{open}{close}`")
        }
        ["control_t", ..] => "time-optimal (`control_t*`)".to_owned(),
        ["{", ..] => "partially observable (`{ } control:`)".to_owned(),
        _ if tokens.contains("-->") => "leads-to (`-->`)".to_owned(),
        [word, ..] => format!("`{}`", word.escape_debug()),
    };
    refusal(&kind, tokens)
}

fn refusal(kind: &str, tokens: &Tokens) -> Error {
    Error::input(format!("{kind} queries are not supported; ask {FORMS}")).at_line(tokens.line())
}
