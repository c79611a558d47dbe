//! Names, numbers and punctuation of UPPAAL's language.

use flextga_base::error::{Error, Result};
use flextga_base::limits;

/// UPPAAL's own limit.
const LONGEST_NAME: usize = 4000;

/// Bounds the memory that reading a model takes.
pub(super) const MOST_TOKENS: usize = 8_000_000;

/// A longer symbol comes before its prefixes. Any other character is a symbol by itself.
const LONG_SYMBOLS: [&str; 22] = [
    "-u->", "-->", "->", ":=", "+=", "-=", "*=", "/=", "%=", "++", "--", "&&", "||", "<=", ">=",
    "==", "!=", "<<", ">>", "<?", ">?", "**",
];

#[derive(Clone, Copy, Debug)]
struct Token<'a> {
    text: &'a str,
    line: usize,
    /// Comments and lines joined by `\` do not start a line.
    starts_line: bool,
}

/// A position in a text. Past the end, every token is empty.
#[derive(Debug)]
pub(super) struct Tokens<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    first_line: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, first_line: usize) -> Result<Tokens<'a>> {
        let (mut rest, mut line, mut starts_line) = (text, first_line, true);
        let mut tokens = Vec::new();
        while !rest.is_empty() {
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
            tokens,
            next: 0,
            first_line,
        })
    }

    /// The lines that are not empty.
    pub fn lines(&self) -> impl Iterator<Item = Tokens<'a>> {
        self.tokens
            .chunk_by(|_, next| !next.starts_line)
            .map(|tokens| Tokens {
                tokens: tokens.to_vec(),
                next: 0,
                first_line: tokens[0].line,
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

    /// How many tokens have been taken.
    pub fn position(&self) -> usize {
        self.next
    }

    pub fn line(&self) -> usize {
        let token = self.tokens.get(self.next).or(self.tokens.last());
        token.map_or(self.first_line, |token| token.line)
    }

    pub fn take(&mut self) -> &'a str {
        let text = self.peek();
        self.next += 1;
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.next += usize::from(found);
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
        if is_name(self.peek()) && unsupported_feature(self.peek()).is_none() {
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

    /// Names the feature, if the next token belongs to one that is not supported.
    pub fn unexpected(&self, expected: &str) -> Error {
        if let Some(feature) = unsupported_feature(self.peek()) {
            return self.unsupported(&format!("{feature} (`{}`)", self.peek()));
        }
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

fn unsupported_feature(token: &str) -> Option<&'static str> {
    Some(match token {
        "chan" | "broadcast" => "channels",
        "sync" => "synchronisations on channels",
        "select" => "selections",
        "commit" | "committed" => "committed locations",
        "priority" => "priorities",
        "void" | "return" | "import" => "functions",
        "struct" => "records",
        "scalar" => "scalar sets",
        "meta" => "meta variables",
        "double" => "floating-point numbers",
        "string" | "\"" => "strings",
        "hybrid" | "'" => "clock rates and stopwatches",
        "branchpoint" | "probability" => "probabilistic branches",
        "dynamic" | "spawn" => "dynamic processes",
        "forall" | "exists" | "sum" => "quantifiers",
        "deadlock" => "deadlock predicates",
        "progress" => "progress measures",
        "gantt" => "Gantt charts",
        "before_update" | "after_update" => "update hooks",
        "under" => "queries under a strategy",
        "-->" => "leads-to queries",
        "?" => "conditional expressions",
        "&" | "|" | "^" | "~" | "<<" | ">>" => "bitwise operators",
        "<?" | ">?" => "minimum and maximum operators",
        "**" => "powers",
        _ => return None,
    })
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_word_character)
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
