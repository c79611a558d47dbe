//! The command, run as a user runs it.

mod check;
mod concurrent;
mod controller;
mod convert;
mod crosscheck;
mod docs;
mod execute;
mod executive;
mod faults;
mod game;
mod manual;
mod mutation;
mod reading;
mod repair;
mod report;
mod scaled;
mod solve;
mod support;
mod uppaal;
mod validate;
mod verify;
