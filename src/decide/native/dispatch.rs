//! The strategy that propagation finds: each event happens as soon as its lower bounds allow.

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::anticipate::Anticipation;
use super::graph::Graph;
use super::links::{Link, Links};
use super::propagate::Closure;
use crate::decide::policy::{Moment, Policy, Rule, Wait};
use crate::error::Result;
use crate::plan::network::{Control, EventId, Network, ORIGIN, Schedule};
use crate::time::Time;

/// How many earlier events are visited from each bound to find the bounds that it implies.
const ANCESTORS_TRIED: usize = 16;

/// An event comes at least `offset` after `source`, or when `unless` is seen if that is sooner.
#[derive(Clone, Copy, Debug)]
pub(super) struct LowerBound {
    pub source: EventId,
    /// The offset that holds however soon `unless` comes.
    pub certain: Time,
    offset: Time,
    unless: Option<EventId>,
}

impl LowerBound {
    pub fn after(source: EventId, offset: Time) -> LowerBound {
        LowerBound {
            source,
            certain: offset,
            offset,
            unless: None,
        }
    }

    /// `end` comes at least `min` after `source`.
    pub fn wait(source: EventId, offset: Time, end: EventId, min: Time) -> LowerBound {
        LowerBound {
            source,
            certain: offset.min(min),
            offset,
            unless: (offset > min).then_some(end),
        }
    }
}

/// The earliest winning strategy, in the times at which events are seen.
pub(crate) struct Dispatch {
    /// For each event. A link's end has the link's minimum.
    lower: Vec<Vec<LowerBound>>,
    /// For each event, the waits that are over at the first of several moments. These count from
    /// the origin and from exogenous events.
    first_of: Vec<Vec<Vec<Moment>>>,
    /// Every event, after those that it waits for.
    order: Vec<EventId>,
    links: Links,
    delay: Time,
}

impl Dispatch {
    pub(super) fn new(
        graph: Graph,
        closure: Closure,
        waits: Vec<Vec<Anticipation>>,
        delay: Time,
    ) -> Dispatch {
        let Closure {
            mut lower,
            mut order,
            ..
        } = closure;
        order.sort_by_key(|&event| !graph.is_given(event));
        let mut first_of = vec![Vec::new(); lower.len()];
        for (event, waits) in waits.into_iter().enumerate() {
            for wait in waits {
                match wait.simply {
                    Some(bound) => lower[event].push(bound),
                    None => first_of[event].push(wait.moments),
                }
            }
        }
        Dispatch {
            lower,
            first_of,
            order,
            links: graph.links,
            delay,
        }
    }

    pub fn into_policy(mut self, network: &Network, budget: &Budget) -> Result<Policy> {
        self.drop_implied(budget)?;
        let controllable =
            |&event: &EventId| network.events[event].control == Control::Controllable;
        let events = (0..self.lower.len()).filter(controllable);
        Ok(Policy {
            delay: self.delay,
            rules: events.map(|event| self.rule(network, event)).collect(),
            stages: Vec::new(),
        })
    }

    fn rule(&self, network: &Network, event: EventId) -> Rule {
        let moment = |event, offset| Moment {
            event,
            offset: offset + network.lag(event, self.delay),
        };
        let (mut after, mut waits) = (Vec::new(), Vec::new());
        for bound in &self.lower[event] {
            match bound.unless {
                Some(unless) => waits.push(Wait {
                    until: moment(bound.source, bound.offset),
                    unless,
                }),
                None => after.push(moment(bound.source, bound.offset)),
            }
        }
        let real = |moments: &Vec<Moment>| -> Vec<Moment> {
            let mut real: Vec<_> = (moments.iter().map(|it| moment(it.event, it.offset))).collect();
            real.sort_unstable();
            real
        };
        let first_of: Vec<_> = self.first_of[event].iter().map(real).collect();
        if after.is_empty() && waits.is_empty() && first_of.is_empty() {
            after.push(moment(ORIGIN, Time::ZERO));
        }
        Rule {
            event,
            after,
            waits,
            first_of,
        }
    }

    /// A wait that lasts as long as its link can is a wait for the link's end.
    fn plainly(&self, bound: LowerBound) -> LowerBound {
        let outlasts = |link: Link| link.max.is_none_or(|max| max <= bound.offset);
        match bound
            .unless
            .filter(|&end| self.links[end].is_some_and(outlasts))
        {
            Some(end) => LowerBound::after(end, Time::ZERO),
            None => bound,
        }
    }

    /// Lower bounds form no cycle, so two of them never both go on the strength of the other.
    fn drop_implied(&mut self, budget: &Budget) -> Result<()> {
        let mut earliest = vec![Time::ZERO; self.lower.len()];
        for &event in &self.order {
            for bound in &self.lower[event] {
                earliest[event] = earliest[event].max(earliest[bound.source] + bound.certain);
            }
        }
        for event in 0..self.lower.len() {
            let bounds = self.lower[event].iter();
            let mut bounds: Vec<LowerBound> = bounds.map(|&bound| self.plainly(bound)).collect();
            bounds.sort_unstable_by_key(|bound| (bound.source, bound.unless, -bound.offset));
            bounds.dedup_by_key(|bound| (bound.source, bound.unless));
            if bounds.len() + self.first_of[event].len() > 1 {
                budget.check("shortening the controller", event)?;
                let implied = self.implied_offsets(&bounds, &earliest);
                let has_passed = |moment: &Moment| {
                    let own = bounds.iter().filter(|bound| bound.source == moment.event);
                    let indirect = implied.get(&moment.event).copied();
                    (own.map(|bound| bound.certain).chain(indirect)).any(|by| by >= moment.offset)
                };
                self.first_of[event].retain(|moments| !moments.iter().any(has_passed));
                bounds.retain(|bound| {
                    let follows_end = |end| implied.contains_key(&end);
                    implied
                        .get(&bound.source)
                        .is_none_or(|&by| by < bound.offset)
                        && !bound.unless.is_some_and(follows_end)
                });
            }
            self.lower[event] = bounds;
        }
        Ok(())
    }

    /// How long after other events an event comes by way of the sources of its bounds.
    fn implied_offsets(
        &self,
        bounds: &[LowerBound],
        earliest: &[Time],
    ) -> FxHashMap<EventId, Time> {
        let mut implied = FxHashMap::default();
        let mut note = |event, offset: Time| {
            let best = implied.entry(event).or_insert(offset);
            *best = offset.max(*best);
        };
        for bound in bounds.iter().filter(|bound| bound.source != ORIGIN) {
            note(ORIGIN, earliest[bound.source] + bound.certain);
            let mut found = vec![(bound.source, bound.certain)];
            let mut next = 0;
            while let Some(&(event, offset)) = found.get(next) {
                let room = ANCESTORS_TRIED - found.len();
                for below in self.lower[event].iter().take(room) {
                    note(below.source, offset + below.certain);
                    found.push((below.source, offset + below.certain));
                }
                next += 1;
            }
        }
        implied
    }

    /// The real times when `length` names the length of each link for its end, and the time of each
    /// exogenous event.
    pub fn play(&self, network: &Network, length: &[Time]) -> Schedule {
        let lag = |event| network.lag(event, self.delay);
        let mut times = vec![Time::ZERO; self.lower.len()];
        for &event in &self.order {
            let seen = |event: EventId| times[event] + lag(event);
            let lifted = |bound: &LowerBound| {
                let until = seen(bound.source) + bound.offset;
                // The end of a link may come later in the order, but its start does not.
                let end = |end: EventId| match self.links[end] {
                    Some(link) => times[link.start] + length[end] + lag(end),
                    None => seen(end),
                };
                bound.unless.map(end).map_or(until, |end| end.min(until))
            };
            let first = |moments: &Vec<Moment>| {
                let times = moments.iter().map(|it| seen(it.event) + it.offset);
                times.min().unwrap_or_default()
            };
            times[event] = match (self.links[event], network.events[event].control) {
                (Some(link), _) => times[link.start] + length[event],
                (None, Control::External) => length[event],
                (None, _) => (self.lower[event].iter().map(lifted))
                    .chain(self.first_of[event].iter().map(first))
                    .max()
                    .unwrap_or_default(),
            };
        }
        times
    }
}
