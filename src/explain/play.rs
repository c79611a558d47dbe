//! A timing in which the world defeats the plan.

use super::conflict::Conflict;
use crate::plan::network::{Constraint, Network, Schedule};
use crate::time::Time;

#[derive(Clone, Debug)]
pub(crate) struct Play {
    /// Keeps every assumption.
    pub schedule: Schedule,
    /// The requirement to blame.
    pub broken: Constraint,
    /// How many more the schedule breaks.
    pub also_broken: usize,
}

impl Play {
    /// Blames the requirement that breaks first, one of the conflict if there is such.
    /// `None` if the schedule is no defeat.
    pub(super) fn of(
        network: &Network,
        schedule: Schedule,
        conflict: Option<&Conflict>,
    ) -> Option<Play> {
        let kept = |constraint: &Constraint| constraint.holds(&schedule);
        if schedule.len() != network.events.len() || !network.assumptions.iter().all(kept) {
            return None;
        }
        let bounds = conflict.map_or(&[][..], |conflict| &conflict.bounds.requirements);
        let outside = |index| {
            bounds
                .binary_search_by_key(&index, |bound| bound.0)
                .is_err()
        };
        let broken: Vec<_> = (network.requirements.iter().enumerate())
            .filter_map(|(index, constraint)| {
                let mut edges = constraint.edges();
                let edge = edges.find(|edge| edge.slack(&schedule) < Time::ZERO)?;
                let when = schedule[edge.from] + edge.weight.max(Time::ZERO);
                Some((outside(index), when, index))
            })
            .collect();
        let &(_, _, index) = broken.iter().min()?;
        Some(Play {
            broken: network.requirements[index],
            also_broken: broken.len() - 1,
            schedule,
        })
    }
}
