//! Every controllable plan of the tables, executed by each engine's controller.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::executive::Model;
use crate::support::{cases, expect_exit, flextga};

/// The fastest world, the slowest, and twice each of extreme, fractional and whole times.
const WORLDS: u64 = 8;

struct Case {
    plan: PathBuf,
    flags: Vec<String>,
    reaction: &'static str,
}

fn controllable() -> Vec<Case> {
    let mut found = Vec::new();
    for folder in ["paper", "small", "real"].map(|name| cases().join(name)) {
        let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
        let rows: Vec<Vec<&str>> = table.lines().map(|row| row.split('\t').collect()).collect();
        let column = |name| rows[0].iter().position(|&it| it == name).unwrap();
        for reaction in ["strict", "instant"] {
            let won = rows.iter().filter(|row| row[column(reaction)] == "yes");
            found.extend(won.map(|row| {
                Case {
                    plan: folder.join(row[column("file")]),
                    flags: row[column("flags")]
                        .split(' ')
                        .filter(|&it| it != "-")
                        .map(String::from)
                        .collect(),
                    reaction,
                }
            }));
        }
    }
    assert!(found.len() > 500);
    found
}

impl Case {
    fn command(&self, name: &str) -> assert_cmd::Command {
        let mut command = flextga();
        command.arg(name).arg(&self.plan).args(&self.flags);
        command
    }

    /// Names the case if `test` panics.
    fn with_controller(&self, engine: &str, test: impl FnOnce(&Path) + std::panic::UnwindSafe) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("controller.json");
        let options = ["--engine", engine, "--reaction", self.reaction, "-o"];
        expect_exit(self.command("synthesize").args(options).arg(&path), 0);
        let passed = std::panic::catch_unwind(|| test(&path)).is_ok();
        assert!(
            passed,
            "{} {:?} {options:?}",
            self.plan.display(),
            self.flags
        );
    }
}

fn execute_all(engine: &str) {
    controllable().par_iter().for_each(|case| {
        case.with_controller(engine, |controller| {
            let model = Model::read(controller);
            for world in 0..WORLDS {
                let done = model.execute(controller, world);
                let mut validate = case.command("validate");
                expect_exit(validate.args(["--schedule", "-"]).write_stdin(done), 0);
            }
            let options = ["--runs", "100", "--controller"];
            expect_exit(case.command("simulate").args(options).arg(controller), 0);
        });
    });
}

#[test]
#[ignore = "needs the shared cases"]
fn game_controllers_execute_over_run() {
    execute_all("game");
}

#[test]
#[ignore = "needs the shared cases"]
fn default_controllers_execute_over_run() {
    execute_all("auto");
}

#[test]
#[ignore = "needs the shared cases"]
fn generated_c_decides_as_the_library_does() {
    controllable().par_iter().step_by(23).for_each(|case| {
        for engine in ["game", "auto"] {
            case.with_controller(engine, |controller| {
                Model::read(controller).compare_with_c(controller, 60, &["-O2"]);
            });
        }
    });
}
