//! `translate`, `generate` and the game engine.

use std::fs;

use serde_json::Value;

use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";

fn generated(args: &[&str]) -> String {
    expect_exit(flextga().arg("generate").args(args), 0).0
}

/// Whether `solve` finds the translated model winning, and the model.
fn solved(plan: &str, flags: &[&str]) -> (bool, String) {
    let folder = tempfile::tempdir().unwrap();
    let (model, query) = (folder.path().join("m.xml"), folder.path().join("m.q"));
    expect_exit(
        flextga()
            .args(["translate", "-", "-o"])
            .arg(&model)
            .args(flags)
            .write_stdin(plan),
        0,
    );
    let (answer, _) = expect_exit(
        flextga().args(["solve", "--json"]).arg(&model).arg(query),
        0,
    );
    let answer: Value = serde_json::from_str(&answer).unwrap();
    (
        answer["holds"].as_bool().unwrap(),
        fs::read_to_string(model).unwrap(),
    )
}

#[test]
fn the_written_model_has_the_verdict_of_the_engine() {
    let mut wins = 0;
    for seed in 0..20 {
        let plan = generated(&["random", "2", "--seed", &seed.to_string()]);
        let flags = ["--reaction", ["strict", "instant"][seed % 2]];
        let (won, _) = solved(&plan, &flags);
        expect_exit(
            flextga()
                .args(["check", "-", "--engine", "game"])
                .args(flags)
                .write_stdin(plan),
            i32::from(!won),
        );
        wins += usize::from(won);
    }
    assert!((1..20).contains(&wins));
}

#[test]
fn a_reader_finds_timelines_and_tokens_and_nothing_unsafe() {
    let (won, model) = solved(&fs::read_to_string(ROVER).unwrap(), &[]);
    assert!(won);
    for name in [
        "T_rover",
        "T_orbiter",
        "t_1_Parked",
        "t_4_Uploading",
        "t_2_Overhead",
    ] {
        assert!(model.contains(&format!(">{name}</name>")), "{name}");
    }
    for unsafe_part in ["\"invariant\"", "<queries", "||", " - c_"] {
        assert!(!model.contains(unsafe_part), "{unsafe_part}");
    }
}

#[test]
fn awkward_names_stay_distinct_and_stay_text() {
    let timeline =
        |name: &str| format!("{name} {{ token 1 uncontrollable {{ <b>&\"*/ [0,9] [1,2] }} }}");
    let timelines: String = [
        "clock", "Clock", "é", "è", "系统", "a-b", "a_b", "a_b_2", "end\\",
    ]
    .map(timeline)
    .join(" ");
    let (won, model) = solved(
        &format!("horizon = 9 plan {{ timelines {{ {timelines} }} }}"),
        &["--no-reductions"],
    );
    assert!(won);
    assert_eq!(model.matches("<template>").count(), 9);
    assert!(!model.contains("<b>"));
}

#[test]
fn an_inconsistent_or_empty_plan_has_a_model_too() {
    assert!(
        !solved(
            &fs::read_to_string("examples/plans/workcell.plan").unwrap(),
            &[]
        )
        .0
    );
    assert!(solved("horizon = 9 plan { timelines { idle { } } }", &[]).0);
}

#[test]
fn bounds_beyond_the_clocks_are_refused_unless_they_share_a_factor() {
    let plan = |end: &str| {
        format!(
            "horizon = 9 plan {{ timelines {{ p {{ token 1 {{ a [0,{end}] [5e9,infty] }} }} }} }}"
        )
    };
    assert!(solved(&plan("7e9"), &[]).0);
    let (_, message) = expect_exit(
        flextga()
            .args(["translate", "-"])
            .write_stdin(plan("7000000001")),
        3,
    );
    assert!(message.contains("--engine native"), "{message}");
}

#[test]
fn a_budget_that_runs_out_is_no_verdict() {
    let plan = generated(&["parallel", "30"]);
    for (flag, limit, word) in [
        ("--timeout", "0.2", "time limit"),
        ("--memory", "1", "memory limit"),
    ] {
        let (answer, _) = expect_exit(
            flextga()
                .args(["check", "-", "--engine", "game", "--json", flag, limit])
                .arg("--no-reductions")
                .write_stdin(plan.clone()),
            3,
        );
        let answer: Value = serde_json::from_str(&answer).unwrap();
        assert!(
            answer["holds"].is_null() && answer["reason"].as_str().unwrap().contains(word),
            "{answer}"
        );
    }
}

#[test]
fn the_query_never_replaces_the_plan() {
    let folder = tempfile::tempdir().unwrap();
    let (plan, model) = (folder.path().join("m.q"), folder.path().join("m.xml"));
    fs::copy(ROVER, &plan).unwrap();
    expect_exit(
        flextga().arg("translate").arg(&plan).arg("-o").arg(&model),
        2,
    );
    assert_eq!(fs::read(plan).unwrap(), fs::read(ROVER).unwrap());
    assert!(!model.exists());
}

#[test]
fn a_game_with_too_many_clocks_is_undecided_before_a_zone_is_built() {
    let clocks: Vec<String> = (0..=1000).map(|index| format!("c{index}")).collect();
    let model = format!(
        "clock {}; process P() {{ state a, b; init a; trans a -> b {{ guard {} > 1; }}; }} system P;",
        clocks.join(", "),
        clocks.join(" > 1 && ")
    );
    let query = tempfile::NamedTempFile::new().unwrap();
    fs::write(&query, "control: A<> P.b").unwrap();
    let (_, message) = expect_exit(
        flextga()
            .args(["solve", "-"])
            .arg(query.path())
            .write_stdin(model),
        3,
    );
    assert!(message.contains("more than 1000 clocks"), "{message}");
}

#[cfg(target_os = "linux")]
#[test]
fn without_a_budget_the_run_ends_before_the_memory_does() {
    let capped = r#"ulimit -v 262144 && exec "$0" "$@""#;
    let mut command = assert_cmd::Command::new("bash");
    command.args(["-c", capped, env!("CARGO_BIN_EXE_flextga")]);
    command.args(["check", "-", "--engine", "game", "--no-reductions"]);
    let (_, message) = expect_exit(command.write_stdin(generated(&["orbits", "190"])), 3);
    assert!(message.contains("limit of 128 MiB"), "{message}");
}

#[test]
fn a_controller_waits_for_longer_than_32_bits_can_count() {
    let plan = "tests/cases/faults/long-span.plan";
    expect_exit(flextga().args(["simulate", plan, "--engine", "game"]), 0);
}
