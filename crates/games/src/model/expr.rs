//! Expressions over locations, variables and clocks.

use flextga_base::error::{Error, Result};

use super::{ClockId, State};

/// An integer expression; zero is false.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(i32),
    Variable(usize),
    At {
        process: usize,
        location: usize,
    },
    Not(Box<Expr>),
    /// True when empty.
    All(Vec<Expr>),
    /// False when empty.
    Any(Vec<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// Only in a query, and there only under `Not`, `All` and `Any`.
    Clock(Box<ClockBound>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Less,
    AtMost,
    Equal,
    NotEqual,
    AtLeast,
    Greater,
}

/// `left - right <= limit`, or `<` when strict.
#[derive(Clone, Debug, PartialEq)]
pub struct ClockBound {
    pub left: ClockId,
    pub right: ClockId,
    pub strict: bool,
    pub limit: Expr,
}

impl Expr {
    pub const TRUE: Expr = Expr::Constant(1);
    pub const FALSE: Expr = Expr::Constant(0);

    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
        Expr::Binary(op, Box::new(left), Box::new(right))
    }

    pub fn holds(&self, state: &State) -> Result<bool> {
        Ok(self.evaluate(state)? != 0)
    }

    pub fn evaluate(&self, state: &State) -> Result<i32> {
        let any_is = |parts: &[Expr], wanted: bool| -> Result<bool> {
            for part in parts {
                if part.holds(state)? == wanted {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        Ok(match self {
            Expr::Constant(value) => *value,
            Expr::Variable(variable) => state.values[*variable],
            Expr::At { process, location } => (state.location(*process) == *location).into(),
            Expr::Not(inner) => (!inner.holds(state)?).into(),
            Expr::All(parts) => (!any_is(parts, false)?).into(),
            Expr::Any(parts) => any_is(parts, true)?.into(),
            Expr::Binary(op, left, right) => {
                op.apply(left.evaluate(state)?, right.evaluate(state)?)?
            }
            Expr::Clock(_) => return Err(Error::input("a clock is used as a number")),
        })
    }
}

impl BinaryOp {
    pub fn apply(self, left: i32, right: i32) -> Result<i32> {
        let value = match self {
            BinaryOp::Add => left.checked_add(right),
            BinaryOp::Subtract => left.checked_sub(right),
            BinaryOp::Multiply => left.checked_mul(right),
            BinaryOp::Divide => left.checked_div(right),
            BinaryOp::Remainder => left.checked_rem(right),
            BinaryOp::Less => Some((left < right).into()),
            BinaryOp::AtMost => Some((left <= right).into()),
            BinaryOp::Equal => Some((left == right).into()),
            BinaryOp::NotEqual => Some((left != right).into()),
            BinaryOp::AtLeast => Some((left >= right).into()),
            BinaryOp::Greater => Some((left > right).into()),
        };
        value.ok_or_else(|| Error::input("an expression overflows or divides by zero"))
    }
}
