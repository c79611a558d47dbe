//! The real plans under each engine, beside the release that `FLEXTGA_BASELINE` names.

use crate::measure::{Bench, Run, duration, header, row};

pub fn run(bench: &Bench) {
    let Some(cases) = bench.cases() else { return };
    let questions = crate::questions::read(&cases.join("real"));
    header(&[
        "Engine",
        "Verdicts",
        "Median",
        "Slowest",
        "Release, median",
        "Release, slowest",
    ]);
    for engine in ["auto", "game"] {
        let (mut ours, mut earlier) = (Vec::new(), Vec::new());
        for question in &questions {
            let mut args = vec!["check", "--json", "--engine", engine];
            args.extend(["--reaction", question.reaction]);
            args.extend(question.plan.iter().map(String::as_str));
            let run = bench.once(&args);
            assert_eq!(run.exit, i32::from(!question.holds), "{args:?}");
            ours.push(run);
            earlier.extend(bench.baseline(&args));
        }
        let ([median, slowest], [before, worst]) = (spread(ours), spread(earlier));
        row(&[
            &engine,
            &questions.len(),
            &median,
            &slowest,
            &before,
            &worst,
        ]);
    }
}

/// The median time and the longest.
fn spread(mut runs: Vec<Run>) -> [String; 2] {
    runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
    [runs.get(runs.len() / 2), runs.last()]
        .map(|run| run.map_or("-".to_owned(), |run| duration(run.seconds)))
}
