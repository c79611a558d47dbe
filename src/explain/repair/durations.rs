//! Narrows uncontrollable durations, and keeps as much of their joint volume as it can.
//!
//! Each conflict demands that its extremes give way by its miss in all. Akmal, Ammons, Li and
//! Boerkoel (ICAPS 2019) meet one such demand after another. Here all that have come up are met
//! together, as cutting planes, until the network wins. Where the demands mislead or name nothing
//! that may change, the search starts instead from one consistent schedule, which as the whole world
//! is always controllable.

use flextga_base::budget::Budget;
use rustc_hash::FxHashMap;

use super::volume::{Demand, most_volume};
use super::{SMALL, Stuck};
use crate::decide::native::{self, ConstraintEnd, End};
use crate::error::{Error, ErrorKind, Result};
use crate::explain::Question;
use crate::explain::change::Editable;
use crate::explain::judge::{Judge, Ruling, size};
use crate::explain::search::{Range, Search};
use crate::plan::network::{Control, Network, Reaction};
use crate::time::Time;

/// The size of the network times the rounds in which all demands are weighed anew. Later rounds only
/// narrow further.
const WEIGHING: usize = 600_000;
const MOST_WEIGHINGS: usize = 400;

/// The size of the network times the number of bounds that are tried a step wider at the end.
const WIDENING: usize = 40_000_000;

/// The narrowest duration is cut in at most this many parts before the exact search.
const PARTS: i128 = 100_000;

/// A further decimal place must keep this many times the probability.
const WORTH_A_PLACE: f64 = 1.02;

/// The amounts for the `bounds`, which are the minimum and the maximum of one duration after
/// another, with the fewest decimal places that lose little. The network is lost as it stands.
pub(super) fn narrow(
    network: &Network,
    bounds: &[Editable],
    same_places: bool,
    question: Question,
    budget: &Budget,
) -> Result<Result<Vec<Time>, Stuck>> {
    let narrow = |step| in_steps(network, bounds, step, question.reaction, budget);
    let kept = |amounts: &[Time]| -> f64 {
        let share = |(bound, ends): (&Editable, &[Time])| {
            (bound.limit - ends[0] - ends[1]).to_f64() / bound.limit.to_f64()
        };
        bounds
            .iter()
            .step_by(2)
            .zip(amounts.chunks(2))
            .map(share)
            .product()
    };
    let step = question.step(network);
    let coarse = match narrow(step)? {
        Ok(amounts) if !same_places && size(network) <= SMALL => amounts,
        settled => return Ok(settled),
    };
    let finer =
        |parts: i128| (step.atoms() >= parts).then(|| Time::from_atoms(step.atoms() / parts));
    let Some(Ok(finest)) = finer(100).map(narrow).transpose()? else {
        return Ok(Ok(coarse));
    };
    let will_do = |amounts: &Vec<Time>| WORTH_A_PLACE * kept(amounts) >= kept(&finest);
    if will_do(&coarse) {
        return Ok(Ok(coarse));
    }
    let middle = finer(10).map(narrow).transpose()?.and_then(Result::ok);
    Ok(Ok(middle.filter(will_do).unwrap_or(finest)))
}

fn in_steps(
    network: &Network,
    bounds: &[Editable],
    step: Time,
    reaction: Reaction,
    budget: &Budget,
) -> Result<Result<Vec<Time>, Stuck>> {
    if let Err(refutation) = native::consistent(network, budget)? {
        let (network, refutation) = (network.clone(), Some(refutation));
        return Ok(Err(Stuck {
            network,
            refutation,
        }));
    }
    // Strict reaction is a delay of the finest step, and must not vary with the numbers tried.
    let reaction = match reaction {
        Reaction::Strict => Reaction::Delay(step.resolution().min(network.resolution())),
        other => other,
    };
    let mut judge = Judge::tireless(Question::dynamic(reaction), budget);
    let relaxed = at_will(network, bounds);
    if let Ruling::Fails(refutation) = judge.rule(&relaxed)? {
        return Ok(Err(Stuck {
            network: relaxed,
            refutation,
        }));
    }
    let movable = bounds.iter().map(|editable| editable.bound).collect();
    let mut search = Search::new(network.clone(), movable, judge);
    search.step = step;
    let widths: Vec<Time> = bounds.iter().step_by(2).map(|bound| bound.limit).collect();
    if !cut(&mut search, &widths)? {
        around_a_schedule(&mut search, network)?;
    }
    widen_again(&mut search)?;
    Ok(Ok(search.amounts))
}

/// Brings each bound back as far as the network still wins, unless that is too much work.
pub(super) fn widen_again(search: &mut Search) -> Result<()> {
    let narrowed: Vec<usize> = (0..search.amounts.len())
        .filter(|&at| search.amounts[at] > Time::ZERO)
        .collect();
    if narrowed.len() * size(&search.network) <= WIDENING {
        for at in narrowed {
            let (least, most) = (Time::ZERO, search.amounts[at]);
            search.bring_back(&Range { at, least, most })?;
        }
    }
    Ok(())
}

/// The network in which the controller picks each duration that may be narrowed. If that is lost,
/// every narrowing is. Its assumptions and its first requirements keep their indices.
fn at_will(network: &Network, bounds: &[Editable]) -> Network {
    let mut relaxed = network.clone();
    let mut observation_changes = false;
    for bound in bounds.iter().step_by(2) {
        let duration = *bound.bound.constraint(network);
        if network.link(duration.to).is_none() {
            observation_changes = true;
            continue;
        }
        relaxed.events[duration.to].control = Control::Controllable;
        relaxed.requirements.push(duration);
        let vacant = &mut relaxed.assumptions[bound.bound.index];
        (vacant.from, vacant.to, vacant.min, vacant.max) = (0, 0, None, None);
    }
    for requirement in &mut relaxed.requirements {
        let is_external = |event: usize| network.events[event].control == Control::External;
        if observation_changes && (is_external(requirement.from) || is_external(requirement.to)) {
            (requirement.min, requirement.max) = (None, None);
        }
    }
    relaxed
}

/// Some bounds, whose amounts must add up to `least`.
struct Cut {
    bounds: Vec<usize>,
    least: Time,
}

impl Cut {
    fn shortfall(&self, amounts: &[Time]) -> Time {
        self.bounds
            .iter()
            .fold(self.least, |short, &at| short - amounts[at])
    }
}

/// Tells whether it came to a network that wins.
fn cut(search: &mut Search, widths: &[Time]) -> Result<bool> {
    let mut grid = search.step;
    let narrowest = widths.iter().min().copied().unwrap_or_default();
    while narrowest.atoms() / grid.atoms() > PARTS {
        grid = grid.times(10);
    }
    // By events, since a conflict may name a first token's window where its duration would do.
    let key = |network: &Network, (index, end): ConstraintEnd| {
        let assumption = &network.assumptions[index];
        (assumption.from, assumption.to, end)
    };
    let keys = search
        .bounds
        .iter()
        .map(|it| key(&search.network, (it.index, it.end)));
    let position: FxHashMap<_, usize> = keys.zip(0..).collect();
    let mut weighings = MOST_WEIGHINGS.min(WEIGHING / size(&search.network));
    let (mut cuts, mut binding) = (Vec::new(), Vec::new());
    loop {
        let refutation = match search.rule() {
            Ok(Ruling::Holds) => return Ok(true),
            Ok(Ruling::Fails(refutation)) => refutation.unwrap_or_default(),
            // Narrow durations may contradict the rest of an observation.
            Err(error) if error.kind() == ErrorKind::Input => return Ok(false),
            Err(error) => return Err(error),
        };
        let named = refutation
            .assumptions
            .iter()
            .map(|&bound| key(&search.network, bound));
        let mut bounds: Vec<usize> = named
            .filter_map(|bound| position.get(&bound).copied())
            .collect();
        bounds.sort_unstable();
        bounds.dedup();
        if refutation.miss.is_none() {
            bounds.retain(|&at| search.bounds[at].moved_by(search.amounts[at]).is_none());
        }
        let miss = refutation
            .miss
            .unwrap_or(grid)
            .max(search.step.resolution());
        let least = bounds
            .iter()
            .fold(miss, |sum, &at| sum + search.amounts[at]);
        binding.push(cuts.len());
        cuts.push(Cut { bounds, least });
        let weighed = match weighings.checked_sub(1) {
            Some(left) => {
                weighings = left;
                weigh(&cuts, &mut binding, widths, grid, search.judge.budget)?
            }
            None => None,
        };
        weighings *= usize::from(weighed.is_some());
        let mut amounts = weighed.unwrap_or_else(|| search.amounts.clone());
        if !make_up(&cuts, &mut amounts, widths, grid, search.judge.budget)? {
            return Ok(false);
        }
        for (at, amount) in amounts.into_iter().enumerate() {
            search.set(at, amount);
        }
    }
}

/// The amounts that meet the cuts and keep the most volume, rounded down to the grid. Only the
/// `binding` cuts are weighed, and that list is brought up to date.
fn weigh(
    cuts: &[Cut],
    binding: &mut Vec<usize>,
    widths: &[Time],
    grid: Time,
    budget: &Budget,
) -> Result<Option<Vec<Time>>> {
    const SLACK: f64 = 1e-5;
    let demand = |cut: &Cut| {
        let weight = |at: usize| widths[at / 2].to_f64();
        let scale = cut
            .bounds
            .iter()
            .map(|&at| weight(at))
            .fold(f64::MIN_POSITIVE, f64::max);
        Demand {
            weights: cut
                .bounds
                .iter()
                .map(|&at| (at, weight(at) / scale))
                .collect(),
            least: cut.least.to_f64() / scale,
        }
    };
    let shares = loop {
        let demands: Vec<Demand> = binding.iter().map(|&at| demand(&cuts[at])).collect();
        let Some(shares) = most_volume(widths.len(), &demands, budget)? else {
            return Ok(None);
        };
        let slack = |at: usize| {
            let demand = demand(&cuts[at]);
            demand.of(&shares) - demand.least
        };
        let unmet = (0..cuts.len()).filter(|at| !binding.contains(at) && slack(*at) < -SLACK);
        let unmet: Vec<usize> = unmet.collect();
        if unmet.is_empty() {
            binding.retain(|&at| slack(at) < 100.0 * SLACK);
            break shares;
        }
        binding.extend(unmet);
    };
    let mut amounts = vec![Time::ZERO; shares.len()];
    for (at, share) in shares.into_iter().enumerate() {
        let steps = (share * widths[at / 2].to_f64() / grid.to_f64() + SLACK).floor();
        let steps = if share < SLACK { 0 } else { steps as i128 };
        let room = widths[at / 2] - amounts[at ^ 1];
        amounts[at] = Time::from_atoms(steps.min(room.atoms() / grid.atoms()) * grid.atoms());
    }
    Ok(Some(amounts))
}

/// Narrows further until every cut is met, each time where that costs least for the cuts that it
/// serves. Tells whether there was room.
fn make_up(
    cuts: &[Cut],
    amounts: &mut [Time],
    widths: &[Time],
    grid: Time,
    budget: &Budget,
) -> Result<bool> {
    let mut unmet: Vec<&Cut> = cuts.iter().collect();
    loop {
        budget.check("narrowing durations", cuts.len())?;
        unmet.retain(|cut| cut.shortfall(amounts) > Time::ZERO);
        let Some(cut) = unmet.first() else {
            return Ok(true);
        };
        let mut served = vec![0.0; amounts.len()];
        unmet
            .iter()
            .flat_map(|cut| &cut.bounds)
            .for_each(|&at| served[at] += 1.0);
        let room = |at: usize| widths[at / 2] - amounts[at] - amounts[at ^ 1];
        let worth = |at: usize| served[at] * (room(at) - grid).to_f64().max(f64::MIN_POSITIVE);
        let open = cut
            .bounds
            .iter()
            .copied()
            .filter(|&at| room(at) > Time::ZERO);
        let Some(at) = open.max_by(|&one, &other| worth(one).total_cmp(&worth(other))) else {
            return Ok(false);
        };
        let steps = cut.shortfall(amounts).atoms() / grid.atoms() / (2 * cut.bounds.len() as i128);
        amounts[at] += room(at).min(Time::from_atoms(steps.max(1) * grid.atoms()));
    }
}

/// Narrows towards the durations of a schedule: one within the narrowing so far, or else any.
fn around_a_schedule(search: &mut Search, original: &Network) -> Result<()> {
    let mut slowest = original.clone();
    for (index, link) in slowest.assumptions.iter_mut().enumerate() {
        let pinned = search
            .bounds
            .binary_search_by_key(&index, |it| it.index)
            .is_err();
        if pinned && original.link(link.to).is_some() {
            link.min = link.max.or(link.min);
        }
    }
    let untouched = vec![Time::ZERO; search.amounts.len()];
    let so_far = (search.network.clone(), search.amounts.clone());
    for (network, amounts) in [
        so_far,
        (slowest, untouched.clone()),
        (original.clone(), untouched),
    ] {
        let Ok(schedule) = native::consistent(&network, search.judge.budget)? else {
            continue;
        };
        let range = |at: usize| {
            let bound = &search.bounds[at];
            let duration = bound.constraint(original);
            let length = schedule[duration.to] - schedule[duration.from];
            let most = if bound.end == End::Min {
                length - bound.base
            } else {
                bound.base - length
            };
            Range {
                at,
                least: amounts[at],
                most,
            }
        };
        let mut ranges: Vec<Range> = (0..amounts.len()).map(range).collect();
        if ranges.iter().any(|range| range.most < range.least) {
            continue;
        }
        search.set_each(&ranges, |range| range.most);
        if search.holds()? {
            search.cap_evenly(&mut ranges)?;
            return search.minimise(&ranges);
        }
    }
    Err(Error::undecided(
        "no narrowing was found that suits the durations that must stay, though one may exist",
    ))
}
