//! What a network and a policy must satisfy for the runtime to neither panic nor loop.

use crate::decide::policy::{Policy, Stage, stage_order};
use crate::plan::network::{Control, EventId, Network, ORIGIN, Reaction};
use crate::time::Time;

pub(super) fn require(holds: bool, cause: &str) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| cause.to_owned())
}

/// What the readers of plans guarantee.
pub(super) fn check_network(network: &Network) -> Result<(), String> {
    let events = &network.events;
    let mut origins = (0..events.len()).filter(|&it| events[it].control == Control::Origin);
    require(
        origins.next() == Some(ORIGIN) && origins.next().is_none(),
        "the origin is not its first event alone",
    )?;
    require(
        network
            .constraints()
            .all(|it| it.from.max(it.to) < events.len()),
        "a bound names an event that does not exist",
    )?;
    let is_observed =
        |event: EventId| event == ORIGIN || events[event].control == Control::External;
    for (position, bound) in network.assumptions.iter().enumerate() {
        let fits = match events[bound.to].control {
            Control::Contingent { link } => {
                let ordered = |min| Time::ZERO <= min && bound.max.is_none_or(|max| min <= max);
                link == position && bound.min.is_some_and(ordered)
            }
            _ => is_observed(bound.from) && is_observed(bound.to),
        };
        require(
            fits,
            "an assumption is neither a duration nor part of the observation",
        )?;
    }
    require(
        network.link_cycle().is_none(),
        "its uncontrollable durations form a cycle",
    )
}

pub(super) fn check_policy(
    network: &Network,
    reaction: Reaction,
    policy: &Policy,
) -> Result<(), String> {
    let slow_enough = match reaction {
        Reaction::Strict => policy.delay > Time::ZERO,
        Reaction::Instant => policy.delay == Time::ZERO,
        Reaction::Delay(delay) => policy.delay >= delay,
    };
    require(slow_enough, "its delay does not match its reaction")?;
    let count = network.events.len();
    require(
        mentioned(policy).all(|event| event < count),
        "it names an event that does not exist",
    )?;
    let mut observations = policy.stages.iter().flat_map(|stage| &stage.observations);
    require(
        observations.all(|seen| network.events[seen.event].is_uncontrollable()),
        "a stage observes an event that is not the world's",
    )?;
    check_deciders(network, policy)?;
    require(
        (policy.stages.iter().flat_map(Stage::successors)).all(|next| next < policy.stages.len()),
        "it names a stage that does not exist",
    )?;
    require(
        stage_order(&policy.stages).len() == policy.stages.len(),
        "its stages form a cycle",
    )
}

/// Each controllable event has one rule or is left to the stages, and no other event has either.
fn check_deciders(network: &Network, policy: &Policy) -> Result<(), String> {
    let mut deciders = vec![0; network.events.len()];
    for option in policy.stages.iter().flat_map(|stage| &stage.moves) {
        deciders[option.event] = 1;
    }
    for rule in &policy.rules {
        deciders[rule.event] += 1;
    }
    for (event, found) in network.events.iter().zip(deciders) {
        let wanted = usize::from(event.control == Control::Controllable);
        if found != wanted {
            let name = event.name();
            return Err(format!("it decides {name} {found} times, not {wanted}"));
        }
    }
    Ok(())
}

fn mentioned(policy: &Policy) -> impl Iterator<Item = EventId> {
    let in_rules = policy.rules.iter().flat_map(|rule| {
        let moments = rule.moments().map(|moment| moment.event);
        moments.chain(rule.releases()).chain([rule.event])
    });
    let in_stages = policy.stages.iter().flat_map(|stage| {
        let moves = stage.moves.iter().flat_map(|option| {
            let after = option.after.iter().map(|moment| moment.event);
            let compared = option.only_if.iter().flat_map(|it| [it.event, it.by.event]);
            after.chain(compared).chain([option.event])
        });
        moves.chain(stage.observations.iter().map(|seen| seen.event))
    });
    in_rules.chain(in_stages)
}
