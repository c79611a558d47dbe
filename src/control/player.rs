//! Plays a policy: given what has happened, which events are commanded next, and when.

use super::agenda::Agenda;
use super::soundness::stage_order;
use crate::decide::policy::{Moment, Move, Policy, Rule};
use crate::plan::network::{EventId, Network};
use crate::time::Time;

/// A policy, indexed by event.
#[derive(Clone, Debug)]
pub(super) struct Index {
    pub rule_of: Vec<Option<usize>>,
    /// The events whose rules cannot fire before this one, once for each mention.
    pub needed_by: Vec<Vec<EventId>>,
    /// The events whose rules have a wait that this one ends.
    pub releases: Vec<Vec<EventId>>,
    /// How long after it happens the event is known.
    pub lag: Vec<Time>,
    /// The table that moves or observes the event.
    pub table_of: Vec<Option<usize>>,
    pub tables: Vec<Table>,
}

/// The stages that one first stage leads to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Table {
    pub start: usize,
    /// How many events it decides.
    pub moves: usize,
}

impl Index {
    pub fn new(network: &Network, policy: &Policy) -> Index {
        let count = network.events.len();

        let mut index = Index {
            rule_of: vec![None; count],
            needed_by: vec![Vec::new(); count],
            releases: vec![Vec::new(); count],
            lag: (0..count)
                .map(|event| network.lag(event, policy.delay))
                .collect(),
            table_of: vec![None; count],
            tables: Vec::new(),
        };
        for (position, rule) in policy.rules.iter().enumerate() {
            index.rule_of[rule.event] = Some(position);
            for moment in rule.moments() {
                index.needed_by[moment.event].push(rule.event);
            }
            for wait in &rule.waits {
                index.releases[wait.unless].push(rule.event);
            }
        }
        let mut owners = vec![None; policy.stages.len()];
        for stage in stage_order(&policy.stages) {
            let table = *owners[stage].get_or_insert_with(|| {
                index.tables.push(Table {
                    start: stage,
                    moves: 0,
                });
                index.tables.len() - 1
            });
            for (event, next) in policy.stages[stage].steps() {
                owners[next] = Some(table);
                let is_new = index.table_of[event].replace(table).is_none();
                index.tables[table].moves +=
                    usize::from(is_new && !network.events[event].is_uncontrollable());
            }
        }
        index
    }
}

/// A position in a table.
#[derive(Clone, Copy, Debug, Default)]
struct Cursor {
    stage: usize,
    entered: Time,
    sightings_taken: usize,
    moves_made: usize,
}

/// What a table does next if nothing more is reported.
enum Offer<'a> {
    Move(Time, &'a Move),
    Nothing,
    /// Something is known that the stage does not list.
    Blocked,
}

/// Everything that is commanded for one instant.
#[derive(Clone, Debug)]
pub(super) struct Batch {
    pub at: Time,
    /// In ascending order.
    pub events: Vec<EventId>,
    cursors: Vec<Cursor>,
}

/// An event counts from its report on, with the time at which it will be known. Rules only take
/// maxima and minima of such times, and the table takes sightings in their order, so no decision
/// can depend on an event before then.
#[derive(Clone, Debug)]
pub(super) struct Player<'a> {
    policy: &'a Policy,
    index: &'a Index,
    pub times: Vec<Option<Time>>,
    /// For each rule's event, how many of its moments have no time yet.
    missing: Vec<usize>,
    due: Agenda,
    /// By table, when each reported event that it follows is known, in ascending order.
    sightings: Vec<Vec<Time>>,
    cursors: Vec<Cursor>,
}

impl<'a> Player<'a> {
    pub fn new(policy: &'a Policy, index: &'a Index) -> Player<'a> {
        let count = index.rule_of.len();
        let mut player = Player {
            policy,
            index,
            times: vec![None; count],
            missing: vec![0; count],
            due: Agenda::new(count),
            sightings: vec![Vec::new(); index.tables.len()],
            cursors: index
                .tables
                .iter()
                .map(|table| Cursor {
                    stage: table.start,
                    ..Cursor::default()
                })
                .collect(),
        };
        for rule in &policy.rules {
            player.missing[rule.event] = rule.moments().count();
            player.reschedule(rule.event);
        }
        player
    }

    pub fn observe(&mut self, event: EventId, time: Time) {
        self.set_time(event, Some(time));
        if let Some(table) = self.index.table_of[event] {
            self.sightings[table].push(time + self.policy.delay);
        }
    }

    /// `batch` is the last that `look_ahead` returned, and nothing has been observed since.
    pub fn carry_out(&mut self, batch: &Batch) {
        for &event in &batch.events {
            self.set_time(event, Some(batch.at));
        }
        self.cursors.clone_from(&batch.cursors);
    }

    pub fn is_blocked(&mut self) -> bool {
        (0..self.cursors.len()).any(|table| matches!(self.offer(table), Offer::Blocked))
    }

    /// The next commands if nothing more is reported. Finds them by making and unmaking them.
    pub fn look_ahead(&mut self) -> Option<Batch> {
        let by_table = self.first_move().map(|(at, _, _)| at);
        let by_rule = self.due.first().map(|(at, _)| at);
        let at = by_table.into_iter().chain(by_rule).min()?;
        let before = self.cursors.clone();
        let mut events = Vec::new();
        while let Some(event) = self.next_at(at) {
            self.set_time(event, Some(at));
            events.push(event);
        }
        for &event in events.iter().rev() {
            self.set_time(event, None);
        }
        events.sort_unstable();
        let cursors = std::mem::replace(&mut self.cursors, before);
        Some(Batch {
            at,
            events,
            cursors,
        })
    }

    /// The earliest move of any table, with its time and its table.
    fn first_move(&mut self) -> Option<(Time, usize, &'a Move)> {
        let offers = (0..self.cursors.len()).filter_map(|table| match self.offer(table) {
            Offer::Move(time, chosen) => Some((time, table, chosen)),
            _ => None,
        });
        offers.min_by_key(|&(time, _, _)| time)
    }

    fn next_at(&mut self, at: Time) -> Option<EventId> {
        if let Some((_, event)) = self.due.first().filter(|&(due, _)| due <= at) {
            return Some(event);
        }
        let (_, table, chosen) = self.first_move().filter(|&(time, _, _)| time <= at)?;
        let cursor = &mut self.cursors[table];
        cursor.stage = chosen.next;
        cursor.entered = at;
        cursor.moves_made += 1;
        Some(chosen.event)
    }

    fn set_time(&mut self, event: EventId, time: Option<Time>) {
        let index = self.index;
        self.times[event] = time;
        self.reschedule(event);
        for &other in &index.needed_by[event] {
            match time {
                Some(_) => self.missing[other] -= 1,
                None => self.missing[other] += 1,
            }
            self.reschedule(other);
        }
        for &other in &index.releases[event] {
            self.reschedule(other);
        }
    }

    fn reschedule(&mut self, event: EventId) {
        let ready = self.missing[event] == 0 && self.times[event].is_none();
        let rule = self.index.rule_of[event].filter(|_| ready);
        let due = rule.and_then(|rule| self.rule_time(&self.policy.rules[rule]));
        self.due.set(event, due);
    }

    fn known(&self, event: EventId) -> Option<Time> {
        Some(self.times[event]? + self.index.lag[event])
    }

    fn time_of(&self, moment: Moment) -> Option<Time> {
        Some(self.times[moment.event]? + moment.offset)
    }

    fn rule_time(&self, rule: &Rule) -> Option<Time> {
        let mut time = Time::ZERO;
        for &moment in &rule.after {
            time = time.max(self.known(moment.event)?);
            time = time.max(self.time_of(moment)?);
        }
        for wait in &rule.waits {
            let until = self.time_of(wait.until)?;
            let over = self.known(wait.unless).map_or(until, |at| at.min(until));
            time = time.max(self.known(wait.until.event)?).max(over);
        }
        Some(time)
    }

    /// Takes every sighting that no move precedes. A later report cannot come before them.
    fn offer(&mut self, table: usize) -> Offer<'a> {
        while self.cursors[table].moves_made < self.index.tables[table].moves {
            let cursor = self.cursors[table];
            let stage = &self.policy.stages[cursor.stage];
            let best = stage
                .moves
                .iter()
                .filter_map(|option| Some((self.move_time(option, cursor.entered)?, option)))
                .min_by_key(|&(time, _)| time);
            let sighting = self.sightings[table].get(cursor.sightings_taken).copied();
            let Some(seen) = sighting.filter(|&seen| best.is_none_or(|(time, _)| seen <= time))
            else {
                return best.map_or(Offer::Nothing, |(time, chosen)| Offer::Move(time, chosen));
            };
            let mut listed = stage.observations.iter();
            let Some(taken) = listed.find(|listed| self.known(listed.event) == Some(seen)) else {
                return Offer::Blocked;
            };
            self.cursors[table] = Cursor {
                stage: taken.next,
                entered: cursor.entered.max(seen),
                sightings_taken: cursor.sightings_taken + 1,
                ..cursor
            };
        }
        Offer::Nothing
    }

    /// `None` when the move is not on offer.
    fn move_time(&self, option: &Move, entered: Time) -> Option<Time> {
        if self.times[option.event].is_some() {
            return None;
        }
        let mut time = entered;
        for &moment in &option.after {
            time = time.max(self.time_of(moment)?);
        }
        let when = |event: EventId| self.times[event].or((event == option.event).then_some(time));
        for condition in &option.only_if {
            let actual = when(condition.event)?;
            let limit = when(condition.by.event)? + condition.by.offset;
            if actual > limit || (condition.strict && actual == limit) {
                return None;
            }
        }
        Some(time)
    }
}
