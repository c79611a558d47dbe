//! Puts a fault into the user's own tokens and bounds. Runs once, so it need not be quick.

use flextga_base::budget::Budget;

use super::Controller;
use crate::plan::network::{Constraint, Control, EventId, ORIGIN};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// Names and bounds listed in one message.
const MOST_LISTED: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Assumptions,
    Requirements,
}

/// The history, with the report that is in question.
pub(super) struct Evidence<'a> {
    controller: &'a Controller,
    times: Vec<Option<Time>>,
    now: Time,
    fresh: &'a [EventId],
    /// The event whose bounds are looked at, if not all, and by how much they may be missed.
    culprit: Option<EventId>,
    tolerance: Time,
}

impl<'a> Evidence<'a> {
    pub fn new(
        controller: &'a Controller,
        history: &[Option<Time>],
        now: Time,
        fresh: &'a [EventId],
    ) -> Evidence<'a> {
        let mut times = history.to_vec();
        for &event in fresh {
            times[event] = Some(now);
        }
        Evidence {
            controller,
            times,
            now,
            fresh,
            culprit: None,
            tolerance: Time::ZERO,
        }
    }

    pub fn about(self, culprit: EventId, tolerance: Time) -> Evidence<'a> {
        Evidence {
            culprit: Some(culprit),
            tolerance,
            ..self
        }
    }

    pub fn disobedience(&self, command: Option<(Time, &[EventId])>) -> String {
        let (now, events) = (self.now, &self.controller.network.events);
        let (at, commanded) = command.unwrap_or((now, &[]));
        let acted = |event: &EventId| events[*event].control == Control::Controllable;
        let (asked, unasked): (Vec<EventId>, Vec<EventId>) = (self.fresh.iter().copied())
            .filter(acted)
            .partition(|event| commanded.binary_search(event).is_ok());
        let missed = commanded.iter().filter(|&&it| self.times[it].is_none());
        let missed: Vec<EventId> = missed.copied().collect();
        let mut causes = Vec::new();
        if at <= now && !missed.is_empty() {
            let names = self.list(&missed);
            causes.push(format!(
                "the command to end {names} at {at} was missed: it is {now}"
            ));
        }
        if at != now && !asked.is_empty() {
            let (names, how) = (self.list(&asked), if now < at { "early" } else { "late" });
            causes.push(format!(
                "{names} ended {how}, at {now}: the command was for {at}"
            ));
        }
        if !unasked.is_empty() {
            let names = self.list(&unasked);
            causes.push(format!("{names} ended at {now} without a command"));
        }
        causes.extend(self.one_bound(Side::Assumptions));
        causes.extend(
            self.one_bound(Side::Requirements)
                .filter(|_| causes.len() == 1),
        );
        causes.join("; ")
    }

    pub fn breach(&self, side: Side) -> String {
        let cause = self
            .one_bound(side)
            .unwrap_or_else(|| self.several_bounds(side));
        match side {
            Side::Assumptions => cause,
            Side::Requirements => format!("the controller failed: {cause}"),
        }
    }

    pub fn no_answer(&self) -> String {
        let events = &self.controller.network.events;
        let left: Vec<EventId> = (0..events.len())
            .filter(|&it| self.times[it].is_none() && events[it].control == Control::Controllable)
            .collect();
        format!(
            "the controller failed: at {} it has no time for {}",
            self.now,
            self.list(&left)
        )
    }

    /// The plan's own bounds on one side, each with its wording.
    fn bounds(&self, side: Side) -> impl Iterator<Item = (&Constraint, &String)> {
        let network = &self.controller.network;
        let (skip, take) = match side {
            Side::Assumptions => (0, network.assumptions.len()),
            Side::Requirements => (network.assumptions.len(), network.requirements.len()),
        };
        let all = network.constraints().zip(&self.controller.wording);
        all.skip(skip).take(take)
    }

    /// The bound that was broken first, if one is broken by itself.
    fn one_bound(&self, side: Side) -> Option<String> {
        let concerned = self.bounds(side).filter(|(bound, _)| {
            (self.culprit).is_none_or(|event| event == bound.from || event == bound.to)
        });
        let broken = concerned.flat_map(|(bound, wording)| {
            let breaks = bound.edges().filter_map(move |edge| {
                let limit = self.times[edge.from]? + edge.weight;
                let unstarted = self.times[edge.to].is_none()
                    && edge.weight == Time::ZERO
                    && side == Side::Assumptions
                    && !self.controller.network.events[edge.to].is_uncontrollable();
                let actual = self.times[edge.to].unwrap_or(self.now);
                let is_skipped = self.culprit == Some(edge.from)
                    && self.times[edge.to].is_none()
                    && edge.weight <= Time::ZERO;
                (actual > limit + self.tolerance || unstarted || is_skipped)
                    .then_some((limit, edge))
            });
            breaks.map(move |(limit, edge)| (limit, edge, bound, wording))
        });
        // A token out of order is also early for its window, which says less.
        let in_order = |edge: &Edge| self.times[edge.to].is_some() || edge.weight > Time::ZERO;
        let (_, edge, bound, wording) =
            broken.min_by_key(|(limit, edge, ..)| (in_order(edge), *limit))?;
        Some(format!(
            "{}: the plan {} {}",
            self.symptom(edge),
            verb(side),
            cite(bound, wording)
        ))
    }

    fn symptom(&self, edge: Edge) -> String {
        let (now, names) = (self.now, &self.controller.names);
        let (from, to) = (&names[edge.from], &names[edge.to]);
        let limit = self.times[edge.from].unwrap_or(now) + edge.weight;
        let from_is_fresh = edge.from != ORIGIN && self.fresh.contains(&edge.from);
        match (self.times[edge.to], from_is_fresh) {
            (None, true) => format!("{from} ended out of order, at {now}, before {to}"),
            (None, false) => format!("{to} is overdue at {now}, and had to end by {limit}"),
            (Some(time), true) => format!(
                "{from} ended early, at {now}, and could not end before {}",
                time - edge.weight
            ),
            (Some(time), false) => format!("{to} ended late, at {time}, and had to end by {limit}"),
        }
    }

    /// Finds a negative cycle among the bounds, the history, and "the rest is yet to come".
    fn several_bounds(&self, side: Side) -> String {
        let (mut edges, owners): (Vec<Edge>, Vec<_>) = self
            .bounds(side)
            .flat_map(|owner| owner.0.edges().map(move |edge| (edge, owner)))
            .unzip();
        for (event, &time) in self.times.iter().enumerate().skip(1) {
            let edge = |from, to, weight| Edge { from, to, weight };
            edges.push(edge(event, ORIGIN, -time.unwrap_or(self.now)));
            edges.extend(time.map(|time| edge(ORIGIN, event, time)));
        }
        let mut cycle = match stn::earliest(self.times.len(), &edges, &Budget::unlimited()) {
            Ok(Solution::Cycle(cycle)) => cycle,
            _ => Vec::new(),
        };
        cycle.sort_unstable();
        let (bounds, facts) = cycle.split_at(cycle.partition_point(|&edge| edge < owners.len()));
        let symptom = self.cycle_symptom(facts.iter().map(|&fact| edges[fact]));
        if bounds.is_empty() {
            return symptom;
        }
        let cited = bounds.iter().map(|&it| cite(owners[it].0, owners[it].1));
        format!(
            "{symptom}: together, the plan {} {}",
            verb(side),
            listed(cited)
        )
    }

    /// A fact is an edge between the origin and an event, which holds the event early or late.
    fn cycle_symptom(&self, facts: impl Iterator<Item = Edge>) -> String {
        let (now, names) = (self.now, &self.controller.names);
        let symptoms = facts.filter_map(|fact| {
            let (event, how) = match fact.from {
                ORIGIN => (fact.to, "early"),
                event => (event, "late"),
            };
            let name = &names[event];
            match self.times[event] {
                None => Some((1, format!("{name} is overdue at {now}"))),
                _ if self.fresh.contains(&event) => {
                    Some((0, format!("{name} ended {how}, at {now}")))
                }
                _ => None,
            }
        });
        let out_of_order = || format!("{} ended out of order, at {now}", self.list(self.fresh));
        symptoms.min().map_or_else(out_of_order, |(_, text)| text)
    }

    fn list(&self, events: &[EventId]) -> String {
        listed(events.iter().map(|&it| self.controller.names[it].clone()))
    }
}

fn verb(side: Side) -> &'static str {
    match side {
        Side::Assumptions => "assumes",
        Side::Requirements => "requires",
    }
}

pub(super) fn cite(bound: &Constraint, wording: &str) -> String {
    match bound.line {
        0 => format!("`{wording}`"),
        line => format!("`{wording}` (line {line})"),
    }
}

pub(super) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(MOST_LISTED);
    let text = items.take(MOST_LISTED).collect::<Vec<_>>().join(", ");
    match more {
        0 => text,
        _ => format!("{text} and {more} more"),
    }
}
