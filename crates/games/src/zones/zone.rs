//! Convex zones as difference bound matrices.

use super::Bound;

/// `clock[left] - clock[right]` is within `bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub left: usize,
    pub right: usize,
    pub bound: Bound,
}

impl Constraint {
    pub fn negated(self) -> Constraint {
        Constraint {
            left: self.right,
            right: self.left,
            bound: self.bound.negated(),
        }
    }
}

/// For each new clock, the old clock that it copies and a constant added to it.
///
/// A reset copies clock 0, and an old clock that nothing copies is forgotten.
pub type Update = [(usize, i64)];

/// A non-empty zone in canonical form: each entry is the tightest that the others imply.
///
/// Operations that may leave nothing return `None`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone {
    dimension: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    /// The point where every clock is zero. `dimension` counts clock 0.
    pub fn zero(dimension: usize) -> Zone {
        Zone {
            dimension,
            bounds: vec![Bound::ZERO; dimension * dimension].into(),
        }
    }

    pub fn universe(dimension: usize) -> Zone {
        let mut zone = Zone::zero(dimension);
        for (left, right) in zone.pairs().filter(|&(left, _)| left != 0) {
            zone.set(left, right, Bound::NONE);
        }
        zone
    }

    pub fn get(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.dimension + right]
    }

    fn set(&mut self, left: usize, right: usize, bound: Bound) {
        self.bounds[left * self.dimension + right] = bound;
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let dimension = self.dimension;
        (0..dimension).flat_map(move |left| {
            (0..dimension)
                .filter(move |&right| right != left)
                .map(move |right| (left, right))
        })
    }

    fn constraint(&self, (left, right): (usize, usize)) -> Constraint {
        Constraint {
            left,
            right,
            bound: self.get(left, right),
        }
    }

    pub fn satisfies(&self, constraint: Constraint) -> bool {
        self.get(constraint.left, constraint.right) <= constraint.bound
    }

    /// Whether some point satisfies the constraint.
    pub fn admits(&self, constraint: Constraint) -> bool {
        self.get(constraint.right, constraint.left) + constraint.bound >= Bound::ZERO
    }

    /// `{v in self | v satisfies constraint}`, in quadratic time.
    pub fn and(mut self, constraint: Constraint) -> Option<Zone> {
        if self.satisfies(constraint) {
            return Some(self);
        }
        if !self.admits(constraint) {
            return None;
        }
        let Constraint { left, right, bound } = constraint;
        for row in 0..self.dimension {
            let to_right = self.get(row, left) + bound;
            if to_right < self.get(row, right) {
                self.relax_row(row, right, to_right);
            }
        }
        Some(self)
    }

    /// Tightens `row` by the paths that reach `via` within `to_via`.
    fn relax_row(&mut self, row: usize, via: usize, to_via: Bound) {
        let size = self.dimension;
        let Ok([target, onward]) = self
            .bounds
            .get_disjoint_mut([row * size..(row + 1) * size, via * size..(via + 1) * size])
        else {
            return;
        };
        for (entry, &rest) in target.iter_mut().zip(&*onward) {
            *entry = (*entry).min(to_via + rest);
        }
    }

    pub fn and_all(self, constraints: impl IntoIterator<Item = Constraint>) -> Option<Zone> {
        constraints.into_iter().try_fold(self, Zone::and)
    }

    pub fn intersection(&self, other: &Zone) -> Option<Zone> {
        let constraints = || other.pairs().map(|pair| other.constraint(pair));
        constraints()
            .all(|constraint| self.admits(constraint))
            .then(|| self.clone().and_all(constraints()))?
    }

    pub fn includes(&self, other: &Zone) -> bool {
        self.bounds
            .iter()
            .zip(&other.bounds)
            .all(|(mine, theirs)| mine >= theirs)
    }

    /// The smallest zone that includes both.
    pub fn hull(mut self, other: &Zone) -> Zone {
        for (mine, &theirs) in self.bounds.iter_mut().zip(&other.bounds) {
            *mine = (*mine).max(theirs);
        }
        self
    }

    /// A superset of both that keeps only the constraints of `self` which `larger` satisfies.
    pub fn widened(&self, larger: &Zone) -> Zone {
        let stable = self
            .pairs()
            .map(|pair| self.constraint(pair))
            .filter(|&constraint| larger.satisfies(constraint));
        Zone::universe(self.dimension)
            .and_all(stable)
            .unwrap_or_else(|| Zone::universe(self.dimension))
    }

    /// `{v + d | v in self, d >= 0}`.
    pub fn up(mut self) -> Zone {
        for clock in 1..self.dimension {
            self.set(clock, 0, Bound::NONE);
        }
        self
    }

    /// `{v + d | v in self, d > 0}`.
    pub fn strictly_up(mut self) -> Zone {
        for clock in 1..self.dimension {
            self.set(0, clock, self.get(0, clock).opened());
        }
        self.up()
    }

    /// `{v | v + d in self for some d >= 0}`.
    pub fn down(mut self) -> Zone {
        for clock in 1..self.dimension {
            let lowest = (1..self.dimension)
                .map(|other| self.get(other, clock))
                .min();
            self.set(0, clock, lowest.unwrap_or(Bound::ZERO));
        }
        self
    }

    /// The zone with its boundary.
    pub fn closure(mut self) -> Zone {
        self.bounds
            .iter_mut()
            .for_each(|bound| *bound = bound.closed());
        self
    }

    /// `{update(v) | v in self}`.
    pub fn image(&self, update: &Update) -> Zone {
        let mut bounds = Vec::with_capacity(update.len() * update.len());
        for &(left, added) in update {
            bounds.extend(
                update
                    .iter()
                    .map(|&(right, taken)| self.get(left, right) + Bound::at_most(added - taken)),
            );
        }
        Zone {
            dimension: update.len(),
            bounds: bounds.into(),
        }
    }

    /// `{v in self | update(v) in target}`.
    pub fn preimage(self, update: &Update, target: &Zone) -> Option<Zone> {
        self.and_all(target.pairs().map(|(left, right)| Constraint {
            left: update[left].0,
            right: update[right].0,
            bound: target.get(left, right) + Bound::at_most(update[right].1 - update[left].1),
        }))
    }

    /// Disjoint zones that cover `self` without `other`.
    pub fn minus(self, other: &Zone, pieces: &mut Vec<Zone>) {
        if other.includes(&self) {
            return;
        }
        match self.intersection(other) {
            Some(common) => self.minus_part(&common, pieces),
            None => pieces.push(self),
        }
    }

    /// Disjoint zones that cover `self` without `common`, which it includes.
    pub fn minus_part(mut self, common: &Zone, pieces: &mut Vec<Zone>) {
        for cut in common.constraints_within(&self) {
            if !self.satisfies(cut) {
                pieces.extend(self.clone().and(cut.negated()));
                let Some(rest) = self.and(cut) else { return };
                self = rest;
            }
        }
    }

    /// Few constraints that cut this zone out of `context`.
    pub fn constraints_within(&self, context: &Zone) -> Vec<Constraint> {
        let tied = |one, other| self.get(one, other) + self.get(other, one) == Bound::ZERO;
        // Clocks with a fixed difference imply each other's bounds, so one speaks for them all.
        let leader: Vec<usize> = (0..self.dimension)
            .map(|clock| {
                (0..clock)
                    .find(|&other| tied(clock, other))
                    .unwrap_or(clock)
            })
            .collect();
        let essential = |left: usize, right: usize| {
            if leader[left] != left || leader[right] != right {
                return leader[left] == right || leader[right] == left;
            }
            !(0..self.dimension).any(|via| {
                leader[via] == via
                    && via != left
                    && via != right
                    && self.get(left, via) + self.get(via, right) <= self.get(left, right)
            })
        };
        self.pairs()
            .map(|pair| self.constraint(pair))
            .filter(|&constraint| {
                !context.satisfies(constraint) && essential(constraint.left, constraint.right)
            })
            .collect()
    }

    /// Few constraints that define this zone.
    pub fn constraints(&self) -> Vec<Constraint> {
        self.constraints_within(&Zone::universe(self.dimension))
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }
}
