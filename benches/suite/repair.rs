//! Repairs of the lost plans and networks, and of long work cells. Each file is checked again.

use std::path::Path;

use crate::measure::{Bench, Run, duration, header, row};

pub fn run(bench: &Bench) {
    if let Some(cases) = bench.cases() {
        lost(bench, &cases.join("lost"));
    }
    cells(bench);
}

/// The run, once its file is known to be controllable.
fn repair(bench: &Bench, file: &str, change: &str, flags: &[&str]) -> Run {
    let output = bench.file("repaired");
    let args = ["repair", file, "--change", change, "--json", "-o", &output];
    let run = bench.once(&[&args, flags].concat());
    assert!(run.exit <= 1, "{file}");
    if run.exit == 0 {
        let again = bench.once(&[&["check", &output, "--json"], flags].concat());
        assert_eq!(again.exit, 0, "{file}");
    }
    run
}

fn lost(bench: &Bench, folder: &Path) {
    header(&["Cases", "Change", "Repaired", "Result", "Median", "Slowest"]);
    for (name, table) in [
        ("Lost plans", "plans.tsv"),
        ("Lost networks", "networks.tsv"),
    ] {
        let text = std::fs::read_to_string(folder.join(table)).expect("the table of lost cases");
        let rows: Vec<Vec<&str>> = text
            .lines()
            .skip(1)
            .map(|it| it.split('\t').collect())
            .collect();
        for change in ["deadlines", "durations"] {
            let (mut seconds, mut repaired, mut chance) = (Vec::new(), 0_u32, 0.0);
            let (mut within, mut known) = (0, 0);
            for cells in &rows {
                let (flags, least): (&[&str], Option<f64>) = match cells[..] {
                    [_, "-", least, _] => (&[], least.parse().ok()),
                    [_, _, least, _] => (&cells[1..2], least.parse().ok()),
                    _ => (&["--reaction", "instant"], None),
                };
                let run = repair(
                    bench,
                    &folder.join(cells[0]).display().to_string(),
                    change,
                    flags,
                );
                let said = &run.json()[0];
                seconds.push(run.seconds);
                repaired += u32::from(run.exit == 0);
                chance += said["probability"].as_f64().unwrap_or_default();
                known += u32::from(least.is_some());
                let largest = said["largest_change"].as_f64();
                within += u32::from(
                    largest
                        .zip(least)
                        .is_some_and(|(largest, least)| largest <= least),
                );
            }
            let result = match (change, known) {
                ("durations", _) => format!("mean chance {:.3}", chance / f64::from(repaired)),
                (_, 0) => "-".to_owned(),
                _ => format!("{within} of {known} within the baseline"),
            };
            seconds.sort_by(f64::total_cmp);
            let [median, slowest] =
                [seconds.len() / 2, seconds.len() - 1].map(|at| duration(seconds[at]));
            let repaired = format!("{repaired} of {}", rows.len());
            row(&[&name, &change, &repaired, &result, &median, &slowest]);
        }
    }
    println!(
        "\nBaseline: no change exceeds the least amount that wins when added to every maximum."
    );
}

fn cells(bench: &Bench) {
    header(&["Plan", "Change", "Numbers changed", "Repair"]);
    for slack in ["-50", "-20000"] {
        let file = bench.family(&format!("cell 2000 {slack}"));
        for change in ["deadlines", "durations"] {
            let run = repair(bench, &file, change, &[]);
            let changed = run.json()[0]["changes"].as_array().expect("a repair").len();
            row(&[&format!("cell 2000 {slack}"), &change, &changed, &run]);
        }
    }
}
