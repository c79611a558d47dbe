//! The numbers in a plan's file that stand behind its bounds, and changes to them.

use super::search::{Movable, REMOVED};
use super::terms::{PlanConstraint, Terms};
use crate::decide::native::{ConstraintEnd, End};
use crate::plan::Plan;
use crate::plan::flexible::{RelationKind, Target, TokenRef};
use crate::plan::network::{Constraint, EventId, ORIGIN, Source};
use crate::plan::rewrite::{Edit, Field, Pair};
use crate::time::Time;

/// One number of a plan, and what it becomes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// As the plan has it now.
    pub constraint: PlanConstraint,
    /// Which of its bounds moves.
    pub end: End,
    /// The number as written; `None` is infinity.
    pub old: Option<Time>,
    /// The number to write; `None` is infinity.
    pub new: Option<Time>,
    /// The constraint in the plan's own terms, once changed.
    pub text: String,
    /// The bound said no more than that the plan ends by its horizon, and moves because that does.
    pub follows_horizon: bool,
    /// A minimum goes below 0, so that two events may swap their order.
    pub gives_up_order: bool,
}

/// A bound that the plan's owner can move by rewriting one number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Editable {
    pub bound: Movable,
    pub field: Field,
    /// The number as written.
    pub old: Option<Time>,
    /// The number is a deadline that the network holds as a minimum, and moves the other way.
    mirrored: bool,
    /// To the owner it is a maximum, however the network holds it.
    pub is_maximum: bool,
    /// The largest finite amount.
    pub limit: Time,
    /// The largest amount that keeps the order of the two events.
    pub in_order: Time,
    /// The number may become infinite.
    pub removable: bool,
}

impl Editable {
    pub fn edit(&self, amount: Time) -> Edit {
        let moved = self.bound.moved_by(amount);
        let value = match (self.old.zip(self.bound.unmoved), moved) {
            (Some((old, was)), Some(now)) if self.mirrored => Some(old - (now - was)),
            (Some((old, was)), Some(now)) => Some(old + (now - was)),
            _ => moved,
        };
        Edit {
            field: self.field,
            value,
        }
    }

    /// `edited` is the plan with this change made, and maybe others.
    pub fn change(&self, amount: Time, terms: &Terms, edited: &Plan) -> Change {
        let bound = &self.bound;
        Change {
            constraint: terms.constraint(bound.constraint(&terms.plan.network), bound.assumed),
            end: bound.end,
            old: self.old,
            new: self.edit(amount).value,
            text: edited.describe(bound.constraint(&edited.network)),
            follows_horizon: false,
            gives_up_order: amount > self.in_order && amount != REMOVED,
        }
    }

    /// The token whose window or duration this is.
    pub fn token(&self) -> Option<TokenRef> {
        match self.field {
            Field::Min(pair) | Field::Max(pair) => match pair {
                Pair::Window(at) | Pair::Duration(at) => Some(at),
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether the number is a time by which something must have happened.
    pub fn is_deadline(&self) -> bool {
        let window = matches!(self.field, Field::Max(Pair::Window(_)));
        !self.bound.assumed && (window || self.mirrored)
    }
}

/// Finds the number behind each bound of a plan.
pub(super) struct Numbers<'a> {
    plan: &'a Plan,
    /// For each event after the origin.
    tokens: Vec<TokenRef>,
    /// No finite amount need be larger.
    far: Time,
    /// Then a constraint without a line is no number of the file: it is a rule, or history.
    has_lines: bool,
}

impl<'a> Numbers<'a> {
    pub fn of(plan: &'a Plan, far: Time) -> Numbers<'a> {
        let tokens = plan
            .flexible
            .iter()
            .flat_map(|flexible| flexible.token_refs());
        Numbers {
            plan,
            tokens: tokens.collect(),
            has_lines: plan.network.constraints().any(|it| it.line > 0),
            far,
        }
    }

    /// `None` for a bound that is infinite, that no number states, or that cannot give.
    pub fn requirement(&self, (index, end): ConstraintEnd) -> Option<Editable> {
        let bound = Movable::requirement(&self.plan.network, (index, end))?;
        let constraint = bound.constraint(&self.plan.network);
        let mut editable = self.editable(bound)?;
        let old = editable.old?;
        // A temporal network may write a minimum as an edge of negative weight.
        let is_wait = constraint.min.is_none() && old <= Time::ZERO && constraint.from != ORIGIN;
        editable.is_maximum = editable.mirrored || (end == End::Max && !is_wait);
        editable.removable = end == End::Max && editable.is_maximum;
        let rises = end == End::Max || editable.mirrored;
        let to_zero = if rises { -old } else { old };
        // Nothing precedes the origin, and no duration is negative.
        let hard = match end {
            End::Min if constraint.from == ORIGIN || constraint.source == Source::Duration => {
                Some(bound.base)
            }
            End::Max if constraint.to == ORIGIN && constraint.from != ORIGIN => Some(-bound.base),
            _ => None,
        };
        editable.removable &= hard.is_none();
        editable.limit = hard.unwrap_or(self.far).min(Time::LARGEST + to_zero);
        editable.in_order = match editable.is_maximum || to_zero < Time::ZERO {
            true => editable.limit,
            false => editable.limit.min(to_zero),
        };
        (editable.limit > Time::ZERO || editable.removable).then_some(editable)
    }

    /// `tight` is the assumption as narrow as the whole observation makes it. `None` for a bound
    /// that no number of the file decides.
    pub fn assumption(&self, (index, end): ConstraintEnd, tight: &Constraint) -> Option<Editable> {
        let min = tight.min?;
        let max = tight.max.unwrap_or((min + self.far).min(Time::LARGEST));
        let base = if end == End::Min { min } else { max };
        let bound = Movable::assumption(&self.plan.network, (index, end), base);
        let mut editable = self.editable(bound)?;
        if editable.old.is_none()
            && self
                .point_time(bound.constraint(&self.plan.network))
                .is_some()
        {
            return None;
        }
        (editable.limit, editable.in_order) = (max - min, max - min);
        Some(editable)
    }

    /// Whether `--gaps` put an idle token before the token that ends at this event.
    pub fn follows_gap(&self, event: EventId) -> bool {
        self.plan.follows_gap(self.tokens[event - 1])
    }

    /// The relation's index and time, if it relates a token to a time.
    pub fn point_time(&self, constraint: &Constraint) -> Option<(usize, Time)> {
        let Source::Relation { index, .. } = constraint.source else {
            return None;
        };
        match self.plan.flexible.as_ref()?.relations[index].target {
            Target::Time(time) => Some((index, time)),
            Target::Token(_) => None,
        }
    }

    fn editable(&self, bound: Movable) -> Option<Editable> {
        let constraint = bound.constraint(&self.plan.network);
        if self.has_lines && constraint.line == 0 {
            return None;
        }
        let (mut old, mut mirrored, mut time_field) = (bound.unmoved, false, None);
        let pair = match (constraint.source, &self.plan.flexible) {
            (Source::Relation { index, slot }, Some(flexible)) => {
                let (relation, slot) = (&flexible.relations[index], slot?);
                let written = relation.bounds[slot];
                old = if bound.end == End::Min {
                    Some(written.min)
                } else {
                    written.max
                };
                let is_deadline = matches!(
                    relation.kind,
                    RelationKind::StartsBefore | RelationKind::EndsBefore
                );
                // In `ends_before [0,infty] 40`, the number that the owner thinks of is the 40.
                if let Some((_, time)) = self.point_time(constraint)
                    && (bound.end, written.max) == (End::Min, None)
                    && (is_deadline || written.min == Time::ZERO)
                {
                    (old, time_field) = (Some(time), Some(Field::Time(index)));
                    mirrored = is_deadline;
                }
                Pair::Relation { index, slot }
            }
            (Source::Duration | Source::EndWindow, Some(_)) => {
                let at = self.tokens[constraint.to - 1];
                let pair = match constraint.source {
                    Source::Duration => Pair::Duration(at),
                    _ => Pair::Window(at),
                };
                self.plan.is_written(pair).then_some(pair)?
            }
            _ if bound.assumed => Pair::Link(bound.index),
            _ => Pair::Edge(bound.index),
        };
        Some(Editable {
            bound,
            field: time_field.unwrap_or(match bound.end {
                End::Min => Field::Min(pair),
                End::Max => Field::Max(pair),
            }),
            old,
            mirrored,
            is_maximum: false,
            limit: Time::ZERO,
            in_order: Time::ZERO,
            removable: false,
        })
    }
}
