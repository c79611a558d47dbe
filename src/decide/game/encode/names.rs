//! The names and comments by which a reader recognises the plan in the model.

use rustc_hash::FxHashSet;

use super::network::{Contradiction, ReducedNetwork};
use crate::plan::network::{Event, EventId, Network};
use crate::time::Time;

const LONGEST_NAME: usize = 40;
const MOST_TOKENS_LISTED: usize = 30;

/// Hands out identifiers that differ from each other, even where case is ignored.
#[derive(Default)]
pub(super) struct Identifiers(FxHashSet<String>);

impl Identifiers {
    /// The prefix keeps the result clear of UPPAAL's reserved words.
    pub fn fresh(&mut self, prefix: &str, text: &str) -> String {
        let plain = text
            .chars()
            .take(LONGEST_NAME)
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
        let base = format!(
            "{prefix}_{}",
            plain.collect::<String>().trim_end_matches('_')
        );
        let mut name = base.clone();
        let mut copy = 1;
        while !self.0.insert(name.to_ascii_lowercase()) {
            copy = if copy < 9 {
                copy + 1
            } else {
                self.0.len().max(copy + 1)
            };
            name = format!("{base}_{copy}");
        }
        name
    }
}

/// The text that a location is named after.
pub(super) fn short(event: &Event) -> String {
    match (&event.id, &event.value) {
        (Some(id), Some(value)) => format!("{id}_{value}"),
        (Some(id), None) => id.clone(),
        (None, _) => event.timeline.clone(),
    }
}

fn with_value(event: &Event) -> String {
    event.value.as_ref().map_or_else(
        || event.label(),
        |value| format!("{} {value}", event.label()),
    )
}

/// Names those of `events` that have no move of their own.
pub(super) fn left_out(
    seen: &Network,
    reduced: &ReducedNetwork,
    events: impl Iterator<Item = EventId>,
) -> String {
    let mut names = events
        .filter(|&event| !reduced.events[event].in_game)
        .map(|event| with_value(&seen.events[event]));
    let listed: Vec<String> = names.by_ref().take(MOST_TOKENS_LISTED).collect();
    match (listed.is_empty(), names.count()) {
        (true, _) => String::new(),
        (false, 0) => format!("Without a move of their own: {}.", listed.join(", ")),
        (false, more) => format!(
            "Without a move of their own: {} and {more} more.",
            listed.join(", ")
        ),
    }
}

pub(super) fn preface(delay: Time, unit: Time, reduced: &ReducedNetwork) -> String {
    let mut lines = vec![
        "A flexible plan as a timed game, written by flextga.".to_owned(),
        "Each automaton follows a timeline: t_ locations are its tokens, and m_ locations are missed bounds.".to_owned(),
        "n_ variables count the ends that have happened on an automaton.".to_owned(),
        format!("One unit of the clocks is {unit} of the plan's time; c_time is the time since the start."),
    ];
    if delay > Time::ZERO {
        lines.push(format!(
            "An uncontrollable token ends here when its end is seen, {delay} after it happens."
        ));
    }
    lines.extend(reduced.contradiction.map(|cause| match cause {
        Contradiction::InPlan => "The plan's bounds contradict each other, so only its durations are shown and the game is lost at once.".to_owned(),
        Contradiction::AfterElimination => "The bounds that remain once tokens are eliminated contradict each other, so the game is lost at once.".to_owned(),
    }));
    if reduced
        .removed
        .iter()
        .any(|&event| reduced.events[event].activation().is_some())
    {
        lines.push("Tokens whose worst case is known have no move; `translate --no-reductions` keeps them.".to_owned());
    }
    lines.join("\n")
}
