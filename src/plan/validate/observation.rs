//! The problem's observation (Def. 15), and whether the plan keeps it (Def. 16.4).

use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use super::report::{FindingKind, Validation};
use super::tokens::Tokens;
use crate::error::Result;
use crate::plan::domain::{Model, Problem, Variable};
use crate::plan::flexible::{FlexiblePlan, Relation, Target, Timeline, Token, TokenRef};
use crate::plan::network::Entailment;
use crate::plan::network::{Constraint, Network, Source};
use crate::time::Time;

/// A difference between the observations: its lines in the plan and in the problem, and what it is.
type Change = (usize, usize, String);

pub(super) fn check_problem(
    model: &Model,
    problem: &Problem,
    horizon: Time,
    report: &mut Validation,
) {
    let mut find =
        |line, message| report.find(FindingKind::BadObservation, &problem.file, line, message);
    let timelines = || problem.observation.timelines.iter();
    let observed: FxHashSet<&str> = timelines()
        .filter(|timeline| !timeline.tokens.is_empty())
        .map(|timeline| timeline.name.as_str())
        .collect();
    for variable in model.variables.iter().filter(|variable| variable.external) {
        if !observed.contains(variable.name.as_str()) {
            find(
                problem.line,
                format!("the external `{}` is not observed", variable.name),
            );
        }
    }
    for timeline in timelines() {
        let name = &timeline.name;
        if !model.variables[model.names[name]].external {
            find(
                timeline.line,
                format!("`{name}` is planned, and cannot be observed"),
            );
            continue;
        }
        for token in timeline.tokens.iter().filter(|token| token.value.is_none()) {
            find(
                token.line,
                format!("`{name}` has no value until {}", token.end),
            );
        }
        if let Some(last) = timeline.tokens.last().filter(|last| last.end.min < horizon) {
            let end = last.end;
            find(
                last.line,
                format!("`{name}` ends in {end}, which may be before the horizon {horizon}"),
            );
        }
    }
}

/// The plan has the problem's external tokens, and lets the world do the same with them. Bounds
/// may be written differently if they mean the same, unless `literal`.
pub(super) fn check_plan(
    tokens: &Tokens,
    problem: &Problem,
    literal: bool,
    budget: &Budget,
    report: &mut Validation,
) -> Result<()> {
    let (mut pairs, mut changes) = (Vec::new(), Vec::new());
    for (index, given) in problem.observation.timelines.iter().enumerate() {
        let variable = tokens.model.names[&given.name];
        let (own, variable) = (
            tokens.timelines[variable],
            &tokens.model.variables[variable],
        );
        if let Some(own) = own.filter(|_| variable.external) {
            match changed_value(variable, &tokens.flexible.timelines[own], given) {
                Some(change) => changes.push(change),
                None => pairs.push((own, index)),
            }
        }
    }
    let own = select(tokens.flexible, pairs.iter().map(|pair| pair.0));
    let given = select(&problem.observation, pairs.iter().map(|pair| pair.1));
    changes.extend(changed_bounds(&own, &given, problem.line, literal, budget)?);
    for (own_line, given_line, how) in changes {
        let message = format!("{how} ({}:{given_line})", problem.file);
        report.find(
            FindingKind::ChangedObservation,
            &tokens.plan.name,
            own_line,
            message,
        );
    }
    Ok(())
}

/// The first place at which two timelines differ in their values.
fn changed_value(variable: &Variable, own: &Timeline, given: &Timeline) -> Option<Change> {
    let instance = |token: &Token| variable.instance(token.value.as_ref()?, true).ok();
    let same = |a: &Token, b: &Token| match instance(a).zip(instance(b)) {
        None => a.value == b.value,
        Some((a, b)) => {
            let mut arguments = a.arguments.iter().zip(&b.arguments);
            a.value == b.value && arguments.all(|(a, b)| a.is_none() || b.is_none() || a == b)
        }
    };
    let name = &own.name;
    if let Some((a, b)) = own
        .tokens
        .iter()
        .zip(&given.tokens)
        .find(|(a, b)| !same(a, b))
    {
        let [value, other] = [a, b].map(|it| it.value.as_deref().unwrap_or("no value"));
        let how = format!("{name} {} has {value}; in the problem it has {other}", a.id);
        return Some((a.line, b.line, how));
    }
    let (count, other) = (own.tokens.len(), given.tokens.len());
    let how = format!("the length of `{name}` is {count}; in the problem it is {other}");
    (count != other).then_some((own.line, given.line, how))
}

/// Compares observations that have the same tokens.
fn changed_bounds(
    own: &FlexiblePlan,
    given: &FlexiblePlan,
    problem_line: usize,
    literal: bool,
    budget: &Budget,
) -> Result<Vec<Change>> {
    // The plan need not repeat the problem's relations, which hold all the same.
    let mut both = own.clone();
    both.relations.extend(given.relations.iter().cloned());
    let clip = (!literal).then_some(own.horizon);
    let narrowed = not_entailed(given, own, clip, budget)?;
    let widened = not_entailed(&both, given, clip, budget)?;
    let differing: FxHashSet<_> = narrowed
        .iter()
        .chain(&widened)
        .filter(|constraint| !matches!(constraint.source, Source::Relation { .. }))
        .map(|constraint| constraint.to)
        .collect();
    let mut changes = Vec::new();
    for (at, event) in own.token_refs().zip(1..) {
        let (a, b) = (own.token(at), given.token(at));
        if (a.end, a.duration) != (b.end, b.duration) && (literal || differing.contains(&event)) {
            let bounds =
                |token: &Token| format!("ends in {} and lasts {}", token.end, token.duration);
            let how = format!(
                "{} {}; in the problem it {}",
                own.label(at),
                bounds(a),
                bounds(b)
            );
            changes.push((a.line, b.line, how));
        }
    }
    for constraint in narrowed {
        if let Source::Relation { index, .. } = constraint.source {
            let relation = own.relations[index].describe(own);
            let how = format!("the plan assumes `{relation}`, and the problem does not promise it");
            changes.push((constraint.line, problem_line, how));
        }
    }
    changes.dedup();
    Ok(changes)
}

/// Some timelines, in the given order, with the observed relations among them.
fn select(plan: &FlexiblePlan, timelines: impl Iterator<Item = usize> + Clone) -> FlexiblePlan {
    let places: FxHashMap<usize, usize> = timelines.clone().zip(0..).collect();
    let moved = |at: TokenRef| {
        let timeline = *places.get(&at.timeline)?;
        Some(TokenRef { timeline, ..at })
    };
    let relation = |relation: &Relation| {
        Some(Relation {
            subject: moved(relation.subject)?,
            target: match relation.target {
                Target::Token(at) => Target::Token(moved(at)?),
                time => time,
            },
            ..relation.clone()
        })
    };
    let observed = plan.relations.iter().filter(|relation| relation.observed);
    FlexiblePlan {
        horizon: plan.horizon,
        timelines: timelines.map(|at| plan.timelines[at].clone()).collect(),
        relations: observed.filter_map(relation).collect(),
    }
}

/// The constraints of `claims` that some timing of `premises` breaks. Exports write the horizon
/// for infinity, so the premises are cut off at `clip` where they have no bound of their own.
fn not_entailed(
    premises: &FlexiblePlan,
    claims: &FlexiblePlan,
    clip: Option<Time>,
    budget: &Budget,
) -> Result<Vec<Constraint>> {
    let mut clipped = premises.clone();
    for token in clipped
        .timelines
        .iter_mut()
        .flat_map(|timeline| &mut timeline.tokens)
    {
        token.end.max = token.end.max.or(clip);
        token.duration.max = token.duration.max.or(clip);
    }
    let mut entailment = Entailment::new(&Network::from_plan(&clipped), budget)?.ok();
    if entailment.is_none() {
        entailment = Entailment::new(&Network::from_plan(premises), budget)?.ok();
    }
    let mut broken = Vec::new();
    for constraint in Network::from_plan(claims).constraints() {
        let mut kept = entailment.is_some();
        if let Some(entailment) = &mut entailment {
            for edge in constraint.edges() {
                kept = kept && entailment.entails(edge, budget)?;
            }
        }
        broken.extend((!kept).then_some(*constraint));
    }
    Ok(broken)
}
