//! Tells whether two plans mean the same, whatever their layout, comments and order.

use std::borrow::Cow;
use std::collections::BTreeSet;

use flextga_base::budget::Budget;
use sha2::{Digest, Sha256};

use super::Controller;
use crate::error::{Error, Result};
use crate::json::json;
use crate::plan::Plan;
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN};

pub(super) fn digest(bytes: &[u8]) -> String {
    let hash = Sha256::digest(bytes);
    hash.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Saved files hold this, so the statements must keep their exact form.
pub(super) fn fingerprint(network: &Network) -> String {
    let sorted: BTreeSet<String> = statements(network).collect();
    digest(String::from_iter(sorted).as_bytes())
}

/// One for each event but the origin, and then one for each constraint.
fn statements(network: &Network) -> impl Iterator<Item = String> {
    let name = |event: EventId| (event != ORIGIN).then(|| network.events[event].name());
    let events = network.events[1..]
        .iter()
        .map(|event| json!([event.name(), role(event.control), event.value]).to_string());
    let bound = move |side: &str, it: &Constraint| {
        json!([side, name(it.from), name(it.to), it.min, it.max]).to_string()
    };
    let assumed = network
        .assumptions
        .iter()
        .map(move |it| bound("assume", it));
    let required = network
        .requirements
        .iter()
        .map(move |it| bound("require", it));
    events.chain(assumed).chain(required)
}

fn role(control: Control) -> &'static str {
    match control {
        Control::Origin => "origin",
        Control::Controllable => "controllable",
        Control::Contingent { .. } => "uncontrollable",
        Control::External => "external",
    }
}

impl Controller {
    /// Fails, naming a difference, unless the controller was made for this plan. Layout, comments
    /// and the order of timelines and relations do not count.
    pub fn check_plan(&self, plan: &Plan) -> Result<()> {
        let theirs = &plan.network;
        if is_written_alike(theirs, &self.network) {
            return Ok(());
        }
        let (ours, theirs_alone) = (&self.network, first_not_in(theirs, &self.network));
        let in_plan = theirs_alone.map(|at| {
            let bound = |at| plan.describe(theirs.constraints().nth(at).expect("a statement"));
            format!("the plan has {}, and it does not", say(theirs, at, bound))
        });
        let in_controller = first_not_in(ours, theirs).map(|at| {
            let said = say(ours, at, |at| self.wording[at].clone());
            format!("it has {said}, and the plan does not")
        });
        // A token says more than a bound, which would differ along with it.
        let is_token = theirs_alone.is_some_and(|at| at + 1 < theirs.events.len());
        let difference = if !is_token && ours.events.len() > theirs.events.len() {
            in_controller
        } else {
            in_plan.or(in_controller)
        };
        let Some(difference) = difference else {
            return Ok(());
        };
        let is_idle = |id: &str| id.starts_with("before-");
        let has_gaps = (ours.events.iter()).any(|event| event.id.as_deref().is_some_and(is_idle));
        let hint = match (has_gaps, plan.has_gaps) {
            (true, false) => "; it was made with --gaps",
            (false, true) if ours.events.len() < theirs.events.len() => {
                "; it was made without --gaps"
            }
            _ => "",
        };
        Err(Error::input(format!(
            "the controller was made for another plan than {}: {difference}{hint}",
            plan.name
        )))
    }
}

impl Controller {
    /// The controller's event for each of the plan's. Fails unless both have the same tokens, each
    /// ended by the same side and from the same start.
    pub(super) fn events_of(&self, plan: &Plan) -> Result<Vec<EventId>> {
        let (ours, theirs) = (&self.network, &plan.network);
        let named = (theirs.events[1..].iter()).map(|event| self.event(&event.name()).ok());
        let events: Option<Vec<EventId>> = [Some(ORIGIN)].into_iter().chain(named).collect();
        let fits = |events: &Vec<EventId>| {
            events.len() == ours.events.len()
                && events.iter().enumerate().all(|(their, &our)| {
                    role(ours.events[our].control) == role(theirs.events[their].control)
                        && ours.link(our).map(|it| it.from)
                            == theirs.link(their).map(|it| events[it.from])
                })
        };
        events.filter(fits).ok_or_else(|| {
            let other = || Error::input("the controller was made for other tokens");
            self.check_plan(plan).err().unwrap_or_else(other)
        })
    }

    /// The same policy, held to the bounds of another version of its plan.
    pub(crate) fn with_bounds_of(&self, plan: &Plan) -> Result<Cow<'_, Controller>> {
        if self.check_plan(plan).is_ok() {
            return Ok(Cow::Borrowed(self));
        }
        let events = self.events_of(plan)?;
        let mut network = Network {
            events: self.network.events.clone(),
            ..plan.network.clone()
        };
        for (their, &our) in plan.network.events.iter().zip(&events) {
            network.events[our].control = their.control;
        }
        for bound in network
            .assumptions
            .iter_mut()
            .chain(&mut network.requirements)
        {
            (bound.from, bound.to) = (events[bound.from], events[bound.to]);
        }
        let wording = plan
            .network
            .constraints()
            .map(|it| plan.describe(it))
            .collect();
        Controller::assemble(
            network,
            wording,
            self.reaction,
            self.engine,
            self.policy.clone(),
            &Budget::unlimited(),
        )
        .map(Cow::Owned)
    }
}

/// The usual case, which is quick to tell.
fn is_written_alike(one: &Network, other: &Network) -> bool {
    fn events(network: &Network) -> impl Iterator<Item = impl PartialEq> {
        network
            .events
            .iter()
            .map(|it| (&it.timeline, &it.id, &it.value, it.control))
    }
    fn bounds(network: &Network) -> impl Iterator<Item = impl PartialEq> {
        network
            .constraints()
            .map(|it| (it.from, it.to, it.min, it.max))
    }
    one.assumptions.len() == other.assumptions.len()
        && events(one).eq(events(other))
        && bounds(one).eq(bounds(other))
}

fn first_not_in(network: &Network, other: &Network) -> Option<usize> {
    let known: BTreeSet<String> = statements(other).collect();
    statements(network).position(|statement| !known.contains(&statement))
}

fn say(network: &Network, statement: usize, bound: impl Fn(usize) -> String) -> String {
    let Some(event) = network.events.get(statement + 1) else {
        return format!("`{}`", bound(statement + 1 - network.events.len()));
    };
    let value = event.value.as_ref().map(|value| format!(" ({value})"));
    let (role, name) = (role(event.control), event.name());
    format!("the {role} token {name}{}", value.unwrap_or_default())
}
