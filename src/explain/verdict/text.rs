//! A verdict for a person to read.

use super::{Verdict, Witness};
use crate::decide::Property;
use crate::decide::native::End;
use crate::explain::{Conflict, Explanation, Member, Play, Repair};
use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, EventId, ORIGIN, Reaction, Source};
use crate::time::Time;

/// Longer lists lose their middle.
const MOST_ROWS: usize = 30;
const MOST_WITNESS_ROWS: usize = 300;

/// A play of more events shows only those that the conflict or the broken requirement names.
const WHOLE_PLAY: usize = 16;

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
    pub(crate) fn details(&self) -> &str {
        &self.details
    }
}

pub(super) fn details(plan: &Plan, verdict: &Verdict) -> String {
    let explanation = &verdict.explanation;
    let found = explanation.conflict.as_ref();
    let mut paragraphs = Vec::new();
    paragraphs.extend(found.map(|it| conflict(plan, it)));
    paragraphs.extend(
        verdict
            .witness
            .as_ref()
            .and_then(|it| witness(plan, it, found)),
    );
    paragraphs.extend(explanation.play.as_ref().map(|it| play(plan, it, found)));
    paragraphs.extend(advice(plan, explanation));
    paragraphs.iter().flat_map(|text| ["\n\n", text]).collect()
}

/// The paragraphs on what to do about a "no".
pub(crate) fn advice(plan: &Plan, explanation: &Explanation) -> Vec<String> {
    let mut paragraphs = Vec::new();
    paragraphs.extend(repairs(plan, &explanation.repairs));
    if explanation.beyond_repair {
        paragraphs.push("No change to just one of these bounds repairs the whole plan.".to_owned());
    }
    paragraphs.extend(
        explanation
            .hints
            .iter()
            .map(|hint| format!("Hint: {hint}.")),
    );
    paragraphs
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

fn place(constraint: &Constraint) -> String {
    match constraint.line {
        0 => String::new(),
        line => format!("line {line}"),
    }
}

/// "the end of pm 3", or a node's name.
fn moment(plan: &Plan, event: EventId) -> String {
    let event = &plan.network.events[event];
    match event.id {
        Some(_) => format!("the end of {}", event.label()),
        None => event.label(),
    }
}

/// The heading of a conflict.
pub(crate) fn claim(conflict: &Conflict) -> String {
    let claim = match conflict.fails.property {
        Property::Consistent => "No schedule satisfies these bounds together",
        Property::Weak => "The world can leave no schedule that satisfies these bounds",
        Property::Dynamic => "No controller can be sure of these bounds together",
        Property::Strong => "No fixed times always satisfy these bounds together",
    };
    match conflict.bounds.miss {
        Some(miss) => format!("{claim}; they miss by {miss}:"),
        None => format!("{claim}:"),
    }
}

fn conflict(plan: &Plan, conflict: &Conflict) -> String {
    let members = conflict.members(&plan.network);
    table(&claim(conflict), &members, MOST_ROWS, |member| {
        let constraint = member.constraint;
        [
            place(constraint),
            plan.describe(constraint),
            role(plan, member, conflict),
        ]
    })
}

/// Which side of a constraint matters.
pub(crate) fn role(plan: &Plan, member: &Member, conflict: &Conflict) -> String {
    let constraint = member.constraint;
    if let Source::Relation { .. } = constraint.source {
        let ends = member
            .ends
            .iter()
            .map(|&end| in_events(plan, constraint, end));
        let observed = if member.assumed { "observed: " } else { "" };
        return format!("{observed}{}", ends.collect::<Vec<_>>().join("; "));
    }
    let window = constraint.source == Source::EndWindow;
    let chosen = member.assumed && conflict.fails.property != Property::Consistent;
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
        match end.of(constraint) {
            Some(value) => format!("{words} {value}"),
            None => "without limit".to_owned(),
        }
    });
    let ends: Vec<String> = ends.collect();
    if chosen {
        format!("uncontrollable: {}", ends.join(", or "))
    } else {
        ends.join(", and ")
    }
}

/// One bound of a relation, as what it says of two token ends.
fn in_events(plan: &Plan, constraint: &Constraint, end: End) -> String {
    let Some(edge) = end.edge(constraint) else {
        return "without limit".to_owned();
    };
    let label = |event: EventId| plan.network.events[event].label();
    let (from, to, weight) = (label(edge.from), label(edge.to), edge.weight);
    match (edge.from, edge.to) {
        (ORIGIN, ORIGIN) => "at time 0".to_owned(),
        (ORIGIN, _) => format!("{to} ends by {weight}"),
        (_, ORIGIN) => format!("{from} ends at {} or later", -weight),
        _ if weight > Time::ZERO => format!("{to} ends at most {weight} after {from}"),
        _ if weight < Time::ZERO => format!("{from} ends at least {} after {to}", -weight),
        _ => format!("{to} ends no later than {from}"),
    }
}

fn witness(plan: &Plan, witness: &Witness, conflict: Option<&Conflict>) -> Option<String> {
    let (heading, mut times) = match witness {
        Witness::Schedule(times) => {
            let ends = times.iter().copied().enumerate().skip(1);
            ("The earliest schedule:", ends.collect())
        }
        Witness::FixedTimes(times) => ("These times work in every situation:", times.clone()),
        Witness::Situation(choices) => return situation(plan, choices, conflict),
    };
    times.sort_by_key(|&(_, time)| time);
    let row = |&(event, time): &(EventId, Time)| ending(plan, event, time);
    (!times.is_empty()).then(|| table(heading, &times, MOST_WITNESS_ROWS, row))
}

fn situation(
    plan: &Plan,
    choices: &[(EventId, Time)],
    conflict: Option<&Conflict>,
) -> Option<String> {
    let shown = events_to_show(plan, conflict, None);
    let choices: Vec<_> = choices.iter().filter(|choice| shown[choice.0]).collect();
    let row = |&&(event, time): &&(EventId, Time)| {
        let event = &plan.network.events[event];
        let verb = if event.control == Control::External {
            "ends at"
        } else {
            "lasts"
        };
        [
            String::new(),
            format!("{} {verb} {time}", event.label()),
            String::new(),
        ]
    };
    let heading = "A situation that no schedule survives:";
    (!choices.is_empty()).then(|| table(heading, &choices, MOST_ROWS, row))
}

fn ending(plan: &Plan, event: EventId, time: Time) -> [String; 3] {
    let event = &plan.network.events[event];
    let value = event.value.as_ref().map(|value| format!(" ({value})"));
    let verb = if event.id.is_some() { " ends" } else { "" };
    let what = format!("{}{}{verb}", event.label(), value.unwrap_or_default());
    [format!("at {time}"), what, String::new()]
}

fn events_to_show(plan: &Plan, conflict: Option<&Conflict>, play: Option<&Play>) -> Vec<bool> {
    let count = plan.network.events.len();
    let mut shown = vec![count <= WHOLE_PLAY; count];
    let members = conflict.map(|conflict| conflict.members(&plan.network));
    let named = members.iter().flatten().map(|member| member.constraint);
    for constraint in named.chain(play.map(|play| &play.broken)) {
        for event in [constraint.from, constraint.to] {
            shown[event] = true;
            shown[plan.network.link(event).map_or(event, |link| link.from)] = true;
        }
    }
    shown[ORIGIN] = false;
    shown
}

fn play(plan: &Plan, play: &Play, conflict: Option<&Conflict>) -> String {
    let (network, times) = (&plan.network, &play.schedule);
    let shown = events_to_show(plan, conflict, Some(play));
    let mut events: Vec<EventId> = (0..times.len()).filter(|&event| shown[event]).collect();
    events.sort_by_key(|&event| (times[event], !network.events[event].is_uncontrollable()));
    let heading = if events.len() + 1 == times.len() {
        "A play that the world wins:"
    } else {
        "A play that the world wins, as far as it matters here:"
    };
    let text = table(heading, &events, MOST_ROWS, |&event| {
        let mut row = ending(plan, event, times[event]);
        if let Some(link) = network.link(event) {
            row[2] = format!("uncontrollable, after {}", times[event] - times[link.from]);
        } else if network.events[event].is_uncontrollable() {
            row[2] = "external".to_owned();
        }
        row
    });
    format!("{text}\n  {}", breach(plan, play))
}

/// The sentence on the requirement that a play breaks.
pub(crate) fn breach(plan: &Plan, play: &Play) -> String {
    let (broken, times) = (&play.broken, &play.schedule);
    let line = if broken.line == 0 {
        String::new()
    } else {
        format!(" (line {})", broken.line)
    };
    let mut text = format!("This breaks `{}`{line}: ", plan.describe(broken));
    text += &fact(plan, broken, times);
    if play.also_broken > 0 {
        text += &format!("; it also breaks {} more", play.also_broken);
    }
    text + "."
}

/// What a schedule makes of a constraint.
fn fact(plan: &Plan, constraint: &Constraint, times: &[Time]) -> String {
    let (from, to) = (constraint.from, constraint.to);
    let gap = times[to] - times[from];
    let at = |event| format!("{} is at {}", moment(plan, event), times[event]);
    let apart = |gap, side| {
        let (from, to) = (moment(plan, from), moment(plan, to));
        format!("{to} comes {gap} {side} {from}")
    };
    match constraint.source {
        Source::Duration => format!("it lasts {gap}"),
        Source::EndWindow => format!("it ends at {gap}"),
        _ if from == ORIGIN || to == ORIGIN => at(from.max(to)),
        _ if gap < Time::ZERO => apart(-gap, "before"),
        _ => apart(gap, "after"),
    }
}

fn repairs(plan: &Plan, repairs: &[Repair]) -> Option<String> {
    let heading = match repairs.len() {
        0 => return None,
        1 => "This change repairs the plan:",
        _ => "Any one of these changes repairs the plan:",
    };
    Some(table(heading, repairs, MOST_ROWS, |repair| {
        let verb = if repair.old.is_some_and(|old| old < repair.new) {
            "raise"
        } else {
            "lower"
        };
        let old = repair.old.map_or("infty".to_owned(), |old| old.to_string());
        let new = repair.new;
        let caveat = if repair.assumed {
            "if the world can promise it"
        } else {
            ""
        };
        let change = format!("{verb} {old} to {new}: {}", repair.describe(plan));
        [place(&repair.constraint), change, caveat.to_owned()]
    }))
}
