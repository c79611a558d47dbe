//! From a file, or from a plan as written, to the plan that is decided.

use std::path::Path;
use std::time::Duration;

use flextga_base::budget::Budget;
use flextga_base::files::{self, Decoded};

use super::domain::{Domain, Restored};
use super::flexible::FlexiblePlan;
use super::formats::{self, Content, STAGE, WrittenPlan};
use super::network::Network;
use super::warning::{Warning, WarningKind};
use super::{Plan, doubts};
use crate::error::{Error, Result};
use crate::limits;
use crate::watch::Watch;

/// How to interpret a plan. Start from `ReadOptions::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Insert the idle tokens that PLATINUm's export leaves unmarked. On a timeline that is made
    /// external, they are the world's.
    pub gaps: bool,
    /// Planned timelines to treat as external.
    pub external: Vec<String>,
    /// The plan's domain. Timelines that it declares external, and tokens whose values it declares
    /// uncontrollable, are made so, with every duration that it allows them.
    pub domain: Option<Domain>,
    /// Give up, undecided, after this long.
    pub timeout: Option<Duration>,
    /// Give up, undecided, when the process holds this many mebibytes.
    pub memory_mib: Option<u64>,
    /// Reports progress, and cancels.
    pub watch: Watch,
}

impl ReadOptions {
    /// Starts the clock.
    pub(crate) fn budget(&self) -> Budget {
        self.watch.budget(self.timeout, self.memory_mib)
    }
}

impl Plan {
    /// Reads a file in any supported format; `-` is standard input.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Plan> {
        let (path, budget) = (path.as_ref(), options.budget());
        let decoded = files::read_decoded(path)?;
        Plan::from_decoded(&files::display_name(path), decoded, options, &budget)
    }

    /// Reads text in any supported format. `name` stands for it in messages.
    pub fn parse(name: &str, text: &str, options: &ReadOptions) -> Result<Plan> {
        Plan::parse_within(name, text, options, &options.budget())
    }

    pub(crate) fn parse_within(
        name: &str,
        text: &str,
        options: &ReadOptions,
        budget: &Budget,
    ) -> Result<Plan> {
        limits::check_size(text.len() as u64).map_err(|error| error.in_file(name))?;
        Plan::from_decoded(name, Decoded::of_text(text), options, budget)
    }

    /// Reads the content of a file, in any supported format and encoding. `name` stands for it in
    /// messages.
    pub fn from_bytes(name: &str, bytes: Vec<u8>, options: &ReadOptions) -> Result<Plan> {
        let budget = options.budget();
        let decoded = limits::check_size(bytes.len() as u64)
            .and_then(|()| Decoded::of_bytes(bytes))
            .map_err(|error| error.in_file(name))?;
        Plan::from_decoded(name, decoded, options, &budget)
    }

    fn from_decoded(
        name: &str,
        decoded: Decoded,
        options: &ReadOptions,
        budget: &Budget,
    ) -> Result<Plan> {
        let interpret = |content| match content {
            Content::Plan(written) => Plan::interpret(name, written, options, budget),
            Content::Network(..) if !options.external.is_empty() || options.domain.is_some() => {
                Err(Error::input(
                    "this is a temporal network, and has no timeline to make external",
                ))
            }
            Content::Network(network, warnings) => {
                let mut plan = Plan::from_network(name, network);
                plan.options = options.clone();
                plan.warn(warnings);
                Ok(plan)
            }
        };
        let mut plan = formats::parse(&decoded.text, budget)
            .and_then(interpret)
            .map_err(|error| error.in_source(name, &decoded.text))?;
        plan.warn(decoded.doubt.map(|it| Warning::of_encoding(it.into())));
        plan.source = Some(decoded.bytes);
        Ok(plan)
    }

    pub(crate) fn from_flexible(
        name: &str,
        flexible: FlexiblePlan,
        options: &ReadOptions,
    ) -> Result<Plan> {
        Plan::interpret(name, flexible.into(), options, &options.budget())
    }

    /// The order matters. Gaps are found from the numbers and owners as written. A bound is
    /// rounded once its owner is known, and the domain's durations are not rounded with it.
    fn interpret(
        name: &str,
        written: WrittenPlan,
        options: &ReadOptions,
        budget: &Budget,
    ) -> Result<Plan> {
        let (mut flexible, mut warnings) = (written.flexible, written.warnings);
        let gaps = flexible.gaps();
        let observed: Vec<bool> = flexible.timelines.iter().map(|it| it.external).collect();
        for timeline in &options.external {
            flexible.make_external(&files::normalise(timeline))?;
        }
        let mut restored = Restored::default();
        if let Some(Domain { model, .. }) = &options.domain {
            restored = model.restore(&mut flexible, &observed, &mut warnings, budget)?;
            let variables = (written.resources.iter()).filter(|it| model.names.contains_key(&it.0));
            warnings.extend(variables.map(|(name, line)| not_a_resource(name, *line)));
        }
        warnings.extend(doubts::of(&flexible, &observed, &gaps, options));
        warnings.extend(written.inexact.round(&mut flexible)?);
        restored.widen(&mut flexible, &mut warnings);
        if options.gaps {
            flexible.insert_idle(&gaps);
            restored.renumber(&gaps);
        }
        flexible.check_names_are_distinct()?;
        let network = Network::from_plan(&flexible);
        budget.check(STAGE, network.events.len())?;
        let mut plan = Plan {
            flexible: Some(flexible),
            has_gaps: options.gaps,
            gaps,
            restored,
            options: options.clone(),
            ..Plan::from_network(name, network)
        };
        plan.check_observation(budget)?;
        plan.warn(warnings);
        Ok(plan)
    }

    /// An observation that no timing satisfies would make every plan controllable (Def. 15 iv).
    fn check_observation(&self, budget: &Budget) -> Result<()> {
        let error = match self.network.observation(budget) {
            Err(error) if !error.is_out_of_budget() => error,
            other => return other.map(drop),
        };
        let mut cause = match error.line() {
            Some(_) => error.message().to_owned(),
            None => "the observation is impossible: no timing satisfies its bounds".to_owned(),
        };
        let is_possible = |plan| Network::from_plan(&plan).observation(budget).is_ok();
        if self.flexible_with_gaps().is_some_and(is_possible) {
            cause += "; it is possible if its timelines may have gaps, so pass --gaps";
        }
        Err(Error::input(cause).at_line(error.line().unwrap_or_default()))
    }
}

fn not_a_resource(name: &str, line: usize) -> Warning {
    let message = format!(
        "`{name}` has no tokens in the file, and is read as a resource, but is a state variable in \
         the domain; the `equals` relations with it are not checked"
    );
    Warning::new(WarningKind::ResourceToken, line, message)
}
