//! Some of a network's requirements, with the part of the world that they touch.

use flextga_base::components::components;
use rustc_hash::FxHashMap;

use super::refutation::Refutation;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Source};
use crate::time::Time;

/// A network of its own. Whatever defeats it defeats the whole.
pub(crate) struct Part {
    pub network: Network,
    /// For each event, assumption and chosen requirement, its index in the whole.
    pub events: Vec<EventId>,
    pub assumptions: Vec<usize>,
    requirements: Vec<usize>,
}

impl Part {
    /// Takes time in proportion to the part, unless that has an external event.
    pub fn of(whole: &Network, requirements: &[usize]) -> Part {
        let mut part = Part {
            network: Network {
                events: Vec::new(),
                assumptions: Vec::new(),
                requirements: Vec::new(),
            },
            events: touched_events(whole, requirements),
            assumptions: Vec::new(),
            requirements: requirements.to_vec(),
        };
        let new_id: FxHashMap<EventId, EventId> = part.events.iter().copied().zip(0..).collect();
        let renumber = |constraint: &Constraint| Constraint {
            from: new_id[&constraint.from],
            to: new_id[&constraint.to],
            ..*constraint
        };
        let chosen = requirements.iter().map(|&at| &whole.requirements[at]);
        part.network.requirements = chosen.map(renumber).collect();
        let mut observed = false;
        for (id, &old) in part.events.iter().enumerate() {
            let mut event = whole.events[old].clone();
            match &mut event.control {
                Control::Contingent { link } => {
                    part.assumptions.push(*link);
                    *link = part.assumptions.len() - 1;
                }
                Control::Controllable => part.network.requirements.push(after_origin(id)),
                Control::External => observed = true,
                Control::Origin => {}
            }
            part.network.events.push(event);
        }
        if observed {
            let unlinked = |&at: &usize| whole.link(whole.assumptions[at].to).is_none();
            (part.assumptions).extend((0..whole.assumptions.len()).filter(unlinked));
        }
        let assumed = part.assumptions.iter().map(|&at| &whole.assumptions[at]);
        part.network.assumptions = assumed.map(renumber).collect();
        part
    }

    /// A refutation of the part in the terms of the whole.
    pub fn lift(&self, refutation: &Refutation) -> Refutation {
        let lift = |bounds: &[_], indices: &[usize]| {
            let known = |&(at, end)| Some((*indices.get::<usize>(at)?, end));
            bounds.iter().filter_map(known).collect()
        };
        let lifted = Refutation {
            requirements: lift(&refutation.requirements, &self.requirements),
            assumptions: lift(&refutation.assumptions, &self.assumptions),
            miss: refutation.miss,
        };
        lifted.sorted()
    }
}

fn after_origin(event: EventId) -> Constraint {
    Constraint {
        from: ORIGIN,
        to: event,
        min: Some(Time::ZERO),
        max: None,
        source: Source::EndWindow,
        line: 0,
    }
}

/// In order: the origin, the requirements' events, all that these hang on, and with one external
/// event all of them.
fn touched_events(whole: &Network, requirements: &[usize]) -> Vec<EventId> {
    let mut touched = rustc_hash::FxHashSet::from_iter([ORIGIN]);
    for constraint in requirements.iter().map(|&at| &whole.requirements[at]) {
        for mut event in [constraint.from, constraint.to] {
            while touched.insert(event) {
                event = whole.link(event).map_or(ORIGIN, |link| link.from);
            }
        }
    }
    let external = |&event: &EventId| whole.events[event].control == Control::External;
    if touched.iter().any(external) {
        touched.extend((0..whole.events.len()).filter(external));
    }
    let mut events: Vec<EventId> = touched.into_iter().collect();
    events.sort_unstable();
    events
}

/// Groups of requirements that share no event but the origin, and no uncertainty.
pub(super) fn independent_groups(network: &Network) -> Vec<Vec<usize>> {
    let count = network.events.len();
    let externals: Vec<EventId> = (0..count)
        .filter(|&event| network.events[event].control == Control::External)
        .collect();
    let pairs = network.constraints().map(|bound| (bound.from, bound.to));
    let pairs = pairs.chain(externals.windows(2).map(|pair| (pair[0], pair[1])));
    let leader = components(
        count,
        pairs.filter(|&(one, other)| one != ORIGIN && other != ORIGIN),
    );
    let mut groups = vec![Vec::new(); count];
    for (index, constraint) in network.requirements.iter().enumerate() {
        groups[leader[constraint.from.max(constraint.to)]].push(index);
    }
    groups.retain(|group| !group.is_empty());
    groups.sort_by_key(Vec::len);
    groups
}
