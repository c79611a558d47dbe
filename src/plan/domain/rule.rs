//! Synchronisation rules (Def. 6 and 7). Goals and facts are rules with no trigger (Def. 13).

use std::sync::Arc;

use super::parameters::Condition;
use crate::plan::flexible::RelationKind;
use crate::time::{Interval, Time};

#[derive(Debug)]
pub(crate) struct Rule {
    /// How messages refer to it: "rule `downlink`", "the goal".
    pub title: String,
    /// Whether token variable 0 of every alternative is the trigger.
    pub triggered: bool,
    /// At least one.
    pub alternatives: Vec<Statement>,
    pub line: usize,
}

/// There are tokens that satisfy all the atoms and conditions.
#[derive(Debug)]
pub(crate) struct Statement {
    /// Shared by the alternatives of a goal.
    pub tokens: Arc<[TokenVariable]>,
    pub atoms: Vec<Atom>,
    pub conditions: Vec<Condition>,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct TokenVariable {
    pub name: String,
    pub variable: usize,
    pub value: usize,
    pub role: Role,
    pub line: usize,
}

/// Why a token is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Rule,
    Fact,
    Goal,
}

#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub subject: usize,
    pub kind: RelationKind,
    pub bounds: Vec<Interval>,
    pub target: AtomTarget,
    /// Stands for a window after DDL's `AT`, which no plan lists among its relations.
    pub window: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AtomTarget {
    Token(usize),
    Time(Time),
}

impl Atom {
    /// The atoms that hold a token to its start, end and duration windows.
    pub(super) fn windows(subject: usize, windows: [Interval; 3]) -> impl Iterator<Item = Atom> {
        let forms = [
            (RelationKind::StartsAfter, AtomTarget::Time(Time::ZERO)),
            (RelationKind::EndsAfter, AtomTarget::Time(Time::ZERO)),
            (RelationKind::StartBeforeEnd, AtomTarget::Token(subject)),
        ];
        (forms.into_iter().zip(windows))
            .filter(|(_, window)| *window != Interval::ANY)
            .map(move |((kind, target), window)| Atom {
                subject,
                kind,
                bounds: vec![window],
                target,
                window: true,
            })
    }

    /// The atom in the plan language, with `name` for each token variable.
    pub fn describe(&self, name: impl Fn(usize) -> String) -> String {
        let subject = name(self.subject);
        let bounds: String = self
            .bounds
            .iter()
            .map(|bounds| format!(" {bounds}"))
            .collect();
        let target = match self.target {
            AtomTarget::Token(token) => name(token),
            AtomTarget::Time(time) => time.to_string(),
        };
        match (self.window, self.kind) {
            (true, RelationKind::StartsAfter) => format!("{subject} starts in{bounds}"),
            (true, RelationKind::EndsAfter) => format!("{subject} ends in{bounds}"),
            (true, _) => format!("{subject} lasts{bounds}"),
            (false, kind) => format!("{subject} {}{bounds} {target}", kind.name()),
        }
    }
}
