//! Temporal relations (Def. 4 and Table 1), and their expansion into primitive ones.

use std::fmt;
use std::str::FromStr;

use super::{FlexiblePlan, TokenRef};
use crate::error::{Error, Result, suggestion};
use crate::time::{Interval, Time};

/// The most intervals that any relation is written with.
pub(crate) const MOST_BOUNDS: usize = 2;

/// A temporal relation between two tokens, or between a token and a time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Relation {
    /// The token that is written first.
    pub subject: TokenRef,
    /// How it stands to the target.
    pub kind: RelationKind,
    /// Exactly [`RelationKind::bound_count`] intervals.
    pub bounds: Vec<Interval>,
    /// What is written last.
    pub target: Target,
    /// Part of the observation, and so an assumption.
    pub observed: bool,
    /// Where it is written, from 1; 0 if nowhere.
    pub line: usize,
}

/// What a relation compares its subject with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// Another token, or the same.
    Token(TokenRef),
    /// A time, for a [point relation](RelationKind::is_point).
    Time(Time),
}

impl From<TokenRef> for Target {
    fn from(token: TokenRef) -> Target {
        Target::Token(token)
    }
}

impl From<Time> for Target {
    fn from(time: Time) -> Target {
        Target::Time(time)
    }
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
        /// The relations of the plan language. docs/formats.md defines each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum RelationKind { $(#[doc = concat!("`", $name, "`")] $kind),* }

        impl RelationKind {
            /// Every kind.
            pub const ALL: &[RelationKind] = &[$(RelationKind::$kind),*];

            /// As the plan language writes it.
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
    pub(crate) fn from_name(name: &str) -> Option<RelationKind> {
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

    /// How many intervals it takes.
    pub fn bound_count(self) -> usize {
        self.parts()
            .iter()
            .filter(|(_, slot, _)| matches!(slot, Slot::Written(_)))
            .count()
    }

    /// Exactly as many intervals as it takes. One that takes none may spell out its zeros.
    pub(crate) fn fit(self, mut bounds: Vec<Interval>) -> Result<Vec<Interval>> {
        let count = self.bound_count();
        let spelt_out_zeros = count == 0
            && bounds.len() <= MOST_BOUNDS
            && bounds.iter().all(|&interval| interval == Interval::ZERO);
        if bounds.len() > count && !spelt_out_zeros {
            let takes = ["no bounds but [0,0]", "one interval", "two intervals"][count];
            return Err(Error::input(format!("`{self}` takes {takes}")));
        }
        bounds.resize(count, Interval::ANY);
        bounds.shrink_to_fit();
        Ok(bounds)
    }

    /// The conjunction that defines the relation. A missing bound is `[0,infty]`.
    pub(crate) fn primitives(self, written: &[Interval]) -> impl Iterator<Item = Primitive> + '_ {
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

/// Ignores case, and takes `-` for `_`.
impl FromStr for RelationKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<RelationKind> {
        RelationKind::from_name(name).ok_or_else(|| {
            let hint = suggestion(name, RelationKind::ALL.iter().map(|kind| kind.name()));
            Error::input(format!("there is no relation `{name}`{hint}"))
        })
    }
}

impl fmt::Display for RelationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Relation {
    pub(super) fn new(
        subject: TokenRef,
        kind: RelationKind,
        bounds: &[Interval],
        target: Target,
        observed: bool,
    ) -> Relation {
        Relation {
            subject,
            kind,
            bounds: bounds.to_vec(),
            target,
            observed,
            line: 0,
        }
    }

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
