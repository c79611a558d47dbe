//! Queries: games, UPPAAL's plain properties, and the saving of strategies.

use flextga_base::error::{Error, Result};

use super::Request;
use super::compile::Compiler;
use super::terms::term;
use super::tokens::Tokens;
use crate::network::Formula;
use crate::search::{Kind, Property};

pub(super) fn parse(tokens: &mut Tokens, compiler: &mut Compiler) -> Result<Request> {
    let request = if tokens.eat_all(&["saveStrategy", "("]) {
        save(tokens)?
    } else {
        let is_named = tokens.peek() == "strategy" && matches!(tokens.ahead(2), "=" | ":=");
        let name = is_named.then(|| strategy_name(tokens)).transpose()?;
        let property = if tokens.eat_all(&["control", ":"]) {
            game(tokens, compiler)?
        } else if is_named {
            return Err(other_kind(tokens).unwrap_or_else(|| tokens.unexpected("`control:`")));
        } else {
            plain(tokens, compiler)?
        };
        Request::Decide { property, name }
    };
    if tokens.peek() == "under" {
        return Err(refusal("under a strategy (`under`)", tokens));
    }
    tokens.expect_end()?;
    Ok(request)
}

/// `strategy name =`
fn strategy_name(tokens: &mut Tokens) -> Result<String> {
    tokens.take();
    let name = tokens.name()?.to_owned();
    tokens.take();
    Ok(name)
}

fn save(tokens: &mut Tokens) -> Result<Request> {
    let quoted = tokens.peek().strip_prefix('"');
    let Some(path) = quoted.and_then(|rest| rest.strip_suffix('"')) else {
        return Err(tokens.unexpected("a path in quotes"));
    };
    tokens.take();
    tokens.expect(",")?;
    let name = tokens.name()?.to_owned();
    tokens.expect(")")?;
    Ok(Request::Save {
        path: path.replace(r"\\", r"\").into(),
        name,
    })
}

fn predicate(tokens: &mut Tokens, compiler: &mut Compiler) -> Result<Formula> {
    compiler.formula(&term(tokens)?)
}

fn game(tokens: &mut Tokens, compiler: &mut Compiler) -> Result<Property> {
    let (kind, safe, goal) = if tokens.eat_all(&["A", "<", ">"]) {
        (Kind::Until, Formula::TRUE, predicate(tokens, compiler)?)
    } else if tokens.eat_all(&["A", "[", "]"]) {
        (
            Kind::WeakUntil,
            predicate(tokens, compiler)?,
            Formula::FALSE,
        )
    } else if tokens.eat_all(&["A", "["]) {
        let safe = predicate(tokens, compiler)?;
        let kind = match tokens.peek() {
            "U" => Kind::Until,
            "W" => Kind::WeakUntil,
            _ => return Err(tokens.unexpected("`U` or `W`")),
        };
        tokens.take();
        let goal = predicate(tokens, compiler)?;
        tokens.expect("]")?;
        (kind, safe, goal)
    } else {
        return Err(
            tokens.unexpected("`A<>`, `A[]`, `A[ p U q ]` or `A[ p W q ]` after `control:`")
        );
    };
    Ok(Property {
        safe,
        ..Property::new(kind, goal)
    })
}

fn plain(tokens: &mut Tokens, compiler: &mut Compiler) -> Result<Property> {
    if let Some(refusal) = other_kind(tokens) {
        return Err(refusal);
    }
    for (symbols, kind, negated) in [
        (["E", "<", ">"], Kind::Possibly, false),
        (["A", "[", "]"], Kind::Possibly, true),
        (["A", "<", ">"], Kind::Eventually, false),
        (["E", "[", "]"], Kind::Eventually, true),
    ] {
        if tokens.eat_all(&symbols) {
            let goal = predicate(tokens, compiler)?;
            let goal = if negated { goal.negated() } else { goal };
            return Ok(Property {
                negated,
                ..Property::new(kind, goal)
            });
        }
    }
    if !tokens.contains("-->") {
        return Err(tokens.unexpected("`control:`, `E<>`, `A[]`, `A<>`, `E[]` or `p --> q`"));
    }
    let premise = predicate(tokens, compiler)?;
    tokens.expect("-->")?;
    Ok(Property {
        premise,
        ..Property::new(Kind::LeadsTo, predicate(tokens, compiler)?)
    })
}

/// Names a kind of query that UPPAAL has and this solver has not.
fn other_kind(tokens: &Tokens) -> Option<Error> {
    let kind = match [0, 1, 2, 3].map(|distance| tokens.ahead(distance)) {
        _ if tokens.contains("-->") => return None,
        ["E", "<", ">", "control"] if tokens.ahead(4) == ":" => {
            "of cooperation (`E<> control:`)".to_owned()
        }
        ["control_t", ..] => "for time-optimal strategies (`control_t*`)".to_owned(),
        ["{", ..] => "with partial observation (`{ } control:`)".to_owned(),
        ["E", "[", "]", _] => return None,
        [word @ ("Pr" | "simulate" | "E"), ..] if tokens.ahead(1) != "<" => {
            format!("for statistical model checking (`{word}`)")
        }
        [word @ ("minE" | "maxE" | "minPr" | "maxPr"), ..] => {
            format!("for statistical learning (`{word}`)")
        }
        [
            word @ ("sup" | "inf" | "bounds" | "loadStrategy" | "acontrol" | "sat"),
            ..,
        ] => {
            format!("with `{word}`")
        }
        _ => return None,
    };
    Some(refusal(&kind, tokens))
}

fn refusal(kind: &str, tokens: &Tokens) -> Error {
    tokens.unsupported(&format!("queries {kind}"))
}
