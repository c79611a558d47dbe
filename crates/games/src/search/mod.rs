//! Solves games and plain queries on a compiled network, on the fly.
//!
//! The method is that of Cassez, David, Fleury, Larsen and Lime (CONCUR 2005). One player, the
//! *attacker*, has to get somewhere: the controller in a reachability game, the environment in a
//! safety game. The other is the *defender*. A forward search finds discrete states, and a backward
//! one grows the attacker's *attractor* in them, until it holds the initial state or is stable.
//!
//! The forward search makes *nodes*: a discrete state with a *space*, a zone that is closed under
//! delay and includes what arrives there. The backward search is exact within a space, so no verdict
//! depends on how coarse the spaces are, with diagonal guards too. Two [`Abstraction`]s take turns,
//! and the first to finish answers. Plain queries are games of one player.

mod attractor;
mod faults;
mod graph;
#[cfg(test)]
mod regions;
mod spaces;
mod states;
mod strategy;
mod tables;
#[cfg(test)]
mod tests;
mod view;

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use crate::answer::Answer;
use crate::network::{Formula, Network};
use attractor::Search;
pub(crate) use spaces::Abstraction;

/// Indexes are 32 bits wide, since there are several for each of millions of states.
type Id = u32;

const NONE: Id = Id::MAX;

fn id(index: usize) -> Result<Id> {
    let id = Id::try_from(index).ok().filter(|&id| id != NONE);
    id.ok_or_else(|| Error::undecided("the search has over 2^32 states, moves or zones"))
}

/// A query that has a verdict. It belongs to the model that it was read for.
#[derive(Debug)]
pub struct Property {
    pub(crate) kind: Kind,
    /// `A[] p` is `not E<> not p`, and `E[] p` is `not A<> not p`.
    pub(crate) negated: bool,
    pub(crate) goal: Formula,
    pub(crate) safe: Formula,
    pub(crate) premise: Formula,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// `control: A[ safe U goal ]`
    Until,
    /// `control: A[ safe W goal ]`
    WeakUntil,
    /// `E<> goal`
    Possibly,
    /// `A<> goal`
    Eventually,
    /// `premise --> goal`
    LeadsTo,
}

impl Property {
    pub(crate) fn new(kind: Kind, goal: Formula) -> Property {
        Property {
            kind,
            negated: false,
            goal,
            safe: Formula::TRUE,
            premise: Formula::FALSE,
        }
    }

    /// Whether it is a `control:` query, whose winner has a strategy.
    pub fn is_game(&self) -> bool {
        matches!(self.kind, Kind::Until | Kind::WeakUntil)
    }
}

impl Kind {
    /// Whether a move with this owner is the attacker's.
    fn attacks_by(self, controllable: bool) -> bool {
        match self {
            Kind::Until => controllable,
            Kind::WeakUntil => !controllable,
            Kind::Possibly => true,
            Kind::Eventually | Kind::LeadsTo => false,
        }
    }
}

/// These change how fast an answer comes, and never what it is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Leaves out the other one.
    pub only: Option<Abstraction>,
    /// After a hull has grown this often, its moving bounds are dropped.
    pub growths_before_widening: u8,
    /// The fewest states that are expanded between two backward passes.
    pub batch: usize,
    /// The words of cached zones that are kept without looking for garbage.
    pub cached_words: usize,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning {
            only: None,
            growths_before_widening: 16,
            batch: 64,
            cached_words: 1 << 25,
        }
    }
}

pub(crate) fn decide(
    network: &Network,
    property: &Property,
    with_strategy: bool,
    tuning: Tuning,
    budget: &Budget,
) -> Result<Answer> {
    if property.is_game() {
        refuse_strict_invariants(network)?;
    }
    let with_strategy = with_strategy && property.is_game();
    let start = |abstraction| {
        Search::new(
            network,
            property,
            abstraction,
            with_strategy,
            tuning,
            budget,
        )
    };
    let (mut search, attacker_wins) = race(start, tuning.only)?;
    let satisfied = match property.kind {
        Kind::LeadsTo => !search.reaches_unanswered_premise()?,
        Kind::WeakUntil => !attacker_wins,
        _ => attacker_wins != property.negated,
    };
    let states = search.states.count();
    let strategy = with_strategy.then(|| search.strategy(attacker_wins));
    let strategy = strategy.transpose()?;
    if !attacker_wins {
        search.sweep_for_faults()?;
    }
    Ok(Answer {
        satisfied,
        states,
        strategy,
    })
}

/// Runs both abstractions until one is done, and tells whether the attacker wins.
///
/// Both have much the same discrete states to find, so the zone graph gets as much time as the hulls
/// spend on zones, and only a little for the rest.
fn race<'a>(
    start: impl Fn(Abstraction) -> Result<Search<'a>>,
    only: Option<Abstraction>,
) -> Result<(Search<'a>, bool)> {
    const HEAD_START: u64 = 5_000_000;
    let (mut first, mut second) = (start(only.unwrap_or(Abstraction::Hull))?, None);
    loop {
        if let Some(attacker_wins) = first.step()? {
            return Ok((first, attacker_wins));
        }
        let allowance = first.tables.work + first.work / 8;
        if only.is_none() && allowance > HEAD_START {
            let mut search = second.map_or_else(|| start(Abstraction::Zones).map(Box::new), Ok)?;
            while search.tables.work + search.work < allowance {
                if let Some(attacker_wins) = search.step()? {
                    return Ok((*search, attacker_wins));
                }
            }
            second = Some(search);
        }
    }
}

/// Such an invariant has no last instant, at which a move could be forced.
fn refuse_strict_invariants(network: &Network) -> Result<()> {
    for location in network.processes.iter().flat_map(|it| &it.locations) {
        let mut bounds = location.invariant.clock_bounds().into_iter();
        if bounds.any(|bound| bound.strict && bound.right.constant() == Some(0)) {
            let cause = "strict invariants are not supported in games, by UPPAAL either";
            return Err(Error::input(cause).at_line(location.line));
        }
    }
    Ok(())
}
