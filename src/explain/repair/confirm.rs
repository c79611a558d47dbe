//! From the amounts that a search found to a file that has been read back and decided.

use flextga_base::budget::Budget;

use super::probability::probability;
use super::{Repair, RepairKind, horizon};
use crate::decide::native::End;
use crate::decide::{Options, Property};
use crate::error::{Error, Result};
use crate::explain::change::{Change, Editable};
use crate::explain::terms::Terms;
use crate::explain::{Question, verdict};
use crate::plan::Plan;
use crate::plan::network::{Constraint, Source};
use crate::plan::rewrite::{Edit, Field, MovedGap, Pair};
use crate::time::Time;

/// The bounds that may change, each with how far it does.
type Moves = Vec<(Editable, Time)>;

/// Puts the moves into the file, reads it back and decides it.
pub(super) fn confirmed(
    plan: &Plan,
    kind: RepairKind,
    mut moves: Moves,
    options: &Options,
    budget: &Budget,
) -> Result<Repair> {
    let step = Question::dynamic(options.reaction).step(&plan.network);
    // The world's gaps stay as they are, where there is room. A planned timeline may gain one, or lose one that it
    // wins without.
    let mut mended = Vec::new();
    loop {
        budget.check("writing the repair", mended.len())?;
        let moved: Moves = moves
            .iter()
            .filter(|it| it.1 > Time::ZERO)
            .copied()
            .collect();
        let horizon = plan.flexible.as_ref().and_then(|flexible| {
            Some((flexible.horizon, horizon::needed(flexible.horizon, &moved)?))
        });
        let mut edits: Vec<Edit> = moved
            .iter()
            .map(|(bound, amount)| bound.edit(*amount))
            .collect();
        edits.extend(horizon.map(|(_, new)| Edit {
            field: Field::Horizon,
            value: Some(new),
        }));
        let edited = plan.edited(&edits);
        let again = plan.rewritten(&edited)?;
        let gaps = plan.moved_gaps(&again);
        let untried = || gaps.iter().filter(|gap| !mended.contains(&gap.token));
        let mut harmful: Vec<&MovedGap> = untried().filter(|gap| gap.external).collect();
        if harmful.is_empty() {
            if verdict::decide(&again, Property::Dynamic, options, budget)?.holds() {
                return Ok(Repair {
                    kind,
                    changes: changes(plan, &edited, &moved, horizon, budget)?,
                    horizon,
                    probability: match kind {
                        RepairKind::Deadlines => None,
                        RepairKind::Durations => {
                            probability(&plan.network, &edited.network, budget)?
                        }
                    },
                    notes: gaps.iter().filter_map(|gap| gap_note(plan, gap)).collect(),
                    plan: again,
                });
            }
            harmful.extend(untried().filter(|gap| !gap.opens));
        }

        if harmful.is_empty() {
            return Err(Error::undecided(
                "the repair that was found does not win once the file is read again",
            ));
        }
        for gap in harmful {
            mended.push(gap.token);
            restore_gap(plan, gap, step, &mut moves);
        }
    }
}

/// Moves one more of a token's numbers, so that `--gaps` reads it as before.
fn restore_gap(plan: &Plan, gap: &MovedGap, step: Time, moves: &mut Moves) {
    let narrowed_by = |index: usize| {
        let ends = moves
            .iter()
            .filter(|it| it.0.bound.assumed && it.0.bound.index == index);
        ends.fold(Time::ZERO, |sum, it| sum + it.1)
    };
    let has_room = |(editable, amount): &(Editable, Time)| match editable.bound.assumed {
        true => narrowed_by(editable.bound.index) + step <= editable.limit,
        false => *amount + step <= editable.limit,
    };
    let own = (0..moves.len()).filter(|&at| moves[at].0.token() == Some(gap.token));
    if !gap.opens {
        // One that has moved already, and the least, so that the largest change does not grow.
        let roomy = own.filter(|&at| has_room(&moves[at]));
        if let Some(at) = roomy.min_by_key(|&at| (moves[at].1 == Time::ZERO, moves[at].1)) {
            moves[at].1 += step;
        }
        return;
    }
    // A first token's window equalled its duration, and is narrowed with it.
    let narrowed: Moves = own
        .map(|at| moves[at])
        .filter(|it| it.0.bound.assumed)
        .collect();
    for (duration, amount) in narrowed {
        let event = duration.bound.constraint(&plan.network).to;
        let is_window = |it: &Constraint| it.source == Source::EndWindow && it.to == event;
        if let Some(index) = plan.network.assumptions.iter().position(is_window) {
            let mut window = duration;
            window.bound.index = index;
            window.field = match window.bound.end {
                End::Min => Field::Min(Pair::Window(gap.token)),
                End::Max => Field::Max(Pair::Window(gap.token)),
            };
            moves.push((window, amount));
        }
    }
}

fn gap_note(plan: &Plan, gap: &MovedGap) -> Option<String> {
    let token = plan.flexible.as_ref()?.label(gap.token);
    Some(match gap.opens {
        true => format!(
            "the window of `{token}` now differs from its duration, so --gaps lets it start after 0"
        ),
        false => {
            format!("the window of `{token}` now equals its duration, so --gaps has it start at 0")
        }
    })
}

fn changes(
    plan: &Plan,
    edited: &Plan,
    moved: &Moves,
    horizon: Option<(Time, Time)>,
    budget: &Budget,
) -> Result<Vec<Change>> {
    let terms = Terms::of(plan);
    let change = |(bound, amount): &(Editable, Time)| bound.change(*amount, &terms, edited);
    let mut changes: Vec<Change> = moved.iter().map(change).collect();
    if let Some(horizon) = horizon {
        let implied = horizon::implied_by_horizon(&edited.network, moved, horizon, budget)?;
        for (change, implied) in changes.iter_mut().zip(implied) {
            change.follows_horizon = implied;
        }
    }
    changes.sort_by_key(|change| change.constraint.line);
    Ok(changes)
}
