//! Simple temporal networks with uncertainty, in the formats that their tools exchange.

pub(crate) mod graphml;
pub(crate) mod graphml_writer;
pub(crate) mod heatlab;
pub(crate) mod plain;
pub(crate) mod to_plan;

use super::lexer::is_infinity;
use crate::error::Result;
use crate::plan::rounding::Decimal;

/// A number, or `None` for infinity.
fn upper_bound(text: &str) -> Result<Option<Decimal>> {
    (!is_infinity(text))
        .then(|| Decimal::parse(text))
        .transpose()
}

/// A number, or `None` for minus infinity.
fn lower_bound(text: &str) -> Result<Option<Decimal>> {
    let unbounded = text.strip_prefix('-').is_some_and(is_infinity);
    (!unbounded).then(|| Decimal::parse(text)).transpose()
}
