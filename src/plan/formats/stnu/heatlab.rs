//! HEATlab's JSON: numbered nodes, `stc` requirements and `stcu` links. Node 0 is the origin.

use flextga_base::budget::Budget;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{lower_bound, upper_bound};
use crate::error::{Error, Result};
use crate::plan::formats::json::{Json, Pieces, Scalar};
use crate::plan::formats::{Content, STAGE};
use crate::plan::network::{EventId, NetworkBuilder, ORIGIN};
use crate::plan::rounding::{Decimal, WrittenInterval};

const PROBABILISTIC: &str = "probabilistic networks are not supported";

#[derive(Deserialize)]
#[serde(expecting = "a network")]
struct File<'a> {
    #[serde(borrow)]
    nodes: Pieces<'a>,
    #[serde(borrow)]
    constraints: Pieces<'a>,
}

#[derive(Deserialize)]
#[serde(expecting = "a node")]
struct Node {
    node_id: Scalar,
    min_domain: Option<Scalar>,
    max_domain: Option<Scalar>,
}

#[derive(Deserialize)]
#[serde(expecting = "a constraint")]
struct Edge {
    first_node: Scalar,
    second_node: Scalar,
    #[serde(rename = "type")]
    kind: String,
    min_duration: Scalar,
    max_duration: Scalar,
}

#[derive(Deserialize)]
#[serde(expecting = "a constraint")]
struct MaybeRandom {
    distribution: Option<IgnoredAny>,
}

pub(crate) fn parse(text: &str, start: usize, budget: &Budget) -> Result<Content> {
    let mut json = Json::new(text);
    let (file, _): (File, _) = json.parse(&text[start..])?;
    // Such a file differs in other ways too, and none of those is what its owner needs to hear.
    let constraints = json.parse_each::<MaybeRandom>(&file.constraints, budget)?;
    if let Some((_, line)) = constraints.iter().find(|it| it.0.distribution.is_some()) {
        let cause = format!("a constraint has a `distribution`; {PROBABILISTIC}");
        return Err(Error::input(cause).at_line(*line));
    }
    let mut builder = NetworkBuilder::with_origin("0");
    for piece in file.nodes.0 {
        let (node, line) = json.parse(piece)?;
        budget.check(STAGE, line)?;
        add_node(&mut builder, node, line).map_err(|error| error.at_line(line))?;
    }
    for piece in file.constraints.0 {
        let (edge, line) = json.parse(piece)?;
        budget.check(STAGE, line)?;
        add_edge(&mut builder, edge, line).map_err(|error| error.at_line(line))?;
    }
    builder.finish().map(Content::from)
}

fn add_node(builder: &mut NetworkBuilder, node: Node, line: usize) -> Result<()> {
    let id = builder.declare(name(&node.node_id))?;
    let min = node
        .min_domain
        .map_or(Ok(None), |min| lower_bound(&min.0))?;
    let max = node
        .max_domain
        .map_or(Ok(None), |max| upper_bound(&max.0))?;
    builder.add_edge(ORIGIN, id, min, max, line)
}

fn add_edge(builder: &mut NetworkBuilder, edge: Edge, line: usize) -> Result<()> {
    let from = find_or_declare(builder, &edge.first_node)?;
    let to = find_or_declare(builder, &edge.second_node)?;
    let max = upper_bound(&edge.max_duration.0)?;
    match edge.kind.trim().to_ascii_lowercase().as_str() {
        "stc" => builder.add_edge(from, to, lower_bound(&edge.min_duration.0)?, max, line),
        "stcu" => {
            let min = Decimal::parse(&edge.min_duration.0)?;
            builder.add_link(from, to, &WrittenInterval { min, max }, line)
        }
        "pstc" => Err(Error::input(format!(
            "a constraint's type is `pstc`; {PROBABILISTIC}"
        ))),
        other => Err(Error::input(format!(
            "a constraint's type is `stc` or `stcu`, not `{other}`"
        ))),
    }
}

fn find_or_declare(builder: &mut NetworkBuilder, node: &Scalar) -> Result<EventId> {
    match builder.declared(name(node)) {
        Some(known) => Ok(known),
        None if name(node).parse::<u64>().is_ok() => builder.declare(name(node)),
        None => builder.find(name(node)),
    }
}

/// `3.0` is node 3, as it is to the Python programs that write these files.
pub(crate) fn name(node: &Scalar) -> &str {
    let whole = node.0.strip_suffix(".0");
    whole
        .filter(|whole| whole.parse::<i64>().is_ok())
        .unwrap_or(&node.0)
}
