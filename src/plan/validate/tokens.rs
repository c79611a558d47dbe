//! A plan's tokens, read as values of a domain's variables. A token is known by the event that ends it.

use std::ops::Range;

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::STAGE;
use super::report::{FindingKind, Validation};
use crate::error::Result;
use crate::plan::Plan;
use crate::plan::domain::{Argument, Instance, Model};
use crate::plan::flexible::{FlexiblePlan, Timeline, Token, TokenRef};
use crate::plan::network::{EventId, ORIGIN};

pub(super) struct Tokens<'a> {
    pub plan: &'a Plan,
    pub flexible: &'a FlexiblePlan,
    pub model: &'a Model,
    /// The timeline of each variable, if it has one with tokens.
    pub timelines: Vec<Option<usize>>,
    /// The first event of each timeline, and one past the last.
    firsts: Vec<EventId>,
    places: Vec<TokenRef>,
    /// By event. `None` for a token with no value, or with one that the domain does not have.
    instances: Vec<Option<Instance>>,
    /// In the order of the timeline, by variable and value.
    with_value: FxHashMap<(usize, usize), Vec<EventId>>,
}

impl<'a> Tokens<'a> {
    /// Reports the timelines and values that the plan and the domain do not share (Def. 12.1).
    pub fn read(
        plan: &'a Plan,
        model: &'a Model,
        budget: &Budget,
        report: &mut Validation,
    ) -> Result<Tokens<'a>> {
        let flexible = plan.timelines()?;
        let mut firsts = vec![ORIGIN + 1];
        for (index, timeline) in flexible.timelines.iter().enumerate() {
            firsts.push(firsts[index] + timeline.tokens.len());
        }
        let mut tokens = Tokens {
            plan,
            flexible,
            model,
            timelines: vec![None; model.variables.len()],
            firsts,
            places: flexible.token_refs().collect(),
            instances: vec![None; plan.network.events.len()],
            with_value: FxHashMap::default(),
        };
        for (index, timeline) in flexible.timelines.iter().enumerate() {
            budget.check(STAGE, index)?;
            if model.resources.contains(&timeline.name) {
                continue;
            }
            let cause = match model.variable(&timeline.name) {
                Err(error) => error.message().to_owned(),
                Ok(_) if timeline.tokens.is_empty() => continue,
                Ok(variable) if tokens.timelines[variable].is_none() => {
                    tokens.read_values(variable, index, budget, report)?;
                    continue;
                }
                Ok(variable) => {
                    format!(
                        "`{}` already has a timeline",
                        model.variables[variable].name
                    )
                }
            };
            report.find(
                FindingKind::UnknownTimeline,
                &plan.name,
                timeline.line,
                cause,
            );
        }
        for (variable, timeline) in model.variables.iter().zip(&tokens.timelines) {
            if timeline.is_none() {
                let message = format!("the plan has no tokens for `{}`", variable.name);
                report.find(
                    FindingKind::MissingTimeline,
                    &model.file,
                    variable.line,
                    message,
                );
            }
        }
        Ok(tokens)
    }

    fn read_values(
        &mut self,
        index: usize,
        timeline: usize,
        budget: &Budget,
        report: &mut Validation,
    ) -> Result<()> {
        self.timelines[index] = Some(timeline);
        let variable = &self.model.variables[index];
        let mut known = FxHashMap::default();
        let mut bare = None;
        for event in self.events(timeline) {
            let Some(written) = &self.token(event).value else {
                continue;
            };
            budget.check(STAGE, event)?;
            let tagged = self.token(event).uncontrollable;
            match known
                .entry((written, tagged))
                .or_insert_with(|| variable.instance(written, tagged))
            {
                Ok(instance) => {
                    bare = bare.or(instance.arguments.contains(&None).then_some(event));
                    self.with_value
                        .entry((index, instance.value))
                        .or_default()
                        .push(event);
                    self.instances[event] = Some(instance.clone());
                }
                Err(error) => {
                    let message = format!("{}: {}", self.label(event), error.message());
                    self.find(report, FindingKind::UnknownValue, event, message);
                }
            }
        }
        if let Some(event) = bare {
            let message = format!(
                "constraints on the arguments that `{}` leaves out, first at {}",
                variable.name,
                self.describe(event)
            );
            report.skip(&self.plan.name, self.token(event).line, message);
        }
        Ok(())
    }

    /// Each variable that has a timeline, with the timeline's number and the timeline.
    pub fn paired(&self) -> impl Iterator<Item = (usize, usize, &'a Timeline)> {
        let timelines = &self.flexible.timelines;
        self.timelines
            .iter()
            .enumerate()
            .filter_map(move |(variable, &at)| Some((variable, at?, &timelines[at?])))
    }

    pub fn events(&self, timeline: usize) -> Range<EventId> {
        self.firsts[timeline]..self.firsts[timeline + 1]
    }

    pub fn end(&self, at: TokenRef) -> EventId {
        self.firsts[at.timeline] + at.index
    }

    pub fn start(&self, token: EventId) -> EventId {
        match self.places[token - 1].index {
            0 => ORIGIN,
            _ => token - 1,
        }
    }

    pub fn token(&self, token: EventId) -> &'a Token {
        self.flexible.token(self.places[token - 1])
    }

    pub fn instance(&self, token: EventId) -> Option<&Instance> {
        self.instances[token].as_ref()
    }

    pub fn arguments(&self, token: EventId) -> &[Option<Argument>] {
        self.instance(token)
            .map_or(&[], |instance| &instance.arguments)
    }

    pub fn with_value(&self, variable: usize, value: usize) -> &[EventId] {
        self.with_value
            .get(&(variable, value))
            .map_or(&[], Vec::as_slice)
    }

    /// `pm.6`
    pub fn name(&self, token: EventId) -> String {
        self.plan.network.events[token].name()
    }

    /// `pm 6`
    pub fn label(&self, token: EventId) -> String {
        self.plan.network.events[token].label()
    }

    /// `pm 6 (Comm)`
    pub fn describe(&self, token: EventId) -> String {
        let value = self.token(token).value.as_deref().unwrap_or("no value");
        format!("{} ({value})", self.label(token))
    }

    /// Reports a finding on the token's line.
    pub fn find(
        &self,
        report: &mut Validation,
        kind: FindingKind,
        token: EventId,
        message: String,
    ) {
        report.find(kind, &self.plan.name, self.token(token).line, message);
    }
}
