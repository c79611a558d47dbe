//! The winning sets, as a fixed point of the controllable predecessor.

use std::collections::BinaryHeap;

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::forward::{Graph, Transition};
use crate::zones::{Federation, Zone};

/// Later than every step of the computation.
pub(super) const FINAL: usize = usize::MAX;

static NOTHING: Federation = Federation::EMPTY;

impl Graph<'_> {
    /// Reachability grows from nothing; safety shrinks from everything.
    pub fn find_winning(&mut self, budget: &Budget) -> Result<()> {
        let weak = self.arena.query.weak;
        let mut sources = vec![Vec::new(); self.nodes.len()];
        for (index, node) in self.nodes.iter_mut().enumerate() {
            node.transitions
                .iter()
                .filter_map(|transition| transition.target)
                .for_each(|target| sources[target].push(index));
            if weak {
                node.estimates
                    .push((0, node.zone.iter().cloned().collect()));
            }
        }
        let mut pending: BinaryHeap<usize> = (0..self.nodes.len()).collect();
        let mut is_pending = vec![true; self.nodes.len()];
        let mut step = 0;
        while let Some(index) = pending.pop() {
            is_pending[index] = false;
            step += 1;
            budget.check("finding the winning states", step)?;
            let (old, new) = (self.winning(index), self.improve(index, budget)?);
            if if weak {
                new.includes(old)
            } else {
                old.includes(&new)
            } {
                continue;
            }
            new.zones().iter().try_for_each(Zone::check_range)?;
            self.nodes[index].estimates.push((step, new));
            pending.extend(
                sources[index]
                    .iter()
                    .filter(|&&source| !std::mem::replace(&mut is_pending[source], true)),
            );
        }
        Ok(())
    }

    pub fn won(&self) -> bool {
        self.winning(0)
            .covers(&Zone::zero(self.nodes[0].active.0.len()))
    }

    pub fn winning(&self, index: usize) -> &Federation {
        self.winning_before(index, FINAL)
    }

    pub fn winning_before(&self, index: usize, step: usize) -> &Federation {
        let estimates = &self.nodes[index].estimates;
        estimates
            .iter()
            .rfind(|(made, _)| *made < step)
            .map_or(&NOTHING, |(_, winning)| winning)
    }

    pub fn is_controllable(&self, transition: Transition) -> bool {
        self.arena.model.edge(transition.edge).controllable
    }

    pub fn enabled(
        &self,
        index: usize,
        transition: Transition,
        zone: &Zone,
    ) -> Result<Option<Zone>> {
        self.arena.enabled(
            &self.states[index],
            &self.nodes[index].active,
            transition.edge,
            zone,
        )
    }

    /// The part of `enabled` from which the transition leads to what was winning before `step`.
    fn leading_to_win(
        &self,
        index: usize,
        transition: Transition,
        enabled: &Zone,
        step: usize,
    ) -> Federation {
        let Some(target) = transition.target else {
            return Federation::EMPTY;
        };
        let update = self.nodes[index].active.update(
            self.arena.model.edge(transition.edge),
            &self.nodes[target].active,
        );
        let winning = self.winning_before(target, step).zones().iter();
        winning
            .filter_map(|winning| enabled.clone().preimage(&update, winning))
            .collect()
    }

    /// The part of `zone` where the transition's owner may take it and gains by it.
    pub fn gaining(
        &self,
        index: usize,
        transition: Transition,
        zone: &Zone,
        step: usize,
    ) -> Result<Federation> {
        let Some(enabled) = self.enabled(index, transition, zone)? else {
            return Ok(Federation::EMPTY);
        };
        let good = self.leading_to_win(index, transition, &enabled, step);
        Ok(match &self.arena.permits {
            _ if !self.is_controllable(transition) => Federation::from(enabled).minus(&good),
            Some(permits) => good.intersection(&permits.allowed(
                &self.states[index],
                &self.nodes[index].active,
                Some(transition.edge),
                &enabled,
            )),
            None => good,
        })
    }

    fn all_gaining(&self, index: usize, controllable: bool, zone: &Zone) -> Result<Federation> {
        let mut all = Federation::EMPTY;
        for &transition in &self.nodes[index].transitions {
            if self.is_controllable(transition) == controllable {
                all.extend(self.gaining(index, transition, zone, FINAL)?);
            }
        }
        Ok(all)
    }

    /// Where the controller can wait for a good move, with no bad one for the environment till then.
    fn improve(&self, index: usize, budget: &Budget) -> Result<Federation> {
        let (state, node, query) = (&self.states[index], &self.nodes[index], &self.arena.query);
        let Some(zone) = &node.zone else {
            return Ok(Federation::EMPTY);
        };
        let goal = node.active.satisfying(&query.goal, state, zone)?;
        if goal.covers(zone) {
            return Ok(goal);
        }
        let urgent = self.arena.stops_time(state);
        let bounded = urgent || !self.arena.invariant(state, &node.active)?.is_empty();
        let mut good = self.all_gaining(index, true, zone)?;
        good.extend(goal.clone());
        if bounded {
            good.extend(self.spared_a_move(index, zone)?);
        }
        let good = good.merged(budget)?;
        let may_wait_for_ever = query.weak && !bounded;
        let relevant = if may_wait_for_ever {
            Some(zone.clone())
        } else {
            good.hull().and_then(|hull| hull.down().intersection(zone))
        };
        let Some(relevant) = relevant else {
            return Ok(Federation::EMPTY);
        };
        let mut tolerated = node.active.satisfying(&query.safe, state, &relevant)?;
        if let Some(permits) = &self.arena.permits {
            tolerated =
                tolerated.intersection(&permits.allowed(state, &node.active, None, &relevant));
        }
        let mut bad = self.all_gaining(index, false, &relevant)?;
        bad.extend(Federation::from(relevant).minus(&tolerated));
        let bad = bad.minus(&goal);
        let mut winning = if urgent {
            good.minus(&bad)
        } else {
            good.timed_predecessors(&bad, zone, budget)?
        };
        if may_wait_for_ever {
            winning.extend(Federation::from(zone.clone()).minus(&bad.down()));
        }
        winning.merged(budget)
    }

    /// Where time cannot pass and yet the controller need not move: the environment must, or, in a
    /// safety game, the controller has no move to make.
    fn spared_a_move(&self, index: usize, zone: &Zone) -> Result<Federation> {
        let (state, node) = (&self.states[index], &self.nodes[index]);
        let offered = |controllable: bool, process: Option<usize>| -> Result<Federation> {
            let mut offered = Federation::EMPTY;
            for &transition in &node.transitions {
                if self.is_controllable(transition) == controllable
                    && process.is_none_or(|process| process == transition.edge.process)
                {
                    offered.extend(self.enabled(index, transition, zone)?);
                }
            }
            Ok(offered)
        };
        let (mut spared, mut blocked) = (Federation::EMPTY, Federation::EMPTY);
        for process in 0..state.locations.len() {
            let mut at_bound = Federation::EMPTY;
            if self.arena.is_urgent(state, process) {
                at_bound.extend([zone.clone()]);
            }
            for mut upper in node
                .active
                .constraints(self.arena.invariant_of(state, process), state)?
            {
                upper.bound = upper.bound.opened();
                at_bound.extend(zone.clone().and(upper.negated()));
            }
            if !at_bound.is_empty() {
                let forced = at_bound.intersection(&offered(false, Some(process))?);
                spared.extend(forced.minus(&offered(true, Some(process))?));
                blocked.extend(at_bound);
            }
        }
        let stuck = blocked.minus(&offered(true, None)?);
        spared.extend(if self.arena.query.weak {
            stuck
        } else {
            stuck.intersection(&offered(false, None)?)
        });
        Ok(spared)
    }
}
