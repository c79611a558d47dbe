//! The native engine against enumeration, against the game, and against the simulator.

use fastrand::Rng;
use flextga_base::budget::Budget;

use super::links::Link;
use super::observation::Observation;
use super::*;
use crate::control::Controller;
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::plan::generate::{Shape, random_plan};
use crate::plan::network::{Constraint, Control, Event, EventId, ORIGIN, Reaction, Source};
use crate::plan::{Plan, ReadOptions};
use crate::rounds;

const SMALL: Shape = Shape {
    planned_timelines: 2,
    external_timelines: 2,
    tokens_each: 2,
    unbounded: false,
};

fn parse(text: &str) -> Plan {
    Plan::parse("test", text, &ReadOptions::default()).unwrap()
}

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
    let (mut random, budget) = (Rng::with_seed(1), Budget::unlimited());
    let mut seen = std::collections::BTreeSet::new();
    for _ in 0..rounds(500) {
        let text = random_plan(&mut random, SMALL);
        let network = &parse(&text).network;
        let all = situations(network);
        let survived: Vec<bool> = (all.chunks(1))
            .map(|one| one_schedule_survives(network, one))
            .collect();

        let schedule = consistent(network, &budget).unwrap();
        assert_eq!(schedule.is_ok(), survived.contains(&true), "{text}");
        if let Ok(schedule) = schedule {
            assert!(network.constraints().all(|bound| bound.holds(&schedule)));
        }

        let fatal = weak(network, &budget).unwrap().err();
        assert_eq!(fatal.is_some(), survived.contains(&false), "{text}");
        if let Some((_, links)) = &fatal {
            let offsets = times_from_roots(links).into_iter().map(whole);
            let same = |one: &Vec<(_, i32)>| one.iter().map(|place| place.1).eq(offsets.clone());
            assert!(!survived[all.iter().position(same).expect(&text)], "{text}");
        }

        let fixed = strong(network, &budget).unwrap().ok();
        assert_eq!(
            fixed.is_some(),
            one_schedule_survives(network, &all),
            "{text}"
        );
        for (fixed, situation) in fixed
            .iter()
            .flat_map(|fixed| all.iter().map(move |it| (fixed, it)))
        {
            let time = |&(anchor, offset): &(EventId, i32)| fixed[anchor] + offset.into();
            let times: Vec<Time> = situation.iter().map(time).collect();
            assert!(
                network.constraints().all(|bound| bound.holds(&times)),
                "{text}"
            );
        }
        seen.insert((fatal.is_none(), fixed.is_some()));
    }
    assert_eq!(seen.len(), 3);
}

/// Links that are chained, share starts, and may be of no length or of unbounded length.
fn random_network(random: &mut Rng, count: usize) -> Plan {
    let mut network = Network {
        events: vec![Event::origin()],
        assumptions: Vec::new(),
        requirements: Vec::new(),
    };
    let bound = |from, to, min: Option<i32>, max: Option<i32>| Constraint {
        from,
        to,
        min: min.map(Time::from),
        max: max.map(Time::from),
        source: Source::Edge,
        line: 0,
    };
    let mut hidden = vec![0];
    for event in 1..count {
        let (start, length) = (
            random.usize(event.saturating_sub(4)..event),
            random.i32(0..4),
        );
        hidden.push(hidden[start] + length);
        let mut control = Control::Controllable;
        if random.u8(..3) == 0 {
            let link = network.assumptions.len();
            control = Control::Contingent { link };
            let max = (random.u8(..12) > 0).then(|| length + random.i32(0..3));
            (network.assumptions).push(bound(start, event, Some(length), max));
        }
        let (timeline, origin) = (format!("n{event}"), Event::origin());
        network.events.push(Event {
            timeline,
            control,
            ..origin
        });
        network
            .requirements
            .push(bound(ORIGIN, event, Some(0), None));
    }
    let spread = 2 + count as i32 / 2;
    for _ in 0..random.usize(count / 2..=count * 3 / 2) {
        let to = random.usize(1..count);
        let from = random.usize(to.saturating_sub(5)..to);
        let gap = hidden[to] - hidden[from];
        let min = (random.u8(..4) > 0).then(|| gap - random.i32(0..spread));
        let max = random.bool().then(|| gap + random.i32(0..2 * spread));
        network.requirements.push(bound(from, to, min, max));
    }
    Plan::from_network("test", network)
}

/// A "yes" must survive the simulator. A "no" must be a "no" for the game too, on nothing but the
/// refutation's own requirements.
fn certified(plan: &Plan, reaction: Reaction) -> Option<bool> {
    let (network, budget) = (&plan.network, Budget::unlimited());
    match dynamic(network, network.delay(reaction), &budget).unwrap() {
        Dynamic::Won(dispatch) => {
            let policy = dispatch.into_policy(network);
            let controller = Controller::new(plan, reaction, Engine::Native, policy).unwrap();
            controller.assert_wins(plan, 14);
            assert!(weak(network, &budget).unwrap().is_ok());
            Some(true)
        }
        Dynamic::Lost(refutation, _) => {
            let required: Vec<usize> = refutation.requirements.iter().map(|it| it.0).collect();
            let options = Options {
                engine: Engine::Game,
                reaction,
                ..Options::default()
            };
            let part = Part::of(network, &required).network;
            let (_, outcome) = decide::decide(&part, &options, Want::Verdict, &budget).unwrap();
            assert!(
                matches!(outcome, Outcome::Lost(_)),
                "{reaction} {network:?}"
            );
            assert!(strong(network, &budget).unwrap().is_err());
            Some(false)
        }
        Dynamic::Unknown => None,
    }
}

fn assert_all_certified(count: usize, mut next: impl FnMut() -> Plan) {
    let reactions = ["instant", "strict", "0.5", "2"].map(|name| name.parse().unwrap());
    let reactions = reactions.into_iter().cycle().take(count);
    let answers: Vec<_> = reactions
        .map(|reaction| certified(&next(), reaction))
        .collect();
    for answer in [true, false] {
        assert!(answers.iter().filter(|&&it| it == Some(answer)).count() > count / 8);
    }
}

#[test]
fn verdicts_on_random_plans_are_certified() {
    let mut random = Rng::with_seed(2);
    assert_all_certified(rounds(400), || {
        let shape = Shape {
            tokens_each: 3,
            unbounded: random.bool(),
            ..SMALL
        };
        parse(&random_plan(&mut random, shape))
    });
}

#[test]
fn verdicts_on_random_networks_are_certified() {
    let mut random = Rng::with_seed(3);
    assert_all_certified(rounds(400), || {
        let count = random.usize(3..30);
        random_network(&mut random, count)
    });
}

fn wins(text: &str, reaction: Reaction) -> Option<bool> {
    certified(&parse(&format!("horizon = 99 {text}")), reaction)
}

#[test]
fn chained_links_add_up() {
    for (deadline, expected) in [(7, false), (8, true)] {
        let text = format!(
            "plan {{ timelines {{ x {{ token 1 {{ A [0,9] [0,9] }}
               token 2 uncontrollable {{ C [0,99] [1,5] }}
               token 3 uncontrollable {{ D [0,99] [2,3] }} }} }}
             relations {{ x 1 end_before_end [0,{deadline}] x 3 }} }}"
        );
        assert_eq!(wins(&text, Reaction::Instant), Some(expected));
    }
}

#[test]
fn events_tied_to_one_uncontrollable_end_do_not_wait_for_each_other() {
    let text = "plan { timelines { c { token 1 uncontrollable { C [0,9] [0,5] } }
          x { token 1 { X [0,9] [0,9] } } y { token 1 { Y [0,9] [0,9] } } }
        relations { x 1 equals y 1  y 1 equals c 1 } }";
    assert_eq!(wins(text, Reaction::Instant), Some(true));
    assert_eq!(wins(text, Reaction::Strict), Some(false));
}

#[test]
fn independence_is_a_matter_of_timings() {
    for (second, independent) in [
        ("[0,99] [5,9]", true),
        ("[30,40] [0,99]", true),
        ("[15,infty] [5,infty]", true),
        ("[30,infty] [0,infty]", true),
        ("[15,28] [5,9]", false),
        ("[15,40] [0,99]", false),
    ] {
        let plan = parse(&format!(
            "horizon = 99 plan {{ timelines {{ }} }} observation {{ timelines {{
               w {{ token 1 {{ A [10,20] [0,99] }} token 2 {{ B {second} }} }} }} }}"
        ));
        let observation = Observation::of(&plan.network, &Budget::unlimited()).unwrap();
        let excess = observation.excess(&observation.enclosing_links());
        assert_eq!(excess == Some(Time::ZERO), independent, "{second}");
    }
}

#[test]
fn forks_are_the_nearest_common_ancestors() {
    let mut random = Rng::with_seed(4);
    let link = |start| Link {
        start,
        min: Time::ONE,
        max: Some(Time::ONE),
        assumption: 0,
    };
    let parent =
        |event: usize| (event > 0).then(|| link(random.usize(event.saturating_sub(3)..event)));
    let links: Links = (0..120).map(parent).collect();
    let forest = links::Forest::new(&links);
    let ancestors =
        |event| std::iter::successors(Some(event), |&at: &usize| Some(links[at]?.start));
    for (first, second) in (0..120 * 120)
        .step_by(7)
        .map(|pair| (pair / 120, pair % 120))
    {
        let fork = ancestors(first).find(|&at| ancestors(second).any(|other| other == at));
        assert_eq!(Some(forest.forks(first, second).0), fork);
    }
}

#[test]
fn a_long_plan_with_wide_bounds_keeps_its_rules_few() {
    const LENGTH: usize = 3000;
    let timeline = |name: usize| {
        let token = |id: usize| match id % 2 {
            0 => format!("token {id} {{ Idle [0,infty] [0,infty] }}\n"),
            _ => format!("token {id} uncontrollable {{ Task [0,infty] [{name},8] }}\n"),
        };
        format!(
            "t{name} {{ {} }}",
            (0..LENGTH).map(token).collect::<String>()
        )
    };
    let relation = |id: usize| {
        format!(
            "t{} {id} before [0,900] t{} {}\n",
            id % 3,
            (id + 1) % 3,
            id + 2
        )
    };
    let plan = parse(&format!(
        "horizon = 9 plan {{ timelines {{ {} }} relations {{ {} }} }}",
        (0..3).map(timeline).collect::<String>(),
        (1..LENGTH - 2).step_by(2).map(relation).collect::<String>(),
    ));
    let Ok(Dynamic::Won(dispatch)) = dynamic(&plan.network, Time::ONE, &Budget::unlimited()) else {
        panic!("the plan is controllable");
    };
    let policy = dispatch.into_policy(&plan.network);
    let sizes = policy
        .rules
        .iter()
        .map(|rule| rule.after.len() + rule.waits.len());
    assert!(sizes.max() <= Some(4));
    let controller = Controller::new(&plan, Reaction::Strict, Engine::Native, policy).unwrap();
    controller.assert_wins(&plan, 3);
}
