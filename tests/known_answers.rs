//! Every property of the paper's examples and of the small generated plans, by each built-in engine.
//! tests/cases/README.md says where the answers come from.

use std::collections::HashMap;
use std::path::Path;

use flextga::{Engine, Options, Plan, Property, Reaction, ReadOptions, check};
use rayon::prelude::*;

const QUESTIONS: [(&str, Property, Reaction, Engine); 7] = [
    (
        "consistent",
        Property::Consistent,
        Reaction::Strict,
        Engine::Auto,
    ),
    ("weak", Property::Weak, Reaction::Strict, Engine::Auto),
    ("strong", Property::Strong, Reaction::Strict, Engine::Auto),
    (
        "instant",
        Property::Dynamic,
        Reaction::Instant,
        Engine::Auto,
    ),
    ("strict", Property::Dynamic, Reaction::Strict, Engine::Auto),
    (
        "instant",
        Property::Dynamic,
        Reaction::Instant,
        Engine::Game,
    ),
    ("strict", Property::Dynamic, Reaction::Strict, Engine::Game),
];

/// Returns how many answers were compared.
fn compare(table: &str) -> usize {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/cases")
        .join(table);
    let text = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|row| row.split('\t').collect()).collect();
    let compare_row = |cells: &Vec<&str>| {
        let row: HashMap<&str, &str> = rows[0].iter().copied().zip(cells.iter().copied()).collect();
        assert_eq!(row["flags"], "-");
        let plan = Plan::read(folder.join(row["file"]), &ReadOptions::default()).unwrap();
        let known = QUESTIONS.iter().filter(|it| row[it.0] != "-");
        for &(column, property, reaction, engine) in known.clone() {
            let mut options = Options::default();
            (options.reaction, options.engine) = (reaction, engine);
            let holds = check(&plan, property, &options).unwrap().holds();
            assert_eq!(
                holds,
                row[column] == "yes",
                "{} {column} {engine}",
                row["file"]
            );
        }
        known.count()
    };
    rows[1..].par_iter().map(compare_row).sum()
}

#[test]
fn the_papers_examples() {
    assert!(compare("paper") >= 30);
}

#[test]
fn small_plans() {
    assert!(compare("small") > 3000);
}
