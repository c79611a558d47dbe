//! What UPPAAL-Tiga prints: verdicts, and strategies in words.

mod bind;
mod parse;
mod print;
#[cfg(test)]
mod tests;

pub use parse::PrintedStrategy;
pub(crate) use print::{StrategyText, strategy_text};
pub use print::{saved_text, verdict_line};

use crate::model::Player;

/// Each heading of a strategy, with its owner and whether the query is won by staying safe.
const HEADINGS: [(&str, Player, bool); 4] = [
    ("Strategy to win:", Player::Controller, false),
    ("Strategy to avoid losing:", Player::Controller, true),
    (
        "Counter strategy to prevent from winning:",
        Player::Environment,
        false,
    ),
    ("Counter strategy to lose:", Player::Environment, true),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Satisfied,
    NotSatisfied,
    /// An approximation, which is no verdict.
    Maybe,
    Aborted,
    /// The query was begun, and nothing followed.
    Missing,
}

/// Drops terminal escapes, and makes a line of each overwritten progress message.
pub fn plain(output: &str) -> String {
    let output = output.replace("\r\n", "\n").replace('\r', "\n");
    anstream::adapter::strip_str(&output).to_string()
}

/// The answer to each query in [`plain`] output, in order.
pub fn answers(output: &str) -> Vec<Answer> {
    let mut answers = Vec::new();
    for line in output.lines() {
        if starts_query(line) {
            answers.push(Answer::Missing);
        } else if let Some(answer) = answer(line) {
            answers.pop_if(|last| *last == Answer::Missing);
            answers.push(answer);
        }
    }
    answers
}

fn starts_query(line: &str) -> bool {
    line.starts_with("Verifying property ") || line.starts_with("Verifying formula ")
}

fn answer(line: &str) -> Option<Answer> {
    let (_, words) = line.trim_end().rsplit_once("-- ")?;
    if words == "Aborted." {
        return Some(Answer::Aborted);
    }
    match words
        .strip_prefix("Property ")
        .or_else(|| words.strip_prefix("Formula "))?
    {
        "is satisfied." => Some(Answer::Satisfied),
        "is NOT satisfied." => Some(Answer::NotSatisfied),
        other => other.contains("MAY").then_some(Answer::Maybe),
    }
}
