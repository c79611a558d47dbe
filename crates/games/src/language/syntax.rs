//! A model as written, in either file format, and the declarations that the two share.

use flextga_base::error::Result;

use super::terms::{Assignment, Term, term};
use super::tokens::{Tokens, is_name};

#[derive(Debug, Default)]
pub(super) struct Document<'a> {
    pub declarations: Vec<Declaration<'a>>,
    pub templates: Vec<Template<'a>>,
    pub instances: Vec<Instance<'a>>,
    pub system: Vec<Name<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Name<'a> {
    pub text: &'a str,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Type<'a> {
    Clock,
    Bool,
    Int,
    Range(Box<[Term<'a>; 2]>),
    Named(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Variable,
    Constant,
    Type,
}

/// Names of one type, each with its initial value if it has one.
#[derive(Debug)]
pub(super) struct Declaration<'a> {
    pub role: Role,
    pub of_type: Type<'a>,
    pub line: usize,
    pub names: Vec<(Name<'a>, Option<Term<'a>>)>,
}

#[derive(Debug)]
pub(super) struct Parameter<'a> {
    pub name: Name<'a>,
    pub of_type: Type<'a>,
    pub constant: bool,
    pub by_reference: bool,
}

/// `name(parameters) = template(arguments);`
#[derive(Debug)]
pub(super) struct Instance<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub template: Name<'a>,
    pub arguments: Vec<Term<'a>>,
    /// In tokens.
    pub size: usize,
}

#[derive(Debug)]
pub(super) struct Template<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub declarations: Vec<Declaration<'a>>,
    pub places: Vec<Place<'a>>,
    pub initial: usize,
    pub transitions: Vec<Transition<'a>>,
    /// Roughly in tokens.
    pub size: usize,
}

#[derive(Debug)]
pub(super) struct Place<'a> {
    pub name: String,
    pub line: usize,
    pub urgent: bool,
    pub invariant: Option<Term<'a>>,
}

#[derive(Debug)]
pub(super) struct Transition<'a> {
    pub source: usize,
    pub target: usize,
    pub controllable: bool,
    pub guard: Option<Term<'a>>,
    pub assignments: Vec<Assignment<'a>>,
}

pub(super) fn name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    Ok(Name {
        line: tokens.line(),
        text: tokens.name()?,
    })
}

fn of_type<'a>(tokens: &mut Tokens<'a>) -> Result<Type<'a>> {
    if tokens.peek() == "urgent" {
        return Err(tokens.unsupported("channels (`urgent chan`)"));
    }
    if !is_name(tokens.peek()) {
        return Err(tokens.unexpected("a declaration"));
    }
    Ok(match tokens.name()? {
        "clock" => Type::Clock,
        "bool" => Type::Bool,
        "int" if tokens.eat("[") => {
            let min = term(tokens)?;
            tokens.expect(",")?;
            let max = term(tokens)?;
            tokens.expect("]")?;
            Type::Range(Box::new([min, max]))
        }
        "int" => Type::Int,
        other => Type::Named(other),
    })
}

fn declared_name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    let name = name(tokens)?;
    match tokens.peek() {
        "[" => Err(tokens.unsupported(&format!("arrays (`{}`)", name.text))),
        "(" => Err(tokens.unsupported(&format!("functions (`{}`)", name.text))),
        _ => Ok(name),
    }
}

pub(super) fn declaration<'a>(tokens: &mut Tokens<'a>) -> Result<Declaration<'a>> {
    let line = tokens.line();
    let role = if tokens.eat("typedef") {
        Role::Type
    } else if tokens.eat("const") {
        Role::Constant
    } else {
        Role::Variable
    };
    let of_type = of_type(tokens)?;
    let names = tokens.list(|tokens| {
        let name = declared_name(tokens)?;
        let has_value = role != Role::Type && (tokens.eat("=") || tokens.eat(":="));
        Ok((name, has_value.then(|| term(tokens)).transpose()?))
    })?;
    tokens.expect(";")?;
    Ok(Declaration {
        role,
        of_type,
        line,
        names,
    })
}

pub(super) fn parameter<'a>(tokens: &mut Tokens<'a>) -> Result<Parameter<'a>> {
    Ok(Parameter {
        constant: tokens.eat("const"),
        of_type: of_type(tokens)?,
        by_reference: tokens.eat("&"),
        name: declared_name(tokens)?,
    })
}

/// A parameter list, where the parentheses may be left out if it is empty.
pub(super) fn parameters<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Parameter<'a>>> {
    if tokens.peek() == "(" {
        tokens.arguments(parameter)
    } else {
        Ok(Vec::new())
    }
}

fn instance<'a>(tokens: &mut Tokens<'a>) -> Result<Instance<'a>> {
    let start = tokens.position();
    let (own_name, parameters) = (name(tokens)?, parameters(tokens)?);
    if !tokens.eat(":=") {
        tokens.expect("=")?;
    }
    let (template, arguments) = (name(tokens)?, tokens.arguments(term)?);
    tokens.expect(";")?;
    Ok(Instance {
        name: own_name,
        parameters,
        template,
        arguments,
        size: tokens.position() - start,
    })
}

impl<'a> Document<'a> {
    /// Reads a declaration, an instantiation, or the `system` line, which ends its text.
    pub fn read_statement(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        if !self.system.is_empty() {
            return Err(tokens.unexpected("nothing after the `system` line"));
        }
        if tokens.eat("system") {
            self.system = tokens.list(name)?;
            if tokens.peek() == "<" {
                return Err(tokens.unsupported("priorities"));
            }
            tokens.expect(";")?;
        } else if matches!(tokens.ahead(1), "=" | ":=" | "(") {
            self.instances.push(instance(tokens)?);
        } else if !tokens.eat(";") {
            self.declarations.push(declaration(tokens)?);
        }
        Ok(())
    }
}
