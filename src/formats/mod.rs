//! The file formats of plans and temporal networks.

mod json;
pub(crate) mod lexer;
mod lines;
pub(crate) mod plan_text;
mod stnu;
mod xml;

use crate::error::Result;
use crate::network::Network;
use crate::plan::FlexiblePlan;

/// What a file holds.
pub(crate) enum Content {
    Plan(FlexiblePlan),
    Network(Network),
}

/// Reads text in any format, which its beginning tells.
pub(crate) fn parse(text: &str) -> Result<Content> {
    let rest = text.trim_start();
    let start = text.len() - rest.len();
    if rest.starts_with('<') {
        stnu::graphml::parse(text, start).map(Content::Network)
    } else if rest.starts_with('{') {
        stnu::heatlab::parse(text, start).map(Content::Network)
    } else if rest
        .lines()
        .take_while(|line| line.starts_with('#'))
        .any(stnu::plain::is_first_line)
    {
        stnu::plain::parse(text, start).map(Content::Network)
    } else {
        plan_text::parse(text).map(Content::Plan)
    }
}
