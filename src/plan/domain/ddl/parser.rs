//! Parses DDL and PDL. The grammar has no recursion.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::lexer::{Lexer, is_name, is_parameter};
use super::syntax::{
    Body, Call, Comparison, Component, ComponentType, Decision, Domain, EXTERNAL_TAGS, Problem,
    Relation, Slot, Synchronisation, Term, ValueBlock, has_tag,
};
use crate::error::{Error, Result};
use crate::plan::domain::model::Reading;
use crate::plan::domain::parameters::{Argument, Members, ParameterType, whole_number};
use crate::plan::formats::lexer::is_infinity;
use crate::plan::warning::{Warning, WarningKind};
use crate::time::Interval;

pub(super) const DOMAIN_KEYWORDS: [&str; 5] = [
    "TEMPORAL_MODULE",
    "PAR_TYPE",
    "COMP_TYPE",
    "COMPONENT",
    "SYNCHRONIZE",
];
const VARIABLE_KINDS: [&str; 3] = [
    "SingletonStateVariable",
    "SimpleGroundStateVariable",
    "StateVariable",
];
const RESOURCE_KINDS: [&str; 2] = ["RenewableResource", "ConsumableResource"];
const PARAMETER_KINDS: [&str; 2] = ["EnumerationParameterType", "NumericParameterType"];
/// What `INF` is among parameters: beyond every number that can be written, and safe to multiply.
const INFINITE: i64 = 1_000_000_000_001;
/// The most parameters of a value, terms of a sum, and constraints of a `MEETS` block.
const LONGEST_LIST: usize = 100;

/// The declarations of one block, to tell when one is written again word for word.
#[derive(Default)]
struct Declared<'a>(FxHashMap<Vec<&'a str>, usize>);

impl<'a> Declared<'a> {
    /// Whether what lies between the two lexers is new. A repetition gets a warning.
    fn is_new(&mut self, start: Lexer<'a>, end: &Lexer, reading: &mut Reading) -> bool {
        let line = start.line();
        let first = match self.0.entry(start.words_until(end)) {
            Entry::Occupied(first) => *first.get(),
            Entry::Vacant(new) => {
                new.insert(line);
                return true;
            }
        };
        let message =
            format!("this declaration is the same as the one on line {first}, and counts once");
        (reading.warnings).push(Warning::new(
            WarningKind::RepeatedDeclaration,
            line,
            message,
        ));
        false
    }
}

pub(super) fn domain<'a>(lexer: &mut Lexer<'a>, reading: &mut Reading) -> Result<Domain<'a>> {
    lexer.expect("DOMAIN")?;
    let mut domain = Domain {
        name: lexer.name("the domain's name")?,
        ..Domain::default()
    };
    let mut declared = Declared::default();
    lexer.expect("{")?;
    while !lexer.eat("}") {
        let (start, line) = (lexer.clone(), lexer.line());
        reading.check(line)?;
        if lexer.eat("TEMPORAL_MODULE") {
            domain.time = Some((temporal_module(lexer)?, line));
        } else if lexer.eat("PAR_TYPE") {
            let kind = (Arc::new(parameter_type(lexer)?), line);
            (domain.parameter_types).extend(declared.is_new(start, lexer, reading).then_some(kind));
        } else if lexer.eat("COMP_TYPE") {
            let kind = component_type(lexer, reading)?;
            (domain.types).extend(declared.is_new(start, lexer, reading).then_some(kind));
        } else if lexer.eat("COMPONENT") {
            let component = component(lexer)?;
            (domain.components).extend(declared.is_new(start, lexer, reading).then_some(component));
        } else if lexer.eat("SYNCHRONIZE") {
            let rules = synchronisations(lexer, reading)?;
            if declared.is_new(start, lexer, reading) {
                domain.rules.extend(rules);
            }
        } else if !lexer.eat(";") {
            return Err(lexer.none_of("a declaration or `}`", &DOMAIN_KEYWORDS));
        }
    }
    Ok(domain)
}

pub(super) fn problem<'a>(lexer: &mut Lexer<'a>, reading: &mut Reading) -> Result<Problem<'a>> {
    let line = lexer.line();
    lexer.expect("PROBLEM")?;
    let name = lexer.name("the problem's name")?;
    lexer.expect("(")?;
    lexer.expect("DOMAIN")?;
    let domain = lexer.name("the domain's name")?;
    lexer.expect(")")?;
    let body = body(lexer, reading)?;
    if !lexer.peek().is_empty() {
        return Err(lexer.unexpected("the end of the file"));
    }
    Ok(Problem {
        name,
        domain,
        body,
        line,
    })
}

fn temporal_module(lexer: &mut Lexer) -> Result<Interval> {
    lexer.name("the module's name")?;
    lexer.expect("=")?;
    let range = lexer.range()?;
    // The planner's capacity for time points.
    if lexer.eat(",") {
        lexer.bound()?;
    }
    lexer.expect(";")?;
    Ok(range)
}

fn parameter_type(lexer: &mut Lexer) -> Result<ParameterType> {
    let line = lexer.line();
    let enumerated = lexer.eat("EnumerationParameterType") || lexer.eat("EnumerationParameter");
    if !enumerated && !lexer.eat("NumericParameterType") && !lexer.eat("NumericParameter") {
        return Err(lexer.none_of("a kind of parameter", &PARAMETER_KINDS));
    }
    let name = lexer.name("the type's name")?.to_owned();
    lexer.expect("=")?;
    let members = if enumerated {
        lexer.expect("{")?;
        let symbols = lexer.list("}", |lexer| lexer.name("a symbol").map(str::to_owned))?;
        Members::Symbols(symbols.into_iter().collect())
    } else {
        lexer.expect("[")?;
        let min = number(lexer)?;
        lexer.expect(",")?;
        let max = number(lexer)?;
        lexer.expect("]")?;
        if max < min {
            return Err(
                Error::input(format!("the bounds [{min},{max}] are reversed")).at_line(line),
            );
        }
        Members::Numbers(min..=max)
    };
    Ok(ParameterType { name, members })
}

fn sign(lexer: &mut Lexer) -> i64 {
    if !lexer.eat("+") && lexer.eat("-") {
        -1
    } else {
        1
    }
}

fn number(lexer: &mut Lexer) -> Result<i64> {
    let sign = sign(lexer);
    let word = lexer.peek();
    let magnitude = is_infinity(word)
        .then_some(INFINITE)
        .or_else(|| whole_number(word));
    let magnitude = magnitude.ok_or_else(|| lexer.unexpected("a whole number up to 10^12"))?;
    lexer.take();
    Ok(sign * magnitude)
}

fn component_type<'a>(lexer: &mut Lexer<'a>, reading: &Reading) -> Result<ComponentType<'a>> {
    let line = lexer.line();
    let resource = RESOURCE_KINDS.iter().any(|kind| lexer.eat(kind));
    if !resource && !VARIABLE_KINDS.iter().any(|kind| lexer.eat(kind)) {
        let kinds = [&VARIABLE_KINDS[..], &RESOURCE_KINDS].concat();
        return Err(lexer.none_of("a kind of state variable or resource", &kinds));
    }
    let name = lexer.name("the type's name")?;
    let (mut values, mut blocks) = (Vec::new(), Vec::new());
    lexer.expect("(")?;
    if resource {
        lexer.list(")", number)?;
    } else {
        values = lexer.list(")", call)?;
        lexer.expect("{")?;
        while !lexer.eat("}") {
            reading.check(lexer.line())?;
            blocks.push(value_block(lexer)?);
        }
    }
    Ok(ComponentType {
        name,
        resource,
        values,
        blocks,
        line,
    })
}

fn value_keyword(lexer: &mut Lexer) -> Result<()> {
    if lexer.eat("VALUE") {
        Ok(())
    } else {
        Err(lexer.unexpected("`VALUE` or `}`"))
    }
}

fn value_block<'a>(lexer: &mut Lexer<'a>) -> Result<ValueBlock<'a>> {
    value_keyword(lexer)?;
    let mut block = ValueBlock {
        value: call(lexer)?,
        duration: lexer.range()?,
        successors: Vec::new(),
        comparisons: Vec::new(),
    };
    if lexer.eat("MEETS") {
        lexer.expect("{")?;
        while !lexer.eat("}") {
            if starts_comparison(lexer) {
                block.comparisons.push(comparison(lexer)?);
                within_limit(
                    block.comparisons.len(),
                    "constraints in a `MEETS` block",
                    lexer,
                )?;
            } else {
                block.successors.push(call(lexer)?);
            }
            lexer.expect(";")?;
        }
    }
    Ok(block)
}

fn within_limit(count: usize, what: &str, lexer: &Lexer) -> Result<()> {
    if count > LONGEST_LIST {
        let cause = format!("there may be at most {LONGEST_LIST} {what}");
        return Err(Error::input(cause).at_line(lexer.line()));
    }
    Ok(())
}

fn component<'a>(lexer: &mut Lexer<'a>) -> Result<Component<'a>> {
    let line = lexer.line();
    let name = lexer.name("the component's name")?;
    let (mut timelines, mut tags) = (Vec::new(), Vec::new());
    if lexer.eat("{") {
        while !lexer.eat("}") {
            lexer.name("a kind of timeline, such as `FLEXIBLE`, or `}`")?;
            timelines.push(lexer.name("the timeline's name")?);
            lexer.expect("(")?;
            tags.extend(lexer.list(")", tag)?);
        }
    }
    lexer.expect(":")?;
    let kind = lexer.name("the component's type")?;
    lexer.expect(";")?;
    Ok(Component {
        name,
        kind,
        timelines,
        tags,
        line,
    })
}

fn synchronisations<'a>(
    lexer: &mut Lexer<'a>,
    reading: &mut Reading,
) -> Result<Vec<Synchronisation<'a>>> {
    let mut rules = Vec::new();
    let component = lexer.name("a component's name")?;
    if lexer.eat(".") {
        lexer.name("the timeline's name")?;
    }
    lexer.expect("{")?;
    while !lexer.eat("}") {
        value_keyword(lexer)?;
        rules.push(Synchronisation {
            component,
            trigger: call(lexer)?,
            body: body(lexer, reading)?,
        });
    }
    Ok(rules)
}

fn body<'a>(lexer: &mut Lexer<'a>, reading: &mut Reading) -> Result<Body<'a>> {
    let (mut body, mut declared) = (Body::default(), Declared::default());
    lexer.expect("{")?;
    while !lexer.eat("}") {
        reading.check(lexer.line())?;
        if starts_comparison(lexer) {
            body.comparisons.push(comparison(lexer)?);
        } else if lexer.peek_past(1) == "<" || lexer.peek_past(2) == "." {
            let (start, decision) = (lexer.clone(), decision(lexer)?);
            (body.decisions).extend(declared.is_new(start, lexer, reading).then_some(decision));
        } else if lexer.peek() != ";" {
            body.relations.push(relation(lexer)?);
        }
        lexer.expect(";")?;
    }
    Ok(body)
}

fn tag<'a>(lexer: &mut Lexer<'a>) -> Result<&'a str> {
    match lexer.peek() {
        "!" | "?" => Ok(lexer.take()),
        _ => {
            let line = lexer.line();
            let name = lexer.name("a tag")?;
            misspelt_control_tag(name).map_or(Ok(name), |meant| {
                let cause = format!("there is no tag `{name}`; did you mean `{meant}`?");
                Err(Error::input(cause).at_line(line))
            })
        }
    }
}

/// Tags are free text, but a slip in one of these would hand the world's choices to the controller.
fn misspelt_control_tag(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let ascii = name.replace(|c: char| !c.is_ascii(), "");
    let is_near = |tag: &&str| name != *tag && strsim::osa_distance(&ascii, tag) <= 2;
    let near = EXTERNAL_TAGS.into_iter().find(is_near);
    near.filter(|_| name != "internal" && name != "controllable")
}

fn tags<'a>(lexer: &mut Lexer<'a>) -> Result<Vec<&'a str>> {
    if lexer.eat("<") {
        lexer.list(">", tag)
    } else {
        Ok(Vec::new())
    }
}

fn call<'a>(lexer: &mut Lexer<'a>) -> Result<Call<'a>> {
    let line = lexer.line();
    let mut tags = tags(lexer)?;
    if has_tag(&[lexer.peek()], &["controllable", "uncontrollable"]) && is_name(lexer.peek_past(1))
    {
        tags.push(lexer.take());
    }
    let name = lexer.name("a value")?;
    lexer.expect("(")?;
    let arguments = lexer.list(")", |lexer| {
        let label = is_parameter(lexer.peek()).then(|| lexer.take());
        let constant = (label.is_none() || lexer.eat("=")).then(|| constant(lexer));
        let constant = constant.transpose()?;
        Ok(Slot { label, constant })
    })?;
    within_limit(arguments.len(), "parameters of a value", lexer)?;
    Ok(Call {
        tags,
        name,
        arguments,
        line,
    })
}

fn decision<'a>(lexer: &mut Lexer<'a>) -> Result<Decision<'a>> {
    let line = lexer.line();
    let id = lexer.name("a name for a token")?;
    let tags = tags(lexer)?;
    let component = lexer.name("a component's name")?;
    lexer.expect(".")?;
    if lexer.peek_past(1) == "." {
        lexer.name("the timeline's name")?;
        lexer.take();
    }
    let value = call(lexer)?;
    let mut windows = None;
    if lexer.eat("AT") {
        windows = Some([lexer.range()?, lexer.range()?, lexer.range()?]);
    }
    Ok(Decision {
        id,
        tags,
        component,
        value,
        windows,
        line,
    })
}

fn relation<'a>(lexer: &mut Lexer<'a>) -> Result<Relation<'a>> {
    let line = lexer.line();
    let first = lexer.name("a token, a relation, a constraint or `}`")?;
    let (from, name) = if lexer.peek() == "[" || lexer.peek_past(1) == ";" {
        (None, first)
    } else {
        (Some(first), lexer.name("a relation")?)
    };
    let mut bounds = Vec::new();
    while lexer.peek() == "[" {
        bounds.push(lexer.range()?);
    }
    Ok(Relation {
        from,
        name,
        bounds,
        to: lexer.name("a token's name")?,
        line,
    })
}

fn starts_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit() || c == '+' || c == '-')
}

fn starts_comparison(lexer: &Lexer) -> bool {
    is_parameter(lexer.peek()) || starts_number(lexer.peek())
}

fn constant(lexer: &mut Lexer) -> Result<Argument> {
    let word = lexer.peek();
    let symbol = word.contains(|c: char| c.is_alphabetic() || c == '_');
    if word == "INF" || word == "∞" || (starts_number(word) && !symbol) {
        number(lexer).map(Argument::Number)
    } else {
        lexer
            .name("a parameter, a symbol or a number")
            .map(Argument::read)
    }
}

fn comparison<'a>(lexer: &mut Lexer<'a>) -> Result<Comparison<'a>> {
    let line = lexer.line();
    let left = sum(lexer)?;
    let accepts: &[Ordering] = match lexer.peek() {
        "=" | "==" => &[Equal],
        "!=" => &[Less, Greater],
        "<" => &[Less],
        "<=" => &[Less, Equal],
        ">" => &[Greater],
        ">=" => &[Equal, Greater],
        _ => return Err(lexer.unexpected("a comparison such as `=`")),
    };
    Ok(Comparison {
        left,
        operator: lexer.take(),
        accepts,
        right: sum(lexer)?,
        line,
    })
}

fn sum<'a>(lexer: &mut Lexer<'a>) -> Result<Vec<Term<'a>>> {
    let mut terms = Vec::new();
    while terms.is_empty() || matches!(lexer.peek(), "+" | "-") {
        let signed = matches!(lexer.peek(), "+" | "-");
        terms.push(if is_parameter(lexer.peek_past(usize::from(signed))) {
            Term::Parameter(sign(lexer), lexer.take())
        } else {
            match constant(lexer)? {
                Argument::Number(factor) if lexer.eat("*") => match is_parameter(lexer.peek()) {
                    true => Term::Parameter(factor, lexer.take()),
                    false => return Err(lexer.unexpected("a parameter")),
                },
                constant => Term::Constant(constant),
            }
        });
        within_limit(terms.len(), "terms in a sum", lexer)?;
    }
    Ok(terms)
}
