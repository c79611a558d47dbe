//! `execute` and `simulate --best-effort`

use std::fs;
use std::path::Path;

use flextga::{ExecuteOptions, ExecutionLog, Executive, Options, Plan, ReadOptions, Status};
use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";
const CART: &str = "tests/cases/faults/jitter.plan";
const OVERRUN: &str = include_str!("../../examples/rover-overrun.jsonl");

/// The answers, and standard error.
#[track_caller]
fn execute(args: &[&str], reports: &str, exit: i32) -> (Vec<Value>, String) {
    let mut command = flextga();
    command.arg("execute").args(args).write_stdin(reports);
    let (stdout, stderr) = expect_exit(&mut command, exit);
    let parse = |line| serde_json::from_str(line).unwrap();
    (stdout.lines().map(parse).collect(), stderr)
}

fn statuses(answers: &[Value]) -> String {
    let each = answers
        .iter()
        .map(|it| it["status"].as_str().unwrap_or("error"));
    Vec::from_iter(each).join(" ")
}

#[test]
fn a_late_command_ends_well() {
    let reports = include_str!("../cases/faults/jitter.jsonl");
    for tolerance in ["0", "0.01"] {
        let (answers, _) = execute(&[CART, "--tolerance", tolerance], reports, 0);
        let schedule = json!({"cart.1": 0, "cart.2": 9, "cart.3": 10.002, "cart.4": 15.002});
        let done = json!({"done": true, "status": "safe", "schedule": schedule, "missed": []});
        assert_eq!(answers[4], done);
    }
}

#[test]
fn an_overrun_with_slack_to_spare_goes_on() {
    let (answers, stderr) = execute(&[CART], include_str!("../cases/faults/overrun.jsonl"), 2);
    let command = json!({"at": 12, "end": ["cart.3"], "latest": 61, "status": "safe"});
    assert_eq!(answers[2], command);
    assert!(stderr.contains("the reports stopped"), "{stderr}");
}

#[test]
fn tokens_due_together_may_be_reported_one_by_one() {
    let reports = include_str!("../cases/faults/instant-actions.jsonl");
    let line = |token| format!("{{\"time\": 0, \"ended\": [\"r.{token}\"]}}\n");
    let reports = reports.to_owned() + &[3, 2, 5, 4].map(line).concat();
    let (answers, _) = execute(&["tests/cases/faults/instant-actions.plan"], &reports, 0);
    assert_eq!(answers[1]["end"], json!(["r.3", "r.5"]));
    assert_eq!(statuses(&answers), ["safe"; 6].join(" "));
}

#[test]
fn a_missed_requirement_is_listed_and_exits_1() {
    let (answers, _) = execute(&[ROVER, "--tolerance", "0.05"], OVERRUN, 1);
    assert_eq!(
        statuses(&answers),
        "safe safe at-risk safe safe safe lost lost lost lost"
    );
    let text = "rover 4 during [2,6] [0,infty] orbiter 2";
    assert_eq!(
        answers[9]["missed"],
        json!([{"text": text, "line": 16, "by": 3}])
    );
}

#[test]
fn a_bad_line_gets_an_error_and_changes_nothing() {
    let first = "{\"time\": 0, \"ended\": [\"cart.1\"]}\n";
    let last = "{\"time\": 9.000000000000000000000004, \"ended\": [\"cart.2\"]}\n";
    let bad = [
        "",
        "[1]",
        r#"{"time": 50"#,
        r#"{"time": 50}"#,
        r#"{"ended": []}"#,
        r#"{"time": "50", "ended": []}"#,
        r#"{"time": -1, "ended": []}"#,
        r#"{"time": 1e99, "ended": []}"#,
        r#"{"time": 50, "ended": ["cart.1"]}"#,
        r#"{"time": 50, "ended": ["cart.2", "cart.2"]}"#,
        r#"{"time": 50, "ended": ["cart.2", "origin"]}"#,
        r#"{"time": 50, "ended": ["cart.2"], "expect": {"cart.3": [9, 8]}}"#,
        r#"{"time": 50, "expect": {"cart.3": [-1, 8]}}"#,
        r#"{"time": 50, "expect": {"cart.3": [1]}}"#,
        r#"{"time": 50, "expect": {"cart.1": [1, 2]}}"#,
    ];
    let (answers, _) = execute(&[CART], &format!("{first}{}\n{last}", bad.join("\n")), 2);
    for (answer, line) in answers[2..].iter().zip(bad) {
        assert!(
            answer["error"].is_string() && answer["fatal"] == false,
            "{line}"
        );
    }
    let undisturbed = execute(&[CART], &format!("{first}{last}"), 2).0;
    assert_eq!(answers[2 + bad.len()..], undisturbed[2..]);
}

fn rover() -> Plan {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(ROVER);
    Plan::read(path, &ReadOptions::default()).unwrap()
}

#[test]
fn a_log_cut_at_any_byte_resumes_where_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    let mut settings = ExecuteOptions::default();
    (settings.tolerance, settings.log) = (Some("0.05".parse().unwrap()), Some(log.clone()));
    let plan = rover();
    let open = || Executive::new(&plan, &Options::default(), &settings).unwrap();
    let (mut executive, reports) = (open(), Vec::from_iter(OVERRUN.lines().take(4)));
    let mut answers = vec![executive.answer()];
    answers.extend(
        reports
            .iter()
            .map(|it| executive.hear(it.as_bytes()).unwrap()),
    );
    let whole = fs::read(&log).unwrap();
    for length in 0..=whole.len() {
        fs::write(&log, &whole[..length]).unwrap();
        // A line counts once its last brace is written.
        let breaks = whole[..whole.len().min(length + 1)]
            .iter()
            .filter(|&&it| it == b'\n');
        let kept = breaks.count().saturating_sub(1);
        let mut executive = open();
        assert_eq!(executive.answer(), answers[kept], "{length}");
        if length % 25 == 0 {
            for report in &reports[kept..] {
                executive.hear(report.as_bytes()).unwrap();
            }
            assert_eq!(fs::read(&log).unwrap(), whole, "{length}");
        }
    }
}

#[test]
fn a_log_is_read_as_data_and_refused_for_other_settings() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log");
    let log = path.to_str().unwrap();
    let (answers, _) = execute(&[ROVER, "--tolerance", "0.05", "--log", log], OVERRUN, 1);
    assert_eq!(execute(&[ROVER, "--log", log], "", 1).0, answers[9..]);

    let read = ExecutionLog::read(log, &rover(), &Options::default()).unwrap();
    let changes = read
        .status_changes()
        .map(|it| (it.report.time.to_f64(), it.status));
    let (safe, at_risk, lost) = (Status::Safe, Status::AtRisk, Status::Lost);
    assert!(changes.eq([(0.0, safe), (36.0, at_risk), (36.0, safe), (56.25, lost)]));
    assert_eq!(
        (read.is_done, read.missed.len(), read.schedule.len()),
        (true, 1, 8)
    );

    let kept = fs::read(log).unwrap();
    for (args, cause) in [
        (&[CART][..], "kept for another plan"),
        (&[ROVER, "--tolerance", "0.1"], "kept with --tolerance 0.05"),
        (&[ROVER, "--reaction", "2"], "kept with --reaction strict"),
    ] {
        let (_, stderr) = execute(&[args, &["--log", log]].concat(), "", 2);
        assert!(stderr.contains(cause), "{stderr}");
        assert_eq!(fs::read(log).unwrap(), kept);
    }
}

#[test]
fn a_file_that_is_no_log_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log");
    for (text, cause) in [
        ("notes", "log:1: the line is not a JSON object"),
        ("{\"a\": 1", "log:1: EOF"),
        (
            "{\"format\":\"flextga-execution-log\",\"version\":2}\n",
            "version 2",
        ),
        (
            "{\"time\": 0, \"ended\": []}\n{\"time\": 0, \"ended\": [\"x\"]}\n{",
            "log:2: there is no token",
        ),
    ] {
        fs::write(&path, text).unwrap();
        let (_, stderr) = execute(&[CART, "--log", path.to_str().unwrap()], "", 2);
        assert!(stderr.contains(cause), "{stderr}");
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
}

#[test]
fn an_execution_that_run_gave_up_is_taken_over() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name| folder.path().join(name).to_str().unwrap().to_owned();
    let (controller, log) = (file("controller"), file("log"));
    expect_exit(flextga().args(["synthesize", CART, "-o", &controller]), 0);
    let reports = include_str!("../cases/faults/overrun.jsonl");
    expect_exit(
        flextga()
            .args(["run", &controller, "--log", &log])
            .write_stdin(reports),
        1,
    );
    let (answers, stderr) = execute(&[CART, "--log", &log], "", 2);
    assert_eq!(
        (&answers[0]["at"], &answers[0]["status"]),
        (&json!(12), &json!("safe"))
    );
    assert!(stderr.contains("this is a log of `run`"), "{stderr}");
    assert!(!execute(&[CART, "--log", &log], "", 2).1.contains("`run`"));
}

#[test]
fn the_clock_runs_a_plan_to_its_end() {
    let (answers, _) = execute(
        &[CART, "--clock", "1ms", "--tolerance", "9999"],
        "{\"ended\": [\"cart.2\"]}\n",
        0,
    );
    let commands = answers
        .iter()
        .filter_map(|it| it["end"].as_array())
        .flatten();
    assert_eq!(commands.count(), 3);
    assert_eq!(answers.last().unwrap()["done"], true);
    assert!(
        execute(&[CART, "--clock", "1"], "", 2)
            .1
            .contains("such as 100ms")
    );
}

#[test]
fn best_effort_gives_its_rates_and_what_broke() {
    let args = [
        "simulate",
        "examples/plans/parcel.plan",
        "--best-effort",
        "--runs",
        "50",
        "--json",
    ];
    let (text, _) = expect_exit(flextga().args(args), 0);
    assert_eq!(text, expect_exit(flextga().args(args), 0).0);
    let found: Value = serde_json::from_str(&text).unwrap();
    let [low, high] = [0, 1].map(|at| found["success_interval"][at].as_f64().unwrap());
    assert!((low..high).contains(&found["success"].as_f64().unwrap()));
    assert_eq!(
        (&found["ceiling"], &found["broken"][0]["line"]),
        (&json!(1.0), &json!(12))
    );
}

/// How late the children are depends on the machine, so either exit code will do.
#[test]
#[cfg(unix)]
fn the_python_executive_reports_measured_times() {
    let mut python = std::process::Command::new("python3");
    python.current_dir(env!("CARGO_MANIFEST_DIR"));
    python.env("FLEXTGA", env!("CARGO_BIN_EXE_flextga"));
    python.args([
        "examples/drive.py",
        ROVER,
        "examples/rover-situation.json",
        "--unit",
        "0.01",
    ]);
    let output = python.output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(output.status.success(), !text.contains("missed"), "{text}");
    let end = |token| {
        let line = text.lines().find_map(|line| line.strip_prefix(token));
        line.unwrap().trim().parse::<f64>().unwrap()
    };
    assert!(
        end("orbiter.1") > 47.25 && end("rover.2") > end("rover.1") + 31.0,
        "{text}"
    );
    assert!(
        end("rover.3") >= end("orbiter.1") + 1.5 && end("rover.5") >= 120.0,
        "{text}"
    );
}
