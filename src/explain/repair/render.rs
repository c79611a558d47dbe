//! A repair in words and as JSON. docs/repair.md lists the fields.

use std::fmt;

use super::{Repair, RepairKind, RepairOutcome, Unrepairable};
use crate::explain::Change;
use crate::explain::verdict::{json as verdict_json, text};
use crate::json::{Map, Value, json};

/// So few bounds are listed even if they only follow the horizon.
const FEW: usize = 3;

impl fmt::Display for RepairKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            RepairKind::Deadlines => "deadlines",
            RepairKind::Durations => "durations",
        })
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Never rounds to a certainty or to nothing.
fn percentage(share: f64) -> String {
    match 100.0 * share {
        percent if percent >= 99.9 => "over 99.9%".to_owned(),
        percent if percent >= 0.1 => format!("{percent:.1}%"),
        percent if percent > 0.0 => "under 0.1%".to_owned(),
        _ => "0%".to_owned(),
    }
}

impl Repair {
    /// The repair in one line: "this plan needs until 870, not 500".
    pub fn headline(&self) -> String {
        let subject = if self.plan.flexible.is_some() {
            "this plan"
        } else {
            "this network"
        };
        let others = self.changes.iter().filter(|it| !it.follows_horizon).count();
        match (self.kind, self.horizon, &self.changes[..]) {
            (.., []) => format!("{subject} is controllable as it is"),
            (RepairKind::Durations, _, changes) => {
                let durations = changes.chunk_by(|a, b| a.constraint.to.id == b.constraint.to.id);
                let what = match (durations.count(), changes) {
                    (1, [.., last]) => format!("`{}`", last.text),
                    (count, _) => format!("{count} narrower durations"),
                };
                let chance = self.probability.map(percentage);
                let chance =
                    chance.map(|it| format!(", which the world keeps with a chance of {it}"));
                format!("{subject} needs {what}{}", chance.unwrap_or_default())
            }
            (_, Some((old, new)), _) if others == 0 => {
                format!("{subject} needs until {new}, not {old}")
            }
            (_, Some((old, new)), _) => {
                let others = counted(others, "other change");
                format!("{subject} needs until {new}, not {old}, and {others}")
            }
            (.., [one]) => format!(
                "{subject} needs `{}`, not `{}`",
                one.text, one.constraint.text
            ),
            _ => {
                let most = self
                    .largest_change()
                    .map(|most| format!(", by {most} at most"));
                format!(
                    "{subject} needs {others} bounds loosened{}",
                    most.unwrap_or_default()
                )
            }
        }
    }

    /// The changes and the notes, each paragraph after an empty line.
    pub(crate) fn details(&self) -> String {
        let (following, others): (Vec<Change>, Vec<Change>) =
            (self.changes.iter().cloned()).partition(|change| change.follows_horizon);
        let mut paragraphs = Vec::new();
        match following.len() {
            0 => {}
            1..=FEW => paragraphs.push(text::changes("With the horizon:", &following, "")),
            count => paragraphs.push(format!(
                "{count} bounds that only restate the horizon move with it; --json lists them."
            )),
        }
        let heading = match (self.kind, self.horizon) {
            (RepairKind::Durations, _) => "What the world must promise:",
            (_, Some(_)) => "Besides:",
            (_, None) => "The least that wins:",
        };
        paragraphs.extend((!others.is_empty()).then(|| text::changes(heading, &others, "")));
        paragraphs.extend(self.notes.iter().map(|note| format!("Note: {note}.")));
        paragraphs.iter().flat_map(|text| ["\n\n", text]).collect()
    }
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.headline(), self.details())
    }
}

impl fmt::Display for Unrepairable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)?;
        self.conflict.iter().try_for_each(|conflict| {
            let heading = "These bounds are lost together, whatever is changed:";
            write!(f, "\n\n{}", text::conflict(heading, conflict))
        })
    }
}

impl RepairOutcome {
    /// The object that `repair --json` prints, on one line, without `file` and `output`.
    pub fn json(&self) -> String {
        Value::Object(self.to_json()).to_string()
    }

    pub(crate) fn to_json(&self) -> Map {
        let fields = match self {
            RepairOutcome::Repaired(repair) => {
                let change = |it: &Change| {
                    let mut value = verdict_json::change(it);
                    value["follows_horizon"] = json!(it.follows_horizon);
                    value
                };
                let horizon = repair
                    .horizon
                    .map(|(old, new)| json!({"old": old, "new": new}));
                vec![
                    ("change", json!(repair.kind.to_string())),
                    ("repaired", json!(true)),
                    ("headline", json!(repair.headline())),
                    ("horizon", json!(horizon)),
                    ("largest_change", json!(repair.largest_change())),
                    ("probability", json!(repair.probability)),
                    ("changes", repair.changes.iter().map(change).collect()),
                    ("notes", json!(repair.notes)),
                ]
            }
            RepairOutcome::Impossible(why) => vec![
                ("change", json!(why.change.to_string())),
                ("repaired", json!(false)),
                ("reason", json!(why.reason)),
                (
                    "conflict",
                    json!(why.conflict.as_ref().map(verdict_json::conflict)),
                ),
            ],
        };
        let named = |(name, value): (&str, Value)| (name.to_owned(), value);
        fields.into_iter().map(named).collect()
    }
}
