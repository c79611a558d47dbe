//! Checks rules, facts and goals, and says why one fails.

use flextga_base::budget::Budget;
use rustc_hash::{FxHashMap, FxHashSet};

use super::ValidateOptions;
use super::matching::{Matcher, Standard};
use super::pattern::{self, Group, Listed};
use super::report::{FindingKind, Support, Validation};
use super::timing::Timing;
use super::tokens::Tokens;
use crate::error::Result;
use crate::plan::domain::{Role, Rule, Statement, TokenVariable};
use crate::plan::network::EventId;
use crate::plan::warning::{NAMED, list};

pub(super) struct Checker<'a> {
    tokens: &'a Tokens<'a>,
    timing: Timing,
    /// Single instances, in which a rule that is not guaranteed may still hold.
    samples: Vec<Timing>,
    listed: Option<Listed>,
    supports: bool,
    budget: &'a Budget,
}

struct Alternative<'a> {
    statement: &'a Statement,
    groups: Vec<Group>,
    matcher: Matcher<'a>,
}

/// A rule in its file, with the token that triggers it.
#[derive(Clone, Copy)]
struct Case<'a> {
    file: &'a str,
    rule: &'a Rule,
    trigger: Option<EventId>,
}

impl<'a> Checker<'a> {
    pub fn new(
        tokens: &'a Tokens<'a>,
        timing: Timing,
        options: &ValidateOptions,
        budget: &'a Budget,
    ) -> Checker<'a> {
        let samples = match &timing {
            Timing::Instances(entailment) => entailment.samples().map(Timing::Schedule).into(),
            _ => Vec::new(),
        };
        Checker {
            tokens,
            samples,
            listed: options.literal.then(|| Listed::of(tokens)),
            supports: options.supports && !matches!(timing, Timing::Vacuous),
            timing,
            budget,
        }
    }

    pub fn check(&mut self, file: &str, rule: &'a Rule, report: &mut Validation) -> Result<()> {
        let mut alternatives: Vec<Alternative> = rule
            .alternatives
            .iter()
            .map(|statement| Alternative {
                statement,
                groups: pattern::groups(statement, rule.triggered),
                matcher: Matcher::new(self.tokens, statement),
            })
            .collect();
        let case = |trigger| Case {
            file,
            rule,
            trigger,
        };
        if !rule.triggered {
            return match alternatives.as_mut_slice() {
                [only] => self.check_parts(case(None), only, report),
                several => self.check_once(case(None), several, report),
            };
        }
        let trigger = &rule.alternatives[0].tokens[0];
        let triggers = self.tokens.with_value(trigger.variable, trigger.value);
        for (candidate, &token) in triggers.iter().enumerate() {
            self.budget.check("matching rules", token)?;
            for alternative in &mut alternatives {
                alternative.matcher.set_trigger(candidate);
            }
            self.check_once(case(Some(token)), &mut alternatives, report)?;
        }
        Ok(())
    }

    /// One finding if no alternative holds.
    fn check_once(
        &mut self,
        case: Case,
        alternatives: &mut [Alternative],
        report: &mut Validation,
    ) -> Result<()> {
        let Case {
            file,
            rule,
            trigger,
        } = case;
        let mut failed = Vec::new();
        for alternative in alternatives.iter_mut() {
            let Some(group) = self.unmatched(alternative, 1)?.pop() else {
                self.record(case, alternative, &[], report);
                return Ok(());
            };
            failed.push(group);
        }
        let (mut causes, count) = (Vec::new(), alternatives.len());
        for (alternative, group) in alternatives.iter_mut().zip(failed).take(NAMED) {
            let cause = self.explain(alternative, group, trigger)?;
            causes.push(match count {
                1 => cause,
                _ => format!("(line {}) {cause}", alternative.statement.line),
            });
        }
        let (title, causes) = (&rule.title, list(causes.into_iter(), count, "; "));
        if let Some(token) = trigger {
            let (subject, line) = (self.tokens.describe(token), rule.line);
            let message = format!("{subject} has no support for {title} ({file}:{line}): {causes}");
            self.tokens
                .find(report, FindingKind::UnsupportedRule, token, message);
        } else {
            let kind = kind_of(rule.alternatives.iter().flat_map(|it| &*it.tokens));
            report.find(
                kind,
                file,
                rule.line,
                format!("{title} is not met: {causes}"),
            );
        }
        Ok(())
    }

    /// A finding for each independent part that fails, so that every unmet goal is listed.
    fn check_parts(
        &mut self,
        case: Case,
        only: &mut Alternative,
        report: &mut Validation,
    ) -> Result<()> {
        let failed = self.unmatched(only, usize::MAX)?;
        self.record(case, only, &failed, report);
        for group in failed {
            let cause = self.explain(only, group, None)?;
            let members = only.groups[group]
                .members
                .iter()
                .map(|&it| &only.statement.tokens[it]);
            let line = members
                .clone()
                .next()
                .map_or(case.rule.line, |token| token.line);
            let message = format!("{} is not met: {cause}", case.rule.title);
            report.find(kind_of(members), case.file, line, message);
        }
        Ok(())
    }

    /// The first `most` groups that have no match. Goals get tokens of their own where they can.
    fn unmatched(&mut self, alternative: &mut Alternative, most: usize) -> Result<Vec<usize>> {
        let Alternative {
            statement,
            groups,
            matcher,
        } = alternative;
        let (mut failed, mut claimed) = (Vec::new(), FxHashSet::default());
        for (index, group) in groups.iter().enumerate() {
            let mut standard = Standard {
                timing: &mut self.timing,
                listed: self.listed.as_ref(),
                claimed: (!claimed.is_empty()).then_some(&claimed),
                budget: self.budget,
            };
            let matched = matcher.matches(group, &mut standard)?
                || (standard.claimed.take().is_some() && matcher.matches(group, &mut standard)?);
            if matched {
                let goals = group
                    .members
                    .iter()
                    .filter(|&&it| statement.tokens[it].role == Role::Goal);
                claimed.extend(goals.map(|&goal| matcher.token(goal)));
            } else {
                failed.push(index);
                if failed.len() == most {
                    break;
                }
            }
        }
        Ok(failed)
    }

    /// Notes the tokens of the groups that did not fail. `failed` is in order.
    fn record(
        &self,
        case: Case,
        alternative: &Alternative,
        failed: &[usize],
        report: &mut Validation,
    ) {
        let Alternative {
            statement,
            groups,
            matcher,
        } = alternative;
        let matched = groups
            .iter()
            .enumerate()
            .filter(|(at, _)| failed.binary_search(at).is_err());
        let mut members: Vec<usize> = matched
            .flat_map(|(_, group)| &group.members)
            .copied()
            .collect();
        members.sort_unstable();
        let mut served = FxHashMap::default();
        for &member in &members {
            let (goal, token) = (&statement.tokens[member], matcher.token(member));
            if goal.role == Role::Goal
                && !matches!(self.timing, Timing::Vacuous)
                && let Some(other) = served.insert(token, &goal.name)
            {
                let message = format!(
                    "whether `{other}` and `{}` need a token each: {} is taken for both, as the paper allows",
                    goal.name,
                    self.tokens.label(token)
                );
                report.skip(case.file, goal.line, message);
            }
        }
        if self.supports && (failed.is_empty() || !members.is_empty()) {
            let binding = |it: usize| {
                (
                    statement.tokens[it].name.clone(),
                    self.tokens.name(matcher.token(it)),
                )
            };
            let part = if failed.is_empty() { "" } else { "part of " };
            report.supports.push(Support {
                rule: format!("{part}{}", case.rule.title),
                file: case.file.to_owned(),
                line: statement.line,
                trigger: case.trigger.map(|token| self.tokens.name(token)),
                tokens: members.into_iter().map(binding).collect(),
            });
        }
    }

    fn explain(
        &mut self,
        alternative: &mut Alternative,
        group: usize,
        trigger: Option<EventId>,
    ) -> Result<String> {
        let Alternative {
            statement,
            groups,
            matcher,
        } = alternative;
        let (group, tokens) = (&groups[group], self.tokens);
        let members = group
            .members
            .iter()
            .map(|&member| &statement.tokens[member]);
        let declaration = |token: &TokenVariable| {
            let variable = &tokens.model.variables[token.variable];
            format!(
                "`{} = {} {}`",
                token.name, variable.name, variable.values[token.value].name
            )
        };
        if let Some(token) = members
            .clone()
            .find(|it| tokens.with_value(it.variable, it.value).is_empty())
        {
            return Ok(format!("there is no token for {}", declaration(token)));
        }
        if let Some(cause) = self.near_miss(statement, group, matcher)? {
            return Ok(cause);
        }
        let name = |variable: usize| match trigger.filter(|_| variable == 0) {
            Some(token) => tokens.label(token),
            None => statement.tokens[variable].name.clone(),
        };
        let atoms = group
            .atoms
            .iter()
            .map(|&atom| statement.atoms[atom].describe(name));
        let conditions = group
            .conditions
            .iter()
            .map(|&it| statement.conditions[it].text.clone());
        let count = group.atoms.len() + group.conditions.len();
        let wanted = list(atoms.chain(conditions).map(quoted), count, " and ");
        let declared = list(members.map(declaration), group.members.len(), ", ");
        Ok(match group.members.len() {
            0 => format!("{wanted} does not hold"),
            1 => format!("no token {declared} satisfies {wanted}"),
            _ => format!("no tokens {declared} satisfy {wanted}"),
        })
    }

    /// Looks for tokens that match by a weaker standard, and names what the plan lacks for them.
    fn near_miss(
        &mut self,
        statement: &Statement,
        group: &Group,
        matcher: &mut Matcher,
    ) -> Result<Option<String>> {
        let (tokens, budget) = (self.tokens, self.budget);
        let mut matches = |timing: &mut Timing| {
            matcher.matches(
                group,
                &mut Standard {
                    timing,
                    listed: None,
                    claimed: None,
                    budget,
                },
            )
        };
        let timed = !matches!(self.timing, Timing::Vacuous);
        let implied = timed && self.listed.is_some() && matches(&mut self.timing)?;
        let mut found = implied;
        for sample in &mut self.samples {
            found = found || matches(sample)?;
        }
        if !found {
            return Ok(None);
        }
        let token = |variable| matcher.token(variable);
        let mut lacking = Vec::new();
        for atom in group.atoms.iter().map(|&atom| &statement.atoms[atom]) {
            let listed = self.listed.as_ref().filter(|_| implied && !atom.window);
            let mut kept = listed.is_none_or(|listed| listed.contains(atom, token));
            for bound in pattern::bounds(atom) {
                kept = kept && self.timing.entails(bound.edge(tokens, token), budget)?;
            }
            lacking.extend((!kept).then(|| quoted(atom.describe(|it| tokens.label(token(it))))));
        }
        let count = lacking.len();
        let lacking = list(lacking.into_iter(), count, " and ");
        Ok(Some(match implied {
            true => format!("the plan implies {lacking}, but does not list it"),
            false => format!("the plan allows {lacking}, but does not guarantee it"),
        }))
    }
}

fn kind_of<'a>(mut tokens: impl Iterator<Item = &'a TokenVariable> + Clone) -> FindingKind {
    if tokens.clone().any(|token| token.role == Role::Rule) {
        FindingKind::UnsupportedRule
    } else if tokens.any(|token| token.role == Role::Goal) {
        FindingKind::UnmetGoal
    } else {
        FindingKind::UnmetFact
    }
}

fn quoted(text: String) -> String {
    format!("`{text}`")
}
