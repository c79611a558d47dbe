//! How large a plan or a domain may be. docs/formats.md states the same figures.

pub(crate) use flextga_base::limits::{VALUE_BYTES, check_size};

use crate::error::{Error, Result};

/// Idle tokens may double this, and a sum of times along a million events still cannot overflow.
pub(crate) const EVENTS: usize = 250_000;

/// Of the log lines above a plan.
pub(crate) const LOG_BYTES: usize = 16 << 20;

pub(crate) const CONSTRAINTS: usize = 1_000_000;

/// A domain or a problem takes many times its size in memory.
const DOMAIN_BYTES: usize = 16 << 20;

/// A timeline's name is repeated in the name of each of its tokens, so this bounds memory too.
const NAME_BYTES: usize = 500;

pub(crate) fn check_domain_size(bytes: usize) -> Result<()> {
    room_for_another(
        bytes.saturating_sub(1),
        DOMAIN_BYTES,
        "bytes in a domain or a problem",
    )
}

pub(crate) fn room_for_another(count: usize, limit: usize, what: &str) -> Result<()> {
    Ok(flextga_base::limits::room_for_another(count, limit, what)?)
}

pub(crate) fn check_name(name: &str) -> Result<()> {
    check_text("name", name, NAME_BYTES)
}

pub(crate) fn check_value(value: &str) -> Result<()> {
    check_text("value", value, VALUE_BYTES)
}

/// Control characters are refused because XML cannot hold them and terminals obey them.
fn check_text(what: &str, text: &str, longest: usize) -> Result<()> {
    let cause = if text.is_empty() {
        format!("a {what} cannot be empty")
    } else if text.len() > longest {
        format!("a {what} is longer than {longest} bytes, which is the limit")
    } else if text.contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')) {
        format!("the {what} {text:?} has a control character")
    } else {
        return Ok(());
    };
    Err(Error::input(cause))
}
