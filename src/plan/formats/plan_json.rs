//! Plans as JSON. docs/plan.schema.json is the published schema.

use serde::{Deserialize, Serialize};

use super::json::{Json, Pieces, Scalar, Text};
use super::lexer::is_infinity;
use super::plan_builder::{self, PlanBuilder, WrittenRelation, WrittenTarget};
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::flexible::{FlexiblePlan, Relation, Target, Token, TokenRef};
use crate::time::{Interval, Time};

pub(super) const FORMAT: &str = "flextga-plan";
const VERSION: u32 = 1;

// Unknown fields are refused throughout: a misspelt `uncontrollable` would change the verdict.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a plan")]
struct JsonPlan<'a> {
    #[serde(rename = "$schema")]
    _schema: Option<Text>,
    #[serde(rename = "format")]
    _format: Text,
    #[serde(rename = "version")]
    _version: Scalar,
    #[serde(borrow)]
    horizon: &'a serde_json::value::RawValue,
    #[serde(borrow)]
    timelines: Pieces<'a>,
    #[serde(borrow, default)]
    relations: Pieces<'a>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a timeline")]
struct JsonTimeline<'a> {
    name: Text,
    #[serde(default)]
    external: bool,
    #[serde(borrow)]
    tokens: Pieces<'a>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a token")]
struct JsonToken {
    id: Scalar,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Text>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    uncontrollable: bool,
    end: Bounds,
    duration: Option<Bounds>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a relation")]
struct JsonRelation {
    subject: Text,
    relation: Text,
    #[serde(
        default,
        skip_serializing_if = "Vec::is_empty",
        deserialize_with = "few_bounds"
    )]
    bounds: Vec<Bounds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Number>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    observed: bool,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(try_from = "Scalar")]
struct Number(Time);

impl TryFrom<Scalar> for Number {
    type Error = Error;

    fn try_from(written: Scalar) -> Result<Number> {
        written.0.parse().map(Number)
    }
}

/// `[min, max]`, with `null` for infinity.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(try_from = "(Number, Option<Scalar>)", into = "(Time, Option<Time>)")]
struct Bounds(Interval);

impl TryFrom<(Number, Option<Scalar>)> for Bounds {
    type Error = Error;

    fn try_from((min, max): (Number, Option<Scalar>)) -> Result<Bounds> {
        let max = max
            .filter(|max| !is_infinity(&max.0))
            .map(|max| max.0.parse())
            .transpose()?;
        Interval { min: min.0, max }.ordered().map(Bounds)
    }
}

impl From<Bounds> for (Time, Option<Time>) {
    fn from(bounds: Bounds) -> Self {
        (bounds.0.min, bounds.0.max)
    }
}

/// Reads one more than any relation takes, which is enough to refuse it.
fn few_bounds<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<Bounds>, D::Error> {
    let pieces = Pieces::deserialize(deserializer)?
        .0
        .into_iter()
        .take(plan_builder::MOST_BOUNDS + 1);
    let parse = |piece| Json::new(piece).parse(piece).map(|(bounds, _)| bounds);
    pieces
        .map(parse)
        .collect::<Result<_>>()
        .map_err(|error| serde::de::Error::custom(error.message()))
}

pub(super) fn parse(text: &str, start: usize, version: Option<Scalar>) -> Result<FlexiblePlan> {
    check_version(version)?;
    let mut json = Json::new(text);
    let (file, _): (JsonPlan, _) = json.parse(&text[start..])?;
    let (Number(horizon), line) = json.parse(file.horizon.get())?;
    plan_builder::check_horizon(horizon).map_err(|error| error.at_line(line))?;
    let mut timelines: Vec<(JsonTimeline, usize)> = Vec::new();
    let mut count = 0;
    for piece in file.timelines.0 {
        let (timeline, line): (JsonTimeline, _) = json.parse(piece)?;
        count += timeline.tokens.0.len();
        limits::room_for_another(count.saturating_sub(1), limits::EVENTS, "tokens")
            .map_err(|error| error.at_line(line))?;
        timelines.push((timeline, line));
    }
    let tokens: Vec<Vec<(JsonToken, usize)>> = timelines
        .iter()
        .map(|(timeline, _)| json.parse_each(&timeline.tokens))
        .collect::<Result<_>>()?;
    let relations: Vec<(JsonRelation, usize)> = json.parse_each(&file.relations)?;

    let mut builder = PlanBuilder::default();
    for ((timeline, line), tokens) in timelines.iter().zip(&tokens) {
        builder.timeline(&timeline.name.0, timeline.external, *line)?;
        for (token, line) in tokens {
            builder.token(&token.id.0, token.read(*line))?;
        }
    }
    for (relation, line) in &relations {
        let written = relation
            .read(&builder, *line)
            .map_err(|error| error.at_line(*line))?;
        builder.relation(written)?;
    }
    builder.finish(horizon)
}

fn check_version(version: Option<Scalar>) -> Result<()> {
    match version {
        Some(Scalar(version))
            if version.parse::<Time>().ok() != Some(Time::ONE.times(VERSION.into())) =>
        {
            Err(Error::input(format!(
                "this plan has format version {version}, and this flextga reads version {VERSION}"
            )))
        }
        _ => Ok(()),
    }
}

impl JsonToken {
    fn read(&self, line: usize) -> Token {
        Token {
            id: self.id.0.clone(),
            value: self.value.as_ref().map(|value| value.0.clone()),
            uncontrollable: self.uncontrollable,
            end: self.end.0,
            duration: self.duration.map_or(Interval::ANY, |bounds| bounds.0),
            line,
        }
    }

    fn of(token: &Token) -> JsonToken {
        JsonToken {
            id: Scalar(token.id.clone()),
            value: token.value.clone().map(Text),
            uncontrollable: token.uncontrollable,
            end: Bounds(token.end),
            duration: Some(Bounds(token.duration)),
        }
    }
}

impl JsonRelation {
    fn read<'a>(&'a self, builder: &PlanBuilder<'a>, line: usize) -> Result<WrittenRelation<'a>> {
        let kind = plan_builder::relation_kind(&self.relation.0)?;
        let target = match (kind.is_point(), &self.target, self.time) {
            (true, None, Some(Number(time))) => WrittenTarget::Time(time),
            (false, Some(target), None) => WrittenTarget::Token(builder.split(&target.0)?),
            (true, ..) => {
                return Err(Error::input(format!(
                    "`{}` takes a `time` and no `target`",
                    kind.name()
                )));
            }
            (false, ..) => {
                return Err(Error::input(format!(
                    "`{}` takes a `target` and no `time`",
                    kind.name()
                )));
            }
        };
        let bounds =
            plan_builder::fit_bounds(kind, self.bounds.iter().map(|bounds| bounds.0).collect())?;
        Ok(WrittenRelation {
            subject: builder.split(&self.subject.0)?,
            kind,
            bounds,
            target,
            observed: self.observed,
            line,
        })
    }

    fn of(relation: &Relation, plan: &FlexiblePlan) -> JsonRelation {
        let name = |at: TokenRef| Text(plan.name(at));
        let (target, time) = match relation.target {
            Target::Token(at) => (Some(name(at)), None),
            Target::Time(time) => (None, Some(Number(time))),
        };
        JsonRelation {
            subject: name(relation.subject),
            relation: Text(relation.kind.name().to_owned()),
            bounds: relation.bounds.iter().copied().map(Bounds).collect(),
            target,
            time,
            observed: relation.observed,
        }
    }
}

/// A token or a relation a line, so that a line number in a message means something.
pub(crate) fn write(plan: &FlexiblePlan) -> String {
    let timelines = plan.timelines.iter().map(|timeline| {
        let tokens = array(
            timeline
                .tokens
                .iter()
                .map(|token| compact(&JsonToken::of(token))),
            4,
        );
        let (name, external) = (compact(&timeline.name), timeline.external);
        format!(r#"{{"name": {name}, "external": {external}, "tokens": {tokens}}}"#)
    });
    let relations = plan
        .relations
        .iter()
        .map(|relation| compact(&JsonRelation::of(relation, plan)));
    format!(
        "{{\n  \"format\": \"{FORMAT}\",\n  \"version\": {VERSION},\n  \"horizon\": {},\n  \"timelines\": {},\n  \"relations\": {}\n}}\n",
        plan.horizon,
        array(timelines, 2),
        array(relations, 2)
    )
}

fn compact(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("names and times are always valid JSON")
}

fn array(items: impl Iterator<Item = String>, indent: usize) -> String {
    let margin = " ".repeat(indent);
    let items: Vec<String> = items.map(|item| format!("\n{margin}  {item}")).collect();
    if items.is_empty() {
        "[]".to_owned()
    } else {
        format!("[{}\n{margin}]", items.join(","))
    }
}
