//! The last time until which the executive could do nothing, with nothing ending, and be safe.
//!
//! Until a token reaches its maximum, only the commands are put off. For as long again as the
//! tolerance, that token is taken to be ending. Then it is overdue, which makes another rest.

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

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
            let by_commands = strategy.last_moment(history, tolerance);
            let by_commands = by_commands.or(strategy.due()).unwrap_or(history.now);
            let first = strategy.first_limit(history);
            let Some((limit, token)) = first.filter(|&(limit, _)| limit < by_commands) else {
                return (by_commands < FAR).then_some(by_commands.max(history.now));
            };
            let grace =
                (strategy.maxima(history).map(|it| it.0)).fold(limit, Time::min) + tolerance;
            let last = strategy.last_overrun(history, by_commands.min(grace), tolerance);
            if last == grace
                && grace < by_commands
                && !strategy.needs_maximum(history, token)
                && let Some(overdue) = foresight.at(history, grace + Time::from_atoms(1))
            {
                later = Some(overdue);
                continue;
            }
            let sure = strategy
                .first_external_limit()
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

    /// Whether `end` is a link that plainly must not last for ever: something that has to follow it
    /// has a deadline, or cannot be held back.
    fn needs_maximum(&self, history: &History, end: EventId) -> bool {
        let rest = &self.solution.rest;
        let mut open = Vec::from_iter(rest.network.link(end).map(|_| end));
        let mut followers = FxHashSet::from_iter([end]);
        while let Some(event) = open.pop() {
            if self.deadlines[event] < FAR {
                return true;
            }
            let edges = history.edges_to(rest.events[event]);
            let bound = edges.map(|edge| rest.local[edge.from]);
            for follower in bound.chain(self.solution.links_from[event].iter().copied()) {
                if !followers.insert(follower) {
                    continue;
                }
                open.push(follower);
                let mut start = follower;
                while let Some(link) = rest.network.link(start).filter(|_| start != end) {
                    start = link.from;
                    if !self.is_pending(start) {
                        return true;
                    }
                    open.extend(followers.insert(start).then_some(start));
                }
            }
        }
        false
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
        loop {
            let middle = safe.halfway_to(last, Time::from_atoms(step));
            if middle == safe {
                return safe;
            }
            match self.at(history, middle) {
                Some(_) => safe = middle,
                None => last = middle,
            }
        }
    }
}
