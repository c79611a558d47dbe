//! Dynamic controllability of independent links, by backward searches after Morris (2014).
//!
//! The aim is a *floor* for each event: the moments that it must not precede. A search starts from
//! the floors that one source event puts under others, and follows deadlines backwards: if X is at
//! least 5 after the source and at most 2 after Y, then Y is at least 3 after the source. Where the
//! offset runs out, what is left is a new deadline on the source. An event's deadlines are complete
//! before any search follows them, so an event that turns out to wait for itself is a refutation.
//! docs/checking.md has the proof, which also covers skipping whatever known floors imply.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_base::budget::Budget;

use super::dispatch::{Dispatch, Floor};
use super::graph::{Arc, Graph, Proof, Step};
use super::links::Link;
use super::refutation::{End, Refutation};
use super::succession::Succession;
use crate::error::Result;
use crate::plan::network::{EventId, Network, ORIGIN};
use crate::time::Time;

/// The length of an unbounded link: more than any sum of bounds.
const FOREVER: Time = Time::from_atoms(i128::MAX / 2);

/// How many of an event's first and last floors are tried as a reason to skip it.
const FLOORS_TRIED: usize = 12;

/// Decides the network's requirements against `links`, which stand in for its assumptions.
pub(crate) fn propagate(
    network: &Network,
    links: &[Option<Link>],
    delay: Time,
    budget: &Budget,
) -> Result<Result<Dispatch, Refutation>> {
    let mut state = Propagation::new(Graph::new(network, links, delay));
    let mut steps = 0;
    // Late events first keeps the stack shallow. The origin leads, so that a missed window is
    // reported with all that pushes the event there.
    for root in std::iter::once(ORIGIN).chain((1..links.len()).rev()) {
        let mut stack: Vec<Search> = Vec::new();
        if state.status[root] == Status::Untouched {
            stack.extend(state.begin(root, 0));
        }
        while let Some(search) = stack.last_mut() {
            if steps % 1024 == 0 {
                budget.check("propagating bounds", state.finished.len())?;
            }
            steps += 1;
            match state.advance(search) {
                Advance::Stepped => {}
                Advance::Needs(event) => stack.extend(state.begin(event, 0)),
                Advance::Loops(event) => return Ok(Err(state.refute(network, &stack, event))),
                Advance::Exhausted => {
                    let (source, next) = (search.source, search.next_link);
                    state.conclude(search);
                    stack.pop();
                    stack.extend(state.begin(source, next));
                }
            }
        }
    }
    state.finished.reverse();
    Ok(Ok(Dispatch {
        floors: state.floors,
        order: state.finished,
        links: state.graph.links,
        delay,
    }))
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Untouched,
    Searching,
    Finished,
}

/// What a search knows of an event: the source minus the event is at most `distance`.
#[derive(Clone, Copy, Default)]
struct Label {
    distance: Time,
    /// The arc taken, and the proof for the event that it leads to unless that is the source.
    via: (Proof, Option<Proof>),
    search: u32,
    /// The search starts here, so the event is never skipped.
    seed: bool,
}

struct Search {
    id: u32,
    source: EventId,
    /// The end of the link whose longest duration is assumed. Seeing it lifts the floors found.
    unless: Option<EventId>,
    /// Which of the source's searches comes next: 0 for its followers, then one for each link.
    next_link: usize,
    queue: BinaryHeap<Reverse<(Time, u32)>>,
    /// Where this search's part of `Propagation::displaced` begins.
    first_displaced: usize,
    /// The label of the event that the search has come to.
    at: Label,
}

enum Advance {
    Stepped,
    Needs(EventId),
    Loops(EventId),
    Exhausted,
}

struct Propagation {
    graph: Graph,
    status: Vec<Status>,
    finished: Vec<EventId>,
    floors: Vec<Vec<Floor>>,
    succession: Succession,
    /// Shared by the nested searches: each puts back the labels that it displaced.
    labels: Vec<Label>,
    displaced: Vec<(EventId, Label)>,
    searches: u32,
}

impl Propagation {
    fn new(graph: Graph) -> Propagation {
        let count = graph.links.len();
        let mut floors = vec![Vec::new(); count];
        for (source, followers) in graph.followers.iter().enumerate() {
            for arc in followers {
                if graph.links[arc.from as usize].is_none() {
                    floors[arc.from as usize].push(Floor::after(source, -arc.weight));
                }
            }
        }
        for (event, link) in graph.links.iter().enumerate() {
            floors[event].extend(link.map(|link| Floor::after(link.start, link.min)));
        }
        Propagation {
            graph,
            status: vec![Status::Untouched; count],
            finished: Vec::with_capacity(count),
            floors,
            succession: Succession::new(count),
            labels: vec![Label::default(); count],
            displaced: Vec::new(),
            searches: 0,
        }
    }

    /// Starts the source's search number `which`, or finishes the source if it has no more.
    fn begin(&mut self, source: EventId, which: usize) -> Option<Search> {
        let which = which.max(usize::from(self.graph.followers[source].is_empty()));
        let (unless, seeds) = if which == 0 {
            (None, std::mem::take(&mut self.graph.followers[source]))
        } else if let Some(&end) = self.graph.started[source].get(which - 1) {
            let longest = self.graph.links[end].and_then(|link| link.max);
            let seed = Arc {
                weight: -longest.unwrap_or(FOREVER),
                from: end as u32,
                proof: self.graph.prove(Step::Link(end as u32, End::Max)),
            };
            (Some(end), vec![seed])
        } else {
            // An event that had no search has no successors, and would only waste a chain.
            if self.status[source] == Status::Searching {
                self.succession.thread(source);
            }
            self.status[source] = Status::Finished;
            self.finished.push(source);
            return None;
        };
        self.status[source] = Status::Searching;
        self.searches += 1;
        let mut search = Search {
            id: self.searches,
            source,
            unless,
            next_link: which + 1,
            queue: BinaryHeap::new(),
            first_displaced: self.displaced.len(),
            at: Label::default(),
        };
        self.relax(&mut search, source, Time::ZERO, Default::default());
        for seed in seeds {
            let event = seed.from as usize;
            self.relax(&mut search, event, seed.weight, (seed.proof, None));
            self.labels[event].seed = true;
            if seed.weight == Time::ZERO {
                // A link of no length still passes its end's deadlines to its start.
                search.queue.push(Reverse((Time::ZERO, seed.from)));
            }
        }
        Some(search)
    }

    fn relax(
        &mut self,
        search: &mut Search,
        event: EventId,
        distance: Time,
        via: (Proof, Option<Proof>),
    ) {
        let label = &mut self.labels[event];
        if label.search != search.id {
            self.displaced.push((event, *label));
            (label.search, label.seed) = (search.id, false);
        } else if label.distance <= distance {
            return;
        }
        (label.distance, label.via) = (distance, via);
        if distance < Time::ZERO {
            search.queue.push(Reverse((distance, event as u32)));
        }
    }

    fn advance(&mut self, search: &mut Search) -> Advance {
        let Some(&Reverse((distance, event))) = search.queue.peek() else {
            return Advance::Exhausted;
        };
        let event = event as usize;
        let label = self.labels[event];
        if label.distance < distance || (!label.seed && self.is_implied(event, label)) {
            search.queue.pop();
            return Advance::Stepped;
        }
        search.at = label;
        if event == ORIGIN || event == search.source {
            return Advance::Loops(event);
        }
        if let Some(link) = self.graph.links[event].filter(|_| search.unless != Some(event)) {
            // The world cannot be told to wait, so its link must start late enough.
            search.queue.pop();
            let shortest = self.graph.prove(Step::Link(event as u32, End::Min));
            let via = (shortest, Some(self.proof(label)));
            self.relax(search, link.start, distance + link.min, via);
            return Advance::Stepped;
        }
        match self.status[event] {
            Status::Untouched => Advance::Needs(event),
            Status::Searching => Advance::Loops(event),
            Status::Finished => {
                search.queue.pop();
                self.settle(search, event, label);
                Advance::Stepped
            }
        }
    }

    /// Puts a floor under `event`, and follows its deadlines.
    fn settle(&mut self, search: &mut Search, event: EventId, label: Label) {
        let (source, offset) = (search.source, -label.distance);
        let link = search.unless.and_then(|end| self.graph.links[end]);
        match (search.unless, link) {
            (Some(end), _) if end == event => {}
            (Some(end), Some(link)) => self.floors[event].push(Floor::wait(end, &link, offset)),
            // A follower has had its own floor from the start.
            _ if label.via.1.is_none() => {}
            _ => self.floors[event].push(Floor::after(source, offset)),
        }
        self.succession.note(source, event);
        let proof = Some(self.proof(label));
        let deadlines = std::mem::take(&mut self.graph.deadlines[event]);
        for arc in &deadlines {
            let distance = label.distance + arc.weight;
            self.relax(search, arc.from as usize, distance, (arc.proof, proof));
        }
        self.graph.deadlines[event] = deadlines;
    }

    fn some_floors(&self, event: EventId) -> impl Iterator<Item = &Floor> {
        let floors = &self.floors[event];
        let (first, rest) = floors.split_at(floors.len().min(FLOORS_TRIED));
        (first.iter()).chain(&rest[rest.len().saturating_sub(FLOORS_TRIED)..])
    }

    /// Whether a floor of the event, on top of what the search has found, says as much already.
    fn is_implied(&self, event: EventId, label: Label) -> bool {
        self.some_floors(event).any(|floor| {
            let below = &self.labels[floor.source];
            below.search == label.search && below.distance - floor.certain <= label.distance
        })
    }

    /// Whether the floors put `event` after `source`, so that it sets the source no deadline.
    fn follows(&self, event: EventId, source: EventId) -> bool {
        let follows = |event| self.succession.follows(event, source);
        follows(event) || self.some_floors(event).any(|floor| follows(floor.source))
    }

    /// Turns the labels where the offset ran out into deadlines on the source.
    fn conclude(&mut self, search: &Search) {
        let source = search.source;
        for index in search.first_displaced..self.displaced.len() {
            let event = self.displaced[index].0;
            let label = self.labels[event];
            if label.distance >= Time::ZERO
                && event != source
                && source != ORIGIN
                && !self.graph.windows_imply(event, source, label.distance)
                && !self.follows(event, source)
                && !self.is_implied(event, label)
            {
                let arc = Arc {
                    weight: label.distance,
                    from: event as u32,
                    proof: self.proof(label),
                };
                self.graph.deadlines[source].push(arc);
            }
        }
        for (event, label) in self.displaced.drain(search.first_displaced..) {
            self.labels[event] = label;
        }
    }

    fn proof(&mut self, label: Label) -> Proof {
        match label.via {
            (arc, Some(rest)) => self.graph.prove(Step::Sum(arc, rest)),
            (arc, None) => arc,
        }
    }

    /// The searches from `event`'s onwards each put the next one's source after their own. If the
    /// origin has no search open, the cycle closes because nothing precedes it.
    fn refute(&mut self, network: &Network, stack: &[Search], event: EventId) -> Refutation {
        let first = stack.iter().rposition(|search| search.source == event);
        let cycle = &stack[first.unwrap_or(stack.len() - 1)..];
        let proofs = cycle.iter().map(|search| self.proof(search.at)).collect();
        let miss = cycle.iter().try_fold(Time::ZERO, |miss, search| {
            let link = search.unless.and_then(|end| self.graph.links[end]);
            link.is_none_or(|link| link.max.is_some())
                .then(|| miss - search.at.distance)
        });
        Refutation {
            miss,
            ..self.graph.refutation(network, proofs)
        }
    }
}
