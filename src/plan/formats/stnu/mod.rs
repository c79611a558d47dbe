//! Simple temporal networks with uncertainty, in the formats that their tools exchange.

pub(super) mod graphml;
pub(crate) mod graphml_writer;
pub(super) mod heatlab;
pub(super) mod plain;
pub(crate) mod to_plan;

use rustc_hash::FxHashMap;

use super::lexer::is_infinity;
use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::network::{Constraint, Control, Event, EventId, Network, ORIGIN, Source};
use crate::time::{Interval, Time};

/// What GraphML and the plain format call the origin.
const ORIGIN_NAME: &str = "Z";

/// Collects nodes, edges and links, and holds them to the rules that all formats share.
struct Builder {
    network: Network,
    declared: FxHashMap<String, EventId>,
}

impl Builder {
    /// The origin exists whether or not the file declares it.
    fn new(origin: &str) -> Builder {
        let origin = Event {
            timeline: origin.to_owned(),
            ..Event::origin()
        };
        Builder {
            network: Network {
                events: vec![origin],
                assumptions: Vec::new(),
                requirements: Vec::new(),
            },
            declared: FxHashMap::default(),
        }
    }

    fn name(&self, node: EventId) -> &str {
        &self.network.events[node].timeline
    }

    fn declare(&mut self, name: &str) -> Result<EventId> {
        limits::check_name(name)?;
        limits::room_for_another(self.declared.len(), limits::EVENTS, "nodes")?;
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
        match self.declared.insert(name.to_owned(), node) {
            None => Ok(node),
            Some(_) => Err(Error::input(format!("node `{name}` is declared twice"))),
        }
    }

    fn find(&self, name: &str) -> Result<EventId> {
        match self.declared.get(name) {
            Some(&node) => Ok(node),
            None if name == self.name(ORIGIN) => Ok(ORIGIN),
            None => {
                let known = self
                    .network
                    .events
                    .iter()
                    .map(|node| node.timeline.as_str());
                let hint = suggestion(name, known);
                Err(Error::input(format!("there is no node `{name}`{hint}")))
            }
        }
    }

    /// `min <= to - from <= max`.
    fn require(
        &mut self,
        from: EventId,
        to: EventId,
        min: Option<Time>,
        max: Option<Time>,
        line: usize,
    ) -> Result<()> {
        let requirements = &mut self.network.requirements;
        limits::room_for_another(requirements.len(), limits::CONSTRAINTS, "edges")?;
        if let Some(min) = min {
            Interval { min, max }.ordered()?;
        }
        if min.or(max).is_some() {
            requirements.push(Constraint {
                from,
                to,
                min,
                max,
                source: Source::Edge,
                line,
            });
        }
        Ok(())
    }

    fn link(&mut self, from: EventId, to: EventId, bounds: Interval, line: usize) -> Result<()> {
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
            return refuse(&format!(
                "ends at the same node as the one on line {}",
                first.line
            ));
        }
        let link = self.network.assumptions.len();
        self.network.events[to].control = Control::Contingent { link };
        let (min, max) = (Some(bounds.min), bounds.max);
        self.network.assumptions.push(Constraint {
            from,
            to,
            min,
            max,
            source: Source::Edge,
            line,
        });
        Ok(())
    }

    fn finish(mut self) -> Result<Network> {
        self.refuse_link_cycles()?;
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
        Ok(self.network)
    }

    fn refuse_link_cycles(&self) -> Result<()> {
        let Some(link) = self.network.link_cycle() else {
            return Ok(());
        };
        let cause = format!(
            "contingent links form a cycle through `{}`",
            self.name(link.from)
        );
        Err(Error::input(cause).at_line(link.line))
    }
}

/// A number, or `None` for infinity.
fn upper_bound(text: &str) -> Result<Option<Time>> {
    (!is_infinity(text)).then(|| text.parse()).transpose()
}

/// A number, or `None` for minus infinity.
fn lower_bound(text: &str) -> Result<Option<Time>> {
    let unbounded = text.strip_prefix('-').is_some_and(is_infinity);
    (!unbounded).then(|| text.parse()).transpose()
}
