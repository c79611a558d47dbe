//! Every operation against membership of points.

use fastrand::Rng;
use flextga_base::budget::Budget;

use super::{Bound, Constraint, Federation, Zone};

const DIMENSION: usize = 4;
/// Points lie on every second tick, so that each open interval of delays holds a tick.
const TICKS: i64 = 8;
const HORIZON: i64 = 12 * TICKS;

type Point = [i64; DIMENSION];

fn satisfies(point: &[i64], constraint: Constraint) -> bool {
    let difference = point[constraint.left] - point[constraint.right];
    let limit = constraint.bound.limit().saturating_mul(TICKS);
    difference < limit || (difference == limit && !constraint.bound.is_strict())
}

fn has(zone: &Zone, point: &[i64]) -> bool {
    let clocks = || 0..zone.dimension();
    clocks().all(|left| {
        clocks().all(|right| {
            satisfies(
                point,
                Constraint {
                    left,
                    right,
                    bound: zone.get(left, right),
                },
            )
        })
    })
}

fn holds(federation: &Federation, point: &Point) -> bool {
    federation.zones().iter().any(|zone| has(zone, point))
}

fn later(point: &Point, delay: i64) -> Point {
    std::array::from_fn(|clock| if clock == 0 { 0 } else { point[clock] + delay })
}

fn constraints(random: &mut Rng) -> Vec<Constraint> {
    let constraint = |random: &mut Rng| Constraint {
        left: random.usize(..DIMENSION),
        right: random.usize(..DIMENSION),
        bound: Bound::new(random.i64(-2..4), random.bool()),
    };
    (0..random.usize(..5)).map(|_| constraint(random)).collect()
}

fn zone(random: &mut Rng) -> Zone {
    loop {
        if let Some(zone) = Zone::universe(DIMENSION).and_all(constraints(random)) {
            return zone;
        }
    }
}

fn federation(random: &mut Rng) -> Federation {
    (0..random.usize(1..4)).map(|_| zone(random)).collect()
}

fn points(random: &mut Rng) -> Vec<Point> {
    (0..60)
        .map(|_| {
            std::array::from_fn(|clock| {
                if clock == 0 {
                    0
                } else {
                    2 * random.i64(0..=16)
                }
            })
        })
        .collect()
}

#[track_caller]
fn assert_canonical(zone: &Zone) {
    assert_eq!(
        Zone::universe(zone.dimension())
            .and_all(zone.constraints())
            .as_ref(),
        Some(zone)
    );
}

#[test]
fn zones_hold_the_points_that_they_should() {
    let mut random = Rng::with_seed(2);
    for _ in 0..300 {
        let written = constraints(&mut random);
        let built = Zone::universe(DIMENSION).and_all(written.iter().copied());
        let (one, other) = (zone(&mut random), zone(&mut random));
        let (up, strictly_up, down) = (
            one.clone().up(),
            one.clone().strictly_up(),
            one.clone().down(),
        );
        let update = [
            (0, 0),
            (0, random.i64(0..3)),
            (random.usize(1..DIMENSION), 0),
            (1, 0),
        ];
        let (image, preimage) = (one.image(&update), one.clone().preimage(&update, &other));
        let (hull, widened) = (one.clone().hull(&other), one.widened(&other));
        [&one, &up, &strictly_up, &down, &image, &hull]
            .into_iter()
            .for_each(assert_canonical);
        assert!(hull.includes(&one) && hull.includes(&other) && widened.includes(&hull));
        for point in points(&mut random) {
            let inside = |zone: &Option<Zone>| zone.as_ref().is_some_and(|zone| has(zone, &point));
            let passes = |mut delays: std::ops::Range<i64>| {
                delays.any(|delay| has(&one, &later(&point, delay)))
            };
            let updated = update.map(|(clock, added)| point[clock] + added * TICKS);
            assert_eq!(
                inside(&built),
                written
                    .iter()
                    .all(|&constraint| satisfies(&point, constraint))
            );
            assert_eq!(
                inside(&one.intersection(&other)),
                has(&one, &point) && has(&other, &point)
            );
            assert_eq!(has(&up, &point), passes(-HORIZON..1));
            assert_eq!(has(&strictly_up, &point), passes(-HORIZON..0));
            assert_eq!(has(&down, &point), passes(0..HORIZON));
            assert_eq!(
                inside(&preimage),
                has(&one, &point) && has(&other, &updated)
            );
            assert!(!has(&one, &point) || has(&image, &updated));
        }
    }
}

#[test]
fn federations_hold_the_points_that_they_should() {
    let (mut random, budget) = (Rng::with_seed(3), Budget::unlimited());
    for _ in 0..300 {
        let (good, bad) = (federation(&mut random), federation(&mut random));
        let (both, rest) = (good.intersection(&bad), good.clone().minus(&bad));
        let merged = rest.clone().merged(&budget).unwrap();
        let safe = good
            .timed_predecessors(&bad, &Zone::universe(DIMENSION), &budget)
            .unwrap();
        assert_eq!(bad.includes(&good), rest.is_empty());
        for point in points(&mut random) {
            assert_eq!(
                holds(&both, &point),
                holds(&good, &point) && holds(&bad, &point)
            );
            assert_eq!(
                holds(&rest, &point),
                holds(&good, &point) && !holds(&bad, &point)
            );
            assert_eq!(holds(&merged, &point), holds(&rest, &point));
            let mut path = (0..HORIZON)
                .map(|delay| later(&point, delay))
                .take_while(|point| !holds(&bad, point));
            assert_eq!(holds(&safe, &point), path.any(|point| holds(&good, &point)));
        }
    }
}

#[test]
fn fragments_merge_even_where_no_two_of_them_form_a_zone() {
    let rectangle = |sides: [[i64; 2]; 2]| {
        let bounds = sides.into_iter().zip(1..).flat_map(|([min, max], clock)| {
            [(clock, 0, max), (0, clock, -min)].map(|(left, right, limit)| Constraint {
                left,
                right,
                bound: Bound::at_most(limit),
            })
        });
        Zone::universe(3).and_all(bounds).unwrap()
    };
    let (square, apart) = ([[0, 3], [0, 3]], [[5, 6], [5, 6]]);
    let pinwheel = [
        [[0, 2], [0, 1]],
        [[2, 3], [0, 2]],
        [[1, 3], [2, 3]],
        [[0, 1], [1, 3]],
        [[1, 2], [1, 2]],
    ];
    let pieces: Federation = pinwheel.into_iter().chain([apart]).map(rectangle).collect();
    let spent = Budget::unlimited().at_most(std::time::Duration::ZERO);
    assert!(pieces.clone().merged(&spent).is_err());
    let merged = pieces.merged(&Budget::unlimited()).unwrap();
    assert_eq!(merged.zones(), [apart, square].map(rectangle));
}
