//! Each set of valuations is stored once, and each operation on sets is done once.
//!
//! Models with many discrete states have few different sets, so nearly all of their work on zones
//! becomes a look-up. Models with many clocks share little, so the tables are emptied as they fill.

use std::rc::Rc;

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::graph::Node;
use super::spaces::{Ceilings, future};
use super::states::Shapes;
use super::view::{View, size};
use super::{Id, Kind, NONE, id};
use crate::zones::{Federation, Zone};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SetId(Id);

impl SetId {
    pub const EMPTY: SetId = SetId(0);
}

/// Ever coarser supersets of two zones.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Join {
    Hull,
    Widening,
    Everything,
}

pub(super) struct Expansion<'a> {
    pub view: View<'a>,
    /// For each move; empty for one that cannot be taken or is faulty.
    pub arrivals: Vec<SetId>,
    pub has_fault: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Evaluation {
    /// The set, which may be the old one, and whether it is the whole space.
    Is(SetId, bool),
    /// It would grow if the defender had no more moves, so those before this position are needed.
    Needs(Id),
}

pub(super) struct Tables<'a> {
    kind: Kind,
    budget: &'a Budget,
    /// `None` if spaces are not extrapolated.
    ceilings: Option<Ceilings>,
    sets: IndexSet<Federation, FxBuildHasher>,
    joins: FxHashMap<(SetId, SetId, Join), SetId>,
    /// These two by shape and set.
    spaces: FxHashMap<(Id, SetId), SetId>,
    expansions: FxHashMap<(Id, SetId), Rc<Expansion<'a>>>,
    /// By all the arguments of [`Tables::evaluate`].
    evaluations: FxHashMap<Box<[Id]>, Evaluation>,
    key: Vec<Id>,
    /// Roughly, what all these hold.
    pub words: usize,
    words_in_use: usize,
    /// Roughly, the nanoseconds spent on zones. An estimate keeps every run the same.
    pub work: u64,
}

impl<'a> Tables<'a> {
    pub fn new(kind: Kind, ceilings: Option<Ceilings>, budget: &'a Budget) -> Tables<'a> {
        Tables {
            kind,
            ceilings,
            budget,
            sets: IndexSet::from_iter([Federation::EMPTY]),
            joins: FxHashMap::default(),
            spaces: FxHashMap::default(),
            expansions: FxHashMap::default(),
            evaluations: FxHashMap::default(),
            key: Vec::new(),
            words: 0,
            words_in_use: 0,
            work: 0,
        }
    }

    pub fn set(&self, set: SetId) -> &Federation {
        &self.sets[set.0 as usize]
    }

    pub fn intern(&mut self, set: Federation) -> Result<SetId> {
        let (index, is_new) = self.sets.insert_full(set);
        if is_new {
            self.sets[index]
                .zones()
                .iter()
                .try_for_each(Zone::check_range)?;
            self.words += size(&self.sets[index]);
        }
        id(index).map(SetId)
    }

    /// The zone of a space or of an arrival.
    pub fn zone(&self, set: SetId) -> &Zone {
        &self.set(set).zones()[0]
    }

    /// `space` itself if it includes `more`.
    pub fn join(&mut self, space: SetId, more: SetId, join: Join) -> Result<SetId> {
        if let Some(&known) = self.joins.get(&(space, more, join)) {
            return Ok(known);
        }
        self.budget.check("joining zones", self.sets.len())?;
        let before = self.zone(space);
        let hull = before.clone().hull(self.zone(more));
        let joined = match join {
            Join::Widening if hull != *before => before.widened(&hull),
            Join::Everything if hull != *before => Zone::universe(hull.dimension()),
            _ => hull,
        };
        let joined = self.intern(joined.into())?;
        self.joins.insert((space, more, join), joined);
        self.words += 4;
        self.charge(8, size(self.set(joined)));
        Ok(joined)
    }

    /// The space for an arrival in a state of this shape.
    pub fn space(&mut self, shapes: &Shapes, shape: Id, arrival: SetId) -> Result<SetId> {
        if let Some(&known) = self.spaces.get(&(shape, arrival)) {
            return Ok(known);
        }
        self.budget.check("delaying zones", self.sets.len())?;
        let timing = &shapes.get(shape).timing;
        let mut zone = future(timing, self.zone(arrival).clone());
        if let Some(ceilings) = &mut self.ceilings {
            ceilings.note_shape(shapes, shapes.get(shape));
            zone = future(timing, ceilings.extrapolate(timing, zone));
        }
        let space = self.intern(zone.into())?;
        self.spaces.insert((shape, arrival), space);
        self.words += 4;
        self.charge(16, size(self.set(space)));
        Ok(space)
    }

    pub fn expansion(&mut self, shapes: &Shapes, node: &Node) -> Result<Rc<Expansion<'a>>> {
        if let Some(known) = self.expansions.get(&(node.shape, node.space)) {
            return Ok(Rc::clone(known));
        }
        let shape = shapes.get(node.shape);
        let space = self.zone(node.space).clone();
        let view = View::new(self.kind, shapes, shape, space, self.budget)?;
        let (mut arrivals, mut has_fault) = (Vec::new(), false);
        for step in &view.steps {
            let arrival = view.arrival(step)?;
            has_fault |= step.faulty && arrival.is_some();
            arrivals.push(self.intern(arrival.filter(|_| !step.faulty).into_iter().collect())?);
        }
        self.words += view.size();
        self.charge(16, view.size());
        let expansion = Rc::new(Expansion {
            view,
            arrivals,
            has_fault,
        });
        (self.expansions).insert((node.shape, node.space), Rc::clone(&expansion));
        Ok(expansion)
    }

    /// The next value of `old`, given the sets at the node's targets: by [`View::attractor`] with
    /// the moves before `open`, or if that is `None` by [`View::predecessors`].
    pub fn evaluate(
        &mut self,
        shapes: &Shapes,
        node: &Node,
        open: Option<Id>,
        old: SetId,
        targets: impl Iterator<Item = SetId>,
    ) -> Result<Evaluation> {
        let arguments = [node.shape, node.space.0, open.unwrap_or(NONE), old.0];
        self.key.clear();
        self.key.extend(arguments);
        self.key.extend(targets.map(|set| set.0));
        if let Some(&known) = self.evaluations.get(&self.key[..]) {
            return Ok(known);
        }
        self.budget
            .check("finding the winning states", self.evaluations.len())?;
        let view = &self.expansion(shapes, node)?.view;
        let targets = self.key[arguments.len()..].iter();
        let targets: Vec<&Federation> = targets.map(|&set| self.set(SetId(set))).collect();
        let new = match open {
            Some(open) => view.attractor(&targets, open as usize)?,
            None => view.predecessors(self.set(old), &targets)?,
        };
        let pieces = targets
            .iter()
            .copied()
            .chain([&new])
            .map(|set| set.zones().len());
        let pieces = pieces.sum::<usize>().min(1 << 10) + 2;
        self.charge(pieces * pieces * (8 + pieces / 32), size(&view.space));

        let evaluation = if self.set(old).try_includes(&new, self.budget)? {
            Evaluation::Is(old, self.set(old).try_includes(&view.space, self.budget)?)
        } else if let Some(needed) = open.and_then(|open| next_open(view, open as usize)) {
            Evaluation::Needs(id(needed)?)
        } else if new.try_includes(&view.space, self.budget)? {
            Evaluation::Is(self.intern(view.space.clone())?, true)
        } else {
            Evaluation::Is(self.intern(new.merged(self.budget)?)?, false)
        };
        self.evaluations.insert(self.key[..].into(), evaluation);
        self.words += 8 + self.key.len() / 2;
        Ok(evaluation)
    }

    fn charge(&mut self, operations: usize, words: usize) {
        self.work += operations as u64 * words as u64;
    }

    pub fn is_full(&self, cached_words: usize) -> bool {
        self.words > 2 * self.words_in_use + cached_words
    }

    /// Forgets every result, and every set but those in use, which it renumbers.
    pub fn collect_garbage<'s>(
        &mut self,
        in_use: impl Iterator<Item = &'s mut SetId>,
    ) -> Result<()> {
        let empty = Tables {
            work: self.work,
            ..Tables::new(self.kind, self.ceilings.take(), self.budget)
        };
        let old = std::mem::replace(self, empty).sets;
        let mut renumbered = vec![None; old.len()];
        let mut old: Vec<Federation> = old.into_iter().collect();
        for set in in_use {
            let index = set.0 as usize;
            *set = match renumbered[index] {
                Some(new) => new,
                None => self.intern(std::mem::take(&mut old[index]))?,
            };
            renumbered[index] = Some(*set);
        }
        self.words_in_use = self.words;
        Ok(())
    }
}

/// Past the defender's next move that can be taken, if there is one. Among many moves it takes
/// several at once, so that a state is evaluated only logarithmically often.
fn next_open(view: &View, open: usize) -> Option<usize> {
    let mut steps = view.steps.iter().skip(open);
    let next =
        open + steps.position(|it| !(it.by_attacker || it.faulty || it.enabled.is_empty()))?;
    Some(view.steps.len().min(next + 1 + next / 8))
}
