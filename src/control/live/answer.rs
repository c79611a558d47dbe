//! What the executive is told.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::report::{quote, quote_all};
use crate::json::Value;
use crate::time::Time;

/// The verdict on the rest of a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    /// Dynamically controllable, within the tolerance. The commands win it.
    Safe,
    /// Consistent, and not shown to be safe. The commands give it the best chance.
    AtRisk,
    /// Inconsistent. The commands keep order and minimum durations, and miss as little as they can.
    Lost,
}

/// The status, and what to do next. It displays as a line of `flextga execute`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// What to do next.
    pub action: Action,
    /// The verdict on the rest of the plan.
    pub status: Status,
    /// In words, unless the status is safe.
    pub why: Option<String>,
}

/// What the executive should do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Unless something ends sooner, end these tokens at this time.
    #[non_exhaustive]
    End {
        /// Time since the start of the plan. It may have just passed.
        at: Time,
        /// Names such as `pm.6`, in the order of the plan.
        tokens: Vec<String>,
        /// The last time until which the executive could do nothing, with nothing else ending, and
        /// still be safe. `None` if there is no limit, or if the status is not safe.
        latest: Option<Time>,
    },
    /// Nothing to do until an uncontrollable token ends.
    Wait,
    /// Every token has ended.
    #[non_exhaustive]
    Done {
        /// Each token with its end as reported, in the order of the plan.
        schedule: Vec<(String, Time)>,
        /// The requirements that the schedule breaks by more than the tolerance.
        missed: Vec<Miss>,
    },
}

/// A requirement that the reported times break.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Miss {
    /// The requirement in the plan's words.
    pub text: String,
    /// Its line, if the file gives one.
    pub line: Option<usize>,
    /// How far the times are from meeting it.
    pub by: Time,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Status::Safe => "safe",
            Status::AtRisk => "at-risk",
            Status::Lost => "lost",
        })
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.action {
            Action::End { at, tokens, latest } => {
                write!(f, r#"{{"at": {at}, "end": {}, "#, quote_all(tokens))?;
                if self.status == Status::Safe {
                    write!(f, r#""latest": {}, "#, Value::of(latest))?;
                }
            }
            Action::Wait => f.write_str(r#"{"wait": true, "#)?,
            Action::Done { .. } => f.write_str(r#"{"done": true, "#)?,
        }
        write_status(f, self.status, self.why.as_deref())?;
        if let Action::Done { schedule, missed } = &self.action {
            f.write_str(r#", "schedule": {"#)?;
            for (at, (name, time)) in schedule.iter().enumerate() {
                let comma = if at > 0 { ", " } else { "" };
                write!(f, "{comma}{}: {time}", quote(name))?;
            }
            let miss = |Miss { text, line, by }: &Miss| {
                let (text, line) = (quote(text), Value::of(line));
                format!(r#"{{"text": {text}, "line": {line}, "by": {by}}}"#)
            };
            let misses = Vec::from_iter(missed.iter().map(miss)).join(", ");
            write!(f, r#"}}, "missed": [{misses}]"#)?;
        }
        f.write_str("}")
    }
}

pub(super) fn write_status(
    out: &mut impl fmt::Write,
    status: Status,
    why: Option<&str>,
) -> fmt::Result {
    write!(out, r#""status": "{status}""#)?;
    why.map_or(Ok(()), |why| write!(out, r#", "why": {}"#, quote(why)))
}
