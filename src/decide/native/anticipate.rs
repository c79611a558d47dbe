//! Waiting for an exogenous event, with every bound that the observation has on it.
//!
//! If X must come at most `lead` before an exogenous event E, it must wait until E is sure to come
//! within `lead`. With `d` the shortest path in the observation, that happens at
//!
//! ```text
//! sure(E, lead) = min over S of  S + max(0, d(S, E) - lead)
//! ```
//!
//! where S ranges over the origin and the external events. This generalises the wait of Morris,
//! Muscettola and Vidal (2001), which is the case of one link: S is its start or its end.
//!
//! Since `sure(E, lead) - w <= sure(E, lead + w)`, one Dijkstra search from E along the deadlines
//! finds every such wait. It runs after propagation, when all deadlines are complete, and derives
//! no new ones. What it asks of the origin and of exogenous events is only checked.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::Shortcuts;
use super::derivation::{Failure, Inference, Proof};
use super::dispatch::LowerBound;
use super::distances::{Distances, FEW_VISITS, needed};
use super::effort::Effort;
use super::graph::Graph;
use super::observation::Observation;
use super::propagate::{Closure, Via, propagate, some_of};
use crate::decide::policy::Moment;
use crate::error::{Error, Result};
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// How many external events are visited for distances that may show a wait to be needless.
const NEARBY_VISITS: usize = 32;

/// A wait until `event` is sure to come within `lead`.
#[derive(Clone, Debug)]
pub(super) struct Anticipation {
    pub event: EventId,
    pub lead: Time,
    /// It is over at the first of these. No offset is negative.
    pub moments: Vec<Moment>,
    /// The same as a plain bound or as the wait of one link, if it is that simple.
    pub simply: Option<LowerBound>,
}

/// For each event, the waits that it needs beside the lower bounds of `closure`.
pub(super) fn anticipate(
    graph: &mut Graph,
    closure: &Closure,
    observation: &Observation,
    shortcuts: Shortcuts,
    effort: &Effort,
) -> Result<Result<Vec<Vec<Anticipation>>, Failure>> {
    let count = graph.links.len();
    let is_awaited =
        |&event: &EventId| graph.exogenous[event] && !graph.deadlines[event].is_empty();
    let mut sources: Vec<EventId> = (0..count).filter(is_awaited).collect();
    // The waits for early events make most waits for later ones needless.
    sources.sort_by_key(|&event| observation.earliest[event]);
    let mut state = Anticipating {
        graph,
        closure,
        observation,
        shortcuts,
        effort,
        dispatchable: None,
        waits: vec![Vec::new(); count],
    };
    for source in sources {
        if let Err(failure) = state.search(source)? {
            return Ok(Err(failure));
        }
    }
    Ok(Ok(state.waits))
}

struct Anticipating<'a> {
    graph: &'a mut Graph,
    closure: &'a Closure,
    observation: &'a Observation<'a>,
    shortcuts: Shortcuts,
    effort: &'a Effort<'a>,
    /// The observation's own closure, made when first needed.
    dispatchable: Option<Graph>,
    waits: Vec<Vec<Anticipation>>,
}

/// The event comes no sooner than `sure(source, lead)`.
#[derive(Clone, Copy)]
struct Label {
    lead: Time,
    via: Via,
    /// A requirement joins it to the source. The windows count on its wait, so it is never skipped.
    required: bool,
}

struct Search<'a> {
    distances: Distances<'a>,
    labels: FxHashMap<EventId, Label>,
    queue: BinaryHeap<Reverse<(Time, EventId)>>,
}

impl Anticipating<'_> {
    fn search(&mut self, source: EventId) -> Result<Result<(), Failure>> {
        let mut search = Search {
            distances: Distances::to(self.observation, &[at(source, Time::ZERO)], self.effort),
            labels: FxHashMap::default(),
            queue: BinaryHeap::new(),
        };
        for arc in self.graph.deadlines[source].clone() {
            if let Err(failure) =
                self.relax(&mut search, arc.from, arc.weight, Via::Seed(arc.proof))?
            {
                return Ok(Err(failure));
            }
            if let Some(label) = search.labels.get_mut(&arc.from) {
                label.required |= self.graph.proofs.is_required(arc.proof);
            }
        }
        let mut has_explored = false;
        while let Some(Reverse((lead, event))) = search.queue.pop() {
            self.effort.step("waiting for external events")?;
            let label = search.labels[&event];
            if !label.required && !std::mem::replace(&mut has_explored, true) {
                search.distances.explore(NEARBY_VISITS);
            }
            if label.lead < lead || (!label.required && self.is_implied(&search, event, lead)) {
                continue;
            }
            let proof = label.via.proof(self.graph);
            let outcome = match self.graph.links[event] {
                // The source does not depend on the link, so the lower-case rule holds for any lead.
                Some(link) => {
                    let via = Via::Inferred(Inference::Shortest(proof));
                    self.relax(&mut search, link.start, lead + link.min, via)?
                }
                None => {
                    let wait = self.wait_for(source, lead)?;
                    self.settle(&mut search, event, wait, proof)?
                }
            };
            if outcome.is_err() {
                return Ok(outcome);
            }
        }
        Ok(Ok(()))
    }

    /// Gives a controllable event its wait, and follows its deadlines.
    fn settle(
        &mut self,
        search: &mut Search,
        event: EventId,
        wait: Anticipation,
        proof: Proof,
    ) -> Result<Result<(), Failure>> {
        let mut to_wait = None;
        for index in 0..self.graph.deadlines[event].len() {
            let arc = self.graph.deadlines[event][index];
            let via = Via::Inferred(Inference::Sum(arc.proof, proof));
            if let Err(failure) = self.relax(search, arc.from, wait.lead + arc.weight, via)? {
                return Ok(Err(failure));
            }
            // The event must act before it can see `arc.from`, and so has to be sure by then.
            if arc.weight < Time::ZERO {
                let distances = to_wait.get_or_insert_with(|| {
                    Distances::to(self.observation, &wait.moments, self.effort)
                });
                if !distances.within(arc.from, arc.weight)? {
                    return Ok(Err(Failure::Foresight {
                        deadline: arc.proof,
                        wait: proof,
                        moments: wait.moments,
                    }));
                }
            }
        }
        self.waits[event].push(wait);
        Ok(Ok(()))
    }

    fn relax(
        &mut self,
        search: &mut Search,
        event: EventId,
        lead: Time,
        via: Via,
    ) -> Result<Result<(), Failure>> {
        self.effort.spend(1);
        if self.graph.is_given(event) {
            if !search.distances.within(event, lead)? {
                return Ok(Err(Failure::Timing(via.proof(self.graph))));
            }
        } else if search.labels.get(&event).is_none_or(|it| lead < it.lead) {
            let required = search.labels.get(&event).is_some_and(|it| it.required);
            let label = Label {
                lead,
                via,
                required,
            };
            search.labels.insert(event, label);
            search.queue.push(Reverse((lead, event)));
        }
        Ok(Ok(()))
    }

    /// Whether the event's window, a lower bound or an earlier wait holds it back as long already.
    fn is_implied(&self, search: &Search, event: EventId, lead: Time) -> bool {
        let near = |from, limit| search.distances.seen_within(from, limit);
        let by_window = || near(ORIGIN, self.closure.earliest[event] + lead);
        let by_bound = || {
            some_of(&self.closure.lower[event]).any(|bound| {
                let (from, limit) = (bound.source, lead + bound.certain);
                if self.graph.is_given(from) {
                    near(from, limit)
                } else {
                    search.labels.get(&from).is_some_and(|it| it.lead <= limit)
                }
            })
        };
        let by_wait = || some_of(&self.waits[event]).any(|it| near(it.event, lead - it.lead));
        (self.shortcuts.windows && by_window())
            || (self.shortcuts.implied_waits && (by_bound() || by_wait()))
    }

    /// The terms of `sure(event, lead)` that can be the least.
    ///
    /// In a dispatchable network some shortest path takes its negative edges first (Morris 2016).
    /// Those lead to an event that is seen sooner and says as much, so only deadlines are followed.
    /// Beyond an event S with `d(S, event) >= lead`, no term is less than that of S.
    fn wait_for(&mut self, event: EventId, lead: Time) -> Result<Anticipation> {
        let observation = self.observation;
        let mut moments = vec![at(event, Time::ZERO)];
        if lead > Time::ZERO {
            let dispatchable = match &mut self.dispatchable {
                Some(graph) => graph,
                empty => empty.insert(dispatchable(observation, self.effort)?),
            };
            let term = |from, distance: Time| at(from, (distance - lead).max(Time::ZERO));
            let latest = observation.latest[event];
            moments.extend(latest.map(|latest| term(ORIGIN, latest)));
            let mut distances = FxHashMap::from_iter([(event, Time::ZERO)]);
            let mut queue = BinaryHeap::from([Reverse((Time::ZERO, event))]);
            while let Some(Reverse((distance, to))) = queue.pop() {
                if distances[&to] < distance {
                    continue;
                }
                if to != event {
                    moments.push(term(to, distance));
                }
                for arc in dispatchable.deadlines[to]
                    .iter()
                    .filter(|_| distance < lead)
                {
                    self.effort.spend(1);
                    let distance = distance + arc.weight;
                    // Otherwise the origin's term is no greater, here and beyond.
                    let soonest = observation.earliest[arc.from] + distance;
                    if latest.is_none_or(|latest| soonest < latest)
                        && distances.get(&arc.from).is_none_or(|&it| distance < it)
                    {
                        distances.insert(arc.from, distance);
                        queue.push(Reverse((distance, arc.from)));
                    }
                }
            }
            if self.shortcuts.dominance {
                moments = needed(
                    observation,
                    moments,
                    |&moment| moment,
                    FEW_VISITS,
                    self.effort,
                );
            }
        }
        Ok(Anticipation {
            event,
            lead,
            simply: simply(observation, &moments, self.effort),
            moments,
        })
    }
}

fn simply(observation: &Observation, moments: &[Moment], effort: &Effort) -> Option<LowerBound> {
    let as_wait = |until: Moment, end: Moment| {
        if end.offset != Time::ZERO || end.event == ORIGIN {
            return None;
        }
        let start = at(until.event, Time::ZERO);
        let mut to_start = Distances::to(observation, &[start], effort).towards(&[end]);
        let starts_first = (0..NEARBY_VISITS).any(|_| {
            to_start.explore(1);
            to_start.seen_within(end.event, Time::ZERO)
        });
        starts_first.then(|| LowerBound::wait(until.event, until.offset, end.event, Time::ZERO))
    };
    match *moments {
        [only] => Some(LowerBound::after(only.event, only.offset)),
        [one, other] => as_wait(one, other).or_else(|| as_wait(other, one)),
        _ => None,
    }
}

fn at(event: EventId, offset: Time) -> Moment {
    Moment { event, offset }
}

/// Propagation, with the world in the controller's seat, makes the observation dispatchable.
fn dispatchable(observation: &Observation, effort: &Effort) -> Result<Graph> {
    let count = observation.earliest.len();
    let mut graph = Graph::new(vec![None; count], vec![false; count], observation.bounds());
    match propagate(&mut graph, observation, Shortcuts::ALL, effort)? {
        Ok(_) => Ok(graph),
        Err(_) => Err(Error::undecided(
            "the observation has a timing, and yet propagation finds it contradictory",
        )),
    }
}
