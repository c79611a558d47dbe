//! `flextga crosscheck`

use serde_json::Value;

use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";
const TEA: &str = "examples/networks/tea.stnu";

/// The command, blind to a UPPAAL on this machine.
fn crosscheck() -> assert_cmd::Command {
    let mut command = flextga();
    command.arg("crosscheck").env("PATH", "");
    command
}

fn objects(lines: &str) -> Vec<Value> {
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn every_input_is_answered_in_order() {
    let files = [ROVER, "absent.plan", TEA, "tests/data/plan-v1.json"];
    let (out, error) = expect_exit(crosscheck().args(files).arg("--json"), 2);
    assert!(error.contains("absent.plan: cannot read"), "{error}");
    let answers = objects(&out);
    assert!(answers.iter().map(|answer| &answer["file"]).eq(&files));
    assert!(answers.iter().map(|answer| answer["agree"].as_bool()).eq([
        Some(true),
        None,
        Some(true),
        Some(true)
    ]));
}

#[test]
fn a_budget_that_runs_out_is_no_agreement() {
    let (out, _) = expect_exit(crosscheck().args([ROVER, "--timeout", "0", "--json"]), 3);
    assert_eq!(objects(&out)[0]["agree"], Value::Null);
}

#[test]
fn expected_verdicts_are_compared_in_every_form() {
    let (from_check, _) = expect_exit(flextga().args(["check", "--json", TEA]), 0);
    for (verdicts, code, said) in [
        ("tea.stnu yes", 0, "dynamic (strict)   expected yes"),
        (
            "tea.stnu,notDC",
            1,
            "dynamic (strict): native says yes, but no was expected",
        ),
        (
            "file\tflags\tweak\tstrong\ntea.stnu\t-\t-\tno\ntea.stnu\t--gaps\tno\tyes",
            0,
            "strong             expected no",
        ),
        (
            "file\tnodes\tstrong\nexamples/networks/tea.stnu\t5\tyes\nother/tea.stnu\t5\tno",
            1,
            "strong: native says no",
        ),
        (&from_check, 0, "expected yes"),
        (
            r#"{"file": "tea.stnu", "reaction": 2.5, "holds": true}"#,
            1,
            "dynamic (2.5): native says no",
        ),
        ("coffee.stnu no", 0, "has no verdict on this file"),
        (
            "# a comment\ntea.stnu maybe",
            2,
            "<stdin>:2: expected `yes`, `no` or `-`",
        ),
        (
            "file\tcolour\ntea.stnu\tgreen",
            2,
            "there is no verdict here",
        ),
    ] {
        let (out, error) = expect_exit(
            crosscheck()
                .args([TEA, "--expect", "-"])
                .write_stdin(verdicts),
            code,
        );
        assert!(
            out.contains(said) || error.contains(said),
            "{verdicts}\n{out}{error}"
        );
    }
}
