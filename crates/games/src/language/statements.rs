//! The grammar of the bodies of functions.

use flextga_base::error::Result;

use super::declarations::{binder, declaration, starts_declaration};
use super::syntax::{Loop, Statement, Term};
use super::terms::sequence;
use super::tokens::Tokens;

pub(super) fn block<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    tokens.expect("{")?;
    let mut statements = Vec::new();
    while !tokens.eat("}") {
        statements.push(statement(tokens)?);
    }
    Ok(Statement::Block(statements))
}

fn statement<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    tokens.nested(|tokens| match tokens.peek() {
        "{" => block(tokens),
        "if" => branches(tokens),
        "for" => for_loop(tokens),
        "while" | "do" => while_loop(tokens),
        "switch" => Err(tokens.unsupported("`switch` statements")),
        "return" | "assert" | "break" | "continue" => jump(tokens),
        "else" => Err(tokens.unexpected("a statement")),
        _ if starts_declaration(tokens) => declaration(tokens).map(Statement::Declare),
        _ => Ok(up_to(";", tokens)?.map_or(Statement::Block(Vec::new()), Statement::Effect)),
    })
}

/// Terms, if there are any, and then `end`.
fn up_to<'a>(end: &str, tokens: &mut Tokens<'a>) -> Result<Option<Term<'a>>> {
    let term = (tokens.peek() != end)
        .then(|| sequence(tokens))
        .transpose()?;
    tokens.expect(end)?;
    Ok(term)
}

fn condition<'a>(keyword: &str, tokens: &mut Tokens<'a>) -> Result<Term<'a>> {
    tokens.expect(keyword)?;
    tokens.expect("(")?;
    let condition = sequence(tokens)?;
    tokens.expect(")")?;
    Ok(condition)
}

fn jump<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let line = tokens.line();
    let jump = match tokens.take() {
        "return" => return Ok(Statement::Return(up_to(";", tokens)?, line)),
        "assert" => Statement::Assert(sequence(tokens)?),
        "break" => Statement::Break(line),
        _ => Statement::Continue(line),
    };
    tokens.expect(";")?;
    Ok(jump)
}

fn branches<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let mut branches = Vec::new();
    loop {
        let condition = (tokens.peek() == "if").then(|| condition("if", tokens));
        let is_last = condition.is_none();
        branches.push((condition.transpose()?, statement(tokens)?));
        if is_last || !tokens.eat("else") {
            return Ok(Statement::If(branches));
        }
    }
}

fn while_loop<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    let tests_first = !tokens.eat("do");
    let (test, body) = if tests_first {
        (condition("while", tokens)?, statement(tokens)?)
    } else {
        let (body, test) = (statement(tokens)?, condition("while", tokens)?);
        tokens.expect(";")?;
        (test, body)
    };
    Ok(Statement::Loop(Box::new(Loop {
        test: Some(test),
        step: None,
        body,
        tests_first,
    })))
}

fn for_loop<'a>(tokens: &mut Tokens<'a>) -> Result<Statement<'a>> {
    tokens.expect("for")?;
    tokens.expect("(")?;
    if tokens.ahead(1) == ":" {
        let binder = Box::new(binder(tokens)?);
        tokens.expect(")")?;
        return Ok(Statement::Each(binder, Box::new(statement(tokens)?)));
    }
    let start = statement(tokens)?;
    let repeat = Statement::Loop(Box::new(Loop {
        test: up_to(";", tokens)?,
        step: up_to(")", tokens)?,
        body: statement(tokens)?,
        tests_first: true,
    }));
    Ok(Statement::Block(vec![start, repeat]))
}
