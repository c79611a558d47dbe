//! Certifying and verifying, beside deciding.

use std::fs;
use std::path::Path;

use crate::measure::{Bench, duration, header, row};
use crate::questions::{self, Question};

/// Seconds, and the size of the certificate.
struct Cost {
    deciding: f64,
    certifying: f64,
    verifying: f64,
    /// Of the saved controller, which carries no proof.
    controller: Option<f64>,
    kilobytes: u64,
}

pub fn run(bench: &Bench) {
    let columns = [
        "Plans",
        "Engine",
        "Verdicts",
        "Not verified",
        "`check`",
        "`check --certificate`",
        "`verify` of it",
        "`verify` of a controller",
        "Certificate, kB",
    ];
    let cases = bench.cases();
    println!("\nEach figure is the worst of its row.");
    header(&columns);
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let mut tables = Vec::new();
    tables.extend(
        cases
            .iter()
            .flat_map(|it| [it.join("real"), it.join("stnu")]),
    );
    tables.push(own.join("concurrent"));
    for folder in &tables {
        let name = folder.file_name().expect("a table").to_string_lossy();
        let questions = questions::read(folder);
        summarise(bench, &name, "auto", &questions);
        if name == "real" || name == "concurrent" {
            summarise(bench, &name, "game", &questions);
        }
    }
    for (name, holds) in [("cell 2000", true), ("cell 2000 -50", false)] {
        let question = Question {
            plan: vec![bench.family(name)],
            reaction: "strict",
            holds,
        };
        summarise(bench, name, "auto", &[question]);
    }
}

/// `None` unless the verdict is certified and verified.
fn cost(bench: &Bench, engine: &str, question: &Question) -> Option<Cost> {
    let file = &bench.file("evidence.json");
    let plan = Vec::from_iter(question.plan.iter().map(String::as_str));
    let how = ["--engine", engine, "--reaction", question.reaction];
    let once = |command, rest: &[&[&str]], exits: &[i32]| {
        let run = bench.once(
            &[
                &[command, "--timeout", "5", "--json"],
                &plan[..],
                &rest.concat(),
            ]
            .concat(),
        );
        exits.contains(&run.exit).then_some(run)
    };
    let decided = once("check", &[&how], &[i32::from(!question.holds)])?;
    let certified = once("check", &[&how, &["--certificate", file]], &[decided.exit])?;
    let mut cost = Cost {
        deciding: decided.seconds,
        certifying: certified.seconds,
        verifying: once("verify", &[&[file]], &[0])?.seconds,
        controller: None,
        kilobytes: fs::metadata(file).ok()?.len().div_ceil(1000),
    };
    if decided.exit == 0 {
        once("synthesize", &[&how, &["--no-verify", "-o", file]], &[0])?;
        cost.controller = Some(once("verify", &[&[file]], &[0])?.seconds);
    }
    Some(cost)
}

fn summarise(bench: &Bench, name: &str, engine: &str, questions: &[Question]) {
    let costs = Vec::from_iter(questions.iter().filter_map(|it| cost(bench, engine, it)));
    let worst = |of: fn(&Cost) -> Option<f64>| {
        let seconds = costs.iter().filter_map(of).max_by(f64::total_cmp);
        seconds.map_or("-".to_owned(), duration)
    };
    row(&[
        &name,
        &engine,
        &questions.len(),
        &(questions.len() - costs.len()),
        &worst(|it| Some(it.deciding)),
        &worst(|it| Some(it.certifying)),
        &worst(|it| Some(it.verifying)),
        &worst(|it| it.controller),
        &costs.iter().map(|it| it.kilobytes).max().unwrap_or(0),
    ]);
}
