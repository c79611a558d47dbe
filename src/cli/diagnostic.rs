//! An error as it is shown: its place and cause, and the line at fault.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::{Error, ErrorKind};

pub(super) fn render(error: &Error) -> String {
    let level = match error.kind() {
        ErrorKind::Undecided => Level::WARNING.with_name("undecided"),
        _ => Level::ERROR,
    };
    let place = match (error.file(), error.line()) {
        (Some(file), Some(line)) => format!("{file}:{line}: "),
        (Some(file), None) => format!("{file}: "),
        (None, Some(line)) => format!("line {line}: "),
        (None, None) => String::new(),
    };
    let excerpt = error.line().zip(error.excerpt()).map(|(line, text)| {
        let mark = match quoted_in(error.message(), text) {
            Some(span) => AnnotationKind::Primary.span(span),
            None => AnnotationKind::Visible.span(0..text.len()),
        };
        Snippet::source(text).line_start(line).annotation(mark)
    });
    let report = level
        .primary_title(place + error.message())
        .elements(excerpt);
    Renderer::styled().term_width(200).render(&[report])
}

/// Where the line has what the message says was found, if that is in one place only.
fn quoted_in(message: &str, line: &str) -> Option<std::ops::Range<usize>> {
    let cause = message.find("found `").map_or(message, |at| &message[at..]);
    let quoted = cause.split('`').nth(1).filter(|it| !it.is_empty())?;
    let start = line
        .find(quoted)
        .filter(|&start| line.rfind(quoted) == Some(start))?;
    (!cause.starts_with("expected")).then_some(start..start + quoted.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Plan, ReadOptions};

    #[test]
    fn the_word_at_fault_is_underlined() {
        let text = "horizon = 9\nplan { timeline { } }";
        let error = Plan::parse("a.plan", text, &ReadOptions::default()).unwrap_err();
        let shown = anstream::adapter::strip_str(&render(&error)).to_string();
        assert!(shown.starts_with("error: a.plan:2: expected"), "{shown}");
        assert!(
            shown.ends_with("2 | plan { timeline { } }\n  |        ^^^^^^^^"),
            "{shown}"
        );
    }
}
