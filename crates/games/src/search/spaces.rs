//! The two ways in which the forward search abstracts from the reachable valuations.

use flextga_base::error::Result;

use super::attractor::Search;
use super::states::{Shape, Shapes};
use super::tables::{Join, SetId};
use super::{Id, NONE};
use crate::network::{Condition, Timing};
use crate::zones::{Bound, Constraint, Zone};

/// Either can be exponentially better than the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abstraction {
    /// One node for each discrete state, whose space is the convex hull of all arrivals. Orders of
    /// events are forgotten, which suits many independent clocks.
    Hull,
    /// The zone graph, with inclusion and extrapolation. It keeps the phases of periodic clocks,
    /// without which an attractor falls into countless pieces.
    Zones,
}

impl Search<'_> {
    /// The node whose space takes in these valuations of a state. It is stale if that is news to it.
    pub(super) fn arrive(&mut self, state: Id, arrival: SetId) -> Result<Id> {
        let shape = self.states.describe(state)?;
        let space = self.tables.space(&self.states.shapes, shape, arrival)?;
        match (self.abstraction, *self.graph.first_node(state)) {
            (Abstraction::Hull, NONE) => self.graph.add(state, shape, space),
            (Abstraction::Hull, node) => self.grow(node, space).map(|()| node),
            (Abstraction::Zones, _) => self.subsume(state, shape, space),
        }
    }

    /// On a cycle a hull may keep growing. Then its moving bounds are dropped (Halbwachs, CAV 1993),
    /// and at last all of them.
    fn grow(&mut self, node: Id, space: SetId) -> Result<()> {
        let node = self.graph.node_mut(node);
        let join = match node
            .growths
            .checked_sub(self.tuning.growths_before_widening)
        {
            _ if node.space == space => return Ok(()),
            None => Join::Hull,
            Some(0..8) => Join::Widening,
            Some(_) => Join::Everything,
        };
        let joined = self.tables.join(node.space, space, join)?;
        if joined != node.space {
            node.space = self.tables.space(&self.states.shapes, node.shape, joined)?;
            (node.stale, node.settled) = (true, false);
            node.growths = node.growths.saturating_add(1);
        }
        Ok(())
    }

    /// A node that includes `space`, or that is unexpanded and can be made to, or a new one. Other
    /// nodes that `space` includes stay in the graph, but get no more arrivals.
    fn subsume(&mut self, state: Id, shape: Id, space: SetId) -> Result<Id> {
        let (new, mut enlarged, mut overtakes) = (self.tables.zone(space), None, false);
        let sketch = sketch(new);
        let (mut previous, mut node) = (NONE, *self.graph.first_node(state));
        while node != NONE {
            let own = *self.graph.node(node);
            let known = || self.tables.zone(own.space);
            let (may_include, may_be_included) =
                (sketch & !own.sketch == 0, own.sketch & !sketch == 0);
            self.work += if may_include || may_be_included {
                40
            } else {
                16
            };
            if enlarged.is_none() && may_include && (own.space == space || known().includes(new)) {
                return Ok(node);
            }
            let is_included = may_be_included && new.includes(known());
            overtakes |= is_included && own.is_expanded();
            if !is_included {
                previous = node;
            } else if enlarged.is_none() && !own.is_expanded() {
                self.graph.node_mut(node).space = space;
                (enlarged, previous) = (Some(node), node);
            } else if previous == NONE {
                *self.graph.first_node(state) = own.sibling;
            } else {
                self.graph.node_mut(previous).sibling = own.sibling;
            }
            node = own.sibling;
        }
        let node = enlarged.map_or_else(|| self.graph.add(state, shape, space), Ok)?;
        let own = self.graph.node_mut(node);
        (own.sketch, own.overtakes) = (sketch, overtakes);
        Ok(node)
    }
}

/// A bit for each pair of clocks of which the first may be ahead. A superset has all the same bits.
fn sketch(zone: &Zone) -> u64 {
    let (mut sketch, mut bit) = (0, 1_u64);
    for left in 0..zone.dimension() {
        for right in (0..zone.dimension()).filter(|&right| right != left) {
            if zone.get(left, right) > Bound::ZERO {
                sketch |= bit;
            }
            bit = bit.rotate_left(1);
        }
    }
    sketch
}

/// `{v + d | v in zone}`, as far as the invariant and urgency allow.
pub(super) fn future(timing: &Timing, zone: Zone) -> Zone {
    let delayed = if timing.urgent.is_empty() {
        zone.up()
    } else {
        zone
    };
    let within = delayed.and_all(timing.invariant.iter().map(|&(_, it)| timing.local(it)));
    within.expect("a move arrives only where the invariant holds")
}

/// For each clock, the largest constant that it is known to be compared with.
///
/// A bound that depends on variables is learnt when the search meets it. Until then extrapolation
/// may forget too much, which costs time but not exactness.
#[derive(Clone)]
pub(super) struct Ceilings(pub Vec<i64>);

impl Ceilings {
    pub fn note(&mut self, constraint: Constraint) {
        for clock in [constraint.left, constraint.right] {
            if clock != 0 {
                self.0[clock] = self.0[clock].max(constraint.bound.limit().abs());
            }
        }
    }

    pub fn note_shape(&mut self, shapes: &Shapes, shape: &Shape) {
        let invariant = shape.timing.invariant.iter().map(|(_, it)| it);
        let guards = shapes
            .moves(shape)
            .flat_map(|it| it.unless.iter().chain([&it.guard]));
        invariant
            .chain(guards.flatten())
            .for_each(|&it| self.note(it));
        let mut conditions = vec![&shape.goal, &shape.safe, &shape.premise];
        while let Some(condition) = conditions.pop() {
            match condition {
                Condition::Clock(constraint) => self.note(*constraint),
                Condition::All(parts) | Condition::Any(parts) => conditions.extend(parts),
                Condition::Fixed(_) | Condition::Deadlock(_) => {}
            }
        }
    }

    /// `Extra⁺_M` of Behrmann, Bouyer, Larsen and Pelánek (TACAS 2004): a superset of `zone`, out of
    /// finitely many.
    pub fn extrapolate(&self, timing: &Timing, zone: Zone) -> Zone {
        let ceiling = |clock: usize| self.0[timing.clocks[clock]];
        let past_ceiling = |clock: usize| Bound::new(-ceiling(clock), true);
        let is_past = |clock: usize| clock != 0 && zone.get(0, clock) <= past_ceiling(clock);
        let clocks = 0..zone.dimension();
        let pairs = clocks
            .clone()
            .flat_map(|left| clocks.clone().map(move |right| (left, right)));
        let loosened = pairs
            .filter(|(left, right)| left != right)
            .map(|(left, right)| {
                let own = zone.get(left, right);
                let bound = match left {
                    0 if is_past(right) => past_ceiling(right),
                    _ if own > Bound::at_most(ceiling(left)) || is_past(left) || is_past(right) => {
                        Bound::NONE
                    }
                    _ => own,
                };
                Constraint { left, right, bound }
            });
        if loosened
            .clone()
            .all(|it| it.bound == zone.get(it.left, it.right))
        {
            return zone;
        }
        let finite = loosened.filter(|it| it.bound != Bound::NONE);
        Zone::universe(zone.dimension())
            .and_all(finite)
            .unwrap_or(zone)
    }
}
