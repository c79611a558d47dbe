//! Habits of exports that would hand the controller what is the world's, and that reading cannot
//! set right unasked.

use super::ReadOptions;
use super::flexible::{FlexiblePlan, Timeline, TokenRef};
use super::warning::{Warning, WarningKind};

/// Looks at the written bounds, once every timeline has its owner. `observed` tells which
/// timelines the file lists as external, and `gaps` is in order.
pub(super) fn of(
    plan: &FlexiblePlan,
    observed: &[bool],
    gaps: &[TokenRef],
    options: &ReadOptions,
) -> Vec<Warning> {
    let mut doubts = Vec::new();
    for (timeline, line) in plan.timelines.iter().enumerate() {
        let gap_before = |index| gaps.binary_search(&TokenRef { timeline, index }).is_ok();
        if line.external && !options.gaps {
            doubts.extend(
                gap_before(0)
                    .then(|| late_first(line, "pass --gaps"))
                    .flatten(),
            );
            doubts.extend(late_others(line, gap_before));
        }
        if observed[timeline] && !gap_before(0) && first_is_shifted(line) {
            doubts.extend(late_first(line, "write a token before it"));
        }
        if !line.external && options.domain.is_none() {
            doubts.extend(untagged(line));
            doubts.extend(
                (options.gaps && gap_before(0))
                    .then(|| all_uncontrollable(line))
                    .flatten(),
            );
        }
    }
    doubts
}

/// Whether both ends of the first window are later than a start at 0 would make them. A window
/// that is merely loose, as people write them, opens no later than that.
fn first_is_shifted(timeline: &Timeline) -> bool {
    timeline.tokens.first().is_some_and(|first| {
        let maxima = first.end.max.zip(first.duration.max);
        first.end.min > first.duration.min && maxima.is_some_and(|(end, most)| end > most)
    })
}

fn late_first(timeline: &Timeline, remedy: &str) -> Option<Warning> {
    let first = timeline.tokens.first()?;
    let what = format!(
        "taken to start at 0, although it lasts {} and ends in {}; if it may start later, {remedy}",
        first.duration, first.end
    );
    Warning::about(WarningKind::LateStart, timeline, &[0], &what)
}

/// A planner's windows are tight: where two tokens touch, each end of one window is within the
/// longest duration of the same end of the other.
fn late_others(timeline: &Timeline, gap_before: impl Fn(usize) -> bool) -> Option<Warning> {
    let is_late = |&index: &usize| {
        let (before, token) = (timeline.tokens[index - 1].end, &timeline.tokens[index]);
        let ends = [
            Some((before.min, token.end.min)),
            before.max.zip(token.end.max),
        ];
        let too_far = |(start, end)| token.duration.max.is_some_and(|most| end - start > most);
        gap_before(index) && ends.into_iter().flatten().any(too_far)
    };
    let late: Vec<usize> = (1..timeline.tokens.len()).filter(is_late).collect();
    let what = "taken to follow the token before with no gap, although the bounds leave room for \
                one; if there may be one, pass --gaps";
    Warning::about(WarningKind::LateStart, timeline, &late, what)
}

fn untagged(timeline: &Timeline) -> Option<Warning> {
    let lacks_tag = |&index: &usize| {
        let token = &timeline.tokens[index];
        !token.uncontrollable && token.value.as_ref().is_some_and(|it| it.starts_with('_'))
    };
    let untagged: Vec<usize> = (0..timeline.tokens.len()).filter(lacks_tag).collect();
    let what = "controllable, although a value that starts with `_` is uncontrollable in DDL; add \
                the tag `uncontrollable`, or pass --domain";
    Warning::about(WarningKind::DoubtfulControl, timeline, &untagged, what)
}

fn all_uncontrollable(timeline: &Timeline) -> Option<Warning> {
    if !timeline.tokens.iter().all(|token| token.uncontrollable) {
        return None;
    }
    let what = format!(
        "started when the controller likes, although no token of its timeline is controllable; \
         if the timeline is the world's, pass --external {}",
        timeline.name
    );
    Warning::about(WarningKind::DoubtfulControl, timeline, &[0], &what)
}
