//! Writes a model as UPPAAL XML, laid out for reading.
//!
//! Locations run down one column. An urgent location stands to the left of the location that
//! leads to it. Each edge has a band of its own, so that labels never overlap.

use std::borrow::Cow;
use std::fmt::{Arguments, Write};

use flextga_base::budget::Budget;
use flextga_base::error::Result;
use quick_xml::escape::escape;

use super::{Edge, Location, Model, Process};

type Point = (i64, i64);

const PROLOGUE: &str = "<?xml version=\"1.0\" encoding=\"utf-8\"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_1.dtd'>
";
const LINE: i64 = 17;
const BAND: i64 = 4 * LINE;
const SIDE: i64 = -30 * LINE;

/// The model, with `queries` embedded if there are any. Its clocks and variables must be global.
pub fn write_xml(model: &Model, queries: &[String]) -> String {
    try_write_xml(model, queries, &Budget::unlimited()).expect("only a budget can stop the writing")
}

/// [`write_xml`] within a budget.
pub fn try_write_xml(model: &Model, queries: &[String], budget: &Budget) -> Result<String> {
    let mut xml = Xml {
        model,
        text: PROLOGUE.to_owned(),
        depth: 0,
    };
    xml.open(format_args!("<nta>"));
    xml.element("declaration", &declarations(model));
    let mut first_id = 0;
    for process in &model.processes {
        xml.template(process, first_id, budget)?;
        first_id += process.locations.len();
    }
    let names: Vec<&str> = model.processes.iter().map(|it| it.name.as_str()).collect();
    xml.element("system", &format!("system {};", names.join(", ")));
    if !queries.is_empty() {
        xml.open(format_args!("<queries>"));
        for query in queries {
            xml.open(format_args!("<query>"));
            xml.element("formula", query);
            xml.element("comment", "");
            xml.close("query");
        }
        xml.close("queries");
    }
    xml.close("nta");
    Ok(xml.text)
}

fn declarations(model: &Model) -> String {
    let comments = model.comment.lines().map(code_comment);
    let clocks = model.clocks.iter().skip(1).map(|it| format!("clock {it};"));
    let variables = (model.variables.iter())
        .map(|it| format!("int[{},{}] {} = {};", it.min, it.max, it.name, it.initial));
    let lines: Vec<String> = comments.chain(clocks).chain(variables).collect();
    lines.join("\n")
}

/// Attributes hold only numbers and fixed words. All other text goes through [`Xml::element`] or
/// [`Xml::placed`], which escape it.
struct Xml<'a> {
    model: &'a Model,
    text: String,
    depth: usize,
}

impl Xml<'_> {
    fn line(&mut self, markup: Arguments) {
        (0..self.depth).for_each(|_| self.text.push_str("  "));
        (self.text.write_fmt(markup)).expect("writing to memory cannot fail");
        self.text.push('\n');
    }

    fn open(&mut self, start_tag: Arguments) {
        self.line(start_tag);
        self.depth += 1;
    }

    fn close(&mut self, tag: &str) {
        self.depth -= 1;
        self.line(format_args!("</{tag}>"));
    }

    fn element(&mut self, tag: &str, content: &str) {
        self.line(format_args!("<{tag}>{}</{tag}>", escape(content)));
    }

    /// A label of the given kind, or else a name. Empty ones are left out.
    fn placed(&mut self, kind: Option<&str>, (x, y): Point, content: &str) {
        let content = escape(printable(content));
        match kind {
            _ if content.is_empty() => {}
            Some(kind) => self.line(format_args!(
                r#"<label kind="{kind}" x="{x}" y="{y}">{content}</label>"#
            )),
            None => self.line(format_args!(r#"<name x="{x}" y="{y}">{content}</name>"#)),
        }
    }

    fn template(&mut self, process: &Process, first_id: usize, budget: &Budget) -> Result<()> {
        let (positions, bands) = lay_out(process);
        self.open(format_args!("<template>"));
        self.element("name", &process.name);
        self.element("declaration", &code_comment(&process.comment));
        for (id, (location, &at)) in (first_id..).zip(process.locations.iter().zip(&positions)) {
            budget.check("writing the model", id)?;
            self.location(id, location, at);
        }
        let initial = first_id + process.initial;
        self.line(format_args!(r#"<init ref="id{initial}"/>"#));
        for (edge, band) in process.edges.iter().zip(bands) {
            budget.check("writing the model", first_id + edge.source)?;
            let ends = (positions[edge.source], positions[edge.target]);
            self.transition(edge, first_id, ends, band);
        }
        self.close("template");
        Ok(())
    }

    fn location(&mut self, id: usize, location: &Location, (x, y): Point) {
        let bounds = location.invariant.iter();
        let invariant: Vec<String> = bounds.map(|bound| self.model.bound_text(bound)).collect();
        self.open(format_args!(r#"<location id="id{id}" x="{x}" y="{y}">"#));
        self.placed(None, (x + LINE, y - 3 * LINE / 2), &location.name);
        self.placed(
            Some("invariant"),
            (x - 8 * LINE, y - LINE),
            &invariant.join(" && "),
        );
        self.placed(
            Some("comments"),
            (x + LINE, y - LINE / 2),
            &location.comment,
        );
        if location.urgent {
            self.line(format_args!("<urgent/>"));
        }
        self.close("location");
    }

    fn transition(&mut self, edge: &Edge, first_id: usize, (from, to): (Point, Point), band: i64) {
        let y = from.1 + band * BAND;
        let (x, nails) = if from.0 == to.0 {
            let x = from.0 + band * LINE;
            (x + 2 * LINE, [Some((x, y - LINE)), None])
        } else {
            let nails = [(from.0 - 2 * LINE, y), (to.0 + 2 * LINE, y)];
            (to.0 + 3 * LINE, nails.map(Some))
        };
        match edge.controllable {
            true => self.open(format_args!("<transition>")),
            false => self.open(format_args!(r#"<transition controllable="false">"#)),
        }
        let (source, target) = (first_id + edge.source, first_id + edge.target);
        self.line(format_args!(r#"<source ref="id{source}"/>"#));
        self.line(format_args!(r#"<target ref="id{target}"/>"#));
        self.placed(
            Some("guard"),
            (x, y - 2 * LINE),
            &self.model.guard_text(edge),
        );
        self.placed(
            Some("assignment"),
            (x, y - LINE),
            &self.model.update_text(edge),
        );
        self.placed(Some("comments"), (x, y - 3 * LINE), &edge.comment);
        for (x, y) in nails.into_iter().flatten() {
            self.line(format_args!(r#"<nail x="{x}" y="{y}"/>"#));
        }
        self.close("transition");
    }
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

/// A line of the declaration language that cannot run on into the next.
fn code_comment(line: &str) -> String {
    format!("// {}", printable(line).trim_end_matches('\\'))
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> Cow<'_, str> {
    let is_unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    match text.contains(is_unwritable) {
        true => text.replace(is_unwritable, " ").into(),
        false => text.into(),
    }
}
