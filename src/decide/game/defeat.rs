//! One play in which the world follows a counter-strategy.

use flextga_base::budget::Budget;
use flextga_games::model::{Difference, EdgeId, Rules, State, Strategy};
use rustc_hash::FxHashMap;

use crate::decide::game::encode::{Encoding, Meaning, Since, Timepoint};
use crate::error::Result;
use crate::plan::network::{EventId, ORIGIN, Schedule};
use crate::time::Time;

/// A timing of every event in which the world keeps its assumptions. The controller ends each
/// token as soon as its waits allow; if the counter-strategy wins, a requirement is broken.
///
/// The counter-strategy is for the processes that `plays`. The rest take their earliest times.
pub(crate) fn defeat(
    encoding: &Encoding,
    counter: &Strategy,
    plays: impl Fn(usize) -> bool,
    budget: &Budget,
) -> Result<Schedule> {
    let mut rules: FxHashMap<&State, Vec<&Rules>> = FxHashMap::default();
    counter
        .rules
        .iter()
        .for_each(|listed| rules.entry(&listed.state).or_default().push(listed));
    let model = &encoding.model;
    let mut exits: FxHashMap<(usize, usize), Vec<EdgeId>> = FxHashMap::default();
    for (process, automaton) in model
        .processes
        .iter()
        .enumerate()
        .filter(|&(process, _)| plays(process))
    {
        for (edge, exit) in automaton.edges.iter().enumerate() {
            exits
                .entry((process, exit.source))
                .or_default()
                .push(EdgeId { process, edge });
        }
    }
    let mut play = Play {
        encoding,
        state: model.initial_state(),
        now: Time::ZERO,
        reset_at: vec![Time::ZERO; model.clocks.len()],
    };
    let mut times = vec![None; encoding.lags.len()];
    times[ORIGIN] = Some(Time::ZERO);
    for step in 0.. {
        budget.check("playing out the loss", step)?;
        let positions = (0..model.processes.len()).map(|it| (it, play.state.location(it)));
        let edges: Vec<EdgeId> = positions
            .filter_map(|it| exits.get(&it))
            .flatten()
            .copied()
            .collect();
        let mut own = Vec::new();
        for &edge in edges.iter().filter(|&&edge| model.edge(edge).controllable) {
            own.extend(play.first_time(edge, &[], None)?.map(|time| (time, edge)));
        }
        let own = own.into_iter().min();
        let mut hostile = Vec::new();
        for (edge, zones) in rules
            .get(&play.state)
            .into_iter()
            .flatten()
            .flat_map(|rules| &rules.moves)
        {
            for zone in zones.iter().filter(|_| edges.contains(edge)) {
                hostile.extend(
                    play.first_time(*edge, zone, own.map(|(time, _)| time))?
                        .map(|time| (time, *edge)),
                );
            }
        }
        let Some((time, edge)) = hostile.into_iter().min().or(own) else {
            // Nothing is due, so the world wins by outwaiting every bound.
            play.now += encoding.reduced.constants().max().unwrap_or_default() + encoding.unit;
            break;
        };
        play.take(edge, time)?;
        let meaning = encoding.meaning(edge);
        if let Meaning::Ends(event) | Meaning::Due(event) | Meaning::Early(event) = meaning {
            times[event] = Some(time);
        }
        if matches!(meaning, Meaning::Early(_) | Meaning::Late) {
            break;
        }
    }
    let reached = |event| {
        if encoding.process_of(event).is_some_and(&plays) {
            play.now
        } else {
            Time::ZERO
        }
    };
    complete(encoding, times, reached)
}

struct Play<'a> {
    encoding: &'a Encoding,
    state: State,
    now: Time,
    reset_at: Vec<Time>,
}

impl Play<'_> {
    /// An early time, no later than `until`, at which the edge is enabled within `zone`.
    fn first_time(
        &self,
        id: EdgeId,
        zone: &[Difference],
        until: Option<Time>,
    ) -> Result<Option<Time>> {
        let (edge, unit) = (self.encoding.model.edge(id), self.encoding.unit);
        if !edge.condition.holds(&self.state)? {
            return Ok(None);
        }
        let mut atoms = zone.to_vec();
        for bound in &edge.guard {
            atoms.push(Difference {
                left: bound.left,
                right: bound.right,
                limit: bound.limit.evaluate(&self.state)?.into(),
                strict: bound.strict,
            });
        }
        (atoms.iter()).try_for_each(|atom| self.encoding.time(atom.limit).map(drop))?;
        let limit = |atom: &Difference| unit.times(atom.limit);
        let from = atoms
            .iter()
            .filter(|atom| atom.left == 0 && atom.right != 0)
            .map(|atom| self.reset_at[atom.right] - limit(atom))
            .fold(self.now, Time::max);
        let uppers = atoms
            .iter()
            .filter(|atom| atom.right == 0 && atom.left != 0)
            .map(|atom| self.reset_at[atom.left] + limit(atom));
        let to = uppers.chain(until).fold(from + unit, Time::min);
        let fits = |&time: &Time| {
            let value = |clock| {
                if clock == 0 {
                    Time::ZERO
                } else {
                    time - self.reset_at[clock]
                }
            };
            let holds = |atom: &Difference| {
                let difference = value(atom.left) - value(atom.right);
                difference < limit(atom) || (difference == limit(atom) && !atom.strict)
            };
            (from..=to).contains(&time) && atoms.iter().all(holds)
        };
        // An open interval has no first time; its end or its middle serves.
        Ok([from, to, Time::from_atoms((from + to).atoms() / 2)]
            .into_iter()
            .find(fits))
    }

    fn take(&mut self, edge: EdgeId, time: Time) -> Result<()> {
        let model = &self.encoding.model;
        model
            .edge(edge)
            .resets
            .iter()
            .for_each(|&(clock, _)| self.reset_at[clock] = time);
        self.state = model.successor(&self.state, edge)?;
        self.now = time;
        Ok(())
    }
}

/// Gives the remaining events of the game their earliest times from where play has `reached`,
/// extends that timing to the removed events, and turns seen times into real ones.
fn complete(
    encoding: &Encoding,
    known: Vec<Option<Time>>,
    reached: impl Fn(EventId) -> Time,
) -> Result<Schedule> {
    let reduced = &encoding.reduced;
    let mut times: Vec<Time> = known.iter().map(|time| time.unwrap_or_default()).collect();
    let mut is_pending: Vec<bool> = known.iter().map(Option::is_none).collect();
    (reduced.removed.iter()).for_each(|&event| is_pending[event] = false);
    for event in reduced.topological_order(|event| is_pending[event])? {
        times[event] = earliest(&reduced.events[event], &times).max(reached(event));
    }
    for &event in reduced.removed.iter().rev() {
        times[event] = worst_case(&reduced.events[event], &times);
    }
    let seen = times.into_iter().zip(&encoding.lags);
    Ok(seen.map(|(time, &lag)| time - lag).collect())
}

fn moments<'a>(bounds: &'a [Since], times: &'a [Time]) -> impl Iterator<Item = Time> + 'a {
    bounds.iter().map(|&(start, time)| times[start] + time)
}

/// When the waits that the event's owner keeps are over.
fn earliest(point: &Timepoint, times: &[Time]) -> Time {
    let side = match point.is_controllable() {
        true => &point.required,
        false => &point.assumed,
    };
    moments(&side.waits, times).fold(Time::ZERO, Time::max)
}

/// The world comes early where that breaks a requirement, and otherwise as late as it may. The
/// controller's events have no assumed deadline, and so come early.
fn worst_case(point: &Timepoint, times: &[Time]) -> Time {
    let early = earliest(point, times);
    let is_too_early = moments(&point.required.waits, times).any(|allowed| early < allowed);
    let late = moments(&point.assumed.deadlines, times).min();
    late.filter(|_| !is_too_early).unwrap_or(early)
}
