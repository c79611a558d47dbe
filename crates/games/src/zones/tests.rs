//! Every operation against membership of points, and the laws of sets.

use flextga_base::budget::Budget;
use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{Bound, Constraint, Federation, Zone};

const DIMENSION: usize = 4;
/// Points lie on every second tick, so that each open interval of delays holds a tick.
const TICKS: i64 = 8;
const HORIZON: i64 = 12 * TICKS;

type Point = [i64; DIMENSION];

fn satisfies(point: &Point, Constraint { left, right, bound }: Constraint) -> bool {
    bound == Bound::NONE
        || point[left] - point[right] + i64::from(bound.is_strict()) <= bound.limit() * TICKS
}

fn has(zone: &Zone, point: &Point) -> bool {
    (0..DIMENSION).all(|left| {
        (0..DIMENSION).all(|right| {
            let bound = zone.get(left, right);
            satisfies(point, Constraint { left, right, bound })
        })
    })
}

fn holds(federation: &Federation, point: &Point) -> bool {
    federation.zones().iter().any(|zone| has(zone, point))
}

fn later(point: &Point, delay: i64) -> Point {
    std::array::from_fn(|clock| if clock == 0 { 0 } else { point[clock] + delay })
}

fn constraints() -> impl Strategy<Value = Vec<Constraint>> {
    let parts = (0..DIMENSION, 0..DIMENSION, -2..4_i64, any::<bool>());
    let constraint = parts.prop_map(|(left, right, limit, strict)| Constraint {
        left,
        right,
        bound: Bound::new(limit, strict),
    });
    vec(constraint, 0..5)
}

/// Leaves out each constraint that would empty the zone.
fn zone() -> impl Strategy<Value = Zone> {
    let add = |zone: Zone, constraint| zone.clone().and(constraint).unwrap_or(zone);
    constraints().prop_map(move |all| all.into_iter().fold(Zone::universe(DIMENSION), add))
}

fn federation() -> impl Strategy<Value = Federation> {
    vec(zone(), 1..4).prop_map(Federation::from_iter)
}

fn points() -> impl Strategy<Value = Vec<Point>> {
    let point = [0..=16_i64, 0..=16, 0..=16].prop_map(|[x, y, z]| [0, 2 * x, 2 * y, 2 * z]);
    vec(point, 1..60)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn zones_hold_the_points_that_they_should(
        written in constraints(),
        (one, other) in (zone(), zone()),
        (reset_to, copied) in (0..3_i64, 1..DIMENSION),
        points in points(),
    ) {
        let built = Zone::universe(DIMENSION).and_all(written.iter().copied());
        let (up, strictly_up) = (one.clone().up(), one.clone().strictly_up());
        let (down, common) = (one.clone().down(), one.intersection(&other));
        let update = [(0, 0), (0, reset_to), (copied, 0), (1, 0)];
        let (image, preimage) = (one.image(&update), one.clone().preimage(&update, &other));
        let (hull, widened) = (one.clone().hull(&other), one.widened(&other));
        for zone in [&one, &up, &strictly_up, &down, &image, &hull, &widened] {
            prop_assert!(zone.is_canonical());
            let rebuilt = Zone::universe(DIMENSION).and_all(zone.constraints());
            prop_assert_eq!(rebuilt.as_ref(), Some(zone));
        }
        prop_assert!(hull.includes(&one) && hull.includes(&other) && widened.includes(&hull));
        for point in points {
            let inside = |zone: &Option<Zone>| zone.as_ref().is_some_and(|zone| has(zone, &point));
            let passes = |mut delays: std::ops::Range<i64>| {
                delays.any(|delay| has(&one, &later(&point, delay)))
            };
            let updated = update.map(|(clock, added)| point[clock] + added * TICKS);
            prop_assert_eq!(inside(&built), written.iter().all(|&it| satisfies(&point, it)));
            prop_assert_eq!(inside(&common), has(&one, &point) && has(&other, &point));
            prop_assert_eq!(has(&up, &point), passes(-HORIZON..1));
            prop_assert_eq!(has(&strictly_up, &point), passes(-HORIZON..0));
            prop_assert_eq!(has(&down, &point), passes(0..HORIZON));
            prop_assert_eq!(inside(&preimage), has(&one, &point) && has(&other, &updated));
            prop_assert!(!has(&one, &point) || has(&image, &updated));
        }
    }

    #[test]
    fn federations_hold_the_points_that_they_should(
        (good, bad) in (federation(), federation()),
        points in points(),
    ) {
        let budget = Budget::unlimited();
        let (both, rest) = (good.intersection(&bad), good.clone().minus(&bad));
        let merged = rest.clone().merged(&budget)?;
        let safe = good.timed_predecessors(&bad, &Zone::universe(DIMENSION), &budget)?;
        for point in points {
            prop_assert_eq!(holds(&both, &point), holds(&good, &point) && holds(&bad, &point));
            prop_assert_eq!(holds(&rest, &point), holds(&good, &point) && !holds(&bad, &point));
            prop_assert_eq!(holds(&merged, &point), holds(&rest, &point));
            let mut path = (0..HORIZON)
                .map(|delay| later(&point, delay))
                .take_while(|point| !holds(&bad, point));
            prop_assert_eq!(holds(&safe, &point), path.any(|point| holds(&good, &point)));
        }
    }

    #[test]
    fn federations_obey_the_laws_of_sets((one, other) in (federation(), federation())) {
        let same = |a: &Federation, b: &Federation| a.includes(b) && b.includes(a);
        let (common, rest) = (one.intersection(&other), one.clone().minus(&other));
        prop_assert_eq!(other.includes(&one), rest.is_empty());
        prop_assert!(rest.intersection(&other).is_empty());
        prop_assert!(same(&one.clone().minus(&rest), &common));
        prop_assert!(same(&rest.into_iter().chain(common).collect(), &one));
    }
}

fn rectangle(sides: [[i64; 2]; 2]) -> Zone {
    let bounds = sides.into_iter().zip(1..).flat_map(|([min, max], clock)| {
        [(clock, 0, max), (0, clock, -min)].map(|(left, right, limit)| Constraint {
            left,
            right,
            bound: Bound::at_most(limit),
        })
    });
    Zone::universe(3).and_all(bounds).unwrap()
}

#[test]
fn fragments_merge_even_where_no_two_of_them_form_a_zone() {
    let (square, apart) = ([[0, 3], [0, 3]], [[5, 6], [5, 6]]);
    let pinwheel = [
        [[0, 2], [0, 1]],
        [[2, 3], [0, 2]],
        [[1, 3], [2, 3]],
        [[0, 1], [1, 3]],
        [[1, 2], [1, 2]],
    ];
    let pieces: Federation = pinwheel.into_iter().chain([apart]).map(rectangle).collect();
    let merged = pieces.merged(&Budget::unlimited()).unwrap();
    assert_eq!(merged.zones(), [apart, square].map(rectangle));
}

#[test]
fn operations_that_can_explode_stop_with_the_budget() {
    let spent = Budget::unlimited().at_most(std::time::Duration::ZERO);
    let sides = [[[0, 1], [0, 1]], [[2, 3], [2, 3]]];
    let two: Federation = sides.into_iter().map(rectangle).collect();
    let all = Zone::universe(3);
    assert!(two.try_intersection(&two, &spent).is_err());
    assert!(two.try_includes(&all.clone().into(), &spent).is_err());
    assert!(two.timed_predecessors(&two, &all, &spent).is_err());
    assert!(two.clone().try_minus(&two, &spent).is_err());
    assert!(two.merged(&spent).is_err());
}

#[test]
fn bounds_beyond_the_range_are_refused() {
    let within = |limit| rectangle([[0, limit], [0, 1]]).check_range().is_ok();
    assert!(within(Bound::LARGEST) && !within(Bound::LARGEST + 1));
    assert!(Bound::checked(i64::MIN, true).is_err());
}
