//! Each condition of each rule, on the smallest plan where dropping it would prove a falsehood.

use flextga_base::testing::seeded;
use flextga_verifier::Inference::{Longest, Required, Shortest, Sum};
use flextga_verifier::*;
use proptest::prelude::*;

const TASK: Role = Role::Contingent {
    start: ORIGIN,
    min: 2,
    max: Some(5),
};

fn bounds(triples: &[(Event, Event, i128)]) -> Vec<Bound> {
    let bound = |&(from, to, max): &_| Bound::new(from, to, max);
    triples.iter().map(bound).collect()
}

/// Event 1 has the role, and lies in `[2,5]`. Event 2 is controllable.
fn plan(role: Role, requirements: &[(Event, Event, i128)]) -> Plan {
    let window = bounds(&[(0, 1, 5), (1, 0, -2)]);
    Plan {
        roles: vec![Role::Origin, role, Role::Controllable],
        observation: if role == TASK { Vec::new() } else { window },
        requirements: bounds(requirements),
    }
}

fn loses(
    plan: &Plan,
    reaction: Reaction,
    timing: &[i128],
    facts: &[Inference],
    end: Contradiction,
) -> bool {
    let loss = Loss {
        timing: timing.to_vec(),
        facts: facts.to_vec(),
        contradiction: end,
    };
    check_loss(plan, reaction, &loss, &Meter::new(&|| true)).is_ok()
}

fn cycle(facts: &[usize]) -> Contradiction {
    Contradiction::Cycle(facts.to_vec())
}

#[test]
fn ending_with_a_task_is_lost_under_strict_reaction_and_not_under_instant() {
    let together = plan(TASK, &[(1, 2, 0), (2, 1, 0)]);
    let facts = [Required(1, 2), Shortest(0), Required(2, 1), Longest(1)];
    let lost = |reaction| loses(&together, reaction, &[], &facts, cycle(&[1, 2, 3]));
    assert!(lost(Reaction::Strict) && lost(Reaction::Delay(3)));
    assert!(!lost(Reaction::Instant) && !lost(Reaction::Delay(-1)));
}

#[test]
fn a_duration_is_not_both_longest_and_shortest() {
    let facts = [Longest(1), Shortest(0)];
    assert!(!loses(
        &plan(TASK, &[]),
        Reaction::Instant,
        &[],
        &facts,
        cycle(&[1])
    ));
}

#[test]
fn a_label_is_not_lost_in_a_sum() {
    // It would say that the task always lasts 5.
    let free = plan(TASK, &[(0, 0, 0)]);
    for sum in [Sum(0, 1), Sum(1, 0)] {
        let facts = [Longest(1), Required(0, 0), sum, Shortest(2)];
        assert!(!loses(&free, Reaction::Instant, &[], &facts, cycle(&[3])));
    }
}

#[test]
fn a_cycle_must_close_and_be_negative() {
    let lost = |by, facts| {
        let plan = plan(TASK, &[(0, 1, by)]);
        loses(
            &plan,
            Reaction::Strict,
            &[],
            &[Required(0, 1), Longest(1)],
            cycle(facts),
        )
    };
    assert!(lost(4, &[0, 1]));
    assert!(!lost(5, &[0, 1]) && !lost(5, &[1]) && !lost(5, &[]) && !lost(5, &[0, 1, 2]));
}

#[test]
fn a_timing_must_keep_the_observation_and_break_the_fact() {
    let lost = |by, time| {
        let plan = plan(Role::External, &[(0, 1, by)]);
        loses(
            &plan,
            Reaction::Instant,
            &[time],
            &[Required(0, 1)],
            Contradiction::Timing(0),
        )
    };
    assert!(lost(4, 5));
    assert!(!lost(4, 4) && !lost(5, 5) && !lost(5, 6));
    // A controllable event has no time in a timing.
    let before = plan(Role::External, &[(2, 1, 0)]);
    let end = Contradiction::Timing(0);
    assert!(!loses(
        &before,
        Reaction::Instant,
        &[5],
        &[Required(2, 1)],
        end
    ));
}

#[test]
fn foresight_needs_timings_that_look_alike_when_the_event_is_due() {
    let lost = |latest, lead, late| {
        let plan = plan(Role::External, &[(1, 2, latest), (2, 1, lead)]);
        let end = Contradiction::Foresight {
            deadline: 0,
            wait: 1,
            late: vec![late],
        };
        loses(
            &plan,
            Reaction::Instant,
            &[2],
            &[Required(1, 2), Required(2, 1)],
            end,
        )
    };
    assert!(lost(-1, 3, 5));
    assert!(!lost(0, 0, 5) && !lost(-1, 4, 5) && !lost(-1, 4, 6));
}

fn wins(plan: &Plan, reaction: Reaction, policy: &Policy, steps: Vec<Step>) -> Result<()> {
    let win = Win {
        timing: Vec::new(),
        steps,
    };
    check_win(plan, reaction, policy, &win, &Meter::new(&|| true))
}

/// Event 2 comes at 4, or when event 1 is seen if that is later.
fn rule(delay: i128) -> Policy {
    Policy {
        delay,
        rules: vec![Rule {
            event: 2,
            terms: vec![vec![Moment(0, 4)], vec![Moment(1, 0)]],
        }],
        stages: Vec::new(),
    }
}

#[test]
fn a_lemma_needs_a_negative_cycle_in_every_case() {
    let (first, second) = (Argument::Cycle(vec![0, 2]), Argument::Cycle(vec![0, 1, 2]));
    let proves = |by, arguments: &[&Argument]| {
        let arguments = arguments.iter().copied().cloned().collect();
        let steps = vec![Step::Lemma(Bound::new(0, 2, by), arguments)];
        wins(
            &plan(TASK, &[(0, 2, by)]),
            Reaction::Strict,
            &rule(1),
            steps,
        )
        .is_ok()
    };
    let split = Argument::Cases(2);
    assert!(proves(6, &[&split, &first, &second]));
    assert!(!proves(5, &[&split, &first, &second]));
    // The first case must not leak into the second, nor stand for both.
    assert!(!proves(5, &[&split, &first, &first]) && !proves(5, &[&split, &first]));
    assert!(!proves(5, &[&Argument::Cases(1)]) && !proves(5, &[]));
}

#[test]
fn a_policy_must_be_slow_enough_complete_and_free_of_deadlock() {
    let free = plan(TASK, &[]);
    let accepts = |reaction, policy: &Policy| wins(&free, reaction, policy, Vec::new()).is_ok();
    assert!(accepts(Reaction::Instant, &rule(0)) && accepts(Reaction::Delay(2), &rule(2)));
    assert!(!accepts(Reaction::Strict, &rule(0)) && !accepts(Reaction::Delay(2), &rule(1)));
    assert!(!accepts(Reaction::Instant, &Policy::default()));
    for term in [vec![Moment(2, 0)], vec![Moment(2, 0), Moment(2, 1)], vec![]] {
        let mut stuck = rule(0);
        stuck.rules[0].terms.push(term);
        assert!(!accepts(Reaction::Instant, &stuck));
    }
    let unproved = plan(TASK, &[(0, 2, 9)]);
    assert!(wins(&unproved, Reaction::Strict, &rule(1), Vec::new()).is_err());
}

/// Sees event 1, and then ends event 2 at once.
fn table(only_if: &[(Event, Event, i128)]) -> Policy {
    let sees = Stage {
        moves: Vec::new(),
        observations: vec![(1, 1)],
    };
    let moves = Stage {
        moves: vec![Move {
            event: 2,
            after: Vec::new(),
            only_if: bounds(only_if),
            next: 2,
        }],
        observations: Vec::new(),
    };
    Policy {
        delay: 1,
        rules: Vec::new(),
        stages: vec![sees, moves, Stage::default()],
    }
}

fn invariant(seen_by: i128) -> Vec<Position> {
    let zones = [Vec::new(), bounds(&[(0, 1, seen_by)]), Vec::new()];
    let position = |(stage, zone)| Position {
        stage,
        last: stage,
        zone,
    };
    zones.into_iter().enumerate().map(position).collect()
}

#[test]
fn an_invariant_must_hold_the_start_be_closed_and_exclude_failure() {
    let fault = |policy: &Policy, by, invariant| {
        let claims = bounds(&[(0, 2, by)]);
        let steps = vec![Step::Table { claims, invariant }];
        let checked = wins(&plan(TASK, &[(0, 2, by)]), Reaction::Strict, policy, steps);
        checked.err().map(|it| it.to_string()).unwrap_or_default()
    };
    let always = table(&[]);
    assert_eq!(fault(&always, 6, invariant(6)), "");
    assert!(fault(&always, 5, invariant(6)).contains("break a claim"));
    assert!(fault(&always, 5, invariant(5)).contains("leaves the invariant"));
    assert!(fault(&always, 5, invariant(5)[1..].to_vec()).contains("start"));
    assert!(fault(&table(&[(0, 1, 4)]), 6, invariant(6)).contains("no move"));
    assert!(wins(&plan(TASK, &[]), Reaction::Strict, &always, Vec::new()).is_err());

    let mut prophet = always;
    prophet.stages[0].moves = prophet.stages[1].moves.clone();
    prophet.stages[0].moves[0].after.push(Moment(1, -1));
    prophet.stages[0].moves[0].next = 3;
    prophet.stages.push(Stage::default());
    assert!(fault(&prophet, 6, invariant(6)).contains("has not taken"));
}

#[test]
fn the_meter_stops_a_check() {
    let win = Win::default();
    let stopped = check_win(
        &plan(TASK, &[]),
        Reaction::Strict,
        &rule(1),
        &win,
        &Meter::new(&|| false),
    );
    assert_eq!(stopped, Err(Rejection::Stopped));
}

fn wild_bound() -> impl Strategy<Value = Bound> {
    let event = || prop::sample::select(vec![0, 1, 2, 2, 3, usize::MAX]);
    let numbers = vec![
        -2,
        0,
        6,
        LARGEST,
        -LARGEST,
        LARGEST + 1,
        i128::MAX,
        i128::MIN,
    ];
    (
        event(),
        event(),
        prop::sample::select(numbers),
        any::<bool>(),
    )
        .prop_map(|(from, to, max, strict)| Bound::new(from, to, max).strict_if(strict))
}

fn small_bound() -> impl Strategy<Value = Bound> {
    (0..4_usize, 0..4_usize, -2..4_i128, any::<bool>())
        .prop_map(|(from, to, max, strict)| Bound::new(from, to, 4 * max).strict_if(strict))
}

proptest! {
    #![proptest_config(seeded(1000))]

    /// Event 2 cannot be at 5 and after a task that may be seen at 6, so nothing proves a win.
    #[test]
    fn wild_numbers_neither_panic_nor_prove(wild in wild_bound(), place in 0..7) {
        let Bound { from, to, max, .. } = wild;
        let (mut policy, mut invariant) = (table(&[]), invariant(6));
        let (mut steps, mut claims) = (Vec::new(), bounds(&[(0, 2, 5)]));
        match place {
            0 => policy.stages[1].moves[0].only_if.push(wild),
            1 => policy.stages[1].moves[0].after.push(Moment(from, max)),
            2 => (policy.delay, policy.stages[0].observations[0]) = (max, (from, to)),
            3 => invariant[1].zone.push(wild),
            4 => (invariant[1].stage, invariant[1].last) = (from, to),
            5 => claims.push(wild),
            _ => steps.push(Step::Lemma(wild, vec![Argument::Cycle(vec![from, to, from])])),
        }
        steps.push(Step::Table { claims, invariant });
        prop_assert!(wins(&plan(TASK, &[(0, 2, 5)]), Reaction::Strict, &policy, steps).is_err());
        let facts = [Required(0, 1), Longest(from), Sum(from, to), Shortest(to)];
        let won = plan(Role::External, &[(0, 1, 5)]);
        let end = Contradiction::Timing(to);
        prop_assert!(!loses(&won, Reaction::Instant, &[max], &facts[..1 + place as usize % 4], end));
    }

    /// With bounds in fours, a zone of three events that is not empty has a point in whole numbers.
    #[test]
    fn a_zone_has_the_tightest_bounds_of_its_points(some in prop::collection::vec(small_bound(), 0..6)) {
        let mut all = bounds(&[(0, 1, 8), (0, 2, 8), (0, 3, 8), (1, 0, 0), (2, 0, 0), (3, 0, 0)]);
        all.extend(some);
        let keeps = |point: &[i128; 4], it: &Bound| point[it.to] - point[it.from] + i128::from(it.strict) <= it.max;
        let points = (0..729).map(|it| [0, it % 9, it / 9 % 9, it / 81]);
        let points: Vec<_> = points.filter(|point| all.iter().all(|it| keeps(point, it))).collect();
        let zone = Zone::of(&all, &Meter::new(&|| true)).unwrap();
        prop_assert_eq!(zone.is_none(), points.is_empty());
        for (zone, from, to) in zone.iter().flat_map(|zone| (0..16).map(move |it| (zone, it / 4, it % 4))) {
            let bound = zone.bound(from, to).unwrap();
            let most = points.iter().map(|point| point[to] - point[from]).max().unwrap();
            prop_assert!(points.iter().all(|point| keeps(point, &bound)));
            prop_assert!(bound.max - most < 4 && (bound.max > most) == bound.strict);
        }
    }
}
