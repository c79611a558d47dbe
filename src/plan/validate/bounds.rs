//! The tags and bounds of variables (Def. 1), of tokens (Def. 2 and 12.3) and of timelines (Def. 16.1).

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::report::{FindingKind, Validation};
use super::timing::Timing;
use super::tokens::Tokens;
use crate::plan::domain::{Model, Problem, Value, Variable};
use crate::plan::network::{EventId, ORIGIN};
use crate::time::{Interval, Time};

pub(super) fn check_variables(model: &Model, report: &mut Validation) {
    let mut find =
        |line, message| report.find(FindingKind::BadVariable, &model.file, line, message);
    for defect in &model.defects {
        find(defect.line, defect.text.clone());
    }
    let mut seen = FxHashSet::default();
    let first_of_its_type = |it: &&Variable| seen.insert((Arc::as_ptr(&it.values), it.external));
    for variable in model.variables.iter().filter(first_of_its_type) {
        for value in variable
            .values
            .values()
            .filter(|value| value.uncontrollable || variable.external)
        {
            // DDL's external values end by its horizon, where the observation says.
            let bounded =
                value.duration.max.is_some() || (variable.external && model.horizon.is_some());
            let lacks = match (value.duration.min > Time::ZERO, bounded) {
                (true, true) => continue,
                (false, true) => "a positive minimum",
                (true, false) => "a finite maximum",
                (false, false) => "a positive minimum and a finite maximum",
            };
            let message = format!(
                "`{} {}` is uncontrollable, so its duration {} needs {lacks}",
                variable.name, value.name, value.duration
            );
            find(value.line, message);
        }
    }
}

fn within(inner: Interval, outer: Interval) -> bool {
    let below = |limit| inner.max.is_some_and(|max| max <= limit);
    inner.min >= outer.min && outer.max.is_none_or(below)
}

/// Whether `bounds` leave out part of `full`. Exports write the horizon for any later bound.
fn narrows(bounds: Interval, full: Interval, horizon: Time) -> bool {
    let needed = full.max.map_or(horizon, |max| max.min(horizon));
    bounds.min > full.min || bounds.max.is_some_and(|max| max < needed)
}

/// Each token's duration against its value's: as the plan bounds it, or as a schedule has it.
pub(super) fn check_durations(tokens: &Tokens, schedule: Option<&[Time]>, report: &mut Validation) {
    for (variable, timeline, _) in tokens.paired() {
        for event in tokens.events(timeline) {
            let Some(instance) = tokens.instance(event) else {
                continue;
            };
            let allowed = tokens.model.variables[variable].values[instance.value].duration;
            let actual = schedule.map(|times| times[event] - times[tokens.start(event)]);
            let duration = actual.map_or(tokens.token(event).duration, |it| Interval::new(it, it));
            if !within(duration, allowed) {
                let lasts = actual.map_or(duration.to_string(), |actual| actual.to_string());
                let token = tokens.describe(event);
                let message = format!("{token} lasts {lasts}, outside the domain's {allowed}");
                tokens.find(report, FindingKind::Duration, event, message);
            }
        }
    }
}

/// Each token is on the side that the domain gives it to, and leaves the world all its choices.
pub(super) fn check_control(
    tokens: &Tokens,
    timing: &Timing,
    literal: bool,
    report: &mut Validation,
) {
    for (variable, index, timeline) in tokens.paired() {
        let variable = &tokens.model.variables[variable];
        if variable.external {
            continue;
        }
        if timeline.external {
            let message = format!(
                "timeline `{}` is external, but planned in the domain",
                timeline.name
            );
            report.find(
                FindingKind::Controllability,
                &tokens.plan.name,
                timeline.line,
                message,
            );
            continue;
        }
        for event in tokens.events(index) {
            let Some(instance) = tokens.instance(event) else {
                continue;
            };
            let (token, value) = (tokens.token(event), &variable.values[instance.value]);
            let tagged = token.uncontrollable;
            if tagged != value.uncontrollable {
                let how = match tagged {
                    true => "is tagged uncontrollable, but its value is controllable",
                    false => "has an uncontrollable value, but lacks the tag",
                };
                let message = format!("{} {how}", tokens.describe(event));
                tokens.find(report, FindingKind::Controllability, event, message);
            }
            if value.uncontrollable
                && let Some((kind, how)) =
                    uncontrollable_fault(tokens, timing, event, value, literal)
            {
                let message = format!("{} is uncontrollable and {how}", tokens.describe(event));
                tokens.find(report, kind, event, message);
            }
        }
    }
}

/// Def. 12.3. After an idle token, which has no window of its own, the start is what the plan implies.
fn uncontrollable_fault(
    tokens: &Tokens,
    timing: &Timing,
    event: EventId,
    value: &Value,
    literal: bool,
) -> Option<(FindingKind, String)> {
    let (token, full) = (tokens.token(event), value.duration);
    let narrowed = match literal {
        true => !within(full, token.duration),
        false => narrows(token.duration, full, tokens.flexible.horizon),
    };
    if narrowed {
        let how = format!(
            "lasts {}, but the world may choose from {full}",
            token.duration
        );
        return Some((FindingKind::NarrowedUncontrollable, how));
    }
    let before = tokens.start(event);
    let previous = (before != ORIGIN).then(|| tokens.token(before));
    let idle = previous.is_some_and(|token| token.value.is_none() && token.end == Interval::ANY);
    let start = match idle {
        true => timing.window(before)?,
        false => previous.map_or(Interval::ZERO, |token| token.end),
    };
    let end = Interval {
        min: start.min + full.min,
        max: start
            .max
            .zip(full.max)
            .map(|(start, duration)| start + duration),
    };
    let kind = match within(end, token.end) {
        false => FindingKind::NarrowedUncontrollable,
        true if end != token.end && !idle => FindingKind::WidenedUncontrollable,
        true => return None,
    };
    let how = format!(
        "ends in {}, but a start in {start} and a duration in {full} end it in {end}",
        token.end
    );
    Some((kind, how))
}

pub(super) fn check_horizon(
    tokens: &Tokens,
    timing: &Timing,
    problem: &Problem,
    literal: bool,
    report: &mut Validation,
) {
    let stated = tokens.flexible.horizon;
    let horizon = problem.horizon.unwrap_or(stated);
    if stated != horizon {
        let message = format!("the plan's horizon is {stated}, and the problem's is {horizon}");
        report.find(FindingKind::Horizon, &problem.file, problem.line, message);
    }
    let exactly = Interval::new(horizon, horizon);
    for (variable, index, timeline) in tokens.paired() {
        let last = tokens.events(index).end - 1;
        let end = tokens.token(last).end;
        let reaches = end == exactly || (!literal && timing.window(last) == Some(exactly));
        if !reaches && !tokens.model.variables[variable].external {
            let name = &timeline.name;
            let message =
                format!("timeline `{name}` ends in {end}, not exactly at the horizon {horizon}");
            tokens.find(report, FindingKind::Horizon, last, message);
        }
    }
}
