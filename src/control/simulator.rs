//! Plays a controller against situations, and has each schedule checked.

use fastrand::Rng;

use super::Controller;
use super::execution::{Execution, Fault, FaultKind};
use super::lateness::{self, Lateness};
use super::runtime::Agenda;
use super::situation::{Pace, Sampler, Situation};
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Schedule};
use crate::plan::schedule;
use crate::time::Time;

pub(crate) struct Simulator<'a> {
    plan: &'a Plan,
    controller: &'a Controller,
    sampler: Sampler<'a>,
    /// The controller's event for each of the plan's, which may list its timelines in another order.
    events: Vec<EventId>,
    pub lateness: Option<Lateness>,
}

/// A run that did not end in an instance of the plan.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub causes: Vec<String>,
    pub situation: Situation,
}

impl<'a> Simulator<'a> {
    /// Refuses a controller that was made for another plan.
    pub fn new(plan: &'a Plan, controller: &'a Controller) -> Result<Simulator<'a>> {
        controller.check_plan(plan)?;
        Simulator::for_any_bounds(plan, controller)
    }

    /// Refuses only a controller for other tokens. Its own worlds keep the controller's bounds.
    pub fn for_any_bounds(plan: &'a Plan, controller: &'a Controller) -> Result<Simulator<'a>> {
        let events = controller.events_of(plan)?;
        Ok(Simulator {
            plan,
            controller,
            sampler: Sampler::new(controller),
            events,
            lateness: None,
        })
    }

    /// The checked schedule, by the plan's events, of a run in a world of this pace.
    pub fn run(&self, pace: Pace, seed: u64) -> Result<Schedule, Failure> {
        let mut random = Rng::with_seed(seed);
        let situation = self.sampler.draw(pace, &mut random);
        let eager = !matches!(pace, Pace::Fastest | Pace::Slowest) && random.bool();
        self.run_in(situation, eager, random.u64(..))
    }

    /// The fastest world, the slowest, and then the other paces in turn.
    pub fn runs(&self, seed: u64) -> impl Iterator<Item = Result<Schedule, Failure>> {
        let mut seeds = Rng::with_seed(seed);
        let mixed = [Pace::Extreme, Pace::Random, Pace::Fractional];
        let paces = [Pace::Fastest, Pace::Slowest].into_iter();
        (paces.chain(mixed.into_iter().cycle())).map(move |pace| self.run(pace, seeds.u64(..)))
    }

    pub fn runs_at(
        &self,
        pace: Pace,
        seed: u64,
    ) -> impl Iterator<Item = Result<Schedule, Failure>> {
        let mut seeds = Rng::with_seed(seed);
        std::iter::repeat_with(move || self.run(pace, seeds.u64(..)))
    }

    /// An `eager` executive carries out a command that coincides with an observation, even where
    /// instant reaction would let it ask again. The seed decides how late each report is.
    pub fn run_in(
        &self,
        situation: Situation,
        eager: bool,
        seed: u64,
    ) -> Result<Schedule, Failure> {
        let played = match self.lateness {
            Some(late) => {
                lateness::play(self.controller, &situation, late, &mut Rng::with_seed(seed))
            }
            None => play(self.controller, &situation, eager),
        };
        let causes = match played {
            Ok(execution) => {
                let time = |&event: &EventId| execution.times()[event].unwrap_or_default();
                let times: Schedule = self.events.iter().map(time).collect();
                let causes = self.violations(&times);
                if causes.is_empty() {
                    return Ok(times);
                }
                causes
            }
            Err(fault) => vec![fault.to_string()],
        };
        Err(Failure { causes, situation })
    }

    fn violations(&self, times: &[Time]) -> Vec<String> {
        let Some(Lateness { tolerance, .. }) = self.lateness else {
            let violations = schedule::violations(self.plan, times);
            return violations.iter().map(ToString::to_string).collect();
        };
        let (miss, bound) = largest_miss(&self.plan.network, times);
        let cause = |bound| format!("`{}` is missed by {miss}", self.plan.describe(bound));
        Vec::from_iter(bound.filter(|_| miss > tolerance).map(cause))
    }
}

/// The most by which a requirement is missed, and which one that is.
pub(super) fn largest_miss<'a>(
    network: &'a Network,
    times: &[Time],
) -> (Time, Option<&'a Constraint>) {
    let misses = network.requirements.iter().flat_map(|bound| {
        let edges = bound.edges();
        edges.map(move |edge| (times[edge.to] - times[edge.from] - edge.weight, Some(bound)))
    });
    let missed = misses.filter(|&(miss, _)| miss > Time::ZERO);
    missed.max_by_key(|&(miss, _)| miss).unwrap_or_default()
}

/// Acts as the executive until every token has ended.
pub(super) fn play<'a>(
    controller: &'a Controller,
    situation: &Situation,
    eager: bool,
) -> Result<Execution<'a>, Fault> {
    let eager = eager || controller.policy.delay > Time::ZERO;
    let mut coming = Agenda::new(controller.names.len());
    let start_links = |coming: &mut Agenda, event: EventId, now: Time| {
        for &end in &controller.links_from[event] {
            coming.set(end, Some(now + situation.0[end]));
        }
    };
    for (id, event) in controller.network.events.iter().enumerate() {
        if event.control == Control::External {
            coming.set(id, Some(situation.0[id]));
        }
    }
    start_links(&mut coming, ORIGIN, Time::ZERO);
    let mut execution = controller.start();
    loop {
        let observed = coming.first().map(|(time, _)| time);
        let is_first = |at| observed.is_none_or(|time| at < time || (at == time && eager));
        let (now, mut ended) = match (execution.command()?, observed) {
            (Some((at, events)), _) if is_first(at) => (at, events.to_vec()),
            (_, Some(time)) => (time, Vec::new()),
            _ if execution.is_done() => return Ok(execution),
            _ => return Err(Fault::new(FaultKind::Controller, "it waits for nothing")),
        };
        for &event in &ended {
            start_links(&mut coming, event, now);
        }
        while let Some((_, event)) = coming.first().filter(|&(time, _)| time == now) {
            coming.set(event, None);
            start_links(&mut coming, event, now);
            ended.push(event);
        }
        ended.sort_unstable();
        execution.step(now, &ended)?;
    }
}

#[cfg(test)]
impl Controller {
    /// Panics unless the policy yields an instance of the plan in each of `runs` worlds.
    #[track_caller]
    pub(crate) fn assert_wins(&self, plan: &Plan, runs: usize) {
        let simulator = Simulator::new(plan, self).unwrap();
        if let Some(failure) = simulator.runs(1).take(runs).find_map(Result::err) {
            panic!("{failure:?}\n{:?}\n{:?}", self.wording, self.policy);
        }
    }
}
