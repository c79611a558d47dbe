//! The rest of a plan: as a plan to explain, and as a small network to decide.

use std::path::Path;

use flextga_base::budget::Budget;

use super::Report;
use super::assumptions::{Assumptions, ends};
use super::history::History;
use super::log::Contents;
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, Event, EventId, Network, ORIGIN, Source};
use crate::time::Time;

impl Plan {
    /// What is left of the plan after these reports, at the last time in them. Any property may be
    /// asked of it.
    ///
    /// Each ended token is fixed at its time, and every other ends now or later. An uncontrollable
    /// token that is past its maximum has none. Windows and relations of the observation that the
    /// reports contradict are given up.
    ///
    /// ```
    /// use flextga::{Options, Plan, Property, ReadOptions, Report, check};
    ///
    /// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
    /// let reports = [Report::new(0.into(), &["rover.1"]), Report::new(36.into(), &[])];
    /// let rest = plan.rest_after(&reports)?;
    /// // The drive is overdue, but may still end in time.
    /// assert!(!check(&rest, Property::Dynamic, &Options::default())?.holds());
    /// assert!(check(&rest, Property::Consistent, &Options::default())?.holds());
    /// # Ok::<(), flextga::Error>(())
    /// ```
    pub fn rest_after(&self, reports: &[Report]) -> Result<Plan> {
        let mut history = History::new(self);
        for report in reports {
            history.apply(&history.resolve(report)?);
        }
        as_plan(&history)
    }

    /// [`Plan::rest_after`] the reports of a file, one a line. A log will do.
    pub fn rest(&self, history: impl AsRef<Path>) -> Result<Plan> {
        as_plan(&Contents::read(history.as_ref(), self)?.history(self)?)
    }
}

/// The past becomes an assumption, so that no explanation blames it or proposes to change it.
fn as_plan(history: &History) -> Result<Plan> {
    let mut plan = Plan::clone(&history.plan);
    // No file holds the rest, and whether the whole plan needs gaps says nothing about it.
    (plan.source, plan.has_gaps) = (None, true);
    let network = &mut plan.network;
    network.assumptions = Assumptions::after(history, Time::ZERO, &Budget::unlimited())?.kept;
    for (at, bound) in network.assumptions.iter().enumerate() {
        if let Control::Contingent { link } = &mut network.events[bound.to].control {
            *link = at;
        }
    }
    for (event, &ended) in history.ended.iter().enumerate().skip(1) {
        let window = Constraint {
            from: ORIGIN,
            to: event,
            min: ended.or(Some(history.now)),
            max: ended,
            source: Source::EndWindow,
            line: 0,
        };
        let control = &mut network.events[event].control;
        let has_begun = |it: &Constraint| history.ended[it.from].is_some();
        if ended.is_some() {
            if *control != Control::External {
                let link = network.assumptions.len();
                *control = Control::Contingent { link };
            }
            network.assumptions.push(window);
        } else if *control == Control::Controllable && history.duration(event).is_none_or(has_begun)
        {
            network.requirements.push(window);
        }
    }
    Ok(plan)
}

/// The pending events alone. Bounds from ended events have become windows.
///
/// With an allowance T, the network is controllable exactly if some strategy misses nothing by
/// more than T while each command takes effect up to T late. Its times are then ideal ones. An
/// event that hangs on no pending command is never late, so an edge into it may be T longer; and
/// one that hangs on a measured time is seen T sooner, as it would be had that time been booked
/// T early. Until something has ended, the origin does not count as a measured time, so a tolerance
/// forgives what has happened and never changes the verdict on the plan itself.
#[derive(Clone, Debug)]
pub(super) struct Rest {
    pub network: Network,
    /// The plan's event for each of the network's.
    pub events: Vec<EventId>,
    /// The network's event for each of the plan's; the origin for one that has ended.
    pub local: Vec<EventId>,
    /// For each of the network's events, its time there less its time in the plan.
    pub offsets: Vec<Time>,
    /// For each requirement, the plan's requirements that gave its minimum and its maximum.
    pub sources: Vec<[Option<usize>; 2]>,
    pub allowance: Time,
    /// Whether the reports had left the observation.
    pub is_strained: bool,
}

/// What an event's time is counted from, by way of any links.
#[derive(Clone, Copy, PartialEq)]
enum Root {
    Origin,
    Measured,
    Command,
}

impl Rest {
    pub fn new(history: &History, assumptions: &Assumptions, allowance: Time) -> Rest {
        let whole = history.network();
        let mut rest = Rest {
            network: Network {
                events: Vec::with_capacity(history.pending + 1),
                assumptions: Vec::with_capacity(assumptions.kept.len()),
                requirements: Vec::with_capacity(whole.requirements.len()),
            },
            events: Vec::with_capacity(history.pending + 1),
            local: vec![ORIGIN; whole.events.len()],
            offsets: Vec::with_capacity(history.pending + 1),
            sources: Vec::with_capacity(whole.requirements.len()),
            allowance,
            is_strained: assumptions.observation_is_strained,
        };
        let roots = (allowance > Time::ZERO).then(|| roots(history, assumptions));
        let root = |event: EventId| roots.as_ref().map_or(Root::Origin, |roots| roots[event]);
        for (id, event) in whole.events.iter().enumerate() {
            if id == ORIGIN || history.ended[id].is_none() {
                rest.local[id] = rest.events.len();
                rest.events.push(id);
                // Moving all the others later keeps every time positive.
                let stays = id == ORIGIN || root(id) == Root::Measured;
                (rest.offsets).push(if stays { Time::ZERO } else { allowance });
                rest.network.events.push(Event {
                    timeline: String::new(),
                    id: None,
                    value: None,
                    control: event.control,
                });
            }
        }
        for bound in &assumptions.kept {
            let bound = rest.restate(bound, history);
            if let Control::Contingent { link } = &mut rest.network.events[bound.to].control {
                *link = rest.network.assumptions.len();
            }
            rest.network.assumptions.push(bound);
        }
        rest.open_windows(history.now.max(allowance));
        let extra = |from, to| match (root(from), root(to)) {
            (_, Root::Measured) | (Root::Measured, Root::Origin) => allowance,
            _ => Time::ZERO,
        };
        for (at, bound) in whole.requirements.iter().enumerate() {
            if rest.local[bound.from] != ORIGIN || rest.local[bound.to] != ORIGIN {
                let mut restated = rest.restate(bound, history);
                if allowance > Time::ZERO {
                    restated.min = restated.min.map(|min| min - extra(bound.to, bound.from));
                    restated.max = restated.max.map(|max| max + extra(bound.from, bound.to));
                }
                rest.require(restated, at);
            }
        }
        rest
    }

    /// Requirement `k - 1` is the window of event `k`.
    fn open_windows(&mut self, first_command: Time) {
        for (to, event) in self.network.events.iter().enumerate().skip(1) {
            self.sources.push([None; 2]);
            self.network.requirements.push(Constraint {
                from: ORIGIN,
                to,
                min: (event.control == Control::Controllable).then_some(first_command),
                max: None,
                source: Source::EndWindow,
                line: 0,
            });
        }
    }

    pub fn window(&self, event: EventId) -> &Constraint {
        &self.network.requirements[event - 1]
    }

    fn restate(&self, bound: &Constraint, history: &History) -> Constraint {
        let (from, to) = (self.local[bound.from], self.local[bound.to]);
        let shift =
            |event: EventId, local| history.ended[event].map_or(self.offsets[local], |t| -t);
        let shift = shift(bound.to, to) - shift(bound.from, from);
        let is_window = from == ORIGIN || to == ORIGIN;
        Constraint {
            from,
            to,
            min: bound.min.map(|min| min + shift),
            max: bound.max.map(|max| max + shift),
            source: if is_window && bound.source != Source::Duration {
                Source::EndWindow
            } else {
                bound.source
            },
            line: bound.line,
        }
    }

    fn require(&mut self, bound: Constraint, source: usize) {
        if bound.from != ORIGIN && bound.to != ORIGIN {
            self.network.requirements.push(bound);
            self.sources.push([Some(source); 2]);
            return;
        }
        let at = bound.from.max(bound.to) - 1;
        let window = &mut self.network.requirements[at];
        for (_, edge) in ends(&bound) {
            if edge.from != ORIGIN && window.min.is_none_or(|min| min < -edge.weight) {
                (window.min, self.sources[at][0]) = (Some(-edge.weight), Some(source));
            } else if edge.from == ORIGIN && window.max.is_none_or(|max| edge.weight < max) {
                (window.max, self.sources[at][1]) = (Some(edge.weight), Some(source));
            }
        }
    }

    /// The game names its automata after the timelines.
    pub fn name_events(&mut self, history: &History) {
        for (event, &id) in self.network.events.iter_mut().zip(&self.events) {
            *event = Event {
                control: event.control,
                ..history.network().events[id].clone()
            };
        }
    }
}

fn roots(history: &History, assumptions: &Assumptions) -> Vec<Root> {
    let network = history.network();
    let origin = if history.pending + 1 < network.events.len() {
        Root::Measured
    } else {
        Root::Origin
    };
    let own = |(id, event): (EventId, &Event)| match event.control {
        Control::Origin => Some(origin),
        _ if history.ended[id].is_some() => Some(Root::Measured),
        Control::Controllable => Some(Root::Command),
        Control::External if assumptions.observation_is_strained => Some(Root::Measured),
        Control::External => Some(origin),
        Control::Contingent { .. } => None,
    };
    let mut roots: Vec<Option<Root>> = network.events.iter().enumerate().map(own).collect();
    for &event in &assumptions.stretched {
        roots[event] = Some(Root::Measured);
    }
    let mut chain = Vec::new();
    for mut event in 0..roots.len() {
        while let (None, Some(link)) = (roots[event], network.link(event)) {
            chain.push(event);
            event = link.from;
        }
        for end in chain.drain(..) {
            roots[end] = roots[event];
        }
    }
    roots.into_iter().flatten().collect()
}
