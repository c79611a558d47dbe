//! Reads JSON a piece at a time, so that each piece and each error has its line.

use std::borrow::Cow;
use std::fmt;

use flextga_base::budget::Budget;
use flextga_base::lines::Lines;
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::limits;

pub(crate) struct Json<'a> {
    lines: Lines<'a>,
}

impl<'a> Json<'a> {
    pub fn new(text: &'a str) -> Json<'a> {
        Json {
            lines: Lines::new(text),
        }
    }

    /// Parses a slice of the text, and gives the line on which it begins.
    pub fn parse<T: Deserialize<'a>>(&mut self, piece: &'a str) -> Result<(T, usize)> {
        let line = self.lines.of(piece);
        let value = serde_json::from_str(piece).map_err(|error| {
            let place = format!(" at line {} column {}", error.line(), error.column());
            let message = error.to_string();
            let cause = match message.strip_suffix(&place).unwrap_or(&message) {
                _ if error.is_eof() => "the file ends before the JSON does".to_owned(),
                cause if error.is_syntax() => {
                    format!("bad JSON in column {}: {cause}", error.column())
                }
                cause => cause.to_owned(),
            };
            Error::input(cause).at_line(line + error.line().saturating_sub(1))
        })?;
        Ok((value, line))
    }

    pub fn parse_each<T: Deserialize<'a>>(
        &mut self,
        pieces: &Pieces<'a>,
        budget: &Budget,
    ) -> Result<Vec<(T, usize)>> {
        let parse = |(count, piece): (usize, &&'a str)| {
            budget.check(super::STAGE, count)?;
            self.parse(piece)
        };
        pieces.0.iter().enumerate().map(parse).collect()
    }
}

/// Python writes infinity as a bare word, which JSON lacks. Changes nothing before `start`,
/// and moves no byte.
pub(crate) fn quote_infinities(text: &str, start: usize) -> Cow<'_, str> {
    const WORD: &str = "Infinity";
    if !text.contains(WORD) {
        return Cow::Borrowed(text);
    }
    let (mut quoted, mut copied) = (String::new(), 0);
    let (mut in_string, mut escaped) = (false, false);
    for (at, byte) in text.bytes().enumerate().skip(start) {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        if byte == b'I' && !in_string && text[at..].starts_with(WORD) {
            let sign = usize::from(text[..at].ends_with('-'));
            let end = at + WORD.len();
            quoted.extend([
                &text[copied..at - sign],
                "\"",
                &text[at - sign..at],
                "inf\"   ",
            ]);
            copied = end;
        }
    }
    Cow::Owned(quoted + &text[copied..])
}

/// An array whose items are not parsed yet.
#[derive(Default)]
pub(crate) struct Pieces<'a>(pub Vec<&'a str>);

impl<'de: 'a, 'a> Deserialize<'de> for Pieces<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Pieces::default())
    }
}

impl<'de: 'a, 'a> Visitor<'de> for Pieces<'a> {
    type Value = Pieces<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element::<&RawValue>()? {
            limits::room_for_another(self.0.len(), limits::CONSTRAINTS, "items in an array")
                .map_err(de::Error::custom)?;
            self.0.push(item.get());
        }
        Ok(self)
    }
}

/// A string, normalised once more because its escapes were hidden from the first pass.
#[derive(serde::Deserialize, serde::Serialize)]
#[serde(from = "String")]
pub(super) struct Text(pub String);

impl From<String> for Text {
    fn from(text: String) -> Text {
        Text(flextga_base::files::normalise(&text).into_owned())
    }
}

/// A number or a string, as written.
#[derive(serde::Serialize)]
pub(crate) struct Scalar(pub String);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Scalar, D::Error> {
        let written = <&RawValue>::deserialize(deserializer)?.get();
        if written.starts_with(|c: char| c == '-' || c.is_ascii_digit()) {
            return Ok(Scalar(written.to_owned()));
        }
        serde_json::from_str(written)
            .map(|Text(text)| Scalar(text))
            .map_err(|_| de::Error::custom("expected a number or a string"))
    }
}
