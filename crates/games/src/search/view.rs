//! The sets of valuations within the space of one discrete state, and the predecessor operators.

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::Kind;
use super::states::{Shape, Shapes};
use crate::network::{Condition, Timing};
use crate::zones::{Constraint, Federation, Zone};

/// A move within a space.
pub(super) struct Step {
    pub by_attacker: bool,
    pub faulty: bool,
    /// Where it can be taken, priorities and the target's invariant included.
    pub enabled: Federation,
    update: Vec<(usize, i64)>,
}

/// Every set in it lies within `space`.
pub(super) struct View<'a> {
    budget: &'a Budget,
    kind: Kind,
    /// One zone.
    pub space: Federation,
    urgent: bool,
    /// Whether the invariant ends every delay.
    bounded: bool,
    pub steps: Vec<Step>,
    pub goal: Federation,
    /// Neither safe nor the goal.
    pub hazard: Federation,
    pub premise: Federation,
    /// Where time cannot pass.
    blocked: Federation,
    /// The part of that where the controller need not move: the environment must, or, in a safety
    /// game, the controller has no move.
    spared: Federation,
}

fn restricted(
    set: &Federation,
    constraints: impl Iterator<Item = Constraint> + Clone,
) -> Federation {
    let admits = |zone: &&Zone| constraints.clone().all(|it| zone.admits(it));
    let zones = set.zones().iter().filter(admits);
    zones
        .filter_map(|zone| zone.clone().and_all(constraints.clone()))
        .collect()
}

fn is_upper(constraint: &Constraint) -> bool {
    constraint.left != 0 && constraint.right == 0
}

impl<'a> View<'a> {
    /// `space` is closed under delay.
    pub fn new(
        kind: Kind,
        shapes: &Shapes,
        shape: &Shape,
        space: Zone,
        budget: &'a Budget,
    ) -> Result<Self> {
        let timing = &shape.timing;
        let mut view = View {
            budget,
            kind,
            space: space.into(),
            urgent: !timing.urgent.is_empty(),
            bounded: !timing.urgent.is_empty() || timing.invariant.iter().any(|it| is_upper(&it.1)),
            steps: Vec::new(),
            goal: Federation::EMPTY,
            hazard: Federation::EMPTY,
            premise: Federation::EMPTY,
            blocked: Federation::EMPTY,
            spared: Federation::EMPTY,
        };
        view.find_steps(shapes, shape)?;
        view.goal = view.satisfying(&shape.goal, timing, &view.space)?;
        view.premise = view.satisfying(&shape.premise, timing, &view.space)?;
        let safe = view.satisfying(&shape.safe, timing, &view.space)?;
        view.hazard = view.minus(view.minus(view.space.clone(), &safe)?, &view.goal)?;
        if view.bounded && matches!(kind, Kind::Until | Kind::WeakUntil) {
            view.find_forced(shapes, shape)?;
        }
        Ok(view)
    }

    fn find_steps(&mut self, shapes: &Shapes, shape: &Shape) -> Result<()> {
        let within = |set: &Federation, guard: &[Constraint]| {
            restricted(set, guard.iter().map(|&it| shape.timing.local(it)))
        };
        for step in shapes.moves(shape) {
            self.budget
                .check("finding the enabled moves", self.steps.len())?;
            let mut enabled = within(&self.space, &step.guard);
            for guard in &step.unless {
                let barred = within(&enabled, guard);
                enabled = self.minus(enabled, &barred)?;
            }
            self.steps.push(Step {
                by_attacker: self.kind.attacks_by(step.controllable),
                faulty: step.faulty,
                enabled,
                update: shape.timing.update(step),
            });
        }
        // From the highest priority down, each level is blocked where a higher one is enabled.
        let mut ranked: Vec<_> = shapes.moves(shape).map(|it| it.priority).zip(0..).collect();
        ranked.sort_unstable();
        let (mut higher, mut last) = (Federation::EMPTY, &[][..]);
        for level in ranked.chunk_by(|one, next| one.0 == next.0).rev() {
            higher = self.union(higher, self.any_enabled(last.iter().map(|&(_, it)| it))?)?;
            for &(_, position) in level {
                let step: &mut Step = &mut self.steps[position];
                step.enabled = std::mem::take(&mut step.enabled).try_minus(&higher, self.budget)?;
            }
            last = level;
        }
        Ok(())
    }

    /// Tiga's rule (its manual, 3.1): where time runs out for a process that can take part in moves
    /// of the environment and in none of the controller, the environment must move.
    fn find_forced(&mut self, shapes: &Shapes, shape: &Shape) -> Result<()> {
        let timing = &shape.timing;
        let offered = |view: &View, controllable: bool, process: Option<usize>| {
            let own = shapes.moves(shape).zip(0..).filter(|(step, _)| {
                step.controllable == controllable
                    && process.is_none_or(|it| step.processes.contains(&it))
            });
            view.any_enabled(own.map(|(_, position)| position))
        };
        let urgent = timing.urgent.iter().map(|&process| (process, None));
        let bounds = timing.invariant.iter().filter(|(_, it)| is_upper(it));
        let reached = bounds.map(|&(process, upper)| {
            let bound = upper.bound.opened();
            (
                process,
                Some(timing.local(Constraint { bound, ..upper }.negated())),
            )
        });
        let (mut blocked, mut spared) = (Federation::EMPTY, Federation::EMPTY);
        for (process, reached) in urgent.chain(reached) {
            let at_bound = restricted(&self.space, reached.into_iter());
            if !at_bound.is_empty() {
                let forced = self.both(&at_bound, &offered(self, false, Some(process))?)?;
                let forced = self.minus(forced, &offered(self, true, Some(process))?)?;
                (blocked, spared) = (self.union(blocked, at_bound)?, self.union(spared, forced)?);
            }
        }
        if self.kind == Kind::WeakUntil {
            let stuck = self.minus(blocked.clone(), &offered(self, true, None)?)?;
            spared = self.union(spared, stuck)?;
        }
        (self.blocked, self.spared) = (blocked, spared);
        Ok(())
    }

    fn any_enabled(&self, positions: impl Iterator<Item = usize>) -> Result<Federation> {
        let mut steps = positions.map(|it| &self.steps[it]).filter(|it| !it.faulty);
        steps.try_fold(Federation::EMPTY, |any, it| {
            self.union(any, it.enabled.clone())
        })
    }

    fn satisfying(
        &self,
        condition: &Condition,
        timing: &Timing,
        within: &Federation,
    ) -> Result<Federation> {
        match condition {
            Condition::Fixed(true) => Ok(within.clone()),
            Condition::Fixed(false) => Ok(Federation::EMPTY),
            Condition::Clock(constraint) => {
                let (constraint, mut set) = (timing.local(*constraint), Federation::EMPTY);
                for zone in within.zones() {
                    set = self.union(set, zone.clone().and(constraint))?;
                }
                Ok(set)
            }
            Condition::Deadlock(holds) => {
                // A faulty move counts, so that it is reported and not taken for a deadlock.
                let enabled = self.steps.iter().flat_map(|step| step.enabled.clone());
                let live = self.past(self.union(Federation::EMPTY, enabled)?)?;
                match holds {
                    true => self.minus(within.clone(), &live),
                    false => self.both(within, &live),
                }
            }
            Condition::All(parts) => (parts.iter()).try_fold(within.clone(), |all, part| {
                self.satisfying(part, timing, &all)
            }),
            Condition::Any(parts) => parts.iter().try_fold(Federation::EMPTY, |any, part| {
                self.union(any, self.satisfying(part, timing, within)?)
            }),
        }
    }

    pub fn union(
        &self,
        mut set: Federation,
        more: impl IntoIterator<Item = Zone>,
    ) -> Result<Federation> {
        for zone in more {
            if set.zones().len() % 8 == 7 || set.zones().len() > 64 {
                self.budget.check("combining zones", set.zones().len())?;
            }
            set.extend([zone]);
        }
        Ok(set)
    }

    pub fn minus(&self, set: Federation, other: &Federation) -> Result<Federation> {
        set.try_minus(other, self.budget)
    }

    pub fn both(&self, one: &Federation, other: &Federation) -> Result<Federation> {
        one.try_intersection(other, self.budget)
    }

    /// The part of `set` where the play goes on.
    pub fn undecided(&self, set: Federation) -> Result<Federation> {
        match self.kind {
            Kind::LeadsTo => Ok(set),
            _ => self.minus(self.minus(set, &self.goal)?, &self.hazard),
        }
    }

    /// Where a delay leads into `set`.
    fn past(&self, set: Federation) -> Result<Federation> {
        if self.urgent {
            return Ok(set);
        }
        let past = self.union(Federation::EMPTY, set.into_iter().map(Zone::down))?;
        self.both(&past, &self.space)
    }

    /// `Pred_t(good, bad)`: where a delay leads into `good` without touching `bad`.
    fn safe_past(&self, good: Federation, bad: &Federation) -> Result<Federation> {
        match self.space.zones() {
            [space] if !self.urgent => {
                (good.merged(self.budget)?).timed_predecessors(bad, space, self.budget)
            }
            _ => self.minus(good, bad),
        }
    }

    /// The hull of the valuations with which a move arrives at its target.
    pub fn arrival(&self, step: &Step) -> Result<Option<Zone>> {
        let taken = self.undecided(step.enabled.clone())?.hull();
        Ok(taken.map(|zone| zone.image(&step.update)))
    }

    /// Where a move leads into `target`.
    fn leading_to(&self, step: &Step, target: &Federation) -> Result<Federation> {
        let mut set = Federation::EMPTY;
        for zone in step.enabled.zones() {
            let parts = target.zones().iter();
            set = self.union(
                set,
                parts.filter_map(|it| zone.clone().preimage(&step.update, it)),
            )?;
        }
        Ok(set)
    }

    /// Where a move serves its owner, if `attractor` is the attractor at its target.
    pub fn gaining(&self, step: &Step, attractor: &Federation) -> Result<Federation> {
        let attracted = self.leading_to(step, attractor)?;
        match step.by_attacker {
            _ if step.faulty => Ok(Federation::EMPTY),
            true => Ok(attracted),
            false => self.minus(step.enabled.clone(), &attracted),
        }
    }

    /// One step of the attractor's least fixed point, if the defender has only the moves before
    /// `open`. With `A` and `D` for where the attacker and the defender gain by a move, and `↓` for
    /// the past:
    ///
    /// ```text
    /// safe U goal    Pred_t(goal ∪ A ∪ spared, (D ∪ hazard) \ goal)
    /// safe W goal    (T ∪ (blocked \ E))↓ \ Pred_t(E, T)
    ///                    where T = (A ∪ hazard) \ goal, and E = goal ∪ D ∪ spared
    /// E<> goal       (goal ∪ A)↓
    /// A<> goal       Pred_t(goal ∪ M, D \ goal)
    ///                    where M has only moves ahead of it, none in D, and cannot wait for ever
    /// ```
    pub fn attractor(&self, targets: &[&Federation], open: usize) -> Result<Federation> {
        let gains = |by_attacker: bool, end: usize| {
            let steps = self.steps.iter().zip(targets).take(end);
            let mut own = steps.filter(|(step, _)| step.by_attacker == by_attacker);
            own.try_fold(Federation::EMPTY, |any, (step, target)| {
                self.union(any, self.gaining(step, target)?)
            })
        };
        let attack = gains(true, self.steps.len())?;
        let with_goal = |set| self.union(self.goal.clone(), set);
        let dangers = |moves| self.minus(self.union(self.hazard.clone(), moves)?, &self.goal);
        match self.kind {
            Kind::Possibly => self.past(with_goal(attack)?),
            Kind::Until => {
                let good = with_goal(self.union(attack, self.spared.clone())?)?;
                if good.is_empty() {
                    return Ok(good);
                }
                self.safe_past(good, &dangers(gains(false, open)?)?)
            }
            Kind::WeakUntil => {
                let threats = dangers(attack)?;
                if threats.is_empty() && self.blocked.is_empty() {
                    return Ok(threats);
                }
                let escapes = with_goal(self.union(gains(false, open)?, self.spared.clone())?)?;
                let cornered = self.minus(self.blocked.clone(), &escapes)?;
                let exposed = self.past(self.union(cornered, threats.clone())?)?;
                let saved = self.safe_past(self.both(&escapes, &exposed)?, &threats)?;
                self.minus(exposed, &saved)
            }
            Kind::Eventually | Kind::LeadsTo => {
                let (bad, mut good) = (dangers(gains(false, open)?)?, self.goal.clone());
                if self.bounded {
                    let idle =
                        self.minus(self.space.clone(), &self.any_enabled(0..self.steps.len())?)?;
                    let may_stay = self.past(self.union(idle, bad.clone())?)?;
                    good = self.union(good, self.minus(self.space.clone(), &may_stay)?)?;
                }
                self.safe_past(good, &bad)
            }
        }
    }

    /// Where a delay, or a delay and any move, leads into `here` or into a set of `targets`.
    pub fn predecessors(&self, here: &Federation, targets: &[&Federation]) -> Result<Federation> {
        let mut set = here.clone();
        for (step, target) in self.steps.iter().zip(targets) {
            set = self.union(set, self.leading_to(step, target)?)?;
        }
        self.past(set)
    }

    /// Roughly, in words of memory.
    pub fn size(&self) -> usize {
        let sets = [
            &self.space,
            &self.goal,
            &self.hazard,
            &self.premise,
            &self.blocked,
            &self.spared,
        ];
        let steps = self
            .steps
            .iter()
            .map(|step| 8 + 2 * step.update.len() + size(&step.enabled));
        32 + sets.into_iter().map(size).chain(steps).sum::<usize>()
    }
}

/// Roughly, in words of memory.
pub(super) fn size(set: &Federation) -> usize {
    let zones = set.zones().iter();
    4 + zones.map(|zone| 6 + zone.dimension().pow(2)).sum::<usize>()
}
