//! Events that stand at a fixed distance after another, and so need no move of their own.

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::plan::network::{Control, EventId, Network};
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// For each event, the event that stands for it and how long after that one it happens.
pub(super) struct Ties(pub Vec<(EventId, Time)>);

impl Ties {
    fn none(network: &Network) -> Ties {
        Ties(
            (0..network.events.len())
                .map(|event| (event, Time::ZERO))
                .collect(),
        )
    }

    /// Uncontrollable events that tell nothing new. Simultaneous external events are always tied,
    /// since neither could wait for the other; the rest only when `all`.
    pub fn in_world(network: &Network, all: bool, budget: &Budget) -> Result<Ties> {
        let (edges, earliest) = network.observation(budget)?;
        let classes = stn::rigid_classes(&edges, &earliest);
        let mut by_time: Vec<EventId> = (0..earliest.len()).collect();
        by_time.sort_by_key(|&event| earliest[event]);
        let mut ties = Ties::none(network);
        let mut leaders = FxHashMap::default();
        for event in by_time {
            let leader = *leaders
                .entry((classes[event], (!all).then_some(earliest[event])))
                .or_insert(event);
            ties.0[event] = match network
                .link(event)
                .filter(|link| all && link.min == link.max)
            {
                Some(link) => (link.from, link.min.unwrap_or_default()),
                None => (leader, earliest[event] - earliest[leader]),
            };
        }
        ties.shorten_chains();
        Ok(ties)
    }

    /// Controllable events that the bounds fix relative to an event that is no later.
    pub fn in_plan(network: &Network, edges: &[Edge], earliest: &[Time]) -> Ties {
        let classes = stn::rigid_classes(edges, earliest);
        let count = earliest.len();
        // Tying a link's start to its end would make the link its own cause.
        let mut holds_link = vec![false; count];
        for link in (0..count).filter_map(|event| network.link(event)) {
            holds_link[classes[link.to]] |= classes[link.from] == classes[link.to];
        }
        let controllable = |event: EventId| network.events[event].control == Control::Controllable;
        let mut by_time: Vec<EventId> = (0..count)
            .filter(|&event| !holds_link[classes[event]])
            .collect();
        by_time.sort_by_key(|&event| (earliest[event], controllable(event)));
        let mut ties = Ties::none(network);
        let mut leaders = vec![None; count];
        for event in by_time {
            let leader = *leaders[classes[event]].get_or_insert(event);
            if controllable(event) {
                ties.0[event] = (leader, earliest[event] - earliest[leader]);
            }
        }
        ties
    }

    fn shorten_chains(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for event in 0..self.0.len() {
                let (leader, offset) = self.0[event];
                let (root, further) = self.0[leader];
                changed |= root != leader;
                self.0[event] = (root, offset + further);
            }
        }
    }

    /// Each tied event, with its leader and its distance.
    pub fn tied(&self) -> impl Iterator<Item = (EventId, EventId, Time)> + '_ {
        let all = self
            .0
            .iter()
            .enumerate()
            .map(|(event, &(leader, offset))| (event, leader, offset));
        all.filter(|&(event, leader, _)| event != leader)
    }

    /// Moves every bound to the leaders. A tied event stays behind, controllable and unbounded.
    pub fn apply(&self, network: &mut Network) {
        for constraint in network
            .assumptions
            .iter_mut()
            .chain(&mut network.requirements)
        {
            let ((from, from_offset), (to, to_offset)) =
                (self.0[constraint.from], self.0[constraint.to]);
            (constraint.from, constraint.to) = (from, to);
            constraint.min = constraint.min.map(|min| min + from_offset - to_offset);
            constraint.max = constraint.max.map(|max| max + from_offset - to_offset);
        }
        for (event, _, _) in self.tied() {
            network.events[event].control = Control::Controllable;
        }
    }
}
