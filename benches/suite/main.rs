//! `cargo bench` prints every table of docs/performance.md; `cargo bench -- real` only that part.

mod concurrent;
mod controller;
mod execute;
mod measure;
mod native;
mod questions;
mod real;
mod repair;
mod solve;
mod validate;
mod verify;

use measure::Bench;

type Part = fn(&Bench);

const PARTS: &[(&str, Part)] = &[
    ("real", real::run),
    ("native", native::run),
    ("controller", controller::run),
    ("validate", validate::run),
    ("concurrent", concurrent::run),
    ("solve", solve::run),
    ("repair", repair::run),
    ("execute", execute::run),
    ("verify", verify::run),
];

fn main() {
    let mut wanted: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, output, args @ ..] = &wanted[..]
        && flag == measure::STOPWATCH
    {
        return measure::stopwatch(output, args);
    }
    wanted.retain(|word| !word.starts_with('-'));
    let bench = Bench::new();
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n## {name}");
            part(&bench);
        }
    }
}
