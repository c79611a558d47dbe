//! Puts a temporal network together, and holds it to the rules that code and every file format share.

use flextga_base::files::normalise;
use rustc_hash::FxHashMap;

use super::{Constraint, Control, Event, EventId, Network, NodeRef, ORIGIN, Source};
use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::Plan;
use crate::plan::rounding::{Decimal, InNetwork, Inexact, Side, WrittenInterval};
use crate::plan::warning::Warning;
use crate::time::{Interval, Time};

/// What GraphML and the plain format call the origin.
pub(crate) const ORIGIN_NAME: &str = "Z";

/// Builds a simple temporal network with uncertainty (STNU; Vidal and Fargier, 1999) in code.
/// No node may precede the origin. A call that fails changes nothing.
///
/// ```
/// use flextga::{NetworkBuilder, NodeRef, Options, Property, check};
///
/// let mut builder = NetworkBuilder::new("tea");
/// let (boils, pour) = (builder.node("boils")?, builder.node("pour")?);
/// builder.link(NodeRef::ORIGIN, boils, 3..=5)?;
/// builder.require(boils, pour, Some(0.into()), Some(1.into()))?;
///
/// let network = builder.build()?;
/// assert!(check(&network, Property::Dynamic, &Options::default())?.holds());
/// assert!(!check(&network, Property::Strong, &Options::default())?.holds());
/// # Ok::<(), flextga::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct NetworkBuilder {
    name: String,
    network: Network,
    declared: FxHashMap<String, EventId>,
    inexact: Inexact<InNetwork>,
}

impl NetworkBuilder {
    /// A network with only its origin, `Z`. `name` stands for it in messages.
    pub fn new(name: &str) -> NetworkBuilder {
        NetworkBuilder {
            name: name.to_owned(),
            ..NetworkBuilder::with_origin(ORIGIN_NAME)
        }
    }

    /// Adds a node, which is controllable unless a link comes to end at it. `Z` is the origin.
    pub fn node(&mut self, name: &str) -> Result<NodeRef> {
        self.declare(&normalise(name)).map(NodeRef)
    }

    /// The controller must achieve `min <= to - from <= max`, where `None` is no bound.
    pub fn require(
        &mut self,
        from: NodeRef,
        to: NodeRef,
        min: Option<Time>,
        max: Option<Time>,
    ) -> Result<()> {
        let exact = |bound: Option<Time>| bound.map(|it| it.within_limit().map(Decimal::from));
        let (min, max) = (exact(min).transpose()?, exact(max).transpose()?);
        self.add_edge(self.own(from)?, self.own(to)?, min, max, 0)
    }

    /// Adds a contingent link: the world puts `to` within `duration` after `from`.
    pub fn link(
        &mut self,
        from: NodeRef,
        to: NodeRef,
        duration: impl Into<Interval>,
    ) -> Result<()> {
        let duration = duration.into().checked()?.into();
        self.add_link(self.own(from)?, self.own(to)?, &duration, 0)
    }

    /// The network, which every function that takes a plan takes. Fails if links form a cycle.
    pub fn build(mut self) -> Result<Plan> {
        let name = std::mem::take(&mut self.name);
        let (network, _) = self.finish().map_err(|error| error.in_file(&name))?;
        Ok(Plan::from_network(&name, network))
    }

    fn own(&self, node: NodeRef) -> Result<EventId> {
        match self.network.events.get(node.0) {
            Some(_) => Ok(node.0),
            None => Err(Error::input("this node is not of this builder")),
        }
    }

    /// The origin exists whether or not the file declares it.
    pub(crate) fn with_origin(origin: &str) -> NetworkBuilder {
        let origin = Event {
            timeline: origin.to_owned(),
            ..Event::origin()
        };
        NetworkBuilder {
            name: String::new(),
            network: Network {
                events: vec![origin],
                assumptions: Vec::new(),
                requirements: Vec::new(),
            },
            declared: FxHashMap::default(),
            inexact: Inexact::default(),
        }
    }

    pub(crate) fn name(&self, node: EventId) -> &str {
        &self.network.events[node].timeline
    }

    pub(crate) fn declare(&mut self, name: &str) -> Result<EventId> {
        limits::check_name(name)?;
        limits::room_for_another(self.declared.len(), limits::EVENTS, "nodes")?;
        if self.declared.contains_key(name) {
            return Err(Error::input(format!("node `{name}` is declared twice")));
        }
        let mut node = ORIGIN;
        if name != self.name(ORIGIN) {
            node = self.network.events.len();
            self.network.events.push(Event {
                timeline: name.to_owned(),
                id: None,
                value: None,
                control: Control::Controllable,
            });
        }
        self.declared.insert(name.to_owned(), node);
        Ok(node)
    }

    pub(crate) fn declared(&self, name: &str) -> Option<EventId> {
        self.declared.get(name).copied()
    }

    pub(crate) fn find(&self, name: &str) -> Result<EventId> {
        let origin = || (name == self.name(ORIGIN)).then_some(ORIGIN);
        self.declared(name).or_else(origin).ok_or_else(|| {
            let known = self.network.events.iter().map(|it| it.timeline.as_str());
            let hint = suggestion(name, known);
            Error::input(format!("there is no node `{name}`{hint}"))
        })
    }

    /// `min <= to - from <= max`.
    pub(crate) fn add_edge(
        &mut self,
        from: EventId,
        to: EventId,
        min: Option<Decimal>,
        max: Option<Decimal>,
        line: usize,
    ) -> Result<()> {
        let index = self.network.requirements.len();
        limits::room_for_another(index, limits::CONSTRAINTS, "edges")?;
        let edge = Constraint {
            from,
            to,
            min: min.as_ref().map(Decimal::down),
            max: max.as_ref().map(Decimal::up),
            source: Source::Edge,
            line,
        };
        match (edge.min, edge.max) {
            (None, None) => return Ok(()),
            (Some(min), max) => drop(Interval { min, max }.ordered()?),
            (None, Some(_)) => {}
        }
        for (side, bound) in [(Side::Min, min), (Side::Max, max)] {
            if let Some(bound) = &bound {
                (self.inexact).record(InNetwork::Requirement(index), side, bound, line);
            }
        }
        self.network.requirements.push(edge);
        Ok(())
    }

    pub(crate) fn add_link(
        &mut self,
        from: EventId,
        to: EventId,
        written: &WrittenInterval,
        line: usize,
    ) -> Result<()> {
        let bounds = written.outwards();
        let refuse = |cause: &str| {
            let (from, to) = (self.name(from), self.name(to));
            Err(Error::input(format!(
                "the contingent link from `{from}` to `{to}` {cause}"
            )))
        };
        if bounds.min < Time::ZERO {
            return refuse(&format!("has the negative lower bound {}", bounds.min));
        }
        if bounds.ordered().is_err() {
            return refuse(&format!("has the reversed bounds {bounds}"));
        }
        if to == ORIGIN {
            return refuse("ends at the origin");
        }
        if let Some(first) = self.network.link(to) {
            return refuse(&match first.line {
                0 => "ends at the same node as another".to_owned(),
                line => format!("ends at the same node as the one on line {line}"),
            });
        }
        let link = self.network.assumptions.len();
        (self.inexact).record_interval(InNetwork::Assumption(link), written, line);
        self.network.events[to].control = Control::Contingent { link };
        self.network.assumptions.push(Constraint {
            from,
            to,
            min: Some(bounds.min),
            max: bounds.max,
            source: Source::Edge,
            line,
        });
        Ok(())
    }

    /// With a note if numbers were rounded.
    pub(crate) fn finish(mut self) -> Result<(Network, Vec<Warning>)> {
        if let Some(link) = self.network.link_cycle() {
            let through = self.name(link.from);
            let cause = format!("contingent links form a cycle through `{through}`");
            return Err(Error::input(cause).at_line(link.line));
        }
        let rounded = self.inexact.round(&mut self.network)?;
        // A contingent node follows the start of its link, and so needs no constraint of its own.
        for (node, event) in self.network.events.iter().enumerate() {
            if event.control == Control::Controllable {
                self.network.requirements.push(Constraint {
                    from: ORIGIN,
                    to: node,
                    min: Some(Time::ZERO),
                    max: None,
                    source: Source::Edge,
                    line: 0,
                });
            }
        }
        Ok((self.network, rounded.into_iter().collect()))
    }
}
