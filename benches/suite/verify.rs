//! Certifying and verifying, beside deciding and beside sampling.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::measure::{Bench, duration, header, row};

/// One dynamic verdict, as the arguments that name its plan and its reaction.
struct Question {
    plan: Vec<String>,
    reaction: &'static str,
}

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
    let mut tables = vec![own.join("paper"), own.join("small")];
    tables.extend(
        cases
            .iter()
            .flat_map(|it| [it.join("real"), it.join("stnu")]),
    );
    tables.push(own.join("concurrent"));
    for folder in &tables {
        let name = folder.file_name().expect("a table").to_string_lossy();
        let questions = questions(folder);
        summarise(bench, &name, "auto", &questions);
        if name == "real" || name == "concurrent" {
            summarise(bench, &name, "game", &questions);
        }
    }
    let cells = ["0", "-50"].map(|slack| (slack, cell(bench, slack)));
    for (slack, plan) in &cells {
        let question = Question {
            plan: vec![plan.clone()],
            reaction: "strict",
        };
        summarise(bench, &format!("cell 2000 {slack}"), "auto", &[question]);
    }
    beside_sampling(bench, &cells[0].1);
}

fn questions(folder: &Path) -> Vec<Question> {
    let table = fs::read_to_string(folder.join("expected.tsv")).expect("a table of verdicts");
    let mut lines = table.lines().map(|line| Vec::from_iter(line.split('\t')));
    let names = lines.next().expect("a header");
    let mut questions = Vec::new();
    for cells in lines {
        let cell = |name| names.iter().position(|&it| it == name).map(|at| cells[at]);
        let mut plan = vec![folder.join(cells[0]).display().to_string()];
        let flags = cell("flags").filter(|&flags| flags != "-").unwrap_or("");
        plan.extend(flags.split_whitespace().map(str::to_owned));
        for reaction in ["instant", "strict"] {
            if matches!(cell(reaction), Some("yes" | "no")) {
                let plan = plan.clone();
                questions.push(Question { plan, reaction });
            }
        }
    }
    questions
}

/// A plan of 10,000 tokens.
fn cell(bench: &Bench, slack: &str) -> String {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/families.py");
    let written = Command::new("python3")
        .args([script, "cell", "2000", slack])
        .output();
    let file = bench.file(&format!("cell{slack}.plan"));
    fs::write(&file, written.expect("python3 runs").stdout).expect("a scratch file");
    file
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
    let decided = once("check", &[&how], &[0, 1])?;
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

/// The baseline is what stood in for a proof before there was one.
fn beside_sampling(bench: &Bench, plan: &str) {
    let file = &bench.file("controller.json");
    header(&[
        "Plan",
        "`synthesize`",
        "With `--no-verify`",
        "`verify`",
        "`simulate`, 1000 runs",
    ]);
    row(&[
        &"cell 2000 0",
        &bench.time(&["synthesize", plan, "-o", file]),
        &bench.time(&["synthesize", plan, "-o", file, "--no-verify"]),
        &bench.time(&["verify", plan, file]),
        &bench.once(&["simulate", plan, "--controller", file, "--timeout", "10"]),
    ]);
}
