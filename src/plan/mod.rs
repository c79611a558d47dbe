//! A plan or a temporal network, read and ready for any engine.

pub(crate) mod domain;
pub(crate) mod flexible;
pub(crate) mod formats;
pub(crate) mod generate;
pub(crate) mod network;
pub(crate) mod rewrite;
pub(crate) mod schedule;
pub(crate) mod stn;
pub(crate) mod validate;

pub use domain::Domain;
pub use network::Reaction;
pub use validate::{
    Finding, FindingKind, Note, Support, ValidateOptions, Validation, validate, validate_schedule,
};

use std::path::Path;

use flextga_base::budget::Budget;
use flextga_base::files::{self, Decoded};

use crate::error::{Error, Result};
use crate::limits;
use crate::plan::domain::Restored;
use crate::plan::flexible::FlexiblePlan;
use crate::plan::formats::Content;
use crate::plan::network::{Constraint, Network, Source};

/// How to interpret a plan.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Insert the idle tokens that PLATINUm's export leaves unmarked.
    pub gaps: bool,
    /// Planned timelines to treat as external.
    pub external: Vec<String>,
    /// The plan's domain. Timelines that it declares external, and tokens whose values it declares
    /// uncontrollable, are made so before gaps are inserted.
    pub domain: Option<Domain>,
}

/// A flexible plan with its observation, or a temporal network with uncertainty.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) name: String,
    /// `None` for a temporal network.
    pub(crate) flexible: Option<FlexiblePlan>,
    pub(crate) network: Network,
    /// Whether idle tokens were inserted.
    pub(crate) has_gaps: bool,
    /// Where the file may not say what its author meant.
    pub(crate) doubts: Vec<Error>,
    pub(crate) restored: Restored,
}

impl Plan {
    /// Reads a file in any supported format; `-` is standard input.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Plan> {
        let path = path.as_ref();
        let name = files::display_name(path);
        let Decoded { text, doubt } = files::read_decoded(path)?;
        let doubt = doubt.map(|doubt| Error::from(doubt).in_file(&name));
        let mut plan = Plan::from_normal_text(&name, &text, options)?;
        plan.doubts.extend(doubt);
        Ok(plan)
    }

    /// Reads text in any supported format. `name` stands for it in messages.
    pub fn parse(name: &str, text: &str, options: &ReadOptions) -> Result<Plan> {
        limits::check_size(text.len() as u64).map_err(|error| error.in_file(name))?;
        Plan::from_normal_text(name, &files::normalise(text), options)
    }

    fn from_normal_text(name: &str, text: &str, options: &ReadOptions) -> Result<Plan> {
        let placed = |error: Error| error.in_source(name, text);
        match formats::parse(text).map_err(placed)? {
            Content::Plan(flexible, doubt) => {
                let mut plan = Plan::from_flexible(name, flexible, options).map_err(placed)?;
                plan.doubts.extend(doubt.map(placed));
                Ok(plan)
            }
            Content::Network(network)
                if options.external.is_empty() && options.domain.is_none() =>
            {
                Ok(Plan::from_network(name, network))
            }
            Content::Network(_) => Err(placed(Error::input(
                "this is a temporal network, and has no timeline to make external",
            ))),
        }
    }

    pub(crate) fn from_network(name: &str, network: Network) -> Plan {
        Plan {
            name: name.to_owned(),
            flexible: None,
            network,
            has_gaps: false,
            doubts: Vec::new(),
            restored: Restored::default(),
        }
    }

    pub(crate) fn from_flexible(
        name: &str,
        mut flexible: FlexiblePlan,
        options: &ReadOptions,
    ) -> Result<Plan> {
        for timeline in &options.external {
            flexible.make_external(&files::normalise(timeline))?;
        }
        let restored = match &options.domain {
            Some(domain) => domain.model.restore(&mut flexible),
            None => Restored::default(),
        };
        if options.gaps {
            flexible.insert_gaps();
        }
        flexible.check_names_are_distinct()?;
        let network = Network::from_plan(&flexible);
        network.observation(&Budget::unlimited())?;
        Ok(Plan {
            name: name.to_owned(),
            flexible: Some(flexible),
            network,
            has_gaps: options.gaps,
            doubts: Vec::new(),
            restored,
        })
    }

    /// What [`ReadOptions::domain`] changed in the plan, and what it found amiss and left, in words.
    pub fn domain_notes(&self) -> &[String] {
        &self.restored.notes
    }

    /// A constraint in the user's own terms.
    pub(crate) fn describe(&self, constraint: &Constraint) -> String {
        let label = |event: usize| self.network.events[event].label();
        let (from, to) = (label(constraint.from), label(constraint.to));
        let min = constraint
            .min
            .map_or("-infty".to_owned(), |min| min.to_string());
        let max = constraint
            .max
            .map_or("infty".to_owned(), |max| max.to_string());
        match (constraint.source, &self.flexible) {
            (Source::Duration, _) => format!("{to} lasts [{min},{max}]"),
            (Source::EndWindow, _) => format!("{to} ends in [{min},{max}]"),
            (Source::Relation { index, .. }, Some(plan)) => plan.relations[index].describe(plan),
            _ => format!("{to} - {from} in [{min},{max}]"),
        }
    }

    /// The timelines, for work that a bare temporal network cannot serve.
    pub(crate) fn timelines(&self) -> Result<&FlexiblePlan> {
        let refusal =
            || Error::input("this is a temporal network, and has no timelines").in_file(&self.name);
        self.flexible.as_ref().ok_or_else(refusal)
    }
}
