//! The labels of an edge in the spelling of UPPAAL's strategies.

use crate::language::syntax::Edge;
use crate::language::tokens::is_name;

/// `guard, sync, update`, with the selected values in place of their names.
pub(super) fn labels(edge: &Edge, selected: &[i32]) -> String {
    let guard = edge.guard.as_ref().map(|label| without_commas(&label.1));
    let tokens = [
        (guard.as_ref(), "1"),
        (edge.sync.as_ref().map(|label| &label.1), "tau"),
        (edge.update.as_ref().map(|label| &label.1), "1"),
    ];
    let value = |name: &str| {
        let position = edge.select.iter().rposition(|it| it.name.text == name)?;
        Some(selected[position])
    };
    let texts =
        tokens.map(|(tokens, absent)| tokens.map_or(absent.to_owned(), |it| spaced(it, value)));
    texts.join(", ")
}

/// An old guard's commas would read as the end of the guard.
fn without_commas<'a>(guard: &[&'a str]) -> Vec<&'a str> {
    let mut depth = 0;
    let spelled = guard.iter().map(|&token| {
        depth += i32::from(matches!(token, "(" | "[")) - i32::from(matches!(token, ")" | "]"));
        if (token, depth) == (",", 0) {
            "&&"
        } else {
            token
        }
    });
    spelled.collect()
}

fn spaced(tokens: &[&str], value: impl Fn(&str) -> Option<i32>) -> String {
    let (mut text, mut previous) = (String::new(), "");
    let (mut after_operand, mut after_prefix) = (false, true);
    for (position, &token) in tokens.iter().enumerate() {
        let word = match token {
            "=" => ":=",
            "=<" => "<=",
            "=>" => ">=",
            "and" => "&&",
            "or" => "||",
            "not" => "!",
            other => other,
        };
        let is_last = position + 1 == tokens.len();
        let is_suffix = matches!(word, "," | ")" | "]" | "." | "[")
            || (after_operand && (is_last || matches!(word, "(" | "++" | "--")));
        if !(after_prefix || is_suffix) || (after_operand && is_name(word)) {
            text.push(' ');
        }
        match value(word).filter(|_| previous != ".") {
            Some(value) => text.push_str(&value.to_string()),
            None => text.push_str(word),
        }
        let is_word = word.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
        after_prefix = matches!(word, "(" | "[" | ".") || !(after_operand || is_word);
        after_operand = (is_word && !matches!(word, "imply" | "xor"))
            || matches!(word, ")" | "]")
            || (after_operand && matches!(word, "++" | "--"));
        previous = token;
    }
    text
}
