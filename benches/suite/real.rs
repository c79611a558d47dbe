//! The game engine, beside the same game without reductions and beside plan2tiga's models.

use std::path::Path;

use crate::measure::{Bench, Run, duration, header, row};
use crate::plot::{self, Panel, Series};

const LIMITS: [&str; 4] = ["--timeout", "10", "--memory", "2000"];

pub fn run(bench: &Bench) {
    let panels = [
        family(
            bench,
            "orbits",
            "orbits (five tokens each)",
            &[20, 200, 2_000, 20_000],
        ),
        family(bench, "parallel", "parallel tasks", &[4, 6, 8, 10, 12, 14]),
    ];
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cost.svg");
    std::fs::write(&path, plot::svg(&panels)).expect("the plot is written");
    println!("\nPlot: {}", path.display());
    if let Some(cases) = bench.cases() {
        real_plans(bench, &cases.join("real"));
        earlier_translator(bench, &cases.join("tiga/plan2tiga-models"));
    }
}

fn check(plan: &str, flags: &[&str]) -> Vec<String> {
    [&["check", plan, "--engine", "game"], flags, &LIMITS]
        .concat()
        .into_iter()
        .map(String::from)
        .collect()
}

fn words(args: &[String]) -> Vec<&str> {
    args.iter().map(String::as_str).collect()
}

/// The clocks and the discrete states of the model that `translate` writes.
fn size(bench: &Bench, plan: &str, flags: &[&str]) -> (String, String) {
    let model = bench.file("model.xml");
    let written = bench.once(&[&["translate", plan, "-o", &model, "--json"], flags].concat());
    let solved = bench.once(&[&["solve", &model, "--json"][..], &LIMITS].concat());
    (written.json()[0]["clocks"].to_string(), states(&solved))
}

fn states(solved: &Run) -> String {
    let counts: Option<Vec<u64>> = solved
        .json()
        .iter()
        .map(|answer| answer["states"].as_u64())
        .collect();
    counts
        .and_then(|counts| counts.into_iter().max())
        .map_or("-".to_owned(), |count| count.to_string())
}

fn synthesize(bench: &Bench, plan: &str, flags: &[&str]) -> (Run, u64) {
    let controller = bench.file("controller.json");
    let _ = std::fs::remove_file(&controller);
    let run = bench.once(
        &[
            &["synthesize", plan, "--engine", "game", "-o", &controller],
            flags,
            &LIMITS,
        ]
        .concat(),
    );
    (
        run,
        std::fs::metadata(controller).map_or(0, |file| file.len().div_ceil(1000)),
    )
}

fn family(bench: &Bench, name: &str, axis: &'static str, sizes: &[u32]) -> Panel {
    header(&[
        axis,
        "Verdict",
        "`check`",
        "Clocks",
        "States",
        "`synthesize`",
        "Controller",
        "`check --no-reductions`",
        "Its clocks",
    ]);
    let mut series = ["won", "lost", "won, no reductions"].map(Series::new);
    for &count in sizes {
        for (exit, verdict, flag) in [(0, "won", None), (1, "lost", Some("--lost"))] {
            let (plan, count_text) = (bench.file("family.plan"), count.to_string());
            bench.once(
                &[
                    &["generate", name, &count_text, "-o", &plan],
                    flag.as_slice(),
                ]
                .concat(),
            );
            let reduced = bench.time(&words(&check(&plan, &[])));
            let plain = bench.time(&words(&check(&plan, &["--no-reductions"])));
            assert!(
                [&reduced, &plain]
                    .iter()
                    .all(|run| run.exit == exit || run.undecided()),
                "{name} {count} is {verdict}"
            );
            let (clocks, states) = size(bench, &plan, &[]);
            let unreduced = bench.once(
                &[
                    &[
                        "translate",
                        &plan,
                        "-o",
                        &bench.file("model.xml"),
                        "--json",
                        "--no-reductions",
                    ][..],
                    &LIMITS,
                ]
                .concat(),
            );
            let plain_clocks = unreduced
                .json()
                .first()
                .map_or("-".to_owned(), |summary| summary["clocks"].to_string());
            let (built, kilobytes) = match exit {
                0 => Some(synthesize(bench, &plan, &[])),
                _ => None,
            }
            .map_or(("-".to_owned(), "-".to_owned()), |(run, kilobytes)| {
                (run.to_string(), format!("{kilobytes} kB"))
            });
            row(&[
                &count,
                &verdict,
                &reduced,
                &clocks,
                &states,
                &built,
                &kilobytes,
                &plain,
                &plain_clocks,
            ]);
            series[exit as usize].add(count, &reduced);
            if exit == 0 {
                series[2].add(count, &plain);
            }
        }
    }
    Panel { axis, series }
}

fn real_plans(bench: &Bench, folder: &Path) {
    let table = std::fs::read_to_string(folder.join("expected.tsv")).expect("the table of answers");
    let (mut reduced, mut plain, mut built, mut sizes) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for cells in table
        .lines()
        .skip(1)
        .map(|line| line.split('\t').collect::<Vec<_>>())
    {
        let plan = folder.join(cells[0]).display().to_string();
        for (reaction, answer) in [("instant", cells[5]), ("strict", cells[6])] {
            let Some(exit) = ["yes", "no"].iter().position(|&word| word == answer) else {
                continue;
            };
            let flags: Vec<&str> = cells[1]
                .split(' ')
                .filter(|&flag| flag != "-")
                .chain(["--reaction", reaction])
                .collect();
            let run = bench.once(&words(&check(&plan, &flags)));
            assert_eq!(run.exit, exit as i32, "{plan} {flags:?}");
            reduced.push(run);
            plain.push(
                bench.once(
                    &[
                        &[
                            "check",
                            &plan,
                            "--engine",
                            "game",
                            "--no-reductions",
                            "--timeout",
                            "1",
                        ],
                        &flags[..],
                    ]
                    .concat(),
                ),
            );
            if exit == 0 {
                let (run, kilobytes) = synthesize(bench, &plan, &flags);
                built.push(run);
                let (clocks, states) = size(bench, &plan, &flags);
                sizes.push([
                    clocks.parse().expect("a count"),
                    states.parse().expect("a count"),
                    kilobytes,
                ]);
            }
        }
    }
    header(&[
        "Real plans, both reactions",
        "Runs",
        "Undecided",
        "Median",
        "Slowest",
        "Most memory",
    ]);
    for (name, mut runs) in [
        ("`check`", reduced),
        ("`synthesize`", built),
        ("`check --no-reductions --timeout 1`", plain),
    ] {
        runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        let memory = runs.iter().map(|run| run.megabytes).fold(0.0, f64::max);
        let undecided = runs.iter().filter(|run| run.undecided()).count();
        let (median, slowest) = (
            duration(runs[runs.len() / 2].seconds),
            duration(runs[runs.len() - 1].seconds),
        );
        row(&[
            &name,
            &runs.len(),
            &undecided,
            &median,
            &slowest,
            &format!("{memory:.0} MB"),
        ]);
    }
    header(&["Controllable real plans", "Median", "Largest"]);
    for (column, name) in ["Clocks", "States", "Controller, kB"].iter().enumerate() {
        sizes.sort_by_key(|size| size[column]);
        row(&[
            name,
            &sizes[sizes.len() / 2][column],
            &sizes[sizes.len() - 1][column],
        ]);
    }
}

fn earlier_translator(bench: &Bench, folder: &Path) {
    header(&[
        "Plan",
        "`solve` on our model",
        "Clocks",
        "States",
        "`solve` on plan2tiga's",
        "Clocks",
        "States",
    ]);
    let files = std::fs::read_dir(folder)
        .expect("the models")
        .map(|entry| entry.expect("a file").path());
    let mut models: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|extension| extension == "xta"))
        .collect();
    models.sort();
    for model in models {
        let (clocks, count) = size(
            bench,
            &model.with_extension("plan").display().to_string(),
            &[],
        );
        let solve = |model: &str| bench.time(&[&["solve", model, "--json"][..], &LIMITS].concat());
        let (ours, theirs) = (
            solve(&bench.file("model.xml")),
            solve(&model.display().to_string()),
        );
        let name = model.file_stem().expect("a name").display();
        row(&[
            &name,
            &ours,
            &clocks,
            &count,
            &theirs,
            &theirs.json()[0]["clocks"],
            &states(&theirs),
        ]);
    }
}
