//! `solve`, as a stand-in for `verifytga`.

use std::time::Duration;

use flextga_base::budget::Budget;
use flextga_games::language::{ModelFile, Request};

use crate::support::{expect_exit, flextga};

const OVEN: &str = "examples/games/oven.xta";

fn solve(arguments: &[&str], input: &str, code: i32) -> (String, String) {
    expect_exit(
        flextga().arg("solve").args(arguments).write_stdin(input),
        code,
    )
}

fn holds(json: &str) -> Vec<Option<bool>> {
    let holds = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["holds"].as_bool();
    json.lines().map(holds).collect()
}

#[test]
fn either_verdict_exits_with_zero() {
    let (stdout, stderr) = solve(&["-s", "-q", OVEN, "examples/games/oven.q"], "", 0);
    assert_eq!(
        stdout,
        "\nVerifying property 1 at line 2\n -- Property is satisfied.\n\
         \nVerifying property 2 at line 5\n -- Property is NOT satisfied.\n"
    );
    assert_eq!(stderr, "");
}

#[test]
fn strategies_follow_their_verdicts() {
    let (stdout, _) = solve(&["-w0", OVEN], "", 0);
    for part in [
        "Guessed query file: examples/games/oven.q\nOptions for the verification:\n",
        "is satisfied.\n$v_gameInfoPlayInitial state:\n( Loaf.dough ) \n(now==Loaf.t && Loaf.t==0)\n\nStrategy to win:\n\nState: ( Loaf.dough ) \n",
        "), take transition Loaf.done->Loaf.served { t >= 1, tau, 1 }\n",
        "NOT satisfied.\n$v_gameInfoCounterPlayInitial state:\n",
        "\nCounter strategy to prevent from winning:\n",
    ] {
        assert!(stdout.contains(part), "{part}\n{stdout}");
    }
}

#[test]
fn embedded_queries_serve_when_there_is_no_file() {
    let (stdout, _) = solve(&["-w0", "examples/games/crossing.xml"], "", 0);
    let headings: Vec<&str> = stdout
        .lines()
        .filter(|line| line.contains("trategy to"))
        .collect();
    assert_eq!(
        headings,
        ["Strategy to avoid losing:", "Counter strategy to lose:"]
    );
}

#[test]
fn until_and_weak_until_differ() {
    let queries = "control: A[ Loaf.dough U Loaf.served ]\ncontrol: A[ Loaf.dough W Loaf.served ]\n\
        control: A[ not Loaf.burnt U Loaf.served ]";
    let (stdout, _) = solve(&["--json", OVEN, "-"], queries, 0);
    assert_eq!(holds(&stdout), [false, true, true].map(Some));
}

#[test]
fn a_query_that_cannot_be_answered_is_reported_in_its_place() {
    let queries = "control: A<> Loaf.served\nPr[<=9](<> Loaf.done)\nA[] not Loaf.burnt\n";
    let (stdout, stderr) = solve(&["-q", OVEN, "-"], queries, 2);
    assert_eq!(
        stdout,
        "\nVerifying property 1 at line 1\n -- Property is satisfied.\n\
         \nVerifying property 2 at line 2\n -- Not answered: queries for statistical model checking (`Pr`) are not supported\n\
         \nVerifying property 3 at line 3\n -- Property is NOT satisfied.\n"
    );
    assert!(stderr.contains("<stdin>:2"), "{stderr}");
    assert_eq!(
        holds(&solve(&["--json", OVEN, "-"], queries, 2).0),
        [Some(true), None, Some(false)]
    );
    assert!(
        solve(&[OVEN, "-"], "// nothing\n", 2)
            .1
            .contains("no query")
    );
}

#[test]
fn uppaals_everyday_flags_are_accepted() {
    let plain = solve(&["-q", "-w0", OVEN], "", 0).0;
    for flags in [
        "-t0",
        "-t 1 -y -f trace",
        "-sw2 -o1 -S2 -n0 -c0 -C -T -H 27 -r7 -s",
        "-t0 -A -Z",
    ] {
        let arguments: Vec<&str> = flags.split(' ').chain(["-q", OVEN]).collect();
        assert_eq!(solve(&arguments, "", 0).0, plain, "{flags}");
    }
    let (stdout, _) = solve(&["-qu", "--query-index", "1", OVEN], "", 0);
    let second =
        "\nVerifying property 2 at line 5\n -- Property is NOT satisfied.\n -- States stored : ";
    assert!(stdout.starts_with(second), "{stdout}");
    solve(&["--query-index", "2", OVEN], "", 2);
}

#[test]
fn a_named_strategy_is_saved_only_if_it_wins() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let save = |query: &str, file: &str, code| {
        let queries = format!("strategy s = control: {query}\nsaveStrategy(\"{file}\", s)");
        solve(&["-q", &path("oven.xta"), "-"], &queries, code).0
    };
    let model = include_str!("../../examples/games/oven.xta");
    std::fs::write(path("oven.xta"), model).unwrap();
    let stdout = save("A<> Loaf.served", &path("won"), 0);
    assert!(
        stdout.matches("is satisfied").count() == 2 && !stdout.contains("State:"),
        "{stdout}"
    );
    let saved = std::fs::read_to_string(path("won")).unwrap();
    assert!(
        saved.starts_with("Initial state:\n") && saved.contains("Strategy to win:"),
        "{saved}"
    );
    assert!(save("A<> Loaf.served && now < 9", &path("lost"), 0).ends_with(" -- Aborted.\n"));
    assert!(save("A<> Loaf.nowhere", &path("lost"), 2).contains("no earlier query"));
    assert!(!folder.path().join("lost").exists());
    save("A<> Loaf.served", &path("oven.xta"), 2);
    assert_eq!(std::fs::read_to_string(path("oven.xta")).unwrap(), model);
}

#[test]
fn named_strategies_go_to_the_folder_that_strategos_flag_names() {
    let folder = tempfile::tempdir().unwrap();
    let flags = [
        "--generate-strategy",
        "2",
        "--print-strategies",
        folder.path().to_str().unwrap(),
        OVEN,
        "-",
    ];
    let queries = "strategy won = control: A<> Loaf.served\nstrategy lost = control: A<> false";
    assert!(!solve(&flags, queries, 0).0.contains("State:"));
    let saved = std::fs::read_to_string(folder.path().join("won")).unwrap();
    assert!(saved.contains("Strategy to win:") && !folder.path().join("lost").exists());
    solve(&flags, "strategy . = control: A<> Loaf.served", 2);
}

#[test]
fn the_models_of_plans_go_to_the_solver_for_plans() {
    let (budget, folder) = (Budget::unlimited(), tempfile::tempdir().unwrap());
    for plan in ["rover", "kiln", "workcell"] {
        let (plan, model) = (
            format!("examples/plans/{plan}.plan"),
            folder.path().join("model.xml"),
        );
        expect_exit(flextga().args(["translate", &plan, "-o"]).arg(&model), 0);
        let read = |extension| std::fs::read_to_string(model.with_extension(extension)).unwrap();
        let mut file = ModelFile::parse(&read("xml"), &budget).unwrap();
        let Ok(Request::Decide { property, .. }) =
            file.queries(&read("q"), &budget).unwrap().remove(0).request
        else {
            panic!("{plan} has no query");
        };
        assert!(file.flat_game(&property).is_some(), "{plan}");
        // A second way to ask the same takes it to the general solver.
        let queries = format!("{0}\n{0} || (deadlock && !deadlock)", read("q").trim());
        let verdicts = holds(&solve(&["--json", model.to_str().unwrap(), "-"], &queries, 0).0);
        assert!(
            verdicts[0].is_some() && verdicts[0] == verdicts[1],
            "{plan}"
        );
    }
}

#[test]
fn the_faulty_cases_have_their_answers() {
    for (name, satisfied) in [("unreachable-update", true), ("forced-across", false)] {
        let model = format!("tests/cases/faults/{name}.xta");
        assert_eq!(
            holds(&solve(&["--json", &model], "", 0).0),
            [Some(satisfied)],
            "{name}"
        );
    }
    let mut wide = flextga();
    wide.args([
        "solve",
        "--json",
        "--timeout",
        "1",
        "tests/cases/faults/wide-goal.xta",
    ]);
    let output = wide.timeout(Duration::from_secs(60)).output().unwrap();
    let outcome = (
        output.status.code(),
        holds(str::from_utf8(&output.stdout).unwrap())[0],
    );
    assert!(
        matches!(outcome, (Some(0), Some(true)) | (Some(3), None)),
        "{outcome:?}"
    );
}

#[test]
fn budgets_hold_while_a_model_is_read() {
    let model = "int n; process P() { state a; init a; trans a -> a { select i : int[0,999999]; assign n = i; }; } system P;";
    for (budget, words) in [
        ("--timeout=0", "time limit"),
        ("--memory=1", "memory limit"),
    ] {
        let (_, stderr) = solve(&[budget, "-", "examples/games/oven.q"], model, 3);
        assert!(
            stderr.contains(words) && stderr.contains("reading the model"),
            "{stderr}"
        );
    }
}

#[test]
fn a_time_out_is_no_verdict() {
    let (stdout, stderr) = solve(&["--timeout", "0", OVEN], "", 3);
    assert!(
        !stdout.contains("satisfied") && stderr.contains("time limit"),
        "{stdout}{stderr}"
    );
}

#[test]
fn a_variable_that_leaves_its_range_is_an_error() {
    let model =
        "int[0,2] n; process P() { state a; init a; trans a -u-> a { assign n++; }; } system P;";
    let query = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&query, "control: A[] n < 9").unwrap();
    let (_, stderr) = solve(&["-", query.path().to_str().unwrap()], model, 2);
    assert!(
        stderr.contains("<stdin>:1") && stderr.contains("on the edge P.a->P.a, `n` is assigned 3"),
        "{stderr}"
    );
}
