//! The games that the solver takes, and their division into groups that cannot affect each other.

use std::collections::BTreeMap;

use flextga_base::components::components;
use flextga_base::error::{Error, Result};

use crate::model::{Expr, Model, Process, Query};

/// Some processes with their share of the goal. The others stay where they start.
#[derive(Default)]
pub(super) struct Group {
    /// In ascending order.
    pub processes: Vec<usize>,
    /// Processes, each with a location where the goal needs it.
    pub targets: Vec<(usize, usize)>,
}

impl Group {
    /// Fails unless the game is of the kind that this solver takes.
    pub fn whole(model: &Model, query: &Query) -> Result<Group> {
        let mut targets = Vec::new();
        let is_reachability = !query.weak && query.safe == Expr::TRUE;
        if !(is_reachability && note_targets(&query.goal, &mut targets)) {
            return Err(Error::input(
                "this solver's goal must be to reach some locations together",
            ));
        }
        if model.processes.iter().any(may_force_a_move) {
            return Err(Error::input(
                "this solver takes no invariant, and no uncontrollable edge from an urgent location",
            ));
        }
        let processes = (0..model.processes.len()).collect();
        Ok(Group { processes, targets })
    }

    /// The groups that share no variable and no clock that is reset, smallest first. `None` unless
    /// there are several, and no process can stop time for the others before it has lost.
    pub fn split(&self, model: &Model) -> Option<Vec<Group>> {
        let mut target_of = vec![None; model.processes.len()];
        for &(process, location) in &self.targets {
            target_of[process] = Some(location);
        }
        if (model.processes.iter().zip(target_of)).any(|(it, target)| may_stop_time(it, target)) {
            return None;
        }
        let component = joined_processes(model);
        let mut groups: BTreeMap<usize, Group> = BTreeMap::new();
        for &process in &self.processes {
            let group = groups.entry(component[process]).or_default();
            group.processes.push(process);
        }
        for &target in &self.targets {
            let group = groups.entry(component[target.0]).or_default();
            group.targets.push(target);
        }
        let mut groups: Vec<Group> = groups.into_values().collect();
        groups.sort_by_key(|group| group.processes.len());
        (groups.len() > 1).then_some(groups)
    }
}

/// False if the goal is more than a conjunction of locations.
fn note_targets(goal: &Expr, targets: &mut Vec<(usize, usize)>) -> bool {
    match goal {
        Expr::At { process, location } => {
            targets.push((*process, *location));
            true
        }
        Expr::All(parts) => parts.iter().all(|part| note_targets(part, targets)),
        other => *other == Expr::TRUE,
    }
}

fn may_force_a_move(process: &Process) -> bool {
    let is_urgent = |location: usize| process.locations[location].urgent;
    process.locations.iter().any(|it| !it.invariant.is_empty())
        || (process.edges.iter()).any(|edge| !edge.controllable && is_urgent(edge.source))
}

/// False if each urgent location is a dead end other than the `target`.
fn may_stop_time(process: &Process, target: Option<usize>) -> bool {
    let is_urgent = |location: usize| process.locations[location].urgent;
    match target {
        Some(target) => is_urgent(target) || process.edges.iter().any(|it| is_urgent(it.source)),
        None => (0..process.locations.len()).any(is_urgent),
    }
}

/// Components of the processes, then the variables, then the clocks. A clock that nothing resets
/// joins nothing.
fn joined_processes(model: &Model) -> Vec<usize> {
    let first_variable = model.processes.len();
    let first_clock = first_variable + model.variables.len();
    let edges = || {
        (model.processes.iter().enumerate()).flat_map(|(process, automaton)| {
            automaton.edges.iter().map(move |edge| (process, edge))
        })
    };
    let mut is_reset = vec![false; model.clocks.len()];
    let mut pairs = Vec::new();
    for (process, edge) in edges() {
        for &(clock, _) in &edge.resets {
            is_reset[clock] = true;
            pairs.push((process, first_clock + clock));
        }
        pairs.extend(
            edge.updates
                .iter()
                .map(|(variable, _)| (process, first_variable + variable)),
        );
    }
    for (process, edge) in edges() {
        let read = edge
            .guard
            .iter()
            .flat_map(|bound| [bound.left, bound.right]);
        pairs.extend(
            read.filter(|&clock| is_reset[clock])
                .map(|clock| (process, first_clock + clock)),
        );
        let limits = edge.guard.iter().map(|bound| &bound.limit);
        let mut open: Vec<&Expr> = limits
            .chain(edge.updates.iter().map(|(_, value)| value))
            .chain([&edge.condition])
            .collect();
        while let Some(expr) = open.pop() {
            match expr {
                Expr::Constant(_) | Expr::Clock(_) => {}
                Expr::Variable(variable) => pairs.push((process, first_variable + variable)),
                Expr::At { process: other, .. } => pairs.push((process, *other)),
                Expr::Not(inner) => open.push(inner),
                Expr::All(parts) | Expr::Any(parts) => open.extend(parts),
                Expr::Binary(_, left, right) => open.extend([&**left, &**right]),
            }
        }
    }
    components(first_clock + model.clocks.len(), pairs)
}
