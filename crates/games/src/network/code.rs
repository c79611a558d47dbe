//! Expressions and functions with every name resolved and every constant folded.
//!
//! All data lives in one array of cells: first the network's, then the frames of the running
//! functions. An address is an index into it, so a reference is a number like any other.

use std::sync::Arc;

use flextga_base::error::{Error, Result};

use super::{Range, Type};

/// Zero is false.
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Constant(i32),
    /// The value of one of the network's cells.
    Cell(usize),
    /// The value at this offset in the running function's frame.
    Local(usize),
    /// The address of that.
    LocalAddress(usize),
    /// The value at an address.
    Load(Box<Expr>),
    /// The address of an array's element.
    Element(Box<Element>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    /// Applied from the left.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Conditional(Box<[Expr; 3]>),
    /// Has the value of the last.
    Sequence(Vec<Expr>),
    Assign(Box<Assign>),
    /// Whether two addresses start equal runs of this many cells.
    Same(Box<[Expr; 2]>, usize),
    /// Sets a clock to a value.
    Reset(Box<[Expr; 2]>),
    /// An array or a record is passed and returned by its address.
    Call(usize, Vec<Expr>),
}

#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub array: Expr,
    pub index: Expr,
    pub indexes: Range,
    pub stride: i32,
    pub name: Arc<str>,
}

#[derive(Clone, Debug)]
pub(crate) struct Assign {
    pub address: Expr,
    pub of_type: Type,
    pub operator: Option<Operator>,
    /// For an array or a record, its address.
    pub value: Expr,
    /// Whether the result is the value from before.
    pub postfix: bool,
    pub name: Arc<str>,
}

#[derive(Debug)]
pub(crate) enum Statement {
    Effect(Expr),
    Block(Vec<Statement>),
    /// Runs the first branch whose condition holds.
    If(Vec<(Expr, Statement)>),
    Loop(Box<Loop>),
    /// Runs the body with each value at this offset of the frame.
    Each(usize, Range, Box<Statement>),
    /// Zeroes these cells of the frame.
    Clear(std::ops::Range<usize>),
    Assert(Expr),
    Return(Expr),
    Break,
    Continue,
}

#[derive(Debug)]
pub(crate) struct Loop {
    pub test: Expr,
    pub step: Expr,
    pub body: Statement,
    pub tests_first: bool,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: String,
    /// They start the frame. A reference has the type of an address.
    pub parameters: Vec<(Arc<str>, Type)>,
    pub result: Type,
    pub frame_size: usize,
    pub body: Statement,
    /// How deep running its body recurses, calls apart.
    pub height: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    /// `abs(left - right)`
    Distance,
    Minimum,
    Maximum,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    AtMost,
    Equal,
    NotEqual,
    AtLeast,
    Greater,
}

impl Operator {
    /// `None` where C leaves the result undefined.
    #[inline]
    pub fn apply(self, left: i32, right: i32) -> Option<i32> {
        let count = || u32::try_from(right).ok();
        match self {
            Operator::Add => left.checked_add(right),
            Operator::Subtract => left.checked_sub(right),
            Operator::Multiply => left.checked_mul(right),
            Operator::Divide => left.checked_div(right),
            Operator::Remainder => left.checked_rem(right),
            Operator::Power => left.checked_pow(count()?),
            Operator::Distance => left.abs_diff(right).try_into().ok(),
            Operator::Minimum => Some(left.min(right)),
            Operator::Maximum => Some(left.max(right)),
            Operator::ShiftLeft => left.checked_shl(count()?).filter(|it| it >> right == left),
            Operator::ShiftRight => left.checked_shr(count()?),
            Operator::BitAnd => Some(left & right),
            Operator::BitOr => Some(left | right),
            Operator::BitXor => Some(left ^ right),
            Operator::Less => Some((left < right).into()),
            Operator::AtMost => Some((left <= right).into()),
            Operator::Equal => Some((left == right).into()),
            Operator::NotEqual => Some((left != right).into()),
            Operator::AtLeast => Some((left >= right).into()),
            Operator::Greater => Some((left > right).into()),
        }
    }

    /// Why [`Operator::apply`] has no result.
    #[cold]
    pub fn fault(self, right: i32) -> Error {
        Error::input(match self {
            Operator::Divide | Operator::Remainder if right == 0 => {
                "a number is divided by zero".to_owned()
            }
            Operator::ShiftLeft | Operator::ShiftRight if !(0..32).contains(&right) => {
                format!("a number is shifted by {right} bits")
            }
            Operator::Power if right < 0 => format!("a number is raised to the power {right}"),
            _ => "a number overflows 32 bits".to_owned(),
        })
    }

    #[inline]
    pub fn checked(self, left: i32, right: i32) -> Result<i32> {
        self.apply(left, right).ok_or_else(|| self.fault(right))
    }
}

/// These fold constants, but keep whatever would fail: it is an error only if it is ever evaluated.
impl Expr {
    pub const TRUE: Expr = Expr::Constant(1);
    pub const FALSE: Expr = Expr::Constant(0);

    pub fn constant(&self) -> Option<i32> {
        match self {
            Expr::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub fn binary(self, operator: Operator, right: Expr) -> Expr {
        let operands = self.constant().zip(right.constant());
        if let Some(value) = operands.and_then(|(left, right)| operator.apply(left, right)) {
            return Expr::Constant(value);
        }
        match (self, operator, right) {
            (left, Operator::Add | Operator::Subtract, Expr::Constant(0))
            | (Expr::Constant(0), Operator::Add, left) => left,
            (Expr::Chain(first, mut rest), _, right) => {
                rest.push((operator, right));
                Expr::Chain(first, rest)
            }
            (left, _, right) => Expr::Chain(Box::new(left), vec![(operator, right)]),
        }
    }

    pub fn minus(self) -> Expr {
        Expr::Constant(0).binary(Operator::Subtract, self)
    }

    pub fn negated(self) -> Expr {
        match self {
            Expr::Constant(value) => Expr::Constant((value == 0).into()),
            other => Expr::Not(Box::new(other)),
        }
    }

    /// A conjunction if `all`, and otherwise a disjunction.
    pub fn junction(all: bool, parts: impl IntoIterator<Item = Expr>) -> Expr {
        let mut kept = Vec::new();
        for part in parts {
            match part.constant().map(|value| value != 0) {
                Some(holds) if holds == all => {}
                Some(holds) if kept.is_empty() => return Expr::Constant(holds.into()),
                _ => kept.push(part),
            }
        }
        match all {
            _ if kept.is_empty() => Expr::Constant(all.into()),
            true => Expr::All(kept),
            false => Expr::Any(kept),
        }
    }

    pub fn conditional(self, then: Expr, otherwise: Expr) -> Expr {
        match self {
            Expr::Constant(0) => otherwise,
            Expr::Constant(_) => then,
            _ => Expr::Conditional(Box::new([self, then, otherwise])),
        }
    }
}
