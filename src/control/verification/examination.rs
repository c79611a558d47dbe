//! Proves that a controller meets a plan, or finds a run in which it does not.

use std::borrow::Cow;

use fastrand::Rng;
use flextga_base::budget::Budget;
use flextga_verifier::{self as verifier, Role, Win, check_win};
use rayon::prelude::*;

use super::Verification;
use crate::certify::statement::Unit;
use crate::certify::{Attempt, metered, prove_win};
use crate::control::Controller;
use crate::control::simulator::Simulator;
use crate::control::situation::{Pace, Sampler, Situation};
use crate::decide::Options;
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::plan::network::Schedule;
use crate::time::Time;

/// The plays that steer the search have about this many events in all.
const EVENTS_SAMPLED: usize = 100_000;
/// Plays that look for a failure when the search ends with neither that nor a proof.
const LAST_RESORT: usize = 300;

const STAGE: &str = "verifying the controller";

pub(crate) type Examined = Result<Proved, Defeated>;

/// What the verifier has accepted, in the controller's events.
pub(crate) struct Proved {
    pub unit: Unit,
    pub policy: verifier::Policy,
    pub proof: Win,
}

/// A run that failed.
pub(crate) struct Defeated {
    pub causes: Vec<String>,
    pub situation: Vec<(String, Time)>,
}

impl Controller {
    /// Proves that this controller meets the plan in every situation, in dense time, or shows one in
    /// which it does not. Of `options`, only the limits count.
    ///
    /// The plan may be another version of the controller's own, with the same tokens. An execution
    /// watches the bounds that the controller was made for, so those must be kept as well.
    ///
    /// ```
    /// use flextga::{Options, Plan, ReadOptions, synthesize};
    ///
    /// let (options, reading) = (Options::default(), ReadOptions::default());
    /// let text = std::fs::read_to_string("examples/plans/rover.plan")?;
    /// let plan = Plan::parse("rover", &text, &reading)?;
    /// let controller = synthesize(&plan, &options)?.expect("controllable");
    /// assert!(controller.verify(&plan, &options)?.verified);
    ///
    /// let slower = Plan::parse("slower", &text.replace("[20,35]", "[20,90]"), &reading)?;
    /// assert!(controller.verify(&slower, &options)?.situation.is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify(&self, plan: &Plan, options: &Options) -> Result<Verification> {
        self.verify_within(plan, &options.budget())
    }

    pub(super) fn verify_within(&self, plan: &Plan, budget: &Budget) -> Result<Verification> {
        let (causes, situation) = match self.events_of(plan) {
            Err(other_tokens) => (vec![other_tokens.message().to_owned()], None),
            Ok(_) => match self.examine(plan, budget)? {
                Ok(_) => (Vec::new(), None),
                Err(Defeated { causes, situation }) => (causes, Some(situation)),
            },
        };
        Ok(Verification {
            verified: causes.is_empty(),
            controllable: true,
            reaction: self.reaction,
            is_certificate: false,
            causes,
            situation,
        })
    }

    /// Fails as undecided if it finds neither a proof nor a failure.
    pub(crate) fn examine(&self, plan: &Plan, budget: &Budget) -> Result<Examined> {
        let examined = Examination::new(self, plan, budget).and_then(|it| it.conclude());
        examined.map_err(|error| error.in_file(&plan.name))
    }
}

struct Examination<'a> {
    controller: &'a Controller,
    /// The plan's bounds, on the controller's events.
    held: Cow<'a, Controller>,
    /// The controller's event for each of the plan's.
    events: Vec<usize>,
    simulator: Simulator<'a>,
    budget: &'a Budget,
}

impl<'a> Examination<'a> {
    fn new(controller: &'a Controller, plan: &'a Plan, budget: &'a Budget) -> Result<Self> {
        budget.check(STAGE, 0)?;
        Ok(Examination {
            controller,
            held: controller.with_bounds_of(plan)?,
            events: controller.events_of(plan)?,
            simulator: Simulator::for_any_bounds(plan, controller)?,
            budget,
        })
    }

    fn conclude(&self) -> Result<Examined> {
        let (sampler, mut random) = (Sampler::new(&self.held), Rng::with_seed(0));
        let extremes = std::iter::repeat(Pace::Extreme);
        let paces = [Pace::Fastest, Pace::Slowest].into_iter().chain(extremes);
        let paces = paces.take((EVENTS_SAMPLED / self.events.len()).clamp(4, 24));
        let situations = Vec::from_iter(paces.map(|pace| sampler.draw(pace, &mut random)));
        let play = |situation| -> Result<_> {
            self.budget.check(STAGE, 0)?;
            Ok(self.play(situation, false))
        };
        let plays: Vec<_> = situations
            .into_par_iter()
            .map(play)
            .collect::<Result<_>>()?;
        let plays: Vec<Schedule> = match plays.into_iter().collect() {
            Ok(plays) => plays,
            Err(loss) => return Ok(Err(loss)),
        };
        let obstacle = match self.search(&plays) {
            Err(obstacle) if !obstacle.is_out_of_budget() => obstacle,
            settled => return settled,
        };
        let paces = [Pace::Extreme, Pace::Random, Pace::Fractional];
        for (run, pace) in paces.into_iter().cycle().take(LAST_RESORT).enumerate() {
            self.budget.check(STAGE, run)?;
            if let Some(loss) = self.loss_in(sampler.draw(pace, &mut random)) {
                return Ok(Err(loss));
            }
        }
        Err(obstacle)
    }

    fn search(&self, plays: &[Schedule]) -> Result<Examined> {
        let Controller {
            network,
            reaction,
            policy,
            ..
        } = self.controller;
        let times = policy.offsets().chain([network.resolution()]);
        let unit = Unit::of(&self.held.network, *reaction, times);
        let stated = || {
            let mut plan = unit.plan(&self.held.network)?;
            if matches!(self.held, Cow::Owned(_)) {
                plan.requirements
                    .extend(unit.bounds(network.constraints())?);
            }
            let steps = |play: &Schedule| play.iter().map(|&time| unit.steps(time)).collect();
            let plays: Vec<Vec<i128>> = plays.iter().map(steps).collect::<Option<_>>()?;
            Some((plan, unit.reaction(*reaction)?, unit.policy(policy)?, plays))
        };
        let no_proof = |cause: &str| Error::undecided(format!("no proof was found: {cause}"));
        let (plan, reaction, policy, plays) =
            stated().ok_or_else(|| no_proof("a time is not in whole steps"))?;
        let attempt = metered(self.budget, STAGE, |meter| {
            let attempt = prove_win(&plan, &policy, &plays, self.budget, meter)?;
            if let Attempt::Proved(proof) = &attempt {
                check_win(&plan, reaction, &policy, proof, meter)?;
            }
            Ok(attempt)
        })?;
        match attempt.map_err(|cause| no_proof(&cause))? {
            Attempt::Proved(proof) => Ok(Ok(Proved {
                unit,
                policy,
                proof,
            })),
            Attempt::Suspect(model) => {
                let readings = model
                    .iter()
                    .flat_map(|it| it.readings(unit.length().atoms()));
                let mut situations = readings.filter_map(|seen| self.situation(&plan, &seen));
                let loss = situations.find_map(|situation| self.loss_in(situation));
                loss.map(Err)
                    .ok_or_else(|| no_proof("nor a situation in which the controller fails"))
            }
        }
    }

    /// The world's part in some seen times, if it keeps the plan's assumptions.
    fn situation(&self, plan: &verifier::Plan, seen: &[i128]) -> Option<Situation> {
        let (network, delay) = (&self.held.network, self.controller.policy.delay);
        let real = |event| Time::from_atoms(seen[event]).checked_sub(network.lag(event, delay));
        let value = |(event, role): (usize, &Role)| match *role {
            Role::Contingent { start, .. } => real(event)?.checked_sub(real(start)?),
            Role::External => real(event),
            Role::Origin | Role::Controllable => Some(Time::ZERO),
        };
        let values = plan.roles.iter().enumerate().map(value);
        let durations = Situation(values.collect::<Option<_>>()?).durations(&self.held);
        Situation::from_durations(&self.held, &durations).ok()
    }

    /// Under instant reaction the executive has a choice, and the controller must win with either.
    fn loss_in(&self, situation: Situation) -> Option<Defeated> {
        let choices = [false, true].into_iter();
        choices
            .map(|eager| self.play(situation.clone(), eager))
            .find_map(|run| run.err())
    }

    /// The times of a run that meets the plan, by the controller's events.
    fn play(&self, situation: Situation, eager: bool) -> Result<Schedule, Defeated> {
        let mut failure = match self.simulator.run_in(situation, eager, 0) {
            Err(failure) => failure,
            Ok(by_plan) => {
                let mut times = vec![Time::ZERO; by_plan.len()];
                for (&event, time) in self.events.iter().zip(by_plan) {
                    times[event] = time;
                }
                return Ok(times);
            }
        };
        if eager {
            let when = "this is when a command is carried out at the instant of an observation";
            failure.causes.push(when.to_owned());
        }
        if matches!(self.held, Cow::Owned(_)) {
            let note =
                "it was made for another version of the plan, whose bounds a run also watches";
            failure.causes.push(note.to_owned());
        }
        Err(Defeated {
            causes: failure.causes,
            situation: failure.situation.durations(&self.held),
        })
    }
}
