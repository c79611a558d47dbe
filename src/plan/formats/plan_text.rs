//! The plan language that plan2tiga reads and PLATINUm exports.

use flextga_base::budget::Budget;
use flextga_base::lines::Lines;

use super::WrittenPlan;
use super::assembler::{Assembler, WrittenRelation, WrittenTarget, WrittenToken};
use super::detect::find_plan;
use super::lexer::Lexer;
use crate::error::{Error, Result};
use crate::plan::flexible::{FlexiblePlan, Timeline, TimelineRef, Token};
use crate::time::Time;

struct Reader<'a, 'b> {
    lexer: Lexer<'a>,
    assembler: Assembler<'b>,
}

/// Reads from the offset `start`.
pub(super) fn parse(text: &str, start: usize, budget: &Budget) -> Result<WrittenPlan> {
    let mut lexer = Lexer::from_line(&text[start..], Lines::new(text).at(start));
    if !lexer.eat_keyword("horizon") {
        return Err(lexer.unexpected("a plan's `horizon =`, GraphML, JSON or `# KIND OF NETWORK`"));
    }
    lexer.expect('=')?;
    let line = lexer.line();
    let assembler = Assembler::new(&lexer.decimal()?, line, budget)?;
    lexer.expect_keyword("plan")?;
    let mut reader = Reader { lexer, assembler };
    reader.body(false)?;
    if reader.lexer.eat_keyword("observation") {
        reader.body(true)?;
        reader.end(text, "the end of the file")?;
    } else {
        reader.end(text, "`observation` or the end of the file")?;
    }
    reader.assembler.alias_resource_tokens();
    reader.assembler.finish()
}

/// Reads the body of an observation that stands in another language.
pub(crate) fn observation(
    lexer: &mut Lexer,
    horizon: Time,
    budget: &Budget,
) -> Result<FlexiblePlan> {
    let mut reader = Reader {
        lexer: lexer.clone(),
        assembler: Assembler::new(&horizon.into(), 0, budget)?,
    };
    reader.body(true)?;
    *lexer = reader.lexer;
    let written = reader.assembler.finish()?;
    written.inexact.refuse()?;
    Ok(written.flexible)
}

impl<'a: 'b, 'b> Reader<'a, 'b> {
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
            self.lexer.expect('}')
        } else if self.lexer.eat('}') {
            Ok(())
        } else {
            Err(self.lexer.unexpected("`relations` or `}`"))
        }
    }

    /// PLATINUm appends a second dump of the plan, meant for people. Nothing else may follow.
    fn end(&mut self, text: &str, expected: &str) -> Result<()> {
        let rest = self.lexer.rest();
        let mut dump = self.lexer.clone();
        let is_dump = dump.eat_keyword("plan") && dump.eat('(');
        let another =
            find_plan(rest).filter(|&found| is_dump || Lexer::new(found).eat_keyword("horizon"));
        match another {
            Some(found) => {
                let cause = "a second plan or block begins here; a file holds one plan";
                Err(Error::input(cause).at_line(Lines::new(text).of(found)))
            }
            None if is_dump || rest.is_empty() => Ok(()),
            None => Err(self.lexer.unexpected(expected)),
        }
    }

    fn timeline(&mut self, external: bool) -> Result<()> {
        let line = self.lexer.line();
        let name = self.lexer.word("a timeline's name or `}`")?;
        let timeline = self.assembler.timeline(name, external, line)?;
        self.lexer.expect('{')?;
        while !self.lexer.eat('}') {
            self.token(timeline)?;
        }
        Ok(())
    }

    fn token(&mut self, timeline: TimelineRef) -> Result<()> {
        let lexer = &mut self.lexer;
        let line = lexer.line();
        let allocated = lexer.eat_keyword("token");
        if !allocated && !lexer.eat_keyword("unallocated") {
            return Err(lexer.unexpected("`token`, `unallocated` or `}`"));
        }
        let id = lexer.word("a token's id")?;
        let uncontrollable = allocated && lexer.eat_keyword("uncontrollable");
        let tagged = !allocated || uncontrollable || lexer.eat_keyword("controllable");
        if !lexer.eat('{') {
            return Err(lexer.unexpected(if tagged {
                "`{`"
            } else {
                "`uncontrollable` or `{`"
            }));
        }
        let value = allocated.then(|| lexer.value()).transpose()?;
        let token = WrittenToken {
            id: id.to_owned(),
            value,
            uncontrollable,
            end: lexer.written_interval()?,
            duration: (lexer.at_interval().then(|| lexer.written_interval())).transpose()?,
            line,
        };
        lexer.expect('}')?;
        self.assembler.token(timeline, token)
    }

    fn relation(&mut self, observed: bool) -> Result<()> {
        let lexer = &mut self.lexer;
        let line = lexer.line();
        let subject = (
            lexer.word("a timeline's name or `}`")?,
            lexer.word("a token's id")?,
        );
        let (kind, bounds) = lexer.relation(Lexer::written_interval)?;
        let target = if kind.is_point() {
            WrittenTarget::Time(lexer.decimal()?.into())
        } else {
            WrittenTarget::Token((
                lexer.word("a timeline's name")?,
                lexer.word("a token's id")?,
            ))
        };
        let relation = WrittenRelation {
            subject,
            kind,
            target,
            observed,
            line,
        };
        self.assembler.relation(relation, &bounds)
    }
}

/// Fails on what the language cannot say: it has no way to quote a name.
pub(crate) fn write(plan: &FlexiblePlan) -> Result<String> {
    let mut lines = vec![format!("horizon = {}", plan.horizon)];
    for (block, external) in [("plan", false), ("observation", true)] {
        let timelines: Vec<&Timeline> = plan
            .timelines
            .iter()
            .filter(|timeline| timeline.external == external)
            .collect();
        if external && timelines.is_empty() {
            continue;
        }
        lines.push(format!("{block} {{\n  timelines {{"));
        for timeline in timelines {
            lines.push(format!("    {} {{", word(&timeline.name, timeline.line)?));
            for token in &timeline.tokens {
                lines.push(format!("      {}", write_token(token, external)?));
            }
            lines.push("    }".to_owned());
        }
        lines.push("  }".to_owned());
        let mut relations = plan
            .relations
            .iter()
            .filter(|relation| relation.observed == external)
            .peekable();
        if relations.peek().is_some() {
            lines.push("  relations {".to_owned());
            lines.extend(relations.map(|relation| format!("    {}", relation.describe(plan))));
            lines.push("  }".to_owned());
        }
        lines.push("}".to_owned());
    }
    Ok(lines.join("\n") + "\n")
}

fn write_token(token: &Token, external: bool) -> Result<String> {
    let Token {
        end,
        duration,
        line,
        ..
    } = *token;
    let id = word(&token.id, line)?;
    let tag = if token.uncontrollable && !external {
        " uncontrollable"
    } else {
        ""
    };
    match &token.value {
        Some(value) if Lexer::new(value).value().is_ok_and(|read| read == *value) => {
            Ok(format!("token {id}{tag} {{ {value} {end} {duration} }}"))
        }
        Some(value) => Err(unwritable(&format!("the value `{value}`"), line)),
        None if tag.is_empty() => Ok(format!("unallocated {id} {{ {end} {duration} }}")),
        None => Err(unwritable("an uncontrollable token with no value", line)),
    }
}

fn word(name: &str, line: usize) -> Result<&str> {
    if Lexer::new(name).peek_word() == name {
        Ok(name)
    } else {
        Err(unwritable(&format!("the name `{name}`"), line))
    }
}

fn unwritable(what: &str, line: usize) -> Error {
    Error::input(format!("the plan language cannot hold {what}; JSON can")).at_line(line)
}
