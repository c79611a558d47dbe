//! Where the numbers stand in GraphML.

use std::collections::VecDeque;
use std::ops::Range;

use flextga_base::xml::{Element, Xml};
use rustc_hash::FxHashMap;

use super::{Patch, not_found, number};
use crate::error::Result;
use crate::plan::formats::lexer::is_infinity;
use crate::plan::formats::stnu::graphml::Key;
use crate::plan::network::{Constraint, Network};
use crate::time::Time;

/// Where an edge's number is, or would be if the edge did not take it from its key's default.
#[derive(Clone)]
struct Site {
    span: Range<usize>,
    /// The text before and after the number.
    around: (String, String),
    infinite: bool,
}

/// The names of a source and a target.
type Ends = (String, String);

#[derive(Default)]
struct Sites {
    keys: FxHashMap<String, Key>,
    /// For each key that has one, its id and its default.
    defaults: Vec<(Key, String, String)>,
    /// In the order of the file, as are the network's requirements between the same nodes.
    ordinary: FxHashMap<Ends, VecDeque<Site>>,
    /// With whether the number is in a label.
    contingent: FxHashMap<Ends, (Site, bool)>,
}

pub(super) fn patches(
    text: &str,
    start: usize,
    old: &Network,
    new: &Network,
) -> Result<Vec<Patch>> {
    let mut sites = Sites::default();
    let mut xml = Xml::new(text, start);
    xml.child()?;
    sites.children(text, &mut xml)?;
    let ends = |from: usize, to: usize| (old.events[from].name(), old.events[to].name());
    let mut patches = Vec::new();
    let mut write = |site: Option<&Site>, value: Option<Time>| {
        let Site {
            span,
            around: (before, after),
            ..
        } = site.ok_or_else(not_found)?;
        patches.push((
            span.clone(),
            format!("{before}{}{after}", number(value, "inf")),
        ));
        Ok::<(), crate::error::Error>(())
    };
    for (old, new) in old.requirements.iter().zip(&new.requirements) {
        let same_nodes = sites.ordinary.get_mut(&ends(old.from, old.to));
        let site = same_nodes.and_then(VecDeque::pop_front);
        if old != new {
            write(site.as_ref(), new.max)?;
        }
    }
    for (old, new) in old.assumptions.iter().zip(&new.assumptions) {
        for (from, to, sign) in [(old.from, old.to, 1), (old.to, old.from, -1)] {
            let (site, labelled) = sites
                .contingent
                .get(&ends(from, to))
                .ok_or_else(not_found)?;
            // Forwards is the maximum, or the label of the minimum; backwards, minus the other.
            let bound = |link: &Constraint| {
                if (sign == 1) == *labelled {
                    link.min
                } else {
                    link.max
                }
            };
            if bound(old) != bound(new) {
                write(Some(site), bound(new).map(|value| value.times(sign)))?;
            }
        }
    }
    Ok(patches)
}

impl Sites {
    fn children(&mut self, text: &str, xml: &mut Xml) -> Result<()> {
        while let Some(element) = xml.child()? {
            match element.name() {
                "key" => self.key(&element, xml)?,
                "graph" => self.children(text, xml)?,
                "edge" => self.edge(text, &element, xml)?,
                _ => xml.skip()?,
            }
        }
        Ok(())
    }

    fn key(&mut self, element: &Element, xml: &mut Xml) -> Result<()> {
        let id = element.required("id")?.into_owned();
        let key = Key::named(element.attribute("attr.name")?.as_deref().unwrap_or(&id));
        let owner = element.attribute("for")?;
        let for_edges = owner.is_none_or(|owner| owner == "edge" || owner == "all");
        while let Some(child) = xml.child()? {
            let content = xml.text()?;
            if for_edges && child.name() == "default" {
                self.defaults
                    .push((key, id.clone(), content.trim().to_owned()));
            }
        }
        self.keys.insert(id, key);
        Ok(())
    }

    fn edge(&mut self, text: &str, edge: &Element, xml: &mut Xml) -> Result<()> {
        let opened = xml.offset();
        let mut given: Vec<(Key, String, Range<usize>)> = Vec::new();
        while let Some(child) = xml.child()? {
            let (start, content) = (xml.offset(), xml.text()?);
            if let Some(id) = child.attribute("key")?.filter(|_| child.name() == "data") {
                let key = self
                    .keys
                    .get(&*id)
                    .copied()
                    .unwrap_or_else(|| Key::named(&id));
                let end = text[start..xml.offset()]
                    .rfind('<')
                    .map_or(start, |end| start + end);
                given.push((key, content.trim().to_owned(), start..end));
            }
        }
        let own = |wanted: Key| given.iter().find(|(key, ..)| *key == wanted);
        let default = |wanted: Key| self.defaults.iter().rfind(|(key, ..)| *key == wanted);
        let site = |key: Key| match own(key) {
            Some((_, content, inside)) => {
                let digits = content.rsplit(':').next()?.trim();
                let at = inside.start + text[inside.clone()].rfind(digits)?;
                (!digits.is_empty()).then(|| Site {
                    span: at..at + digits.len(),
                    around: Default::default(),
                    infinite: is_infinity(digits),
                })
            }
            None => {
                let (_, id, value) =
                    default(key).filter(|it| key == Key::Value && !it.2.is_empty())?;
                Some(added(text, opened, id, is_infinity(value)))
            }
        };
        let kind = own(Key::Type)
            .map(|it| &it.1)
            .or(default(Key::Type).map(|it| &it.2));
        let contingent = kind.is_some_and(|kind| kind.eq_ignore_ascii_case("contingent"));
        let ends: Ends = (
            edge.required("source")?.into(),
            edge.required("target")?.into(),
        );
        let (label, mut value) = (site(Key::LabeledValue), site(Key::Value));
        if contingent {
            let labelled = label.is_some();
            let half = label.or_else(|| value.take());
            self.contingent
                .extend(half.map(|half| (ends.clone(), (half, labelled))));
        }
        if let Some(value) = value.filter(|value| !value.infinite) {
            self.ordinary.entry(ends).or_default().push_back(value);
        }
        Ok(())
    }
}

/// A new `<data>` just inside the edge whose start tag ends at `opened`.
fn added(text: &str, opened: usize, key: &str, infinite: bool) -> Site {
    let data = format!(r#"<data key="{}">"#, quick_xml::escape::escape(key));
    let (span, around) = match text[..opened].ends_with("/>") {
        true => (
            opened - 2..opened,
            (format!(">{data}"), "</data></edge>".to_owned()),
        ),
        false => (opened..opened, (data, "</data>".to_owned())),
    };
    Site {
        span,
        around,
        infinite,
    }
}
