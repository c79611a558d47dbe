//! Damages good evidence, and the plans under it, and holds whatever is accepted to brute force.

use std::sync::LazyLock;

use flextga_base::budget::Budget;
use flextga_base::testing::seeded;
use flextga_verifier as verifier;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;
use serde_json::Value;

use super::certificate::Claim;
use super::*;
use crate::control::simulator::Simulator;
use crate::control::situation::Situation;
use crate::control::synthesis::{attempt, synthesize, why_unverified};
use crate::decide::game::brute_force;
use crate::decide::policy::{Condition, Moment, Move, Observation, Policy, Rule, Stage};
use crate::plan::network::{Constraint, Control, Network};
use crate::{Engine, ReadOptions, SimulateOptions, simulate};

/// Those of our small plans whose situations can be listed.
static PLANS: LazyLock<Vec<Plan>> = LazyLock::new(|| {
    let files = std::fs::read_dir("tests/cases/small").unwrap();
    let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    paths.sort();
    paths.retain(|path| path.extension().is_some_and(|it| it == "plan"));
    let read = |path| Plan::read(path, &ReadOptions::default()).ok();
    let is_small = |plan: &Plan| {
        let events = plan.network.events.iter();
        events.filter(|it| it.is_uncontrollable()).count() <= 3
    };
    paths.iter().filter_map(read).filter(is_small).collect()
});

#[derive(Clone, Debug)]
struct Case {
    plan: Index,
    options: Options,
    /// Which number, list or flag, and how.
    damage: Vec<(Index, i8)>,
    /// Which end of which bound of the plan, and by how much.
    edits: Vec<(Index, bool, i8)>,
}

fn cases() -> impl Strategy<Value = Case> {
    let reaction = prop::sample::select(vec!["strict", "instant", "2"]);
    let engine = prop::sample::select(vec![Engine::Native, Engine::Game]);
    let options = (reaction, engine).prop_map(|(reaction, engine)| Options {
        reaction: reaction.parse().unwrap(),
        engine,
        ..Options::default()
    });
    let damage = prop::collection::vec((any::<Index>(), -2_i8..=2), 0..3);
    let edits = prop::collection::vec((any::<Index>(), any::<bool>(), -2_i8..=2), 0..3);
    (any::<Index>(), options, damage, edits).prop_map(|(plan, options, damage, edits)| Case {
        plan,
        options,
        damage,
        edits,
    })
}

impl Case {
    /// The first plan from the chosen one on that has this verdict, if one is wanted.
    fn plan(&self, controllable: Option<bool>) -> &'static Plan {
        let start = self.plan.index(PLANS.len());
        let fits = |plan: &&Plan| {
            let won = attempt(plan, &self.options, &Budget::unlimited());
            controllable.is_none_or(|wanted| won.unwrap().is_ok() == wanted)
        };
        PLANS.iter().cycle().skip(start).find(fits).unwrap()
    }

    /// `None` if the edits leave no plan that a reader would accept.
    fn edited(&self, plan: &Plan) -> Option<Plan> {
        let mut network = plan.network.clone();
        let Network {
            assumptions,
            requirements,
            ..
        } = &mut network;
        let mut bounds: Vec<_> = assumptions.iter_mut().chain(requirements).collect();
        for &(which, is_max, by) in &self.edits {
            let bound = which.get_mut(&mut bounds);
            let end = if is_max {
                &mut bound.max
            } else {
                &mut bound.min
            };
            *end = end.map(|time| (time + i32::from(by).into()).max(time.min(Time::ZERO)));
            if bound.max.is_some_and(|max| Some(max) < bound.min) {
                return None;
            }
        }
        network.observation(&Budget::unlimited()).ok()?;
        Some(Plan::from_network("edited", network))
    }

    fn damaged<T: serde::Serialize + serde::de::DeserializeOwned>(&self, whole: &T) -> Option<T> {
        let mut value = serde_json::to_value(whole).unwrap();
        for &(which, by) in &self.damage {
            let mut places = Vec::new();
            list_places(&value, String::new(), &mut places);
            match value.pointer_mut(which.get::<String>(&places)).unwrap() {
                Value::Number(number) => *number = (number.as_i64()? + i64::from(by)).into(),
                Value::Bool(flag) => *flag = !*flag,
                Value::Array(items) if by < 0 => {
                    drop(items.remove(which.index(9973) % items.len()))
                }
                Value::Array(items) if by == 0 => items.push(items[0].clone()),
                Value::Array(items) => items.rotate_left(1),
                _ => unreachable!(),
            }
        }
        serde_json::from_value(value).ok()
    }
}

fn list_places(value: &Value, path: String, places: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            for (key, field) in fields {
                list_places(field, format!("{path}/{key}"), places);
            }
        }
        Value::Array(items) if !items.is_empty() => {
            for (index, item) in items.iter().enumerate() {
                list_places(item, format!("{path}/{index}"), places);
            }
            places.push(path);
        }
        Value::Number(_) | Value::Bool(_) => places.push(path),
        _ => {}
    }
}

/// The verifier's policy in steps of 1, as the runtime plays it.
fn playable(policy: &verifier::Policy) -> Policy {
    let time = |steps: i128| Time::from(i32::try_from(steps).unwrap());
    let moment = |&verifier::Moment(event, offset): &verifier::Moment| Moment {
        event,
        offset: time(offset),
    };
    let rule = |rule: &verifier::Rule| Rule {
        event: rule.event,
        after: (rule.terms.iter().filter(|it| it.len() == 1))
            .map(|it| moment(&it[0]))
            .collect(),
        waits: Vec::new(),
        first_of: (rule.terms.iter().filter(|it| it.len() != 1))
            .map(|it| it.iter().map(moment).collect())
            .collect(),
    };
    let condition = |bound: &verifier::Bound| Condition {
        event: bound.to,
        by: moment(&verifier::Moment(bound.from, bound.max)),
        strict: bound.strict,
    };
    let option = |option: &verifier::Move| Move {
        event: option.event,
        after: option.after.iter().map(moment).collect(),
        only_if: option.only_if.iter().map(condition).collect(),
        next: option.next,
    };
    let stage = |stage: &verifier::Stage| Stage {
        moves: stage.moves.iter().map(option).collect(),
        observations: (stage.observations.iter())
            .map(|&(event, next)| Observation { event, next })
            .collect(),
    };
    Policy {
        delay: time(policy.delay),
        rules: policy.rules.iter().map(rule).collect(),
        stages: policy.stages.iter().map(stage).collect(),
    }
}

/// Whether the controller meets the plan in every situation in steps of a half.
fn wins_everywhere(plan: &Plan, controller: &Controller) -> bool {
    let network = &plan.network;
    let half: Time = "0.5".parse().unwrap();
    let mut situations = vec![vec![Time::ZERO]];
    for (event, about) in network.events.iter().enumerate().skip(1) {
        let is_window = |it: &&Constraint| (it.from, it.to) == (0, event) && it.max.is_some();
        let range = match about.control {
            Control::External => network.assumptions.iter().find(is_window),
            _ => network.link(event),
        };
        let (min, max) =
            range.map_or_else(Default::default, |it| (it.min.unwrap(), it.max.unwrap()));
        let values =
            std::iter::successors(Some(min), |&it| Some(it + half).filter(|&it| it <= max));
        let extended = |value| {
            situations
                .iter()
                .map(move |it| [&it[..], &[value]].concat())
        };
        situations = values.flat_map(extended).collect();
    }
    let observation = || (network.assumptions.iter()).filter(|it| network.link(it.to).is_none());
    situations.retain(|values| observation().all(|bound| bound.holds(values)));
    assert!(!situations.is_empty());
    let simulator = Simulator::for_any_bounds(plan, controller).unwrap();
    let wins = |values: &Vec<Time>, eager| {
        let run = simulator.run_in(Situation(values.clone()), eager, 0);
        run.is_ok()
    };
    (situations.iter())
        .all(|it| wins(it, false) && (controller.policy.delay > Time::ZERO || wins(it, true)))
}

fn is_controllable(plan: &Plan, reaction: Reaction) -> bool {
    let delay = plan.network.delay(reaction).to_f64() as i32;
    brute_force::controllable(&plan.network, delay)
}

/// Runs a test that says whether its evidence was accepted, and requires a fair share of each.
fn accepts_some(rounds: usize, test: impl Fn(&Case) -> Result<Option<bool>, TestCaseError>) {
    let counts = std::cell::Cell::new([0, 0]);
    let counted = |case| {
        let mut sofar = counts.get();
        (test(&case)?.into_iter()).for_each(|accepted| sofar[usize::from(accepted)] += 1);
        counts.set(sofar);
        Ok(())
    };
    if let Err(failure) = TestRunner::new(seeded(rounds)).run(&cases(), counted) {
        panic!("{failure}");
    }
    let counts = counts.get();
    assert!(counts.iter().all(|&it| it > rounds / 10), "{counts:?}");
}

#[test]
fn a_damaged_proof_of_a_loss_is_accepted_only_of_a_lost_plan() {
    accepts_some(200, |case| {
        let plan = case.plan(Some(false));
        let mut certificate = certify(plan, &case.options).unwrap();
        let Some((claim, plan)) = case.damaged(&certificate.claim).zip(case.edited(plan)) else {
            return Ok(None);
        };
        certificate.claim = claim;
        let flaw = certificate.flaw(&plan, &Budget::unlimited()).unwrap();
        prop_assert!(flaw.is_some() || !is_controllable(&plan, certificate.reaction));
        Ok(Some(flaw.is_none()))
    });
}

#[test]
fn a_damaged_proof_of_a_win_is_accepted_only_of_a_winning_policy() {
    accepts_some(150, |case| {
        let plan = case.plan(Some(true));
        let mut certificate = certify(plan, &case.options).unwrap();
        let Some((claim, plan)) = case.damaged(&certificate.claim).zip(case.edited(plan)) else {
            return Ok(None);
        };
        certificate.claim = claim;
        let flaw = certificate.flaw(&plan, &Budget::unlimited()).unwrap();
        if let (None, Claim::Controllable { policy, .. }) = (&flaw, &certificate.claim) {
            // The runtime is stricter in one thing: under `instant` it wants no delay.
            let delay = Reaction::Delay(playable(policy).delay);
            let controller = Controller::new(&plan, delay, Engine::Native, playable(policy));
            prop_assert!(wins_everywhere(&plan, &controller.unwrap()));
            prop_assert!(is_controllable(&plan, certificate.reaction));
        }
        Ok(Some(flaw.is_none()))
    });
}

#[test]
fn a_damaged_controller_is_proved_if_it_wins_and_shown_a_defeat_if_not() {
    accepts_some(150, |case| {
        let (plan, options) = (case.plan(Some(true)), &case.options);
        let Claim::Controllable { policy, .. } = certify(plan, options).unwrap().claim else {
            unreachable!()
        };
        let Some((policy, plan)) = case.damaged(&policy).zip(case.edited(plan)) else {
            return Ok(None);
        };
        let built = Controller::new(&plan, options.reaction, options.engine, playable(&policy));
        let Ok(controller) = built else {
            return Ok(None);
        };
        let verification = match controller.verify(&plan, options) {
            Err(error) if error.message().contains("does not cover") => return Ok(None),
            other => other.map_err(|error| TestCaseError::fail(error.to_string()))?,
        };
        if verification.verified {
            prop_assert!(wins_everywhere(&plan, &controller));
        } else if !(verification.causes.iter()).any(|it| it.contains("at the instant of")) {
            let replay = SimulateOptions {
                situation: verification.situation,
                ..SimulateOptions::default()
            };
            let played = simulate(&plan, &controller, &replay, options).unwrap();
            prop_assert_eq!((played.runs, played.violations), (1, 1));
        }
        Ok(Some(verification.verified))
    });
}

#[test]
fn a_controller_for_other_bounds_is_judged_by_its_runs() {
    accepts_some(60, |case| {
        let (plan, options) = (case.plan(Some(true)), &case.options);
        let controller = synthesize(plan, options).unwrap().unwrap();
        let Some(plan) = case.edited(plan) else {
            return Ok(None);
        };
        let verified = controller.verify(&plan, options).unwrap().verified;
        prop_assert!(!verified || wins_everywhere(&plan, &controller));
        Ok(Some(verified))
    });
}

#[test]
fn every_verdict_on_an_edited_plan_has_a_certificate_that_is_read_back() {
    accepts_some(60, |case| {
        let Some(plan) = case.edited(case.plan(None)) else {
            return Ok(None);
        };
        let text = certify(&plan, &case.options).unwrap().to_json().unwrap();
        let verification = verify(&plan, "c", &text, &case.options).unwrap();
        prop_assert!(verification.verified);
        let truth = is_controllable(&plan, case.options.reaction);
        prop_assert_eq!(verification.controllable, truth);
        Ok(Some(truth))
    });
}

fn plan(timelines: &str, relations: &str) -> Plan {
    let text =
        format!("horizon = 99 plan {{ timelines {{ {timelines} }} relations {{ {relations} }} }}");
    Plan::parse("p", &text, &ReadOptions::default()).unwrap()
}

fn controller(plan: &Plan, policy: &str) -> Controller {
    let policy = playable(&serde_json::from_str(policy).unwrap());
    Controller::new(plan, Reaction::Strict, Engine::Game, policy).unwrap()
}

#[test]
fn a_table_that_wins_on_whole_numbers_alone_is_defeated_between_them() {
    let plan = plan(
        "t { token 1 uncontrollable { a [0,9] [0,5] } token 2 { b [0,20] [1,9] } }",
        "",
    );
    let table = |second: &str| {
        let option = |bound| format!(r#"{{"event":2,"after":[],"only_if":[{bound}],"next":2}}"#);
        let (first, second) = (option("[0,1,2]"), option(second));
        let stages = format!(
            r#"{{"moves":[],"observations":[[1,1]]}}, {{"moves":[{first},{second}],"observations":[]}},
               {{"moves":[],"observations":[]}}"#
        );
        let policy = format!(r#"{{"delay":1,"rules":[],"stages":[{stages}]}}"#);
        (controller(&plan, &policy).verify(&plan, &Options::default())).unwrap()
    };
    assert!(table("[1,0,-2,true]").verified);
    let duration = table("[1,0,-3]").situation.unwrap()[0].1;
    assert!(
        Time::from(2) < duration && duration < 3.into(),
        "{duration}"
    );
}

#[test]
fn a_defeat_in_one_corner_of_many_is_found_and_stops_synthesis() {
    // Event 25 starts when timeline `a` is seen to end. That is over 24 after `b` ends only if each
    // task of the one is longest and each of the other shortest.
    let tasks = |name| {
        let token = |id| format!("token {id} uncontrollable {{ v [0,99] [1,3] }}");
        format!("{name} {{ {} }}", String::from_iter((1..=12).map(token)))
    };
    let timelines = tasks("a") + &tasks("b") + "c { token 1 { v [0,99] [0,99] } }";
    let policy = r#"{"delay":1,"rules":[{"event":25,"terms":[[[12,0]],[[24,0]]]}],"stages":[]}"#;
    let within = |most| plan(&timelines, &format!("b 12 end_before_end [0,{most}] c 1"));
    let (options, budget) = (Options::default(), Budget::unlimited());
    let verified = |plan: &Plan| why_unverified(plan, &controller(plan, policy), &options, &budget);
    assert_eq!(verified(&within(25)).unwrap(), None);

    let tight = within(24);
    let refusal = verified(&tight).unwrap_err();
    assert!(
        refusal.message().contains("fails verification"),
        "{refusal}"
    );
    let verification = controller(&tight, policy).verify(&tight, &options).unwrap();
    for (name, duration) in verification.situation.unwrap() {
        assert_eq!(
            duration,
            Time::from(if name.starts_with('a') { 3 } else { 1 })
        );
    }
}

#[test]
fn a_controller_that_the_budget_leaves_unproved_is_called_unverified() {
    let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default()).unwrap();
    let controller = synthesize(&plan, &Options::default()).unwrap().unwrap();
    let options = Options {
        timeout: Some(std::time::Duration::ZERO),
        ..Options::default()
    };
    let reason = why_unverified(&plan, &controller, &options, &options.budget()).unwrap();
    assert!(reason.unwrap().contains("time limit"));
}

#[test]
fn a_win_whose_table_resists_proof_is_still_certified() {
    let text = "horizon = 20 plan { timelines {
        a { token 1 { v [0,infty] [0,4] } token 2 uncontrollable { v [0,9] [5,6] }
            token 3 uncontrollable { v [0,infty] [0,2] } }
        b { token 1 { v [0,infty] [0,5] } }
      } relations { e 1 end_before_end [6,9] a 3  e 1 end_before_end [4,8] b 1 } }
      observation { timelines { e { token 1 { v [0,1] [0,1] } } } }";
    let plan = Plan::parse("test", text, &ReadOptions::default()).unwrap();
    let options = Options {
        engine: Engine::Game,
        reaction: Reaction::Instant,
        ..Options::default()
    };
    let certificate = certify(&plan, &options).unwrap();
    assert!(certificate.controllable() && certificate.verify(&plan, &options).unwrap().verified);
}
