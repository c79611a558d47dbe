//! How long the executive could do nothing and still be safe.
//!
//! Doing nothing until t adds "at t or later" to each pending command. The native policy's lower
//! bounds hold for every winning strategy, so with every link at its longest each event then comes
//! no sooner than t plus its *tail*: its longest path of lower bounds from a pending command. No
//! strategy does better, and that policy does no worse. So the rest stays controllable exactly
//! while each t + tail meets the deadlines that count from what no command can move.

use flextga_base::budget::Budget;

use super::distances::FAR;
use super::history::History;
use super::strategy::{Solution, Strategy};
use super::verdict::Settings;
use crate::decide::policy::Policy;
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::plan::network::{Control, EventId, Network, ORIGIN, Reaction};
use crate::time::Time;

/// Looking past the moment when a token becomes overdue takes a decision, on each answer. With more
/// pending events than this, `latest` stops at that moment.
const MOST_EVENTS_TO_LOOK_PAST: usize = 1000;

/// The lower bounds among the planned events, each event after those that it waits for.
#[derive(Debug)]
pub(super) struct Precedence {
    /// An event, whether it is controllable, and where its part of `bounds` ends.
    order: Vec<(EventId, bool, usize)>,
    bounds: Vec<(EventId, Time)>,
}

impl Precedence {
    fn of(solution: &Solution) -> Option<Precedence> {
        let network = &solution.rest.network;
        if solution.engine == Engine::Native {
            return Precedence::from_rules(network, &solution.policy);
        }
        // No path of lower bounds from a command leads through the observation.
        let is_planned = |event: EventId| network.events[event].control != Control::External;
        let mut planned = network.clone();
        (planned.requirements).retain(|it| is_planned(it.from) && is_planned(it.to));
        let options = Options {
            engine: Engine::Native,
            reaction: Reaction::Delay(solution.policy.delay),
            ..Options::default()
        };
        match decide::decide(&planned, &options, Want::Policy, &Budget::unlimited()) {
            Ok((_, Outcome::Won(Some(policy)))) => Precedence::from_rules(network, &policy),
            _ => None,
        }
    }

    fn from_rules(network: &Network, policy: &Policy) -> Option<Precedence> {
        let count = network.events.len();
        let mut below = vec![Vec::new(); count];
        for rule in &policy.rules {
            let known = |event| network.lag(event, policy.delay);
            let bounds = rule.moments().filter(|moment| moment.event != ORIGIN);
            below[rule.event].extend(bounds.map(|it| (it.event, it.offset.max(known(it.event)))));
        }
        for link in (0..count).filter_map(|event| network.link(event)) {
            below[link.to].push((link.from, link.max.unwrap_or(FAR)));
        }
        let mut above = vec![Vec::new(); count];
        for (event, bounds) in below.iter().enumerate() {
            bounds.iter().for_each(|it| above[it.0].push(event));
        }
        let mut unmet: Vec<usize> = below.iter().map(Vec::len).collect();
        let mut ready: Vec<EventId> = (0..count).filter(|&event| unmet[event] == 0).collect();
        let (mut order, mut bounds) = (Vec::with_capacity(count), Vec::new());
        while let Some(&event) = ready.get(order.len()) {
            bounds.extend(&below[event]);
            let is_command = network.events[event].control == Control::Controllable;
            order.push((event, is_command, bounds.len()));
            for &later in &above[event] {
                unmet[later] -= 1;
                ready.extend((unmet[later] == 0).then_some(later));
            }
        }
        (order.len() == count && policy.stages.is_empty()).then_some(Precedence { order, bounds })
    }
}

impl Strategy {
    /// The last time at which the pending commands could begin, if no token becomes overdue first
    /// and they may be booked `early`. It is [`FAR`] if there is no limit, and `None` if unknown.
    pub fn last_moment(&self, history: &History, early: Time) -> Option<Time> {
        let (solution, rest) = (&*self.solution, &self.solution.rest);
        let precedence = solution.precedence.get_or_init(|| Precedence::of(solution));
        let precedence = precedence.as_ref()?;
        let mut tails = vec![-FAR; rest.events.len()];
        let (mut last, mut begin) = (FAR, 0);
        for &(event, is_command, end) in &precedence.order {
            let bounds = &precedence.bounds[std::mem::replace(&mut begin, end)..end];
            if !self.is_pending(event) {
                continue;
            }
            let mut tail = if is_command { Time::ZERO } else { -FAR };
            for &(before, gap) in bounds {
                if tails[before] >= Time::ZERO {
                    tail = tail.max(tails[before] + gap).min(FAR);
                }
            }
            tails[event] = tail;
            if tail >= Time::ZERO && self.deadlines[event] < FAR {
                last = last.min(self.deadlines[event] - tail + early);
            }
        }
        // A pending end is at `earliest` or later, and at least `lead` after the time waited until.
        for (event, earliest, lead) in self.ends_to_come(history) {
            for edge in history.edges_from(rest.events[event]) {
                let tail = tails[rest.local[edge.to]];
                if tail >= Time::ZERO && tail - early > edge.weight + lead {
                    last = last.min(earliest + edge.weight - tail + early);
                }
            }
        }
        Some(last)
    }

    /// The pending events that no command can move, each with its earliest time and its lead.
    fn ends_to_come(&self, history: &History) -> Vec<(EventId, Time, Time)> {
        let (solution, rest) = (&*self.solution, &self.solution.rest);
        let shortest = |end| (rest.network.link(end).and_then(|it| it.min)).unwrap_or_default();
        let under_way =
            |&end: &EventId| (end, self.began(end, history) + shortest(end), Time::ZERO);
        let mut found: Vec<_> = self.running.iter().map(under_way).collect();
        if let Some(windows) = &self.observation {
            let mut pending = solution.externals.clone();
            pending.retain(|&event| self.is_pending(event));
            let leads = windows.leads(&pending);
            let earliest = |event| windows.get(event).min - rest.offsets[event];
            found.extend(pending.iter().map(|&it| (it, earliest(it), leads[it])));
        }
        let mut next = 0;
        while let Some(&(start, earliest, lead)) = found.get(next) {
            for &end in &solution.links_from[start] {
                found.push((end, earliest + shortest(end), lead + shortest(end)));
            }
            next += 1;
        }
        found
    }

    /// The last time until which nothing need be done, with nothing ending. `None` is no limit.
    pub fn latest(&self, history: &History, settings: &Settings) -> Option<Time> {
        let tolerance = settings.tolerance;
        let mut later: Option<(History, Strategy)> = None;
        let mut budget = None;
        loop {
            let (history, strategy) = later.as_ref().map_or((history, self), |it| (&it.0, &it.1));
            let by_commands = strategy.last_moment(history, tolerance);
            let by_commands = by_commands.or(strategy.due()).unwrap_or(history.now);
            let Some((limit, token)) = strategy.first_limit(history) else {
                return (by_commands < FAR).then_some(by_commands.max(history.now));
            };
            let safe_until = Some(by_commands.min(limit).max(history.now));
            // Once overdue, a link has no maximum, and so cannot be sure of any deadline.
            let is_link = strategy.solution.rest.network.link(token).is_some();
            if by_commands <= limit + tolerance
                || (is_link && strategy.deadlines[token] < FAR)
                || history.pending > MOST_EVENTS_TO_LOOK_PAST
            {
                return safe_until;
            }
            let mut history = history.clone();
            history.now = limit + tolerance + Time::from_atoms(1);
            let mut quick = settings.clone();
            quick.options.engine = Engine::Auto;
            let budget = budget.get_or_insert_with(|| settings.budget_under_way());
            match quick.decide(&history, budget) {
                Ok(Ok(strategy)) => later = Some((history, strategy)),
                _ => return safe_until,
            }
        }
    }
}
