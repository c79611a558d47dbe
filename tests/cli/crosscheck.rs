//! `flextga crosscheck`

use serde_json::{Value, json};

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
fn both_engines_answer_and_both_controllers_are_simulated() {
    let (out, _) = expect_exit(crosscheck().args([ROVER, "--runs", "7", "--json"]), 0);
    let answer = &objects(&out)[0];
    let strict = answer["results"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|result| result["reaction"] == "strict");
    let said: Vec<Value> = strict
        .map(|result| json!([result["engine"], result["holds"], result["runs_passed"]]))
        .collect();
    assert_eq!(said, [json!(["native", true, 7]), json!(["game", true, 7])]);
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

#[cfg(unix)]
mod with_a_checker {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;
    use std::path::Path;

    use super::*;

    /// Cross-checks with a checker that is the embedded solver, with its output edited by `sed`.
    fn edited_by(folder: &Path, edit: &str, plan: &str, code: i32) -> Value {
        let checker = folder.join("verifytga");
        fs::write(
            &checker,
            format!("#!/bin/sh\n\"$FLEXTGA\" solve \"$@\" | sed '{edit}'\n"),
        )
        .unwrap();
        fs::set_permissions(&checker, fs::Permissions::from_mode(0o755)).unwrap();
        let mut command = flextga();
        command
            .env("FLEXTGA", env!("CARGO_BIN_EXE_flextga"))
            .env("FLEXTGA_UPPAAL", checker);
        command
            .args(["crosscheck", plan, "--json", "--save"])
            .arg(folder);
        objects(&expect_exit(&mut command, code).0).remove(0)
    }

    #[test]
    fn an_honest_one_agrees_and_a_broken_one_is_no_verdict() {
        let folder = tempfile::tempdir().unwrap();
        let honest = edited_by(folder.path(), "", ROVER, 0);
        assert!(
            honest["results"]
                .as_array()
                .unwrap()
                .iter()
                .any(|result| result["engine"] == "uppaal" && result["runs_passed"] == 50)
        );
        assert_eq!(
            edited_by(folder.path(), "d", ROVER, 4)["agree"],
            Value::Null
        );
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn one_that_denies_a_win_is_caught_and_nothing_is_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let taken = folder.path().join("rover.disagreement-1.plan");
        fs::write(&taken, "mine").unwrap();
        let answer = edited_by(folder.path(), "s/is satisfied/is NOT satisfied/", ROVER, 1);
        assert_eq!(
            answer["disagreements"][0],
            "dynamic (instant): native says yes, uppaal says no"
        );
        let blame = "dynamic (strict): uppaal is wrong; a verified certificate proves yes for dynamic (strict)";
        assert!(
            answer["disagreements"]
                .as_array()
                .unwrap()
                .contains(&blame.into())
        );
        for result in answer["results"].as_array().unwrap() {
            let is_liar = result["engine"] == "uppaal";
            assert_eq!(result["refuted"], is_liar, "{result}");
            assert_eq!(
                result["certified"] == true,
                !is_liar && result["property"] == "dynamic"
            );
        }
        assert_eq!(fs::read_to_string(taken).unwrap(), "mine");
        let saved = fs::read_to_string(answer["saved"].as_str().unwrap()).unwrap();
        assert_eq!(saved.matches("token").count(), 1, "{saved}");
    }

    #[test]
    fn one_that_claims_a_win_is_caught_on_a_plan_shrunk_to_its_conflict() {
        let folder = tempfile::tempdir().unwrap();
        let lost = folder.path().join("lost.plan");
        fs::write(
            &lost,
            fs::read_to_string(ROVER)
                .unwrap()
                .replace("[10,18]", "[10,28]"),
        )
        .unwrap();
        let lie = "/Property/!d; s/NOT //";
        let answer = edited_by(folder.path(), lie, lost.to_str().unwrap(), 1);
        let saved = answer["saved"].as_str().unwrap();
        assert!(fs::read_to_string(saved).unwrap().matches("token").count() <= 2);
        expect_exit(flextga().args(["check", saved, "--reaction", "instant"]), 1);
        assert_eq!(
            edited_by(folder.path(), lie, saved, 1)["disagreements"][0],
            answer["disagreements"][0]
        );
    }
}
