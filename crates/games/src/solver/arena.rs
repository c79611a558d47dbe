//! What a model and a query say about one discrete state and its edges.

use std::collections::BTreeMap;
use std::rc::Rc;

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use super::groups::Group;
use super::permit::Permits;
use crate::model::{ClockBound, ClockId, Edge, EdgeId, Expr, Model, Process, Query, State};
use crate::zones::{Bound, Constraint, Federation, Zone};

/// A zone grows with the square of its clocks, and no budget is polled within one operation on it.
const MOST_CLOCKS: usize = 1_000;

/// The clocks of a state that may be read before they are reset, in order and with clock 0.
/// Zones of that state number their clocks by position in this list.
#[derive(Clone, Debug)]
pub(super) struct Active(pub Vec<ClockId>);

impl Active {
    fn position(&self, clock: ClockId) -> usize {
        self.0.partition_point(|&other| other < clock)
    }

    fn constraint(&self, bound: &ClockBound, state: &State) -> Result<Constraint> {
        Ok(Constraint {
            left: self.position(bound.left),
            right: self.position(bound.right),
            bound: Bound::new(bound.limit.evaluate(state)?.into(), bound.strict),
        })
    }

    pub fn constraints(&self, bounds: &[ClockBound], state: &State) -> Result<Vec<Constraint>> {
        bounds
            .iter()
            .map(|bound| self.constraint(bound, state))
            .collect()
    }

    /// The valuations of `zone` where a formula of the query holds.
    pub fn satisfying(&self, formula: &Expr, state: &State, zone: &Zone) -> Result<Federation> {
        Ok(match formula {
            Expr::Clock(bound) => zone
                .clone()
                .and(self.constraint(bound, state)?)
                .into_iter()
                .collect(),
            Expr::Not(inner) => {
                Federation::from(zone.clone()).minus(&self.satisfying(inner, state, zone)?)
            }
            Expr::All(parts) if !clocks_of(formula).is_empty() => {
                let mut all = Federation::from(zone.clone());
                for part in parts {
                    all = all.intersection(&self.satisfying(part, state, zone)?);
                }
                all
            }
            Expr::Any(parts) => {
                let mut any = Federation::EMPTY;
                for part in parts {
                    any.extend(self.satisfying(part, state, zone)?);
                }
                any
            }
            _ => formula
                .holds(state)?
                .then(|| zone.clone())
                .into_iter()
                .collect(),
        })
    }

    /// The clocks of the target state, in terms of these.
    pub fn update(&self, edge: &Edge, target: &Active) -> Vec<(usize, i64)> {
        target
            .0
            .iter()
            .map(|&clock| self.value_after(edge, clock))
            .collect()
    }

    fn value_after(&self, edge: &Edge, clock: ClockId) -> (usize, i64) {
        match edge.resets.iter().rfind(|&&(reset, _)| reset == clock) {
            Some(&(_, value)) => (0, value.into()),
            None => (self.position(clock), 0),
        }
    }
}

struct Place {
    edges: Vec<usize>,
    live_clocks: Vec<ClockId>,
    /// The process can no longer get to where the goal needs it.
    dead: bool,
}

pub(super) struct Arena<'a> {
    pub model: &'a Model,
    pub query: Rc<Query>,
    pub permits: Option<Permits>,
    /// By process, for those that play.
    places: BTreeMap<usize, Vec<Place>>,
    query_clocks: Vec<ClockId>,
    has_invariants: bool,
}

impl<'a> Arena<'a> {
    pub fn new(
        model: &'a Model,
        group: &Group,
        permits: Option<Permits>,
        budget: &Budget,
    ) -> Result<Arena<'a>> {
        let query = Rc::clone(&group.query);
        let mut needed = vec![None; model.processes.len()];
        if !query.weak {
            note_needed_locations(&query.goal, &mut needed);
        }
        let places = group
            .processes
            .iter()
            .map(|&process| {
                Ok((
                    process,
                    places(&model.processes[process], needed[process], budget)?,
                ))
            })
            .collect::<Result<_>>()?;
        let query_clocks = [vec![0], clocks_of(&query.safe), clocks_of(&query.goal)].concat();
        let has_invariants = group
            .processes
            .iter()
            .flat_map(|&process| &model.processes[process].locations)
            .any(|location| !location.invariant.is_empty());
        Ok(Arena {
            model,
            query,
            permits,
            places,
            query_clocks,
            has_invariants,
        })
    }

    fn places_of<'s>(&'s self, state: &'s State) -> impl Iterator<Item = (usize, &'s Place)> {
        self.places
            .iter()
            .map(|(&process, places)| (process, &places[state.locations[process] as usize]))
    }

    pub fn plays(&self, process: usize) -> bool {
        self.places.contains_key(&process)
    }

    /// Whether time can stop while the goal is still within reach.
    pub fn may_stop_time(&self) -> bool {
        let mut places = self.places.iter().flat_map(|(&process, places)| {
            self.model.processes[process].locations.iter().zip(places)
        });
        self.has_invariants || places.any(|(location, place)| location.urgent && !place.dead)
    }

    pub fn active(&self, state: &State) -> Result<Active> {
        let mut clocks = self.query_clocks.clone();
        clocks.extend(
            self.places_of(state)
                .flat_map(|(_, place)| &place.live_clocks),
        );
        clocks.sort_unstable();
        clocks.dedup();
        check_clocks(clocks.len() - 1)?;
        Ok(Active(clocks))
    }

    /// The edges whose conditions on variables hold.
    pub fn edges(&self, state: &State) -> Result<Vec<EdgeId>> {
        let mut edges = Vec::new();
        for (process, place) in self.places_of(state) {
            for id in place.edges.iter().map(|&edge| EdgeId { process, edge }) {
                if self.model.edge(id).condition.holds(state)? {
                    edges.push(id);
                }
            }
        }
        Ok(edges)
    }

    /// Whether the goal is out of reach after this edge.
    pub fn is_fatal(&self, id: EdgeId) -> bool {
        self.places[&id.process][self.model.edge(id).target].dead
    }

    pub fn is_urgent(&self, state: &State, process: usize) -> bool {
        self.model.processes[process].locations[state.locations[process] as usize].urgent
    }

    pub fn stops_time(&self, state: &State) -> bool {
        self.places
            .keys()
            .any(|&process| self.is_urgent(state, process))
    }

    pub fn invariant_of(&self, state: &State, process: usize) -> &'a [ClockBound] {
        &self.model.processes[process].locations[state.locations[process] as usize].invariant
    }

    pub fn invariant(&self, state: &State, active: &Active) -> Result<Vec<Constraint>> {
        let bounds = self
            .places
            .keys()
            .flat_map(|&process| self.invariant_of(state, process));
        bounds
            .map(|bound| active.constraint(bound, state))
            .collect()
    }

    /// Upper bounds past which the environment can win at once. Valuations past them are left out
    /// of the search, and count as lost.
    pub fn deadlines(
        &self,
        state: &State,
        active: &Active,
        edges: &[EdgeId],
    ) -> Result<Vec<(EdgeId, Constraint)>> {
        let mut deadlines = Vec::new();
        if self.has_invariants || self.query_clocks.len() > 1 {
            return Ok(deadlines);
        }
        for &id in edges.iter().filter(|&&id| self.is_fatal(id)) {
            let edge = self.model.edge(id);
            if let (false, [late @ ClockBound { left: 0, .. }]) =
                (edge.controllable, edge.guard.as_slice())
            {
                deadlines.push((id, active.constraint(late, state)?.negated()));
            }
        }
        Ok(deadlines)
    }

    /// The part of `zone` where the edge's guard holds, and after it the target's invariant.
    pub fn enabled(
        &self,
        state: &State,
        active: &Active,
        id: EdgeId,
        zone: &Zone,
    ) -> Result<Option<Zone>> {
        let edge = self.model.edge(id);
        let guard = active.constraints(&edge.guard, state)?;
        if !guard.iter().all(|&constraint| zone.admits(constraint)) {
            return Ok(None);
        }
        let enabled = zone.clone().and_all(guard);
        if !self.has_invariants || enabled.is_none() {
            return Ok(enabled);
        }
        let target = self.model.successor(state, id)?;
        let mut afterwards = Vec::new();
        for bound in
            (0..target.locations.len()).flat_map(|process| self.invariant_of(&target, process))
        {
            let (left, added) = active.value_after(edge, bound.left);
            let limit = i64::from(bound.limit.evaluate(&target)?) - added;
            afterwards.push(Constraint {
                left,
                right: 0,
                bound: Bound::at_most(limit),
            });
        }
        Ok(enabled.and_then(|zone| zone.and_all(afterwards)))
    }

    pub fn initial_zone(&self, state: &State) -> Result<Zone> {
        let active = self.active(state)?;
        Zone::zero(active.0.len())
            .and_all(self.invariant(state, &active)?)
            .ok_or_else(|| Error::input("the initial state breaks an invariant"))
    }
}

fn note_needed_locations(goal: &Expr, needed: &mut [Option<usize>]) {
    match goal {
        Expr::At { process, location } => needed[*process] = Some(*location),
        Expr::All(parts) => parts
            .iter()
            .for_each(|part| note_needed_locations(part, needed)),
        _ => {}
    }
}

fn clocks_of(formula: &Expr) -> Vec<ClockId> {
    match formula {
        Expr::Clock(bound) => vec![bound.left, bound.right],
        Expr::Not(inner) => clocks_of(inner),
        Expr::All(parts) | Expr::Any(parts) => parts.iter().flat_map(clocks_of).collect(),
        _ => Vec::new(),
    }
}

fn check_clocks(count: usize) -> Result<()> {
    if count <= MOST_CLOCKS {
        return Ok(());
    }
    Err(Error::undecided(format!(
        "the game needs more than {MOST_CLOCKS} clocks at once, which is the solver's limit"
    )))
}

fn places(process: &Process, needed: Option<usize>, budget: &Budget) -> Result<Vec<Place>> {
    let mut places: Vec<Place> = process
        .locations
        .iter()
        .map(|_| Place {
            edges: Vec::new(),
            live_clocks: Vec::new(),
            dead: needed.is_some(),
        })
        .collect();
    let mut incoming = vec![Vec::new(); places.len()];
    let mut reads = Vec::new();
    let mut note_reads = |location: usize, bounds: &[ClockBound]| {
        reads.extend(
            bounds
                .iter()
                .flat_map(|bound| [(bound.left, location), (bound.right, location)]),
        );
    };
    for (index, location) in process.locations.iter().enumerate() {
        note_reads(index, &location.invariant);
    }
    for (index, edge) in process.edges.iter().enumerate() {
        places[edge.source].edges.push(index);
        incoming[edge.target].push(edge);
        note_reads(edge.source, &edge.guard);
    }
    // One clock after another, so that a list which has the clock ends with it.
    reads.sort_unstable();
    let mut steps = 0;
    while let Some((clock, location)) = reads.pop() {
        let live = &mut places[location].live_clocks;
        if clock != 0 && live.last() != Some(&clock) {
            live.push(clock);
            check_clocks(live.len())?;
            steps += 1;
            if steps % 1024 == 0 {
                budget.check("finding the active clocks", steps)?;
            }
            let keeping = incoming[location]
                .iter()
                .filter(|edge| edge.resets.iter().all(|&(reset, _)| reset != clock));
            reads.extend(keeping.map(|edge| (clock, edge.source)));
        }
    }
    let mut alive: Vec<usize> = needed.into_iter().collect();
    while let Some(location) = alive.pop() {
        if std::mem::take(&mut places[location].dead) {
            alive.extend(incoming[location].iter().map(|edge| edge.source));
        }
    }
    Ok(places)
}
