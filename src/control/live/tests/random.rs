//! Random executions, with jitter, reordering and overruns, against deciding the rest from scratch.

use fastrand::Rng;
use flextga_base::budget::Budget;
use flextga_base::testing::seeded;
use proptest::prelude::*;

use super::*;
use crate::decide::{self, Outcome, Want, native};
use crate::plan::generate::{Shape, random_plan};
use crate::plan::network::{Control, EventId, ORIGIN, UniformWorld};
use crate::plan::schedule;
use crate::{Engine, Interval, Reaction};

fn tenths(count: i64) -> Time {
    time("0.1").times(count)
}

/// How a random execution departs from its plan, in tenths of a unit.
#[derive(Clone, Copy, Debug, Default)]
struct Trouble {
    lateness: i64,
    report_delay: i64,
    /// Overruns, early ends, unasked ends and new estimates.
    surprises: bool,
}

#[derive(Clone, Debug)]
struct Case {
    text: String,
    options: Options,
    seed: u64,
}

fn cases() -> impl Strategy<Value = Case> {
    let shape = (1..4_usize, 0..3_usize, 1..5_usize, any::<bool>());
    (shape, 0..4_usize, any::<u64>()).prop_map(|(shape, reaction, seed)| {
        let shape = Shape {
            planned_timelines: shape.0,
            external_timelines: shape.1,
            tokens_each: shape.2,
            unbounded: shape.3,
        };
        let (strict, slow) = (Reaction::Strict, Reaction::Delay(2.into()));
        let options = Options {
            reaction: [strict, strict, Reaction::Instant, slow][reaction],
            ..Options::default()
        };
        // Most random plans are lost, and most of what is tested begins with a safe one.
        let mut random = Rng::with_seed(seed);
        let texts = std::iter::repeat_with(|| random_plan(&mut random, shape));
        let mut texts = texts.take(6).enumerate();
        let is_safe = |text: &str| status_of(&parse(text), &options) == Status::Safe;
        let (_, text) = texts.find(|(at, text)| *at == 5 || is_safe(text)).unwrap();
        Case {
            text,
            options,
            seed,
        }
    })
}

/// By the engines alone. Under `strict` this takes its step from the rest, not from the plan.
fn status_of(rest: &Plan, options: &Options) -> Status {
    let budget = Budget::unlimited();
    if native::consistent(&rest.network, &budget).unwrap().is_err() {
        return Status::Lost;
    }
    match decide::decide(&rest.network, options, Want::Verdict, &budget).unwrap() {
        (_, Outcome::Won(_)) => Status::Safe,
        (_, Outcome::Lost(_)) => Status::AtRisk,
    }
}

/// Plays the executive and the world. `each` sees the reports so far with their answer.
fn play(
    case: &Case,
    tolerance: Time,
    trouble: Trouble,
    mut each: impl FnMut(&[Report], &Answer),
) -> Answer {
    let (plan, mut random) = (parse(&case.text), Rng::with_seed(case.seed));
    let network = &plan.network;
    let names: Vec<String> = network.events.iter().map(|it| it.name()).collect();
    let situation = situation(&plan, trouble.surprises, &mut random);
    let mut ends: Vec<Option<Time>> = vec![None; names.len()];
    // When each report arrives, and of what.
    let mut mail: Vec<(Time, EventId)> = Vec::new();
    let happen =
        |ends: &mut Vec<_>, mail: &mut Vec<_>, event: EventId, at: Time, random: &mut Rng| {
            let mut due = vec![(event, at)];
            while let Some((event, at)) = due.pop() {
                ends[event] = Some(at);
                let is_observed = network.events[event].is_uncontrollable();
                let delay = random.i64(0..=trouble.report_delay * i64::from(is_observed));
                mail.extend((event != ORIGIN).then_some((at + tenths(delay), event)));
                for (end, other) in network.events.iter().enumerate() {
                    let start = network.link(end).map_or(ORIGIN, |link| link.from);
                    if other.is_uncontrollable() && start == event {
                        due.push((end, at + situation[end]));
                    }
                }
            }
        };
    happen(&mut ends, &mut mail, ORIGIN, Time::ZERO, &mut random);
    let mut executive = start(&plan, &case.options, tolerance);
    let (mut answer, mut reports, mut clock) = (executive.answer(), Vec::new(), Time::ZERO);
    loop {
        each(&reports, &answer);
        let next_mail = mail.iter().map(|it| it.0).min();
        let command = match &answer.action {
            Action::Done { .. } => return answer,
            Action::End { at, tokens, .. } => {
                let at = clock.max(*at + tenths(random.i64(0..=trouble.lateness)));
                Some((at, &tokens[..if random.bool() { 1 } else { tokens.len() }]))
            }
            Action::Wait => None,
        };
        let command = command.filter(|(at, _)| next_mail.is_none_or(|next| *at <= next));
        let next = command.map(|it| it.0).or(next_mail).expect("no deadlock");
        let pending = (1..names.len()).filter(|&it| executive.tracker.history.ended[it].is_none());
        let pending = random.choice(Vec::from_iter(pending)).unwrap();
        let report = if trouble.surprises && random.u8(..4) == 0 {
            clock = next.min(clock + tenths(random.i64(0..20)));
            let (min, more) = (tenths(5 * random.i64(0..6)), Time::from(random.i32(0..4)));
            match random.u8(..6) {
                0 => Report::new(clock, &[])
                    .expecting(&names[pending], Interval::new(min, min + more)),
                1 if network.events[pending].control == Control::Controllable => {
                    happen(&mut ends, &mut mail, pending, clock, &mut random);
                    mail.retain(|it| it.1 != pending);
                    Report::new(clock, &[&names[pending]])
                }
                _ => Report::new(clock, &[]),
            }
        } else {
            clock = next;
            for token in command.map_or(&[][..], |it| it.1) {
                let event = names.iter().position(|name| name == token).unwrap();
                happen(&mut ends, &mut mail, event, clock, &mut random);
            }
            let arrived: Vec<EventId> = (mail.iter().filter(|it| it.0 == clock))
                .map(|it| it.1)
                .collect();
            let at = arrived.iter().filter_map(|&it| ends[it]).max().unwrap();
            let together: Vec<EventId> = arrived
                .into_iter()
                .filter(|&it| ends[it] == Some(at))
                .collect();
            mail.retain(|it| !together.contains(&it.1));
            Report::new(
                at,
                &Vec::from_iter(together.iter().map(|&it| names[it].as_str())),
            )
        };
        answer = executive.report(&report).unwrap();
        reports.push(report);
    }
}

/// On a grid of halves or tenths, so that ends often coincide with each other and with bounds.
fn situation(plan: &Plan, surprises: bool, random: &mut Rng) -> Vec<Time> {
    let network = &plan.network;
    let world = UniformWorld::new(network, &Budget::unlimited()).unwrap();
    let grid = tenths([10, 5, 1][random.usize(..3)]).atoms();
    // Rounding all times down keeps every whole-number bound on their differences.
    let round = |time: Time| Time::from_atoms(time.atoms() / grid * grid);
    let nudge = tenths(random.i64(0..10)).min(Time::from_atoms(grid - 1));
    let mut situation: Vec<Time> = world
        .draw(random)
        .into_iter()
        .map(|it| round(it + nudge))
        .collect();
    for event in (1..situation.len()).filter(|_| surprises) {
        if random.u8(..5) == 0 {
            situation[event] = Time::ZERO.max(situation[event] + tenths(random.i64(-15..30)));
        }
    }
    situation
}

fn with_heartbeat(reports: &[Report], at: Time) -> Vec<Report> {
    [reports, &[Report::new(at, &[])]].concat()
}

fn history_of(plan: &Plan, reports: &[Report]) -> history::History {
    let mut history = history::History::new(plan);
    for report in reports {
        history.apply(&history.resolve(report).unwrap());
    }
    history
}

fn now(reports: &[Report]) -> Time {
    reports.iter().map(|it| it.time).max().unwrap_or_default()
}

fn agrees_with_scratch(case: &Case, trouble: Trouble) {
    let plan = parse(&case.text);
    let options = Options {
        engine: Engine::Auto,
        ..case.options.clone()
    };
    let scratch = |reports: &[Report]| status_of(&plan.rest_after(reports).unwrap(), &options);
    play(case, Time::ZERO, trouble, |reports, answer| {
        assert_eq!(answer.status, scratch(reports), "{reports:?}\n{answer}");
        assert_eq!(answer.why.is_none(), answer.status == Status::Safe);
        let (Status::Safe, Action::End { latest, .. }) = (answer.status, &answer.action) else {
            return;
        };
        let is_safe = |at| scratch(&with_heartbeat(reports, at)) == Status::Safe;
        let (now, last) = (now(reports), latest.unwrap_or(1000.into()));
        assert!(now <= last && is_safe(last), "{reports:?}\n{answer}");
        assert!(
            is_safe(now.halfway_to(last, tenths(1))),
            "{reports:?}\n{answer}"
        );
        assert!(
            latest.is_none() || !is_safe(last + time("0.01")),
            "{reports:?}\n{answer}"
        );
    });
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_status_and_latest_agree_with_deciding_the_rest_from_scratch(
        case in cases(),
        lateness in 0..8_i64,
        report_delay in 0..8_i64,
        surprises: bool,
    ) {
        agrees_with_scratch(&case, Trouble { lateness, report_delay, surprises });
    }

    #[test]
    fn following_a_strategy_agrees_with_deciding_again_under_a_tolerance(
        case in cases(),
        tolerance in 1..6_i64,
        lateness in 0..8_i64,
        report_delay in 0..8_i64,
        surprises: bool,
    ) {
        let (plan, tolerance) = (parse(&case.text), tenths(tolerance));
        let settings = start(&plan, &case.options, tolerance).tracker.settings;
        let is_safe = |reports: &[Report]| {
            let history = history_of(&plan, reports);
            let verdict = settings.decide(&history, &Budget::unlimited()).unwrap();
            verdict.is_ok() && !history.has_missed(tolerance)
        };
        let trouble = Trouble { lateness, report_delay, surprises };
        play(&case, tolerance, trouble, |reports, answer| {
            assert_eq!(answer.status == Status::Safe, is_safe(reports), "{reports:?}\n{answer}");
            if let Action::End { latest: Some(latest), .. } = answer.action {
                assert!(is_safe(&with_heartbeat(reports, latest)), "{reports:?}\n{answer}");
                let later = with_heartbeat(reports, latest + time("0.001"));
                assert!(!is_safe(&later), "{reports:?}\n{answer}");
            }
        });
    }

    #[test]
    fn once_safe_nothing_is_missed_by_more_than_the_tolerance(
        mut case in cases(),
        lateness in 0..6_i64,
        report_delay in 0..6_i64,
    ) {
        case.options.reaction = Reaction::Strict;
        let (trouble, mut was_safe) = (Trouble { lateness, report_delay, surprises: false }, false);
        // Without a tolerance, or before the rest is safe, a late report may be a deviation.
        let promises = |reports: &[Report]| report_delay == 0 || (lateness > 0 && reports.is_empty());
        let last = play(&case, tenths(lateness), trouble, |reports, answer| {
            was_safe |= answer.status == Status::Safe && promises(reports);
            assert!(!was_safe || report_delay > 0 || answer.status == Status::Safe, "{reports:?}\n{answer}");
        });
        let Action::Done { missed, schedule } = &last.action else { unreachable!() };
        prop_assert!(!was_safe || missed.is_empty(), "{}", last);
        let times: Vec<Time> = [Time::ZERO].into_iter().chain(schedule.iter().map(|it| it.1)).collect();
        let is_valid = schedule::violations(&parse(&case.text), &times).is_empty();
        prop_assert!(lateness > 0 || is_valid == missed.is_empty());
    }

    #[test]
    fn no_command_gives_up_a_run_that_can_still_succeed(case in cases()) {
        let plan = parse(&case.text);
        play(&case, Time::ZERO, Trouble::default(), |reports, answer| {
            let Action::End { at, tokens, .. } = &answer.action else { return };
            let is_lost = |reports: &[Report]| {
                status_of(&plan.rest_after(reports).unwrap(), &case.options) == Status::Lost
            };
            let mut obeyed = with_heartbeat(reports, *at);
            // If something has to end before then, the command is void.
            let after = assumptions::Assumptions::after(&history_of(&plan, &obeyed), Time::ZERO, &Budget::unlimited());
            let is_void = after.is_ok_and(|it| !it.overdue.is_empty() || it.given_up.is_some());
            if answer.status != Status::Lost && !is_void && !is_lost(&obeyed) {
                obeyed.last_mut().unwrap().ended.clone_from(tokens);
                assert!(!is_lost(&obeyed), "{reports:?}\n{answer}");
            }
        });
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn the_strategies_of_the_game_are_followed_as_well(mut case in cases(), lateness in 0..3_i64, surprises: bool) {
        case.options.engine = Engine::Game;
        agrees_with_scratch(&case, Trouble { lateness, report_delay: lateness, surprises });
    }
}
