//! Decides whether some play of the rules keeps given bounds: a search through the cases of their
//! definitions with backjumping, on the incremental test of difference constraints by Cotton and
//! Maler (*Fast and Flexible Difference Constraint Propagation for DPLL(T)*, 2006).
//!
//! The invariant is that `times` keeps every bound that has been added. Only a definition that
//! those times break is split on.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::{Add, Sub};

use flextga_verifier::{Argument, Bound, Event, ORIGIN, Result, Role};
use rustc_hash::{FxHashMap, FxHashSet};

use super::win::Prover;

/// Whole steps, and then a multiple of an amount that is as small as need be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Instant(i128, i128);

impl Add for Instant {
    type Output = Instant;
    fn add(self, other: Instant) -> Instant {
        Instant(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Instant {
    type Output = Instant;
    fn sub(self, other: Instant) -> Instant {
        Instant(self.0 - other.0, self.1 - other.1)
    }
}

fn weight(bound: Bound) -> Instant {
    Instant(bound.max, -i128::from(bound.strict))
}

/// A seen time for each variable.
pub(crate) struct Model(Vec<Instant>);

impl Model {
    /// The times with `step` to a step, in up to three ways: rounded up and down to whole steps,
    /// which reads best, and exactly. Each keeps the bounds that are not strict.
    pub fn readings(&self, step: i128) -> impl Iterator<Item = Vec<i128>> {
        let times = || self.0.iter().map(|&time| time - self.0[ORIGIN]);
        let most = times().map(|time| time.1.abs()).max().unwrap_or_default();
        let small = step / 10_i128.pow((2 * most + 1).ilog10() + 1);
        let parts = move |extra: i128| {
            let sign = extra.signum();
            [sign.max(0) * step, sign.min(0) * step, extra * small]
        };
        (0..3).filter_map(move |way| {
            let time =
                |Instant(steps, extra)| steps.checked_mul(step)?.checked_add(parts(extra)[way]);
            times().map(time).collect()
        })
    }
}

pub(super) enum Answer {
    Refuted(Vec<Argument>),
    Satisfied(Model),
}

/// A refutation, and the levels of the added bounds that it uses.
#[derive(Default)]
struct Conflict {
    arguments: Vec<Argument>,
    levels: BTreeSet<usize>,
}

/// A split whose earlier cases have been refuted.
struct Split {
    variable: Event,
    case: usize,
    refuted: Conflict,
}

pub(super) struct Solver {
    /// By `from`: `to`, the weight, and the level. What is known has level 0, what is supposed
    /// level 1, and each split one more.
    outgoing: Vec<Vec<(Event, Instant, usize)>>,
    /// The `from` and the level of each bound added, in order.
    trail: Vec<(Event, usize)>,
    times: Vec<Instant>,
}

impl Solver {
    pub fn new(prover: &Prover) -> Solver {
        let mut outgoing = vec![Vec::new(); prover.times.len()];
        for bound in prover.known_bounds() {
            outgoing[bound.from].push((bound.to, weight(bound), 0));
        }
        Solver {
            outgoing,
            trail: Vec::new(),
            times: prover.times.iter().map(|&time| Instant(time, 0)).collect(),
        }
    }

    /// Whether the bound can hold beside what is known. It is forgotten afterwards.
    pub fn refute(&mut self, prover: &Prover, bound: Bound) -> Result<Answer> {
        let answer = match self.add(prover, bound, 1)? {
            Some(conflict) => Answer::Refuted(conflict.arguments),
            None => self.solve(prover, vec![bound.from, bound.to])?,
        };
        self.undo(1);
        Ok(answer)
    }

    /// Keeps the bound if it fits those so far, and tells whether it did.
    pub fn suppose(&mut self, prover: &Prover, bound: Bound) -> Result<bool> {
        Ok(self.add(prover, bound, 1)?.is_none())
    }

    /// Looks for times at which these variables, and all that they depend on, keep their definitions.
    pub fn solve(&mut self, prover: &Prover, variables: Vec<Event>) -> Result<Answer> {
        let definitions = prover.known.definitions();
        let cone = cone(prover, variables);
        let case = |variable: Event, case: usize| {
            let definition = &definitions[variable];
            Some(
                definition
                    .bounds(variable, *definition.moments().get(case)?)
                    .1,
            )
        };
        let (mut splits, mut conflict) = (Vec::<Split>::new(), None::<Conflict>);
        loop {
            let level = splits.len() + 1;
            match (conflict.take(), splits.last_mut()) {
                (None, _) => {
                    prover.meter.spend(4 * cone.len())?;
                    let is_broken = |&&variable: &&Event| {
                        let mut cases = (0..).map_while(|place| case(variable, place));
                        !cases.any(|it| self.times[it.to] - self.times[it.from] <= weight(it))
                    };
                    let Some(&variable) = cone.iter().find(is_broken) else {
                        return Ok(Answer::Satisfied(Model(self.times.clone())));
                    };
                    let mut refuted = Conflict::default();
                    refuted.arguments.push(Argument::Cases(variable));
                    splits.push(Split {
                        variable,
                        case: 0,
                        refuted,
                    });
                }
                (Some(found), None) => return Ok(Answer::Refuted(found.arguments)),
                (Some(mut found), Some(split)) => {
                    self.undo(level);
                    if !found.levels.remove(&level) {
                        // The case played no part, so the same refutation serves without the split.
                        splits.pop();
                        conflict = Some(found);
                        continue;
                    }
                    prover
                        .meter
                        .spend(found.arguments.len() + found.levels.len())?;
                    split.refuted.arguments.append(&mut found.arguments);
                    split.refuted.levels.append(&mut found.levels);
                    split.case += 1;
                }
            }
            conflict = match splits.last().and_then(|it| case(it.variable, it.case)) {
                Some(bound) => self.add(prover, bound, splits.len() + 1)?,
                None => splits.pop().map(|split| split.refuted),
            };
        }
    }

    /// Moves times earlier until they keep the bound too. If they cannot, nothing changes.
    fn add(&mut self, prover: &Prover, bound: Bound, level: usize) -> Result<Option<Conflict>> {
        // For each variable that must move: how far, and the start and the level of the bound why.
        let mut moves: FxHashMap<Event, (Instant, Event, usize)> = FxHashMap::default();
        let mut queue = BinaryHeap::new();
        let first = [(bound.to, weight(bound), level)];
        let mut next = Some((bound.from, Instant::default(), &first[..]));
        while let Some((from, shift, outgoing)) = next {
            prover.meter.spend(8 * (1 + outgoing.len()))?;
            for &(to, weight, level) in outgoing {
                let needed = self.times[from] + shift + weight - self.times[to];
                if needed < moves.get(&to).map_or(Instant::default(), |it| it.0) {
                    moves.insert(to, (needed, from, level));
                    queue.push(Reverse((needed, to)));
                }
            }
            if moves.contains_key(&bound.from) {
                return Ok(Some(cycle_through(bound.from, &moves)));
            }
            let mut queued = std::iter::from_fn(|| queue.pop());
            let current = queued.find(|&Reverse((shift, variable))| moves[&variable].0 == shift);
            next = current.map(|Reverse((shift, it))| (it, shift, &self.outgoing[it][..]));
        }
        for (variable, (shift, ..)) in moves {
            self.times[variable] = self.times[variable] + shift;
        }
        self.outgoing[bound.from].push(first[0]);
        self.trail.push((bound.from, level));
        Ok(None)
    }

    /// Takes away the bounds of this level and above.
    fn undo(&mut self, level: usize) {
        while let Some((from, _)) = self.trail.pop_if(|&mut (_, added)| added >= level) {
            self.outgoing[from].pop();
        }
    }
}

fn cycle_through(start: Event, moves: &FxHashMap<Event, (Instant, Event, usize)>) -> Conflict {
    let (mut cycle, mut levels) = (Vec::new(), BTreeSet::new());
    let mut variable = start;
    while cycle.is_empty() || variable != start {
        let (_, from, level) = moves[&variable];
        cycle.push(from);
        levels.insert(level);
        variable = from;
    }
    cycle.reverse();
    Conflict {
        arguments: vec![Argument::Cycle(cycle)],
        levels,
    }
}

/// The defined variables that these depend on, themselves included, nearest first.
fn cone(prover: &Prover, mut variables: Vec<Event>) -> Vec<Event> {
    let definitions = prover.known.definitions();
    let mut found: FxHashSet<Event> = variables.iter().copied().collect();
    let mut next = 0;
    while let Some(&variable) = variables.get(next) {
        next += 1;
        let start = match prover.known.plan().roles.get(variable) {
            Some(&Role::Contingent { start, .. }) => Some(start),
            _ => None,
        };
        let used = definitions[variable].moments().iter().map(|it| it.0);
        variables.extend(used.chain(start).filter(|&used| found.insert(used)));
    }
    variables.retain(|&variable| definitions[variable].moments().len() > 1);
    variables
}
