//! Turns the body of a synchronisation or of a problem into an existential statement.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{self, Body, Call, Comparison, Relation};
use crate::error::{Error, Result, suggestion};
use crate::plan::domain::model::{Model, Remark};
use crate::plan::domain::parameters::{Argument, Condition, Operand, ParameterType, Term};
use crate::plan::domain::rule::{Atom, AtomTarget, Role, Statement, TokenVariable};
use crate::plan::flexible::RelationKind;
use crate::time::Interval;

/// Relations that PLATINUm's grammar lists and its planner gives no meaning.
const UNDEFINED: [&str; 6] = [
    "STARTS-AT",
    "ENDS-AT",
    "AT-START",
    "AT-END",
    "BEFORE-START",
    "AFTER-END",
];
/// DDL's own names: the relation, and whether its operands change places.
const RENAMED: [(&str, RelationKind, bool); 6] = [
    ("START-START", RelationKind::StartBeforeStart, false),
    ("START-END", RelationKind::StartBeforeEnd, false),
    ("END-START", RelationKind::EndBeforeStart, false),
    ("END-END", RelationKind::EndBeforeEnd, false),
    ("CONTAINS-START", RelationKind::StartsDuring, true),
    ("CONTAINS-END", RelationKind::EndsDuring, true),
];

/// The parameters in scope, and what their declarations ask of them.
#[derive(Clone, Default)]
pub(super) struct Labels<'a> {
    places: FxHashMap<&'a str, (Operand, Arc<ParameterType>)>,
    pub conditions: Vec<Condition>,
}

impl<'a> Labels<'a> {
    /// Names the parameters of a token. A label used twice makes the two arguments equal.
    pub fn bind(&mut self, token: usize, call: &Call<'a>, types: &[Arc<ParameterType>]) {
        for (position, (slot, kind)) in call.arguments.iter().zip(types).enumerate() {
            let here = || Operand::Parameter { token, position };
            let place = || format!("argument {} of {}", position + 1, call.name);
            if let Some(constant) = &slot.constant {
                let text = format!(
                    "{} = {constant}",
                    slot.label.map_or_else(place, str::to_owned)
                );
                let constant = Operand::Constant(constant.clone());
                self.conditions
                    .push(Condition::equal(here(), constant, text));
            }
            match slot.label.map(|label| (label, self.places.get(label))) {
                Some((label, Some((first, _)))) => {
                    let text = format!("{} = {label}", place());
                    self.conditions
                        .push(Condition::equal(here(), first.clone(), text));
                }
                Some((label, None)) => drop(self.places.insert(label, (here(), Arc::clone(kind)))),
                None => {}
            }
        }
    }

    /// Adds a comparison, or returns the first parameter of it that is not in scope.
    pub fn compare(&mut self, comparison: &Comparison<'a>) -> Result<(), &'a str> {
        let term = |term: &syntax::Term<'a>| {
            let (factor, operand) = match *term {
                syntax::Term::Constant(ref constant) => (1, Operand::Constant(constant.clone())),
                syntax::Term::Parameter(factor, label) => {
                    (factor, self.places.get(label).ok_or(label)?.0.clone())
                }
            };
            Ok(Term { factor, operand })
        };
        let sum = |terms: &[syntax::Term<'a>]| terms.iter().map(term).collect::<Result<_, &str>>();
        let condition = Condition {
            left: sum(&comparison.left)?,
            accepts: comparison.accepts,
            right: sum(&comparison.right)?,
            text: describe(comparison),
        };
        self.conditions.push(condition);
        Ok(())
    }

    /// A comparison with a symbol that the parameter can never be, which is likely a slip.
    pub fn with_stranger(&self, comparison: &Comparison<'a>) -> Option<Remark> {
        let terms = || comparison.left.iter().chain(&comparison.right);
        let kind = terms().find_map(|term| match term {
            syntax::Term::Parameter(_, label) => Some(&self.places.get(label)?.1),
            syntax::Term::Constant(_) => None,
        })?;
        let symbol = terms().find_map(|term| match term {
            syntax::Term::Constant(Argument::Symbol(symbol)) => Some(symbol),
            _ => None,
        })?;
        kind.member(symbol).is_none().then(|| Remark {
            line: comparison.line,
            text: format!(
                "what `{}` means: `{}` has no `{symbol}`",
                describe(comparison),
                kind.name
            ),
        })
    }
}

fn describe(comparison: &Comparison) -> String {
    let term = |term: &syntax::Term| match term {
        syntax::Term::Constant(constant) => constant.to_string(),
        syntax::Term::Parameter(1, label) => (*label).to_owned(),
        syntax::Term::Parameter(factor, label) => format!("{factor}*{label}"),
    };
    let sum = |terms: &[syntax::Term]| {
        let terms: Vec<String> = terms.iter().map(term).collect();
        terms.join(" + ").replace("+ -", "- ")
    };
    let (left, right) = (sum(&comparison.left), sum(&comparison.right));
    format!("{left} {} {right}", comparison.operator)
}

pub(super) fn unbound(comparison: &Comparison, label: &str) -> Remark {
    Remark {
        line: comparison.line,
        text: format!(
            "`{}`: no value there has the parameter `{label}`",
            describe(comparison)
        ),
    }
}

/// PLATINUm reads arguments by position and ignores those beyond the declared ones.
pub(super) fn surplus(call: &Call, arity: usize) -> Option<Remark> {
    let count = call.arguments.len();
    (count > arity).then(|| Remark {
        line: call.line,
        text: format!(
            "the arguments of `{}` beyond its {arity} declared: it is given {count}",
            call.name
        ),
    })
}

pub(super) struct Builder<'a, 'm> {
    model: &'m Model,
    unchecked: &'m mut Vec<Remark>,
    tokens: Vec<TokenVariable>,
    atoms: Vec<Atom>,
    labels: Labels<'a>,
    /// The token variable of each name, or `None` for the use of a resource.
    ids: FxHashMap<&'a str, Option<usize>>,
    repeated: FxHashSet<&'a str>,
    amounts: FxHashSet<&'a str>,
}

impl<'a, 'm> Builder<'a, 'm> {
    pub fn new(model: &'m Model, unchecked: &'m mut Vec<Remark>) -> Builder<'a, 'm> {
        Builder {
            model,
            unchecked,
            tokens: Vec::new(),
            atoms: Vec::new(),
            labels: Labels::default(),
            ids: FxHashMap::default(),
            repeated: FxHashSet::default(),
            amounts: FxHashSet::default(),
        }
    }

    /// Adds a token variable, and returns its number.
    pub fn token(
        &mut self,
        name: &str,
        component: &str,
        call: &Call<'a>,
        role: Role,
    ) -> Result<usize> {
        let here = |error: Error| error.at_line(call.line);
        let variable = self.model.variable(component).map_err(here)?;
        let value = self.model.variables[variable]
            .value(call.name)
            .map_err(here)?;
        let types = &self.model.variables[variable].values[value].parameters;
        self.unchecked.extend(surplus(call, types.len()));
        self.labels.bind(self.tokens.len(), call, types);
        self.tokens.push(TokenVariable {
            name: name.to_owned(),
            variable,
            value,
            role,
            line: call.line,
        });
        Ok(self.tokens.len() - 1)
    }

    /// Adds a token variable with its windows, or passes over the use of a resource.
    pub fn decision(&mut self, decision: &syntax::Decision<'a>, role: Role) -> Result<()> {
        let mut token = None;
        if self.model.resources.contains(decision.component) {
            let slots = decision.value.arguments.iter();
            self.amounts.extend(slots.filter_map(|slot| slot.label));
        } else {
            let added = self.token(decision.id, decision.component, &decision.value, role)?;
            let windows = decision.windows.unwrap_or([Interval::ANY; 3]);
            self.atoms.extend(Atom::windows(added, windows));
            token = Some(added);
        }
        if self.ids.insert(decision.id, token).is_some() {
            self.repeated.insert(decision.id);
        }
        Ok(())
    }

    /// The statement, once every decision of `body` has been added.
    pub fn finish(mut self, body: &Body<'a>, triggered: bool, line: usize) -> Result<Statement> {
        for relation in &body.relations {
            self.relation(relation, triggered)
                .map_err(|error| error.at_line(relation.line))?;
        }
        for comparison in &body.comparisons {
            match self.labels.compare(comparison) {
                Err(label) if !self.amounts.contains(label) => {
                    self.unchecked.push(unbound(comparison, label));
                }
                _ => self.unchecked.extend(self.labels.with_stranger(comparison)),
            }
        }
        Ok(Statement {
            tokens: self.tokens.into(),
            atoms: self.atoms,
            conditions: self.labels.conditions,
            line,
        })
    }

    fn find(&mut self, id: &'a str, line: usize) -> Result<Option<usize>> {
        if self.repeated.remove(id) {
            let text =
                format!("relations of the first `{id}`: the name is repeated, and means the last");
            self.unchecked.push(Remark { line, text });
        }
        self.ids.get(id).copied().ok_or_else(|| {
            let hint = suggestion(id, self.tokens.iter().map(|token| token.name.as_str()));
            Error::input(format!("there is no token `{id}`{hint}"))
        })
    }

    fn relation(&mut self, relation: &Relation<'a>, triggered: bool) -> Result<()> {
        let meaning = meaning(relation, self.unchecked)?;
        let from = match relation.from {
            Some(id) => self.find(id, relation.line)?,
            None if triggered => Some(0),
            None => return Err(Error::input("a relation in a problem names two tokens")),
        };
        if let (Some(from), Some(to), Some((kind, bounds, swapped))) =
            (from, self.find(relation.to, relation.line)?, meaning)
        {
            let (subject, target) = if swapped { (to, from) } else { (from, to) };
            self.atoms.push(Atom {
                subject,
                kind,
                bounds,
                target: AtomTarget::Token(target),
                window: false,
            });
        }
        Ok(())
    }
}

/// As much of a relation as has one agreed meaning, and whether its operands change places.
fn meaning(
    relation: &Relation,
    unchecked: &mut Vec<Remark>,
) -> Result<Option<(RelationKind, Vec<Interval>, bool)>> {
    use RelationKind::{EndBeforeEnd, FinishedBy, Finishes, OverlappedBy, Overlaps};
    let name = relation.name.to_ascii_uppercase().replace('_', "-");
    let mut leave_out = |text: String| {
        unchecked.push(Remark {
            line: relation.line,
            text,
        })
    };
    if UNDEFINED.contains(&name.as_str()) {
        leave_out(format!(
            "`{name}`, which neither the paper nor PLATINUm defines"
        ));
        return Ok(None);
    }
    let renamed = RENAMED.iter().find(|(other, ..)| *other == name);
    let shared = RelationKind::from_name(&name).filter(|kind| !kind.is_point());
    let (kind, swapped) = match (renamed, shared) {
        (Some(&(_, kind, swapped)), _) => (kind, swapped),
        (None, Some(kind)) => (kind, false),
        (None, None) => {
            let shared = RelationKind::ALL.iter().filter(|kind| !kind.is_point());
            let known: Vec<String> = (shared.map(|kind| kind.name()))
                .chain(RENAMED.map(|(name, ..)| name))
                .map(|name| name.to_ascii_uppercase().replace('_', "-"))
                .collect();
            let hint = suggestion(&name, known.iter().map(String::as_str));
            return Err(Error::input(format!(
                "there is no relation `{}`{hint}",
                relation.name
            )));
        }
    };
    let bounds = match (kind, relation.bounds.as_slice()) {
        (Finishes | FinishedBy, []) => {
            leave_out(format!(
                "which token of `{name}` starts first: the paper and Allen differ"
            ));
            return Ok(Some((EndBeforeEnd, vec![Interval::ZERO], false)));
        }
        (Overlaps | OverlappedBy, &[only]) if only != Interval::ANY => {
            leave_out(format!(
                "the one range of `{name}`, where the paper takes two"
            ));
            Vec::new()
        }
        (_, bounds) => bounds.to_vec(),
    };
    Ok(Some((kind, kind.fit(bounds)?, swapped)))
}
