//! Finds an invariant of a table, or a play in which it fails.
//!
//! The invariant is a fixed point of the verifier's own step, forward from the start, over the events
//! that still matter. Zones that enter a stage by the same event are merged into their convex hull.
//! A failure is traced backwards. If it reaches the start, it is real. Otherwise some hull let it in,
//! and hulls there avoid it from then on: counterexample-guided refinement, after Clarke, Grumberg,
//! Jha, Lu and Veith (2000).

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
    let mut explorer = Explorer::new(&table, &policy.stages, &[&world, &claims], prover.meter)?;
    if let Some(play) = explorer.explore()? {
        return Ok(Err(explorer.model(prover, &members, &play)?));
    }
    let (invariant, windows) = (explorer.positions, explorer.windows);
    for &claim in &claims {
        prover.known.assume(claim)?;
    }
    // These come for free, and are all by which two tables can be compared.
    for ((from, to), limit) in windows {
        if let Some(window) = bound(from, to, (limit.0, true))
            && !prover.known.implies(window)
        {
            prover.known.assume(window)?;
            claims.push(window);
        }
    }
    prover.steps.push(Step::Table { claims, invariant });
    Ok(Ok(()))
}

/// How many failures are traced before exploring again.
const FAILURES_AT_ONCE: usize = 16;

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

/// Where a failure comes from.
enum Trace {
    /// From the start. Each position with the times at which it is left, last first.
    Real(Vec<(usize, Zone)>),
    /// From the hull at this position.
    Spurious(usize),
}

/// The zones in which one event leads into one stage, as matrices over the same events.
struct Arrivals {
    events: Vec<Event>,
    hulls: Vec<(Vec<Limit>, Vec<Cause>)>,
}

struct Explorer<'a> {
    table: &'a Table<'a>,
    /// For each stage, the events taken that it or a later stage names.
    named: FxHashMap<usize, Vec<Event>>,
    /// For each event, the other ends of the bounds on it.
    partners: FxHashMap<Event, Vec<Event>>,
    moved: IndexSet<Event>,
    meter: &'a Meter<'a>,
    /// By the number of events taken.
    positions: Vec<Position>,
    /// For each position, the outcomes that it is the hull of.
    causes: Vec<Vec<Cause>>,
    /// For a stage and an event into it, conjunctions that no merging may let in.
    avoided: FxHashMap<(usize, Event), Vec<Vec<Bound>>>,
    /// Between the origin and each event that the table moves.
    windows: BTreeMap<(Event, Event), Limit>,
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
            positions: vec![table.start()],
            causes: vec![Vec::new()],
            avoided: FxHashMap::default(),
            windows: BTreeMap::new(),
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

    /// Gives a play that fails, or else leaves an invariant in `positions`.
    fn explore(&mut self) -> Result<Option<Vec<(usize, Zone)>>> {
        // Where each layer of positions begins. The last has not been left yet.
        let mut layers = vec![0];
        while let Some(&first) = layers.last().filter(|&&it| it < self.positions.len()) {
            let end = self.positions.len();
            let failures = self.advance(first)?;
            layers.push(end);
            let mut too_wide = usize::MAX;
            for failure in failures {
                match self.trace(failure)? {
                    Trace::Real(play) => return Ok(Some(play)),
                    Trace::Spurious(position) => too_wide = too_wide.min(position),
                }
            }
            if too_wide < end {
                let layer = layers.partition_point(|&first| first <= too_wide) - 1;
                self.positions.truncate(layers[layer]);
                self.causes.truncate(layers[layer]);
                layers.truncate(layer);
            }
        }
        Ok(None)
    }

    /// Adds all that follows the positions from `first` on, unless some of them fail.
    fn advance(&mut self, first: usize) -> Result<Vec<Cause>> {
        let mut arrivals: IndexMap<(usize, Event), Arrivals> = IndexMap::new();
        let (mut failures, mut windows) = (Vec::new(), std::mem::take(&mut self.windows));
        for (index, position) in self.positions.iter().enumerate().skip(first) {
            let (mut ordinal, mut failure) = (0, None);
            self.table.outcomes(position, &mut |outcome, zone| {
                let cause = (index, ordinal);
                ordinal += 1;
                let Outcome::Takes { event, next } = outcome else {
                    failure.get_or_insert(cause);
                    return Ok(());
                };
                if self.moved.contains(&event) {
                    for (from, to) in [(ORIGIN, event), (event, ORIGIN)] {
                        let limit = limit(&zone, from, to);
                        let widest = windows.entry((from, to)).or_insert(limit);
                        *widest = limit.max(*widest);
                    }
                }
                let matters = |&it: &Event| it == event || self.matters(next, it);
                let arrivals = arrivals.entry((next, event)).or_insert_with(|| Arrivals {
                    events: zone.events().iter().copied().filter(matters).collect(),
                    hulls: Vec::new(),
                });
                let avoided = self.avoided.get(&(next, event));
                arrivals.add(&zone, cause, avoided.map_or(&[], |it| it), self.meter)
            })?;
            failures.extend(failure);
            if failures.len() == FAILURES_AT_ONCE {
                break;
            }
        }
        self.windows = windows;
        if failures.is_empty() {
            for ((stage, last), Arrivals { events, hulls }) in arrivals {
                for (limits, causes) in hulls {
                    let zone = few_bounds(&events, limits, self.meter)?;
                    self.positions.push(Position { stage, last, zone });
                    self.causes.push(causes);
                }
            }
        }
        Ok(failures)
    }

    /// The times of these outcomes, each with its position.
    fn zones(&self, causes: &[Cause]) -> Result<Vec<(usize, Zone)>> {
        let mut zones = Vec::new();
        for same in causes.chunk_by(|one, other| one.0 == other.0) {
            let (index, mut ordinal) = (same[0].0, 0);
            self.table
                .outcomes(&self.positions[index], &mut |_, zone| {
                    zones.extend(same.contains(&(index, ordinal)).then_some((index, zone)));
                    ordinal += 1;
                    Ok(())
                })?;
        }
        Ok(zones)
    }

    fn trace(&mut self, failure: Cause) -> Result<Trace> {
        let mut play = self.zones(&[failure])?;
        'back: while let Some((index, zone)) = play.last().filter(|(index, _)| *index > 0) {
            let (index, &Position { stage, last, .. }) = (*index, &self.positions[*index]);
            let mut events = zone.events().to_vec();
            events.retain(|&event| self.table.has_taken(stage, event));
            let mut failing = few_bounds(&events, matrix(zone, &events), self.meter)?;
            let arrivals = self.zones(&self.causes[index])?;
            for (before, arrival) in &arrivals {
                if let Some(zone) = arrival.and(&failing, self.meter)? {
                    play.push((*before, zone));
                    continue 'back;
                }
            }
            // The fewer bounds, the more failures like this one are kept out at once.
            for place in (0..failing.len()).rev() {
                let dropped = failing.remove(place);
                if meets(
                    arrivals.iter().map(|(_, zone)| (zone, &failing)),
                    self.meter,
                )? {
                    failing.insert(place, dropped);
                }
            }
            self.avoided.entry((stage, last)).or_default().push(failing);
            return Ok(Trace::Spurious(index));
        }
        Ok(Trace::Real(play))
    }

    /// Times for a play that fails, with no two events at one instant unless they must be, since a
    /// run takes those in only one of their orders.
    fn model(
        &self,
        prover: &Prover,
        members: &[Event],
        play: &[(usize, Zone)],
    ) -> Result<Option<Model>> {
        let mut solver = Solver::new(prover);
        for (_, zone) in play {
            for bound in few_bounds(zone.events(), matrix(zone, zone.events()), self.meter)? {
                solver.suppose(prover, bound)?;
            }
        }
        let (index, failure) = &play[0];
        let Position { stage, last, .. } = self.positions[*index];
        let is_pending = |event: &&Event| !self.table.has_taken(stage, **event);
        let now = *failure.events().iter().find(is_pending).unwrap_or(&last);
        let mut order = vec![now];
        order.extend(play.iter().map(|&(index, _)| self.positions[index].last));
        let pending = members.iter().filter(is_pending).map(|&later| (later, now));
        let pairs: Vec<_> = (pending.chain(order.windows(2).map(|it| (it[0], it[1])))).collect();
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
        avoided: &[Vec<Bound>],
        meter: &Meter,
    ) -> Result<()> {
        let new = matrix(zone, &self.events);
        for (old, causes) in &mut self.hulls {
            meter.spend(new.len() * self.events.len())?;
            let hull: Vec<Limit> = old.iter().zip(&new).map(|(&a, &b)| a.max(b)).collect();
            if hull != *old
                && !avoided.is_empty()
                && let Some(wider) =
                    Zone::of(&few_bounds(&self.events, hull.clone(), meter)?, meter)?
                && meets(avoided.iter().map(|bounds| (&wider, bounds)), meter)?
            {
                continue;
            }
            *old = hull;
            causes.push(cause);
            return Ok(());
        }
        self.hulls.push((new, vec![cause]));
        Ok(())
    }
}

/// Whether any of the zones has a point that keeps the bounds paired with it.
fn meets<'a>(
    pairs: impl Iterator<Item = (&'a Zone, &'a Vec<Bound>)>,
    meter: &Meter,
) -> Result<bool> {
    for (zone, bounds) in pairs {
        if zone.and(bounds, meter)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

fn matrix(zone: &Zone, events: &[Event]) -> Vec<Limit> {
    let row = |&from: &Event| events.iter().map(move |&to| limit(zone, from, to));
    events.iter().flat_map(row).collect()
}

/// The bounds of a matrix, without those that two others imply.
fn few_bounds(events: &[Event], mut limits: Vec<Limit>, meter: &Meter) -> Result<Vec<Bound>> {
    let size = events.len();
    meter.spend(size * limits.len())?;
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
    Ok(bounds)
}
