//! The saved form of a certificate. docs/certificates.md describes it.

use std::borrow::Cow;
use std::io::{self, BufReader, Read};
use std::path::Path;

use flextga_base::budget::Budget;
use flextga_base::{files, limits};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::certificate::{Certificate, Claim};
use crate::certify::statement::Unit;
use crate::control::layout;
use crate::error::{Error, Result};

const FORMAT: &str = "flextga-certificate";
const VERSION: u64 = 1;

/// A longer text is parsed more slowly, in a way that can be stopped.
const QUICK_BYTES: usize = 8 << 20;

#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved<'a> {
    format: String,
    version: u64,
    plan: String,
    reaction: String,
    unit: String,
    events: Cow<'a, [String]>,
    claim: Cow<'a, Claim>,
}

/// Goes by the first `format` that the text names, so that a damaged file is blamed as what it was.
pub(super) fn is_controller(text: &str) -> bool {
    let formats = text.match_indices("\"format\"");
    let mut values = formats.filter_map(|(at, key)| {
        let rest = text[at + key.len()..].trim_start();
        Some(rest.strip_prefix(':')?.trim_start())
    });
    (values.next()).is_some_and(|value| value.starts_with("\"flextga-controller\""))
}

impl Certificate {
    /// Reads a saved certificate; `-` is standard input.
    pub fn read(path: impl AsRef<Path>) -> Result<Certificate> {
        let path = path.as_ref();
        Certificate::parse(&files::display_name(path), &files::read_text(path)?)
    }

    /// Reads the text of a saved certificate, without checking its proof. `name` stands for it in
    /// messages.
    pub fn parse(name: &str, text: &str) -> Result<Certificate> {
        Certificate::parse_within(name, &files::normalise(text), &Budget::unlimited())
    }

    pub(super) fn parse_within(name: &str, text: &str, budget: &Budget) -> Result<Certificate> {
        restore(text, budget).map_err(|error| error.in_file(name))
    }

    /// The text that [`Certificate::parse`] reads. Fails if that would be too large a file to read.
    pub fn to_json(&self) -> Result<String> {
        let text = layout::to_string(&Saved {
            format: FORMAT.to_owned(),
            version: VERSION,
            plan: self.plan.clone(),
            reaction: self.reaction.to_string(),
            unit: self.unit.length().to_string(),
            events: Cow::Borrowed(&self.events),
            claim: Cow::Borrowed(&self.claim),
        });
        limits::check_size(text.len() as u64)
            .map_err(|_| Error::undecided("the certificate is too large to be read back"))?;
        Ok(text)
    }
}

fn damaged(cause: &str) -> Error {
    Error::input(format!("the certificate is damaged: {cause}"))
}

fn restore(text: &str, budget: &Budget) -> Result<Certificate> {
    limits::check_size(text.len() as u64)?;
    let other = |what: &str| {
        Error::input(format!(
            "this is {what}, not a certificate; `flextga check PLAN --certificate FILE` makes one, \
             and `flextga synthesize PLAN -o FILE` a controller"
        ))
    };
    match text.trim_start().chars().next() {
        None => return Err(other("an empty file")),
        Some('{') => {}
        Some(_) => return Err(other("something other than a JSON object")),
    }
    let header: Header = parse_json(text, budget)?;
    match (header.format.as_deref(), header.version) {
        (Some(FORMAT), Some(VERSION)) => {}
        (Some(FORMAT), Some(newer)) if newer > VERSION => {
            return Err(Error::input(format!(
                "the certificate has the newer format version {newer}, and this flextga reads version {VERSION}"
            )));
        }
        (Some(FORMAT), _) => return Err(damaged("it has no valid format version")),
        (Some(format), _) => return Err(other(&format!("a {:?} file", shortened(format)))),
        (None, _) => return Err(other("JSON without a `format`")),
    }
    let saved: Saved = parse_json(text, budget)?;
    let unit = saved.unit.parse().ok().and_then(Unit::new);
    Ok(Certificate {
        plan: saved.plan,
        reaction: (saved.reaction.parse()).map_err(|cause: Error| damaged(cause.message()))?,
        unit: unit.ok_or_else(|| damaged("its unit is not a positive time"))?,
        events: saved.events.into_owned(),
        claim: saved.claim.into_owned(),
    })
}

/// A message quotes only so much of a file, and none of its control characters.
fn shortened(text: &str) -> String {
    let printable = text.chars().filter(|it| !it.is_control());
    printable.take(200).collect()
}

fn parse_json<T: DeserializeOwned>(text: &str, budget: &Budget) -> Result<T> {
    let mut source = Polling {
        rest: text.as_bytes(),
        budget,
        stop: None,
    };
    let parsed = if text.len() <= QUICK_BYTES {
        serde_json::from_str(text)
    } else {
        serde_json::from_reader(BufReader::new(&mut source))
    };
    parsed.map_err(|error| {
        let cause = match error.to_string() {
            _ if error.is_eof() => "the file ends before the JSON does".to_owned(),
            message => shortened(message.rsplit_once(" at line ").map_or(&message, |it| it.0)),
        };
        (source.stop).unwrap_or_else(|| damaged(&cause).at_line(error.line()))
    })
}

struct Polling<'a> {
    rest: &'a [u8],
    budget: &'a Budget,
    stop: Option<Error>,
}

impl Read for Polling<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Err(stop) = self.budget.check("reading the certificate", 0) {
            self.stop = Some(stop.into());
            return Err(io::ErrorKind::TimedOut.into());
        }
        self.rest.read(buffer)
    }
}
