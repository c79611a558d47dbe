//! State variables (Def. 1), domains (Def. 9) and problems (Def. 15).

use std::ops::Deref;
use std::sync::Arc;

use flextga_base::budget::Budget;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parameters::{self, Argument, Condition, ParameterType};
use super::rule::Rule;
use crate::error::{Error, Result, suggestion};
use crate::plan::flexible::FlexiblePlan;
use crate::plan::network::Network;
use crate::plan::warning::Warning;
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

/// What reading a domain or a problem may spend, and what it has to tell.
pub(super) struct Reading<'a> {
    pub budget: &'a Budget,
    pub warnings: Vec<Warning>,
}

impl Reading<'_> {
    pub fn check(&self, line: usize) -> Result<()> {
        Ok(self.budget.check("reading the domain", line)?)
    }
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
    pub values: Arc<Values>,
    pub line: usize,
}

/// The values of a variable, by their own names and by those that an export gives them.
#[derive(Debug)]
pub(crate) struct Values {
    declared: IndexMap<String, Value>,
    /// Several versions of PLATINUm drop the first `_` of a name, wherever it stands: they export
    /// `_Moving_To` as `Moving_To`, and `Channel_F_B` as `ChannelF_B`.
    exported: FxHashMap<String, Vec<usize>>,
}

impl From<IndexMap<String, Value>> for Values {
    fn from(declared: IndexMap<String, Value>) -> Values {
        let mut exported: FxHashMap<String, Vec<usize>> = FxHashMap::default();
        for (value, name) in declared.keys().enumerate().filter(|it| it.1.contains('_')) {
            let name = name.replacen('_', "", 1);
            exported.entry(name).or_default().push(value);
        }
        Values { declared, exported }
    }
}

impl Deref for Values {
    type Target = IndexMap<String, Value>;

    fn deref(&self) -> &Self::Target {
        &self.declared
    }
}

impl Values {
    /// The values that a plan may mean by a name, the likeliest first: those that agree with the
    /// token's tag, as `Bake` and `_Bake` differ in nothing else once exported, and then the one
    /// that has this very name.
    fn called(&self, name: &str, tagged: bool) -> Vec<usize> {
        let exported = self.exported.get(name).into_iter().flatten().copied();
        let mut found: Vec<usize> = self
            .get_index_of(name)
            .into_iter()
            .chain(exported)
            .collect();
        found.sort_by_key(|&value| self[value].uncontrollable != tagged);
        found
    }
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
    pub fn find(&self, written: &str, tagged: bool) -> Option<usize> {
        match self.read(written, tagged) {
            Ok(instance) => Some(instance.value),
            Err(misfit) => misfit,
        }
    }

    /// Reads `At`, `At(base)`, or `At-base` as PLATINUm writes it. Fails with the value, if only
    /// its arguments are wrong.
    fn read(&self, written: &str, tagged: bool) -> Result<Instance, Option<usize>> {
        let text = without_layout(written);
        if let Some(&value) = self.values.called(&text, tagged).first() {
            let arguments = vec![None; self.values[value].parameters.len()];
            return Ok(Instance { value, arguments });
        }
        let splits: Vec<(&str, &str, char)> = match text.split_once('(') {
            Some((name, rest)) => vec![(name, rest.trim_end_matches(')'), ',')],
            None => (text.match_indices('-').take(parameters::MOST_PIECES))
                .map(|(at, _)| (&text[..at], &text[at + 1..], '-'))
                .collect(),
        };
        let mut misfit = None;
        for (name, rest, separator) in splits {
            let values = self.values.called(name, tagged);
            for &value in &values {
                let types = &self.values[value].parameters;
                if let Some(arguments) = parameters::read_arguments(rest, separator, types) {
                    return Ok(Instance { value, arguments });
                }
            }
            misfit = values.first().copied().or(misfit);
        }
        Err(misfit)
    }

    /// Reads a token's value. `tagged` tells whether the token is marked uncontrollable.
    pub fn instance(&self, written: &str, tagged: bool) -> Result<Instance> {
        let found = match self.read(written, tagged) {
            Ok(instance) => return Ok(instance),
            Err(Some(misfit)) => &self.values[misfit],
            Err(None) => {
                let name = written.split(['(', '-']).next().unwrap_or_default();
                &self.values[self.value(name.trim_end())?]
            }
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
    pub(super) fn checked(self, budget: &Budget) -> Result<Problem> {
        Network::from_plan(&self.observation).observation(budget)?;
        Ok(self)
    }
}
