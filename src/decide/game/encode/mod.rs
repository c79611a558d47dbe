//! From a network to the timed game that is won exactly when it is controllable.
//!
//! docs/soundness/encoding.md has the argument for each step.

mod automata;
mod clocks;
mod followers;
mod lanes;
mod names;
mod skeleton;
mod ties;

pub(crate) use skeleton::Skeleton;

use flextga_base::budget::Budget;
use flextga_games::model::{ClockId, EdgeId, Model, Query, State};

use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;
use clocks::Clocks;
use lanes::Lanes;

/// A game with no more discrete states than this keeps every token, for its readers' sake.
const LEGIBLE_STATES: usize = 2_000;

/// Ways to make the game smaller. None changes the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reductions {
    /// Tighten bounds by shortest paths, and drop those that others imply.
    pub tighten: bool,
    /// Let an event at a fixed distance from another stand in the game as that other.
    pub merge_rigid: bool,
    /// Leave out events whose best time follows from the past. Needs `tighten`.
    pub drop_followers: bool,
    pub reuse_clocks: bool,
    /// Merge and leave out events even when the game is small without that.
    pub even_when_small: bool,
}

impl Reductions {
    pub const NONE: Reductions = Reductions {
        tighten: false,
        merge_rigid: false,
        drop_followers: false,
        reuse_clocks: false,
        even_when_small: false,
    };
}

impl Default for Reductions {
    fn default() -> Reductions {
        Reductions {
            tighten: true,
            merge_rigid: true,
            drop_followers: true,
            reuse_clocks: true,
            even_when_small: false,
        }
    }
}

/// What an edge of the model stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// The event happens, by its owner's choice.
    Ends(EventId),
    /// An uncontrollable event happens because the world can put it off no longer.
    Due(EventId),
    /// An uncontrollable event happens too early for a requirement.
    Early(EventId),
    /// A deadline has passed.
    Late,
}

/// The game, and the way back from it to events. Its times are those at which events are seen.
pub(crate) struct Encoding {
    pub model: Model,
    pub query: Query,
    pub skeleton: Skeleton,
    pub delay: Time,
    /// How long after it happens each event is seen.
    pub lags: Vec<Time>,
    /// The time in one unit of the clocks.
    pub unit: Time,
    meanings: Vec<Vec<Meaning>>,
    lanes: Lanes,
    clocks: Clocks,
}

impl Encoding {
    pub fn new(
        network: &Network,
        delay: Time,
        reductions: Reductions,
        budget: &Budget,
    ) -> Result<Encoding> {
        let seen = network.seen_late(delay);
        let lay_out = |reductions| -> Result<(Skeleton, Lanes)> {
            let skeleton = Skeleton::new(&seen, delay, reductions, budget)?;
            let lanes = Lanes::new(&seen, &skeleton, budget)?;
            Ok((skeleton, lanes))
        };
        let whole = Reductions {
            merge_rigid: false,
            drop_followers: false,
            ..reductions
        };
        let legible = if reductions.even_when_small
            || reductions == whole
            || seen.events.len() > LEGIBLE_STATES
        {
            None
        } else {
            Some(lay_out(whole)?).filter(|(skeleton, lanes)| {
                skeleton.contradictory || lanes.has_at_most_states(LEGIBLE_STATES)
            })
        };
        let (skeleton, lanes) = legible.map_or_else(|| lay_out(reductions), Ok)?;
        let clocks = Clocks::new(&skeleton, &lanes, reductions.reuse_clocks, budget)?;
        let unit = skeleton.unit(seen.resolution())?;
        let (mut model, query, meanings) = automata::build(&seen, &skeleton, &lanes, &clocks, unit);
        model.comment = names::preface(delay, unit, &skeleton);
        let lags = (0..network.events.len())
            .map(|event| network.lag(event, delay))
            .collect();
        Ok(Encoding {
            model,
            query,
            skeleton,
            delay,
            lags,
            unit,
            meanings,
            lanes,
            clocks,
        })
    }

    pub fn meaning(&self, edge: EdgeId) -> Meaning {
        self.meanings[edge.process][edge.edge]
    }

    /// The automaton that plays the event, if any does.
    pub fn process_of(&self, event: EventId) -> Option<usize> {
        self.skeleton.parts[event]
            .played
            .then(|| self.lanes.place(event).lane)
    }

    /// The event whose age a clock shows in a state that is not lost.
    pub fn measured_from(&self, clock: ClockId, state: &State) -> EventId {
        let has_happened = |&event: &EventId| {
            let place = self.lanes.place(event);
            state.locations[place.lane] as usize > place.index
        };
        let holders = &self.clocks.holders[clock];
        holders[..holders.partition_point(has_happened)]
            .last()
            .copied()
            .unwrap_or(ORIGIN)
    }
}
