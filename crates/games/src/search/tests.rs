use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use flextga_base::budget::Observer;
use flextga_base::testing::seeded;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::regions::{Atom, Game, Move, Regions, State, UNIT, games, predicate};
use super::*;
use crate::language::{ModelFile, Request};

/// Each abstraction as it is used, and again with everything that only large models would reach.
fn tunings() -> impl Iterator<Item = Tuning> {
    [Abstraction::Hull, Abstraction::Zones]
        .into_iter()
        .flat_map(|abstraction| {
            let usual = Tuning {
                only: Some(abstraction),
                ..Tuning::default()
            };
            let extreme = Tuning {
                growths_before_widening: 0,
                batch: 1,
                cached_words: 0,
                ..usual
            };
            [usual, extreme]
        })
}

fn read(model: &str, query: &str) -> (ModelFile, Property) {
    let budget = Budget::unlimited();
    let mut file = ModelFile::parse(model, &budget).unwrap();
    match file
        .queries(query, &budget)
        .unwrap()
        .remove(0)
        .request
        .unwrap()
    {
        Request::Decide { property, .. } => (file, property),
        other => panic!("{other:?}"),
    }
}

fn answers(model: &str, query: &str) -> Vec<Result<Answer>> {
    let (file, property) = read(model, query);
    let answer = |tuning| decide(&file.network, &property, true, tuning, &Budget::unlimited());
    tunings().map(answer).collect()
}

/// Without a strategy, so that dead variables are forgotten.
fn bare_answer(model: &str, query: &str) -> Result<Answer> {
    let (file, property) = read(model, query);
    decide(
        &file.network,
        &property,
        false,
        Tuning::default(),
        &Budget::unlimited(),
    )
}

#[track_caller]
fn verdict(model: &str, query: &str) -> bool {
    let verdicts: Vec<bool> = answers(model, query)
        .into_iter()
        .map(|it| it.unwrap().satisfied)
        .collect();
    assert!(verdicts.iter().all(|&it| it == verdicts[0]), "{verdicts:?}");
    verdicts[0]
}

/// Runs a test that tells its verdict, and sees that the sample has enough of both.
fn with_both_verdicts<S: Strategy>(cases: usize, inputs: S, test: impl Fn(S::Value) -> bool) {
    let counts = [Cell::new(0), Cell::new(0)];
    let outcome = TestRunner::new(seeded(cases)).run(&inputs, |input| {
        let count = &counts[usize::from(test(input))];
        count.set(count.get() + 1);
        Ok(())
    });
    outcome.unwrap();
    assert!(counts.iter().all(|it| it.get() > cases / 10), "{counts:?}");
}

/// Whether a valuation is in zones as a strategy prints them.
fn is_within(zones: &str, state: &State) -> bool {
    let side = |text: &str| match text {
        "x0" => state.clocks[0],
        "x1" => state.clocks[1],
        "x0-x1" => state.clocks[0] - state.clocks[1],
        "x1-x0" => state.clocks[1] - state.clocks[0],
        number => UNIT * number.parse::<i64>().unwrap(),
    };
    let holds = |atom: &str| {
        let is = ["<=", "==", "<"]
            .into_iter()
            .find(|is| atom.contains(is))
            .unwrap();
        let (left, right) = atom.split_once(is).unwrap();
        let order = side(left).cmp(&side(right));
        (order.is_lt() && is != "==") || (order.is_eq() && is != "<")
    };
    zones == "true"
        || zones
            .split(" || ")
            .any(|zone| zone.trim_matches(['(', ')']).split(" && ").all(holds))
}

/// The edges that a printed strategy takes in a state; none for waiting. Exactly one rule must apply.
fn prescribed(strategy: &str, state: &State) -> Vec<(usize, usize)> {
    let names = state
        .locations
        .iter()
        .zip(0..)
        .map(|(at, process)| format!("P{process}.L{at} "));
    let heading = format!("State: ( {}) n={} \n", names.collect::<String>(), state.n);
    let entry = strategy
        .split("\n\n")
        .find_map(|it| it.strip_prefix(&heading[..heading.len() - 1]));
    let mut applying = entry
        .expect(&heading)
        .split("\nWh")
        .skip(1)
        .filter_map(|rule| {
            if let Some(zones) = rule.strip_prefix("ile you are in\t") {
                return is_within(zones.strip_suffix(", wait.").unwrap(), state).then(Vec::new);
            }
            let (zones, edges) = rule
                .strip_prefix("en you are in ")?
                .split_once(", take transition ")?;
            let edge = |line: &str| {
                let tag = line.strip_suffix(" }").unwrap().rsplit(' ').next().unwrap();
                (line[1..2].parse().unwrap(), tag.parse().unwrap())
            };
            is_within(zones, state).then(|| edges.lines().map(edge).collect())
        });
    let edges = applying.next().expect("a rule applies");
    assert!(applying.next().is_none(), "rules overlap");
    edges
}

/// Plays a strategy against a random opponent, and tells whether the controller wins that play.
fn play(
    game: &Game,
    [safe, goal]: [&Atom; 2],
    weak: bool,
    strategy: &str,
    random: &mut fastrand::Rng,
) -> bool {
    let (for_controller, mut state) = (strategy.contains("\nStrategy to"), game.initial());
    for _ in 0..if for_controller == weak { 30 } else { 300 } {
        if game.holds(goal, &state) || !game.holds(safe, &state) {
            return game.holds(goal, &state);
        }
        let (moves, edges, later) = (
            game.moves(&state),
            prescribed(strategy, &state),
            game.delayed(&state),
        );
        let own = moves
            .iter()
            .find(|it| it.edges == edges && it.controllable == for_controller);
        assert_eq!(
            own.is_none(),
            edges.is_empty(),
            "the prescribed move is enabled"
        );
        let others = moves.iter().filter(|it| it.controllable != for_controller);
        let other: Option<&Move> = random.choice(others.collect::<Vec<_>>());
        // The environment wins ties, and when time stops somebody may have to move.
        let taken = match (own, &later) {
            (Some(_), _) if !for_controller => own,
            _ if other.is_some() && random.u8(..4) == 0 => other,
            (None, None) if for_controller && game.is_forced(&state, &moves) => other,
            (None, None) if for_controller => {
                assert!(
                    moves.iter().all(|it| !it.controllable),
                    "the controller must move"
                );
                return weak;
            }
            (None, None) if game.is_forced(&state, &moves) => return true,
            (None, None) if other.is_none() => return weak,
            (None, None) => other,
            _ => own,
        };
        state = taken.map_or(later, |it| it.target.clone()).unwrap();
    }
    weak
}

#[test]
fn games_agree_with_the_regions_and_their_strategies_win() {
    let inputs = (games(3, &["<="]), predicate(), predicate(), 0..4_u8);
    with_both_verdicts(250, inputs, |(game, one, other, form)| {
        let (never, avoid) = (Atom::Value(7), |atom| Atom::Not(Box::new(atom)));
        let (query, safe, goal, weak) = match form {
            0 => (format!("A<> {one}"), avoid(never), one, false),
            1 => (format!("A[] !({one})"), avoid(one), never, true),
            2 => (format!("A[ !({one}) U {other} ]"), avoid(one), other, false),
            _ => (format!("A[ !({one}) W {other} ]"), avoid(one), other, true),
        };
        let (regions, text) = (Regions::of(&game), game.text());
        let expected =
            regions.until(&regions.satisfying(&safe), &regions.satisfying(&goal), weak)[0];
        let mut random = fastrand::Rng::with_seed(1);
        let bare = bare_answer(&text, &format!("control: {query}")).unwrap();
        assert_eq!(bare.satisfied, expected, "{text}\n{query}");
        for answer in answers(&text, &format!("control: {query}")) {
            let answer = answer.unwrap();
            assert_eq!(answer.satisfied, expected, "{text}\n{query}");
            let strategy = answer.strategy.unwrap();
            for _ in 0..3 {
                let won = play(&game, [&safe, &goal], weak, &strategy, &mut random);
                assert_eq!(won, expected, "{text}\n{query}\n{strategy}");
            }
        }
        expected
    });
}

#[test]
fn plain_queries_agree_with_the_regions() {
    let inputs = (
        games(3, &["<=", "<=", "<"]),
        predicate(),
        predicate(),
        0..5_u8,
    );
    with_both_verdicts(250, inputs, |(game, one, other, form)| {
        let (regions, text) = (Regions::of(&game), game.text());
        let holds = regions.satisfying(&one);
        let (query, expected) = match form {
            0 => (format!("E<> {one}"), holds.contains(&true)),
            1 => (format!("A[] !({one})"), !holds.contains(&true)),
            2 => (format!("A<> {one}"), regions.eventually(&holds)[0]),
            3 => (format!("E[] !({one})"), !regions.eventually(&holds)[0]),
            _ => {
                let answered = regions.eventually(&regions.satisfying(&other));
                let mut pairs = holds.iter().zip(answered);
                (
                    format!("{one} --> {other}"),
                    pairs.all(|(&asked, answered)| answered || !asked),
                )
            }
        };
        assert_eq!(verdict(&text, &query), expected, "{text}\n{query}");
        expected
    });
}

#[test]
fn a_fault_is_an_error_exactly_when_it_can_be_reached() {
    with_both_verdicts(150, games(4, &["<="]), |mut game| {
        for edge in game.processes.iter_mut().flat_map(|it| &mut it.1) {
            edge.value = edge.value.map(|value| 2 + value % 2);
        }
        let (has_fault, text) = (Regions::of(&game).has_fault, game.text());
        for answer in ["A[] true", "control: A[] true"]
            .into_iter()
            .flat_map(|it| answers(&text, it))
        {
            assert_eq!(answer.is_err(), has_fault, "{text}\n{answer:?}");
        }
        has_fault
    });
}

#[test]
fn both_solvers_agree_with_the_regions_on_flat_games() {
    with_both_verdicts(
        150,
        (games(3, &["<="]), 1..3_usize),
        |(mut game, target)| {
            (game.ranked, game.preferred_channel) = (false, None);
            for (locations, edges) in &mut game.processes {
                locations
                    .iter_mut()
                    .for_each(|it| (it.flag, it.invariant) = (None, None));
                for edge in edges {
                    (edge.sync, edge.controllable) =
                        (None, edge.controllable || edge.target == target);
                }
            }
            let (regions, text, goal) = (Regions::of(&game), game.text(), Atom::At(0, target));
            let reached = regions.satisfying(&goal);
            let expected = regions.until(&vec![true; reached.len()], &reached, false)[0];
            let query = format!("control: A<> {goal}");
            let (file, property) = read(&text, &query);
            assert!(file.flat_game(&property).is_some(), "{text}");
            let flat = file.answer(&property, false, &Budget::unlimited()).unwrap();
            assert_eq!(
                [flat.satisfied, verdict(&text, &query)],
                [expected; 2],
                "{text}\n{query}"
            );
            expected
        },
    );
}

#[test]
fn a_move_is_forced_only_within_the_process_whose_time_runs_out() {
    let model = |timer: &str, other: &str| {
        format!(
            "clock x; chan c;
            process T() {{ state A {{ x <= 5 }}, G; init A; {timer} }}
            process P() {{ state A, G; init A; {other} }} system T, P;"
        )
    };
    for (timer, other, forced) in [
        ("", "trans A -u-> G {};", false),
        ("", "trans A -u-> G {}, A -> A {};", false),
        ("trans A -u-> G {};", "", true),
        ("trans A -u-> G {};", "trans A -> A {};", true),
        ("trans A -u-> G {}, A -> A {};", "", false),
        ("trans A -u-> G {}, A -> A { guard x < 5; };", "", true),
        (
            "trans A -> G { sync c!; };",
            "trans A -u-> A { sync c?; };",
            true,
        ),
    ] {
        let satisfied = verdict(&model(timer, other), "control: A<> T.G || P.G");
        assert_eq!(satisfied, forced, "{timer} | {other}");
    }
}

#[test]
fn an_update_on_an_edge_that_cannot_be_taken_is_no_error() {
    let model = |guard: &str| {
        format!(
            "clock x, y; int[0,1] n;
            process P() {{ state A, B, C, G; init A; trans
                A -> B {{ guard x == 0; assign y = 0; }}, A -> B {{ guard x == 2; assign y = 0; }},
                B -> C {{ guard {guard} && y == 0; assign n = 2; }},
                C -> G {{}}, B -> G {{ guard y >= 1; }}; }}
            system P;"
        )
    };
    assert!(verdict(&model("x == 1"), "control: A<> P.G"));
    for answer in answers(&model("x == 2"), "control: A[] !P.G") {
        let error = answer.unwrap_err();
        let cause = "on the edge P.B->P.C, `n` is assigned 2, outside its range [0,1]";
        assert_eq!((error.message(), error.line()), (cause, Some(4)));
    }
}

/// In its forms, `$` is a variable, `@` a constant and `#` a statement.
fn random_statement(random: &mut fastrand::Rng, depth: usize) -> String {
    let simple = [
        "$ = @;",
        "$ = @;",
        "$ = @;",
        "$ = $;",
        "$ ^= 1;",
        "$ = !$;",
        "$ && ($ = @);",
        "$ ? ($ = @) : 0;",
        "if ($) return;",
        "cells[$] = $;",
        "$ = cells[$];",
    ];
    let rare = ["copy($, $);", "($ ? $ : $) = @;", "$ = $ ? $ : $;"];
    let compound = [
        "if ($) #",
        "if ($) # else #",
        "{ # # }",
        "for (i : int[0,1]) { if ($) break; # }",
        "do { if ($) continue; # } while (0);",
        "while ($) { # break; }",
    ];
    let forms = match random.u8(..12) {
        0 => &rare[..],
        1..5 if depth > 0 => &compound[..],
        _ => &simple[..],
    };
    let form = random.choice(forms).unwrap().chars();
    form.map(|symbol| match symbol {
        '$' => format!("v{}", random.u8(..4)),
        '@' => random.u8(..2).to_string(),
        '#' => random_statement(random, depth - 1),
        other => other.to_string(),
    })
    .collect()
}

#[test]
fn forgetting_dead_variables_changes_no_verdict() {
    let smaller = Cell::new(0);
    with_both_verdicts(300, any::<u64>(), |seed| {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut model = "int[0,1] v0, v1 = 1, v2, v3 = 1, cells[2]; bool bad;
            void copy(int[0,1] &to, int[0,1] &from) { to = from; }"
            .to_owned();
        for function in 0..5 {
            let [first, second] = [(); 2].map(|()| random_statement(random, 2));
            let call = match random.usize(..8) {
                callee if callee <= function => {
                    format!("if (v{0}) {{ v{0} = 0; f{callee}(); }}", callee % 4)
                }
                _ => String::new(),
            };
            model += &format!("\nvoid f{function}() {{ {first} {call} {second} }}");
        }
        let [one, other, third] = [(); 3].map(|()| random.u8(..4));
        model += &format!(
            "process P() {{ state A, B, C, D; init A; trans A -u-> B {{ assign f0(); }}, B -u-> C {{ assign f1(); }},
                C -u-> D {{ assign f2(); }}, D -u-> A {{ assign bad = v{one} > v{other}, f3(); }}; }}
            process Q() {{ state A, B; init A; trans A -u-> B {{ guard v{third}; assign f4(); }}; }} system P, Q;"
        );
        let (file, property) = read(&model, "control: A[] !bad");
        let [full, bare] = [true, false].map(|with_strategy| {
            let answer = file.answer(&property, with_strategy, &Budget::unlimited());
            answer.ok().map(|it| (it.satisfied, it.states))
        });
        assert_eq!(full.map(|it| it.0), bare.map(|it| it.0), "{model}");
        smaller.set(smaller.get() + usize::from(bare < full));
        full.is_some_and(|it| it.0)
    });
    assert!(smaller.get() > 30, "{smaller:?}");
}

#[test]
fn a_variable_that_is_written_before_it_is_read_makes_no_states() {
    let model = "int[0,99] input, total;
        process P() { state A, B; init A; trans
            A -u-> B { select i : int[0,99]; assign input = i; }, B -u-> A { assign total = input % 2; }; }
        system P;";
    assert_eq!(bare_answer(model, "A[] total < 2").unwrap().states, 202);
    assert!(
        bare_answer(model, "E<> P.A && input == 7")
            .unwrap()
            .satisfied
    );
}

#[test]
fn the_search_stops_once_it_knows() {
    let model = "int32_t n; process P() { state A, B; init A; trans
        A -> A { assign n++; }, A -u-> B { guard n == 0; }; } system P;";
    for (query, satisfied) in [
        ("control: A[] !P.B", false),
        ("control: A[] n < 5", true),
        ("E<> n == 9", true),
    ] {
        for answer in answers(model, query) {
            let answer = answer.unwrap();
            assert!(
                answer.satisfied == satisfied && answer.states < 200,
                "{query}: {answer:?}"
            );
        }
    }
}

#[test]
fn the_budget_holds_among_pairs_of_edges_that_make_no_move() {
    let (file, _) = read(
        "chan c; process P() { state A; init A; trans
            A -> A { select i : int[0,9]; sync c!; }, A -> A { select i : int[0,9]; sync c?; }; } system P;",
        "A[] true",
    );
    let stop = std::sync::Arc::new(Stop::default());
    let budget = Budget::new(None, None, Some(stop.clone()));
    let mut semantics = crate::network::Semantics::new(&file.network, &[], &budget).unwrap();
    stop.0.store(true, Ordering::Relaxed);
    let result = semantics.moves(&mut |_: &_, _: &_, _: Result<&[u64]>| Ok(()));
    assert!(result.unwrap_err().is_out_of_budget());
}

#[derive(Default)]
struct Stop(AtomicBool);

impl Observer for Stop {
    fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    fn progress(&self, _: &str, _: usize, _: std::time::Duration) {}
}

#[test]
fn a_cancelled_search_has_no_verdict() {
    let (file, property) = read(
        "int32_t n; process P() { state A; init A; trans A -u-> A { assign n++; }; } system P;",
        "control: A[] n >= 0",
    );
    let budget = Budget::new(Some(std::time::Duration::from_millis(20)), None, None);
    assert!(
        file.answer(&property, false, &budget)
            .unwrap_err()
            .is_out_of_budget()
    );
}
