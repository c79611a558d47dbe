//! Finds an invariant of a table, or a play in which it fails.
//!
//! The invariant is the least fixed point of the verifier's own step, forward from the start, over
//! the events that still matter. One convex hull for each way into a stage is tried first. If that
//! is too coarse, the exact zones are kept, and then a failure is one of a real play.

use std::collections::BTreeMap;

use flextga_verifier::{
    Bound, Event, Meter, ORIGIN, Outcome, Policy, Position, Result, Stage, Step, Table, Zone,
};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::cases::{Answer, Model, Solver};
use super::claims::{claims, prove_world};
use super::win::Prover;

/// Adds the table's step to the proof. Otherwise gives times at which it seems to fail, if the rules
/// allow any.
pub(super) fn prove_table(
    prover: &mut Prover,
    policy: &Policy,
    index: usize,
) -> Result<std::result::Result<(), Option<Model>>> {
    let is_member = |&variable: &Event| prover.known.table_of(variable) == Some(index);
    let members: Vec<Event> = (0..prover.times.len()).filter(is_member).collect();
    let world = prove_world(prover, &members)?;
    let mut claims = claims(prover, &members, &world)?;
    let table = Table::new(&prover.known, index, &claims, prover.meter)?;
    let explorer = Explorer::new(&table, &policy.stages, &[&world, &claims], prover.meter)?;
    let mut reached = explorer.explore(Precision::Hull)?;
    if reached.failure.is_some() {
        reached = explorer.explore(Precision::Exact)?;
    }
    if let Some(failure) = reached.failure {
        return Ok(Err(explorer.model(prover, &members, &reached, failure)?));
    }
    for &claim in &claims {
        prover.known.assume(claim)?;
    }
    // These come for free, and are all by which two tables can be compared.
    for ((from, to), limit) in reached.windows {
        if let Some(window) = bound(from, to, (limit.0, true))
            && !prover.known.implies(window)
        {
            prover.known.assume(window)?;
            claims.push(window);
        }
    }
    let invariant = reached.positions;
    prover.steps.push(Step::Table { claims, invariant });
    Ok(Ok(()))
}

#[derive(Clone, Copy, PartialEq)]
enum Precision {
    Hull,
    Exact,
}

/// A maximum and whether it may be reached, so that the tighter limit is the smaller.
type Limit = (i128, bool);
const NO_LIMIT: Limit = (i128::MAX, true);

fn limit(zone: &Zone, from: Event, to: Event) -> Limit {
    (zone.bound(from, to)).map_or(NO_LIMIT, |it| (it.max, !it.strict))
}

fn bound(from: Event, to: Event, (max, closed): Limit) -> Option<Bound> {
    (max != NO_LIMIT.0).then(|| Bound::new(from, to, max).strict_if(!closed))
}

/// A position, and which of its outcomes.
type Cause = (usize, usize);

#[derive(Default)]
struct Reached {
    positions: Vec<Position>,
    /// For each position but the first, the outcome that it is. For a hull, one of those it holds.
    causes: Vec<Option<Cause>>,
    /// Between the origin and each event that the table is sure to take.
    windows: BTreeMap<(Event, Event), Limit>,
    failure: Option<Cause>,
}

/// The zones in which one event leads into one stage, as matrices over the same events.
struct Arrivals {
    events: Vec<Event>,
    zones: Vec<(Vec<Limit>, Cause)>,
}

struct Explorer<'a> {
    table: &'a Table<'a>,
    /// For each stage, the events taken that it or a later stage names.
    named: FxHashMap<usize, Vec<Event>>,
    /// For each event, the other ends of the bounds on it.
    partners: FxHashMap<Event, Vec<Event>>,
    moved: IndexSet<Event>,
    meter: &'a Meter<'a>,
}

impl<'a> Explorer<'a> {
    fn new(
        table: &'a Table<'a>,
        stages: &[Stage],
        bounds: &[&[Bound]],
        meter: &'a Meter<'a>,
    ) -> Result<Explorer<'a>> {
        let mut explorer = Explorer {
            table,
            named: FxHashMap::default(),
            partners: FxHashMap::default(),
            moved: IndexSet::new(),
            meter,
        };
        for &Bound { from, to, .. } in bounds.iter().copied().flatten() {
            explorer.partners.entry(from).or_default().push(to);
            explorer.partners.entry(to).or_default().push(from);
        }
        // Breadth first, which is by the number of events taken.
        let (mut order, mut next) = (IndexSet::from([table.start().stage]), 0);
        while let Some(&stage) = order.get_index(next) {
            order.extend(stages[stage].exits().map(|(_, next)| next));
            next += 1;
        }
        for &stage in order.iter().rev() {
            let mut named = Vec::new();
            for option in &stages[stage].moves {
                explorer.moved.insert(option.event);
                named.extend(option.after.iter().map(|moment| moment.0));
                named.extend(option.only_if.iter().flat_map(|it| [it.from, it.to]));
            }
            for (_, next) in stages[stage].exits() {
                named.extend(&explorer.named[&next]);
            }
            meter.spend(8 * named.len())?;
            named.retain(|&event| table.has_taken(stage, event));
            named.sort_unstable();
            named.dedup();
            explorer.named.insert(stage, named);
        }
        Ok(explorer)
    }

    fn matters(&self, stage: usize, event: Event) -> bool {
        let mut partners = self.partners.get(&event).into_iter().flatten();
        event == ORIGIN
            || self.named[&stage].binary_search(&event).is_ok()
            || partners.any(|&other| !self.table.has_taken(stage, other))
    }

    fn explore(&self, precision: Precision) -> Result<Reached> {
        let mut reached = Reached {
            positions: vec![self.table.start()],
            causes: vec![None],
            ..Reached::default()
        };
        let mut done = 0;
        while done < reached.positions.len() {
            let mut arrivals: IndexMap<(usize, Event), Arrivals> = IndexMap::new();
            for (index, position) in reached.positions.iter().enumerate().skip(done) {
                let mut ordinal = 0;
                self.table.outcomes(position, &mut |outcome, zone| {
                    let cause = (index, ordinal);
                    ordinal += 1;
                    let Outcome::Takes { event, next } = outcome else {
                        reached.failure.get_or_insert(cause);
                        return Ok(());
                    };
                    if self.moved.contains(&event) {
                        for (from, to) in [(ORIGIN, event), (event, ORIGIN)] {
                            let limit = limit(&zone, from, to);
                            let widest = reached.windows.entry((from, to)).or_insert(limit);
                            *widest = limit.max(*widest);
                        }
                    }
                    let matters = |&it: &Event| it == event || self.matters(next, it);
                    let arrivals = arrivals.entry((next, event)).or_insert_with(|| Arrivals {
                        events: zone.events().iter().copied().filter(matters).collect(),
                        zones: Vec::new(),
                    });
                    arrivals.add(&zone, cause, precision, self.meter)
                })?;
                if reached.failure.is_some() {
                    return Ok(reached);
                }
            }
            done = reached.positions.len();
            for ((stage, last), Arrivals { events, zones }) in arrivals {
                for (limits, cause) in zones {
                    self.meter.spend(limits.len() * events.len())?;
                    let zone = few_bounds(&events, limits);
                    reached.positions.push(Position { stage, last, zone });
                    reached.causes.push(Some(cause));
                }
            }
        }
        Ok(reached)
    }

    /// Times for a play that ends in this failure, with no two events at one instant unless they
    /// must be, since a run takes those in only one of their orders.
    fn model(
        &self,
        prover: &Prover,
        members: &[Event],
        reached: &Reached,
        failure: Cause,
    ) -> Result<Option<Model>> {
        let mut solver = Solver::new(prover);
        let Position { stage, last, .. } = reached.positions[failure.0];
        let (mut cause, mut order) = (Some(failure), vec![last]);
        while let Some((index, wanted)) = cause {
            let (position, mut ordinal) = (&reached.positions[index], 0);
            let mut suppose = |_, zone: Zone| {
                ordinal += 1;
                for &from in zone.events().iter().filter(|_| ordinal == wanted + 1) {
                    for bound in zone.events().iter().filter_map(|&to| zone.bound(from, to)) {
                        solver.suppose(prover, bound)?;
                    }
                    if index == failure.0 && !self.table.has_taken(stage, from) {
                        order[0] = from;
                    }
                }
                Ok(())
            };
            self.table.outcomes(position, &mut suppose)?;
            order.push(position.last);
            cause = reached.causes[index];
        }
        let pending = members
            .iter()
            .filter(|&&it| !self.table.has_taken(stage, it));
        let pairs = pending.map(|&later| (later, order[0]));
        let pairs: Vec<_> = (pairs.chain(order.windows(2).map(|it| (it[0], it[1])))).collect();
        for strict in [false, true] {
            for &(later, earlier) in &pairs {
                solver.suppose(prover, Bound::new(later, earlier, 0).strict_if(strict))?;
            }
        }
        Ok(match solver.solve(prover, members.to_vec())? {
            Answer::Satisfied(model) => Some(model),
            Answer::Refuted(_) => None,
        })
    }
}

impl Arrivals {
    fn add(
        &mut self,
        zone: &Zone,
        cause: Cause,
        precision: Precision,
        meter: &Meter,
    ) -> Result<()> {
        let pairs =
            (self.events.iter()).flat_map(|&from| self.events.iter().map(move |&to| (from, to)));
        let new: Vec<Limit> = pairs.map(|(from, to)| limit(zone, from, to)).collect();
        meter.spend(new.len() * (self.events.len() + self.zones.len()))?;
        let is_within = |one: &[Limit], other: &[Limit]| one.iter().zip(other).all(|(a, b)| a <= b);
        if let (Precision::Hull, Some((hull, _))) = (precision, self.zones.first_mut()) {
            for (widest, limit) in hull.iter_mut().zip(new) {
                *widest = limit.max(*widest);
            }
        } else if !self.zones.iter().any(|(old, _)| is_within(&new, old)) {
            self.zones.retain(|(old, _)| !is_within(old, &new));
            self.zones.push((new, cause));
        }
        Ok(())
    }
}

/// The bounds of a matrix, without those that two others imply.
fn few_bounds(events: &[Event], mut limits: Vec<Limit>) -> Vec<Bound> {
    let size = events.len();
    let mut bounds = Vec::new();
    for (from, to) in (0..size).flat_map(|from| (0..size).map(move |to| (from, to))) {
        let own = std::mem::replace(&mut limits[from * size + to], NO_LIMIT);
        let is_implied = (0..size).any(|via| {
            let (first, second) = (limits[from * size + via], limits[via * size + to]);
            first.max(second) != NO_LIMIT && (first.0 + second.0, first.1 && second.1) <= own
        });
        if from != to && !is_implied {
            limits[from * size + to] = own;
            bounds.extend(bound(events[from], events[to], own));
        }
    }
    bounds
}
