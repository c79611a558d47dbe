//! `validate`, and `--domain` on the other commands.

use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

const PLAN: &str = "examples/domains/satellite.plan";
const DOMAIN: [&str; 2] = ["--domain", "examples/domains/satellite.domain"];
const PROBLEM: [&str; 2] = ["--problem", "examples/domains/satellite.problem"];
const COURIER: &str = "examples/domains/courier.plan";
const COURIER_DOMAIN: [&str; 2] = ["--domain", "examples/domains/courier.ddl"];
const INSTANCE: &str = r#"{"pm.1": 1, "pm.2": 31, "pm.3": 67, "pm.4": 97, "pm.5": 98, "pm.6": 140.5,
    "pm.7": 250, "gv.1": 60, "gv.2": 150, "gv.3": 250}"#;

fn validate(plan: &str) -> assert_cmd::Command {
    let mut command = flextga();
    command.args(["validate", plan]);
    command
}

#[test]
fn a_solution_is_valid_and_shows_its_supports() {
    let (out, _) = expect_exit(
        validate(PLAN).args(DOMAIN).args(PROBLEM).arg("--supports"),
        0,
    );
    assert!(out.contains("satellite.domain:19: rule `downlink` holds for pm.6 with pass = gv.2\n"));
    assert!(out.ends_with("satellite.plan: valid for problem one_pass\n"));
}

#[test]
fn json_has_one_object_for_each_plan_and_the_highest_code_is_returned() {
    let wrong = std::fs::read_to_string(PLAN)
        .unwrap()
        .replace("[36,58]", "[36,60]");
    expect_exit(validate("-").args(DOMAIN).write_stdin(&*wrong), 1);
    let mut command = validate("-");
    command.args([PLAN, "missing.plan", "--json"]).args(DOMAIN);
    let (out, _) = expect_exit(command.write_stdin(wrong), 2);
    let objects: Vec<Value> = out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let valid: Vec<&Value> = objects.iter().map(|object| &object["valid"]).collect();
    assert_eq!(valid, [&json!(false), &json!(true), &Value::Null]);
    let finding = &objects[0]["findings"][0];
    assert_eq!(
        (&finding["kind"], &finding["line"]),
        (&json!("duration"), &json!(8))
    );
    assert_eq!(
        objects[1]["supports"][0]["tokens"],
        json!([{"name": "pass", "token": "gv.2"}])
    );
}

#[test]
fn what_is_not_checked_is_said_beside_a_pass() {
    let (out, _) = expect_exit(validate(COURIER).args(COURIER_DOMAIN), 0);
    assert!(out.contains("courier.ddl:25: not checked: the resource `Power`"));
    assert!(out.ends_with("valid for domain Courier; 1 point not checked\n"));
}

#[test]
fn usage_and_limits_are_not_verdicts() {
    expect_exit(&mut validate(PLAN), 2);
    expect_exit(validate(PLAN).args(PROBLEM), 2);
    expect_exit(validate(PLAN).args(["--domain", "examples"]), 2);
    expect_exit(validate("examples/networks/tea.stnu").args(DOMAIN), 2);
    expect_exit(validate(PLAN).args(DOMAIN).args(["--timeout", "0"]), 3);
}

#[test]
fn a_schedule_is_read_bare_or_from_the_lines_of_run() {
    let check = |schedule: &str, code| {
        let mut command = validate(PLAN);
        command.args(DOMAIN).args(PROBLEM).args(["--schedule", "-"]);
        let (out, err) = expect_exit(command.write_stdin(schedule), code);
        out + &err
    };
    check(INSTANCE, 0);
    check(
        &format!("{{\"wait\": true}}\n{{\"done\": true, \"schedule\": {INSTANCE}}}\n"),
        0,
    );
    assert!(
        check(&INSTANCE.replace("140.5", "151"), 1)
            .contains("plan:11: not-an-instance: pm 6 lasts 53")
    );
    assert!(check(&INSTANCE.replace("pm.7", "pm.77"), 2).contains("did you mean `pm.7`?"));
    assert!(
        check(&INSTANCE.replace("pm.7", "pm.6"), 2).contains("<stdin>:2: `pm.6` is given twice")
    );
    assert!(
        check("{\"wait\": true}\n{\"error\": \"late\"}", 2)
            .contains("<stdin>:2: the last object has no")
    );
    for damaged in ["", "[]", &INSTANCE[..40], &format!("{INSTANCE} {{")] {
        check(damaged, 2);
    }
}

#[test]
fn the_domain_gives_an_external_timeline_back_to_the_world() {
    expect_exit(flextga().args(["check", COURIER]), 0);
    let (_, err) = expect_exit(flextga().args(["check", COURIER]).args(COURIER_DOMAIN), 1);
    assert!(err.contains("timeline `Door` is now external"));
    expect_exit(
        flextga().args(["synthesize", COURIER]).args(COURIER_DOMAIN),
        1,
    );
}

#[test]
fn tags_are_restored_too_and_an_external_timeline_gets_gaps_of_its_own() {
    let untagged = std::fs::read_to_string(COURIER)
        .unwrap()
        .replace("1 uncontrollable", "1");
    let mut command = flextga();
    command
        .args(["convert", "-", "--to", "plan", "--gaps"])
        .args(COURIER_DOMAIN);
    let (out, err) = expect_exit(
        command.write_stdin(untagged.replace("[10,20]", "[10,15]")),
        0,
    );
    assert!(
        out.contains("token 1 uncontrollable")
            && out.contains("before-4")
            && out
                .split_once("observation")
                .unwrap()
                .1
                .contains("before-7")
    );
    assert!(
        err.contains("token `Base 1` is now uncontrollable") && err.contains("[10,15] to [10,20]")
    );
}

#[test]
fn the_domain_is_an_input_and_is_not_overwritten() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::copy(DOMAIN[1], &file).unwrap();
    let path = file.path().to_str().unwrap();
    expect_exit(
        flextga().args([
            "convert", PLAN, "--to", "json", "--domain", path, "-o", path,
        ]),
        2,
    );
    assert_eq!(
        std::fs::read(path).unwrap(),
        std::fs::read(DOMAIN[1]).unwrap()
    );
}
