//! A winning strategy over clocks, restated over events.

use flextga_base::budget::Budget;
use flextga_games::model::{EdgeId, State, ZoneText};
use flextga_games::solver::{Solution, Step};
use rustc_hash::FxHashSet;

use crate::decide::game::encode::{Encoding, Meaning};
use crate::decide::policy::{Condition, Moment, Move, Observation, Policy, Rule, Stage, Wait};
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN};
use crate::time::Time;

/// A table with more stages than this, in all or for each of its events, is replaced by rules if
/// it can be. They are smaller, and quicker to verify.
const STAGES: usize = 500;
const STAGES_PER_EVENT: usize = 3;

/// The controller that ends each token at the earliest time that the solutions allow. A
/// solution may become a table, and every controllable event that no table decides gets a rule.
pub(crate) fn policy(
    encoding: &Encoding,
    solutions: &[Solution],
    budget: &Budget,
) -> Result<Policy> {
    let is_due = |edge| matches!(encoding.meaning(edge), Meaning::Due(_));
    let mut stages = Vec::new();
    for solution in solutions {
        let (steps, first) = (solution.earliest(is_due, budget)?, stages.len());
        if needs_a_table(encoding, &steps) {
            for step in &steps {
                budget.check("building the controller", stages.len())?;
                stages.push(stage(encoding, step, first)?);
            }
        }
    }
    let moves = stages.iter().flat_map(|stage: &Stage| &stage.moves);
    let in_tables: FxHashSet<EventId> = moves.map(|it| it.event).collect();
    let events = encoding.reduced.events.iter().enumerate();
    let by_rule = events.filter(|(event, it)| it.is_controllable() && !in_tables.contains(event));
    Ok(Policy {
        delay: encoding.delay,
        rules: by_rule.map(|(event, _)| rule(encoding, event)).collect(),
        stages,
    })
}

/// A strategy that is eager in every state ends each token as soon as its waits are over, which
/// rules say too. They replace its table where that is long.
fn needs_a_table(encoding: &Encoding, steps: &[Step]) -> bool {
    let moves = || steps.iter().flat_map(|step| &step.moves).map(|it| it.0);
    let observations = steps.iter().flat_map(|it| &it.observations).map(|it| it.0);
    let edges = moves().chain(observations);
    let events: FxHashSet<EventId> = edges.filter_map(|edge| ended(encoding, edge)).collect();
    let is_short = steps.len() <= STAGES.min(STAGES_PER_EVENT * events.len());
    moves().next().is_some() && (is_short || !steps.iter().all(|step| step.is_eager))
}

/// The moment `time` after the event is seen.
fn seen(encoding: &Encoding, event: EventId, time: Time) -> Moment {
    Moment {
        event,
        offset: encoding.lags[event] + time,
    }
}

/// The event happens as soon as its waits are over. A negative wait is over when its event is
/// seen, or when the first of the deadlines falls due.
fn rule(encoding: &Encoding, event: EventId) -> Rule {
    let point = &encoding.reduced.events[event];
    let mut rule = Rule {
        event,
        ..Rule::default()
    };
    for (start, time) in point.waits() {
        // A deadline that starts at the same event falls due no sooner than that is seen.
        let others = point.deadlines().filter(|&(other, _)| other != start);
        let deadlines = others.map(|(other, time)| seen(encoding, other, time));
        let mut limits: Vec<Moment> = match time < Time::ZERO {
            true => deadlines.collect(),
            false => Vec::new(),
        };
        let over = seen(encoding, start, time.max(Time::ZERO));
        match limits[..] {
            [] => rule.after.push(over),
            [until] if until.event == ORIGIN => rule.waits.push(Wait {
                until,
                unless: start,
            }),
            _ => {
                limits.insert(0, over);
                rule.first_of.push(limits);
            }
        }
    }
    if rule.after.is_empty() {
        rule.after.push(seen(encoding, ORIGIN, Time::ZERO));
    }
    rule
}

fn ended(encoding: &Encoding, edge: EdgeId) -> Option<EventId> {
    match encoding.meaning(edge) {
        Meaning::Ends(event) => Some(event),
        _ => None,
    }
}

/// `first` is the index of the table's first stage.
fn stage(encoding: &Encoding, step: &Step, first: usize) -> Result<Stage> {
    let moves = step.moves.iter().filter_map(|(edge, zone, next)| {
        let event = ended(encoding, *edge)?;
        Some(move_in(encoding, &step.state, event, zone, first + next))
    });
    let observations = step.observations.iter().filter_map(|&(edge, next)| {
        Some(Observation {
            event: ended(encoding, edge)?,
            next: first + next,
        })
    });
    Ok(Stage {
        moves: moves.collect::<Result<_>>()?,
        observations: observations.collect(),
    })
}

/// A clock shows the move's time less that of an event, and clock 0 that of the move itself. So
/// `left - right <= limit` says that the right event is seen by `limit` after the left one.
fn move_in(
    encoding: &Encoding,
    state: &State,
    event: EventId,
    zone: &ZoneText,
    next: usize,
) -> Result<Move> {
    let mut result = Move {
        event,
        after: Vec::new(),
        only_if: Vec::new(),
        next,
    };
    let start = |clock| match clock {
        0 => event,
        _ => encoding.measured_from(clock, state),
    };
    for atom in zone {
        let (left, right) = (start(atom.left), start(atom.right));
        let limit = encoding.time(atom.limit)?;
        if atom.left == 0 {
            result.after.push(seen(encoding, right, -limit));
        }
        if atom.left != 0 || atom.strict {
            result.only_if.push(Condition {
                event: right,
                by: seen(encoding, left, limit - encoding.lags[right]),
                strict: atom.strict,
            });
        }
    }
    Ok(result)
}
