//! A winning strategy over clocks, restated over events.

use flextga_base::budget::Budget;
use flextga_games::model::{State, ZoneText};
use flextga_games::solver::{Solution, Step};

use crate::decide::game::encode::{Encoding, Meaning};
use crate::decide::policy::{Condition, Moment, Move, Observation, Policy, Rule, Stage, Wait};
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// The controller that ends each token at the earliest time that the solutions allow. Each
/// solution in which the controller has something to do becomes a table.
pub(crate) fn policy(
    encoding: &Encoding,
    solutions: &[Solution],
    budget: &Budget,
) -> Result<Policy> {
    let is_due = |edge| matches!(encoding.meaning(edge), Meaning::Due(_));
    let mut stages = Vec::new();
    for solution in solutions {
        let (steps, first) = (solution.earliest(is_due, budget)?, stages.len());
        if steps.iter().any(|step| !step.moves.is_empty()) {
            stages.extend(steps.iter().map(|step| stage(encoding, step, first)));
        }
    }
    let parts = encoding.skeleton.parts.iter().enumerate();
    let followers = parts.filter(|(_, part)| part.controllable && !part.played);
    let rules = followers.map(|(event, _)| rule(encoding, event)).collect();
    Ok(Policy {
        delay: encoding.delay,
        rules,
        stages,
    })
}

/// The moment `time` after the event is seen.
fn seen(encoding: &Encoding, event: EventId, time: Time) -> Moment {
    Moment {
        event,
        offset: encoding.lags[event] + time,
    }
}

fn rule(encoding: &Encoding, event: EventId) -> Rule {
    let part = &encoding.skeleton.parts[event];
    let mut rule = Rule {
        event,
        after: Vec::new(),
        waits: Vec::new(),
        first_of: Vec::new(),
    };
    for (start, time) in part.waits() {
        match part.latest.filter(|_| time < Time::ZERO) {
            Some(latest) => rule.waits.push(Wait {
                until: seen(encoding, ORIGIN, latest),
                unless: start,
            }),
            None => rule.after.push(seen(encoding, start, time.max(Time::ZERO))),
        }
    }
    if rule.after.is_empty() {
        rule.after.push(seen(encoding, ORIGIN, Time::ZERO));
    }
    rule
}

fn stage(encoding: &Encoding, step: &Step, first: usize) -> Stage {
    let ended = |edge| match encoding.meaning(edge) {
        Meaning::Ends(event) => Some(event),
        _ => None,
    };
    let moves = step.moves.iter().filter_map(|(edge, zone, next)| {
        Some(move_in(
            encoding,
            &step.state,
            ended(*edge)?,
            zone,
            first + next,
        ))
    });
    let observations = step.observations.iter().filter_map(|&(edge, next)| {
        Some(Observation {
            event: ended(edge)?,
            next: first + next,
        })
    });
    Stage {
        moves: moves.collect(),
        observations: observations.collect(),
    }
}

/// A clock shows the move's time less that of an event, and clock 0 that of the move itself. So
/// `left - right <= limit` says that the right event is seen by `limit` after the left one.
fn move_in(
    encoding: &Encoding,
    state: &State,
    event: EventId,
    zone: &ZoneText,
    next: usize,
) -> Move {
    let mut result = Move {
        event,
        after: Vec::new(),
        only_if: Vec::new(),
        next,
    };
    for atom in zone {
        let start = |clock| {
            if clock == 0 {
                event
            } else {
                encoding.measured_from(clock, state)
            }
        };
        let (left, right, limit) = (
            start(atom.left),
            start(atom.right),
            encoding.unit.times(atom.limit),
        );
        if atom.left == 0 {
            result.after.push(seen(encoding, right, -limit));
        }
        if atom.left != 0 || atom.strict {
            let by = seen(encoding, left, limit - encoding.lags[right]);
            result.only_if.push(Condition {
                event: right,
                by,
                strict: atom.strict,
            });
        }
    }
    result
}
