//! The answers of the live executive, and the best-effort policy beside a clairvoyant.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use flextga::{
    Action, ExecuteOptions, Executive, Options, Plan, ReadOptions, Report, Status, Time,
};

use crate::measure::{Bench, duration, header, rank, row};

/// An answer's time is its least over this many executions, which all give the same answers.
const REPEATS: usize = 5;
const LATENESS: &str = "0.004";

pub fn run(bench: &Bench) {
    let cases = bench.cases();
    header(&[
        "`execute`",
        "Answers",
        "Median",
        "99%",
        "Worst",
        "Whole command",
        "Target",
    ]);
    if let Some(cases) = &cases {
        real_plans(&cases.join("real"));
    }
    cell(bench);
    if let Some(cases) = &cases {
        best_effort(bench, &cases.join("lost"));
    }
}

/// How the executive and the world behave.
#[derive(Clone, Copy, Default)]
struct Conduct {
    tolerance: Time,
    lateness: Time,
    /// Every so many uncontrollable tokens, one overruns by 1.
    overrun_every: Option<usize>,
}

impl Conduct {
    fn late(tolerance: &str) -> Conduct {
        Conduct {
            tolerance: tolerance.parse().expect("a time"),
            lateness: LATENESS.parse().expect("a time"),
            overrun_every: None,
        }
    }

    fn overrunning(every: usize) -> Conduct {
        Conduct {
            overrun_every: Some(every),
            ..Conduct::default()
        }
    }
}

/// A report, whether it is a deviation, and the seconds until its answer was a line of text.
type Step = (Report, bool, f64);

fn real_plans(folder: &Path) {
    let table = table(&folder.join("expected.tsv"));
    let (mut nominal, mut late, mut deviant) = (Vec::new(), Vec::new(), Vec::new());
    for cells in table.iter().filter(|cells| cells["strict"] == "yes") {
        let mut options = ReadOptions::default();
        options.gaps = cells["flags"] == "--gaps";
        let plan = Plan::read(folder.join(&cells["file"]), &options).expect("a plan");
        nominal.extend(execute(&plan, Conduct::default(), REPEATS));
        late.extend(execute(&plan, Conduct::late("0.01"), REPEATS));
        let overruns = execute(&plan, Conduct::overrunning(2), REPEATS);
        deviant.extend(overruns.into_iter().filter(|it| it.1));
    }
    summarise("Real plans, no deviation", &nominal, "-", "50 µs");
    summarise("The same, late, tolerance 0.01", &late, "-", "50 µs");
    summarise("The same, after an overrun", &deviant, "-", "10 ms");
}

fn cell(bench: &Bench) {
    let path = bench.family("cell 2000");
    let plan = Plan::read(&path, &ReadOptions::default()).expect("a plan");
    for tolerance in ["0.01", "0"] {
        let steps = execute(&plan, Conduct::late(tolerance), 1);
        let whole = whole_command(bench, &["execute", &path, "--tolerance", tolerance], &steps);
        let name = format!("10,000 tokens, late, tolerance {tolerance}");
        summarise(&name, &steps, &whole, "10 s, 300 MB");
    }
    let mut steps = execute(&plan, Conduct::overrunning(200), 1);
    steps.retain(|step| step.1);
    summarise("10,000 tokens, after an overrun", &steps, "-", "1 s");
    let scratch = bench.time(&["check", &path, "--json"]);
    println!(
        "\nLate commands are {LATENESS} late. Baseline: `check` decides the 10,000 tokens afresh in {scratch}."
    );
}

fn whole_command(bench: &Bench, args: &[&str], steps: &[Step]) -> String {
    let reports = bench.file("reports.jsonl");
    let lines: String = steps.iter().map(|step| step.0.to_string() + "\n").collect();
    std::fs::write(&reports, lines).expect("a file");
    let run = bench.once_reading(File::open(reports).expect("the reports").into(), args);
    assert_eq!(run.exit, 0, "{args:?}");
    run.to_string()
}

fn execute(plan: &Plan, conduct: Conduct, repeats: usize) -> Vec<Step> {
    let mut steps = execute_once(plan, conduct);
    for _ in 1..repeats {
        for (step, again) in steps.iter_mut().zip(execute_once(plan, conduct)) {
            step.2 = step.2.min(again.2);
        }
    }
    steps
}

/// Each uncontrollable token ends at a random whole time that its duration and window allow.
fn execute_once(plan: &Plan, conduct: Conduct) -> Vec<Step> {
    let mut settings = ExecuteOptions::default();
    settings.tolerance = Some(conduct.tolerance);
    let mut executive = Executive::new(plan, &Options::default(), &settings).expect("it starts");
    let (mut after, mut ended) = (HashMap::new(), Vec::new());
    for timeline in &plan.flexible().expect("timelines").timelines {
        let mut before = format!("{} begins", timeline.name);
        ended.push(before.clone());
        for token in &timeline.tokens {
            let name = format!("{}.{}", timeline.name, token.id);
            let before = std::mem::replace(&mut before, name.clone());
            after.insert(before, (name, token, timeline.external));
        }
    }
    let (mut random, mut started) = (fastrand::Rng::with_seed(1), 0);
    let (mut coming, mut steps, mut now) = (BTreeSet::new(), Vec::new(), Time::ZERO);
    let mut answer = executive.answer();
    assert_eq!(answer.status, Status::Safe);
    loop {
        let next = ended.iter().filter_map(|name| after.get(name));
        for (name, token, is_external) in next.filter(|it| it.1.uncontrollable) {
            let mut first = now + token.duration.min;
            let mut last = token.duration.max.map_or(first, |max| now + max);
            if *is_external {
                first = first.max(token.end.min);
                last = token.end.max.map_or(last, |max| max.min(last)).max(first);
            }
            started += 1;
            let overruns = conduct.overrun_every.is_some_and(|it| started % it == 0);
            let extra = Time::from(random.i32(0..=(last - first).to_f64() as i32));
            let end = if overruns {
                last + 1.into()
            } else {
                first + extra
            };
            coming.insert((end, name.clone(), overruns));
        }
        let mut deviates = false;
        match answer.action {
            Action::Done { .. } => return steps,
            Action::End { at, tokens, .. }
                if coming
                    .first()
                    .is_none_or(|it| at + conduct.lateness <= it.0) =>
            {
                (now, ended) = (now.max(at + conduct.lateness), tokens);
            }
            _ => {
                let (end, name, overruns) = coming.pop_first().expect("something is under way");
                (now, ended, deviates) = (end, vec![name], overruns);
            }
        }
        let report = Report::new(now, &Vec::from_iter(ended.iter().map(String::as_str)));
        let line = report.to_string();
        let began = Instant::now();
        answer = executive.hear(line.as_bytes()).expect("a sound report");
        black_box(answer.to_string());
        steps.push((report, deviates, began.elapsed().as_secs_f64()));
    }
}

fn summarise(name: &str, steps: &[Step], whole: &str, target: &str) {
    let seconds = Vec::from_iter(steps.iter().map(|step| step.2));
    let [median, most, worst] = [50, 99, 100].map(|percent| match rank(&seconds, percent) {
        seconds if seconds < 1e-3 => format!("{:.0} µs", seconds * 1e6),
        seconds => duration(seconds),
    });
    row(&[&name, &steps.len(), &median, &most, &worst, &whole, &target]);
}

/// The rates are over every row, and the times over every tenth.
fn best_effort(bench: &Bench, folder: &Path) {
    header(&[
        "`simulate --best-effort`",
        "Inputs",
        "Runs each",
        "Mean success",
        "Mean ceiling",
        "Published",
        "1,000 runs, median",
        "Slowest",
    ]);
    for (name, file, runs) in [
        ("Lost plans", "plans.tsv", "200"),
        ("Lost networks", "networks.tsv", "1000"),
    ] {
        let rows = table(&folder.join(file));
        let (mut rates, mut timed) = (Vec::new(), Vec::new());
        for (at, cells) in rows.iter().enumerate() {
            let path = folder.join(&cells["file"]).display().to_string();
            let mut args = vec!["simulate", "--best-effort", "--json", &path];
            let flags = cells
                .get("flags")
                .map_or("--reaction instant", String::as_str);
            args.extend(flags.split(' ').filter(|&flag| flag != "-"));
            let run = bench.once(&[&args[..], &["--runs", runs]].concat());
            let found = run.json().remove(0);
            rates.push(["success", "ceiling"].map(|key| found[key].as_f64().expect("a share")));
            if runs == "1000" {
                timed.push(run);
            } else if at % 10 == 5 {
                timed.push(bench.once(&args));
            }
        }
        let mean = |sum: f64| format!("{:.3}", sum / rows.len() as f64);
        let [success, ceiling] = [0, 1].map(|at| mean(rates.iter().map(|it| it[at]).sum()));
        let published = rows
            .iter()
            .map(|it| it.get("published")?.parse::<f64>().ok());
        let published = published.sum::<Option<f64>>().map_or("-".to_owned(), mean);
        timed.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        let (median, slowest) = (&timed[timed.len() / 2], &timed[timed.len() - 1]);
        row(&[
            &name,
            &rows.len(),
            &runs,
            &success,
            &ceiling,
            &published,
            median,
            slowest,
        ]);
    }
    println!(
        "\nBaselines: a clairvoyant's ceiling in the same worlds, and the rates that Akmal et al. (ICAPS 2019) published."
    );
}

/// Each row of a table, by its columns' names.
fn table(path: &Path) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(path).expect("the table");
    let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let columns = lines.next().expect("a heading");
    lines
        .map(|cells| columns.clone().zip(cells).collect())
        .collect()
}
