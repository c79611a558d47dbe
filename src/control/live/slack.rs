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
use crate::decide::policy::Policy;
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::plan::network::{Control, EventId, Network, ORIGIN, Reaction};
use crate::time::Time;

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
    /// The last time at which the pending commands could begin `under` a solution's lower bounds, if
    /// no token becomes overdue first and they may be booked `early`. It is [`FAR`] if there is no
    /// limit, and `None` if unknown.
    pub fn last_moment(&self, under: &Solution, history: &History, early: Time) -> Option<Time> {
        let tails = vec![-FAR; self.solution.rest.events.len()];
        self.last_start(under, history, tails, Time::ZERO, &[], early)
    }

    /// The last time to which `overrunning`, links under way, could be drawn out if they may be
    /// booked `early`. The policy leaves out the bounds that their maxima imply, so the first step
    /// of each tail is taken from the requirements.
    pub fn last_end(
        &self,
        history: &History,
        overrunning: &[EventId],
        early: Time,
    ) -> Option<Time> {
        let rest = &self.solution.rest;
        let (mut tails, mut last) = (vec![-FAR; rest.events.len()], FAR);
        let mut chain: Vec<_> = overrunning.iter().map(|&end| (end, Time::ZERO)).collect();
        while let Some((event, tail)) = chain.pop() {
            tails[event] = tail;
            for &end in &self.solution.links_from[event] {
                let longest = rest.network.link(end).and_then(|link| link.max);
                chain.push((end, longest.map_or(FAR, |max| (tail + max).min(FAR))));
            }
            for edge in history.edges_to(rest.events[event]) {
                if let Some(time) = history.ended[edge.from] {
                    last = last.min(time + edge.weight + early - tail);
                } else if let Some((command, lead)) = self.command_behind(rest.local[edge.from]) {
                    tails[command] = tails[command].max(tail - edge.weight - lead);
                }
            }
        }
        Some(last.min(self.last_start(&self.earliest, history, tails, -FAR, overrunning, early)?))
    }

    /// The pending command that a pending event hangs on, and the least time between the two.
    fn command_behind(&self, mut event: EventId) -> Option<(EventId, Time)> {
        let (network, mut lead) = (&self.solution.rest.network, Time::ZERO);
        while let Some(link) = network.link(event).filter(|it| self.is_pending(it.from)) {
            (event, lead) = (link.from, lead + link.min.unwrap_or_default());
        }
        (network.events[event].control == Control::Controllable).then_some((event, lead))
    }

    /// The last time from which `tails` may count, with `of_commands` as each command's least.
    fn last_start(
        &self,
        solution: &Solution,
        history: &History,
        mut tails: Vec<Time>,
        of_commands: Time,
        overrunning: &[EventId],
        early: Time,
    ) -> Option<Time> {
        let rest = &solution.rest;
        let precedence = solution.precedence.get_or_init(|| Precedence::of(solution));
        let precedence = precedence.as_ref()?;
        let (mut last, mut begin) = (FAR, 0);
        for &(event, is_command, end) in &precedence.order {
            let bounds = &precedence.bounds[std::mem::replace(&mut begin, end)..end];
            if !self.is_pending(event) {
                continue;
            }
            let mut tail = tails[event].max(if is_command { of_commands } else { -FAR });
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
        for (event, earliest, lead) in self.ends_to_come(history, overrunning) {
            for edge in history.edges_from(rest.events[event]) {
                let tail = tails[rest.local[edge.to]];
                if tail >= Time::ZERO && tail - early > edge.weight + lead {
                    last = last.min(earliest + edge.weight - tail + early);
                }
            }
        }
        Some(last)
    }

    /// The pending events that neither a command nor an overrun moves, each with its earliest time
    /// and its lead. `overrunning` is in ascending order.
    fn ends_to_come(
        &self,
        history: &History,
        overrunning: &[EventId],
    ) -> Vec<(EventId, Time, Time)> {
        let (solution, rest) = (&*self.solution, &self.solution.rest);
        let shortest = |end| (rest.network.link(end).and_then(|it| it.min)).unwrap_or_default();
        let under_way =
            |&end: &EventId| (end, self.began(end, history) + shortest(end), Time::ZERO);
        let punctual = (self.running.iter()).filter(|end| overrunning.binary_search(end).is_err());
        let mut found: Vec<_> = punctual.map(under_way).collect();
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
}
