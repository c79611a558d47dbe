//! `solve` on other people's models that have a recorded verdict.

use crate::measure::{Bench, Run, header, row};

const BUDGET: [&str; 4] = ["--timeout", "30", "--memory", "2048"];

fn verdict(run: &Run) -> Option<bool> {
    run.json().first()?["holds"].as_bool()
}

fn outcome(run: &Run, expected: bool) -> String {
    match verdict(run) {
        Some(holds) if holds != expected => "wrong".to_owned(),
        None if !run.undecided() => "refused".to_owned(),
        _ => run.to_string(),
    }
}

pub fn run(bench: &Bench) {
    let Some(folder) = bench.cases().map(|cases| cases.join("games")) else {
        return;
    };
    let table = std::fs::read_to_string(folder.join("expected.tsv")).expect("the table is there");
    header(&[
        "Model",
        "Satisfied",
        "`solve`",
        "Earlier release",
        "Tiga, on another machine",
    ]);
    let query_file = bench.file("game.q");
    for line in table.lines() {
        let cells: Vec<&str> = line.split('\t').collect();
        let [file, query, satisfied @ ("yes" | "no"), seconds, ..] = cells[..] else {
            continue;
        };
        std::fs::write(&query_file, query).expect("the query is written");
        let model = folder.join(file).display().to_string();
        let args = [&["solve", "--json", &model, &query_file][..], &BUDGET].concat();
        let (run, expected) = (bench.time(&args), satisfied == "yes");
        assert!(run.undecided() || verdict(&run) == Some(expected), "{file}");
        let earlier = bench.baseline(&args).map(|run| outcome(&run, expected));
        let tiga = seconds.parse::<f64>().map(|seconds| format!("{seconds} s"));
        row(&[
            &format!("`{}`", file.trim_end_matches(".xml")),
            &satisfied,
            &run,
            &earlier.as_deref().unwrap_or("-"),
            &tiga.as_deref().unwrap_or("-"),
        ]);
    }
}
