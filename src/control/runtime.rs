//! The runtime's types in exact decimals, and their tables for a network.

use flextga_runtime::index::Role;
use flextga_runtime::{agenda, index, monitor, run};

use crate::decide::policy::Policy;
use crate::plan::network::{Control, Network, World};
use crate::time::Time;

pub(super) type Agenda = agenda::Agenda<Time>;
pub(super) type Index = index::Index<Time>;
pub(super) type Limits = monitor::Limits<Time>;
pub(super) type Run<'a> = run::Run<'a, Time>;

pub(super) fn index(network: &Network, world: &World, policy: &Policy) -> Index {
    let role = |event: usize| match network.events[event].control {
        Control::Origin => Role::Origin,
        Control::Controllable => Role::Controllable,
        Control::Contingent { link } => Role::Contingent {
            start: world.same_as[network.assumptions[link].from],
        },
        Control::External => Role::External {
            same_as: world.same_as[event],
        },
    };
    Index::new((0..network.events.len()).map(role).collect(), policy)
}

/// Broken as soon as no timing that keeps the assumptions is left.
pub(super) fn assumed_limits(network: &Network, world: &World) -> Limits {
    let tied = (world.same_as.iter().copied().enumerate()).filter(|(one, other)| one != other);
    let ties = tied.flat_map(|(one, other)| [(one, other, Time::ZERO), (other, one, Time::ZERO)]);
    let edges = world.waits.iter().chain(&world.deadlines);
    let edges = edges.map(|edge| (edge.from, edge.to, edge.weight));
    let may_trail = network.events.iter().map(|event| event.is_uncontrollable());
    Limits::new(edges.chain(ties), may_trail.collect())
}

pub(super) fn required_limits(network: &Network) -> Limits {
    let edges = network.requirements.iter().flat_map(|bound| bound.edges());
    let edges = edges.map(|edge| (edge.from, edge.to, edge.weight));
    Limits::new(edges, vec![true; network.events.len()])
}
