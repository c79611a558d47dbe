//! A controller in words: tokens and times, and nothing of how it was found.

use std::collections::BTreeMap;
use std::fmt;

use super::Controller;
use super::cases::{Case, cases};
use super::policy::{Condition, Moment, Rule, Wait};
use crate::budget::Budget;
use crate::network::{Control, EventId, ORIGIN};
use crate::stn::{self, Edge, Solution};
use crate::time::Time;

/// For each controllable token, when to end it.
impl fmt::Display for Controller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let events = &self.network.events;
        let mut by_event: Vec<Vec<Case>> = events.iter().map(|_| Vec::new()).collect();
        for case in cases(&self.policy.stages, events.len()) {
            by_event[case.event].push(case);
        }
        let writer = Writer::new(self);
        let mut lines = Vec::new();
        for (event, cases) in by_event.iter().enumerate() {
            if let Some(rule) = self.index.rule_of[event] {
                lines.push(writer.rule(&self.policy.rules[rule]));
            }
            lines.extend(cases.iter().map(|case| writer.case(case)));
        }
        if !events.iter().any(|it| it.control == Control::Controllable) {
            lines.push("nothing to end: the world ends every token".to_owned());
        }
        f.write_str(&lines.join("\n"))
    }
}

struct Writer<'a> {
    controller: &'a Controller,
    /// No instance of the plan has an event sooner, so a fixed time that these reach goes unsaid.
    earliest: Vec<Time>,
}

impl Writer<'_> {
    fn new(controller: &Controller) -> Writer<'_> {
        let count = controller.names.len();
        let edges: Vec<Edge> = controller
            .network
            .constraints()
            .flat_map(|it| it.edges())
            .collect();
        let earliest = match stn::earliest(count, &edges, &Budget::unlimited()) {
            Ok(Solution::Times(times)) => times,
            _ => vec![Time::ZERO; count],
        };
        Writer {
            controller,
            earliest,
        }
    }

    fn rule(&self, rule: &Rule) -> String {
        // The end of a link tells that its start has happened.
        let untold = rule.waits.iter().filter(|wait| {
            let link = self.controller.network.link(wait.unless);
            let start = wait.until.event;
            link.is_none_or(|link| link.from != start) || wait.until < self.known(start)
        });
        let awaited = untold.map(|wait| wait.until.event);
        let awaited = awaited.chain(rule.after.iter().map(|moment| moment.event));
        self.command(
            rule.event,
            &self.latest_of(&rule.after, awaited),
            &rule.waits,
        )
    }

    fn case(&self, case: &Case) -> String {
        let times = self.latest_of(case.after, case.once.iter().copied());
        let mut text = self.command(case.event, &times, &[]);
        let mut provisos: Vec<String> = case
            .only_if
            .iter()
            .map(|it| self.condition(it, case.event))
            .collect();
        let unseen = case.until.iter().map(|&event| self.unseen(event));
        provisos.extend(unseen);
        for (position, proviso) in provisos.iter().enumerate() {
            let joint = if position == 0 { "if" } else { "and if" };
            text += &format!("\n    {joint} {proviso}");
        }
        text
    }

    /// One line for each thing that the token's end waits for.
    fn command(&self, event: EventId, moments: &[Moment], waits: &[Wait]) -> String {
        let plain = moments.iter().map(|&moment| (moment, None));
        let released = waits.iter().map(|wait| (wait.until, Some(wait.unless)));
        let mut text = format!("end {}", self.label(event));
        if moments.is_empty() && waits.is_empty() {
            text += " at 0";
        }
        for (position, (moment, unless)) in plain.chain(released).enumerate() {
            text += &match position {
                0 => format!(" {}", self.at(moment)),
                _ => format!("\n    but no sooner than {}", self.instant(moment)),
            };
            if let Some(unless) = unless {
                text += &format!(", or {} if that is sooner", self.at(self.known(unless)));
            }
        }
        text
    }

    /// The moments whose latest is that of `after` and of when the `awaited` are known.
    fn latest_of(&self, after: &[Moment], awaited: impl Iterator<Item = EventId>) -> Vec<Moment> {
        let mut offsets = BTreeMap::new();
        for moment in after
            .iter()
            .copied()
            .chain(awaited.map(|event| self.known(event)))
        {
            let offset = offsets.entry(moment.event).or_insert(moment.offset);
            *offset = moment.offset.max(*offset);
        }
        let reached = |(&event, &offset): (&EventId, &Time)| self.earliest[event] + offset;
        let fixed = offsets.remove(&ORIGIN).unwrap_or_default();
        let matters = fixed > offsets.iter().map(reached).max().unwrap_or_default();
        let moments = offsets
            .into_iter()
            .chain(matters.then_some((ORIGIN, fixed)));
        moments
            .map(|(event, offset)| Moment { event, offset })
            .collect()
    }

    fn unseen(&self, event: EventId) -> String {
        let label = self.label(event);
        match self.known(event).offset {
            Time::ZERO => format!("{label} has not ended by then"),
            lag => format!("{label} has not ended by {lag} before then"),
        }
    }

    fn condition(&self, condition: &Condition, subject: EventId) -> String {
        let Condition { event, by, strict } = *condition;
        let sooner = if strict {
            "sooner than"
        } else {
            "no later than"
        };
        let later = if strict {
            "later than"
        } else {
            "no sooner than"
        };
        let converse = Moment {
            event,
            offset: -by.offset,
        };
        if event == subject {
            format!("that is {sooner} {}", self.instant(by))
        } else if by.event == subject {
            format!("that is {later} {}", self.instant(converse))
        } else if event == ORIGIN {
            format!(
                "{} ends {later} {}",
                self.label(by.event),
                self.instant(converse)
            )
        } else {
            format!("{} ends {sooner} {}", self.label(event), self.instant(by))
        }
    }

    fn known(&self, event: EventId) -> Moment {
        let offset = self.controller.index.lag[event];
        Moment { event, offset }
    }

    fn at(&self, Moment { event, offset }: Moment) -> String {
        let label = self.label(event);
        match offset {
            _ if event == ORIGIN => format!("at {offset}"),
            Time::ZERO => format!("when {label} ends"),
            _ if offset < Time::ZERO => format!("{} before {label} ends", -offset),
            _ => format!("{offset} after {label} ends"),
        }
    }

    /// `at`, as a noun.
    fn instant(&self, moment: Moment) -> String {
        match moment.offset {
            offset if moment.event == ORIGIN => format!("time {offset}"),
            Time::ZERO => format!("the end of {}", self.label(moment.event)),
            _ => self.at(moment),
        }
    }

    fn label(&self, event: EventId) -> String {
        self.controller.network.events[event].label()
    }
}
