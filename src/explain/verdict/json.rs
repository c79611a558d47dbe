//! A verdict as JSON. docs/checking.md lists the fields.

use super::{Choice, Verdict, Witness};
use crate::explain::{Change, Conflict, End, EventTime, PlanConstraint, Play};
use crate::json::{Map, Value, json};
use crate::plan::Plan;

impl Verdict {
    /// The object that `check --json` prints for this verdict on `plan`, on one line.
    pub fn json(&self, plan: &Plan) -> String {
        let mut object = Map::from_iter([("file".to_owned(), json!(plan.name))]);
        object.extend(self.to_json(plan));
        Value::Object(object).to_string()
    }

    /// Every field but `file`.
    pub(crate) fn to_json(&self, _: &Plan) -> Map {
        let failed = |value: Value| (!self.holds).then_some(value);
        let hints = self.hints().iter();
        let hints = hints.map(|hint| json!({"kind": hint.kind(), "text": hint.to_string()}));
        let fields = [
            ("property", Some(json!(self.property().to_string()))),
            ("reaction", self.reaction().map(|it| json!(it.to_string()))),
            ("engine", Some(json!(self.engine.to_string()))),
            ("holds", Some(json!(self.holds))),
            ("witness", self.witness().map(witness)),
            ("conflict", self.conflict().map(conflict)),
            (
                "repairs",
                failed(self.single_repairs().iter().map(change).collect()),
            ),
            (
                "no_single_repair",
                failed(json!(self.has_no_single_repair())),
            ),
            ("play", self.play().map(play)),
            ("hints", failed(hints.collect())),
        ];
        let present = |(name, value): (&str, Option<Value>)| Some((name.to_owned(), value?));
        fields.into_iter().filter_map(present).collect()
    }
}

fn times(times: &[EventTime]) -> Value {
    let named = |it: &EventTime| (it.event.name(), json!(it.time));
    Value::Object(times.iter().map(named).collect())
}

/// Unlike `json!`, this does not copy its parts, which may be long.
fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    let named = |(name, value): (&str, Value)| (name.to_owned(), value);
    Value::Object(fields.into_iter().map(named).collect())
}

fn witness(witness: &Witness) -> Value {
    match witness {
        Witness::Schedule(found) => object([("schedule", times(found))]),
        Witness::FixedTimes(fixed) => object([("fixed_times", times(fixed))]),
        Witness::Situation(choices) => {
            let values = |external: bool| {
                let side = choices
                    .iter()
                    .filter(|it| it.event.is_external() == external);
                let named = |it: &Choice| (it.event.name(), json!(it.value));
                Value::Object(side.map(named).collect())
            };
            let situation = object([("durations", values(false)), ("ends", values(true))]);
            object([("situation", situation)])
        }
    }
}

fn end_name(end: End) -> &'static str {
    match end {
        End::Min => "min",
        End::Max => "max",
    }
}

fn constraint(constraint: &PlanConstraint) -> Value {
    json!({
        "kind": constraint.kind.name(),
        "line": constraint.line,
        "text": constraint.text,
        "from": constraint.from.name(),
        "to": constraint.to.name(),
        "min": constraint.min,
        "max": constraint.max,
    })
}

pub(in crate::explain) fn conflict(conflict: &Conflict) -> Value {
    let members = conflict.members.iter().map(|member| {
        let mut value = constraint(&member.constraint);
        value["assumed"] = json!(member.constraint.assumed);
        value["ends"] = member.ends.iter().copied().map(end_name).collect();
        if let Some(reach) = member.reach {
            value["reach"] = json!(reach);
        }
        value
    });
    object([
        ("fails", json!(conflict.fails.to_string())),
        ("miss", json!(conflict.miss)),
        ("constraints", members.collect()),
    ])
}

pub(in crate::explain) fn change(change: &Change) -> Value {
    json!({
        "constraint": constraint(&change.constraint),
        "assumed": change.constraint.assumed,
        "end": end_name(change.end),
        "old": change.old,
        "new": change.new,
        "text": change.text,
        "gives_up_order": change.gives_up_order,
    })
}

fn play(play: &Play) -> Value {
    object([
        ("broken", constraint(&play.broken)),
        ("also_broken", json!(play.also_broken.len())),
        ("others", play.also_broken.iter().map(constraint).collect()),
        ("hopeless", json!(play.hopeless)),
        ("schedule", times(&play.schedule)),
    ])
}
