//! Temporal relations (Def. 4 and Table 1), and their expansion into primitive ones.

use super::{FlexiblePlan, TokenRef};
use crate::time::{Interval, Time};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Relation {
    pub subject: TokenRef,
    pub kind: RelationKind,
    /// Exactly `kind.bound_count()` intervals.
    pub bounds: Vec<Interval>,
    pub target: Target,
    /// Part of the observation, and so an assumption.
    pub observed: bool,
    pub line: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Token(TokenRef),
    Time(Time),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Subject,
    Target,
}

/// A time point has the same start and end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Endpoint {
    Start(Operand),
    End(Operand),
}

/// `to - from` lies in `bounds`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Primitive {
    pub from: Endpoint,
    pub to: Endpoint,
    pub bounds: Interval,
    /// Which of the relation's written intervals gave `bounds`, if any.
    pub slot: Option<usize>,
}

#[derive(Clone, Copy)]
enum Slot {
    Written(usize),
    Fixed(Interval),
}

const A_START: Endpoint = Endpoint::Start(Operand::Subject);
const A_END: Endpoint = Endpoint::End(Operand::Subject);
const B_START: Endpoint = Endpoint::Start(Operand::Target);
const B_END: Endpoint = Endpoint::End(Operand::Target);
const FIRST: Slot = Slot::Written(0);
const SECOND: Slot = Slot::Written(1);
const ZERO: Slot = Slot::Fixed(Interval::ZERO);
const ANY: Slot = Slot::Fixed(Interval::ANY);

macro_rules! relation_kinds {
    ($($kind:ident $name:literal $parts:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum RelationKind { $($kind),* }

        impl RelationKind {
            pub const ALL: &[RelationKind] = &[$(RelationKind::$kind),*];

            pub fn name(self) -> &'static str {
                match self { $(RelationKind::$kind => $name),* }
            }

            fn parts(self) -> &'static [(Endpoint, Slot, Endpoint)] {
                match self { $(RelationKind::$kind => &$parts),* }
            }
        }
    };
}

relation_kinds! {
    StartBeforeStart "start_before_start" [(A_START, FIRST, B_START)];
    EndBeforeEnd "end_before_end" [(A_END, FIRST, B_END)];
    StartBeforeEnd "start_before_end" [(A_START, FIRST, B_END)];
    EndBeforeStart "end_before_start" [(A_END, FIRST, B_START)];
    StartAfterStart "start_after_start" [(B_START, FIRST, A_START)];
    EndAfterEnd "end_after_end" [(B_END, FIRST, A_END)];
    EndAfterStart "end_after_start" [(B_START, FIRST, A_END)];
    StartAfterEnd "start_after_end" [(B_END, FIRST, A_START)];
    Equals "equals" [(A_START, ZERO, B_START), (A_END, ZERO, B_END)];
    Meets "meets" [(A_END, ZERO, B_START)];
    MetBy "met_by" [(B_END, ZERO, A_START)];
    Before "before" [(A_END, FIRST, B_START)];
    After "after" [(B_END, FIRST, A_START)];
    Overlaps "overlaps" [(A_START, FIRST, B_START), (A_END, SECOND, B_END), (B_START, ANY, A_END)];
    OverlappedBy "overlapped_by" [(B_START, FIRST, A_START), (B_END, SECOND, A_END), (A_START, ANY, B_END)];
    Contains "contains" [(A_START, FIRST, B_START), (B_END, SECOND, A_END)];
    During "during" [(B_START, FIRST, A_START), (A_END, SECOND, B_END)];
    Starts "starts" [(A_START, ZERO, B_START), (A_END, FIRST, B_END)];
    StartedBy "started_by" [(B_START, ZERO, A_START), (B_END, FIRST, A_END)];
    Finishes "finishes" [(A_START, FIRST, B_START), (A_END, ZERO, B_END)];
    FinishedBy "finished_by" [(B_START, FIRST, A_START), (B_END, ZERO, A_END)];
    StartsDuring "starts_during" [(B_START, FIRST, A_START), (A_START, SECOND, B_END)];
    EndsDuring "ends_during" [(B_START, FIRST, A_END), (A_END, SECOND, B_END)];
    StartsBefore "starts_before" [(A_START, FIRST, B_START)];
    StartsAfter "starts_after" [(B_START, FIRST, A_START)];
    EndsBefore "ends_before" [(A_END, FIRST, B_START)];
    EndsAfter "ends_after" [(B_START, FIRST, A_END)];
    StartsAt "starts_at" [(A_START, ZERO, B_START)];
    EndsAt "ends_at" [(A_END, ZERO, B_START)];
}

impl RelationKind {
    /// Ignores case, and takes `-` for `_`.
    pub fn from_name(name: &str) -> Option<RelationKind> {
        let name = name.to_ascii_lowercase().replace('-', "_");
        if name == "contained_by" {
            return Some(RelationKind::During);
        }
        RelationKind::ALL
            .iter()
            .copied()
            .find(|kind| kind.name() == name)
    }

    /// Whether the target is a time rather than a token.
    pub fn is_point(self) -> bool {
        use RelationKind::*;
        matches!(
            self,
            StartsBefore | StartsAfter | EndsBefore | EndsAfter | StartsAt | EndsAt
        )
    }

    pub fn bound_count(self) -> usize {
        self.parts()
            .iter()
            .filter(|(_, slot, _)| matches!(slot, Slot::Written(_)))
            .count()
    }

    /// The conjunction that defines the relation. A missing bound is `[0,infty]`.
    pub fn primitives(self, written: &[Interval]) -> impl Iterator<Item = Primitive> + '_ {
        self.parts().iter().map(|&(from, slot, to)| match slot {
            Slot::Written(slot) => {
                let bounds = written.get(slot).copied().unwrap_or(Interval::ANY);
                Primitive {
                    from,
                    to,
                    bounds,
                    slot: Some(slot),
                }
            }
            Slot::Fixed(bounds) => Primitive {
                from,
                to,
                bounds,
                slot: None,
            },
        })
    }
}

impl Relation {
    /// The relation in the plan language.
    pub fn describe(&self, plan: &FlexiblePlan) -> String {
        let bounds: String = self
            .bounds
            .iter()
            .map(|bounds| format!(" {bounds}"))
            .collect();
        let target = match self.target {
            Target::Token(token) => plan.label(token),
            Target::Time(time) => time.to_string(),
        };
        format!(
            "{} {}{bounds} {target}",
            plan.label(self.subject),
            self.kind.name()
        )
    }
}
