//! Arithmetic and comparisons that involve clocks.

use flextga_base::error::{Error, Result};

use crate::network::{ClockBound, Expr, Formula, Operator};

/// `plus - minus + offset`, where `plus` and `minus` give the numbers of clocks.
#[derive(Clone)]
pub(super) struct ClockSum {
    pub plus: Option<Expr>,
    pub minus: Option<Expr>,
    pub offset: Expr,
}

impl ClockSum {
    /// `self + other` or `self - other`.
    pub fn combined(self, operator: Operator, other: ClockSum) -> Result<ClockSum> {
        let (plus, minus) = match operator {
            Operator::Add => (other.plus, other.minus),
            Operator::Subtract => (other.minus, other.plus),
            _ => return Err(not_a_difference()),
        };
        let only = |one: Option<Expr>, other: Option<Expr>| match (one, other) {
            (Some(_), Some(_)) => Err(not_a_difference()),
            (one, other) => Ok(one.or(other)),
        };
        Ok(ClockSum {
            plus: only(self.plus, plus)?,
            minus: only(self.minus, minus)?,
            offset: self.offset.binary(operator, other.offset),
        })
    }

    pub fn compared(self, operator: Operator, other: ClockSum) -> Result<Formula> {
        let at_most = |left: ClockSum, right: ClockSum, strict| {
            let limit = (right.offset.clone()).binary(Operator::Subtract, left.offset.clone());
            let difference = left.combined(Operator::Subtract, right)?;
            Ok::<_, Error>(Formula::Clock(Box::new(ClockBound {
                left: difference.plus.unwrap_or(Expr::Constant(0)),
                right: difference.minus.unwrap_or(Expr::Constant(0)),
                strict,
                limit,
            })))
        };
        match operator {
            Operator::Less | Operator::AtMost => at_most(self, other, operator == Operator::Less),
            Operator::Greater | Operator::AtLeast => {
                at_most(other, self, operator == Operator::Greater)
            }
            Operator::Equal | Operator::NotEqual => {
                let differ = operator == Operator::NotEqual;
                let below = at_most(self.clone(), other.clone(), differ)?;
                Ok(Formula::junction(
                    !differ,
                    vec![below, at_most(other, self, differ)?],
                ))
            }
            _ => Err(not_a_difference()),
        }
    }
}

fn not_a_difference() -> Error {
    Error::input(
        "sums and multiples of clocks are not supported; compare a clock, or a difference of two",
    )
}
