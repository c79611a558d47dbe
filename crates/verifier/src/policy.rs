//! A controller, and the equations that its rules put on every play.

use serde::{Deserialize, Serialize};

use crate::bound::{Bound, Event, ORIGIN, in_range};
use crate::plan::{Plan, Role};
use crate::{Result, require, support};

/// The decisions of a controller, in real times. Each controllable event is decided by one rule, or
/// by the moves of one table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy {
    /// How long after it happens an uncontrollable event is seen.
    pub delay: i128,
    /// In any order.
    pub rules: Vec<Rule>,
    /// Each stage that no other leads to starts a table.
    pub stages: Vec<Stage>,
}

/// The time of an event, plus an offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Moment(pub Event, pub i128);

/// An event happens as soon as some moment of each term has come. A moment does not count before
/// its event is seen.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// The controllable event.
    pub event: Event,
    /// A maximum of minima.
    pub terms: Vec<Vec<Moment>>,
}

/// What a table does once it has taken some set of events.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage {
    /// Of those on offer, the earliest is made, and of several the first.
    pub moves: Vec<Move>,
    /// An uncontrollable event that may be seen before that, and the stage that it leads to.
    pub observations: Vec<(Event, usize)>,
}

/// Ends a controllable event at the latest of `after` and the time when the stage was entered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Move {
    /// The controllable event.
    pub event: Event,
    /// Moments of events that the table has taken.
    pub after: Vec<Moment>,
    /// The move is on offer if these hold with `event` at that time.
    pub only_if: Vec<Bound>,
    /// The stage that it leads to.
    pub next: usize,
}

/// What a variable equals in every play, in seen times. The variables are the events, and then one
/// for each term of several moments, in the order of the rules.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Definition {
    /// No rule decides it.
    Free,
    /// The maximum of these: the event of a rule.
    Latest(Vec<Moment>),
    /// The minimum of these: a term.
    First(Vec<Moment>),
}

impl Moment {
    /// `self` comes no later than `other`.
    pub(crate) fn by(self, other: Moment) -> Bound {
        Bound::new(other.0, self.0, other.1 - self.1)
    }

    /// The same moment, counted from when its event is seen.
    pub(crate) fn seen(self, plan: &Plan, delay: i128) -> Result<Moment> {
        require(self.0 < plan.roles.len(), "there is no such event")?;
        let offset = in_range(self.1)? - plan.lag(self.0, delay);
        Ok(Moment(self.0, in_range(offset)?))
    }
}

impl Definition {
    /// The moments that it is the maximum or the minimum of.
    pub fn moments(&self) -> &[Moment] {
        match self {
            Definition::Free => &[],
            Definition::Latest(moments) | Definition::First(moments) => moments,
        }
    }

    /// With one of its moments: the bound that always holds, and the one that holds when the
    /// variable equals that moment.
    pub fn bounds(&self, variable: Event, moment: Moment) -> (Bound, Bound) {
        let own = Moment(variable, 0);
        match self {
            Definition::First(_) => (own.by(moment), moment.by(own)),
            _ => (moment.by(own), own.by(moment)),
        }
    }
}

impl Stage {
    /// Each way out: the event, and the stage that it leads to.
    pub fn exits(&self) -> impl Iterator<Item = (Event, usize)> + '_ {
        let moves = self.moves.iter().map(|it| (it.event, it.next));
        moves.chain(self.observations.iter().copied())
    }
}

/// The definition of each variable, and the *causes* of each event: unless a table decides it, an
/// event happens exactly if all of its causes do.
pub(crate) fn define(plan: &Plan, policy: &Policy) -> Result<(Vec<Definition>, Vec<Vec<Event>>)> {
    let mut definitions = vec![Definition::Free; plan.roles.len()];
    let mut causes = vec![Vec::new(); plan.roles.len()];
    for (event, role) in plan.roles.iter().enumerate() {
        if let Role::Contingent { start, .. } = *role {
            causes[event].push(start);
        }
    }
    for Rule { event, terms } in &policy.rules {
        require(
            plan.roles.get(*event) == Some(&Role::Controllable)
                && definitions[*event] == Definition::Free,
            "a rule is not the only one of a controllable event",
        )?;
        let alone = terms.iter().filter(|term| term.len() == 1);
        let needed = &mut causes[*event];
        needed.extend(alone.map(|term| term[0].0));
        needed.sort_unstable();
        let seen = |moment: &Moment| {
            let Moment(event, offset) = moment.seen(plan, policy.delay)?;
            Ok(Moment(event, offset.max(0)))
        };
        let mut latest = Vec::new();
        for term in terms {
            let moments: Vec<Moment> = term.iter().map(seen).collect::<Result<_>>()?;
            let is_sure =
                |it: &Moment| plan.is_exogenous(it.0) || needed.binary_search(&it.0).is_ok();
            support(
                moments.iter().any(is_sure),
                "a rule waits for the first of several events, and none of them is sure to come",
            )?;
            if let [only] = moments[..] {
                latest.push(only);
            } else {
                latest.push(Moment(definitions.len(), 0));
                definitions.push(Definition::First(moments));
            }
        }
        if latest.is_empty() {
            latest.push(Moment(ORIGIN, 0));
        }
        definitions[*event] = Definition::Latest(latest);
    }
    Ok((definitions, causes))
}
