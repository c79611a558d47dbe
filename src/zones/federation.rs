//! Unions of zones, and the timed predecessor of games.

use super::Zone;

/// A finite union of zones of one dimension, none of which includes another.
#[derive(Clone, Debug, Default)]
pub(crate) struct Federation {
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

    pub fn covers(&self, zone: &Zone) -> bool {
        self.zones.iter().any(|mine| mine.includes(zone))
            || (self.zones.len() > 1 && Federation::from(zone.clone()).minus(self).is_empty())
    }

    pub fn includes(&self, other: &Federation) -> bool {
        other.zones.iter().all(|zone| self.covers(zone))
    }

    pub fn down(self) -> Federation {
        self.into_iter().map(Zone::down).collect()
    }

    /// The same set, with zones joined wherever their hull adds nothing to it.
    pub fn merged(mut self) -> Federation {
        if self.zones.len() < 2 {
            return self;
        }
        if let Some(hull) = self.hull().filter(|hull| self.covers(hull)) {
            return hull.into();
        }
        let mut joined: Vec<Zone> = Vec::new();
        while let Some(zone) = self.zones.pop() {
            let partner = joined.iter().enumerate().find_map(|(index, other)| {
                let hull = zone.clone().hull(other);
                let rest = Federation::from(hull.clone()).minus_zone(&zone);
                rest.zones
                    .iter()
                    .all(|piece| other.includes(piece))
                    .then_some((index, hull))
            });
            match partner {
                Some((index, hull)) => {
                    joined.swap_remove(index);
                    self.zones.push(hull);
                }
                None => joined.push(zone),
            }
        }
        joined.into_iter().collect()
    }

    /// The points of `space` that reach `self` by waiting, without touching `bad` on the way or on
    /// arrival. `self` lies within `space`.
    pub fn timed_predecessors(&self, bad: &Federation, space: &Zone) -> Federation {
        let mut result = Federation::default();
        for good in &self.zones {
            let Some(past) = good.clone().down().intersection(space) else {
                continue;
            };
            let mut safe = Federation::from(past.clone());
            for obstacle in bad.zones.iter().filter_map(|bad| bad.intersection(&past)) {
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
        result
    }
}
