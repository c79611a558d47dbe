//! Events and constraints as the plan's owner knows them, with their lines.

use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, Event, EventId, ORIGIN, Source};
use crate::time::Time;

/// The end of a token, a node of a temporal network, or the origin.
#[derive(Clone, Debug)]
pub struct PlanEvent {
    pub(crate) id: EventId,
    event: Event,
    line: usize,
    /// In the rest of a plan, it has happened.
    pub(crate) is_past: bool,
}

impl PlanEvent {
    /// The name in JSON: `pm.6`, or a node's own.
    pub fn name(&self) -> String {
        self.event.name()
    }

    /// The name in prose: `pm 6`.
    pub fn label(&self) -> String {
        self.event.label()
    }

    /// The timeline and the id of the token that ends here.
    pub fn token(&self) -> Option<(&str, &str)> {
        Some((&self.event.timeline, self.event.id.as_deref()?))
    }

    /// The token's value.
    pub fn value(&self) -> Option<&str> {
        self.event.value.as_deref()
    }

    /// The token's line in its file, from 1.
    pub fn line(&self) -> Option<usize> {
        (self.line > 0).then_some(self.line)
    }

    /// Whether this is time 0.
    pub fn is_origin(&self) -> bool {
        self.id == ORIGIN
    }

    /// Whether the world chooses its time.
    pub fn is_uncontrollable(&self) -> bool {
        self.event.is_uncontrollable()
    }

    /// Whether it belongs to the observation.
    pub fn is_external(&self) -> bool {
        self.event.control == Control::External
    }
}

/// An event with its time in some schedule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EventTime {
    /// What happens.
    pub event: PlanEvent,
    /// When it does.
    pub time: Time,
    /// How long the world let it take, for an uncontrollable token that is not external.
    pub duration: Option<Time>,
    /// False for the events of a long counterexample that have no bearing on the loss.
    pub relevant: bool,
}

/// What was written to get a constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConstraintKind {
    /// A token's duration.
    Duration,
    /// A token's end window.
    Window,
    /// One part of a relation.
    Relation,
    /// An edge or a link of a temporal network, or its rule that no node precedes the origin.
    Edge,
}

impl ConstraintKind {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            ConstraintKind::Duration => "duration",
            ConstraintKind::Window => "window",
            ConstraintKind::Relation => "relation",
            ConstraintKind::Edge => "edge",
        }
    }
}

/// One constraint of a plan: `min <= to - from <= max`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanConstraint {
    /// What was written to get it.
    pub kind: ConstraintKind,
    /// Where, from 1.
    pub line: Option<usize>,
    /// In the plan's own terms: `pm 6 lasts [20,40]`.
    pub text: String,
    /// The event that is counted from.
    pub from: PlanEvent,
    /// The event that is bounded.
    pub to: PlanEvent,
    /// `None` is no bound.
    pub min: Option<Time>,
    /// `None` is no bound.
    pub max: Option<Time>,
    /// Kept by the world, rather than owed by the controller.
    pub assumed: bool,
    /// As the network has it.
    pub(crate) constraint: Constraint,
}

/// Puts the parts of a plan's network in the plan's terms.
pub(super) struct Terms<'a> {
    pub plan: &'a Plan,
    lines: Vec<usize>,
}

impl<'a> Terms<'a> {
    pub fn of(plan: &'a Plan) -> Terms<'a> {
        let mut lines = vec![0; plan.network.events.len()];
        for constraint in plan.network.constraints() {
            if constraint.source == Source::Duration {
                lines[constraint.to] = constraint.line;
            }
        }
        Terms { plan, lines }
    }

    pub fn event(&self, id: EventId) -> PlanEvent {
        let link = self.plan.network.link(id);
        PlanEvent {
            is_past: link.is_some_and(|link| link.source == Source::EndWindow),
            id,
            event: self.plan.network.events[id].clone(),
            line: self.lines[id],
        }
    }

    /// The events of a schedule that `chosen` picks, in the plan's order.
    pub fn times(&self, schedule: &[Time], chosen: impl Fn(&Event) -> bool) -> Vec<EventTime> {
        let network = &self.plan.network;
        let timed = |id: EventId| EventTime {
            event: self.event(id),
            time: schedule[id],
            duration: (network.link(id)).map(|link| schedule[id] - schedule[link.from]),
            relevant: true,
        };
        let ids = (1..schedule.len()).filter(|&id| chosen(&network.events[id]));
        ids.map(timed).collect()
    }

    pub fn constraint(&self, constraint: &Constraint, assumed: bool) -> PlanConstraint {
        let (from, to) = (self.event(constraint.from), self.event(constraint.to));
        let kind = match constraint.source {
            Source::Duration => ConstraintKind::Duration,
            Source::EndWindow => ConstraintKind::Window,
            Source::Relation { .. } => ConstraintKind::Relation,
            Source::Edge => ConstraintKind::Edge,
        };
        let is_origin_rule = (kind, assumed, constraint.line) == (ConstraintKind::Edge, false, 0)
            && (constraint.from, constraint.min, constraint.max)
                == (ORIGIN, Some(Time::ZERO), None);
        PlanConstraint {
            kind,
            line: (constraint.line > 0).then_some(constraint.line),
            text: match is_origin_rule {
                true => format!("{} is not before {}", to.label(), from.label()),
                false => self.plan.describe(constraint),
            },
            from,
            to,
            min: constraint.min,
            max: constraint.max,
            assumed,
            constraint: *constraint,
        }
    }
}
