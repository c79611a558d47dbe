//! The file formats of plans and temporal networks.

pub(crate) mod lexer;
pub(crate) mod plan_text;
