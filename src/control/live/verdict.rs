//! Decides the rest from scratch.

use std::time::Duration;

use flextga_base::budget::Budget;

use super::assumptions::Assumptions;
use super::distances::Distances;
use super::history::History;
use super::rest::Rest;
use super::strategy::Strategy;
use crate::decide::{self, Engine, Options, Outcome, Want};
use crate::error::{Error, Result};
use crate::plan::network::Reaction;
use crate::time::Time;

/// How long a decision may take once the plan is under way, unless the options say.
const TIME_TO_DECIDE: Duration = Duration::from_secs(5);

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub options: Options,
    pub tolerance: Time,
    /// The plan's finest decimal. It is the reaction time under `strict` whatever digits the reports
    /// have, since those reach only the windows of the rest.
    pub step: Time,
}

/// Why the rest is not safe.
#[derive(Clone, Debug)]
pub(super) enum Doubt {
    Inconsistent,
    /// No schedule is left if every link takes its longest.
    TooSlow,
    /// With one of the plan's requirements that no controller can be sure of, if the engine says.
    Uncontrollable(Option<usize>),
    Undecided(Error),
}

/// A rest that is not safe, with what was worked out on the way.
#[derive(Clone, Debug)]
pub(super) struct Unsafe {
    pub doubt: Doubt,
    pub assumptions: Assumptions,
    /// Without the tolerance.
    pub rest: Rest,
    pub graph: Distances,
    pub earliest: Option<Vec<Time>>,
}

impl Settings {
    pub fn delay(&self) -> Time {
        match self.options.reaction {
            Reaction::Strict => self.step,
            Reaction::Instant => Time::ZERO,
            Reaction::Delay(delay) => delay,
        }
    }

    /// How long a report may be on its way before its absence means anything for the commands.
    pub fn patience(&self) -> Time {
        let is_explicit = matches!(self.options.reaction, Reaction::Delay(_));
        if is_explicit || self.tolerance > Time::ZERO {
            self.delay()
        } else {
            Time::ZERO
        }
    }

    pub fn budget_under_way(&self) -> Budget {
        match self.options.timeout {
            Some(_) => self.options.budget(),
            None => self.options.budget().at_most(TIME_TO_DECIDE),
        }
    }

    /// A strategy that meets every requirement with a pending event, or why there is none. One that
    /// needs no tolerance is preferred, since it keeps minimum durations to the letter.
    pub fn decide(&self, history: &History, budget: &Budget) -> Result<Verdict> {
        // These steps are polynomial, and the commands need them whatever the budget.
        let assumptions = Assumptions::after(history, self.tolerance, &Budget::unlimited())?;
        let mut rest = Rest::new(history, &assumptions, Time::ZERO);
        let mut graph = Distances::of(&rest, history);
        let earliest = graph.earliest();
        let mut found = self.win(&mut rest, &mut graph, earliest.as_deref(), history, budget);
        if found.is_err() && self.tolerance > Time::ZERO {
            found = self.attempt(history, &assumptions, self.tolerance, budget);
        }
        let doubt = match found {
            Ok(strategy) => return Ok(Ok(strategy)),
            Err(doubt) => doubt,
        };
        let was_lenient = !assumptions.stretched.is_empty() || assumptions.observation_is_strained;
        if matches!(doubt, Doubt::Inconsistent) && was_lenient && self.tolerance > Time::ZERO {
            // A token that was taken to be ending may yet save the plan by lasting longer.
            let literal = Settings {
                tolerance: Time::ZERO,
                ..self.clone()
            };
            return literal.decide(history, budget);
        }
        Ok(Err(Box::new(Unsafe {
            doubt,
            assumptions,
            rest,
            graph,
            earliest,
        })))
    }

    /// Where there is one, a strategy that also wins if some ends have happened and have yet to be
    /// reported, as the promise of a tolerance allows. It is asked for once the rest is safe.
    pub fn cautious(&self, history: &History, budget: &Budget) -> Option<Strategy> {
        let delay = Some(self.patience() - self.tolerance).filter(|&it| it > Time::ZERO)?;
        let literal = Assumptions::after(history, self.tolerance, budget).ok()?;
        let assumptions = literal.with_reports_on_their_way(history, delay)?;
        let attempt = |allowance| self.attempt(history, &assumptions, allowance, budget).ok();
        attempt(Time::ZERO)
            .or_else(|| (self.tolerance > Time::ZERO).then(|| attempt(self.tolerance))?)
    }

    fn attempt(
        &self,
        history: &History,
        assumptions: &Assumptions,
        allowance: Time,
        budget: &Budget,
    ) -> Result<Strategy, Doubt> {
        let mut rest = Rest::new(history, assumptions, allowance);
        let mut graph = Distances::of(&rest, history);
        let earliest = graph.earliest();
        self.win(&mut rest, &mut graph, earliest.as_deref(), history, budget)
    }

    fn win(
        &self,
        rest: &mut Rest,
        graph: &mut Distances,
        earliest: Option<&[Time]>,
        history: &History,
        budget: &Budget,
    ) -> Result<Strategy, Doubt> {
        if !graph.survives_longest(rest, earliest.ok_or(Doubt::Inconsistent)?) {
            return Err(Doubt::TooSlow);
        }
        if matches!(self.options.engine, Engine::Game | Engine::Uppaal) {
            rest.name_events(history);
        }
        let mut options = self.options.clone();
        options.reaction = match self.delay() {
            Time::ZERO => Reaction::Instant,
            delay => Reaction::Delay(delay),
        };
        let decided = decide::decide(&rest.network, &options, Want::Policy, budget);
        match decided.map_err(Doubt::Undecided)? {
            (engine, Outcome::Won(Some(policy))) => {
                Strategy::new(rest.clone(), policy, engine, budget).map_err(Doubt::Undecided)
            }
            (engine, Outcome::Won(None)) => Err(Doubt::Undecided(Error::undecided(format!(
                "the {engine} engine gave no strategy"
            )))),
            (_, Outcome::Lost(evidence)) => {
                let bounds = evidence.refutation.iter().flat_map(|it| &it.requirements);
                let sources =
                    bounds.filter_map(|&(at, end)| Some((end, rest.sources[at][end as usize]?)));
                Err(Doubt::Uncontrollable(sources.max().map(|(_, at)| at)))
            }
        }
    }
}

pub(super) type Verdict = Result<Strategy, Box<Unsafe>>;
