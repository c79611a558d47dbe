//! From templates and instantiations to the processes of the `system` line.

use flextga_base::error::{Error, Result, suggestion};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expressions::Value;
use super::functions::reference;
use super::labels::labels;
use super::variables::too_many_cells;
use super::{
    Compiler, Scope, Symbol, advance, declared_twice, not_constant, process_name, wrong_count,
};
use crate::language::syntax::{self, Document, Instance, Name, Parameter, Template, Term};
use crate::model::Model;
use crate::network::{
    Cell, Edge, Expr, Formula, Location, MOST_CELLS, Process, Range, Role, Sync, Type, index,
    number,
};

const MOST_PROCESSES: usize = 100_000;

#[derive(Clone, Copy)]
enum Definition<'d, 'a> {
    Template(&'d Template<'a>),
    /// With the position of what it instantiates, which comes earlier.
    Instance(&'d Instance<'a>, usize),
}

impl<'d, 'a> Definition<'d, 'a> {
    fn parameters(self) -> &'d [Parameter<'a>] {
        match self {
            Definition::Template(template) => &template.parameters,
            Definition::Instance(instance, _) => &instance.parameters,
        }
    }
}

#[derive(Default)]
struct Definitions<'d, 'a> {
    list: Vec<Definition<'d, 'a>>,
    positions: FxHashMap<&'a str, usize>,
}

impl<'d, 'a> Definitions<'d, 'a> {
    fn of(document: &'d Document<'a>) -> Result<Self> {
        let mut definitions = Definitions::default();
        for template in &document.templates {
            definitions.add(template.name, Definition::Template(template))?;
        }
        for instance in &document.instances {
            let (name, base) = (instance.template, definitions.position(instance.template)?);
            let (wanted, given) = (
                definitions.list[base].parameters().len(),
                instance.arguments.len(),
            );
            if wanted != given {
                return Err(wrong_count(name.text, wanted, given).at_line(name.line));
            }
            definitions.add(instance.name, Definition::Instance(instance, base))?;
        }
        Ok(definitions)
    }

    fn add(&mut self, name: Name<'a>, definition: Definition<'d, 'a>) -> Result<()> {
        if self.positions.insert(name.text, self.list.len()).is_some() {
            return Err(declared_twice(name.text, name.line));
        }
        self.list.push(definition);
        Ok(())
    }

    fn position(&self, name: Name) -> Result<usize> {
        self.positions.get(name.text).copied().ok_or_else(|| {
            let hint = suggestion(name.text, self.positions.keys().copied());
            Error::input(format!("`{}` is not a template{hint}", name.text)).at_line(name.line)
        })
    }
}

impl Compiler<'_> {
    pub fn document(&mut self, document: &Document) -> Result<()> {
        for declaration in &document.declarations {
            self.declaration(declaration)?;
        }
        for (channels, level) in &document.channel_priorities {
            match channels {
                Some(term) => self
                    .prioritise(term, *level)
                    .map_err(|it| it.at_line(term.line))?,
                None => self.network.default_priority = *level,
            }
        }
        if document.system.is_empty() {
            return Err(Error::input("the model has no `system` line"));
        }
        let (definitions, mut listed) = (Definitions::of(document)?, FxHashSet::default());
        for &(name, priority) in &document.system {
            if !listed.insert(name.text) {
                let cause = format!("`{}` is listed twice", name.text);
                return Err(Error::input(cause).at_line(name.line));
            }
            self.processes(name, priority, &definitions)
                .map_err(|error| error.at_line(name.line))?;
        }
        Ok(())
    }

    fn prioritise(&mut self, term: &Term, level: u32) -> Result<()> {
        let holds_channels = |of_type: &Type| {
            (0..of_type.size())
                .all(|offset| matches!(of_type.cell(offset, None), Type::Channel { .. }))
        };
        let place = self.value(term)?.place("a channel", holds_channels)?;
        let start = index(place.address.constant().ok_or_else(not_constant)?);
        for address in start..start + place.of_type.size() {
            self.network.channels[index(self.network.initial[address])].priority = Some(level);
        }
        Ok(())
    }

    /// A process for each choice of values for the free parameters.
    fn processes(&mut self, name: Name, priority: u32, definitions: &Definitions) -> Result<()> {
        let (position, mut ranges) = (definitions.position(name)?, Vec::new());
        for parameter in definitions.list[position].parameters() {
            let is_value = !parameter.by_reference && parameter.dimensions.is_empty();
            let range = match is_value {
                true => self.base_type(&parameter.of_type)?.range(),
                false => None,
            };
            let bounded = range.filter(|range| ![Range::INT, Range::ANY].contains(range));
            ranges.push(bounded.ok_or_else(|| {
                Error::input(format!(
                    "`{}` needs an argument for `{}`, which is not a bounded integer",
                    name.text, parameter.name.text
                ))
            })?);
        }
        let count = ranges
            .iter()
            .try_fold(1_u64, |count, it| count.checked_mul(it.count()));
        let room = MOST_PROCESSES - self.network.processes.len();
        if count.is_none_or(|count| count > room as u64) {
            return Err(Error::input(format!(
                "the system has over {MOST_PROCESSES} processes"
            )));
        }
        let mut values: Vec<i32> = ranges.iter().map(|range| range.min).collect();
        loop {
            let arguments = values.iter().map(|&it| Value::Number(Expr::Constant(it)));
            let name = process_name(name.text, &values);
            self.instantiate(name, priority, position, arguments.collect(), definitions)?;
            if !advance(&mut values, &ranges) {
                return Ok(());
            }
        }
    }

    fn instantiate(
        &mut self,
        name: String,
        priority: u32,
        mut position: usize,
        mut arguments: Vec<Value>,
        definitions: &Definitions,
    ) -> Result<()> {
        self.prefix = format!("{name}.");
        let template = loop {
            match definitions.list[position] {
                Definition::Template(template) => break template,
                Definition::Instance(instance, base) => {
                    arguments = self.scoped(|this| {
                        this.bind(&instance.parameters, arguments, true)?;
                        instance.arguments.iter().map(|it| this.fixed(it)).collect()
                    })?;
                    position = base;
                }
            }
        };
        let (process, mut scope) = self.with_scope(Scope::default(), |this| {
            this.bind(&template.parameters, arguments, false)?;
            this.process(name, priority, template)
        })?;
        for (number, location) in process.locations.iter().enumerate() {
            let symbol = Symbol::Location(process.address, number);
            if scope.insert(location.name.clone(), symbol).is_some() {
                return Err(declared_twice(&location.name, location.line));
            }
        }
        self.symbols.processes.insert(process.name.clone(), scope);
        self.network.processes.push(process);
        Ok(())
    }

    /// An argument of a template: a number, or a place, as they are at the start.
    fn fixed(&mut self, term: &Term) -> Result<Value> {
        let mut value = self.value(term)?;
        if let Value::Number(expr) | Value::Place(super::Place { address: expr, .. }) = &mut value {
            *expr = Expr::Constant(self.run(expr).map_err(|it| it.at_line(term.line))?);
        }
        Ok(value)
    }

    /// The parameters of a partial instantiation only pass their values on.
    fn bind(
        &mut self,
        parameters: &[Parameter],
        arguments: Vec<Value>,
        partial: bool,
    ) -> Result<()> {
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let (name, constant) = (parameter.name, parameter.of_type.constant);
            let base = self.base_type(&parameter.of_type)?;
            let of_type = self.full_type(&base, &parameter.dimensions, name)?;
            let is_temporary = constant && matches!(argument, Value::Number(_));
            let is_variable = matches!(&argument, Value::Place(place) if place.writable);
            // UPPAAL 3 has no `&`, and passes every variable by reference.
            let by_reference = parameter.by_reference || (is_variable && self.reading.is_old.get());
            if is_variable && !by_reference && of_type.is_data() {
                let message = format!(
                    "`{}` has no `&`, so it gets only the first value of the variable that it is given; UPPAAL 3 would share the variable",
                    name.text
                );
                self.reading.warn(name.line, message);
            }
            let symbol = if (by_reference && !is_temporary) || !of_type.is_data() {
                let mut place = reference(argument, &of_type, !constant)?;
                (place.writable, place.name) = (!constant, name.text.into());
                let address = index(place.address.constant().ok_or_else(not_constant)?);
                Symbol::Global(place, address)
            } else {
                self.define(
                    name.text,
                    of_type,
                    constant || partial,
                    false,
                    |this, place| this.assignment(place, None, argument, false),
                )?
            };
            self.declare(name, symbol)?;
        }
        Ok(())
    }

    fn process(&mut self, name: String, priority: u32, template: &Template) -> Result<Process> {
        for declaration in &template.declarations {
            self.declaration(declaration)?;
        }
        let address = self.network.cells.len();
        if address >= MOST_CELLS {
            return Err(too_many_cells());
        }
        let range = Range {
            min: 0,
            max: number(template.locations.len() - 1),
        };
        self.network.cells.push(Cell::new(range, Role::Location));
        self.network.initial.push(number(template.initial));
        let mut locations = Vec::new();
        for location in &template.locations {
            self.grow(4 + location.name.len() / 32)?;
            locations.push(Location {
                name: location.name.clone(),
                line: location.line,
                urgent: location.urgent,
                committed: location.committed,
                invariant: self.convex(location.invariant.as_ref(), "an invariant")?,
                edges: Vec::new(),
            });
        }
        let mut edges = Vec::new();
        for edge in &template.edges {
            self.expand(edge, &mut edges)
                .map_err(|it| it.at_line(edge.line))?;
        }
        for (index, edge) in edges.iter().enumerate() {
            locations[edge.source].edges.push(index);
        }
        Ok(Process {
            name,
            address,
            priority,
            locations,
            edges,
        })
    }

    fn convex(&mut self, term: Option<&Term>, label: &str) -> Result<Formula> {
        let Some(term) = term else {
            return Ok(Formula::TRUE);
        };
        let formula = self.formula(term)?;
        if !formula.is_convex() {
            let cause = format!(
                "{label} cannot have a disjunction of clock constraints, nor `!=` on a clock"
            );
            return Err(Error::input(cause).at_line(term.line));
        }
        Ok(formula)
    }

    /// An edge for each selection that its guard does not rule out.
    fn expand(&mut self, edge: &syntax::Edge, edges: &mut Vec<Edge>) -> Result<()> {
        let ranges = edge.select.iter().map(|it| self.range_of(&it.of_type));
        let ranges = ranges.collect::<Result<Vec<_>>>()?;
        let mut values: Vec<i32> = ranges.iter().map(|range| range.min).collect();
        loop {
            let compiled = self.scoped(|this| {
                for (binder, &value) in edge.select.iter().zip(&values) {
                    this.declare(binder.name, Symbol::Constant(value))?;
                }
                this.edge(edge, &values)
            })?;
            edges.extend(Some(compiled).filter(|it| it.guard.fixed() != Some(false)));
            if !advance(&mut values, &ranges) {
                return Ok(());
            }
        }
    }

    fn edge(&mut self, edge: &syntax::Edge, selected: &[i32]) -> Result<Edge> {
        let labels = labels(edge, selected);
        self.grow(8 + selected.len() + labels.len() / 32)?;
        let guard = self.convex(edge.guard.as_ref().map(|(term, _)| term), "a guard")?;
        let sync = edge.sync.as_ref().map(|(sync, _)| self.sync(sync, &guard));
        Ok(Edge {
            source: edge.source,
            target: edge.target,
            controllable: edge.controllable,
            line: edge.line,
            sync: sync.transpose()?,
            guard,
            update: (edge.update.as_ref()).map_or(Ok(Expr::TRUE), |(term, _)| self.effect(term))?,
            labels,
        })
    }

    fn sync(&mut self, sync: &syntax::Sync, guard: &Formula) -> Result<Sync> {
        let is_channel = |of_type: &Type| matches!(of_type, Type::Channel { .. });
        let place = self.value(&sync.channel)?.place("a channel", is_channel);
        let place = place.map_err(|error| error.at_line(sync.channel.line))?;
        if matches!(place.of_type, Type::Channel { urgent: true, .. })
            && !guard.clock_bounds().is_empty()
        {
            return Err(Error::input(
                "an edge on an urgent channel cannot have a guard on clocks",
            ));
        }
        Ok(Sync {
            channel: self.load(place),
            sends: sync.sends,
        })
    }

    /// Declares the clocks and variables of a flat model, so that its labels can be read. Each
    /// variable has its own index as its address, and each clock keeps its number.
    pub fn declare_flat(&mut self, model: &Model) -> Result<()> {
        let variables = model.variables.iter().map(|it| {
            let (min, max) = (it.min, it.max);
            (&it.name, Type::Int(Range { min, max }))
        });
        let clocks = model.clocks.iter().skip(1).map(|name| (name, Type::Clock));
        for (name, of_type) in variables.chain(clocks) {
            let (place, address) = self.allocate(name, of_type)?;
            let (scope, name) = match name.split_once('.') {
                Some((process, name)) => (
                    self.symbols
                        .processes
                        .entry(process.to_owned())
                        .or_default(),
                    name,
                ),
                None => (&mut self.symbols.scopes[1], name.as_str()),
            };
            scope.insert(name.to_owned(), Symbol::Global(place, address));
        }
        Ok(())
    }

    /// Runs `compile` with the local names of a process in scope.
    pub fn within<T>(
        &mut self,
        process: &str,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let scope = self.symbols.processes.get(process).cloned();
        Ok(self.with_scope(scope.unwrap_or_default(), compile)?.0)
    }
}
