//! Stretching a plan changes no verdict, so small random plans are the oracle for the same plans
//! with numbers at the limits. Checking, synthesis, simulation and the C must all agree there.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Write;

use flextga::{
    CodegenOptions, Controller, Decision, Engine, ErrorKind, Interval, Options, Plan, PlanBuilder,
    Property, Reaction, ReadOptions, RelationKind, SimulateOptions, Time, Token, check, simulate,
    synthesize,
};
use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::executive::cc;
use crate::support::expect_exit;

/// In 10^-20, the smallest time.
const ONE: i128 = 10_i128.pow(20);

#[derive(Clone, Copy, Debug)]
struct Scale {
    /// What a unit of the small plan lasts.
    unit: i128,
    /// How much later everything happens.
    offset: i128,
    /// One harmless bound, so that no common factor brings the numbers back down.
    grain: i128,
}

const fn scale(unit: i128, offset: i128, grain: i128) -> Scale {
    Scale {
        unit,
        offset,
        grain,
    }
}

const SMALL: Scale = scale(ONE, 0, ONE);
const SCALES: [Scale; 11] = [
    scale(ONE, ((1 << 27) - 40) * ONE, ONE),
    scale((1 << 21) * ONE, 0, ONE),
    scale(25_000_000_000 * ONE, 0, 25_000_000_000 * ONE),
    scale(ONE, ((1 << 31) - 4) * ONE, ONE),
    scale((1 << 30) * ONE, 0, ONE),
    scale(ONE, 999_999_999_960 * ONE, ONE),
    scale(25_000_000_000 * ONE, 0, ONE),
    scale(25_000_000_000 * ONE, 0, ONE / 1_000_000),
    scale(25_000_000_000 * ONE, 0, 1),
    scale(ONE, 0, ONE / 100_000_000_000_000_000),
    scale(1, 0, 1),
];

fn time(atoms: i128) -> Time {
    format!("{atoms}e-20").parse().unwrap()
}

fn atoms(time: &str) -> i128 {
    let (whole, fraction) = time.split_once('.').unwrap_or((time, ""));
    format!("{whole}{fraction:0<20}").parse().unwrap()
}

/// How far bounds reach below and above the hidden schedule.
type Slack = (i128, i128);

/// A length in the hidden schedule, whether it is the world's, and the slack of its duration and end.
type Step = (i128, bool, Slack, Slack);

/// The first timeline is external. Each relation joins the ends of two tokens.
#[derive(Clone, Debug)]
struct Sketch {
    timelines: Vec<Vec<Step>>,
    relations: Vec<(prop::sample::Index, prop::sample::Index, Slack)>,
}

fn sketches() -> impl Strategy<Value = Sketch> {
    let slack = |most: i128| (0..=most, 0..=most);
    let step = (0..4_i128, prop::bool::weighted(0.3), slack(2), slack(2));
    let relations = vec(
        (
            any::<prop::sample::Index>(),
            any::<prop::sample::Index>(),
            slack(5),
        ),
        1..4,
    );
    (vec(vec(step, 1..3), 2..4), relations).prop_map(|(timelines, relations)| Sketch {
        timelines,
        relations,
    })
}

impl Sketch {
    /// The plan, and the durations of its uncontrollable tokens in the hidden schedule.
    fn at(&self, scale: Scale) -> (Plan, Vec<(String, Time)>) {
        let around = |value: i128, (below, above): Slack, offset: i128| {
            let stretched = |units: i128| time(units * scale.unit + offset);
            Interval::new(stretched((value - below).max(0)), stretched(value + above))
        };
        let mut builder = PlanBuilder::new("scaled", 0);
        let (mut ends, mut situation) = (Vec::new(), Vec::new());
        for (index, steps) in self.timelines.iter().enumerate() {
            let (name, external, mut end) = (format!("t{index}"), index == 0, 0);
            let timeline = match external {
                true => builder.external_timeline(&name).unwrap(),
                false => builder.timeline(&name).unwrap(),
            };
            for (id, &(length, is_the_worlds, duration, window)) in steps.iter().enumerate() {
                end += length;
                let offset = if id == 0 { scale.offset } else { 0 };
                let window = if external {
                    window
                } else {
                    (end, 4 + 9 * window.1)
                };
                let mut token = Token::new(id.to_string(), "v")
                    .lasting(around(length, duration, offset))
                    .ending_in(around(end, window, scale.offset));
                token.uncontrollable = is_the_worlds || external;
                let lasts = (format!("{name}.{id}"), time(length * scale.unit + offset));
                situation.extend(token.uncontrollable.then_some(lasts));
                ends.push((end, builder.token(timeline, token).unwrap()));
            }
        }
        for (one, other, slack) in &self.relations {
            let (one, other) = (*one.get(&ends), *other.get(&ends));
            let (first, second) = (one.min(other), one.max(other));
            let bounds = [around(second.0 - first.0, *slack, 0)];
            builder
                .require(first.1, RelationKind::EndBeforeEnd, &bounds, second.1)
                .unwrap();
        }
        let fine = builder.timeline("fine").unwrap();
        let grain = Token::new("0", "v").lasting(Time::ZERO..=time(scale.grain));
        let grain = builder.token(fine, grain).unwrap();
        builder
            .require(
                grain,
                RelationKind::EndBeforeEnd,
                &[],
                ends[ends.len() - 1].1,
            )
            .unwrap();
        (builder.build(&ReadOptions::default()).unwrap(), situation)
    }
}

fn options(engine: Engine, reaction: Reaction) -> Options {
    let mut options = Options::default();
    (options.engine, options.reaction) = (engine, reaction);
    options
}

/// An engine may say that the numbers are beyond it. It may not be wrong, nor call the plan bad.
fn decided<T>(result: flextga::Result<T>) -> Option<T> {
    let is_beyond =
        |error: &flextga::Error| assert_eq!(error.kind(), ErrorKind::Undecided, "{error}");
    result.inspect_err(is_beyond).ok()
}

/// The controller as it comes back from its file.
fn saved(plan: &Plan, options: &Options) -> Option<Option<Controller>> {
    let reopen = |it: Controller| Controller::parse("saved", &it.to_json().unwrap()).unwrap();
    Some(decided(synthesize(plan, options))?.map(reopen))
}

fn count(counter: &Cell<usize>) {
    counter.set(counter.get() + 1);
}

#[test]
fn verdicts_and_controllers_hold_at_every_scale() {
    let counts = [Cell::new(0), Cell::new(0), Cell::new(0)];
    let [won, lost, by_game] = &counts;
    let reactions = prop::sample::select(&[Reaction::Strict, Reaction::Instant][..]);
    let cases = (sketches(), prop::sample::select(&SCALES[..]), reactions);
    let outcome = TestRunner::new(seeded(90)).run(&cases, |(sketch, scale, reaction)| {
        let holds = |plan: &Plan, engine| {
            let verdict = check(plan, Property::Dynamic, &options(engine, reaction));
            decided(verdict).map(|it| it.holds())
        };
        let expected = holds(&sketch.at(SMALL).0, Engine::Game).unwrap();
        let plan = sketch.at(scale).0;
        for engine in [Engine::Auto, Engine::Game] {
            let options = options(engine, reaction);
            let (verdict, controller) = (holds(&plan, engine), saved(&plan, &options));
            prop_assert!(verdict.is_none_or(|it| it == expected), "{}", engine);
            let Some(controller) = controller else {
                prop_assert!(engine == Engine::Game || verdict.is_none());
                continue;
            };
            prop_assert_eq!(controller.is_some(), expected, "{}", engine);
            count(if engine == Engine::Game {
                by_game
            } else if expected {
                won
            } else {
                lost
            });
            if let Some(controller) = controller {
                let mut settings = SimulateOptions::default();
                settings.runs = 20;
                let simulation = simulate(&plan, &controller, &settings, &options).unwrap();
                prop_assert_eq!(
                    simulation.violations,
                    0,
                    "{}: {:?}",
                    engine,
                    simulation.failure
                );
            }
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(counts.iter().all(|it| it.get() >= 15), "{counts:?}");
}

/// Reports a schedule to the library and to the compiled C, and gives the answers of each.
fn answers(
    plan: &Plan,
    controller: &Controller,
    c: &str,
    schedule: &[(String, Time)],
) -> [String; 2] {
    let tick = c.split_once("one tick is ").unwrap().1;
    let tick = tick
        .split(|c: char| !c.is_ascii_digit() && c != '.')
        .next()
        .unwrap();
    let ticks = |time: Time| atoms(&time.to_string()) / atoms(tick.trim_end_matches('.'));
    let number =
        |name: &&str| format!(" {}", plan.nodes().position(|it| it.name == *name).unwrap());
    let line = |decision| match decision {
        Decision::End { at, tokens } => {
            format!(
                "End {}{}\n",
                ticks(at),
                String::from_iter(tokens.iter().map(number))
            )
        }
        Decision::Wait => "Wait\n".to_owned(),
        Decision::Done => "Done\n".to_owned(),
    };
    let mut reports: BTreeMap<Time, Vec<&str>> = BTreeMap::new();
    for (name, end) in schedule {
        reports.entry(*end).or_default().push(name);
    }
    let mut execution = controller.start();
    let (mut script, mut library) = ("start\n".to_owned(), line(execution.decision().unwrap()));
    for (&time, ended) in &reports {
        let numbers = String::from_iter(ended.iter().map(number));
        writeln!(script, "report {} {}{numbers}", ticks(time), ended.len()).unwrap();
        library += &line(execution.report(time, ended).unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let (source, program) = (
        folder.path().join("controller.c"),
        folder.path().join("driver"),
    );
    std::fs::write(&source, c).unwrap();
    let mut cc = cc();
    cc.args(["-ftrapv", "tests/data/controller-driver.c", "-I"])
        .arg(folder.path());
    expect_exit(cc.arg("-o").args([&program, &source]), 0);
    let printed = expect_exit(assert_cmd::Command::new(program).write_stdin(script), 0).0;
    [library, printed.split_once('\n').unwrap().1.to_owned()]
}

#[test]
fn the_c_decides_as_the_library_does_or_is_refused() {
    let compiled = Cell::new(0);
    let engines = prop::sample::select(&[Engine::Auto, Engine::Game][..]);
    let cases = (sketches(), prop::sample::select(&SCALES[..]), engines);
    let outcome = TestRunner::new(seeded(24)).run(&cases, |(sketch, scale, engine)| {
        let ((plan, situation), options) = (sketch.at(scale), options(engine, Reaction::Strict));
        let Some(controller) = saved(&plan, &options).flatten() else {
            return Ok(());
        };
        let c = match controller.to_c(&CodegenOptions::default()) {
            Ok(c) => c,
            Err(error) => {
                prop_assert!(error.message().contains("64-bit"), "{}", error);
                prop_assert!(
                    (40 * scale.unit + scale.offset).max(ONE) / scale.grain > 1 << 55,
                    "{}",
                    error
                );
                return Ok(());
            }
        };
        let mut settings = SimulateOptions::default();
        settings.situation = Some(situation);
        let simulation = simulate(&plan, &controller, &settings, &options).unwrap();
        let [library, c] = answers(&plan, &controller, &c, &simulation.schedule.unwrap());
        prop_assert!(library.ends_with("Done\n"));
        prop_assert_eq!(library, c);
        count(&compiled);
        Ok(())
    });
    outcome.unwrap();
    assert!(compiled.get() >= 6, "{compiled:?}");
}
