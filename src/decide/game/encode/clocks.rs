//! Gives a clock to each event that a later bound is measured from, and reuses clocks.

use flextga_base::budget::Budget;
use flextga_base::components::components;
use flextga_games::model::ClockId;

use super::lanes::Lanes;
use super::skeleton::Skeleton;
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
    pub fn new(skeleton: &Skeleton, lanes: &Lanes, reuse: bool, budget: &Budget) -> Result<Clocks> {
        let mut readers = vec![Vec::new(); skeleton.parts.len()];
        for (event, part) in skeleton.played() {
            let waits = part.waits().filter(|&(_, time)| time > Time::ZERO);
            let deadlines = part
                .deadlines()
                .filter(|&(start, _)| !lanes.awaited[start].has(lanes.place(event)));
            waits
                .chain(deadlines)
                .for_each(|(start, _)| readers[start].push(event));
        }
        // A clock shared by unrelated timelines would keep a solver from solving them apart.
        let joined = skeleton.played().flat_map(|(event, part)| {
            part.waits()
                .chain(part.deadlines())
                .map(move |(other, _)| (event, other))
        });
        let group = components(readers.len(), joined.filter(|&(_, other)| other != ORIGIN));
        let mut clocks = Clocks {
            of: vec![0; readers.len()],
            holders: vec![Vec::new(); GLOBAL + 1],
        };
        clocks.of[ORIGIN] = GLOBAL;
        for &event in lanes
            .order
            .iter()
            .filter(|&&event| !readers[event].is_empty())
        {
            budget.check("assigning clocks", clocks.holders.len())?;
            let is_past = |other: &EventId| lanes.past[event].has(lanes.place(*other));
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
                .min_by_key(|&(_, &holder)| lanes.place(holder).lane != lanes.place(event).lane);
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
