//! What a model and a goal say about one discrete state and its edges.

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use super::groups::Group;
use super::permit::Permits;
use crate::model::{ClockBound, ClockId, Edge, EdgeId, Model, Process, State};
use crate::zones::{Bound, Constraint, Zone};

/// A zone grows with the square of its clocks, and no budget is polled within one operation on it.
const MOST_CLOCKS: usize = 1_000;

/// The clocks of a state that may be read before they are reset (Daws and Yovine, 1996), in order
/// and with clock 0. Zones of that state number their clocks by position in this list.
#[derive(Clone, Debug)]
pub(super) struct ActiveClocks(pub Vec<ClockId>);

impl ActiveClocks {
    fn position(&self, clock: ClockId) -> usize {
        let position = self.0.partition_point(|&other| other < clock);
        debug_assert_eq!(self.0.get(position), Some(&clock));
        position
    }

    fn constraint(&self, bound: &ClockBound, state: &State) -> Result<Constraint> {
        Ok(Constraint {
            left: self.position(bound.left),
            right: self.position(bound.right),
            bound: Bound::new(bound.limit.evaluate(state)?.into(), bound.strict),
        })
    }

    /// The part of `zone` where the edge's guard on clocks holds.
    pub fn enabled(&self, edge: &Edge, state: &State, zone: &Zone) -> Result<Option<Zone>> {
        let mut guard = Vec::with_capacity(edge.guard.len());
        for bound in &edge.guard {
            let constraint = self.constraint(bound, state)?;
            if !zone.admits(constraint) {
                return Ok(None);
            }
            guard.push(constraint);
        }
        Ok(zone.clone().and_all(guard))
    }

    /// The clocks of the target state, in terms of these.
    pub fn update(&self, edge: &Edge, target: &ActiveClocks) -> Vec<(usize, i64)> {
        let after = |&clock: &ClockId| match edge.resets.iter().rfind(|it| it.0 == clock) {
            Some(&(_, value)) => (0, value.into()),
            None => (self.position(clock), 0),
        };
        target.0.iter().map(after).collect()
    }
}

/// What is worked out once for each location.
#[derive(Clone, Default)]
struct LocationFacts {
    edges: Vec<usize>,
    active_clocks: Vec<ClockId>,
    /// The process can no longer get to where the goal needs it.
    dead: bool,
}

pub(super) struct Arena<'a> {
    pub model: &'a Model,
    pub permits: Option<Permits>,
    group: Group,
    /// For each process of the group, by location.
    facts: Vec<Vec<LocationFacts>>,
}

impl<'a> Arena<'a> {
    pub fn new(
        model: &'a Model,
        mut group: Group,
        permits: Option<Permits>,
        budget: &Budget,
    ) -> Result<Arena<'a>> {
        group.targets.sort_unstable();
        let facts_of = |&process: &usize| {
            let target = group.targets.binary_search_by_key(&process, |it| it.0);
            let target = target.ok().map(|index| group.targets[index].1);
            location_facts(&model.processes[process], target, budget)
        };
        let facts = group.processes.iter().map(facts_of);
        Ok(Arena {
            model,
            permits,
            facts: facts.collect::<Result<_>>()?,
            group,
        })
    }

    fn facts_in<'s>(
        &'s self,
        state: &'s State,
    ) -> impl Iterator<Item = (usize, &'s LocationFacts)> {
        let processes = self.group.processes.iter().zip(&self.facts);
        processes.map(|(&process, facts)| (process, &facts[state.location(process)]))
    }

    pub fn plays(&self, process: usize) -> bool {
        self.group.processes.binary_search(&process).is_ok()
    }

    pub fn locations(&self) -> usize {
        self.facts.iter().map(Vec::len).sum()
    }

    /// Whether each controllable edge that waiting enables has a first moment when it is enabled.
    pub fn has_first_moments(&self) -> bool {
        let processes = self.group.processes.iter();
        let edges = processes.flat_map(|&process| &self.model.processes[process].edges);
        let mut guards = edges.filter(|it| it.controllable).flat_map(|it| &it.guard);
        !guards.any(|bound| bound.left == 0 && bound.strict)
    }

    pub fn is_goal(&self, state: &State) -> bool {
        (self.group.targets.iter()).all(|&(process, target)| state.location(process) == target)
    }

    pub fn is_urgent(&self, state: &State) -> bool {
        let location = |it: usize| &self.model.processes[it].locations[state.location(it)];
        self.group.processes.iter().any(|&it| location(it).urgent)
    }

    pub fn active_clocks(&self, state: &State) -> Result<ActiveClocks> {
        let mut clocks = vec![0];
        (self.facts_in(state)).for_each(|(_, facts)| clocks.extend(&facts.active_clocks));
        clocks.sort_unstable();
        clocks.dedup();
        check_clocks(clocks.len() - 1)?;
        Ok(ActiveClocks(clocks))
    }

    /// The edges whose conditions on variables hold.
    pub fn edges(&self, state: &State) -> Result<Vec<EdgeId>> {
        let mut edges = Vec::new();
        for (process, facts) in self.facts_in(state) {
            for id in facts.edges.iter().map(|&edge| EdgeId { process, edge }) {
                if self.model.edge(id).condition.holds(state)? {
                    edges.push(id);
                }
            }
        }
        Ok(edges)
    }

    /// Whether the goal is out of reach after this edge.
    pub fn is_fatal(&self, id: EdgeId) -> bool {
        let index = self.group.processes.partition_point(|&it| it < id.process);
        self.facts[index][self.model.edge(id).target].dead
    }

    /// Upper bounds on clocks, each with the edge by which the environment wins once it has passed.
    pub fn deadlines(
        &self,
        state: &State,
        active: &ActiveClocks,
        edges: &[EdgeId],
    ) -> Result<Vec<(EdgeId, Constraint)>> {
        let mut deadlines = Vec::new();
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
}

pub(super) fn check_clocks(count: usize) -> Result<()> {
    if count <= MOST_CLOCKS {
        return Ok(());
    }
    Err(Error::undecided(format!(
        "the game needs more than {MOST_CLOCKS} clocks at once, which is the solver's limit"
    )))
}

/// Searches back from each reading of a clock to its resets, and from the `target` to the start.
fn location_facts(
    process: &Process,
    target: Option<usize>,
    budget: &Budget,
) -> Result<Vec<LocationFacts>> {
    let blank = LocationFacts {
        dead: target.is_some(),
        ..LocationFacts::default()
    };
    let mut facts = vec![blank; process.locations.len()];
    let mut incoming = vec![Vec::new(); facts.len()];
    let mut reads = Vec::new();
    for (index, edge) in process.edges.iter().enumerate() {
        facts[edge.source].edges.push(index);
        incoming[edge.target].push(edge);
        let clocks = edge.guard.iter().flat_map(|it| [it.left, it.right]);
        reads.extend(clocks.filter(|&it| it != 0).map(|it| (it, edge.source)));
    }
    // One clock after another, so that a list which has the clock ends with it.
    reads.sort_unstable();
    while let Some((clock, location)) = reads.pop() {
        let active = &mut facts[location].active_clocks;
        if active.last() != Some(&clock) {
            budget.check("finding the active clocks", location)?;
            active.push(clock);
            check_clocks(active.len())?;
            let keeps = |edge: &&&Edge| edge.resets.iter().all(|&(reset, _)| reset != clock);
            let keeping = incoming[location].iter().filter(keeps);
            reads.extend(keeping.map(|edge| (clock, edge.source)));
        }
    }
    let mut alive: Vec<usize> = target.into_iter().collect();
    while let Some(location) = alive.pop() {
        if std::mem::take(&mut facts[location].dead) {
            alive.extend(incoming[location].iter().map(|edge| edge.source));
        }
    }
    Ok(facts)
}
