//! Writes a model as UPPAAL XML, laid out for reading.
//!
//! Locations run down one column. An urgent location stands to the left of the location that
//! leads to it. Each edge has a band of its own, so that labels never overlap.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Edge, Location, Model, Process};

type Xml = Writer<Vec<u8>>;
type Point = (i64, i64);

const DOCTYPE: &str = "nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_1.dtd'";
const LINE: i64 = 17;
const BAND: i64 = 4 * LINE;
const SIDE: i64 = -30 * LINE;

/// The model, with `queries` embedded if there are any. Its clocks and variables must be global.
pub fn write_xml(model: &Model, queries: &[String]) -> String {
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    write_model(&mut xml, model, queries).expect("writing to memory cannot fail");
    String::from_utf8_lossy(&xml.into_inner()).into_owned() + "\n"
}

fn write_model(xml: &mut Xml, model: &Model, queries: &[String]) -> io::Result<()> {
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("utf-8"), None)))?;
    xml.write_event(Event::DocType(BytesText::from_escaped(DOCTYPE)))?;
    xml.create_element("nta").write_inner_content(|xml| {
        let mut declarations: Vec<String> = model.comment.lines().map(code_comment).collect();
        declarations.extend(
            model
                .clocks
                .iter()
                .skip(1)
                .map(|clock| format!("clock {clock};")),
        );
        declarations.extend(
            model
                .variables
                .iter()
                .map(|it| format!("int[{},{}] {} = {};", it.min, it.max, it.name, it.initial)),
        );
        text(xml, "declaration", &declarations.join("\n"))?;
        let mut first_id = 0;
        for process in &model.processes {
            xml.create_element("template")
                .write_inner_content(|xml| write_template(xml, model, process, first_id))?;
            first_id += process.locations.len();
        }
        let names: Vec<&str> = model
            .processes
            .iter()
            .map(|process| process.name.as_str())
            .collect();
        text(xml, "system", &format!("system {};", names.join(", ")))?;
        if !queries.is_empty() {
            xml.create_element("queries").write_inner_content(|xml| {
                queries.iter().try_for_each(|query| write_query(xml, query))
            })?;
        }
        Ok(())
    })?;
    Ok(())
}

fn write_query(xml: &mut Xml, query: &str) -> io::Result<()> {
    let element = xml.create_element("query");
    element.write_inner_content(|xml| {
        text(xml, "formula", query).and_then(|()| text(xml, "comment", ""))
    })?;
    Ok(())
}

fn write_template(
    xml: &mut Xml,
    model: &Model,
    process: &Process,
    first_id: usize,
) -> io::Result<()> {
    let id = |location: usize| format!("id{}", first_id + location);
    let (positions, bands) = lay_out(process);
    text(xml, "name", &process.name)?;
    text(xml, "declaration", &code_comment(&process.comment))?;
    for (index, (location, &(x, y))) in process.locations.iter().zip(&positions).enumerate() {
        let attributes = [
            ("id", id(index)),
            ("x", x.to_string()),
            ("y", y.to_string()),
        ];
        xml.create_element("location")
            .with_attributes(attributes.iter().map(|(key, value)| (*key, value.as_str())))
            .write_inner_content(|xml| write_location(xml, model, location, (x, y)))?;
    }
    reference(xml, "init", &id(process.initial))?;
    for (edge, band) in process.edges.iter().zip(bands) {
        let element = xml
            .create_element("transition")
            .with_attributes((!edge.controllable).then_some(("controllable", "false")));
        element.write_inner_content(|xml| {
            reference(xml, "source", &id(edge.source))?;
            reference(xml, "target", &id(edge.target))?;
            write_edge(
                xml,
                model,
                edge,
                positions[edge.source],
                band,
                positions[edge.target],
            )
        })?;
    }
    Ok(())
}

/// The position of each location, and each edge's band below its source.
fn lay_out(process: &Process) -> (Vec<Point>, Vec<i64>) {
    let aside = |location: usize| process.locations[location].urgent;
    let mut used = vec![[0, 0]; process.locations.len()];
    let mut bands = Vec::new();
    for edge in &process.edges {
        let count = &mut used[edge.source][usize::from(aside(edge.target))];
        *count += 1;
        bands.push(*count);
    }
    let mut positions = vec![(0, 0); used.len()];
    let mut y = 0;
    for location in (0..used.len()).filter(|&location| !aside(location)) {
        positions[location] = (0, y);
        y += BAND * (1 + used[location][0].max(used[location][1]));
    }
    for edge in process.edges.iter().filter(|edge| aside(edge.target)) {
        positions[edge.target] = (SIDE, positions[edge.source].1);
    }
    (positions, bands)
}

fn write_location(
    xml: &mut Xml,
    model: &Model,
    location: &Location,
    (x, y): Point,
) -> io::Result<()> {
    placed(
        xml,
        "name",
        None,
        (x + LINE, y - 3 * LINE / 2),
        &location.name,
    )?;
    let invariant: Vec<String> = location
        .invariant
        .iter()
        .map(|bound| model.bound_text(bound))
        .collect();
    placed(
        xml,
        "label",
        Some("invariant"),
        (x - 8 * LINE, y - LINE),
        &invariant.join(" && "),
    )?;
    placed(
        xml,
        "label",
        Some("comments"),
        (x + LINE, y - LINE / 2),
        &location.comment,
    )?;
    if location.urgent {
        xml.create_element("urgent").write_empty()?;
    }
    Ok(())
}

fn write_edge(
    xml: &mut Xml,
    model: &Model,
    edge: &Edge,
    from: Point,
    band: i64,
    to: Point,
) -> io::Result<()> {
    let y = from.1 + band * BAND;
    let (label_x, nails) = if from.0 == to.0 {
        let x = from.0 + band * LINE;
        (x + 2 * LINE, vec![(x, y - LINE)])
    } else {
        (
            to.0 + 3 * LINE,
            vec![(from.0 - 2 * LINE, y), (to.0 + 2 * LINE, y)],
        )
    };
    placed(
        xml,
        "label",
        Some("guard"),
        (label_x, y - 2 * LINE),
        &model.guard_text(edge),
    )?;
    placed(
        xml,
        "label",
        Some("assignment"),
        (label_x, y - LINE),
        &model.update_text(edge),
    )?;
    placed(
        xml,
        "label",
        Some("comments"),
        (label_x, y - 3 * LINE),
        &edge.comment,
    )?;
    for (x, y) in nails {
        xml.create_element("nail")
            .with_attributes([("x", x.to_string().as_str()), ("y", y.to_string().as_str())])
            .write_empty()?;
    }
    Ok(())
}

/// A line of the declaration language that cannot run on into the next.
fn code_comment(line: &str) -> String {
    format!("// {}", printable(line).trim_end_matches('\\'))
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

fn text(xml: &mut Xml, tag: &str, content: &str) -> io::Result<()> {
    xml.create_element(tag)
        .write_text_content(BytesText::new(content))
        .map(drop)
}

fn reference(xml: &mut Xml, tag: &str, id: &str) -> io::Result<()> {
    xml.create_element(tag)
        .with_attribute(("ref", id))
        .write_empty()
        .map(drop)
}

fn placed(
    xml: &mut Xml,
    tag: &str,
    kind: Option<&str>,
    (x, y): Point,
    content: &str,
) -> io::Result<()> {
    if content.is_empty() {
        return Ok(());
    }
    xml.create_element(tag)
        .with_attributes(kind.map(|kind| ("kind", kind)))
        .with_attributes([("x", x.to_string().as_str()), ("y", y.to_string().as_str())])
        .write_text_content(BytesText::new(&printable(content)))
        .map(drop)
}
