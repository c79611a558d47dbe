//! Why a property fails, in terms that a modeller can act on.
//!
//! All of this comes after the verdict and cannot change it: a part that runs out of tries or of
//! time is left out.

mod conflict;
mod hints;
mod judge;
mod play;
mod question;
mod repair;
pub(crate) mod verdict;

pub use verdict::{Tolerance, Verdict, check, longest_reaction};

pub(crate) use conflict::{Conflict, Member};
pub(crate) use hints::Hint;
pub(crate) use play::Play;
pub(crate) use question::Question;
pub(crate) use repair::Repair;

use flextga_base::budget::Budget;

use crate::decide::native::{self, Dynamic, Refutation};
use crate::decide::{Evidence, Property};
use crate::plan::Plan;
use crate::plan::network::{Network, Reaction};
use judge::{Judge, Ruling, tries_for};

#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    pub conflict: Option<Conflict>,
    pub repairs: Vec<Repair>,
    /// Every bound of the conflict was tried, and none is a repair on its own.
    pub beyond_repair: bool,
    pub play: Option<Play>,
    pub hints: Vec<Hint>,
}

pub(crate) fn explain(
    plan: &Plan,
    asked: Question,
    mut evidence: Evidence,
    budget: &Budget,
) -> Explanation {
    let network = &plan.network;
    let mut hints = Vec::new();
    if asked.is_dynamic() && evidence.refutation.is_none() {
        let (delay, play) = (network.delay(asked.reaction), evidence.schedule.as_deref());
        let disputed = match native::dynamic_near(network, delay, play, budget) {
            Ok(Dynamic::Lost(refutation, world)) => {
                (evidence.refutation, evidence.world) = (Some(refutation), Some(world));
                false
            }
            Ok(Dynamic::Won(_)) => true,
            Ok(Dynamic::Unknown) if play.is_none() => {
                let ruling = Judge::new(asked, network, budget).by_game(network);
                matches!(ruling, Ok(Ruling::Holds))
            }
            _ => false,
        };
        if disputed {
            return Explanation {
                hints: vec![Hint::Disputed],
                ..Explanation::default()
            };
        }
    }
    let (fails, refutation) = weakest_failure(network, asked, &evidence, &mut hints, budget);
    if fails.property == Property::Consistent {
        hints.extend(hints::gaps(plan, budget));
    } else {
        hints.extend(hints::unfitting(plan));
    }
    let conflict = Conflict::find(network, asked, fails, refutation, budget);
    let play = defeating_play(network, asked, evidence, conflict.as_ref(), budget);
    let mut judge = Judge::new(asked, network, budget);
    let repairs = (conflict.as_ref()).map(|conflict| repair::repairs(plan, conflict, &mut judge));
    Explanation {
        conflict,
        beyond_repair: repairs.as_ref().is_some_and(Vec::is_empty) && judge.tries > 0,
        repairs: repairs.unwrap_or_default(),
        play,
        hints,
    }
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
        let mut judge = Judge::new(question, network, budget);
        judge.defeat = evidence.schedule.as_deref();
        (question != asked).then(|| Some((question, judge.rule(network)?)))?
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

fn defeating_play(
    network: &Network,
    asked: Question,
    evidence: Evidence,
    conflict: Option<&Conflict>,
    budget: &Budget,
) -> Option<Play> {
    if let Some(play) = (evidence.schedule).and_then(|given| Play::of(network, given, None)) {
        return Some(play);
    }
    let (world, refutation) = (evidence.world?, evidence.refutation?);
    let delay = network.delay(asked.reaction);
    let guides = conflict.map(|conflict| &conflict.bounds).into_iter();
    guides.chain([&refutation]).find_map(|guide| {
        let schedule = native::defeat(network, &world, delay, guide, tries_for(network), budget);
        Play::of(network, schedule.ok()??, conflict)
    })
}
