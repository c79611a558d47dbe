//! Consistency and weak and strong controllability, against every whole-number situation.

use flextga_base::budget::Budget;

use super::arbitrary::{Size, networks};
use super::tally;
use crate::decide::native::{consistent, strong, times_from_roots, weak};
use crate::plan::network::{Constraint, EventId, Network, ORIGIN};
use crate::time::Time;

fn whole(time: Time) -> i32 {
    time.to_f64() as i32
}

/// Every whole-number situation, as each event's offset from the controllable event or the origin
/// that it follows. The extremes of a situation are whole numbers, so nothing is missed.
fn situations(network: &Network) -> Vec<Vec<(EventId, i32)>> {
    let mut all = vec![vec![(ORIGIN, 0)]];
    for event in 1..network.events.len() {
        let duration = network.assumptions.iter().find(|bound| bound.to == event);
        let extend = |known: &Vec<(EventId, i32)>| -> Vec<_> {
            let with = |place| [&known[..], &[place]].concat();
            let Some(bound) = duration else {
                return vec![with((event, 0))];
            };
            let (anchor, start) = known[bound.from];
            let lengths = whole(bound.min.unwrap())..=whole(bound.max.unwrap());
            lengths
                .map(|length| with((anchor, start + length)))
                .collect()
        };
        all = all.iter().flat_map(extend).collect();
        all.retain(|known| {
            let times: Vec<Time> = known.iter().map(|place| place.1.into()).collect();
            let mut decided = network.assumptions.iter();
            decided.all(|bound| bound.from.max(bound.to) != event || bound.holds(&times))
        });
    }
    all
}

/// Whether one choice of controllable times meets the requirements in all these situations.
fn one_schedule_survives(network: &Network, situations: &[Vec<(EventId, i32)>]) -> bool {
    let count = network.events.len();
    let mut distance = vec![vec![1_000_000; count]; count];
    for situation in situations {
        for edge in network.requirements.iter().flat_map(Constraint::edges) {
            let ((from, early), (to, late)) = (situation[edge.from], situation[edge.to]);
            distance[from][to] = distance[from][to].min(whole(edge.weight) + early - late);
        }
    }
    for via in 0..count {
        for (from, to) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            distance[from][to] = distance[from][to].min(distance[from][via] + distance[via][to]);
        }
        if (0..count).any(|event| distance[event][event] < 0) {
            return false;
        }
    }
    true
}

#[test]
fn consistent_weak_and_strong_agree_with_enumeration() {
    let size = Size {
        events: 7,
        spread: 2,
        unbounded: false,
        external: 3,
    };
    let budget = Budget::unlimited();
    let seen = tally(500, networks(size), |network| {
        let network = &network;
        let all = situations(network);
        let survived: Vec<bool> = (all.chunks(1))
            .map(|one| one_schedule_survives(network, one))
            .collect();

        let schedule = consistent(network, &budget).unwrap();
        assert_eq!(schedule.is_ok(), survived.contains(&true));
        if let Ok(schedule) = schedule {
            assert!(network.constraints().all(|bound| bound.holds(&schedule)));
        }

        let fatal = weak(network, &budget).unwrap().err();
        assert_eq!(fatal.is_some(), survived.contains(&false));
        if let Some((_, links)) = &fatal {
            let offsets = times_from_roots(links).into_iter().map(whole);
            let same = |one: &Vec<(_, i32)>| one.iter().map(|place| place.1).eq(offsets.clone());
            assert!(!survived[all.iter().position(same).unwrap()]);
        }

        let fixed = strong(network, &budget).unwrap().ok();
        assert_eq!(fixed.is_some(), one_schedule_survives(network, &all),);
        for (fixed, situation) in fixed
            .iter()
            .flat_map(|fixed| all.iter().map(move |it| (fixed, it)))
        {
            let time = |&(anchor, offset): &(EventId, i32)| fixed[anchor] + offset.into();
            let times: Vec<Time> = situation.iter().map(time).collect();
            assert!(network.constraints().all(|bound| bound.holds(&times)),);
        }
        vec![(fatal.is_none(), fixed.is_some())]
    });
    assert_eq!(seen.len(), 3);
}
