//! Keeps the status and the next command up to date with the reports.

use std::sync::Arc;

use flextga_base::budget::Budget;

use super::dispatch::Dispatcher;
use super::history::{Change, History};
use super::strategy::{Fit, Strategy};
use super::verdict::{Doubt, Settings, Unsafe};
use super::why::Deviations;
use super::{Action, Answer, Status};
use crate::decide::Options;
use crate::error::{Error, ErrorKind, Result};
use crate::plan::Plan;
use crate::plan::network::EventId;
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
        tracker.decide_again(false, budget)?;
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
            // A heartbeat says that no other report is on its way.
            Fit::Awaits(since) => {
                let is_recent = self.history.now <= since + self.settings.patience();
                let budget = self.settings.budget_under_way();
                self.decide_again(is_recent && !change.ended.is_empty(), &budget)?;
            }
            Fit::Broken => self.decide_again(false, &self.settings.budget_under_way())?,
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

    fn decide_again(&mut self, may_await: bool, budget: &Budget) -> Result<()> {
        match self.settings.decide(&self.history, budget)? {
            Ok(strategy) => {
                self.strategy = Some(strategy);
                self.follow_strategy();
            }
            Err(mut threat) => {
                if may_await {
                    self.follow_strategy();
                } else {
                    self.strategy = None;
                    self.command = self
                        .dispatcher
                        .command(&self.history, &mut threat, budget)?;
                }
                self.threat = Some(threat);
            }
        }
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
