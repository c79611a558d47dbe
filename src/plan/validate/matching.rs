//! Finds tokens for a group of token variables (Def. 8 and 11).
//!
//! Each variable has a range of candidates along its timeline. A bound `to - from <= weight` that
//! holds for two tokens holds for any later `from` and any earlier `to`. So when it fails for the
//! first candidates of both, the first of `from` is in no match, and dropping candidates this way
//! ends at the earliest match or at an empty range, with no backtracking. Only a test that reads
//! several undecided variables, such as a constraint between their parameters, needs a choice.

use std::ops::Range;

use flextga_base::budget::Budget;
use rustc_hash::FxHashSet;

use super::pattern::{Group, Inequality, Listed, Test};
use super::timing::Timing;
use super::tokens::Tokens;
use crate::error::Result;
use crate::plan::domain::Statement;
use crate::plan::network::EventId;
use crate::plan::stn::Edge;

/// What a match is held to.
pub(super) struct Standard<'a> {
    pub timing: &'a mut Timing,
    /// The plan's relations, if atoms must be among them.
    pub listed: Option<&'a Listed>,
    /// Tokens that no goal may take.
    pub claimed: Option<&'a FxHashSet<EventId>>,
    pub budget: &'a Budget,
}

pub(super) struct Matcher<'a> {
    tokens: &'a Tokens<'a>,
    statement: &'a Statement,
    /// For each token variable, the tokens with its value.
    candidates: Vec<&'a [EventId]>,
    /// The candidates that remain. A trigger's one candidate is never dropped.
    ranges: Vec<Range<usize>>,
    steps: usize,
}

enum Step {
    Matched,
    Failed,
    Narrowed,
    /// This variable either has its first candidate or a later one.
    Choose(usize),
}

impl<'a> Matcher<'a> {
    pub fn new(tokens: &'a Tokens<'a>, statement: &'a Statement) -> Matcher<'a> {
        let candidates: Vec<&[EventId]> = statement
            .tokens
            .iter()
            .map(|token| tokens.with_value(token.variable, token.value))
            .collect();
        Matcher {
            tokens,
            statement,
            ranges: vec![0..0; candidates.len()],
            candidates,
            steps: 0,
        }
    }

    /// Gives token variable 0 one of its candidates.
    pub fn set_trigger(&mut self, candidate: usize) {
        self.ranges[0] = candidate..candidate + 1;
    }

    /// A variable's token, after its group has been matched.
    pub fn token(&self, variable: usize) -> EventId {
        self.candidates[variable][self.ranges[variable].start]
    }

    pub fn matches(&mut self, group: &Group, standard: &mut Standard) -> Result<bool> {
        for &member in &group.members {
            self.ranges[member] = 0..self.candidates[member].len();
            if self.ranges[member].is_empty() {
                return Ok(false);
            }
        }
        let mut proved = vec![None; group.bounds.len()];
        let mut untried: Vec<Vec<Range<usize>>> = Vec::new();
        loop {
            match self.step(group, standard, &mut proved)? {
                Step::Matched => return Ok(true),
                Step::Narrowed => {}
                Step::Choose(variable) => {
                    let first = self.ranges[variable].start;
                    self.ranges[variable].start += 1;
                    untried.push(
                        group
                            .members
                            .iter()
                            .map(|&it| self.ranges[it].clone())
                            .collect(),
                    );
                    self.ranges[variable] = first..first + 1;
                }
                Step::Failed => {
                    let Some(ranges) = untried.pop() else {
                        return Ok(false);
                    };
                    for (&member, range) in group.members.iter().zip(ranges) {
                        self.ranges[member] = range;
                    }
                }
            }
        }
    }

    /// Tries the first candidates, by the quick means before the slow. `proved` holds the last edge
    /// that was found entailed for each bound.
    fn step(
        &mut self,
        group: &Group,
        standard: &mut Standard,
        proved: &mut [Option<Edge>],
    ) -> Result<Step> {
        if !self.narrow(group, standard)? {
            return Ok(Step::Failed);
        }
        for (test, variables) in &group.tests {
            if !self.passes(*test, standard)? {
                return self.repair(*test, variables, standard);
            }
        }
        let mut entails = |edge| standard.timing.entails(edge, standard.budget);
        for (bound, proved) in group.bounds.iter().zip(proved) {
            let edge = bound.edge(self.tokens, |variable| self.token(variable));
            if *proved != Some(edge) && !entails(edge)? {
                let left = self.raise(bound, |other| Ok(other != edge && entails(other)?))?;
                return Ok(if left { Step::Narrowed } else { Step::Failed });
            }
            *proved = Some(edge);
        }
        Ok(Step::Matched)
    }

    /// Drops the candidates at either end that a known instance rules out. Sweeps change
    /// direction, so that a chain of bounds settles quickly whichever way it is written.
    fn narrow(&mut self, group: &Group, standard: &Standard) -> Result<bool> {
        let may_hold = |edge| Ok(standard.timing.may_entail(edge));
        let size = |this: &Self| {
            group
                .members
                .iter()
                .map(|&it| this.ranges[it].len())
                .sum::<usize>()
        };
        let count = group.bounds.len();
        let mut backwards = false;
        loop {
            if self.steps.is_multiple_of(256) {
                standard.budget.check("matching rules", self.steps)?;
            }
            self.steps += 1;
            let before = size(self);
            for index in 0..count {
                let bound = &group.bounds[if backwards { count - 1 - index } else { index }];
                if !self.raise(bound, may_hold)? || !self.lower(bound, may_hold)? {
                    return Ok(false);
                }
            }
            if size(self) == before {
                return Ok(true);
            }
            backwards = !backwards;
        }
    }

    /// Drops the first candidates of `from` until the bound holds with the first of `to`.
    fn raise(
        &mut self,
        bound: &Inequality,
        mut holds: impl FnMut(Edge) -> Result<bool>,
    ) -> Result<bool> {
        let moved = bound.from.owner();
        let count = moved.map_or(1, |it| self.ranges[it].len());
        let skipped = gallop(count, |skipped| {
            holds(bound.edge(self.tokens, |it| {
                let skipped = if Some(it) == moved { skipped } else { 0 };
                self.candidates[it][self.ranges[it].start + skipped]
            }))
        })?;
        if let Some(moved) = moved.filter(|_| skipped < count) {
            self.ranges[moved].start += skipped;
        }
        Ok(skipped < count)
    }

    /// Drops the last candidates of `to` until the bound holds with the last of `from`.
    fn lower(
        &mut self,
        bound: &Inequality,
        mut holds: impl FnMut(Edge) -> Result<bool>,
    ) -> Result<bool> {
        let moved = bound.to.owner();
        let count = moved.map_or(1, |it| self.ranges[it].len());
        let skipped = gallop(count, |skipped| {
            holds(bound.edge(self.tokens, |it| {
                let skipped = if Some(it) == moved { skipped } else { 0 };
                self.candidates[it][self.ranges[it].end - 1 - skipped]
            }))
        })?;
        if let Some(moved) = moved.filter(|_| skipped < count) {
            self.ranges[moved].end -= skipped;
        }
        Ok(skipped < count)
    }

    fn passes(&self, test: Test, standard: &mut Standard) -> Result<bool> {
        let token = |variable| self.token(variable);
        Ok(match test {
            Test::Condition(index) => {
                self.statement.conditions[index].holds(|it| self.tokens.arguments(token(it)))
            }
            Test::Length(bound) => standard
                .timing
                .entails(bound.edge(self.tokens, token), standard.budget)?,
            Test::Listed(index) => standard
                .listed
                .is_none_or(|listed| listed.contains(&self.statement.atoms[index], token)),
            Test::Unclaimed(goal) => standard
                .claimed
                .is_none_or(|claimed| !claimed.contains(&token(goal))),
        })
    }

    /// Moves on from first candidates that fail a test.
    fn repair(&mut self, test: Test, variables: &[usize], standard: &mut Standard) -> Result<Step> {
        let undecided = || {
            variables
                .iter()
                .copied()
                .filter(|&it| self.ranges[it].len() > 1)
        };
        let Some(variable) = undecided().min_by_key(|&it| (self.ranges[it].len(), it)) else {
            return Ok(Step::Failed);
        };
        if undecided().count() > 1 {
            return Ok(Step::Choose(variable));
        }
        while self.ranges[variable].len() > 1 {
            self.ranges[variable].start += 1;
            if self.passes(test, standard)? {
                return Ok(Step::Narrowed);
            }
        }
        Ok(Step::Failed)
    }
}

/// The first index below `count` from which `holds` is true, else `count`. Looks near 0 first.
fn gallop(count: usize, mut holds: impl FnMut(usize) -> Result<bool>) -> Result<usize> {
    let (mut low, mut high) = (0, count);
    while low < high {
        let probe = match high == count {
            true => (2 * low).min(count - 1),
            false => low.midpoint(high),
        };
        match holds(probe)? {
            true => high = probe,
            false => low = probe + 1,
        }
    }
    Ok(low)
}
