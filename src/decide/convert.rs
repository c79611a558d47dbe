//! Rewrites a plan or a network in another format, with its meaning intact.

use std::borrow::Cow;

use flextga_base::budget::Budget;

use crate::decide::native;
use crate::error::{Error, Result};
use crate::plan::flexible::FlexiblePlan;
use crate::plan::formats::{plan_json, plan_text, stnu};
use crate::plan::network::Network;
use crate::plan::{Plan, ReadOptions};

/// A format that plans can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// The plan language.
    Plan,
    /// The versioned JSON plan.
    Json,
    /// A temporal network for STNU tools; values and timelines are left behind.
    #[cfg_attr(feature = "cli", value(name = "graphml"))]
    GraphMl,
}

/// Writes a plan as text that [`Plan::parse`] reads back with the same verdicts.
///
/// Fails if the format cannot say what the plan means, as GraphML cannot for a correlated
/// observation.
///
/// ```
/// use flextga::{Format, Plan, ReadOptions, convert};
///
/// let plan = Plan::read("examples/plans/rover.plan", &ReadOptions::default())?;
/// assert!(convert(&plan, Format::Json)?.contains(r#""subject":"rover.4""#));
/// # Ok::<(), flextga::Error>(())
/// ```
pub fn convert(plan: &Plan, format: Format) -> Result<String> {
    convert_within(plan, format, &Budget::unlimited())
}

pub(crate) fn convert_within(plan: &Plan, format: Format, budget: &Budget) -> Result<String> {
    let text = match format {
        Format::Plan => timelines(plan).and_then(|flexible| plan_text::write(&flexible)),
        Format::Json => timelines(plan).map(|flexible| plan_json::write(&flexible)),
        Format::GraphMl => {
            with_links(&plan.network, budget).map(|network| stnu::graphml_writer::write(&network))
        }
    };
    text.and_then(|text| readable(plan, text, budget))
        .map_err(|error| error.in_file(&plan.name))
}

fn timelines(plan: &Plan) -> Result<Cow<'_, FlexiblePlan>> {
    match &plan.flexible {
        Some(flexible) => Ok(Cow::Borrowed(flexible)),
        None => stnu::to_plan::to_plan(&plan.network).map(Cow::Owned),
    }
}

fn with_links(network: &Network, budget: &Budget) -> Result<Network> {
    let correlated = || {
        Error::input(
            "the observation is correlated: its timings depend on each other, and an STNU's links cannot",
        )
    };
    native::as_stnu(network, budget)?.ok_or_else(correlated)
}

/// Rewriting can pass a limit, or bring two names together, that the original did not.
fn readable(plan: &Plan, text: String, budget: &Budget) -> Result<String> {
    match Plan::parse_within(&plan.name, &text, &ReadOptions::default(), budget) {
        Ok(_) => Ok(text),
        Err(error) if error.is_out_of_budget() => Err(error),
        Err(error) => Err(Error::input(format!(
            "the result could not be read back: {}",
            error.message()
        ))),
    }
}
