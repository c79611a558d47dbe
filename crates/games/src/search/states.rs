//! The discrete states found so far, each with its shape and the targets of its moves.

use std::hash::BuildHasher;

use flextga_base::budget::Budget;
use flextga_base::error::{Error, ErrorKind, Result};
use hashbrown::HashTable;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Id, Kind, NONE, Property, id};
use crate::network::{Condition, Move, Network, Semantics, Timing, Visit};

/// All that matters about a discrete state, but for where its moves lead. Most states share theirs
/// with many others, and so share the work on zones.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub timing: Timing,
    /// In `Shapes::moves`.
    pub moves: Vec<usize>,
    pub goal: Condition,
    pub safe: Condition,
    pub premise: Condition,
}

#[derive(Default)]
pub(super) struct Shapes {
    shapes: IndexSet<Shape, FxBuildHasher>,
    moves: IndexSet<Move, FxBuildHasher>,
}

impl Shapes {
    pub fn get(&self, shape: Id) -> &Shape {
        &self.shapes[shape as usize]
    }

    pub fn moves<'s>(&'s self, shape: &'s Shape) -> impl Iterator<Item = &'s Move> + Clone {
        shape.moves.iter().map(|&index| &self.moves[index])
    }
}

fn intern<T: Clone + Eq + std::hash::Hash>(
    table: &mut IndexSet<T, FxBuildHasher>,
    item: &T,
) -> usize {
    let known = table.get_index_of(item);
    known.unwrap_or_else(|| table.insert_full(item.clone()).0)
}

/// Packed discrete states, one after another.
struct Packed {
    width: usize,
    words: Vec<u64>,
    index: HashTable<Id>,
}

impl Packed {
    fn get(&self, state: Id) -> &[u64] {
        &self.words[state as usize * self.width..][..self.width]
    }

    fn intern(&mut self, state: &[u64]) -> Result<Id> {
        let hash = FxBuildHasher.hash_one(state);
        if let Some(&known) = self.index.find(hash, |&it| self.get(it) == state) {
            return Ok(known);
        }
        let (new, width) = (id(self.index.len())?, self.width);
        self.words.extend(state);
        let rehash = |&it: &Id| FxBuildHasher.hash_one(&self.words[it as usize * width..][..width]);
        self.index.insert_unique(hash, new, rehash);
        Ok(new)
    }
}

/// State 0 is the initial one.
pub(super) struct States<'a> {
    property: &'a Property,
    pub semantics: Semantics<'a>,
    packed: Packed,
    /// By state, its shape and its first position in `targets`. `NONE` until it is described.
    described: Vec<(Id, Id)>,
    /// `NONE` for a faulty move.
    targets: Vec<Id>,
    pub shapes: Shapes,
    /// Of the state that was last visited.
    shape: Shape,
}

impl<'a> States<'a> {
    pub fn new(network: &'a Network, property: &'a Property, budget: &'a Budget) -> Result<Self> {
        let observed = [&property.goal, &property.safe, &property.premise];
        let semantics = Semantics::new(network, &observed, budget)?;
        let mut packed = Packed {
            width: semantics.state().len(),
            words: Vec::new(),
            index: HashTable::new(),
        };
        packed.intern(semantics.state())?;
        Ok(States {
            property,
            semantics,
            packed,
            described: vec![(NONE, NONE)],
            targets: Vec::new(),
            shapes: Shapes::default(),
            shape: Shape {
                timing: Timing::default(),
                moves: Vec::new(),
                goal: Condition::Fixed(false),
                safe: Condition::Fixed(true),
                premise: Condition::Fixed(false),
            },
        })
    }

    pub fn count(&self) -> usize {
        self.described.len()
    }

    /// Visits the moves of a state in the order of its shape.
    pub fn visit(&mut self, state: Id, visit: &mut impl Visit) -> Result<()> {
        self.semantics.go_to(self.packed.get(state))?;
        list_moves(&mut self.semantics, self.property, &mut self.shape, visit)
    }

    /// Where a move of a described state leads.
    pub fn target(&self, state: Id, position: usize) -> Id {
        self.targets[self.described[state as usize].1 as usize + position]
    }

    /// The shape of a state. The first call also finds the targets of its moves.
    pub fn describe(&mut self, state: Id) -> Result<Id> {
        if self.described[state as usize].0 != NONE {
            return Ok(self.described[state as usize].0);
        }
        let first_target = id(self.targets.len())?;
        let mut moves = std::mem::take(&mut self.shape.moves);
        moves.clear();
        self.semantics.go_to(self.packed.get(state))?;
        let mut add = |step: &Move, _: &[_], target: Result<&[u64]>| {
            moves.push(intern(&mut self.shapes.moves, step));
            (self.targets).push(target.map_or(Ok(NONE), |it| self.packed.intern(it))?);
            Ok(())
        };
        list_moves(
            &mut self.semantics,
            self.property,
            &mut self.shape,
            &mut add,
        )?;
        self.described.resize(self.packed.index.len(), (NONE, NONE));
        self.shape.moves = moves;
        std::mem::swap(&mut self.shape.timing, &mut self.semantics.timing);
        let shape = id(intern(&mut self.shapes.shapes, &self.shape))?;
        self.described[state as usize] = (shape, first_target);
        Ok(shape)
    }
}

/// Evaluates the query into `shape`, and visits the moves unless every play ends here. A query that
/// cannot be evaluated counts as a faulty move, which is an error only if the state is reachable.
fn list_moves(
    semantics: &mut Semantics,
    property: &Property,
    shape: &mut Shape,
    visit: &mut impl Visit,
) -> Result<()> {
    let mut evaluate = || -> Result<_> {
        Ok((
            semantics.condition(&property.goal)?,
            semantics.condition(&property.safe)?,
            semantics.condition(&property.premise)?,
        ))
    };
    match evaluate() {
        Ok(conditions) => (shape.goal, shape.safe, shape.premise) = conditions,
        Err(error) if error.kind() == ErrorKind::Input => {
            [shape.goal, shape.safe, shape.premise] = [false, true, false].map(Condition::Fixed);
            let step = Move {
                faulty: true,
                clocks_after: vec![0],
                ..Move::default()
            };
            let cause = format!("in the query, {}", error.message());
            return visit(&step, &[], Err(Error::input(cause)));
        }
        Err(error) => return Err(error),
    }
    // A goal that is not fixed may speak of `deadlock`, and so of the moves.
    let ends = matches!(
        (&shape.goal, &shape.safe),
        (Condition::Fixed(true), _) | (Condition::Fixed(_), Condition::Fixed(false))
    );
    if ends && property.kind != Kind::LeadsTo {
        return Ok(());
    }
    semantics.moves(visit)
}
