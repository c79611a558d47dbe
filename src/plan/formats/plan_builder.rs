//! Puts a plan together from named parts, and holds it to the rules that all plan formats share.

use rustc_hash::FxHashMap;

use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::flexible::{
    FlexiblePlan, Relation, RelationKind, Target, Timeline, Token, TokenRef,
};
use crate::time::{Interval, Time};

/// A timeline's name and a token's id.
pub(super) type Name<'a> = (&'a str, &'a str);

pub(super) enum WrittenTarget<'a> {
    Token(Name<'a>),
    Time(Time),
}

pub(super) struct WrittenRelation<'a> {
    pub subject: Name<'a>,
    pub kind: RelationKind,
    pub bounds: Vec<Interval>,
    pub target: WrittenTarget<'a>,
    pub observed: bool,
    pub line: usize,
}

#[derive(Default)]
pub(super) struct PlanBuilder<'a> {
    timelines: Vec<Timeline>,
    timeline_index: FxHashMap<&'a str, usize>,
    /// The name of the last timeline, which takes the tokens.
    open: &'a str,
    tokens: FxHashMap<Name<'a>, TokenRef>,
    relations: Vec<WrittenRelation<'a>>,
}

impl<'a> PlanBuilder<'a> {
    pub fn timeline(&mut self, name: &'a str, external: bool, line: usize) -> Result<()> {
        let placed = |error: Error| error.at_line(line);
        limits::check_name(name).map_err(placed)?;
        limits::room_for_another(self.timelines.len(), limits::EVENTS, "timelines")
            .map_err(placed)?;
        if let Some(first) = self.timeline_index.insert(name, self.timelines.len()) {
            let first = self.timelines[first].line;
            return Err(placed(Error::input(format!(
                "timeline `{name}` is already defined on line {first}"
            ))));
        }
        self.open = name;
        self.timelines.push(Timeline {
            name: name.to_owned(),
            external,
            tokens: Vec::new(),
            line,
        });
        Ok(())
    }

    /// Adds to the last timeline. `id` is the token's own, with a longer life.
    pub fn token(&mut self, id: &'a str, mut token: Token) -> Result<()> {
        let line = token.line;
        let placed = |error: Error| error.at_line(line);
        limits::check_name(id).map_err(placed)?;
        token
            .value
            .as_deref()
            .map_or(Ok(()), limits::check_value)
            .map_err(placed)?;
        limits::room_for_another(self.tokens.len(), limits::EVENTS, "tokens").map_err(placed)?;
        if token.end.min.min(token.duration.min) < Time::ZERO {
            return Err(placed(Error::input(
                "a token's end and duration cannot be negative",
            )));
        }
        let timeline = self.timelines.len() - 1;
        let Timeline {
            name,
            external,
            tokens,
            ..
        } = &mut self.timelines[timeline];
        let at = TokenRef {
            timeline,
            index: tokens.len(),
        };
        if let Some(first) = self.tokens.insert((self.open, id), at) {
            let first = tokens[first.index].line;
            return Err(placed(Error::input(format!(
                "token `{name} {id}` is already defined on line {first}"
            ))));
        }
        token.uncontrollable |= *external;
        tokens.push(token);
        Ok(())
    }

    pub fn relation(&mut self, relation: WrittenRelation<'a>) -> Result<()> {
        limits::room_for_another(self.relations.len(), limits::CONSTRAINTS, "relations")
            .map_err(|error| error.at_line(relation.line))?;
        self.relations.push(relation);
        Ok(())
    }

    /// Splits `TIMELINE.ID`, where either part may have dots of its own.
    pub fn split(&self, name: &'a str) -> Result<Name<'a>> {
        let splits = || {
            name.match_indices('.')
                .map(|(at, _)| (&name[..at], &name[at + 1..]))
        };
        limits::check_value(name)?;
        splits()
            .find(|split| self.tokens.contains_key(split))
            .or_else(|| splits().next_back())
            .ok_or_else(|| {
                Error::input(format!("expected a token as `TIMELINE.ID`, found `{name}`"))
            })
    }

    /// Exports leave resource timelines out; a token of one is the token that it equals. Gives a
    /// doubt if such a token looks like a misspelling of a real one.
    pub fn alias_resource_tokens(&mut self) -> Option<Error> {
        let is_resource = |name: Name| {
            self.timeline_index
                .get(name.0)
                .is_none_or(|&at| self.timelines[at].tokens.is_empty())
        };
        let mut equal_to: FxHashMap<Name, Vec<Name>> = FxHashMap::default();
        let mut known = Vec::new();
        let mut resources = Vec::new();
        for relation in &self.relations {
            if let (RelationKind::Equals, &WrittenTarget::Token(target)) =
                (relation.kind, &relation.target)
            {
                for (one, other) in [(relation.subject, target), (target, relation.subject)] {
                    if is_resource(other) {
                        equal_to.entry(one).or_default().push(other);
                        known.extend(self.tokens.get(&one).map(|&at| (one, at)));
                        resources.push((other, relation.line));
                    }
                }
            }
        }
        let doubt = self.likely_misspelling(&resources);
        while let Some((name, at)) = known.pop() {
            for other in equal_to.remove(&name).unwrap_or_default() {
                known.push((other, *self.tokens.entry(other).or_insert(at)));
            }
        }
        doubt
    }

    fn likely_misspelling(&self, resources: &[(Name<'a>, usize)]) -> Option<Error> {
        const MOST_COMPARISONS: usize = 100_000;
        let mut examined = resources
            .iter()
            .take(MOST_COMPARISONS / self.timelines.len().max(1));
        examined.find_map(|&((timeline, id), line)| {
            let names = self.timelines.iter().map(|timeline| timeline.name.as_str());
            let hint = suggestion(
                timeline,
                names.filter(|&name| self.tokens.contains_key(&(name, id))),
            );
            let doubt = || {
                format!(
                    "`{timeline} {id}` is not in the file, and is read as a resource token{hint}"
                )
            };
            (!hint.is_empty()).then(|| Error::input(doubt()).at_line(line))
        })
    }

    pub fn finish(mut self, horizon: Time) -> Result<FlexiblePlan> {
        let written = std::mem::take(&mut self.relations);
        let relations = written
            .into_iter()
            .map(|written| self.resolve(written))
            .collect::<Result<_>>()?;
        Ok(FlexiblePlan {
            horizon,
            timelines: self.timelines,
            relations,
        })
    }

    fn resolve(&self, written: WrittenRelation<'a>) -> Result<Relation> {
        let WrittenRelation {
            subject,
            kind,
            bounds,
            target,
            observed,
            line,
        } = written;
        let find = |name| {
            self.find(name, observed)
                .map_err(|error| error.at_line(line))
        };
        let subject = find(subject)?;
        let target = match target {
            WrittenTarget::Token(name) => Target::Token(find(name)?),
            WrittenTarget::Time(time) => Target::Time(time),
        };
        Ok(Relation {
            subject,
            kind,
            bounds,
            target,
            observed,
            line,
        })
    }

    fn find(&self, (timeline, id): Name<'a>, observed: bool) -> Result<TokenRef> {
        let cause = match (
            self.tokens.get(&(timeline, id)),
            self.timeline_index.get(timeline),
        ) {
            (Some(&at), _) if !observed || self.timelines[at.timeline].external => return Ok(at),
            (Some(_), _) => {
                format!("the observation refers to `{timeline} {id}`, which is not external")
            }
            (None, Some(&at)) => {
                let hint = suggestion(
                    id,
                    self.timelines[at]
                        .tokens
                        .iter()
                        .map(|token| token.id.as_str()),
                );
                format!("timeline `{timeline}` has no token `{id}`{hint}")
            }
            (None, None) => {
                let hint = suggestion(
                    timeline,
                    self.timelines.iter().map(|line| line.name.as_str()),
                );
                format!("there is no timeline `{timeline}`{hint}")
            }
        };
        Err(Error::input(cause))
    }
}

pub(super) fn check_horizon(horizon: Time) -> Result<Time> {
    if horizon < Time::ZERO {
        return Err(Error::input("the horizon cannot be negative"));
    }
    Ok(horizon)
}

pub(super) fn relation_kind(name: &str) -> Result<RelationKind> {
    RelationKind::from_name(name).ok_or_else(|| {
        let hint = suggestion(name, RelationKind::ALL.iter().map(|kind| kind.name()));
        Error::input(format!("there is no relation `{name}`{hint}"))
    })
}

/// The most intervals that any relation is written with.
pub(super) const MOST_BOUNDS: usize = 2;

/// Exactly as many intervals as the relation takes. One that takes none may spell out its zeros.
pub(crate) fn fit_bounds(kind: RelationKind, mut bounds: Vec<Interval>) -> Result<Vec<Interval>> {
    let count = kind.bound_count();
    let spelt_out_zeros = count == 0
        && bounds.len() <= MOST_BOUNDS
        && bounds.iter().all(|&interval| interval == Interval::ZERO);
    if bounds.len() > count && !spelt_out_zeros {
        let takes = ["no bounds but [0,0]", "one interval", "two intervals"][count];
        return Err(Error::input(format!("`{}` takes {takes}", kind.name())));
    }
    bounds.resize(count, Interval::ANY);
    bounds.shrink_to_fit();
    Ok(bounds)
}
