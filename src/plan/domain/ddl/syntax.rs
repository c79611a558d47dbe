//! DDL and PDL as written, with no name looked up yet.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::plan::domain::parameters::{Argument, ParameterType};
use crate::time::Interval;

#[derive(Default)]
pub(super) struct Domain<'a> {
    pub name: &'a str,
    pub time: Option<(Interval, usize)>,
    /// With their lines.
    pub parameter_types: Vec<(Arc<ParameterType>, usize)>,
    pub types: Vec<ComponentType<'a>>,
    pub components: Vec<Component<'a>>,
    pub rules: Vec<Synchronisation<'a>>,
}

pub(super) struct ComponentType<'a> {
    pub name: &'a str,
    pub resource: bool,
    /// Their arguments are the names of parameter types.
    pub values: Vec<Call<'a>>,
    pub blocks: Vec<ValueBlock<'a>>,
    pub line: usize,
}

pub(super) struct ValueBlock<'a> {
    pub value: Call<'a>,
    pub duration: Interval,
    pub successors: Vec<Call<'a>>,
    pub comparisons: Vec<Comparison<'a>>,
}

pub(super) struct Component<'a> {
    pub name: &'a str,
    pub kind: &'a str,
    pub timelines: Vec<&'a str>,
    pub tags: Vec<&'a str>,
    pub line: usize,
}

pub(super) struct Synchronisation<'a> {
    pub component: &'a str,
    pub trigger: Call<'a>,
    pub body: Body<'a>,
}

pub(super) struct Problem<'a> {
    pub name: &'a str,
    pub domain: &'a str,
    pub body: Body<'a>,
    pub line: usize,
}

#[derive(Default)]
pub(super) struct Body<'a> {
    pub decisions: Vec<Decision<'a>>,
    pub relations: Vec<Relation<'a>>,
    pub comparisons: Vec<Comparison<'a>>,
}

/// `<u> At(?x, ?y = 3)`
pub(super) struct Call<'a> {
    pub tags: Vec<&'a str>,
    pub name: &'a str,
    pub arguments: Vec<Slot<'a>>,
    pub line: usize,
}

/// `?x`, `?x = 3` or `3`.
pub(super) struct Slot<'a> {
    pub label: Option<&'a str>,
    pub constant: Option<Argument>,
}

/// `g0 <goal> Robot.base.At(?x) AT [0,5] [0,9] [1,9]`
pub(super) struct Decision<'a> {
    pub id: &'a str,
    pub tags: Vec<&'a str>,
    pub component: &'a str,
    pub value: Call<'a>,
    /// Start, end and duration.
    pub windows: Option<[Interval; 3]>,
    pub line: usize,
}

pub(super) struct Relation<'a> {
    /// `None` for the trigger.
    pub from: Option<&'a str>,
    pub name: &'a str,
    pub bounds: Vec<Interval>,
    pub to: &'a str,
    pub line: usize,
}

pub(super) struct Comparison<'a> {
    pub left: Vec<Term<'a>>,
    pub operator: &'a str,
    pub accepts: &'static [Ordering],
    pub right: Vec<Term<'a>>,
    pub line: usize,
}

pub(super) enum Term<'a> {
    Parameter(i64, &'a str),
    Constant(Argument),
}

/// The tags that give a timeline to the world.
pub(super) const EXTERNAL_TAGS: [&str; 2] = ["external", "uncontrollable"];

pub(super) fn has_tag(tags: &[&str], sought: &[&str]) -> bool {
    tags.iter()
        .any(|tag| sought.iter().any(|sought| tag.eq_ignore_ascii_case(sought)))
}
