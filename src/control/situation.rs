//! Situations (Def. 17 and 18): one way for the world to keep its assumptions.

use fastrand::Rng;

use super::Controller;
use super::runtime::Agenda;
use crate::plan::network::{Control, EventId, ORIGIN};
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// How the world picks a time from those that it is allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Pace {
    /// Everything ends as early as it can.
    Fastest,
    /// Everything ends as late as it can.
    Slowest,
    /// Each token takes its least or its most, at random.
    Extreme,
    /// At random, in steps of the plan's resolution, so that events often coincide.
    Random,
    /// At random, between those steps, and often just beside one or beside a bound.
    Fractional,
}

/// By the controller's event: the length of a link, or the time of an external event.
#[derive(Clone, Debug)]
pub(crate) struct Situation(pub(super) Vec<Time>);

/// Draws the situations of one controller.
pub(super) struct Sampler<'a> {
    controller: &'a Controller,
    step: Time,
    /// Stands for a bound of infinity, and outlasts every finite one.
    forever: Time,
    latest: Vec<Option<Time>>,
    /// The world's waits among external events, by the event waited for.
    awaited: Vec<Vec<Edge>>,
}

impl<'a> Sampler<'a> {
    pub fn new(controller: &'a Controller) -> Sampler<'a> {
        let network = &controller.network;
        let count = network.events.len();
        let edges = network.constraints().flat_map(|bound| bound.edges());
        let largest = edges.map(|edge| edge.weight.max(-edge.weight)).max();
        let mut awaited = vec![Vec::new(); count];
        for wait in &controller.world.waits {
            if network.events[wait.from].control == Control::External {
                awaited[wait.to].push(*wait);
            }
        }
        let latest = match network.observation(&flextga_base::budget::Budget::unlimited()) {
            Ok((edges, earliest)) => stn::latest(&edges, &earliest),
            Err(_) => vec![None; count],
        };
        Sampler {
            controller,
            step: network.resolution(),
            forever: largest.unwrap_or_default() + Time::ONE,
            latest,
            awaited,
        }
    }

    pub fn draw(&self, pace: Pace, random: &mut Rng) -> Situation {
        let network = &self.controller.network;
        let mut values = self.draw_observation(pace, random);
        for event in 0..values.len() {
            if let Some(link) = network.link(event) {
                values[event] = self.pick(link.min.unwrap_or_default(), link.max, pace, random);
            } else {
                values[event] = values[self.controller.world.same_as[event]];
            }
        }
        Situation(values)
    }

    /// Plays the world's rules in order of time. An event gets a target when its waits are known,
    /// and a deadline that turns up later pulls the target in.
    fn draw_observation(&self, pace: Pace, random: &mut Rng) -> Vec<Time> {
        let controller = self.controller;
        let count = controller.names.len();
        let is_drawn = |event: EventId| {
            controller.network.events[event].control == Control::External
                && controller.world.same_as[event] == event
        };
        let mut unmet = vec![0_usize; count];
        for wait in self.awaited.iter().flatten() {
            unmet[wait.from] += 1;
        }
        let (mut times, mut latest) = (vec![Time::ZERO; count], self.latest.clone());
        let mut targets = Agenda::new(count);
        let mut enabled: Vec<EventId> = (0..count)
            .filter(|&event| is_drawn(event) && unmet[event] == 0)
            .collect();
        targets.set(ORIGIN, Some(Time::ZERO));
        while let Some((now, event)) = targets.first() {
            targets.set(event, None);
            times[event] = now;
            for &(other, weight) in &controller.world_limits.from[event] {
                let deadline = now + weight;
                if weight > Time::ZERO && latest[other].is_none_or(|old| deadline < old) {
                    latest[other] = Some(deadline);
                    if targets.get(other).is_some() {
                        targets.advance(other, deadline);
                    }
                }
            }
            for wait in &self.awaited[event] {
                times[wait.from] = times[wait.from].max(now - wait.weight);
                unmet[wait.from] -= 1;
                enabled.extend((unmet[wait.from] == 0).then_some(wait.from));
            }
            for other in enabled.drain(..) {
                let target = self.pick(times[other], latest[other], pace, random);
                targets.set(other, Some(target));
            }
        }
        times
    }

    fn pick(&self, least: Time, most: Option<Time>, pace: Pace, random: &mut Rng) -> Time {
        const FRACTIONS: i128 = 1000;
        let room = most
            .map_or(self.forever, |most| most - least)
            .atoms()
            .max(0);
        let (step, fine) = (self.step.atoms(), (self.step.atoms() / FRACTIONS).max(1));
        let mut multiple = |step: i128| random.i128(0..=room / step) * step;
        let extra = match pace {
            Pace::Fastest => 0,
            Pace::Slowest => room,
            Pace::Extreme => multiple(room.max(1)),
            Pace::Random => multiple(step),
            Pace::Fractional => {
                let (bound, whole, any) = (multiple(room.max(1)), multiple(step), multiple(fine));
                let beside = random.i128(-1..=1) * fine;
                [bound + beside, whole + beside, any, any][random.usize(..4)]
            }
        };
        least + Time::from_atoms(extra.clamp(0, room))
    }
}
