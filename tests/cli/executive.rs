//! An executive and a world for tests. They share no code with the simulator.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use fastrand::Rng;
use flextga::{Controller, Decision, Execution, Fault, Time};
use serde_json::{Value, json};

/// Times here are whole thousandths.
const UNIT: i64 = 1000;
const FAR: i64 = i64::MAX / 4;

fn ticks(number: &Value) -> Option<i64> {
    number
        .as_f64()
        .map(|units| (units * UNIT as f64).round() as i64)
}

fn time(ticks: i64) -> Time {
    format!("{ticks}e-3").parse().unwrap()
}

struct Bound {
    from: usize,
    to: usize,
    min: i64,
    max: i64,
}

#[derive(Clone, Debug)]
pub struct Report {
    time: i64,
    ended: Vec<usize>,
}

enum Answer {
    End(i64, Vec<usize>),
    Wait,
    Done,
}

/// The tokens and bounds in a controller's file.
pub struct Model {
    names: Vec<String>,
    roles: Vec<String>,
    assumptions: Vec<Bound>,
    requirements: Vec<Bound>,
    is_instant: bool,
    /// For the comparison with the C, in thousandths.
    pub tolerance: Option<i64>,
}

impl Model {
    pub fn read(controller: &Path) -> Model {
        let file: Value = serde_json::from_slice(&std::fs::read(controller).unwrap()).unwrap();
        let items = |key: &str| file[key].as_array().unwrap().iter();
        let texts = |key: &str| {
            items("events")
                .map(|it| it[key].as_str().unwrap().to_owned())
                .collect()
        };
        let bound = |it: &Value| Bound {
            from: it["from"].as_u64().unwrap() as usize,
            to: it["to"].as_u64().unwrap() as usize,
            min: ticks(&it["min"]).unwrap_or(-FAR),
            max: ticks(&it["max"]).unwrap_or(FAR),
        };
        Model {
            names: texts("name"),
            roles: texts("role"),
            assumptions: items("assumptions").map(bound).collect(),
            requirements: items("requirements").map(bound).collect(),
            is_instant: file["reaction"] == "instant",
            tolerance: None,
        }
    }

    fn links(&self) -> impl Iterator<Item = &Bound> {
        self.assumptions
            .iter()
            .filter(|it| self.roles[it.to] == "uncontrollable")
    }

    /// Times for the external events: fixes one at a time, within all-pairs shortest paths.
    fn observation(&self, pick: &mut impl FnMut(i64, i64) -> i64) -> Vec<(i64, usize)> {
        let count = self.names.len();
        let nodes: Vec<usize> = (0..count)
            .filter(|&it| it == 0 || self.roles[it] == "external")
            .collect();
        let mut most = vec![vec![FAR; count]; count];
        for it in &self.assumptions {
            most[it.from][it.to] = most[it.from][it.to].min(it.max);
            most[it.to][it.from] = most[it.to][it.from].min(-it.min);
        }
        for &via in &nodes {
            for (&from, &to) in nodes
                .iter()
                .flat_map(|from| nodes.iter().map(move |to| (from, to)))
            {
                most[from][to] = most[from][to].min(most[from][via] + most[via][to]);
            }
        }
        let mut fixed = vec![(0, 0)];
        for &event in &nodes[1..] {
            let least = fixed
                .iter()
                .map(|&(time, other)| time - most[event][other])
                .max();
            let latest = fixed
                .iter()
                .map(|&(time, other)| time + most[other][event])
                .min();
            fixed.push((pick(least.unwrap(), latest.unwrap()), event));
        }
        fixed.split_off(1)
    }

    /// Plays world number `seed` against `ask`, which answers first without a report and then to
    /// each. World 0 is the fastest and 1 the slowest. Checks the protocol and every bound.
    fn play(&self, seed: u64, mut ask: impl FnMut(Option<&Report>) -> Answer) -> Vec<Report> {
        let (mut random, mut habits) = (Rng::with_seed(seed), Rng::with_seed(!seed));
        let mut pick = |least: i64, most: i64| {
            let most = if most > FAR / 2 {
                least + 5000 * UNIT
            } else {
                most
            };
            let choices = [least, most, least + 1, most - 1, random.i64(least..=most)];
            let choice = match (seed, seed % 3) {
                (0 | 1, _) => choices[seed as usize],
                (_, 2) => choices[random.usize(..2)],
                (_, 0) => choices[random.usize(..5)],
                _ => choices[4] / UNIT * UNIT,
            };
            choice.clamp(least, most)
        };
        let mut coming = self.observation(&mut pick);
        let mut times = vec![None; self.names.len()];
        let mut happen = |event: usize, now: i64, coming: &mut Vec<(i64, usize)>| {
            assert_eq!(
                times[event].replace(now),
                None,
                "{} ends twice",
                self.names[event]
            );
            let started = self.links().filter(|link| link.from == event);
            coming.extend(started.map(|link| (now + pick(link.min, link.max), link.to)));
        };
        happen(0, 0, &mut coming);
        let mut reports: Vec<Report> = Vec::new();
        let mut answer = ask(None);
        while !matches!(answer, Answer::Done) {
            let observed = coming.iter().map(|&(time, _)| time).min().unwrap_or(FAR);
            let acts_on_a_tie = !self.is_instant || habits.bool();
            if let (Answer::End(at, _), Some(last)) = (&answer, reports.last()) {
                assert!(*at > last.time || (self.is_instant && *at == last.time));
            }
            let (now, mut ended) = match answer {
                Answer::End(at, events) if at < observed || (at == observed && acts_on_a_tie) => {
                    (at, events)
                }
                _ => (observed, Vec::new()),
            };
            assert!(now < FAR, "the controller waits for nothing");
            for &event in &ended {
                assert_eq!(self.roles[event], "controllable");
                happen(event, now, &mut coming);
            }
            let commands = ended.len();
            while let Some(due) = coming.iter().position(|&(time, _)| time == now) {
                ended.push(coming.swap_remove(due).1);
                happen(ended[ended.len() - 1], now, &mut coming);
            }
            habits.shuffle(&mut ended[commands..]);
            let split = if habits.bool() {
                ended.len()
            } else {
                habits.usize(commands.max(1)..=ended.len())
            };
            let rest = ended.split_off(split);
            let lines = [ended]
                .into_iter()
                .chain(rest.into_iter().map(|event| vec![event]));
            answer = Answer::Wait;
            for ended in lines {
                reports.push(Report { time: now, ended });
                answer = ask(reports.last());
            }
        }
        for it in self.assumptions.iter().chain(&self.requirements) {
            let gap = times[it.to].unwrap() - times[it.from].unwrap();
            assert!(
                (it.min..=it.max).contains(&gap),
                "{} in {reports:?}",
                self.names[it.to]
            );
        }
        reports
    }

    fn event(&self, name: &str) -> usize {
        self.names.iter().position(|it| it == name).unwrap()
    }

    fn ended(&self, report: &Report) -> Vec<&str> {
        let name = |&event: &usize| self.names.get(event).map_or("", String::as_str);
        report.ended.iter().map(name).collect()
    }

    /// Plays one world against `flextga run`, and gives its last line.
    pub fn execute(&self, controller: &Path, seed: u64) -> String {
        let mut run = Command::new(env!("CARGO_BIN_EXE_flextga"));
        run.arg("run")
            .arg(controller)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut run = run.spawn().unwrap();
        let mut input = run.stdin.take().unwrap();
        let mut output = BufReader::new(run.stdout.take().unwrap()).lines();
        let mut last = String::new();
        let reports = self.play(seed, |report| {
            if let Some(report) = report {
                let line = json!({"time": time(report.time), "ended": self.ended(report)});
                input.write_all(format!("{line}\n").as_bytes()).unwrap();
            }
            last = output.next().unwrap().unwrap();
            let answer: Value = serde_json::from_str(&last).unwrap();
            match (ticks(&answer["at"]), answer["end"].as_array()) {
                (Some(at), Some(names)) => Answer::End(
                    at,
                    names
                        .iter()
                        .map(|it| self.event(it.as_str().unwrap()))
                        .collect(),
                ),
                _ if answer["wait"] == true => Answer::Wait,
                _ if answer["done"] == true => Answer::Done,
                _ => panic!("{last} after {report:?} in world {seed}"),
            }
        });
        assert!(run.wait().unwrap().success());
        let done: Value = serde_json::from_str(&last).unwrap();
        assert_eq!(
            done["schedule"].as_object().unwrap().len() + 1,
            self.names.len()
        );
        for report in &reports {
            for name in self.ended(report) {
                assert_eq!(ticks(&done["schedule"][name]), Some(report.time));
            }
        }
        last
    }

    fn tell<'a>(
        &self,
        execution: &mut Execution<'a>,
        report: Option<&Report>,
    ) -> Result<Decision<'a>, Fault> {
        match report {
            Some(report) => execution.report(time(report.time), &self.ended(report)),
            None => execution.decision(),
        }
    }

    fn answer(&self, decision: Decision) -> Answer {
        match decision {
            Decision::End { at, tokens } => Answer::End(
                ticks(&json!(at)).unwrap(),
                tokens.iter().map(|it| self.event(it)).collect(),
            ),
            Decision::Wait => Answer::Wait,
            Decision::Done => Answer::Done,
        }
    }

    /// The reports of a run through the library; every other one is then spoilt in one place.
    fn trace(&self, controller: &Controller, seed: u64) -> Vec<Report> {
        let mut execution = controller.start();
        let mut reports = self.play(seed / 2, |report| {
            self.answer(self.tell(&mut execution, report).unwrap())
        });
        let mut random = Rng::with_seed(seed);
        if self.tolerance.is_some() || seed % 8 >= 4 {
            reports = scatter(&reports, self.tolerance.unwrap_or(0), &mut random);
        }
        if seed % 2 == 1 && !reports.is_empty() {
            let at = random.usize(..reports.len());
            let shift = [-3 * UNIT, -UNIT, -1, 0, 1, UNIT, 3 * UNIT][random.usize(..7)];
            let (time, ended) = (reports[at].time + shift, Vec::new());
            match random.u8(..5) {
                0 | 1 => reports[at].time = time,
                2 => reports.insert(at, Report { time, ended }),
                3 => drop(reports[at].ended.pop()),
                _ => reports[at].ended.push(random.usize(1..=self.names.len())),
            }
        }
        reports
    }

    /// Compiles the generated C and requires the library's answers of it, in good runs and spoilt
    /// ones. Gives those answers.
    pub fn compare_with_c(&self, controller: &Path, runs: u64, flags: &[&str]) -> String {
        let library = Controller::read(controller).unwrap();
        let mut script = String::new();
        let mut expected: String = self.names[1..]
            .iter()
            .flat_map(|name| [name, "\t"])
            .collect();
        let numbers =
            |events: &[usize]| events.iter().map(|it| format!(" {it}")).collect::<String>();
        for seed in 0..runs {
            let reports = self.trace(&library, seed);
            let mut execution = match self.tolerance {
                Some(ticks) => library.start_with_tolerance(time(ticks)).unwrap(),
                None => library.start(),
            };
            for report in [None].into_iter().chain(reports.iter().map(Some)) {
                script += &report.map_or("start\n".to_owned(), |it| {
                    format!(
                        "report {} {}{}\n",
                        it.time,
                        it.ended.len(),
                        numbers(&it.ended)
                    )
                });
                expected += &match self.tell(&mut execution, report).map(|it| self.answer(it)) {
                    Ok(Answer::End(at, events)) => format!("\nEnd {at}{}", numbers(&events)),
                    Ok(Answer::Wait) => "\nWait".to_owned(),
                    Ok(Answer::Done) => "\nDone".to_owned(),
                    Err(fault) => format!("\n{:?}", fault.kind()),
                };
            }
        }
        let actual = run_generated(controller, self.tolerance, &script, flags);
        for (line, (actual, expected)) in actual.lines().zip(expected.lines()).enumerate() {
            assert_eq!(actual, expected, "line {line} of\n{script}");
        }
        assert_eq!(actual.lines().count(), expected.lines().count());
        actual
    }
}

/// One token to a report, each up to `jitter` late, and with some neighbours swapped.
fn scatter(reports: &[Report], jitter: i64, random: &mut Rng) -> Vec<Report> {
    let mut single = Vec::new();
    for report in reports {
        for &event in &report.ended {
            let (time, ended) = (report.time + random.i64(0..=jitter), vec![event]);
            single.push(Report { time, ended });
        }
    }
    for at in 1..single.len() {
        if single[at].time - single[at - 1].time <= 3 * jitter && random.bool() {
            single.swap(at - 1, at);
        }
    }
    single
}

/// The C compiler, with every warning an error.
pub fn cc() -> assert_cmd::Command {
    let mut cc = assert_cmd::Command::new("cc");
    cc.args([
        "-std=c99",
        "-pedantic",
        "-Wall",
        "-Wextra",
        "-Wconversion",
        "-Wshadow",
        "-Werror",
    ]);
    cc
}

fn run_generated(
    controller: &Path,
    tolerance: Option<i64>,
    script: &str,
    flags: &[&str],
) -> String {
    use crate::support::{expect_exit, flextga};
    let folder = tempfile::tempdir().unwrap();
    let (source, program) = (
        folder.path().join("controller.c"),
        folder.path().join("driver"),
    );
    let options = ["codegen", "--resolution", "0.001", "-o"];
    let tolerance = tolerance.map(|ticks| format!("--tolerance={}", time(ticks)));
    expect_exit(
        flextga()
            .args(options)
            .arg(&source)
            .arg(controller)
            .args(tolerance),
        0,
    );
    let driver = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/controller-driver.c");
    let mut cc = cc();
    cc.args(flags)
        .arg("-I")
        .arg(folder.path())
        .arg("-o")
        .args([&program, &source, &driver]);
    expect_exit(&mut cc, 0);
    expect_exit(assert_cmd::Command::new(program).write_stdin(script), 0).0
}
