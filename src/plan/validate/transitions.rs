//! Whether each value may follow the one before it (Def. 2), also across tokens with no value.
//!
//! The paper has no such tokens. A run of them is a gap, which passes if it can be closed or if the
//! domain has values that fit into it, and is named as not checked unless it is always closed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::report::{FindingKind, Validation};
use super::timing::Timing;
use super::tokens::Tokens;
use crate::error::Result;
use crate::plan::domain::Variable;
use crate::plan::network::EventId;
use crate::plan::stn::Edge;
use crate::plan::warning::list;
use crate::time::Time;

pub(super) fn check(
    tokens: &Tokens,
    timing: &mut Timing,
    budget: &Budget,
    report: &mut Validation,
) -> Result<()> {
    for (variable, index, timeline) in tokens.paired() {
        let mut walk = Walk {
            tokens,
            variable: &tokens.model.variables[variable],
            fills: FxHashMap::default(),
        };
        let mut previous = None;
        let mut open = Vec::new();
        for event in tokens.events(index) {
            budget.check("checking transitions", event)?;
            if tokens.token(event).value.is_none() {
                let has_length = at_least(tokens.start(event), event, Time::from_atoms(1));
                open.extend(timing.allows(has_length, budget)?.then_some(event));
            } else if let Some(previous) = previous.replace(event)
                && let Some(message) = walk.fault(previous, event, timing, budget)?
            {
                tokens.find(report, FindingKind::IllegalTransition, event, message);
            }
        }
        if let Some(&first) = open.first() {
            let ids = open.iter().map(|&gap| tokens.token(gap).id.clone());
            let (name, ids) = (&timeline.name, list(ids, open.len(), ", "));
            let message = format!("what `{name}` does where it has no value: {ids}");
            report.skip(&tokens.plan.name, tokens.token(first).line, message);
        }
    }
    Ok(())
}

fn at_least(earlier: EventId, later: EventId, gap: Time) -> Edge {
    Edge {
        from: later,
        to: earlier,
        weight: -gap,
    }
}

struct Walk<'a> {
    tokens: &'a Tokens<'a>,
    variable: &'a Variable,
    /// The result of `shortest_fills`, by the value that it starts from.
    fills: FxHashMap<usize, FxHashMap<usize, Time>>,
}

impl Walk<'_> {
    /// Why token `b` cannot be the next token with a value after `a`.
    fn fault(
        &mut self,
        a: EventId,
        b: EventId,
        timing: &mut Timing,
        budget: &Budget,
    ) -> Result<Option<String>> {
        let tokens = self.tokens;
        let (Some(from), Some(to)) = (tokens.instance(a), tokens.instance(b)) else {
            return Ok(None);
        };
        let direct = self.direct_fault(from.value, to.value, [a, b]);
        let start = tokens.start(b);
        let closed =
            start == a || !timing.allows(at_least(a, start, Time::from_atoms(1)), budget)?;
        let cause = if closed {
            direct
        } else if direct.is_none() && timing.allows(at_least(start, a, Time::ZERO), budget)? {
            None
        } else {
            let fills = self.fills.entry(from.value);
            let fills = fills.or_insert_with(|| shortest_fills(self.variable, from.value));
            match fills.get(&to.value) {
                Some(&fill) if timing.allows(at_least(a, start, fill), budget)? => None,
                Some(fill) => Some(format!(
                    "the values between them need {fill}, and the gap is shorter"
                )),
                None => Some("no values of the domain fill the gap between them".to_owned()),
            }
        };
        Ok(cause.map(|cause| {
            format!(
                "{} cannot follow {}: {cause}",
                tokens.describe(b),
                tokens.describe(a)
            )
        }))
    }

    fn direct_fault(&self, from: usize, to: usize, pair: [EventId; 2]) -> Option<String> {
        let values = &self.variable.values;
        let (name, successors) = (&values[from].name, &values[from].successors);
        let mut broken = None;
        for transition in successors.iter().filter(|transition| transition.to == to) {
            let arguments = |token: usize| self.tokens.arguments(pair[token]);
            broken = Some(
                transition
                    .conditions
                    .iter()
                    .find(|on| !on.holds(arguments))?,
            );
        }
        let names = successors.iter().map(|next| values[next.to].name.clone());
        Some(match (broken, successors.len()) {
            (Some(condition), _) => format!("their arguments break `{}`", condition.text),
            (None, 0) => format!("nothing follows {name}"),
            (None, count) => format!("{name} leads to {}", list(names, count, ", ")),
        })
    }
}

/// For each value, the least time that one or more values in between take to lead to it from `from`.
fn shortest_fills(variable: &Variable, from: usize) -> FxHashMap<usize, Time> {
    let values = &variable.values;
    let through = |value: usize, before: Time| {
        let after = before + values[value].duration.min;
        values[value]
            .successors
            .iter()
            .map(move |next| Reverse((after, next.to)))
    };
    let first = values[from].successors.iter();
    let mut heap: BinaryHeap<_> = first
        .flat_map(|next| through(next.to, Time::ZERO))
        .collect();
    let mut fills = FxHashMap::default();
    while let Some(Reverse((time, value))) = heap.pop() {
        if let Entry::Vacant(fill) = fills.entry(value) {
            fill.insert(time);
            heap.extend(through(value, time));
        }
    }
    fills
}
