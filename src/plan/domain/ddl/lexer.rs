//! The words and punctuation of DDL and PDL.

use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::formats::lexer::is_infinity;
use crate::time::{Interval, Time};

const PUNCTUATION: &str = "{}[]()<>,;:.=!*+-/#?";

/// Always rests on the next word or symbol, which is empty at the end of the text.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    line: usize,
}

fn in_name(c: char) -> bool {
    !c.is_whitespace() && !c.is_control() && !PUNCTUATION.contains(c)
}

pub(super) fn is_name(word: &str) -> bool {
    word.starts_with(in_name)
}

pub(super) fn is_parameter(word: &str) -> bool {
    word.strip_prefix('?').is_some_and(is_name)
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        let mut lexer = Lexer {
            rest: text,
            line: 1,
        };
        lexer.advance(0);
        lexer
    }

    /// Passes over `bytes` and the layout after them. An unclosed `/*` stays, for the next error.
    fn advance(&mut self, bytes: usize) {
        let mut rest = self.rest[bytes..].trim_start();
        loop {
            if rest.starts_with("//") || rest.starts_with('#') {
                rest = rest.split_once('\n').map_or("", |(_, after)| after);
            } else if let Some((_, after)) = rest
                .strip_prefix("/*")
                .and_then(|rest| rest.split_once("*/"))
            {
                rest = after;
            } else {
                break;
            }
            rest = rest.trim_start();
        }
        let passed = &self.rest[..self.rest.len() - rest.len()];
        self.line += passed.matches('\n').count();
        self.rest = rest;
    }

    pub fn line(&self) -> usize {
        self.line
    }

    pub fn peek(&self) -> &'a str {
        let rest = self.rest;
        let run = |from: usize, also: char| {
            let length = rest[from..].find(|c| !in_name(c) && c != also);
            length.map_or(rest.len(), |length| from + length)
        };
        let length = match rest.chars().next() {
            None => 0,
            Some('0'..='9') => run(0, '.'),
            Some(first) if in_name(first) => run(0, '-'),
            Some('?') if is_parameter(rest) => run(1, '-'),
            Some('<' | '>' | '!' | '=') if rest[1..].starts_with('=') => 2,
            // Nothing after an unclosed comment can be read.
            Some('/') if rest.starts_with("/*") => rest.len(),
            Some(symbol) => symbol.len_utf8(),
        };
        &rest[..length]
    }

    pub fn take(&mut self) -> &'a str {
        let word = self.peek();
        self.advance(word.len());
        word
    }

    /// The word that `skipped` others come before.
    pub fn peek_past(&self, skipped: usize) -> &'a str {
        let mut ahead = self.clone();
        for _ in 0..skipped {
            ahead.take();
        }
        ahead.peek()
    }

    /// The words from here up to where `later`, a copy that has read on, stands.
    pub fn words_until(mut self, later: &Lexer) -> Vec<&'a str> {
        std::iter::from_fn(|| (self.rest.len() > later.rest.len()).then(|| self.take())).collect()
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        self.none_of(expected, &[])
    }

    /// Suggests the keyword that is nearest to the word found.
    pub fn none_of(&self, expected: &str, keywords: &[&str]) -> Error {
        let found = match self.peek() {
            "" => "the end of the file".to_owned(),
            word if word.starts_with("/*") => "a comment that is never closed".to_owned(),
            word if word.starts_with(char::is_control) => format!("the control character {word:?}"),
            word => {
                let hint = suggestion(word, keywords.iter().copied());
                format!("`{}`{hint}", word.chars().take(40).collect::<String>())
            }
        };
        Error::input(format!("expected {expected}, found {found}")).at_line(self.line)
    }

    /// Takes a symbol, or a keyword in any case.
    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.peek().eq_ignore_ascii_case(word);
        if found {
            self.take();
        }
        found
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{word}`")))
        }
    }

    pub fn name(&mut self, expected: &str) -> Result<&'a str> {
        if is_name(self.peek()) {
            limits::check_name(self.peek()).map_err(|error| error.at_line(self.line))?;
            Ok(self.take())
        } else {
            Err(self.unexpected(expected))
        }
    }

    /// Items with commas between them, up to and including `close`.
    pub fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Lexer<'a>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A time from 0, or `None` for infinity.
    pub fn bound(&mut self) -> Result<Option<Time>> {
        self.eat("+");
        let line = self.line;
        let word = self.name("a number from 0 or `+INF`")?;
        let time = (!is_infinity(word)).then(|| word.parse()).transpose();
        time.map_err(|error: Error| error.at_line(line))
    }

    pub fn range(&mut self) -> Result<Interval> {
        let line = self.line;
        self.expect("[")?;
        let infinite = || Error::input("a lower bound cannot be infinite").at_line(line);
        let min = self.bound()?.ok_or_else(infinite)?;
        self.expect(",")?;
        let max = self.bound()?;
        self.expect("]")?;
        let range = Interval { min, max }.ordered();
        range.map_err(|error| error.at_line(line))
    }
}
