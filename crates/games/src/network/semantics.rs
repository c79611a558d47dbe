//! The moves out of a discrete state, by the semantics in UPPAAL's language reference.
//!
//! Variables are dealt with here. What remains is about clocks alone, and is the same for many
//! states: a [`Timing`] and some [`Move`]s. Their constraints use the network's numbers of clocks.

use std::fmt::Write;
use std::ops::Range;

use flextga_base::budget::Budget;
use flextga_base::error::{Error, ErrorKind, Result};

use super::active::check_clocks;
use super::live::Liveness;
use super::packing::Packing;
use super::{Condition, Formula, Location, Machine, Network, Role, index, number};
use crate::model::{ClockId, EdgeId};
use crate::zones::{Bound, Constraint};

/// How time may pass in a discrete state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Timing {
    /// The active clocks in order, from clock 0.
    pub clocks: Vec<ClockId>,
    /// Each constraint with its process.
    pub invariant: Vec<(usize, Constraint)>,
    /// The processes that let no time pass.
    pub urgent: Vec<usize>,
}

/// An internal edge, a synchronised pair or a broadcast, less the discrete state that it leads to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Move {
    /// Whether all its edges are.
    pub controllable: bool,
    pub processes: Vec<usize>,
    /// Of its channel, then of its highest process.
    pub priority: (u32, u32),
    /// The guards, and what the target's invariant asks of the clocks before the move.
    pub guard: Vec<Constraint>,
    /// The guards of receivers that stay out of a broadcast. None of them may hold.
    pub unless: Vec<Vec<Constraint>>,
    pub resets: Vec<(ClockId, i32)>,
    /// The active clocks of the target.
    pub clocks_after: Vec<ClockId>,
    /// Taking it is an error in the model, so it has no target.
    pub faulty: bool,
}

/// Is given each move, its edges, and its packed target or its fault.
pub(crate) trait Visit: FnMut(&Move, &[EdgeId], Result<&[u64]>) -> Result<()> {}

impl<F: FnMut(&Move, &[EdgeId], Result<&[u64]>) -> Result<()>> Visit for F {}

/// An edge whose guard holds as far as the variables go.
#[derive(Clone)]
struct Offer {
    id: EdgeId,
    /// In `Semantics::guards`.
    guard: Range<usize>,
    channel: Option<usize>,
}

/// A cursor on one discrete state. Its lists are kept only to be used again.
pub(crate) struct Semantics<'a> {
    network: &'a Network,
    budget: &'a Budget,
    machine: Machine<'a>,
    packing: Packing,
    liveness: Option<Liveness>,
    /// By process and location.
    active: Vec<Vec<Vec<ClockId>>>,
    always_active: Vec<ClockId>,
    state: Vec<u64>,
    pub timing: Timing,
    guards: Vec<Constraint>,
    receivers: Vec<Offer>,
    initiators: Vec<Offer>,
    /// Whether some process is in a committed location.
    committed: bool,
    edges: Vec<EdgeId>,
    next: Move,
    target: Vec<u64>,
    /// How many combinations of edges have been tried. Most of them may be no move.
    tried: usize,
}

impl<'a> Semantics<'a> {
    /// At the initial state. The clocks of `observed` are active everywhere.
    pub fn new(network: &'a Network, observed: &[&Formula], budget: &'a Budget) -> Result<Self> {
        let mut always_active = vec![0];
        for formula in observed {
            always_active.extend(network.clocks_read(formula)?);
        }
        let processes = network.processes.iter();
        let active = processes.map(|process| network.active_clocks(process, budget));
        let packing = Packing::new(network);
        Ok(Semantics {
            network,
            budget,
            machine: Machine::new(network, budget),
            state: packing.pack(&network.initial),
            packing,
            liveness: None,
            active: active.collect::<Result<_>>()?,
            always_active,
            timing: Timing::default(),
            guards: Vec::new(),
            receivers: Vec::new(),
            initiators: Vec::new(),
            committed: false,
            edges: Vec::new(),
            next: Move::default(),
            target: Vec::new(),
            tried: 0,
        })
    }

    /// From now on, moves lead to one state for all that differ only in dead variables.
    pub fn forget_dead_variables(&mut self, observed: &[&Formula]) -> Result<()> {
        self.liveness = Liveness::new(self.network, &self.packing, observed, self.budget)?;
        Ok(())
    }

    pub fn state(&self) -> &[u64] {
        &self.state
    }

    /// Goes to a state, and finds its [`Timing`] but for urgent channels.
    pub fn go_to(&mut self, state: &[u64]) -> Result<()> {
        self.machine.undo();
        (self.packing).unpack(&self.state, state, &mut self.machine.memory);
        self.state.copy_from_slice(state);
        self.timing.invariant.clear();
        self.timing.urgent.clear();
        self.committed = false;
        for process in 0..self.network.processes.len() {
            let location = self.location(process);
            self.committed |= location.committed;
            if location.urgent || location.committed {
                self.timing.urgent.push(process);
            }
            self.guards.clear();
            // No move leads to a state that breaks its invariant, so only the first can.
            let holds = location
                .invariant
                .constrain(&mut self.machine, &mut self.guards);
            if !holds.map_err(|error| error.at_line(location.line))? {
                return Err(self.broken_invariant(process));
            }
            let own = self.guards.iter().map(|&constraint| (process, constraint));
            self.timing.invariant.extend(own);
        }
        let mut clocks = std::mem::take(&mut self.timing.clocks);
        self.list_active(&mut clocks)?;
        self.timing.clocks = clocks;
        Ok(())
    }

    pub fn broken_invariant(&self, process: usize) -> Error {
        let (name, location) = (
            &self.network.processes[process].name,
            self.location(process),
        );
        let cause = format!(
            "the initial state breaks the invariant of {name}.{}",
            location.name
        );
        Error::input(cause).at_line(location.line)
    }

    /// Visits the clock constraints of the network and of `observed`, as they are in this state.
    pub fn visit_constraints(
        &mut self,
        observed: &[&Formula],
        mut visit: impl FnMut(Constraint),
    ) -> Result<()> {
        let processes = self.network.processes.iter();
        let invariants = processes
            .clone()
            .flat_map(|it| &it.locations)
            .map(|it| &it.invariant);
        let guards = processes.flat_map(|it| &it.edges).map(|it| &it.guard);
        for formula in invariants.chain(guards).chain(observed.iter().copied()) {
            self.budget.check("finding the largest constants", 0)?;
            for bound in formula.clock_bounds() {
                // One that fails here may never be evaluated in a state like this.
                bound
                    .constraint(&mut self.machine)
                    .into_iter()
                    .for_each(&mut visit);
            }
        }
        Ok(())
    }

    pub fn condition(&mut self, formula: &Formula) -> Result<Condition> {
        formula.condition(&mut self.machine)
    }

    /// `( P.a Q.b ) n=0 `, as in a strategy.
    pub fn state_text(&self) -> String {
        let mut text = "( ".to_owned();
        for (index, process) in self.network.processes.iter().enumerate() {
            text.extend([&process.name, ".", &self.location(index).name, " "]);
        }
        text.push_str(") ");
        for address in self.network.addresses(Role::Variable) {
            let (name, value) = (
                self.network.cell_name(address),
                self.machine.memory[address],
            );
            let _ = write!(text, "{name}={value} ");
        }
        text
    }

    fn location_index(&self, process: usize) -> usize {
        index(self.machine.memory[self.network.processes[process].address])
    }

    fn location(&self, process: usize) -> &'a Location {
        &self.network.processes[process].locations[self.location_index(process)]
    }

    fn list_active(&self, clocks: &mut Vec<ClockId>) -> Result<()> {
        clocks.clone_from(&self.always_active);
        for (process, active) in self.active.iter().enumerate() {
            clocks.extend(&active[self.location_index(process)]);
        }
        clocks.sort_unstable();
        clocks.dedup();
        check_clocks(clocks.len() - 1)
    }

    /// Visits the moves, always in the same order, and completes the [`Timing`].
    pub fn moves(&mut self, visit: &mut impl Visit) -> Result<()> {
        self.find_offers(visit)?;
        for position in 0..self.initiators.len() {
            let offer = self.initiators[position].clone();
            self.count_try()?;
            let Some(channel) = offer.channel else {
                self.begin(&offer);
                self.finish(None, visit)?;
                continue;
            };
            let before = |channel| {
                self.receivers
                    .partition_point(|it| it.channel < Some(channel))
            };
            let receivers = before(channel)..before(channel + 1);
            if self.network.channels[channel].broadcast {
                self.broadcast(&offer, receivers, visit)?;
                continue;
            }
            for position in receivers {
                self.count_try()?;
                let receiver = self.receivers[position].clone();
                if receiver.id.process != offer.id.process {
                    self.begin(&offer);
                    self.join(&receiver);
                    self.finish(offer.channel, visit)?;
                }
            }
        }
        Ok(())
    }

    fn count_try(&mut self) -> Result<()> {
        self.tried = self.tried.wrapping_add(1);
        // Each move may store a state, so large ones are worth a look every time.
        if self.tried.is_multiple_of(64) || self.state.len() > 1024 {
            self.budget
                .check("listing the moves of a state", self.tried)?;
        }
        Ok(())
    }

    fn find_offers(&mut self, visit: &mut impl Visit) -> Result<()> {
        self.guards.clear();
        self.initiators.clear();
        self.receivers.clear();
        let processes = 0..self.network.processes.len();
        let committed_may_sync = self.committed
            && processes.clone().any(|process| {
                let syncs = |&edge| self.network.edge(EdgeId { process, edge }).sync.is_some();
                let location = self.location(process);
                location.committed && location.edges.iter().any(syncs)
            });
        for process in processes {
            let location = self.location(process);
            let may_lead = location.committed || !self.committed;
            for id in location.edges.iter().map(|&edge| EdgeId { process, edge }) {
                if may_lead || (committed_may_sync && self.network.edge(id).sync.is_some()) {
                    self.offer(id, visit)?;
                }
            }
        }
        self.receivers.sort_by_key(|offer| offer.channel);
        Ok(())
    }

    fn offer(&mut self, id: EdgeId, visit: &mut impl Visit) -> Result<()> {
        let (edge, start) = (self.network.edge(id), self.guards.len());
        let holds = edge.guard.constrain(&mut self.machine, &mut self.guards);
        let channel = match (holds, &edge.sync) {
            (Ok(false), _) => {
                self.guards.truncate(start);
                return Ok(());
            }
            (Ok(true), Some(sync)) => self.machine.value(&sync.channel).map(index).map(Some),
            (other, _) => other.map(|_| None),
        };
        let mut offer = Offer {
            id,
            guard: start..self.guards.len(),
            channel: None,
        };
        match channel {
            Ok(channel) => offer.channel = channel,
            Err(error) => {
                self.begin(&offer);
                // No other move outranks the evaluation of a guard.
                self.next.priority = (u32::MAX, u32::MAX);
                return self.fail(id, error, visit);
            }
        }
        match &edge.sync {
            Some(sync) if !sync.sends => self.receivers.push(offer),
            _ => self.initiators.push(offer),
        }
        Ok(())
    }

    /// Every other process that can receive does, by any one of its edges.
    fn broadcast(
        &mut self,
        sender: &Offer,
        receivers: Range<usize>,
        visit: &mut impl Visit,
    ) -> Result<()> {
        let others = self.receivers[receivers].to_vec();
        let groups: Vec<&[Offer]> = others
            .chunk_by(|one, next| one.id.process == next.id.process)
            .filter(|group| group[0].id.process != sender.id.process)
            .collect();
        // The choice past a group's last edge is to stay out, which only clocks can allow.
        let choices = |group: &[Offer]| {
            group.len() + usize::from(group.iter().all(|offer| !offer.guard.is_empty()))
        };
        let mut chosen = vec![0; groups.len()];
        loop {
            self.count_try()?;
            self.begin(sender);
            for (group, &choice) in groups.iter().zip(&chosen) {
                match group.get(choice) {
                    Some(receiver) => self.join(receiver),
                    None => {
                        let guards = group
                            .iter()
                            .map(|it| self.guards[it.guard.clone()].to_vec());
                        self.next.unless.extend(guards);
                    }
                }
            }
            self.finish(sender.channel, visit)?;
            let Some(group) = (0..groups.len()).find(|&at| chosen[at] + 1 < choices(groups[at]))
            else {
                break;
            };
            chosen[..group].fill(0);
            chosen[group] += 1;
        }
        Ok(())
    }

    fn begin(&mut self, offer: &Offer) {
        let next = &mut self.next;
        (next.controllable, next.faulty, next.priority) = (true, false, (0, 0));
        next.processes.clear();
        next.guard.clear();
        next.unless.clear();
        next.resets.clear();
        next.clocks_after.clear();
        self.edges.clear();
        self.join(offer);
    }

    fn join(&mut self, offer: &Offer) {
        let (next, process) = (&mut self.next, offer.id.process);
        next.controllable &= self.network.edge(offer.id).controllable;
        next.priority.1 = next
            .priority
            .1
            .max(self.network.processes[process].priority);
        next.processes.push(process);
        next.guard.extend(&self.guards[offer.guard.clone()]);
        self.edges.push(offer.id);
    }

    /// Runs the updates of the edges that have joined, and visits the move if it has a target.
    fn finish(&mut self, channel: Option<usize>, visit: &mut impl Visit) -> Result<()> {
        let network = self.network;
        if self.committed
            && !self
                .edges
                .iter()
                .any(|id| self.location(id.process).committed)
        {
            return Ok(());
        }
        let channel = channel.map(|channel| &network.channels[channel]);
        let priority = channel.and_then(|channel| channel.priority);
        self.next.priority.0 = priority.unwrap_or(network.default_priority);
        // The guards alone make a channel urgent, whatever the invariants of the target.
        if channel.is_some_and(|channel| channel.urgent) {
            self.timing.urgent.extend(&self.next.processes);
            self.timing.urgent.sort_unstable();
            self.timing.urgent.dedup();
        }
        let result = self.take(visit);
        self.machine.undo();
        result
    }

    fn take(&mut self, visit: &mut impl Visit) -> Result<()> {
        for position in 0..self.edges.len() {
            let (id, network) = (self.edges[position], self.network);
            if let Err(error) = self.machine.update(&network.edge(id).update) {
                return self.fail(id, error, visit);
            }
            let target = number(network.edge(id).target);
            self.machine
                .set(network.processes[id.process].address, target);
        }
        let guards = self.next.guard.len();
        match self.require_invariant() {
            Ok(true) => {}
            Ok(false) => return Ok(()),
            Err(error) => {
                self.next.guard.truncate(guards);
                return self.fail(self.edges[0], error, visit);
            }
        }
        self.next.resets.clone_from(&self.machine.resets);
        let mut clocks = std::mem::take(&mut self.next.clocks_after);
        self.list_active(&mut clocks)?;
        self.next.clocks_after = clocks;
        self.target.clone_from(&self.state);
        for &(address, _) in &self.machine.trail {
            (self.packing).write(&mut self.target, address, self.machine.memory[address]);
        }
        if let Some(liveness) = &self.liveness {
            liveness.forget(&mut self.target, &self.machine.memory);
        }
        visit(&self.next, &self.edges, Ok(&self.target))
    }

    /// Adds the target's invariant to the guard, in terms of the clocks before the resets. False if
    /// the variables rule the target out.
    fn require_invariant(&mut self) -> Result<bool> {
        let start = self.next.guard.len();
        for process in 0..self.network.processes.len() {
            let invariant = &self.location(process).invariant;
            if !invariant.constrain(&mut self.machine, &mut self.next.guard)? {
                return Ok(false);
            }
        }
        for constraint in &mut self.next.guard[start..] {
            let (left, added) = value_after(&self.machine.resets, constraint.left);
            let (right, taken) = value_after(&self.machine.resets, constraint.right);
            let bound = constraint.bound + Bound::at_most(taken - added);
            *constraint = Constraint { left, right, bound };
        }
        Ok(true)
    }

    fn fail(&mut self, id: EdgeId, error: Error, visit: &mut impl Visit) -> Result<()> {
        if error.kind() != ErrorKind::Input {
            return Err(error);
        }
        self.next.faulty = true;
        self.next.clocks_after.push(0);
        let (name, line) = (self.network.edge_name(id), self.network.edge(id).line);
        let error = Error::input(format!("on the edge {name}, {}", error.message()));
        visit(&self.next, &self.edges, Err(error.at_line(line)))
    }
}

/// A clock after some resets, as a clock before them and a constant.
fn value_after(resets: &[(ClockId, i32)], clock: ClockId) -> (ClockId, i64) {
    match resets.iter().find(|&&(reset, _)| reset == clock) {
        Some(&(_, value)) => (0, value.into()),
        None => (clock, 0),
    }
}

impl Timing {
    /// Zones number their clocks by position among the active ones.
    fn position(&self, clock: ClockId) -> usize {
        let found = self.clocks.binary_search(&clock);
        found.expect("a clock that is read is active")
    }

    /// The constraint as it applies to the zones of this state.
    pub fn local(&self, constraint: Constraint) -> Constraint {
        Constraint {
            left: self.position(constraint.left),
            right: self.position(constraint.right),
            bound: constraint.bound,
        }
    }

    /// The clocks of the target's zones, in terms of this state's.
    pub fn update(&self, step: &Move) -> Vec<(usize, i64)> {
        let values = step
            .clocks_after
            .iter()
            .map(|&clock| value_after(&step.resets, clock));
        values
            .map(|(clock, added)| (self.position(clock), added))
            .collect()
    }
}
