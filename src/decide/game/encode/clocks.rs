//! Gives a clock to each event that a later bound is measured from, and reuses clocks that are
//! no longer active (Daws and Yovine, 1996).

use flextga_base::budget::Budget;
use flextga_games::model::ClockId;

use super::chains::Chains;
use super::network::ReducedNetwork;
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// Never reset: the time since the origin.
pub(super) const GLOBAL: ClockId = 1;

pub(super) struct Clocks {
    /// By event; 0 for one that needs none.
    pub of: Vec<ClockId>,
    /// By clock, the events that reset it, in the order in which they happen.
    pub holders: Vec<Vec<EventId>>,
}

impl Clocks {
    pub fn new(
        reduced: &ReducedNetwork,
        chains: &Chains,
        reuse: bool,
        budget: &Budget,
    ) -> Result<Clocks> {
        let mut readers = vec![Vec::new(); reduced.events.len()];
        for (event, point) in reduced.in_game() {
            let waits = point.waits().filter(|&(_, time)| time > Time::ZERO);
            let deadlines = point
                .deadlines()
                .filter(|&(start, _)| !chains.awaited[start].has(chains.position(event)));
            waits
                .chain(deadlines)
                .for_each(|(start, _)| readers[start].push(event));
        }
        // A clock shared by unrelated timelines would keep a solver from solving them apart.
        let group = reduced.components(&[]);
        let mut clocks = Clocks {
            of: vec![0; readers.len()],
            holders: vec![Vec::new(); GLOBAL + 1],
        };
        clocks.of[ORIGIN] = GLOBAL;
        for &event in chains
            .order
            .iter()
            .filter(|&&event| !readers[event].is_empty())
        {
            budget.check("assigning clocks", clocks.holders.len())?;
            let is_past = |other: &EventId| chains.past[event].has(chains.position(*other));
            let free = clocks
                .holders
                .iter()
                .enumerate()
                .filter_map(|(clock, holders)| Some((clock, holders.last()?)))
                .filter(|&(_, holder)| {
                    reuse
                        && group[*holder] == group[event]
                        && is_past(holder)
                        && readers[*holder].iter().all(is_past)
                })
                .min_by_key(|&(_, &holder)| {
                    chains.position(holder).chain != chains.position(event).chain
                });
            let clock = free.map_or(clocks.holders.len(), |(clock, _)| clock);
            clocks
                .holders
                .resize(clocks.holders.len().max(clock + 1), Vec::new());
            clocks.holders[clock].push(event);
            clocks.of[event] = clock;
        }
        Ok(clocks)
    }
}
