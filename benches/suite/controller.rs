//! The time of one decision through the library, beside the cost of replaying the history for it.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use flextga::{Controller, Decision, Time};

use crate::measure::{Bench, header, rank, row};

/// A decision's time is its median over this many executions.
const REPEATS: usize = 7;
const ENGINES: [&str; 2] = ["auto", "game"];

pub fn run(bench: &Bench) {
    if let Some(cases) = bench.cases() {
        real_plans(bench, &cases.join("real"));
    }
    long_histories(bench);
}

fn real_plans(bench: &Bench, folder: &Path) {
    let table = std::fs::read_to_string(folder.join("expected.tsv")).expect("the table");
    let rows: Vec<Vec<&str>> = table
        .lines()
        .map(|line| line.split('\t').collect())
        .collect();
    let strict = rows[0]
        .iter()
        .position(|&name| name == "strict")
        .expect("a column");
    header(&[
        "Real plans",
        "Controllers",
        "Decisions",
        "Median",
        "99%",
        "Worst",
        "Worst by replay",
    ]);
    for engine in ENGINES {
        let (mut decisions, mut replays) = (Vec::new(), Vec::new());
        for cells in rows.iter().filter(|cells| cells[strict] == "yes") {
            let plan = folder.join(cells[0]).display().to_string();
            let flags = cells[1].split(' ').filter(|&flag| flag != "-");
            let timing = time(
                bench,
                &Vec::from_iter([plan.as_str()].into_iter().chain(flags)),
                engine,
            );
            decisions.extend(timing.decisions);
            replays.push(timing.replay);
        }
        let [median, most, worst] = [50, 99, 100].map(|percent| percentile(&decisions, percent));
        let replay = percentile(&replays, 100);
        row(&[
            &engine,
            &replays.len(),
            &decisions.len(),
            &median,
            &most,
            &worst,
            &replay,
        ]);
    }
}

fn long_histories(bench: &Bench) {
    header(&[
        "Orbits",
        "Engine",
        "Decisions",
        "Median, first tenth",
        "Median, last tenth",
        "Worst",
        "Last by replay",
    ]);
    for orbits in ["2000"] {
        let plan = bench.file("orbits.plan");
        bench.once(&["generate", "orbits", orbits, "-o", &plan]);
        for engine in ENGINES {
            let Timing { decisions, replay } = time(bench, &[&plan], engine);
            let (count, tenth) = (decisions.len(), decisions.len() / 10);
            let [first, last] =
                [&decisions[..tenth], &decisions[count - tenth..]].map(|part| percentile(part, 50));
            let (worst, replay) = (percentile(&decisions, 100), percentile(&[replay], 100));
            row(&[&orbits, &engine, &count, &first, &last, &worst, &replay]);
        }
    }
}

/// In seconds.
struct Timing {
    /// For each report, the time to check it and to decide.
    decisions: Vec<f64>,
    /// The last decision, made by starting afresh and reporting everything.
    replay: f64,
}

/// Executes the controller of a plan in one world with fractional times.
fn time(bench: &Bench, plan: &[&str], engine: &str) -> Timing {
    let saved = bench.file("controller.json");
    let made = bench.once(&[&["synthesize", "--engine", engine, "-o", &saved], plan].concat());
    assert_eq!(made.exit, 0, "{plan:?}");
    let simulate = [
        "simulate",
        "--json",
        "--runs",
        "1",
        "--pace",
        "fractional",
        "--controller",
        &saved,
    ];
    let simulated = bench.once(&[&simulate, plan].concat()).json().remove(0);
    let mut reports: BTreeMap<Time, Vec<&str>> = BTreeMap::new();
    for (token, end) in simulated["schedule"].as_object().expect("a schedule") {
        let end = end.to_string().parse().expect("a time");
        reports.entry(end).or_default().push(token);
    }
    let controller = Controller::read(&saved).expect("a controller");
    let mut samples = vec![Vec::new(); reports.len()];
    let mut replays = Vec::new();
    for _ in 0..REPEATS {
        let mut execution = controller.start();
        for ((&time, ended), samples) in reports.iter().zip(&mut samples) {
            let began = Instant::now();
            let decision = black_box(execution.report(time, ended));
            samples.push(began.elapsed().as_secs_f64());
            decision.expect("the world keeps its assumptions");
        }
        let began = Instant::now();
        let mut execution = controller.start();
        let last = reports
            .iter()
            .fold(None, |_, (&time, ended)| execution.report(time, ended).ok());
        replays.push(began.elapsed().as_secs_f64());
        assert_eq!(last, Some(Decision::Done));
    }
    Timing {
        decisions: samples.iter().map(|samples| rank(samples, 50)).collect(),
        replay: rank(&replays, 50),
    }
}

fn percentile(seconds: &[f64], percent: usize) -> String {
    format!("{:.1} µs", rank(seconds, percent) * 1e6)
}
