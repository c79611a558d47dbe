//! Changes to one bound that make the property hold.

use super::conflict::Conflict;
use super::judge::Judge;
use crate::decide::Property;
use crate::decide::native::{self, Bound, End};
use crate::plan::Plan;
use crate::plan::network::{Constraint, Network, ORIGIN, Source};
use crate::time::Time;

const MOST_REPAIRS: usize = 3;

/// A change that was checked on the whole plan.
#[derive(Clone, Debug)]
pub(crate) struct Repair {
    /// As the plan has it now.
    pub constraint: Constraint,
    /// The change narrows an uncontrollable duration, rather than loosen a requirement.
    pub assumed: bool,
    pub end: End,
    /// The numbers as the user writes them; `None` is infinity.
    pub old: Option<Time>,
    pub new: Time,
}

impl Repair {
    /// The constraint in the user's own terms, once changed.
    pub fn describe(&self, plan: &Plan) -> String {
        let mut changed = self.constraint;
        if let (
            Source::Relation {
                index,
                slot: Some(slot),
            },
            Some(flexible),
        ) = (changed.source, &plan.flexible)
        {
            let mut relation = flexible.relations[index].clone();
            match self.end {
                End::Min => relation.bounds[slot].min = self.new,
                End::Max => relation.bounds[slot].max = Some(self.new),
            }
            return relation.describe(flexible);
        }
        *self.end.of_mut(&mut changed) = Some(self.new);
        plan.describe(&changed)
    }
}

/// A bound that can be turned in the controller's favour.
pub(super) struct Knob {
    pub bound: Bound,
    pub assumed: bool,
    /// Where it starts: the bound, or a time that stands for an infinite one.
    pub from: Time,
    /// How far it can go; `None` until the bound is gone.
    pub most: Option<Time>,
}

impl Knob {
    fn turned(&self, value: Time, turn: Time) -> Time {
        if self.assumed == (self.bound.1 == End::Min) {
            value + turn
        } else {
            value - turn
        }
    }

    fn value<'a>(&self, network: &'a mut Network) -> &'a mut Option<Time> {
        let side = if self.assumed {
            &mut network.assumptions
        } else {
            &mut network.requirements
        };
        self.bound.1.of_mut(&mut side[self.bound.0])
    }

    /// The least multiple of `step` that makes the network pass, or the least found before the
    /// judge runs out of tries. The network is left as it was.
    pub fn least_turn(
        &self,
        network: &mut Network,
        guess: Time,
        step: Time,
        judge: &mut Judge,
    ) -> Option<Time> {
        let (was, far) = (*self.value(network), native::far(network).ok()?);
        let mut passes = |turn: Option<Time>| {
            *self.value(network) = turn.map(|turn| self.turned(self.from, turn));
            let holds = judge.holds(network);
            *self.value(network) = was;
            holds
        };
        let capped = |turn: Time| self.most.map_or(turn, |most| most.min(turn));
        let (mut fails, mut works) = (Time::ZERO, capped(guess.max(step)));
        if works < step {
            return None;
        }
        while !passes(Some(works))? {
            // Against an unbounded duration, a bound that may go altogether has no finite repair.
            let at_limit = Some(works) == self.most || works > far;
            if at_limit || (fails == Time::ZERO && !passes(self.most)?) {
                return None;
            }
            (fails, works) = (works, capped(works + works));
        }
        // The guess is usually exact, so the first probe is just below it.
        let mut probe = works - step;
        while probe > fails {
            match passes(Some(probe)) {
                Some(true) => works = probe,
                Some(false) => fails = probe,
                None => break,
            }
            probe = fails.halfway_to(works, step);
        }
        Some(works)
    }
}

/// A few repairs, the most natural first.
pub(super) fn repairs(plan: &Plan, conflict: &Conflict, judge: &mut Judge) -> Vec<Repair> {
    let mut network = plan.network.clone();
    let step = judge.question.step(&network);
    let guess = conflict.bounds.miss.unwrap_or(step);
    let mut repairs = Vec::new();
    for (knob, constraint, old) in knobs(plan, conflict) {
        if repairs.len() == MOST_REPAIRS || judge.tries == 0 {
            break;
        }
        if let Some(turn) = knob.least_turn(&mut network, guess, step, judge) {
            let repair = Repair {
                constraint,
                assumed: knob.assumed,
                end: knob.bound.1,
                old,
                new: knob.turned(old.unwrap_or(knob.from), turn),
            };
            repairs.extend((!moves_a_gap(plan, &repair)).then_some(repair));
        }
    }
    repairs
}

/// The conflict's bounds that the user can rewrite, each with its number as written.
fn knobs(plan: &Plan, conflict: &Conflict) -> Vec<(Knob, Constraint, Option<Time>)> {
    let network = &plan.network;
    let mut required = conflict.bounds.requirements.clone();
    required.sort_by_key(|&bound| native::firmness(network, bound));
    let loosened = required.into_iter().filter_map(|(index, end)| {
        let constraint = network.requirements[index];
        let old = written(plan, &constraint, end)?;
        // A plan's numbers are never negative, and no node of a network precedes the origin.
        let floored = end == End::Min && (plan.flexible.is_some() || constraint.from == ORIGIN);
        let knob = Knob {
            bound: (index, end),
            assumed: false,
            from: end.of(&constraint)?,
            most: floored.then_some(old),
        };
        Some((knob, constraint, Some(old)))
    });
    let narrowed = conflict
        .bounds
        .assumptions
        .iter()
        .filter_map(|&(index, end)| {
            let constraint = network.assumptions[index];
            network.link(constraint.to)?;
            let min = constraint.min?;
            let max = constraint
                .max
                .or_else(|| Some(min + native::far(network).ok()?))?;
            let knob = Knob {
                bound: (index, end),
                assumed: true,
                from: end.of(&constraint).unwrap_or(max),
                most: Some(max - min),
            };
            // Less choice for the world cannot make a contradiction go away.
            let helps = conflict.fails.property != Property::Consistent;
            helps.then_some((knob, constraint, end.of(&constraint)))
        });
    loosened.chain(narrowed).collect()
}

/// `None` for a bound that the relation's name implies.
fn written(plan: &Plan, constraint: &Constraint, end: End) -> Option<Time> {
    let (Source::Relation { index, slot }, Some(flexible)) = (constraint.source, &plan.flexible)
    else {
        return end.of(constraint);
    };
    let interval = flexible.relations[index].bounds[slot?];
    match end {
        End::Min => Some(interval.min),
        End::Max => interval.max,
    }
}

/// Whether the changed file would be read with other gaps than were checked: a first token loses
/// its gap when its window comes to equal its duration.
fn moves_a_gap(plan: &Plan, repair: &Repair) -> bool {
    let mut changed = repair.constraint;
    *repair.end.of_mut(&mut changed) = Some(repair.new);
    let own = |bound: &Constraint| matches!(bound.source, Source::Duration | Source::EndWindow);
    let before = &plan.network.events[changed.to.saturating_sub(1)];
    let twin = |other: &Constraint| {
        own(other)
            && other.source != changed.source
            && (other.to, other.min, other.max) == (changed.to, changed.min, changed.max)
    };
    let starts_timeline = |link: &Constraint| {
        link.source == Source::Duration && (link.from, link.to + 1) == (ORIGIN, changed.to)
    };
    plan.has_gaps
        && own(&changed)
        && before.value.is_none()
        && plan.network.constraints().any(starts_timeline)
        && plan.network.constraints().any(twin)
}
