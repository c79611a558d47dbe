//! `solve` on models that UPPAAL has answered, and on plan2tiga's.

use std::path::Path;

use crate::support::{cases, expect_exit, flextga};

fn verdicts(output: &str) -> Vec<bool> {
    let lines = output
        .lines()
        .filter(|line| line.contains(" -- Property is "));
    lines.map(|line| line.ends_with("is satisfied.")).collect()
}

fn solve(model: &Path, query: &Path) -> Vec<bool> {
    verdicts(
        &expect_exit(
            flextga().args(["solve", "-s", "-w0"]).args([model, query]),
            0,
        )
        .0,
    )
}

#[test]
#[ignore = "needs the shared cases"]
fn solve_gives_the_recorded_verdicts() {
    for (folder, model, queries) in [
        ("plan2tiga-observation", "model.xta", 3),
        ("cstnu-ex1c", "model.xml", 1),
        ("cstnu-ex2c", "model.xml", 1),
        ("cstnu-ex2nc", "model.xml", 1),
    ] {
        let path = |name| cases().join("tiga").join(folder).join(name);
        let recorded = verdicts(&std::fs::read_to_string(path("output.txt")).unwrap());
        assert_eq!(recorded.len(), queries, "{folder}");
        assert_eq!(solve(&path(model), &path("query.q")), recorded, "{folder}");
    }
}

/// docs/uppaal.md explains the lost plan whose model is satisfied. The other lost plan's model is
/// not, because time stops in one process and nothing forces the other to move.
#[test]
#[ignore = "needs the shared cases"]
fn plan2tigas_models_can_be_satisfied_where_the_plan_is_lost() {
    for (name, controllable) in [
        ("export-325cdce0", false),
        ("export-3469550e", true),
        ("export-62248a75", true),
        ("export-da5bedc4", true),
        ("non-alloc", true),
        ("nonDC", false),
        ("plan-paper", true),
    ] {
        let path = |extension| {
            cases()
                .join("tiga/plan2tiga-models")
                .join(name)
                .with_extension(extension)
        };
        let answers = solve(&path("xta"), &path("q"));
        assert!(!answers.is_empty(), "{name}");
        assert!(answers.iter().all(|&it| it == (name != "nonDC")), "{name}");
        expect_exit(
            flextga().arg("check").arg(path("plan")),
            i32::from(!controllable),
        );
    }
}
