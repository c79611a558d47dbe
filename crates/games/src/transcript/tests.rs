use flextga_base::budget::Budget;
use flextga_base::error::ErrorKind;
use flextga_base::error::Result;
use flextga_base::files;
use flextga_base::testing::{mutate, mutations};

use super::*;
use crate::language::{ModelFile, Request};
use crate::model::{Model, Query, Strategy};
use crate::solver;

const MODEL: &str = "clock g; int[-1,1] n; const int K = 2;
process P() { clock x; state a, b, late; init a;
  trans a -> b { guard x >= 2 && x <= 3; assign n = -1; }, a -> b { guard x == 7; }, a -u-> late { guard g > 5; }; }
system P;";

const STRATEGY: &str = "$v_gameInfoPlayInitial state:
( P.a ) n=0 \n(g==P.x && P.x==0)

Strategy to win:

State: ( P.a ) n=0 \n\
When you are in (2<=P.x && P.x<=3 && g==P.x), take transition P.a->P.b { x >= 2 && x <= 3, tau, n := -1 }
While you are in\t(P.x<2 && g-P.x<=-1) || (0<g && g<P.x) || (P.x==1), wait.";

fn game(model: &str, query: &str) -> (Model, Query) {
    let budget = Budget::unlimited();
    let mut file = ModelFile::parse(model, &budget).unwrap();
    match file.queries(query, &budget).unwrap().remove(0).request {
        Ok(Request::Decide { property, .. }) => file.flat_game(&property).unwrap(),
        other => panic!("{other:?}"),
    }
}

fn read(text: &str, model: &Model) -> Result<Option<Strategy>> {
    let text = plain(text);
    PrintedStrategy::find(&text)?
        .map(|printed| printed.bind(model, &Budget::unlimited()))
        .transpose()
}

fn wins(model: &Model, query: &Query, strategy: &Strategy) -> bool {
    solver::verify(model, query, strategy, &Budget::unlimited())
        .unwrap()
        .is_some()
}

fn reprinted(text: &str) -> String {
    let (model, _) = game(MODEL, "control: A<> P.b");
    strategy_text(&model, &read(text, &model).unwrap().unwrap())
}

#[test]
fn answers_are_matched_to_queries_by_position() {
    use Answer::*;
    let output = "\x1b[2K\nVerifying property 1 at line 1\n -- \x1b[1;34mThroughput: 9\x1b[0;0m\x1b[K\rPreparing: 9%\r\
        \x1b[2K -- Property is NOT satisfied.\r\nVerifying formula 2 at a.q:2\n -- States stored : 4 states\n\
        Verifying formula 3 at a.q:3\n -- Formula MAY be satisfied.\n -- Formula is satisfied.\n -- Aborted.\n -- Property is satis";
    assert_eq!(
        answers(&plain(output)),
        [NotSatisfied, Missing, Maybe, Satisfied, Aborted]
    );
}

#[test]
fn every_dialect_gives_the_same_strategy() {
    for dialect in [
        STRATEGY.to_owned(),
        STRATEGY.replace('\n', "\r"),
        STRATEGY.replace("n=0 \n", "n=0"),
        STRATEGY
            .replace("$v_gameInfoPlay", "")
            .replace("(g==P.x && P.x==0)", "(#time==g && g==0)\nNote: a remark."),
        format!(
            "Options\n -- Property is satisfied.\n{STRATEGY}\n\x1b[2K\nVerifying property 2 at line 2\nState: other"
        ),
    ] {
        assert_eq!(reprinted(&dialect), STRATEGY);
    }
}

#[test]
fn global_time_is_projected_away() {
    let with = |zones: &str| reprinted(&STRATEGY.replace("(P.x==1)", zones));
    assert_eq!(
        with("(#time==P.x && #time==1)")
            .replace("0<=P.x && ", "")
            .replace(" && 0<=P.x", ""),
        STRATEGY
    );
    assert_eq!(with("(P.x==1) || (3<#time && #time<=3)"), STRATEGY);
}

#[test]
fn parallel_edges_are_told_apart_by_meaning() {
    let (model, _) = game(MODEL, "control: A<> P.b");
    let edges = |labels: &str| {
        let text = STRATEGY.replace("x >= 2 && x <= 3, tau, n := -1", labels);
        let strategy = read(&text, &model).unwrap().unwrap();
        strategy.rules[0]
            .moves
            .iter()
            .map(|(id, _)| id.edge)
            .collect::<Vec<_>>()
    };
    assert_eq!(edges("3 >= x && 2 <= x, tau, n = 0 - 1"), [0]);
    assert_eq!(edges("x == 7, tau, 1"), [1]);
    assert_eq!(edges("x >= K && x <= 3, tau, n := -1"), [0, 1]);
}

#[test]
fn a_strategy_that_does_not_fit_is_refused_with_its_line() {
    let (model, _) = game(MODEL, "control: A<> P.b");
    for (from, to, words, line) in [
        ("Initial state:", "", "Initial state:", 7),
        ("\n( P.a ) n=0", "\n( P.b ) n=0", "initial state is not", 2),
        ("to win", "to wander", "a heading", 5),
        ("State: ( P.a ) n=0", "State: ( P.a )", "each variable", 7),
        ("State: ( P.a )", "State: ( P.a P.a )", "each process", 7),
        ("State: ( P.a )", "State: ( P.c )", "no location `P.c`", 7),
        ("State: ( P.a )", "State: ( P.b )", "no edge P.a->P.b", 8),
        ("->P.b", "->P.late", "no edge P.a->P.late", 8),
        ("-1 }", "-1 }\nP.a->P.b { 1, c?, 1 }", "synchronises", 8),
        ("0<g", "0<h", "no clock `h`", 9),
        ("0<g", "0<", "a bound on clocks", 9),
        ("P.x==1", "P.x==-2147483648", "a bound on clocks", 9),
        (", wait.", "", "wait.", 9),
        (", wait.", ", wait.\nState: ( P.b ) n=1", "no rule", 10),
    ] {
        let error = read(&STRATEGY.replace(from, to), &model).expect_err(words);
        assert!(
            error.message().contains(words) && error.line() == Some(line),
            "{words}: {error}"
        );
    }
}

#[test]
fn the_solvers_strategies_survive_printing() {
    let many = "process P(const int[-1,0] a, const int[0,0] b) { clock x; state s, t; init s; trans s -> t { guard x >= 1; }; } system P;";
    for (model, query, won) in [
        (MODEL, "control: A<> P.b", true),
        (MODEL, "control: A<> P.late", false),
        (many, "control: A<> P(-1,0).t && P(0,0).t", true),
    ] {
        let ((model, query), budget) = (game(model, query), Budget::unlimited());
        let strategy = solver::solve(&model, &query, &budget)
            .unwrap()
            .strategy(&budget)
            .unwrap();
        let text = strategy_text(&model, &strategy);
        let again = read(&text.replace(",0)", ", 0)"), &model).unwrap().unwrap();
        assert_eq!(strategy_text(&model, &again), text);
        assert_eq!(wins(&model, &query, &again), won, "{text}");
    }
}

#[test]
fn damaged_strategies_are_read_or_refused_and_never_win_a_lost_game() {
    let (model, query) = game(&MODEL.replace("g > 5", "g > 1"), "control: A<> P.b");
    let mut random = fastrand::Rng::with_seed(3);
    for sample in [
        STRATEGY.to_owned(),
        STRATEGY
            .replace("n=0 \n", "n=0")
            .replace("(0<g", "(#time-g<=4 && 0<#time"),
    ] {
        let mut accepted = 0;
        for _ in 0..mutations() {
            let text =
                String::from_utf8_lossy(&mutate(sample.as_bytes(), &mut random)).into_owned();
            assert_eq!(answers(&plain(&text)), []);
            match read(&text, &model) {
                Ok(strategy) => {
                    accepted += 1;
                    assert!(
                        !strategy.is_some_and(|strategy| wins(&model, &query, &strategy)),
                        "{text}"
                    );
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input),
            }
        }
        assert!(
            0 < accepted && accepted < mutations(),
            "{accepted} accepted"
        );
    }
}

fn recording(name: &str) -> String {
    let cases = std::env::var_os("FLEXTGA_CASES").unwrap_or_else(|| "../shared/cases".into());
    plain(&files::read_text(&std::path::Path::new(&cases).join("tiga").join(name)).unwrap())
}

#[test]
#[ignore = "needs the shared cases"]
fn every_recording_parses() {
    use Answer::{Aborted, Missing, NotSatisfied as No, Satisfied as Yes};
    for (folder, verdicts, strategies) in [
        ("plan2tiga-observation", &[Yes, Yes, No][..], 3),
        ("cstnu-ex1c", &[No], 1),
        ("cstnu-ex2c", &[No], 1),
        ("cstnu-ex2nc", &[No], 1),
        ("six-queries", &[Yes, Yes, No, Yes, Yes, Yes], 1),
        ("synchronised", &[], 1),
        ("stratego5", &[], 1),
        ("stratego9", &[], 1),
        ("uppaal5", &[], 1),
    ] {
        let text = recording(&format!("{folder}/output.txt"));
        assert_eq!(answers(&text), verdicts, "{folder}");
        let found: Vec<_> = text
            .split("Verifying")
            .filter_map(|part| PrintedStrategy::find(part).expect(folder))
            .collect();
        let entries = || found.iter().flat_map(|strategy| &strategy.entries);
        assert_eq!(found.len(), strategies, "{folder}");
        assert_eq!(
            entries().count(),
            text.matches("State: ").count(),
            "{folder}"
        );
        assert_eq!(
            entries().flat_map(|(_, rules)| rules).count(),
            text.matches(" you are in").count(),
            "{folder}"
        );
    }
    assert_eq!(answers(&recording("stratego5/stdout.txt")), [Yes]);
    let runs: Vec<_> = recording("uppaal5/stdout.txt")
        .split("Options for")
        .skip(1)
        .map(answers)
        .collect();
    assert_eq!(runs.len(), 59);
    assert_eq!(
        runs.iter()
            .filter(|run| run.starts_with(&[Yes, Yes]))
            .count(),
        56
    );
    assert!(runs.contains(&vec![Missing]) && runs.contains(&vec![Yes, Missing]));
    assert_eq!(
        runs.iter()
            .filter(|run| run.starts_with(&[No, Aborted]))
            .count(),
        1
    );
}

#[test]
#[ignore = "needs the shared cases"]
fn recorded_strategies_bind_to_their_models() {
    use Player::{Controller, Environment};
    for (folder, model, winners) in [
        (
            "plan2tiga-observation",
            "model.xta",
            &[Controller, Controller, Environment][..],
        ),
        ("cstnu-ex1c", "model.xml", &[Environment]),
        ("cstnu-ex2c", "model.xml", &[Environment]),
        ("cstnu-ex2nc", "model.xml", &[Environment]),
    ] {
        let text = |name: &str| recording(&format!("{folder}/{name}"));
        let file = ModelFile::parse(&text(model), &Budget::unlimited()).unwrap();
        let (model, output) = (file.network.flattened().unwrap(), text("output.txt"));
        let parts = output.split("Verifying").skip(1);
        let found = parts.map(|part| read(part, &model).unwrap().unwrap().winner);
        assert_eq!(found.collect::<Vec<_>>(), winners, "{folder}");
    }
}
