//! How large any input may be. docs/formats.md states the same figures.

use crate::error::{Error, Result};

pub const FILE_BYTES: u64 = 128 << 20;

/// Of XML elements. The JSON readers skip what they do not know without recursion.
pub const NESTING: usize = 128;

pub const VALUE_BYTES: usize = 10_000;

pub fn check_size(bytes: u64) -> Result<()> {
    if bytes <= FILE_BYTES {
        return Ok(());
    }
    Err(Error::input(format!(
        "the input is larger than {} MiB, which is the limit",
        FILE_BYTES >> 20
    )))
}

/// Fails if there is no room for one more beside the `count` that there are.
pub fn room_for_another(count: usize, limit: usize, what: &str) -> Result<()> {
    if count < limit {
        return Ok(());
    }
    Err(Error::input(format!(
        "there are more than {limit} {what}, which is the limit"
    )))
}
