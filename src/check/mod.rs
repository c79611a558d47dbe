//! Decides a property of a plan, with a witness or the reasons why not.

use crate::budget::Budget;
use crate::engine::{self, Engine, Options, Outcome, Property, Want};
use crate::error::Result;
use crate::input::Plan;
use crate::native;

/// Whether a property holds.
#[derive(Clone, Debug)]
pub struct Verdict {
    property: Property,
    engine: Engine,
    holds: bool,
}

impl Verdict {
    /// Whether the plan has the property.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// The property that was decided.
    pub fn property(&self) -> Property {
        self.property
    }

    /// The engine that decided; never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        self.engine
    }
}

/// Decides whether a plan has a property, and explains a "no".
pub fn check(plan: &Plan, property: Property, options: &Options) -> Result<Verdict> {
    decide(plan, property, options, &options.budget())
}

/// The verdict and its witness, without the work of explaining it.
pub(crate) fn decide(
    plan: &Plan,
    property: Property,
    options: &Options,
    budget: &Budget,
) -> Result<Verdict> {
    let network = &plan.network;
    let (engine, holds) = match property {
        Property::Consistent => (Engine::Native, native::consistent(network, budget)?.is_ok()),
        Property::Weak => (Engine::Native, native::weak(network, budget)?.is_ok()),
        Property::Strong => (Engine::Native, native::strong(network, budget)?.is_ok()),
        Property::Dynamic => {
            let (engine, outcome) = engine::decide(network, options, Want::Verdict, budget)?;
            (engine, matches!(outcome, Outcome::Won(_)))
        }
    };
    Ok(Verdict {
        property,
        engine,
        holds,
    })
}
