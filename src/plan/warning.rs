//! What reading has to tell the user: what it changed, and where a file may not say what was meant.

use std::fmt;

use serde::{Serialize, Serializer};

use super::flexible::Timeline;
use crate::error::Error;

/// A message about a place in a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Note {
    /// The plan, domain or problem.
    pub file: String,
    /// From 1; `None` when the message is about the whole file.
    pub line: Option<usize>,
    /// For people; its wording may change.
    pub message: String,
}

impl Note {
    /// Line 0 is no line.
    pub(crate) fn new(file: &str, line: usize, message: String) -> Note {
        Note {
            file: file.to_owned(),
            line: (line > 0).then_some(line),
            message,
        }
    }

    pub(crate) fn place(&self) -> String {
        match self.line {
            Some(line) => format!("{}:{line}", self.file),
            None => self.file.clone(),
        }
    }
}

/// Something that a verdict depends on and that the file does not plainly say.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// Where and how.
    #[serde(flatten)]
    pub note: Note,
    /// Every token that it concerns, as `TIMELINE.ID`. The message names only the first few.
    pub tokens: Vec<String>,
}

/// The changes that reading makes, and the doubts that it can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The domain made a planned timeline external.
    MadeExternal,
    /// The domain made tokens uncontrollable.
    MadeUncontrollable,
    /// Uncontrollable tokens got the durations that the domain allows.
    Widened,
    /// Numbers had more than 20 decimal places.
    Rounded,
    /// An external token is taken to start earlier than its bounds suggest.
    LateStart,
    /// Tokens are left to the controller, and look like the world's.
    DoubtfulControl,
    /// The domain has no variable for a timeline.
    UnknownTimeline,
    /// The domain does not have the value of some tokens.
    UnknownValue,
    /// A token that is not in the file is read as the use of a resource, and may not be one.
    ResourceToken,
    /// A domain or a problem declares something twice.
    RepeatedDeclaration,
    /// The encoding was guessed, or a stray character was passed over.
    Encoding,
}

impl WarningKind {
    /// Whether this reports a change that reading made, rather than a doubt that remains.
    pub fn is_change(self) -> bool {
        use WarningKind::*;
        matches!(self, MadeExternal | MadeUncontrollable | Widened | Rounded)
    }
}

/// The most items that a message lists.
pub(super) const NAMED: usize = 8;

/// The first few of `count` items.
pub(super) fn list(items: impl Iterator<Item = String>, count: usize, joint: &str) -> String {
    let rest = (count > NAMED).then(|| format!("{} more", count - NAMED));
    let items: Vec<String> = items.take(NAMED).chain(rest).collect();
    items.join(joint)
}

impl Warning {
    /// Readers do not know the name of their file; `in_file` adds it.
    pub(super) fn new(kind: WarningKind, line: usize, message: String) -> Warning {
        Warning {
            kind,
            note: Note::new("", line, message),
            tokens: Vec::new(),
        }
    }

    /// "tokens 1, 2 of `arm` are", then `what`. Nothing if there are no tokens.
    pub(super) fn about(
        kind: WarningKind,
        timeline: &Timeline,
        indices: &[usize],
        what: &str,
    ) -> Option<Warning> {
        let first = &timeline.tokens[*indices.first()?];
        let ids = indices.iter().map(|&at| timeline.tokens[at].id.clone());
        let name = &timeline.name;
        let message = match indices.len() {
            1 => format!("token `{name} {}` is {what}", first.id),
            count => {
                let ids = list(ids.clone(), count, ", ");
                format!("tokens {ids} of `{name}` are {what}")
            }
        };
        Some(Warning {
            tokens: ids.map(|id| format!("{name}.{id}")).collect(),
            ..Warning::new(kind, first.line, message)
        })
    }

    /// The doubt of a decoder.
    pub(super) fn of_encoding(doubt: Error) -> Warning {
        let line = doubt.line().unwrap_or_default();
        Warning::new(WarningKind::Encoding, line, doubt.message().to_owned())
    }

    pub(super) fn in_file(mut self, file: &str) -> Warning {
        file.clone_into(&mut self.note.file);
        self
    }
}

impl fmt::Display for WarningKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            WarningKind::MadeExternal => "made-external",
            WarningKind::MadeUncontrollable => "made-uncontrollable",
            WarningKind::Widened => "widened",
            WarningKind::Rounded => "rounded",
            WarningKind::LateStart => "late-start",
            WarningKind::DoubtfulControl => "doubtful-control",
            WarningKind::UnknownTimeline => "unknown-timeline",
            WarningKind::UnknownValue => "unknown-value",
            WarningKind::ResourceToken => "resource-token",
            WarningKind::RepeatedDeclaration => "repeated-declaration",
            WarningKind::Encoding => "encoding",
        })
    }
}

impl Serialize for WarningKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place(), self.message)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.note.fmt(f)
    }
}
