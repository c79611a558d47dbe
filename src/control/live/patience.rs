//! Waiting to see an end, where the earliest strategy would take it for granted.
//!
//! A command that must follow an uncontrollable end is due, at the earliest, when that token reaches
//! its maximum. If the token then overruns, the order is broken, however much slack there was. So
//! each such command is required to wait until the end is seen, as far as the rest can afford it.

use std::sync::Arc;

use flextga_base::budget::Budget;

use super::strategy::Strategy;
use crate::decide::Engine;
use crate::decide::native::{self, Dynamic};
use crate::error::Result;
use crate::plan::network::{Constraint, Control, Network};
use crate::time::Time;

/// Each failure gives up the waits that were to blame.
const ATTEMPTS: usize = 4;

impl Strategy {
    /// A more patient strategy for the same rest, if there is one. Call it before any report.
    pub fn patient(&self, budget: &Budget) -> Result<Option<Strategy>> {
        let (rest, delay) = (&self.solution.rest, self.solution.policy.delay);
        if self.solution.engine != Engine::Native || rest.allowance > Time::ZERO {
            return Ok(None);
        }
        let mut waits = waits(&rest.network, delay);
        for _ in 0..ATTEMPTS {
            if waits.is_empty() {
                break;
            }
            let mut network = rest.network.clone();
            let first = network.requirements.len();
            network.requirements.extend(waits.iter().cloned());
            let blamed = match native::dynamic(&network, delay, budget)? {
                Dynamic::Won(dispatch) => {
                    let policy = dispatch.into_policy(&network, budget)?;
                    let mut patient = Strategy::new(rest.clone(), policy, Engine::Native, budget)?;
                    patient.earliest = Arc::clone(&self.solution);
                    return Ok(Some(patient));
                }
                Dynamic::Lost(refutation, _) => refutation.requirements,
                Dynamic::Unknown => break,
            };
            let mut indices = first..;
            waits.retain(|_| {
                let index = indices.next();
                blamed.iter().all(|it| Some(it.0) != index)
            });
        }
        Ok(None)
    }
}

/// For each command that must follow an uncontrollable end by less than `delay`, that it follows by
/// `delay`, unless the same requirement forbids that. A fixed length is taken at its word.
fn waits(network: &Network, delay: Time) -> Vec<Constraint> {
    let wait = |bound: &Constraint| {
        let (from, to, least, most) = match network.events[bound.from].is_uncontrollable() {
            true => (bound.from, bound.to, bound.min?, bound.max),
            false => (bound.to, bound.from, -bound.max?, bound.min.map(|min| -min)),
        };
        let presumes = network.events[from].is_uncontrollable()
            && network.link(from).is_none_or(|link| link.min != link.max)
            && network.events[to].control == Control::Controllable
            && (Time::ZERO..delay).contains(&least);
        (presumes && most.is_none_or(|most| most >= delay)).then_some(Constraint {
            from,
            to,
            min: Some(delay),
            max: None,
            ..*bound
        })
    };
    network.requirements.iter().filter_map(wait).collect()
}
