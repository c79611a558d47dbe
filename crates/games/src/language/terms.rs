//! Expressions and assignments as written, before their names have a meaning.

use flextga_base::error::{Error, Result};

use super::tokens::{Tokens, is_name};
use crate::model::BinaryOp;

/// Everything that walks an expression recurses, so its depth is bounded here.
const DEEPEST: usize = 100;

#[derive(Clone, Debug)]
pub(super) struct Term<'a> {
    pub form: Form<'a>,
    pub line: usize,
    depth: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Form<'a> {
    Number(i32),
    Name(&'a str),
    /// `process.name` or `process(arguments).name`.
    Member {
        process: &'a str,
        arguments: Vec<Term<'a>>,
        name: &'a str,
    },
    Not(Box<Term<'a>>),
    All(Vec<Term<'a>>),
    Any(Vec<Term<'a>>),
    Binary(BinaryOp, Box<Term<'a>>, Box<Term<'a>>),
}

#[derive(Debug)]
pub(super) struct Assignment<'a> {
    pub target: &'a str,
    pub value: Term<'a>,
}

impl<'a> Term<'a> {
    fn new(form: Form<'a>, line: usize) -> Result<Term<'a>> {
        let below = match &form {
            Form::Number(_) | Form::Name(_) => 0,
            Form::Not(inner) => inner.depth,
            Form::Member {
                arguments: parts, ..
            }
            | Form::All(parts)
            | Form::Any(parts) => parts.iter().map(|part| part.depth).max().unwrap_or(0),
            Form::Binary(_, left, right) => left.depth.max(right.depth),
        };
        check_depth(below, line)?;
        Ok(Term {
            form,
            line,
            depth: below + 1,
        })
    }

    fn binary(op: BinaryOp, left: Term<'a>, right: Term<'a>) -> Result<Term<'a>> {
        let line = left.line;
        Term::new(Form::Binary(op, Box::new(left), Box::new(right)), line)
    }

    fn negated(self) -> Result<Term<'a>> {
        let line = self.line;
        Term::new(Form::Not(Box::new(self)), line)
    }

    fn joined(mut parts: Vec<Term<'a>>, join: fn(Vec<Term<'a>>) -> Form<'a>) -> Result<Term<'a>> {
        let line = parts[0].line;
        if parts.len() == 1 {
            Ok(parts.remove(0))
        } else {
            Term::new(join(parts), line)
        }
    }
}

fn check_depth(depth: usize, line: usize) -> Result<()> {
    if depth < DEEPEST {
        return Ok(());
    }
    Err(Error::input(format!("an expression is nested over {DEEPEST} deep")).at_line(line))
}

pub(super) fn term<'a>(tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    disjunction(tokens, 0)
}

/// The words `not`, `and` and `imply` bind more loosely than any symbol in old releases of UPPAAL,
/// and as their symbols do in new ones. Text that has two readings is refused.
fn ambiguous(word: &str, symbol: &str, line: usize) -> Error {
    let cause = format!(
        "releases of UPPAAL differ on how `{word}` groups with `{symbol}`; add parentheses"
    );
    Error::input(cause).at_line(line)
}

fn disjunction<'a>(tokens: &mut Tokens<'a>, depth: usize) -> Result<Term<'a>> {
    let (first, mut has_and) = conjunction(tokens, depth)?;
    let (mut parts, mut previous) = (vec![first], "");
    while let operator @ ("||" | "or" | "imply" | "xor") = tokens.peek() {
        let line = tokens.line();
        tokens.take();
        let (right, right_has_and) = conjunction(tokens, depth)?;
        match (operator, previous) {
            ("||", _) if has_and || right_has_and => return Err(ambiguous("and", "||", line)),
            ("||", "imply" | "xor") => return Err(ambiguous(previous, "||", line)),
            ("||" | "or", _) => parts.push(right),
            ("imply", _) => parts = vec![Term::joined(parts, Form::Any)?.negated()?, right],
            _ => {
                let left = Term::joined(parts, Form::Any)?.negated()?;
                parts = vec![Term::binary(BinaryOp::NotEqual, left, right.negated()?)?];
            }
        }
        (has_and, previous) = (right_has_and, operator);
    }
    Term::joined(parts, Form::Any)
}

/// Also tells whether the word `and` joins some of the parts.
fn conjunction<'a>(tokens: &mut Tokens<'a>, depth: usize) -> Result<(Term<'a>, bool)> {
    let (mut parts, mut has_and) = (vec![arithmetic(tokens, 0, depth)?], false);
    while matches!(tokens.peek(), "&&" | "and") {
        has_and |= tokens.take() == "and";
        parts.push(arithmetic(tokens, 0, depth)?);
    }
    Ok((Term::joined(parts, Form::All)?, has_and))
}

/// An operator, and how tightly it binds.
fn binary_operator(symbol: &str) -> Option<(BinaryOp, u8)> {
    Some(match symbol {
        "==" => (BinaryOp::Equal, 1),
        "!=" => (BinaryOp::NotEqual, 1),
        "<" => (BinaryOp::Less, 2),
        "<=" => (BinaryOp::AtMost, 2),
        ">=" => (BinaryOp::AtLeast, 2),
        ">" => (BinaryOp::Greater, 2),
        "+" => (BinaryOp::Add, 3),
        "-" => (BinaryOp::Subtract, 3),
        "*" => (BinaryOp::Multiply, 4),
        "/" => (BinaryOp::Divide, 4),
        "%" => (BinaryOp::Remainder, 4),
        _ => return None,
    })
}

fn arithmetic<'a>(tokens: &mut Tokens<'a>, above: u8, depth: usize) -> Result<Term<'a>> {
    let mut left = unary(tokens, depth)?;
    while let Some((op, power)) = binary_operator(tokens.peek()).filter(|&(_, power)| power > above)
    {
        tokens.take();
        left = Term::binary(op, left, arithmetic(tokens, power, depth + 1)?)?;
    }
    Ok(left)
}

fn unary<'a>(tokens: &mut Tokens<'a>, depth: usize) -> Result<Term<'a>> {
    let line = tokens.line();
    check_depth(depth, line)?;
    if !matches!(tokens.peek(), "!" | "not" | "-" | "+") {
        return primary(tokens, depth);
    }
    let (operator, operand) = (tokens.take(), unary(tokens, depth + 1)?);
    let next = tokens.peek();
    match operator {
        "not" if matches!(next, "&&" | "||") || binary_operator(next).is_some() => {
            Err(ambiguous("not", next, line))
        }
        "not" | "!" => operand.negated(),
        "-" => Term::binary(
            BinaryOp::Subtract,
            Term::new(Form::Number(0), line)?,
            operand,
        ),
        _ => Ok(operand),
    }
}

fn primary<'a>(tokens: &mut Tokens<'a>, depth: usize) -> Result<Term<'a>> {
    if tokens.eat("(") {
        let inner = disjunction(tokens, depth + 1)?;
        tokens.expect(")")?;
        return Ok(inner);
    }
    let line = tokens.line();
    let form = match tokens.peek() {
        "true" | "false" => Form::Number((tokens.take() == "true").into()),
        text if text.starts_with(|c: char| c.is_ascii_digit()) => number(tokens)?,
        text if is_name(text) => reference(tokens, depth)?,
        "++" | "--" => return Err(tokens.unsupported("assignments inside expressions")),
        _ => return Err(tokens.unexpected("an expression")),
    };
    Term::new(form, line)
}

fn number<'a>(tokens: &mut Tokens<'a>) -> Result<Form<'a>> {
    if tokens.ahead(1) == "." {
        return Err(tokens.unsupported("floating-point numbers"));
    }
    let value = tokens
        .peek()
        .parse()
        .map_err(|_| tokens.unexpected("a whole number below 2^31"))?;
    tokens.take();
    Ok(Form::Number(value))
}

fn reference<'a>(tokens: &mut Tokens<'a>, depth: usize) -> Result<Form<'a>> {
    let name = tokens.name()?;
    let arguments = match (tokens.peek(), tokens.ahead(1)) {
        ("<", ">") | ("[", "]") if matches!(name, "A" | "E") => {
            return Err(tokens.unsupported("nested path formulas, such as Büchi objectives,"));
        }
        ("[", _) => return Err(tokens.unsupported("arrays")),
        ("(", _) => tokens.arguments(|tokens| disjunction(tokens, depth + 1))?,
        (".", _) => Vec::new(),
        _ => return Ok(Form::Name(name)),
    };
    if !tokens.eat(".") {
        return Err(tokens.unsupported(&format!("functions (`{name}`)")));
    }
    Ok(Form::Member {
        process: name,
        arguments,
        name: tokens.name()?,
    })
}

pub(super) fn assignments<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Assignment<'a>>> {
    tokens.list(assignment)
}

fn assignment<'a>(tokens: &mut Tokens<'a>) -> Result<Assignment<'a>> {
    let line = tokens.line();
    let prefix = matches!(tokens.peek(), "++" | "--").then(|| tokens.take());
    let Form::Name(target) = reference(tokens, 0)? else {
        return Err(tokens.unsupported("assignments to members of records and processes"));
    };
    let operator = match (prefix, tokens.peek()) {
        (Some(prefix), _) => prefix,
        (_, "=" | ":=" | "+=" | "-=" | "*=" | "/=" | "%=" | "++" | "--") => tokens.take(),
        _ => return Err(tokens.unexpected("`=`")),
    };
    let operand = match operator {
        "++" | "--" => Term::new(Form::Number(1), line)?,
        _ => term(tokens)?,
    };
    if matches!(tokens.peek(), "=" | ":=" | "++" | "--") {
        return Err(tokens.unsupported("assignments inside expressions"));
    }
    let value = match binary_operator(&operator[..1]) {
        Some((op, _)) => Term::binary(op, Term::new(Form::Name(target), line)?, operand)?,
        None => operand,
    };
    Ok(Assignment { target, value })
}
