//! Ties a printed strategy to the states, clocks and edges of a model.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};
use rustc_hash::FxHashMap;

use super::parse::{Atom, PrintedEdge, PrintedRule, PrintedState, PrintedStrategy};
use crate::language::Names;
use crate::model::{
    ClockId, Difference, Edge, EdgeId, Model, Player, Rules, State, Strategy, ZoneText,
};

/// The clock that newer releases add to every model, and never reset.
const GLOBAL_TIME: &str = "#time";
const GLOBAL_TIME_ID: ClockId = ClockId::MAX;
/// Removing `#time` from a zone combines each pair of its bounds.
const MOST_GLOBAL_TIME_BOUNDS: usize = 1000;

struct Binder<'a> {
    model: &'a Model,
    names: Names<'a>,
    /// The winner's edges by process, source and target.
    edges: FxHashMap<(usize, usize, usize), Vec<EdgeId>>,
}

/// What an edge asks and does in one discrete state, however it is spelled.
#[derive(PartialEq)]
struct Meaning {
    enabled: bool,
    bounds: BTreeSet<Difference>,
    resets: BTreeMap<ClockId, i32>,
    values: Vec<i32>,
}

impl PrintedStrategy<'_> {
    /// The result may allow more than the text meant, so it proves nothing until it is verified.
    pub fn bind(&self, model: &Model, budget: &Budget) -> Result<Strategy> {
        let binder = Binder::new(model, self.winner, budget)?;
        if binder.state(&self.initial)? != model.initial_state() {
            return Err(
                Error::input("the initial state is not the model's").at_line(self.initial.line)
            );
        }
        let mut all = Vec::new();
        for (state, printed) in &self.entries {
            budget.check("reading the strategy", all.len())?;
            let mut rules = Rules {
                state: binder.state(state)?,
                wait: Vec::new(),
                moves: Vec::new(),
            };
            for rule in printed {
                binder
                    .add_rule(rule, &mut rules)
                    .map_err(|error| error.at_line(rule.line))?;
            }
            all.push(rules);
        }
        Ok(Strategy {
            winner: self.winner,
            rules: all,
        })
    }
}

fn look_up<T>(kind: &str, name: &str, find: impl Fn(&str) -> Option<T>) -> Result<T> {
    let compact = if name.contains(' ') {
        Cow::Owned(name.replace(' ', ""))
    } else {
        Cow::Borrowed(name)
    };
    find(&compact)
        .ok_or_else(|| Error::input(format!("the model has no {kind} `{}`", name.escape_debug())))
}

impl<'a> Binder<'a> {
    fn new(model: &'a Model, winner: Player, budget: &'a Budget) -> Result<Binder<'a>> {
        let mut edges: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (process, automaton) in model.processes.iter().enumerate() {
            for (index, edge) in automaton.edges.iter().enumerate() {
                if edge.controllable == (winner == Player::Controller) {
                    let id = EdgeId {
                        process,
                        edge: index,
                    };
                    edges
                        .entry((process, edge.source, edge.target))
                        .or_default()
                        .push(id);
                }
            }
        }
        Ok(Binder {
            model,
            names: Names::of(model, budget)?,
            edges,
        })
    }

    fn location(&self, name: &str) -> Result<(usize, usize)> {
        look_up("location", name, |name| self.names.location(name))
    }

    fn state(&self, printed: &PrintedState) -> Result<State> {
        let locations = printed.locations.iter().map(|name| {
            self.location(name)
                .map(|(process, location)| (process, location as u32))
        });
        let values = printed.values.iter().map(|&(name, value)| {
            Ok((
                look_up("variable", name, |name| self.names.variable(name))?,
                value,
            ))
        });
        let at_line = |error: Error| error.at_line(printed.line);
        Ok(State {
            locations: each_once(locations, self.model.processes.len(), "process")
                .map_err(at_line)?,
            values: each_once(values, self.model.variables.len(), "variable").map_err(at_line)?,
        })
    }

    fn add_rule(&self, rule: &PrintedRule, rules: &mut Rules) -> Result<()> {
        let mut zones = Vec::new();
        for atoms in &rule.zones {
            zones.extend(without_global_time(
                atoms
                    .iter()
                    .map(|atom| self.difference(atom))
                    .collect::<Result<_>>()?,
            )?);
        }
        match rule.edges.as_slice() {
            [] => rules.wait.extend(zones),
            [edge] => {
                let candidates = self.candidates(edge, &rules.state)?;
                rules
                    .moves
                    .extend(candidates.into_iter().map(|id| (id, zones.clone())));
            }
            _ => {
                return Err(Error::input(
                    "the rule synchronises edges, and the model has no channels",
                ));
            }
        }
        Ok(())
    }

    fn difference(&self, atom: &Atom) -> Result<Difference> {
        let clock = |name| match name {
            "" => Ok(0),
            GLOBAL_TIME => Ok(GLOBAL_TIME_ID),
            _ => look_up("clock", name, |name| self.names.clock(name)),
        };
        Ok(Difference {
            left: clock(atom.left)?,
            right: clock(atom.right)?,
            limit: atom.limit.into(),
            strict: atom.strict,
        })
    }

    /// Edges have no id. Parallel ones are told apart by their labels, and failing that all are offered.
    fn candidates(&self, printed: &PrintedEdge, state: &State) -> Result<Vec<EdgeId>> {
        let ((process, source), (owner, target)) = (
            self.location(printed.source)?,
            self.location(printed.target)?,
        );
        let leaves_state = owner == process && state.locations[process] as usize == source;
        let Some(parallel) = self
            .edges
            .get(&(process, source, target))
            .filter(|_| leaves_state)
        else {
            let (source, target) = (printed.source, printed.target);
            return Err(Error::input(format!(
                "this player has no edge {source}->{target} in this state"
            )));
        };
        let labelled = || {
            let (guard, update) = printed.labels.split_once(", tau, ")?;
            meaning(&self.names.labelled_edge(process, guard, update)?, state)
        };
        let wanted = (parallel.len() > 1).then(labelled).flatten();
        let matches =
            |id: &EdgeId| wanted.is_some() && meaning(self.model.edge(*id), state) == wanted;
        let matching: Vec<EdgeId> = parallel.iter().copied().filter(matches).collect();
        Ok(if matching.is_empty() {
            parallel.clone()
        } else {
            matching
        })
    }
}

/// The values in the order of their indexes, which must be `0..count`.
fn each_once<T>(
    indexed: impl Iterator<Item = Result<(usize, T)>>,
    count: usize,
    kind: &str,
) -> Result<Vec<T>> {
    let mut indexed = indexed.collect::<Result<Vec<_>>>()?;
    indexed.sort_by_key(|&(index, _)| index);
    if !indexed.iter().map(|&(index, _)| index).eq(0..count) {
        return Err(Error::input(format!(
            "the state does not list each {kind} of the model once"
        )));
    }
    Ok(indexed.into_iter().map(|(_, value)| value).collect())
}

fn meaning(edge: &Edge, state: &State) -> Option<Meaning> {
    let mut bounds = BTreeSet::new();
    for bound in &edge.guard {
        let limit = bound.limit.evaluate(state).ok()?.into();
        bounds.insert(Difference {
            left: bound.left,
            right: bound.right,
            limit,
            strict: bound.strict,
        });
    }
    let mut after = state.clone();
    for (variable, value) in &edge.updates {
        after.values[*variable] = value.evaluate(&after).ok()?;
    }
    let resets = edge.resets.iter().copied().collect();
    Some(Meaning {
        enabled: edge.condition.holds(state).ok()?,
        bounds,
        resets,
        values: after.values,
    })
}

/// The valuations that are in the zone at some global time; `None` if there are plainly none.
fn without_global_time(zone: ZoneText) -> Result<Option<ZoneText>> {
    let (mut timed, mut kept): (ZoneText, ZoneText) = zone
        .into_iter()
        .partition(|bound| bound.left == GLOBAL_TIME_ID || bound.right == GLOBAL_TIME_ID);
    if timed.len() > MOST_GLOBAL_TIME_BOUNDS {
        return Err(Error::input(format!(
            "a zone has over {MOST_GLOBAL_TIME_BOUNDS} bounds on `{GLOBAL_TIME}`"
        )));
    }
    timed.push(Difference {
        left: 0,
        right: GLOBAL_TIME_ID,
        limit: 0,
        strict: false,
    });
    for lower in timed.iter().filter(|bound| bound.left != GLOBAL_TIME_ID) {
        for upper in timed.iter().filter(|bound| bound.right != GLOBAL_TIME_ID) {
            let (limit, strict) = (
                lower.limit.saturating_add(upper.limit),
                lower.strict || upper.strict,
            );
            kept.push(Difference {
                left: lower.left,
                right: upper.right,
                limit,
                strict,
            });
        }
    }
    let is_false =
        |bound: &Difference| bound.left == bound.right && bound.limit < i64::from(bound.strict);
    if kept.iter().any(is_false) {
        return Ok(None);
    }
    kept.retain(|bound| bound.left != bound.right);
    Ok(Some(kept))
}
