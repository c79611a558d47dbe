//! Characters that an editor or another encoding left between the words of DDL.
//!
//! PLATINUm's names are ASCII, and its lexer passes over any other character. Ours may be in any
//! script, so such a character counts as stray only when the file makes more sense without it.

use super::lexer::Lexer;
use crate::error::{Error, Result};
use crate::plan::domain::model::Reading;
use crate::plan::warning::{Warning, WarningKind};

fn may_be_stray(c: char) -> bool {
    !c.is_ascii() && c != '∞'
}

/// Runs `parse` on the text and, if that fails or leaves `loose_ends`, on the text with spaces for
/// such characters. Takes the better reading.
pub(super) fn tolerated<T>(
    text: &str,
    reading: &mut Reading,
    parse: impl Fn(&str, &mut Reading) -> Result<T>,
    loose_ends: impl Fn(&T) -> usize,
) -> Result<T> {
    let mut again = Reading {
        budget: reading.budget,
        warnings: reading.warnings.clone(),
    };
    let as_written = parse(text, reading);
    let in_doubt =
        (as_written.as_ref()).map_or_else(|it| !it.is_out_of_budget(), |it| loose_ends(it) > 0);
    let Some((line, first)) = in_doubt.then(|| suspects(text).next()).flatten() else {
        return as_written;
    };
    match (
        as_written,
        parse(&text.replace(may_be_stray, " "), &mut again),
    ) {
        (_, Err(error)) if error.is_out_of_budget() => Err(error),
        (Ok(written), Ok(spaced)) if loose_ends(&written) <= loose_ends(&spaced) => Ok(written),
        (Ok(written), Err(_)) => Ok(written),
        (_, Ok(spaced)) => {
            let message = format!(
                "{} is read as a space, as is every such character outside comments",
                named(first)
            );
            reading.warnings = again.warnings;
            (reading.warnings).push(Warning::new(WarningKind::Encoding, line, message));
            Ok(spaced)
        }
        // It got past the first error, so the strays were not the only fault.
        (Err(error), Err(later)) if later.line() > error.line() => Err(later),
        (Err(error), Err(_)) => Err(with_suspect(error, text)),
    }
}

/// Those outside comments, with their lines.
fn suspects(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut lexer = Lexer::new(text);
    std::iter::repeat_with(move || (lexer.line(), lexer.take()))
        .take_while(|(_, word)| !word.is_empty())
        .filter_map(|(line, word)| Some((line, word.chars().find(|&c| may_be_stray(c))?)))
}

fn with_suspect(error: Error, text: &str) -> Error {
    match suspects(text).find(|&(line, _)| Some(line) == error.line()) {
        Some((line, suspect)) => {
            let cause = format!("{}; the line has {}", error.message(), named(suspect));
            Error::input(cause).at_line(line)
        }
        None => error,
    }
}

fn named(c: char) -> String {
    format!(
        "the character `{}` (U+{:04X})",
        c.escape_debug(),
        u32::from(c)
    )
}
