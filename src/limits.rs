//! How large an input may be. docs/formats.md states the same figures.

use crate::error::{Error, Result};

pub(crate) const FILE_BYTES: usize = 256 << 20;

/// Idle tokens may double this, and a sum of times along a million events still cannot overflow.
pub(crate) const EVENTS: usize = 500_000;

pub(crate) const CONSTRAINTS: usize = 1_000_000;

/// Of XML elements. JSON has the limit of its parser, which is the same.
pub(crate) const NESTING: usize = 128;

/// A timeline's name is repeated in the name of each of its tokens, so this bounds memory too.
const NAME_BYTES: usize = 500;

/// Fails if there is no room for one more beside the `count` that there are.
pub(crate) fn room_for_another(count: usize, limit: usize, what: &str) -> Result<()> {
    if count < limit {
        return Ok(());
    }
    Err(Error::input(format!(
        "there are more than {limit} {what}, which is the limit"
    )))
}

/// Control characters are refused because XML cannot hold them and terminals obey them.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let cause = if name.is_empty() {
        "a name cannot be empty".to_owned()
    } else if name.len() > NAME_BYTES {
        format!("a name is longer than {NAME_BYTES} bytes, which is the limit")
    } else if name.contains(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}')) {
        format!("the name {name:?} has a control character")
    } else {
        return Ok(());
    };
    Err(Error::input(cause))
}
