//! Plays a policy.

#![no_std]

extern crate alloc;
#[cfg(test)]
extern crate std;

pub mod agenda;
pub mod index;
pub mod monitor;
pub mod player;
pub mod policy;

use core::fmt::Debug;
use core::ops::{Add, Sub};

/// The origin, or the end of a token, by position.
pub type EventId = usize;

/// Time 0.
pub const ORIGIN: EventId = 0;

/// An instant or a duration, whose default is zero. Its arithmetic must be exact: choose a type in
/// which the sum of any four times of the plan fits, or one that stops rather than wraps.
pub trait Time: Copy + Debug + Default + Ord + Add<Output = Self> + Sub<Output = Self> {}

impl<T: Copy + Debug + Default + Ord + Add<Output = T> + Sub<Output = T>> Time for T {}
