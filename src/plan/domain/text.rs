//! Reads the domain and problem languages, which are laid out like the plan language.

use std::sync::Arc;

use indexmap::IndexMap;

use super::model::{Model, Problem, Reading, Transition, Value, Variable, without_layout};
use super::parameters::{Condition, Operand};
use super::rule::{Atom, AtomTarget, Role, Rule, Statement, TokenVariable};
use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::flexible::FlexiblePlan;
use crate::plan::formats::lexer::Lexer;
use crate::plan::formats::plan_text;
use crate::time::Time;

const VERSION: &str = "1";

pub(super) fn domain(
    file: &str,
    text: &str,
    reading: &Reading,
) -> Result<(Model, Option<Problem>)> {
    let lexer = &mut Lexer::new(text);
    version(lexer)?;
    let model = domain_block(lexer, file, reading)?;
    let problem = (!lexer.rest().is_empty())
        .then(|| problem_block(lexer, file, &model, reading))
        .transpose()?;
    Ok((model, problem))
}

pub(super) fn problem(file: &str, text: &str, model: &Model, reading: &Reading) -> Result<Problem> {
    let lexer = &mut Lexer::new(text);
    version(lexer)?;
    if lexer.peek_word().eq_ignore_ascii_case("domain") {
        domain_block(lexer, file, reading)?;
    }
    problem_block(lexer, file, model, reading)
}

fn version(lexer: &mut Lexer) -> Result<()> {
    if lexer.eat_keyword("version") {
        lexer.expect('=')?;
        let line = lexer.line();
        let version = lexer.word("a version")?;
        if version != VERSION {
            let cause =
                format!("this is version {version} of the language, and only {VERSION} is known");
            return Err(Error::input(cause).at_line(line));
        }
    }
    Ok(())
}

fn new_name<'a>(lexer: &mut Lexer<'a>, expected: &str) -> Result<&'a str> {
    let (line, name) = (lexer.line(), lexer.word(expected)?);
    limits::check_name(name).map_err(|error| error.at_line(line))?;
    Ok(name)
}

fn repeated(what: &str, name: &str, first: usize, line: usize) -> Error {
    Error::input(format!(
        "{what} `{name}` is already defined on line {first}"
    ))
    .at_line(line)
}

fn domain_block(lexer: &mut Lexer, file: &str, reading: &Reading) -> Result<Model> {
    lexer.expect_keyword("domain")?;
    let mut model = Model {
        file: file.to_owned(),
        name: new_name(lexer, "the domain's name")?.to_owned(),
        ..Model::default()
    };
    lexer.expect('{')?;
    lexer.expect_keyword("variables")?;
    lexer.expect('{')?;
    while !lexer.eat('}') {
        let variable = variable(lexer, reading)?;
        let index = model.variables.len();
        if let Some(first) = model.names.insert(variable.name.clone(), index) {
            let first = model.variables[first].line;
            return Err(repeated("variable", &variable.name, first, variable.line));
        }
        model.variables.push(variable);
    }
    model.rules = rules(lexer, &model, Role::Rule, reading)?;
    if !lexer.eat('}') {
        return Err(lexer.unexpected("`rules` or `}`"));
    }
    Ok(model)
}

fn variable(lexer: &mut Lexer, reading: &Reading) -> Result<Variable> {
    let line = lexer.line();
    let name = new_name(lexer, "a variable's name or `}`")?;
    let external = !lexer.eat_keyword("planned") && lexer.eat_keyword("external");
    lexer.expect('{')?;
    let mut values: IndexMap<String, Value> = IndexMap::new();
    let mut successors = Vec::new();
    while !lexer.eat('}') {
        reading.check(lexer.line())?;
        let (value, next) = value(lexer, external)?;
        if let Some(first) = values.get(&value.name) {
            return Err(repeated("value", &value.name, first.line, value.line));
        }
        values.insert(value.name.clone(), value);
        successors.push(next);
    }
    if values.is_empty() {
        return Err(Error::input(format!("variable `{name}` has no values")).at_line(line));
    }
    for (from, next) in successors.into_iter().enumerate() {
        for (successor, line) in next {
            let Some(to) = values.get_index_of(&successor) else {
                let hint = suggestion(&successor, values.keys().map(String::as_str));
                let cause = format!("`{name}` has no value `{successor}`{hint}");
                return Err(Error::input(cause).at_line(line));
            };
            let conditions = Vec::new();
            values[from].successors.push(Transition { to, conditions });
        }
    }
    Ok(Variable {
        name: name.to_owned(),
        external,
        values: Arc::new(values.into()),
        line,
    })
}

/// A value, and the names and lines of its successors.
fn value(lexer: &mut Lexer, external: bool) -> Result<(Value, Vec<(String, usize)>)> {
    let line = lexer.line();
    if !lexer.eat_keyword("value") {
        return Err(lexer.unexpected("`value` or `}`"));
    }
    let name = without_layout(&lexer.value()?);
    limits::check_value(&name).map_err(|error| error.at_line(line))?;
    let controllable = lexer.eat_keyword("controllable");
    if controllable && external {
        return Err(Error::input("an external variable has no controllable values").at_line(line));
    }
    let uncontrollable = !controllable && lexer.eat_keyword("uncontrollable");
    lexer.expect('{')?;
    let duration = lexer.interval()?;
    if duration.min < Time::ZERO {
        return Err(Error::input("a duration cannot be negative").at_line(line));
    }
    let mut successors = Vec::new();
    let mut more = lexer.eat_keyword("next");
    while more {
        let line = lexer.line();
        successors.push((without_layout(&lexer.value()?), line));
        more = lexer.eat(',');
    }
    if !lexer.eat('}') {
        let expected = if successors.is_empty() {
            "`next` or `}`"
        } else {
            "`,` or `}`"
        };
        return Err(lexer.unexpected(expected));
    }
    let value = Value {
        name,
        parameters: Vec::new(),
        uncontrollable,
        duration,
        successors: Vec::new(),
        line,
    };
    Ok((value, successors))
}

fn rules(lexer: &mut Lexer, model: &Model, role: Role, reading: &Reading) -> Result<Vec<Rule>> {
    let mut rules = Vec::new();
    if lexer.eat_keyword("rules") {
        lexer.expect('{')?;
        while !lexer.eat('}') {
            reading.check(lexer.line())?;
            rules.push(rule(lexer, model, role)?);
        }
    }
    Ok(rules)
}

fn rule(lexer: &mut Lexer, model: &Model, role: Role) -> Result<Rule> {
    let line = lexer.line();
    if !lexer.eat_keyword("rule") {
        return Err(lexer.unexpected("`rule` or `}`"));
    }
    let title = format!("rule `{}`", new_name(lexer, "the rule's name")?);
    let mut trigger = Scope::default();
    let triggered = lexer.eat_keyword("for");
    if triggered {
        trigger.declare(lexer, model, role)?;
    }
    let mut alternatives = Vec::new();
    while alternatives.is_empty() || lexer.eat_keyword("or") {
        let line = lexer.line();
        let mut scope = trigger.clone();
        let mut atoms = Vec::new();
        lexer.expect('{')?;
        while !lexer.eat('}') {
            if lexer.eat_keyword("exists") {
                scope.declare(lexer, model, role)?;
            } else {
                atoms.push(scope.atom(lexer)?);
            }
        }
        alternatives.push(Statement {
            tokens: scope.tokens.into_values().collect(),
            atoms,
            conditions: scope.conditions,
            line,
        });
    }
    Ok(Rule {
        title,
        triggered,
        alternatives,
        line,
    })
}

/// The token variables declared so far, and the arguments that their values ask for.
#[derive(Clone, Default)]
struct Scope {
    tokens: IndexMap<String, TokenVariable>,
    conditions: Vec<Condition>,
}

impl Scope {
    /// Reads `NAME = VARIABLE VALUE`.
    fn declare(&mut self, lexer: &mut Lexer, model: &Model, role: Role) -> Result<()> {
        let line = lexer.line();
        let here = |error: Error| error.at_line(line);
        let name = new_name(lexer, "a name for a token")?;
        if let Some(first) = self.tokens.get(name) {
            return Err(repeated("token variable", name, first.line, line));
        }
        lexer.expect('=')?;
        let variable = model
            .variable(lexer.word("a variable's name")?)
            .map_err(here)?;
        if role == Role::Goal && model.variables[variable].external {
            return Err(here(Error::input(
                "a goal cannot be on an external variable",
            )));
        }
        let written = lexer.value()?;
        let instance = model.variables[variable]
            .instance(&written, written.starts_with('_'))
            .map_err(here)?;
        let token = self.tokens.len();
        for (position, argument) in instance.arguments.into_iter().enumerate() {
            self.conditions.extend(argument.map(|argument| {
                Condition::equal(
                    Operand::Parameter { token, position },
                    Operand::Constant(argument),
                    format!("argument {} as in {written}", position + 1),
                )
            }));
        }
        let declared = TokenVariable {
            name: name.to_owned(),
            variable,
            value: instance.value,
            role,
            line,
        };
        self.tokens.insert(name.to_owned(), declared);
        Ok(())
    }

    fn token(&self, lexer: &mut Lexer, expected: &str) -> Result<usize> {
        let line = lexer.line();
        let name = lexer.word(expected)?;
        self.tokens.get_index_of(name).ok_or_else(|| {
            let hint = suggestion(
                name,
                self.tokens.keys().map(String::as_str).chain(["exists"]),
            );
            Error::input(format!(
                "no token variable `{name}` is declared above{hint}"
            ))
            .at_line(line)
        })
    }

    fn atom(&self, lexer: &mut Lexer) -> Result<Atom> {
        let subject = self.token(lexer, "a token variable or `}`")?;
        let line = lexer.line();
        let (kind, bounds) = lexer.relation(Lexer::interval)?;
        let bounds = kind.fit(bounds).map_err(|error| error.at_line(line))?;
        let target = if kind.is_point() {
            AtomTarget::Time(lexer.time()?)
        } else {
            AtomTarget::Token(self.token(lexer, "a token variable")?)
        };
        Ok(Atom {
            subject,
            kind,
            bounds,
            target,
            window: false,
        })
    }
}

fn problem_block(
    lexer: &mut Lexer,
    file: &str,
    model: &Model,
    reading: &Reading,
) -> Result<Problem> {
    let line = lexer.line();
    lexer.expect_keyword("problem")?;
    let name = new_name(lexer, "the problem's name")?.to_owned();
    lexer.expect('{')?;
    lexer.expect_keyword("horizon")?;
    lexer.expect('=')?;
    let horizon_line = lexer.line();
    let horizon = lexer.time()?;
    if horizon <= Time::ZERO {
        return Err(Error::input("the horizon must be positive").at_line(horizon_line));
    }
    let mut required = Vec::new();
    let mut observation = None;
    while !lexer.eat('}') {
        reading.check(lexer.line())?;
        if lexer.peek_word().eq_ignore_ascii_case("rules") {
            required.extend(rules(lexer, model, Role::Fact, reading)?);
        } else if lexer.eat_keyword("goal") {
            required.push(goal(lexer, model)?);
        } else if observation.is_none() && lexer.eat_keyword("observation") {
            observation = Some(plan_text::observation(lexer, horizon, reading.budget)?);
        } else {
            return Err(lexer.unexpected("`goal`, `rules`, one `observation` or `}`"));
        }
    }
    if !lexer.rest().is_empty() {
        return Err(lexer.unexpected("the end of the file"));
    }
    let mut observation = observation.unwrap_or(FlexiblePlan {
        horizon,
        timelines: Vec::new(),
        relations: Vec::new(),
    });
    for timeline in &mut observation.timelines {
        let here = |error: Error| error.at_line(timeline.line);
        let variable = &model.variables[model.variable(&timeline.name).map_err(here)?];
        timeline.name.clone_from(&variable.name);
        for token in &timeline.tokens {
            let instance = token
                .value
                .as_ref()
                .map(|value| variable.instance(value, true));
            instance
                .transpose()
                .map_err(|error| error.at_line(token.line))?;
        }
    }
    Problem {
        file: file.to_owned(),
        name,
        horizon: Some(horizon),
        rules: required,
        observation,
        unchecked: Vec::new(),
        line,
    }
    .checked(reading.budget)
}

fn goal(lexer: &mut Lexer, model: &Model) -> Result<Rule> {
    let line = lexer.line();
    let mut scope = Scope::default();
    lexer.expect('{')?;
    while lexer.eat_keyword("exists") {
        scope.declare(lexer, model, Role::Goal)?;
    }
    let tokens: Arc<[TokenVariable]> = scope.tokens.values().cloned().collect();
    let statement = |atoms, line| Statement {
        tokens: Arc::clone(&tokens),
        atoms,
        conditions: scope.conditions.clone(),
        line,
    };
    let mut alternatives = Vec::new();
    let mut more = lexer.eat_keyword("relations");
    while more {
        let line = lexer.line();
        let size = alternatives.len() * (tokens.len() + scope.conditions.len());
        limits::room_for_another(
            size,
            limits::CONSTRAINTS,
            "tokens in all alternatives of a goal",
        )
        .map_err(|error| error.at_line(line))?;
        let mut atoms = Vec::new();
        lexer.expect('{')?;
        while !lexer.eat('}') {
            atoms.push(scope.atom(lexer)?);
        }
        alternatives.push(statement(atoms, line));
        more = lexer.eat_keyword("or");
    }
    if !lexer.eat('}') {
        let expected = match alternatives.len() {
            0 => "`exists`, `relations` or `}`",
            _ => "`or` or `}`",
        };
        return Err(lexer.unexpected(expected));
    }
    if alternatives.is_empty() {
        alternatives.push(statement(Vec::new(), line));
    }
    Ok(Rule {
        title: "the goal".to_owned(),
        triggered: false,
        alternatives,
        line,
    })
}
