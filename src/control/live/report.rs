//! What the executive says: one line of the protocol, of a log or of a history.

use std::fmt;
use std::str::FromStr;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::json::Value;
use crate::time::{Interval, Time};

/// What ended at one instant, and what is now expected of other tokens.
///
/// It parses from a line of `flextga execute`, and displays as one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Time since the start of the plan.
    pub time: Time,
    /// Names such as `pm.6`. With none, the report says that nothing more has ended by `time`.
    pub ended: Vec<String>,
    /// New bounds on the whole duration of tokens that have not ended.
    pub expect: Vec<(String, Interval)>,
}

/// Numbers stay text until they are read exactly.
#[derive(Deserialize)]
struct Line<'a> {
    #[serde(borrow)]
    time: Option<&'a RawValue>,
    ended: Option<Vec<String>>,
    #[serde(borrow)]
    expect: Option<IndexMap<String, (&'a RawValue, &'a RawValue)>>,
}

impl Report {
    /// These tokens ended at `time`.
    pub fn new(time: Time, ended: &[&str]) -> Report {
        Report {
            time,
            ended: ended.iter().map(|&name| name.to_owned()).collect(),
            expect: Vec::new(),
        }
    }

    /// Adds a new estimate of a token's whole duration.
    #[must_use]
    pub fn expecting(mut self, token: &str, duration: impl Into<Interval>) -> Report {
        self.expect.push((token.to_owned(), duration.into()));
        self
    }

    /// Reads a line. With `now`, the line may leave its time out.
    pub(super) fn read(line: &[u8], now: Option<Time>) -> Result<Report> {
        Report::fields(line, now).map_err(|cause| {
            let expected = match now {
                Some(_) => r#"{"ended": [NAMES]} or {"expect": {NAME: [MIN, MAX]}}"#,
                None => r#"{"time": NUMBER, "ended": [NAMES]}"#,
            };
            Error::input(format!("{cause}; expected {expected}"))
        })
    }

    fn fields(line: &[u8], now: Option<Time>) -> Result<Report, String> {
        let line = str::from_utf8(line).map_err(|_| "the line is not UTF-8")?;
        let line = line.trim_start_matches('\u{feff}').trim();
        if !line.starts_with('{') {
            return Err("the line is not a JSON object".to_owned());
        }
        let line: Line = serde_json::from_str(line)
            .map_err(|cause| cause.to_string().replace(" at line 1 ", " at "))?;
        if line.ended.is_none() && line.expect.is_none() {
            return Err("missing field `ended`".to_owned());
        }
        let number =
            |raw: &RawValue| Time::nearest(raw.get()).map_err(|it| it.message().to_owned());
        let mut expect = Vec::new();
        for (name, (min, max)) in line.expect.unwrap_or_default() {
            let is_finite = !matches!(max.get(), "null" | r#""infty""#);
            let (min, max) = (number(min)?, is_finite.then(|| number(max)).transpose()?);
            expect.push((name, Interval { min, max }));
        }
        let time = line.time.map(number).transpose()?.or(now);
        Ok(Report {
            time: time.ok_or("missing field `time`")?,
            ended: line.ended.unwrap_or_default(),
            expect,
        })
    }

    /// The line without its braces.
    pub(super) fn write_fields(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let (time, ended) = (self.time, quote_all(&self.ended));
        write!(out, r#""time": {time}, "ended": {ended}"#)?;
        if self.expect.is_empty() {
            return Ok(());
        }
        let entry = |(name, bounds): &(String, Interval)| {
            format!(
                "{}: [{}, {}]",
                quote(name),
                bounds.min,
                Value::of(&bounds.max)
            )
        };
        let entries: Vec<String> = self.expect.iter().map(entry).collect();
        write!(out, r#", "expect": {{{}}}"#, entries.join(", "))
    }
}

impl FromStr for Report {
    type Err = Error;

    fn from_str(line: &str) -> Result<Report> {
        Report::read(line.as_bytes(), None)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("{")?;
        self.write_fields(f)?;
        f.write_str("}")
    }
}

/// Text that displays as a JSON string.
pub(super) struct Quoted<'a>(&'a str);

pub(super) fn quote(text: &str) -> Quoted<'_> {
    Quoted(text)
}

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if (self.0.bytes()).any(|byte| matches!(byte, ..0x20 | b'"' | b'\\')) {
            return Value::from(self.0).fmt(f);
        }
        ["\"", self.0, "\""]
            .into_iter()
            .try_for_each(|part| f.write_str(part))
    }
}

pub(super) fn quote_all(names: &[String]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| quote(name).to_string()).collect();
    format!("[{}]", quoted.join(", "))
}
