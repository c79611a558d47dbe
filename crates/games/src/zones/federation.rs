//! Unions of zones, and the timed predecessor of games.

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::Zone;

/// A finite union of zones of one dimension, none of which includes another.
#[derive(Clone, Debug, Default)]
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
            if !self.zones.iter().any(|other| other.includes(&zone)) {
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

impl Federation {
    pub const EMPTY: Federation = Federation { zones: Vec::new() };

    pub fn zones(&self) -> &[Zone] {
        &self.zones
    }

    pub fn is_empty(&self) -> bool {
        self.zones.is_empty()
    }

    pub fn hull(&self) -> Option<Zone> {
        let (first, rest) = self.zones.split_first()?;
        Some(rest.iter().fold(first.clone(), Zone::hull))
    }

    pub fn within(&self, zone: &Zone) -> Federation {
        self.zones
            .iter()
            .filter_map(|mine| mine.intersection(zone))
            .collect()
    }

    pub fn intersection(&self, other: &Federation) -> Federation {
        other
            .zones
            .iter()
            .flat_map(|zone| self.within(zone))
            .collect()
    }

    pub fn minus_zone(self, other: &Zone) -> Federation {
        let mut pieces = Vec::new();
        let was_convex = self.zones.len() == 1;
        for zone in self.zones {
            zone.minus(other, &mut pieces);
        }
        if was_convex {
            Federation { zones: pieces }
        } else {
            pieces.into_iter().collect()
        }
    }

    pub fn minus(self, other: &Federation) -> Federation {
        other.zones.iter().fold(self, Federation::minus_zone)
    }

    /// Depth first, so that the first uncovered piece ends the search.
    pub fn covers(&self, zone: &Zone) -> bool {
        let includes = |zones: &[Zone], piece: &Zone| zones.iter().any(|it| it.includes(piece));
        if self.zones.len() < 2 {
            return includes(&self.zones, zone);
        }
        let mut open = vec![(zone.clone(), &self.zones[..])];
        let mut pieces = Vec::new();
        while let Some((piece, mut untried)) = open.pop() {
            if includes(untried, &piece) {
                continue;
            }
            let common = loop {
                let Some((next, rest)) = untried.split_first() else {
                    return false;
                };
                untried = rest;
                if let Some(common) = piece.intersection(next) {
                    break common;
                }
            };
            piece.minus_part(&common, &mut pieces);
            open.extend(pieces.drain(..).rev().map(|piece| (piece, untried)));
        }
        true
    }

    pub fn includes(&self, other: &Federation) -> bool {
        other.zones.iter().all(|zone| self.covers(zone))
    }

    pub fn down(self) -> Federation {
        self.into_iter().map(Zone::down).collect()
    }

    /// The same set in few, large zones: each takes in others for as long as their hull stays
    /// within the whole set. Joining only pairs would leave the fragments of subtractions to
    /// multiply from state to state.
    pub fn merged(self, budget: &Budget) -> Result<Federation> {
        if self.zones.len() < 2 {
            return Ok(self);
        }
        if let Some(hull) = self.hull().filter(|hull| self.covers(hull)) {
            return Ok(hull.into());
        }
        let (mut grown, mut left) = (Federation::EMPTY, self.zones.clone());
        while let Some(mut zone) = left.pop() {
            for other in std::mem::take(&mut left) {
                budget.check("merging zones", self.zones.len())?;
                if zone.includes(&other) {
                    continue;
                }
                let hull = zone.clone().hull(&other);
                if self.covers(&hull) {
                    zone = hull;
                } else {
                    left.push(other);
                }
            }
            grown.extend([zone]);
        }
        Ok(grown)
    }

    /// The points of `space` that reach `self` by waiting, without touching `bad` on the way or on
    /// arrival. `self` lies within `space`.
    pub fn timed_predecessors(
        &self,
        bad: &Federation,
        space: &Zone,
        budget: &Budget,
    ) -> Result<Federation> {
        let mut result = Federation::default();
        for good in &self.zones {
            let Some(past) = good.clone().down().intersection(space) else {
                continue;
            };
            let mut safe = Federation::from(past.clone());
            for obstacle in bad.zones.iter().filter_map(|bad| bad.intersection(&past)) {
                budget.check("finding timed predecessors", result.zones.len())?;
                let shadow = obstacle.clone().down();
                let in_time: Federation = good.intersection(&shadow).into_iter().collect();
                let escapes = in_time.minus_zone(&obstacle).down();
                safe = safe.minus(&Federation::from(shadow).minus(&escapes));
                if safe.is_empty() {
                    break;
                }
            }
            result.extend(safe);
        }
        Ok(result)
    }
}
