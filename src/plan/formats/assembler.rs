//! Looks up the names that a file's relations use, and hands the parts to a `PlanBuilder`.

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::{STAGE, WrittenPlan};
use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::flexible::{
    PlanBuilder, Relation, RelationKind, Target, TimelineRef, Token, TokenRef, check_horizon,
};
use crate::plan::rounding::{Decimal, InPlan, Inexact, Side, WrittenInterval, sides_of_time};
use crate::plan::warning::{Warning, WarningKind};
use crate::time::Interval;

/// A timeline's name and a token's id.
pub(super) type Name<'a> = (&'a str, &'a str);

pub(super) struct WrittenToken {
    pub id: String,
    pub value: Option<String>,
    pub uncontrollable: bool,
    pub end: WrittenInterval,
    pub duration: Option<WrittenInterval>,
    pub line: usize,
}

pub(super) enum WrittenTarget<'a> {
    Token(Name<'a>),
    Time(Box<Decimal>),
}

pub(super) struct WrittenRelation<'a> {
    pub subject: Name<'a>,
    pub kind: RelationKind,
    pub target: WrittenTarget<'a>,
    pub observed: bool,
    pub line: usize,
}

pub(super) struct Assembler<'a> {
    builder: PlanBuilder,
    /// They wait until every token is known.
    relations: Vec<(WrittenRelation<'a>, Vec<Interval>)>,
    /// The tokens that stand for the uses of resources.
    aliases: FxHashMap<Name<'a>, TokenRef>,
    /// Those uses, with their lines.
    resources: Vec<(Name<'a>, usize)>,
    inexact: Inexact<InPlan>,
    budget: &'a Budget,
}

impl<'a> Assembler<'a> {
    pub fn new(horizon: &Decimal, line: usize, budget: &'a Budget) -> Result<Assembler<'a>> {
        let mut inexact = Inexact::default();
        inexact.record(InPlan::Horizon, Side::Max, horizon, line);
        let horizon = check_horizon(horizon.down()).map_err(|error| error.at_line(line))?;
        Ok(Assembler {
            builder: PlanBuilder::new("", horizon),
            relations: Vec::new(),
            aliases: FxHashMap::default(),
            resources: Vec::new(),
            inexact,
            budget,
        })
    }

    pub fn timeline(&mut self, name: &str, external: bool, line: usize) -> Result<TimelineRef> {
        self.budget.check(STAGE, line)?;
        self.builder.add_timeline(name, external, line)
    }

    pub fn token(&mut self, timeline: TimelineRef, written: WrittenToken) -> Result<()> {
        let (end, line) = (written.end, written.line);
        self.budget.check(STAGE, line)?;
        let duration = written.duration.unwrap_or(Interval::ANY.into());
        let token = Token {
            id: written.id,
            value: written.value,
            uncontrollable: written.uncontrollable,
            end: end.outwards(),
            duration: duration.outwards(),
            line,
        };
        let at = self.builder.add_token(timeline, token)?;
        self.inexact.record_interval(InPlan::End(at), &end, line);
        (self.inexact).record_interval(InPlan::Duration(at), &duration, line);
        Ok(())
    }

    pub fn relation(
        &mut self,
        relation: WrittenRelation<'a>,
        written: &[WrittenInterval],
    ) -> Result<()> {
        let (index, line) = (self.relations.len(), relation.line);
        let placed = |error: Error| error.at_line(line);
        self.budget.check(STAGE, line)?;
        limits::room_for_another(index, limits::CONSTRAINTS, "relations").map_err(placed)?;
        let bounds = written.iter().map(WrittenInterval::outwards).collect();
        let bounds = relation.kind.fit(bounds).map_err(placed)?;
        for (slot, interval) in written.iter().enumerate() {
            (self.inexact).record_interval(InPlan::Relation { index, slot }, interval, line);
        }
        if let WrittenTarget::Time(time) = &relation.target {
            for &side in sides_of_time(relation.kind, &bounds) {
                self.inexact.record(InPlan::Time(index), side, time, line);
            }
        }
        self.relations.push((relation, bounds));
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
            .find(|&(timeline, id)| self.builder.find_token(timeline, id).is_some())
            .or_else(|| splits().next_back())
            .ok_or_else(|| {
                Error::input(format!("expected a token as `TIMELINE.ID`, found `{name}`"))
            })
    }

    /// Exports leave resource timelines out; a token of one is the token that it equals.
    pub fn alias_resource_tokens(&mut self) {
        let builder = &self.builder;
        let is_resource =
            |name: Name| (builder.find_timeline(name.0)).is_none_or(|it| it.tokens.is_empty());
        let mut equal_to: FxHashMap<Name, Vec<Name>> = FxHashMap::default();
        let mut known = Vec::new();
        for (relation, _) in &self.relations {
            if let (RelationKind::Equals, &WrittenTarget::Token(target)) =
                (relation.kind, &relation.target)
            {
                for (one, other) in [(relation.subject, target), (target, relation.subject)] {
                    if is_resource(other) {
                        equal_to.entry(one).or_default().push(other);
                        known.extend(builder.find_token(one.0, one.1).map(|at| (one, at)));
                        self.resources.push((other, relation.line));
                    }
                }
            }
        }
        while let Some((name, at)) = known.pop() {
            for other in equal_to.remove(&name).unwrap_or_default() {
                known.push((other, *self.aliases.entry(other).or_insert(at)));
            }
        }
    }

    /// A resource token that looks like a misspelling of a real one.
    fn likely_misspelling(&self) -> Option<Warning> {
        const MOST_COMPARISONS: usize = 100_000;
        let timelines = &self.builder.so_far().timelines;
        let mut examined = (self.resources.iter()).take(MOST_COMPARISONS / timelines.len().max(1));
        examined.find_map(|&((timeline, id), line)| {
            let names = timelines.iter().map(|timeline| timeline.name.as_str());
            let has_the_id = |name: &&str| self.builder.find_token(name, id).is_some();
            let hint = suggestion(timeline, names.filter(has_the_id));
            (!hint.is_empty()).then(|| {
                let message = format!(
                    "`{timeline} {id}` is not in the file, and is read as a resource token{hint}"
                );
                Warning::new(WarningKind::ResourceToken, line, message)
            })
        })
    }

    pub fn finish(mut self) -> Result<WrittenPlan> {
        for (written, bounds) in std::mem::take(&mut self.relations) {
            let line = written.line;
            self.budget.check(STAGE, line)?;
            let find = |name| self.find(name).map_err(|error| error.at_line(line));
            let relation = Relation {
                subject: find(written.subject)?,
                kind: written.kind,
                bounds,
                target: match written.target {
                    WrittenTarget::Token(name) => Target::Token(find(name)?),
                    WrittenTarget::Time(time) => Target::Time(time.down()),
                },
                observed: written.observed,
                line,
            };
            self.builder.add_relation(relation)?;
        }
        let warnings = self.likely_misspelling().into_iter().collect();
        self.resources.sort_by_key(|&((timeline, _), _)| timeline);
        self.resources.dedup_by_key(|((timeline, _), _)| *timeline);
        let owned = |((timeline, _), line): (Name, usize)| (timeline.to_owned(), line);
        Ok(WrittenPlan {
            flexible: self.builder.into_flexible(),
            inexact: self.inexact,
            resources: self.resources.into_iter().map(owned).collect(),
            warnings,
        })
    }

    fn find(&self, (timeline, id): Name<'a>) -> Result<TokenRef> {
        let alias = || self.aliases.get(&(timeline, id)).copied();
        let found = self.builder.find_token(timeline, id).or_else(alias);
        found.ok_or_else(|| {
            Error::input(match self.builder.find_timeline(timeline) {
                Some(known) => {
                    let hint = suggestion(id, known.tokens.iter().map(|it| it.id.as_str()));
                    format!("timeline `{timeline}` has no token `{id}`{hint}")
                }
                None => {
                    let known = self.builder.so_far().timelines.iter();
                    let hint = suggestion(timeline, known.map(|it| it.name.as_str()));
                    format!("there is no timeline `{timeline}`{hint}")
                }
            })
        })
    }
}
