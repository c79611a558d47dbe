//! Plans with many agents, beside the release that `FLEXTGA_BASELINE` names.

use crate::measure::{Bench, Run, duration, header, row};

const SEEDS: usize = 40;
const LIMITS: [&str; 4] = ["--timeout", "20", "--memory", "1000"];

/// The engine, a family's arguments, and the further one that makes it lose.
const FAMILIES: [(&str, &str, &str); 9] = [
    ("auto", "fleet 50 10", "1"),
    ("auto", "fleet 50 100", "1"),
    ("game", "fleet 4 1", "1"),
    ("game", "fleet 6 1", "1"),
    ("game", "fleet 6 10", "1"),
    ("game", "generate parallel 14", "--lost"),
    ("game", "generate parallel 20", "--lost"),
    ("game", "cell 2000", "-50"),
    ("game", "cell 8000", "-50"),
];

pub fn run(bench: &Bench) {
    families(bench);
    missions(bench);
    translations(bench);
}

/// The time of the earlier release, which must succeed too or be undecided.
fn baseline(bench: &Bench, args: &[&str]) -> String {
    let Some(run) = bench.baseline(&[args, &LIMITS].concat()) else {
        return "-".to_owned();
    };
    assert!(run.exit == 0 || run.undecided(), "{args:?}");
    match run.undecided() {
        true => "undecided".to_owned(),
        false => duration(run.seconds),
    }
}

/// Builds a verified controller that survives the simulator, and gives its size in kB.
fn synthesize(bench: &Bench, plan: &str, engine: &str) -> (Run, u64) {
    let file = &bench.file("controller.json");
    let run = bench.once(&["synthesize", plan, "--engine", engine, "--json", "-o", file]);
    assert_eq!(run.json()[0]["verified"], true, "{plan}");
    let simulated = bench.once(&["simulate", plan, "--controller", file, "--runs", "6"]);
    assert_eq!(simulated.exit, 0, "{plan}");
    let size = std::fs::metadata(file).expect("the controller is written");
    (run, size.len() / 1000)
}

fn families(bench: &Bench) {
    header(&[
        "Plan",
        "Engine",
        "Won",
        "Lost",
        "`synthesize`",
        "Controller",
        "Release, won",
    ]);
    for (engine, name, loses) in FAMILIES {
        let (plan, loser) = (bench.family(name), bench.family(&format!("{name} {loses}")));
        let check = |plan| [&["check", plan, "--engine", engine][..], &LIMITS].concat();
        let (won, lost) = (bench.time(&check(&plan)), bench.time(&check(&loser)));
        assert_eq!((won.exit, lost.exit), (0, 1), "{name}");
        let (synthesized, size) = synthesize(bench, &plan, engine);
        row(&[
            &name.trim_start_matches("generate "),
            &engine,
            &won,
            &duration(lost.seconds),
            &duration(synthesized.seconds),
            &format!("{size} kB"),
            &baseline(bench, &["check", &plan, "--engine", engine]),
        ]);
    }
}

fn translations(bench: &Bench) {
    header(&["Plan", "`translate`", "Release"]);
    for name in ["cell 2000", "cell 20000"] {
        let args = [
            "translate",
            &bench.family(name),
            "-o",
            &bench.file("model.xml"),
        ];
        let run = bench.time(&args);
        assert_eq!(run.exit, 0, "{name}");
        row(&[&name, &run, &baseline(bench, &args)]);
    }
}

fn missions(bench: &Bench) {
    header(&[
        "`mission`",
        "Seeds won, lost, undecided",
        "Median",
        "Slowest",
        "Slowest `synthesize`",
        "Release, first won seed",
    ]);
    for size in ["8 3", "12 5", "20 10"] {
        let (mut checked, mut synthesized, mut earlier) = (Vec::new(), Vec::new(), None);
        for seed in 0..SEEDS {
            let plan = bench.family(&format!("mission {seed} {size}"));
            let run = bench.once(&["check", &plan, "--timeout", "5", "--memory", "1000"]);
            if run.exit == 0 {
                synthesized.push(synthesize(bench, &plan, "auto").0);
                earlier.get_or_insert_with(|| baseline(bench, &["check", &plan]));
            }
            checked.push(run);
        }
        for runs in [&mut checked, &mut synthesized] {
            runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        }
        let count = |exit| checked.iter().filter(|run| run.exit == exit).count();
        assert_eq!(count(0) + count(1) + count(3), SEEDS, "{size}");
        row(&[
            &size,
            &format!("{}, {}, {}", count(0), count(1), count(3)),
            &duration(checked[SEEDS / 2].seconds),
            &checked[SEEDS - 1],
            &duration(synthesized.last().expect("some seed is won").seconds),
            &earlier.unwrap_or_default(),
        ]);
    }
}
