//! Unions of zones, and the timed predecessor of games.
//!
//! Differences, intersections and tests of inclusion can take exponential time. Their `try_` forms
//! poll a budget, and the plain forms are for operands that are known to be small.

use std::convert::Infallible;

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::Zone;

/// A finite union of zones of one dimension, none of which includes another.
///
/// Equality compares the lists of zones, not the sets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Federation {
    zones: Vec<Zone>,
}

impl FromIterator<Zone> for Federation {
    fn from_iter<I: IntoIterator<Item = Zone>>(zones: I) -> Federation {
        let mut federation = Federation::default();
        federation.extend(zones);
        federation
    }
}

impl Extend<Zone> for Federation {
    fn extend<I: IntoIterator<Item = Zone>>(&mut self, zones: I) {
        for zone in zones {
            if !self.has_superset_of(&zone) {
                self.zones.retain(|other| !zone.includes(other));
                self.zones.push(zone);
            }
        }
    }
}

impl IntoIterator for Federation {
    type Item = Zone;
    type IntoIter = std::vec::IntoIter<Zone>;

    fn into_iter(self) -> Self::IntoIter {
        self.zones.into_iter()
    }
}

impl From<Zone> for Federation {
    fn from(zone: Zone) -> Federation {
        Federation { zones: vec![zone] }
    }
}

/// Asked between operations on zones whether to go on.
trait Poll: Copy {
    type Stop;
    fn poll(self, zones: usize) -> Result<(), Self::Stop>;
}

#[derive(Clone, Copy)]
struct Unlimited;

impl Poll for Unlimited {
    type Stop = Infallible;
    fn poll(self, _: usize) -> Result<(), Infallible> {
        Ok(())
    }
}

impl Poll for &Budget {
    type Stop = flextga_base::error::Error;
    fn poll(self, zones: usize) -> Result<()> {
        self.check("combining zones", zones)
    }
}

impl Federation {
    /// The empty set.
    pub const EMPTY: Federation = Federation { zones: Vec::new() };

    /// The zones, which may overlap.
    pub fn zones(&self) -> &[Zone] {
        &self.zones
    }

    /// Whether it holds no valuation.
    pub fn is_empty(&self) -> bool {
        self.zones.is_empty()
    }

    fn has_superset_of(&self, zone: &Zone) -> bool {
        self.zones.iter().any(|other| other.includes(zone))
    }

    /// The smallest zone that includes the set.
    pub fn hull(&self) -> Option<Zone> {
        let (first, rest) = self.zones.split_first()?;
        Some(rest.iter().fold(first.clone(), Zone::hull))
    }

    /// `self ∩ zone`.
    pub fn within(&self, zone: &Zone) -> Federation {
        let common = self.zones.iter().filter_map(|mine| mine.intersection(zone));
        common.collect()
    }

    /// `{v | v + d in self for some d >= 0}`.
    pub fn down(self) -> Federation {
        self.into_iter().map(Zone::down).collect()
    }

    /// `self ∩ other`.
    pub fn intersection(&self, other: &Federation) -> Federation {
        let Ok(common) = self.intersect(other, Unlimited);
        common
    }

    /// `self ∩ other`, within a budget.
    pub fn try_intersection(&self, other: &Federation, budget: &Budget) -> Result<Federation> {
        self.intersect(other, budget)
    }

    fn intersect<P: Poll>(&self, other: &Federation, limit: P) -> Result<Federation, P::Stop> {
        let mut common = Federation::EMPTY;
        for theirs in &other.zones {
            for mine in &self.zones {
                limit.poll(common.zones.len())?;
                common.extend(mine.intersection(theirs));
            }
        }
        Ok(common)
    }

    /// `self \ other`.
    pub fn minus_zone(self, other: &Zone) -> Federation {
        let Ok(rest) = self.subtract(std::slice::from_ref(other), Unlimited);
        rest
    }

    /// `self \ other`.
    pub fn minus(self, other: &Federation) -> Federation {
        let Ok(rest) = self.subtract(&other.zones, Unlimited);
        rest
    }

    /// `self \ other`, within a budget.
    pub fn try_minus(self, other: &Federation, budget: &Budget) -> Result<Federation> {
        self.subtract(&other.zones, budget)
    }

    fn subtract<P: Poll>(mut self, others: &[Zone], limit: P) -> Result<Federation, P::Stop> {
        for other in others {
            // A zone that is left whole lies within no piece of another, so it needs no test.
            let (mut whole, mut pieces) = (Vec::new(), Vec::new());
            for zone in self.zones {
                limit.poll(pieces.len())?;
                if other.includes(&zone) {
                    continue;
                }
                match zone.intersection(other) {
                    Some(common) => zone.minus_part(&common, &mut pieces),
                    None => whole.push(zone),
                }
            }
            self = Federation { zones: whole };
            for piece in pieces {
                limit.poll(self.zones.len())?;
                self.extend([piece]);
            }
        }
        Ok(self)
    }

    /// `zone ⊆ self`.
    pub fn covers(&self, zone: &Zone) -> bool {
        let Ok(gap) = self.gap_in(zone, Unlimited);
        gap.is_none()
    }

    /// `zone ⊆ self`, within a budget.
    pub fn try_covers(&self, zone: &Zone, budget: &Budget) -> Result<bool> {
        Ok(self.gap_in(zone, budget)?.is_none())
    }

    /// `other ⊆ self`.
    pub fn includes(&self, other: &Federation) -> bool {
        other.zones.iter().all(|zone| self.covers(zone))
    }

    /// `other ⊆ self`, within a budget.
    pub fn try_includes(&self, other: &Federation, budget: &Budget) -> Result<bool> {
        for zone in &other.zones {
            if !self.try_covers(zone, budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Some zone within `zone \ self`, if that is not empty. Subtracts depth first, so that the
    /// first uncovered piece ends the search.
    fn gap_in<P: Poll>(&self, zone: &Zone, limit: P) -> Result<Option<Zone>, P::Stop> {
        if self.has_superset_of(zone) {
            return Ok(None);
        }
        let mut open = vec![(zone.clone(), &self.zones[..])];
        let mut pieces = Vec::new();
        while let Some((piece, mut untried)) = open.pop() {
            limit.poll(open.len())?;
            let common = loop {
                let Some((next, rest)) = untried.split_first() else {
                    return Ok(Some(piece));
                };
                untried = rest;
                if let Some(common) = piece.intersection(next) {
                    break common;
                }
            };
            piece.minus_part(&common, &mut pieces);
            let is_open = |piece: &Zone| !untried.iter().any(|it| it.includes(piece));
            let left = pieces.drain(..).rev().filter(is_open);
            open.extend(left.map(|piece| (piece, untried)));
        }
        Ok(None)
    }

    /// The same set in few, large zones: each takes in others for as long as their hull stays
    /// within the whole set. Joining only pairs would leave the fragments of subtractions to
    /// multiply from state to state.
    pub fn merged(self, budget: &Budget) -> Result<Federation> {
        if self.zones.len() < 2 {
            return Ok(self);
        }
        // Most hulls fail for the same few gaps, which are far cheaper to meet than to find.
        let mut gaps: Vec<Zone> = Vec::new();
        let mut is_covered = |hull: &Zone| -> Result<bool> {
            budget.check("merging zones", self.zones.len())?;
            if gaps.iter().any(|gap| gap.intersection(hull).is_some()) {
                return Ok(false);
            }
            let known = gaps.len();
            gaps.extend(self.gap_in(hull, budget)?);
            Ok(gaps.len() == known)
        };
        if let Some(hull) = self.hull()
            && is_covered(&hull)?
        {
            return Ok(hull.into());
        }
        let (mut grown, mut left) = (Federation::EMPTY, self.zones.clone());
        while let Some(mut zone) = left.pop() {
            for other in std::mem::take(&mut left) {
                if zone.includes(&other) {
                    continue;
                }
                let hull = zone.clone().hull(&other);
                if is_covered(&hull)? {
                    zone = hull;
                } else {
                    left.push(other);
                }
            }
            grown.extend([zone]);
        }
        Ok(grown)
    }

    /// `Pred_t(self, bad) ∩ space`: the points of `space` that reach `self` by waiting, without
    /// touching `bad` on the way or on arrival. `self` lies within `space`.
    ///
    /// By Cassez, David, Fleury, Larsen and Lime (CONCUR 2005), with `↓` for the past:
    ///
    /// ```text
    /// Pred_t(⋃ g, ⋃ b) = ⋃_g ⋂_b (g↓ \ b↓) ∪ ((g ∩ b↓) \ b)↓
    /// ```
    pub fn timed_predecessors(
        &self,
        bad: &Federation,
        space: &Zone,
        budget: &Budget,
    ) -> Result<Federation> {
        debug_assert!(self.zones.iter().all(|good| space.includes(good)));
        let mut result = Federation::default();
        for good in &self.zones {
            budget.check("finding timed predecessors", result.zones.len())?;
            let past = good.clone().down().intersection(space);
            let Some(past) = past.filter(|past| !result.has_superset_of(past)) else {
                continue;
            };
            let mut safe = Federation::from(past.clone());
            for obstacle in bad.zones.iter().filter_map(|bad| bad.intersection(&past)) {
                let shadow = obstacle.clone().down();
                let in_time: Federation = good.intersection(&shadow).into_iter().collect();
                let escapes = in_time.minus_zone(&obstacle).down();
                let doomed = Federation::from(shadow).try_minus(&escapes, budget)?;
                safe = safe.try_minus(&doomed, budget)?;
                if safe.is_empty() {
                    break;
                }
            }
            result.extend(safe);
        }
        Ok(result)
    }
}
