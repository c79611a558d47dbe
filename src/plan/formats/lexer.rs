//! Words, intervals and punctuation of the plan language.

use crate::error::{Error, Result};
use crate::plan::flexible::{MOST_BOUNDS, RelationKind};
use crate::plan::rounding::{Decimal, WrittenInterval};
use crate::time::{Interval, Time};

/// A position in a text. Every method skips layout and comments first.
#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    rest: &'a str,
    line: usize,
    /// The length of `rest` at a `/*` that has no end, so that it is searched only once.
    unclosed_comment: Option<usize>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        Lexer::from_line(text, 1)
    }

    /// For a text that begins on this line of its file.
    pub fn from_line(text: &'a str, line: usize) -> Lexer<'a> {
        Lexer {
            rest: text,
            line,
            unclosed_comment: None,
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
            self.advance(self.rest.len() - self.rest.trim_ascii_start().trim_start().len());
            match self.rest.as_bytes() {
                [b'#', ..] => self.advance(self.rest.find('\n').unwrap_or(self.rest.len())),
                [b'/', b'*', comment @ ..] if self.unclosed_comment != Some(self.rest.len()) => {
                    let Some(end) = memchr::memmem::find(comment, b"*/") else {
                        self.unclosed_comment = Some(self.rest.len());
                        return;
                    };
                    self.advance(end + 4)
                }
                _ => return,
            };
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
        let ends_word = |&(at, c): &(usize, char)| match c {
            '{' | '}' | '[' | ']' | '(' | ')' | ',' | '=' | '#' => true,
            '/' => rest[at..].starts_with("/*"),
            _ => c.is_whitespace(),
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
            let length = parenthesised(self.rest).ok_or_else(|| {
                Error::input("the value's `(` is never closed").at_line(self.line)
            })?;
            let arguments = self.advance(length).chars();
            value.extend(arguments.map(|c| if c.is_whitespace() { ' ' } else { c }));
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
        let begins = |head: &str| head.eq_ignore_ascii_case(keyword);
        let found = self.rest().get(..keyword.len()).is_some_and(begins)
            && self.peek_word().len() == keyword.len();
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

    /// An exact number.
    pub fn time(&mut self) -> Result<Time> {
        let word = self.word("a number")?;
        word.parse()
            .map_err(|error: Error| error.at_line(self.line))
    }

    pub fn decimal(&mut self) -> Result<Decimal> {
        Decimal::parse(self.word("a number")?).map_err(|error| error.at_line(self.line))
    }

    /// An interval of exact numbers.
    pub fn interval(&mut self) -> Result<Interval> {
        let exact = |lexer: &mut Self| lexer.time().map(Decimal::from);
        Ok(self.interval_of(exact)?.outwards())
    }

    pub fn written_interval(&mut self) -> Result<WrittenInterval> {
        self.interval_of(Lexer::decimal)
    }

    fn interval_of(
        &mut self,
        number: impl Fn(&mut Self) -> Result<Decimal>,
    ) -> Result<WrittenInterval> {
        let line = self.line();
        self.expect('[')?;
        let min = number(self)?;
        self.expect(',')?;
        let max = if is_infinity(self.peek_word()) {
            self.word("a number")?;
            None
        } else {
            Some(number(self)?)
        };
        self.expect(']')?;
        let interval = WrittenInterval { min, max };
        (interval.outwards().ordered()).map_err(|error| error.at_line(line))?;
        Ok(interval)
    }

    pub fn at_interval(&mut self) -> bool {
        self.rest().starts_with('[')
    }

    /// A relation's name, and its intervals up to one more than any takes.
    pub fn relation<T>(
        &mut self,
        interval: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<(RelationKind, Vec<T>)> {
        let line = self.line();
        let kind =
            (self.word("a relation")?.parse()).map_err(|error: Error| error.at_line(line))?;
        let mut bounds = Vec::new();
        while bounds.len() <= MOST_BOUNDS && self.at_interval() {
            bounds.push(interval(self)?);
        }
        Ok((kind, bounds))
    }
}

/// The length of the text up to the `)` that closes its first `(`.
fn parenthesised(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' => depth += 1,
            b')' if depth == 1 => return Some(at + 1),
            b')' => depth -= 1,
            b'{' | b'}' => break,
            _ => {}
        }
    }
    None
}

pub(crate) fn is_infinity(word: &str) -> bool {
    let word = word.strip_prefix('+').unwrap_or(word);
    ["infty", "inf", "infinity", "∞"]
        .iter()
        .any(|name| word.eq_ignore_ascii_case(name))
}
