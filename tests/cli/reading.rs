//! Files as people save them, and files that are wrong.

use flextga::{Format, Plan, ReadOptions, convert};

use crate::support::{expect_exit, flextga};

const PLAN: &str = "horizon = 50
plan { timelines {
  café { token 1 { Attente [0,20] [0,infty] }
         token 2 uncontrollable { Préparé(a, (b)) [5,50] [5,7.5] } }
} relations { café 2 before [0,infty] café 2 } }
";

fn rewritten(text: &str, format: Format) -> flextga::Result<String> {
    convert(&Plan::parse("in", text, &ReadOptions::default())?, format)
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let error = Plan::parse("in", text, &ReadOptions::default())
        .expect_err(cause)
        .to_string();
    assert!(error.contains(cause), "{error}");
}

fn graphml(edges: &[(&str, &str, &str, &str)]) -> String {
    let edges = edges.iter().map(|(from, to, kind, value)| {
        let key = if value.contains(':') { "LabeledValue" } else { "Value" };
        format!("<edge source='{from}' target='{to}'><data key='Type'>{kind}</data><data key='{key}'>{value}</data></edge>\n")
    });
    format!(
        "<graphml><graph>\n{}<node id='A'/><node id='B'/><node id='C'/></graph></graphml>",
        edges.collect::<String>()
    )
}

#[test]
fn every_way_to_save_a_plan_gives_the_same_plan() {
    let expected = rewritten(PLAN, Format::Plan).unwrap();
    assert!(expected.contains("token 2 uncontrollable { Préparé(a, (b)) [5,50] [5,7.5] }"));
    let texts = [
        format!("\u{feff}{PLAN}"),
        PLAN.replace('\n', "\r\n"),
        format!("# note\n{PLAN}").replace('\n', "\r"),
        PLAN.replace(' ', "\u{a0}"),
        PLAN.replacen('é', "e\u{301}", 1),
        PLAN.replace("token", "TOKEN").replace("before", "Before"),
        PLAN.replacen("infty", "+INF", 1).replace("infty", "∞"),
        format!("\x1b[32mINFO\x1b[0m solving {{depth=3}}\nPlan found\n{PLAN}"),
        format!("{PLAN}\nPlan (H= 50, makespan= 50.0)\ntimelines {{ [Token 1] }}\n"),
    ];
    let mut files: Vec<Vec<u8>> = texts.iter().map(|text| text.clone().into_bytes()).collect();
    files.push(
        format!("\u{feff}{PLAN}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
    );
    files.push(PLAN.encode_utf16().flat_map(u16::to_be_bytes).collect());
    files.push(PLAN.chars().map(|c| u8::try_from(c).unwrap()).collect());
    for file in files {
        let (out, warnings) = expect_exit(
            flextga()
                .args(["convert", "-", "--to", "plan"])
                .write_stdin(file),
            0,
        );
        assert_eq!((out.as_str(), warnings.as_str()), (expected.as_str(), ""));
    }
    for text in texts {
        assert_eq!(rewritten(&text, Format::Plan).unwrap(), expected);
    }
}

#[test]
fn a_wrong_plan_is_refused_with_its_line_and_cause() {
    for (right, wrong, cause) in [
        (
            "[5,7.5]",
            "[8,7.5]",
            "in:4: the bounds [8,7.5] are reversed",
        ),
        (
            "[5,7.5]",
            "[-1,7.5]",
            "in:4: a token's end and duration cannot be negative",
        ),
        ("[5,50]", "[5,1e13]", "in:4: `1e13` is out of range"),
        (
            "token 2",
            "token 1",
            "in:4: token `café 1` is already defined on line 3",
        ),
        (
            "uncontrollable",
            "uncontrolable",
            "in:4: expected `uncontrollable` or `{`",
        ),
        (
            "before",
            "befor",
            "in:5: there is no relation `befor`; did you mean `before`?",
        ),
        ("before", "meets", "in:5: `meets` takes no bounds but [0,0]"),
        (
            "{ café 2",
            "{ cafe 2",
            "in:5: there is no timeline `cafe`; did you mean `café`?",
        ),
        ("= 50", "= -50", "in:1: the horizon cannot be negative"),
        (
            "} relations",
            "/* } relations",
            "in:5: expected a timeline's name or `}`, found a comment",
        ),
    ] {
        assert_refused(&PLAN.replace(right, wrong), cause);
    }
    assert_refused(
        &("# é\n".repeat(40_000) + &PLAN.replace("5,7.5", "8,7.5")),
        "40004 | token 2 uncontrollable",
    );
    assert_refused(" \n", "in: the file is empty");
    assert_refused(
        &format!("log\n{}", PLAN.replace("50\n", "50;\n")),
        "in:2: `50;` is not a number",
    );
    assert_refused(
        &format!("{PLAN}observaton {{}}"),
        "in:6: expected `observation`",
    );
    assert_refused(
        &format!("{PLAN}Plan (H= 50)\n{PLAN}"),
        "in:7: a second plan",
    );
    assert_refused(
        &format!("{PLAN}Plan (H= 50)\nobservation {{}}"),
        "in:7: a second plan or block",
    );
    assert_refused(
        &format!("{PLAN}observation {{ timelines {{ sun {{ token 1 {{ Up [1,2] [3,4] }} }} }} }}"),
        "in:6: the observation is impossible",
    );
    assert_refused(
        "horizon=1 plan{timelines{a.b{unallocated c{[0,1]}} a{unallocated b.c{[0,1]}}}}",
        "would both be named `a.b.c`",
    );
}

#[test]
fn a_cut_off_file_is_never_a_smaller_problem() {
    for file in [
        "tests/data/plan-v1.json",
        "examples/networks/tea.json",
        "examples/networks/tea.graphml",
        "examples/networks/tea.stnu",
    ] {
        let text = std::fs::read_to_string(file).unwrap();
        for end in 0..text.trim_end().len() {
            assert!(
                Plan::parse(file, &text[..end], &ReadOptions::default()).is_err(),
                "{file} cut at {end}"
            );
        }
    }
}

#[test]
fn a_resource_token_is_the_token_that_it_equals() {
    let with = |relations: &str| PLAN.replace("café 2 before [0,infty] café 2", relations);
    let plan = rewritten(
        &with("power 9 meets café 2  café 1 equals power 9"),
        Format::Plan,
    );
    assert!(plan.unwrap().contains("café 1 meets café 2"));
    assert_refused(
        &with("café 1 meets power 9"),
        "there is no timeline `power`",
    );
    let misspelt = with("café 1 equals cafe 2");
    let (_, warning) = expect_exit(
        flextga()
            .args(["convert", "-", "--to", "plan"])
            .write_stdin(misspelt),
        0,
    );
    assert!(
        warning.contains("is read as a resource token; did you mean `café`?"),
        "{warning}"
    );
}

#[test]
fn both_graphml_dialects_give_the_same_link() {
    let old = [
        ("A", "C", "contingent", "5"),
        ("C", "A", "contingent", "-2"),
    ];
    let new = [
        ("A", "C", "contingent", "LC(C):2"),
        ("C", "A", "contingent", "UC(C):-5"),
    ];
    for edges in [old, new, [old[1], old[0]], [new[1], new[0]]] {
        let plan = rewritten(&graphml(&edges), Format::Plan).unwrap();
        assert!(
            plan.contains("token C uncontrollable { Contingent [0,infty] [2,5] }"),
            "{plan}"
        );
    }
}

#[test]
fn graphml_keys_may_be_named_apart_from_their_ids() {
    let text = "<graphml><key id='d0' for='edge' attr.name='Value'><default>7</default></key><graph>
        <node id='a&amp;b'/><edge source='Z' target='a&#38;b'/><edge source='a&amp;b' target='Z'><data key='d0'>-3</data></edge>
        </graph></graphml>";
    let plan = rewritten(text, Format::Plan).unwrap();
    assert!(plan.contains("a&b a&b ends_before [0,infty] 7"), "{plan}");
    assert!(plan.contains("a&b a&b ends_after [3,infty] 0"), "{plan}");
}

#[test]
fn json_may_spell_infinity_as_python_does() {
    let heatlab = std::fs::read_to_string("examples/networks/tea.json").unwrap();
    let bare = rewritten(&heatlab.replace("\"-inf\"", "-Infinity"), Format::Plan);
    assert_eq!(bare.unwrap(), rewritten(&heatlab, Format::Plan).unwrap());
    let plan = include_str!("../data/plan-v1.json").replace("Moving", "\\\"Infinity");
    assert_eq!(
        rewritten(&plan.replace("null", "Infinity"), Format::Json).unwrap(),
        plan
    );
}

#[test]
fn a_wrong_network_is_refused_with_its_line_and_cause() {
    let link = |from, to, max, back| {
        [
            (from, to, "contingent", max),
            (to, from, "contingent", back),
        ]
    };
    let usual = |from, to| link(from, to, "5", "-2");
    for (edges, cause) in [
        (
            link("A", "C", "5", "1").to_vec(),
            "in:3: the contingent link from `A` to `C` has the negative lower bound -1",
        ),
        (
            link("A", "C", "2", "-5").to_vec(),
            "has the reversed bounds [5,2]",
        ),
        (
            [usual("A", "C"), usual("B", "C")].concat(),
            "in:5: the contingent link from `B` to `C` ends at the same node",
        ),
        (
            [usual("A", "B"), usual("B", "C"), usual("C", "A")].concat(),
            "contingent links form a cycle",
        ),
        (usual("A", "A").to_vec(), "contingent links form a cycle"),
        (usual("A", "Z").to_vec(), "ends at the origin"),
        (
            usual("A", "C")[..1].to_vec(),
            "in:2: the contingent edge from `A` to `C` has no contingent edge back",
        ),
        (
            vec![("A", "C", "contingent", "LC(A):1")],
            "expected `LC(C):LOWER`",
        ),
        (
            vec![("B", "A", "derived", "UC(C):-3")],
            "waits are not supported",
        ),
        (
            vec![("A", "C", "contigent", "1")],
            "did you mean `contingent`?",
        ),
        (
            vec![("A", "D", "normal", "1")],
            "in:2: there is no node `D`",
        ),
        (vec![("A", "C", "normal", "")], "the edge has no `Value`"),
    ] {
        assert_refused(&graphml(&edges), cause);
    }
    assert_refused(
        &graphml(&[]).replace("'B'", "'A'"),
        "node `A` is declared twice",
    );
    assert_refused(
        &graphml(&[]).replace("'B'/>", "'B'><data key='Obs'>p</data></node>"),
        "only STNUs",
    );
    let heatlab = std::fs::read_to_string("examples/networks/tea.json").unwrap();
    assert_refused(
        &heatlab.replace("\"min_duration\": 2", "\"min_duration\": -2"),
        "in:6: the contingent link",
    );
    assert_refused(
        &heatlab.replace("stcu", "pstc"),
        "in:4: a constraint's type",
    );
}

#[test]
fn a_wrong_json_plan_is_refused_with_its_line_and_cause() {
    let plan = include_str!("../data/plan-v1.json");
    for (right, wrong, cause) in [
        ("\"version\": 1", "\"version\": 2", "has format version 2"),
        (
            "uncontrollable",
            "uncontrolable",
            "in:8: unknown field `uncontrolable`",
        ),
        (
            "[2.5,4.25]",
            "[5,4.25]",
            "in:8: the bounds [5,4.25] are reversed",
        ),
        ("[[1,3],", "[[3,1],", "in:16: the bounds [3,1] are reversed"),
        (
            "\"arm.2\"",
            "\"arm.3\"",
            "in:16: timeline `arm` has no token `3`",
        ),
        (
            "\"time\":29",
            "\"target\":\"belt.1\"",
            "in:17: `ends_before` takes a `time`",
        ),
        (
            "\"name\": \"arm\"",
            "\"name\": \"a\\u0007\"",
            "in:6: the name \"a\\u{7}\" has a control character",
        ),
    ] {
        assert_refused(&plan.replace(right, wrong), cause);
    }
}

#[test]
fn what_passes_a_limit_is_refused() {
    let deep = |open: &str| open.repeat(100_000);
    assert_refused(
        &format!("<graphml><desc>{}", deep("<a>")),
        "more than 128 nested elements",
    );
    assert_refused(
        &format!("{{\"nodes\": {}", deep("[")),
        "the file ends before the JSON does",
    );
    assert_refused(
        &PLAN.replace("café", &deep("x")),
        "a name is longer than 500 bytes",
    );
    let entity = graphml(&[("A", "B", "normal", "&big;")]);
    assert_refused(
        &format!("<!DOCTYPE graphml [<!ENTITY big '1'>]>{entity}"),
        "`&big;` is not one of XML's own",
    );

    let folder = tempfile::tempdir().unwrap();
    let huge = folder.path().join("huge.plan");
    std::fs::File::create(&huge)
        .unwrap()
        .set_len(129 << 20)
        .unwrap();
    for (path, cause) in [
        (huge.as_path(), "larger than 128 MiB"),
        (folder.path(), "this is a folder"),
    ] {
        let (_, error) = expect_exit(flextga().args(["convert", "--to", "json"]).arg(path), 2);
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_budget_covers_reading() {
    let domain = "--domain examples/domains/courier.ddl";
    for (line, stage) in [
        ("convert examples/networks/tea.graphml --to plan", "reading"),
        ("check examples/networks/tea.json", "reading"),
        (
            &format!("validate examples/domains/courier.plan {domain}"),
            "reading the domain",
        ),
    ] {
        for limit in ["--timeout", "--memory"] {
            let (_, error) = expect_exit(flextga().args(line.split(' ')).args([limit, "0"]), 3);
            assert!(error.contains(&format!("ran out while {stage}")), "{error}");
        }
    }
}
