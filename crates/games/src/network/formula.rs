//! Guards, invariants and the predicates of queries: conditions on variables and on clocks.

use flextga_base::error::Result;

use super::machine::Machine;
use super::{Expr, index};
use crate::zones::{Bound, Constraint};

/// In negation normal form. A part without clocks is always one `Test`.
#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Test(Expr),
    Clock(Box<ClockBound>),
    /// `deadlock`, or its negation.
    Deadlock(bool),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

/// `left - right <= limit`, or `<` when strict. The sides give the numbers of clocks.
#[derive(Clone, Debug)]
pub(crate) struct ClockBound {
    pub left: Expr,
    pub right: Expr,
    pub strict: bool,
    pub limit: Expr,
}

/// What is left of a formula in one discrete state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    Fixed(bool),
    Clock(Constraint),
    Deadlock(bool),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Formula {
    pub const TRUE: Formula = Formula::Test(Expr::TRUE);
    pub const FALSE: Formula = Formula::Test(Expr::FALSE);

    /// Its truth, if that is the same in every state.
    pub fn fixed(&self) -> Option<bool> {
        match self {
            Formula::Test(Expr::Constant(value)) => Some(*value != 0),
            _ => None,
        }
    }

    /// A conjunction if `all`, and otherwise a disjunction.
    pub fn junction(all: bool, mut parts: Vec<Formula>) -> Formula {
        parts.retain(|part| part.fixed() != Some(all));
        if parts.first().is_some_and(|first| first.fixed().is_some()) {
            return Formula::Test(Expr::Constant((!all).into()));
        }
        if parts.iter().all(Formula::is_test) {
            let tests = parts.into_iter().filter_map(|part| match part {
                Formula::Test(test) => Some(test),
                _ => None,
            });
            return Formula::Test(Expr::junction(all, tests));
        }
        match all {
            _ if parts.len() == 1 => parts.remove(0),
            true => Formula::All(parts),
            false => Formula::Any(parts),
        }
    }

    pub fn negated(self) -> Formula {
        let negated = |parts: Vec<Formula>| parts.into_iter().map(Formula::negated).collect();
        match self {
            Formula::Test(test) => Formula::Test(test.negated()),
            Formula::Clock(bound) => Formula::Clock(Box::new(ClockBound {
                left: bound.right,
                right: bound.left,
                strict: !bound.strict,
                limit: bound.limit.minus(),
            })),
            Formula::Deadlock(holds) => Formula::Deadlock(!holds),
            Formula::All(parts) => Formula::Any(negated(parts)),
            Formula::Any(parts) => Formula::All(negated(parts)),
        }
    }

    fn is_test(&self) -> bool {
        matches!(self, Formula::Test(_))
    }

    /// Whether it is a zone in every discrete state, as guards and invariants must be.
    pub fn is_convex(&self) -> bool {
        match self {
            Formula::Test(_) | Formula::Clock(_) => true,
            Formula::Deadlock(_) => false,
            Formula::All(parts) => parts.iter().all(Formula::is_convex),
            Formula::Any(parts) => {
                let mut timed = parts.iter().filter(|part| !part.is_test());
                timed.next().is_none_or(Formula::is_convex) && timed.next().is_none()
            }
        }
    }

    pub fn clock_bounds(&self) -> Vec<&ClockBound> {
        match self {
            Formula::Test(_) | Formula::Deadlock(_) => Vec::new(),
            Formula::Clock(bound) => vec![bound],
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().flat_map(Formula::clock_bounds).collect()
            }
        }
    }

    /// Appends the constraints of a convex formula, or gives false if the variables rule it out.
    /// After an error, the constraints are those to the left of it.
    pub fn constrain(&self, machine: &mut Machine, zone: &mut Vec<Constraint>) -> Result<bool> {
        match self {
            Formula::Test(test) => return Ok(machine.value(test)? != 0),
            Formula::Clock(bound) => zone.push(bound.constraint(machine)?),
            Formula::Deadlock(_) => unreachable!("`deadlock` is not convex"),
            Formula::All(parts) => {
                for part in parts {
                    if !part.constrain(machine, zone)? {
                        return Ok(false);
                    }
                }
            }
            Formula::Any(parts) => {
                let tests = parts.iter().filter(|part| part.is_test());
                for part in tests.chain(parts.iter().filter(|part| !part.is_test())) {
                    if part.constrain(machine, zone)? {
                        return Ok(true);
                    }
                }
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn condition(&self, machine: &mut Machine) -> Result<Condition> {
        let (all, parts) = match self {
            Formula::Test(test) => return Ok(Condition::Fixed(machine.value(test)? != 0)),
            Formula::Clock(bound) => return bound.constraint(machine).map(Condition::Clock),
            Formula::Deadlock(holds) => return Ok(Condition::Deadlock(*holds)),
            Formula::All(parts) => (true, parts),
            Formula::Any(parts) => (false, parts),
        };
        let mut kept = Vec::new();
        for part in parts {
            match part.condition(machine)? {
                Condition::Fixed(holds) if holds == all => {}
                decisive @ Condition::Fixed(_) => return Ok(decisive),
                timed => kept.push(timed),
            }
        }
        Ok(match all {
            _ if kept.is_empty() => Condition::Fixed(all),
            true => Condition::All(kept),
            false => Condition::Any(kept),
        })
    }
}

impl ClockBound {
    pub fn constraint(&self, machine: &mut Machine) -> Result<Constraint> {
        Ok(Constraint {
            left: index(machine.value(&self.left)?),
            right: index(machine.value(&self.right)?),
            bound: Bound::new(machine.value(&self.limit)?.into(), self.strict),
        })
    }
}
