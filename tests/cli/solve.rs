//! `solve`, as a stand-in for `verifytga`.

use crate::support::{expect_exit, flextga};

const OVEN: &str = "examples/games/oven.xta";

fn solve(arguments: &[&str], input: &str, code: i32) -> (String, String) {
    expect_exit(
        flextga().arg("solve").args(arguments).write_stdin(input),
        code,
    )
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
    let holds = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["holds"].clone();
    assert_eq!(
        stdout.lines().map(holds).collect::<Vec<_>>(),
        [false, true, true]
    );
}

#[test]
fn no_query_is_answered_if_one_is_refused() {
    let (stdout, stderr) = solve(
        &[OVEN, "-"],
        "control: A<> Loaf.served\nE<> Loaf.burnt\n",
        2,
    );
    assert_eq!(stdout, "");
    assert!(
        stderr.contains("<stdin>:2: plain `E<>` queries are not supported"),
        "{stderr}"
    );
    assert!(
        solve(&[OVEN, "-"], "// nothing\n", 2)
            .1
            .contains("no query")
    );
    assert!(solve(&["-w2", OVEN], "", 2).1.contains("-w"));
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
    assert!(stderr.contains("`n` is assigned 3"), "{stderr}");
}
