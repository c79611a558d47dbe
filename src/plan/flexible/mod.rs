//! Flexible plans as the paper defines them: timelines, tokens and relations.

mod builder;
mod gaps;
mod relation;

pub(crate) use builder::check_horizon;
pub use builder::{PlanBuilder, TimelineRef};
pub(crate) use relation::{Endpoint, MOST_BOUNDS, Operand};
pub use relation::{Relation, RelationKind, Target};

use crate::error::{Error, Result, suggestion};
use crate::time::{Interval, Time};

/// A plan with its observation, whose timelines are the external ones.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlexiblePlan {
    /// Only validation reads it; it bounds no token.
    pub horizon: Time,
    /// Planned and external ones, in the order in which they were given.
    pub timelines: Vec<Timeline>,
    /// Those of the plan and those of the observation.
    pub relations: Vec<Relation>,
}

/// Tokens that follow each other from time 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timeline {
    /// Unique in its plan.
    pub name: String,
    /// Whether the world ends its tokens, and keeps their end windows as well as their durations.
    pub external: bool,
    /// Each starts when the one before it ends.
    pub tokens: Vec<Token>,
    /// Where it is written, from 1; 0 if nowhere.
    pub line: usize,
}

/// A stretch of a timeline with one value (Def. 2).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Token {
    /// Unique on its timeline.
    pub id: String,
    /// `None` for an unallocated slot or an idle token.
    pub value: Option<String>,
    /// Whether the world chooses its duration. Always set on an external timeline.
    pub uncontrollable: bool,
    /// When it ends.
    pub end: Interval,
    /// How long it lasts.
    pub duration: Interval,
    /// Where it is written, from 1; 0 if nowhere.
    pub line: usize,
}

/// A token by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TokenRef {
    /// In [`FlexiblePlan::timelines`].
    pub timeline: usize,
    /// In that timeline's [`tokens`](Timeline::tokens).
    pub index: usize,
}

impl Token {
    /// A controllable token that may last any time and end at any time.
    pub fn new(id: impl Into<String>, value: impl Into<String>) -> Token {
        Token {
            value: Some(value.into()),
            ..Token::unallocated(id)
        }
    }

    /// The same, with no value.
    pub fn unallocated(id: impl Into<String>) -> Token {
        Token {
            id: id.into(),
            value: None,
            uncontrollable: false,
            end: Interval::ANY,
            duration: Interval::ANY,
            line: 0,
        }
    }

    /// Leaves its duration to the world.
    #[must_use]
    pub fn uncontrollable(mut self) -> Token {
        self.uncontrollable = true;
        self
    }

    /// Bounds its duration.
    #[must_use]
    pub fn lasting(mut self, duration: impl Into<Interval>) -> Token {
        self.duration = duration.into();
        self
    }

    /// Bounds its end.
    #[must_use]
    pub fn ending_in(mut self, window: impl Into<Interval>) -> Token {
        self.end = window.into();
        self
    }
}

impl FlexiblePlan {
    /// The token at a position. Panics if the plan has none there, as do `label` and `name`.
    pub fn token(&self, at: TokenRef) -> &Token {
        &self.timelines[at.timeline].tokens[at.index]
    }

    pub(crate) fn token_mut(&mut self, at: TokenRef) -> &mut Token {
        &mut self.timelines[at.timeline].tokens[at.index]
    }

    /// Every token, timeline by timeline.
    pub fn token_refs(&self) -> impl Iterator<Item = TokenRef> + '_ {
        self.timelines
            .iter()
            .enumerate()
            .flat_map(|(timeline, line)| {
                (0..line.tokens.len()).map(move |index| TokenRef { timeline, index })
            })
    }

    /// The token as the plan language refers to it: `pm 6`.
    pub fn label(&self, at: TokenRef) -> String {
        format!("{} {}", self.timelines[at.timeline].name, self.token(at).id)
    }

    /// Fails if two tokens would both be called `a.b.c` in JSON.
    pub(crate) fn check_names_are_distinct(&self) -> Result<()> {
        if !self
            .timelines
            .iter()
            .any(|timeline| timeline.name.contains('.'))
        {
            return Ok(());
        }
        let mut named = rustc_hash::FxHashMap::default();
        for at in self.token_refs() {
            let name = self.name(at);
            if let Some(first) = named.insert(name, at) {
                let (first, second, name) = (self.label(first), self.label(at), self.name(at));
                let cause = format!("tokens `{first}` and `{second}` would both be named `{name}`");
                return Err(Error::input(cause).at_line(self.token(at).line));
            }
        }
        Ok(())
    }

    /// The token as JSON refers to it: `pm.6`.
    pub fn name(&self, at: TokenRef) -> String {
        format!("{}.{}", self.timelines[at.timeline].name, self.token(at).id)
    }

    /// Hands a timeline to the world. The plan's relations on it stay requirements.
    pub(crate) fn make_external(&mut self, name: &str) -> Result<()> {
        let Some(timeline) = self
            .timelines
            .iter_mut()
            .find(|timeline| timeline.name == name)
        else {
            let hint = suggestion(
                name,
                self.timelines.iter().map(|timeline| timeline.name.as_str()),
            );
            return Err(Error::input(format!(
                "there is no timeline `{name}` to make external{hint}"
            )));
        };
        timeline.make_external();
        Ok(())
    }
}

impl Timeline {
    pub(crate) fn make_external(&mut self) {
        self.external = true;
        for token in &mut self.tokens {
            token.uncontrollable = true;
        }
    }
}
