//! Dynamic controllability by backward searches, after Morris (2014).
//!
//! The result is a set of *lower bounds* for each controllable event, and the strategy is to act
//! as soon as they allow. A search starts from the events that must come after one *source*, and
//! follows *deadlines*, the edges that are not negative, backwards: if X is at least 5 after the
//! source and at most 2 after Y, then Y is at least 3 after the source. Where the distance stops
//! being negative, or reaches an exogenous event, what is left is a new deadline of the source.
//!
//! Invariants: every fact that a search finds holds under every winning strategy, and an event's
//! deadlines are complete before any search follows them. So an event whose searches are needed
//! while they are still open waits for itself. docs/soundness/native.md has the proof.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::derivation::{Failure, Inference, Proof};
use super::dispatch::LowerBound;
use super::distances::{FEW_VISITS, needed};
use super::effort::Effort;
use super::graph::{Arc, Graph};
use super::observation::Observation;
use super::succession::Succession;
use super::windows::{Windows, latest_by};
use super::{FOREVER, Shortcuts};
use crate::decide::policy::Moment;
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// How many of an event's first and last lower bounds are tried as a reason to skip it.
const BOUNDS_TRIED: usize = 12;

/// The visits of a long search for needless deadlines.
const VISITS_PER_PAIR: usize = 32;
const MOST_PAIRS_EACH: usize = 64;

/// What propagation finds, beside the deadlines that it adds to the graph.
pub(super) struct Closure {
    /// For each event. A link's end has the link's minimum.
    pub lower: Vec<Vec<LowerBound>>,
    /// Every event, after the sources of its lower bounds.
    pub order: Vec<EventId>,
    /// No event comes before its entry.
    pub earliest: Vec<Time>,
}

/// The deadlines of exogenous events are left for [`super::anticipate`].
pub(super) fn propagate(
    graph: &mut Graph,
    observation: &Observation,
    shortcuts: Shortcuts,
    effort: &Effort,
) -> Result<Result<Closure, Failure>> {
    let count = graph.links.len();
    let mut state = Propagation::new(graph, observation, shortcuts, effort);
    let mut stack: Vec<Search> = Vec::new();
    // Late events first keeps the stack shallow. The origin leads, so that a missed window is
    // reported with all that pushes the event there.
    for root in std::iter::once(ORIGIN).chain((1..count).rev()) {
        effort.step("propagating bounds")?;
        if state.status[root] == Status::Untouched {
            stack.extend(state.begin(root, 0));
        }
        while let Some(search) = stack.last_mut() {
            effort.step("propagating bounds")?;
            match state.advance(search) {
                Advance::Stepped => {}
                Advance::Needs(event) => stack.extend(state.begin(event, 0)),
                Advance::Loops(event) => return Ok(Err(state.cycle(&stack, event))),
                Advance::Exhausted => {
                    let (source, next) = (search.source, search.next);
                    if let Err(failure) = state.conclude(search) {
                        return Ok(Err(failure));
                    }
                    stack.pop();
                    stack.extend(state.begin(source, next));
                }
            }
        }
    }
    state.finished.reverse();
    Ok(Ok(Closure {
        lower: state.lower,
        order: state.finished,
        earliest: state.windows.earliest,
    }))
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Untouched,
    Searching,
    Finished,
}

/// How a search came to an event.
#[derive(Clone, Copy)]
pub(super) enum Via {
    /// By one of the arcs that it starts from.
    Seed(Proof),
    /// Most labels are improved on or skipped, so the inference is stored only when it is used.
    Inferred(Inference),
}

impl Via {
    pub fn proof(self, graph: &mut Graph) -> Proof {
        match self {
            Via::Seed(proof) => proof,
            Via::Inferred(inference) => graph.proofs.add(inference),
        }
    }
}

/// What a search knows of an event: the source minus the event is at most `distance`.
#[derive(Clone, Copy)]
struct Label {
    distance: Time,
    via: Via,
    search: usize,
    /// The search starts here, so the event is never skipped.
    seed: bool,
}

/// The label of no search. Its `via` also serves the source, whose own label is never proved.
const UNLABELLED: Label = Label {
    distance: Time::ZERO,
    via: Via::Seed(0),
    search: 0,
    seed: false,
};

struct Search {
    id: usize,
    source: EventId,
    /// The end of the link whose longest duration is assumed: the label of an upper-case edge.
    unless: Option<EventId>,
    /// Which of the source's searches comes next: 0 for its negative arcs, then one for each link.
    next: usize,
    queue: BinaryHeap<Reverse<(Time, EventId)>>,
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

struct Propagation<'a> {
    graph: &'a mut Graph,
    observation: &'a Observation<'a>,
    shortcuts: Shortcuts,
    status: Vec<Status>,
    finished: Vec<EventId>,
    lower: Vec<Vec<LowerBound>>,
    succession: Succession,
    windows: Windows,
    /// Shared by the nested searches: each puts back the labels that it displaced.
    labels: Vec<Label>,
    displaced: Vec<(EventId, Label)>,
    searches: usize,
    /// How many deadlines from exogenous events one event may have without a long search.
    tolerated: usize,
    effort: &'a Effort<'a>,
}

impl<'a> Propagation<'a> {
    fn new(
        graph: &'a mut Graph,
        observation: &'a Observation,
        shortcuts: Shortcuts,
        effort: &'a Effort,
    ) -> Self {
        let count = graph.links.len();
        let mut lower = vec![Vec::new(); count];
        for (source, arcs) in graph.negative.iter().enumerate() {
            for arc in arcs.iter().filter(|arc| graph.is_controllable(arc.from)) {
                lower[arc.from].push(LowerBound::after(source, -arc.weight));
            }
        }
        for (event, link) in graph.links.iter().enumerate() {
            lower[event].extend(link.map(|link| LowerBound::after(link.start, link.min)));
        }
        Propagation {
            windows: Windows::new(graph, observation),
            graph,
            observation,
            shortcuts,
            status: vec![Status::Untouched; count],
            finished: Vec::with_capacity(count),
            lower,
            succession: Succession::new(count, observation.timelines()),
            labels: vec![UNLABELLED; count],
            displaced: Vec::new(),
            searches: 0,
            tolerated: 2,
            effort,
        }
    }

    /// Starts the source's search number `which`, or finishes the source if it has no more.
    fn begin(&mut self, source: EventId, which: usize) -> Option<Search> {
        let which = which.max(usize::from(self.graph.negative[source].is_empty()));
        let (unless, seeds) = if which == 0 {
            (None, std::mem::take(&mut self.graph.negative[source]))
        } else if let Some(&end) = self.graph.started[source].get(which - 1) {
            let longest = self.graph.links[end].and_then(|link| link.max);
            let seed = Arc {
                weight: -longest.unwrap_or(FOREVER),
                from: end,
                proof: self.graph.proofs.add(Inference::Longest(end)),
            };
            (Some(end), vec![seed])
        } else {
            self.finish(source);
            return None;
        };
        self.status[source] = Status::Searching;
        self.searches += 1;
        let mut search = Search {
            id: self.searches,
            source,
            unless,
            next: which + 1,
            queue: BinaryHeap::new(),
            first_displaced: self.displaced.len(),
            at: UNLABELLED,
        };
        self.relax(&mut search, source, Time::ZERO, UNLABELLED.via);
        for seed in seeds {
            self.relax(&mut search, seed.from, seed.weight, Via::Seed(seed.proof));
            self.labels[seed.from].seed = true;
            if seed.weight == Time::ZERO {
                // A link of no length still passes its end's deadlines to its start.
                search.queue.push(Reverse((Time::ZERO, seed.from)));
            }
        }
        Some(search)
    }

    /// The source's deadlines are complete, so those that the others imply can go.
    fn finish(&mut self, source: EventId) {
        // An event that had no search has no successors, and an exogenous one succeeds nothing.
        if self.status[source] == Status::Searching && !self.graph.exogenous[source] {
            self.succession.insert(source);
        }
        self.status[source] = Status::Finished;
        self.finished.push(source);
        if self.graph.exogenous[source] {
            return;
        }
        let mut deadlines = std::mem::take(&mut self.graph.deadlines[source]);
        if self.shortcuts.windows {
            (self.windows).prune(&mut deadlines, self.graph, self.observation);
        }
        let is_exogenous = |arc: &Arc| self.graph.exogenous[arc.from];
        if self.shortcuts.dominance && deadlines.iter().filter(|it| is_exogenous(it)).count() > 1 {
            let (exogenous, others): (Vec<Arc>, _) = deadlines.into_iter().partition(is_exogenous);
            deadlines = others;
            deadlines.extend(self.undominated(exogenous));
        }
        self.graph.deadlines[source] = deadlines;
    }

    /// Deadlines from exogenous events are carried backwards along the plan, and pile up unless the
    /// search for those that make others needless spans the gaps between them. So the search grows
    /// with the pile, and is not tried again on a pile of a size that it has failed on.
    fn undominated(&mut self, deadlines: Vec<Arc>) -> Vec<Arc> {
        let (observation, effort) = (self.observation, self.effort);
        let moment = |arc: &Arc| Moment {
            event: arc.from,
            offset: arc.weight,
        };
        let mut deadlines = needed(observation, deadlines, moment, FEW_VISITS, effort);
        if deadlines.len() > self.tolerated {
            let visits = VISITS_PER_PAIR * deadlines.len().min(MOST_PAIRS_EACH);
            deadlines = needed(observation, deadlines, moment, visits, effort);
            self.tolerated = self.tolerated.max(2 * deadlines.len());
        }
        deadlines
    }

    fn relax(&mut self, search: &mut Search, event: EventId, distance: Time, via: Via) {
        self.effort.spend(1);
        let label = &mut self.labels[event];
        if label.search != search.id {
            self.displaced.push((event, *label));
            (label.search, label.seed) = (search.id, false);
        } else if label.distance <= distance {
            return;
        }
        (label.distance, label.via) = (distance, via);
        // Nothing moves an exogenous event, so the search ends there.
        if distance < Time::ZERO && (event == search.source || !self.graph.exogenous[event]) {
            search.queue.push(Reverse((distance, event)));
        }
    }

    fn advance(&mut self, search: &mut Search) -> Advance {
        let Some(&Reverse((distance, event))) = search.queue.peek() else {
            return Advance::Exhausted;
        };
        let label = self.labels[event];
        if label.distance < distance || (!label.seed && self.is_implied(event, search.source)) {
            search.queue.pop();
            return Advance::Stepped;
        }
        search.at = label;
        if event == ORIGIN || event == search.source {
            return Advance::Loops(event);
        }
        if let Some(link) = self.graph.links[event].filter(|_| search.unless != Some(event)) {
            // The lower-case rule: the world cannot be told to wait, so its link must start later.
            search.queue.pop();
            let via = Via::Inferred(Inference::Shortest(label.via.proof(self.graph)));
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

    /// Gives `event` its lower bound, and follows its deadlines.
    fn settle(&mut self, search: &mut Search, event: EventId, label: Label) {
        let (source, offset) = (search.source, -label.distance);
        let link = search.unless.and_then(|end| self.graph.links[end]);
        match (search.unless.zip(link), label.via) {
            // A required bound has been there from the start, and the link's own end needs none.
            (_, Via::Seed(_)) => {}
            (Some((end, _)), _) if end == event => {}
            (Some((end, link)), _) => {
                self.lower[event].push(LowerBound::wait(source, offset, end, link.min))
            }
            (None, _) => self.lower[event].push(LowerBound::after(source, offset)),
        }
        self.succession.add_successor(source, event);
        let proof = label.via.proof(self.graph);
        let deadlines = std::mem::take(&mut self.graph.deadlines[event]);
        for arc in &deadlines {
            let via = Via::Inferred(Inference::Sum(arc.proof, proof));
            self.relax(search, arc.from, label.distance + arc.weight, via);
        }
        self.graph.deadlines[event] = deadlines;
    }

    /// Whether the event's label says no more than the windows do, or than one of its lower bounds
    /// does on top of another label.
    fn is_implied(&self, event: EventId, source: EventId) -> bool {
        let label = &self.labels[event];
        let by_windows = || self.windows.imply(event, source, label.distance);
        (self.shortcuts.windows && event != ORIGIN && event != source && by_windows())
            || some_of(&self.lower[event]).any(|bound| {
                let below = &self.labels[bound.source];
                below.search == label.search && below.distance - bound.certain <= label.distance
            })
    }

    fn succeeds(&self, event: EventId, source: EventId) -> bool {
        let succeeds = |event| self.succession.succeeds(event, source);
        succeeds(event) || some_of(&self.lower[event]).any(|bound| succeeds(bound.source))
    }

    /// Turns the labels at which the search stopped into deadlines of the source.
    fn conclude(&mut self, search: &Search) -> Result<(), Failure> {
        let source = search.source;
        for index in search.first_displaced..self.displaced.len() {
            let event = self.displaced[index].0;
            let Label { distance, via, .. } = self.labels[event];
            let exogenous = self.graph.exogenous[event];
            if exogenous && self.observation.earliest[event] + distance < Time::ZERO {
                return Err(Failure::Timing(via.proof(self.graph)));
            }
            if (exogenous || distance >= Time::ZERO)
                && event != source
                && source != ORIGIN
                && !self.is_implied(event, source)
                && (exogenous || !self.succeeds(event, source))
            {
                let arc = Arc {
                    weight: distance,
                    from: event,
                    proof: via.proof(self.graph),
                };
                let latest = latest_by(self.graph, self.observation, &arc);
                self.windows.tighten(source, latest);
                self.graph.deadlines[source].push(arc);
            }
        }
        for (event, label) in self.displaced.drain(search.first_displaced..) {
            self.labels[event] = label;
        }
        Ok(())
    }

    /// The searches from `event`'s onwards each put the next one's source after their own. If
    /// `event` has no search open it is the origin, and the last source would have to precede it.
    fn cycle(&mut self, stack: &[Search], event: EventId) -> Failure {
        let first = stack.iter().rposition(|search| search.source == event);
        let searches = stack[first.unwrap_or(stack.len() - 1)..].iter().rev();
        let proofs: Vec<Proof> = searches.map(|it| it.at.via.proof(self.graph)).collect();
        match first {
            Some(_) => Failure::Cycle(proofs),
            None => Failure::Timing(proofs[0]),
        }
    }
}

/// The first and the last few.
pub(super) fn some_of<T>(bounds: &[T]) -> impl Iterator<Item = &T> {
    let (first, rest) = bounds.split_at(bounds.len().min(BOUNDS_TRIED));
    (first.iter()).chain(&rest[rest.len().saturating_sub(BOUNDS_TRIED)..])
}
