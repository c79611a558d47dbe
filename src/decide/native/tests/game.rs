//! Dynamic controllability, with each shortcut on and off, against the game without reductions.

use flextga_base::budget::Budget;
use proptest::prelude::*;

use super::arbitrary::{Size, networks};
use super::{parse, tally};
use crate::control::Controller;
use crate::decide::game::encode::Reductions;
use crate::decide::native::dispatch::Dispatch;
use crate::decide::native::effort::Effort;
use crate::decide::native::observation::Observation;
use crate::decide::native::*;
use crate::decide::{Engine, Options, Outcome, Want, decide};
use crate::plan::Plan;
use crate::plan::generate::{Shape, random_plan};
use crate::plan::network::{Control, Network, Reaction, Schedule};
use crate::time::Time;

/// All on, all off, and each alone.
fn settings() -> [Shortcuts; 6] {
    let mut settings = [Shortcuts::NONE; 6];
    settings[4] = Shortcuts::ALL;
    settings[1].windows = true;
    settings[2].dominance = true;
    settings[3].implied_waits = true;
    settings[5].links = true;
    settings
}

fn reactions() -> impl Strategy<Value = Reaction> {
    let names = proptest::sample::select(vec!["instant", "strict", "2", "0.5"]);
    names.prop_map(|name| name.parse().unwrap())
}

fn game_wins(network: &Network, reaction: Reaction) -> bool {
    let options = Options {
        engine: Engine::Game,
        reaction,
        reductions: Reductions::NONE,
        ..Options::default()
    };
    let (_, outcome) = decide(network, &options, Want::Verdict, &Budget::unlimited()).unwrap();
    matches!(outcome, Outcome::Won(_))
}

fn natively(network: &Network, reaction: Reaction, shortcuts: Shortcuts) -> Dynamic {
    let delay = network.delay(reaction);
    // Alone, links get their turn at once.
    let turns = dynamic::Turns {
        observation: if shortcuts == Shortcuts::ALL {
            usize::MAX
        } else {
            0
        },
        links: usize::MAX,
    };
    let outcome = dynamic::decide(network, delay, shortcuts, turns, &Budget::unlimited());
    Dynamic::of(network, outcome.unwrap())
}

/// The plays of a strategy in the timings that stretch the observation, with links short and long.
fn extreme_plays(network: &Network, dispatch: &Dispatch) -> Vec<Schedule> {
    let observation = Observation::of(network, &Budget::unlimited()).unwrap();
    let far = far(network).unwrap();
    let events = 0..network.events.len();
    let given = (events.clone()).filter(|&event| event == 0 || observation.is_external(event));
    let timings = given.map(|event| observation.stretched_from(event, far));
    let mut plays = Vec::new();
    for timing in timings.chain([observation.earliest.clone()]) {
        for period in [1, 2, 3, usize::MAX] {
            let length = |event| match network.link(event) {
                Some(link) if event % period == 0 => link.max.unwrap_or(far),
                Some(link) => link.min.unwrap(),
                None => timing[event],
            };
            plays.push(dispatch.play(network, &events.clone().map(length).collect::<Vec<_>>()));
        }
    }
    plays
}

/// The verdict, which every setting must give. A strategy must survive the simulator, and be the
/// same whatever was skipped. A refutation must be lost alone, and yield a play.
fn agreed(plan: &Plan, reaction: Reaction) -> bool {
    let (network, budget) = (&plan.network, Budget::unlimited());
    let delay = network.delay(reaction);
    let won = derivation(network, delay, &budget).unwrap().is_none();
    let mut plays = None;
    for shortcuts in settings() {
        match natively(network, reaction, shortcuts) {
            Dynamic::Won(dispatch) => {
                assert!(won, "{shortcuts:?}");
                if !shortcuts.links || shortcuts == Shortcuts::ALL {
                    let own = extreme_plays(network, &dispatch);
                    let keeps = |play: &Schedule| network.constraints().all(|it| it.holds(play));
                    assert!(own.iter().all(keeps), "{shortcuts:?}");
                    assert_eq!(plays.get_or_insert_with(|| own.clone()), &own);
                }
                let policy = dispatch.into_policy(network, &budget).unwrap();
                let controller = Controller::new(plan, reaction, Engine::Native, policy).unwrap();
                controller.assert_wins(plan, 6);
            }
            Dynamic::Lost(refutation, links) => {
                assert!(!won, "{shortcuts:?}");
                let alone = natively(&refutation.alone(network), reaction, Shortcuts::NONE);
                assert!(matches!(alone, Dynamic::Lost(..)), "{shortcuts:?}");
                assert!(refutation.miss.is_none_or(|miss| miss > Time::ZERO));
                if shortcuts.links {
                    let play = defeat(network, &links, delay, &refutation, 100, &budget).unwrap();
                    let play = play.expect("a defeating play");
                    assert!(network.assumptions.iter().all(|it| it.holds(&play)));
                }
            }
            Dynamic::Unknown => panic!("undecided with {shortcuts:?}"),
        }
    }
    if won {
        assert!(weak(network, &budget).unwrap().is_ok());
    } else {
        assert!(strong(network, &budget).unwrap().is_err());
    }
    won
}

pub(super) fn certified(plan: &Plan, reaction: Reaction) -> bool {
    let won = agreed(plan, reaction);
    assert_eq!(won, game_wins(&plan.network, reaction));
    won
}

/// Two networks that differ by 1 in one bound, and lie on either side of the native verdict. That
/// is where a rule that is slightly wrong shows. Gives the network alone if it finds none.
fn frontier(mut network: Network, reaction: Reaction, stride: usize) -> Vec<Network> {
    let refute = |network: &Network| match natively(network, reaction, Shortcuts::ALL) {
        Dynamic::Lost(refutation, _) => Some(refutation),
        _ => None,
    };
    let mut lost = refute(&network);
    // The first bounds keep events after the origin, which every reader of plans sees to.
    let is_external = |event: &&crate::plan::network::Event| event.control == Control::External;
    let fixed = network.events.len() - 1 - network.events.iter().filter(is_external).count();
    let free = (fixed..network.requirements.len()).flat_map(|it| [(it, End::Min), (it, End::Max)]);
    let free: Vec<ConstraintEnd> = free.collect();
    for step in 1..60 {
        let bounds = lost.as_ref().map_or(&free, |lost| &lost.requirements);
        let bounds: Vec<&ConstraintEnd> = bounds.iter().filter(|it| it.0 >= fixed).collect();
        let Some(&&(index, end)) = bounds.get(step * stride % bounds.len().max(1)) else {
            break;
        };
        let mut next = network.clone();
        let raise = (end == End::Max) == lost.is_some();
        let bound = end.of_mut(&mut next.requirements[index]);
        *bound = bound.map(|bound| bound + Time::from(if raise { 1 } else { -1 }));
        let now = refute(&next);
        if now.is_some() != lost.is_some() {
            return vec![network, next];
        }
        (network, lost) = (next, now);
    }
    vec![network]
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Won,
    /// Links that allow every timing would lose.
    WonByCorrelation,
    LostByCycle,
    LostByTiming,
    LostByForesight,
}

fn kind(network: &Network, reaction: Reaction) -> Kind {
    let (delay, budget) = (network.delay(reaction), Budget::unlimited());
    match derivation(network, delay, &budget)
        .unwrap()
        .map(|it| it.end)
    {
        Some(Contradiction::Cycle(_)) => Kind::LostByCycle,
        Some(Contradiction::Timing { .. }) => Kind::LostByTiming,
        Some(Contradiction::Foresight { .. }) => Kind::LostByForesight,
        None => {
            let observation = Observation::of(network, &budget).unwrap();
            let links = observation.enclosing_links(&budget).unwrap();
            match dynamic::solve(
                network,
                &observation,
                &links,
                delay,
                Shortcuts::ALL,
                &Effort::within(&budget),
            ) {
                Ok(Ok(_)) => Kind::Won,
                _ => Kind::WonByCorrelation,
            }
        }
    }
}

fn check_frontiers(cases: usize, size: Size, check: fn(&Plan, Reaction) -> bool) -> usize {
    let inputs = (networks(size), reactions(), 1..20_usize);
    let seen = tally(cases, inputs, |(network, reaction, stride)| {
        let one = |network: Network| {
            let plan = Plan::from_network("test", network);
            check(&plan, reaction);
            kind(&plan.network, reaction)
        };
        frontier(network, reaction, stride)
            .into_iter()
            .map(one)
            .collect()
    });
    println!("{seen:?}");
    seen.len()
}

#[test]
fn verdicts_on_correlated_networks_are_the_games() {
    let size = Size {
        events: 7,
        spread: 4,
        unbounded: true,
        external: 5,
    };
    assert_eq!(check_frontiers(200, size, certified), 5);
}

#[test]
fn verdicts_on_networks_of_links_are_the_games() {
    let size = Size {
        events: 7,
        spread: 2,
        unbounded: true,
        external: 0,
    };
    assert_eq!(check_frontiers(80, size, certified), 3);
}

#[test]
fn shortcuts_change_nothing_on_networks_too_large_for_the_game() {
    let size = Size {
        events: 30,
        spread: 6,
        unbounded: true,
        external: 4,
    };
    assert!(check_frontiers(40, size, agreed) >= 4);
}

#[test]
fn verdicts_on_random_plans_are_the_games() {
    let inputs = (1..=3_usize, any::<bool>(), reactions(), any::<u64>());
    let seen = tally(150, inputs, |(tokens_each, unbounded, reaction, seed)| {
        let shape = Shape {
            planned_timelines: 2,
            external_timelines: 2,
            tokens_each,
            unbounded,
        };
        let plan = parse(&random_plan(&mut fastrand::Rng::with_seed(seed), shape));
        vec![certified(&plan, reaction)]
    });
    assert!(seen.len() == 2 && seen.values().all(|&count| count > 20));
}
