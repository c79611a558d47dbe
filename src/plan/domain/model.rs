//! State variables (Def. 1), domains (Def. 9) and problems (Def. 15).

use std::sync::Arc;

use flextga_base::budget::Budget;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parameters::{self, Argument, Condition, ParameterType};
use super::rule::Rule;
use crate::error::{Error, Result, suggestion};
use crate::plan::flexible::FlexiblePlan;
use crate::plan::network::Network;
use crate::time::{Interval, Time};

#[derive(Debug, Default)]
pub(crate) struct Model {
    pub file: String,
    pub name: String,
    pub variables: Vec<Variable>,
    /// The variables by name, and by the other names that an export may give their timelines.
    pub names: FxHashMap<String, usize>,
    /// Components that are not state variables.
    pub resources: FxHashSet<String>,
    pub rules: Vec<Rule>,
    /// DDL states the horizon in the domain.
    pub horizon: Option<Time>,
    /// Where the file breaks Def. 1 and can still be used.
    pub defects: Vec<Remark>,
    /// What the file says and the model cannot.
    pub unchecked: Vec<Remark>,
}

/// Something to tell the user about a line of a domain or problem.
#[derive(Clone, Debug)]
pub(crate) struct Remark {
    pub line: usize,
    pub text: String,
}

#[derive(Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub external: bool,
    /// Shared by the components of one DDL type.
    pub values: Arc<IndexMap<String, Value>>,
    pub line: usize,
}

#[derive(Debug)]
pub(crate) struct Value {
    pub name: String,
    pub parameters: Vec<Arc<ParameterType>>,
    /// The value's own tag; every value of an external variable is uncontrollable.
    pub uncontrollable: bool,
    pub duration: Interval,
    pub successors: Vec<Transition>,
    pub line: usize,
}

#[derive(Debug)]
pub(crate) struct Transition {
    pub to: usize,
    /// Token 0 is the earlier token, and token 1 the later.
    pub conditions: Vec<Condition>,
}

/// A value with its arguments; `None` where the text leaves one out.
#[derive(Clone, Debug)]
pub(crate) struct Instance {
    pub value: usize,
    pub arguments: Vec<Option<Argument>>,
}

#[derive(Debug)]
pub(crate) struct Problem {
    pub file: String,
    pub name: String,
    /// `None` when neither the problem nor its domain states one.
    pub horizon: Option<Time>,
    /// The goal and the facts, as rules.
    pub rules: Vec<Rule>,
    /// Only external timelines, each named after a variable.
    pub observation: FlexiblePlan,
    pub unchecked: Vec<Remark>,
    pub line: usize,
}

impl Model {
    pub fn variable(&self, name: &str) -> Result<usize> {
        self.names.get(name).copied().ok_or_else(|| {
            let known = self.variables.iter().map(|variable| variable.name.as_str());
            let hint = suggestion(name, known);
            Error::input(format!("the domain has no variable `{name}`{hint}"))
        })
    }
}

impl Variable {
    pub fn value(&self, name: &str) -> Result<usize> {
        self.values.get_index_of(name).ok_or_else(|| {
            let hint = suggestion(name, self.values.keys().map(String::as_str));
            Error::input(format!("`{}` has no value `{name}`{hint}", self.name))
        })
    }

    /// The value that a token has, even if its arguments do not fit.
    pub fn find(&self, written: &str) -> Option<usize> {
        let name = || written.split(['(', '-']).next();
        match self.instance(written) {
            Ok(instance) => Some(instance.value),
            Err(_) => self.values.get_index_of(name()?),
        }
    }

    /// Reads a token's value: `At`, `At(base)`, or `At-base` as PLATINUm writes it.
    pub fn instance(&self, written: &str) -> Result<Instance> {
        let text = without_layout(written);
        if let Some((value, _, found)) = self.values.get_full(&text) {
            let arguments = vec![None; found.parameters.len()];
            return Ok(Instance { value, arguments });
        }
        let splits: Vec<(&str, &str, char)> = match text.split_once('(') {
            Some((name, rest)) => vec![(name, rest.trim_end_matches(')'), ',')],
            None => (text.match_indices('-').take(parameters::MOST_PIECES))
                .map(|(at, _)| (&text[..at], &text[at + 1..], '-'))
                .collect(),
        };
        let mut misfit = None;
        for &(name, rest, separator) in &splits {
            if let Some((value, _, found)) = self.values.get_full(name) {
                match parameters::read_arguments(rest, separator, &found.parameters) {
                    Some(arguments) => return Ok(Instance { value, arguments }),
                    None => misfit = Some(found),
                }
            }
        }
        let name = splits.first().map_or(text.as_str(), |split| split.0);
        let found = match misfit {
            Some(found) => found,
            None => &self.values[self.value(name)?],
        };
        let types: Vec<&str> = found.parameters.iter().map(|kind| &*kind.name).collect();
        Err(Error::input(format!(
            "the arguments of `{written}` do not fit `{}({})`",
            found.name,
            types.join(", ")
        )))
    }
}

/// Layout inside the parentheses of a value is not part of its name.
pub(super) fn without_layout(value: &str) -> String {
    value.split_whitespace().collect()
}

impl Problem {
    /// Refuses an observation that no timing satisfies (Def. 15 iv).
    pub(super) fn checked(self) -> Result<Problem> {
        Network::from_plan(&self.observation).observation(&Budget::unlimited())?;
        Ok(self)
    }
}
