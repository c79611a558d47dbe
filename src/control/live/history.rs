//! What has been reported so far, whatever was assumed or commanded.

use std::sync::Arc;

use flextga_base::budget::Budget;
use flextga_base::files;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::overdue::Externals;
use super::{Miss, Report};
use crate::error::{Error, Result, suggestion};
use crate::plan::Plan;
use crate::plan::network::{Constraint, EventId, Network, ORIGIN, Source};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::{Interval, Time};

#[derive(Clone, Debug)]
pub(super) struct History {
    /// With each new estimate in place of the duration that it replaces.
    pub plan: Arc<Plan>,
    pub index: Arc<Index>,
    pub ended: Vec<Option<Time>>,
    /// The latest time of any report.
    pub now: Time,
    pub pending: usize,
    /// The requirement that the ended events break by most, and by how much.
    pub worst_miss: Option<(Time, usize)>,
}

/// A plan, by event.
#[derive(Debug)]
pub(super) struct Index {
    pub names: Vec<String>,
    by_name: FxHashMap<String, EventId>,
    /// The requirements that mention each event.
    pub requirements: Vec<Vec<usize>>,
    /// Where each token's duration stands among [`Network::constraints`].
    durations: Vec<Option<usize>>,
    /// The events by their earliest times, which is a quick order to propagate in.
    pub by_time: Vec<EventId>,
    pub externals: Externals,
}

/// A report that makes sense, in events.
#[derive(Clone, Debug, Default)]
pub(super) struct Change {
    pub time: Time,
    /// In ascending order. None has ended before.
    pub ended: Vec<EventId>,
    pub estimates: Vec<(EventId, Interval)>,
}

impl History {
    pub fn new(plan: &Plan) -> History {
        let count = plan.network.events.len();
        let mut history = History {
            plan: Arc::new(plan.clone()),
            index: Arc::new(Index::new(&plan.network)),
            ended: vec![None; count],
            now: Time::ZERO,
            pending: count,
            worst_miss: None,
        };
        history.apply(&Change {
            ended: vec![ORIGIN],
            ..Change::default()
        });
        history
    }

    pub fn network(&self) -> &Network {
        &self.plan.network
    }

    /// The bounds on the length of a token or a link.
    pub fn duration(&self, event: EventId) -> Option<&Constraint> {
        let (at, network) = (self.index.durations[event]?, self.network());
        Some(match at.checked_sub(network.assumptions.len()) {
            Some(at) => &network.requirements[at],
            None => &network.assumptions[at],
        })
    }

    /// The requirements that bound how long after `event` another may come.
    pub fn edges_from(&self, event: EventId) -> impl Iterator<Item = Edge> {
        self.edges_at(event).filter(move |edge| edge.from == event)
    }

    /// The requirements that bound how long after another `event` may come.
    pub fn edges_to(&self, event: EventId) -> impl Iterator<Item = Edge> {
        self.edges_at(event).filter(move |edge| edge.to == event)
    }

    fn edges_at(&self, event: EventId) -> impl Iterator<Item = Edge> {
        let bounds = self.index.requirements[event].iter();
        bounds.flat_map(|&at| self.network().requirements[at].edges())
    }

    /// Refuses a report that makes no sense.
    pub fn resolve(&self, report: &Report) -> Result<Change> {
        let time = report.time.within_limit()?;
        if time < Time::ZERO {
            return Err(Error::input(format!("the time {time} is negative")));
        }
        let ended = report.ended.iter().map(|name| self.pending_event(name));
        let mut ended = ended.collect::<Result<Vec<EventId>>>()?;
        ended.sort_unstable();
        if let Some(pair) = ended.windows(2).find(|pair| pair[0] == pair[1]) {
            let name = &self.index.names[pair[0]];
            return Err(Error::input(format!("{name} is listed twice")));
        }
        let mut estimates = Vec::new();
        for (name, bounds) in &report.expect {
            let event = self.pending_event(name)?;
            let refuse =
                |cause: &str| Error::input(format!("cannot expect that of {name}: {cause}"));
            bounds.checked().map_err(|cause| refuse(cause.message()))?;
            if bounds.min < Time::ZERO {
                return Err(refuse("a duration cannot be negative"));
            }
            if self.duration(event).is_none() {
                return Err(refuse("no contingent link ends there"));
            }
            estimates.push((event, *bounds));
        }
        Ok(Change {
            time,
            ended,
            estimates,
        })
    }

    fn pending_event(&self, name: &str) -> Result<EventId> {
        let known = &self.index.by_name;
        let found = known.get(name);
        let Some(&event) = found.or_else(|| known.get(&*files::normalise(name))) else {
            let hint = suggestion(name, self.index.names[1..].iter().map(String::as_str));
            return Err(Error::input(format!("there is no token `{name}`{hint}")));
        };
        match self.ended[event] {
            Some(earlier) => Err(Error::input(format!("{name} already ended, at {earlier}"))),
            None => Ok(event),
        }
    }

    pub fn apply(&mut self, change: &Change) {
        self.now = self.now.max(change.time);
        for &(event, bounds) in &change.estimates {
            let network = &mut Arc::make_mut(&mut self.plan).network;
            let mut all = (network.assumptions.iter_mut()).chain(&mut network.requirements);
            if let Some(duration) = self.index.durations[event].and_then(|at| all.nth(at)) {
                (duration.min, duration.max) = (Some(bounds.min), bounds.max);
            }
        }
        self.pending -= change.ended.len();
        for &event in &change.ended {
            self.ended[event] = Some(change.time);
            for &at in &self.index.requirements[event] {
                let by = self.excess(&self.plan.network.requirements[at]);
                if by > self.worst_miss.map_or(Time::ZERO, |(worst, _)| worst) {
                    self.worst_miss = Some((by, at));
                }
            }
        }
    }

    /// By how much the reported times break a bound; 0 until both of its events have ended.
    pub fn excess(&self, bound: &Constraint) -> Time {
        let (Some(from), Some(to)) = (self.ended[bound.from], self.ended[bound.to]) else {
            return Time::ZERO;
        };
        let under = bound.min.map(|min| min - (to - from));
        let over = bound.max.map(|max| to - from - max);
        under.into_iter().chain(over).fold(Time::ZERO, Time::max)
    }

    pub fn has_missed(&self, tolerance: Time) -> bool {
        self.worst_miss.is_some_and(|(by, _)| by > tolerance)
    }

    /// The requirements broken by more than `tolerance`. A relation counts once.
    pub fn missed(&self, tolerance: Time) -> Vec<Miss> {
        if !self.has_missed(tolerance) {
            return Vec::new();
        }
        let mut found: IndexMap<(usize, String), Time> = IndexMap::new();
        for bound in &self.network().requirements {
            let by = self.excess(bound);
            if by > tolerance {
                let key = (bound.line, self.plan.describe(bound));
                let worst = found.entry(key).or_default();
                *worst = by.max(*worst);
            }
        }
        let miss = |((line, text), by)| Miss {
            text,
            line: (line > 0).then_some(line),
            by,
        };
        found.into_iter().map(miss).collect()
    }

    /// The tokens that have ended, in the order of the plan.
    pub fn schedule(&self) -> Vec<(String, Time)> {
        let named = self.index.names.iter().zip(&self.ended).skip(1);
        (named.filter_map(|(name, &time)| Some((name.clone(), time?)))).collect()
    }

    pub fn names(&self, events: &[EventId]) -> Vec<String> {
        let name = |&event: &EventId| self.index.names[event].clone();
        events.iter().map(name).collect()
    }
}

impl Index {
    fn new(network: &Network) -> Index {
        let count = network.events.len();
        let names: Vec<String> = network.events.iter().map(|event| event.name()).collect();
        let mut requirements = vec![Vec::new(); count];
        for (at, bound) in network.requirements.iter().enumerate() {
            requirements[bound.to].push(at);
            if bound.from != bound.to {
                requirements[bound.from].push(at);
            }
        }
        let mut durations = vec![None; count];
        for (at, bound) in network.constraints().enumerate() {
            let is_link = at < network.assumptions.len() && network.link(bound.to).is_some();
            if is_link || bound.source == Source::Duration {
                durations[bound.to] = Some(at);
            }
        }
        let edges = network.constraints().flat_map(Constraint::edges);
        let ordering: Vec<Edge> = edges
            .filter(|edge| edge.weight <= Time::ZERO && edge.from != ORIGIN)
            .collect();
        let mut by_time: Vec<EventId> = (0..count).collect();
        if let Ok(Solution::Times(earliest)) = stn::earliest(count, &ordering, &Budget::unlimited())
        {
            by_time.sort_by_key(|&event| earliest[event]);
        }
        Index {
            by_name: names.iter().cloned().zip(0..).skip(1).collect(),
            names,
            requirements,
            durations,
            by_time,
            externals: Externals::of(network),
        }
    }
}
