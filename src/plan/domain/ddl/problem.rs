//! Turns a PDL problem into a goal and an observation.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::statement::Builder;
use super::syntax::{self, has_tag};
use crate::error::{Error, Result};
use crate::plan::domain::model::{Model, Problem, Reading, Remark};
use crate::plan::domain::rule::{Atom, AtomTarget, Role, Rule, Statement};
use crate::plan::flexible::{FlexiblePlan, Relation, Target, Timeline, Token, TokenRef};
use crate::time::{Interval, Time};

/// Facts on external variables are the observation. All other facts and the goals make one rule.
pub(super) fn problem(
    file: &str,
    written: &syntax::Problem,
    model: &Model,
    reading: &Reading,
) -> Result<Problem> {
    let mut unchecked = Vec::new();
    if !written.domain.eq_ignore_ascii_case(&model.name) {
        let text = format!(
            "that the problem's domain `{}` is `{}`",
            written.domain, model.name
        );
        unchecked.push(Remark {
            line: written.line,
            text,
        });
    }
    let mut builder = Builder::new(model, &mut unchecked);
    let mut windows = Vec::new();
    for decision in &written.body.decisions {
        reading.check(decision.line)?;
        let variable = model.names.get(decision.component);
        let external = variable.is_some_and(|&variable| model.variables[variable].external);
        let role = if external || has_tag(&decision.tags, &["fact"]) {
            Role::Fact
        } else if has_tag(&decision.tags, &["goal"]) {
            Role::Goal
        } else {
            let cause = format!("`{}` must be tagged `<fact>` or `<goal>`", decision.id);
            return Err(Error::input(cause).at_line(decision.line));
        };
        builder.decision(decision, role)?;
        windows.extend(variable.map(|_| decision.windows.unwrap_or([Interval::ANY; 3])));
    }
    let statement = builder.finish(&written.body, false, written.line)?;
    let observation = observation(&statement, &windows, model)?;
    let goal = Rule {
        title: "the problem".to_owned(),
        triggered: false,
        alternatives: vec![without_observed_windows(statement, model)],
        line: written.line,
    };
    Problem {
        file: file.to_owned(),
        name: written.name.to_owned(),
        horizon: model.horizon,
        rules: vec![goal],
        observation,
        unchecked,
        line: written.line,
    }
    .checked(reading.budget)
}

/// The relation of an atom whose two tokens are both `observed`.
fn between<T>(atom: &Atom, observed: impl Fn(usize) -> Option<T>) -> Option<(T, T)> {
    match atom.target {
        AtomTarget::Token(target) if !atom.window => observed(atom.subject).zip(observed(target)),
        _ => None,
    }
}

/// Drops the observed facts that nothing else refers to: comparing observations covers them.
fn without_observed_windows(statement: Statement, model: &Model) -> Statement {
    let Statement {
        tokens,
        mut atoms,
        mut conditions,
        line,
    } = statement;
    let observed = |token: usize| model.variables[tokens[token].variable].external;
    atoms.retain(|atom| between(atom, |token| observed(token).then_some(())).is_none());
    let mut needed: FxHashSet<usize> = conditions.iter().flat_map(|on| on.tokens()).collect();
    for (subject, target) in atoms.iter().filter_map(|atom| between(atom, Some)) {
        needed.extend([subject, target]);
    }
    let kept = (0..tokens.len()).filter(|&token| !observed(token) || needed.contains(&token));
    let kept: IndexMap<usize, _> = kept.map(|token| (token, tokens[token].clone())).collect();
    let renumber = |token: &mut usize| kept.get_index_of(token).map(|new| *token = new).is_some();
    atoms.retain_mut(|atom| {
        if let AtomTarget::Token(target) = &mut atom.target {
            renumber(target);
        }
        renumber(&mut atom.subject)
    });
    for token in conditions.iter_mut().flat_map(|on| on.tokens_mut()) {
        renumber(token);
    }
    Statement {
        tokens: kept.into_values().collect(),
        atoms,
        conditions,
        line,
    }
}

/// Lines up the facts of each external variable by their windows.
fn observation(
    statement: &Statement,
    windows: &[[Interval; 3]],
    model: &Model,
) -> Result<FlexiblePlan> {
    let mut facts: IndexMap<usize, Vec<usize>> = IndexMap::new();
    for (index, token) in statement.tokens.iter().enumerate() {
        if model.variables[token.variable].external {
            facts.entry(token.variable).or_default().push(index);
        }
    }
    let mut places = FxHashMap::default();
    let mut timelines = Vec::new();
    for (variable, mut facts) in facts {
        let variable = &model.variables[variable];
        let line = statement.tokens[facts[0]].line;
        facts.sort_by_key(|&fact| (windows[fact][0].min, windows[fact][1].min));
        let mut tokens = Vec::new();
        for fact in facts {
            let (written, [start, end, duration]) = (&statement.tokens[fact], windows[fact]);
            let token = Token {
                id: written.name.clone(),
                value: Some(variable.values[written.value].name.clone()),
                uncontrollable: true,
                end,
                duration,
                line: written.line,
            };
            append(&mut tokens, token, start)?;
            let (timeline, index) = (timelines.len(), tokens.len() - 1);
            places.insert(fact, TokenRef { timeline, index });
        }
        timelines.push(Timeline {
            name: variable.name.clone(),
            external: true,
            tokens,
            line,
        });
    }
    let relation = |atom: &Atom| {
        let (subject, target) = between(atom, |token| places.get(&token).copied())?;
        Some(Relation {
            subject,
            kind: atom.kind,
            bounds: atom.bounds.clone(),
            target: Target::Token(target),
            observed: true,
            line: statement.tokens[atom.subject].line,
        })
    };
    Ok(FlexiblePlan {
        horizon: model.horizon.unwrap_or_default(),
        timelines,
        relations: statement.atoms.iter().filter_map(relation).collect(),
    })
}

/// Makes `start` part of the previous token's end. A stretch that no fact covers gets a token
/// with no value.
fn append(tokens: &mut Vec<Token>, token: Token, start: Interval) -> Result<()> {
    let previous = tokens
        .last()
        .map_or(Interval::new(Time::ZERO, Time::ZERO), |last| last.end);
    if previous.max.is_some_and(|max| max < start.min) {
        tokens.push(Token {
            id: format!("before-{}", token.id),
            value: None,
            end: start,
            duration: Interval::ANY,
            ..token.clone()
        });
    } else if let Some(last) = tokens.last_mut() {
        last.end.min = previous.min.max(start.min);
        last.end.max = previous.max.into_iter().chain(start.max).min();
        if last.end.ordered().is_err() {
            let cause = format!(
                "the observation is impossible: `{}` starts in {start}, before `{}` ends in {previous}",
                token.id, last.id
            );
            return Err(Error::input(cause).at_line(token.line));
        }
    }
    tokens.push(token);
    Ok(())
}
