//! Rigid components (Tsamardinos, Muscettola and Morris, 1998): events at fixed distances from
//! each other. The first stands for the rest, which need no move of their own.

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::plan::network::{Control, EventId, Network};
use crate::plan::stn::{self, Edge};
use crate::time::Time;

/// For each event, the event that stands for it and how long after that one it happens.
pub(super) struct RigidComponents(Vec<(EventId, Time)>);

impl RigidComponents {
    fn none(network: &Network) -> RigidComponents {
        RigidComponents(
            (0..network.events.len())
                .map(|event| (event, Time::ZERO))
                .collect(),
        )
    }

    /// Uncontrollable events that tell nothing new. Simultaneous external events are always
    /// contracted, since neither could wait for the other; the rest only when `all`.
    pub fn in_world(network: &Network, all: bool, budget: &Budget) -> Result<RigidComponents> {
        let (edges, earliest) = network.observation(budget)?;
        let classes = stn::rigid_classes(&edges, &earliest);
        let mut by_time: Vec<EventId> = (0..earliest.len()).collect();
        by_time.sort_by_key(|&event| earliest[event]);
        let mut components = RigidComponents::none(network);
        let mut representatives = FxHashMap::default();
        for event in by_time {
            let representative = *representatives
                .entry((classes[event], (!all).then_some(earliest[event])))
                .or_insert(event);
            components.0[event] = match network
                .link(event)
                .filter(|link| all && link.min == link.max)
            {
                Some(link) => (link.from, link.min.unwrap_or_default()),
                None => (representative, earliest[event] - earliest[representative]),
            };
        }
        components.shorten_chains();
        Ok(components)
    }

    /// Controllable events that the bounds fix relative to an event that is no later.
    pub fn in_plan(network: &Network, edges: &[Edge], earliest: &[Time]) -> RigidComponents {
        let classes = stn::rigid_classes(edges, earliest);
        let count = earliest.len();
        // Contracting a link's start to its end would make the link its own cause.
        let mut holds_link = vec![false; count];
        for link in (0..count).filter_map(|event| network.link(event)) {
            holds_link[classes[link.to]] |= classes[link.from] == classes[link.to];
        }
        let controllable = |event: EventId| network.events[event].control == Control::Controllable;
        let mut by_time: Vec<EventId> = (0..count)
            .filter(|&event| !holds_link[classes[event]])
            .collect();
        by_time.sort_by_key(|&event| (earliest[event], controllable(event)));
        let mut components = RigidComponents::none(network);
        let mut representatives = vec![None; count];
        for event in by_time {
            let representative = *representatives[classes[event]].get_or_insert(event);
            if controllable(event) {
                components.0[event] = (representative, earliest[event] - earliest[representative]);
            }
        }
        components
    }

    fn shorten_chains(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for event in 0..self.0.len() {
                let (representative, offset) = self.0[event];
                let (root, further) = self.0[representative];
                changed |= root != representative;
                self.0[event] = (root, offset + further);
            }
        }
    }

    /// Each contracted event, with its representative and its distance.
    pub fn represented(&self) -> impl Iterator<Item = (EventId, EventId, Time)> + '_ {
        let all = self
            .0
            .iter()
            .enumerate()
            .map(|(event, &(representative, offset))| (event, representative, offset));
        all.filter(|&(event, representative, _)| event != representative)
    }

    /// Moves every bound to the representatives. A contracted event stays behind, controllable and unbounded.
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
        for (event, _, _) in self.represented() {
            network.events[event].control = Control::Controllable;
        }
    }
}
