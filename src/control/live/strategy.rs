//! A policy that wins the rest, followed on its own ideal time for as long as the reports fit it.

use std::sync::{Arc, OnceLock};

use flextga_base::budget::Budget;
use flextga_runtime::index::Role;
use flextga_runtime::player::{Batch, Player, Suspended};

use super::distances::FAR;
use super::history::{Change, History};
use super::rest::Rest;
use super::slack::Precedence;
use crate::control::runtime::Index;
use crate::decide::Engine;
use crate::decide::policy::Policy;
use crate::error::Result;
use crate::plan::network::{Control, EventId, ORIGIN, Windows};
use crate::time::Time;

/// Invariant: the booked times are a play of the policy in a world that keeps the rest's
/// assumptions, and each measured time is later than its booked one by at most the tolerance. So no
/// requirement is missed by more. Events and booked times are those of the rest's network.
#[derive(Clone, Debug)]
pub(super) struct Strategy {
    pub solution: Arc<Solution>,
    /// The same, unless this one is patient. Its lower bounds hold for every winning strategy.
    pub earliest: Arc<Solution>,
    /// Absent only while a player holds it.
    position: Option<Suspended<Time>>,
    batch: Option<Batch<Time>>,
    booked: Vec<Option<Time>>,
    /// The ends of the links under way.
    pub running: Vec<EventId>,
    pub observation: Option<Windows>,
    /// For each event, the bound in the plan's time that measured times and windows put on it.
    pub deadlines: Vec<Time>,
    last_command: Time,
    last_observation: Time,
    /// No command is booked before this, since some were late and the others could afford to wait.
    held_until: Time,
    /// That rested on nothing having ended before this measured time.
    quiet_until: Time,
}

#[derive(Debug)]
pub(super) struct Solution {
    pub rest: Rest,
    pub policy: Policy,
    pub engine: Engine,
    index: Index,
    pub links_from: Vec<Vec<EventId>>,
    pub externals: Vec<EventId>,
    pub precedence: OnceLock<Option<Precedence>>,
}

/// How a report bears on a strategy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fit {
    Holds,
    /// Something should have ended at this time. The strategy holds again if it turns out to have.
    Awaits(Time),
    Broken,
}

impl Strategy {
    pub fn new(rest: Rest, policy: Policy, engine: Engine, budget: &Budget) -> Result<Strategy> {
        let (network, count) = (&rest.network, rest.events.len());
        let (mut links_from, mut externals) = (vec![Vec::new(); count], Vec::new());
        let role = |event: EventId| match network.events[event].control {
            Control::Origin => Role::Origin,
            Control::Controllable => Role::Controllable,
            Control::Contingent { link } => {
                let start = network.assumptions[link].from;
                links_from[start].push(event);
                Role::Contingent { start }
            }
            Control::External => {
                externals.push(event);
                Role::External { same_as: event }
            }
        };
        let index = Index::new((0..count).map(role).collect(), &policy);
        let observation = (!externals.is_empty()).then(|| Windows::of(network, budget));
        let deadline =
            |event| (rest.window(event).max).map_or(FAR, |max| max - rest.offsets[event]);
        let deadlines = [FAR].into_iter().chain((1..count).map(deadline)).collect();
        let mut player = Player::new(&policy, &index);
        player.observe(ORIGIN, Time::ZERO);
        let (batch, booked) = (player.look_ahead(), player.times.clone());
        let (position, running) = (Some(player.suspend()), links_from[ORIGIN].clone());
        let solution = Arc::new(Solution {
            rest,
            policy,
            engine,
            index,
            links_from,
            externals,
            precedence: OnceLock::new(),
        });
        Ok(Strategy {
            position,
            batch,
            booked,
            running,
            observation: observation.transpose()?,
            deadlines,
            last_command: Time::ZERO,
            last_observation: Time::ZERO,
            held_until: Time::ZERO,
            quiet_until: Time::ZERO,
            earliest: Arc::clone(&solution),
            solution,
        })
    }

    pub fn is_pending(&self, event: EventId) -> bool {
        self.booked[event].is_none()
    }

    /// When the next command is due, in the plan's time.
    pub fn due(&self) -> Option<Time> {
        let at = self.batch.as_ref()?.at.max(self.held_until);
        Some(at - self.solution.rest.allowance)
    }

    /// In the plan's time and events.
    pub fn command(&self) -> Option<(Time, Vec<EventId>)> {
        let events = self.batch.as_ref()?.events.iter();
        let events = events.map(|&event| self.solution.rest.events[event]);
        Some((self.due()?, events.collect()))
    }

    /// When a link under way began, in the plan's time, as its bounds in the network count it.
    pub fn began(&self, end: EventId, history: &History) -> Time {
        let rest = &self.solution.rest;
        let start = rest.network.link(end).map_or(ORIGIN, |link| link.from);
        let measured = history.ended[rest.events[start]].unwrap_or_default();
        measured + rest.offsets[start] - rest.offsets[end]
    }

    /// The first time by which the assumptions say that something ends, and what.
    pub fn first_limit(&self, history: &History) -> Option<(Time, EventId)> {
        self.link_limits(history)
            .chain(self.external_limits())
            .min()
    }

    pub fn link_limits(&self, history: &History) -> impl Iterator<Item = (Time, EventId)> {
        let rest = &self.solution.rest;
        self.running
            .iter()
            .filter_map(|&end| Some((self.began(end, history) + rest.network.link(end)?.max?, end)))
    }

    pub fn external_limits(&self) -> impl Iterator<Item = (Time, EventId)> {
        let externals = (self.solution.externals.iter()).filter(|&&event| self.is_pending(event));
        externals.filter_map(|&event| {
            let latest = self.observation.as_ref()?.get(event).max?;
            Some((latest - self.solution.rest.offsets[event], event))
        })
    }

    /// If a command is more than the tolerance late at `time`, puts off all commands until then,
    /// provided that the policy still wins. False if a command is late and it does not.
    ///
    /// The native policy ends each event at the latest of its lower bounds, and is sound under any
    /// further lower bound that leaves the deadlines from the past within reach.
    pub fn catch_up(&mut self, history: &History, time: Time, tolerance: Time) -> bool {
        if self.due().is_none_or(|due| time <= due + tolerance) {
            return true;
        }
        let solution = &self.solution;
        if solution.engine != Engine::Native || !solution.externals.is_empty() {
            return false;
        }
        let affords = |&early: &Time| {
            self.last_moment(solution, history, early)
                .is_some_and(|it| time <= it)
        };
        let Some(early) = [Time::ZERO, tolerance].into_iter().find(affords) else {
            return false;
        };
        self.held_until = time - early + solution.rest.allowance;
        self.quiet_until = time;
        true
    }

    /// Books a report that `history` has taken in. After [`Fit::Broken`] the strategy is useless.
    pub fn follow(&mut self, history: &History, change: &Change, tolerance: Time) -> Fit {
        let solution = Arc::clone(&self.solution);
        let Some(position) = self.position.take().filter(|_| change.estimates.is_empty()) else {
            return Fit::Broken;
        };
        let mut player = position.resume(&solution.policy, &solution.index);
        if self
            .book_all(&mut player, history, change, tolerance)
            .is_none()
        {
            return Fit::Broken;
        }
        self.position = Some(player.suspend());
        let overdue = self.first_limit(history).map(|(limit, _)| limit);
        let overdue = overdue.filter(|&limit| limit < history.now);
        let is_timely = overdue.is_none() && self.catch_up(history, history.now, tolerance);
        let late = self.due().filter(|&due| due + tolerance < history.now);
        match overdue.into_iter().chain(late).min() {
            Some(since) if !is_timely => Fit::Awaits(since),
            _ => Fit::Holds,
        }
    }

    /// Events of one instant may depend on each other, so they are booked as each becomes possible.
    fn book_all(
        &mut self,
        player: &mut Player<Time>,
        history: &History,
        change: &Change,
        tolerance: Time,
    ) -> Option<()> {
        let solution = Arc::clone(&self.solution);
        let (rest, has_tables) = (&solution.rest, !solution.policy.stages.is_empty());
        let mut waiting: Vec<EventId> = change.ended.iter().map(|&it| rest.local[it]).collect();
        while !waiting.is_empty() {
            let before = waiting.len();
            for &event in &waiting {
                let has_begun = match rest.network.link(event) {
                    Some(link) => !self.is_pending(link.from),
                    None => rest.network.events[event].control == Control::External,
                };
                if has_begun {
                    let booked = self.book_observation(event, history, change.time, tolerance)?;
                    player.observe(event, booked);
                    self.batch = None;
                }
            }
            self.batch = self.batch.take().or_else(|| player.look_ahead());
            let is_listed = |event: &EventId| waiting.binary_search(event).is_ok();
            if let Some(batch) = self.batch.take_if(|it| it.events.iter().any(is_listed)) {
                let at = batch.at.max(self.held_until);
                let lateness = change.time + rest.allowance - at;
                let is_whole = batch.events.iter().all(is_listed);
                if lateness < Time::ZERO || lateness > tolerance || (has_tables && !is_whole) {
                    return None;
                }
                for &event in batch.events.iter().filter(|event| is_listed(event)) {
                    self.note(event, at, history, change.time);
                    if !has_tables {
                        player.observe(event, at);
                    }
                }
                if has_tables {
                    player.carry_out(&batch);
                }
                self.last_command = self.last_command.max(at);
                self.batch = player.look_ahead();
            }
            waiting.retain(|&event| self.is_pending(event));
            if waiting.len() == before {
                return None;
            }
        }
        (!player.is_blocked()).then_some(())
    }

    /// A link's end is booked at its booked start plus its measured length.
    fn book_observation(
        &mut self,
        event: EventId,
        history: &History,
        measured: Time,
        tolerance: Time,
    ) -> Option<Time> {
        let solution = Arc::clone(&self.solution);
        let (rest, policy) = (&solution.rest, &solution.policy);
        let unbooked = measured + rest.offsets[event];
        let booked = match rest.network.link(event) {
            Some(link) => {
                let length = measured - self.began(event, history);
                // An overrun counts as lateness, unless the network has spent the tolerance.
                let longest = link.max.map_or(length, |max| max.min(length));
                let booked = self.booked[link.from]? + longest;
                let is_spent = longest < length && rest.allowance > Time::ZERO;
                let fits = Some(length) >= link.min && unbooked - booked <= tolerance && !is_spent;
                self.running.retain(|&end| end != event);
                fits.then_some(booked)?
            }
            None => {
                let windows = self.observation.as_mut()?;
                windows.get(event).contains(unbooked).then_some(())?;
                windows.fix(event, unbooked);
                unbooked
            }
        };
        // The commands so far were chosen without it, and tables take observations in order.
        let is_in_order = booked + policy.delay >= self.last_command
            && measured >= self.quiet_until
            && (policy.stages.is_empty() || booked >= self.last_observation);
        self.last_observation = booked;
        self.note(event, booked, history, measured);
        is_in_order.then_some(booked)
    }

    fn note(&mut self, event: EventId, booked: Time, history: &History, measured: Time) {
        let rest = &self.solution.rest;
        self.booked[event] = Some(booked);
        self.running.extend(&self.solution.links_from[event]);
        for edge in history.edges_from(rest.events[event]) {
            let deadline = &mut self.deadlines[rest.local[edge.to]];
            *deadline = (measured + edge.weight).min(*deadline);
        }
    }
}
