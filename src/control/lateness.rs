//! A simulated executive whose commands take effect late, and whose sensors report late.

use fastrand::Rng;

use super::Controller;
use super::execution::{Execution, Fault, FaultKind};
use super::runtime::Agenda;
use super::situation::Situation;
use crate::plan::network::{Control, EventId, ORIGIN};
use crate::time::Time;

/// The tolerance that the controller is given, and the most by which the executive is late.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lateness {
    pub tolerance: Time,
    pub commands: Time,
    pub reports: Time,
}

/// None, all of it, or a random part.
fn draw(most: Time, random: &mut Rng) -> Time {
    const PARTS: i128 = 1000;
    match random.u8(..4) {
        0 => Time::ZERO,
        1 => most,
        _ => Time::from_atoms(most.atoms() / PARTS * random.i128(0..=PARTS)),
    }
}

/// Acts as the executive until every token has ended. It reports each token by itself: a commanded
/// one as it takes effect, and any other when the news arrives.
pub(super) fn play<'a>(
    controller: &'a Controller,
    situation: &Situation,
    lateness: Lateness,
    random: &mut Rng,
) -> Result<Execution<'a>, Fault> {
    let events = &controller.network.events;
    let most = |event: EventId| match events[event].control {
        Control::Controllable => lateness.commands,
        _ => lateness.reports,
    };
    let late: Vec<Time> = (0..events.len()).map(|it| draw(most(it), random)).collect();
    let mut ends = vec![Time::ZERO; events.len()];
    let mut news = Agenda::new(events.len());
    let mut happen = |event: EventId, time: Time, news: &mut Agenda| {
        let mut stack = vec![(event, time)];
        while let Some((event, time)) = stack.pop() {
            if events[event].is_uncontrollable() {
                ends[event] = time;
                news.set(event, Some(time + late[event]));
            }
            let links = controller.links_from[event].iter();
            stack.extend(links.map(|&end| (end, time + situation.0[end])));
        }
    };
    happen(ORIGIN, Time::ZERO, &mut news);
    for event in (0..events.len()).filter(|&it| events[it].control == Control::External) {
        happen(event, situation.0[event], &mut news);
    }
    let mut execution = Execution::new(controller, Some(lateness.tolerance));
    let mut now = Time::ZERO;
    while !execution.is_done() {
        let effect = execution.command()?.and_then(|(at, commanded)| {
            let effects = commanded.iter().map(|&it| (now.max(at + late[it]), it));
            effects.min()
        });
        let first = match (effect, news.first()) {
            (Some(one), Some(other)) if one.0 == other.0 && random.bool() => Some(other),
            (effect, arrival) => effect.into_iter().chain(arrival).min_by_key(|it| it.0),
        };
        let (time, event) =
            first.ok_or_else(|| Fault::new(FaultKind::Controller, "it waits for nothing"))?;
        now = time;
        if events[event].is_uncontrollable() {
            news.set(event, None);
            execution.step(now - late[event], &[event])?;
        } else {
            happen(event, now, &mut news);
            execution.step(now, &[event])?;
        }
    }
    execution.command()?;
    Ok(execution)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::control::situation::{Pace, Sampler};
    use crate::control::tests::{parse, time};
    use crate::plan::generate::{Shape, random_plan};
    use crate::plan::schedule::violations;
    use crate::{Engine, Options, Reaction, synthesize};

    proptest! {
        #![proptest_config(flextga_base::testing::seeded(120))]

        /// The promise, by its proof: the booked times are an instance of the plan, and each
        /// measured time follows its booked one by at most the tolerance.
        #[test]
        fn lateness_never_adds_up(
            seed in 0..100_000_u64,
            tokens_each in 1..=4_usize,
            engine in prop::sample::select(&[Engine::Auto, Engine::Game][..]),
            delay in prop::sample::select(&["1", "0.5", "2"][..]),
            tenths in 0..=10_i64,
        ) {
            let mut random = fastrand::Rng::with_seed(seed);
            let shape = Shape { planned_timelines: 3, external_timelines: 2, tokens_each, unbounded: true };
            let delay = time(delay);
            let options = Options { engine, reaction: Reaction::Delay(delay), ..Options::default() };
            let (plan, controller) = std::iter::repeat_with(|| parse(&random_plan(&mut random, shape)))
                .find_map(|plan| synthesize(&plan, &options).unwrap().map(|it| (plan, it)))
                .unwrap();
            let tolerance = Time::from_atoms(delay.atoms() / 10).times(tenths);
            let lateness = Lateness { tolerance, commands: tolerance, reports: delay - tolerance };
            for pace in [Pace::Extreme, Pace::Random, Pace::Fractional].repeat(3) {
                let situation = Sampler::new(&controller).draw(pace, &mut random);
                let execution = play(&controller, &situation, lateness, &mut random)?;
                let booked: Vec<Time> = execution.booked().iter().flatten().copied().collect();
                prop_assert_eq!(violations(&plan, &booked), []);
                for (booked, measured) in booked.into_iter().zip(execution.times()) {
                    prop_assert!((booked..=booked + tolerance).contains(&measured.unwrap()));
                }
            }
        }
    }
}
