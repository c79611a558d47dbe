//! The grammar of types, variables, functions and the system definition.

use std::rc::Rc;

use flextga_base::error::{Error, Result};

use super::old_syntax::{constants, template_parameters};
use super::statements::block;
use super::syntax::{
    Base, Binder, Declaration, Declarator, Dimension, Document, Function, Initialiser, Instance,
    Name, Parameter, TypeTerm, Variables,
};
use super::terms::{postfix, term};
use super::tokens::{Tokens, is_name};

pub(super) fn name<'a>(tokens: &mut Tokens<'a>) -> Result<Name<'a>> {
    Ok(Name {
        line: tokens.line(),
        text: tokens.name()?,
    })
}

pub(super) fn binder<'a>(tokens: &mut Tokens<'a>) -> Result<Binder<'a>> {
    let name = name(tokens)?;
    tokens.expect(":")?;
    let of_type = type_term(tokens)?;
    if let Base::Record(_) = of_type.base {
        return Err(Error::input("a name cannot range over a record").at_line(of_type.line));
    }
    Ok(Binder { name, of_type })
}

/// Whether a declaration comes next, and not a statement.
pub(super) fn starts_declaration(tokens: &Tokens) -> bool {
    let is_operator = |word| matches!(word, "not" | "and" | "or" | "xor" | "imply");
    match [tokens.peek(), tokens.ahead(1)] {
        ["int" | "scalar", "["] | ["struct", "{"] => true,
        words => words
            .iter()
            .all(|&word| is_name(word) && !is_operator(word)),
    }
}

fn type_term<'a>(tokens: &mut Tokens<'a>) -> Result<TypeTerm<'a>> {
    let line = tokens.line();
    let [constant, meta, urgent, broadcast] =
        ["const", "meta", "urgent", "broadcast"].map(|prefix| tokens.eat(prefix));
    if (urgent || broadcast) && tokens.peek() != "chan" {
        return Err(tokens.unexpected("`chan`"));
    }
    let refused = match tokens.peek() {
        "double" => "floating-point numbers",
        "string" => "strings",
        "hybrid" => "hybrid clocks",
        "import" => "external functions",
        "dynamic" => "dynamic processes",
        word if is_name(word) => "",
        _ => return Err(tokens.unexpected("a declaration")),
    };
    if !refused.is_empty() {
        return Err(tokens.unsupported(&format!("{refused} (`{}`)", tokens.peek())));
    }
    let base = match tokens.take() {
        "void" => Base::Void,
        "bool" => Base::Bool,
        "clock" => Base::Clock,
        "chan" => Base::Channel { urgent, broadcast },
        "int" if tokens.eat("[") => {
            let min = term(tokens)?;
            tokens.expect(",")?;
            let max = term(tokens)?;
            tokens.expect("]")?;
            Base::Range(Box::new([min, max]))
        }
        "int" => Base::Int,
        "scalar" if tokens.eat("[") => {
            let size = term(tokens)?;
            tokens.expect("]")?;
            Base::Scalar(Box::new(size))
        }
        "struct" => Base::Record(tokens.nested(fields)?),
        other => Base::Named(other),
    };
    Ok(TypeTerm {
        constant,
        meta,
        base,
        line,
    })
}

fn fields<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Variables<'a>>> {
    tokens.expect("{")?;
    let mut fields = Vec::new();
    while fields.is_empty() || !tokens.eat("}") {
        fields.push(variables(type_term(tokens)?, false, tokens)?);
    }
    Ok(fields)
}

pub(super) fn dimensions<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Dimension<'a>>> {
    let mut dimensions = Vec::new();
    while tokens.eat("[") {
        dimensions.push(match tokens.peek() {
            "int" | "scalar" | "bool" => Dimension::Type(type_term(tokens)?),
            _ => Dimension::Term(term(tokens)?),
        });
        tokens.expect("]")?;
    }
    Ok(dimensions)
}

pub(super) fn initialiser<'a>(tokens: &mut Tokens<'a>) -> Result<Initialiser<'a>> {
    if !tokens.eat("{") {
        return term(tokens).map(Initialiser::Term);
    }
    let items = tokens.list(|tokens| {
        let field = (tokens.ahead(1) == ":").then(|| [tokens.take(), tokens.take()][0]);
        Ok((field, tokens.nested(initialiser)?))
    })?;
    tokens.expect("}")?;
    Ok(Initialiser::List(items))
}

fn variables<'a>(
    of_type: TypeTerm<'a>,
    with_values: bool,
    tokens: &mut Tokens<'a>,
) -> Result<Variables<'a>> {
    let declarators = tokens.list(|tokens| {
        let (name, dimensions) = (name(tokens)?, dimensions(tokens)?);
        let has_value = with_values && (tokens.eat("=") || tokens.eat(":="));
        Ok(Declarator {
            name,
            dimensions,
            initialiser: has_value.then(|| initialiser(tokens)).transpose()?,
        })
    })?;
    tokens.expect(";")?;
    Ok(Variables {
        of_type,
        declarators,
    })
}

pub(super) fn declaration<'a>(tokens: &mut Tokens<'a>) -> Result<Declaration<'a>> {
    if tokens.eat("typedef") {
        return variables(type_term(tokens)?, false, tokens).map(Declaration::Types);
    }
    if let Some(constants) = constants(tokens)? {
        return Ok(Declaration::Variables(constants));
    }
    let of_type = type_term(tokens)?;
    if tokens.ahead(1) != "(" {
        return variables(of_type, true, tokens).map(Declaration::Variables);
    }
    Ok(Declaration::Function(Box::new(Function {
        result: of_type,
        name: name(tokens)?,
        parameters: tokens.arguments(parameter)?,
        body: block(tokens)?,
    })))
}

/// The declarations of a template, up to the token `end`.
pub(super) fn declarations<'a>(tokens: &mut Tokens<'a>, end: &str) -> Result<Vec<Declaration<'a>>> {
    let mut declarations = Vec::new();
    while tokens.peek() != end {
        if !tokens.eat(";") {
            declarations.push(declaration(tokens)?);
        }
    }
    Ok(declarations)
}

pub(super) fn parameter<'a>(tokens: &mut Tokens<'a>) -> Result<Parameter<'a>> {
    Ok(Parameter {
        of_type: Rc::new(type_term(tokens)?),
        by_reference: tokens.eat("&"),
        name: name(tokens)?,
        dimensions: dimensions(tokens)?,
    })
}

/// A parameter list, where the parentheses may be left out if it is empty.
pub(super) fn parameters<'a>(tokens: &mut Tokens<'a>) -> Result<Vec<Parameter<'a>>> {
    if tokens.eat_all(&["(", ")"]) || !tokens.eat("(") {
        return Ok(Vec::new());
    }
    let parameters = template_parameters(tokens)?;
    tokens.expect(")")?;
    Ok(parameters)
}

fn instance<'a>(tokens: &mut Tokens<'a>) -> Result<Instance<'a>> {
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
    })
}

/// Items between `,` and `<`, up to `;`. Each `<` raises the level, which starts at `level`.
fn levels<'a, T>(
    tokens: &mut Tokens<'a>,
    mut level: u32,
    item: fn(&mut Tokens<'a>) -> Result<T>,
) -> Result<Vec<(T, u32)>> {
    let mut items = vec![(item(tokens)?, level)];
    while matches!(tokens.peek(), "," | "<") {
        level += u32::from(tokens.take() == "<");
        items.push((item(tokens)?, level));
    }
    tokens.expect(";")?;
    Ok(items)
}

impl<'a> Document<'a> {
    /// Reads one item of the global declarations or of the system definition.
    pub fn read_item(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        match [tokens.peek(), tokens.ahead(1)] {
            // These only guide UPPAAL's search and its drawings.
            ["progress" | "gantt", "{"] => {
                tokens.take();
                tokens.skip_braces()?;
            }
            ["query", "{"] => {
                let line = tokens.line();
                tokens.take();
                let ((), words) = tokens.spelled(Tokens::skip_braces)?;
                self.formulas
                    .push((words[1..words.len() - 1].join(" "), line));
            }
            [";", _] => drop(tokens.take()),
            _ if !self.system.is_empty() => {
                return Err(tokens.unexpected("nothing after the `system` line"));
            }
            [hook @ ("before_update" | "after_update"), "{"] => {
                return Err(tokens.unsupported(&format!("update hooks (`{hook}`)")));
            }
            ["system", _] => {
                tokens.take();
                self.system = levels(tokens, 0, name)?;
            }
            ["chan", "priority"] => self.read_channel_priorities(tokens)?,
            [_, "=" | ":=" | "("] => self.instances.push(instance(tokens)?),
            _ => self.declarations.push(declaration(tokens)?),
        }
        Ok(())
    }

    fn read_channel_priorities(&mut self, tokens: &mut Tokens<'a>) -> Result<()> {
        if !self.channel_priorities.is_empty() {
            let cause = "a model has only one `chan priority` declaration";
            return Err(Error::input(cause).at_line(tokens.line()));
        }
        tokens.eat_all(&["chan", "priority"]);
        self.channel_priorities = levels(tokens, 0, |tokens| {
            (!tokens.eat("default"))
                .then(|| postfix(tokens))
                .transpose()
        })?;
        Ok(())
    }
}
