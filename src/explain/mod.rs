//! Why a property fails, in terms that a modeller can act on, and what would make it hold.
//!
//! An explanation comes after the verdict and cannot change it: a part that runs out of tries or of
//! time is left out.

#[cfg(test)]
mod arbitrary;
mod change;
mod conflict;
mod distances;
mod hints;
mod judge;
mod play;
mod question;
mod repair;
mod search;
mod single;
mod terms;
pub(crate) mod verdict;

pub use crate::decide::native::End;
pub use change::Change;
pub use conflict::{Conflict, ConflictMember};
pub use hints::Hint;
pub use play::Play;
pub use repair::{
    Pin, Repair, RepairKind, RepairOptions, RepairOutcome, Unrepairable, repair, suggest_repair,
};
pub use terms::{ConstraintKind, EventTime, PlanConstraint, PlanEvent};
pub use verdict::{Choice, Tolerance, Verdict, Witness, check, longest_reaction};

pub(crate) use question::Question;

use flextga_base::budget::Budget;

use crate::decide::native::Refutation;
use crate::decide::{self, Evidence, Options, Outcome, Property, Want};
use crate::plan::network::{Network, Reaction};
use judge::{Judge, Ruling};
use single::SingleRepairs;
use terms::Terms;

#[derive(Clone, Debug, Default)]
struct Explanation {
    conflict: Option<Conflict>,
    repairs: SingleRepairs,
    play: Option<Play>,
    hints: Vec<Hint>,
}

fn explain(terms: &Terms, asked: Question, mut evidence: Evidence, budget: &Budget) -> Explanation {
    let (plan, network) = (terms.plan, &terms.plan.network);
    let mut explanation = Explanation::default();
    if asked.is_dynamic() && evidence.refutation.is_none() {
        let options = Options {
            reaction: asked.reaction,
            ..Options::default()
        };
        match decide::decide(network, &options, Want::Verdict, budget) {
            Ok((_, Outcome::Won(_))) => {
                explanation.hints.push(Hint::Disputed);
                return explanation;
            }
            Ok((_, Outcome::Lost(own))) => {
                let schedule = evidence.schedule.or(own.schedule.clone());
                evidence = Evidence { schedule, ..own };
            }
            Err(_) => {}
        }
    }
    let hints = &mut explanation.hints;
    let (fails, refutation) = weakest_failure(network, asked, &evidence, hints, budget);
    if fails.property == Property::Consistent {
        hints.extend(hints::gaps(plan, budget));
    } else {
        hints.extend(hints::unfitting(plan));
    }
    let found = conflict::find(network, asked, fails, refutation, budget);
    if matches!(asked.property, Property::Dynamic | Property::Weak) {
        let none = Refutation::default();
        let conflict = found.as_ref().unwrap_or(&none);
        explanation.play = play::find(terms, asked, fails.property, conflict, &evidence, budget);
    }
    if let Some(found) = found {
        explanation.conflict = Some(Conflict::of(terms, fails.property, &found, budget));
        explanation.repairs = single::repairs(terms, asked, &found, budget);
    }
    explanation
}

/// The weakest question that the plan fails, because that has the plainest reason.
fn weakest_failure(
    network: &Network,
    asked: Question,
    evidence: &Evidence,
    hints: &mut Vec<Hint>,
    budget: &Budget,
) -> (Question, Option<Refutation>) {
    let rule = |property, reaction| {
        let question = Question { property, reaction };
        let ruling = || Judge::tireless(question, budget).rule(network).ok();
        (question != asked).then(|| Some((question, ruling()?)))?
    };
    if let Some((fails, Ruling::Fails(refutation))) = rule(Property::Consistent, asked.reaction) {
        return (fails, refutation);
    }
    if asked.property == Property::Dynamic {
        match rule(Property::Dynamic, Reaction::Instant) {
            Some((fails, Ruling::Fails(Some(refutation)))) => return (fails, Some(refutation)),
            Some((_, Ruling::Holds)) => hints.push(Hint::Instant(asked.reaction)),
            _ => {}
        }
    }
    (asked, evidence.refutation.clone())
}
