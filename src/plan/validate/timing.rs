//! One way to ask about times, whether a plan or a schedule is being validated.

use flextga_base::budget::Budget;

use crate::error::Result;
use crate::plan::network::{Entailment, EventId};
use crate::plan::stn::Edge;
use crate::time::{Interval, Time};

/// What is known of the times of a plan's events.
pub(super) enum Timing {
    /// Every instance of the plan.
    Instances(Box<Entailment>),
    /// One schedule, whose timelines run forwards.
    Schedule(Vec<Time>),
    /// There is no instance. Everything is entailed, so only what fails regardless of time fails.
    Vacuous,
}

impl Timing {
    /// Necessary for `entails`, and quick.
    pub fn may_entail(&self, edge: Edge) -> bool {
        match self {
            Timing::Instances(entailment) => entailment.may_entail(edge),
            Timing::Schedule(times) => edge.slack(times) >= Time::ZERO,
            Timing::Vacuous => true,
        }
    }

    pub fn entails(&mut self, edge: Edge, budget: &Budget) -> Result<bool> {
        match self {
            Timing::Instances(entailment) => entailment.entails(edge, budget),
            _ => Ok(self.may_entail(edge)),
        }
    }

    /// Whether some timing keeps the edge. With no instance, nothing is ruled out.
    pub fn allows(&mut self, edge: Edge, budget: &Budget) -> Result<bool> {
        let broken = Edge {
            from: edge.to,
            to: edge.from,
            weight: -edge.weight - Time::from_atoms(1),
        };
        Ok(matches!(self, Timing::Vacuous) || !self.entails(broken, budget)?)
    }

    pub fn window(&self, event: EventId) -> Option<Interval> {
        match self {
            Timing::Instances(entailment) => Some(entailment.window(event)),
            Timing::Schedule(times) => Some(Interval::new(times[event], times[event])),
            Timing::Vacuous => None,
        }
    }
}
