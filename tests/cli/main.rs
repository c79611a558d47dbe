//! The command, run as a user runs it.

mod convert;
mod manual;
mod mutation;
mod reading;
mod support;
