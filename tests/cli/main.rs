//! The command, run as a user runs it.

mod convert;
mod crosscheck;
mod manual;
mod mutate;
mod mutation;
mod reading;
mod solve;
mod support;
