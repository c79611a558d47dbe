//! Searches for a proof that a policy wins, or for a situation in which it does not.
//!
//! The tables are proved first, each by an [`invariant`](super::invariant). Then each requirement is
//! tried by [`separation`](super::separation), which is quick and settles nearly all, and what is
//! left by [`cases`](super::cases), which is exhaustive.

use flextga_base::budget::Budget;
use flextga_verifier::{
    Argument, Bound, Event, Knowledge, Meter, Moment, ORIGIN, Plan, Policy, Result, Role, Step, Win,
};
use rustc_hash::FxHashSet;

use super::cases::{Answer, Model, Solver};
use super::invariant::prove_table;
use super::paths::{Graph, Turn};
use super::separation::Separation;

pub(crate) enum Attempt {
    /// Yet to be checked.
    Proved(Win),
    /// Times at which the policy seems to lose, if any were found. Yet to be played.
    Suspect(Option<Model>),
}

/// A proof as it grows.
pub(super) struct Prover<'a> {
    pub known: Knowledge,
    pub steps: Vec<Step>,
    /// By variable, its seen time in each of some plays that meet the plan.
    samples: Vec<Vec<i128>>,
    /// By variable, its seen time in the first of them.
    pub times: Vec<i128>,
    pub budget: &'a Budget,
    /// Polls the budget.
    pub meter: &'a Meter<'a>,
}

/// `plays` are the real times of at least one play of the policy, and meet the plan. They steer the
/// search away from bounds that are false.
pub(crate) fn prove_win(
    plan: &Plan,
    policy: &Policy,
    plays: &[Vec<i128>],
    budget: &Budget,
    meter: &Meter,
) -> Result<Attempt> {
    let mut prover = Prover::new(plan, policy, plays, budget, meter)?;
    prover.prove_windows()?;
    for table in 0..prover.known.tables() {
        if let Err(model) = prove_table(&mut prover, policy, table)? {
            return Ok(Attempt::Suspect(model));
        }
    }
    let for_tables = if policy.stages.is_empty() {
        0
    } else {
        prover.steps.len()
    };
    let mut solver = None;
    for goal in Separation::new(&mut prover)?.prove_requirements()? {
        let solver = solver.get_or_insert_with(|| Solver::new(&prover));
        match solver.refute(&prover, goal.negated())? {
            Answer::Refuted(arguments) => prover.learn(goal, arguments)?,
            Answer::Satisfied(model) => return Ok(Attempt::Suspect(Some(model))),
        }
    }
    let externals = (0..plan.roles.len()).filter(|&event| plan.roles[event] == Role::External);
    Ok(Attempt::Proved(Win {
        timing: externals.map(|event| prover.times[event]).collect(),
        steps: without_unused(prover.steps, for_tables, &plan.requirements),
    }))
}

/// Drops the lemmas that nothing rests on, from the first `kept` steps onwards.
fn without_unused(mut steps: Vec<Step>, kept: usize, requirements: &[Bound]) -> Vec<Step> {
    let mut used = FxHashSet::default();
    let note = |used: &mut FxHashSet<_>, from, to| {
        used.extend([(from, to), (from, ORIGIN), (ORIGIN, to)]);
    };
    for bound in requirements {
        note(&mut used, bound.from, bound.to);
    }
    let mut rest = steps.split_off(kept);
    rest.reverse();
    rest.retain(|step| {
        let Step::Lemma(bound, arguments) = step else {
            return true;
        };
        let is_used = used.contains(&(bound.from, bound.to));
        for argument in arguments.iter().filter(|_| is_used) {
            if let Argument::Cycle(cycle) = argument {
                for (&from, &to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
                    note(&mut used, from, to);
                }
            }
        }
        is_used
    });
    steps.extend(rest.into_iter().rev());
    steps
}

impl<'a> Prover<'a> {
    fn new(
        plan: &Plan,
        policy: &Policy,
        plays: &[Vec<i128>],
        budget: &'a Budget,
        meter: &'a Meter<'a>,
    ) -> Result<Prover<'a>> {
        let known = Knowledge::new(plan, policy, meter)?;
        let seen = |event| {
            let lag = i128::from(plan.is_uncontrollable(event)) * policy.delay;
            plays.iter().map(|play| play[event] + lag).collect()
        };
        let mut samples: Vec<Vec<i128>> = (0..plan.roles.len()).map(seen).collect();
        for term in &known.definitions()[samples.len()..] {
            let first = |play: usize| {
                let time = |&Moment(event, offset): &Moment| samples[event][play] + offset;
                term.moments().iter().map(time).min().unwrap_or_default()
            };
            samples.push((0..plays.len()).map(first).collect());
        }
        Ok(Prover {
            known,
            steps: Vec::new(),
            times: samples.iter().map(|times| times[0]).collect(),
            samples,
            budget,
            meter,
        })
    }

    /// By how much the bound holds in the sample where it is tightest. It is false if that is negative.
    pub fn margin(&self, bound: Bound) -> i128 {
        let pairs = self.samples[bound.to].iter().zip(&self.samples[bound.from]);
        bound.max - pairs.map(|(to, from)| to - from).max().unwrap_or_default()
    }

    pub fn learn(&mut self, bound: Bound, arguments: Vec<Argument>) -> Result<()> {
        self.meter.spend(16)?;
        self.steps.push(Step::Lemma(bound, arguments));
        self.known.assume(bound)
    }

    /// Learns what a path of known bounds implies of its two ends, if that is news.
    pub fn learn_path(&mut self, bound: Bound, path: Vec<Event>) -> Result<()> {
        if self.known.implies(bound) {
            return Ok(());
        }
        self.learn(bound, vec![Argument::Cycle(path)])
    }

    pub fn known_bounds(&self) -> impl Iterator<Item = Bound> {
        (0..self.times.len()).flat_map(|variable| self.known.bounds_from(variable))
    }

    /// Learns the earliest and the latest time of each variable, as far as paths tell.
    pub fn prove_windows(&mut self) -> Result<()> {
        let graph = Graph::new(self.known_bounds().collect(), &self.times);
        for (graph, is_latest) in [(&graph, true), (&graph.reversed(), false)] {
            let tree = graph.search(ORIGIN, self.meter, |_, _| Turn::Follow)?;
            for &variable in &tree.order {
                let (max, parent) = tree.reached[&variable];
                let (from, to) = if is_latest {
                    (ORIGIN, variable)
                } else {
                    (variable, ORIGIN)
                };
                self.learn_path(Bound::new(from, to, max), vec![from, parent, to])?;
            }
        }
        Ok(())
    }
}
