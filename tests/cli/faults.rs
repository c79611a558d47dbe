//! Small inputs that once had wrong results, and others of their kinds.

use serde_json::Value;

use crate::support::{expect_exit, flextga};

const FOLDER: &str = "tests/cases/faults";

/// Runs a command line in the folder of the cases, and gives all that it prints.
#[track_caller]
fn run(line: &str, code: i32) -> String {
    run_on(line, "", code)
}

#[track_caller]
fn run_on(line: &str, input: impl Into<Vec<u8>>, code: i32) -> String {
    let mut command = flextga();
    command.current_dir(FOLDER).args(line.split(' '));
    let (out, err) = expect_exit(command.write_stdin(input), code);
    out + &err
}

#[track_caller]
fn edited(file: &str, edits: &[(&str, &str)]) -> String {
    let text = std::fs::read_to_string(format!("{FOLDER}/{file}")).unwrap();
    edits.iter().fold(text, |text, (old, new)| {
        assert!(text.contains(old), "no `{old}` in {file}");
        text.replace(old, new)
    })
}

#[track_caller]
fn assert_says(printed: &str, part: &str) {
    assert!(printed.contains(part), "no `{part}` in:\n{printed}");
}

fn finding_kinds(printed: &str) -> Vec<String> {
    let answer: Value = serde_json::from_str(printed.lines().next().unwrap()).unwrap();
    let findings = answer["findings"].as_array().unwrap().iter();
    findings
        .map(|it| it["kind"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn the_gap_before_a_late_window_is_the_worlds() {
    run("check late-window-explicit.plan", 1);
    for given_back in ["--domain late-window.ddl", "--external Tide"] {
        run(&format!("check late-window.plan --gaps {given_back}"), 1);
        let printed = run(&format!("check late-window.plan {given_back}"), 0);
        assert_says(&printed, "`Tide 3` is taken to start at 0");
        // The tide now rises by 8, and the crane can wait for that.
        let early = edited("late-window.plan", &[("[25,45]", "[42,45]")]);
        run_on(&format!("check - --gaps {given_back}"), early, 0);
    }
    assert_says(&run("check late-window.plan --gaps", 1), "--external Tide");
}

#[test]
fn a_gap_between_windows_is_the_worlds_too() {
    let first = "token 2 { High [2,2] [2,2] } token 3";
    let plan = edited("late-window.plan", &[("token 3", first)]);
    run_on("check - --external Tide --gaps", &*plan, 1);
    assert_says(&run_on("check - --external Tide", &*plan, 0), "pass --gaps");
    let joined = plan.replace("relations {", "relations { Tide 2 meets Tide 3");
    run_on("check - --external Tide --gaps", joined, 0);
}

#[test]
fn an_observation_has_gaps_only_where_it_is_impossible_without() {
    let without_low = [("token 0 { Low [5,15] [5,15] }", "")];
    let shifted = edited("late-window-explicit.plan", &without_low);
    let printed = run_on("check - --gaps", &*shifted, 0);
    assert_says(&printed, "`Tide 3` is taken to start at 0");
    let late = shifted.replace("[25,45]", "[25,35]");
    assert_says(&run_on("check -", &*late, 2), "pass --gaps");
    run_on("check - --gaps", &*late, 1);
    let early = shifted.replace("[25,45]", "[55,60]");
    assert!(!run_on("check - --gaps", early, 2).contains("pass --gaps"));
}

#[test]
fn the_problem_says_where_a_gap_of_the_world_ends() {
    let line =
        "validate late-window.plan --gaps --domain late-window.ddl --problem late-window.pdl";
    let kinds = finding_kinds(&run(&format!("{line} --json"), 1));
    assert_eq!(kinds, ["bad-observation", "bad-observation", "horizon"]);
}

#[test]
fn an_uncontrollable_token_takes_every_duration_of_its_value() {
    run("check narrowed.plan", 0);
    for plan in ["narrowed.plan", "underscore-narrow.plan"] {
        let printed = run(&format!("check {plan} --domain underscore.ddl"), 1);
        assert_says(&printed, "`Oven 2` is widened");
        assert_says(&printed, "[10,12] to [10,20]");
        let printed = run(
            &format!("validate {plan} --domain underscore.ddl --json"),
            1,
        );
        assert_eq!(finding_kinds(&printed), ["narrowed-uncontrollable"]);
    }
    assert!(!run("check bakery.plan --domain underscore.ddl", 0).contains("widened"));
    let raised = edited("bakery.plan", &[("[10,20]", "[15,20]")]);
    let printed = run_on("convert - --to plan --domain underscore.ddl", raised, 0);
    assert_says(&printed, "{ _Bake [11,25] [10,20] }");
}

#[test]
fn widening_a_first_token_opens_no_gap_before_it() {
    let edits = [("token 1 { Cold [1,5] [1,5] }", ""), ("[11,17]", "[10,12]")];
    let line = "convert - --to plan --gaps --domain underscore.ddl";
    let printed = run_on(line, edited("narrowed.plan", &edits), 0);
    assert_says(&printed, "{ _Bake [10,12] [10,20] }");
    assert!(!printed.contains("before-2"));
}

#[test]
fn a_timeline_that_is_given_back_gets_the_durations_that_its_domain_states() {
    let line = "convert late-window.plan --to plan --domain -";
    for (duration, token) in [
        ("High() [1, +INF]", "High [40,50] [25,45]"),
        ("High() [20, 45]", "High [40,50] [20,45]"),
    ] {
        let domain = edited("late-window.ddl", &[("High() [1, +INF]", duration)]);
        assert_says(&run_on(line, domain, 0), token);
    }
}

#[test]
fn values_match_as_the_export_writes_them() {
    run("validate underscore.plan --domain underscore.ddl", 0);
    let untagged = edited("underscore-narrow.plan", &[("uncontrollable", "")]);
    run_on("check - --domain underscore.ddl", untagged, 1);
    // It is the first `_` that goes, wherever it stands.
    for (declared, code) in [("Co_ld", 0), ("_Cold_", 1), ("C_o_ld", 1)] {
        let domain = edited("underscore.ddl", &[("Cold", declared)]);
        run_on("validate underscore.plan --domain -", domain, code);
    }
}

#[test]
fn the_tag_tells_apart_two_values_that_are_exported_alike() {
    let twin = [
        ("(Cold(), ", "(Cold(), Bake(), "),
        (
            "VALUE _Bake()",
            "VALUE Bake() [10, 12] MEETS { Cold(); } VALUE _Bake()",
        ),
    ];
    let domain = edited("underscore.ddl", &twin);
    run_on("validate underscore.plan --domain -", &*domain, 0);
    run_on("check underscore-narrow.plan --domain -", domain, 1);
}

#[test]
fn a_name_that_matches_nothing_leaves_nothing_to_the_controller_silently() {
    let misspelt = edited("narrowed.plan", &[("uncontrollable { _Bake", "{ Baek")]);
    run_on("check -", &*misspelt, 0);
    let printed = run_on("check - --domain underscore.ddl", &*misspelt, 1);
    assert_says(&printed, "`Oven 2` is taken as uncontrollable");
    let printed = run_on("validate - --domain underscore.ddl --json", misspelt, 1);
    assert_eq!(finding_kinds(&printed)[0], "unknown-value");

    let renamed = edited("narrowed.plan", &[("Oven", "oven")]);
    let printed = run_on("check - --domain underscore.ddl", renamed, 0);
    assert_says(&printed, "timeline `oven` is not in the domain");
    let untagged = edited("narrowed.plan", &[("uncontrollable", "")]);
    assert_says(&run_on("check -", untagged, 0), "`Oven 2` is controllable");
    let edits = [
        ("token 3 uncontrollable { High [40,50] [25,45] }", ""),
        ("during [0,60] [0,60]", "equals"),
    ];
    let absent = edited("late-window.plan", &edits);
    let printed = run_on("check - --domain late-window.ddl", absent, 0);
    assert_says(&printed, "is a state variable in the domain");
}

#[test]
fn a_declaration_may_be_repeated_word_for_word() {
    let printed = run("validate bakery.plan --domain twice.ddl", 0);
    assert_says(&printed, "twice.ddl:12");
    assert_says(&printed, "the same as the one on line 11");
    let second = "OvenType;\n  COMPONENT Oven {FLEXIBLE heat(";
    let differing = edited("twice.ddl", &[(second, &format!("{second}external, "))]);
    run_on("validate bakery.plan --domain -", differing, 2);
    let fact = "w <fact> Tide.level.High() AT [5, 15] [40, 50] [25, 45];";
    let problem = edited("late-window.pdl", &[(fact, &fact.repeat(2))]);
    let line = "validate late-window.plan --domain late-window.ddl --problem -";
    assert_says(&run_on(line, problem, 1), "counts once");
}

#[test]
fn a_stray_byte_is_passed_over_and_named() {
    // Once it can be read, this domain has a rule that the plan breaks.
    let printed = run("validate bakery.plan --domain mac-space.ddl --json", 1);
    assert_says(&printed, "mac-space.ddl:14");
    assert_says(&printed, "the stray byte 0xCA");
    assert_eq!(finding_kinds(&printed), ["unsupported-rule"]);
    let domain = edited("underscore.ddl", &[]);
    let places = [
        "[0, +INF] b",
        "_Bake() [10",
        "COMPONENT Order",
        " OrderType;",
    ];
    let strays: [&[u8]; 5] = [
        b"\xca",
        b"\x96",
        b"\x8f",
        "Ê".as_bytes(),
        "\u{fffd}".as_bytes(),
    ];
    for (place, stray) in places.iter().flat_map(|it| strays.map(|stray| (it, stray))) {
        let (before, after) = domain.as_bytes().split_at(domain.find(place).unwrap());
        let printed = run_on(
            "validate bakery.plan --domain -",
            [before, stray, after].concat(),
            0,
        );
        assert_says(&printed, "warning");
    }
    let tag = edited("late-window.ddl", &[("(external", "(ï¿½external")]);
    let printed = run_on("convert late-window.plan --to plan --domain -", tag, 0);
    assert_says(&printed, "`Tide` is now external");
    let broken = domain.replace("[10, 20]", "[10 § 20]");
    assert_says(
        &run_on("validate bakery.plan --domain -", broken, 2),
        "U+00A7",
    );
}

#[test]
fn float_dust_is_rounded_against_the_controller() {
    let printed = run("check float-dust.json", 0);
    assert_says(&printed, "2.220446049250313e-16 to 0.00000000000000022204");
    let plan = |tag: &str, end: &str, duration: &str| {
        format!(
            "horizon = 9 plan {{ timelines {{ a {{ token 1 {tag} {{ _A {end} {duration} }} }} }} }}"
        )
    };
    let (dust, over, under) = (
        "1e-30",
        "5.0000000000000000000001",
        "4.9999999999999999999999",
    );
    run_on(
        "check -",
        plan("uncontrollable", "[0,5]", &format!("[1,{over}]")),
        1,
    );
    run_on(
        "check -",
        plan("uncontrollable", &format!("[0,{under}]"), "[1,5]"),
        1,
    );
    run_on(
        "check -",
        plan("uncontrollable", &format!("[{dust},5]"), "[0,5]"),
        1,
    );
    let loose = plan("", "[0,9]", &format!("[{dust},{over}]"));
    let printed = run_on("convert - --to plan", &*loose, 0);
    assert_says(&printed, "[0.00000000000000000001,5] }");
    let printed = run_on("convert - --to plan --external a", &*loose, 0);
    assert_says(&printed, "[0,5.00000000000000000001] }");
}

#[test]
fn an_equality_of_float_dust_is_kept_where_that_changes_no_verdict() {
    let network = |edges: &[(&str, &str)]| {
        let edge = |(min, max): &(&str, &str)| {
            let ends = r#""first_node": 0, "second_node": 1, "type": "stc""#;
            format!(r#"{{{ends}, "min_duration": {min}, "max_duration": {max}}}"#)
        };
        let edges: Vec<String> = edges.iter().map(edge).collect();
        format!(r#"{{"nodes": [], "constraints": [{}]}}"#, edges.join(","))
    };
    for dust in ["2.220446049250313e-16", "1e-30"] {
        assert_says(&run_on("check -", network(&[(dust, dust)]), 0), "rounded");
        run_on("check -", network(&[(dust, "1"), ("0", dust)]), 0);
        run_on("check -", network(&[(dust, dust), ("0", "0")]), 1);
    }
    let two = network(&[("1e-30", "1e-30"), ("2e-30", "2e-30")]);
    assert_says(&run_on("check -", two, 2), "could change the verdict");
}

#[test]
fn a_probabilistic_network_is_refused_as_such() {
    let cause = "probabilistic networks are not supported";
    assert_says(&run("check dream-style.json", 2), cause);
    let plain = r#"[{"first_node": 0, "second_node": 1, "min_duration": 0, "max_duration": 5},"#;
    let edits = [(
        r#""constraints": ["#,
        &*format!(r#""constraints": {plain}"#),
    )];
    assert_says(
        &run_on("check -", edited("dream-style.json", &edits), 2),
        cause,
    );
}

#[test]
fn a_link_is_not_lost_with_the_name_of_its_key() {
    let tea = std::fs::read_to_string("examples/networks/tea.stnu").unwrap();
    let graphml = run_on("convert - --to graphml", tea, 0);
    let renamed = graphml.replace(r#"<data key="Type">"#, r#"<data key="kind">"#);
    assert_eq!(run_on("convert - --to graphml", renamed, 0), graphml);
    let announced = graphml.replace(r#""nContingent">"#, r#""nContingent">9"#);
    assert_says(&run_on("convert - --to plan", announced, 0), "announces 9");
}
