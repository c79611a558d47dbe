//! Plans as JSON. docs/plan.schema.json is the published schema.

use flextga_base::budget::Budget;
use serde::{Deserialize, Serialize};

use super::WrittenPlan;
use super::assembler::{Assembler, WrittenRelation, WrittenTarget, WrittenToken};
use super::json::{Json, Pieces, Scalar, Text};
use super::lexer::is_infinity;
use crate::error::{Error, Result};
use crate::plan::flexible::{
    FlexiblePlan, MOST_BOUNDS, Relation, RelationKind, Target, Token, TokenRef,
};
use crate::plan::rounding::{Decimal, WrittenInterval};
use crate::time::Time;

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

#[derive(Clone, Deserialize, Serialize)]
#[serde(try_from = "Scalar", into = "Time")]
struct Number(Decimal);

impl TryFrom<Scalar> for Number {
    type Error = Error;

    fn try_from(written: Scalar) -> Result<Number> {
        Decimal::parse(&written.0).map(Number)
    }
}

/// What is written was a time to begin with.
impl From<Number> for Time {
    fn from(number: Number) -> Time {
        number.0.down()
    }
}

/// `[min, max]`, with `null` for infinity.
#[derive(Clone, Deserialize, Serialize)]
#[serde(try_from = "(Number, Option<Scalar>)", into = "(Time, Option<Time>)")]
struct Bounds(WrittenInterval);

impl TryFrom<(Number, Option<Scalar>)> for Bounds {
    type Error = Error;

    fn try_from((min, max): (Number, Option<Scalar>)) -> Result<Bounds> {
        let max = max
            .filter(|max| !is_infinity(&max.0))
            .map(|max| Decimal::parse(&max.0))
            .transpose()?;
        let interval = WrittenInterval { min: min.0, max };
        interval.outwards().ordered()?;
        Ok(Bounds(interval))
    }
}

impl From<Bounds> for (Time, Option<Time>) {
    fn from(bounds: Bounds) -> Self {
        let interval = bounds.0.outwards();
        (interval.min, interval.max)
    }
}

/// Reads one more than any relation takes, which is enough to refuse it.
fn few_bounds<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<Bounds>, D::Error> {
    let pieces = Pieces::deserialize(deserializer)?
        .0
        .into_iter()
        .take(MOST_BOUNDS + 1);
    let parse = |piece| Json::new(piece).parse(piece).map(|(bounds, _)| bounds);
    pieces
        .map(parse)
        .collect::<Result<_>>()
        .map_err(|error| serde::de::Error::custom(error.message()))
}

pub(super) fn parse(
    text: &str,
    start: usize,
    version: Option<Scalar>,
    budget: &Budget,
) -> Result<WrittenPlan> {
    check_version(version)?;
    let mut json = Json::new(text);
    let (file, _): (JsonPlan, _) = json.parse(&text[start..])?;
    let (Number(horizon), line) = json.parse(file.horizon.get())?;
    let mut assembler = Assembler::new(&horizon, line, budget)?;
    for piece in file.timelines.0 {
        let (timeline, line): (JsonTimeline, _) = json.parse(piece)?;
        let added = assembler.timeline(&timeline.name.0, timeline.external, line)?;
        for piece in timeline.tokens.0 {
            let (token, line): (JsonToken, _) = json.parse(piece)?;
            assembler.token(added, token.read(line))?;
        }
    }
    let relations: Vec<(JsonRelation, usize)> = json.parse_each(&file.relations, budget)?;
    for (relation, line) in &relations {
        let written = relation
            .read(&assembler, *line)
            .map_err(|error| error.at_line(*line))?;
        let bounds: Vec<_> = relation.bounds.iter().map(|it| it.0.clone()).collect();
        assembler.relation(written, &bounds)?;
    }
    assembler.finish()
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
    fn read(self, line: usize) -> WrittenToken {
        WrittenToken {
            id: self.id.0,
            value: self.value.map(|value| value.0),
            uncontrollable: self.uncontrollable,
            end: self.end.0,
            duration: self.duration.map(|bounds| bounds.0),
            line,
        }
    }

    fn of(token: &Token) -> JsonToken {
        JsonToken {
            id: Scalar(token.id.clone()),
            value: token.value.clone().map(Text),
            uncontrollable: token.uncontrollable,
            end: Bounds(token.end.into()),
            duration: Some(Bounds(token.duration.into())),
        }
    }
}

impl JsonRelation {
    fn read<'a>(&'a self, names: &Assembler<'a>, line: usize) -> Result<WrittenRelation<'a>> {
        let kind: RelationKind = self.relation.0.parse()?;
        let target = match (kind.is_point(), &self.target, &self.time) {
            (true, None, Some(Number(time))) => WrittenTarget::Time(time.clone().into()),
            (false, Some(target), None) => WrittenTarget::Token(names.split(&target.0)?),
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
        Ok(WrittenRelation {
            subject: names.split(&self.subject.0)?,
            kind,
            target,
            observed: self.observed,
            line,
        })
    }

    fn of(relation: &Relation, plan: &FlexiblePlan) -> JsonRelation {
        let name = |at: TokenRef| Text(plan.name(at));
        let (target, time) = match relation.target {
            Target::Token(at) => (Some(name(at)), None),
            Target::Time(time) => (None, Some(Number(time.into()))),
        };
        JsonRelation {
            subject: name(relation.subject),
            relation: Text(relation.kind.name().to_owned()),
            bounds: relation
                .bounds
                .iter()
                .map(|&it| Bounds(it.into()))
                .collect(),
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
