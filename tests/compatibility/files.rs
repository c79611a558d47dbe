//! The stored formats, through the command.
#![cfg(feature = "cli")]

use std::path::Path;

fn flextga(within: &str, args: &str) -> assert_cmd::Command {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/compatibility");
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_flextga"));
    command
        .current_dir(folder.join(within))
        .args(args.split(' '));
    command
}

#[test]
fn the_files_of_ca8e4fa_open() {
    for args in [
        "simulate rover.plan --runs 50 --controller rover-native.controller.json",
        "simulate rover.plan.json --runs 50 --controller rover-game.controller.json",
        "simulate workcell.plan --gaps --runs 50 --controller workcell.controller.json",
        "simulate rover.plan --situation rover.situation.json",
        "codegen workcell.controller.json",
        "check tea.graphml --reaction instant",
        "validate satellite.plan --domain satellite.domain --problem satellite.problem",
    ] {
        flextga("ca8e4fa", args).assert().success();
    }
}

#[test]
fn a_log_of_ca8e4fa_resumes_with_or_without_a_tolerance() {
    for options in ["", " --tolerance 0.01"] {
        let args = format!("run rover-native.controller.json --resume rover.log.jsonl{options}");
        let answer = "{\"at\": 49.10000000000000000001, \"end\": [\"rover.3\"]}\n";
        flextga("ca8e4fa", &args).assert().code(2).stdout(answer);
    }
}

#[test]
fn the_later_formats_open() {
    let verify = "verify ../cases/small/01501.plan controller-v2.json";
    flextga("../data", verify).assert().success();
    let resumed = flextga("../data", "run controller-v1.json --resume log-v2.jsonl").assert();
    resumed
        .code(2)
        .stdout("{\"at\": 7.25, \"end\": [\"x.1\"]}\n");

    // Resuming may append, so it gets a copy.
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    std::fs::write(&log, include_str!("../data/execution-log-v1.jsonl")).unwrap();
    let mut execute = flextga("ca8e4fa", "execute rover.plan --tolerance 0.05 --log");
    execute
        .arg(log)
        .write_stdin("{\"time\": 47.25, \"ended\": [\"orbiter.1\"]}\n");
    let answers = String::from_utf8(execute.output().unwrap().stdout).unwrap();
    assert!(
        answers.contains(r#"{"at": 49.25, "end": ["rover.3"]"#),
        "{answers}"
    );
}
