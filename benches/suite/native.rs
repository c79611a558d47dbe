//! The native engine on large networks and long plans, beside the earlier release.

use std::path::Path;

use crate::measure::{Bench, header, row};

const TIMELINES: usize = 4;
const TOKENS: usize = 100_000;

pub fn run(bench: &Bench) {
    long_plans(bench);
    if let Some(cases) = bench.cases() {
        large_networks(bench, &cases.join("stnu"));
    }
}

/// Prints a row, after making sure of the verdicts. A "no" is timed with its explanation.
fn compare(bench: &Bench, name: &str, size: usize, file: &str, reaction: &str, holds: bool) {
    let check = [
        "check",
        file,
        "--json",
        "--reaction",
        reaction,
        "--engine",
        "native",
    ];
    let (native, earlier) = (bench.time(&check), bench.baseline(&check));
    assert_eq!(native.exit, i32::from(!holds), "{name}");
    row(&[
        &name,
        &size,
        &if holds { "yes" } else { "no" },
        &native,
        &earlier.map_or("-".to_owned(), |run| run.to_string()),
    ]);
}

/// Timelines that alternate between idling and an uncontrollable task. Each task comes before a
/// later one on the next timeline, by at most 1000. When `lost`, two last tasks must end together.
fn relay(lost: bool) -> String {
    let length = TOKENS / TIMELINES;
    let mut text = format!("horizon = {}\nplan {{ timelines {{\n", 40 * length);
    for timeline in 0..TIMELINES {
        text += &format!("t{timeline} {{\n");
        for id in (1..length).step_by(2) {
            let (task, shortest) = (id + 1, 2 + timeline);
            text += &format!("token {id} {{ Idle [0,infty] [1,infty] }}\n");
            text += &format!("token {task} uncontrollable {{ Task [0,infty] [{shortest},8] }}\n");
        }
        text += "}\n";
    }
    text += "} relations {\n";
    for timeline in 0..TIMELINES {
        let next = (timeline + 1) % TIMELINES;
        for id in (2..length).step_by(2) {
            text += &format!("t{timeline} {id} before [0,1000] t{next} {}\n", id + 2);
        }
    }
    if lost {
        text += &format!("t0 {length} end_before_end [0,1] t1 {length}\n");
    }
    text + "} }\n"
}

fn long_plans(bench: &Bench) {
    header(&["Input", "Events", "Controllable", "Native", "Release"]);
    let file = bench.file("relay.plan");
    for lost in [false, true] {
        std::fs::write(&file, relay(lost)).expect("the plan is written");
        compare(bench, "relay", TOKENS, &file, "strict", !lost);
    }
}

fn large_networks(bench: &Bench, folder: &Path) {
    let table = std::fs::read_to_string(folder.join("expected.tsv")).expect("the table of answers");
    for line in table.lines().skip(1) {
        let cells: Vec<&str> = line.split('\t').collect();
        let nodes: usize = cells[1].parse().expect("a count of nodes");
        if nodes >= 1000 {
            let file = folder.join(cells[0]).display().to_string();
            let name = format!("STNU {}", &cells[0][cells[0].len() - 8..][..3]);
            compare(bench, &name, nodes, &file, "instant", cells[2] == "yes");
        }
    }
}
