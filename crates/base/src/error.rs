//! Every way of not getting an answer.

use std::fmt;

/// The result of anything that may fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no answer. None of these is a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The input or the request is wrong.
    Input,
    /// A budget ran out, or the chosen engine cannot tell.
    Undecided,
    /// The external checker is missing or failed.
    Checker,
}

/// A cause, with its file and line where it has them.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    out_of_budget: bool,
    claim: Option<bool>,
    message: String,
    file: Option<String>,
    line: Option<usize>,
    excerpt: Option<String>,
}

const EXCERPT_CHARS: usize = 160;

impl Error {
    fn new(kind: ErrorKind, message: String) -> Error {
        Error(Box::new(Details {
            kind,
            out_of_budget: false,
            claim: None,
            message,
            file: None,
            line: None,
            excerpt: None,
        }))
    }

    pub fn input(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Input, presentable(&message.into()))
    }

    pub fn undecided(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Undecided, message.into())
    }

    /// Undecided, but more time or memory might decide.
    pub fn out_of_budget(message: impl Into<String>) -> Error {
        let mut error = Error::undecided(message);
        error.0.out_of_budget = true;
        error
    }

    pub fn is_out_of_budget(&self) -> bool {
        self.0.out_of_budget
    }

    pub fn checker(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Checker, message.into())
    }

    /// Notes the verdict of a checker whose evidence then failed. It is for cross-checking only.
    pub fn after_claim(mut self, holds: bool) -> Error {
        self.0.claim = Some(holds);
        self
    }

    pub fn claim(&self) -> Option<bool> {
        self.0.claim
    }

    /// Lines count from 1, and 0 is no line. The innermost place wins.
    pub fn at_line(mut self, line: usize) -> Error {
        self.0.line = self.0.line.or((line > 0).then_some(line));
        self
    }

    pub fn in_file(mut self, file: &str) -> Error {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    /// Names the file and quotes the line, unless the error already belongs to a file.
    pub fn in_source(mut self, file: &str, text: &str) -> Error {
        if self.0.file.is_none() {
            let line = self.0.line.and_then(|line| nth_line(text, line));
            let printable = |c: char| if c.is_control() { ' ' } else { c };
            self.0.excerpt = line.map(|line| {
                line.trim()
                    .chars()
                    .take(EXCERPT_CHARS)
                    .map(printable)
                    .collect()
            });
        }
        self.in_file(file)
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the input at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The text of the line at fault, shortened and made printable.
    pub fn excerpt(&self) -> Option<&str> {
        self.0.excerpt.as_deref().filter(|text| !text.is_empty())
    }

    /// The line of the input at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.file, self.0.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.0.message)?;
        match (self.0.line, &self.0.excerpt) {
            (Some(line), Some(text)) if !text.is_empty() => write!(f, "\n{line:>6} | {text}"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// Counts from 1. Goes by blocks, since a file may have millions of lines.
fn nth_line(text: &str, line: usize) -> Option<&str> {
    let (mut start, mut to_skip) = (0, line - 1);
    for block in text.as_bytes().chunks(1 << 16) {
        let ends = memchr::memchr_iter(b'\n', block);
        let count = ends.clone().count();
        if count >= to_skip {
            start += ends.take(to_skip).last().map_or(0, |end| end + 1);
            return text[start..].lines().next();
        }
        (start, to_skip) = (start + block.len(), to_skip - count);
    }
    None
}

/// A message may quote bad input, which can be of any length and hold anything.
fn presentable(message: &str) -> String {
    const KEPT_AT_EACH_END: usize = 600;
    let head = message
        .char_indices()
        .nth(KEPT_AT_EACH_END)
        .map(|(at, _)| at);
    let tail = message
        .char_indices()
        .nth_back(KEPT_AT_EACH_END)
        .map(|(at, _)| at);
    let short = match head.zip(tail) {
        Some((head, tail)) if head < tail => &format!("{}…{}", &message[..head], &message[tail..]),
        _ => message,
    };
    short.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// "; did you mean `x`?" when a known name is close to `name`, else nothing.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST_COMPARED: usize = 100;
    const MOST_COMPARED: usize = 10_000;
    if name.len() > LONGEST_COMPARED {
        return String::new();
    }
    let lower = name.to_lowercase();
    known
        .into_iter()
        .filter(|other| other.len() <= LONGEST_COMPARED)
        .take(MOST_COMPARED)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .min_by_key(|&(distance, _)| distance)
        .filter(|&(distance, _)| distance <= name.chars().count().div_ceil(3))
        .map_or_else(String::new, |(_, other)| {
            format!("; did you mean `{other}`?")
        })
}
