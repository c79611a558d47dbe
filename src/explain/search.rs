//! The least that some bounds must move for a property to hold.
//!
//! Every move is in the controller's favour: a requirement outwards, an assumption inwards. So the
//! property is monotone in each amount, and a bound that cannot come back now cannot come back after
//! others have. Conflicts steer the search, as in Yu, Fang and Williams (ICAPS 2014), but only the
//! judge's "yes" ends it.

use rustc_hash::FxHashMap;

use super::judge::{Judge, Ruling};
use crate::decide::native::{ConstraintEnd, End, Refutation};
use crate::error::{Error, Result};
use crate::plan::network::{Constraint, Network};
use crate::time::Time;

/// The amount that takes a bound away altogether.
pub(super) const REMOVED: Time = Time::from_atoms(i128::MAX / 4);

/// One end of one constraint, which may be moved.
#[derive(Clone, Copy, Debug)]
pub(super) struct Movable {
    pub assumed: bool,
    pub index: usize,
    pub end: End,
    /// The bound while it is left alone.
    pub unmoved: Option<Time>,
    /// Amounts count from here. It differs from `unmoved` where that is infinite, or where the rest
    /// of the observation is tighter.
    pub base: Time,
}

impl Movable {
    /// `None` for an infinite bound.
    pub fn requirement(network: &Network, (index, end): ConstraintEnd) -> Option<Movable> {
        let base = end.of(&network.requirements[index])?;
        Some(Movable {
            assumed: false,
            index,
            end,
            unmoved: Some(base),
            base,
        })
    }

    pub fn assumption(network: &Network, (index, end): ConstraintEnd, base: Time) -> Movable {
        Movable {
            assumed: true,
            index,
            end,
            unmoved: end.of(&network.assumptions[index]),
            base,
        }
    }

    pub fn constraint<'a>(&self, network: &'a Network) -> &'a Constraint {
        match self.assumed {
            true => &network.assumptions[self.index],
            false => &network.requirements[self.index],
        }
    }

    pub fn moved_by(&self, amount: Time) -> Option<Time> {
        match amount {
            Time::ZERO => self.unmoved,
            REMOVED => None,
            _ if self.assumed == (self.end == End::Min) => Some(self.base + amount),
            _ => Some(self.base - amount),
        }
    }

    pub fn is_in(&self, refutation: &Refutation) -> bool {
        let side = match self.assumed {
            true => &refutation.assumptions,
            false => &refutation.requirements,
        };
        side.binary_search(&(self.index, self.end)).is_ok()
    }
}

/// The amounts that one of a search's bounds may take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    pub at: usize,
    pub least: Time,
    pub most: Time,
}

/// A copy of a network, in which each bound stands moved by its amount.
pub(super) struct Search<'a> {
    pub network: Network,
    pub bounds: Vec<Movable>,
    pub amounts: Vec<Time>,
    pub judge: Judge<'a>,
    /// The least difference between two amounts that are tried.
    pub step: Time,
}

impl<'a> Search<'a> {
    pub fn new(network: Network, bounds: Vec<Movable>, judge: Judge<'a>) -> Search<'a> {
        Search {
            step: judge.question.step(&network),
            amounts: vec![Time::ZERO; bounds.len()],
            network,
            bounds,
            judge,
        }
    }

    pub fn set(&mut self, at: usize, amount: Time) {
        let bound = &self.bounds[at];
        let side = match bound.assumed {
            true => &mut self.network.assumptions,
            false => &mut self.network.requirements,
        };
        *bound.end.of_mut(&mut side[bound.index]) = bound.moved_by(amount);
        self.amounts[at] = amount;
    }

    pub fn set_each(&mut self, ranges: &[Range], amount: impl Fn(&Range) -> Time) {
        for range in ranges {
            self.set(range.at, amount(range));
        }
    }

    pub fn rule(&mut self) -> Result<Ruling> {
        self.judge.rule(&self.network)
    }

    pub fn holds(&mut self) -> Result<bool> {
        self.judge.holds(&self.network)
    }

    /// The ruling with one amount changed for the while.
    pub fn rule_with(&mut self, at: usize, amount: Time) -> Result<Ruling> {
        let was = self.amounts[at];
        self.set(at, amount);
        let ruling = self.rule();
        self.set(at, was);
        ruling
    }

    /// Lowers each `most` to `amount(range, x)` for the least x that keeps the property. `amount`
    /// grows with x, and gives every `most` by `enough`. The property holds there.
    pub fn cap(
        &mut self,
        ranges: &mut [Range],
        enough: Time,
        amount: impl Fn(&Range, Time) -> Time,
    ) -> Result<()> {
        let capped = |range: &Range, x| amount(range, x).clamp(range.least, range.most);
        self.set_each(ranges, |range| capped(range, Time::ZERO));
        let x = match self.rule()? {
            Ruling::Holds => Time::ZERO,
            Ruling::Fails(refutation) => {
                let guess = refutation.and_then(|found| found.miss).unwrap_or(self.step);
                let found = least(self.step, guess, enough, |x| {
                    self.set_each(ranges, |range| capped(range, x));
                    self.holds()
                })?;
                found.unwrap_or(enough)
            }
        };
        for range in ranges.iter_mut() {
            range.most = capped(range, x);
        }
        self.set_each(ranges, |range| range.most);
        Ok(())
    }

    /// Makes the widest of the ranges as narrow as it can be.
    pub fn cap_evenly(&mut self, ranges: &mut [Range]) -> Result<()> {
        let widest = ranges.iter().map(|range| range.most - range.least).max();
        self.cap(ranges, widest.unwrap_or_default(), |range, x| {
            range.least + x
        })
    }

    /// Finds amounts that keep the property, of which none could be a step less. It must hold with
    /// each at its most. Earlier ranges are moved sooner, and brought back later.
    pub fn minimise(&mut self, ranges: &[Range]) -> Result<()> {
        self.resolve_conflicts(ranges, false)?;
        ranges
            .iter()
            .rev()
            .try_for_each(|range| self.bring_back(range))
    }

    /// As `minimise`, where each amount is either its least or its most.
    pub fn minimise_set(&mut self, ranges: &[Range]) -> Result<()> {
        self.resolve_conflicts(ranges, true)?;
        for range in ranges.iter().rev() {
            if self.amounts[range.at] > range.least
                && matches!(self.rule_with(range.at, range.least)?, Ruling::Holds)
            {
                self.set(range.at, range.least);
            }
        }
        Ok(())
    }

    /// From the least amounts, moves one bound of each conflict until there is none.
    fn resolve_conflicts(&mut self, ranges: &[Range], all_the_way: bool) -> Result<()> {
        self.set_each(ranges, |range| range.least);
        let key = |range: &Range| {
            let bound = &self.bounds[range.at];
            (bound.assumed, (bound.index, bound.end))
        };
        let ranks: FxHashMap<_, usize> = ranges.iter().map(key).zip(0..).collect();
        let mut times_moved = vec![0; ranges.len()];
        while let Ruling::Fails(refutation) = self.rule()? {
            let refutation = refutation.unwrap_or_default();
            let required = refutation.requirements.iter().map(|&bound| (false, bound));
            let assumed = refutation.assumptions.iter().map(|&bound| (true, bound));
            let named = (required.chain(assumed))
                .filter_map(|bound| ranks.get(&bound).copied())
                .filter(|&rank| self.amounts[ranges[rank].at] < ranges[rank].most)
                .min_by_key(|&rank| (self.amounts[ranges[rank].at] == Time::ZERO, rank));
            let (rank, miss) = match named {
                Some(rank) => (rank, refutation.miss.filter(|_| !all_the_way)),
                None => (self.first_needed(ranges)?, None),
            };
            let Range { at, least, most } = ranges[rank];
            let amount = miss.map_or(most, |miss| {
                // A miss may understate, so a bound that keeps coming up moves ever further.
                let so_far = (times_moved[rank] >= 3).then(|| self.amounts[at] - least);
                let further = miss.max(self.step).max(so_far.unwrap_or_default());
                most.min(self.amounts[at] + whole_steps(further, self.step))
            });
            times_moved[rank] += 1;
            self.set(at, amount);
        }
        Ok(())
    }

    /// Without a conflict to go by: the last of the fewest first ranges that are enough.
    fn first_needed(&mut self, ranges: &[Range]) -> Result<usize> {
        let amounts: Vec<Time> = ranges.iter().map(|range| self.amounts[range.at]).collect();
        let open = |&rank: &usize| amounts[rank] < ranges[rank].most;
        let open: Vec<usize> = (0..ranges.len()).filter(open).collect();
        let (mut too_few, mut enough) = (0, open.len());
        while enough - too_few > 1 {
            let count = too_few.midpoint(enough);
            for &rank in &open[..count] {
                self.set(ranges[rank].at, ranges[rank].most);
            }
            let holds = self.holds();
            for &rank in &open[..count] {
                self.set(ranges[rank].at, amounts[rank]);
            }
            *(if holds? { &mut enough } else { &mut too_few }) = count;
        }
        let contradiction = || Error::undecided("two decisions of the same bounds disagree");
        open[..enough].last().copied().ok_or_else(contradiction)
    }

    /// Brings one bound back as far as the property allows. It holds before, after, and on failure.
    pub fn bring_back(&mut self, &Range { at, least, .. }: &Range) -> Result<()> {
        let step = self.step;
        let holds_with = |search: &mut Search, amount| {
            let ruling = search.rule_with(at, amount)?;
            if let Ruling::Holds = ruling {
                search.set(at, amount);
            }
            Ok::<Ruling, Error>(ruling)
        };
        // An amount that came from a miss is usually exact.
        if self.amounts[at] <= least
            || !matches!(
                holds_with(self, least.max(self.amounts[at] - step))?,
                Ruling::Holds
            )
            || self.amounts[at] == least
        {
            return Ok(());
        }
        if let Ruling::Fails(refutation) = holds_with(self, least)? {
            let guess = refutation.and_then(|found| found.miss).unwrap_or(step);
            self::least(step, guess, self.amounts[at] - least, |more| {
                Ok(matches!(holds_with(self, least + more)?, Ruling::Holds))
            })?;
        }
        Ok(())
    }
}

/// Rounds up.
pub(super) fn whole_steps(amount: Time, step: Time) -> Time {
    let steps = (amount.atoms() + step.atoms() - 1).div_euclid(step.atoms());
    Time::from_atoms(steps * step.atoms())
}

/// The least positive multiple of `step` for which a monotone test holds, or `most` if only that
/// does. Each success is at a smaller amount than the one before.
pub(super) fn least(
    step: Time,
    guess: Time,
    most: Time,
    mut holds: impl FnMut(Time) -> Result<bool>,
) -> Result<Option<Time>> {
    let (mut fails, mut works) = (Time::ZERO, whole_steps(guess.max(step), step).min(most));
    while works == fails || !holds(works)? {
        if works == most {
            return Ok(None);
        }
        (fails, works) = (works, most.min(works + works));
    }
    // The guess is usually exact, so the first probe is just below it.
    let mut probe = whole_steps(works, step) - step;
    while probe > fails {
        *(if holds(probe)? {
            &mut works
        } else {
            &mut fails
        }) = probe;
        probe = fails.halfway_to(works, step);
    }
    Ok(Some(works))
}
