//! The strategy that makes the first winning move on offer, cut down to what play can reach.
//!
//! A second forward pass follows that strategy, again with one hull for each state. Its invariant:
//! every valuation with which play enters a state is winning and lies in that state's hull.

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use super::Solution;
use super::backward::FINAL;
use super::forward::{Graph, Transition};
use crate::model::{EdgeId, State, ZoneText};
use crate::zones::{Constraint, Federation, Zone};

/// A reachable state. Edges come with the index of the step that they lead to.
pub struct Step {
    /// The discrete state.
    pub state: State,
    /// The move whose zone is entered first is made, and of several the first listed. A zone is
    /// exact only on the valuations that play reaches, and none is entered through a strict bound.
    pub moves: Vec<(EdgeId, ZoneText, usize)>,
    /// The environment's edges that play can meet.
    pub observations: Vec<(EdgeId, usize)>,
    /// Whether, wherever play goes in this state, every enabled move wins. The guards then say as
    /// much as the zones do.
    pub is_eager: bool,
}

impl Solution<'_> {
    /// For a won game in which all paths to a state have the same length.
    ///
    /// A `passive` edge must stand for a move that the environment will make anyway if the
    /// controller waits. The strategy waits instead of taking it.
    pub fn earliest(&self, passive: impl Fn(EdgeId) -> bool, budget: &Budget) -> Result<Vec<Step>> {
        debug_assert!(self.won());
        let graph = &self.graph;
        let mut entries: Vec<Option<Zone>> = vec![None; graph.nodes.len()];
        entries[0] = Some(Zone::zero(graph.nodes[0].active.0.len()));
        let mut step_of = vec![0; graph.nodes.len()];
        let mut steps = Vec::new();
        for node in 0..graph.nodes.len() {
            let Some(entry) = entries[node].take() else {
                continue;
            };
            budget.check("building the controller", steps.len())?;
            step_of[node] = steps.len();
            steps.push(graph.step(node, &entry, &passive, &mut entries, budget)?);
        }
        for step in &mut steps {
            let moves = step.moves.iter_mut().map(|(_, _, next)| next);
            let observations = step.observations.iter_mut().map(|(_, next)| next);
            (moves.chain(observations)).for_each(|next| *next = step_of[*next]);
        }
        Ok(steps)
    }
}

impl Graph<'_> {
    /// The strategy in one state. Adds to the `entries` of the states that it leads to.
    fn step(
        &self,
        node: usize,
        entry: &Zone,
        passive: &impl Fn(EdgeId) -> bool,
        entries: &mut [Option<Zone>],
        budget: &Budget,
    ) -> Result<Step> {
        let mut step = Step {
            state: self.states[node].clone(),
            moves: Vec::new(),
            observations: Vec::new(),
            is_eager: true,
        };
        let winning = self.nodes[node].winning.last().within(&entry.clone().up());
        debug_assert!(!winning.within(entry).is_empty(), "play stays winning");
        let Some(future) = winning.hull() else {
            return Ok(step);
        };
        let mut offers = Vec::new();
        for transition in self.transitions(node, true).filter(|it| !passive(it.edge)) {
            let good = self.good_move(node, transition, &future, FINAL, budget)?;
            let zones = good.try_intersection(&winning, budget)?.merged(budget)?;
            offers.push((transition, zones));
        }
        let offered: Federation = offers.iter().flat_map(|(_, zones)| zones.clone()).collect();
        let reached = until_first(winning.within(entry), &offered, budget)?
            .try_intersection(&winning, budget)?
            .merged(budget)?;
        let mut follow = |transition: Transition, from: &Federation| {
            let (target, from) = (transition.target?, from.hull()?);
            debug_assert!(target > node, "all paths to a state have one length");
            let image = from.image(&self.update(node, transition.edge, target));
            entries[target] = Some(entries[target].iter().fold(image, Zone::hull));
            Some(target)
        };
        let mut undecided = reached.clone();
        for (transition, zones) in offers {
            if let Some(enabled) = self.enabled(node, transition, &future)? {
                step.is_eager &= zones.try_includes(&reached.within(&enabled), budget)?;
            }
            for zone in zones {
                if let Some(next) = follow(transition, &undecided.within(&zone)) {
                    undecided = undecided.try_minus(&zone.clone().into(), budget)?;
                    let guard = separating(&zone, &undecided, budget)?;
                    let guard = self.nodes[node].active.text(guard);
                    step.moves.push((transition.edge, guard, next));
                }
            }
        }
        for transition in self.transitions(node, false) {
            if let Some(enabled) = self.enabled(node, transition, &future)? {
                let met = reached.within(&enabled);
                debug_assert!(
                    met.is_empty() || transition.target.is_some(),
                    "no play loses"
                );
                let next = follow(transition, &met);
                step.observations
                    .extend(next.map(|next| (transition.edge, next)));
            }
        }
        Ok(step)
    }
}

/// The valuations met by waiting from `entries`, up to and including the first in `offered`.
fn until_first(entries: Federation, offered: &Federation, budget: &Budget) -> Result<Federation> {
    let mut reached = entries.try_intersection(offered, budget)?;
    for waiting in entries.try_minus(offered, budget)? {
        // A convex piece that avoids `offered` lies wholly before whatever of it is in its future.
        let future = waiting.up();
        let ahead = offered.within(&future);
        let too_late = ahead.clone().into_iter().map(Zone::strictly_up).collect();
        let path = Federation::from(future).try_minus(&too_late, budget)?;
        let firsts = path.try_intersection(&ahead, budget)?;
        let from_firsts: Federation = firsts.into_iter().map(Zone::up).collect();
        if !from_firsts.try_includes(&ahead, budget)? {
            return Err(Error::undecided(
                "the strategy has a state with no earliest move",
            ));
        }
        reached.extend(path);
    }
    Ok(reached)
}

/// As few of the zone's constraints as keep it apart from `others`, dropping first those that
/// waiting does not meet.
fn separating(zone: &Zone, others: &Federation, budget: &Budget) -> Result<Vec<Constraint>> {
    debug_assert!(others.within(zone).is_empty());
    let lower_bounds = (1..zone.dimension()).map(|right| Constraint {
        left: 0,
        right,
        bound: zone.get(0, right),
    });
    let mut kept = zone.constraints();
    kept.retain(|constraint| constraint.left != 0);
    kept.extend(lower_bounds);
    let mut candidate = 0;
    while candidate < kept.len() {
        budget.check("building the controller", candidate)?;
        let dropped = kept.remove(candidate);
        let is_met = |other: &Zone| other.clone().and_all(kept.iter().copied()).is_some();
        if others.zones().iter().any(is_met) {
            kept.insert(candidate, dropped);
            candidate += 1;
        }
    }
    Ok(kept)
}
