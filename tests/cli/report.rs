//! `flextga report`, as far as it can be tested without a browser.

use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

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
