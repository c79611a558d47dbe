//! From a plan's network to the one that the game plays.
//!
//! 1. Contract rigid components.
//! 2. Put the assumptions in dispatchable form, so that the world can be played step by step.
//! 3. *Tighten*: put all bounds together in dispatchable form, and require the result. A derived
//!    bound holds in every play that is won, and a dropped one follows from those that are kept.
//! 4. Eliminate events, and keep of the world only the cone of influence of the requirements.
//! 5. Sort the requirements into waits and deadlines.
//!
//! Each step keeps the verdict. None of them narrows what the world may do.

use std::collections::{BTreeMap, BTreeSet};

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::network::{Contradiction, LocalBounds, ReducedNetwork, Timepoint};
use super::rigid::RigidComponents;
use super::{Reductions, eliminate};
use crate::error::{Error, Result};
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Source, World};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

fn all_edges(network: &Network) -> Vec<Edge> {
    network.constraints().flat_map(Constraint::edges).collect()
}

/// `seen` has the times at which events are seen, which for the world's is `delay` late.
pub(super) fn reduce(
    seen: &Network,
    delay: Time,
    reductions: Reductions,
    budget: &Budget,
) -> Result<ReducedNetwork> {
    let Solution::Times(earliest) = stn::earliest(seen.events.len(), &all_edges(seen), budget)?
    else {
        return durations_alone(seen, delay, budget);
    };
    let (mut reduced, mut network) = (ReducedNetwork::unbounded(seen, &earliest), seen.clone());
    let in_world = RigidComponents::in_world(&network, reductions.contract_rigid, budget)?;
    reduced.contract(&in_world, &mut network);
    if reductions.contract_rigid {
        let in_plan = RigidComponents::in_plan(&network, &all_edges(&network), &earliest);
        reduced.contract(&in_plan, &mut network);
    }
    reduced.assume(&World::of(&network, budget)?);

    let mut required;
    if reductions.tighten {
        required = reduced.tighten(&all_edges(&network), &earliest, budget)?;
    } else {
        reduced.set_windows(&all_edges(&network), &earliest);
        let written = network.requirements.iter().flat_map(Constraint::edges);
        required = written.collect();
    }
    drop(network);
    let eliminates = reductions.tighten && reductions.eliminate_controllable;
    let eliminates_all = eliminates && reductions.eliminate_uncontrollable;
    if eliminates {
        required = eliminate::run(&mut reduced, required, seen, delay, eliminates_all, budget)?;
        reduced.keep_cone_of_influence(&required);
    }
    reduced.require(required, seen, eliminates_all);
    Ok(reduced)
}

/// What stands for a plan that has no schedule: its timelines, for the reader to recognise.
fn durations_alone(seen: &Network, delay: Time, budget: &Budget) -> Result<ReducedNetwork> {
    let mut durations = seen.clone();
    (durations.requirements).retain(|constraint| constraint.source == Source::Duration);
    if durations.requirements.len() == seen.requirements.len() {
        return Err(Error::input(
            "the durations and the observation contradict each other",
        ));
    }
    Ok(ReducedNetwork {
        contradiction: Some(Contradiction::InPlan),
        ..reduce(&durations, delay, Reductions::NONE, budget)?
    })
}

impl ReducedNetwork {
    /// Every event in the game, and no bounds yet.
    fn unbounded(seen: &Network, earliest: &[Time]) -> ReducedNetwork {
        let events = seen.events.iter().zip(earliest);
        let events = events.map(|(event, &earliest)| Timepoint {
            control: event.control,
            in_game: event.control != Control::Origin,
            assumed: LocalBounds::default(),
            required: LocalBounds::default(),
            earliest,
            latest: None,
        });
        ReducedNetwork {
            events: events.collect(),
            removed: Vec::new(),
            contradiction: None,
            dispatchable: false,
        }
    }

    /// Takes out each event that another represents, and moves its bounds in `network` to that one.
    fn contract(&mut self, components: &RigidComponents, network: &mut Network) {
        for (event, representative, offset) in components.represented() {
            let point = &mut self.events[event];
            if std::mem::take(&mut point.in_game) {
                let side = if point.is_controllable() {
                    &mut point.required
                } else {
                    &mut point.assumed
                };
                side.waits.push((representative, offset));
                self.removed.push(event);
            }
        }
        components.apply(network);
    }

    fn assume(&mut self, world: &World) {
        for &Edge { from, to, weight } in &world.waits {
            self.events[from].assumed.waits.push((to, -weight));
        }
        for &Edge { from, to, weight } in &world.deadlines {
            self.events[to].assumed.deadlines.push((from, weight));
        }
    }

    fn set_windows(&mut self, edges: &[Edge], earliest: &[Time]) {
        let windows = earliest.iter().zip(stn::latest(edges, earliest));
        for (point, (&earliest, latest)) in self.events.iter_mut().zip(windows) {
            if point.in_game {
                (point.earliest, point.latest) = (earliest, latest);
            }
        }
    }

    /// The requirements that make, with the assumptions, a dispatchable network equivalent to
    /// `edges`. Those include the assumptions, and `earliest` is their least solution.
    pub(super) fn tighten(
        &mut self,
        edges: &[Edge],
        earliest: &[Time],
        budget: &Budget,
    ) -> Result<Vec<Edge>> {
        self.set_windows(edges, earliest);
        self.dispatchable = true;
        let is_present = |event: EventId| event == ORIGIN || self.events[event].in_game;
        let mut required = stn::dispatchable(edges, earliest, budget)?;
        required.retain(|&it| is_present(it.from) && is_present(it.to) && !self.assumes(it));
        Ok(required)
    }

    /// Whether one of the world's own bounds is at least as tight.
    fn assumes(&self, Edge { from, to, weight }: Edge) -> bool {
        let mut waits = self.events[from].assumed.waits.iter();
        let mut deadlines = self.events[to].assumed.deadlines.iter();
        waits.any(|&(start, time)| start == to && -time <= weight)
            || deadlines.any(|&(start, time)| start == from && time <= weight)
    }

    /// Keeps of the world's events those that a requirement names, and those from which the bounds
    /// of a kept one are measured. The assumptions are dispatchable, so what the kept events may do
    /// next depends on the kept ones alone: the others can neither break a requirement nor foretell.
    fn keep_cone_of_influence(&mut self, required: &[Edge]) {
        let mut in_cone = vec![false; self.events.len()];
        let mut open: Vec<EventId> = required.iter().flat_map(|it| [it.from, it.to]).collect();
        while let Some(event) = open.pop() {
            if !std::mem::replace(&mut in_cone[event], true) {
                open.extend(self.events[event].causes());
            }
        }
        for (point, in_cone) in self.events.iter_mut().zip(in_cone) {
            point.in_game &= point.is_controllable() || in_cone;
        }
    }

    /// Sorts edges into waits and deadlines. "No earlier than" can be either; it is a wait where
    /// the controller can do the waiting and no cycle can come of it.
    fn require(&mut self, mut edges: Vec<Edge>, seen: &Network, split_timelines: bool) {
        let earliest: Vec<Time> = self.events.iter().map(|point| point.earliest).collect();
        let all: Vec<Edge> = edges.iter().copied().chain(self.assumed_edges()).collect();
        let class = stn::rigid_classes(&all, &earliest);
        edges.extend(self.restate_timeline_order(seen, &all, split_timelines));
        // Sorted by weight within each pair, so the tightest stays.
        edges.sort_unstable();
        edges.dedup_by_key(|edge| (edge.from, edge.to));
        for Edge { from, to, weight } in edges {
            if from == to || (to == ORIGIN && weight >= Time::ZERO) {
                continue;
            }
            let controllable = |event: EventId| self.events[event].is_controllable();
            let can_wait =
                controllable(from) && (class[from] != class[to] || (controllable(to) && to < from));
            if weight < Time::ZERO || (weight == Time::ZERO && can_wait) {
                self.events[from].required.waits.push((to, -weight));
            } else {
                self.events[to].required.deadlines.push((from, weight));
            }
        }
    }

    /// The order along a timeline may have been dropped as implied. Saying it again lets the
    /// timeline be one automaton. Returns the part of that order which the controller owes.
    ///
    /// With `split`, two events are put in order only if their components span the same timelines.
    /// Otherwise this would join the parts that elimination has separated.
    fn restate_timeline_order(&mut self, seen: &Network, edges: &[Edge], split: bool) -> Vec<Edge> {
        let positions = positions(seen);
        let span = if split {
            self.spans(edges, &positions)
        } else {
            vec![0; positions.len()]
        };
        let mut last = FxHashMap::default();
        let mut owed = Vec::new();
        let events = self.events.iter_mut().enumerate();
        for (event, point) in events.filter(|(_, point)| point.in_game) {
            let (timeline, time) = positions[event];
            let previous = last.insert((timeline, span[event]), event);
            // An end may be commanded before the end of the token before it has been seen.
            let Some(previous) = previous.filter(|&it| positions[it].1 <= time) else {
                continue;
            };
            if point.is_controllable() {
                owed.push(Edge {
                    from: event,
                    to: previous,
                    weight: Time::ZERO,
                });
            } else if point.is_external() && point.waits().all(|(other, _)| other != previous) {
                point.assumed.waits.push((previous, Time::ZERO));
            }
        }
        owed
    }

    /// For each event in the game, a number for the set of timelines that its component spans.
    fn spans(&self, edges: &[Edge], positions: &[(EventId, Time)]) -> Vec<usize> {
        let component = self.components(edges);
        let mut timelines: BTreeMap<EventId, BTreeSet<EventId>> = BTreeMap::new();
        for (event, _) in self.in_game() {
            let spanned = timelines.entry(component[event]).or_default();
            spanned.insert(positions[event].0);
        }
        let (mut numbers, mut span) = (BTreeMap::new(), vec![0; component.len()]);
        for (first, spanned) in timelines {
            span[first] = *numbers.entry(spanned).or_insert(first);
        }
        component.iter().map(|&first| span[first]).collect()
    }
}

/// For each event, the first event of its timeline and the sum of the shortest durations since.
fn positions(seen: &Network) -> Vec<(EventId, Time)> {
    let mut shortest = vec![None; seen.events.len()];
    for duration in seen.constraints() {
        if duration.source == Source::Duration && (1..duration.to).contains(&duration.from) {
            shortest[duration.to] = duration.min.map(|min| (duration.from, min));
        }
    }
    let mut positions: Vec<(EventId, Time)> = Vec::with_capacity(shortest.len());
    for (event, duration) in shortest.into_iter().enumerate() {
        let after = |(start, min): (EventId, Time)| (positions[start].0, positions[start].1 + min);
        positions.push(duration.map_or((event, Time::ZERO), after));
    }
    positions
}
