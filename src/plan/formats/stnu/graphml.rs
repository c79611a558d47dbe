//! GraphML as the CSTNU Tool writes it, in both of its ways to spell a contingent link.

use std::borrow::Cow;
use std::collections::BTreeMap;

use flextga_base::budget::Budget;
use flextga_base::xml::{Element, Xml};
use rustc_hash::FxHashMap;

use super::{lower_bound, upper_bound};
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::formats::{Content, STAGE};
use crate::plan::network::{EventId, NetworkBuilder, ORIGIN, ORIGIN_NAME};
use crate::plan::rounding::{Decimal, WrittenInterval};
use crate::plan::warning::{Warning, WarningKind};

/// What a `<data>` element says.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Key {
    Type,
    Value,
    LabeledValue,
    /// Belongs to a richer kind of network, so it cannot be ignored.
    Unsupported,
    Other,
}

impl Key {
    pub(crate) fn named(name: &str) -> Key {
        const KNOWN: [(&str, Key); 11] = [
            ("Type", Key::Type),
            ("Value", Key::Value),
            ("LabeledValue", Key::LabeledValue),
            ("Obs", Key::Unsupported),
            ("Label", Key::Unsupported),
            ("Oracle", Key::Unsupported),
            ("Parameter", Key::Unsupported),
            ("LabeledValues", Key::Unsupported),
            ("LowerCaseLabeledValues", Key::Unsupported),
            ("UpperCaseLabeledValues", Key::Unsupported),
            ("LogNormalDistribution", Key::Unsupported),
        ];
        // Drawing tools add a lower-case `label`, which is only a caption.
        let found = KNOWN
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name) && name != "label");
        found.map_or(Key::Other, |&(_, key)| key)
    }
}

/// The type, value and labelled value of an edge, indexed by `Key`.
type Data<'a> = [Option<Cow<'a, str>>; 3];

/// One of the two edges of a contingent link.
enum Half {
    /// The old dialect: the upper bound forwards, or minus the lower bound backwards.
    Plain(Option<Decimal>),
    /// `LC(C):l`, forwards.
    Lower(Decimal),
    /// `UC(C):-u`, backwards.
    Upper(Option<Decimal>),
}

struct Reader<'a> {
    xml: Xml<'a>,
    builder: NetworkBuilder,
    budget: &'a Budget,
    /// How many links the file says that it has, and on which line.
    announced: Option<(usize, usize)>,
    keys: FxHashMap<String, Key>,
    defaults: Data<'a>,
    /// Edges listed before one of their nodes.
    postponed: Vec<(Element<'a>, Data<'a>)>,
    /// Contingent edges that wait for their opposite, with their lines.
    halves: BTreeMap<(EventId, EventId), (Half, usize)>,
}

pub(crate) fn parse(text: &str, start: usize, budget: &Budget) -> Result<Content> {
    let mut reader = Reader {
        xml: Xml::new(text, start),
        builder: NetworkBuilder::with_origin(ORIGIN_NAME),
        budget,
        announced: None,
        keys: FxHashMap::default(),
        defaults: Data::default(),
        postponed: Vec::new(),
        halves: BTreeMap::new(),
    };
    reader.document()?;
    for (edge, data) in std::mem::take(&mut reader.postponed) {
        budget.check(STAGE, edge.line)?;
        let find = |end| reader.builder.find(&edge.required(end)?);
        find("source")
            .and_then(|from| Ok((from, find("target")?)))
            .and_then(|(from, to)| reader.add_edge(from, to, &data, edge.line))
            .map_err(|error| error.at_line(edge.line))?;
    }
    if let Some((&(from, to), &(_, line))) = reader.halves.first_key_value() {
        let (from, to) = (reader.builder.name(from), reader.builder.name(to));
        let cause =
            format!("the contingent edge from `{from}` to `{to}` has no contingent edge back");
        return Err(Error::input(cause).at_line(line));
    }
    let (network, mut warnings) = reader.builder.finish()?;
    let links = network.assumptions.len();
    if let Some((count, line)) = reader.announced.filter(|&(count, _)| count > links) {
        let message = format!(
            "the file announces {count} contingent links and has {links}; an edge whose `Type` is \
             not `contingent` is a requirement"
        );
        warnings.push(Warning::new(WarningKind::DoubtfulControl, line, message));
    }
    Ok(Content::Network(network, warnings))
}

impl<'a> Reader<'a> {
    fn document(&mut self) -> Result<()> {
        let root = self
            .xml
            .child()?
            .ok_or_else(|| Error::input("the file ends before the XML does"))?;
        if root.name() != "graphml" {
            let hint = if root.name() == "nta" {
                "; `solve` reads UPPAAL models"
            } else {
                ""
            };
            let cause = format!("expected `<graphml>`, found `<{}>`{hint}", root.name());
            return Err(Error::input(cause).at_line(root.line));
        }
        let second = |line| Error::input("the file holds more than one network").at_line(line);
        let mut has_graph = false;
        while let Some(element) = self.xml.child()? {
            self.budget.check(STAGE, element.line)?;
            match element.name() {
                "key" => self.key(&element)?,
                "graph" if has_graph => return Err(second(element.line)),
                "graph" => {
                    has_graph = true;
                    self.graph(&element)?;
                }
                _ => self.annotation(&element)?,
            }
        }
        match self.xml.child()? {
            Some(element) => Err(second(element.line)),
            None if has_graph => Ok(()),
            None => Err(Error::input("there is no `<graph>`").at_line(root.line)),
        }
    }

    /// Passes over an element that holds no constraint.
    fn annotation(&mut self, element: &Element) -> Result<()> {
        match element.name() {
            "data" | "desc" | "port" => Ok(self.xml.skip()?),
            name => {
                Err(Error::input(format!("`<{name}>` has no meaning here")).at_line(element.line))
            }
        }
    }

    fn key(&mut self, element: &Element) -> Result<()> {
        limits::room_for_another(self.keys.len(), limits::EVENTS, "keys")?;
        let id = element.required("id")?;
        let key = Key::named(element.attribute("attr.name")?.as_ref().unwrap_or(&id));
        let for_edges = element
            .attribute("for")?
            .is_none_or(|kind| kind == "edge" || kind == "all");
        self.keys.insert(id.into_owned(), key);
        while let Some(child) = self.xml.child()? {
            match self.defaults.get_mut(key as usize) {
                Some(default) if for_edges && child.name() == "default" => {
                    *default = Some(self.xml.text()?)
                }
                _ => self.xml.skip()?,
            }
        }
        Ok(())
    }

    fn graph(&mut self, graph: &Element) -> Result<()> {
        let directed = graph
            .attribute("edgedefault")?
            .is_none_or(|kind| kind != "undirected");
        while let Some(element) = self.xml.child()? {
            let line = element.line;
            self.budget.check(STAGE, line)?;
            match element.name() {
                "node" => self
                    .builder
                    .declare(&element.required("id")?)
                    .and_then(|_| self.data().map(drop)),
                "edge" => self.edge(element, directed),
                "data" if element.attribute("key")?.as_deref() == Some("nContingent") => {
                    self.announced = self.xml.text()?.trim().parse().ok().zip(Some(line));
                    Ok(())
                }
                _ => self.annotation(&element),
            }
            .map_err(|error| error.at_line(line))?;
        }
        Ok(())
    }

    fn data(&mut self) -> Result<Data<'a>> {
        let (mut data, mut kind) = (Data::default(), None);
        while let Some(element) = self.xml.child()? {
            if element.name() != "data" {
                self.annotation(&element)?;
                continue;
            }
            let id = element.required("key")?;
            let key = self
                .keys
                .get(&*id)
                .copied()
                .unwrap_or_else(|| Key::named(&id));
            let text = self.xml.text()?;
            let cause = match data.get_mut(key as usize) {
                Some(Some(_)) => "is given twice",
                Some(slot) => {
                    *slot = Some(text);
                    continue;
                }
                // The type under a key of another name must not leave the edge a requirement.
                None if key == Key::Other && text.trim().eq_ignore_ascii_case("contingent") => {
                    kind = Some(text);
                    continue;
                }
                None if key == Key::Other || matches!(text.trim(), "" | "⊡" | "{}" | "false") => {
                    continue;
                }
                None => {
                    "belongs to a conditional or probabilistic network; only STNUs are supported"
                }
            };
            return Err(Error::input(format!("`{id}` {cause}")).at_line(element.line));
        }
        data[Key::Type as usize] = data[Key::Type as usize].take().or(kind);
        Ok(data)
    }

    fn edge(&mut self, edge: Element<'a>, directed: bool) -> Result<()> {
        if !edge
            .attribute("directed")?
            .map_or(directed, |directed| directed == "true")
        {
            return Err(Error::input(
                "an edge of a temporal network must be directed",
            ));
        }
        let data = self.data()?;
        let node = |end| -> Result<_> { Ok(self.builder.declared(&edge.required(end)?)) };
        match (node("source")?, node("target")?) {
            (Some(from), Some(to)) => self.add_edge(from, to, &data, edge.line),
            _ => {
                self.postponed.push((edge, data));
                limits::room_for_another(self.postponed.len() - 1, limits::CONSTRAINTS, "edges")
            }
        }
    }

    fn add_edge(&mut self, from: EventId, to: EventId, data: &Data, line: usize) -> Result<()> {
        let field = |key: Key| {
            let text = data[key as usize]
                .as_ref()
                .or(self.defaults[key as usize].as_ref());
            text.map(|text| text.trim()).filter(|text| !text.is_empty())
        };
        let contingent = field(Key::Type).map_or(Ok(false), is_contingent)?;
        let value = field(Key::Value).map(upper_bound).transpose()?;
        let half = match (field(Key::LabeledValue), value) {
            (None, None) => return Err(Error::input("the edge has no `Value`")),
            (None, Some(max)) if contingent => Half::Plain(max),
            (None, Some(max)) => return self.builder.add_edge(from, to, None, max, line),
            (Some(_), _) if !contingent => {
                return Err(Error::input(
                    "only a contingent edge may have a `LabeledValue`; waits are not supported",
                ));
            }
            (Some(label), value) => {
                let half = labelled(label, self.builder.name(from), self.builder.name(to))?;
                self.builder
                    .add_edge(from, to, None, value.flatten(), line)?;
                half
            }
        };
        self.pair(from, to, half, line)
    }

    fn pair(&mut self, from: EventId, to: EventId, half: Half, line: usize) -> Result<()> {
        let Some((earlier, earlier_line)) = self.halves.remove(&(to, from)) else {
            limits::room_for_another(self.halves.len(), limits::EVENTS, "contingent links")?;
            return match self.halves.insert((from, to), (half, line)) {
                None => Ok(()),
                Some((_, first)) => Err(Error::input(format!(
                    "this contingent edge repeats the one on line {first}"
                ))),
            };
        };
        // The upper bound is the larger value. On a tie the earlier edge is the forward one.
        let points_forward = |max: &Option<Decimal>, back: &Decimal| {
            let exceeds = |max: &Decimal| (max.up(), from == ORIGIN) > (back.up(), false);
            max.as_ref().is_none_or(exceeds)
        };
        let (start, end, min, max) = match (earlier, half) {
            (Half::Upper(max), Half::Lower(min)) => (from, to, min, max),
            (Half::Lower(min), Half::Upper(max)) => (to, from, min, max),
            (Half::Plain(Some(back)), Half::Plain(max)) if points_forward(&max, &back) => {
                (from, to, -back, max)
            }
            (Half::Plain(max), Half::Plain(Some(back))) => (to, from, -back, max),
            _ => {
                return Err(Error::input(format!(
                    "this contingent edge and the one on line {earlier_line} do not give a lower and an upper bound"
                )));
            }
        };
        self.builder
            .add_link(start, end, &WrittenInterval { min, max }, earlier_line)
    }
}

fn is_contingent(kind: &str) -> Result<bool> {
    const ORDINARY: [&str; 5] = ["requirement", "normal", "constraint", "derived", "internal"];
    let contingent = kind.eq_ignore_ascii_case("contingent");
    if contingent
        || ORDINARY
            .iter()
            .any(|known| kind.eq_ignore_ascii_case(known))
    {
        return Ok(contingent);
    }
    let hint = crate::error::suggestion(kind, ORDINARY.into_iter().chain(["contingent"]));
    Err(Error::input(format!(
        "there is no edge type `{kind}`{hint}"
    )))
}

fn labelled(label: &str, from: &str, to: &str) -> Result<Half> {
    let parts = label.rsplit_once(':').and_then(|(head, value)| {
        let (case, node) = head.trim_end().strip_suffix(')')?.split_once('(')?;
        Some((case.trim().to_ascii_uppercase(), node, value.trim()))
    });
    match parts {
        Some((case, node, min)) if case == "LC" && node == to => {
            Ok(Half::Lower(Decimal::parse(min)?))
        }
        Some((case, node, max)) if case == "UC" && node == from => {
            Ok(Half::Upper(lower_bound(max)?.map(|max| -max)))
        }
        _ => Err(Error::input(format!(
            "expected `LC({to}):LOWER` or `UC({from}):-UPPER`, found `{label}`"
        ))),
    }
}
