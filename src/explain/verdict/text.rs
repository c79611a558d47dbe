//! A verdict for a person to read.

use super::{Choice, Verdict, Witness};
use crate::decide::Property;
use crate::explain::{
    Change, Conflict, ConflictMember, ConstraintKind, End, EventTime, PlanConstraint, PlanEvent,
    Play,
};
use crate::plan::network::Reaction;
use crate::time::Time;

/// Longer lists lose their middle.
const MOST_ROWS: usize = 30;
const MOST_WITNESS_ROWS: usize = 300;

/// Of the further requirements that a play breaks.
const MOST_NAMED: usize = 3;

impl Verdict {
    /// "not dynamically controllable".
    pub(crate) fn headline(&self) -> String {
        let adjective = match self.property() {
            Property::Consistent => "consistent",
            Property::Weak => "weakly controllable",
            Property::Dynamic => "dynamically controllable",
            Property::Strong => "strongly controllable",
        };
        format!("{}{adjective}", if self.holds { "" } else { "not " })
    }

    /// "(strict reaction, native engine)".
    pub(crate) fn method(&self) -> String {
        let engine = self.engine;
        match (self.property(), self.question.reaction) {
            (Property::Dynamic, Reaction::Delay(time)) => {
                format!("(reaction time {time}, {engine} engine)")
            }
            (Property::Dynamic, reaction) => format!("({reaction} reaction, {engine} engine)"),
            _ => format!("({engine} engine)"),
        }
    }

    /// The witness or the explanation, each paragraph after an empty line.
    pub(crate) fn details(&self) -> String {
        let mut paragraphs = Vec::new();
        paragraphs.extend(self.conflict().map(|it| conflict(&claim(it), it)));
        paragraphs.extend(self.witness().and_then(witness));
        paragraphs.extend(self.play().map(play));
        paragraphs.extend(self.advice());
        paragraphs.iter().flat_map(|text| ["\n\n", text]).collect()
    }

    /// The paragraphs on what to do about a "no".
    pub(crate) fn advice(&self) -> Vec<String> {
        let mut paragraphs = Vec::new();
        let heading = match self.single_repairs() {
            [] => None,
            [_] => Some("This change repairs the plan:"),
            _ => Some("Any one of these changes repairs the plan:"),
        };
        let caveat = "if the world can promise it";
        paragraphs.extend(heading.map(|it| changes(it, self.single_repairs(), caveat)));
        if self.has_no_single_repair() {
            paragraphs.push("No change to just one number repairs the whole plan.".to_owned());
        }
        paragraphs.extend(self.hints().iter().map(|hint| format!("Hint: {hint}.")));
        paragraphs
    }
}

/// A heading over aligned rows. Only the items that are shown are put into words.
fn table<T>(heading: &str, items: &[T], most: usize, row: impl Fn(&T) -> [String; 3]) -> String {
    let hidden = items.len().saturating_sub(most);
    let (head, tail) = items.split_at(items.len().min(most / 2));
    let rows: Vec<_> = head.iter().chain(&tail[hidden..]).map(row).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let (first, second) = (width(0).unwrap_or(0), width(1).unwrap_or(0).min(72));
    let mut text = heading.to_owned();
    for (index, [a, b, c]) in rows.iter().enumerate() {
        if hidden > 0 && index == head.len() {
            text += &format!("\n  ... {hidden} more, which --json lists");
        }
        let gap = if first == 0 { "" } else { "  " };
        text += format!("\n  {a:first$}{gap}{b:second$}  {c}").trim_end();
    }
    text
}

fn place(constraint: &PlanConstraint) -> String {
    (constraint.line).map_or_else(String::new, |line| format!("line {line}"))
}

/// "the end of pm 3", or a node's name.
fn moment(event: &PlanEvent) -> String {
    match event.token() {
        Some(_) => format!("the end of {}", event.label()),
        None => event.label(),
    }
}

/// The heading of a conflict.
pub(crate) fn claim(conflict: &Conflict) -> String {
    let claim = match conflict.fails {
        Property::Consistent => "No schedule satisfies these bounds together",
        Property::Weak => "The world can leave no schedule that satisfies these bounds",
        Property::Dynamic => "No controller can be sure of these bounds together",
        Property::Strong => "No fixed times always satisfy these bounds together",
    };
    match conflict.miss {
        Some(miss) => format!("{claim}; they miss by {miss}:"),
        None => format!("{claim}:"),
    }
}

pub(in crate::explain) fn conflict(heading: &str, conflict: &Conflict) -> String {
    table(heading, &conflict.members, MOST_ROWS, |member| {
        let constraint = &member.constraint;
        [place(constraint), constraint.text.clone(), role(member)]
    })
}

/// Which side of a constraint matters.
pub(crate) fn role(member: &ConflictMember) -> String {
    let constraint = &member.constraint;
    let written = (constraint.min, constraint.max);
    if constraint.kind == ConstraintKind::Relation {
        let ends = member.ends.iter().map(|&end| in_events(constraint, end));
        let observed = if constraint.assumed { "observed: " } else { "" };
        return format!("{observed}{}", ends.collect::<Vec<_>>().join("; "));
    }
    if constraint.assumed && constraint.to.is_past {
        return "as reported".to_owned();
    }
    let window = constraint.kind == ConstraintKind::Window;
    let chosen = member.reach.is_some();
    let (min, max) = member.reach.map_or(written, |(min, max)| (Some(min), max));
    let mut narrowed = false;
    let ends = member.ends.iter().map(|&end| {
        let words = match (chosen, window, end) {
            (false, false, End::Min) => "at least",
            (false, false, End::Max) => "at most",
            (false, true, End::Min) => "not before",
            (false, true, End::Max) => "by",
            (true, false, End::Min) => "as short as",
            (true, false, End::Max) => "as long as",
            (true, true, End::Min) => "as early as",
            (true, true, End::Max) => "as late as",
        };
        let (value, written) = if end == End::Min {
            (min, written.0)
        } else {
            (max, written.1)
        };
        narrowed |= value != written;
        value.map_or_else(
            || "without limit".to_owned(),
            |value| format!("{words} {value}"),
        )
    });
    let ends: Vec<String> = ends.collect();
    match (chosen, narrowed) {
        (false, _) => ends.join(", and "),
        (true, false) => format!("uncontrollable: {}", ends.join(", or ")),
        (true, true) => format!(
            "uncontrollable: {}, given the rest of the observation",
            ends.join(", or ")
        ),
    }
}

/// One bound of a relation, as what it says of two token ends.
fn in_events(constraint: &PlanConstraint, end: End) -> String {
    let (from, to, weight) = match end {
        End::Max => (&constraint.from, &constraint.to, constraint.max),
        End::Min => (
            &constraint.to,
            &constraint.from,
            constraint.min.map(|min| -min),
        ),
    };
    let Some(weight) = weight else {
        return "without limit".to_owned();
    };
    let origins = (from.is_origin(), to.is_origin());
    let (from, to) = (from.label(), to.label());
    match origins {
        (true, true) => "at time 0".to_owned(),
        (true, _) => format!("{to} ends by {weight}"),
        (_, true) => format!("{from} ends at {} or later", -weight),
        _ if weight > Time::ZERO => format!("{to} ends at most {weight} after {from}"),
        _ if weight < Time::ZERO => format!("{from} ends at least {} after {to}", -weight),
        _ => format!("{to} ends no later than {from}"),
    }
}

fn witness(witness: &Witness) -> Option<String> {
    let (heading, times) = match witness {
        Witness::Schedule(times) => ("The earliest schedule:", times),
        Witness::FixedTimes(times) => ("These times work in every situation:", times),
        Witness::Situation(choices) => return situation(choices),
    };
    let mut times: Vec<&EventTime> = times.iter().collect();
    times.sort_by_key(|it| it.time);
    (!times.is_empty()).then(|| table(heading, &times, MOST_WITNESS_ROWS, |it| ending(it)))
}

fn situation(choices: &[Choice]) -> Option<String> {
    let choices: Vec<&Choice> = choices.iter().filter(|choice| choice.relevant).collect();
    let row = |choice: &&Choice| {
        let verb = if choice.event.is_external() || choice.event.is_past {
            "ends at"
        } else {
            "lasts"
        };
        let text = format!("{} {verb} {}", choice.event.label(), choice.value);
        [String::new(), text, String::new()]
    };
    let heading = "A situation that no schedule survives:";
    (!choices.is_empty()).then(|| table(heading, &choices, MOST_ROWS, row))
}

fn ending(EventTime { event, time, .. }: &EventTime) -> [String; 3] {
    let value = event.value().map(|value| format!(" ({value})"));
    let verb = if event.token().is_some() { " ends" } else { "" };
    let what = format!("{}{}{verb}", event.label(), value.unwrap_or_default());
    [format!("at {time}"), what, String::new()]
}

fn play(play: &Play) -> String {
    let mut times: Vec<&EventTime> = play.schedule.iter().filter(|it| it.relevant).collect();
    times.sort_by_key(|it| (it.time, !it.event.is_uncontrollable()));
    let heading = if times.len() == play.schedule.len() {
        "A play that the world wins:"
    } else {
        "A play that the world wins, as far as it matters here:"
    };
    let text = table(heading, &times, MOST_ROWS, |it| {
        let mut row = ending(it);
        if it.event.is_past {
            "as reported".clone_into(&mut row[2]);
        } else if let Some(duration) = it.duration {
            row[2] = format!("uncontrollable, after {duration}");
        } else if it.event.is_uncontrollable() {
            "external".clone_into(&mut row[2]);
        }
        row
    });
    format!("{text}\n  {}", breach(play))
}

/// The sentences on the requirement that a play breaks.
pub(crate) fn breach(play: &Play) -> String {
    let cite = |it: &PlanConstraint| match it.line {
        Some(line) => format!("`{}` (line {line})", it.text),
        None => format!("`{}`", it.text),
    };
    let mut text = format!("This breaks {}: {}", cite(&play.broken), fact(play));
    match &play.also_broken[..] {
        [] if play.hopeless => {
            text += ".\n  Every other requirement is met, and in this situation no schedule meets them all"
        }
        [] => {}
        others if others.len() > MOST_NAMED => {
            text += &format!("; it also breaks {} more", others.len());
        }
        others => {
            let others: Vec<String> = others.iter().map(cite).collect();
            text += &format!("; it also breaks {}", others.join(" and "));
        }
    }
    text + "."
}

/// What a play makes of the requirement that it breaks.
fn fact(play: &Play) -> String {
    let PlanConstraint { from, to, kind, .. } = &play.broken;
    let gap = play.time_of(to) - play.time_of(from);
    let at = |event| format!("{} is at {}", moment(event), play.time_of(event));
    let apart = |gap, side| format!("{} comes {gap} {side} {}", moment(to), moment(from));
    match kind {
        ConstraintKind::Duration => format!("it lasts {gap}"),
        ConstraintKind::Window => format!("it ends at {gap}"),
        _ if from.is_origin() => at(to),
        _ if to.is_origin() => at(from),
        _ if gap < Time::ZERO => apart(-gap, "before"),
        _ => apart(gap, "after"),
    }
}

/// "raise 4 to 5: arm 1 ends in [0,5]".
pub(in crate::explain) fn change(change: &Change) -> String {
    let rises = change
        .old
        .is_some_and(|old| change.new.is_none_or(|new| old < new));
    let verb = if rises { "raise" } else { "lower" };
    let number = |it: Option<Time>| it.map_or_else(|| "infty".to_owned(), |it| it.to_string());
    format!(
        "{verb} {} to {}: {}",
        number(change.old),
        number(change.new),
        change.text
    )
}

/// `if_assumed` stands beside each change that only the world can make.
pub(in crate::explain) fn changes(heading: &str, changes: &[Change], if_assumed: &str) -> String {
    table(heading, changes, MOST_ROWS, |it| {
        let caveat = match (it.constraint.assumed, it.gives_up_order) {
            (true, _) => if_assumed,
            (_, true) => "which gives up their order",
            _ => "",
        };
        [place(&it.constraint), change(it), caveat.to_owned()]
    })
}
