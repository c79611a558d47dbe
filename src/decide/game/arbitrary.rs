//! Plans for property tests. Their bounds lie close around one hidden schedule, so that the
//! observation is possible and both verdicts occur, and they shrink by tokens and relations.

use std::fmt::{self, Write};

use proptest::collection::vec;
use proptest::prelude::*;

/// How large a plan may be.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub planned_timelines: usize,
    pub external_timelines: usize,
    pub tokens_each: usize,
    /// Whether tokens may lack upper bounds.
    pub unbounded: bool,
}

/// A plan in the plan language, which a failing test prints as it is.
#[derive(Clone)]
pub(super) struct Text(pub String);

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// How far an interval reaches below and above the hidden value. `None` is without end.
#[derive(Clone, Copy, Debug)]
struct Spread(i32, Option<i32>);

impl Spread {
    fn around(self, value: i32) -> String {
        let max = self
            .1
            .map_or("infty".to_owned(), |it| (value + it).to_string());
        format!("[{},{max}]", (value - self.0).max(0))
    }
}

#[derive(Clone, Debug)]
struct Token {
    length: i32,
    uncontrollable: bool,
    duration: Spread,
    window: Spread,
}

/// Two ends, each a token's number and whether it is its end, and the bounds between them.
type Relation = ([(usize, bool); 2], Spread);

/// A token's name, and its start and end in the hidden schedule.
type Placed = (String, [i32; 2]);

fn spread(most: i32, endless: f64) -> impl Strategy<Value = Spread> + Clone {
    (0..=most, 0..=most, proptest::bool::weighted(endless))
        .prop_map(|(below, above, endless)| Spread(below, (!endless).then_some(above)))
}

fn token(shape: Shape, external: bool) -> impl Strategy<Value = Token> {
    let endless = |share| if shape.unbounded { share } else { 0.0 };
    let windows = (spread(2, endless(0.2)), spread(9, endless(0.5)));
    let durations = (spread(2, endless(0.1)), spread(5, endless(0.3)));
    let parts = (0..4, proptest::bool::weighted(0.4), durations, windows);
    parts.prop_map(move |(length, uncontrollable, durations, windows)| {
        let roomy = Spread(2 * windows.1.0, windows.1.1.map(|above| above + 4));
        let short = Spread(
            durations.0.0 / 2,
            durations.0.1.map(|above| (above + 1) / 2),
        );
        let (duration, window) = match (external, uncontrollable) {
            (true, _) => (durations.0, windows.0),
            (false, true) => (short, roomy),
            (false, false) => (durations.1, roomy),
        };
        Token {
            length,
            uncontrollable: uncontrollable && !external,
            duration,
            window,
        }
    })
}

pub(super) fn plan(shape: Shape) -> impl Strategy<Value = Text> {
    let timeline = |external| vec(token(shape, external), 1..=shape.tokens_each);
    let end = (0..60_usize, proptest::bool::weighted(0.7));
    let relation = ([end.clone(), end], spread(5, 0.35));
    let parts = (
        vec(timeline(true), 0..=shape.external_timelines),
        vec(relation.clone(), 0..=shape.external_timelines),
        vec(timeline(false), 1..=shape.planned_timelines),
        vec(relation, 1..=shape.planned_timelines + shape.tokens_each),
    );
    parts.prop_map(|(external, observed, planned, required)| {
        let mut placed = Vec::new();
        let observation = block("w", &external, &observed, &mut placed);
        let plan = block("p", &planned, &required, &mut placed);
        Text(format!(
            "horizon = 100\nplan {{\n{plan}}}\nobservation {{\n{observation}}}\n"
        ))
    })
}

/// Relations choose among these timelines' tokens and those `placed` before.
fn block(
    prefix: &str,
    timelines: &[Vec<Token>],
    relations: &[Relation],
    placed: &mut Vec<Placed>,
) -> String {
    let mut text = "timelines {\n".to_owned();
    for (index, tokens) in timelines.iter().enumerate() {
        writeln!(text, "  {prefix}{index} {{").unwrap();
        let mut start = 0;
        for (id, token) in (1..).zip(tokens) {
            let end = start + token.length;
            let tag = ["", "uncontrollable "][usize::from(token.uncontrollable)];
            let (window, duration) = (
                token.window.around(end),
                token.duration.around(token.length),
            );
            writeln!(text, "    token {id} {tag}{{ v {window} {duration} }}").unwrap();
            placed.push((format!("{prefix}{index} {id}"), [start, end]));
            start = end;
        }
        text += "  }\n";
    }
    text += "}\nrelations {\n";
    for &(ends, spread) in relations.iter().filter(|_| !placed.is_empty()) {
        let mut ends = ends.map(|(token, is_end)| {
            let (name, times) = &placed[token % placed.len()];
            let side = usize::from(is_end);
            (times[side], name, ["start", "end"][side])
        });
        ends.sort_by_key(|&(time, _, _)| time);
        let [(from, first, one), (to, second, other)] = ends;
        let bounds = spread.around(to - from);
        writeln!(text, "  {first} {one}_before_{other} {bounds} {second}").unwrap();
    }
    text + "}\n"
}
