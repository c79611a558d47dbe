//! The winning sets, as the least fixed point of the controllable predecessor (Maler, Pnueli and
//! Sifakis, 1995), on federations as in Cassez, David, Fleury, Larsen and Lime (CONCUR 2005).
//!
//! For a discrete state `q` with zone `Z(q)`, and an edge `e` from `q` to `q'`, let `En(e)` be the
//! part of `Z(q)` where `e` is enabled, and `Pred(e, W)` the part of `En(e)` that `e` maps into
//! `W(q')`. The winning sets are the least `W` with
//!
//! ```text
//! Good(q) = ⋃ { Pred(e, W)          | e is controllable }
//! Bad(q)  = ⋃ { En(e) \ Pred(e, W)  | e is uncontrollable }
//!
//! W(q) = Z(q)                            if q is a goal
//!        Good(q) \ Bad(q)                if q is urgent
//!        Pred_t(Good(q), Bad(q)) ∩ Z(q)  otherwise
//! ```
//!
//! `Pred_t(G, B)` holds the valuations that reach `G` by waiting, and touch `B` neither on the way
//! nor on arrival: the environment wins ties. `Z(q)` is convex, so such a wait stays within it.
//!
//! When a strategy is being verified, `Good` keeps only the moves that it permits, and `Bad` also
//! holds the valuations on which it is silent.
//!
//! The right side is monotone in `W`, so states may be updated in any order from the empty sets.
//! Updating the deepest first solves an acyclic game in one pass.

use std::collections::BTreeSet;

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::forward::{Graph, Transition};
use super::on_each;
use crate::zones::{Federation, Zone};

/// Later than every round of the iteration.
pub(super) const FINAL: usize = usize::MAX;

/// The growing values of one `W(q)`, each with its round. A value rests only on values of earlier
/// rounds, so rounds rank the winning valuations: moving to a lower rank makes progress.
#[derive(Default)]
pub(super) struct Estimates(Vec<(usize, Federation)>);

impl Estimates {
    pub fn before(&self, round: usize) -> &Federation {
        static NOTHING: Federation = Federation::EMPTY;
        let latest = self.0.iter().rfind(|&&(made, _)| made < round);
        latest.map_or(&NOTHING, |(_, winning)| winning)
    }

    pub fn last(&self) -> &Federation {
        self.before(FINAL)
    }

    pub fn iter(&self) -> impl Iterator<Item = &(usize, Federation)> {
        self.0.iter()
    }
}

impl Graph<'_> {
    /// Iterates to the fixed point. A round updates the deepest of the states that are out of date.
    pub fn find_winning(&mut self, budget: &Budget) -> Result<()> {
        let mut sources = vec![Vec::new(); self.nodes.len()];
        for (source, node) in self.nodes.iter().enumerate() {
            let targets = node.transitions.iter().filter_map(|it| it.target);
            targets.for_each(|target| sources[target].push(source));
        }
        let mut outdated: BTreeSet<usize> = (0..self.nodes.len()).collect();
        let (mut round, mut updates) = (0, 0);
        while let Some(&deepest) = outdated.last() {
            let depth = self.nodes[deepest].depth;
            let first = self.nodes.partition_point(|node| node.depth < depth);
            let layer: Vec<usize> = outdated.split_off(&first).into_iter().collect();
            let values = on_each(&layer, |node| {
                budget.check("finding the winning states", updates)?;
                self.larger_estimate(node, budget)
            })?;
            round += 1;
            updates += layer.len();
            for (node, value) in layer.into_iter().zip(values) {
                if let Some(value) = value {
                    self.nodes[node].winning.0.push((round, value));
                    outdated.extend(&sources[node]);
                }
            }
        }
        Ok(())
    }

    /// Whether `W` holds the initial valuation.
    pub fn won(&self) -> bool {
        let initial = &self.nodes[0];
        let start = Zone::zero(initial.active.0.len());
        (initial.winning.last().zones().iter()).any(|zone| zone.includes(&start))
    }

    /// The new `W(q)`, if it has grown.
    fn larger_estimate(&self, node: usize, budget: &Budget) -> Result<Option<Federation>> {
        let old = self.nodes[node].winning.last();
        let new = self.controllable_predecessors(node, budget)?;
        debug_assert!(new.includes(old), "the iteration is monotone");
        new.zones().iter().try_for_each(Zone::check_range)?;
        Ok((!old.try_includes(&new, budget)?).then_some(new))
    }

    /// The right side of the equation for `W(q)`.
    fn controllable_predecessors(&self, node: usize, budget: &Budget) -> Result<Federation> {
        let (state, Some(zone)) = (&self.states[node], &self.nodes[node].zone) else {
            return Ok(Federation::EMPTY);
        };
        if self.arena.is_goal(state) {
            return Ok(zone.clone().into());
        }
        let good = self.good(node, zone, budget)?.merged(budget)?;
        // `Bad` matters only on the way to `Good`.
        let Some(on_the_way) = good.hull().and_then(|hull| hull.down().intersection(zone)) else {
            return Ok(Federation::EMPTY);
        };
        let bad = self.bad(node, &on_the_way, budget)?;
        let winning = match self.arena.is_urgent(state) {
            true => good.try_minus(&bad, budget)?,
            false => good.timed_predecessors(&bad, zone, budget)?,
        };
        winning.merged(budget)
    }

    /// `Good(q) ∩ zone`.
    fn good(&self, node: usize, zone: &Zone, budget: &Budget) -> Result<Federation> {
        let mut good = Federation::EMPTY;
        for transition in self.transitions(node, true) {
            good.extend(self.good_move(node, transition, zone, FINAL, budget)?);
        }
        Ok(good)
    }

    /// `Bad(q) ∩ zone`.
    fn bad(&self, node: usize, zone: &Zone, budget: &Budget) -> Result<Federation> {
        let mut bad = Federation::EMPTY;
        for transition in self.transitions(node, false) {
            bad.extend(self.bad_move(node, transition, zone, budget)?);
        }
        if let Some(permits) = &self.arena.permits {
            let (state, active) = (&self.states[node], &self.nodes[node].active);
            let spoken_for = permits.allowed(state, active, None, zone, budget)?;
            bad.extend(Federation::from(zone.clone()).try_minus(&spoken_for, budget)?);
        }
        Ok(bad)
    }

    /// `Pred(e, W) ∩ zone` for a controllable edge, with `W` as it was before `round`.
    pub fn good_move(
        &self,
        node: usize,
        transition: Transition,
        zone: &Zone,
        round: usize,
        budget: &Budget,
    ) -> Result<Federation> {
        let Some(enabled) = self.enabled(node, transition, zone)? else {
            return Ok(Federation::EMPTY);
        };
        let good = self.predecessors(node, transition, &enabled, round, budget)?;
        let Some(permits) = &self.arena.permits else {
            return Ok(good);
        };
        let (state, active) = (&self.states[node], &self.nodes[node].active);
        let allowed = permits.allowed(state, active, Some(transition.edge), &enabled, budget)?;
        good.try_intersection(&allowed, budget)
    }

    /// `(En(e) \ Pred(e, W)) ∩ zone` for an uncontrollable edge.
    pub fn bad_move(
        &self,
        node: usize,
        transition: Transition,
        zone: &Zone,
        budget: &Budget,
    ) -> Result<Federation> {
        let Some(enabled) = self.enabled(node, transition, zone)? else {
            return Ok(Federation::EMPTY);
        };
        let harmless = self.predecessors(node, transition, &enabled, FINAL, budget)?;
        Federation::from(enabled).try_minus(&harmless, budget)
    }

    /// `Pred(e, W) ∩ enabled`, with `W` as it was before `round`.
    fn predecessors(
        &self,
        node: usize,
        transition: Transition,
        enabled: &Zone,
        round: usize,
        budget: &Budget,
    ) -> Result<Federation> {
        let mut predecessors = Federation::EMPTY;
        if let Some(target) = transition.target {
            let update = self.update(node, transition.edge, target);
            for winning in self.nodes[target].winning.before(round).zones() {
                budget.check("finding the winning states", node)?;
                predecessors.extend(enabled.clone().preimage(&update, winning));
            }
        }
        Ok(predecessors)
    }
}
