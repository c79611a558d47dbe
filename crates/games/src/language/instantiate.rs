//! Makes the processes of the `system` line from their templates.

use flextga_base::error::{Error, Result, suggestion};
use rustc_hash::FxHashMap;

use super::names::{Frame, Kind, Names, Symbol, process_name};
use super::scope::Scope;
use super::syntax::{Declaration, Document, Instance, Name, Parameter, Role, Template, Type};
use super::terms::{Form, Term};
use super::tokens::unsupported;
use crate::model::{Edge, Location, Model, Process, Variable};

const MOST_PROCESSES: usize = 100_000;
/// Tokens that copies of templates may add to those of the file.
const LARGEST_EXPANSION: usize = 1 << 22;

#[derive(Clone, Copy)]
enum Definition<'a> {
    Template(&'a Template<'a>),
    Instance(&'a Instance<'a>),
}

struct Builder<'a> {
    model: Model,
    names: Names,
    definitions: FxHashMap<&'a str, Definition<'a>>,
    tokens_left: usize,
}

pub(super) fn instantiate<'a>(document: &'a Document<'a>) -> Result<(Model, Names)> {
    if document.system.is_empty() {
        return Err(Error::input("the model has no `system` line"));
    }
    let mut builder = Builder {
        model: Model {
            clocks: vec![String::new()],
            ..Model::default()
        },
        names: Names::default(),
        definitions: FxHashMap::default(),
        tokens_left: LARGEST_EXPANSION,
    };
    for declaration in &document.declarations {
        builder.declare(declaration, None)?;
    }
    for template in &document.templates {
        builder.define(template.name, Definition::Template(template), template.size)?;
    }
    for instance in &document.instances {
        // Each refers to an earlier definition, so there is no cycle.
        builder.definition(instance.template)?;
        builder.define(instance.name, Definition::Instance(instance), instance.size)?;
    }
    let mut processes = FxHashMap::default();
    for &name in &document.system {
        for arguments in builder.free_arguments(name)? {
            let own_name = process_name(name.text, &arguments);
            if processes
                .insert(own_name.clone(), processes.len())
                .is_some()
            {
                return Err(fault(name, "is listed twice"));
            }
            builder.add_process(
                own_name,
                name,
                arguments.into_iter().map(Symbol::Constant).collect(),
            )?;
        }
    }
    Ok((
        builder.model,
        Names {
            processes,
            ..builder.names
        },
    ))
}

fn fault(name: Name, cause: &str) -> Error {
    Error::input(format!("`{}` {cause}", name.text)).at_line(name.line)
}

fn insert(frame: &mut Frame, name: Name, symbol: Symbol) -> Result<()> {
    match frame.insert(name.text.to_owned(), symbol) {
        Some(_) => Err(fault(name, "is declared twice")),
        None => Ok(()),
    }
}

fn range(kind: Kind) -> (i32, i32) {
    match kind {
        Kind::Range(min, max) => (min, max),
        Kind::Bool => (0, 1),
        Kind::Int | Kind::Clock => (i16::MIN.into(), i16::MAX.into()),
    }
}

/// The value that `name` holds when given `value`.
fn fitted(name: Name, kind: Kind, constant: bool, value: i32) -> Result<i32> {
    let (min, max) = range(kind);
    match kind {
        Kind::Clock => Err(unsupported(
            "constant clocks and clocks passed by value",
            name.line,
        )),
        Kind::Bool => Ok((value != 0).into()),
        Kind::Int if constant => Ok(value),
        _ if (min..=max).contains(&value) => Ok(value),
        _ => Err(fault(
            name,
            &format!("is {value}, outside its range [{min},{max}]"),
        )),
    }
}

impl<'a> Definition<'a> {
    fn parameters(self) -> &'a [Parameter<'a>] {
        match self {
            Definition::Template(template) => &template.parameters,
            Definition::Instance(instance) => &instance.parameters,
        }
    }
}

impl<'a> Builder<'a> {
    fn scope<'s>(&'s self, locals: Option<&'s Frame>) -> Scope<'s> {
        Scope {
            names: &self.names,
            locals: locals.unwrap_or(&self.names.globals),
        }
    }

    fn define(&mut self, name: Name<'a>, definition: Definition<'a>, size: usize) -> Result<()> {
        self.tokens_left += size;
        match self.definitions.insert(name.text, definition) {
            Some(_) => Err(fault(name, "is declared twice")),
            None => Ok(()),
        }
    }

    fn definition(&self, name: Name) -> Result<Definition<'a>> {
        self.definitions.get(name.text).copied().ok_or_else(|| {
            let hint = suggestion(name.text, self.definitions.keys().copied());
            fault(name, &format!("is not a template or a process{hint}"))
        })
    }

    fn kind(&self, of_type: &Type, locals: Option<&Frame>, line: usize) -> Result<Kind> {
        let scope = self.scope(locals);
        match of_type {
            Type::Clock => Ok(Kind::Clock),
            Type::Bool => Ok(Kind::Bool),
            Type::Int => Ok(Kind::Int),
            Type::Range(ends) => match (scope.constant(&ends[0])?, scope.constant(&ends[1])?) {
                (min, max) if min <= max => Ok(Kind::Range(min, max)),
                (min, max) => {
                    Err(Error::input(format!("the range [{min},{max}] is empty")).at_line(line))
                }
            },
            Type::Named(text) => match scope.symbol(text, line)? {
                Symbol::Type(kind) => Ok(kind),
                _ => Err(fault(Name { text, line }, "is not a type")),
            },
        }
    }

    /// Declares globals, or the locals of the named process.
    fn declare(
        &mut self,
        declaration: &Declaration,
        mut owner: Option<(&str, &mut Frame)>,
    ) -> Result<()> {
        let kind = self.kind(
            &declaration.of_type,
            owner.as_ref().map(|(_, locals)| &**locals),
            declaration.line,
        )?;
        for (name, value) in &declaration.names {
            let scope = self.scope(owner.as_ref().map(|(_, locals)| &**locals));
            let value = value
                .as_ref()
                .map(|term| scope.constant(term))
                .transpose()?;
            let process = owner.as_ref().map(|(process, _)| *process);
            let symbol = match (declaration.role, value) {
                (Role::Type, _) => Symbol::Type(kind),
                (Role::Constant, None) => {
                    return Err(fault(*name, "is a constant without a value"));
                }
                (Role::Constant, Some(value)) => {
                    Symbol::Constant(fitted(*name, kind, true, value)?)
                }
                (Role::Variable, _) => self.allocate(process, *name, kind, value.unwrap_or(0))?,
            };
            let frame = owner
                .as_mut()
                .map_or(&mut self.names.globals, |(_, locals)| locals);
            insert(frame, *name, symbol)?;
        }
        Ok(())
    }

    fn allocate(
        &mut self,
        process: Option<&str>,
        name: Name,
        kind: Kind,
        value: i32,
    ) -> Result<Symbol> {
        let qualified = process.map_or_else(
            || name.text.to_owned(),
            |process| format!("{process}.{}", name.text),
        );
        self.spend(qualified.len() / 64, name)?;
        if kind == Kind::Clock {
            if value != 0 {
                return Err(unsupported("clocks that start above zero", name.line));
            }
            self.model.clocks.push(qualified);
            return Ok(Symbol::Clock(self.model.clocks.len() - 1));
        }
        let ((min, max), initial) = (range(kind), fitted(name, kind, false, value)?);
        self.model.variables.push(Variable {
            name: qualified,
            min,
            max,
            initial,
        });
        Ok(Symbol::Variable(self.model.variables.len() - 1, kind))
    }

    fn spend(&mut self, tokens: usize, name: Name) -> Result<()> {
        let too_large = || {
            fault(
                name,
                &format!("makes the model grow by over {LARGEST_EXPANSION} symbols"),
            )
        };
        self.tokens_left = self.tokens_left.checked_sub(tokens).ok_or_else(too_large)?;
        Ok(())
    }

    /// `system P;` makes a process for each combination of values of the parameters of `P`.
    fn free_arguments(&self, name: Name) -> Result<impl Iterator<Item = Vec<i32>> + use<>> {
        let (mut ranges, mut count) = (Vec::new(), 1);
        for parameter in self.definition(name)?.parameters() {
            let kind = self.kind(&parameter.of_type, None, parameter.name.line)?;
            let (Kind::Range(min, max), false) = (kind, parameter.by_reference) else {
                return Err(fault(
                    name,
                    &format!("needs an argument for `{}`", parameter.name.text),
                ));
            };
            let width = i64::from(max) - i64::from(min) + 1;
            ranges.push((i64::from(min), width));
            count *= width;
            if count > MOST_PROCESSES.saturating_sub(self.model.processes.len()) as i64 {
                return Err(fault(
                    name,
                    &format!("makes over {MOST_PROCESSES} processes"),
                ));
            }
        }
        Ok((0..count).map(move |index| {
            let mut stride = count;
            let value = |&(min, width): &(i64, i64)| {
                stride /= width;
                (min + index / stride % width) as i32
            };
            ranges.iter().map(value).collect()
        }))
    }

    fn add_process(
        &mut self,
        own_name: String,
        mut name: Name<'a>,
        mut arguments: Vec<Symbol>,
    ) -> Result<()> {
        loop {
            let definition = self.definition(name)?;
            let parameters = definition.parameters();
            if parameters.len() != arguments.len() {
                let (wanted, given) = (parameters.len(), arguments.len());
                return Err(fault(
                    name,
                    &format!("takes {wanted} arguments, and is given {given}"),
                ));
            }
            let owner = matches!(definition, Definition::Template(_)).then_some(own_name.as_str());
            let mut locals = Frame::default();
            for (parameter, &argument) in parameters.iter().zip(&arguments) {
                let symbol = self
                    .pass(parameter, argument, &locals, owner)
                    .map_err(|error| {
                        Error::input(format!(
                            "in the arguments of `{}`: {}",
                            name.text,
                            error.message()
                        ))
                        .at_line(name.line)
                    })?;
                insert(&mut locals, parameter.name, symbol)?;
            }
            match definition {
                Definition::Template(template) => {
                    return self.copy_template(own_name, template, locals);
                }
                Definition::Instance(instance) => {
                    self.spend(instance.size, name)?;
                    let scope = self.scope(Some(&locals));
                    arguments = instance
                        .arguments
                        .iter()
                        .map(|term| argument(scope, term))
                        .collect::<Result<_>>()?;
                    name = instance.template;
                }
            }
        }
    }

    /// What a parameter stands for. One that `owner` takes by value is a variable of its own.
    fn pass(
        &mut self,
        parameter: &Parameter,
        argument: Symbol,
        locals: &Frame,
        owner: Option<&str>,
    ) -> Result<Symbol> {
        let Parameter {
            name,
            constant,
            by_reference,
            ..
        } = *parameter;
        let kind = self.kind(&parameter.of_type, Some(locals), name.line)?;
        match (argument, kind) {
            (Symbol::Clock(_), Kind::Clock) if by_reference => Ok(argument),
            (Symbol::Variable(_, actual), _)
                if by_reference
                    && (actual == kind || (kind == Kind::Int && actual != Kind::Bool)) =>
            {
                Ok(argument)
            }
            (Symbol::Constant(value), _) if constant || (!by_reference && owner.is_none()) => {
                Ok(Symbol::Constant(fitted(name, kind, constant, value)?))
            }
            (Symbol::Constant(value), _) if !by_reference && kind != Kind::Clock => {
                self.allocate(owner, name, kind, value)
            }
            _ if by_reference => Err(fault(
                name,
                "must be given a variable or clock of its own type",
            )),
            _ => Err(fault(
                name,
                "must be given a constant, or be a reference (`&`)",
            )),
        }
    }

    fn copy_template(
        &mut self,
        name: String,
        template: &Template,
        mut locals: Frame,
    ) -> Result<()> {
        self.spend(template.size, template.name)?;
        for declaration in &template.declarations {
            self.declare(declaration, Some((&name, &mut locals)))?;
        }
        let scope = self.scope(Some(&locals));
        let mut process = Process {
            name,
            initial: template.initial,
            ..Process::default()
        };
        for place in &template.places {
            let invariant = place
                .invariant
                .as_ref()
                .map(|term| scope.invariant(term))
                .transpose()?;
            process.locations.push(Location {
                name: place.name.clone(),
                urgent: place.urgent,
                invariant: invariant.unwrap_or_default(),
                ..Location::default()
            });
        }
        for transition in &template.transitions {
            process.edges.push(Edge {
                source: transition.source,
                target: transition.target,
                controllable: transition.controllable,
                ..scope.edge(transition.guard.as_ref(), &transition.assignments)?
            });
        }
        for (index, place) in template.places.iter().enumerate() {
            insert(
                &mut locals,
                Name {
                    text: &place.name,
                    line: place.line,
                },
                Symbol::Location(index),
            )?;
        }
        self.model.processes.push(process);
        self.names.locals.push(locals);
        Ok(())
    }
}

fn argument(scope: Scope, term: &Term) -> Result<Symbol> {
    match term.form {
        Form::Name(name) => scope.symbol(name, term.line),
        _ => scope.constant(term).map(Symbol::Constant),
    }
}
