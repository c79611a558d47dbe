//! Plans and networks that are built in code. Their parts go by name, as they do in results.

use std::collections::HashMap;

use flextga::{Interval, NodeRef, ReadOptions, RelationKind, Target, TimelineRef, Token, TokenRef};
use pyo3::prelude::*;

use crate::error::{Raised, Result};
use crate::keywords::Names;
use crate::number::{Bounds, Keeper, Number, lower, upper};
use crate::plan::Plan;

fn find<T: Copy>(known: &HashMap<String, T>, what: &str, name: &str) -> Result<T> {
    let missing = || Raised::input(format!("there is no {what} `{name}`"));
    known.get(name).copied().ok_or_else(missing)
}

#[derive(Clone, Copy)]
struct Timeline {
    place: TimelineRef,
    external: bool,
    length: usize,
}

/// Builds a flexible plan. Bounds are a pair, whose maximum may be `None`, or one number for both.
/// A call that fails changes nothing.
#[pyclass(module = "flextga")]
pub struct PlanBuilder {
    builder: flextga::PlanBuilder,
    timelines: HashMap<String, Timeline>,
    tokens: HashMap<String, TokenRef>,
}

#[pymethods]
impl PlanBuilder {
    #[new]
    #[pyo3(signature = (horizon, *, name="plan"))]
    fn new(horizon: Number, name: &str) -> Result<PlanBuilder> {
        Ok(PlanBuilder {
            builder: flextga::PlanBuilder::new(name, horizon.nearest()?),
            timelines: HashMap::new(),
            tokens: HashMap::new(),
        })
    }

    /// Adds a timeline, and gives its name. The world ends the tokens of an external one.
    #[pyo3(signature = (name, *, external=false))]
    fn timeline(&mut self, name: String, external: bool) -> Result<String> {
        let place = if external {
            self.builder.external_timeline(&name)
        } else {
            self.builder.timeline(&name)
        }?;
        let timeline = Timeline {
            place,
            external,
            length: 0,
        };
        self.timelines.insert(name.clone(), timeline);
        Ok(name)
    }

    /// Adds a token after the timeline's last, and gives its name, `TIMELINE.ID`. The id is its
    /// position from 1 unless given.
    #[pyo3(signature = (timeline, value=None, *, duration=None, end=None, uncontrollable=false, id=None))]
    fn token(
        mut slf: PyRefMut<'_, Self>,
        timeline: String,
        value: Option<String>,
        duration: Option<Bounds>,
        end: Option<Bounds>,
        uncontrollable: bool,
        id: Option<String>,
    ) -> Result<String> {
        let (py, mut line) = (slf.py(), find(&slf.timelines, "timeline", &timeline)?);
        let interval = |bounds: Option<Bounds>, assumed| {
            bounds.map_or(Ok(Interval::ANY), |it| {
                it.interval(py, Keeper::world_if(assumed))
            })
        };
        line.length += 1;
        let mut token = Token::unallocated(id.unwrap_or_else(|| line.length.to_string()))
            .lasting(interval(duration, uncontrollable || line.external)?)
            .ending_in(interval(end, line.external)?);
        (token.value, token.uncontrollable) = (value, uncontrollable);
        let name = format!("{timeline}.{}", token.id);
        let added = slf.builder.token(line.place, token)?;
        slf.tokens.insert(name.clone(), added);
        slf.timelines.insert(timeline, line);
        Ok(name)
    }

    /// Adds a relation of the plan language that the controller must achieve. The target is a token,
    /// or a time for a point relation. Bounds that are left out are from 0 to infinity.
    #[pyo3(signature = (subject, kind, target, *bounds))]
    fn require(
        &mut self,
        subject: &str,
        kind: &str,
        target: &Bound<'_, PyAny>,
        bounds: Vec<Bounds>,
    ) -> Result<()> {
        self.relate(subject, kind.parse()?, target, bounds, Keeper::Controller)
    }

    /// As `require`, for a relation between external tokens that the world keeps.
    #[pyo3(signature = (subject, kind, target, *bounds))]
    fn assume(
        &mut self,
        subject: &str,
        kind: &str,
        target: &Bound<'_, PyAny>,
        bounds: Vec<Bounds>,
    ) -> Result<()> {
        self.relate(subject, kind.parse()?, target, bounds, Keeper::World)
    }

    /// The plan so far. The builder can go on.
    fn build(&self, py: Python<'_>) -> Result<Plan> {
        let (builder, options) = (self.builder.clone(), ReadOptions::default());
        Plan::load(py, &options, || builder.build(&options))
    }

    fn __repr__(&self) -> String {
        let (timelines, tokens) = (self.timelines.len(), self.tokens.len());
        format!("<PlanBuilder timelines={timelines} tokens={tokens}>")
    }
}

impl PlanBuilder {
    fn relate(
        &mut self,
        subject: &str,
        kind: RelationKind,
        target: &Bound<'_, PyAny>,
        bounds: Vec<Bounds>,
        keeper: Keeper,
    ) -> Result<()> {
        let intervals = bounds
            .into_iter()
            .map(|it| it.interval(target.py(), keeper));
        let intervals = intervals.collect::<Result<Vec<_>>>()?;
        let subject = find(&self.tokens, "token", subject)?;
        let target = match target.extract::<String>() {
            Ok(name) => Target::Token(find(&self.tokens, "token", &name)?),
            Err(_) => Target::Time(target.extract::<Number>()?.exact()?),
        };
        Ok(match keeper {
            Keeper::Controller => self.builder.require(subject, kind, &intervals, target),
            Keeper::World => self.builder.assume(subject, kind, &intervals, target),
        }?)
    }
}

/// Builds a simple temporal network with uncertainty. Its origin is `Z`, which no node may precede.
/// A call that fails changes nothing.
#[pyclass(module = "flextga")]
pub struct NetworkBuilder {
    builder: flextga::NetworkBuilder,
    nodes: HashMap<String, NodeRef>,
}

#[pymethods]
impl NetworkBuilder {
    #[new]
    #[pyo3(signature = (nodes=None, *, name="network"))]
    fn new(nodes: Option<Names>, name: &str) -> Result<NetworkBuilder> {
        let mut builder = NetworkBuilder {
            builder: flextga::NetworkBuilder::new(name),
            nodes: HashMap::from([("Z".to_owned(), NodeRef::ORIGIN)]),
        };
        for node in nodes.unwrap_or_default().0 {
            builder.node(node)?;
        }
        Ok(builder)
    }

    /// Adds a node, and gives its name. It is controllable unless a link comes to end at it.
    fn node(&mut self, name: String) -> Result<String> {
        self.nodes.insert(name.clone(), self.builder.node(&name)?);
        Ok(name)
    }

    /// The controller must achieve `min <= target - source <= max`, where `None` is no bound.
    #[pyo3(signature = (source, target, min=None, max=None))]
    fn require(
        &mut self,
        py: Python<'_>,
        source: &str,
        target: &str,
        min: Option<Number>,
        max: Option<Number>,
    ) -> Result<()> {
        let (from, to) = self.ends(source, target)?;
        let keeper = Keeper::Controller;
        let (min, max) = (lower(py, min, keeper)?, upper(py, max, keeper)?);
        Ok(self.builder.require(from, to, min, max)?)
    }

    /// Adds a contingent link: the world puts `target` between `min` and `max` after `source`.
    #[pyo3(signature = (source, target, min, max))]
    fn link(
        &mut self,
        py: Python<'_>,
        source: &str,
        target: &str,
        min: Number,
        max: Option<Number>,
    ) -> Result<()> {
        let (from, to) = self.ends(source, target)?;
        let duration = Bounds(min, max).interval(py, Keeper::World)?;
        Ok(self.builder.link(from, to, duration)?)
    }

    /// The network so far. The builder can go on.
    fn build(&self, py: Python<'_>) -> Result<Plan> {
        Ok(py.detach(|| self.builder.clone().build())?.into())
    }

    fn __repr__(&self) -> String {
        format!("<NetworkBuilder nodes={}>", self.nodes.len())
    }
}

impl NetworkBuilder {
    fn ends(&self, source: &str, target: &str) -> Result<(NodeRef, NodeRef)> {
        let node = |name| find(&self.nodes, "node", name);
        Ok((node(source)?, node(target)?))
    }
}
