//! Measures the best-effort policy in uniform worlds, beside what a clairvoyant would reach.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use fastrand::Rng;
use flextga_base::budget::Budget;
use indexmap::IndexMap;
use rayon::prelude::*;

use super::history::Change;
use super::tracker::Tracker;
use super::verdict::Doubt;
use super::{Miss, Status};
use crate::decide::Options;
use crate::error::{Error, Result};
use crate::plan::network::{
    Constraint, Control, EventId, Network, ORIGIN, Reaction, Schedule, UniformWorld,
};
use crate::plan::stn::{self, Edge, Solution};
use crate::plan::{Plan, schedule};
use crate::time::Time;

/// Runs are tallied this many at a time, so that memory does not grow with their number.
const RUNS_AT_ONCE: usize = 256;

/// How the best-effort policy fared.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BestEffort {
    /// The status of the plan before anything has happened.
    pub status: Status,
    /// The runs in which every requirement was met.
    pub success: Share,
    /// The runs in which some schedule would have met them, had the situation been known. No
    /// controller can beat this.
    pub ceiling: Share,
    /// Every requirement that broke, most often first.
    pub broken: Vec<Breakage>,
}

/// Some of the runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Share {
    /// How many.
    pub count: usize,
    /// Out of how many.
    pub runs: usize,
}

/// A requirement that broke in some runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Breakage {
    /// The requirement, with the most that it was missed by.
    pub worst: Miss,
    /// The runs in which it broke.
    pub share: Share,
}

impl Share {
    /// From 0 to 1.
    pub fn fraction(self) -> f64 {
        self.count as f64 / self.runs as f64
    }

    /// The 95% confidence interval of Wilson (1927).
    pub fn interval(self) -> [f64; 2] {
        let (share, weight) = (self.fraction(), 1.96_f64.powi(2) / self.runs as f64);
        let spread = (weight * share * (1.0 - share) + weight * weight / 4.0).sqrt();
        let bound = |side: f64| (share + weight / 2.0 + side) / (1.0 + weight);
        [
            bound(-spread).clamp(0.0, share),
            bound(spread).clamp(share, 1.0),
        ]
    }
}

/// Plays the policy of an [`Executive`](crate::Executive) in `runs` uniform worlds.
///
/// Each world is drawn before its run and hidden from the policy: every uncontrollable duration
/// independently and uniformly, and external ends earliest first, each uniformly from the times
/// that are still possible. The same seed gives the same worlds.
///
/// ```
/// use flextga::{Options, Plan, ReadOptions, best_effort};
///
/// let text = "horizon = 10 plan { timelines { arm {
///     token 1 uncontrollable { Lift [0,4] [2,6] }
/// } } }";
/// let plan = Plan::parse("arm.plan", text, &ReadOptions::default())?;
/// let found = best_effort(&plan, &Options::default(), 400, 0)?;
/// assert!((0.4..0.6).contains(&found.success.fraction()));
/// assert_eq!(found.broken[0].worst.text, "arm 1 ends in [0,4]");
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn best_effort(plan: &Plan, options: &Options, runs: usize, seed: u64) -> Result<BestEffort> {
    measure(plan, options, runs, seed).map_err(|error| error.in_file(&plan.name))
}

fn measure(plan: &Plan, options: &Options, runs: usize, seed: u64) -> Result<BestEffort> {
    if runs == 0 {
        return Err(Error::input("there must be at least one run"));
    }
    let budget = options.budget();
    let start = Tracker::new(plan, options, Time::ZERO, &budget)?;
    let world = UniformWorld::new(&plan.network, &budget)?;
    let none = Share { count: 0, runs };
    let (mut success, mut ceiling) = (none, none);
    let mut broken: IndexMap<(Option<usize>, String), Breakage> = IndexMap::new();
    let mut seeds = Rng::with_seed(seed);
    for done in (0..runs).step_by(RUNS_AT_ONCE) {
        let seeds: Vec<u64> = (done..runs.min(done + RUNS_AT_ONCE))
            .map(|_| seeds.u64(..))
            .collect();
        let outcomes = seeds.into_par_iter().map(|seed| {
            let situation = world.draw(&mut Rng::with_seed(seed));
            let end = play(start.clone(), &situation, &budget, done)?;
            let times: Schedule = end.history.ended.iter().flatten().copied().collect();
            let met = schedule::violations(plan, &times).is_empty();
            let possible = met || has_schedule(&plan.network, &situation, &budget)?;
            Ok((met, possible, end.history.missed(Time::ZERO)))
        });
        for (met, possible, missed) in outcomes.collect::<Result<Vec<_>>>()? {
            success.count += usize::from(met);
            ceiling.count += usize::from(possible);
            for miss in missed {
                let (key, by) = ((miss.line, miss.text.clone()), miss.by);
                let (worst, share) = (miss, none);
                let entry = broken.entry(key).or_insert(Breakage { worst, share });
                entry.share.count += 1;
                entry.worst.by = entry.worst.by.max(by);
            }
        }
    }
    let mut broken: Vec<Breakage> = broken.into_values().collect();
    broken.sort_by_key(|it| (Reverse(it.share.count), Reverse(it.worst.by), it.worst.line));
    Ok(BestEffort {
        status: start.status(),
        success,
        ceiling,
        broken,
    })
}

/// A punctual executive. Under a reaction time, each end is reported that long after it happens.
fn play(mut tracker: Tracker, situation: &[Time], budget: &Budget, done: usize) -> Result<Tracker> {
    let lag = match tracker.settings.options.reaction {
        Reaction::Delay(delay) => delay,
        _ => Time::ZERO,
    };
    let plan = std::sync::Arc::clone(&tracker.history.plan);
    let mut world = Unfolding::new(&plan.network, situation);
    let mut clock = Time::ZERO;
    while !tracker.is_done() {
        budget.check("simulating", done)?;
        if let Some(Doubt::Undecided(error)) = tracker.threat.as_ref().map(|it| &it.doubt) {
            return Err(error.clone());
        }
        let heard = world.next().map(|time| time + lag);
        let command = (tracker.command.clone()).map(|(at, events)| (at.max(clock), events));
        let (time, mut ended) = match (command, heard) {
            (Some((at, events)), _) if heard.is_none_or(|heard| at <= heard) => {
                clock = at;
                events.iter().for_each(|&event| world.start(event, at));
                (at, events)
            }
            (_, Some(heard)) => {
                clock = heard;
                (heard - lag, Vec::new())
            }
            _ => return Err(Error::undecided("the policy waits for nothing")),
        };
        if time + lag <= clock {
            world.end_by(time, &mut ended);
        }
        ended.sort_unstable();
        tracker.take(&Change {
            time,
            ended,
            ..Change::default()
        })?;
    }
    Ok(tracker)
}

/// The uncontrollable ends of one situation, as their links start.
struct Unfolding<'a> {
    situation: &'a [Time],
    links_from: Vec<Vec<EventId>>,
    coming: BinaryHeap<Reverse<(Time, EventId)>>,
}

impl<'a> Unfolding<'a> {
    fn new(network: &Network, situation: &'a [Time]) -> Unfolding<'a> {
        let mut links_from = vec![Vec::new(); situation.len()];
        for (id, event) in network.events.iter().enumerate() {
            if event.is_uncontrollable() {
                links_from[network.link(id).map_or(ORIGIN, |link| link.from)].push(id);
            }
        }
        let mut world = Unfolding {
            situation,
            links_from,
            coming: BinaryHeap::new(),
        };
        world.start(ORIGIN, Time::ZERO);
        world
    }

    fn start(&mut self, event: EventId, time: Time) {
        let mut begun = VecDeque::from([(time, event)]);
        while let Some((time, event)) = begun.pop_front() {
            for &end in &self.links_from[event] {
                self.coming.push(Reverse((time + self.situation[end], end)));
                begun.push_back((time + self.situation[end], end));
            }
        }
    }

    fn next(&self) -> Option<Time> {
        self.coming.peek().map(|Reverse((time, _))| *time)
    }

    fn end_by(&mut self, time: Time, ended: &mut Vec<EventId>) {
        while self.next().is_some_and(|next| next <= time) {
            ended.extend(self.coming.pop().map(|Reverse((_, event))| event));
        }
    }
}

/// Whether a clairvoyant could meet every requirement.
fn has_schedule(network: &Network, situation: &[Time], budget: &Budget) -> Result<bool> {
    let fixed = network.events.iter().enumerate().filter_map(|(to, event)| {
        let from = match event.control {
            Control::External => ORIGIN,
            _ => network.link(to)?.from,
        };
        let edge = |from, to, weight| Edge { from, to, weight };
        Some([
            edge(from, to, situation[to]),
            edge(to, from, -situation[to]),
        ])
    });
    let required = network.requirements.iter().flat_map(Constraint::edges);
    let edges: Vec<Edge> = fixed.flatten().chain(required).collect();
    let solution = stn::earliest(situation.len(), &edges, budget)?;
    Ok(matches!(solution, Solution::Times(_)))
}
