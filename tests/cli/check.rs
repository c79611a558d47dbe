//! `flextga check`.

use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";

/// The lift may take until 9, and the shutter must close 2 before it ends: that takes foresight.
const FORESIGHT: &str = "horizon = 20 plan { timelines {
  arm { token 1 uncontrollable { Lift [0,20] [5,9] } }
  shutter { token 1 { Open [0,20] [0,20] } } }
  relations {
  shutter 1 end_before_end [2,3] arm 1 } }";

const OVERRUN: &str = "horizon = 20 plan { timelines { arm {
  token 1 { Idle [3,5] [3,5] }
  token 2 uncontrollable { Lift [0,10] [5,9] } } } }";

fn text(plan: &str, args: &[&str], code: i32) -> String {
    let mut command = flextga();
    expect_exit(
        command.args(["check", "-"]).args(args).write_stdin(plan),
        code,
    )
    .0
}

fn object(plan: &str, args: &[&str], code: i32) -> Value {
    serde_json::from_str(&text(plan, &[args, &["--json"]].concat(), code)).unwrap()
}

fn hints(plan: &str, args: &[&str]) -> Vec<String> {
    let verdict = object(plan, args, 1);
    let hints = verdict["hints"].as_array().unwrap().iter();
    hints
        .map(|hint| hint["kind"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn a_loss_names_the_conflict_the_play_and_the_repairs() {
    let expected = "\
<stdin>: not dynamically controllable (strict reaction, native engine)

No controller can be sure of these bounds together; they miss by 3:
  line 2  arm 1 lasts [5,9]                     uncontrollable: as short as 5, or as long as 9
  line 5  shutter 1 end_before_end [2,3] arm 1  arm 1 ends at least 2 after shutter 1; arm 1 ends at most 3 after shutter 1
";
    let said = text(FORESIGHT, &[], 1);
    assert!(
        said.contains("line 5  raise 3 to 6: shutter 1 end_before_end [2,6] arm 1"),
        "{said}"
    );
    assert!(
        said.contains("This breaks `shutter 1 end_before_end [2,3] arm 1` (line 5)"),
        "{said}"
    );
    assert!(said.starts_with(expected), "{said}");
}

#[test]
fn every_engine_reports_its_own_verdict_with_the_same_conflict() {
    for engine in ["native", "game"] {
        let verdict = object(OVERRUN, &["--engine", engine], 1);
        assert_eq!(
            (&verdict["engine"], &verdict["holds"]),
            (&json!(engine), &json!(false))
        );
        assert_eq!(verdict["conflict"]["miss"], 2);
        assert_eq!(verdict["repairs"][0]["text"], "arm 2 ends in [0,12]");
        assert_eq!(verdict["play"]["broken"]["line"], 3);
    }
}

#[test]
fn each_property_has_its_witness() {
    let witness =
        |plan, property, code| object(plan, &["--property", property], code)["witness"].take();
    assert_eq!(
        witness(OVERRUN, "consistent", 0),
        json!({"schedule": {"arm.1": 3, "arm.2": 8}})
    );
    assert_eq!(
        witness(OVERRUN, "weak", 1),
        json!({"situation": {"durations": {"arm.2": 9}, "ends": {}}})
    );
    assert_eq!(
        witness(&FORESIGHT.replace("[2,3]", "[2,6]"), "strong", 0),
        json!({"fixed_times": {"shutter.1": 3}})
    );
    assert_eq!(object(FORESIGHT, &["--property", "weak"], 0)["holds"], true);
}

#[test]
fn hints_are_given_only_where_they_apply() {
    assert!(hints(FORESIGHT, &[]).is_empty());
    assert_eq!(
        hints(&FORESIGHT.replace("[2,3]", "[0,0]"), &[]),
        ["instant"]
    );
    assert_eq!(hints(OVERRUN, &[]), ["unfitting-timeline"]);
    let late = OVERRUN.replace("[0,10]", "[15,30]");
    assert_eq!(hints(&late, &["--property", "consistent"]), ["gaps"]);
    text(&late, &["--gaps"], 0);
    assert!(hints(&OVERRUN.replace("[0,10]", "[0,7]"), &[]).is_empty());
}

#[test]
fn an_unbounded_duration_is_repaired_by_bounding_it() {
    let verdict = object(&OVERRUN.replace("[5,9]", "[5,infty]"), &[], 1);
    assert_eq!(verdict["conflict"]["miss"], Value::Null);
    assert_eq!(verdict["repairs"].as_array().unwrap().len(), 1);
    assert_eq!(verdict["repairs"][0]["text"], "arm 2 lasts [5,7]");
}

#[test]
fn several_inputs_come_in_order_with_the_highest_code() {
    let mut command = flextga();
    command.args(["check", "--json", ROVER, "missing.plan", "-", ROVER]);
    let (out, errors) = expect_exit(command.write_stdin(OVERRUN), 2);
    let lines = out
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap());
    let said: Vec<Value> = lines.map(|it| json!([it["file"], it["holds"]])).collect();
    assert_eq!(
        json!(said),
        json!([
            [ROVER, true],
            ["missing.plan", null],
            ["<stdin>", false],
            [ROVER, true]
        ])
    );
    assert!(errors.contains("missing.plan"));
}

#[test]
fn a_spent_budget_is_no_verdict() {
    for property in ["consistent", "weak", "dynamic", "strong"] {
        for limit in [["--timeout", "0"], ["--memory", "0"]] {
            let verdict = object(OVERRUN, &["--property", property, limit[0], limit[1]], 3);
            assert_eq!(verdict["holds"], Value::Null);
            assert!(verdict["reason"].as_str().unwrap().contains("ran out"));
        }
    }
}

#[test]
fn the_longest_reaction_is_the_last_that_wins() {
    let following = FORESIGHT.replace(
        "shutter 1 end_before_end [2,3] arm 1",
        "arm 1 end_before_end [0,1.25] shutter 1",
    );
    for engine in ["native", "game"] {
        let found = object(&following, &["--longest-reaction", "--engine", engine], 0);
        assert_eq!(
            (found["longest_reaction"].to_string(), &found["engine"]),
            ("1.25".to_owned(), &json!(engine))
        );
        text(&following, &["--reaction", "1.25", "--engine", engine], 0);
        text(&following, &["--reaction", "1.251", "--engine", engine], 1);
    }
    let longest =
        |plan: &str, code| object(plan, &["--longest-reaction"], code)["longest_reaction"].take();
    assert_eq!(longest(FORESIGHT, 1), Value::Null);
    assert_eq!(longest(&following.replace("1.25", "4"), 0), "infty");
}

fn fault(name: &str) -> String {
    std::fs::read_to_string(format!("tests/cases/faults/{name}")).unwrap()
}

#[test]
fn a_conflict_lists_the_origin_rule_that_it_needs() {
    let verdict = object(&fault("origin-conflict.stnu"), &[], 1);
    let members = verdict["conflict"]["constraints"].as_array().unwrap();
    let texts: Vec<&Value> = members.iter().map(|it| &it["text"]).collect();
    assert_eq!(
        json!(texts),
        json!([
            "wash is not before Z",
            "load - Z in [-infty,2]",
            "wash - load in [-infty,-5]"
        ])
    );
    assert_eq!(verdict["conflict"]["miss"], 3);
}

#[test]
fn a_negative_minimum_can_be_lowered() {
    let verdict = object(&fault("negative-bound.plan"), &[], 1);
    assert_eq!(
        verdict["repairs"][0]["text"],
        "a 1 end_before_end [-7,20] b 1"
    );
    assert_eq!(verdict["no_single_repair"], false);
}

#[test]
fn an_external_token_goes_no_further_than_its_observation_allows() {
    let said = text(&fault("external-bound.plan"), &[], 1);
    assert!(
        said.contains("as late as 6") && !said.contains("as 50"),
        "{said}"
    );
    assert!(
        said.contains("lower 6 to 5: w 1 ends in [5,5]") && !said.contains("No change"),
        "{said}"
    );
}

#[test]
fn the_controller_of_a_play_saves_all_but_one_requirement() {
    let export = std::fs::read_to_string("examples/plans/gearbox.plan").unwrap();
    for engine in ["native", "game"] {
        let verdict = object(&export, &["--gaps", "--engine", engine], 1);
        assert_eq!(verdict["play"]["also_broken"], 0, "{engine}");
        assert_eq!(verdict["play"]["hopeless"], true);
    }
}

#[test]
fn the_past_of_a_history_is_not_called_uncontrollable() {
    let reports = r#"{"time": 9, "ended": ["rover.1"]}"#;
    let mut command = flextga();
    command.args(["check", ROVER, "--history", "-"]);
    let (said, _) = expect_exit(command.write_stdin(reports), 1);
    let past: Vec<&str> = said.lines().filter(|it| it.contains("rover 1 ")).collect();
    assert_eq!(past.len(), 2, "{said}");
    assert!(past.iter().all(|it| it.ends_with("as reported")), "{said}");
}
