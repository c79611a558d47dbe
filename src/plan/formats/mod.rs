//! The file formats of plans and temporal networks.

mod assembler;
pub(crate) mod detect;
pub(crate) mod json;
pub(crate) mod lexer;
pub(crate) mod plan_json;
pub(crate) mod plan_text;
pub(crate) mod schedule_json;
pub(crate) mod stnu;

use flextga_base::budget::Budget;
use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::error::{Error, Result};
use crate::plan::flexible::FlexiblePlan;
use crate::plan::network::Network;
use crate::plan::rounding::{InPlan, Inexact};
use crate::plan::warning::Warning;
use detect::Format;
use json::{Json, Scalar};

/// What a budget that runs out says was being done.
pub(crate) const STAGE: &str = "reading";

/// What a file holds.
pub(crate) enum Content {
    Plan(WrittenPlan),
    Network(Network, Vec<Warning>),
}

/// A plan before any option is applied to it.
pub(crate) struct WrittenPlan {
    pub flexible: FlexiblePlan,
    pub inexact: Inexact<InPlan>,
    /// The timelines that are read as resources, each with a line that uses it.
    pub resources: Vec<(String, usize)>,
    pub warnings: Vec<Warning>,
}

impl From<FlexiblePlan> for WrittenPlan {
    fn from(flexible: FlexiblePlan) -> WrittenPlan {
        WrittenPlan {
            flexible,
            inexact: Inexact::default(),
            resources: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl From<(Network, Vec<Warning>)> for Content {
    fn from((network, warnings): (Network, Vec<Warning>)) -> Content {
        Content::Network(network, warnings)
    }
}

/// Reads normalised text in any format.
pub(crate) fn parse(text: &str, budget: &Budget) -> Result<Content> {
    if text.trim_ascii_end().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    budget.check(STAGE, 0)?;
    match detect::detect(text) {
        (Format::PlanLanguage, start) => plan_text::parse(text, start, budget).map(Content::Plan),
        (Format::GraphMl, start) => stnu::graphml::parse(text, start, budget),
        (Format::PlainStnu, start) => stnu::plain::parse(text, start, budget),
        (Format::Json, start) => parse_json(&json::quote_infinities(text, start), start, budget),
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

fn parse_json(text: &str, start: usize, budget: &Budget) -> Result<Content> {
    let (kind, line): (JsonKind, _) = Json::new(text).parse(&text[start..])?;
    let format = kind.format.map(|format| format.0);
    let cause = match format.as_deref() {
        Some(plan_json::FORMAT) => return plan_json::parse(text, start, kind.version, budget).map(Content::Plan),
        Some(other) if other.starts_with("flextga") => format!("this is a `{other}` file, not a plan"),
        _ if kind.constraints.is_some() => return stnu::heatlab::parse(text, start, budget),
        _ if kind.timelines.is_some() => format!("a JSON plan needs `\"format\": \"{}\"`", plan_json::FORMAT),
        _ => "this JSON is neither a plan, with `timelines`, nor a HEATlab network, with `constraints`".to_owned(),
    };
    Err(Error::input(cause).at_line(line))
}
