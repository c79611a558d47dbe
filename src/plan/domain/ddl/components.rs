//! Turns a DDL domain into state variables and rules.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::statement::{self, Builder, Labels};
use super::syntax::{self, Call, ComponentType, EXTERNAL_TAGS, ValueBlock, has_tag};
use crate::error::{Error, Result, suggestion};
use crate::limits;
use crate::plan::domain::model::{self, Model, Reading, Remark, Transition, Value, Variable};
use crate::plan::domain::parameters::ParameterType;
use crate::plan::domain::rule::{Role, Rule};
use crate::plan::warning::{Warning, WarningKind};
use crate::time::{Interval, Time};

type Values = IndexMap<String, Value>;
type ParameterTypes<'a> = IndexMap<&'a str, Arc<ParameterType>>;

pub(super) fn model(file: &str, domain: &syntax::Domain, reading: &mut Reading) -> Result<Model> {
    let mut model = Model {
        file: file.to_owned(),
        name: domain.name.to_owned(),
        ..Model::default()
    };
    if let Some((range, line)) = domain.time {
        model.horizon = range.max;
        if range.min != Time::ZERO {
            let text = format!(
                "the origin {}: every timeline is taken to start at 0",
                range.min
            );
            model.unchecked.push(Remark { line, text });
        }
    }
    check_size(domain)?;
    add_components(&mut model, domain, reading)?;
    let mut unchecked = Vec::new();
    model.rules = rules(&model, domain, &mut unchecked, reading)?;
    model.unchecked.extend(unchecked);
    Ok(model)
}

/// Each successor gets its own copy of its block's constraints.
fn check_size(domain: &syntax::Domain) -> Result<()> {
    let mut total = 0;
    for block in domain.types.iter().flat_map(|kind| &kind.blocks) {
        let terms = block
            .comparisons
            .iter()
            .map(|it| it.left.len() + it.right.len());
        total += block.successors.len() * (terms.sum::<usize>() + block.value.arguments.len());
        limits::room_for_another(total, limits::CONSTRAINTS, "terms in all transitions")
            .map_err(|error| error.at_line(block.value.line))?;
    }
    Ok(())
}

/// As in PLATINUm, the last declaration of a name counts.
fn by_name<'a, T>(
    declared: impl Iterator<Item = (&'a str, T, usize)>,
    reading: &mut Reading,
) -> IndexMap<&'a str, T> {
    let mut named = IndexMap::new();
    for (name, declaration, line) in declared {
        if named.insert(name, declaration).is_some() {
            let message = format!("`{name}` is declared again, differently; the last one counts");
            (reading.warnings).push(Warning::new(
                WarningKind::RepeatedDeclaration,
                line,
                message,
            ));
        }
    }
    named
}

/// Types that no component uses are not looked into, as in PLATINUm.
fn add_components(model: &mut Model, domain: &syntax::Domain, reading: &mut Reading) -> Result<()> {
    let parameter_types = (domain.parameter_types.iter())
        .map(|(kind, line)| (kind.name.as_str(), Arc::clone(kind), *line));
    let parameter_types = by_name(parameter_types, reading);
    let types = by_name(
        domain.types.iter().map(|it| (it.name, it, it.line)),
        reading,
    );
    let mut built: FxHashMap<&str, Arc<model::Values>> = FxHashMap::default();
    let mut lines = FxHashMap::default();
    let mut aliases = Vec::new();
    for component in &domain.components {
        let (name, line) = (component.name, component.line);
        reading.check(line)?;
        let refuse = |cause: String| Err(Error::input(cause).at_line(line));
        if let Some(first) = lines.insert(name, line) {
            return refuse(format!(
                "component `{name}` is already defined on line {first}"
            ));
        }
        let Some(kind) = types.get(component.kind) else {
            let hint = suggestion(component.kind, types.keys().copied());
            return refuse(format!(
                "there is no component type `{}`{hint}",
                component.kind
            ));
        };
        if kind.resource {
            let text = format!("the resource `{name}`: its capacity, its uses and their relations");
            model.unchecked.push(Remark { line, text });
            model.resources.insert(name.to_owned());
            continue;
        }
        if !built.contains_key(kind.name) {
            let values = values(kind, &parameter_types, model, reading)?;
            built.insert(kind.name, Arc::new(values.into()));
        }
        let index = model.variables.len();
        model.names.insert(name.to_owned(), index);
        for timeline in &component.timelines {
            aliases.extend([
                (format!("{name}.{timeline}"), index),
                ((*timeline).to_owned(), index),
            ]);
        }
        model.variables.push(Variable {
            name: name.to_owned(),
            external: has_tag(&component.tags, &EXTERNAL_TAGS),
            values: Arc::clone(&built[kind.name]),
            line,
        });
    }
    add_aliases(model, aliases);
    Ok(())
}

/// A name that two timelines share stands for neither.
fn add_aliases(model: &mut Model, aliases: Vec<(String, usize)>) {
    let mut owners: FxHashMap<String, Option<usize>> = FxHashMap::default();
    for (alias, variable) in aliases {
        let owner = owners.entry(alias).or_insert(Some(variable));
        *owner = owner.filter(|&owner| owner == variable);
    }
    for (alias, owner) in owners {
        if let Some(variable) = owner.filter(|_| !model.resources.contains(&alias)) {
            model.names.entry(alias).or_insert(variable);
        }
    }
}

fn marks_uncontrollable(call: &Call) -> bool {
    call.name.starts_with('_') || has_tag(&call.tags, &["u", "uncontrollable"])
}

fn values(
    kind: &ComponentType,
    types: &ParameterTypes,
    model: &mut Model,
    reading: &Reading,
) -> Result<Values> {
    let mut values = Values::new();
    for call in &kind.values {
        let parameter = |slot: &syntax::Slot| {
            let constant = slot.constant.as_ref().map(ToString::to_string);
            let name = slot.label.or(constant.as_deref()).unwrap_or_default();
            types.get(name).cloned().ok_or_else(|| {
                let hint = suggestion(name, types.keys().copied());
                Error::input(format!("there is no parameter type `{name}`{hint}"))
                    .at_line(call.line)
            })
        };
        let value = Value {
            name: call.name.to_owned(),
            parameters: call
                .arguments
                .iter()
                .map(parameter)
                .collect::<Result<_>>()?,
            // A second mention does not take the first one's tag away.
            uncontrollable: marks_uncontrollable(call)
                || values.get(call.name).is_some_and(|it| it.uncontrollable),
            duration: Interval::ANY,
            successors: Vec::new(),
            line: call.line,
        };
        values.insert(value.name.clone(), value);
    }
    if values.is_empty() {
        return Err(Error::input(format!("`{}` has no values", kind.name)).at_line(kind.line));
    }
    let mut described = FxHashSet::default();
    for block in &kind.blocks {
        reading.check(block.value.line)?;
        let Some(from) = declared(&block.value, kind, &values, model) else {
            continue;
        };
        values[from].uncontrollable |= marks_uncontrollable(&block.value);
        if described.insert(from) {
            values[from].duration = block.duration;
            values[from].line = block.value.line;
        } else if values[from].duration != block.duration {
            let text = format!(
                "`{}` is given a second duration; the first counts",
                block.value.name
            );
            model.defects.push(Remark {
                line: block.value.line,
                text,
            });
        }
        let successors = transitions(block, from, kind, &values, model);
        values[from].successors.extend(successors);
    }
    for (_, value) in (values.values().enumerate()).filter(|(at, _)| !described.contains(at)) {
        let text = format!(
            "`{}` has no VALUE block to give its duration and successors",
            value.name
        );
        model.defects.push(Remark {
            line: value.line,
            text,
        });
    }
    Ok(values)
}

/// PLATINUm lets a type mention values that it does not declare, so this is no reason to refuse it.
fn declared(
    call: &Call,
    kind: &ComponentType,
    values: &Values,
    model: &mut Model,
) -> Option<usize> {
    const MOST_SUGGESTIONS: usize = 100;
    let found = values.get_index_of(call.name);
    match found {
        Some(value) => {
            let arity = values[value].parameters.len();
            model.unchecked.extend(statement::surplus(call, arity));
        }
        None => {
            let hint = match model.defects.len() < MOST_SUGGESTIONS {
                true => suggestion(call.name, values.keys().map(String::as_str)),
                false => String::new(),
            };
            let text = format!(
                "`{}` does not declare the value `{}`{hint}",
                kind.name, call.name
            );
            model.defects.push(Remark {
                line: call.line,
                text,
            });
        }
    }
    found
}

/// A constraint applies to each successor that brings its parameters into scope.
fn transitions(
    block: &ValueBlock,
    from: usize,
    kind: &ComponentType,
    values: &Values,
    model: &mut Model,
) -> Vec<Transition> {
    let mut source = Labels::default();
    source.bind(0, &block.value, &values[from].parameters);
    let mut outcomes = vec![None; block.comparisons.len()];
    let mut transitions = Vec::new();
    for call in &block.successors {
        let Some(to) = declared(call, kind, values, model) else {
            continue;
        };
        let mut labels = source.clone();
        labels.bind(1, call, &values[to].parameters);
        for (comparison, outcome) in block.comparisons.iter().zip(&mut outcomes) {
            let applied = labels.compare(comparison);
            if applied.is_ok() && *outcome != Some(Ok(())) {
                model.unchecked.extend(labels.with_stranger(comparison));
            }
            *outcome = Some(outcome.unwrap_or(applied).or(applied));
        }
        let conditions = labels.conditions;
        transitions.push(Transition { to, conditions });
    }
    for (comparison, outcome) in block.comparisons.iter().zip(outcomes) {
        if let Some(Err(label)) = outcome {
            model.unchecked.push(statement::unbound(comparison, label));
        }
    }
    transitions
}

/// Synchronisations of one value are alternatives: a token needs only one of them.
fn rules(
    model: &Model,
    domain: &syntax::Domain,
    unchecked: &mut Vec<Remark>,
    reading: &Reading,
) -> Result<Vec<Rule>> {
    let mut rules: IndexMap<(usize, usize), Rule> = IndexMap::new();
    for rule in &domain.rules {
        let (name, line) = (rule.trigger.name, rule.trigger.line);
        reading.check(line)?;
        if model.resources.contains(rule.component) {
            let text = format!("the rule on the resource `{}`", rule.component);
            unchecked.push(Remark { line, text });
            continue;
        }
        let mut builder = Builder::new(model, unchecked);
        builder.token(name, rule.component, &rule.trigger, Role::Rule)?;
        for decision in &rule.body.decisions {
            builder.decision(decision, Role::Rule)?;
        }
        let statement = builder.finish(&rule.body, true, line)?;
        let trigger = &statement.tokens[0];
        let merged = rules
            .entry((trigger.variable, trigger.value))
            .or_insert(Rule {
                title: format!("the rule for `{} {name}`", rule.component),
                triggered: true,
                alternatives: Vec::new(),
                line,
            });
        merged.alternatives.push(statement);
    }
    Ok(rules.into_values().collect())
}
