//! The schedules among which the reader picks.

use serde::Serialize;

use crate::control::{Controller, Pace, Simulator};
use crate::decide::{self, Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::explain::verdict::text;
use crate::explain::{EventTime, Play};
use crate::plan::Plan;
use crate::plan::network::{Constraint, ORIGIN, Schedule, Source};
use crate::time::Time;

const RUNS: [(&str, Pace, &str); 5] = [
    (
        "Fastest world",
        Pace::Fastest,
        "everything uncontrollable ends as early as it may",
    ),
    (
        "Slowest world",
        Pace::Slowest,
        "everything uncontrollable ends as late as it may",
    ),
    (
        "Random 1",
        Pace::Random,
        "the world picks its times at random",
    ),
    (
        "Random 2",
        Pace::Random,
        "the world picks its times at random",
    ),
    (
        "Random 3",
        Pace::Extreme,
        "the world picks the earliest or the latest time at random",
    ),
];

#[derive(Serialize)]
pub(super) struct View {
    name: &'static str,
    caption: String,
    /// By event. They are text, since JavaScript would round a number.
    times: Vec<String>,
}

pub(super) fn view(name: &'static str, caption: impl Into<String>, schedule: &[Time]) -> View {
    View {
        name,
        caption: caption.into(),
        times: schedule.iter().map(Time::to_string).collect(),
    }
}

/// A schedule that lists every event but the origin, as times by event.
pub(super) fn by_event(schedule: &[EventTime]) -> Vec<Time> {
    let times = schedule.iter().map(|it| it.time);
    [Time::ZERO].into_iter().chain(times).collect()
}

pub(super) fn defeat(play: &Play) -> View {
    let caption = format!("A play that the world wins. {}", text::breach(play));
    view("Defeating situation", caption, &by_event(&play.schedule))
}

/// Of the controller of a controllable plan.
pub(super) fn runs(plan: &Plan, options: &Options, seed: u64) -> Result<Vec<View>> {
    let schedules = schedules(plan, options, &RUNS.map(|run| run.1), seed)?;
    let run = |((name, _, world), schedule): ((&'static str, Pace, &str), Schedule)| {
        let end = schedule.iter().max().unwrap_or(&Time::ZERO);
        let caption = format!(
            "The controller's schedule when {world}. Every bound is met, and the plan ends at {end}."
        );
        view(name, caption, &schedule)
    };
    Ok(RUNS.into_iter().zip(schedules).map(run).collect())
}

pub(super) fn repaired(plan: &Plan, options: &Options) -> Result<View> {
    let schedule = &schedules(plan, options, &[Pace::Slowest], 0)?[0];
    let caption = "With the deadlines loosened, the controller's schedule when everything \
                   uncontrollable ends as late as it may. The windows are the old ones.";
    Ok(view("Repaired", caption, schedule))
}

/// Each has passed the schedule checker.
fn schedules(plan: &Plan, options: &Options, paces: &[Pace], seed: u64) -> Result<Vec<Schedule>> {
    let budget = &options.budget();
    budget.check("starting", 0)?;
    let (engine, Outcome::Won(Some(policy))) =
        decide::decide(&plan.network, options, Want::Policy, budget)?
    else {
        return Err(Error::undecided("the engine gave no strategy"));
    };
    let controller = Controller::within(plan, options.reaction, engine, policy, budget)?;
    let simulator = Simulator::new(plan, &controller)?;
    let mut seeds = fastrand::Rng::with_seed(seed);
    let run = |&pace: &Pace| {
        budget.check("simulating", 0)?;
        simulator.run(pace, seeds.u64(..)).map_err(|failure| {
            let causes = failure.causes.join("; ");
            Error::undecided(format!("the controller failed: {causes}"))
        })
    };
    paces.iter().map(run).collect()
}

pub(super) fn earliest(schedule: &[Time]) -> View {
    view(
        "Earliest schedule",
        "The earliest schedule that meets every bound. It counts on the world's help.",
        schedule,
    )
}

/// Some place for each token, for when there is no schedule to draw.
pub(super) fn sketch(plan: &Plan) -> View {
    view(
        "Sketch",
        "This is no schedule: each token is drawn as early as its own timeline's lower bounds allow.",
        &fill_in(plan, &vec![None; plan.network.events.len()], Time::ZERO),
    )
}

/// The known times, and each other event as soon from `now` as its own lower bounds allow.
pub(super) fn fill_in(plan: &Plan, known: &[Option<Time>], now: Time) -> Schedule {
    let network = &plan.network;
    let is_own = |bound: &&Constraint| match bound.source {
        Source::Duration | Source::EndWindow => true,
        _ => {
            plan.flexible.is_none()
                && (bound.from == ORIGIN || network.link(bound.to) == Some(bound))
        }
    };
    let mut bounds: Vec<&Constraint> = network
        .constraints()
        .filter(is_own)
        .filter(|bound| bound.to != ORIGIN && known[bound.to].is_none())
        .collect();
    // A token's start is an earlier event than its end, but a link's need not be.
    bounds.sort_by_key(|bound| (plan.flexible.is_none() && bound.from != ORIGIN, bound.to));
    let mut times = Vec::from_iter(known.iter().map(|time| time.unwrap_or(now)));
    for bound in bounds {
        times[bound.to] = times[bound.to].max(times[bound.from] + bound.min.unwrap_or_default());
    }
    times
}
