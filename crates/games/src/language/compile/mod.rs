//! Gives names their meaning, checks types, and turns the syntax into a [`Network`].
//!
//! Each process gets its own copy of its template, with parameters, selections and quantified
//! variables replaced by their values.

mod clocks;
mod expressions;
mod functions;
mod labels;
mod system;
mod variables;

use std::sync::Arc;

use flextga_base::error::{Error, Result, suggestion};
use rustc_hash::FxHashMap;

use super::syntax::{Name, Term};
use super::tokens::Reading;
use crate::network::{Expr, Machine, Network, Range, Type};

/// Bounds what templates, selections and quantifiers may expand to.
const MOST_TERMS: usize = 12_000_000;

/// Data at an address.
#[derive(Clone, Debug)]
pub(super) struct Place {
    address: Expr,
    of_type: Type,
    writable: bool,
    /// Of the variable that it is part of.
    name: Arc<str>,
}

#[derive(Clone, Debug)]
pub(super) enum Symbol {
    Constant(i32),
    /// Among the network's cells, with its address.
    Global(Place, usize),
    /// In the frame of a function, or a reference kept there.
    Local(Place),
    Type(Type),
    Function(Arc<functions::Signature>),
    /// The cell of its process, and its number.
    Location(usize, usize),
}

pub(super) type Scope = FxHashMap<String, Symbol>;

/// The names that a query may use.
#[derive(Debug)]
pub(super) struct Symbols {
    /// From the outermost: predeclared names, global ones, and those of what is being compiled.
    scopes: Vec<Scope>,
    processes: FxHashMap<String, Scope>,
}

impl Default for Symbols {
    fn default() -> Symbols {
        let mut predeclared = Scope::default();
        for (name, min, max) in [
            ("int8", i8::MIN.into(), i8::MAX.into()),
            ("uint8", 0, u8::MAX.into()),
            ("int16", i16::MIN.into(), i16::MAX.into()),
            ("uint16", 0, u16::MAX.into()),
            ("int32", i32::MIN, i32::MAX),
        ] {
            let upper = name.to_uppercase();
            predeclared.insert(
                format!("{name}_t"),
                Symbol::Type(Type::Int(Range { min, max })),
            );
            predeclared.insert(format!("{upper}_MAX"), Symbol::Constant(max));
            if min < 0 {
                predeclared.insert(format!("{upper}_MIN"), Symbol::Constant(min));
            }
        }
        Symbols {
            scopes: vec![predeclared, Scope::default()],
            processes: FxHashMap::default(),
        }
    }
}

/// How often the compiled terms have used something that changes as the network runs.
#[derive(Clone, Copy, Default, PartialEq)]
struct Uses {
    variables: usize,
    locals: usize,
}

pub(super) struct Compiler<'a> {
    network: &'a mut Network,
    symbols: &'a mut Symbols,
    reading: &'a Reading<'a>,
    /// Whether processes and `deadlock` may be named.
    in_query: bool,
    /// `Process.`, for the names declared in a template.
    prefix: String,
    function: Option<functions::Frame>,
    /// How many quantifiers enclose the term.
    quantifiers: usize,
    uses: Uses,
    terms: usize,
    /// The greatest sum of the depths of a statement and a term in it.
    height: usize,
    depth: usize,
}

impl<'a> Compiler<'a> {
    pub fn new(
        network: &'a mut Network,
        symbols: &'a mut Symbols,
        reading: &'a Reading<'a>,
    ) -> Self {
        if network.clocks.is_empty() {
            network.clocks.push(String::new());
        }
        Compiler {
            network,
            symbols,
            reading,
            in_query: false,
            prefix: String::new(),
            function: None,
            quantifiers: 0,
            uses: Uses::default(),
            terms: 0,
            height: 0,
            depth: 0,
        }
    }

    pub fn for_query(self) -> Self {
        Compiler {
            in_query: true,
            ..self
        }
    }

    fn grow(&mut self, terms: usize) -> Result<()> {
        self.terms += terms;
        if self.terms > MOST_TERMS {
            return Err(Error::input(format!(
                "templates, selections and quantifiers expand to over {MOST_TERMS} terms"
            )));
        }
        self.reading.step()
    }

    /// Runs `compile` in a new innermost scope, and gives that scope too.
    fn with_scope<T>(
        &mut self,
        scope: Scope,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Scope)> {
        self.symbols.scopes.push(scope);
        let result = compile(self);
        let scope = self.symbols.scopes.pop().unwrap_or_default();
        Ok((result?, scope))
    }

    fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        Ok(self.with_scope(Scope::default(), compile)?.0)
    }

    fn declare(&mut self, name: Name, symbol: Symbol) -> Result<()> {
        let innermost = self.symbols.scopes.len() - 1;
        match self.symbols.scopes[innermost].insert(name.text.to_owned(), symbol) {
            Some(_) => Err(declared_twice(name.text, name.line)),
            None => Ok(()),
        }
    }

    fn find(&self, name: &str) -> Option<&Symbol> {
        let mut scopes = self.symbols.scopes.iter().rev();
        scopes.find_map(|scope| scope.get(name))
    }

    fn look_up(&self, name: &str) -> Result<Symbol> {
        self.find(name).cloned().ok_or_else(|| {
            let known = self.symbols.scopes.iter().flat_map(Scope::keys);
            let hint = suggestion(name, known.map(String::as_str));
            Error::input(format!("`{name}` is not declared{hint}"))
        })
    }

    /// Evaluates in the initial state. It may set only cells that are not yet part of that state.
    fn run(&mut self, expr: &Expr) -> Result<i32> {
        let memory = std::mem::take(&mut self.network.initial);
        let mut machine = Machine::on(self.network, memory, self.reading.budget);
        let value = machine.value(expr);
        self.network.initial = machine.memory;
        value
    }

    /// The value of what `compile` gives, if that cannot change.
    fn if_constant(
        &mut self,
        compile: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<Result<i32, Expr>> {
        let before = self.uses;
        match compile(self)? {
            Expr::Constant(value) => Ok(Ok(value)),
            expr if self.uses == before => self.run(&expr).map(Ok),
            expr => Ok(Err(expr)),
        }
    }

    fn constant(&mut self, term: &Term) -> Result<i32> {
        let value = self.if_constant(|this| this.number(term));
        value
            .and_then(|value| value.map_err(|_| not_constant()))
            .map_err(|error| error.at_line(term.line))
    }
}

fn not_constant() -> Error {
    Error::input("this must be a constant, but it depends on a variable")
}

fn declared_twice(name: &str, line: usize) -> Error {
    Error::input(format!("`{name}` is declared twice")).at_line(line)
}

fn wrong_count(name: &str, parameters: usize, arguments: usize) -> Error {
    let plural = if parameters == 1 { "" } else { "s" };
    Error::input(format!(
        "`{name}` takes {parameters} argument{plural}, and is given {arguments}"
    ))
}

/// The name of a process that `system` makes from a template with free parameters.
fn process_name(template: &str, arguments: &[i32]) -> String {
    if arguments.is_empty() {
        return template.to_owned();
    }
    let arguments: Vec<String> = arguments.iter().map(i32::to_string).collect();
    format!("{template}({})", arguments.join(","))
}

/// Steps to the next choice of a value from each range, the last fastest. False after the last.
fn advance(values: &mut [i32], ranges: &[Range]) -> bool {
    for (value, range) in values.iter_mut().zip(ranges).rev() {
        if *value < range.max {
            *value += 1;
            return true;
        }
        *value = range.min;
    }
    false
}
