//! Translation, solver and the way back, together, on random plans.

use std::cell::Cell;

use flextga_base::budget::Budget;
use flextga_base::testing::seeded;
use flextga_games::solver::{self, Search};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestRunner;

use super::arbitrary::{Shape, Text, plan};
use super::{brute_force, defeat, policy};
use crate::decide::game::encode::{Encoding, Reductions};
use crate::decide::{self, Outcome, Want};
use crate::plan::generate::{orbits, parallel};
use crate::plan::network::Constraint;
use crate::{Controller, Engine, Options, Plan, Reaction, ReadOptions, Time};

const SMALL: Shape = Shape {
    planned_timelines: 2,
    external_timelines: 2,
    tokens_each: 2,
    unbounded: false,
};
const LARGER: Shape = Shape {
    planned_timelines: 3,
    external_timelines: 2,
    tokens_each: 3,
    unbounded: true,
};

const IDLE_FIRST: Search = Search {
    idle_environment: true,
    even_when_small: true,
    ..Search::PLAIN
};
const EAGER_FIRST: Search = Search {
    eager_controller: true,
    even_when_small: true,
    ..Search::PLAIN
};
const EVERYTHING: Search = Search {
    even_when_small: true,
    ..Search::USUAL
};
const SEARCHES: [Search; 5] = [
    Search::PLAIN,
    IDLE_FIRST,
    EAGER_FIRST,
    EVERYTHING,
    Search::USUAL,
];

fn read(text: &str) -> Plan {
    Plan::parse("test", text, &ReadOptions::default()).unwrap()
}

fn reactions() -> [Reaction; 3] {
    [
        Reaction::Instant,
        Reaction::Strict,
        Reaction::Delay(2.into()),
    ]
}

/// The game's verdict, after checking the controller or the defeat that comes with it.
fn play(text: &str, reaction: Reaction, reductions: Reductions, search: Search) -> bool {
    let (plan, budget) = (read(text), Budget::unlimited());
    let context = format!("{reaction}, {reductions:?}, {search:?}\n{text}");
    let encoding = Encoding::new(
        &plan.network,
        plan.network.delay(reaction),
        reductions,
        &budget,
    )
    .expect(&context);
    let Encoding { model, query, .. } = &encoding;
    let solutions = solver::solve_with(model, query, search, &budget).unwrap();
    if solutions[0].won() {
        let policy = policy(&encoding, &solutions, &budget).expect(&context);
        let controller = Controller::new(&plan, reaction, Engine::Game, policy).expect(&context);
        let runs = std::panic::AssertUnwindSafe(|| controller.assert_wins(&plan, 20));
        assert!(std::panic::catch_unwind(runs).is_ok(), "{context}");
    } else {
        let counter = solutions[0].strategy(&budget).unwrap();
        let times = defeat(
            &encoding,
            &counter,
            |process| solutions[0].plays(process),
            &budget,
        )
        .unwrap();
        let all_hold = |side: &[Constraint]| side.iter().all(|it| it.holds(&times));
        assert!(
            all_hold(&plan.network.assumptions) && !all_hold(&plan.network.requirements),
            "{times:?} {context}"
        );
    }
    solutions[0].won()
}

fn any_reductions() -> impl Strategy<Value = Reductions> {
    any::<[bool; 5]>().prop_map(|on| Reductions {
        tighten: on[0],
        contract_rigid: on[1],
        eliminate_controllable: on[2],
        eliminate_uncontrollable: on[3],
        reuse_clocks: on[4],
        ..all_reductions()
    })
}

fn all_reductions() -> Reductions {
    Reductions {
        even_when_small: true,
        ..Reductions::default()
    }
}

/// The three forms that a game takes as its plan grows.
fn forms() -> [Reductions; 3] {
    let keeping_the_world = Reductions {
        eliminate_uncontrollable: false,
        ..all_reductions()
    };
    [Reductions::default(), keeping_the_world, all_reductions()]
}

/// Runs a test that tells the verdict of each case, and checks that both verdicts are common.
fn on_won_and_lost<S: Strategy>(cases: usize, inputs: S, test: impl Fn(S::Value) -> Option<bool>) {
    let config = seeded(cases);
    let (least, counts) = (config.cases / 6, [Cell::new(0), Cell::new(0)]);
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        let count = test(input).map(|won| &counts[usize::from(won)]);
        count.inspect(|count| count.set(count.get() + 1));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(counts.iter().all(|count| count.get() > least), "{counts:?}");
}

#[test]
fn the_game_agrees_with_a_brute_force_player() {
    on_won_and_lost(400, (plan(SMALL), 0..3_u8), |(Text(text), delay)| {
        let expected = brute_force::controllable(&read(&text).network, delay.into());
        let reaction = reactions()[usize::from(delay)];
        for reductions in forms() {
            assert_eq!(play(&text, reaction, reductions, Search::USUAL), expected);
        }
        Some(expected)
    });
}

#[test]
fn reductions_keep_the_verdict_of_the_plain_game() {
    let choices = (select(reactions().to_vec()), select(SEARCHES.to_vec()));
    let inputs = (plan(LARGER), choices, any_reductions());
    on_won_and_lost(120, inputs, |(Text(text), (reaction, search), some)| {
        let expected = play(&text, reaction, Reductions::NONE, Search::PLAIN);
        for reductions in forms().into_iter().chain([some]) {
            assert_eq!(play(&text, reaction, reductions, search), expected);
        }
        Some(expected)
    });
}

#[test]
fn strict_reaction_has_the_verdict_of_a_far_shorter_delay() {
    let quicker = Reaction::Delay("0.01".parse::<Time>().unwrap());
    on_won_and_lost(60, plan(LARGER), |Text(text)| {
        let verdict = |reaction| play(&text, reaction, forms()[1], Search::USUAL);
        let expected = verdict(Reaction::Strict);
        assert_eq!(verdict(quicker), expected);
        Some(expected)
    });
}

#[test]
fn the_game_agrees_with_the_native_engine() {
    let shape = Shape {
        tokens_each: 4,
        ..LARGER
    };
    let inputs = (plan(shape), select(reactions().to_vec()));
    on_won_and_lost(400, inputs, |(Text(text), reaction)| {
        let options = Options {
            engine: Engine::Native,
            reaction,
            ..Options::default()
        };
        let (network, budget) = (read(&text).network, Budget::unlimited());
        let (_, outcome) = decide::decide(&network, &options, Want::Verdict, &budget).ok()?;
        let won = play(&text, reaction, all_reductions(), Search::USUAL);
        assert_eq!(won, matches!(outcome, Outcome::Won(_)));
        Some(won)
    });
}

#[test]
fn the_generated_families_have_the_verdicts_that_they_claim() {
    for (family, size) in [(orbits as fn(u64, bool) -> String, 6), (parallel, 3)] {
        for (lost, search) in SEARCHES
            .into_iter()
            .flat_map(|search| [(false, search), (true, search)])
        {
            assert_eq!(
                play(
                    &family(size, lost),
                    Reaction::Strict,
                    Reductions::default(),
                    search
                ),
                !lost
            );
        }
    }
}

#[test]
fn clocks_do_not_grow_with_the_length_of_a_plan() {
    let clocks = |count| {
        let network = read(&orbits(count, false)).network;
        Encoding::new(
            &network,
            Time::ONE,
            Reductions::default(),
            &Budget::unlimited(),
        )
        .unwrap()
        .model
        .clocks
        .len()
    };
    assert_eq!(clocks(5), clocks(50));
}

#[test]
fn a_defeat_by_waiting_outlasts_the_deadline() {
    let text = "horizon = 9 plan { timelines { p {
        token 1 uncontrollable { a [0,infty] [2,infty] } token 2 { b [4,6] [0,4] } } } }";
    assert!(!play(
        text,
        Reaction::Instant,
        Reductions::NONE,
        Search::PLAIN
    ));
}

#[test]
fn a_last_token_ends_unseen_when_its_window_closes() {
    let text = "horizon = 9 plan { timelines { p {
        token 1 uncontrollable { a [0,9] [2,5] } token 2 { b [0,5] [0,9] } } } }";
    assert!(play(
        text,
        Reaction::Strict,
        all_reductions(),
        Search::USUAL
    ));
    let encoding = Encoding::new(
        &read(text).network,
        Time::ONE,
        all_reductions(),
        &Budget::unlimited(),
    );
    assert!(!encoding.unwrap().reduced.events[2].in_game);
}

#[test]
fn the_counter_strategy_covers_losses_that_only_the_idle_game_holds() {
    let text = "horizon = 9 plan { timelines {
        a { token 1 uncontrollable { v [0,8] [2,4] } token 2 { v [0,11] [0,4] } }
        b { token 1 uncontrollable { v [0,infty] [0,1] } token 2 uncontrollable { v [0,infty] [1,infty] } }
        c { token 1 uncontrollable { v [0,infty] [3,4] } token 2 { v [0,infty] [0,4] }
            token 3 uncontrollable { v [2,infty] [0,0] } } }
      relations { b 1 end_before_end [2,3] c 1   w 1 end_before_start [1,4] c 2
        w 1 start_before_start [2,4] a 2   c 3 end_before_end [0,3] w 3 } }
      observation { timelines {
        w { token 1 { v [0,2] [0,1] } token 2 { v [1,3] [0,3] } token 3 { v [3,4] [2,infty] } } } }";
    assert!(!play(text, Reaction::Strict, Reductions::NONE, IDLE_FIRST));
}

#[test]
fn unrelated_timelines_are_solved_and_controlled_apart() {
    let plan = |last_end: u32| {
        let timeline = |index| {
            let end = if index == 19 { last_end } else { 19 };
            format!(
                "w{index} {{ token 1 {{ a [0,9] [0,9] }} token 2 uncontrollable {{ b [0,30] [2,9] }}
                token 3 {{ c [0,30] [1,3] }} token 4 uncontrollable {{ d [0,{end}] [2,9] }} }}"
            )
        };
        format!(
            "horizon = 30 plan {{ timelines {{ {} }} }}",
            (0..20).map(timeline).collect::<String>()
        )
    };
    assert!(play(
        &plan(19),
        Reaction::Strict,
        Reductions::default(),
        Search::USUAL
    ));
    assert!(!play(
        &plan(18),
        Reaction::Strict,
        Reductions::default(),
        Search::USUAL
    ));
}
