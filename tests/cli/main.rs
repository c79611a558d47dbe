//! The command, run as a user runs it.

mod check;
mod controller;
mod convert;
mod crosscheck;
mod docs;
mod executive;
mod game;
mod manual;
mod mutation;
mod reading;
mod report;
mod solve;
mod support;
mod uppaal;
mod validate;
