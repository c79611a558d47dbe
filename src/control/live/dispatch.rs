//! The best-effort policy: the next command for a rest that no strategy is sure to win.
//!
//! Every command lies in its minimal window and waits for the ends that it must follow, as in the
//! dispatch of a simple temporal network (Muscettola, Morris and Tsamardinos 1998). So no run that
//! can still succeed is given up. Deadlines always favour the start of the window. A later time
//! helps only against a bound on how far an uncontrollable end may trail; [`Hedges`] tell where
//! there is one, and [`Hindsight`] weighs it against the deadlines.

use std::sync::Arc;

use flextga_base::budget::Budget;

use super::assumptions::ends;
use super::distances::{Distances, FAR};
use super::hindsight::Hindsight;
use super::history::History;
use super::rest::Rest;
use super::verdict::Unsafe;
use crate::decide::policy::{Moment, Rule};
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::error::Result;
use crate::plan::network::{Control, EventId, ORIGIN, Reaction};
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub(super) struct Dispatcher {
    hedges: Option<Arc<Hedges>>,
    /// How many events were pending when there were last found to be none.
    unhedged_at: Option<usize>,
}

/// The policy that would win some earlier rest if it had no deadlines.
#[derive(Debug)]
struct Hedges {
    /// By the plan's event; the moments name the events of that rest.
    rules: Vec<Option<Rule>>,
    events: Vec<EventId>,
}

impl Dispatcher {
    /// In the plan's events. `None` is to wait.
    pub fn command(
        &mut self,
        history: &History,
        found: &mut Unsafe,
        budget: &Budget,
    ) -> Result<Option<(Time, Vec<EventId>)>> {
        let (rest, graph) = (&found.rest, &mut found.graph);
        let (earliest, limits) = match found.earliest.take() {
            Some(earliest) => (earliest, Vec::new()),
            None => graph.loosen(&Budget::unlimited())?,
        };
        let free = free_commands(rest, graph);
        if free.is_empty() {
            return Ok(None);
        }
        let is_stale = |then: usize| 4 * history.pending <= 3 * then;
        if self.hedges.is_none() && self.unhedged_at.is_none_or(is_stale) {
            self.hedges = Hedges::of(rest, graph, &earliest, budget).map(Arc::new);
            self.unhedged_at = Some(history.pending);
        }
        let times = self.choose_times(history, rest, graph, &free, earliest, &limits)?;
        let at = free.iter().map(|&node| times[node]).min();
        let due = free.iter().filter(|&&node| Some(times[node]) == at);
        let mut events: Vec<EventId> = due.map(|&it| rest.events[graph.event_of[it]]).collect();
        events.sort_unstable();
        Ok(at.map(|at| (at, events)))
    }

    /// Raises the earliest schedule until the first commands in it have each been weighed. If
    /// there are `limits`, no node is raised past its own.
    fn choose_times(
        &self,
        history: &History,
        rest: &Rest,
        graph: &Distances,
        free: &[usize],
        mut times: Vec<Time>,
        limits: &[Time],
    ) -> Result<Vec<Time>> {
        let mut hindsight = None;
        let mut is_weighed = vec![false; times.len()];
        loop {
            let first = free.iter().map(|&node| times[node]).min();
            let mut raised = Vec::new();
            for &node in free.iter().filter(|&&node| Some(times[node]) == first) {
                if std::mem::replace(&mut is_weighed[node], true) {
                    continue;
                }
                let event = rest.events[graph.event_of[node]];
                let hedged = self.hedges.as_ref().and_then(|it| it.time(event, history));
                let limit = limits.get(node).copied().unwrap_or(FAR);
                if hedged.unwrap_or(FAR).min(limit) <= times[node] {
                    continue;
                }
                let hindsight = match &mut hindsight {
                    Some(hindsight) => hindsight,
                    None => hindsight.insert(Hindsight::new(rest, graph, &times, free)?),
                };
                let best = hindsight.best_time(node, times[node], hedged).min(limit);
                raised.extend((best > times[node]).then_some((node, best)));
            }
            if raised.is_empty() {
                return Ok(times);
            }
            let mut later = times.clone();
            for (node, time) in raised {
                later[node] = time;
            }
            // Lower bounds within the minimal windows always leave a schedule.
            times = graph.earliest_from(later).unwrap_or(times);
        }
    }
}

/// Whether none of these events of the plan must follow an end which has yet to be seen. The graph
/// is consistent, as it is once a command has been chosen.
pub(super) fn are_free(found: &Unsafe, events: &[EventId]) -> bool {
    let free = free_commands(&found.rest, &found.graph);
    let node = |event: EventId| found.graph.node_of[found.rest.local[event]];
    (events.iter()).all(|&event| free.binary_search(&node(event)).is_ok())
}

/// The nodes of the controllable events that need not follow an end which has yet to be seen.
fn free_commands(rest: &Rest, graph: &Distances) -> Vec<usize> {
    let network = &rest.network;
    let is_command =
        |&node: &usize| network.events[graph.event_of[node]].control == Control::Controllable;
    // The end of a link of no length is known with its start.
    let is_awaited = |&event: &EventId| match network.link(event) {
        Some(link) => link.from == ORIGIN || link.max != Some(Time::ZERO),
        None => network.events[event].is_uncontrollable(),
    };
    let awaited = (0..rest.events.len()).filter(is_awaited);
    let follows = graph.followers(awaited.map(|event| graph.node_of[event]));
    let commands = (0..follows.len()).filter(is_command);
    let free: Vec<usize> = commands.clone().filter(|&node| !follows[node]).collect();
    if free.is_empty() && graph.anchored().is_empty() {
        // Nothing is under way, so some link must be started in the hope that it takes no time.
        return commands.collect();
    }
    free
}

impl Hedges {
    fn of(rest: &Rest, graph: &Distances, earliest: &[Time], budget: &Budget) -> Option<Hedges> {
        let latest = graph.latest(&graph.mirror());
        let mut network = rest.network.clone();
        for bound in &mut network.requirements {
            for (is_max, edge) in ends(bound) {
                // An export repeats its horizon as the maximum of most durations and relations.
                let widest = latest[graph.node_of[edge.to]] - earliest[graph.node_of[edge.from]];
                let is_implied = edge.weight > Time::ZERO && widest <= edge.weight;
                if edge.from == ORIGIN || (edge.to != ORIGIN && is_implied) {
                    *(if is_max {
                        &mut bound.max
                    } else {
                        &mut bound.min
                    }) = None;
                }
            }
        }
        let options = Options {
            engine: Engine::Native,
            reaction: Reaction::Instant,
            ..Options::default()
        };
        let (_, outcome) = decide::decide(&network, &options, Want::Policy, budget).ok()?;
        let Outcome::Won(Some(policy)) = outcome else {
            return None;
        };
        let mut rules = vec![None; rest.local.len()];
        for rule in policy.rules {
            let event = rest.events[rule.event];
            rules[event] = Some(rule);
        }
        let events = rest.events.clone();
        Some(Hedges { rules, events })
    }

    /// From when on a command is safe against every world; `None` until more has ended.
    fn time(&self, event: EventId, history: &History) -> Option<Time> {
        let rule = self.rules[event].as_ref()?;
        let ended = |event: EventId| history.ended[self.events[event]];
        let when = |moment: &Moment| Some(ended(moment.event)? + moment.offset);
        let waits = rule.waits.iter().map(|wait| {
            let until = when(&wait.until)?;
            Some(ended(wait.unless).map_or(until, |end| end.min(until)))
        });
        let lists = (rule.first_of.iter()).map(|list| list.iter().filter_map(when).min());
        let mut bounds = rule.after.iter().map(when).chain(waits).chain(lists);
        bounds.try_fold(Time::ZERO, |time, bound| Some(time.max(bound?)))
    }
}
