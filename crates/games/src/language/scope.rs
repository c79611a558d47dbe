//! Gives terms their meaning: as numbers, predicates, guards, invariants and updates.

use std::collections::BTreeMap;

use flextga_base::error::{Error, Result, suggestion};

use super::names::{Frame, Kind, Names, Symbol, process_name};
use super::terms::{Assignment, Form, Term};
use super::tokens::unsupported;
use crate::model::{BinaryOp, ClockBound, ClockId, Edge, Expr, LARGEST_CONSTANT};

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub names: &'a Names,
    pub locals: &'a Frame,
}

/// `plus - minus + rest`, where clock 0 stands for no clock.
struct Sum {
    plus: ClockId,
    minus: ClockId,
    rest: Expr,
}

impl Scope<'_> {
    pub fn symbol(&self, name: &str, line: usize) -> Result<Symbol> {
        let frames = [self.locals, &self.names.globals];
        frames
            .iter()
            .find_map(|frame| frame.get(name).copied())
            .ok_or_else(|| {
                let hint = suggestion(
                    name,
                    frames
                        .iter()
                        .flat_map(|frame| frame.keys())
                        .map(String::as_str),
                );
                Error::input(format!("`{name}` is not declared{hint}")).at_line(line)
            })
    }

    pub fn constant(&self, term: &Term) -> Result<i32> {
        match self.number(term)? {
            Expr::Constant(value) => Ok(value),
            _ => Err(Error::input(
                "expected a constant, but this reads a variable, overflows or divides by zero",
            )
            .at_line(term.line)),
        }
    }

    fn number(&self, term: &Term) -> Result<Expr> {
        let value = self.predicate(term)?;
        if has_clocks(&value) {
            return Err(unsupported("clock constraints used as values", term.line));
        }
        Ok(value)
    }

    /// An expression in which clocks appear only in constraints.
    pub fn predicate(&self, term: &Term) -> Result<Expr> {
        match self.sum(term)? {
            Sum {
                plus: 0,
                minus: 0,
                rest,
            } => Ok(rest),
            _ => Err(Error::input("a clock is used as a number").at_line(term.line)),
        }
    }

    fn sum(&self, term: &Term) -> Result<Sum> {
        let each = |parts: &[Term]| {
            parts
                .iter()
                .map(|part| self.predicate(part))
                .collect::<Result<_>>()
        };
        let value = match &term.form {
            Form::Number(value) => Expr::Constant(*value),
            Form::Name(name) => return value_of(self.symbol(name, term.line)?, name, term.line),
            Form::Member {
                process,
                arguments,
                name,
            } => return self.member(process, arguments, name, term.line),
            Form::Not(inner) => negation(self.predicate(inner)?),
            Form::All(parts) => junction(each(parts)?, true),
            Form::Any(parts) => junction(each(parts)?, false),
            Form::Binary(op, left, right) => {
                return combine(*op, self.sum(left)?, self.sum(right)?, term.line);
            }
        };
        Ok(value.into())
    }

    fn member(&self, process: &str, arguments: &[Term], name: &str, line: usize) -> Result<Sum> {
        let arguments = arguments.iter().map(|term| self.constant(term));
        let owner = process_name(process, &arguments.collect::<Result<Vec<_>>>()?);
        if self.names.processes.is_empty() {
            return Err(unsupported(
                "members of records and processes outside queries",
                line,
            ));
        }
        let Some(&process) = self.names.processes.get(&owner) else {
            let hint = suggestion(&owner, self.names.processes.keys().map(String::as_str));
            return Err(Error::input(format!("there is no process `{owner}`{hint}")).at_line(line));
        };
        let members = &self.names.locals[process];
        match members.get(name) {
            Some(&Symbol::Location(location)) => Ok(Expr::At { process, location }.into()),
            Some(&symbol) => value_of(symbol, name, line),
            None => {
                let hint = suggestion(name, members.keys().map(String::as_str));
                Err(Error::input(format!(
                    "`{owner}` has no location or variable `{name}`{hint}"
                ))
                .at_line(line))
            }
        }
    }

    /// The clock constraints of a conjunction, and the rest of it.
    fn split(&self, term: &Term) -> Result<(Vec<ClockBound>, Expr)> {
        let parts = match self.predicate(term)? {
            Expr::All(parts) => parts,
            other => vec![other],
        };
        let (mut bounds, mut conditions) = (Vec::new(), Vec::new());
        for part in parts {
            match part {
                Expr::Clock(bound) => bounds.push(*bound),
                _ if has_clocks(&part) => {
                    let features =
                        "disjunctions, negations and `!=` of clock constraints outside queries";
                    return Err(unsupported(features, term.line));
                }
                _ => conditions.push(part),
            }
        }
        let condition = if conditions.len() == 1 {
            conditions.remove(0)
        } else {
            junction(conditions, true)
        };
        Ok((bounds, condition))
    }

    pub fn invariant(&self, term: &Term) -> Result<Vec<ClockBound>> {
        let (bounds, condition) = self.split(term)?;
        let features = if !matches!(condition, Expr::Constant(value) if value != 0) {
            "conditions without a clock in invariants"
        } else if bounds.iter().any(|bound| bound.right != 0) {
            "lower bounds and differences of clocks in invariants"
        } else if bounds.iter().any(|bound| bound.strict) {
            "strict invariants"
        } else {
            return Ok(bounds);
        };
        Err(unsupported(features, term.line))
    }

    /// A controllable loop on location 0 with these labels.
    pub fn edge(&self, guard: Option<&Term>, assignments: &[Assignment]) -> Result<Edge> {
        let (guard, condition) =
            guard.map_or(Ok((Vec::new(), Expr::TRUE)), |term| self.split(term))?;
        let (mut resets, mut updates) = (Vec::new(), Vec::new());
        for Assignment { target, value } in assignments {
            match self.symbol(target, value.line)? {
                Symbol::Clock(clock) => resets.push((clock, self.reset_value(value)?)),
                Symbol::Variable(variable, Kind::Bool) => {
                    updates.push((variable, truth(self.number(value)?)))
                }
                Symbol::Variable(variable, _) => updates.push((variable, self.number(value)?)),
                _ => {
                    return Err(
                        Error::input(format!("`{target}` is not a variable or a clock"))
                            .at_line(value.line),
                    );
                }
            }
        }
        // Nothing can read a clock between two resets of it, so the last one stands.
        let resets = BTreeMap::from_iter(resets).into_iter().collect();
        Ok(Edge {
            source: 0,
            target: 0,
            controllable: true,
            condition,
            guard,
            resets,
            updates,
            comment: String::new(),
        })
    }

    fn reset_value(&self, term: &Term) -> Result<i32> {
        match self.sum(term)? {
            Sum {
                plus: 0,
                minus: 0,
                rest: Expr::Constant(value),
            } => match value {
                0..=LARGEST_CONSTANT => Ok(value),
                _ => Err(Error::input(format!(
                    "a clock is set to {value}, outside 0 to {LARGEST_CONSTANT}"
                ))
                .at_line(term.line)),
            },
            _ => Err(unsupported(
                "assignments of anything but a constant to a clock",
                term.line,
            )),
        }
    }
}

impl From<Expr> for Sum {
    fn from(rest: Expr) -> Sum {
        Sum {
            plus: 0,
            minus: 0,
            rest,
        }
    }
}

fn value_of(symbol: Symbol, name: &str, line: usize) -> Result<Sum> {
    match symbol {
        Symbol::Constant(value) => Ok(Expr::Constant(value).into()),
        Symbol::Variable(variable, _) => Ok(Expr::Variable(variable).into()),
        Symbol::Clock(plus) => Ok(Sum {
            plus,
            minus: 0,
            rest: Expr::Constant(0),
        }),
        Symbol::Location(_) | Symbol::Type(_) => {
            Err(Error::input(format!("`{name}` has no value here")).at_line(line))
        }
    }
}

fn combine(op: BinaryOp, left: Sum, right: Sum, line: usize) -> Result<Sum> {
    if has_clocks(&left.rest) || has_clocks(&right.rest) {
        return Err(unsupported("clock constraints used as values", line));
    }
    if [left.plus, left.minus, right.plus, right.minus] == [0; 4] {
        return Ok(fold(op, left.rest, right.rest).into());
    }
    let (added, subtracted) = if op == BinaryOp::Add {
        (right.plus, right.minus)
    } else {
        (right.minus, right.plus)
    };
    let scales = matches!(
        op,
        BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder
    );
    if scales || left.plus.min(added) != 0 || left.minus.min(subtracted) != 0 {
        return Err(unsupported("sums and multiples of clocks", line));
    }
    let (plus, minus) = (left.plus.max(added), left.minus.max(subtracted));
    if matches!(op, BinaryOp::Add | BinaryOp::Subtract) {
        return Ok(Sum {
            plus,
            minus,
            rest: fold(op, left.rest, right.rest),
        });
    }
    if plus == minus {
        return Ok(fold(op, left.rest, right.rest).into());
    }
    let bound = |left, right, strict, from: &Expr, to: &Expr| {
        clock_bound(
            ClockBound {
                left,
                right,
                strict,
                limit: fold(BinaryOp::Subtract, to.clone(), from.clone()),
            },
            line,
        )
    };
    let upper = |strict| bound(plus, minus, strict, &left.rest, &right.rest);
    let lower = |strict| bound(minus, plus, strict, &right.rest, &left.rest);
    let constraint = match op {
        BinaryOp::Less | BinaryOp::AtMost => upper(op == BinaryOp::Less)?,
        BinaryOp::Greater | BinaryOp::AtLeast => lower(op == BinaryOp::Greater)?,
        BinaryOp::Equal => Expr::All(vec![upper(false)?, lower(false)?]),
        _ => Expr::Any(vec![upper(true)?, lower(true)?]),
    };
    Ok(constraint.into())
}

fn clock_bound(bound: ClockBound, line: usize) -> Result<Expr> {
    match bound.limit {
        Expr::Constant(limit) if limit.unsigned_abs() > LARGEST_CONSTANT.unsigned_abs() => {
            let size = limit.unsigned_abs();
            Err(Error::input(format!(
                "a clock is compared with {size}, and the limit is {LARGEST_CONSTANT}"
            ))
            .at_line(line))
        }
        _ => Ok(Expr::Clock(Box::new(bound))),
    }
}

/// An operation that fails is kept, since a guard may protect it.
fn fold(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    match (&left, &right) {
        (&Expr::Constant(a), &Expr::Constant(b)) => op
            .apply(a, b)
            .map_or_else(|_| Expr::binary(op, left, right), Expr::Constant),
        (_, Expr::Constant(0)) if matches!(op, BinaryOp::Add | BinaryOp::Subtract) => left,
        _ => Expr::binary(op, left, right),
    }
}

fn negation(inner: Expr) -> Expr {
    match inner {
        Expr::Constant(value) => Expr::Constant((value == 0).into()),
        _ => Expr::Not(Box::new(inner)),
    }
}

/// The value as 0 or 1.
fn truth(value: Expr) -> Expr {
    negation(negation(value))
}

/// A conjunction or a disjunction, flattened.
fn junction(parts: Vec<Expr>, all: bool) -> Expr {
    let mut kept = Vec::new();
    for part in parts {
        match part {
            Expr::Constant(value) if (value != 0) == all => {}
            Expr::Constant(_) if kept.is_empty() => return Expr::Constant((!all).into()),
            Expr::All(inner) if all => kept.extend(inner),
            Expr::Any(inner) if !all => kept.extend(inner),
            _ => kept.push(part),
        }
    }
    match (kept.is_empty(), all) {
        (true, _) => Expr::Constant(all.into()),
        (false, true) => Expr::All(kept),
        (false, false) => Expr::Any(kept),
    }
}

fn has_clocks(expr: &Expr) -> bool {
    match expr {
        Expr::Clock(_) => true,
        Expr::Not(inner) => has_clocks(inner),
        Expr::All(parts) | Expr::Any(parts) => parts.iter().any(has_clocks),
        Expr::Constant(_) | Expr::Variable(_) | Expr::At { .. } | Expr::Binary(..) => false,
    }
}
