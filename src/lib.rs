//! Decides whether a flexible timeline plan can be executed whatever the world does, and builds
//! the controller that does it.
//!
//! # From a lost plan to its execution
//!
//! A station comes into view 10 to 20 after the start, for 30 to 40. A transmission takes 15 to 25,
//! must fit into that pass, and must be over by 40. [`Plan::read`] takes the same from a file.
//!
//! ```
//! use flextga::*;
//!
//! let mut builder = PlanBuilder::new("downlink", 40);
//! let station = builder.external_timeline("station")?;
//! builder.token(station, Token::new("1", "Hidden").lasting(10..=20))?;
//! let pass = builder.token(station, Token::new("2", "Visible").lasting(30..=40))?;
//! let radio = builder.timeline("radio")?;
//! builder.token(radio, Token::new("1", "Idle"))?;
//! let send = Token::new("2", "Send").uncontrollable().lasting(15..=25);
//! let send = builder.token(radio, send.ending_in(0..=40))?;
//! builder.require(send, RelationKind::During, &[], pass)?;
//! let plan = builder.build(&ReadOptions::default())?;
//!
//! // A late pass and a slow transmission defeat every controller. The reasons are data.
//! let options = Options::default();
//! let verdict = check(&plan, Property::Dynamic, &options)?;
//! assert!(!verdict.holds());
//! assert_eq!(verdict.conflict().expect("an explanation").miss, Some(5.into()));
//!
//! // The least change that wins.
//! let RepairOutcome::Repaired(repair) = repair(&plan, &RepairOptions::default(), &options)? else {
//!     panic!("a later deadline wins");
//! };
//! assert_eq!(repair.headline(), "this plan needs until 45, not 40");
//!
//! // Tell the executive what has ended, and it says what to end next.
//! let mut executive = Executive::new(repair.plan(), &options, &ExecuteOptions::default())?;
//! let answer = executive.report(&Report::new(12.into(), &["station.1"]))?;
//! assert_eq!(answer.status, Status::Safe);
//! let Action::End { at, tokens, .. } = answer.action else { panic!("a command is due") };
//! assert_eq!((at, tokens), (13.into(), vec!["radio.1".to_owned()]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read or build a plan or an STNU | [`Plan`], [`PlanBuilder`], [`NetworkBuilder`] |
//! | Decide a property | [`check()`], [`longest_reaction`] |
//! | Mend a lost plan, or measure its chance | [`repair()`], [`best_effort`] |
//! | Execute any plan | [`Executive`], or [`Timekeeper`] on a clock |
//! | Build, test and run a fixed controller | [`synthesize`], [`simulate`], [`Controller`] |
//! | Prove a verdict or a controller | [`certify()`], [`verify`] |
//! | Write the game for UPPAAL, another format or a web page | [`translate`], [`convert()`], [`report()`] |
//! | Compare a plan with its domain | [`Domain`], [`validate()`], [`validate_schedule`] |
//! | Cancel a long call, or follow its progress | [`Watch`] |
//!
//! An [`Error`] is never a verdict: a budget that runs out is [`ErrorKind::Undecided`].
//!
//! The default feature, `cli`, is the command. Without it there is no clap and no signal handler.

#![warn(missing_docs)]
// Some file formats are read only by the command. The default build finds what is truly unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

mod certify;
mod control;
#[cfg(feature = "cli")]
mod crosscheck;
mod decide;
mod error;
mod explain;
mod json;
mod limits;
mod plan;
mod report;
mod time;
mod watch;

pub use control::{
    Action, Answer, BestEffort, Breakage, Certificate, CodegenOptions, Controller, Decision,
    ExecuteOptions, Execution, ExecutionLog, Executive, FailedRun, Fault, FaultKind, LogEntry,
    Miss, Notice, Pace, Report, Share, SimulateOptions, Simulation, Spread, Status, Synthesis,
    Timekeeper, Verification, best_effort, certify, simulate, synthesize, verify, verify_file,
};
pub use decide::{
    Engine, Format, Options, Property, Translation, UppaalFamily, convert, translate,
};
pub use error::{Error, ErrorKind, Result};
pub use explain::{
    Change, Choice, Conflict, ConflictMember, ConstraintKind, End, EventTime, Hint, Pin,
    PlanConstraint, PlanEvent, Play, Repair, RepairKind, RepairOptions, RepairOutcome, Tolerance,
    Unrepairable, Verdict, Witness, check, longest_reaction, repair, suggest_repair,
};
pub use plan::{
    Difference, Domain, Finding, FindingKind, FlexiblePlan, NetworkBuilder, Node, NodeRef, Note,
    Plan, PlanBuilder, Reaction, ReadOptions, Relation, RelationKind, Support, Target, Timeline,
    TimelineRef, Token, TokenRef, ValidateOptions, Validation, Warning, WarningKind, validate,
    validate_schedule,
};
pub use report::{Page, PageOptions, report};
pub use time::{Interval, Rounding, Time};
pub use watch::{Progress, Watch};
