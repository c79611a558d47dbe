//! The types of variables. A value of any type is a run of 32-bit cells.

use std::fmt::Write;
use std::sync::Arc;

/// The values that a cell may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub min: i32,
    pub max: i32,
}

impl Range {
    pub const BOOL: Range = Range { min: 0, max: 1 };
    /// A plain `int`.
    pub const INT: Range = Range {
        min: -32768,
        max: 32767,
    };
    /// A `const int`.
    pub const ANY: Range = Range {
        min: i32::MIN,
        max: i32::MAX,
    };

    pub fn contains(self, value: i32) -> bool {
        self.min <= value && value <= self.max
    }

    pub fn values(self) -> std::ops::RangeInclusive<i32> {
        self.min..=self.max
    }

    pub fn count(self) -> u64 {
        u64::from(self.max.abs_diff(self.min)) + 1
    }
}

impl std::fmt::Display for Range {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "[{},{}]", self.min, self.max)
    }
}

/// The cell of a clock or a channel holds its number, so references and indexes work alike for all.
#[derive(Clone, Debug)]
pub(crate) enum Type {
    Void,
    Bool,
    Int(Range),
    Clock,
    Channel { urgent: bool, broadcast: bool },
    Compound(Arc<Compound>),
}

#[derive(Debug)]
pub(crate) struct Compound {
    pub parts: Parts,
    pub size: usize,
    pub height: usize,
    /// Whether it holds only numbers.
    pub is_data: bool,
}

#[derive(Debug)]
pub(crate) enum Parts {
    Array {
        indexes: Range,
        element: Type,
    },
    /// In the order of their offsets.
    Record(Vec<Field>),
}

#[derive(Debug)]
pub(crate) struct Field {
    pub name: String,
    pub offset: usize,
    pub of_type: Type,
}

impl Type {
    pub fn parts(&self) -> Option<&Parts> {
        match self {
            Type::Compound(compound) => Some(&compound.parts),
            _ => None,
        }
    }

    /// In cells.
    pub fn size(&self) -> usize {
        match self {
            Type::Compound(compound) => compound.size,
            _ => 1,
        }
    }

    pub fn height(&self) -> usize {
        match self {
            Type::Compound(compound) => compound.height,
            _ => 0,
        }
    }

    pub fn is_data(&self) -> bool {
        match self {
            Type::Compound(compound) => compound.is_data,
            _ => self.range().is_some(),
        }
    }

    /// `None` unless this is a number.
    pub fn range(&self) -> Option<Range> {
        match self {
            Type::Bool => Some(Range::BOOL),
            Type::Int(range) => Some(*range),
            _ => None,
        }
    }

    /// The type of the cell at `offset`. Its indexes and fields are appended to `path`.
    pub fn cell(&self, mut offset: usize, mut path: Option<&mut String>) -> &Type {
        let mut of_type = self;
        while let Some(parts) = of_type.parts() {
            match parts {
                Parts::Array { indexes, element } => {
                    if let Some(path) = &mut path {
                        let index = indexes.values().nth(offset / element.size());
                        let _ = write!(path, "[{}]", index.unwrap_or(indexes.max));
                    }
                    (offset, of_type) = (offset % element.size(), element);
                }
                Parts::Record(fields) => {
                    let field = &fields[fields.partition_point(|it| it.offset <= offset) - 1];
                    if let Some(path) = &mut path {
                        path.extend([".", &field.name]);
                    }
                    (offset, of_type) = (offset - field.offset, &field.of_type);
                }
            }
        }
        of_type
    }

    /// Whether a value of one type can stand for one of the other, ranges apart.
    pub fn matches(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Bool | Type::Int(_), Type::Bool | Type::Int(_))
            | (Type::Clock, Type::Clock)
            | (Type::Channel { .. }, Type::Channel { .. }) => true,
            (Type::Compound(one), Type::Compound(other)) => {
                Arc::ptr_eq(one, other)
                    || (one.size == other.size && one.parts.matches(&other.parts))
            }
            _ => false,
        }
    }
}

impl Parts {
    fn matches(&self, other: &Parts) -> bool {
        match (self, other) {
            (Parts::Array { element: one, .. }, Parts::Array { element: other, .. }) => {
                one.matches(other)
            }
            (Parts::Record(one), Parts::Record(other)) => {
                let alike = |(one, other): (&Field, &Field)| {
                    one.name == other.name && one.of_type.matches(&other.of_type)
                };
                one.len() == other.len() && one.iter().zip(other).all(alike)
            }
            _ => false,
        }
    }
}
