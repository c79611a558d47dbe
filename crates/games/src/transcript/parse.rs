//! Strategy text in every known dialect, read without its model.

use flextga_base::error::{Error, Result};

use super::{HEADINGS, starts_query};
use crate::model::Player;

const OPENING: &str = "Initial state:";
const WAIT: &str = "While you are in";
const MOVE: &str = "When you are in";

#[derive(Debug)]
pub struct PrintedStrategy<'a> {
    pub winner: Player,
    pub(super) initial: PrintedState<'a>,
    pub(super) entries: Vec<(PrintedState<'a>, Vec<PrintedRule<'a>>)>,
}

#[derive(Debug)]
pub(super) struct PrintedState<'a> {
    pub line: usize,
    pub locations: Vec<&'a str>,
    pub values: Vec<(&'a str, i32)>,
}

#[derive(Debug)]
pub(super) struct PrintedRule<'a> {
    pub line: usize,
    pub zones: Vec<Vec<Atom<'a>>>,
    /// None for waiting, and several for a synchronisation.
    pub edges: Vec<PrintedEdge<'a>>,
}

#[derive(Debug)]
pub(super) struct PrintedEdge<'a> {
    pub source: &'a str,
    pub target: &'a str,
    /// Guard, synchronisation and update, between commas.
    pub labels: &'a str,
}

/// `left - right <= limit`, or `<` when strict. The empty name is the constant zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Atom<'a> {
    pub left: &'a str,
    pub right: &'a str,
    pub limit: i32,
    pub strict: bool,
}

impl<'a> PrintedStrategy<'a> {
    /// The first strategy in [`plain`](super::plain) output or in a saved file, if there is one.
    pub fn find(text: &'a str) -> Result<Option<PrintedStrategy<'a>>> {
        let mut lines = text.lines().map(str::trim).zip(1..);
        let Some((first, line)) =
            lines.find(|(text, _)| text.ends_with(OPENING) || text.starts_with("State:"))
        else {
            return Ok(None);
        };
        if !first.ends_with(OPENING) {
            return Err(expected(&format!("`{OPENING}`"), first, line));
        }
        let mut lines = lines
            .take_while(|(text, _)| !starts_query(text))
            .filter(|(text, _)| {
                !(text.is_empty() || text.starts_with("Note:") || text.starts_with("-- "))
            });
        let mut next = || {
            lines.next().ok_or_else(|| {
                Error::input("the strategy is cut off before its heading").at_line(line)
            })
        };
        let (text, line) = next()?;
        let (initial, rest) = state(text, line)?;
        let (text, line) = if rest.is_empty() {
            next()?
        } else {
            (rest, line)
        };
        zones(text, line)?;
        let (text, line) = next()?;
        let Some(&(_, winner, _)) = HEADINGS.iter().find(|(heading, ..)| *heading == text) else {
            return Err(expected("a heading such as `Strategy to win:`", text, line));
        };
        let mut strategy = PrintedStrategy {
            winner,
            initial,
            entries: Vec::new(),
        };
        for (text, line) in lines {
            strategy.read_line(text, line)?;
        }
        match strategy.entries.iter().find(|(_, rules)| rules.is_empty()) {
            Some((state, _)) => Err(Error::input("a state has no rule").at_line(state.line)),
            None => Ok(Some(strategy)),
        }
    }

    fn read_line(&mut self, mut text: &'a str, line: usize) -> Result<()> {
        if let Some(rest) = text.strip_prefix("State:") {
            let (state, rest) = state(rest.trim_start(), line)?;
            self.entries.push((state, Vec::new()));
            if rest.is_empty() {
                return Ok(());
            }
            text = rest;
        }
        let Some((_, rules)) = self.entries.last_mut() else {
            return Err(expected("`State:`", text, line));
        };
        if let Some(rest) = text.strip_prefix(WAIT) {
            let cut_off = || expected("a rule that ends in `, wait.`", text, line);
            let zones = zones(rest.strip_suffix(", wait.").ok_or_else(cut_off)?, line)?;
            rules.push(PrintedRule {
                line,
                zones,
                edges: Vec::new(),
            });
        } else if let Some(rest) = text.strip_prefix(MOVE) {
            let cut_off = || expected("a rule with `, take transition`", text, line);
            let (when, what) = rest.split_once(", take transition ").ok_or_else(cut_off)?;
            let edge = edge(what).ok_or_else(|| expected("a transition", what, line))?;
            rules.push(PrintedRule {
                line,
                zones: zones(when, line)?,
                edges: vec![edge],
            });
        } else {
            let synchronised = rules
                .last_mut()
                .filter(|rule| !rule.edges.is_empty())
                .zip(edge(text));
            let (rule, edge) =
                synchronised.ok_or_else(|| expected("a state or a rule", text, line))?;
            rule.edges.push(edge);
        }
        Ok(())
    }
}

fn expected(what: &str, found: &str, line: usize) -> Error {
    let found: String = found.chars().take(80).collect();
    Error::input(format!("expected {what}, found `{}`", found.escape_debug())).at_line(line)
}

/// A state and the rest of its line: one dialect starts the first rule right after the last value.
fn state(text: &str, line: usize) -> Result<(PrintedState<'_>, &str)> {
    let malformed = || expected("a state", text, line);
    let (locations, mut rest) = text
        .strip_prefix("( ")
        .and_then(|rest| rest.split_once(" )"))
        .ok_or_else(malformed)?;
    let mut values = Vec::new();
    loop {
        rest = rest.trim_start();
        if rest.is_empty()
            || rest == "true"
            || [WAIT, MOVE, "("]
                .iter()
                .any(|start| rest.starts_with(start))
        {
            let locations = words(locations);
            return Ok((
                PrintedState {
                    line,
                    locations,
                    values,
                },
                rest,
            ));
        }
        let (name, after) = rest.split_once('=').ok_or_else(malformed)?;
        let length = after
            .find(|c: char| c != '-' && !c.is_ascii_digit())
            .unwrap_or(after.len());
        values.push((name, after[..length].parse().map_err(|_| malformed())?));
        rest = &after[length..];
    }
}

/// Splits at spaces, except those among the arguments in a name such as `P(0, 1).idle`.
fn words(text: &str) -> Vec<&str> {
    text.split(outside_parentheses(' '))
        .filter(|word| !word.is_empty())
        .collect()
}

fn outside_parentheses(separator: char) -> impl FnMut(char) -> bool {
    let mut inside = false;
    move |c| {
        inside = c == '(' || (inside && c != ')');
        c == separator && !inside
    }
}

fn edge(text: &str) -> Option<PrintedEdge<'_>> {
    let (ends, labels) = text.strip_suffix('}')?.split_once('{')?;
    let (source, target) = ends.split_once("->")?;
    Some(PrintedEdge {
        source: source.trim(),
        target: target.trim(),
        labels: labels.trim(),
    })
}

fn zones(text: &str, line: usize) -> Result<Vec<Vec<Atom<'_>>>> {
    let zone = |text| {
        let text = str::trim(text);
        let mut atoms = Vec::new();
        if !matches!(text, "true" | "(true)" | "()") {
            let inner = text
                .strip_prefix('(')
                .and_then(|rest| rest.strip_suffix(')'));
            for text in inner
                .ok_or_else(|| expected("a zone", text, line))?
                .split("&&")
            {
                push_atoms(text, &mut atoms)
                    .ok_or_else(|| expected("a bound on clocks", text.trim(), line))?;
            }
        }
        Ok(atoms)
    };
    text.split("||").map(zone).collect()
}

fn push_atoms<'a>(text: &'a str, atoms: &mut Vec<Atom<'a>>) -> Option<()> {
    let (left, rest) = text.split_at(text.find(['<', '='])?);
    let operator = ["<=", "==", "<"]
        .into_iter()
        .find(|operator| rest.starts_with(operator))?;
    let (left, right, limit) = match (side(left)?, side(&rest[operator.len()..])?) {
        (("", "", _), ("", "", _)) => return None,
        ((plus, minus, 0), ("", "", limit)) if !plus.is_empty() => (plus, minus, limit),
        (("", "", limit), (plus, minus, _)) => (minus, plus, limit.checked_neg()?),
        ((left, "", _), (right, "", _)) => (left, right, 0),
        _ => return None,
    };
    let strict = operator == "<";
    atoms.push(Atom {
        left,
        right,
        limit,
        strict,
    });
    if operator == "==" {
        atoms.push(Atom {
            left: right,
            right: left,
            limit: limit.checked_neg()?,
            strict,
        });
    }
    Some(())
}

/// A number, a clock or a difference of clocks, as `first - second + number`.
fn side(text: &str) -> Option<(&str, &str, i32)> {
    let text = text.trim();
    if let Ok(number) = text.parse() {
        return Some(("", "", number));
    }
    let is_clock =
        |name: &str| name.starts_with(|c: char| c.is_alphabetic() || matches!(c, '_' | '#'));
    match text.split_once(outside_parentheses('-')) {
        Some((first, second)) => {
            (is_clock(first) && is_clock(second.trim())).then_some((first.trim(), second.trim(), 0))
        }
        None => is_clock(text).then_some((text, "", 0)),
    }
}
