//! Likely causes of a "no" that lie in how the plan was read or asked about.

use std::fmt;

use flextga_base::budget::Budget;

use crate::decide::native;
use crate::plan::Plan;
use crate::plan::flexible::Timeline;
use crate::plan::network::{Network, Reaction};
use crate::time::Time;

/// A likely cause of a "no" that lies in how the plan was read or asked about. Displays as advice.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hint {
    /// Inconsistent as read, and consistent with gaps.
    Gaps,
    /// Lost under this reaction, and won under the instant one.
    Instant(Reaction),
    /// This timeline alone cannot fit some of its uncontrollable durations.
    Unfitting(String),
    /// The external checker's "no" is a "yes" for the built-in engines.
    Disputed,
}

impl Hint {
    /// The name in JSON.
    pub fn kind(&self) -> &'static str {
        match self {
            Hint::Gaps => "gaps",
            Hint::Instant(_) => "instant",
            Hint::Unfitting(_) => "unfitting-timeline",
            Hint::Disputed => "disputed",
        }
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Hint::Gaps => f.write_str(
                "the plan is consistent if its timelines may idle between tokens, which \
                 PLATINUm's export does not mark; pass --gaps",
            ),
            Hint::Instant(Reaction::Delay(_)) => f.write_str(
                "the plan is controllable with --reaction instant; --longest-reaction finds the \
                 longest reaction time that it tolerates",
            ),
            Hint::Instant(_) => f.write_str(
                "the plan is controllable with --reaction instant: it fails only because a token \
                 must end at the very instant that an uncontrollable one is seen to",
            ),
            Hint::Disputed => f.write_str(
                "the built-in engines find this plan controllable, so the checker may be wrong; \
                 `crosscheck` shrinks the plan to the disagreement",
            ),
            Hint::Unfitting(timeline) => write!(
                f,
                "timeline {timeline} alone cannot fit every duration of its uncontrollable \
                 tokens; Def. 17 of the paper would have assumed those durations away, but \
                 nothing stops the world from choosing them"
            ),
        }
    }
}

/// For a plan that is inconsistent.
pub(super) fn gaps(plan: &Plan, budget: &Budget) -> Option<Hint> {
    let flexible = plan.flexible_with_gaps()?;
    let schedule = native::consistent(&Network::from_plan(&flexible), budget).ok()?;
    schedule.is_ok().then_some(Hint::Gaps)
}

pub(super) fn unfitting(plan: &Plan) -> Option<Hint> {
    let timelines = &plan.flexible.as_ref()?.timelines;
    let mut planned = timelines.iter().filter(|timeline| !timeline.external);
    let found = planned.find(|timeline| fits(timeline, false) && !fits(timeline, true))?;
    Some(Hint::Unfitting(found.name.clone()))
}

/// Whether the timeline has a schedule for some durations of its uncontrollable tokens, or for
/// `every` one. Only all the longest or all the shortest can make it miss a window.
fn fits(timeline: &Timeline, every: bool) -> bool {
    let (mut earliest, mut latest) = (Time::ZERO, Some(Time::ZERO));
    let mut endless = false;
    timeline.tokens.iter().all(|token| {
        let (min, max) = (token.duration.min, token.duration.max);
        let (push, reach) = if every && token.uncontrollable {
            (max, Some(min))
        } else {
            (Some(min), max)
        };
        endless |= push.is_none();
        earliest = token.end.min.max(earliest + push.unwrap_or(min));
        let reached = latest.zip(reach).map(|(latest, reach)| latest + reach);
        latest = reached.into_iter().chain(token.end.max).min();
        token.end.max.is_none_or(|max| !endless && earliest <= max)
            && latest.is_none_or(|latest| token.end.min <= latest)
    })
}
