//! The solver against a naive one that lists every region (Alur and Dill, 1994) of random games with
//! two clocks.

use std::cell::Cell;

use flextga_base::budget::Budget;
use flextga_base::error::ErrorKind;
use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Search, solve, solve_with, verify};
use crate::model::{ClockBound, Edge, Expr, Location, Model, Process, Query};

const LARGEST: i32 = 2;
/// A region is one of its points, in sixths.
const UNIT: i32 = 6;
const BEYOND: i32 = (LARGEST + 1) * UNIT;

type Point = [i32; 3];
type Position = ([usize; 2], Point);

/// Fractions become 2 and 4 sixths in their order; clocks past every constant become `BEYOND`.
fn region(point: Point) -> Point {
    let capped = point.map(|value| {
        if value > LARGEST * UNIT {
            BEYOND
        } else {
            value
        }
    });
    let smallest = capped
        .iter()
        .map(|value| value % UNIT)
        .filter(|&fraction| fraction > 0)
        .min();
    capped.map(|value| match value % UNIT {
        0 => value,
        fraction => value - fraction + if Some(fraction) == smallest { 2 } else { 4 },
    })
}

fn next_region(point: Point) -> Point {
    let later = (1..=UNIT).map(|delay| region([0, point[1] + delay, point[2] + delay]));
    later
        .into_iter()
        .find(|&other| other != point)
        .unwrap_or(point)
}

fn holds(bound: &ClockBound, point: Point) -> bool {
    let Expr::Constant(limit) = bound.limit else {
        unreachable!()
    };
    point[bound.left] - point[bound.right] + i32::from(bound.strict) <= limit * UNIT
}

/// Each enabled edge: whether it is controllable, and where it leads.
fn moves(model: &Model, (at, point): Position) -> Vec<(bool, Position)> {
    let mut moves = Vec::new();
    for (process, automaton) in model.processes.iter().enumerate() {
        for edge in automaton.edges.iter().filter(|it| it.source == at[process]) {
            let (mut to, mut after) = (at, point);
            to[process] = edge.target;
            (edge.resets.iter()).for_each(|&(clock, value)| after[clock] = value * UNIT);
            if edge.guard.iter().all(|bound| holds(bound, point)) {
                moves.push((edge.controllable, (to, region(after))));
            }
        }
    }
    moves
}

fn naive(model: &Model, query: &Query) -> bool {
    let wait = |(at, point): Position| {
        let is_urgent = |process: usize| model.processes[process].locations[at[process]].urgent;
        (!is_urgent(0) && !is_urgent(1)).then(|| (at, next_region(point)))
    };
    let start = ([0, 0], [0; 3]);
    let (mut graph, mut open) = (FxHashMap::default(), vec![start]);
    while let Some(position) = open.pop() {
        graph.entry(position).or_insert_with(|| {
            let moves = moves(model, position);
            open.extend(moves.iter().map(|&(_, to)| to).chain(wait(position)));
            moves
        });
    }
    let mut winning = FxHashSet::default();
    loop {
        let wins = |&position: &Position| {
            let mut state = model.initial_state();
            state.locations = position.0.map(|it| it.try_into().unwrap()).to_vec();
            let mut moves = graph[&position].iter();
            let threatened = (moves.clone()).any(|(own, to)| !own && !winning.contains(to));
            let acts = moves.any(|(own, to)| *own && winning.contains(to));
            let passes = wait(position).is_some_and(|later| winning.contains(&later));
            query.goal.holds(&state).unwrap() || (!threatened && (acts || passes))
        };
        let next: FxHashSet<Position> = graph.keys().copied().filter(wins).collect();
        if next == winning {
            return winning.contains(&start);
        }
        winning = next;
    }
}

fn bound() -> impl Strategy<Value = ClockBound> {
    (1..3_usize, 0..=LARGEST, any::<[bool; 2]>()).prop_map(|(clock, limit, [upper, strict])| {
        let (left, right, limit) = if upper {
            (clock, 0, limit)
        } else {
            (0, clock, -limit)
        };
        ClockBound {
            left,
            right,
            strict,
            limit: Expr::Constant(limit),
        }
    })
}

fn process(size: usize) -> impl Strategy<Value = Process> {
    let chance = proptest::bool::weighted;
    let reset = (1..3_usize, chance(0.2).prop_map(i32::from));
    let parts = (
        [0..size, 0..size],
        chance(0.7),
        vec(bound(), 0..3),
        vec(reset, 0..2),
    );
    let edge = parts.prop_map(|([source, target], controllable, guard, resets)| Edge {
        source,
        target,
        controllable,
        condition: Expr::TRUE,
        guard,
        resets,
        updates: Vec::new(),
        comment: String::new(),
    });
    (vec(chance(0.08), size), vec(edge, 0..4 * size)).prop_map(|(urgent, mut edges)| {
        (edges.iter_mut()).for_each(|edge| edge.controllable |= urgent[edge.source]);
        let location = |urgent| Location {
            urgent,
            ..Location::default()
        };
        Process {
            locations: urgent.into_iter().map(location).collect(),
            edges,
            ..Process::default()
        }
    })
}

fn model(processes: [Process; 2]) -> Model {
    Model {
        clocks: ["0", "x", "y"].map(String::from).to_vec(),
        processes: processes.to_vec(),
        ..Model::default()
    }
}

/// The first processes must be at these locations.
fn reach(locations: &[usize]) -> Query {
    let at = |(process, &location)| Expr::At { process, location };
    Query {
        safe: Expr::TRUE,
        goal: Expr::All(locations.iter().enumerate().map(at).collect()),
        weak: false,
    }
}

fn search() -> impl Strategy<Value = Search> {
    any::<[bool; 2]>().prop_map(|[idle_environment, eager_controller]| Search {
        groups_apart: false,
        idle_environment,
        eager_controller,
        even_when_small: true,
    })
}

/// The share of the cases, in hundredths, for which the test returns true.
fn share<S: Strategy>(cases: usize, inputs: S, test: impl Fn(S::Value) -> bool) -> u32 {
    let (config, count) = (seeded(cases), Cell::new(0));
    let cases = config.cases;
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        count.set(count.get() + u32::from(test(input)));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    100 * count.get() / cases
}

#[test]
fn zones_and_regions_agree_and_strategies_win() {
    let budget = Budget::unlimited();
    let won = share(
        800,
        ([process(4), process(2)], search()),
        |(processes, search)| {
            let (model, query) = (model(processes), reach(&[3]));
            let expected = naive(&model, &query);
            for search in [Search::PLAIN, search] {
                let solution = solve_with(&model, &query, search, &budget)
                    .unwrap()
                    .remove(0);
                assert_eq!(solution.won(), expected);
                let strategy = solution.strategy(&budget).unwrap();
                let verified = verify(&model, &query, &strategy, &budget).unwrap();
                assert_eq!(verified.is_some(), expected);
            }
            expected
        },
    );
    assert!((15..85).contains(&won), "{won}");
}

#[test]
fn groups_solved_apart_have_the_verdict_of_the_whole() {
    let budget = Budget::unlimited();
    let habits = || [proptest::bool::weighted(0.9); 2];
    let inputs = ([process(2), process(2)], [habits(), habits()]);
    let split = share(800, inputs, |(mut processes, habits)| {
        for ((clock, process), [apart, stays]) in (1..).zip(&mut processes).zip(habits) {
            process.edges.retain(|edge| !(stays && edge.source == 1));
            for edge in process.edges.iter_mut().filter(|_| apart) {
                edge.resets.retain(|&(reset, _)| reset == clock);
                edge.guard.retain(|bound| bound.left + bound.right == clock);
            }
        }
        let (model, query) = (model(processes), reach(&[1, 1]));
        let solutions = solve_with(&model, &query, Search::USUAL, &budget).unwrap();
        assert_eq!(solutions[0].won(), naive(&model, &query));
        solutions.len() > 1
    });
    assert!(split >= 5, "{split}");
}

#[test]
fn other_kinds_of_game_are_refused() {
    let place = Process {
        locations: vec![Location::default()],
        ..Process::default()
    };
    let refusal = |model: &Model, query: &Query| {
        let solved = solve(model, query, &Budget::unlimited());
        solved.err().map(|error| error.kind())
    };
    let (mut model, query) = (model([place.clone(), place]), reach(&[0]));
    assert_eq!(refusal(&model, &query), None);
    let safety = Query {
        weak: true,
        ..query.clone()
    };
    assert_eq!(refusal(&model, &safety), Some(ErrorKind::Input));
    model.processes[1].locations[0].invariant.push(ClockBound {
        left: 1,
        right: 0,
        strict: false,
        limit: Expr::Constant(1),
    });
    assert_eq!(refusal(&model, &query), Some(ErrorKind::Input));
}
