//! `flextga convert`, and through it the rules for every output file.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fs;

use flextga::{Format, Options, Plan, Property, ReadOptions, check};
use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";
const VERSION_1: &str = include_str!("../data/plan-v1.json");

#[track_caller]
fn convert(text: &str, format: &str, code: i32) -> String {
    let (out, error) = expect_exit(
        flextga()
            .args(["convert", "-", "--to", format])
            .write_stdin(text),
        code,
    );
    if code == 0 { out } else { error }
}

#[test]
fn a_version_1_plan_goes_through_the_plan_language_unchanged() {
    let plan = convert(VERSION_1, "plan", 0);
    assert!(
        plan.contains("token 2 uncontrollable { Weld(seam,2.5) [0,60] [2.5,4.25] }"),
        "{plan}"
    );
    assert_eq!(convert(&plan, "json", 0), VERSION_1);
}

#[test]
fn the_schema_names_the_fields_and_relations_that_are_read() {
    let schema: Value = serde_json::from_str(include_str!("../../docs/plan.schema.json")).unwrap();
    let part = |name: &str| &schema["$defs"][name];
    for (part, opening) in [
        (&schema, "\"format\""),
        (part("timeline"), "\"name\""),
        (part("token"), "\"id\""),
        (part("relation"), "\"subject\""),
    ] {
        // The refusal of an unknown field lists the known ones.
        let error = convert(
            &VERSION_1.replacen(opening, &format!("\"?\": 0, {opening}"), 1),
            "plan",
            2,
        );
        let mut known: Vec<&str> = error
            .lines()
            .next()
            .unwrap()
            .split('`')
            .skip(3)
            .step_by(2)
            .collect();
        known.sort_unstable();
        assert_eq!(
            known,
            part["properties"]
                .as_object()
                .unwrap()
                .keys()
                .collect::<Vec<_>>()
        );
    }
    let names = part("relation")["properties"]["relation"]["enum"]
        .as_array()
        .unwrap();
    let relations = names.iter().enumerate().map(|(at, name)| {
        let target = if at < names.len() - 6 { "a 1" } else { "0" };
        format!("a 1 {} {target}\n", name.as_str().unwrap())
    });
    let plan = format!(
        "horizon=1 plan{{timelines{{a{{unallocated 1{{[0,1]}}}}}} relations{{{}}}}}",
        relations.collect::<String>()
    );
    let written: Value = serde_json::from_str(&convert(&plan, "json", 0)).unwrap();
    assert!(
        written["relations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|relation| &relation["relation"])
            .eq(names)
    );
}

#[test]
fn names_stay_distinct_text_in_graphml() {
    let plan = "horizon=9 plan{timelines{ <b>{unallocated 1{[0,1]}} &b\"{unallocated 1{[0,2]}} é{unallocated 1{[0,3]}} É{unallocated 1{[0,4]}} }}";
    let written = convert(plan, "graphml", 0);
    for id in ["_b__1", "_b__1_2", "é_1", "É_1"] {
        assert!(
            written.contains(&format!("<node id=\"{id}\">")),
            "{written}"
        );
    }
    let network = fs::read_to_string("examples/networks/tea.stnu")
        .unwrap()
        .replace("boils", "<b>&\"):");
    assert!(convert(&network, "graphml", 0).contains("LC(&lt;b&gt;&amp;&quot;):):3"));
}

fn verdicts(text: &str) -> Vec<bool> {
    let plan = Plan::parse("in", text, &ReadOptions::default()).unwrap();
    let holds = |property, reaction: &str| {
        let mut options = Options::default();
        options.reaction = reaction.parse().unwrap();
        check(&plan, property, &options).unwrap().holds()
    };
    let others = [Property::Consistent, Property::Weak, Property::Strong]
        .map(|property| holds(property, "strict"));
    [
        others,
        ["instant", "strict", "2"].map(|reaction| holds(Property::Dynamic, reaction)),
    ]
    .concat()
}

/// Six nodes, with links that may be chained or share a start, and edges that may be parallel.
fn networks() -> impl Strategy<Value = String> {
    let links = vec(prop::option::of((0..5_usize, 0..3, 0..3)), 0..6);
    let edges = vec((0..6_usize, 1..6_usize, -3..3, 0..7), 1..4);
    (links, edges).prop_map(|(links, edges)| {
        let links = links.into_iter().zip(1..).filter_map(|(link, to)| {
            link.map(|(from, min, more)| ("stcu", (from % to, to, min, more)))
        });
        let constraint = |(kind, (from, to, min, more)): (&str, (usize, usize, i32, i32))| {
            json!({
                "first_node": from, "second_node": to, "type": kind,
                "min_duration": min, "max_duration": min + more,
            })
        };
        let edges = edges.into_iter().map(|edge| ("stc", edge));
        let constraints: Vec<Value> = links.chain(edges).map(constraint).collect();
        json!({"nodes": [], "constraints": constraints}).to_string()
    })
}

#[test]
fn every_format_keeps_every_verdict_of_a_random_network() {
    let outcomes = RefCell::new(HashSet::new());
    let outcome = TestRunner::new(seeded(120)).run(&networks(), |text| {
        let (network, expected) = (
            Plan::parse("in", &text, &ReadOptions::default()).unwrap(),
            verdicts(&text),
        );
        for format in [Format::Plan, Format::Json, Format::GraphMl] {
            match flextga::convert(&network, format) {
                Ok(written) => assert_eq!(verdicts(&written), expected, "{text}\n{written}"),
                Err(error) => assert!(
                    error.message().starts_with("two contingent links start"),
                    "{error}"
                ),
            }
        }
        outcomes.borrow_mut().insert(expected);
        Ok(())
    });
    outcome.unwrap();
    assert!(outcomes.borrow().len() >= 4, "{outcomes:?}");
}

#[test]
fn an_independent_observation_becomes_links() {
    let independent = VERSION_1.replace("\"time\":29", "\"time\":30");
    let written = convert(&independent, "graphml", 0);
    assert!(
        written.contains("LC(belt_2):8") && written.contains("UC(belt_2):-10"),
        "{written}"
    );
    assert_eq!(verdicts(&written), verdicts(&independent));
}

#[test]
fn what_a_format_cannot_say_is_refused() {
    assert!(convert(VERSION_1, "graphml", 2).contains("depend on each other"));
    assert!(
        convert(&VERSION_1.replace("arm", "left arm"), "plan", 2)
            .contains("cannot hold the name `left arm`")
    );
    let forked = fs::read_to_string("examples/networks/tea.stnu").unwrap();
    let forked = forked
        .replace("Links\n2", "Links\n3")
        .replace("pour 2 4", "boils 1 2 pour\nboils 2 4");
    assert!(
        convert(&forked, "json", 2)
            .contains("two contingent links start at the contingent node `boils`")
    );
}

#[test]
fn a_failure_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().join("out");
    fs::write(&output, "old").unwrap();
    expect_exit(
        flextga()
            .args([
                "convert",
                "tests/data/plan-v1.json",
                "--to",
                "graphml",
                "-o",
            ])
            .arg(&output),
        2,
    );
    assert_eq!(fs::read_to_string(&output).unwrap(), "old");
    let (said, _) = expect_exit(
        flextga()
            .args(["convert", ROVER, "--json", "--to", "json", "-o"])
            .arg(&output),
        0,
    );
    assert_eq!(
        serde_json::from_str::<Value>(&said).unwrap()["output"],
        output.to_str().unwrap()
    );
    assert!(
        fs::read_to_string(&output)
            .unwrap()
            .contains("flextga-plan")
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::path::Path;
    use std::process::{Command, Stdio};

    use super::*;

    fn write_to(input: &Path, output: &Path, code: i32) -> (String, String) {
        expect_exit(
            flextga()
                .args(["convert", "--to", "json"])
                .arg(input)
                .arg("-o")
                .arg(output),
            code,
        )
    }

    fn bare_command() -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flextga"));
        command.args(["convert", "--to", "json"]);
        command
    }

    #[test]
    fn an_input_is_not_overwritten_under_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let [input, soft, hard] = ["in", "soft", "hard"].map(|name| folder.path().join(name));
        fs::copy(ROVER, &input).unwrap();
        symlink(&input, &soft).unwrap();
        fs::hard_link(&input, &hard).unwrap();
        for output in [&input, &soft, &hard, &folder.path().join("./in")] {
            assert!(write_to(&input, output, 2).1.contains("this is an input"));
        }
        let redirected = bare_command()
            .args(["-", "-o"])
            .arg(&input)
            .stdin(fs::File::open(&input).unwrap())
            .output();
        assert_eq!(redirected.unwrap().status.code(), Some(2));
        assert_eq!(fs::read(&input).unwrap(), fs::read(ROVER).unwrap());
    }

    #[test]
    fn links_and_permissions_are_kept() {
        let folder = tempfile::tempdir().unwrap();
        let [link, target, ordinary] =
            ["link", "target", "ordinary"].map(|name| folder.path().join(name));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        symlink("target", &link).unwrap();
        fs::write(&ordinary, "").unwrap();
        write_to(Path::new(ROVER), &link, 0);
        assert_eq!(mode(&target), mode(&ordinary));
        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        write_to(Path::new(ROVER), &link, 0);
        assert!(link.is_symlink());
        assert_eq!(mode(&target), 0o640);
    }

    #[test]
    fn streams_are_written_in_place() {
        let written = |output| write_to(Path::new(ROVER), Path::new(output), 0).0;
        assert!(written("-").starts_with('{'));
        assert_eq!(written("/dev/stdout"), written("-"));
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("pipe");
        assert!(
            Command::new("mkfifo")
                .arg(&pipe)
                .status()
                .unwrap()
                .success()
        );
        let mut writer = bare_command()
            .args([ROVER, "-o"])
            .arg(&pipe)
            .spawn()
            .unwrap();
        assert_eq!(fs::read_to_string(&pipe).unwrap(), written("-"));
        assert!(writer.wait().unwrap().success());
        assert!(!pipe.is_file());
    }

    #[test]
    fn no_query_is_put_beside_a_device() {
        let folder = tempfile::tempdir().unwrap();
        let null = folder.path().join("null");
        symlink("/dev/null", &null).unwrap();
        expect_exit(flextga().args(["translate", ROVER, "-o"]).arg(&null), 0);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_closed_pipe_ends_quietly() {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = bare_command()
            .arg(ROVER)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
    }
}
