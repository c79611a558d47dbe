//! Terms as numbers, as places and as formulas.

use flextga_base::error::{Error, Result, suggestion};

use super::clocks::ClockSum;
use super::{Compiler, Place, Symbol, process_name};
use crate::language::syntax::{Binder, Form, Quantifier, Term};
use crate::network::code::{Assign, Element};
use crate::network::{Expr, Formula, Operator, Parts, Role, Type, index, number};

pub(super) enum Value {
    Number(Expr),
    Place(Place),
    Clocks(Box<ClockSum>),
    /// One that involves clocks or `deadlock`.
    Formula(Formula),
    /// The call of a `void` function.
    Nothing(Expr),
}

impl From<Formula> for Value {
    fn from(formula: Formula) -> Value {
        match formula {
            Formula::Test(test) => Value::Number(test),
            timed => Value::Formula(timed),
        }
    }
}

impl Value {
    fn has_clock(&self) -> bool {
        matches!(
            self,
            Value::Clocks(_)
                | Value::Place(Place {
                    of_type: Type::Clock,
                    ..
                })
        )
    }

    fn is_compound(&self) -> bool {
        matches!(self, Value::Place(place) if place.of_type.parts().is_some())
    }

    fn misused(&self, wanted: &str) -> Error {
        let what = match self {
            Value::Number(_) => "a number".to_owned(),
            Value::Clocks(_) => "a clock".to_owned(),
            Value::Formula(_) => "a constraint on clocks".to_owned(),
            Value::Nothing(_) => "the result of a `void` function".to_owned(),
            Value::Place(Place { of_type, name, .. }) => {
                let kind = match (of_type, of_type.parts()) {
                    (_, Some(Parts::Array { .. })) => "an array",
                    (_, Some(Parts::Record(_))) => "a record",
                    (Type::Clock, _) => "a clock",
                    (Type::Channel { .. }, _) => "a channel",
                    _ => "a number",
                };
                format!("{kind} (`{name}`)")
            }
        };
        Error::input(format!("{what} is used as {wanted}"))
    }

    pub fn place(self, wanted: &str, fits: impl FnOnce(&Type) -> bool) -> Result<Place> {
        match self {
            Value::Place(place) if fits(&place.of_type) => Ok(place),
            other => Err(other.misused(wanted)),
        }
    }

    /// The address of an array or a record like this.
    pub fn address_of(self, of_type: &Type) -> Result<Expr> {
        let place = self.place("an array or record of another shape", |own| {
            own.matches(of_type)
        });
        Ok(place?.address)
    }
}

impl Compiler<'_> {
    pub(super) fn number(&mut self, term: &Term) -> Result<Expr> {
        let value = self.value(term)?;
        self.as_number(value).map_err(|it| it.at_line(term.line))
    }

    pub fn formula(&mut self, term: &Term) -> Result<Formula> {
        let value = self.value(term)?;
        self.as_formula(value).map_err(|it| it.at_line(term.line))
    }

    /// A term whose value is not wanted.
    pub fn effect(&mut self, term: &Term) -> Result<Expr> {
        if let Form::Sequence(parts) = &term.form {
            let parts = parts.iter().map(|part| self.effect(part));
            return parts.collect::<Result<_>>().map(Expr::Sequence);
        }
        let unread = self.unread_meta(term);
        let value = self.value(term)?;
        if let Some(address) = unread {
            self.network.cells[address].role = Role::Scratch;
        }
        match value {
            Value::Number(expr) | Value::Nothing(expr) => Ok(expr),
            Value::Place(place) => Ok(place.address),
            other => Err(other.misused("an update").at_line(term.line)),
        }
    }

    /// The meta variable that the term only updates, if nothing has read it so far.
    fn unread_meta(&self, term: &Term) -> Option<usize> {
        fn is_plain(term: &Term) -> bool {
            match &term.form {
                Form::Number(_) | Form::Name(_) => true,
                Form::Chain(first, rest) => {
                    is_plain(first) && rest.iter().all(|it| is_plain(&it.1))
                }
                _ => false,
            }
        }
        let Form::Assign { sides, .. } = &term.form else {
            return None;
        };
        let Form::Name(name) = sides[0].form else {
            return None;
        };
        let Symbol::Global(place, address) = self.find(name)? else {
            return None;
        };
        let is_unread = self.network.cells[*address].role == Role::Scratch;
        (is_unread && place.of_type.range().is_some() && is_plain(&sides[1])).then_some(*address)
    }

    pub(super) fn as_number(&self, value: Value) -> Result<Expr> {
        match value {
            Value::Number(expr) => Ok(expr),
            Value::Place(place) if place.of_type.range().is_some() => Ok(self.load(place)),
            other => Err(other.misused("a number")),
        }
    }

    fn as_formula(&self, value: Value) -> Result<Formula> {
        match value {
            Value::Formula(formula) => Ok(formula),
            other => self.as_number(other).map(Formula::Test),
        }
    }

    fn as_sum(&self, value: Value) -> Result<ClockSum> {
        let (plus, offset) = match value {
            Value::Clocks(sum) => return Ok(*sum),
            Value::Place(
                place @ Place {
                    of_type: Type::Clock,
                    ..
                },
            ) => (Some(self.load(place)), Expr::Constant(0)),
            other => (None, self.as_number(other)?),
        };
        Ok(ClockSum {
            plus,
            minus: None,
            offset,
        })
    }

    /// What a single cell holds.
    pub(super) fn load(&self, place: Place) -> Expr {
        match place.address {
            Expr::Constant(address) => match self.network.cells[index(address)].role {
                Role::Constant => Expr::Constant(self.network.initial[index(address)]),
                _ => Expr::Cell(index(address)),
            },
            Expr::LocalAddress(offset) => Expr::Local(offset),
            address => Expr::Load(Box::new(address)),
        }
    }

    pub(super) fn value(&mut self, term: &Term) -> Result<Value> {
        self.height = self.height.max(self.depth + 2 * term.height);
        let value = self.grow(1).and_then(|()| match &term.form {
            Form::Number(value) => Ok(Value::Number(Expr::Constant(*value))),
            Form::Name(name) => self.named(name),
            Form::Index(parts) => self.element(&parts[0], &parts[1]),
            Form::Member(owner, name) => self.member(owner, name),
            Form::Call(callee, arguments) => self.call(callee, arguments),
            Form::Not(inner) => self.formula(inner).map(|inner| inner.negated().into()),
            Form::All(parts) => self.junction(true, parts),
            Form::Any(parts) => self.junction(false, parts),
            Form::Chain(first, rest) => self.chain(first, rest),
            Form::Conditional(parts) => self.conditional(parts),
            Form::Assign {
                operator,
                sides,
                postfix,
            } => self.assign(*operator, sides, *postfix),
            Form::Quantified(quantifier, binder, body) => {
                self.quantified(*quantifier, binder, body)
            }
            Form::Sequence(parts) => self.sequence(parts),
        });
        value.map_err(|error| error.at_line(term.line))
    }

    fn named(&mut self, name: &str) -> Result<Value> {
        if name == "deadlock" && self.in_query && self.find(name).is_none() {
            return Ok(Value::Formula(Formula::Deadlock(true)));
        }
        let symbol = self.look_up(name)?;
        self.symbol_value(name, symbol)
    }

    pub(super) fn symbol_value(&mut self, name: &str, symbol: Symbol) -> Result<Value> {
        match symbol {
            Symbol::Constant(value) => Ok(Value::Number(Expr::Constant(value))),
            Symbol::Local(place) => {
                self.uses.locals += 1;
                Ok(Value::Place(place))
            }
            Symbol::Global(place, address) => {
                let cells = &mut self.network.cells[address..address + place.of_type.size()];
                self.uses.variables +=
                    usize::from(place.writable || cells[0].role != Role::Constant);
                // The use of a meta variable makes it part of the state.
                if cells[0].role == Role::Scratch {
                    let unread = cells.iter_mut().filter(|cell| cell.role == Role::Scratch);
                    unread.for_each(|cell| cell.role = Role::Variable);
                }
                Ok(Value::Place(place))
            }
            Symbol::Location(cell, location) => {
                self.uses.variables += 1;
                let location = Expr::Constant(number(location));
                Ok(Value::Number(
                    Expr::Cell(cell).binary(Operator::Equal, location),
                ))
            }
            Symbol::Type(_) => Err(Error::input(format!(
                "the type `{name}` is used as a value"
            ))),
            Symbol::Function(_) => {
                Err(Error::input(format!("the function `{name}` is not called")))
            }
        }
    }

    fn element(&mut self, array: &Term, position: &Term) -> Result<Value> {
        let array = self.value(array)?;
        let (of_type, position) = match &array {
            Value::Place(place) => (place.of_type.clone(), self.number(position)?),
            other => return Err(other.misused("an array")),
        };
        let Some(Parts::Array { indexes, element }) = of_type.parts() else {
            return Err(array.misused("an array"));
        };
        let place = array.place("an array", |_| true)?;
        if let Some(fixed) = position.constant().filter(|&it| indexes.contains(it)) {
            let offset = index(fixed - indexes.min) * element.size();
            return Ok(Value::Place(place.part(offset, element)));
        }
        let address = Expr::Element(Box::new(Element {
            array: place.address,
            index: position,
            indexes: *indexes,
            stride: number(element.size()),
            name: place.name.clone(),
        }));
        Ok(Value::Place(Place {
            address,
            of_type: element.clone(),
            ..place
        }))
    }

    /// What `owner.name` stands for, if `owner` is meant as a process.
    pub(super) fn of_process(&mut self, owner: &Term, name: &str) -> Result<Option<Symbol>> {
        let (template, arguments) = match &owner.form {
            Form::Call(callee, arguments) => (&**callee, &arguments[..]),
            _ => (owner, &[][..]),
        };
        let Form::Name(template) = template.form else {
            return Ok(None);
        };
        if self.find(template).is_some()
            && !(self.in_query && self.symbols.processes.contains_key(template))
        {
            return Ok(None);
        }
        if !self.in_query {
            return Err(Error::input(format!(
                "`{template}` is not declared, and processes cannot be named outside queries"
            )));
        }
        let arguments = arguments.iter().map(|argument| self.constant(argument));
        let process = process_name(template, &arguments.collect::<Result<Vec<_>>>()?);
        let Some(scope) = self.symbols.processes.get(&process) else {
            let hint = suggestion(&process, self.symbols.processes.keys().map(String::as_str));
            return Err(Error::input(format!(
                "there is no process `{process}`{hint}"
            )));
        };
        scope.get(name).cloned().map(Some).ok_or_else(|| {
            let hint = suggestion(name, scope.keys().map(String::as_str));
            Error::input(format!(
                "`{process}` has no location or variable `{name}`{hint}"
            ))
        })
    }

    fn member(&mut self, owner: &Term, name: &str) -> Result<Value> {
        if let Some(symbol) = self.of_process(owner, name)? {
            return self.symbol_value(name, symbol);
        }
        let is_record = |of_type: &Type| matches!(of_type.parts(), Some(Parts::Record(_)));
        let record = self.value(owner)?.place("a record", is_record)?;
        let fields = match record.of_type.parts() {
            Some(Parts::Record(fields)) => &fields[..],
            _ => &[],
        };
        let Some(field) = fields.iter().find(|field| field.name == name) else {
            let hint = suggestion(name, fields.iter().map(|field| field.name.as_str()));
            return Err(Error::input(format!(
                "`{}` has no field `{name}`{hint}",
                record.name
            )));
        };
        Ok(Value::Place(
            record.clone().part(field.offset, &field.of_type),
        ))
    }

    fn junction(&mut self, all: bool, terms: &[Term]) -> Result<Value> {
        let mut parts = Vec::with_capacity(terms.len());
        for term in terms {
            parts.push(self.formula(term)?);
            // In `forall (i : id_t) i > 0 imply P(i - 1).idle` the rest may name no process.
            if self.quantifiers > 0 && parts.last().and_then(Formula::fixed) == Some(!all) {
                break;
            }
        }
        Ok(Formula::junction(all, parts).into())
    }

    fn chain(&mut self, first: &Term, rest: &[(Operator, Term)]) -> Result<Value> {
        let mut left = self.value(first)?;
        for (operator, right) in rest {
            let right = self.value(right)?;
            left = self.binary(left, *operator, right)?;
        }
        Ok(left)
    }

    fn binary(&self, left: Value, operator: Operator, right: Value) -> Result<Value> {
        if left.has_clock() || right.has_clock() {
            let (left, right) = (self.as_sum(left)?, self.as_sum(right)?);
            return Ok(match operator {
                Operator::Add | Operator::Subtract => {
                    Value::Clocks(Box::new(left.combined(operator, right)?))
                }
                _ => left.compared(operator, right)?.into(),
            });
        }
        if left.is_compound() && matches!(operator, Operator::Equal | Operator::NotEqual) {
            let left = left.place("data to compare", Type::is_data)?;
            let sides = Box::new([left.address, right.address_of(&left.of_type)?]);
            let same = Expr::Same(sides, left.of_type.size());
            return Ok(Value::Number(same.binary(operator, Expr::TRUE)));
        }
        let (left, right) = (self.as_number(left)?, self.as_number(right)?);
        Ok(Value::Number(left.binary(operator, right)))
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Term; 3]) -> Result<Value> {
        let condition = self.number(condition)?;
        match (self.value(then)?, self.value(otherwise)?) {
            (Value::Place(then), Value::Place(otherwise)) if then.is_like(&otherwise) => {
                Ok(Value::Place(Place {
                    address: condition
                        .conditional(self.alias(then.address), self.alias(otherwise.address)),
                    writable: then.writable && otherwise.writable,
                    ..then
                }))
            }
            (then @ Value::Formula(_), otherwise) | (then, otherwise @ Value::Formula(_)) => {
                let either = |test, part| Formula::junction(false, vec![Formula::Test(test), part]);
                let parts = vec![
                    either(condition.clone().negated(), self.as_formula(then)?),
                    either(condition, self.as_formula(otherwise)?),
                ];
                Ok(Formula::junction(true, parts).into())
            }
            (Value::Nothing(then), Value::Nothing(otherwise) | Value::Number(otherwise))
            | (Value::Number(then), Value::Nothing(otherwise)) => {
                Ok(Value::Nothing(condition.conditional(then, otherwise)))
            }
            (then, otherwise) => {
                let (then, otherwise) = (self.as_number(then)?, self.as_number(otherwise)?);
                Ok(Value::Number(condition.conditional(then, otherwise)))
            }
        }
    }

    fn assign(
        &mut self,
        operator: Option<Operator>,
        [target, value]: &[Term; 2],
        postfix: bool,
    ) -> Result<Value> {
        let target = match self.value(target)? {
            Value::Place(place) if place.writable => place,
            Value::Place(Place { name, .. }) => {
                return Err(Error::input(format!(
                    "`{name}` is constant, and cannot be assigned"
                )));
            }
            _ => return Err(Error::input("what is assigned here is not a variable")),
        };
        let (value, result) = (self.value(value)?, target.clone());
        let address = self.assignment(target, operator, value, postfix)?;
        Ok(match result.of_type {
            Type::Compound(_) => Value::Place(Place { address, ..result }),
            _ => Value::Number(address),
        })
    }

    pub(super) fn assignment(
        &self,
        target: Place,
        operator: Option<Operator>,
        value: Value,
        postfix: bool,
    ) -> Result<Expr> {
        let value = match (&target.of_type, operator) {
            (Type::Bool | Type::Int(_), _) => self.as_number(value)?,
            (Type::Clock, None) if !value.has_clock() => {
                return Ok(Expr::Reset(Box::new([
                    self.load(target),
                    self.as_number(value)?,
                ])));
            }
            (Type::Clock, _) => return Err(Error::input("a clock can only be set to an integer")),
            (of_type, None) if of_type.is_data() => value.address_of(of_type)?,
            _ => return Err(Value::Place(target).misused("a number")),
        };
        Ok(Expr::Assign(Box::new(Assign {
            address: target.address,
            of_type: target.of_type,
            operator,
            value,
            postfix,
            name: target.name,
        })))
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: &Binder,
        body: &Term,
    ) -> Result<Value> {
        let (mut parts, mut sum) = (Vec::new(), Expr::Constant(0));
        self.quantifiers += 1;
        for value in self.range_of(&binder.of_type)?.values() {
            self.scoped(|this| {
                this.declare(binder.name, Symbol::Constant(value))?;
                if let Quantifier::Sum = quantifier {
                    let so_far = std::mem::replace(&mut sum, Expr::FALSE);
                    sum = so_far.binary(Operator::Add, this.number(body)?);
                } else {
                    parts.push(this.formula(body)?);
                }
                Ok(())
            })?;
        }
        self.quantifiers -= 1;
        Ok(match quantifier {
            Quantifier::Sum => Value::Number(sum),
            Quantifier::Forall => Formula::junction(true, parts).into(),
            Quantifier::Exists => Formula::junction(false, parts).into(),
        })
    }

    fn sequence(&mut self, terms: &[Term]) -> Result<Value> {
        let mut parts = Vec::new();
        for (term, left) in terms.iter().zip((0..terms.len()).rev()) {
            parts.push(match left {
                0 => self.number(term)?,
                _ => self.effect(term)?,
            });
        }
        Ok(Value::Number(Expr::Sequence(parts)))
    }
}

impl Place {
    /// Whether either may be used under the other's type.
    fn is_like(&self, other: &Place) -> bool {
        match (&self.of_type, &other.of_type) {
            (Type::Int(one), Type::Int(other)) => one == other,
            (Type::Bool, Type::Int(_)) | (Type::Int(_), Type::Bool) => false,
            (Type::Channel { urgent: one, .. }, Type::Channel { urgent: other, .. }) => {
                one == other
            }
            (one, other) => one.matches(other),
        }
    }
}
