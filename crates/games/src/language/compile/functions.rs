//! Functions, their statements and their calls.

use std::sync::Arc;

use flextga_base::error::{Error, Result};

use super::expressions::Value;
use super::variables::too_many_cells;
use super::{Compiler, Place, Symbol, wrong_count};
use crate::language::syntax::{
    self, Binder, Declaration, Declarator, Form, Initialiser, Name, Term,
};
use crate::language::tokens::unsupported;
use crate::network::code::{Function, Loop, Statement};
use crate::network::{Expr, MOST_CELLS, Operator, Range, Type};

/// UPPAAL's built-in functions on `double`, as far as models use them.
const FLOATING: [&str; 22] = [
    "fabs", "fmod", "fma", "fmax", "fmin", "exp", "exp2", "ln", "log", "log10", "log2", "pow",
    "sqrt", "hypot", "sin", "cos", "tan", "ceil", "floor", "round", "fint", "random",
];

#[derive(Debug)]
pub(in crate::language) struct Signature {
    name: String,
    index: usize,
    parameters: Vec<(Type, Passing)>,
    result: Type,
    uses_variables: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Passing {
    Value,
    Reference,
    ConstantReference,
}

/// The function that is being compiled.
pub(super) struct Frame {
    size: usize,
    result: Type,
    /// Where an array or a record is left for the caller.
    result_place: Option<Place>,
    loops: usize,
}

impl Compiler<'_> {
    pub(super) fn function(&mut self, function: &syntax::Function) -> Result<()> {
        let (name, result) = (function.name, self.base_type(&function.result)?);
        if !(result.is_data() || matches!(result, Type::Void)) {
            let cause = format!("`{}` cannot return a clock or a channel", name.text);
            return Err(Error::input(cause).at_line(name.line));
        }
        let result_place = match result {
            Type::Compound(_) => Some(self.allocate(name.text, result.clone())?.0),
            _ => None,
        };
        self.function = Some(Frame {
            size: 0,
            result: result.clone(),
            result_place,
            loops: 0,
        });
        let (index, before) = (self.network.functions.len(), self.uses);
        let (mut passed, mut parameters, mut symbols) = (Vec::new(), Vec::new(), Vec::new());
        for parameter in &function.parameters {
            let (passing, cells, place) = self.parameter(parameter)?;
            passed.push((place.of_type.clone(), passing));
            parameters.push((Arc::clone(&place.name), cells));
            symbols.push((parameter.name, Symbol::Local(place)));
        }

        let signature = |uses_variables| {
            Symbol::Function(Arc::new(Signature {
                name: name.text.to_owned(),
                index,
                parameters: passed.clone(),
                result: result.clone(),
                uses_variables,
            }))
        };
        self.height = 0;
        let body = self.scoped(|this| {
            this.declare(name, signature(false))?;
            this.scoped(|this| {
                for (name, symbol) in symbols {
                    this.declare(name, symbol)?;
                }
                this.statement(&function.body)
            })
        })?;
        let uses_variables = self.uses.variables != before.variables;
        // UPPAAL calls these by itself, so they can change the initial state.
        if uses_variables && matches!(name.text, "__ON_CONSTRUCT__" | "__ON_BEGIN__") {
            return Err(unsupported(&format!("hooks (`{}`)", name.text), name.line));
        }
        self.declare(name, signature(uses_variables))?;
        self.network.functions.push(Function {
            name: name.text.to_owned(),
            parameters,
            result,
            frame_size: self.function.take().map_or(0, |frame| frame.size),
            body,
            height: self.height + 2,
        });
        Ok(())
    }

    /// How it is passed, the type of its cells in the frame, and what its name stands for.
    fn parameter(&mut self, parameter: &syntax::Parameter) -> Result<(Passing, Type, Place)> {
        let base = self.base_type(&parameter.of_type)?;
        let of_type = self.full_type(&base, &parameter.dimensions, parameter.name)?;
        let writable = !parameter.of_type.constant;
        let passing = match (parameter.by_reference || !of_type.is_data(), writable) {
            (true, true) => Passing::Reference,
            (true, false) => Passing::ConstantReference,
            (false, _) => Passing::Value,
        };
        let cells = match passing {
            Passing::Value => of_type.clone(),
            _ => Type::Int(Range::ANY),
        };
        let (mut place, offset) = self.local(parameter.name, cells.clone())?;
        if passing != Passing::Value {
            (place.address, place.of_type) = (Expr::Local(offset), of_type);
        }
        Ok((passing, cells, Place { writable, ..place }))
    }

    fn frame(&mut self) -> &mut Frame {
        let frame = self.function.as_mut();
        frame.expect("statements stand only in functions")
    }

    /// New cells in the frame, with their offset.
    fn local(&mut self, name: Name, of_type: Type) -> Result<(Place, usize)> {
        let offset = self.frame().size;
        self.frame().size += of_type.size();
        if self.frame().size > MOST_CELLS {
            return Err(too_many_cells().at_line(name.line));
        }
        let place = Place {
            address: Expr::LocalAddress(offset),
            of_type,
            writable: true,
            name: name.text.into(),
        };
        Ok((place, offset))
    }

    pub(super) fn call(&mut self, callee: &Term, arguments: &[Term]) -> Result<Value> {
        let symbol = match (&callee.form, arguments) {
            (Form::Name("abs"), [argument]) if self.find("abs").is_none() => {
                let distance = self
                    .number(argument)?
                    .binary(Operator::Distance, Expr::Constant(0));
                return Ok(Value::Number(distance));
            }
            (Form::Name(name), _) if self.find(name).is_none() && FLOATING.contains(name) => {
                let features = format!("functions on floating-point numbers (`{name}`)");
                return Err(unsupported(&features, callee.line));
            }
            (Form::Name(name), _) => Some(self.look_up(name)?),
            (Form::Member(owner, name), _) => self.of_process(owner, name)?,
            _ => None,
        };
        let Some(Symbol::Function(signature)) = symbol else {
            return Err(Error::input("what is called here is not a function"));
        };
        let Signature {
            name, parameters, ..
        } = &*signature;
        if parameters.len() != arguments.len() {
            return Err(wrong_count(name, parameters.len(), arguments.len()));
        }
        self.uses.variables += usize::from(signature.uses_variables);
        // Until its body is there, no call of a function can be evaluated as a constant.
        self.uses.locals += usize::from(signature.index == self.network.functions.len());
        let mut passed = Vec::new();
        for ((of_type, passing), argument) in parameters.iter().zip(arguments) {
            let value = self.value(argument)?;
            passed.push(self.argument(value, of_type, *passing)?);
        }
        let call = Expr::Call(signature.index, passed);
        Ok(match &signature.result {
            Type::Void => Value::Nothing(call),
            Type::Compound(_) => Value::Place(Place {
                address: call,
                of_type: signature.result.clone(),
                writable: false,
                name: name.as_str().into(),
            }),
            _ => Value::Number(call),
        })
    }

    fn argument(&mut self, value: Value, of_type: &Type, passing: Passing) -> Result<Expr> {
        match (passing, value) {
            (Passing::Value, value) if of_type.range().is_some() => self.as_number(value),
            (Passing::Value, value) => value.address_of(of_type),
            // A constant reference to a number that has no cell gets one.
            (Passing::ConstantReference, value @ Value::Number(_)) if of_type.range().is_some() => {
                let name = Name {
                    text: "argument",
                    line: 0,
                };
                let (place, _) = match self.function {
                    Some(_) => {
                        self.uses.locals += 1;
                        self.local(name, of_type.clone())?
                    }
                    None => self.allocate(name.text, of_type.clone())?,
                };
                let address = place.address.clone();
                Ok(Expr::Sequence(vec![
                    self.assignment(place, None, value, false)?,
                    address,
                ]))
            }
            (_, value) => {
                let place = reference(value, of_type, passing == Passing::Reference)?;
                Ok(self.alias(place.address))
            }
        }
    }

    fn statement(&mut self, statement: &syntax::Statement) -> Result<Statement> {
        use syntax::Statement as Written;
        self.grow(1)?;
        self.depth += 2;
        self.height = self.height.max(self.depth);
        let compiled = match statement {
            Written::Declare(declaration) => self.local_declaration(declaration),
            Written::Effect(term) => self.effect(term).map(Statement::Effect),
            Written::Block(statements) => self.scoped(|this| this.block(statements)),
            Written::If(branches) => self.branches(branches),
            Written::Loop(repeat) => self.repeat(repeat),
            Written::Each(binder, body) => self.scoped(|this| this.each(binder, body)),
            Written::Return(value, line) => {
                self.result(value.as_ref()).map_err(|it| it.at_line(*line))
            }
            Written::Assert(term) => self.number(term).map(Statement::Assert),
            Written::Break(line) | Written::Continue(line) if self.frame().loops == 0 => {
                Err(Error::input("`break` and `continue` stand only in loops").at_line(*line))
            }
            Written::Break(_) => Ok(Statement::Break),
            Written::Continue(_) => Ok(Statement::Continue),
        };
        self.depth -= 2;
        compiled
    }

    fn block(&mut self, statements: &[syntax::Statement]) -> Result<Statement> {
        let mut compiled = Vec::new();
        for statement in statements {
            match self.statement(statement)? {
                Statement::Block(inner) => compiled.extend(inner),
                other => compiled.push(other),
            }
        }
        Ok(Statement::Block(compiled))
    }

    fn branches(&mut self, branches: &[(Option<Term>, syntax::Statement)]) -> Result<Statement> {
        let mut compiled = Vec::new();
        for (condition, body) in branches {
            let condition = condition
                .as_ref()
                .map_or(Ok(Expr::TRUE), |it| self.number(it))?;
            compiled.push((condition, self.scoped(|this| this.statement(body))?));
        }
        Ok(Statement::If(compiled))
    }

    fn loop_body(&mut self, body: &syntax::Statement) -> Result<Statement> {
        self.frame().loops += 1;
        let body = self.scoped(|this| this.statement(body))?;
        self.frame().loops -= 1;
        Ok(body)
    }

    fn repeat(&mut self, repeat: &syntax::Loop) -> Result<Statement> {
        Ok(Statement::Loop(Box::new(Loop {
            test: (repeat.test.as_ref()).map_or(Ok(Expr::TRUE), |it| self.number(it))?,
            step: (repeat.step.as_ref()).map_or(Ok(Expr::TRUE), |it| self.effect(it))?,
            body: self.loop_body(&repeat.body)?,
            tests_first: repeat.tests_first,
        })))
    }

    fn each(&mut self, binder: &Binder, body: &syntax::Statement) -> Result<Statement> {
        let range = self.range_of(&binder.of_type)?;
        let (place, offset) = self.local(binder.name, Type::Int(range))?;
        self.declare(binder.name, Symbol::Local(place))?;
        Ok(Statement::Each(
            offset,
            range,
            Box::new(self.loop_body(body)?),
        ))
    }

    fn result(&mut self, value: Option<&Term>) -> Result<Statement> {
        let (result, place) = (
            self.frame().result.clone(),
            self.frame().result_place.clone(),
        );
        Ok(Statement::Return(match (value, result, place) {
            (None, Type::Void, _) => Expr::TRUE,
            (None, ..) => return Err(Error::input("this `return` needs a value")),
            (Some(term), Type::Void, _) => self.effect(term)?,
            (Some(term), _, None) => self.number(term)?,
            (Some(term), _, Some(place)) => {
                let value = self.value(term)?;
                self.assignment(place, None, value, false)?
            }
        }))
    }

    fn local_declaration(&mut self, declaration: &Declaration) -> Result<Statement> {
        let mut statements = Vec::new();
        match declaration {
            Declaration::Types(types) => self.type_names(types)?,
            Declaration::Function(function) => {
                return Err(unsupported(
                    "functions inside functions",
                    function.name.line,
                ));
            }
            Declaration::Variables(variables) => {
                let base = self.base_type(&variables.of_type)?;
                for declarator in &variables.declarators {
                    let constant = variables.of_type.constant;
                    let symbol = self
                        .local_variable(&base, constant, declarator, &mut statements)
                        .map_err(|error| error.at_line(declarator.name.line))?;
                    self.declare(declarator.name, symbol)?;
                }
            }
        }
        Ok(Statement::Block(statements))
    }

    fn local_variable(
        &mut self,
        base: &Type,
        constant: bool,
        declarator: &Declarator,
        statements: &mut Vec<Statement>,
    ) -> Result<Symbol> {
        let of_type = self.full_type(base, &declarator.dimensions, declarator.name)?;
        if !of_type.is_data() {
            return Err(Error::input(
                "a function cannot declare a clock or a channel",
            ));
        }
        if let (true, Type::Int(range), Some(Initialiser::Term(term))) =
            (constant, &of_type, &declarator.initialiser)
            && let Ok(value) = self.if_constant(|this| this.number(term))?
            && range.contains(value)
        {
            return Ok(Symbol::Constant(value));
        }
        let (place, offset) = self.local(declarator.name, of_type)?;
        match &declarator.initialiser {
            None => statements.push(Statement::Clear(offset..offset + place.of_type.size())),
            Some(initialiser) => {
                let mut effects = Vec::new();
                self.initialise(place.clone(), initialiser, &mut effects)?;
                statements.extend(effects.into_iter().map(Statement::Effect));
            }
        }
        Ok(Symbol::Local(Place {
            writable: !constant,
            ..place
        }))
    }
}

/// What a parameter of this type is bound to by reference.
pub(super) fn reference(value: Value, of_type: &Type, writable: bool) -> Result<Place> {
    let wanted = "the argument for a reference, which needs a variable of the parameter's type";
    let place = value.place(wanted, |own| own.matches(of_type))?;
    if writable && !place.writable {
        return Err(Error::input(format!(
            "`{}` is constant, and is passed to a reference that is not",
            place.name
        )));
    }
    Ok(place)
}
