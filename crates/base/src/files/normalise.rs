//! Removes the differences between texts that look the same.

use std::borrow::Cow;
use std::ops::Range;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::limits;

const ESCAPE: char = '\x1b';

/// Gives `\n` line ends, plain spaces and composed accents, and drops invisible marks, terminal
/// colours and a Markdown fence. Every line keeps its number.
pub fn normalise(text: &str) -> Cow<'_, str> {
    // DOS ends a file with Ctrl-Z, and some writers pad it with NUL.
    let trimmed = text.trim_end_matches(['\0', '\x1a']);
    let mut normal = if trimmed.len() == text.len() && !needs_replacing(text) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(replace_characters(trimmed))
    };
    if let Some(composed) = composed(&normal) {
        normal = Cow::Owned(composed);
    }
    if let Some(unfenced) = without_fence(&normal) {
        normal = Cow::Owned(unfenced);
    }
    normal
}

fn needs_replacing(text: &str) -> bool {
    memchr::memchr2(b'\r', ESCAPE as u8, text.as_bytes()).is_some()
        || beyond_ascii(text).any(|run| text[run].contains(is_replaced))
}

/// Each run of other characters, with the ASCII character before it.
fn beyond_ascii(text: &str) -> impl Iterator<Item = Range<usize>> {
    let bytes = text.as_bytes();
    let mut end = if text.is_ascii() { bytes.len() } else { 0 };
    std::iter::from_fn(move || {
        let start = end + bytes[end..].iter().position(|byte| !byte.is_ascii())?;
        end = start
            + bytes[start..]
                .iter()
                .take_while(|byte| !byte.is_ascii())
                .count();
        Some(start.saturating_sub(1)..end)
    })
}

fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{feff}' | '\u{200b}' | '\u{2060}' | '\u{ad}' | '\u{200e}' | '\u{200f}'
    )
}

fn is_replaced(c: char) -> bool {
    matches!(c, '\r' | ESCAPE) || !c.is_ascii() && (c.is_whitespace() || is_invisible(c))
}

fn replace_characters(mut rest: &str) -> String {
    let mut text = String::with_capacity(rest.len());
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| is_replaced(c)) {
        text.push_str(&rest[..at]);
        rest = &rest[at + c.len_utf8()..];
        match c {
            '\r' if rest.starts_with('\n') => {}
            '\r' => text.push('\n'),
            ESCAPE => rest = after_colour_code(rest),
            _ if is_invisible(c) => {}
            _ => text.push(' '),
        }
    }
    text + rest
}

fn after_colour_code(text: &str) -> &str {
    let is_parameter = |c: char| c.is_ascii_digit() || c == ';';
    text.strip_prefix('[')
        .and_then(|code| {
            code.trim_start_matches(is_parameter)
                .strip_prefix(['m', 'K'])
        })
        .unwrap_or(text)
}

/// `None` if nothing changes. An ASCII character never joins the one before it, so each run of
/// other characters is composed by itself. A run too long to be a name is left as it is.
fn composed(text: &str) -> Option<String> {
    let (mut result, mut copied) = (String::new(), 0);
    for Range { start, end } in beyond_ascii(text) {
        if end - start <= limits::VALUE_BYTES && !is_nfc(&text[start..end]) {
            result.push_str(&text[copied..start]);
            result.extend(text[start..end].nfc());
            copied = end;
        }
    }
    (copied > 0).then(|| result + &text[copied..])
}

fn without_fence(text: &str) -> Option<String> {
    let (above, fenced) = text.split_at(text.len() - text.trim_ascii_start().len());
    let inside = fenced.strip_prefix("```")?.trim_end().strip_suffix("```")?;
    Some(format!("{above}{}", &inside[inside.find('\n')?..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lookalikes_become_one_text() {
        for (written, normal) in [
            ("\u{feff}a\r\nb\rc\n", "a\nb\nc\n"),
            ("a\u{a0}b\u{202f}c\u{200b}d", "a b cd"),
            ("cafe\u{301} café cafe", "café café cafe"),
            ("\x1b[1;32mINFO\x1b[0m [1,2]", "INFO [1,2]"),
            ("```json\r\n{}\r\n```\r\n", "\n{}\n"),
            ("a\n\x1a", "a\n"),
        ] {
            assert_eq!(normalise(written), normal);
            assert!(matches!(normalise(normal), Cow::Borrowed(_)));
        }
    }
}
