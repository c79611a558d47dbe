//! The parameters of DDL values, and constraints on them.

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::time::Time;

/// Bounds the work of splitting one value into its arguments.
pub(super) const MOST_PIECES: usize = 256;

#[derive(Debug)]
pub(crate) struct ParameterType {
    pub name: String,
    pub members: Members,
}

#[derive(Debug)]
pub(crate) enum Members {
    Symbols(FxHashSet<String>),
    Numbers(RangeInclusive<i64>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Symbol(String),
    Number(i64),
}

impl Argument {
    pub(super) fn read(text: &str) -> Argument {
        whole_number(text).map_or_else(|| Argument::Symbol(text.to_owned()), Argument::Number)
    }
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Argument::Symbol(symbol) => symbol.fmt(f),
            Argument::Number(number) => number.fmt(f),
        }
    }
}

pub(super) fn whole_number(text: &str) -> Option<i64> {
    let atoms = text.parse::<Time>().ok()?.atoms();
    let unit = Time::ONE.atoms();
    i64::try_from(atoms / unit)
        .ok()
        .filter(|_| atoms % unit == 0)
}

impl ParameterType {
    pub(super) fn member(&self, text: &str) -> Option<Argument> {
        match &self.members {
            Members::Symbols(symbols) => symbols.contains(text).then(|| Argument::read(text)),
            Members::Numbers(range) => whole_number(text)
                .filter(|number| range.contains(number))
                .map(Argument::Number),
        }
    }
}

/// One member of each type, joined by `separator`. Symbols and negative numbers may hold a `-`
/// themselves, so the types decide where each argument ends.
pub(super) fn read_arguments(
    text: &str,
    separator: char,
    types: &[Arc<ParameterType>],
) -> Option<Vec<Option<Argument>>> {
    if types.is_empty() {
        return text.is_empty().then(Vec::new);
    }
    let separators = text.match_indices(separator).map(|(at, _)| at);
    let ends: Vec<usize> = separators.take(MOST_PIECES).chain([text.len()]).collect();
    // The arguments read so far, by the offset at which the next one starts.
    let mut readings = vec![(0, Vec::new())];
    for kind in types {
        let extend = |end: usize| {
            readings.iter().find_map(|(start, read)| {
                let member = kind.member(text.get(*start..end)?)?;
                Some((end + 1, [read.as_slice(), &[Some(member)]].concat()))
            })
        };
        readings = ends.iter().copied().filter_map(extend).collect();
    }
    let (next, arguments) = readings.pop()?;
    (next > text.len()).then_some(arguments)
}

/// A comparison of two sums.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub left: Vec<Term>,
    /// The orders of left and right that satisfy it.
    pub accepts: &'static [Ordering],
    pub right: Vec<Term>,
    /// As the user wrote it.
    pub text: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub factor: i64,
    pub operand: Operand,
}

#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Constant(Argument),
    Parameter { token: usize, position: usize },
}

#[derive(PartialEq)]
enum Sum<'a> {
    Number(i128),
    Symbol(&'a str),
    /// Arithmetic on a symbol.
    Meaningless,
}

impl Condition {
    pub(super) fn equal(left: Operand, right: Operand, text: String) -> Condition {
        let alone = |operand| vec![Term { factor: 1, operand }];
        Condition {
            left: alone(left),
            accepts: &[Ordering::Equal],
            right: alone(right),
            text,
        }
    }

    /// The token variables whose parameters it reads.
    pub fn tokens(&self) -> impl Iterator<Item = usize> + '_ {
        (self.left.iter().chain(&self.right)).filter_map(|term| match term.operand {
            Operand::Parameter { token, .. } => Some(token),
            Operand::Constant(_) => None,
        })
    }

    pub(super) fn tokens_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        (self.left.iter_mut().chain(&mut self.right)).filter_map(|term| match &mut term.operand {
            Operand::Parameter { token, .. } => Some(token),
            Operand::Constant(_) => None,
        })
    }

    /// Holds when it reads an argument that the plan leaves out; such tokens are reported apart.
    pub fn holds<'a>(&'a self, arguments: impl Fn(usize) -> &'a [Option<Argument>]) -> bool {
        match (sum(&self.left, &arguments), sum(&self.right, &arguments)) {
            (None, _) | (_, None) => true,
            (Some(Sum::Number(left)), Some(Sum::Number(right))) => {
                self.accepts.contains(&left.cmp(&right))
            }
            (Some(Sum::Meaningless), _) | (_, Some(Sum::Meaningless)) => false,
            (left, right) => match self.accepts {
                [Ordering::Equal] => left == right,
                [Ordering::Less, Ordering::Greater] => left != right,
                _ => false,
            },
        }
    }
}

fn sum<'a>(
    terms: &'a [Term],
    arguments: &impl Fn(usize) -> &'a [Option<Argument>],
) -> Option<Sum<'a>> {
    let mut total = 0;
    for term in terms {
        let argument = match &term.operand {
            Operand::Constant(constant) => constant,
            &Operand::Parameter { token, position } => arguments(token)[position].as_ref()?,
        };
        match argument {
            Argument::Number(number) => total += i128::from(term.factor) * i128::from(*number),
            Argument::Symbol(symbol) if terms.len() == 1 && term.factor == 1 => {
                return Some(Sum::Symbol(symbol));
            }
            Argument::Symbol(_) => return Some(Sum::Meaningless),
        }
    }
    Some(Sum::Number(total))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn types_decide_where_a_dash_separates() {
        let kind = |members| {
            let name = String::new();
            Arc::new(ParameterType { name, members })
        };
        let place = kind(Members::Symbols(
            ["bay", "bay-2"].map(String::from).into_iter().collect(),
        ));
        let types = [place, kind(Members::Numbers(-5..=5))];
        let read = |text| read_arguments(text, '-', &types);
        let both = |place, number| {
            Some(vec![
                Some(Argument::read(place)),
                Some(Argument::Number(number)),
            ])
        };
        assert_eq!(read("bay-2"), both("bay", 2));
        assert_eq!(read("bay-2-2"), both("bay-2", 2));
        assert_eq!(read("bay-2--3"), both("bay-2", -3));
        for misfit in ["bay", "bay-6", "bay-1-1", "dock-1", "bay-1-", ""] {
            assert_eq!(read(misfit), None, "{misfit}");
        }
    }
}
