//! A timing in which the world defeats the plan, and the controller saves all that it can.
//!
//! The world's part in the conflict is fixed, and everywhere else it helps. What is left is a simple
//! temporal network that is inconsistent, and the controller gives up as few of its bounds as it
//! must. It never gives up the order of a timeline.

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::Question;
use super::conflict::{alone, finite_bounds};
use super::judge::{Judge, Ruling, tries_for};
use super::search::{Movable, Range, Search};
use super::terms::{EventTime, PlanConstraint, Terms};
use crate::decide::native::{self, End, Refutation};
use crate::decide::{Evidence, Property};
use crate::error::Result;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Schedule, Source};
use crate::time::Time;

/// Consistency is cheap, so even a large network is checked for it this often.
const FEWEST_TRIES: usize = 16;

/// In a play of more events, only those that the conflict or a broken requirement names are relevant.
const WHOLE_PLAY: usize = 16;

/// A counterexample: a timing that keeps every assumption and breaks a requirement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Play {
    /// Every event but the origin, in the plan's order.
    pub schedule: Vec<EventTime>,
    /// The requirement to blame, which is one of the conflict if that is broken.
    pub broken: PlanConstraint,
    /// The others that the schedule breaks.
    pub also_broken: Vec<PlanConstraint>,
    /// No schedule at all survives what the world does here. Otherwise the controller lost for want
    /// of foresight.
    pub hopeless: bool,
}

impl Play {
    /// The time of one of the plan's events.
    pub fn time_of(&self, event: &super::PlanEvent) -> Time {
        (event.id.checked_sub(1)).map_or(Time::ZERO, |at| self.schedule[at].time)
    }

    /// `None` if the schedule is no defeat.
    fn of(terms: &Terms, times: &[Time], conflict: &Refutation, hopeless: bool) -> Option<Play> {
        let network = &terms.plan.network;
        let broken = broken(network, times, conflict)?;
        let broken: Vec<&Constraint> = broken.iter().map(|&at| &network.requirements[at]).collect();
        let mut schedule = terms.times(times, |_| true);
        if times.len() > WHOLE_PLAY {
            let required = conflict
                .requirements
                .iter()
                .map(|it| &network.requirements[it.0]);
            let assumed = conflict
                .assumptions
                .iter()
                .map(|it| &network.assumptions[it.0]);
            let named = required.chain(assumed).chain(broken.first().copied());
            let named = with_link_starts(network, named);
            for time in &mut schedule {
                time.relevant = named.contains(&time.event.id);
            }
        }
        let mut broken = broken.iter().map(|it| terms.constraint(it, false));
        Some(Play {
            schedule,
            broken: broken.next()?,
            also_broken: broken.collect(),
            hopeless,
        })
    }
}

/// The events of some constraints, and the start of each that is the end of a link.
fn with_link_starts<'a>(
    network: &Network,
    constraints: impl Iterator<Item = &'a Constraint>,
) -> FxHashSet<EventId> {
    let events = constraints.flat_map(|constraint| [constraint.from, constraint.to]);
    let with_start = |event| [event, network.link(event).map_or(event, |link| link.from)];
    events.flat_map(with_start).collect()
}

/// The requirements that a timing breaks: those of the conflict first, and then in the order in
/// which they break. `None` if it breaks an assumption.
fn broken(network: &Network, times: &[Time], conflict: &Refutation) -> Option<Vec<usize>> {
    let kept = |constraint: &Constraint| constraint.holds(times);
    if times.len() != network.events.len() || !network.assumptions.iter().all(kept) {
        return None;
    }
    let outside = |index| {
        (conflict
            .requirements
            .binary_search_by_key(&index, |it| it.0))
        .is_err()
    };
    let mut broken: Vec<_> = (network.requirements.iter().enumerate())
        .filter_map(|(index, constraint)| {
            let edge = constraint
                .edges()
                .find(|edge| edge.slack(times) < Time::ZERO)?;
            let when = times[edge.from] + edge.weight.max(Time::ZERO);
            Some((outside(index), when, index))
        })
        .collect();
    broken.sort_unstable();
    Some(broken.into_iter().map(|(_, _, index)| index).collect())
}

pub(super) fn find(
    terms: &Terms,
    asked: Question,
    fails: Property,
    conflict: &Refutation,
    evidence: &Evidence,
    budget: &Budget,
) -> Option<Play> {
    let network = &terms.plan.network;
    let fatal = match fails {
        Property::Consistent => Some(network.clone()),
        _ => fatal_world(network, conflict, budget).ok().flatten(),
    };
    let hopeless = fatal.and_then(|world| without_hope(network, world, conflict, budget));
    if let Some(play) = hopeless.and_then(|times| Play::of(terms, &times, conflict, true)) {
        return Some(play);
    }
    let delay = network.delay(asked.reaction);
    let guides = [conflict].into_iter().chain(&evidence.refutation);
    let native = guides.filter_map(|guide| {
        let world = evidence.world.as_ref()?;
        native::defeat(network, world, delay, guide, tries_for(network), budget).ok()?
    });
    native.chain(evidence.schedule.clone()).find_map(|times| {
        let times = improved(network, &times, conflict, budget).unwrap_or(times);
        Play::of(terms, &times, conflict, false)
    })
}

/// The network with the world's choices in the conflict fixed as `gap` gives them.
fn pinned(
    network: &Network,
    conflict: &Refutation,
    gap: impl Fn(EventId, EventId) -> Option<Time>,
) -> Network {
    let mut pinned = network.clone();
    let fix = |constraint: &mut Constraint| {
        if let Some(gap) = gap(constraint.from, constraint.to) {
            (constraint.min, constraint.max) = (Some(gap), Some(gap));
        }
    };
    for &(index, _) in &conflict.assumptions {
        if network.link(network.assumptions[index].to).is_some() {
            fix(&mut pinned.assumptions[index]);
        }
    }
    let required = conflict
        .requirements
        .iter()
        .map(|it| &network.requirements[it.0]);
    let named = with_link_starts(network, required);
    for window in &mut pinned.assumptions {
        if window.source == Source::EndWindow && named.contains(&window.to) {
            fix(window);
        }
    }
    pinned
}

/// The network with choices of the world that leave the conflict no schedule, if there are such.
fn fatal_world(
    network: &Network,
    conflict: &Refutation,
    budget: &Budget,
) -> Result<Option<Network>> {
    let part = alone(network, &conflict.requirements);
    let Err((refutation, links)) = native::weak(&part.network, budget)? else {
        return Ok(None);
    };
    let times = native::times_from_roots(&links);
    let gap = |_, to: EventId| {
        let to = part.events.binary_search(&to).ok()?;
        match part.network.events[to].control {
            Control::External => Some(times[to]),
            _ => Some(links[to]?.min),
        }
    };
    Ok(Some(pinned(network, &part.lift(&refutation), gap)))
}

/// The world's extremes if they cost just the most natural bound, and else a world that goes only
/// one step too far, as that breaks the least.
fn without_hope(
    network: &Network,
    mut world: Network,
    conflict: &Refutation,
    budget: &Budget,
) -> Option<Schedule> {
    let part = alone(&world, &conflict.requirements);
    let cycle = part.lift(&native::consistent(&part.network, budget).ok()?.err()?);
    if conflict.miss.is_some()
        && let Ok(Some(times)) = Sacrifice::new(&world, conflict, None, budget).ok()?.one(1)
    {
        return Some(times);
    }
    let mut spare = cycle.miss? - network.resolution();
    for &(index, end) in cycle.assumptions.iter().rev() {
        let (free, fixed) = (&network.assumptions[index], &mut world.assumptions[index]);
        let Some(length) = fixed
            .min
            .filter(|_| network.link(free.to).is_some() && fixed != free)
        else {
            continue;
        };
        let milder = match end {
            End::Min => (length - spare).max(free.min?),
            End::Max => free
                .max
                .map_or(length + spare, |max| max.min(length + spare)),
        };
        spare = spare - (milder - length).max(length - milder);
        (fixed.min, fixed.max) = (Some(milder), Some(milder));
    }
    let mut sacrifice = Sacrifice::new(&world, conflict, None, budget).ok()?;
    let one = sacrifice.one(usize::MAX).ok().flatten();
    one.or_else(|| sacrifice.few())
}

/// A defeat with the same breach of the same requirement, and fewer others.
fn improved(
    network: &Network,
    times: &[Time],
    conflict: &Refutation,
    budget: &Budget,
) -> Option<Schedule> {
    let before = broken(network, times, conflict)?;
    let &[blamed, _, ..] = &before[..] else {
        return None;
    };
    let mut world = pinned(network, conflict, |from, to| Some(times[to] - times[from]));
    let breach = &mut world.requirements[blamed];
    let gap = Some(times[breach.to] - times[breach.from]);
    (breach.min, breach.max) = (gap, gap);
    let better = Sacrifice::new(&world, conflict, Some(blamed), budget)
        .ok()?
        .few()?;
    (broken(network, &better, conflict)?.len() < before.len()).then_some(better)
}

/// The search for the requirements to give up.
struct Sacrifice<'a> {
    search: Search<'a>,
    /// The conflict's come first, and the most natural to miss before the others.
    ranges: Vec<Range>,
    conflict: &'a Refutation,
}

impl<'a> Sacrifice<'a> {
    fn new(
        world: &Network,
        conflict: &'a Refutation,
        untouchable: Option<usize>,
        budget: &'a Budget,
    ) -> Result<Sacrifice<'a>> {
        let far = native::far(world)?;
        let mut bounds = finite_bounds(&world.requirements);
        bounds.retain(|bound| Some(bound.0) != untouchable);
        bounds.sort_by_cached_key(|&bound| {
            let outside = conflict.requirements.binary_search(&bound).is_err();
            let constraint = &world.requirements[bound.0];
            let is_relation = matches!(constraint.source, Source::Relation { .. });
            let keeps_order = is_relation && bound.1.of(constraint) == Some(Time::ZERO);
            (outside, keeps_order, native::firmness(world, bound))
        });
        let bounds: Vec<Movable> = (bounds.into_iter())
            .filter_map(|bound| Movable::requirement(world, bound))
            .collect();
        let range = |(at, bound): (usize, &Movable)| {
            let constraint = bound.constraint(world);
            let ordering = constraint.source == Source::Duration || constraint.from == ORIGIN;
            let most = if ordering && bound.end == End::Min {
                bound.base
            } else {
                far
            };
            let least = Time::ZERO;
            (most > least).then_some(Range { at, least, most })
        };
        let ranges = bounds.iter().enumerate().filter_map(range).collect();
        let judge = Judge::tireless(Question::of(Property::Consistent), budget);
        Ok(Sacrifice {
            search: Search::new(world.clone(), bounds, judge),
            ranges,
            conflict,
        })
    }

    fn renew_tries(&mut self) {
        self.search.judge.tries = tries_for(&self.search.network).max(FEWEST_TRIES);
    }

    /// A schedule that misses just one of the first `count` bounds of the conflict.
    fn one(&mut self, count: usize) -> Result<Option<Schedule>> {
        self.renew_tries();
        let mut candidates: Vec<Range> = self.ranges.iter().take(count).copied().collect();
        candidates.retain(|range| self.search.bounds[range.at].is_in(self.conflict));
        candidates.reverse();
        while let Some(range) = candidates.pop() {
            match self.search.rule_with(range.at, range.most)? {
                Ruling::Holds => {
                    self.search.set(range.at, range.most);
                    return Ok(self.schedule());
                }
                Ruling::Fails(cycle) => {
                    let cycle = cycle.unwrap_or_default();
                    candidates.retain(|range| self.search.bounds[range.at].is_in(&cycle));
                }
            }
        }
        Ok(None)
    }

    /// A schedule that misses some bounds, none of which it could keep along with the rest.
    fn few(&mut self) -> Option<Schedule> {
        self.renew_tries();
        // Running out of tries may have left the bounds consistent all the same.
        let _ = self.search.minimise_set(&self.ranges);
        self.schedule()
    }

    /// The earliest, once the bounds that were given up have come back as far as there are tries for.
    fn schedule(&mut self) -> Option<Schedule> {
        let search = &mut self.search;
        let _ = self
            .ranges
            .iter()
            .try_for_each(|range| search.bring_back(range));
        native::consistent(&search.network, search.judge.budget)
            .ok()?
            .ok()
    }
}
