//! Splits a reachability game into groups of processes that cannot affect each other.

use std::collections::BTreeMap;
use std::rc::Rc;

use flextga_base::budget::Budget;
use flextga_base::components::components;
use flextga_base::error::Result;

use super::arena::Arena;
use crate::model::{Expr, Model, Query};

/// Some processes with their share of the query. The others stay where they start.
#[derive(Clone)]
pub(super) struct Group {
    pub processes: Vec<usize>,
    pub query: Rc<Query>,
}

impl Group {
    pub fn whole(model: &Model, query: &Query) -> Group {
        Group {
            processes: (0..model.processes.len()).collect(),
            query: Rc::new(query.clone()),
        }
    }
}

/// `None` unless there are several groups, the goal only names locations, and no process can stop
/// time before it has lost.
pub(super) fn split(model: &Model, query: &Query, budget: &Budget) -> Result<Option<Vec<Group>>> {
    let Some(groups) = unrelated(model, query) else {
        return Ok(None);
    };
    let whole = Arena::new(model, &Group::whole(model, query), None, budget)?;
    Ok((!whole.may_stop_time()).then_some(groups))
}

fn unrelated(model: &Model, query: &Query) -> Option<Vec<Group>> {
    let Expr::All(targets) = &query.goal else {
        return None;
    };
    if query.weak || query.safe != Expr::TRUE {
        return None;
    }
    let component = joined_processes(model);
    let mut groups: BTreeMap<usize, (Vec<usize>, Vec<Expr>)> = BTreeMap::new();
    for (process, &first) in component.iter().enumerate().take(model.processes.len()) {
        groups.entry(first).or_default().0.push(process);
    }
    if groups.len() < 2 {
        return None;
    }
    for target in targets {
        let Expr::At { process, .. } = target else {
            return None;
        };
        groups.get_mut(&component[*process])?.1.push(target.clone());
    }
    let group = |(processes, targets)| Group {
        processes,
        query: Rc::new(Query {
            safe: Expr::TRUE,
            goal: Expr::All(targets),
            weak: false,
        }),
    };
    Some(groups.into_values().map(group).collect())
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
