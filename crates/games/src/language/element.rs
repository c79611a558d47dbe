//! An XML file as a tree, since a model's elements refer to each other in any order.

use flextga_base::error::{Error, Result};
use flextga_base::limits;
use flextga_base::xml::{self, Xml};

use super::tokens::{MOST_TOKENS, Reading};

pub(super) struct Element<'a> {
    pub tag: xml::Element<'a>,
    pub text: String,
    pub children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    pub fn root(text: &'a str, reading: &Reading) -> Result<Element<'a>> {
        let mut xml = Xml::new(text, 0);
        let tag = xml
            .child()?
            .ok_or_else(|| Error::input("the XML has no element"))?;
        let root = Element::read(tag, &mut xml, &mut 0, reading)?;
        match xml.child()? {
            Some(tag) => Err(Error::input("the XML has a second root element").at_line(tag.line)),
            None => Ok(root),
        }
    }

    /// `Xml` bounds the depth of this recursion.
    fn read(
        tag: xml::Element<'a>,
        xml: &mut Xml<'a>,
        total: &mut usize,
        reading: &Reading,
    ) -> Result<Element<'a>> {
        reading.step()?;
        let (mut text, mut children) = (String::new(), Vec::new());
        while let Some(child) = xml.child_after(|piece| text.push_str(piece))? {
            children.push(Element::read(child, xml, total, reading)?);
        }
        *total += 1 + text.trim().len() / 2;
        limits::room_for_another(*total, MOST_TOKENS, "tags, words and symbols")?;
        Ok(Element {
            tag,
            text,
            children,
        })
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children
            .iter()
            .filter(move |child| child.tag.name() == name)
    }

    pub fn optional(&self, name: &'static str) -> Result<Option<&Self>> {
        at_most_one(self.all(name))
    }

    pub fn required(&self, name: &'static str) -> Result<&Self> {
        self.optional(name)?
            .ok_or_else(|| self.fault(&format!("has no <{name}>")))
    }

    pub fn fault(&self, cause: &str) -> Error {
        Error::input(format!("<{}> {cause}", self.tag.name())).at_line(self.tag.line)
    }
}

pub(super) fn at_most_one<'a, 'b>(
    mut elements: impl Iterator<Item = &'a Element<'b>>,
) -> Result<Option<&'a Element<'b>>> {
    let first = elements.next();
    elements
        .next()
        .map_or(Ok(first), |second| Err(second.fault("is repeated")))
}
