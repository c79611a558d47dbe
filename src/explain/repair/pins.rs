//! The bounds that a repair must leave alone.

use std::fmt;
use std::str::FromStr;

use super::deadlines::is_equality;
use crate::error::{Error, Result, suggestion};
use crate::explain::change::Editable;
use crate::plan::Plan;
use crate::plan::network::{Constraint, Event, ORIGIN, Source};
use crate::time::Time;

/// Some bounds that must not move. It parses from, and displays as, the text that `--pin` takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pin {
    /// `pm.6`, `pm` or a node's name: the window and the duration of a token or of every token of a
    /// timeline, and what ties it to a time. For a node, its link and its edges to the origin.
    Name(String),
    /// `pm.6:end`, `pm:end`: only the windows.
    End(String),
    /// `pm.6:duration`, `pm:duration`: only the durations.
    Duration(String),
    /// `line:12`: each token, relation or edge that begins on this line.
    Line(usize),
    /// `equalities`: each interval whose minimum is its maximum.
    Equalities,
    /// `horizon`: no deadline moves past it.
    Horizon,
}

impl FromStr for Pin {
    type Err = Error;

    fn from_str(text: &str) -> Result<Pin> {
        let text = flextga_base::files::normalise(text);
        Ok(match (&*text, text.rsplit_once(':')) {
            ("horizon", _) => Pin::Horizon,
            ("equalities", _) => Pin::Equalities,
            (_, Some((name, "end"))) => Pin::End(name.to_owned()),
            (_, Some((name, "duration"))) => Pin::Duration(name.to_owned()),
            (_, Some(("line", line))) => {
                let line = line.parse().ok().filter(|&line| line > 0);
                Pin::Line(line.ok_or_else(|| Error::input("expected a line number after `line:`"))?)
            }
            (name, _) => Pin::Name(name.to_owned()),
        })
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Pin::Name(name) => f.write_str(name),
            Pin::End(name) => write!(f, "{name}:end"),
            Pin::Duration(name) => write!(f, "{name}:duration"),
            Pin::Line(line) => write!(f, "line:{line}"),
            Pin::Equalities => f.write_str("equalities"),
            Pin::Horizon => f.write_str("horizon"),
        }
    }
}

impl Pin {
    fn covers(&self, plan: &Plan, constraint: &Constraint, assumed: bool) -> bool {
        let named = |name: &str, event: usize| {
            let Event { timeline, id, .. } = &plan.network.events[event];
            let rest = name
                .strip_prefix(timeline.as_str())
                .filter(|_| event != ORIGIN);
            rest.is_some_and(|rest| {
                rest.is_empty() || (id.is_some() && rest.strip_prefix(['.', ' ']) == id.as_deref())
            })
        };
        let Constraint {
            from, to, source, ..
        } = *constraint;
        let is_duration = source == Source::Duration || (source == Source::Edge && assumed);
        let duration = |name| is_duration && named(name, to);
        let end = |name| !is_duration && from.min(to) == ORIGIN && named(name, from.max(to));
        match self {
            Pin::Name(name) => duration(name) || end(name),
            Pin::End(name) => end(name),
            Pin::Duration(name) => duration(name),
            Pin::Line(line) => constraint.line == *line,
            Pin::Equalities | Pin::Horizon => false,
        }
    }

    /// A pin that covers nothing is a slip, and the bound that it meant must not move unnoticed.
    fn check(&self, plan: &Plan) -> Result<()> {
        let network = &plan.network;
        let covers =
            |side: &[Constraint], assumed| side.iter().any(|it| self.covers(plan, it, assumed));
        let cause = match self {
            Pin::Horizon if plan.flexible.is_none() => {
                "a temporal network has no horizon to pin".to_owned()
            }
            Pin::Horizon | Pin::Equalities => return Ok(()),
            _ if covers(&network.assumptions, true) || covers(&network.requirements, false) => {
                return Ok(());
            }
            Pin::Line(line) => format!("no token, relation or edge begins on line {line}"),
            Pin::Name(name) | Pin::End(name) | Pin::Duration(name) => {
                let names = network
                    .events
                    .iter()
                    .flat_map(|it| [it.name(), it.timeline.clone()]);
                let names: Vec<String> = names.filter(|other| other != name).collect();
                let hint = match name.parse::<usize>() {
                    Ok(line) => format!("; a line is written `line:{line}`"),
                    Err(_) => suggestion(name, names.iter().map(String::as_str)),
                };
                format!("there is no bound of `{self}` to pin{hint}")
            }
        };
        Err(Error::input(cause))
    }
}

/// Takes the pinned bounds out, and keeps the deadlines within a pinned horizon.
pub(super) fn apply(pins: &[Pin], plan: &Plan, bounds: &mut Vec<Editable>) -> Result<()> {
    for pin in pins {
        pin.check(plan)?;
        bounds.retain(|editable| {
            let bound = &editable.bound;
            match pin {
                Pin::Equalities => !is_equality(&plan.network, editable),
                _ => !pin.covers(plan, bound.constraint(&plan.network), bound.assumed),
            }
        });
    }
    if let Some(flexible) = plan
        .flexible
        .as_ref()
        .filter(|_| pins.contains(&Pin::Horizon))
    {
        for deadline in bounds.iter_mut().filter(|bound| bound.is_deadline()) {
            let spare = deadline
                .old
                .map_or(Time::ZERO, |old| flexible.horizon - old);
            deadline.limit = deadline.limit.min(spare.max(Time::ZERO));
            deadline.removable = false;
        }
    }
    Ok(())
}
