//! The plan that validation judges: the planner's own, not the one that reading made safe.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::plan::Plan;
use crate::plan::domain::Domain;
use crate::plan::flexible::{FlexiblePlan, TokenRef};
use crate::plan::network::Network;

/// Takes back the tags and durations that the domain gave, since lacking them is a finding. An
/// export does not say where its gaps are; on an observed timeline, the problem does.
pub(super) fn as_exported<'a>(plan: &'a Plan, domain: &Domain) -> Cow<'a, Plan> {
    let settles_gaps = plan.has_gaps && domain.problem.is_some();
    let is_changed = !plan.restored.tagged.is_empty() || !plan.restored.widened.is_empty();
    let Some(flexible) = plan.flexible().filter(|_| settles_gaps || is_changed) else {
        return Cow::Borrowed(plan);
    };
    let mut flexible = flexible.clone();
    plan.restored.undo(&mut flexible);
    if settles_gaps {
        settle_gaps(&mut flexible, plan, domain);
    }
    let network = Network::from_plan(&flexible);
    Cow::Owned(Plan {
        flexible: Some(flexible),
        has_gaps: plan.has_gaps,
        gaps: if plan.has_gaps {
            Vec::new()
        } else {
            plan.gaps.clone()
        },
        ..Plan::from_network(&plan.name, network)
    })
}

/// An idle token on an external timeline gets the bounds of the problem's gap, or goes if the
/// problem has none there.
fn settle_gaps(flexible: &mut FlexiblePlan, plan: &Plan, domain: &Domain) {
    let names = &domain.model.names;
    let observed = (domain.problem.iter()).flat_map(|it| &it.observation.timelines);
    let observed: FxHashMap<_, _> = observed.map(|it| (names[&it.name], it)).collect();
    let mut closed = Vec::new();
    for (timeline, own) in flexible.timelines.iter_mut().enumerate() {
        let given = names.get(&own.name).and_then(|it| observed.get(it));
        let Some(given) = given.filter(|_| own.external) else {
            continue;
        };
        let mut given = given.tokens.iter().peekable();
        for (index, token) in own.tokens.iter_mut().enumerate() {
            let at = TokenRef { timeline, index };
            if !plan.is_idle(at) {
                given.next();
            } else if let Some(gap) = given.next_if(|it| it.value.is_none()) {
                (token.end, token.duration) = (gap.end, gap.duration);
            } else {
                closed.push(at);
            }
        }
    }
    flexible.remove_idle(&closed);
}
