//! From a network to the timed game that is won exactly when it is controllable.
//!
//! `reduce` decides which events the game plays and under which bounds, `chains` arranges them in
//! automata, `clocks` times them, and `automata` writes the edges. docs/soundness/encoding.md has
//! the argument for each step.

mod automata;
mod chains;
mod clocks;
mod distance_graph;
mod eliminate;
mod names;
mod network;
mod reduce;
mod rigid;

pub(crate) use network::{ReducedNetwork, Since, Timepoint};

use flextga_base::budget::Budget;
use flextga_games::model::{ClockId, EdgeId, Model, Query, State};
use flextga_games::solver::Search;

use crate::error::{Error, Result};
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;
use chains::Chains;
use clocks::Clocks;

/// A game with no more discrete states than this keeps every token, for its readers' sake.
const FEW_STATES: usize = 2_000;

/// A game with more than [`FEW_STATES`], and this many for each of its events, owes them to
/// interleavings.
const STATES_PER_EVENT: usize = 4;

/// Ways to make the game smaller. None changes the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reductions {
    /// Tighten bounds by shortest paths, and drop those that others imply.
    pub tighten: bool,
    /// Let an event at a fixed distance from another stand in the game as that other.
    pub contract_rigid: bool,
    /// Eliminate controllable events whose best time follows from the past. Needs `tighten`.
    pub eliminate_controllable: bool,
    /// Eliminate the world's events where it has a worst case. Needs `eliminate_controllable`.
    pub eliminate_uncontrollable: bool,
    pub reuse_clocks: bool,
    /// Contract and eliminate events even when the game is small without that.
    pub even_when_small: bool,
    /// The smaller games that the embedded solver tries first.
    pub search: Search,
}

impl Reductions {
    pub const NONE: Reductions = Reductions {
        tighten: false,
        contract_rigid: false,
        eliminate_controllable: false,
        eliminate_uncontrollable: false,
        reuse_clocks: false,
        even_when_small: false,
        search: Search {
            eager_controller: false,
            ..Search::USUAL
        },
    };
}

impl Default for Reductions {
    fn default() -> Reductions {
        Reductions {
            tighten: true,
            contract_rigid: true,
            eliminate_controllable: true,
            eliminate_uncontrollable: true,
            reuse_clocks: true,
            even_when_small: false,
            search: Search::USUAL,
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
    pub reduced: ReducedNetwork,
    pub delay: Time,
    /// How long after it happens each event is seen.
    pub lags: Vec<Time>,
    /// The time in one unit of the clocks.
    pub unit: Time,
    meanings: Vec<Vec<Meaning>>,
    chains: Chains,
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
        let (reduced, chains) = lay_out(&seen, delay, reductions, budget)?;
        let clocks = Clocks::new(&reduced, &chains, reductions.reuse_clocks, budget)?;
        let unit = reduced.unit(seen.resolution())?;
        let (mut model, query, meanings) =
            automata::build(&seen, &reduced, &chains, &clocks, unit, budget)?;
        model.comment = names::preface(delay, unit, &reduced);
        let lags = (0..network.events.len())
            .map(|event| network.lag(event, delay))
            .collect();
        Ok(Encoding {
            model,
            query,
            reduced,
            delay,
            lags,
            unit,
            meanings,
            chains,
            clocks,
        })
    }

    pub fn meaning(&self, edge: EdgeId) -> Meaning {
        self.meanings[edge.process][edge.edge]
    }

    /// The time in this many units of the clocks.
    pub fn time(&self, units: i64) -> Result<Time> {
        // Half the range is left for the sums that follow.
        let atoms = self.unit.atoms().checked_mul(units.into());
        let atoms = atoms.filter(|atoms| atoms.checked_mul(2).is_some());
        atoms.map(Time::from_atoms).ok_or_else(|| {
            let unit = self.unit;
            Error::undecided(format!(
                "the strategy counts {units} steps of {unit}, which is beyond the range of times"
            ))
        })
    }

    /// The automaton that plays the event, if any does.
    pub fn process_of(&self, event: EventId) -> Option<usize> {
        let in_game = self.reduced.events[event].in_game;
        in_game.then(|| self.chains.position(event).chain)
    }

    /// The event whose age a clock shows in a state that is not lost.
    pub fn measured_from(&self, clock: ClockId, state: &State) -> EventId {
        let has_happened = |&event: &EventId| {
            let position = self.chains.position(event);
            state.location(position.chain) > position.index
        };
        let holders = &self.clocks.holders[clock];
        let last = holders[..holders.partition_point(has_happened)].last();
        last.copied().unwrap_or(ORIGIN)
    }
}

/// Removes no more events than it takes to make the game small. A game with every token is easier
/// to read, and one that keeps the world's events gives a controller that reacts to all of them.
fn lay_out(
    seen: &Network,
    delay: Time,
    reductions: Reductions,
    budget: &Budget,
) -> Result<(ReducedNetwork, Chains)> {
    let with = |reductions| -> Result<(ReducedNetwork, Chains)> {
        let reduced = reduce::reduce(seen, delay, reductions, budget)?;
        let chains = Chains::new(seen, &reduced, budget)?;
        Ok((reduced, chains))
    };
    if reductions.even_when_small {
        return with(reductions);
    }
    let keeping_the_world = Reductions {
        eliminate_uncontrollable: false,
        ..reductions
    };
    let keeping_all = Reductions {
        contract_rigid: false,
        eliminate_controllable: false,
        ..keeping_the_world
    };
    if keeping_all != reductions && seen.events.len() <= FEW_STATES {
        let (reduced, chains) = with(keeping_all)?;
        let together = vec![ORIGIN; seen.events.len()];
        if reduced.contradiction.is_some()
            || chains.has_at_most_cuts(FEW_STATES, &together, budget)?
        {
            return Ok((reduced, chains));
        }
    }
    if keeping_the_world != reductions {
        let (reduced, chains) = with(keeping_the_world)?;
        let most = FEW_STATES + STATES_PER_EVENT * chains.order.len();
        let apart = reduced.components(&[]);
        if reduced.contradiction.is_some() || chains.has_at_most_cuts(most, &apart, budget)? {
            return Ok((reduced, chains));
        }
    }
    with(reductions)
}
