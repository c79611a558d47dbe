//! Reads the plan language that plan2tiga reads and PLATINUm exports.

use rustc_hash::FxHashMap;

use super::lexer::Lexer;
use crate::error::{Error, Result, suggestion};
use crate::plan::{FlexiblePlan, Relation, RelationKind, Target, Timeline, Token, TokenRef};
use crate::time::{Interval, Time};

/// A timeline's name and a token's id.
type Name<'a> = (&'a str, &'a str);

enum WrittenTarget<'a> {
    Token(Name<'a>),
    Time(Time),
}

struct WrittenRelation<'a> {
    subject: Name<'a>,
    kind: RelationKind,
    bounds: Vec<Interval>,
    target: WrittenTarget<'a>,
    observed: bool,
    line: usize,
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    timelines: Vec<Timeline>,
    timeline_index: FxHashMap<&'a str, usize>,
    tokens: FxHashMap<Name<'a>, TokenRef>,
    relations: Vec<WrittenRelation<'a>>,
}

pub(crate) fn parse(text: &str) -> Result<FlexiblePlan> {
    let mut reader = Reader {
        lexer: Lexer::new(text),
        timelines: Vec::new(),
        timeline_index: FxHashMap::default(),
        tokens: FxHashMap::default(),
        relations: Vec::new(),
    };
    reader.lexer.expect_keyword("horizon")?;
    reader.lexer.expect('=')?;
    let horizon = reader.lexer.time()?;
    reader.lexer.expect_keyword("plan")?;
    reader.body(false)?;
    if reader.lexer.eat_keyword("observation") {
        reader.body(true)?;
    }
    // PLATINUm appends a second dump of the plan, meant for people.
    let mut dump = reader.lexer.clone();
    if !(dump.rest().is_empty() || dump.eat_keyword("plan") && dump.eat('(')) {
        return Err(reader
            .lexer
            .unexpected("`observation` or the end of the file"));
    }
    reader.alias_resource_tokens();
    let relations = reader
        .relations
        .iter()
        .map(|written| reader.resolve(written))
        .collect::<Result<_>>()?;
    Ok(FlexiblePlan {
        horizon,
        timelines: reader.timelines,
        relations,
    })
}

impl<'a> Reader<'a> {
    fn body(&mut self, observed: bool) -> Result<()> {
        self.lexer.expect('{')?;
        if self.lexer.eat('}') {
            return Ok(());
        }
        self.lexer.expect_keyword("timelines")?;
        self.lexer.expect('{')?;
        while !self.lexer.eat('}') {
            self.timeline(observed)?;
        }
        if self.lexer.eat_keyword("relations") {
            self.lexer.expect('{')?;
            while !self.lexer.eat('}') {
                self.relation(observed)?;
            }
        }
        self.lexer.expect('}')
    }

    fn timeline(&mut self, external: bool) -> Result<()> {
        let line = self.lexer.line();
        let name = self.lexer.word("a timeline's name or `}`")?;
        let timeline = self.timelines.len();
        if let Some(first) = self.timeline_index.insert(name, timeline) {
            let first = self.timelines[first].line;
            return Err(Error::input(format!(
                "timeline `{name}` is already defined on line {first}"
            ))
            .at_line(line));
        }
        self.lexer.expect('{')?;
        let mut tokens: Vec<Token> = Vec::new();
        while !self.lexer.eat('}') {
            let (id, token) = self.token(external)?;
            if let Some(first) = self.tokens.insert(
                (name, id),
                TokenRef {
                    timeline,
                    index: tokens.len(),
                },
            ) {
                let first = tokens[first.index].line;
                return Err(Error::input(format!(
                    "token `{name} {id}` is already defined on line {first}"
                ))
                .at_line(token.line));
            }
            tokens.push(token);
        }
        self.timelines.push(Timeline {
            name: name.to_owned(),
            external,
            tokens,
            line,
        });
        Ok(())
    }

    fn token(&mut self, external: bool) -> Result<(&'a str, Token)> {
        let lexer = &mut self.lexer;
        let line = lexer.line();
        let allocated = lexer.eat_keyword("token");
        if !allocated && !lexer.eat_keyword("unallocated") {
            return Err(lexer.unexpected("`token`, `unallocated` or `}`"));
        }
        let id = lexer.word("a token's id")?;
        let tagged =
            allocated && !lexer.eat_keyword("controllable") && lexer.eat_keyword("uncontrollable");
        lexer.expect('{')?;
        let value = allocated.then(|| lexer.value()).transpose()?;
        let end = lexer.interval()?;
        let duration = lexer.optional_interval()?.unwrap_or(Interval::ANY);
        lexer.expect('}')?;
        if end.min.min(duration.min) < Time::ZERO {
            return Err(
                Error::input("a token's end and duration cannot be negative").at_line(line),
            );
        }
        Ok((
            id,
            Token {
                id: id.to_owned(),
                value,
                uncontrollable: tagged || external,
                end,
                duration,
                line,
            },
        ))
    }

    fn relation(&mut self, observed: bool) -> Result<()> {
        let lexer = &mut self.lexer;
        let line = lexer.line();
        let subject = (
            lexer.word("a timeline's name or `}`")?,
            lexer.word("a token's id")?,
        );
        let (kind, bounds) = relation_with_bounds(lexer)?;
        let target = if kind.is_point() {
            WrittenTarget::Time(lexer.time()?)
        } else {
            WrittenTarget::Token((
                lexer.word("a timeline's name")?,
                lexer.word("a token's id")?,
            ))
        };
        self.relations.push(WrittenRelation {
            subject,
            kind,
            bounds,
            target,
            observed,
            line,
        });
        Ok(())
    }

    /// Exports leave resource timelines out; a token of one is the token that it equals.
    fn alias_resource_tokens(&mut self) {
        let is_resource = |name: Name| {
            self.timeline_index
                .get(name.0)
                .is_none_or(|&at| self.timelines[at].tokens.is_empty())
        };
        let mut equal_to: FxHashMap<Name, Vec<Name>> = FxHashMap::default();
        let mut known = Vec::new();
        for relation in &self.relations {
            if let (RelationKind::Equals, &WrittenTarget::Token(target)) =
                (relation.kind, &relation.target)
            {
                for (one, other) in [(relation.subject, target), (target, relation.subject)] {
                    if is_resource(other) {
                        equal_to.entry(one).or_default().push(other);
                        known.extend(self.tokens.get(&one).map(|&at| (one, at)));
                    }
                }
            }
        }
        while let Some((name, at)) = known.pop() {
            for other in equal_to.remove(&name).unwrap_or_default() {
                known.push((other, *self.tokens.entry(other).or_insert(at)));
            }
        }
    }

    fn resolve(&self, written: &WrittenRelation<'a>) -> Result<Relation> {
        let find = |name| {
            self.find(name, written.observed)
                .map_err(|error| error.at_line(written.line))
        };
        Ok(Relation {
            subject: find(written.subject)?,
            kind: written.kind,
            bounds: written.bounds.clone(),
            target: match written.target {
                WrittenTarget::Token(name) => Target::Token(find(name)?),
                WrittenTarget::Time(time) => Target::Time(time),
            },
            observed: written.observed,
            line: written.line,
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

/// A relation's name and exactly as many intervals as it takes.
pub(crate) fn relation_with_bounds(lexer: &mut Lexer) -> Result<(RelationKind, Vec<Interval>)> {
    let line = lexer.line();
    let name = lexer.word("a relation")?;
    let Some(kind) = RelationKind::from_name(name) else {
        let hint = suggestion(name, RelationKind::ALL.iter().map(|kind| kind.name()));
        return Err(Error::input(format!("there is no relation `{name}`{hint}")).at_line(line));
    };
    let mut bounds = Vec::new();
    while let Some(interval) = lexer.optional_interval()? {
        bounds.push(interval);
    }
    let count = kind.bound_count();
    let spelt_out_zeros = count == 0 && bounds.iter().all(|&interval| interval == Interval::ZERO);
    if bounds.len() > count && !spelt_out_zeros {
        let takes = ["no bounds but [0,0]", "one interval", "two intervals"][count];
        return Err(Error::input(format!("`{name}` takes {takes}")).at_line(line));
    }
    bounds.resize(count, Interval::ANY);
    Ok((kind, bounds))
}
