//! XML as a stream of elements with their lines. No entity is ever fetched or defined.

use std::borrow::Cow;

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use crate::error::{Error, Result};
use crate::limits;
use crate::lines::Lines;

pub struct Xml<'a> {
    reader: quick_xml::Reader<&'a [u8]>,
    start: usize,
    lines: Lines<'a>,
    depth: usize,
}

pub struct Element<'a> {
    tag: BytesStart<'a>,
    pub line: usize,
}

impl<'a> Xml<'a> {
    /// Reads `text` from the offset `start`.
    pub fn new(text: &'a str, start: usize) -> Xml<'a> {
        let mut reader = quick_xml::Reader::from_str(&text[start..]);
        reader.config_mut().expand_empty_elements = true;
        Xml {
            reader,
            start,
            lines: Lines::new(text),
            depth: 0,
        }
    }

    /// The next child of the open element, which the caller must read to its end; `None` closes
    /// the open element.
    pub fn child(&mut self) -> Result<Option<Element<'a>>> {
        self.child_after(|_| {})
    }

    /// As `child`, and hands over the text that it passes.
    pub fn child_after(&mut self, mut passed: impl FnMut(&str)) -> Result<Option<Element<'a>>> {
        loop {
            let offset = self.reader.buffer_position();
            match self.event()? {
                Event::Start(tag) => {
                    return Ok(Some(Element {
                        tag,
                        line: self.line_at(offset),
                    }));
                }
                Event::End(_) | Event::Eof => return Ok(None),
                Event::Text(piece) => passed(&piece),
                Event::CData(piece) => passed(&piece),
                Event::GeneralRef(entity) => passed(&self.resolve(&entity)?),
                _ => {}
            }
        }
    }

    /// Closes the open element and gives its own text, without that of its children.
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        let depth = self.depth;
        let mut text = Cow::Borrowed("");
        while self.depth >= depth {
            let piece = match self.event()? {
                Event::Text(piece) => piece.into_inner(),
                Event::CData(piece) => piece.into_inner(),
                Event::GeneralRef(entity) => self.resolve(&entity)?,
                _ => continue,
            };
            if self.depth == depth {
                text += piece;
            }
        }
        Ok(renormalised(text))
    }

    /// How far into the text it has read.
    pub fn offset(&self) -> usize {
        self.start + self.reader.buffer_position() as usize
    }

    /// Closes the open element.
    pub fn skip(&mut self) -> Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.event()?;
        }
        Ok(())
    }

    fn event(&mut self) -> Result<Event<'a>> {
        let event = self.reader.read_event().map_err(|cause| {
            Error::input(format!("bad XML: {cause}"))
                .at_line(self.line_at(self.reader.error_position()))
        })?;
        match event {
            Event::Start(_) => {
                limits::room_for_another(self.depth, limits::NESTING, "nested elements")
                    .map_err(|error| self.here(error))?;
                self.depth += 1;
            }
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::Eof if self.depth > 0 => {
                return Err(self.here(Error::input("the file ends before the XML does")));
            }
            _ => {}
        }
        Ok(event)
    }

    fn resolve(&mut self, entity: &BytesRef) -> Result<Cow<'a, str>> {
        let character = entity.resolve_char_ref().ok().flatten();
        let text = character.map(|c| Cow::Owned(c.to_string()));
        text.or_else(|| resolve_predefined_entity(entity).map(Cow::Borrowed))
            .ok_or_else(|| {
                let entity: &str = entity;
                self.here(Error::input(format!(
                    "the entity `&{entity};` is not one of XML's own, and is not expanded"
                )))
            })
    }

    fn line_at(&mut self, offset: u64) -> usize {
        self.lines.at(self.start + offset as usize)
    }

    fn here(&mut self, error: Error) -> Error {
        error.at_line(self.line_at(self.reader.buffer_position()))
    }
}

impl Element<'_> {
    pub fn name(&self) -> &str {
        self.tag.local_name().into_inner()
    }

    pub fn attribute(&self, name: &str) -> Result<Option<Cow<'_, str>>> {
        let bad = |cause: &dyn std::fmt::Display| {
            Error::input(format!("bad XML: {cause}")).at_line(self.line)
        };
        let attribute = self
            .tag
            .try_get_attribute(name)
            .map_err(|cause| bad(&cause))?;
        let value = attribute.map(|attribute| attribute.normalized_value(XmlVersion::Implicit1_0));
        Ok(value
            .transpose()
            .map_err(|cause| bad(&cause))?
            .map(renormalised))
    }

    /// The name of the first attribute that is not among `known`.
    pub fn other_attribute(&self, known: &[&str]) -> Option<&str> {
        let attributes = self.tag.attributes().flatten();
        let mut names = attributes.map(|attribute| attribute.key.into_inner());
        names.find(|name| !known.contains(name))
    }

    pub fn required(&self, name: &str) -> Result<Cow<'_, str>> {
        self.attribute(name)?.ok_or_else(|| {
            Error::input(format!("`<{}>` has no `{name}`", self.name())).at_line(self.line)
        })
    }
}

/// Text is owned when it had character references, which the first normalisation could not see.
fn renormalised(text: Cow<str>) -> Cow<str> {
    match text {
        Cow::Owned(text) => Cow::Owned(crate::files::normalise(&text).into_owned()),
        borrowed => borrowed,
    }
}
