//! `verify` and certificates.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";
const KILN: &str = "examples/plans/kiln.plan";

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn write(&self, name: &str, text: &str) -> String {
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    /// A copy of a file with one piece replaced.
    fn edit(&self, file: &str, old: &str, new: &str) -> String {
        let text = fs::read_to_string(file).unwrap();
        assert!(text.contains(old), "{text}");
        self.write("edited", &text.replacen(old, new, 1))
    }
}

#[track_caller]
fn run(args: &[&str], exit: i32) -> String {
    let (stdout, stderr) = expect_exit(flextga().args(args), exit);
    stdout + &stderr
}

#[track_caller]
fn json(args: &[&str], exit: i32) -> Value {
    let (stdout, _) = expect_exit(flextga().args(args).arg("--json"), exit);
    serde_json::from_str(&stdout).unwrap()
}

/// Requires that `verify` shows a situation, and that `simulate` fails in it.
#[track_caller]
fn defeat(folder: &Folder, plan: &str, controller: &str) -> Value {
    let failure = json(&["verify", plan, controller], 1)["failure"].take();
    let situation = folder.write("situation", &failure["situation"].to_string());
    let replay = [
        "simulate",
        plan,
        "--controller",
        controller,
        "--situation",
        &situation,
    ];
    assert_eq!(
        json(&replay, 1)["failure"]["causes"][0],
        failure["causes"][0]
    );
    failure["situation"]["durations"].clone()
}

#[test]
fn either_verdict_of_either_engine_is_certified_under_each_reaction() {
    let file = &Folder::new();
    let file = &file.path("certificate");
    for (plan, exit) in [(ROVER, 0), (KILN, 1)] {
        for engine in ["native", "game"] {
            for reaction in ["strict", "instant", "0.25"] {
                let how = ["--engine", engine, "--reaction", reaction];
                run(
                    &[&["check", plan, "--certificate", file], &how[..]].concat(),
                    exit,
                );
                let answer = json(&["verify", plan, file], 0);
                assert_eq!(answer["controllable"], exit == 0);
                assert_eq!(
                    (&answer["holds"], &answer["reaction"]),
                    (&true.into(), &reaction.into())
                );
            }
        }
    }
}

#[test]
fn synthesize_says_whether_it_has_verified() {
    let folder = Folder::new();
    let file = &folder.path("controller");
    assert!(run(&["synthesize", ROVER], 0).ends_with("the controller is verified\n"));
    assert_eq!(
        json(&["synthesize", ROVER, "-o", file], 0)["verified"],
        true
    );
    let skipped = ["synthesize", ROVER, "-o", file, "--no-verify"];
    assert_eq!(json(&skipped, 0)["verified"], false);
    assert!(run(&skipped, 0).contains("unverified"));
    assert_eq!(json(&["verify", ROVER, file], 0)["kind"], "controller");
}

#[test]
fn a_controller_is_judged_on_its_merits_against_another_version_of_its_plan() {
    let folder = Folder::new();
    let file = &folder.path("controller");
    for engine in ["native", "game"] {
        run(&["synthesize", ROVER, "-o", file, "--engine", engine], 0);
        // A shorter drive, a looser relation, and a tighter one that it happens to keep.
        for (old, new) in [
            ("] [20,35]", "] [22,30]"),
            ("[2,6]", "[1,9]"),
            ("[2,6]", "[2,2]"),
        ] {
            run(&["verify", &folder.edit(ROVER, old, new), file], 0);
        }
        defeat(&folder, &folder.edit(ROVER, "[2,6]", "[3,6]"), file);
        let longer = defeat(&folder, &folder.edit(ROVER, "[10,18]", "[10,28]"), file);
        assert!(longer["rover.4"].as_f64() > Some(18.0));
        assert!(json(&["verify", KILN, file], 1)["failure"]["situation"].is_null());
    }
}

#[test]
fn the_losing_controller_of_the_first_release_is_caught() {
    let plan = "tests/cases/faults/long-span.plan";
    defeat(&Folder::new(), plan, "tests/data/controller-losing-v1.json");
}

#[test]
fn certificates_of_version_1_still_verify_in_any_layout() {
    let folder = Folder::new();
    for (plan, verdict) in [(ROVER, "won"), (KILN, "lost")] {
        let file = format!("tests/data/certificate-{verdict}-v1.json");
        run(&["verify", plan, &file], 0);
        let value: Value = serde_json::from_str(&fs::read_to_string(file).unwrap()).unwrap();
        let windows = format!("\u{feff}{value:#}").replace('\n', "\r\n");
        run(&["verify", plan, &folder.write("windows", &windows)], 0);
    }
}

#[test]
fn the_order_of_timelines_does_not_count() {
    let folder = Folder::new();
    let (task, end) = (
        "a { token 1 uncontrollable { v [0,9] [2,5] } }",
        "b { token 1 { v [0,9] [0,9] } }",
    );
    let plan = |name, timelines: String, lag| {
        let relation = format!("relations {{ a 1 end_before_end [0,{lag}] b 1 }}");
        folder.write(
            name,
            &format!("horizon = 9 plan {{ timelines {{ {timelines} }} {relation} }}"),
        )
    };
    for (lag, exit) in [(1, 0), (0, 1)] {
        let (one, file) = (plan("one", [task, end].concat(), lag), &folder.path("c"));
        run(&["check", &one, "--certificate", file], exit);
        run(
            &["verify", &plan("other", [end, task].concat(), lag), file],
            0,
        );
    }
}

#[test]
fn a_claim_is_held_to_its_plan_and_its_reaction() {
    let folder = Folder::new();
    let (plan, file) = (&folder.edit(ROVER, "[2,6]", "[0,0]"), &folder.path("c"));
    run(&["check", plan, "--certificate", file], 1);
    assert!(run(&["verify", ROVER, file], 1).contains("another plan"));
    run(&["verify", plan, file, "--reaction", "2"], 0);
    run(&["verify", plan, file, "--reaction", "instant"], 1);
    let text = fs::read_to_string(file).unwrap();
    // The plan is won under `instant`, and a finer or coarser unit must not change a verdict.
    for (old, new) in [
        ("\"strict\"", "\"instant\""),
        ("\"unit\": \"1\"", "\"unit\": \"7\""),
    ] {
        assert!(text.contains(old));
        run(
            &[
                "verify",
                plan,
                &folder.write("forged", &text.replace(old, new)),
            ],
            1,
        );
    }

    run(
        &[
            "check",
            plan,
            "--certificate",
            file,
            "--reaction",
            "instant",
        ],
        0,
    );
    run(&["verify", plan, file, "--reaction", "strict"], 1);
    let forged = fs::read_to_string(file)
        .unwrap()
        .replace("\"instant\"", "\"strict\"");
    run(&["verify", plan, &folder.write("forged", &forged)], 1);
}

#[test]
fn a_file_that_is_no_certificate_is_bad_input() {
    let folder = Folder::new();
    let text = fs::read_to_string("tests/data/certificate-won-v1.json").unwrap();
    for (text, reason) in [
        (text[..text.len() / 2].to_owned(), "the file ends before"),
        (
            text.replace("\"version\": 1", "\"version\": 2"),
            "newer format version 2",
        ),
        (text.replace("\"unit\": \"1\"", "\"unit\": \"0\""), "unit"),
        (
            text.replace("\"delay\": 1", &format!("\"delay\": 1{}", "0".repeat(50))),
            "out of range",
        ),
        (
            text.replace("\"delay\"", "\"extra\": 0, \"delay\""),
            "unknown field",
        ),
        (format!("{{\"claim\": {}", "[".repeat(100_000)), "damaged"),
        (fs::read_to_string(ROVER).unwrap(), "not a certificate"),
        (String::new(), "empty"),
    ] {
        let said = run(&["verify", ROVER, &folder.write("bad", &text)], 2);
        assert!(said.contains(reason), "{said}");
    }
    run(&["verify", "-", "-"], 2);
}

#[test]
fn a_spent_budget_or_another_property_gives_no_verdict_and_no_file() {
    let folder = Folder::new();
    let file = &folder.path("c");
    run(
        &[
            "check",
            ROVER,
            "--certificate",
            file,
            "--property",
            "strong",
        ],
        3,
    );
    run(
        &["check", ROVER, "--certificate", file, "--timeout", "0"],
        3,
    );
    assert!(!Path::new(file).exists());
    let good = "tests/data/certificate-won-v1.json";
    assert!(json(&["verify", ROVER, good, "--timeout", "0"], 3)["holds"].is_null());
}
