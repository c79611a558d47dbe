//! Names, numbers and punctuation of UPPAAL's language.

use std::cell::{Cell, RefCell};

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};
use flextga_base::limits;

use super::Warning;

/// UPPAAL's own limit.
const LONGEST_NAME: usize = 4000;

/// Bounds the memory that reading a model takes.
pub(super) const MOST_TOKENS: usize = 8_000_000;

/// Everything that walks the syntax recurses, so its depth is bounded here.
pub(super) const DEEPEST: usize = 1000;

/// A longer symbol comes before its prefixes. Any other character is a symbol by itself.
const LONG_SYMBOLS: [&str; 29] = [
    "-u->", "-->", "<<=", ">>=", "->", ":=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "++",
    "--", "&&", "||", "<=", ">=", "==", "!=", "<<", ">>", "<?", ">?", "**", "=<", "=>",
];

/// What all the texts of one file share.
pub(super) struct Reading<'a> {
    pub budget: &'a Budget,
    /// Whether the file has shown itself to be from UPPAAL 3.
    pub is_old: Cell<bool>,
    steps: Cell<usize>,
    warnings: RefCell<Vec<Warning>>,
}

impl<'a> Reading<'a> {
    pub fn new(budget: &'a Budget) -> Reading<'a> {
        Reading {
            budget,
            is_old: Cell::new(false),
            steps: Cell::new(0),
            warnings: RefCell::default(),
        }
    }

    /// Counts a small piece of work, and now and then polls the budget.
    pub fn step(&self) -> Result<()> {
        let steps = self.steps.get() + 1;
        self.steps.set(steps);
        if steps.is_multiple_of(4096) {
            self.budget.check("reading the model", steps)?;
        }
        Ok(())
    }

    pub fn warn(&self, line: usize, message: String) {
        let (warning, mut warnings) = (Warning { line, message }, self.warnings.borrow_mut());
        if warnings.last() != Some(&warning) {
            warnings.push(warning);
        }
    }

    /// The first for each line, in order.
    pub fn take_warnings(&self) -> Vec<Warning> {
        let mut warnings = self.warnings.take();
        warnings.sort_by_key(|it| it.line);
        warnings.dedup_by_key(|it| it.line);
        warnings
    }
}

#[derive(Clone, Copy, Debug)]
struct Token<'a> {
    text: &'a str,
    line: usize,
    /// Comments and lines joined by `\` do not start a line.
    starts_line: bool,
}

/// A position in a text. Past the end, every token is empty.
pub(super) struct Tokens<'a> {
    reading: &'a Reading<'a>,
    tokens: Vec<Token<'a>>,
    next: usize,
    first_line: usize,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, first_line: usize, reading: &'a Reading<'a>) -> Result<Tokens<'a>> {
        let (mut rest, mut line, mut starts_line) = (text, first_line, true);
        let mut tokens = Vec::new();
        while !rest.is_empty() {
            reading.step()?;
            let layout = layout_length(rest).map_err(|error| error.at_line(line))?;
            let (text, after) = rest.split_at(layout.unwrap_or_else(|| token_length(rest)));
            if layout.is_some() {
                line += text.matches('\n').count();
                starts_line |= text == "\n";
            } else if text.len() > LONGEST_NAME {
                let cause = format!("a name or number has over {LONGEST_NAME} characters");
                return Err(Error::input(cause).at_line(line));
            } else {
                limits::room_for_another(tokens.len(), MOST_TOKENS, "words and symbols")?;
                tokens.push(Token {
                    text,
                    line,
                    starts_line,
                });
                starts_line = false;
            }
            rest = after;
        }
        Ok(Tokens {
            reading,
            tokens,
            next: 0,
            first_line,
            depth: 0,
        })
    }

    /// The lines that are not empty.
    pub fn lines(&self) -> impl Iterator<Item = Tokens<'a>> {
        self.tokens
            .chunk_by(|_, next| !next.starts_line)
            .map(|tokens| Tokens {
                reading: self.reading,
                tokens: tokens.to_vec(),
                next: 0,
                first_line: tokens[0].line,
                depth: 0,
            })
    }

    pub fn ahead(&self, distance: usize) -> &'a str {
        self.tokens
            .get(self.next + distance)
            .map_or("", |token| token.text)
    }

    pub fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    pub fn at_end(&self) -> bool {
        self.peek().is_empty()
    }

    pub fn contains(&self, text: &str) -> bool {
        self.tokens.iter().any(|token| token.text == text)
    }

    pub fn line(&self) -> usize {
        let token = self.tokens.get(self.next).or(self.tokens.last());
        token.map_or(self.first_line, |token| token.line)
    }

    pub fn take(&mut self) -> &'a str {
        let text = self.peek();
        self.next += usize::from(!text.is_empty());
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.eat_all(&[text])
    }

    /// Takes these tokens if all of them come next.
    pub fn eat_all(&mut self, texts: &[&str]) -> bool {
        let found = (0..texts.len()).all(|distance| self.ahead(distance) == texts[distance]);
        if found {
            self.next += texts.len();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{text}`")))
        }
    }

    pub fn expect_end(&self) -> Result<()> {
        if self.at_end() {
            Ok(())
        } else {
            Err(self.unexpected("nothing more"))
        }
    }

    pub fn name(&mut self) -> Result<&'a str> {
        if is_name(self.peek()) {
            Ok(self.take())
        } else {
            Err(self.unexpected("a name"))
        }
    }

    /// One or more items between commas.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A list in parentheses, which may be empty.
    pub fn arguments<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let items = if self.peek() == ")" {
            Vec::new()
        } else {
            self.list(item)?
        };
        self.expect(")")?;
        Ok(items)
    }

    /// Reads one level deeper. Every cycle of the grammar passes through here.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.reading.step()?;
        if self.depth >= DEEPEST {
            return Err(too_deep(self.line()));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// What `read` reads, with the tokens that it took.
    pub fn spelled<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<&'a str>)> {
        let start = self.next;
        let value = read(self)?;
        let taken = self.tokens[start..self.next].iter();
        Ok((value, taken.map(|token| token.text).collect()))
    }

    /// Passes over `{ ... }`.
    pub fn skip_braces(&mut self) -> Result<()> {
        self.expect("{")?;
        let mut open = 1_usize;
        while open > 0 {
            match self.take() {
                "" => return Err(self.unexpected("`}`")),
                "{" => open += 1,
                "}" => open -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    pub fn warn(&self, message: String) {
        self.reading.warn(self.line(), message);
    }

    pub fn note_old_syntax(&self) {
        self.reading.is_old.set(true);
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        let found = match self.peek() {
            "" => "the end of the text".to_owned(),
            text => format!("`{}`", text.escape_debug()),
        };
        Error::input(format!("expected {expected}, found {found}")).at_line(self.line())
    }

    pub fn unsupported(&self, features: &str) -> Error {
        unsupported(features, self.line())
    }
}

pub(super) fn unsupported(features: &str, line: usize) -> Error {
    Error::input(format!("{features} are not supported")).at_line(line)
}

pub(super) fn too_deep(line: usize) -> Error {
    Error::input(format!("the text is nested over {DEEPEST} deep")).at_line(line)
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || matches!(c, '_' | '$' | '#')
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
}

/// The length of the space, comment or joint of two lines that starts `text`.
fn layout_length(text: &str) -> Result<Option<usize>> {
    Ok(if text.starts_with("//") {
        Some(text.find('\n').unwrap_or(text.len()))
    } else if let Some(comment) = text.strip_prefix("/*") {
        let end = comment.find("*/");
        Some(end.ok_or_else(|| Error::input("a comment is never closed"))? + 4)
    } else if let Some(joint) = text.strip_prefix('\\') {
        let after = joint.trim_start_matches([' ', '\t']).strip_prefix('\n');
        after.map(|after| text.len() - after.len())
    } else {
        text.chars()
            .next()
            .filter(|c| c.is_whitespace())
            .map(char::len_utf8)
    })
}

fn token_length(text: &str) -> usize {
    if let Some(string) = text.strip_prefix('"')
        && let Some(end) = string.find(['"', '\n'])
        && string[end..].starts_with('"')
    {
        return end + 2;
    }
    match text.find(|c| !is_word_character(c)) {
        None => text.len(),
        Some(0) => match LONG_SYMBOLS
            .iter()
            .find(|symbol| text.starts_with(**symbol))
        {
            Some(symbol) => symbol.len(),
            None => text.chars().next().map_or(0, char::len_utf8),
        },
        Some(length) => length,
    }
}
