//! `flextga report`, as far as it can be tested without a browser.

use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

const KILN: &str = include_str!("../../examples/plans/kiln.plan");
const ROVER: &str = include_str!("../../examples/plans/rover.plan");

/// The page and the data that its script draws.
fn report(plan: &str, options: &[&str], code: i32) -> (String, Value) {
    let (page, _) = expect_exit(
        flextga()
            .args(["report", "-", "-o", "-"])
            .args(options)
            .write_stdin(plan),
        code,
    );
    let data = page.split(r#"type="application/json">"#).nth(1).unwrap();
    let data = serde_json::from_str(data.split("</script>").next().unwrap()).unwrap();
    (page, data)
}

fn verdicts(page: &str) -> Vec<&str> {
    page.split("</b> <span>")
        .skip(1)
        .map(|rest| rest.split('<').next().unwrap())
        .collect()
}

#[test]
fn a_controllable_plan_shows_the_runs_of_its_controller() {
    let (page, data) = report(ROVER, &[], 0);
    assert_eq!(verdicts(&page), ["yes", "yes", "yes", "yes", "no"]);
    let orbiter_rises = |view: usize| &data["views"][view]["times"][6];
    assert_eq!([orbiter_rises(0), orbiter_rises(1)], ["40", "55"]);
    assert_eq!(
        data["relations"][0]["arrows"],
        json!([[[6, 7], [3, 4]], [[4, 4], [7, 7]]])
    );
    assert!(!page.contains("src=") && !page.contains("href=") && !page.contains("url("));
}

#[test]
fn a_lost_plan_shows_its_conflict_and_its_defeat() {
    let (page, data) = report(ROVER, &["--reaction", "7"], 0);
    assert_eq!(verdicts(&page), ["yes", "yes", "yes", "yes", "no", "no"]);
    assert_eq!(data["views"][0]["name"], "Defeating situation");
    let conflict = data["reason"]["conflict"].as_array().unwrap();
    assert!(
        conflict
            .iter()
            .any(|bound| bound["tokens"] == json!([4, 7])),
        "{conflict:?}"
    );
}

/// One field of each item of a list.
fn column<'a>(list: &'a Value, field: &str) -> Vec<&'a Value> {
    let items = list.as_array().unwrap().iter();
    items.map(|item| &item[field]).collect()
}

#[test]
fn a_lost_plan_shows_its_repairs_and_its_chance() {
    let (_, data) = report(KILN, &[], 0);
    for (card, change) in ["deadlines", "durations"].into_iter().enumerate() {
        let mut repair = flextga();
        repair.args(["repair", "-", "--json", "--change", change]);
        let (printed, _) = expect_exit(repair.write_stdin(KILN), 0);
        let (printed, card): (Value, _) = (printed.parse().unwrap(), &data["remedies"][card]);
        assert_eq!(card["headline"], printed["headline"]);
        assert_eq!(
            column(&card["bounds"], "text"),
            column(&printed["changes"], "text")
        );
    }
    // The firing ends anywhere in 15, of which the glaze covers 3.
    let gauge = &data["remedies"][2]["gauge"];
    assert!((0.1..0.3).contains(&gauge[0].as_f64().unwrap()), "{gauge}");
    assert_eq!(gauge[1], 1.0);
    assert_eq!(column(&data["views"], "name").last().unwrap(), &"Repaired");
    assert_eq!(report(ROVER, &[], 0).1["remedies"], json!([]));
}

#[test]
fn an_inconsistent_plan_has_a_repair_and_no_chance() {
    let (_, data) = report(&KILN.replace("[120,120]", "[100,100]"), &[], 0);
    assert_eq!(column(&data["remedies"], "possible"), [true, false, false]);
}

#[test]
fn what_reading_changed_is_shown() {
    let plan = ROVER.replace("[20,35]", "[20,35.000000000000000000001]");
    let (page, _) = report(&plan, &[], 0);
    assert!(page.contains(r#"<p class="note">line 9: "#));
}

const OVERRUN: &str = include_str!("../../examples/rover-late-upload.jsonl");

/// The report of the log that `command` keeps of these reports on the rover's plan.
fn logged(command: &str, reports: &str) -> (String, Value) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let (log, mut input) = (path("log"), "examples/plans/rover.plan".to_owned());
    if command == "run" {
        expect_exit(
            flextga().args(["synthesize", &input, "-o", &path("json")]),
            0,
        );
        input = path("json");
    }
    let mut execution = flextga();
    execution.args([command, &input, "--log", &log]);
    execution.write_stdin(reports).output().unwrap();
    report(ROVER, &["--log", &log], 0)
}

#[test]
fn a_logged_execution_shows_where_it_left_the_plan() {
    let (page, data) = logged("execute", OVERRUN);
    assert!(page.contains(r#"<h1 class="no">executed, with 1 requirement missed</h1>"#));
    let (execution, turns) = (&data["execution"], &data["execution"]["turns"]);
    assert_eq!(column(turns, "time"), ["0", "36", "39", "51", "70", "78"]);
    assert_eq!(
        column(turns, "status"),
        ["safe", "at-risk", "safe", "safe", "at-risk", "lost"]
    );
    assert_eq!(turns[3]["what"], "`rover 3` ends 2 after its command");
    assert_eq!(
        execution["fates"][2],
        json!({"ended": true, "due": ["20", "35"], "departure": "ends 4 later than it may"})
    );
    assert_eq!(column(&execution["missed"], "note"), ["missed by 3"]);
    assert_eq!(
        data["views"][0]["times"],
        json!(["0", "0", "39", "51", "78", "120", "47", "75", "120"])
    );
}

#[test]
fn an_unfinished_log_of_run_is_drawn_up_to_its_last_report() {
    let reports = r#"{"time": 0, "ended": ["rover.1"]}
        {"time": 31, "ended": ["rover.2"]}"#;
    let (page, data) = logged("run", reports);
    assert!(page.contains("unfinished, and safe</h1>"));
    assert_eq!(data["execution"]["now"], "31");
    assert_eq!(
        column(&data["execution"]["fates"], "ended")[1..4],
        [true, true, false]
    );
}

#[test]
fn a_command_that_was_given_again_is_still_late() {
    let reports = r#"{"time": 2, "ended": []}
        {"time": 2, "ended": ["rover.1"]}"#;
    let (_, data) = logged("execute", reports);
    assert_eq!(
        data["execution"]["fates"][1]["departure"],
        "ends 2 after its command"
    );
}

#[test]
fn a_log_is_never_overwritten_and_a_bad_one_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (log, page) = (folder.path().join("log"), folder.path().join("page"));
    let refusal = |plan: &str, output| {
        let mut command = flextga();
        command.args(["report", "-", "--log"]).arg(&log);
        expect_exit(command.arg("-o").arg(output).write_stdin(plan), 2).1
    };
    std::fs::write(&log, OVERRUN).unwrap();
    assert!(refusal(ROVER, &log).contains("not overwritten"));
    assert!(refusal(KILN, &page).contains("no token `rover.1`"));
    assert_eq!(std::fs::read_to_string(&log).unwrap(), OVERRUN);
    assert!(!page.exists());
}

#[test]
fn a_time_out_is_drawn_as_undecided() {
    let (page, data) = report(ROVER, &["--timeout", "0"], 3);
    assert_eq!(verdicts(&page), ["undecided"; 5]);
    assert_eq!(data["views"][0]["name"], "Sketch");
    assert_eq!(
        data["views"][0]["times"],
        json!(["0", "0", "20", "30", "40", "120", "40", "65", "120"])
    );
}

#[test]
fn a_network_gets_a_row_for_each_chain_of_links() {
    let (_, data) = report(include_str!("../../examples/networks/tea.stnu"), &[], 0);
    let rows = data["rows"].as_array().unwrap();
    assert!(rows.iter().map(|row| &row["name"]).eq(["on", "pour"]));
    assert_eq!(rows[1]["tokens"][1]["duration"], json!(["2", "4"]));
}

#[test]
fn names_stay_text() {
    let (page, data) = report(
        &ROVER
            .replace("orbiter", "</script><!--<b>")
            .replace("Below", "\"'&"),
        &[],
        0,
    );
    assert_eq!(data["rows"][1]["name"], "</script><!--<b>");
    assert!(!page.contains("<!--"));
}
