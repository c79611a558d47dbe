//! Types, and the cells of variables, constants, clocks and channels.

use std::sync::Arc;

use flextga_base::error::{Error, Result};

use super::{Compiler, Place, Symbol, declared_twice, not_constant};
use crate::language::syntax::{
    Base, Declaration, Declarator, Dimension, Form, Initialiser, Name, TypeTerm, Variables,
};
use crate::language::tokens::{DEEPEST, too_deep};
use crate::network::{
    Cell, Channel, Compound, Expr, Field, MOST_CELLS, Operator, Parts, Range, Role, Type, Variable,
    index, number,
};

pub(super) fn too_many_cells() -> Error {
    Error::input(format!(
        "the model's variables and arrays hold over {MOST_CELLS} values"
    ))
}

fn compound(parts: Parts, line: usize) -> Result<Type> {
    let (count, members): (u64, Vec<&Type>) = match &parts {
        Parts::Array { indexes, element } => (indexes.count(), vec![element]),
        Parts::Record(fields) => (1, fields.iter().map(|field| &field.of_type).collect()),
    };
    let size = usize::try_from(count)
        .ok()
        .and_then(|count| count.checked_mul(members.iter().map(|it| it.size()).sum()))
        .filter(|&size| size <= MOST_CELLS)
        .ok_or_else(|| too_many_cells().at_line(line))?;
    let height = 1 + members.iter().map(|it| it.height()).max().unwrap_or(0);
    if height > DEEPEST {
        return Err(too_deep(line));
    }
    let is_data = members.iter().all(|member| member.is_data());
    Ok(Type::Compound(Arc::new(Compound {
        parts,
        size,
        height,
        is_data,
    })))
}

impl Place {
    /// The part of this type that starts `offset` cells in.
    pub(super) fn part(self, offset: usize, of_type: &Type) -> Place {
        Place {
            address: (self.address).binary(Operator::Add, Expr::Constant(number(offset))),
            of_type: of_type.clone(),
            ..self
        }
    }
}

impl Compiler<'_> {
    /// The address of a place, for code that will not know what it points to.
    pub(super) fn alias(&mut self, address: Expr) -> Expr {
        if let Some(address) = address.constant() {
            self.network.cells[index(address)].is_aliased = true;
        }
        address
    }

    pub(super) fn base_type(&mut self, term: &TypeTerm) -> Result<Type> {
        let fault = |cause: String| Error::input(cause).at_line(term.line);
        Ok(match &term.base {
            Base::Void => Type::Void,
            Base::Bool => Type::Bool,
            Base::Int if term.constant => Type::Int(Range::ANY),
            Base::Int => Type::Int(Range::INT),
            Base::Range(ends) => {
                let (min, max) = (self.constant(&ends[0])?, self.constant(&ends[1])?);
                if min > max {
                    return Err(fault(format!("the range [{min},{max}] is empty")));
                }
                Type::Int(Range { min, max })
            }
            Base::Scalar(size) => Type::Int(first_numbers(self.constant(size)?, term.line)?),
            Base::Clock => Type::Clock,
            &Base::Channel { urgent, broadcast } => Type::Channel { urgent, broadcast },
            Base::Record(members) => self.record(members, term.line)?,
            Base::Named(name) => match self.look_up(name).map_err(|it| it.at_line(term.line))? {
                Symbol::Type(of_type) => of_type,
                _ => return Err(fault(format!("`{name}` is not a type"))),
            },
        })
    }

    fn record(&mut self, members: &[Variables], line: usize) -> Result<Type> {
        let (mut fields, mut offset) = (Vec::new(), 0);
        let mut names = rustc_hash::FxHashSet::default();
        for member in members {
            let base = self.base_type(&member.of_type)?;
            for Declarator {
                name, dimensions, ..
            } in &member.declarators
            {
                if !names.insert(name.text) {
                    return Err(declared_twice(name.text, name.line));
                }
                let of_type = self.full_type(&base, dimensions, *name)?;
                let size = of_type.size();
                fields.push(Field {
                    name: name.text.to_owned(),
                    offset,
                    of_type,
                });
                offset += size;
                if offset > MOST_CELLS {
                    return Err(too_many_cells().at_line(line));
                }
            }
        }
        compound(Parts::Record(fields), line)
    }

    /// The type of `base name[..][..]`.
    pub(super) fn full_type(
        &mut self,
        base: &Type,
        dimensions: &[Dimension],
        name: Name,
    ) -> Result<Type> {
        self.grow(1)?;
        if let Type::Void = base {
            let cause = format!("`{}` cannot be `void`", name.text);
            return Err(Error::input(cause).at_line(name.line));
        }
        let mut element = base.clone();
        for dimension in dimensions.iter().rev() {
            let indexes = match dimension {
                Dimension::Type(term) => self.range_of(term)?,
                Dimension::Term(term) => match term.form {
                    Form::Name(name) if matches!(self.find(name), Some(Symbol::Type(_))) => self
                        .range_of(&TypeTerm {
                            constant: false,
                            meta: false,
                            base: Base::Named(name),
                            line: term.line,
                        })?,
                    _ => first_numbers(self.constant(term)?, term.line)?,
                },
            };
            element = compound(Parts::Array { indexes, element }, name.line)?;
        }
        Ok(element)
    }

    pub(super) fn range_of(&mut self, term: &TypeTerm) -> Result<Range> {
        let range = self.base_type(term)?.range();
        range.ok_or_else(|| not_a_range(term.line))
    }

    /// A declaration outside any function.
    pub(super) fn declaration(&mut self, declaration: &Declaration) -> Result<()> {
        match declaration {
            Declaration::Function(function) => self.function(function),
            Declaration::Types(types) => self.type_names(types),
            Declaration::Variables(variables) => {
                let base = self.base_type(&variables.of_type)?;
                variables.declarators.iter().try_for_each(|declarator| {
                    self.global(&variables.of_type, &base, declarator)
                        .map_err(|error| error.at_line(declarator.name.line))
                })
            }
        }
    }

    pub(super) fn type_names(&mut self, types: &Variables) -> Result<()> {
        let base = self.base_type(&types.of_type)?;
        for Declarator {
            name, dimensions, ..
        } in &types.declarators
        {
            let of_type = self.full_type(&base, dimensions, *name)?;
            self.declare(*name, Symbol::Type(of_type))?;
        }
        Ok(())
    }

    fn global(&mut self, term: &TypeTerm, base: &Type, declarator: &Declarator) -> Result<()> {
        let name = declarator.name;
        let of_type = self.full_type(base, &declarator.dimensions, name)?;
        if term.constant && declarator.initialiser.is_none() {
            return Err(Error::input(format!(
                "the constant `{}` has no value",
                name.text
            )));
        }
        let symbol = self.define(
            name.text,
            of_type,
            term.constant,
            term.meta,
            |this, place| {
                let mut effects = Vec::new();
                if let Some(initialiser) = &declarator.initialiser {
                    let before = this.uses;
                    this.initialise(place, initialiser, &mut effects)?;
                    if term.constant && this.uses != before {
                        return Err(not_constant());
                    }
                }
                Ok(Expr::Sequence(effects))
            },
        )?;
        self.declare(name, symbol)
    }

    /// Makes a variable or a constant, and runs what `initialise` gives for it.
    pub(super) fn define(
        &mut self,
        name: &str,
        of_type: Type,
        constant: bool,
        meta: bool,
        initialise: impl FnOnce(&mut Self, Place) -> Result<Expr>,
    ) -> Result<Symbol> {
        let (mut place, address) = self.allocate(name, of_type)?;
        let effect = initialise(self, place.clone())?;
        self.run(&effect)?;
        for address in address..address + place.of_type.size() {
            let (cell, value) = (
                &mut self.network.cells[address],
                self.network.initial[address],
            );
            if !cell.range.contains(value) {
                let (range, name) = (cell.range, self.network.cell_name(address));
                return Err(Error::input(format!(
                    "`{name}` starts at {value}, outside its range {range}"
                )));
            }
            // A meta variable becomes part of the state when something is found to read it.
            if cell.role == Role::Scratch && !meta {
                cell.role = if constant {
                    Role::Constant
                } else {
                    Role::Variable
                };
            }
        }
        place.writable = !constant;
        Ok(match place.of_type.range() {
            Some(_) if constant => Symbol::Constant(self.network.initial[address]),
            _ => Symbol::Global(place, address),
        })
    }

    /// New cells, with their first address. Those for numbers are zero, and outside the state.
    pub(super) fn allocate(&mut self, name: &str, of_type: Type) -> Result<(Place, usize)> {
        let (address, first_clock) = (self.network.cells.len(), self.network.clocks.len());
        if address + of_type.size() > MOST_CELLS {
            return Err(too_many_cells());
        }
        let qualified = format!("{}{name}", self.prefix);
        for offset in 0..of_type.size() {
            self.reading.step()?;
            let network = &mut *self.network;
            let (range, role, value) = match of_type.cell(offset, None) {
                Type::Clock => {
                    let mut name = qualified.clone();
                    of_type.cell(offset, Some(&mut name));
                    network.clocks.push(name);
                    (Range::ANY, Role::Constant, network.clocks.len() - 1)
                }
                &Type::Channel { urgent, broadcast } => {
                    network.channels.push(Channel {
                        urgent,
                        broadcast,
                        priority: None,
                    });
                    (Range::ANY, Role::Constant, network.channels.len() - 1)
                }
                other => (other.range().unwrap_or(Range::ANY), Role::Scratch, 0),
            };
            network.cells.push(Cell::new(range, role));
            network.initial.push(number(value));
        }
        self.network.variables.push(Variable {
            name: qualified,
            address,
            of_type: of_type.clone(),
            clocks: first_clock..self.network.clocks.len(),
        });
        let place = Place {
            address: Expr::Constant(number(address)),
            of_type,
            writable: true,
            name: name.into(),
        };
        Ok((place, address))
    }

    /// Appends the assignments that give `place` its first value.
    pub(super) fn initialise(
        &mut self,
        place: Place,
        initialiser: &Initialiser,
        effects: &mut Vec<Expr>,
    ) -> Result<()> {
        let name = Arc::clone(&place.name);
        if !place.of_type.is_data() {
            let cause = format!("`{name}` holds clocks or channels, which take no initial value");
            return Err(Error::input(cause));
        }
        let items = match initialiser {
            Initialiser::List(items) => items,
            Initialiser::Term(term) => {
                let value = self.value(term)?;
                effects.push(self.assignment(place, None, value, false)?);
                return Ok(());
            }
        };
        let wanted = match place.of_type.parts() {
            Some(Parts::Array { element, .. }) => place.of_type.size() / element.size(),
            Some(Parts::Record(fields)) => fields.len(),
            None => {
                return Err(Error::input(format!(
                    "`{name}` has a list where it needs a number"
                )));
            }
        };
        if items.len() != wanted {
            let cause = format!("`{name}` has a list of {}, and needs {wanted}", items.len());
            return Err(Error::input(cause));
        }
        let fields = match place.of_type.parts() {
            Some(Parts::Record(fields)) => &fields[..],
            _ => &[],
        };
        let (mut is_set, mut position) = (vec![false; wanted], 0);
        for (label, item) in items {
            if let Some(label) = label {
                let found = fields.iter().position(|field| field.name == *label);
                position = found
                    .ok_or_else(|| Error::input(format!("`{name}` has no field `{label}`")))?;
            }
            if (is_set.get_mut(position)).is_none_or(|it| std::mem::replace(it, true)) {
                return Err(Error::input(format!(
                    "`{name}` needs one value for each field"
                )));
            }
            let (offset, of_type) = match place.of_type.parts() {
                Some(Parts::Array { element, .. }) => (position * element.size(), element),
                _ => (fields[position].offset, &fields[position].of_type),
            };
            self.initialise(place.clone().part(offset, of_type), item, effects)?;
            position += 1;
        }
        Ok(())
    }
}

fn first_numbers(count: i32, line: usize) -> Result<Range> {
    if count < 1 {
        return Err(Error::input(format!("a size of {count} is not positive")).at_line(line));
    }
    Ok(Range {
        min: 0,
        max: count - 1,
    })
}

fn not_a_range(line: usize) -> Error {
    Error::input("this type must be a range of integers or a scalar set").at_line(line)
}
