//! Tells the format of a text, and where it begins below a planner's log lines.

use super::lexer::Lexer;
use super::stnu::plain;
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    PlanLanguage,
    GraphMl,
    Json,
    PlainStnu,
}

/// The format and its offset. What looks like nothing is left to the plan reader to explain.
pub(crate) fn detect(text: &str) -> (Format, usize) {
    let offset = |rest: &str| rest.as_ptr().addr() - text.as_ptr().addr();
    let first = text.trim_ascii_start();
    let searched =
        (0..=limits::LOG_BYTES.min(first.len())).rfind(|&end| first.is_char_boundary(end));
    let first = &first[..searched.unwrap_or_default()];
    if let Some(format @ (Format::GraphMl | Format::PlainStnu)) = opening(first) {
        return (format, offset(first));
    }
    // Log lines may be JSON themselves, so a plan anywhere comes first.
    if let Some(plan) = find_plan(first) {
        return (Format::PlanLanguage, offset(plan));
    }
    let mut lines = first
        .lines()
        .map(str::trim_start)
        .filter(|line| !line.is_empty());
    let found = lines.find_map(|line| Some((opening(&text[offset(line)..])?, offset(line))));
    found.unwrap_or(match first.chars().next() {
        Some('<') => (Format::GraphMl, offset(first)),
        Some('{') => (Format::Json, offset(first)),
        _ => (Format::PlanLanguage, offset(first)),
    })
}

fn opening(rest: &str) -> Option<Format> {
    if ["<?xml", "<graphml", "<!--", "<!DOCTYPE"]
        .iter()
        .any(|mark| rest.starts_with(mark))
    {
        Some(Format::GraphMl)
    } else if rest
        .strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with('"'))
    {
        Some(Format::Json)
    } else {
        rest.lines()
            .next()
            .is_some_and(plain::is_first_line)
            .then_some(Format::PlainStnu)
    }
}

/// The text from the first `horizon = H plan {` outside comments. A block with no such header above
/// it is no log line: the text is then given from where the header should be, for its error.
pub(super) fn find_plan(text: &str) -> Option<&str> {
    const HEADER: &str = "horizon";
    let mut lexer = Lexer::new(text);
    let mut faulty_header = None;
    loop {
        let rest = lexer.rest();
        // Only a comment that is never closed is left in place.
        if rest.is_empty() || rest.starts_with("/*") {
            return faulty_header;
        }
        if lexer.eat_keyword("plan") || lexer.eat_keyword("observation") {
            if lexer.eat('{') {
                return faulty_header.or(Some(rest));
            }
            continue;
        }
        if lexer.peek_word().eq_ignore_ascii_case(HEADER) {
            faulty_header = Some(rest);
        }
        let line = rest.split_once('\n').map_or(rest, |(line, _)| line);
        let header = find_header(line, HEADER).map(|at| &rest[at..]);
        let Some(header) = header else {
            lexer = Lexer::new(&rest[line.len()..]);
            continue;
        };
        lexer = Lexer::new(&header[HEADER.len()..]);
        if lexer.eat('=') && lexer.word("").is_ok() && lexer.eat_keyword("plan") && lexer.eat('{') {
            return Some(header);
        }
    }
}

/// A logger may put its prefix on the header's line. In JSON the word would be inside a string.
fn find_header(line: &str, header: &str) -> Option<usize> {
    const LONGEST_PREFIX: usize = 300;
    let mut words = line.as_bytes().windows(header.len()).take(LONGEST_PREFIX);
    let at = words.position(|word| word.eq_ignore_ascii_case(header.as_bytes()))?;
    let prefix = &line[..at];
    (!prefix.contains(['"', '#'])
        && !prefix.contains("/*")
        && !prefix.ends_with(char::is_alphanumeric))
    .then_some(at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log_lines_are_passed_over() {
        let logs = [
            "",
            "[INFO] solving, horizon = 5\nPlan found in 3 ms {ok}\n",
            "{\"level\": \"info\"}\n<main> Solution: ",
            "/*\nhorizon = 1 plan {}\n*/ # horizon = 2 plan {}\n",
            "horizon = 7\nhorizon reached\n",
        ];
        for log in logs {
            assert_eq!(
                detect(&format!("{log}HORIZON = 9 # h\nplan {{}}")),
                (Format::PlanLanguage, log.len()),
                "{log}"
            );
        }
        for (body, format) in [
            ("{\n \"nodes\": []}", Format::Json),
            ("<graphml/>", Format::GraphMl),
            ("# KIND OF NETWORK", Format::PlainStnu),
        ] {
            assert_eq!(detect(&format!("[INFO] done\n{body}")), (format, 12));
        }
    }

    #[test]
    fn a_block_is_never_taken_for_a_log() {
        assert_eq!(
            detect("log\nobservation {}\nhorizon = 1 plan {}"),
            (Format::PlanLanguage, 4)
        );
        assert_eq!(detect("log\nhorizon 1\nplan {}"), (Format::PlanLanguage, 4));
    }
}
