//! `flextga repair`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

const GEARBOX: &str = "examples/plans/gearbox.plan";
const SHUTTER: &str = "examples/plans/shutter.plan";

fn object(args: &[&str], input: &str, code: i32) -> Value {
    let mut command = flextga();
    command.args(["repair", "--json"]).args(args);
    serde_json::from_str(&expect_exit(command.write_stdin(input), code).0).unwrap()
}

/// The text that `repair` writes, once `check` has found it controllable with the same flags.
fn repaired(input: &str, change: &str, flags: &[&str]) -> String {
    let mut command = flextga();
    command
        .args(["repair", "-", "-o", "-", "--change", change])
        .args(flags);
    let (text, _) = expect_exit(command.write_stdin(input), 0);
    expect_exit(
        flextga()
            .args(["check", "-"])
            .args(flags)
            .write_stdin(&*text),
        0,
    );
    text
}

#[test]
fn an_export_needs_a_later_horizon_and_nothing_else() {
    let found = object(&[GEARBOX, "--gaps"], "", 0);
    assert_eq!(found["headline"], "this plan needs until 277, not 240");
    assert_eq!(found["horizon"], json!({"old": 240, "new": 277}));
    assert_eq!(found["largest_change"], 37);
    let changes = found["changes"].as_array().unwrap();
    assert!(changes.len() > 3 && changes.iter().all(|it| it["follows_horizon"] == true));
}

#[test]
fn only_numbers_change_in_the_file() {
    let original = fs::read_to_string(GEARBOX).unwrap();
    let words = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    for change in ["deadlines", "durations"] {
        let text = repaired(&original, change, &["--gaps", "--engine", "game"]);
        assert_ne!(text, original);
        assert_eq!(words(&text), words(&original));
    }
}

#[test]
fn a_controllable_plan_is_written_unchanged() {
    for file in ["examples/plans/rover.plan", "examples/networks/tea.graphml"] {
        let original = fs::read_to_string(file).unwrap().replace('\n', "\r\n");
        assert_eq!(repaired(&original, "deadlines", &[]), original);
    }
}

#[test]
fn every_format_that_convert_writes_is_repaired() {
    for format in ["plan", "json", "graphml"] {
        let (text, _) = expect_exit(flextga().args(["convert", SHUTTER, "--to", format]), 0);
        expect_exit(flextga().args(["check", "-"]).write_stdin(&*text), 1);
        for change in ["deadlines", "durations"] {
            assert_eq!(
                repaired(&text, change, &[]).len(),
                text.len(),
                "{format} {change}"
            );
        }
    }
}

#[test]
fn a_correlated_plan_is_repaired() {
    // The pass may last only 20, and sending cannot start until it has been seen to.
    let plan = "horizon = 60 plan { timelines { radio {
        token 1 { Idle [0,60] [0,60] } token 2 uncontrollable { Send [0,60] [10,21] } } }
      relations { sky 2 contains [0,60] [0,60] radio 2 } }
      observation { timelines { sky {
        token 1 { Hidden [20,30] [20,30] } token 2 { Visible [45,50] [20,28] } } } }";
    assert_eq!(
        repaired(plan, "durations", &[]),
        plan.replace("[10,21]", "[10,19.9]")
    );
    let found = object(&["-"], plan, 0);
    assert_eq!(found["largest_change"], 2);
    assert_eq!(found["changes"][0]["gives_up_order"], true);
}

#[test]
fn an_inconsistent_plan_has_deadlines_to_change_but_no_durations() {
    let plan =
        "horizon = 5 plan { timelines { arm { token 1 uncontrollable { Lift [0,5] [7,9] } } } }";
    assert_eq!(repaired(plan, "deadlines", &[]), plan.replace('5', "9"));
    let found = object(&["-", "--change", "durations"], plan, 1);
    assert_eq!(found["repaired"], false);
    assert!(found["reason"].as_str().unwrap().contains("inconsistent"));
    assert_eq!(
        found["conflict"]["constraints"].as_array().unwrap().len(),
        2
    );
}

#[test]
fn a_relation_without_numbers_is_named_as_the_reason() {
    let plan = "horizon = 20 plan { timelines {
        a { token 1 uncontrollable { Lift [0,20] [5,9] } } b { token 1 { Hold [0,20] [0,20] } } }
      relations { a 1 equals b 1 } }";
    let (said, _) = expect_exit(flextga().args(["repair", "-"]).write_stdin(plan), 1);
    assert!(
        said.contains("with --reaction instant") && said.contains("a 1 equals b 1"),
        "{said}"
    );
}

#[test]
fn the_domain_keeps_its_durations() {
    let flags = ["--domain", "tests/cases/faults/underscore.ddl"];
    for file in ["narrowed", "underscore-narrow"] {
        let plan = fs::read_to_string(format!("tests/cases/faults/{file}.plan")).unwrap();
        assert_ne!(repaired(&plan, "deadlines", &flags), plan);
        let found = object(
            &[&["-", "--change", "durations"], &flags[..]].concat(),
            &plan,
            1,
        );
        assert!(found["reason"].as_str().unwrap().contains("domain"));
    }
}

#[test]
fn a_pin_that_covers_nothing_is_refused() {
    for (pin, cause) in [
        ("shuter", "did you mean `shutter`"),
        ("line:1", "line 1"),
        ("9", "`line:9`"),
    ] {
        let found = object(&[SHUTTER, "--pin", pin], "", 2);
        assert_eq!(found["repaired"], Value::Null);
        assert!(found["reason"].as_str().unwrap().contains(cause), "{found}");
    }
}

#[test]
fn a_failure_writes_nothing_and_leaves_the_input() {
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (
        folder.path().join("in.plan"),
        folder.path().join("out.plan"),
    );
    fs::copy(SHUTTER, &input).unwrap();
    for (target, more, code) in [
        (&input, &[][..], 2),
        (&output, &["--timeout", "0"], 3),
        (&output, &["--pin", "line:9"], 1),
    ] {
        expect_exit(
            flextga()
                .arg("repair")
                .arg(&input)
                .arg("-o")
                .arg(target)
                .args(more),
            code,
        );
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        assert_eq!(fs::read(&input).unwrap(), fs::read(SHUTTER).unwrap());
    }
}

#[test]
#[cfg(unix)]
fn the_command_that_check_ends_with_writes_the_repair() {
    let folder = tempfile::tempdir().unwrap();
    let name = "-it's $HOME.plan";
    fs::copy(GEARBOX, folder.path().join(name)).unwrap();
    let mut check = flextga();
    check
        .current_dir(&folder)
        .args(["check", "--gaps", "--reaction", "1", "--", name]);
    let (said, _) = expect_exit(&mut check, 1);
    assert!(
        said.contains("Repair: this plan needs until 277, not 240."),
        "{said}"
    );
    let script = format!(
        "flextga() {{ \"$0\" \"$@\"; }}; {}",
        said.lines().last().unwrap()
    );
    let mut shell = assert_cmd::Command::new("sh");
    shell
        .current_dir(&folder)
        .args(["-c", &script, env!("CARGO_BIN_EXE_flextga")]);
    expect_exit(&mut shell, 0);
    let written = folder.path().join("-it's $HOME-repaired.plan");
    expect_exit(flextga().args(["check", "--gaps"]).arg(written), 0);
}
