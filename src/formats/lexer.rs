//! Words, intervals and punctuation of the plan language.

use crate::error::{Error, Result};
use crate::time::{Interval, Time};

/// A position in a text. Every method skips layout and comments first.
#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        Lexer {
            rest: text,
            line: 1,
        }
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        taken
    }

    /// An unclosed `/*` is left in place, so that the next error points at it.
    fn skip_layout(&mut self) {
        loop {
            self.advance(self.rest.len() - self.rest.trim_start().len());
            if self.rest.starts_with('#') {
                self.advance(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else if let Some(end) = self
                .rest
                .strip_prefix("/*")
                .and_then(|rest| rest.find("*/"))
            {
                self.advance(end + 4);
            } else {
                return;
            }
        }
    }

    /// The line of the next symbol.
    pub fn line(&mut self) -> usize {
        self.skip_layout();
        self.line
    }

    pub fn rest(&mut self) -> &'a str {
        self.skip_layout();
        self.rest
    }

    pub fn peek_word(&mut self) -> &'a str {
        let rest = self.rest();
        let ends_word = |&(at, c): &(usize, char)| {
            c.is_whitespace() || "{}[](),=#".contains(c) || rest[at..].starts_with("/*")
        };
        &rest[..rest
            .char_indices()
            .find(ends_word)
            .map_or(rest.len(), |(at, _)| at)]
    }

    pub fn unexpected(&mut self, expected: &str) -> Error {
        let word: String = self.peek_word().chars().take(40).collect();
        let found = match self.rest.chars().next() {
            None => "the end of the file".to_owned(),
            Some(_) if self.rest.starts_with("/*") => "a comment that is never closed".to_owned(),
            Some(symbol) if word.is_empty() => format!("`{symbol}`"),
            Some(_) => format!("`{word}`"),
        };
        Error::input(format!("expected {expected}, found {found}")).at_line(self.line)
    }

    pub fn word(&mut self, expected: &str) -> Result<&'a str> {
        match self.peek_word() {
            "" => Err(self.unexpected(expected)),
            word => Ok(self.advance(word.len())),
        }
    }

    /// A word with its parenthesised arguments, such as `earth(3.0,x)`.
    pub fn value(&mut self) -> Result<String> {
        let mut value = self.word("a value")?.to_owned();
        if self.rest().starts_with('(') {
            let Some(close) = self
                .rest
                .find([')', '{', '}'])
                .filter(|&at| self.rest[at..].starts_with(')'))
            else {
                return Err(Error::input("the value's `(` is never closed").at_line(self.line));
            };
            value.push_str(self.advance(close + 1));
        }
        Ok(value)
    }

    pub fn eat(&mut self, symbol: char) -> bool {
        let found = self.rest().starts_with(symbol);
        if found {
            self.advance(symbol.len_utf8());
        }
        found
    }

    pub fn expect(&mut self, symbol: char) -> Result<()> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{symbol}`")))
        }
    }

    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        let found = self.peek_word().eq_ignore_ascii_case(keyword);
        if found {
            self.advance(keyword.len());
        }
        found
    }

    pub fn expect_keyword(&mut self, keyword: &str) -> Result<()> {
        if self.eat_keyword(keyword) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{keyword}`")))
        }
    }

    pub fn time(&mut self) -> Result<Time> {
        let word = self.word("a number")?;
        word.parse()
            .map_err(|error: Error| error.at_line(self.line))
    }

    pub fn interval(&mut self) -> Result<Interval> {
        let line = self.line();
        self.expect('[')?;
        let min = self.time()?;
        self.expect(',')?;
        let max = if is_infinity(self.peek_word()) {
            self.word("a number")?;
            None
        } else {
            Some(self.time()?)
        };
        self.expect(']')?;
        Interval { min, max }
            .ordered()
            .map_err(|error| error.at_line(line))
    }

    pub fn optional_interval(&mut self) -> Result<Option<Interval>> {
        self.rest()
            .starts_with('[')
            .then(|| self.interval())
            .transpose()
    }
}

pub(crate) fn is_infinity(word: &str) -> bool {
    let word = word.strip_prefix('+').unwrap_or(word);
    ["infty", "inf", "infinity", "∞"]
        .iter()
        .any(|name| word.eq_ignore_ascii_case(name))
}
