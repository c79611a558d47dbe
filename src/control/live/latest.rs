//! The last time until which the executive could do nothing, with nothing ending, and be safe.
//!
//! Until a token reaches its maximum, only the commands are put off. For as long again as the
//! tolerance, that token is taken to be ending. Then it is overdue, which makes another rest.

use flextga_base::budget::Budget;

use super::distances::FAR;
use super::history::History;
use super::strategy::Strategy;
use super::verdict::Settings;
use crate::decide::Engine;
use crate::plan::network::EventId;
use crate::time::Time;

/// A search within the tolerance ends this many times finer than its last decimal place.
const FINER: i128 = 1000;

/// Decides the rest as it would be after a wait. All such decisions share one budget.
struct Foresight<'a> {
    settings: &'a Settings,
    budget: Option<Budget>,
}

impl Strategy {
    /// `None` is no limit.
    pub fn latest(&self, history: &History, settings: &Settings) -> Option<Time> {
        let tolerance = settings.tolerance;
        let mut foresight = Foresight {
            settings,
            budget: None,
        };
        let mut later: Option<(History, Strategy)> = None;
        loop {
            let (history, strategy) = later.as_ref().map_or((history, self), |it| (&it.0, &it.1));
            let by_commands = strategy.last_moment(&strategy.earliest, history, tolerance);
            let by_commands = by_commands.or(strategy.due()).unwrap_or(history.now);
            let (rest, externals) = (&strategy.solution.rest, &history.index.externals);
            let observed = strategy.external_limits();
            let observed = observed
                .filter(|it| externals.matters[rest.events[it.1]])
                .min();
            let first = strategy.link_limits(history).chain(observed).min();
            let Some((limit, token)) = first.filter(|&(limit, _)| limit < by_commands) else {
                return (by_commands < FAR).then_some(by_commands.max(history.now));
            };
            let grace =
                (strategy.maxima(history).map(|it| it.0)).fold(limit, Time::min) + tolerance;
            let last = strategy.last_overrun(history, by_commands.min(grace), tolerance);
            if last == grace
                && grace < by_commands
                && !strategy.needs_maximum(history, token, grace - tolerance)
                && let Some(overdue) = foresight.at(history, grace + Time::from_atoms(1))
            {
                later = Some(overdue);
                continue;
            }
            // Booking a late external end at its limit makes it no worse than a late command.
            let has_room =
                rest.allowance == Time::ZERO && !rest.is_strained && !externals.are_related;
            let sure = observed
                .filter(|_| !has_room)
                .map_or(last, |it| it.0.min(last));
            return Some(foresight.last_safe(history, sure, last).max(history.now));
        }
    }

    /// When each link under way reaches its maximum, unless it is overdue already.
    fn maxima(&self, history: &History) -> impl Iterator<Item = (Time, EventId)> {
        let rest = &self.solution.rest;
        self.running.iter().filter_map(|&end| {
            rest.network.link(end)?.max?;
            let duration = history.duration(rest.events[end])?;
            Some((history.ended[duration.from]? + duration.max?, end))
        })
    }

    /// The last time up to `last` that the links which are then past their maxima can afford.
    fn last_overrun(&self, history: &History, mut last: Time, tolerance: Time) -> Time {
        loop {
            let overrunning = || self.maxima(history).filter(|&(limit, _)| limit < last);
            let Some((newest, _)) = overrunning().max() else {
                return last;
            };
            let mut ends: Vec<EventId> = overrunning().map(|(_, end)| end).collect();
            ends.sort_unstable();
            let affordable = self.last_end(history, &ends, tolerance).unwrap_or(newest);
            if affordable > newest {
                return affordable.min(last);
            }
            last = newest;
        }
    }
}

impl Foresight<'_> {
    fn at(&mut self, history: &History, now: Time) -> Option<(History, Strategy)> {
        let mut quick = self.settings.clone();
        quick.options.engine = Engine::Auto;
        let history = History {
            now,
            ..history.clone()
        };
        let budget = (self.budget).get_or_insert_with(|| self.settings.budget_under_way());
        let strategy = quick.decide(&history, budget).ok()?.ok()?;
        Some((history, strategy))
    }

    /// A late external token widens the observation in ways that only a decision can follow.
    fn last_safe(&mut self, history: &History, mut safe: Time, mut last: Time) -> Time {
        if safe == last || self.at(history, last).is_some() {
            return last;
        }
        let step = (self.settings.tolerance.resolution().atoms() / FINER).max(1);
        let round_down = |atoms: i128| Time::from_atoms(atoms / step * step);
        // After a look past an overdue token, `last` is an atom too late.
        let mut probe = round_down(last.atoms() - 1);
        while safe < probe && probe < last {
            match self.at(history, probe) {
                Some(_) => safe = probe,
                None => last = probe,
            }
            probe = round_down(safe.atoms().midpoint(last.atoms()).max(safe.atoms() + step));
        }
        safe
    }
}
