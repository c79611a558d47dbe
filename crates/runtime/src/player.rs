//! Plays a policy: given what has happened, which events are commanded next, and when.

use alloc::vec;
use alloc::vec::Vec;

use crate::agenda::Agenda;
use crate::index::Index;
use crate::policy::{Moment, Move, Policy, Rule};
use crate::{EventId, Time};

/// A position in a table.
#[derive(Clone, Copy, Debug, Default)]
struct Cursor<T> {
    stage: usize,
    entered: T,
    sightings_taken: usize,
    moves_made: usize,
}

/// What a table does next if nothing more is reported.
enum Offer<'a, T> {
    Move(T, &'a Move<T>),
    Nothing,
    /// Something is known that the stage does not list.
    Blocked,
}

/// Everything that is commanded for one instant.
#[derive(Clone, Debug)]
pub struct Batch<T> {
    pub at: T,
    /// In ascending order.
    pub events: Vec<EventId>,
    cursors: Vec<Cursor<T>>,
}

/// An event counts from its report on, with the time at which it will be known. Rules only take
/// maxima and minima of such times, and the table takes sightings in their order, so no decision
/// can depend on an event before then.
#[derive(Clone, Debug)]
pub struct Player<'a, T> {
    policy: &'a Policy<T>,
    index: &'a Index<T>,
    pub times: Vec<Option<T>>,
    /// For each rule's event, how many of its moments have no time yet.
    missing: Vec<usize>,
    due: Agenda<T>,
    /// By table, when each reported event that it follows is known, in ascending order.
    sightings: Vec<Vec<T>>,
    cursors: Vec<Cursor<T>>,
}

/// The state of a [`Player`], without its policy.
#[derive(Clone, Debug)]
pub struct Suspended<T> {
    pub times: Vec<Option<T>>,
    missing: Vec<usize>,
    due: Agenda<T>,
    sightings: Vec<Vec<T>>,
    cursors: Vec<Cursor<T>>,
}

impl<T> Suspended<T> {
    /// The policy and its index must be those that the player had.
    pub fn resume<'a>(self, policy: &'a Policy<T>, index: &'a Index<T>) -> Player<'a, T> {
        debug_assert_eq!(self.times.len(), index.roles.len());
        Player {
            policy,
            index,
            times: self.times,
            missing: self.missing,
            due: self.due,
            sightings: self.sightings,
            cursors: self.cursors,
        }
    }
}

impl<'a, T: Time> Player<'a, T> {
    pub fn new(policy: &'a Policy<T>, index: &'a Index<T>) -> Player<'a, T> {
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

    /// Lets go of the policy, so that one value can own both.
    pub fn suspend(self) -> Suspended<T> {
        Suspended {
            times: self.times,
            missing: self.missing,
            due: self.due,
            sightings: self.sightings,
            cursors: self.cursors,
        }
    }

    /// Events may be observed out of order, but none before a sighting that is settled.
    pub fn observe(&mut self, event: EventId, time: T) {
        self.set_time(event, Some(time));
        if let Some(table) = self.index.table_of[event] {
            let (sightings, seen) = (&mut self.sightings[table], time + self.policy.delay);
            let place = sightings.partition_point(|&other| other <= seen);
            sightings.insert(place.max(self.cursors[table].sightings_taken), seen);
        }
    }

    /// `batch` is the last that `look_ahead` returned, and nothing has been observed since.
    pub fn carry_out(&mut self, batch: &Batch<T>) {
        for &event in &batch.events {
            self.set_time(event, Some(batch.at));
        }
        self.cursors.clone_from(&batch.cursors);
    }

    /// Settles every sighting, and tells whether one is not listed where it is due.
    pub fn is_blocked(&mut self) -> bool {
        (0..self.cursors.len()).any(|table| matches!(self.offer(table, None), Offer::Blocked))
    }

    /// Takes the sightings up to `until` for good, so that looking ahead starts after them.
    pub fn settle(&mut self, until: T) {
        for table in 0..self.cursors.len() {
            self.offer(table, Some(until));
        }
    }

    /// The next commands if nothing more is reported. Finds them by making and unmaking them.
    pub fn look_ahead(&mut self) -> Option<Batch<T>> {
        let before = self.cursors.clone();
        let by_table = self.first_move(None).map(|(at, _, _)| at);
        self.cursors.clone_from(&before);
        let by_rule = self.due.first().map(|(at, _)| at);
        let at = by_table.into_iter().chain(by_rule).min()?;
        let mut events = Vec::new();
        while let Some(event) = self.next_at(at) {
            self.set_time(event, Some(at));
            events.push(event);
        }
        for &event in events.iter().rev() {
            self.set_time(event, None);
        }
        events.sort_unstable();
        let cursors = core::mem::replace(&mut self.cursors, before);
        Some(Batch {
            at,
            events,
            cursors,
        })
    }

    /// The earliest move of any table, with its time and its table.
    fn first_move(&mut self, until: Option<T>) -> Option<(T, usize, &'a Move<T>)> {
        let offers = (0..self.cursors.len()).filter_map(|table| match self.offer(table, until) {
            Offer::Move(time, chosen) => Some((time, table, chosen)),
            _ => None,
        });
        offers.min_by_key(|&(time, _, _)| time)
    }

    fn next_at(&mut self, at: T) -> Option<EventId> {
        if let Some((_, event)) = self.due.first().filter(|&(due, _)| due <= at) {
            return Some(event);
        }
        let (_, table, chosen) = self
            .first_move(Some(at))
            .filter(|&(time, _, _)| time <= at)?;
        let cursor = &mut self.cursors[table];
        cursor.stage = chosen.next;
        cursor.entered = at;
        cursor.moves_made += 1;
        Some(chosen.event)
    }

    fn set_time(&mut self, event: EventId, time: Option<T>) {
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

    fn known(&self, event: EventId) -> Option<T> {
        Some(self.times[event]? + self.index.lag[event])
    }

    fn time_of(&self, moment: Moment<T>) -> Option<T> {
        Some(self.times[moment.event]? + moment.offset)
    }

    fn rule_time(&self, rule: &Rule<T>) -> Option<T> {
        let mut time = T::default();
        for &moment in &rule.after {
            time = time.max(self.known(moment.event)?);
            time = time.max(self.time_of(moment)?);
        }
        for wait in &rule.waits {
            let until = self.time_of(wait.until)?;
            let over = self.known(wait.unless).map_or(until, |at| at.min(until));
            time = time.max(self.known(wait.until.event)?).max(over);
        }
        for list in &rule.first_of {
            let over =
                |&moment: &Moment<T>| Some(self.known(moment.event)?.max(self.time_of(moment)?));
            time = time.max(list.iter().filter_map(over).min()?);
        }
        Some(time)
    }

    /// Takes every sighting up to `until` that no move precedes.
    fn offer(&mut self, table: usize, until: Option<T>) -> Offer<'a, T> {
        while self.cursors[table].moves_made < self.index.tables[table].moves {
            let cursor = self.cursors[table];
            let stage = &self.policy.stages[cursor.stage];
            let best = stage
                .moves
                .iter()
                .filter_map(|option| Some((self.move_time(option, cursor.entered)?, option)))
                .min_by_key(|&(time, _)| time);
            let sighting = self.sightings[table].get(cursor.sightings_taken).copied();
            let sighting = sighting.filter(|&seen| until.is_none_or(|until| seen <= until));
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
    fn move_time(&self, option: &Move<T>, entered: T) -> Option<T> {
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
