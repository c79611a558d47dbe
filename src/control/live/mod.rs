//! Execution in a world that may leave the plan: the rest of a plan, best effort, and the executive.
//!
//! A `History` of reports determines the `Rest`, and the rest alone determines the status. While
//! the rest is controllable a `Strategy` wins it, and is followed for as long as the reports fit
//! it. Otherwise `dispatch` chooses each command afresh.

mod answer;
mod assumptions;
mod clock;
mod dispatch;
mod distances;
mod executive;
mod hindsight;
mod history;
mod latest;
mod log;
mod overdue;
mod patience;
mod report;
mod rest;
mod slack;
mod strategy;
#[cfg(test)]
mod tests;
mod tracker;
mod trial;
mod verdict;
mod why;

pub use answer::{Action, Answer, Miss, Status};
pub use clock::{Notice, Timekeeper};
pub use executive::{ExecuteOptions, Executive};
pub use log::{ExecutionLog, LogEntry};
pub use report::Report;
pub use trial::{BestEffort, Breakage, Share, best_effort};
