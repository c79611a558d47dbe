//! HEATlab's JSON: numbered nodes, `stc` requirements and `stcu` links. Node 0 is the origin.

use serde::Deserialize;

use super::{Builder, lower_bound, upper_bound};
use crate::error::{Error, Result};
use crate::plan::formats::json::{Json, Pieces, Scalar};
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Interval;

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
    distribution: Option<serde::de::IgnoredAny>,
}

pub(crate) fn parse(text: &str, start: usize) -> Result<Network> {
    let mut json = Json::new(text);
    let (file, _): (File, _) = json.parse(&text[start..])?;
    let mut builder = Builder::new("0");
    for piece in file.nodes.0 {
        let (node, line) = json.parse(piece)?;
        add_node(&mut builder, node, line).map_err(|error| error.at_line(line))?;
    }
    for piece in file.constraints.0 {
        let (edge, line) = json.parse(piece)?;
        add_edge(&mut builder, edge, line).map_err(|error| error.at_line(line))?;
    }
    builder.finish()
}

fn add_node(builder: &mut Builder, node: Node, line: usize) -> Result<()> {
    let id = builder.declare(name(&node.node_id))?;
    let min = node
        .min_domain
        .map_or(Ok(None), |min| lower_bound(&min.0))?;
    let max = node
        .max_domain
        .map_or(Ok(None), |max| upper_bound(&max.0))?;
    builder.require(ORIGIN, id, min, max, line)
}

fn add_edge(builder: &mut Builder, edge: Edge, line: usize) -> Result<()> {
    if edge.distribution.is_some() {
        return Err(Error::input(
            "a constraint has a `distribution`; probabilistic networks are not supported",
        ));
    }
    let from = find_or_declare(builder, &edge.first_node)?;
    let to = find_or_declare(builder, &edge.second_node)?;
    let max = upper_bound(&edge.max_duration.0)?;
    match edge.kind.trim().to_ascii_lowercase().as_str() {
        "stc" => builder.require(from, to, lower_bound(&edge.min_duration.0)?, max, line),
        "stcu" => {
            let min = edge.min_duration.0.parse()?;
            builder.link(from, to, Interval { min, max }, line)
        }
        other => Err(Error::input(format!(
            "a constraint's type is `stc` or `stcu`, not `{other}`"
        ))),
    }
}

fn find_or_declare(builder: &mut Builder, node: &Scalar) -> Result<EventId> {
    match builder.declared.get(name(node)) {
        Some(&known) => Ok(known),
        None if name(node).parse::<u64>().is_ok() => builder.declare(name(node)),
        None => builder.find(name(node)),
    }
}

/// `3.0` is node 3, as it is to the Python programs that write these files.
fn name(node: &Scalar) -> &str {
    let whole = node.0.strip_suffix(".0");
    whole
        .filter(|whole| whole.parse::<i64>().is_ok())
        .unwrap_or(&node.0)
}
