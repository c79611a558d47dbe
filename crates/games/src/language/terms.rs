//! The grammar of expressions, with the precedence of UPPAAL's language reference.

use flextga_base::error::Result;

use super::declarations::binder;
use super::syntax::{Base, Form, Quantifier, Sync, Term};
use super::tokens::{DEEPEST, Tokens, is_name, too_deep};
use crate::network::Operator;

const DISJUNCTION: u8 = 1;
const CONJUNCTION: u8 = 2;

impl<'a> Term<'a> {
    fn new(form: Form<'a>, line: usize) -> Result<Term<'a>> {
        let tallest = |parts: &[Term]| parts.iter().map(|part| part.height).max().unwrap_or(0);
        let below = match &form {
            Form::Number(_) | Form::Name(_) => 0,
            Form::Member(inner, _) | Form::Not(inner) => inner.height,
            Form::Quantified(_, binder, body) => body.height.max(match &binder.of_type.base {
                Base::Range(ends) => tallest(&**ends),
                Base::Scalar(size) => size.height,
                _ => 0,
            }),
            Form::Index(parts) | Form::Assign { sides: parts, .. } => tallest(&**parts),
            Form::Conditional(parts) => tallest(&**parts),
            Form::Call(callee, arguments) => callee.height.max(tallest(arguments)),
            Form::All(parts) | Form::Any(parts) | Form::Sequence(parts) => tallest(parts),
            Form::Chain(first, rest) => {
                let heights = rest.iter().map(|(_, part)| part.height);
                heights.fold(first.height, usize::max)
            }
        };
        if below >= DEEPEST {
            return Err(too_deep(line));
        }
        Ok(Term {
            form,
            line,
            height: below + 1,
        })
    }

    fn binary(self, operator: Operator, right: Term<'a>) -> Result<Term<'a>> {
        let line = self.line;
        Term::new(Form::Chain(Box::new(self), vec![(operator, right)]), line)
    }

    fn negated(self) -> Result<Term<'a>> {
        let line = self.line;
        Term::new(Form::Not(Box::new(self)), line)
    }

    pub fn joined(
        mut parts: Vec<Term<'a>>,
        join: fn(Vec<Term<'a>>) -> Form<'a>,
    ) -> Result<Term<'a>> {
        let line = parts[0].line;
        if parts.len() == 1 {
            Ok(parts.remove(0))
        } else {
            Term::new(join(parts), line)
        }
    }

    /// `++` or `--`.
    fn stepped(self, symbol: &str, postfix: bool) -> Result<Term<'a>> {
        let line = self.line;
        let form = Form::Assign {
            operator: operator(&symbol[..1]).map(|(operator, _)| operator),
            sides: Box::new([self, Term::new(Form::Number(1), line)?]),
            postfix,
        };
        Term::new(form, line)
    }
}

/// Terms between commas.
pub(super) fn sequence<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    Term::joined(tokens.list(term)?, Form::Sequence)
}

pub(super) fn term<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    tokens.nested(|tokens| {
        let left = binary(tokens, DISJUNCTION)?;
        let line = left.line;
        let operator = match tokens.peek() {
            "?" => return conditional(left, tokens),
            "=" | ":=" => None,
            symbol @ ("+=" | "-=" | "*=" | "/=" | "%=" | "&=" | "|=" | "^=" | "<<=" | ">>=") => {
                operator(symbol.trim_end_matches('=')).map(|(operator, _)| operator)
            }
            _ => return Ok(left),
        };
        tokens.take();
        let form = Form::Assign {
            operator,
            sides: Box::new([left, term(tokens)?]),
            postfix: false,
        };
        Term::new(form, line)
    })
}

fn conditional<'a>(condition: Term<'a>, tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    let line = condition.line;
    tokens.expect("?")?;
    let then = term(tokens)?;
    tokens.expect(":")?;
    let parts = Box::new([condition, then, term(tokens)?]);
    Term::new(Form::Conditional(parts), line)
}

/// `channel!` or `channel?`.
pub(super) fn sync<'a>(tokens: &mut Tokens<'a>) -> Result<Sync<'a>> {
    let channel = postfix(tokens)?;
    let sends = tokens.eat("!");
    if !sends && !tokens.eat("?") {
        return Err(tokens.unexpected("`!` or `?`"));
    }
    Ok(Sync { channel, sends })
}

/// An operator on numbers, and how tightly it binds.
fn operator(symbol: &str) -> Option<(Operator, u8)> {
    Some(match symbol {
        "|" => (Operator::BitOr, 3),
        "^" => (Operator::BitXor, 4),
        "&" => (Operator::BitAnd, 5),
        "==" => (Operator::Equal, 6),
        "!=" => (Operator::NotEqual, 6),
        "<" => (Operator::Less, 7),
        "<=" | "=<" => (Operator::AtMost, 7),
        ">=" | "=>" => (Operator::AtLeast, 7),
        ">" => (Operator::Greater, 7),
        "<?" => (Operator::Minimum, 8),
        ">?" => (Operator::Maximum, 8),
        "<<" => (Operator::ShiftLeft, 9),
        ">>" => (Operator::ShiftRight, 9),
        "+" => (Operator::Add, 10),
        "-" => (Operator::Subtract, 10),
        "*" => (Operator::Multiply, 11),
        "/" => (Operator::Divide, 11),
        "%" => (Operator::Remainder, 11),
        "**" => (Operator::Power, 12),
        _ => return None,
    })
}

fn precedence(symbol: &str) -> Option<u8> {
    match symbol {
        "||" | "or" | "xor" | "imply" => Some(DISJUNCTION),
        "&&" | "and" => Some(CONJUNCTION),
        _ => operator(symbol).map(|(_, level)| level),
    }
}

/// Up to UPPAAL 4.0 the words `not` and `and` bound more loosely than any symbol.
fn warn_of_grouping(tokens: &Tokens, word: &str, symbol: &str) {
    tokens.warn(format!(
        "`{word}` binds more tightly than `{symbol}` here, as in current releases of UPPAAL but not in old ones; add parentheses"
    ));
}

/// Precedence climbing over the operators that bind at least as tightly as `loosest`.
fn binary<'a>(tokens: &mut Tokens<'a>, loosest: u8) -> Result<Term<'a>> {
    let (mut left, mut has_and) = (unary(tokens)?, false);
    while let Some(level) = precedence(tokens.peek()).filter(|&level| level >= loosest) {
        left = match level {
            DISJUNCTION => disjunction(left, has_and, tokens)?,
            CONJUNCTION => conjunction(left, &mut has_and, tokens)?,
            _ => chain(left, level, tokens)?,
        };
    }
    Ok(left)
}

fn operand<'a>(tokens: &mut Tokens<'a>, level: u8) -> Result<Term<'a>> {
    tokens.nested(|tokens| binary(tokens, level + 1))
}

fn disjunction<'a>(
    first: Term<'a>,
    mut has_and: bool,
    tokens: &mut Tokens<'a>,
) -> Result<Term<'a>> {
    let mut parts = vec![first];
    while precedence(tokens.peek()) == Some(DISJUNCTION) {
        let (symbol, left_has_and) = (tokens.take(), std::mem::take(&mut has_and));
        let right = conjunction(operand(tokens, CONJUNCTION)?, &mut has_and, tokens)?;
        if symbol == "||" && (left_has_and || has_and) {
            warn_of_grouping(tokens, "and", symbol);
        }
        if matches!(symbol, "imply" | "xor") {
            let left = Term::joined(parts, Form::Any)?.negated()?;
            parts = match symbol {
                "imply" => vec![left, right],
                _ => vec![left.binary(Operator::NotEqual, right.negated()?)?],
            };
        } else {
            parts.push(right);
        }
    }
    Term::joined(parts, Form::Any)
}

fn conjunction<'a>(
    first: Term<'a>,
    has_and: &mut bool,
    tokens: &mut Tokens<'a>,
) -> Result<Term<'a>> {
    let mut parts = vec![first];
    while precedence(tokens.peek()) == Some(CONJUNCTION) {
        *has_and |= tokens.take() == "and";
        parts.push(operand(tokens, CONJUNCTION)?);
    }
    Term::joined(parts, Form::All)
}

fn chain<'a>(first: Term<'a>, level: u8, tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    let (line, mut rest) = (first.line, Vec::new());
    while let Some((operator, _)) = operator(tokens.peek()).filter(|&(_, own)| own == level) {
        tokens.take();
        rest.push((operator, operand(tokens, level)?));
    }
    Term::new(Form::Chain(Box::new(first), rest), line)
}

fn unary<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    let line = tokens.line();
    if tokens.eat_all(&["-", "2147483648"]) {
        return Term::new(Form::Number(i32::MIN), line);
    }
    if !matches!(tokens.peek(), "!" | "not" | "-" | "+" | "++" | "--") {
        return postfix(tokens);
    }
    let (symbol, operand) = (tokens.take(), tokens.nested(unary)?);
    let next = tokens.peek();
    if symbol == "not" && !is_name(next) && precedence(next).is_some() {
        warn_of_grouping(tokens, symbol, next);
    }
    match symbol {
        "not" | "!" => operand.negated(),
        "-" => Term::new(Form::Number(0), line)?.binary(Operator::Subtract, operand),
        "+" => Ok(operand),
        _ => operand.stepped(symbol, false),
    }
}

/// A primary term with its indexes, arguments, members, `++` and `--`.
pub(super) fn postfix<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    let mut left = primary(tokens)?;
    loop {
        let line = left.line;
        left = if tokens.eat("[") {
            let index = term(tokens)?;
            tokens.expect("]")?;
            Term::new(Form::Index(Box::new([left, index])), line)?
        } else if tokens.peek() == "(" {
            Term::new(Form::Call(Box::new(left), tokens.arguments(term)?), line)?
        } else if tokens.eat(".") {
            Term::new(Form::Member(Box::new(left), tokens.name()?), line)?
        } else if matches!(tokens.peek(), "++" | "--") {
            left.stepped(tokens.take(), true)?
        } else if tokens.peek() == "'" {
            return Err(tokens.unsupported("stopwatches and clock rates (`'`)"));
        } else {
            return Ok(left);
        };
    }
}

fn primary<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    let line = tokens.line();
    if tokens.eat("(") {
        let inner = term(tokens)?;
        tokens.expect(")")?;
        return Ok(inner);
    }
    let form = match [0, 1, 2, 3].map(|distance| tokens.ahead(distance)) {
        ["true" | "false", ..] => Form::Number((tokens.take() == "true").into()),
        ["forall", "(", _, ":"] => quantified(Quantifier::Forall, tokens)?,
        ["exists", "(", _, ":"] => quantified(Quantifier::Exists, tokens)?,
        ["sum", "(", _, ":"] => quantified(Quantifier::Sum, tokens)?,
        ["A" | "E", "<", ">", _] | ["A" | "E", "[", "]", _] => {
            return Err(tokens.unsupported("nested path formulas, such as Büchi objectives,"));
        }
        ["spawn", name, ..] if is_name(name) => {
            return Err(tokens.unsupported("dynamic processes (`spawn`)"));
        }
        [name, ..] if is_name(name) => Form::Name(tokens.take()),
        [text, ..] if text.starts_with(|c: char| c.is_ascii_digit()) => number(tokens)?,
        [text, ..] if text.starts_with('"') => return Err(tokens.unsupported("strings")),
        _ => return Err(tokens.unexpected("an expression")),
    };
    Term::new(form, line)
}

fn quantified<'a>(quantifier: Quantifier, tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    tokens.take();
    tokens.expect("(")?;
    let binder = Box::new(binder(tokens)?);
    tokens.expect(")")?;
    Ok(Form::Quantified(
        quantifier,
        binder,
        Box::new(term(tokens)?),
    ))
}

fn number<'a>(tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    let after_digits = tokens
        .peek()
        .trim_start_matches(|c: char| c.is_ascii_digit());
    if tokens.ahead(1) == "." || after_digits.starts_with(['e', 'E']) {
        return Err(tokens.unsupported("floating-point numbers (`double`)"));
    }
    let value = tokens
        .peek()
        .parse()
        .map_err(|_| tokens.unexpected("a whole number below 2^31"))?;
    tokens.take();
    Ok(Form::Number(value))
}
