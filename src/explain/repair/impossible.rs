//! Why a plan has no repair.

use flextga_base::budget::Budget;

use super::{BRIEFLY, RepairKind, RepairOptions};
use crate::decide::Property;
use crate::decide::native::Refutation;
use crate::explain::Question;
use crate::explain::conflict::{self, Conflict};
use crate::explain::judge::{Judge, Ruling};
use crate::explain::terms::Terms;
use crate::plan::Plan;
use crate::plan::network::{Network, Reaction};

/// Why a plan has no repair of some kind. Displays as that, with the conflict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unrepairable {
    /// The kind that was asked for.
    pub change: RepairKind,
    /// In words.
    pub reason: String,
    /// Bounds that are lost whatever is changed, if they were found in time.
    pub conflict: Option<Conflict>,
}

/// A network with everything let go that may change, which is still lost.
pub(super) struct Stuck {
    pub network: Network,
    pub refutation: Option<Refutation>,
}

pub(super) fn unrepairable(
    plan: &Plan,
    how: &RepairOptions,
    Stuck {
        network,
        refutation,
    }: Stuck,
    asked: Question,
    budget: &Budget,
) -> Unrepairable {
    let budget = &budget.at_most(BRIEFLY);
    let rule = |question, network: &Network| Judge::tireless(question, budget).rule(network);
    let consistent = Question::of(Property::Consistent);
    let (fails, refutation) = match rule(consistent, &network) {
        Ok(Ruling::Fails(cycle)) => (consistent, cycle),
        _ => (asked, refutation),
    };
    let mut reason = match how.change {
        RepairKind::Deadlines => {
            "no change to the numbers of its requirements makes it controllable"
        }
        RepairKind::Durations if fails == consistent => {
            "it is inconsistent, so no durations suit it"
        }
        RepairKind::Durations => "it is lost to uncertainty that the file cannot narrow",
    }
    .to_owned();
    if !how.pins.is_empty() && (how.change, fails) != (RepairKind::Durations, consistent) {
        reason += ", while the pinned bounds stay";
    } else if how.change == RepairKind::Durations
        && fails != consistent
        && plan.options.domain.is_some()
    {
        reason += ", as the domain gives the durations";
    }
    if how.change == RepairKind::Deadlines
        && matches!(
            rule(Question::dynamic(Reaction::Instant), &network),
            Ok(Ruling::Holds)
        )
    {
        reason += "; with --reaction instant, one would";
    }
    let found = conflict::find(&network, fails, fails, refutation, budget).map(|mut found| {
        // A duration that the controller was let to choose is an assumption of the plan.
        let own = found
            .requirements
            .partition_point(|it| it.0 < plan.network.requirements.len());
        for (index, end) in found.requirements.split_off(own) {
            let link = plan
                .network
                .assumptions
                .iter()
                .position(|it| *it == network.requirements[index]);
            found.assumptions.extend(link.map(|link| (link, end)));
        }
        found.assumptions.sort_unstable();
        found.miss = None;
        found
    });
    Unrepairable {
        change: how.change,
        reason,
        conflict: found.map(|found| Conflict::of(&Terms::of(plan), fails.property, &found, budget)),
    }
}
