//! The strategy that makes the first winning move on offer, cut down to what play can reach.

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use super::Solution;
use super::backward::FINAL;
use super::forward::{Graph, Transition};
use crate::model::{EdgeId, State, ZoneText};
use crate::zones::{Constraint, Federation, Zone};

/// A reachable state. Edges come with the index of the step that they lead to.
pub struct Step {
    pub state: State,
    /// The move whose zone is entered first is made, and of several the first listed. A zone is
    /// exact only on the valuations that play reaches, and none is entered through a strict bound.
    pub moves: Vec<(EdgeId, ZoneText, usize)>,
    pub observations: Vec<(EdgeId, usize)>,
}

impl Solution<'_> {
    /// For a won reachability game in which all paths to a state have the same length.
    ///
    /// A `passive` edge must stand for a move that the environment will make anyway if the
    /// controller waits. The strategy waits instead of taking it.
    pub fn earliest(&self, passive: impl Fn(EdgeId) -> bool, budget: &Budget) -> Result<Vec<Step>> {
        let graph = &self.graph;
        let mut entries: Vec<Option<Zone>> = vec![None; graph.nodes.len()];
        entries[0] = Some(Zone::zero(graph.nodes[0].active.0.len()));
        let mut step_of = vec![0; graph.nodes.len()];
        let mut steps = Vec::new();
        for index in 0..graph.nodes.len() {
            let Some(entry) = entries[index].take() else {
                continue;
            };
            budget.check("building the controller", steps.len())?;
            step_of[index] = steps.len();
            steps.push(graph.step(index, &entry, &passive, &mut entries, budget)?);
        }
        for step in &mut steps {
            step.moves
                .iter_mut()
                .for_each(|(_, _, next)| *next = step_of[*next]);
            step.observations
                .iter_mut()
                .for_each(|(_, next)| *next = step_of[*next]);
        }
        Ok(steps)
    }
}

impl Graph<'_> {
    fn step(
        &self,
        index: usize,
        entry: &Zone,
        passive: &impl Fn(EdgeId) -> bool,
        entries: &mut [Option<Zone>],
        budget: &Budget,
    ) -> Result<Step> {
        let node = &self.nodes[index];
        let mut step = Step {
            state: self.states[index].clone(),
            moves: Vec::new(),
            observations: Vec::new(),
        };
        let winning = self.winning(index).within(&entry.clone().up());
        let Some(future) = winning.hull() else {
            return Ok(step);
        };
        let mut offers = Vec::new();
        for &transition in &node.transitions {
            if self.is_controllable(transition) && !passive(transition.edge) {
                offers.push((
                    transition,
                    self.gaining(index, transition, &future, FINAL)?
                        .intersection(&winning)
                        .merged(budget)?,
                ));
            }
        }
        let offered: Federation = offers.iter().flat_map(|(_, zones)| zones.clone()).collect();
        let reached = until_first(winning.within(entry), &offered)?
            .intersection(&winning)
            .merged(budget)?;
        let mut follow = |transition: Transition, from: &Federation| {
            let (target, from) = (transition.target?, from.hull()?);
            let image = from.image(&node.active.update(
                self.arena.model.edge(transition.edge),
                &self.nodes[target].active,
            ));
            entries[target] = Some(entries[target].iter().fold(image, Zone::hull));
            Some(target)
        };
        let mut undecided = reached.clone();
        for (transition, zones) in offers {
            for zone in zones {
                if let Some(next) = follow(transition, &undecided.within(&zone)) {
                    let others = undecided.minus_zone(&zone);
                    step.moves.push((
                        transition.edge,
                        node.active.text(separating(&zone, &others)),
                        next,
                    ));
                    undecided = others;
                }
            }
        }
        for &transition in node
            .transitions
            .iter()
            .filter(|&&transition| !self.is_controllable(transition))
        {
            if let Some(enabled) = self.enabled(index, transition, &future)?
                && let Some(next) = follow(transition, &reached.within(&enabled))
            {
                step.observations.push((transition.edge, next));
            }
        }
        Ok(step)
    }
}

/// The valuations met by waiting from `entries`, up to and including the first in `offered`.
fn until_first(entries: Federation, offered: &Federation) -> Result<Federation> {
    let mut reached = entries.intersection(offered);
    for waiting in entries.minus(offered) {
        // A convex piece that avoids `offered` lies wholly before whatever of it is in its future.
        let future = waiting.up();
        let ahead = offered.within(&future);
        let path = Federation::from(future)
            .minus(&ahead.clone().into_iter().map(Zone::strictly_up).collect());
        if !path
            .intersection(&ahead)
            .into_iter()
            .map(Zone::up)
            .collect::<Federation>()
            .includes(&ahead)
        {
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
fn separating(zone: &Zone, others: &Federation) -> Vec<Constraint> {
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
        let dropped = kept.remove(candidate);
        let needed = others
            .zones()
            .iter()
            .any(|other| other.clone().and_all(kept.iter().copied()).is_some());
        if needed {
            kept.insert(candidate, dropped);
            candidate += 1;
        }
    }
    kept
}
