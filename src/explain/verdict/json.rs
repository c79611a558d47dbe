//! A verdict as JSON. docs/checking.md lists the fields.

use crate::json::{Map, Value, json};

use super::{Verdict, Witness};
use crate::decide::Property;
use crate::decide::native::End;
use crate::explain::{Conflict, Play, Repair};
use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, EventId, Source};
use crate::time::Time;

impl Verdict {
    /// Every field but `file`.
    pub(crate) fn to_json(&self, plan: &Plan) -> Map {
        let explanation = &self.explanation;
        let dynamic = self.property() == Property::Dynamic;
        let failed = |list: Vec<Value>| (!self.holds).then_some(Value::Array(list));
        let repairs = explanation.repairs.iter().map(|it| repair(plan, it));
        let hints = explanation.hints.iter();
        let hints = hints.map(|hint| json!({"kind": hint.kind(), "text": hint.to_string()}));
        let fields = [
            ("property", Some(json!(self.property().to_string()))),
            (
                "reaction",
                dynamic.then(|| json!(self.question.reaction.to_string())),
            ),
            ("engine", Some(json!(self.engine.to_string()))),
            ("holds", Some(json!(self.holds))),
            ("witness", self.witness.as_ref().map(|it| witness(plan, it))),
            (
                "conflict",
                explanation.conflict.as_ref().map(|it| conflict(plan, it)),
            ),
            ("repairs", failed(repairs.collect())),
            ("play", explanation.play.as_ref().map(|it| play(plan, it))),
            ("hints", failed(hints.collect())),
        ];
        let present = |(name, value): (&str, Option<Value>)| Some((name.to_owned(), value?));
        fields.into_iter().filter_map(present).collect()
    }
}

fn times(plan: &Plan, times: impl IntoIterator<Item = (EventId, Time)>) -> Value {
    let named = |(event, time): (EventId, Time)| (plan.network.events[event].name(), json!(time));
    Value::Object(times.into_iter().map(named).collect())
}

fn schedule(plan: &Plan, schedule: &[Time]) -> Value {
    times(plan, schedule.iter().copied().enumerate().skip(1))
}

/// Unlike `json!`, this does not copy its parts, which may be long.
fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Object(
        fields
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .collect(),
    )
}

fn witness(plan: &Plan, witness: &Witness) -> Value {
    match witness {
        Witness::Schedule(found) => object([("schedule", schedule(plan, found))]),
        Witness::FixedTimes(fixed) => object([("fixed_times", times(plan, fixed.clone()))]),
        Witness::Situation(choices) => {
            let (ends, durations): (Vec<_>, Vec<_>) = (choices.iter().copied())
                .partition(|&(event, _)| plan.network.events[event].control == Control::External);
            let (durations, ends) = (times(plan, durations), times(plan, ends));
            object([(
                "situation",
                object([("durations", durations), ("ends", ends)]),
            )])
        }
    }
}

fn end_name(end: End) -> &'static str {
    match end {
        End::Min => "min",
        End::Max => "max",
    }
}

fn constraint(plan: &Plan, constraint: &Constraint) -> Value {
    let name = |event: EventId| plan.network.events[event].name();
    json!({
        "kind": match constraint.source {
            Source::Duration => "duration",
            Source::EndWindow => "window",
            Source::Relation { .. } => "relation",
            Source::Edge => "edge",
        },
        "line": (constraint.line > 0).then_some(constraint.line),
        "text": plan.describe(constraint),
        "from": name(constraint.from),
        "to": name(constraint.to),
        "min": constraint.min,
        "max": constraint.max,
    })
}

fn conflict(plan: &Plan, conflict: &Conflict) -> Value {
    let members = conflict.members(&plan.network).into_iter().map(|member| {
        let mut value = constraint(plan, member.constraint);
        value["assumed"] = json!(member.assumed);
        value["ends"] = member.ends.into_iter().map(end_name).collect();
        value
    });
    object([
        ("fails", json!(conflict.fails.property.to_string())),
        ("miss", json!(conflict.bounds.miss)),
        ("constraints", members.collect()),
    ])
}

fn repair(plan: &Plan, repair: &Repair) -> Value {
    json!({
        "constraint": constraint(plan, &repair.constraint),
        "assumed": repair.assumed,
        "end": end_name(repair.end),
        "old": repair.old,
        "new": repair.new,
        "text": repair.describe(plan),
    })
}

fn play(plan: &Plan, play: &Play) -> Value {
    object([
        ("broken", constraint(plan, &play.broken)),
        ("also_broken", json!(play.also_broken)),
        ("schedule", schedule(plan, &play.schedule)),
    ])
}
