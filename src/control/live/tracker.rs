//! Keeps the status and the next command up to date with the reports.

use std::sync::Arc;

use flextga_base::budget::Budget;

use super::dispatch::{Dispatcher, are_free};
use super::history::{Change, History};
use super::strategy::{Fit, Strategy};
use super::verdict::{Doubt, Settings, Unsafe};
use super::why::Deviations;
use super::{Action, Answer, Status};
use crate::decide::Options;
use crate::error::{Error, ErrorKind, Result};
use crate::plan::Plan;
use crate::plan::network::{EventId, Reaction};
use crate::time::Time;

/// Invariant: unless every token has ended, `strategy` wins the rest or `threat` says why none does.
/// With both, the strategy awaits a report that may be on its way.
#[derive(Clone, Debug)]
pub(super) struct Tracker {
    pub history: History,
    pub settings: Arc<Settings>,
    strategy: Option<Strategy>,
    pub threat: Option<Box<Unsafe>>,
    dispatcher: Dispatcher,
    pub command: Option<(Time, Vec<EventId>)>,
    pub deviations: Deviations,
}

/// How far a strategy is still followed when the rest, as reported so far, is not safe.
#[derive(Clone, Copy, PartialEq)]
enum Trust {
    None,
    /// In the commands that need not follow an end which has yet to be seen.
    WhereHarmless,
    Full,
}

impl Tracker {
    pub fn new(
        plan: &Plan,
        options: &Options,
        tolerance: Time,
        budget: &Budget,
    ) -> Result<Tracker> {
        if tolerance.within_limit()? < Time::ZERO {
            return Err(Error::input("a tolerance cannot be negative"));
        }
        let mut tracker = Tracker {
            history: History::new(plan),
            settings: Arc::new(Settings {
                options: options.clone(),
                tolerance,
                step: plan.network.resolution(),
            }),
            strategy: None,
            threat: None,
            dispatcher: Dispatcher::default(),
            command: None,
            deviations: Deviations::default(),
        };
        tracker.decide_again(Trust::None, budget)?;
        if let Some(Doubt::Undecided(error)) = tracker.threat.as_ref().map(|it| &it.doubt)
            && error.kind() != ErrorKind::Undecided
        {
            return Err(error.clone());
        }
        tracker.deviations = Deviations::new(tracker.status() == Status::Safe);
        Ok(tracker)
    }

    pub fn take(&mut self, change: &Change) -> Result<()> {
        let tolerance = self.settings.tolerance;
        if let Some(strategy) = self.strategy.as_mut().filter(|_| self.threat.is_none()) {
            strategy.catch_up(&self.history, change.time, tolerance);
        }
        self.history.apply(change);
        let command = self.command.take();
        (self.deviations).note(&self.history, change, command.as_ref(), &self.settings);
        if !change.estimates.is_empty() {
            self.reconsider_estimates(change);
        }
        let follow = |it: &mut Strategy| it.follow(&self.history, change, tolerance);
        let fit = self.strategy.as_mut().map_or(Fit::Broken, follow);
        self.threat = None;
        match fit {
            _ if self.is_done() => self.strategy = None,
            Fit::Holds => self.follow_strategy(),
            Fit::Awaits(since) => {
                let trust = self.trust_after(change, since);
                self.decide_again(trust, &self.settings.budget_under_way())?;
            }
            Fit::Broken => self.decide_again(Trust::None, &self.settings.budget_under_way())?,
        }
        if self.status() == Status::Safe {
            self.deviations.forget_last();
        }
        Ok(())
    }

    /// An estimate may have finer decimals than the plan, and `strict` must then be finer too. With
    /// a tolerance, the promise rests on the plan's own step.
    fn reconsider_estimates(&mut self, change: &Change) {
        self.dispatcher = Dispatcher::default();
        if self.settings.tolerance == Time::ZERO {
            let bounds = change
                .estimates
                .iter()
                .map(|(_, it)| [Some(it.min), it.max]);
            let steps = bounds.flatten().flatten().map(Time::resolution);
            let settings = Arc::make_mut(&mut self.settings);
            settings.step = steps.fold(settings.step, Time::min);
        }
    }

    /// The promise of a tolerance rests on following the strategy while a report may be on its way.
    /// A heartbeat suggests that none is, unless the user has said how late ends are seen.
    fn trust_after(&self, change: &Change, since: Time) -> Trust {
        let due = self.strategy.as_ref().and_then(Strategy::due);
        let is_missed = due.is_some_and(|due| due + self.settings.tolerance < self.history.now);
        match self.settings.options.reaction {
            _ if self.history.now > since + self.settings.patience() => Trust::None,
            _ if !change.ended.is_empty() => Trust::Full,
            _ if is_missed && due == Some(since) => Trust::None,
            Reaction::Delay(_) => Trust::Full,
            _ => Trust::WhereHarmless,
        }
    }

    fn decide_again(&mut self, trust: Trust, budget: &Budget) -> Result<()> {
        let mut threat = match self.settings.decide(&self.history, budget)? {
            Ok(strategy) => {
                let cautious = self.settings.cautious(&self.history, budget);
                let strategy = cautious.unwrap_or(strategy);
                // A budget that runs out now leaves a strategy that wins all the same.
                self.strategy = strategy.patient(budget).ok().flatten().or(Some(strategy));
                self.follow_strategy();
                return Ok(());
            }
            Err(threat) => threat,
        };
        if trust == Trust::None {
            self.strategy = None;
        }
        self.follow_strategy();
        if trust != Trust::Full {
            let best = (self.dispatcher).command(&self.history, &mut threat, budget)?;
            let harmless = self.command.take().filter(|it| are_free(&threat, &it.1));
            self.command = harmless.or(best);
        }
        self.threat = Some(threat);
        Ok(())
    }

    /// A command is not given while a report is sure to arrive before it is due.
    fn follow_strategy(&mut self) {
        let on_its_way = self.settings.patience() - self.settings.tolerance;
        let limit = self.first_limit();
        let is_next = |at: Time| limit.is_none_or(|limit| at <= limit || at < limit + on_its_way);
        let command = self.strategy.as_ref().and_then(Strategy::command);
        self.command = command.filter(|(at, _)| is_next(*at));
    }

    /// When the strategy expects the next uncontrollable end at the latest.
    pub fn first_limit(&self) -> Option<Time> {
        Some(self.strategy.as_ref()?.first_limit(&self.history)?.0)
    }

    pub fn is_done(&self) -> bool {
        self.history.pending == 0
    }

    pub fn status(&self) -> Status {
        match self.threat.as_ref().map(|threat| &threat.doubt) {
            _ if self.history.has_missed(self.settings.tolerance) => Status::Lost,
            Some(Doubt::Inconsistent) => Status::Lost,
            Some(_) => Status::AtRisk,
            None => Status::Safe,
        }
    }

    pub fn answer(&self) -> Answer {
        let (history, status) = (&self.history, self.status());
        let winning = self.strategy.as_ref().filter(|_| status == Status::Safe);
        let action = match &self.command {
            _ if self.is_done() => Action::Done {
                schedule: history.schedule(),
                missed: history.missed(self.settings.tolerance),
            },
            Some((at, events)) => Action::End {
                at: *at,
                tokens: history.names(events),
                latest: winning.and_then(|it| it.latest(history, &self.settings)),
            },
            None => Action::Wait,
        };
        Answer {
            action,
            status,
            why: self.why(),
        }
    }
}
