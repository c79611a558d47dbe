//! The uniform world, in which chances of success are measured.

use fastrand::Rng;
use flextga_base::budget::Budget;

use super::{Control, EventId, Network, Windows};
use crate::error::Result;
use crate::time::{Interval, Time};

/// A range is cut into this many equal parts, and one of their ends is drawn.
const PARTS: i128 = 1_000_000;

/// Draws each link's length independently and uniformly from its bounds.
///
/// External events are drawn one at a time, earliest first, each uniformly from the times that
/// those before it leave possible. On an independent observation that is uniform too.
#[derive(Debug)]
pub(crate) struct UniformWorld<'a> {
    network: &'a Network,
    externals: Vec<EventId>,
    windows: Option<Windows>,
    /// The width of a range that has no maximum: the largest finite bound.
    widest: Time,
}

impl<'a> UniformWorld<'a> {
    pub fn new(network: &'a Network, budget: &Budget) -> Result<UniformWorld<'a>> {
        let is_external = |&event: &EventId| network.events[event].control == Control::External;
        let mut externals: Vec<EventId> = (0..network.events.len()).filter(is_external).collect();
        let windows = (!externals.is_empty()).then(|| Windows::of(network, budget));
        let windows = windows.transpose()?;
        if let Some(windows) = &windows {
            externals.sort_by_key(|&event| windows.get(event).min);
        }
        let bounds = network.constraints().flat_map(|it| [it.min, it.max]);
        Ok(UniformWorld {
            network,
            externals,
            windows,
            widest: bounds.flatten().map(Time::abs).fold(Time::ONE, Time::max),
        })
    }

    /// By event: the length of its link, or its time if it is external, and otherwise 0.
    pub fn draw(&self, random: &mut Rng) -> Vec<Time> {
        let mut situation = vec![Time::ZERO; self.network.events.len()];
        for (event, length) in situation.iter_mut().enumerate() {
            if let Some(link) = self.network.link(event) {
                let (min, max) = (link.min.unwrap_or_default(), link.max);
                *length = self.pick(Interval { min, max }, random);
            }
        }
        if let Some(mut windows) = self.windows.clone() {
            for &event in &self.externals {
                situation[event] = self.pick(windows.get(event), random);
                windows.fix(event, situation[event]);
            }
        }
        situation
    }

    fn pick(&self, range: Interval, random: &mut Rng) -> Time {
        let width = range.max.map_or(self.widest, |max| max - range.min).atoms();
        let parts = i128::from(random.u32(0..=PARTS as u32));
        range.min + Time::from_atoms(width / PARTS * parts + width % PARTS * parts / PARTS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Plan, ReadOptions};

    #[test]
    fn draws_keep_a_correlated_observation_and_fill_their_ranges() {
        let text = "horizon = 99 plan { timelines { a { token 1 uncontrollable { A [0,99] [10,20] } } } }
            observation { timelines { w { token 1 { B [0,10] [0,10] } token 2 { C [8,12] [0,5] } } } }";
        let network = Plan::parse("", text, &ReadOptions::default())
            .unwrap()
            .network;
        let world = UniformWorld::new(&network, &Budget::unlimited()).unwrap();
        let mut random = Rng::with_seed(1);
        let draws: Vec<_> = (0..2000).map(|_| world.draw(&mut random)).collect();
        for draw in &draws {
            assert!(network.assumptions.iter().all(|it| it.holds(draw)));
        }
        let mean = |event: usize| draws.iter().map(|it| it[event].to_f64()).sum::<f64>() / 2000.0;
        assert!((mean(1) - 15.0).abs() < 0.2);
        // The window of `w 2` leaves `w 1` only [3,10].
        assert!((mean(2) - 6.5).abs() < 0.2);
    }
}
