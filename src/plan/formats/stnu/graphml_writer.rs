//! Writes GraphML in the CSTNU Tool's newer dialect.

use indexmap::IndexMap;
use quick_xml::escape::escape;
use rustc_hash::FxHashSet;

use crate::plan::network::{Event, EventId, Network, ORIGIN, ORIGIN_NAME};
use crate::plan::stn::Edge;
use crate::time::Time;

/// The id, the owner and the default of each key that the CSTNU Tool looks for.
const KEYS: [(&str, &str, &str); 10] = [
    ("nContingent", "graph", "0"),
    ("NetworkType", "graph", "STNU"),
    ("nEdges", "graph", "0"),
    ("nVertices", "graph", "0"),
    ("Name", "graph", ""),
    ("x", "node", "0"),
    ("y", "node", "0"),
    ("Type", "edge", "requirement"),
    ("Value", "edge", ""),
    ("LabeledValue", "edge", ""),
];

/// The network has no external events: every assumption is a link.
pub(crate) fn write(network: &Network) -> String {
    let ids = node_ids(&network.events);
    let mut edges = Vec::new();
    let mut edge = |from: EventId, to: EventId, kind: &str, value: String| {
        let (number, from, to, kind) = (edges.len(), &ids[from], &ids[to], data("Type", kind));
        edges.push(format!(
            r#"<edge id="e{number}" source="{from}" target="{to}">{kind}{value}</edge>"#
        ));
    };
    for link in &network.assumptions {
        let (end, min) = (&ids[link.to], link.min.unwrap_or_default());
        let max = link.max.map_or("-∞".to_owned(), |max| (-max).to_string());
        edge(
            link.from,
            link.to,
            "contingent",
            data("LabeledValue", format!("LC({end}):{min}")),
        );
        edge(
            link.to,
            link.from,
            "contingent",
            data("LabeledValue", format!("UC({end}):{max}")),
        );
    }
    for ((from, to), weight) in tightest_edges(network) {
        edge(from, to, "requirement", data("Value", weight));
    }
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns/graphml">"#.to_owned(),
    ];
    lines.extend(KEYS.map(|(id, owner, default)| {
        format!(r#"<key id="{id}" for="{owner}"><default>{default}</default></key>"#)
    }));
    lines.extend([
        r#"<graph edgedefault="directed">"#.to_owned(),
        data("nContingent", network.assumptions.len()),
        data("NetworkType", "STNU"),
        data("nEdges", edges.len()),
        data("nVertices", ids.len()),
    ]);
    let nodes = ids.iter().zip(positions(&network.events));
    lines.extend(
        nodes.map(|(id, (x, y))| {
            format!(r#"<node id="{id}">{}{}</node>"#, data("x", x), data("y", y))
        }),
    );
    lines.append(&mut edges);
    lines.join("\n") + "\n</graph>\n</graphml>\n"
}

fn data(key: &str, value: impl std::fmt::Display) -> String {
    format!(r#"<data key="{key}">{value}</data>"#)
}

/// Escaped and distinct. A token's id is made of word characters, which every tool takes.
fn node_ids(events: &[Event]) -> Vec<String> {
    let mut taken = FxHashSet::default();
    let mut id = |(node, event): (EventId, &Event)| {
        let mut id = match event.id {
            _ if node == ORIGIN => ORIGIN_NAME.to_owned(),
            Some(_) => event.name().replace(|c: char| !c.is_alphanumeric(), "_"),
            None => event.name(),
        };
        while !taken.insert(id.clone()) {
            id = format!("{id}_{node}");
        }
        escape(id).into_owned()
    };
    events.iter().enumerate().map(&mut id).collect()
}

/// Other tools take one edge from a node to another, so only the tightest is kept, and none that
/// a link or the origin implies.
fn tightest_edges(network: &Network) -> IndexMap<(EventId, EventId), Time> {
    let is_implied = |edge: &Edge| {
        let links = [edge.from, edge.to]
            .into_iter()
            .filter_map(|node| network.link(node));
        let covers = |known: Edge| {
            (known.from, known.to) == (edge.from, edge.to) && known.weight <= edge.weight
        };
        (edge.to == ORIGIN || edge.to == edge.from) && edge.weight >= Time::ZERO
            || links.flat_map(|link| link.edges()).any(covers)
    };
    let mut tightest = IndexMap::new();
    for edge in network
        .requirements
        .iter()
        .flat_map(|requirement| requirement.edges())
    {
        if !is_implied(&edge) {
            let weight = tightest.entry((edge.from, edge.to)).or_insert(edge.weight);
            *weight = edge.weight.min(*weight);
        }
    }
    tightest
}

/// A row for each timeline, or a square grid of bare nodes.
fn positions(events: &[Event]) -> impl Iterator<Item = (usize, usize)> {
    const SPACING: usize = 150;
    let width = events.len().isqrt() + 1;
    let (mut column, mut row) = (0, 0);
    let after_origin = events.windows(2).map(move |pair| {
        let wraps = match pair[1].id {
            Some(_) => pair[0].id.is_some() && pair[0].timeline != pair[1].timeline,
            None => column == width,
        };
        (column, row) = if wraps {
            (1, row + 1)
        } else {
            (column + 1, row)
        };
        (column, row)
    });
    [(0, 0)]
        .into_iter()
        .chain(after_origin)
        .map(|(column, row)| ((column + 1) * SPACING, (row + 1) * SPACING))
}
