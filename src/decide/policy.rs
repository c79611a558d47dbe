//! The decisions of a controller, in events and real times.
//!
//! Each controllable event is decided either by one [`Rule`] or by the table of [`Stage`]s. Both
//! act at the earliest time that they allow. An uncontrollable event is *known* `delay` after it
//! happens, and any other event as it happens.

use serde::{Deserialize, Serialize};

use crate::plan::network::EventId;
use crate::time::Time;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Policy {
    pub delay: Time,
    pub rules: Vec<Rule>,
    /// Each stage that no other leads to starts a table, and the tables are played side by side.
    /// Empty when rules decide everything.
    pub stages: Vec<Stage>,
}

/// The real time of `event`, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Moment {
    pub event: EventId,
    pub offset: Time,
}

/// `event` happens once every event named in `after` and in `until` is known, every moment of
/// `after` has come, and every wait is over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Rule {
    pub event: EventId,
    pub after: Vec<Moment>,
    pub waits: Vec<Wait>,
}

/// Over at `until`, or when `unless` is known if that is sooner.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wait {
    pub until: Moment,
    pub unless: EventId,
}

/// A set of known events. Stages form no cycle, and refer only to events known on entry.
///
/// The table follows only the uncontrollable events that some stage observes. Those that become
/// known at one instant are taken in any order that the stages allow, before the moves of that
/// instant unless these have been carried out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stage {
    /// The move with the earliest time is made, and of those the first. With none, the stage waits.
    pub moves: Vec<Move>,
    pub observations: Vec<Observation>,
}

/// Its time is the latest of `after` and the moment when the stage was entered. It is on offer
/// only if every condition holds with `event` at that time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Move {
    pub event: EventId,
    pub after: Vec<Moment>,
    pub only_if: Vec<Condition>,
    pub next: usize,
}

/// `event` happens no later than `by`, or before it when strict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Condition {
    pub event: EventId,
    pub by: Moment,
    pub strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Observation {
    pub event: EventId,
    pub next: usize,
}

impl Policy {
    /// Every time that the policy holds.
    pub fn offsets(&self) -> impl Iterator<Item = Time> {
        let moves = self.stages.iter().flat_map(|stage| &stage.moves);
        let in_moves = moves.flat_map(|it| {
            it.after
                .iter()
                .chain(it.only_if.iter().map(|test| &test.by))
        });
        let moments = self.rules.iter().flat_map(Rule::moments).chain(in_moves);
        moments.map(|moment| moment.offset).chain([self.delay])
    }
}

impl Rule {
    /// The moments whose events must be known before the rule fires.
    pub fn moments(&self) -> impl Iterator<Item = &Moment> {
        let waits = self.waits.iter().map(|wait| &wait.until);
        self.after.iter().chain(waits)
    }
}

impl Stage {
    /// Each way out: the event, and the stage that it leads to.
    pub fn steps(&self) -> impl Iterator<Item = (EventId, usize)> {
        let moves = self.moves.iter().map(|it| (it.event, it.next));
        moves.chain(self.observations.iter().map(|it| (it.event, it.next)))
    }
}
