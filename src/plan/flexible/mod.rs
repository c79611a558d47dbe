//! Flexible plans as the paper defines them: timelines, tokens and relations.

mod gaps;
mod relation;

pub(crate) use relation::{Endpoint, Operand, Relation, RelationKind, Target};

use crate::error::{Error, Result, suggestion};
use crate::time::{Interval, Time};

/// A plan with its observation, whose timelines are the external ones.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FlexiblePlan {
    pub horizon: Time,
    pub timelines: Vec<Timeline>,
    pub relations: Vec<Relation>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Timeline {
    pub name: String,
    pub external: bool,
    pub tokens: Vec<Token>,
    pub line: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Token {
    pub id: String,
    /// `None` for an unallocated slot or an idle token.
    pub value: Option<String>,
    /// Always set on an external timeline.
    pub uncontrollable: bool,
    pub end: Interval,
    pub duration: Interval,
    pub line: usize,
}

/// A token by position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TokenRef {
    pub timeline: usize,
    pub index: usize,
}

impl FlexiblePlan {
    pub fn token(&self, at: TokenRef) -> &Token {
        &self.timelines[at.timeline].tokens[at.index]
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
    pub fn check_names_are_distinct(&self) -> Result<()> {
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
    pub fn make_external(&mut self, name: &str) -> Result<()> {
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
    pub fn make_external(&mut self) {
        self.external = true;
        for token in &mut self.tokens {
            token.uncontrollable = true;
        }
    }
}
