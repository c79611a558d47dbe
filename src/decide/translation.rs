//! A plan's timed game, as files for UPPAAL-Tiga.

use flextga_games::model::try_write_xml;

use crate::decide::Options;
use crate::decide::game::encode::Encoding;
use crate::error::Result;
use crate::plan::Plan;

/// A network of timed game automata, with the query that is satisfied exactly when the plan is
/// dynamically controllable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    /// The model, in UPPAAL's XML.
    pub model: String,
    /// The text of the query file.
    pub query: String,
    /// How many clocks the model declares.
    pub clocks: usize,
    /// How many automata the model has.
    pub automata: usize,
}

/// Encodes a plan under the reaction and the limits in `options`.
pub fn translate(plan: &Plan, options: &Options) -> Result<Translation> {
    let (network, budget) = (&plan.network, options.budget());
    let written = || -> Result<Translation> {
        let delay = network.delay(options.reaction);
        let Encoding { model, query, .. } =
            Encoding::new(network, delay, options.reductions, &budget)?;
        Ok(Translation {
            model: try_write_xml(&model, &[], &budget)?,
            query: model.query_text(&query) + "\n",
            clocks: model.clocks.len() - 1,
            automata: model.processes.len(),
        })
    };
    written().map_err(|error| error.in_file(&plan.name))
}
