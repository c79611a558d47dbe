//! Why the status is not safe: what happened, and which requirement it puts in doubt.

use flextga_base::budget::Budget;

use super::Status;
use super::assumptions::ends;
use super::distances::Yield;
use super::history::{Change, History};
use super::rest::Rest;
use super::tracker::Tracker;
use super::verdict::{Doubt, Settings, Unsafe};
use crate::plan::network::{Constraint, EventId, ORIGIN};
use crate::plan::stn::{self, Solution};
use crate::time::Time;

/// How the reports have differed from the assumptions and the commands.
#[derive(Clone, Debug, Default)]
pub(super) struct Deviations {
    /// The last one since the rest was safe.
    last: Option<Deviation>,
    /// The largest so far, while the plan began safe and a tolerance could have covered them all.
    largest: Option<Time>,
}

#[derive(Clone, Copy, Debug)]
enum Deviation {
    /// An uncontrollable token ended outside its duration.
    Length(EventId),
    /// A command for this time was carried out at another, or not yet.
    Command(EventId, Time),
    Unasked(EventId),
    Estimate(EventId),
}

impl Deviations {
    pub fn new(is_safe: bool) -> Deviations {
        Deviations {
            last: None,
            largest: is_safe.then_some(Time::ZERO),
        }
    }

    pub fn forget_last(&mut self) {
        self.last = None;
    }

    /// `history` has taken in `change`, which came while `command` stood.
    pub fn note(
        &mut self,
        history: &History,
        change: &Change,
        command: Option<&(Time, Vec<EventId>)>,
        settings: &Settings,
    ) {
        let mut found = |deviation, by: Option<Time>| {
            if by.is_none_or(|by| by > settings.tolerance) {
                self.last = Some(deviation);
            }
            let by = by.filter(|&by| by <= settings.step.max(settings.delay()));
            self.largest = self.largest.zip(by).map(|(largest, by)| largest.max(by));
        };
        if let Some((at, events)) = command.filter(|(at, _)| *at < change.time) {
            found(Deviation::Command(events[0], *at), Some(change.time - *at));
        }
        for &event in &change.ended {
            if history.network().events[event].is_uncontrollable() {
                let by = history.duration(event).map(|it| history.excess(it));
                found(Deviation::Length(event), by);
            } else if let Some((at, _)) = command.filter(|it| it.1.binary_search(&event).is_ok()) {
                let by = (change.time - *at).abs();
                found(Deviation::Command(event, *at), Some(by));
            } else {
                found(Deviation::Unasked(event), None);
            }
        }
        for &(event, _) in &change.estimates {
            found(Deviation::Estimate(event), None);
        }
    }
}

impl Tracker {
    pub fn why(&self) -> Option<String> {
        if self.status() == Status::Safe {
            return None;
        }
        let (history, tolerance) = (&self.history, self.settings.tolerance);
        let mut parts = Vec::new();
        parts.extend(self.deviations.last.and_then(|it| happened(it, history)));
        if let Some(threat) = &self.threat {
            let assumptions = &threat.assumptions;
            let overdue = assumptions.overdue.first();
            if let Some(duration) = overdue.and_then(|&it| history.duration(it)) {
                let (name, now) = (&history.index.names[duration.to], history.now);
                let assumed = cite(duration, history);
                parts.push(format!(
                    "{name} is overdue at {now}: the plan assumes {assumed}"
                ));
            } else if let Some(bound) = &assumptions.given_up {
                parts.push(format!("the reports contradict {}", cite(bound, history)));
            }
        }
        match (history.worst_miss, &self.threat) {
            (Some((by, at)), _) if by > tolerance => {
                let bound = cite(&history.network().requirements[at], history);
                parts.push(format!("{bound} was missed by {by}"));
            }
            (_, Some(threat)) => parts.push(in_doubt(threat, history, tolerance)),
            _ => {}
        }
        if let Some(largest) = self
            .tolerance_needed()
            .filter(|&largest| largest > tolerance)
        {
            parts.push(format!(
                "nothing has been more than {largest} off, and --tolerance {largest} allows for that"
            ));
        }
        Some(parts.join("; "))
    }

    /// The most that anything has been off, if a tolerance could have covered it all.
    fn tolerance_needed(&self) -> Option<Time> {
        let (history, largest) = (&self.history, self.deviations.largest?);
        let off = |bound: &Constraint| match (history.ended[bound.from], history.ended[bound.to]) {
            (Some(from), None) => bound.max.map_or(Time::ZERO, |max| history.now - from - max),
            _ => history.excess(bound),
        };
        let assumed = history.network().assumptions.iter();
        let largest = assumed.map(off).fold(largest, Time::max);
        (largest <= self.settings.step.max(self.settings.delay())).then_some(largest)
    }
}

fn happened(deviation: Deviation, history: &History) -> Option<String> {
    let name = |event: EventId| &history.index.names[event];
    Some(match deviation {
        Deviation::Length(event) => {
            let duration = history.duration(event)?;
            let length = history.ended[event]? - history.ended[duration.from]?;
            let assumed = cite(duration, history);
            format!(
                "{} took {length}, though the plan assumes {assumed}",
                name(event)
            )
        }
        Deviation::Command(event, at) => match history.ended[event] {
            Some(end) => format!("{} was due to end at {at}, and ended at {end}", name(event)),
            None => format!("{} was due to end at {at}, and has not", name(event)),
        },
        Deviation::Unasked(event) => {
            format!(
                "{} was ended unasked at {}",
                name(event),
                history.ended[event]?
            )
        }
        Deviation::Estimate(event) => {
            let duration = history.plan.describe(history.duration(event)?);
            format!("the new estimate is `{duration}`")
        }
    })
}

fn in_doubt(threat: &Unsafe, history: &History, tolerance: Time) -> String {
    let named = |requirement: Option<usize>| {
        let bound = requirement.map(|at| &history.network().requirements[at]);
        bound.map_or("some requirement".to_owned(), |it| cite(it, history))
    };
    let blamed = |at_longest| {
        let rest = Rest::new(history, &threat.assumptions, tolerance);
        named(first_to_give_way(&rest, at_longest))
    };
    match &threat.doubt {
        Doubt::Inconsistent => format!("no schedule is left that meets {}", blamed(false)),
        Doubt::TooSlow => format!(
            "{} is missed if the uncontrollable tokens take their longest",
            blamed(true)
        ),
        Doubt::Uncontrollable(None) => "the rest is not dynamically controllable".to_owned(),
        Doubt::Uncontrollable(at) => format!("no controller can be sure of {}", named(*at)),
        Doubt::Undecided(error) => format!("the rest is undecided: {}", error.message()),
    }
}

/// Of the plan's requirements in a contradiction, a deadline if there is one.
fn first_to_give_way(rest: &Rest, at_longest: bool) -> Option<usize> {
    let (network, mut edges, mut owners) = (&rest.network, Vec::new(), Vec::new());
    for (bound, sources) in network.requirements.iter().zip(&rest.sources) {
        for (is_max, edge) in ends(bound) {
            let rank = (edge.from == ORIGIN, Yield::of(bound, is_max, edge.weight));
            owners.push(sources[usize::from(is_max)].map(|source| (rank, source)));
            edges.push(edge);
        }
    }
    for bound in &network.assumptions {
        let longest = bound
            .max
            .filter(|_| at_longest && network.link(bound.to).is_some());
        let min = longest.or(bound.min);
        edges.extend(Constraint { min, ..*bound }.edges());
    }
    match stn::earliest(rest.events.len(), &edges, &Budget::unlimited()).ok()? {
        Solution::Cycle(cycle) => Some(cycle.iter().filter_map(|&at| *owners.get(at)?).max()?.1),
        Solution::Times(_) => None,
    }
}

fn cite(bound: &Constraint, history: &History) -> String {
    let text = history.plan.describe(bound);
    match bound.line {
        0 => format!("`{text}`"),
        line => format!("`{text}` (line {line})"),
    }
}
