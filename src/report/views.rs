//! The schedules among which the reader picks.

use flextga_base::budget::Budget;
use serde::Serialize;

use crate::control::{Controller, Pace, Simulator};
use crate::decide::{self, Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::explain::EventTime;
use crate::explain::verdict::{Verdict, text};
use crate::plan::Plan;
use crate::plan::network::{Constraint, ORIGIN, Source};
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
    #[serde(skip)]
    pub is_run: bool,
}

fn view(name: &'static str, caption: impl Into<String>, schedule: &[Time]) -> View {
    View {
        name,
        caption: caption.into(),
        times: schedule.iter().map(Time::to_string).collect(),
        is_run: false,
    }
}

/// A schedule that lists every event but the origin, as times by event.
pub(super) fn by_event(schedule: &[EventTime]) -> Vec<Time> {
    let times = schedule.iter().map(|it| it.time);
    [Time::ZERO].into_iter().chain(times).collect()
}

/// Runs of the controller for a "yes", and the play that defeats the plan for a "no".
pub(super) fn of_verdict(
    plan: &Plan,
    verdict: Option<&Verdict>,
    options: &Options,
    budget: &Budget,
    seed: u64,
) -> Result<Vec<View>> {
    match verdict {
        Some(verdict) if verdict.holds() => runs(
            plan,
            &Options {
                engine: verdict.engine(),
                ..options.clone()
            },
            budget,
            seed,
        ),
        _ => {
            let play = verdict.and_then(Verdict::play);
            let defeat = play.map(|play| {
                let caption = format!("A play that the world wins. {}", text::breach(play));
                view("Defeating situation", caption, &by_event(&play.schedule))
            });
            Ok(defeat.into_iter().collect())
        }
    }
}

fn runs(plan: &Plan, options: &Options, budget: &Budget, seed: u64) -> Result<Vec<View>> {
    let (engine, Outcome::Won(Some(policy))) =
        decide::decide(&plan.network, options, Want::Policy, budget)?
    else {
        return Err(Error::undecided("the engine gave no strategy"));
    };
    let controller = Controller::new(plan, options.reaction, engine, policy)?;
    let simulator = Simulator::new(plan, &controller)?;
    let mut seeds = fastrand::Rng::with_seed(seed);
    let run = |&(name, pace, world): &(&'static str, Pace, &str)| {
        budget.check("simulating", 0)?;
        let schedule = simulator.run(pace, seeds.u64(..));
        let schedule = schedule.map_err(|failure| {
            Error::undecided(format!(
                "the controller failed: {}",
                failure.causes.join("; ")
            ))
        })?;
        let end = schedule.iter().max().unwrap_or(&Time::ZERO);
        let caption = format!(
            "The controller's schedule when {world}. Every bound is met, and the plan ends at {end}."
        );
        Ok(View {
            is_run: true,
            ..view(name, caption, &schedule)
        })
    };
    RUNS.iter().map(run).collect()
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
        .filter(|bound| bound.to != ORIGIN)
        .collect();
    // A token's start is an earlier event than its end, but a link's need not be.
    bounds.sort_by_key(|bound| (plan.flexible.is_none() && bound.from != ORIGIN, bound.to));
    let mut times = vec![Time::ZERO; network.events.len()];
    for bound in bounds {
        times[bound.to] = times[bound.to].max(times[bound.from] + bound.min.unwrap_or_default());
    }
    view(
        "Sketch",
        "This is no schedule: each token is drawn as early as its own timeline's lower bounds allow.",
        &times,
    )
}
