//! The file formats of plans and temporal networks.

mod detect;
pub(crate) mod json;
pub(crate) mod lexer;
pub(crate) mod plan_builder;
pub(crate) mod plan_json;
pub(crate) mod plan_text;
pub(crate) mod schedule_json;
pub(crate) mod stnu;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::error::{Error, Result};
use crate::plan::flexible::FlexiblePlan;
use crate::plan::network::Network;
use detect::Format;
use json::{Json, Scalar};

/// What a file holds.
pub(crate) enum Content {
    /// With a doubt, if the file may not say what its author meant.
    Plan(FlexiblePlan, Option<Error>),
    Network(Network),
}

/// Reads normalised text in any format.
pub(crate) fn parse(text: &str) -> Result<Content> {
    if text.trim_ascii_end().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    match detect::detect(text) {
        (Format::PlanLanguage, start) => {
            plan_text::parse(text, start).map(|(plan, doubt)| Content::Plan(plan, doubt))
        }
        (Format::GraphMl, start) => stnu::graphml::parse(text, start).map(Content::Network),
        (Format::PlainStnu, start) => stnu::plain::parse(text, start).map(Content::Network),
        (Format::Json, start) => parse_json(&json::quote_infinities(text, start), start),
    }
}

/// The fields that tell one kind of JSON from another.
#[derive(Deserialize)]
struct JsonKind {
    format: Option<Scalar>,
    version: Option<Scalar>,
    timelines: Option<IgnoredAny>,
    constraints: Option<IgnoredAny>,
}

fn parse_json(text: &str, start: usize) -> Result<Content> {
    let (kind, line): (JsonKind, _) = Json::new(text).parse(&text[start..])?;
    let format = kind.format.map(|format| format.0);
    let cause = match format.as_deref() {
        Some(plan_json::FORMAT) => return plan_json::parse(text, start, kind.version).map(|plan| Content::Plan(plan, None)),
        Some(other) if other.starts_with("flextga") => format!("this is a `{other}` file, not a plan"),
        _ if kind.constraints.is_some() => return stnu::heatlab::parse(text, start).map(Content::Network),
        _ if kind.timelines.is_some() => format!("a JSON plan needs `\"format\": \"{}\"`", plan_json::FORMAT),
        _ => "this JSON is neither a plan, with `timelines`, nor a HEATlab network, with `constraints`".to_owned(),
    };
    Err(Error::input(cause).at_line(line))
}
