//! An existential statement, prepared for matching: split into groups of token variables that do
//! not constrain each other, with its atoms expanded into bounds on differences.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::tokens::Tokens;
use crate::plan::domain::{Atom, AtomTarget, Role, Statement};
use crate::plan::flexible::{Endpoint, Operand, RelationKind, Target};
use crate::plan::network::{EventId, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::{Interval, Time};

/// An end of a token variable or of a token, or a fixed time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Point {
    Start(usize),
    End(usize),
    Time(Time),
}

impl Point {
    pub fn owner(self) -> Option<usize> {
        match self {
            Point::Start(owner) | Point::End(owner) => Some(owner),
            Point::Time(_) => None,
        }
    }

    fn assign(self, token: &impl Fn(usize) -> EventId) -> Point {
        match self {
            Point::Start(owner) => Point::Start(token(owner)),
            Point::End(owner) => Point::End(token(owner)),
            time => time,
        }
    }
}

/// `to - from <= weight`.
#[derive(Clone, Copy)]
pub(super) struct Inequality {
    pub from: Point,
    pub to: Point,
    weight: Time,
}

impl Inequality {
    pub fn edge(&self, tokens: &Tokens, token: impl Fn(usize) -> EventId) -> Edge {
        let locate = |point| match point {
            Point::Start(owner) => (tokens.start(token(owner)), Time::ZERO),
            Point::End(owner) => (token(owner), Time::ZERO),
            Point::Time(time) => (ORIGIN, time),
        };
        let ((from, from_offset), (to, to_offset)) = (locate(self.from), locate(self.to));
        let weight = self.weight + from_offset - to_offset;
        Edge { from, to, weight }
    }
}

/// A relation of Def. 4: the second point is from the minimum to the maximum after the first.
type Primitive = (Point, Point, Time, Option<Time>);

fn primitives(
    subject: usize,
    kind: RelationKind,
    bounds: &[Interval],
    target: AtomTarget,
) -> impl Iterator<Item = Primitive> {
    let point = move |endpoint| match (endpoint, target) {
        (Endpoint::Start(Operand::Subject), _) => Point::Start(subject),
        (Endpoint::End(Operand::Subject), _) => Point::End(subject),
        (Endpoint::Start(_), AtomTarget::Token(target)) => Point::Start(target),
        (Endpoint::End(_), AtomTarget::Token(target)) => Point::End(target),
        (_, AtomTarget::Time(time)) => Point::Time(time),
    };
    let parts = kind.primitives(bounds);
    parts.map(move |part| {
        (
            point(part.from),
            point(part.to),
            part.bounds.min,
            part.bounds.max,
        )
    })
}

pub(super) fn bounds(atom: &Atom) -> impl Iterator<Item = Inequality> {
    primitives(atom.subject, atom.kind, &atom.bounds, atom.target).flat_map(
        |(from, to, min, max)| {
            let lower = Inequality {
                from: to,
                to: from,
                weight: -min,
            };
            max.map(|weight| Inequality { from, to, weight })
                .into_iter()
                .chain([lower])
        },
    )
}

/// The plan's own relations, for the membership of Def. 11.
pub(super) struct Listed(FxHashSet<Primitive>);

impl Listed {
    pub fn of(tokens: &Tokens) -> Listed {
        let own = tokens
            .flexible
            .relations
            .iter()
            .filter(|relation| !relation.observed);
        let parts = own.flat_map(|relation| {
            let target = match relation.target {
                Target::Token(at) => AtomTarget::Token(tokens.end(at)),
                Target::Time(time) => AtomTarget::Time(time),
            };
            primitives(
                tokens.end(relation.subject),
                relation.kind,
                &relation.bounds,
                target,
            )
        });
        Listed(parts.collect())
    }

    /// A difference of exactly zero may be listed either way round.
    pub fn contains(&self, atom: &Atom, token: impl Fn(usize) -> EventId) -> bool {
        primitives(atom.subject, atom.kind, &atom.bounds, atom.target).all(
            |(from, to, min, max)| {
                let (from, to) = (from.assign(&token), to.assign(&token));
                self.0.contains(&(from, to, min, max))
                    || (Interval { min, max } == Interval::ZERO
                        && self.0.contains(&(to, from, min, max)))
            },
        )
    }
}

/// A requirement that a later token is no likelier to meet than an earlier one.
#[derive(Clone, Copy)]
pub(super) enum Test {
    Condition(usize),
    /// Both of its points are on one token.
    Length(Inequality),
    /// The plan lists this atom.
    Listed(usize),
    /// No other goal has this variable's token.
    Unclaimed(usize),
}

/// Token variables that are linked other than through the trigger, and all that is asked of them.
#[derive(Default)]
pub(super) struct Group {
    pub members: Vec<usize>,
    pub atoms: Vec<usize>,
    pub conditions: Vec<usize>,
    /// Between different tokens, or a token and a time.
    pub bounds: Vec<Inequality>,
    /// With the variables that each reads; those that read fewer come first.
    pub tests: Vec<(Test, Vec<usize>)>,
}

fn atom_tokens(atom: &Atom) -> Vec<usize> {
    match atom.target {
        AtomTarget::Token(target) if target != atom.subject => vec![atom.subject, target],
        _ => vec![atom.subject],
    }
}

/// What reads only the trigger, or no token, makes a group with no members.
pub(super) fn groups(statement: &Statement, triggered: bool) -> Vec<Group> {
    let is_free = |token: &usize| *token >= usize::from(triggered);
    let on_atoms: Vec<Vec<usize>> = statement.atoms.iter().map(atom_tokens).collect();
    let on_conditions: Vec<Vec<usize>> = statement
        .conditions
        .iter()
        .map(|condition| Vec::from_iter(BTreeSet::from_iter(condition.tokens())))
        .collect();
    let mut parents: Vec<usize> = (0..statement.tokens.len()).collect();
    for linked in on_atoms.iter().chain(&on_conditions) {
        let free: Vec<usize> = linked.iter().copied().filter(is_free).collect();
        for pair in free.windows(2) {
            let (a, b) = (root(&mut parents, pair[0]), root(&mut parents, pair[1]));
            parents[b] = a;
        }
    }
    let mut key = |tokens: &[usize]| {
        tokens
            .iter()
            .copied()
            .find(is_free)
            .map(|it| root(&mut parents, it))
    };
    let mut groups: IndexMap<Option<usize>, Group> = IndexMap::new();
    for token in (0..statement.tokens.len()).filter(is_free) {
        let group = groups.entry(key(&[token])).or_default();
        group.members.push(token);
        if statement.tokens[token].role == Role::Goal {
            group.tests.push((Test::Unclaimed(token), vec![token]));
        }
    }
    for (index, tokens) in on_conditions.into_iter().enumerate() {
        let group = groups.entry(key(&tokens)).or_default();
        group.conditions.push(index);
        group.tests.push((Test::Condition(index), tokens));
    }
    for (index, tokens) in on_atoms.into_iter().enumerate() {
        let (atom, group) = (
            &statement.atoms[index],
            groups.entry(key(&tokens)).or_default(),
        );
        group.atoms.push(index);
        for bound in bounds(atom) {
            match bound.from.owner() == bound.to.owner() {
                true => group.tests.push((Test::Length(bound), tokens.clone())),
                false => group.bounds.push(bound),
            }
        }
        group
            .tests
            .extend((!atom.window).then_some((Test::Listed(index), tokens)));
    }
    for group in groups.values_mut() {
        group
            .tests
            .sort_by_key(|(_, tokens)| tokens.iter().copied().filter(is_free).count());
    }
    groups.into_values().collect()
}

fn root(parents: &mut [usize], mut at: usize) -> usize {
    while parents[at] != at {
        parents[at] = parents[parents[at]];
        at = parents[at];
    }
    at
}
