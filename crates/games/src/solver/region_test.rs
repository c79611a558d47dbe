//! The solver against a naive one that lists every region of random games with two clocks.

use fastrand::Rng;
use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{solve_apart, solve_with, verify};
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

fn all_hold(bounds: &[ClockBound], point: Point, strictly: bool) -> bool {
    bounds.iter().all(|bound| {
        let Expr::Constant(limit) = bound.limit else {
            unreachable!()
        };
        point[bound.left] - point[bound.right] + i32::from(bound.strict || strictly) <= limit * UNIT
    })
}

fn location(model: &Model, at: [usize; 2], process: usize) -> &Location {
    &model.processes[process].locations[at[process]]
}

/// Each enabled edge: its process, whether it is controllable, and where it leads.
fn moves(model: &Model, (at, point): Position) -> Vec<(usize, bool, Position)> {
    let mut moves = Vec::new();
    for (process, automaton) in model.processes.iter().enumerate() {
        for edge in automaton
            .edges
            .iter()
            .filter(|edge| edge.source == at[process] && all_hold(&edge.guard, point, false))
        {
            let (mut to, mut after) = (at, point);
            to[process] = edge.target;
            edge.resets
                .iter()
                .for_each(|&(clock, value)| after[clock] = value * UNIT);
            if (0..2).all(|process| all_hold(&location(model, to, process).invariant, after, false))
            {
                moves.push((process, edge.controllable, (to, region(after))));
            }
        }
    }
    moves
}

fn naive(model: &Model, query: &Query) -> bool {
    let blocks = |(at, point): Position, process| {
        let location = location(model, at, process);
        location.urgent || !all_hold(&location.invariant, point, true)
    };
    let wait = |position: Position| {
        (!blocks(position, 0) && !blocks(position, 1))
            .then(|| (position.0, next_region(position.1)))
    };
    let start = ([0, 0], [0; 3]);
    let (mut graph, mut open) = (FxHashMap::default(), vec![start]);
    while let Some(position) = open.pop() {
        graph.entry(position).or_insert_with(|| {
            let moves = moves(model, position);
            open.extend(moves.iter().map(|&(_, _, to)| to).chain(wait(position)));
            moves
        });
    }
    let mut winning: FxHashSet<Position> = graph.keys().copied().filter(|_| query.weak).collect();
    loop {
        let wins = |&position: &Position| {
            let mut state = model.initial_state();
            state.locations = position.0.map(|location| location as u32).to_vec();
            let moves = &graph[&position];
            let has = |controllable, process: Option<usize>| {
                moves.iter().any(|&(p, c, _)| {
                    c == controllable && process.is_none_or(|process| p == process)
                })
            };
            let forced = (0..2).any(|process| {
                blocks(position, process) && has(false, Some(process)) && !has(true, Some(process))
            });
            let passes = match wait(position) {
                Some(later) => winning.contains(&later),
                None => forced || (!has(true, None) && (query.weak || has(false, None))),
            };
            let threatened = moves
                .iter()
                .any(|(_, controllable, to)| !controllable && !winning.contains(to));
            let acts = moves
                .iter()
                .any(|(_, controllable, to)| *controllable && winning.contains(to));
            query.goal.holds(&state).unwrap()
                || (query.safe.holds(&state).unwrap() && !threatened && (acts || passes))
        };
        let next: FxHashSet<Position> = graph.keys().copied().filter(wins).collect();
        if next == winning {
            return winning.contains(&start);
        }
        winning = next;
    }
}

fn bound(random: &mut Rng, upper: bool, strict: bool) -> ClockBound {
    let (clock, limit) = (random.usize(1..3), random.i32(0..=LARGEST));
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
}

fn process(random: &mut Rng, size: usize, invariants: bool) -> Process {
    let location = |random: &mut Rng| Location {
        urgent: random.u8(..10) == 0,
        invariant: (invariants && random.u8(..3) == 0)
            .then(|| bound(random, true, false))
            .into_iter()
            .collect(),
        ..Location::default()
    };
    let atom = |random: &mut Rng| {
        let (upper, strict) = (random.bool(), random.bool());
        bound(random, upper, strict)
    };
    let edge = |random: &mut Rng| Edge {
        source: random.usize(..size),
        target: random.usize(..size),
        controllable: random.u8(..5) < 3,
        condition: Expr::TRUE,
        guard: (0..random.usize(..3)).map(|_| atom(random)).collect(),
        resets: random
            .bool()
            .then(|| (random.usize(1..3), i32::from(random.u8(..6) == 0)))
            .into_iter()
            .collect(),
        updates: Vec::new(),
        comment: String::new(),
    };
    Process {
        locations: (0..size).map(|_| location(random)).collect(),
        edges: (0..random.usize(size..3 * size))
            .map(|_| edge(random))
            .collect(),
        ..Process::default()
    }
}

#[test]
fn zones_and_regions_agree_and_strategies_win() {
    let (mut random, budget) = (Rng::with_seed(4), Budget::unlimited());
    let (games, mut wins) = (flextga_base::testing::rounds(1500), 0);
    for game in 0..games {
        let invariants = random.bool();
        let model = Model {
            clocks: ["0", "x", "y"].map(String::from).to_vec(),
            processes: vec![
                process(&mut random, 4, invariants),
                process(&mut random, 2, invariants),
            ],
            ..Model::default()
        };
        let at = |location| Expr::At {
            process: 0,
            location,
        };
        let avoid = Expr::Not(Box::new(at(2)));
        let query = match game % 4 {
            0 => Query {
                safe: Expr::TRUE,
                goal: at(3),
                weak: false,
            },
            1 => Query {
                safe: avoid,
                goal: Expr::FALSE,
                weak: true,
            },
            kind => Query {
                safe: avoid,
                goal: at(3),
                weak: kind == 2,
            },
        };
        let expected = naive(&model, &query);
        wins += usize::from(expected);
        for direct_states in [None, Some(0)] {
            let solution = solve_with(&model, &query, direct_states, &budget).unwrap();
            assert_eq!(
                solution.won(),
                expected,
                "{direct_states:?} {query:?} on {model:?}"
            );
            let strategy = solution.strategy(&budget).unwrap();
            assert_eq!(
                verify(&model, &query, &strategy, &budget)
                    .unwrap()
                    .is_some(),
                expected,
                "{query:?} on {model:?}"
            );
        }
    }
    assert!(wins > games / 5 && wins < games * 4 / 5);
}

#[test]
fn groups_solved_apart_have_the_verdict_of_the_whole() {
    let (mut random, budget) = (Rng::with_seed(8), Budget::unlimited());
    let mut split = 0;
    for _ in 0..flextga_base::testing::rounds(1500) {
        let mut processes = vec![
            process(&mut random, 3, false),
            process(&mut random, 3, false),
        ];
        for (clock, process) in (1..).zip(&mut processes) {
            let (apart, stays) = (random.u8(..8) > 0, random.bool());
            process.edges.retain(|edge| !(stays && edge.source == 2));
            for edge in process.edges.iter_mut().filter(|_| apart) {
                edge.resets.retain(|&(reset, _)| reset == clock);
                edge.guard.retain(|bound| bound.left + bound.right == clock);
            }
        }
        let model = Model {
            clocks: ["0", "x", "y"].map(String::from).to_vec(),
            processes,
            ..Model::default()
        };
        let goal = Expr::All(
            (0..2)
                .map(|process| Expr::At {
                    process,
                    location: 2,
                })
                .collect(),
        );
        let query = Query {
            safe: Expr::TRUE,
            goal,
            weak: false,
        };
        let solutions = solve_apart(&model, &query, &budget).unwrap();
        assert_eq!(solutions[0].won(), naive(&model, &query), "{model:?}");
        split += usize::from(solutions.len() > 1);
    }
    assert!(split > 0);
}
