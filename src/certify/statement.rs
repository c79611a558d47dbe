//! A network and a policy as the verifier takes them: in whole steps of one unit.
//!
//! This file is trusted. It reasons about nothing, and rounds nothing.

use flextga_verifier::{self as verifier, Bound, Role};

use crate::decide::policy::{Moment, Move, Policy, Rule, Stage};
use crate::plan::network::{Constraint, Control, Network, Reaction};
use crate::time::Time;

/// A positive length of time. Each conversion gives `None` if it does not divide some time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unit(Time);

impl Unit {
    pub fn new(length: Time) -> Option<Unit> {
        (length > Time::ZERO).then_some(Unit(length))
    }

    /// The largest power of ten, at most 1, that divides the network's bounds, the reaction time and
    /// all the others.
    pub fn of(network: &Network, reaction: Reaction, others: impl Iterator<Item = Time>) -> Unit {
        let times = others.chain([network.delay(reaction)]);
        Unit(times.fold(network.resolution(), |unit, time| {
            unit.min(time.resolution())
        }))
    }

    pub fn length(self) -> Time {
        self.0
    }

    pub fn steps(self, time: Time) -> Option<i128> {
        let (time, unit) = (time.atoms(), self.0.atoms());
        (time % unit == 0).then(|| time / unit)
    }

    pub fn reaction(self, reaction: Reaction) -> Option<verifier::Reaction> {
        Some(match reaction {
            Reaction::Strict => verifier::Reaction::Strict,
            Reaction::Instant => verifier::Reaction::Instant,
            Reaction::Delay(delay) => verifier::Reaction::Delay(self.steps(delay)?.max(0)),
        })
    }

    pub fn plan(self, network: &Network) -> Option<verifier::Plan> {
        let role = |control| {
            Some(match control {
                Control::Origin => Role::Origin,
                Control::Controllable => Role::Controllable,
                Control::External => Role::External,
                Control::Contingent { link } => {
                    let Constraint { from, min, max, .. } = network.assumptions[link];
                    Role::Contingent {
                        start: from,
                        min: self.steps(min.unwrap_or_default())?,
                        max: max.map_or(Some(None), |max| self.steps(max).map(Some))?,
                    }
                }
            })
        };
        // Any assumption that is no duration goes here, where the verifier refuses a stray one.
        let assumptions = network.assumptions.iter().enumerate();
        let observation = assumptions
            .filter(|&(link, it)| network.events[it.to].control != Control::Contingent { link });
        Some(verifier::Plan {
            roles: (network.events.iter().map(|it| role(it.control))).collect::<Option<_>>()?,
            observation: self.bounds(observation.map(|(_, it)| it))?,
            requirements: self.bounds(network.requirements.iter())?,
        })
    }

    pub fn bounds<'a>(self, all: impl Iterator<Item = &'a Constraint>) -> Option<Vec<Bound>> {
        let edges = all.flat_map(Constraint::edges);
        edges
            .map(|edge| Some(Bound::new(edge.from, edge.to, self.steps(edge.weight)?)))
            .collect()
    }

    pub fn policy(self, policy: &Policy) -> Option<verifier::Policy> {
        // Each pattern names every field, so that a new one cannot go unverified.
        let Policy {
            delay,
            rules,
            stages,
        } = policy;
        Some(verifier::Policy {
            delay: self.steps(*delay)?,
            rules: (rules.iter().map(|it| self.rule(it))).collect::<Option<_>>()?,
            stages: (stages.iter().map(|it| self.stage(it))).collect::<Option<_>>()?,
        })
    }

    fn moments(self, moments: &[Moment]) -> Option<Vec<verifier::Moment>> {
        let convert = |it: &Moment| Some(verifier::Moment(it.event, self.steps(it.offset)?));
        moments.iter().map(convert).collect()
    }

    fn rule(self, rule: &Rule) -> Option<verifier::Rule> {
        let Rule {
            event,
            after,
            waits,
            first_of,
        } = rule;
        let seen = |event| Moment {
            event,
            offset: Time::ZERO,
        };
        let mut terms: Vec<_> = after.iter().map(|&it| self.moments(&[it])).collect();
        for wait in waits {
            terms.push(self.moments(&[seen(wait.until.event)]));
            terms.push(self.moments(&[wait.until, seen(wait.unless)]));
        }
        terms.extend(first_of.iter().map(|list| self.moments(list)));
        Some(verifier::Rule {
            event: *event,
            terms: terms.into_iter().collect::<Option<_>>()?,
        })
    }

    fn stage(self, stage: &Stage) -> Option<verifier::Stage> {
        let Stage {
            moves,
            observations,
        } = stage;
        let convert = |option: &Move| {
            let Move {
                event,
                after,
                only_if,
                next,
            } = option;
            let conditions = only_if.iter().map(|it| {
                let bound = Bound::new(it.by.event, it.event, self.steps(it.by.offset)?);
                Some(bound.strict_if(it.strict))
            });
            Some(verifier::Move {
                event: *event,
                after: self.moments(after)?,
                only_if: conditions.collect::<Option<_>>()?,
                next: *next,
            })
        };
        Some(verifier::Stage {
            moves: moves.iter().map(convert).collect::<Option<_>>()?,
            observations: observations.iter().map(|it| (it.event, it.next)).collect(),
        })
    }
}
