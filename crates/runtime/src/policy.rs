//! The decisions of a controller, in events and real times.
//!
//! Each controllable event is decided either by one [`Rule`] or by the table of [`Stage`]s. Both
//! act at the earliest time that they allow. An uncontrollable event is *known* `delay` after it
//! happens, and any other event as it happens.

use alloc::vec::Vec;

use serde::{Deserialize, Serialize};

use crate::{EventId, Time};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Policy<T> {
    pub delay: T,
    pub rules: Vec<Rule<T>>,
    /// Each stage that no other leads to starts a table, and the tables are played side by side.
    /// Empty when rules decide everything.
    pub stages: Vec<Stage<T>>,
}

/// The real time of `event`, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Moment<T> {
    pub event: EventId,
    pub offset: T,
}

/// `event` happens once every event named in `after` and in `until` is known, every moment of
/// `after` has come, every wait is over, and so is every list of `first_of`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule<T> {
    pub event: EventId,
    pub after: Vec<Moment<T>>,
    pub waits: Vec<Wait<T>>,
    /// Each list is over at the first of its moments. A moment counts once its event is known.
    #[serde(default = "Vec::new", skip_serializing_if = "Vec::is_empty")]
    pub first_of: Vec<Vec<Moment<T>>>,
}

/// Over at `until`, or when `unless` is known if that is sooner.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wait<T> {
    pub until: Moment<T>,
    pub unless: EventId,
}

/// A set of known events. Stages form no cycle, and refer only to events known on entry.
///
/// The table follows only the uncontrollable events that some stage observes. Those that become
/// known at one instant are taken in any order that the stages allow, before the moves of that
/// instant unless these have been carried out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stage<T> {
    /// The move with the earliest time is made, and of those the first. With none, the stage waits.
    pub moves: Vec<Move<T>>,
    pub observations: Vec<Observation>,
}

/// Its time is the latest of `after` and the moment when the stage was entered. It is on offer
/// only if every condition holds with `event` at that time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Move<T> {
    pub event: EventId,
    pub after: Vec<Moment<T>>,
    pub only_if: Vec<Condition<T>>,
    pub next: usize,
}

/// `event` happens no later than `by`, or before it when strict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition<T> {
    pub event: EventId,
    pub by: Moment<T>,
    pub strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Observation {
    pub event: EventId,
    pub next: usize,
}

impl<T: Time> Policy<T> {
    /// Every time that the policy holds.
    pub fn offsets(&self) -> impl Iterator<Item = T> {
        let moves = self.stages.iter().flat_map(|stage| &stage.moves);
        let in_moves = moves.flat_map(|it| {
            it.after
                .iter()
                .chain(it.only_if.iter().map(|test| &test.by))
        });
        let in_lists = self.rules.iter().flat_map(Rule::alternatives);
        let moments = self
            .rules
            .iter()
            .flat_map(Rule::moments)
            .chain(in_lists)
            .chain(in_moves);
        moments.map(|moment| moment.offset).chain([self.delay])
    }
}

impl<T: Time> Rule<T> {
    /// The moments whose events must be known before the rule fires.
    pub fn moments(&self) -> impl Iterator<Item = &Moment<T>> {
        let waits = self.waits.iter().map(|wait| &wait.until);
        self.after.iter().chain(waits)
    }

    /// The moments of all lists in `first_of`.
    pub fn alternatives(&self) -> impl Iterator<Item = &Moment<T>> {
        self.first_of.iter().flatten()
    }

    /// The events that may let the rule fire sooner, but need not be known.
    pub fn releases(&self) -> impl Iterator<Item = EventId> {
        let unless = self.waits.iter().map(|wait| wait.unless);
        unless.chain(self.alternatives().map(|moment| moment.event))
    }
}

impl<T: Time> Stage<T> {
    pub fn successors(&self) -> impl Iterator<Item = usize> {
        self.steps().map(|(_, next)| next)
    }

    /// Each way out: the event, and the stage that it leads to.
    pub fn steps(&self) -> impl Iterator<Item = (EventId, usize)> {
        let moves = self.moves.iter().map(|it| (it.event, it.next));
        moves.chain(self.observations.iter().map(|it| (it.event, it.next)))
    }
}

/// The stages that no cycle leads to, each before its successors.
pub fn stage_order<T: Time>(stages: &[Stage<T>]) -> Vec<usize> {
    let mut entries = alloc::vec![0_usize; stages.len()];
    for next in stages.iter().flat_map(Stage::successors) {
        entries[next] += 1;
    }
    let mut order: Vec<usize> = (0..stages.len()).filter(|&it| entries[it] == 0).collect();
    let mut done = 0;
    while let Some(&stage) = order.get(done) {
        done += 1;
        for next in stages[stage].successors() {
            entries[next] -= 1;
            if entries[next] == 0 {
                order.push(next);
            }
        }
    }
    order
}
