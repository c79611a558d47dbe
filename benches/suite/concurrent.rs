//! Fleets and missions under the default engine, beside the binary that `FLEXTGA_BASELINE` names.

use std::fs::File;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::measure::{Bench, Run, duration, header, row};

const SEEDS: usize = 40;
const BASELINE_SECONDS: usize = 3;

pub fn run(bench: &Bench) {
    fleets(bench);
    missions(bench);
}

/// Writes a plan with `scripts/families.py`, and gives its path.
pub fn family(bench: &Bench, arguments: &str) -> String {
    let file = bench.file("family.plan");
    let status = Command::new("python3")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/families.py"))
        .args(arguments.split(' '))
        .stdout(File::create(&file).expect("a file for the plan"))
        .status();
    assert!(status.expect("python3 runs").success(), "{arguments}");
    file
}

/// The time of one run of the earlier binary, which must give the same exit code or none.
pub fn baseline(args: &[&str], seconds: usize, exit: i32) -> String {
    let Some(binary) = std::env::var_os("FLEXTGA_BASELINE") else {
        return "-".to_owned();
    };
    let began = Instant::now();
    let status = Command::new(binary)
        .args(args)
        .args(["--timeout", &seconds.to_string(), "--memory", "1000"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status();
    let taken = duration(began.elapsed().as_secs_f64());
    match status.expect("the baseline runs").code() {
        Some(3) => format!("undecided after {taken}"),
        code => {
            assert_eq!(code, Some(exit), "{args:?}");
            taken
        }
    }
}

/// Builds a controller that survives the simulator, and gives its size in kB.
fn synthesize(bench: &Bench, plan: &str) -> (Run, u64) {
    let controller = bench.file("controller.json");
    let run = bench.once(&["synthesize", plan, "-o", &controller]);
    let simulated = bench.once(&["simulate", plan, "--controller", &controller, "--runs", "6"]);
    assert_eq!((run.exit, simulated.exit), (0, 0));
    let size = std::fs::metadata(&controller).expect("the controller is written");
    std::fs::remove_file(&controller).expect("the controller is removed");
    (run, size.len() / 1000)
}

fn fleets(bench: &Bench) {
    header(&[
        "`fleet`",
        "Tokens",
        "Won",
        "Lost",
        "`synthesize`",
        "Controller",
        "Baseline, won",
    ]);
    for (satellites, orbits) in [(4, 1), (6, 1), (50, 10), (50, 100), (500, 10)] {
        let name = format!("{satellites} {orbits}");
        let lost = bench.time(&["check", &family(bench, &format!("fleet {name} 1"))]);
        let plan = family(bench, &format!("fleet {name}"));
        let won = bench.time(&["check", &plan]);
        assert_eq!((won.exit, lost.exit), (0, 1), "{name}");
        let (synthesized, size) = synthesize(bench, &plan);
        row(&[
            &name,
            &((5 * satellites + 2) * orbits),
            &won,
            &lost,
            &synthesized,
            &format!("{size} kB"),
            &baseline(&["check", &plan], BASELINE_SECONDS, 0),
        ]);
    }
}

fn missions(bench: &Bench) {
    header(&[
        "`mission`",
        "Seeds won, lost, undecided",
        "Median",
        "Slowest",
        "Slowest `synthesize`",
        "Baseline, first won seed",
    ]);
    for size in ["3 3", "8 3", "12 5", "20 10"] {
        let (mut checked, mut synthesized, mut earlier) = (Vec::new(), Vec::new(), None);
        for seed in 0..SEEDS {
            let plan = family(bench, &format!("mission {seed} {size}"));
            let run = bench.once(&["check", &plan, "--timeout", "5", "--memory", "1000"]);
            if run.exit == 0 {
                synthesized.push(synthesize(bench, &plan).0);
                earlier.get_or_insert_with(|| baseline(&["check", &plan], BASELINE_SECONDS, 0));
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
            &checked[SEEDS / 2],
            &checked[SEEDS - 1],
            synthesized.last().expect("some seed is won"),
            &earlier.unwrap_or_default(),
        ]);
    }
}
