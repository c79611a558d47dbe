//! Writes changed numbers back into a user's file, and leaves every other byte as it is.
//!
//! The file has been read before, so it is known to be well formed. The result is read again, so
//! that whoever uses it judges what the file really says.

mod bytes;
mod graphml;
mod networks;
mod plans;
#[cfg(test)]
mod tests;

use std::ops::Range;

use flextga_base::files;

use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::plan::flexible::{FlexiblePlan, Target, TokenRef};
use crate::plan::formats::detect::{Format, detect};
use crate::plan::network::Network;
use crate::time::{Interval, Time};

/// A minimum and a maximum that a file states together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pair {
    Window(TokenRef),
    Duration(TokenRef),
    Relation {
        index: usize,
        slot: usize,
    },
    /// A requirement of a temporal network.
    Edge(usize),
    /// An assumption of a temporal network.
    Link(usize),
}

/// One number of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Horizon,
    /// The time that a relation refers to.
    Time(usize),
    Min(Pair),
    Max(Pair),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edit {
    pub field: Field,
    /// `None` is infinity, which only a maximum can be.
    pub value: Option<Time>,
}

/// `--gaps` tells from a token's window and duration whether there is a gap before it, so an edit
/// can make or close one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MovedGap {
    pub token: TokenRef,
    pub external: bool,
    /// Else it closes.
    pub opens: bool,
}

/// New text for a span of the normalised file.
type Patch = (Range<usize>, String);

impl Plan {
    /// Whether rewriting these numbers in the file would change the plan.
    pub(crate) fn is_written(&self, pair: Pair) -> bool {
        match pair {
            Pair::Window(at) => !self.is_idle(at),
            Pair::Duration(at) => !self.is_idle(at) && !self.has_domain_duration(at),
            _ => true,
        }
    }

    /// The same events and constraints, with other numbers. It belongs to no file.
    pub(crate) fn edited(&self, edits: &[Edit]) -> Plan {
        let mut plan = Plan {
            source: None,
            ..self.clone()
        };
        for edit in edits {
            match &mut plan.flexible {
                Some(flexible) => edit_plan(flexible, edit),
                None => edit_network(&mut plan.network, edit),
            }
        }
        if let Some(flexible) = &plan.flexible {
            plan.network = Network::from_plan(flexible);
        }
        plan
    }

    /// The gaps that differ in the plan that [`rewritten`](Plan::rewritten) gave.
    pub(crate) fn moved_gaps(&self, rewritten: &Plan) -> Vec<MovedGap> {
        let Some(flexible) = &self.flexible else {
            return Vec::new();
        };
        let moved = |(token, again): (TokenRef, TokenRef)| {
            let opens = rewritten.follows_gap(again);
            (opens != self.follows_gap(token)).then(|| MovedGap {
                token,
                external: flexible.timelines[token.timeline].external,
                opens,
            })
        };
        let tokens = self.written_tokens().zip(rewritten.written_tokens());
        tokens.filter_map(moved).collect()
    }

    pub(crate) fn follows_gap(&self, at: TokenRef) -> bool {
        (at.index.checked_sub(1)).is_some_and(|index| self.is_idle(TokenRef { index, ..at }))
    }

    fn written_tokens(&self) -> impl Iterator<Item = TokenRef> {
        let tokens = self.flexible.iter().flat_map(FlexiblePlan::token_refs);
        tokens.filter(|&at| !self.is_idle(at))
    }

    /// This plan's file with the numbers of `edited`, read as this plan was. A plan that was built
    /// in code has no file, and gives `edited` itself.
    pub(crate) fn rewritten(&self, edited: &Plan) -> Result<Plan> {
        let Some(source) = &self.source else {
            return Ok(edited.clone());
        };
        let text = files::Decoded::of_bytes(source.to_vec())?.text;
        let (format, start) = detect(&text);
        let (old, new) = (&self.network, &edited.network);
        let mut patches = match (format, self.flexible.as_ref().zip(edited.flexible.as_ref())) {
            (format, Some((old, new))) => match format {
                Format::Json => plans::in_json(&text, start),
                _ => plans::in_text(&text, start, old),
            }?
            .patches(&self.written_tokens().collect::<Vec<_>>(), old, new),
            (Format::Json, None) => networks::in_heatlab(&text, start, old, new),
            (Format::GraphMl, None) => graphml::patches(&text, start, old, new),
            (_, None) => networks::in_plain(&text, old, new),
        }?;
        patches.sort_by_key(|patch| patch.0.start);
        let bytes = bytes::patched(source, &text, &patches).ok_or_else(not_found)?;
        Plan::from_bytes(&self.name, bytes, &self.options)
    }
}

fn edit_plan(plan: &mut FlexiblePlan, &Edit { field, value }: &Edit) {
    fn interval(plan: &mut FlexiblePlan, pair: Pair) -> &mut Interval {
        match pair {
            Pair::Window(at) => &mut plan.timelines[at.timeline].tokens[at.index].end,
            Pair::Duration(at) => &mut plan.timelines[at.timeline].tokens[at.index].duration,
            Pair::Relation { index, slot } => &mut plan.relations[index].bounds[slot],
            Pair::Edge(_) | Pair::Link(_) => unreachable!("a plan has no edges"),
        }
    }
    match (field, value) {
        (Field::Max(pair), _) => interval(plan, pair).max = value,
        (Field::Min(pair), Some(min)) => interval(plan, pair).min = min,
        (Field::Time(index), Some(time)) => plan.relations[index].target = Target::Time(time),
        (Field::Horizon, Some(horizon)) => plan.horizon = horizon,
        (_, None) => unreachable!("only a maximum can be infinite"),
    }
}

fn edit_network(network: &mut Network, &Edit { field, value }: &Edit) {
    match field {
        Field::Min(Pair::Edge(index)) => network.requirements[index].min = value,
        Field::Max(Pair::Edge(index)) => network.requirements[index].max = value,
        Field::Min(Pair::Link(index)) => network.assumptions[index].min = value,
        Field::Max(Pair::Link(index)) => network.assumptions[index].max = value,
        _ => unreachable!("a temporal network has only edges and links"),
    }
}

/// Where `part`, a slice of `text`, lies in it.
fn span(text: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

fn number(value: Option<Time>, infinity: &str) -> String {
    value.map_or_else(|| infinity.to_owned(), |value| value.to_string())
}

fn not_found() -> Error {
    Error::input("a number that must change cannot be found in the file; `convert` it first")
}
