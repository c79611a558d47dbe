//! `synthesize`, `simulate`, `run` and `codegen`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::executive::{Model, cc};
use crate::support::{expect_exit, flextga};

const ROVER: &str = "examples/plans/rover.plan";
const SITUATION: &str = "examples/rover-situation.json";
/// Has rules, waits, stages and conditions.
const VERSION_1: &str = "tests/data/controller-v1.json";

struct Saved {
    folder: TempDir,
    path: PathBuf,
}

fn save(plan: &str, options: &[&str]) -> Saved {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("controller.json");
    let mut command = flextga();
    command
        .args(["synthesize", "-", "-o"])
        .arg(&path)
        .args(options);
    expect_exit(command.write_stdin(plan), 0);
    Saved { folder, path }
}

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn rover() -> String {
    fs::read_to_string(in_project(ROVER)).unwrap()
}

fn run(controller: &Path) -> assert_cmd::Command {
    let mut command = flextga();
    command.arg("run").arg(controller);
    command
}

const REPORTS: [&str; 7] = [
    "{\"time\": 0, \"ended\": [\"rover.1\"]}\n",
    "{\"time\": 31, \"ended\": [\"rover.2\"]}\n",
    "{\"time\": 47.10000000000000000001, \"ended\": [\"orbiter.1\"]}\n",
    "{\"time\": 49.10000000000000000001, \"ended\": [\"rover.3\"]}\n",
    "{\"time\": 6e1, \"ended\": [\"rover.4\"]}\r\n",
    "{\"ended\": [\"orbiter.2\"], \"time\": 80}\n",
    "{\"time\": 120, \"ended\": [\"orbiter.3\", \"rover.5\"]}",
];

const ANSWERS: [&str; 8] = [
    "{\"at\": 0, \"end\": [\"rover.1\"]}\n",
    "{\"wait\": true}\n",
    "{\"wait\": true}\n",
    "{\"at\": 49.10000000000000000001, \"end\": [\"rover.3\"]}\n",
    "{\"wait\": true}\n",
    "{\"wait\": true}\n",
    "{\"at\": 120, \"end\": [\"rover.5\"]}\n",
    "{\"done\": true, \"schedule\": {\"rover.1\": 0, \"rover.2\": 31, \"rover.3\": 49.10000000000000000001, \"rover.4\": 60, \"rover.5\": 120, \"orbiter.1\": 47.10000000000000000001, \"orbiter.2\": 80, \"orbiter.3\": 120}}\n",
];

#[test]
fn the_strategy_is_printed_in_tokens_and_times() {
    let (text, _) = expect_exit(flextga().args(["synthesize", ROVER]), 0);
    let expected =
        "end rover 3 5 after rover 2 ends\n    but no sooner than 2 after orbiter 1 ends\n";
    assert!(text.contains(expected), "{text}");
    let (text, _) = expect_exit(flextga().args(["synthesize", ROVER, "--json"]), 0);
    let object: Value = serde_json::from_str(&text).unwrap();
    assert_eq!(object["holds"], true);
    flextga::Controller::parse("printed", &object["controller"].to_string()).unwrap();
}

#[test]
fn a_lost_plan_leaves_no_controller() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("controller.json");
    let too_slow = [ROVER, "--reaction", "7"];
    let (text, _) = expect_exit(
        flextga()
            .arg("synthesize")
            .args(too_slow)
            .arg("-o")
            .arg(&path),
        1,
    );
    assert!(text.contains("not dynamically controllable"), "{text}");
    assert!(!path.exists());
    expect_exit(flextga().arg("simulate").args(too_slow), 1);
}

#[test]
fn times_are_exact_and_malformed_lines_change_nothing() {
    let saved = save(&rover(), &[]);
    let (text, _) = expect_exit(run(&saved.path).write_stdin(REPORTS.concat()), 0);
    assert_eq!(text, ANSWERS.concat());
    let malformed: [&[u8]; 9] = [
        b"",
        b"hello",
        b"[31, []]",
        b"{\"time\": 99}",
        b"{\"time\": \"99\", \"ended\": []}",
        b"{\"time\": 1e400, \"ended\": []}",
        b"{\"time\": 33, \"ended\": [\"rover.2\", \"nobody\"]}",
        b"{\"time\": 33, \"ended\": [\"rover.2\", \"rover.1\"]}",
        b"{\"time\": 33, \"ended\": [\"\xff\"]}",
    ];
    let rest = REPORTS[1..].concat();
    let input = [
        REPORTS[0].as_bytes(),
        &malformed.join(&b'\n'),
        b"\n",
        rest.as_bytes(),
    ];
    let (text, _) = expect_exit(run(&saved.path).write_stdin(input.concat()), 0);
    let (errors, others): (Vec<&str>, Vec<&str>) = text
        .split_inclusive('\n')
        .partition(|line| line.contains("\"fatal\": false"));
    assert_eq!((errors.len(), others), (malformed.len(), ANSWERS.to_vec()));
}

#[test]
fn a_broken_assumption_ends_the_execution_even_across_a_restart() {
    let saved = save(&rover(), &[]);
    let log = saved.folder.path().join("log");
    let input = [REPORTS[0], "{\"time\": 35.5, \"ended\": []}\n", REPORTS[1]].concat();
    let (text, _) = expect_exit(
        run(&saved.path).arg("--log").arg(&log).write_stdin(input),
        1,
    );
    let error = "{\"error\": \"rover.2 is overdue at 35.5, and had to end by 35: the plan assumes `rover 2 lasts [20,35]` (line 9)\", \"fatal\": true}\n";
    assert_eq!(text, [ANSWERS[0], ANSWERS[1], error, error].concat());
    assert_eq!(
        expect_exit(run(&saved.path).arg("--log").arg(&log), 1).0,
        error
    );
}

#[test]
fn an_execution_resumes_from_its_log() {
    let saved = save(&rover(), &[]);
    let log = saved.folder.path().join("log");
    let logged = |input: String, code| {
        expect_exit(
            run(&saved.path).arg("--log").arg(&log).write_stdin(input),
            code,
        )
    };
    let (_, complaint) = logged(REPORTS[..3].concat() + "not kept\n", 2);
    assert!(complaint.contains("stopped before every token"));
    fs::write(&log, fs::read_to_string(&log).unwrap() + &REPORTS[3][..20]).unwrap();
    let (text, warning) = logged(REPORTS[3..].concat(), 0);
    assert_eq!(text, ANSWERS[3..].concat());
    assert!(warning.contains("cut off"));
    assert_eq!(logged(String::new(), 0).0, ANSWERS[7]);

    let other = save(&rover(), &["--reaction", "2"]);
    let (_, refusal) = expect_exit(run(&other.path).arg("--resume").arg(&log), 2);
    assert!(refusal.contains("log:1: the log was kept for another controller"));
    fs::write(&log, REPORTS[..2].concat()).unwrap();
    let (text, _) = expect_exit(
        run(&other.path)
            .arg("--resume")
            .arg(&log)
            .write_stdin(REPORTS[2..].concat()),
        0,
    );
    assert_eq!(text, ANSWERS[2..].concat());
    let before = fs::read(&saved.path).unwrap();
    expect_exit(run(&saved.path).arg("--log").arg(&saved.path), 2);
    assert_eq!(fs::read(&saved.path).unwrap(), before);
}

#[test]
fn version_1_files_still_open() {
    let controller = in_project(VERSION_1);
    let model = Model::read(&controller);
    (0..4).for_each(|seed| drop(model.execute(&controller, seed)));
    let (text, _) = expect_exit(
        run(&controller).args(["--resume", "tests/data/log-v1.jsonl"]),
        2,
    );
    assert_eq!(text, "{\"at\": 7.25, \"end\": [\"x.1\"]}\n");
}

#[test]
fn the_wrong_controller_is_refused() {
    let saved = save(&rover().replace("[20,35]", "[20,34]"), &[]);
    let simulate = |plan: &[&str]| {
        let mut command = flextga();
        command
            .arg("simulate")
            .args(plan)
            .arg("--controller")
            .arg(&saved.path);
        expect_exit(
            command.write_stdin(rover().replace("[20,35]", "[20,34]")),
            2,
        )
        .1
    };
    assert!(simulate(&[ROVER]).contains("the plan has `rover 2 lasts [20,35]`, and it does not"));
    assert!(simulate(&["-", "--gaps"]).contains("made without --gaps"));
    assert!(simulate(&["-", "--reaction", "2"]).contains("made for --reaction strict"));
    assert!(
        expect_exit(run(&saved.path).args(["--plan", ROVER]), 2)
            .1
            .contains("another plan")
    );
    assert!(
        expect_exit(&mut run(Path::new(ROVER)), 2)
            .1
            .contains("not a controller")
    );
}

#[test]
fn simulation_reports_the_spread_of_the_completion_time() {
    let plan = rover().replace("token 5 { Parked [120,120] [30,80] }", "");
    let simulate = |options: &[&str]| {
        let mut command = flextga();
        command.args(["simulate", "-", "--json"]).args(options);
        serde_json::from_str::<Value>(&expect_exit(command.write_stdin(&*plan), 0).0).unwrap()
    };
    let many = simulate(&["--runs", "300", "--seed", "5"]);
    assert_eq!([&many["runs"], &many["violations"]], [300, 0]);
    assert_eq!(
        [&many["completion"]["min"], &many["completion"]["max"]],
        [52, 75]
    );
    assert_eq!(many, simulate(&["--runs", "300", "--seed", "5"]));
    assert_ne!(many, simulate(&["--runs", "300", "--seed", "6"]));
    assert_eq!(
        simulate(&["--runs", "1", "--pace", "slowest"])["schedule"]["rover.4"],
        75
    );
    let one = simulate(&["--situation", SITUATION]);
    assert_eq!(one["schedule"]["rover.3"], json!(49.25));
    assert_eq!(one["completion"]["max"], json!(61.75));
}

#[test]
fn a_situation_must_be_one_of_the_plans() {
    let situation = fs::read_to_string(in_project(SITUATION)).unwrap();
    let simulate = |text: String, code| {
        expect_exit(
            flextga()
                .args(["simulate", ROVER, "--situation", "-"])
                .write_stdin(text),
            code,
        )
    };
    assert!(
        simulate(ANSWERS[7].to_owned(), 0)
            .0
            .contains(" 60  rover 4 ends")
    );
    for (from, to, cause) in [
        ("31", "36", "`rover 2 lasts [20,35]` (line 9)"),
        ("42.75", "42", "`orbiter 3 ends in [120,120]`"),
        ("\"rover.2\": 31,", "", "no duration for rover.2"),
        ("rover.2", "rover.1", "rover.1 is controllable"),
        ("\"version\": 1", "\"version\": 2", "version 2"),
    ] {
        let (_, refusal) = simulate(situation.replace(from, to), 2);
        assert!(refusal.contains(cause), "{refusal}");
    }
}

/// Simultaneous ends, durations of zero, and a command that cannot wait to see the end before it.
const TIGHT: &str = "horizon = 40 plan { timelines {
    a { token 1 { A [0,40] [0,9] } token 2 uncontrollable { B [0,40] [0,3] }
        token 3 uncontrollable { C [0,40] [0,0] } token 4 { D [0,40] [0,3] } }
    b { token 1 { E [0,40] [1,30] } token 2 { F [0,40] [0,0] } } }
    relations { b 1 end_before_end [0,0] a 4  y 1 end_before_end [0,9] b 2 } }
    observation { timelines {
    y { token 1 { G [2,6] [2,6] } token 2 { H [6,9] [0,5] } }
    z { token 1 { I [0,9] [0,9] } token 2 { J [0,12] [0,4] } } }
    relations { y 1 equals z 1  y 2 end_before_end [0,2] z 2 } }";

/// The game gives each timeline a table of its own.
const UNRELATED: &str = "horizon = 20 plan { timelines {
    a { token 1 uncontrollable { v [0,9] [1,4] } token 2 { v [0,20] [0,2] } token 3 { v [0,20] [1,3] } }
    b { token 1 { v [0,9] [1,2] } token 2 uncontrollable { v [0,9] [0,3] } token 3 { v [0,20] [0,1] } }
    c { token 1 uncontrollable { v [0,9] [2,4] } token 2 { v [0,20] [1,1] } } } }";

#[test]
fn every_controller_runs_and_its_c_decides_as_the_library_does() {
    let mut answers =
        Model::read(&in_project(VERSION_1)).compare_with_c(&in_project(VERSION_1), 200, &[]);
    let mut tolerant = String::new();
    for (plan, engine, reaction) in [
        (TIGHT, "game", "strict"),
        (TIGHT, "game", "instant"),
        (TIGHT, "auto", "instant"),
        (UNRELATED, "game", "strict"),
        (UNRELATED, "game", "instant"),
        (&rover(), "game", "1.5"),
        (&rover(), "native", "strict"),
    ] {
        let saved = save(plan, &["--engine", engine, "--reaction", reaction]);
        let mut model = Model::read(&saved.path);
        (0..6).for_each(|seed| drop(model.execute(&saved.path, seed)));
        answers += &model.compare_with_c(&saved.path, 200, &[]);
        model.tolerance = Some(400);
        tolerant += &model.compare_with_c(&saved.path, 200, &[]);
    }
    for kind in ["End", "Wait", "Done", "Report", "World", "Executive"] {
        assert!(answers.matches(kind).count() > 20, "{kind}");
        assert!(tolerant.matches(kind).count() > 20, "{kind}");
    }
}

#[test]
fn names_stay_text_in_the_c() {
    let names = [
        "<b>",
        "*/",
        "\"",
        "\\",
        "??/",
        "%s",
        "@TABLES@",
        "flextga_é",
        "int",
    ];
    let nodes: String = names
        .iter()
        .map(|name| format!("{},", json!({"node_id": name})))
        .collect();
    let network = format!(
        "{{\"nodes\": [{}], \"constraints\": []}}",
        nodes.trim_end_matches(',')
    );
    let saved = save(&network, &[]);
    let answers = Model::read(&saved.path).compare_with_c(&saved.path, 2, &[]);
    assert!(answers.starts_with(&names.join("\t")), "{answers}");
}

#[test]
fn the_smallest_controllers_compile_cleanly_when_optimised() {
    for plan in ["horizon = 1 plan { timelines { } }", &rover()] {
        let saved = save(plan, &[]);
        let source = saved.folder.path().join("controller.c");
        expect_exit(
            flextga()
                .args(["codegen", "--prefix", "arm", "-o"])
                .args([&source, &saved.path]),
            0,
        );
        let text = fs::read_to_string(&source).unwrap();
        assert!(text.contains("one tick is 0.001") && text.contains("arm_report("));
        assert!(!text.contains("flextga_") && !text.contains("FLEXTGA_"));
        expect_exit(
            cc().args(["-O2", "-ffreestanding", "-c"])
                .arg(&source)
                .current_dir(&saved.folder),
            0,
        );
    }
}

#[test]
fn a_resolution_that_cannot_hold_the_times_is_refused() {
    let saved = save(&rover(), &["--reaction", "0.5"]);
    for (option, value, cause) in [
        ("--resolution", "1", "does not divide 0.5"),
        ("--resolution", "1e-18", "overflow"),
        ("--resolution", "0", "positive"),
        ("--prefix", "a;b", "prefix"),
    ] {
        let (_, refusal) = expect_exit(
            flextga().args(["codegen", option, value]).arg(&saved.path),
            2,
        );
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn no_prefix_makes_two_names_alike() {
    let saved = save(&rover(), &[]);
    let generate = |prefix: &str| {
        let mut command = flextga();
        expect_exit(
            command
                .args(["codegen", "--prefix", prefix])
                .arg(&saved.path),
            0,
        )
        .0
    };
    let text = generate("zz");
    let words: BTreeSet<&str> = (text.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();
    let public = words
        .iter()
        .filter_map(|it| it.strip_prefix("zz").or(it.strip_prefix("ZZ")));
    // Whatever would turn a public name into another word of the file.
    let risky =
        public.flat_map(|ending| words.iter().filter_map(move |it| it.strip_suffix(ending)));
    let risky = risky
        .filter(|it| it.starts_with(char::is_alphabetic) && !it.to_lowercase().starts_with("zz"));
    for prefix in
        BTreeSet::from_iter(risky.chain(["move", "set", "int", "INT64", "role", "agenda"]))
    {
        let mut cc = cc();
        cc.args(["-fsyntax-only", "-x", "c", "-"])
            .write_stdin(generate(prefix));
        expect_exit(&mut cc, 0);
    }
}

fn fault_case(name: &str) -> String {
    fs::read_to_string(in_project("tests/cases/faults").join(name)).unwrap()
}

#[test]
fn a_late_command_is_within_the_tolerance_across_a_restart() {
    let saved = save(&fault_case("jitter.plan"), &[]);
    let reports = fault_case("jitter.jsonl");
    let (text, _) = expect_exit(run(&saved.path).write_stdin(&*reports), 1);
    assert!(text.contains("cart.3 ended late"), "{text}");

    let log = saved.folder.path().join("log");
    let logged = |options: &[&str], input: &str, code| {
        let mut command = run(&saved.path);
        command.arg("--log").arg(&log).args(options);
        expect_exit(command.write_stdin(input), code)
    };
    fs::write(&log, "{\"format\":\"flext").unwrap();
    let (first, last) = reports.trim_end().rsplit_once('\n').unwrap();
    let (text, _) = logged(&["--tolerance", "0.01"], first, 2);
    assert!(
        text.ends_with("{\"at\": 15, \"end\": [\"cart.4\"]}\n"),
        "{text}"
    );
    assert!(
        logged(&["--tolerance", "0.5"], "", 2)
            .1
            .contains("kept with --tolerance 0.01")
    );
    let (text, _) = logged(&[], last, 0);
    assert!(
        text.contains("\"cart.3\": 10.002, \"cart.4\": 15.002}"),
        "{text}"
    );
}

#[test]
fn a_command_reported_in_part_is_given_again() {
    let saved = save(&fault_case("instant-actions.plan"), &[]);
    let mut command = run(&saved.path);
    let (text, _) = expect_exit(command.write_stdin(fault_case("instant-actions.jsonl")), 2);
    assert!(
        text.ends_with("\n{\"at\": 0, \"end\": [\"r.3\", \"r.5\"]}\n"),
        "{text}"
    );
}

#[test]
fn late_commands_and_reports_do_not_add_up_in_a_long_plan() {
    let tokens = (1..=200).map(|id| {
        let tag = ["uncontrollable", ""][id % 2];
        format!("token {id} {tag} {{ V [{id},{id}] [1,1] }} ")
    });
    let plan = format!(
        "horizon = 200 plan {{ timelines {{ x {{ {} }} }} }}",
        String::from_iter(tokens)
    );
    let simulate = |options: &[&str], code| {
        let mut command = flextga();
        command.args([
            "simulate",
            "-",
            "--json",
            "--runs",
            "20",
            "--tolerance",
            "0.4",
        ]);
        let (text, _) = expect_exit(command.args(options).write_stdin(&*plan), code);
        serde_json::from_str::<Value>(&text).unwrap()
    };
    assert_eq!(simulate(&[], 0)["largest_miss"], 0.4);
    assert_eq!(simulate(&["--late-commands", "0.9"], 1)["violations"], 20);
}

#[test]
fn an_outdated_controller_plays_a_situation_of_the_new_plan() {
    let saved = save(&rover().replace("[20,35]", "[20,30]"), &[]);
    let mut command = flextga();
    command.args(["simulate", ROVER, "--situation", SITUATION, "--controller"]);
    let (text, warning) = expect_exit(command.arg(&saved.path), 1);
    assert!(text.contains("rover.2 ended late, at 31"), "{text}");
    assert!(warning.contains("made for another plan"), "{warning}");
}
