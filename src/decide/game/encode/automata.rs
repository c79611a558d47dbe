//! Builds one automaton for each chain.
//!
//! There are no invariants, so nothing depends on when a solver forces a move. Every upper bound
//! is an edge by which the environment wins once the bound has passed.

use std::collections::BTreeMap;

use flextga_base::budget::Budget;
use flextga_games::model::{
    BinaryOp, ClockBound, ClockId, Edge, Expr, Location, Model, Process, Query, Variable,
};
use rustc_hash::FxHashSet;

use super::Meaning;
use super::chains::{Chains, Cut};
use super::clocks::{Clocks, GLOBAL};
use super::names::{self, Identifiers};
use super::network::{ReducedNetwork, Since};
use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;

/// A conjunction. The counter of a chain is the variable with the chain's index.
#[derive(Clone, Default)]
struct Guard {
    at_least: BTreeMap<usize, usize>,
    at_most: BTreeMap<usize, usize>,
    clocks: Vec<ClockBound>,
}

struct Builder<'a> {
    seen: &'a Network,
    reduced: &'a ReducedNetwork,
    chains: &'a Chains,
    clocks: &'a Clocks,
    unit: Time,
    largest_constant: Time,
    processes: Vec<Process>,
    meanings: Vec<Vec<Meaning>>,
    /// By process and location, the location that its missed bounds lead to.
    missed: BTreeMap<(usize, usize), usize>,
}

pub(super) fn build(
    seen: &Network,
    reduced: &ReducedNetwork,
    chains: &Chains,
    clocks: &Clocks,
    unit: Time,
    budget: &Budget,
) -> Result<(Model, Query, Vec<Vec<Meaning>>)> {
    let processes = outlines(seen, reduced, chains);
    let goal = processes
        .iter()
        .enumerate()
        .map(|(process, outline)| Expr::At {
            process,
            location: outline.locations.len() - 1,
        });
    let query = Query {
        safe: Expr::TRUE,
        goal: Expr::All(goal.collect()),
        weak: false,
    };
    let counters = chains.chains.iter().zip(&processes);
    let variables = counters
        .map(|(chain, process)| Variable {
            name: process.name.replacen('T', "n", 1),
            min: 0,
            max: counted(chain.len()),
            initial: 0,
        })
        .collect();
    let meanings = vec![Vec::new(); processes.len()];
    let largest_constant = reduced.constants().max().unwrap_or_default();
    let mut builder = Builder {
        seen,
        reduced,
        chains,
        clocks,
        unit,
        largest_constant,
        processes,
        meanings,
        missed: BTreeMap::new(),
    };
    if reduced.contradiction.is_some() {
        let at_once = Guard {
            clocks: vec![builder.older(GLOBAL, Time::ZERO, false)],
            ..Guard::default()
        };
        builder.add_miss(
            (0, 0),
            at_once,
            Meaning::Late,
            "the bounds contradict each other".to_owned(),
        );
    }
    for (step, &event) in chains.order.iter().enumerate() {
        budget.check("building the automata", step)?;
        builder.add_ends(event);
        builder.add_early_ends(event);
        builder.add_deadlines(event);
    }
    let clock_name = |clock: ClockId| {
        if clock == GLOBAL {
            "c_time".to_owned()
        } else {
            format!("c_{}", clock.max(GLOBAL) - GLOBAL)
        }
    };
    let model = Model {
        clocks: (0..clocks.holders.len()).map(clock_name).collect(),
        variables,
        processes: builder.processes,
        comment: String::new(),
    };
    Ok((model, query, builder.meanings))
}

/// A number of events as a value of a counter.
fn counted(events: usize) -> i32 {
    i32::try_from(events).expect("the readers limit the number of events")
}

/// The automata without edges: first the chains, then the timelines that have no event in the game.
fn outlines(seen: &Network, reduced: &ReducedNetwork, chains: &Chains) -> Vec<Process> {
    let mut process_names = Identifiers::default();
    let same_timeline = |one: EventId, other: EventId| {
        seen.events
            .get(other)
            .is_some_and(|other| other.id.is_some() && other.timeline == seen.events[one].timeline)
    };
    let removed_beside = |event: EventId, other: &EventId| {
        same_timeline(event, *other) && !reduced.events[*other].in_game
    };
    let mut outline = |name: &str, events: &[EventId], rest_from: EventId, beside: EventId| {
        let mut location_names = Identifiers::default();
        let mut locations = Vec::new();
        for &event in events {
            let skipped = (1..event)
                .rev()
                .take_while(|other| removed_beside(event, other))
                .count();
            let name = location_names.fresh("t", &names::short(&seen.events[event]));
            locations.push(Location {
                name,
                comment: names::left_out(seen, reduced, event - skipped..event),
                ..Location::default()
            });
        }
        let comment = names::left_out(
            seen,
            reduced,
            (rest_from..).take_while(|other| removed_beside(beside, other)),
        );
        locations.push(Location {
            name: "l_done".to_owned(),
            comment,
            ..Location::default()
        });
        Process {
            name: process_names.fresh("T", name),
            locations,
            comment: format!("Timeline {name}."),
            ..Process::default()
        }
    };
    let mut shown = FxHashSet::default();
    let mut processes = Vec::new();
    for events in &chains.chains {
        let last = events[events.len() - 1];
        let name = if seen.events[last].id.is_some() {
            seen.events[last].timeline.as_str()
        } else {
            "nodes"
        };
        shown.insert(name);
        processes.push(outline(name, events, last + 1, last));
    }
    for (first, event) in seen
        .events
        .iter()
        .enumerate()
        .filter(|(_, event)| event.id.is_some())
    {
        if shown.insert(&event.timeline) {
            processes.push(outline(&event.timeline, &[], first, first));
        }
    }
    if processes.is_empty() {
        processes.push(outline("plan", &[], ORIGIN, ORIGIN));
    }
    // The goal must not hold before the environment has had its winning move.
    if reduced.contradiction.is_some() && processes[0].locations.len() == 1 {
        processes[0].locations.insert(
            0,
            Location {
                name: "l_start".to_owned(),
                ..Location::default()
            },
        );
    }
    processes
}

impl Builder<'_> {
    fn steps(&self, time: Time) -> i32 {
        let (time, unit) = (time.atoms(), self.unit.atoms());
        let steps = i32::try_from(time / unit).ok().filter(|_| time % unit == 0);
        steps.expect("the unit is chosen so that clocks can count every constant")
    }

    /// `clock >= time`, or `>`.
    fn older(&self, clock: ClockId, time: Time, strict: bool) -> ClockBound {
        ClockBound {
            left: 0,
            right: clock,
            strict,
            limit: Expr::Constant(-self.steps(time)),
        }
    }

    /// The process and the location that the event leaves.
    fn source(&self, event: EventId) -> (usize, usize) {
        (
            self.chains.position(event).chain,
            self.chains.position(event).index,
        )
    }

    /// What has surely happened when the event is next in its chain.
    fn known_before(&self, event: EventId) -> &Cut {
        let (chain, index) = self.source(event);
        &self.chains.awaited[index
            .checked_sub(1)
            .map_or(ORIGIN, |previous| self.chains.chains[chain][previous])]
    }

    fn is_known(&self, other: EventId, event: EventId) -> bool {
        other == ORIGIN || self.known_before(event).has(self.chains.position(other))
    }

    /// Adds that `start` happened at least `time` ago, or more than that, to a guard of `event`.
    fn since(&self, mut guard: Guard, event: EventId, (start, time): Since, strict: bool) -> Guard {
        if !self.is_known(start, event) {
            let (chain, index) = self.source(start);
            let count = guard.at_least.entry(chain).or_default();
            *count = (index + 1).max(*count);
        }
        let bound = self.older(self.clocks.of[start], time, strict);
        if (strict || time > Time::ZERO) && !guard.clocks.contains(&bound) {
            guard.clocks.push(bound);
        }
        guard
    }

    fn after(&self, event: EventId, waits: impl Iterator<Item = Since>) -> Guard {
        waits.fold(Guard::default(), |guard, wait| {
            self.since(guard, event, wait, false)
        })
    }

    fn while_pending(&self, mut guard: Guard, event: EventId) -> Guard {
        let (chain, index) = self.source(event);
        guard.at_most.insert(chain, index);
        guard
    }

    fn label(&self, event: EventId) -> String {
        self.seen.events[event].label()
    }

    fn add_ends(&mut self, event: EventId) {
        let point = &self.reduced.events[event];
        let guard = self.after(event, point.waits());
        self.add_end(event, guard.clone(), Meaning::Ends(event));
        for &deadline in &point.assumed.deadlines {
            self.add_end(
                event,
                self.since(guard.clone(), event, deadline, false),
                Meaning::Due(event),
            );
        }
        // Once every clock is past every constant, further waiting changes nothing, and a token
        // without an upper bound still ends at some time.
        let has_bound =
            point.latest.is_some() || self.seen.link(event).is_some_and(|link| link.max.is_some());
        if !point.is_controllable() && !has_bound {
            let clocks = (GLOBAL..self.clocks.holders.len())
                .map(|clock| self.older(clock, self.largest_constant, true))
                .collect();
            self.add_end(event, Guard { clocks, ..guard }, Meaning::Due(event));
        }
    }

    /// The cases in which the world may end a token although a requirement says to wait.
    fn add_early_ends(&mut self, event: EventId) {
        let point = &self.reduced.events[event];
        let allowed = self.after(event, point.assumed.waits.iter().copied());
        for &(start, time) in point
            .required
            .waits
            .iter()
            .filter(|_| !point.is_controllable())
        {
            let comment = format!("{} ends too early", self.label(event));
            if !self.is_known(start, event) {
                self.add_miss(
                    self.source(event),
                    self.while_pending(allowed.clone(), start),
                    Meaning::Early(event),
                    comment.clone(),
                );
            }
            let mut soon = self.since(allowed.clone(), event, (start, Time::ZERO), false);
            soon.clocks.push(ClockBound {
                left: self.clocks.of[start],
                right: 0,
                strict: true,
                limit: Expr::Constant(self.steps(time)),
            });
            self.add_miss(self.source(event), soon, Meaning::Early(event), comment);
        }
    }

    fn add_deadlines(&mut self, event: EventId) {
        let chains = self.chains;
        for (start, time) in self.reduced.events[event]
            .deadlines()
            .filter(|&(start, _)| !chains.awaited[start].has(chains.position(event)))
        {
            let comment = format!("{} is overdue", self.label(event));
            if time > Time::ZERO || self.is_known(start, event) {
                self.add_miss(
                    self.source(event),
                    self.since(Guard::default(), event, (start, time), true),
                    Meaning::Late,
                    comment,
                );
                continue;
            }
            // Tightening passes other deadlines on to the events ahead in the chain, but not one
            // of zero. So it is watched from where it starts, until time must have passed.
            let clocks = vec![self.older(self.clocks.of[start], time, true)];
            let guard = self.while_pending(
                Guard {
                    clocks,
                    ..Guard::default()
                },
                event,
            );
            for &passed in chains.split_after(start, time).0 {
                let (chain, index) = self.source(passed);
                self.add_miss(
                    (chain, index + 1),
                    guard.clone(),
                    Meaning::Late,
                    comment.clone(),
                );
            }
        }
    }

    fn add_end(&mut self, event: EventId, guard: Guard, meaning: Meaning) {
        let (chain, index) = self.source(event);
        let is_due = meaning == Meaning::Due(event);
        let clock = self.clocks.of[event];
        let edge = Edge {
            controllable: is_due || self.reduced.events[event].is_controllable(),
            resets: (clock != 0).then_some((clock, 0)).into_iter().collect(),
            updates: vec![(chain, Expr::Constant(counted(index + 1)))],
            comment: format!(
                "{} {}",
                self.label(event),
                if is_due { "is due" } else { "ends" }
            ),
            ..guard.into_edge(index, index + 1)
        };
        self.processes[chain].edges.push(edge);
        self.meanings[chain].push(meaning);
    }

    fn add_miss(
        &mut self,
        (process, source): (usize, usize),
        guard: Guard,
        meaning: Meaning,
        comment: String,
    ) {
        let automaton = &mut self.processes[process];
        let target = *self.missed.entry((process, source)).or_insert_with(|| {
            // Urgent, so that a checker explores no further in time.
            automaton.locations.push(Location {
                name: format!("m_{}", source + 1),
                urgent: true,
                ..Location::default()
            });
            automaton.locations.len() - 1
        });
        automaton.edges.push(Edge {
            comment,
            ..guard.into_edge(source, target)
        });
        self.meanings[process].push(meaning);
    }
}

impl Guard {
    /// An uncontrollable edge that changes nothing but the location.
    fn into_edge(self, source: usize, target: usize) -> Edge {
        let compare = |op, (chain, count): (usize, usize)| {
            Expr::binary(op, Expr::Variable(chain), Expr::Constant(counted(count)))
        };
        let at_least = self
            .at_least
            .into_iter()
            .map(|counter| compare(BinaryOp::AtLeast, counter));
        let at_most = self
            .at_most
            .into_iter()
            .map(|counter| compare(BinaryOp::AtMost, counter));
        Edge {
            source,
            target,
            controllable: false,
            condition: Expr::All(at_least.chain(at_most).collect()),
            guard: self.clocks,
            resets: Vec::new(),
            updates: Vec::new(),
            comment: String::new(),
        }
    }
}
