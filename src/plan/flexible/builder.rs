//! Puts a plan together, and holds it to the rules that code and every file format share.

use flextga_base::files::normalise;
use rustc_hash::FxHashMap;

use super::{FlexiblePlan, Relation, RelationKind, Target, Timeline, Token, TokenRef};
use crate::error::{Error, Result};
use crate::limits;
use crate::plan::{Plan, ReadOptions};
use crate::time::{Interval, Time};

/// Builds a [`Plan`] in code. A call that fails changes nothing.
///
/// ```
/// use flextga::{Options, PlanBuilder, Property, ReadOptions, RelationKind, Token, check};
///
/// let mut builder = PlanBuilder::new("downlink", 100);
/// let station = builder.external_timeline("station")?;
/// builder.token(station, Token::new("1", "Hidden").lasting(10..=20))?;
/// let pass = builder.token(station, Token::new("2", "Visible").lasting(30..=40))?;
///
/// let radio = builder.timeline("radio")?;
/// builder.token(radio, Token::new("1", "Idle"))?;
/// let send = Token::new("2", "Send").uncontrollable().lasting(15..=25);
/// let send = builder.token(radio, send.ending_in(0..=100))?;
/// builder.require(send, RelationKind::During, &[(1..).into()], pass)?;
///
/// let plan = builder.build(&ReadOptions::default())?;
/// assert!(check(&plan, Property::Dynamic, &Options::default())?.holds());
/// assert_eq!(plan.flexible().unwrap().name(send), "radio.2");
/// # Ok::<(), flextga::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PlanBuilder {
    name: String,
    plan: FlexiblePlan,
    timelines: FxHashMap<String, TimelineRef>,
    /// For each timeline, the position of each token by its id.
    ids: Vec<FxHashMap<String, usize>>,
    token_count: usize,
}

/// A timeline of the [`PlanBuilder`] that gave it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimelineRef(pub(crate) usize);

impl PlanBuilder {
    /// An empty plan. `name` stands for it in messages. The horizon bounds no token.
    pub fn new(name: &str, horizon: impl Into<Time>) -> PlanBuilder {
        PlanBuilder {
            name: name.to_owned(),
            plan: FlexiblePlan {
                horizon: horizon.into(),
                timelines: Vec::new(),
                relations: Vec::new(),
            },
            timelines: FxHashMap::default(),
            ids: Vec::new(),
            token_count: 0,
        }
    }

    /// Adds a planned timeline.
    pub fn timeline(&mut self, name: &str) -> Result<TimelineRef> {
        self.add_timeline(&normalise(name), false, 0)
    }

    /// Adds a timeline of the observation. The world ends its tokens, and keeps all their bounds.
    pub fn external_timeline(&mut self, name: &str) -> Result<TimelineRef> {
        self.add_timeline(&normalise(name), true, 0)
    }

    /// Adds a token, which starts when the timeline's last one ends.
    pub fn token(&mut self, timeline: TimelineRef, mut token: Token) -> Result<TokenRef> {
        for text in [&mut token.id].into_iter().chain(&mut token.value) {
            *text = normalise(text).into_owned();
        }
        self.add_token(timeline, token)
    }

    /// Adds a relation that the controller must achieve. The target is a token, or a time if the
    /// kind [is a point relation](RelationKind::is_point). A missing bound is [`Interval::ANY`].
    pub fn require(
        &mut self,
        subject: TokenRef,
        kind: RelationKind,
        bounds: &[Interval],
        target: impl Into<Target>,
    ) -> Result<()> {
        self.add_relation(Relation::new(subject, kind, bounds, target.into(), false))
    }

    /// As [`require`](PlanBuilder::require), for a relation that the world keeps. Its tokens must
    /// be external.
    pub fn assume(
        &mut self,
        subject: TokenRef,
        kind: RelationKind,
        bounds: &[Interval],
        target: impl Into<Target>,
    ) -> Result<()> {
        self.add_relation(Relation::new(subject, kind, bounds, target.into(), true))
    }

    /// The plan, interpreted as a file with the same content would be. Fails if no timing
    /// satisfies the observation.
    ///
    /// [`ReadOptions::gaps`] inserts tokens, and so moves those that a [`TokenRef`] counts to.
    pub fn build(self, options: &ReadOptions) -> Result<Plan> {
        check_horizon(self.plan.horizon)
            .and_then(|_| Plan::from_flexible(&self.name, self.plan, options))
            .map_err(|error| error.in_file(&self.name))
    }

    pub(crate) fn add_timeline(
        &mut self,
        name: &str,
        external: bool,
        line: usize,
    ) -> Result<TimelineRef> {
        let placed = |error: Error| error.at_line(line);
        let timelines = &mut self.plan.timelines;
        limits::check_name(name).map_err(placed)?;
        limits::room_for_another(timelines.len(), limits::EVENTS, "timelines").map_err(placed)?;
        if let Some(first) = self.timelines.get(name) {
            let what = format!("timeline `{name}`");
            return Err(placed(repeated(&what, timelines[first.0].line)));
        }
        let added = TimelineRef(timelines.len());
        self.timelines.insert(name.to_owned(), added);
        self.ids.push(FxHashMap::default());
        timelines.push(Timeline {
            name: name.to_owned(),
            external,
            tokens: Vec::new(),
            line,
        });
        Ok(added)
    }

    pub(crate) fn add_token(&mut self, to: TimelineRef, mut token: Token) -> Result<TokenRef> {
        self.check_token(to, &token)
            .map_err(|error| error.at_line(token.line))?;
        let timeline = &mut self.plan.timelines[to.0];
        let index = timeline.tokens.len();
        self.ids[to.0].insert(token.id.clone(), index);
        self.token_count += 1;
        token.uncontrollable |= timeline.external;
        timeline.tokens.push(token);
        Ok(TokenRef {
            timeline: to.0,
            index,
        })
    }

    fn check_token(&self, to: TimelineRef, token: &Token) -> Result<()> {
        let timeline = self.plan.timelines.get(to.0).ok_or_else(foreign)?;
        limits::check_name(&token.id)?;
        token.value.as_deref().map_or(Ok(()), limits::check_value)?;
        limits::room_for_another(self.token_count, limits::EVENTS, "tokens")?;
        if token.end.checked()?.min.min(token.duration.checked()?.min) < Time::ZERO {
            return Err(Error::input(
                "a token's end and duration cannot be negative",
            ));
        }
        self.ids[to.0].get(&token.id).map_or(Ok(()), |&first| {
            let what = format!("token `{} {}`", timeline.name, token.id);
            Err(repeated(&what, timeline.tokens[first].line))
        })
    }

    pub(crate) fn add_relation(&mut self, mut relation: Relation) -> Result<()> {
        let line = relation.line;
        let placed = |error: Error| error.at_line(line);
        self.check_relation(&relation).map_err(placed)?;
        relation.bounds = relation.kind.fit(relation.bounds).map_err(placed)?;
        self.plan.relations.push(relation);
        Ok(())
    }

    fn check_relation(&self, relation: &Relation) -> Result<()> {
        limits::room_for_another(self.plan.relations.len(), limits::CONSTRAINTS, "relations")?;
        for bounds in &relation.bounds {
            bounds.checked()?;
        }
        self.check_operand(relation.subject, relation.observed)?;
        match (relation.target, relation.kind.is_point()) {
            (Target::Token(at), false) => self.check_operand(at, relation.observed),
            (Target::Time(time), true) => time.within_limit().map(drop),
            (_, is_point) => Err(Error::input(format!(
                "`{}` relates a token to a {}",
                relation.kind.name(),
                if is_point { "time" } else { "token" }
            ))),
        }
    }

    fn check_operand(&self, at: TokenRef, observed: bool) -> Result<()> {
        let timeline = (self.plan.timelines.get(at.timeline))
            .filter(|timeline| at.index < timeline.tokens.len())
            .ok_or_else(foreign)?;
        if observed && !timeline.external {
            return Err(Error::input(format!(
                "the observation refers to `{}`, which is not external",
                self.plan.label(at)
            )));
        }
        Ok(())
    }

    pub(crate) fn find_timeline(&self, name: &str) -> Option<&Timeline> {
        Some(&self.plan.timelines[self.timelines.get(name)?.0])
    }

    pub(crate) fn find_token(&self, timeline: &str, id: &str) -> Option<TokenRef> {
        let timeline = self.timelines.get(timeline)?.0;
        let index = *self.ids[timeline].get(id)?;
        Some(TokenRef { timeline, index })
    }

    pub(crate) fn so_far(&self) -> &FlexiblePlan {
        &self.plan
    }

    pub(crate) fn into_flexible(self) -> FlexiblePlan {
        self.plan
    }
}

pub(crate) fn check_horizon(horizon: Time) -> Result<Time> {
    if horizon < Time::ZERO {
        return Err(Error::input("the horizon cannot be negative"));
    }
    horizon.within_limit()
}

fn repeated(what: &str, first_line: usize) -> Error {
    Error::input(match first_line {
        0 => format!("{what} is already defined"),
        line => format!("{what} is already defined on line {line}"),
    })
}

fn foreign() -> Error {
    Error::input("this timeline or token is not of this builder")
}
