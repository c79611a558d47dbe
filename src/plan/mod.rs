//! A plan or a temporal network, read and ready for any engine.

pub(crate) mod domain;
mod doubts;
pub(crate) mod flexible;
pub(crate) mod formats;
pub(crate) mod generate;
pub(crate) mod network;
mod read;
pub(crate) mod rewrite;
mod rounding;
pub(crate) mod schedule;
pub(crate) mod stn;
#[cfg(test)]
mod tests;
pub(crate) mod validate;
mod warning;

pub use domain::Domain;
pub use flexible::{
    FlexiblePlan, PlanBuilder, Relation, RelationKind, Target, Timeline, TimelineRef, Token,
    TokenRef,
};
pub use network::{Difference, NetworkBuilder, Node, NodeRef, Reaction};
pub use read::ReadOptions;
pub use validate::{
    Finding, FindingKind, Support, ValidateOptions, Validation, validate, validate_schedule,
};
pub use warning::{Note, Warning, WarningKind};

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::plan::domain::Restored;
use crate::plan::network::{Constraint, Network, Source};

/// A flexible plan with its observation, or a temporal network with uncertainty.
///
/// [Read](Plan::read) one, or make one with a [`PlanBuilder`] or a [`NetworkBuilder`].
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) name: String,
    /// `None` for a temporal network.
    pub(crate) flexible: Option<FlexiblePlan>,
    pub(crate) network: Network,
    /// Whether idle tokens were inserted.
    pub(crate) has_gaps: bool,
    /// The tokens that a gap may precede, in order, and counted without the idle tokens.
    gaps: Vec<TokenRef>,
    restored: Restored,
    warnings: Vec<Warning>,
    domain_notes: Vec<String>,
    /// The file as it was saved; `None` for a plan that was built in code.
    pub(crate) source: Option<Arc<[u8]>>,
    pub(crate) options: ReadOptions,
}

impl Plan {
    pub(crate) fn from_network(name: &str, network: Network) -> Plan {
        Plan {
            name: name.to_owned(),
            flexible: None,
            network,
            has_gaps: false,
            gaps: Vec::new(),
            restored: Restored::default(),
            warnings: Vec::new(),
            domain_notes: Vec::new(),
            source: None,
            options: ReadOptions::default(),
        }
    }

    /// What stands for the plan in messages: its path, or the name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The timelines and relations, after the changes that the [`ReadOptions`] made. `None` for a
    /// temporal network.
    pub fn flexible(&self) -> Option<&FlexiblePlan> {
        self.flexible.as_ref()
    }

    /// What reading changed, and where the plan may not say what its author meant. Show these
    /// beside any verdict.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The messages of those [`warnings`](Plan::warnings) that come from [`ReadOptions::domain`].
    pub fn domain_notes(&self) -> &[String] {
        &self.domain_notes
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        use WarningKind::*;
        for warning in warnings {
            if let MadeExternal | MadeUncontrollable | Widened | UnknownTimeline | UnknownValue =
                warning.kind
            {
                self.domain_notes.push(warning.note.message.clone());
            }
            self.warnings.push(warning.in_file(&self.name));
        }
    }

    /// Whether [`ReadOptions::gaps`] inserted this token.
    pub fn is_idle(&self, at: TokenRef) -> bool {
        let idle = |gap: &TokenRef| self.idle_token(*gap).cmp(&at);
        self.has_gaps && self.gaps.binary_search_by(idle).is_ok()
    }

    fn idle_token(&self, gap: TokenRef) -> TokenRef {
        let index = gap.after_inserting(&self.gaps).index - 1;
        TokenRef { index, ..gap }
    }

    /// Whether [`ReadOptions::domain`] dictates this token's durations, however the file narrows
    /// them.
    pub fn has_domain_duration(&self, at: TokenRef) -> bool {
        let allowed = &self.restored.allowed;
        allowed.binary_search_by_key(&at, |it| it.0).is_ok()
    }

    /// The timelines as `ReadOptions::gaps` would have made them, if it was not set.
    pub(crate) fn flexible_with_gaps(&self) -> Option<FlexiblePlan> {
        let mut flexible = self.flexible().filter(|_| !self.has_gaps)?.clone();
        flexible.insert_idle(&self.gaps);
        Some(flexible)
    }

    /// A constraint in the user's own terms.
    pub(crate) fn describe(&self, constraint: &Constraint) -> String {
        let label = |event: usize| self.network.events[event].label();
        let (from, to) = (label(constraint.from), label(constraint.to));
        let min = constraint
            .min
            .map_or("-infty".to_owned(), |min| min.to_string());
        let max = constraint
            .max
            .map_or("infty".to_owned(), |max| max.to_string());
        match (constraint.source, &self.flexible) {
            (Source::Duration, _) => format!("{to} lasts [{min},{max}]"),
            (Source::EndWindow, _) => format!("{to} ends in [{min},{max}]"),
            (Source::Relation { index, .. }, Some(plan)) => plan.relations[index].describe(plan),
            _ => format!("{to} - {from} in [{min},{max}]"),
        }
    }

    /// The timelines, for work that a bare temporal network cannot serve.
    pub(crate) fn timelines(&self) -> Result<&FlexiblePlan> {
        let refusal =
            || Error::input("this is a temporal network, and has no timelines").in_file(&self.name);
        self.flexible.as_ref().ok_or_else(refusal)
    }
}
