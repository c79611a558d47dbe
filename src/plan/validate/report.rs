//! What validation found, what it could not check, and what supports each rule.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::json::json;
use crate::plan::warning::Note;

/// The outcome of validating a plan or a schedule.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Validation {
    /// Everything that makes it invalid.
    pub findings: Vec<Finding>,
    /// What the files say and was not checked, such as resources. A valid plan may still break these.
    pub not_checked: Vec<Note>,
    /// The tokens that satisfy each rule, when the options ask for them.
    pub supports: Vec<Support>,
}

impl Validation {
    /// Whether there are no findings.
    pub fn is_valid(&self) -> bool {
        self.findings.is_empty()
    }

    pub(super) fn find(&mut self, kind: FindingKind, file: &str, line: usize, message: String) {
        let note = Note::new(file, line, message);
        self.findings.push(Finding { kind, note });
    }

    pub(super) fn skip(&mut self, file: &str, line: usize, message: String) {
        self.not_checked.push(Note::new(file, line, message));
    }
}

/// One way in which a plan or a schedule is not valid.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The requirement that is broken.
    pub kind: FindingKind,
    /// Where and how.
    #[serde(flatten)]
    pub note: Note,
}

/// The requirements that validation checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// A state variable breaks Def. 1.
    BadVariable,
    /// A variable has no timeline.
    MissingTimeline,
    /// A timeline has no variable of its own.
    UnknownTimeline,
    /// A token's value, or one of its arguments, is not the variable's.
    UnknownValue,
    /// A value follows one that may not lead to it.
    IllegalTransition,
    /// A token's duration is outside its value's.
    Duration,
    /// A token or a timeline is given to the wrong side.
    Controllability,
    /// An uncontrollable token leaves out durations or ends that the world may choose.
    NarrowedUncontrollable,
    /// An uncontrollable token's end window is wider than its start and duration make it.
    WidenedUncontrollable,
    /// The plan has no instance.
    Inconsistent,
    /// No tokens satisfy a rule of the domain.
    UnsupportedRule,
    /// No tokens satisfy a fact of the problem.
    UnmetFact,
    /// No tokens satisfy the goal.
    UnmetGoal,
    /// The problem's observation breaks Def. 15.
    BadObservation,
    /// The plan's observation is not the problem's.
    ChangedObservation,
    /// The plan, or one of its planned timelines, does not end at the problem's horizon.
    Horizon,
    /// The schedule is not an instance of the plan.
    NotAnInstance,
}

/// The tokens that satisfy a rule, each named `TIMELINE.ID`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Support {
    /// The rule or goal, as messages refer to it.
    pub rule: String,
    /// The domain or the problem.
    pub file: String,
    /// Where the alternative that is satisfied begins.
    pub line: usize,
    /// The token that triggers the rule, if it has a trigger.
    pub trigger: Option<String>,
    /// Each other token variable, with its token.
    #[serde(serialize_with = "as_bindings")]
    pub tokens: Vec<(String, String)>,
}

/// An array rather than an object, because DDL lets a name be repeated.
fn as_bindings<S: Serializer>(
    pairs: &[(String, String)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let binding = |(name, token): &(String, String)| json!({"name": name, "token": token});
    serializer.collect_seq(pairs.iter().map(binding))
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            FindingKind::BadVariable => "bad-variable",
            FindingKind::MissingTimeline => "missing-timeline",
            FindingKind::UnknownTimeline => "unknown-timeline",
            FindingKind::UnknownValue => "unknown-value",
            FindingKind::IllegalTransition => "illegal-transition",
            FindingKind::Duration => "duration",
            FindingKind::Controllability => "controllability",
            FindingKind::NarrowedUncontrollable => "narrowed-uncontrollable",
            FindingKind::WidenedUncontrollable => "widened-uncontrollable",
            FindingKind::Inconsistent => "inconsistent",
            FindingKind::UnsupportedRule => "unsupported-rule",
            FindingKind::UnmetFact => "unmet-fact",
            FindingKind::UnmetGoal => "unmet-goal",
            FindingKind::BadObservation => "bad-observation",
            FindingKind::ChangedObservation => "changed-observation",
            FindingKind::Horizon => "horizon",
            FindingKind::NotAnInstance => "not-an-instance",
        })
    }
}

impl Serialize for FindingKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {}: {}",
            self.note.place(),
            self.kind,
            self.note.message
        )
    }
}

impl fmt::Display for Support {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {} holds", self.file, self.line, self.rule)?;
        if let Some(trigger) = &self.trigger {
            write!(f, " for {trigger}")?;
        }
        for (index, (name, token)) in self.tokens.iter().enumerate() {
            let joint = if index == 0 { " with" } else { "," };
            write!(f, "{joint} {name} = {token}")?;
        }
        Ok(())
    }
}
