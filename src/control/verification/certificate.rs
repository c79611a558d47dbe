//! A verdict on dynamic controllability, with its proof.

use std::time::Duration;

use flextga_base::budget::Budget;
use flextga_verifier::{self as verifier, Loss, Role, Win, check_loss, check_win};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Verification;
use super::examination::Proved;
use crate::certify::statement::Unit;
use crate::certify::{metered, prove_loss};
use crate::control::Controller;
use crate::control::fingerprint::fingerprint;
use crate::control::synthesis::{attempt, faulty};
use crate::decide::{Engine, Options};
use crate::error::{Error, Result};
use crate::plan::network::Event;
use crate::plan::{Plan, Reaction};

/// Tables get this long to be proved, beyond the time that finding them took.
const FOR_TABLES: Duration = Duration::from_secs(2);

/// Evidence that a plan is dynamically controllable, or that it is not, which a small verifier can
/// check. [`certify`] makes one. One that was read is not to be believed before
/// [`verify`](Certificate::verify).
#[derive(Clone, Debug)]
pub struct Certificate {
    /// The fingerprint of the plan.
    pub(super) plan: String,
    pub(super) reaction: Reaction,
    pub(super) unit: Unit,
    /// The names of the events, in the order that numbers them.
    pub(super) events: Vec<String>,
    pub(super) claim: Claim,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Claim {
    Controllable {
        policy: verifier::Policy,
        proof: Win,
    },
    NotControllable {
        proof: Loss,
    },
}

/// Decides dynamic controllability, and proves the verdict, whichever it is. The verifier has
/// accepted the result. A verdict that cannot be proved is an error of kind
/// [`Undecided`](crate::ErrorKind::Undecided).
///
/// ```
/// use flextga::{Certificate, Options, Plan, ReadOptions, certify};
///
/// let mut options = Options::default();
/// options.reaction = "30".parse()?;
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let saved = certify(&plan, &options)?.to_json()?;
///
/// let certificate = Certificate::parse("rover.cert", &saved)?;
/// assert!(!certificate.controllable());
/// assert!(certificate.verify(&plan, &options)?.verified);
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn certify(plan: &Plan, options: &Options) -> Result<Certificate> {
    let budget = options.budget();
    match attempt(plan, options, &budget)? {
        Ok(controller) => Certificate::of_win(plan, controller, options, &budget),
        Err((engine, _)) => Certificate::of_loss(plan, options.reaction, engine, &budget),
    }
}

impl Certificate {
    /// The claim: whether the plan is dynamically controllable.
    pub fn controllable(&self) -> bool {
        matches!(self.claim, Claim::Controllable { .. })
    }

    /// The reaction under which that is claimed.
    pub fn reaction(&self) -> Reaction {
        self.reaction
    }

    /// Checks the proof against the plan. Of `options`, only the limits count.
    pub fn verify(&self, plan: &Plan, options: &Options) -> Result<Verification> {
        self.verify_within(plan, &options.budget())
    }

    pub(super) fn verify_within(&self, plan: &Plan, budget: &Budget) -> Result<Verification> {
        let placed = |error: Error| error.in_file(&plan.name);
        plan.network.observation(budget).map_err(placed)?;
        let flaw = if fingerprint(&plan.network) == self.plan {
            self.flaw(plan, budget).map_err(placed)?
        } else {
            let advice = "the same --gaps, --external and --domain are needed as when it was made";
            Some(format!("it was made for another plan; {advice}"))
        };
        Ok(Verification {
            verified: flaw.is_none(),
            controllable: self.controllable(),
            reaction: self.reaction,
            is_certificate: true,
            causes: Vec::from_iter(flaw),
            situation: None,
        })
    }

    /// Why the proof does not hold of this plan, whichever plan it was made for.
    pub(super) fn flaw(&self, plan: &Plan, budget: &Budget) -> Result<Option<String>> {
        let stated = self.unit.plan(&plan.network);
        let Some((stated, reaction)) = stated.zip(self.unit.reaction(self.reaction)) else {
            let cause = "its unit does not divide the plan's bounds and the reaction time";
            return Ok(Some(cause.to_owned()));
        };
        let Some(numbers) = self.numbers(plan) else {
            return Ok(Some("its events are not those of the plan".to_owned()));
        };
        let stated = renumbered(stated, &numbers);
        let checked = metered(budget, "verifying the certificate", |meter| {
            let checked = match &self.claim {
                Claim::Controllable { policy, proof } => {
                    check_win(&stated, reaction, policy, proof, meter)
                }
                Claim::NotControllable { proof } => check_loss(&stated, reaction, proof, meter),
            };
            // A certificate has to be within the rules.
            checked.map_err(|rejection| match rejection {
                verifier::Rejection::Unsupported(cause) => verifier::Rejection::Invalid(cause),
                other => other,
            })
        });
        Ok(checked?.err())
    }

    /// The certificate's number for each of the plan's events, if that is one to one.
    fn numbers(&self, plan: &Plan) -> Option<Vec<usize>> {
        let events = &plan.network.events;
        if events.len() != self.events.len() {
            return None;
        }
        // A node of a network may have the origin's name, so equal names are paired in order.
        let mut numbers: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (number, name) in self.events.iter().enumerate().rev() {
            numbers.entry(name).or_default().push(number);
        }
        let number = |event: &Event| numbers.get_mut(event.name().as_str())?.pop();
        events.iter().map(number).collect()
    }

    fn new(plan: &Plan, reaction: Reaction, unit: Unit, claim: Claim) -> Certificate {
        Certificate {
            plan: fingerprint(&plan.network),
            reaction,
            unit,
            events: plan.network.events.iter().map(Event::name).collect(),
            claim,
        }
    }

    /// The controller was made from this very plan. A game's tables can be hard to prove, and any
    /// winning controller proves the verdict, so the native engine's may stand in.
    fn of_win(
        plan: &Plan,
        mut controller: Controller,
        options: &Options,
        budget: &Budget,
    ) -> Result<Certificate> {
        let has_tables = !controller.policy.stages.is_empty();
        let briefly = has_tables.then(|| budget.at_most(FOR_TABLES + budget.elapsed()));
        let examined = match controller.examine(plan, briefly.as_ref().unwrap_or(budget)) {
            Err(obstacle) if controller.engine != Engine::Native => {
                let natively = Options {
                    engine: Engine::Native,
                    ..options.clone()
                };
                controller = attempt(plan, &natively, budget)?.map_err(|_| obstacle)?;
                controller.examine(plan, budget)?
            }
            examined => examined?,
        };
        let Proved {
            unit,
            policy,
            proof,
        } = examined.map_err(|run| faulty(plan, &controller, &run.causes))?;
        let claim = Claim::Controllable { policy, proof };
        Ok(Certificate::new(plan, controller.reaction, unit, claim))
    }

    pub(crate) fn of_loss(
        plan: &Plan,
        reaction: Reaction,
        engine: Engine,
        budget: &Budget,
    ) -> Result<Certificate> {
        let unproved = |cause: &str| {
            let cause = format!("the {engine} engine's \"no\" has no certificate: {cause}");
            Error::undecided(cause).in_file(&plan.name)
        };
        let unit = Unit::of(&plan.network, reaction, std::iter::empty());
        let proof = prove_loss(&plan.network, reaction, unit, budget);
        let proof = (proof.map_err(|error| error.in_file(&plan.name))?)
            .ok_or_else(|| unproved("the native engine finds no defeat"))?;
        let certificate = Certificate::new(plan, reaction, unit, Claim::NotControllable { proof });
        match certificate.flaw(plan, budget)? {
            None => Ok(certificate),
            Some(flaw) => Err(unproved(&flaw)),
        }
    }
}

fn renumbered(mut plan: verifier::Plan, numbers: &[usize]) -> verifier::Plan {
    for (mut role, &number) in plan.roles.clone().into_iter().zip(numbers) {
        if let Role::Contingent { start, .. } = &mut role {
            *start = numbers[*start];
        }
        plan.roles[number] = role;
    }
    for bound in plan.observation.iter_mut().chain(&mut plan.requirements) {
        (bound.from, bound.to) = (numbers[bound.from], numbers[bound.to]);
    }
    plan
}
