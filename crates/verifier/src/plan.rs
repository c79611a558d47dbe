//! What a proof is about: who decides each event, what the world keeps, and what is required.

use crate::bound::{Bound, Event, ORIGIN, in_range};
use crate::{Meter, Result, require, support};

/// A plan, with every time in whole steps of one unit. Its bounds are not strict.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// Who decides each event. The first is the origin.
    pub roles: Vec<Role>,
    /// What the world keeps of the external events and the origin.
    pub observation: Vec<Bound>,
    /// What the controller must achieve.
    pub requirements: Vec<Bound>,
}

/// Who decides an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Time 0.
    Origin,
    /// The controller.
    Controllable,
    /// The world, which picks a duration whatever else happens.
    Contingent {
        /// Where the duration begins.
        start: Event,
        /// The shortest duration, at least 0.
        min: i128,
        /// The longest. With none, the duration is still finite.
        max: Option<i128>,
    },
    /// The world, within the observation.
    External,
}

/// Which ends a decision at time `t` may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reaction {
    /// Those before `t`.
    Strict,
    /// Those up to and including `t`.
    Instant,
    /// Those up to this many steps before `t`.
    Delay(i128),
}

impl Reaction {
    /// The least delay in whole steps that is as slow as this reaction.
    pub fn delay(self) -> i128 {
        match self {
            Reaction::Strict => 1,
            Reaction::Instant => 0,
            Reaction::Delay(delay) => delay,
        }
    }
}

impl Plan {
    /// Whether the world decides the event.
    pub fn is_uncontrollable(&self, event: Event) -> bool {
        matches!(
            self.roles.get(event),
            Some(Role::Contingent { .. } | Role::External)
        )
    }

    /// Whether the event is the origin or external, so that its time depends on no decision and
    /// on no duration.
    pub fn is_exogenous(&self, event: Event) -> bool {
        matches!(self.roles.get(event), Some(Role::Origin | Role::External))
    }

    /// How long after the event the controller sees it.
    pub(crate) fn lag(&self, event: Event, delay: i128) -> i128 {
        if self.is_uncontrollable(event) {
            delay
        } else {
            0
        }
    }

    /// A bound on real times, as a bound on the times at which the events are seen.
    pub(crate) fn shifted(&self, bound: Bound, delay: i128) -> Result<Bound> {
        let Bound { from, to, max, .. } = bound.checked(self.roles.len())?;
        let max = in_range(max + self.lag(to, delay) - self.lag(from, delay))?;
        Ok(Bound { max, ..bound })
    }

    /// The same plan in *seen times*: each uncontrollable event is moved `delay` later, to when the
    /// controller may act on it. Refuses a plan that breaks what the fields promise.
    pub(crate) fn seen(&self, delay: i128, meter: &Meter) -> Result<Plan> {
        meter.spend(self.roles.len() + self.observation.len() + self.requirements.len())?;
        require(in_range(delay)? >= 0, "the delay is negative")?;
        let origins = self.roles.iter().filter(|&&role| role == Role::Origin);
        support(
            self.roles.first() == Some(&Role::Origin) && origins.count() == 1,
            "the origin is not the plan's first event alone",
        )?;
        let is_observed = |it: &Bound| self.is_exogenous(it.from) && self.is_exogenous(it.to);
        support(
            self.observation.iter().all(is_observed),
            "the observation bounds an event that is not external",
        )?;
        let mut bounds = self.observation.iter().chain(&self.requirements);
        support(bounds.all(|it| !it.strict), "the plan has a strict bound")?;
        let shifted = |&bound: &Bound| self.shifted(bound, delay);
        let mut seen = Plan {
            roles: self.roles.clone(),
            observation: self
                .observation
                .iter()
                .map(shifted)
                .collect::<Result<_>>()?,
            requirements: (self.requirements.iter().map(shifted)).collect::<Result<_>>()?,
        };
        for (event, role) in seen.roles.iter_mut().enumerate() {
            if let Role::Contingent { start, min, max } = role {
                let is_ordered = 0 <= *min && max.is_none_or(|max| *min <= max);
                support(is_ordered, "a duration has impossible bounds")?;
                let length = |length| Ok(shifted(&Bound::new(*start, event, length))?.max);
                (*min, *max) = (length(*min)?, max.map(length).transpose()?);
            } else if *role == Role::External {
                seen.observation.push(Bound::new(event, ORIGIN, -delay));
            }
        }
        let starts = |role: &Role| match *role {
            Role::Contingent { start, .. } => vec![start],
            _ => Vec::new(),
        };
        let order = causal_order(&self.roles.iter().map(starts).collect::<Vec<_>>());
        support(order.is_some(), "the plan's durations form a cycle")?;
        Ok(seen)
    }

    /// The times by event, from one for each external event in turn, if they keep the observation.
    /// Other events get 0.
    pub(crate) fn timing(&self, externals: &[i128]) -> Result<Vec<i128>> {
        let mut times = vec![0; self.roles.len()];
        let slots = || (0..self.roles.len()).filter(|&event| self.roles[event] == Role::External);
        require(
            slots().count() == externals.len(),
            "a timing does not have one time for each external event",
        )?;
        for (event, &time) in slots().zip(externals) {
            times[event] = in_range(time)?;
        }
        let holds = |it: &Bound| times[it.to] - times[it.from] <= it.max;
        require(
            self.observation.iter().all(holds),
            "a timing breaks the observation",
        )?;
        Ok(times)
    }
}

/// Every event after its causes (Kahn, 1962), or `None` if they form a cycle.
pub(crate) fn causal_order(causes: &[Vec<Event>]) -> Option<Vec<Event>> {
    let mut effects = vec![Vec::new(); causes.len()];
    for (event, causes) in causes.iter().enumerate() {
        causes.iter().for_each(|&cause| effects[cause].push(event));
    }
    let mut missing: Vec<usize> = causes.iter().map(Vec::len).collect();
    let mut order: Vec<Event> = (0..causes.len()).filter(|&it| missing[it] == 0).collect();
    let mut next = 0;
    while let Some(&event) = order.get(next) {
        next += 1;
        for &effect in &effects[event] {
            missing[effect] -= 1;
            order.extend((missing[effect] == 0).then_some(effect));
        }
    }
    (order.len() == causes.len()).then_some(order)
}
