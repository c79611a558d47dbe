//! Execution strategies over tokens, whichever engine found them.

mod blame;
mod cases;
mod clauses;
mod codegen;
mod execution;
mod file;
mod fingerprint;
mod knowledge;
mod lateness;
mod layout;
pub(crate) mod live;
pub(crate) mod log;
mod print;
mod protocol;
mod runtime;
pub(crate) mod simulation;
mod simulator;
mod situation;
mod situation_file;
mod soundness;
mod spread;
pub(crate) mod synthesis;
#[cfg(test)]
mod tests;
pub(crate) mod verification;

pub use codegen::CodegenOptions;
pub use execution::{Decision, Execution, Fault, FaultKind};
pub use live::{
    Action, Answer, BestEffort, Breakage, ExecuteOptions, ExecutionLog, Executive, LogEntry, Miss,
    Notice, Report, Share, Status, Timekeeper, best_effort,
};
pub use simulation::{FailedRun, SimulateOptions, Simulation, simulate};
pub(crate) use simulator::Simulator;
pub use situation::Pace;
pub(crate) use situation::Situation;
pub use spread::Spread;
pub use synthesis::{Synthesis, synthesize};
pub use verification::{Certificate, Verification, certify, verify, verify_file};

use flextga_base::budget::Budget;
use flextga_base::files;
use rustc_hash::FxHashMap;

use crate::decide::Engine;
use crate::decide::policy::Policy;
use crate::error::{Error, Result, suggestion};
use crate::plan::Plan;
use crate::plan::network::{EventId, Network, Reaction, World};
use crate::time::Time;
use runtime::{Index, Limits};

/// A dynamic execution strategy for a plan. It holds all that it needs, so it works without the
/// plan's file. Its `Display` is the strategy in words.
///
/// ```
/// use flextga::{Controller, Decision, Options, Plan, ReadOptions, Time, synthesize};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// let saved = synthesize(&plan, &Options::default())?.expect("controllable").to_json()?;
///
/// let controller = Controller::parse("rover.json", &saved)?;
/// let mut execution = controller.start();
/// let first = Decision::End { at: Time::ZERO, tokens: vec!["rover.1"] };
/// assert_eq!(execution.decision()?, first);
/// assert_eq!(execution.report(Time::ZERO, &["rover.1"])?, Decision::Wait);
/// assert_eq!(execution.report(31.into(), &["rover.2"])?, Decision::Wait);
///
/// // The upload starts 2 after the orbiter rises.
/// let next = execution.report("47.25".parse()?, &["orbiter.1"])?;
/// assert_eq!(next, Decision::End { at: "49.25".parse()?, tokens: vec!["rover.3"] });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Controller {
    network: Network,
    /// The user's words for each of the network's constraints.
    wording: Vec<String>,
    reaction: Reaction,
    engine: Engine,
    policy: Policy,
    // The rest is derived.
    names: Vec<String>,
    by_name: FxHashMap<String, EventId>,
    /// For each event, the ends of the links that start at it.
    links_from: Vec<Vec<EventId>>,
    index: Index,
    world: World,
    world_limits: Limits,
    required_limits: Limits,
}

impl Controller {
    /// As `within`, with no limit.
    #[cfg(test)]
    pub(crate) fn new(
        plan: &Plan,
        reaction: Reaction,
        engine: Engine,
        policy: Policy,
    ) -> Result<Controller> {
        Controller::within(plan, reaction, engine, policy, &Budget::unlimited())
    }

    /// Fails if the policy is malformed. Whether it wins is the engine's word.
    pub(crate) fn within(
        plan: &Plan,
        reaction: Reaction,
        engine: Engine,
        policy: Policy,
        budget: &Budget,
    ) -> Result<Controller> {
        let reaction = match reaction {
            Reaction::Delay(delay) if delay <= Time::ZERO => Reaction::Instant,
            other => other,
        };
        soundness::check_policy(&plan.network, reaction, &policy).map_err(|cause| {
            Error::undecided(format!("the {engine} engine's strategy is faulty: {cause}"))
        })?;
        let wording = plan.network.constraints().map(|it| plan.describe(it));
        let network = plan.network.clone();
        Controller::assemble(network, wording.collect(), reaction, engine, policy, budget)
    }

    /// The policy has passed `soundness::check_policy`.
    fn assemble(
        network: Network,
        wording: Vec<String>,
        reaction: Reaction,
        engine: Engine,
        policy: Policy,
        budget: &Budget,
    ) -> Result<Controller> {
        let names: Vec<String> = network.events.iter().map(|event| event.name()).collect();
        let mut by_name = FxHashMap::default();
        let mut links_from = vec![Vec::new(); names.len()];
        for (event, name) in names.iter().enumerate().skip(1) {
            if by_name.insert(name.clone(), event).is_some() {
                return Err(Error::input(format!(
                    "two tokens are both named `{name}`, so an executive could not tell them apart"
                )));
            }
            if let Some(link) = network.link(event) {
                links_from[link.from].push(event);
            }
        }
        let world = World::of(&network, budget)?;
        Ok(Controller {
            index: runtime::index(&network, &world, &policy),
            world_limits: runtime::assumed_limits(&network, &world),
            required_limits: runtime::required_limits(&network),
            network,
            wording,
            reaction,
            engine,
            policy,
            names,
            by_name,
            links_from,
            world,
        })
    }

    /// Begins an execution at time 0. To resume one, report its events again.
    pub fn start(&self) -> Execution<'_> {
        Execution::new(self, None)
    }

    /// Begins an execution on a real machine. Commands may take effect up to `tolerance` late,
    /// and reports may come late, out of order or one by one. If the tolerance and the lateness of
    /// reports together are at most the [reaction time](Controller::reaction_time), no requirement
    /// is missed by more than the tolerance. Fails if the tolerance is negative.
    ///
    /// ```
    /// # use flextga::{Decision, Options, Plan, ReadOptions, synthesize};
    /// # let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
    /// # let controller = synthesize(&plan, &Options::default())?.expect("controllable");
    /// let mut execution = controller.start_with_tolerance("0.01".parse()?)?;
    /// execution.report("0.004".parse()?, &["rover.1"])?;
    /// // The drive started 0.004 late, so this is within its 35.
    /// assert_eq!(execution.report("35.003".parse()?, &["rover.2"])?, Decision::Wait);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn start_with_tolerance(&self, tolerance: Time) -> Result<Execution<'_>> {
        self.start_with(Some(tolerance))
    }

    pub(crate) fn start_with(&self, tolerance: Option<Time>) -> Result<Execution<'_>> {
        tolerance.map_or(Ok(()), |it| check_span("tolerance", it))?;
        Ok(Execution::new(self, tolerance))
    }

    /// How long after an uncontrollable end the controller first acts on it. Under
    /// [`Reaction::Strict`] it is one step of the plan's finest decimal.
    pub fn reaction_time(&self) -> Time {
        self.policy.delay
    }

    /// How soon the controller acts on what it sees.
    pub fn reaction(&self) -> Reaction {
        self.reaction
    }

    /// The engine that found the strategy.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    fn event(&self, name: &str) -> Result<EventId, String> {
        let normal = || self.by_name.get(files::normalise(name).as_ref());
        self.by_name
            .get(name)
            .or_else(normal)
            .copied()
            .ok_or_else(|| {
                let hint = suggestion(name, self.names[1..].iter().map(String::as_str));
                format!("there is no token `{name}`{hint}")
            })
    }
}

fn check_span(what: &str, span: Time) -> Result<()> {
    if (Time::ZERO..=Time::LARGEST).contains(&span) {
        return Ok(());
    }
    Err(Error::input(format!(
        "the {what} must be between 0 and 10^12, and is {span}"
    )))
}
