//! A logged execution: what was planned for each token, what happened, and the status over time.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::picture::ListedBound;
use super::views::{self, View};
use crate::control::{ExecutionLog, LogEntry, Status};
use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Source};
use crate::time::{Interval, Time};

/// Of the tokens in one report.
const MOST_NAMED: usize = 6;

#[derive(Serialize)]
pub(super) struct Track {
    /// The latest time of any report.
    now: String,
    /// The start, each change of status, and each departure from the plan.
    turns: Vec<Turn>,
    missed: Vec<ListedBound>,
    /// By event.
    fates: Vec<Fate>,
}

#[derive(Serialize)]
struct Turn {
    time: String,
    status: Status,
    what: String,
    why: Option<String>,
}

#[derive(Default, Serialize)]
struct Fate {
    ended: bool,
    /// When it should have ended, given its start: the time of its command, or the world's range.
    due: Option<(String, Option<String>)>,
    /// How it left that by more than the tolerance.
    departure: Option<String>,
}

/// What the log says of one event.
#[derive(Clone, Copy, Default)]
struct Fact {
    ended: Option<Time>,
    /// The time of the first command for it that was followed, or that fell due.
    commanded: Option<Time>,
}

pub(super) fn draw(plan: &Plan, log: &ExecutionLog) -> (Track, View) {
    let network = &plan.network;
    let names = network.events.iter().map(|event| event.name());
    let events: FxHashMap<String, EventId> = names.zip(0..).skip(1).collect();
    let event = |name: &String| events.get(&*flextga_base::files::normalise(name)).copied();
    let mut facts = vec![Fact::default(); network.events.len()];
    facts[ORIGIN].ended = Some(Time::ZERO);
    for (name, time) in &log.schedule {
        facts[events[name]].ended = Some(*time);
    }
    for (index, entry) in log.entries.iter().enumerate() {
        let Some((at, tokens)) = &entry.command else {
            continue;
        };
        // A report that comes before a command's time replaces the command.
        let next = log.entries.get(index + 1).map(|it| &it.report);
        let fell_due = next.is_none_or(|next| next.time > *at + log.tolerance);
        let followed = next.into_iter().flat_map(|next| &next.ended);
        let followed = FxHashSet::from_iter(followed.filter_map(event));
        for token in tokens.iter().filter_map(event) {
            if fell_due || followed.contains(&token) {
                facts[token].commanded.get_or_insert(*at);
            }
        }
    }
    let times = log.entries.iter().map(|entry| entry.report.time);
    let now = times.max().unwrap_or_default();
    let fates = fates(network, &facts, now, log.tolerance);

    let (mut turns, mut clock, mut before) = (Vec::new(), Time::ZERO, None);
    for entry in &log.entries {
        // Reports may come out of order, but the status changes when they are heard.
        clock = clock.max(entry.report.time);
        let mut ended = entry.report.ended.iter().filter_map(event);
        let departs = ended.any(|it| fates[it].departure.is_some());
        let changes = before != Some(entry.status);
        if changes || departs || !entry.report.expect.is_empty() {
            turns.push(Turn {
                time: clock.to_string(),
                status: entry.status,
                what: match before {
                    None => "the execution starts".to_owned(),
                    Some(_) => reported(network, entry, event, &fates),
                },
                why: entry.why.clone().filter(|_| changes),
            });
        }
        before = Some(entry.status);
    }

    let mut caption =
        "The times as they were reported. Over each token is when it was due to end: \
                       at its command, or within its durations."
            .to_owned();
    if !log.is_done {
        caption += &format!(" The log stops at {now}, and what is faded had not ended by then.");
    }
    let ended = Vec::from_iter(facts.iter().map(|fact| fact.ended));
    let view = views::view("Execution", caption, &views::fill_in(plan, &ended, now));
    let missed = log.missed.iter();
    let track = Track {
        now: now.to_string(),
        turns,
        missed: (missed.map(|it| ListedBound::of_miss(it, format!("missed by {}", it.by))))
            .collect(),
        fates,
    };
    (track, view)
}

fn fates(network: &Network, facts: &[Fact], now: Time, tolerance: Time) -> Vec<Fate> {
    let mut starts: Vec<Option<&Constraint>> = vec![None; facts.len()];
    let mut windows = vec![Interval::ANY; facts.len()];
    for bound in network.constraints() {
        if bound.source == Source::Duration || network.link(bound.to) == Some(bound) {
            starts[bound.to] = Some(bound);
        } else if bound.source == Source::EndWindow {
            windows[bound.to] = after(Time::ZERO, bound);
        }
    }
    let fate = |event: EventId| {
        let Fact { ended, commanded } = facts[event];
        let start = starts[event].and_then(|bound| Some((facts[bound.from].ended?, bound)));
        let lasting = start.map(|(start, bound)| after(start, bound));
        let control = network.events[event].control;
        let due = match control {
            Control::Controllable => commanded.map(|at| Interval::new(at, at)),
            Control::External => lasting.map(|it| narrowed(it, windows[event])),
            _ => lasting,
        };
        let latest = due.and_then(|due| due.max);
        let late = latest.map(|max| ended.unwrap_or(now) - max);
        let early = due.zip(ended).map(|(due, ended)| due.min - ended);
        let [late, early] = [late, early].map(|by| by.filter(|&by| by > tolerance));
        let is_own = control == Control::Controllable;
        let departure = match (ended, late, early) {
            (None, Some(by), _) => Some(format!("is overdue by {by}")),
            (_, Some(by), _) if is_own => Some(format!("ends {by} after its command")),
            (_, _, Some(by)) if is_own => Some(format!("ends {by} before its command")),
            (_, Some(by), _) => Some(format!("ends {by} later than it may")),
            (_, _, Some(by)) => Some(format!("ends {by} sooner than it may")),
            (Some(_), ..) if is_own && due.is_none() => Some("ends unasked".to_owned()),
            _ => None,
        };
        Fate {
            ended: ended.is_some(),
            due: due.map(super::picture::spelt),
            departure,
        }
    };
    let others = (1..facts.len()).map(fate);
    [Fate::default()].into_iter().chain(others).collect()
}

fn after(start: Time, bound: &Constraint) -> Interval {
    Interval {
        min: start + bound.min.unwrap_or_default(),
        max: bound.max.map(|max| start + max),
    }
}

/// A start that left the observation may have put the window out of reach, and then it is ignored.
fn narrowed(range: Interval, window: Interval) -> Interval {
    let both = Interval {
        min: range.min.max(window.min),
        max: range.max.into_iter().chain(window.max).min(),
    };
    both.ordered().unwrap_or(range)
}

fn reported(
    network: &Network,
    entry: &LogEntry,
    event: impl Fn(&String) -> Option<EventId>,
    fates: &[Fate],
) -> String {
    let mut ended = Vec::from_iter(entry.report.ended.iter().filter_map(&event));
    ended.sort_by_key(|&event| fates[event].departure.is_none());
    let ends = ended.iter().map(|&event| {
        let how = fates[event].departure.as_deref().unwrap_or("ends");
        format!("`{}` {how}", network.events[event].label())
    });
    let label = |name: &String| event(name).map_or(name.clone(), |it| network.events[it].label());
    let estimates = entry.report.expect.iter();
    let estimates =
        estimates.map(|(name, it)| format!("`{}` is expected to last {it}", label(name)));
    let mut parts = Vec::from_iter(estimates.chain(ends).take(MOST_NAMED));
    match entry.report.expect.len() + ended.len() {
        0 => parts.push("time passes, and nothing ends".to_owned()),
        all if all > MOST_NAMED => parts.push(format!("and {} more", all - MOST_NAMED)),
        _ => {}
    }
    parts.join("; ")
}
