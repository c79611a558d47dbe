//! Convex zones as difference bound matrices. The operations are those of Bengtsson and Yi,
//! *Timed Automata: Semantics, Algorithms and Tools* (2004).

use flextga_base::error::Result;
use smallvec::SmallVec;

use super::Bound;

/// Lists with an entry for each clock stay on the stack up to this length.
const FEW_CLOCKS: usize = 32;

/// Debug builds check canonical form, which takes cubic time, up to this dimension.
const CHECKED_DIMENSION: usize = 5;

/// `clock[left] - clock[right]` is within `bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    /// The clock that is bounded from above.
    pub left: usize,
    /// The clock that is bounded from below.
    pub right: usize,
    /// The bound on their difference.
    pub bound: Bound,
}

impl Constraint {
    /// Holds exactly where this finite constraint fails.
    pub fn negated(self) -> Constraint {
        Constraint {
            left: self.right,
            right: self.left,
            bound: self.bound.negated(),
        }
    }
}

/// For each new clock, the old clock that it copies and a non-negative constant added to it.
///
/// A reset copies clock 0, and an old clock that nothing copies is forgotten.
pub type Update = [(usize, i64)];

/// A non-empty zone in canonical form: each entry is the tightest that the others imply.
///
/// Operations that may leave nothing return `None`. Two operands have the same dimension.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Zone {
    dimension: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    /// The point where every clock is zero. `dimension` counts clock 0.
    pub fn zero(dimension: usize) -> Zone {
        debug_assert!(dimension > 0);
        Zone {
            dimension,
            bounds: vec![Bound::ZERO; dimension * dimension].into(),
        }
    }

    /// Every valuation.
    pub fn universe(dimension: usize) -> Zone {
        let mut zone = Zone::zero(dimension);
        zone.bounds[dimension..].fill(Bound::NONE);
        (1..dimension).for_each(|clock| zone.set(clock, clock, Bound::ZERO));
        zone.ensured()
    }

    /// The number of clocks, with clock 0.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The tightest bound on `clock[left] - clock[right]`.
    #[inline]
    pub fn get(&self, left: usize, right: usize) -> Bound {
        debug_assert!(left.max(right) < self.dimension);
        self.bounds[left * self.dimension + right]
    }

    fn set(&mut self, left: usize, right: usize, bound: Bound) {
        self.bounds[left * self.dimension + right] = bound;
    }

    fn row(&self, left: usize) -> &[Bound] {
        &self.bounds[left * self.dimension..][..self.dimension]
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &[Bound])> {
        self.bounds.chunks_exact(self.dimension).enumerate()
    }

    fn entries(&self) -> impl Iterator<Item = Constraint> {
        self.rows().flat_map(|(left, row)| {
            let entry = move |(right, &bound)| Constraint { left, right, bound };
            row.iter().enumerate().map(entry)
        })
    }

    /// The type's invariant: a zero diagonal, no negative clock, and the triangle inequality.
    pub(super) fn is_canonical(&self) -> bool {
        let clocks = || 0..self.dimension;
        clocks().all(|it| self.get(it, it) == Bound::ZERO && self.get(0, it) <= Bound::ZERO)
            && self.entries().all(|Constraint { left, right, bound }| {
                clocks().all(|via| bound <= self.get(left, via) + self.get(via, right))
            })
    }

    /// The postcondition of every operation that returns a zone.
    fn ensured(self) -> Zone {
        debug_assert!(
            self.dimension > CHECKED_DIMENSION || self.is_canonical(),
            "{self:?}"
        );
        self
    }

    /// Fails as undecided if a finite bound is beyond [`Bound::LARGEST`].
    pub fn check_range(&self) -> Result<()> {
        let mut finite = self.bounds.iter().filter(|&&bound| bound != Bound::NONE);
        finite.try_for_each(|bound| Bound::checked(bound.limit(), false).map(drop))
    }

    /// Whether every point satisfies the constraint.
    #[inline]
    pub fn satisfies(&self, constraint: Constraint) -> bool {
        self.get(constraint.left, constraint.right) <= constraint.bound
    }

    /// Whether some point satisfies the constraint.
    #[inline]
    pub fn admits(&self, constraint: Constraint) -> bool {
        !(self.get(constraint.right, constraint.left)).contradicts(constraint.bound)
    }

    /// Adds a constraint, unless that leaves nothing.
    #[inline]
    fn constrain(&mut self, constraint: Constraint) -> Option<()> {
        if !self.satisfies(constraint) {
            self.admits(constraint).then(|| self.close(constraint))?;
        }
        Some(())
    }

    /// Incremental closure. A path `i → left → right → j` is shorter than entry `(i, j)` only if
    /// it also shortens `(i, right)` and `(left, j)`, so only those rows and columns are visited.
    fn close(&mut self, Constraint { left, right, bound }: Constraint) {
        let mut columns: SmallVec<[(usize, Bound); FEW_CLOCKS]> = SmallVec::new();
        for (column, (&old, &onward)) in self.row(left).iter().zip(self.row(right)).enumerate() {
            let from_left = bound + onward;
            if from_left < old {
                columns.push((column, from_left));
            }
        }
        let columns = columns.as_slice();
        for row in self.bounds.chunks_exact_mut(self.dimension) {
            let to_left = row[left];
            if to_left + bound < row[right] {
                for &(column, from_left) in columns {
                    row[column] = row[column].min(to_left + from_left);
                }
            }
        }
    }

    /// `{v in self | v satisfies constraint}`, in at most quadratic time.
    pub fn and(mut self, constraint: Constraint) -> Option<Zone> {
        self.constrain(constraint)?;
        Some(self.ensured())
    }

    /// `{v in self | v satisfies every constraint}`.
    pub fn and_all(mut self, constraints: impl IntoIterator<Item = Constraint>) -> Option<Zone> {
        (constraints.into_iter()).try_for_each(|constraint| self.constrain(constraint))?;
        Some(self.ensured())
    }

    /// False only if the zones are disjoint: no bound of one contradicts its opposite in the other.
    fn may_meet(&self, other: &Zone) -> bool {
        debug_assert_eq!(self.dimension, other.dimension);
        for left in 1..self.dimension {
            let (mine, theirs) = (self.row(left), other.row(left));
            for right in 0..left {
                if mine[right].contradicts(other.get(right, left))
                    || theirs[right].contradicts(self.get(right, left))
                {
                    return false;
                }
            }
        }
        true
    }

    /// `self ∩ other`.
    pub fn intersection(&self, other: &Zone) -> Option<Zone> {
        if !self.may_meet(other) {
            return None;
        }
        let mut common = self.clone();
        for (left, row) in other.rows() {
            for (right, &bound) in row.iter().enumerate() {
                common.constrain(Constraint { left, right, bound })?;
            }
        }
        Some(common.ensured())
    }

    /// `other ⊆ self`.
    pub fn includes(&self, other: &Zone) -> bool {
        debug_assert_eq!(self.dimension, other.dimension);
        (self.bounds.iter().zip(&other.bounds)).all(|(mine, theirs)| mine >= theirs)
    }

    /// The smallest zone that includes both.
    pub fn hull(mut self, other: &Zone) -> Zone {
        debug_assert_eq!(self.dimension, other.dimension);
        for (mine, &theirs) in self.bounds.iter_mut().zip(&other.bounds) {
            *mine = (*mine).max(theirs);
        }
        self.ensured()
    }

    /// A superset of both that keeps only the constraints of `self` which `larger` satisfies.
    pub fn widened(&self, larger: &Zone) -> Zone {
        debug_assert_eq!(self.dimension, larger.dimension);
        let stable = self.entries().filter(|&it| larger.satisfies(it));
        Zone::universe(self.dimension)
            .and_all(stable)
            .unwrap_or_else(|| Zone::universe(self.dimension))
    }

    /// `{v + d | v in self, d >= 0}`.
    pub fn up(mut self) -> Zone {
        for clock in 1..self.dimension {
            self.set(clock, 0, Bound::NONE);
        }
        self.ensured()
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
        let (lower_bounds, rows) = self.bounds.split_at_mut(self.dimension);
        lower_bounds.fill(Bound::ZERO);
        for row in rows.chunks_exact(self.dimension) {
            for (lower, &difference) in lower_bounds.iter_mut().zip(row).skip(1) {
                *lower = (*lower).min(difference);
            }
        }
        self.ensured()
    }

    /// The zone with its boundary.
    pub fn closure(mut self) -> Zone {
        (self.bounds.iter_mut()).for_each(|bound| *bound = bound.closed());
        self.ensured()
    }

    /// `{update(v) | v in self}`.
    pub fn image(&self, update: &Update) -> Zone {
        debug_assert!(self.accepts(update));
        let mut bounds = Vec::with_capacity(update.len() * update.len());
        for &(left, added) in update {
            let row = self.row(left);
            let entry = |&(right, taken): &(usize, i64)| shifted(row[right], added, taken);
            bounds.extend(update.iter().map(entry));
        }
        let image = Zone {
            dimension: update.len(),
            bounds: bounds.into(),
        };
        image.ensured()
    }

    /// `{v in self | update(v) in target}`.
    pub fn preimage(mut self, update: &Update, target: &Zone) -> Option<Zone> {
        debug_assert!(self.accepts(update) && update.len() == target.dimension);
        for ((_, row), &(left, added)) in target.rows().zip(update) {
            for (&bound, &(right, taken)) in row.iter().zip(update) {
                let bound = shifted(bound, taken, added);
                self.constrain(Constraint { left, right, bound })?;
            }
        }
        Some(self.ensured())
    }

    fn accepts(&self, update: &Update) -> bool {
        let is_valid = |&(clock, added): &(usize, i64)| clock < self.dimension && added >= 0;
        update.first() == Some(&(0, 0)) && update.iter().all(is_valid)
    }

    /// Appends disjoint zones whose union is `self \ other`.
    pub fn minus(self, other: &Zone, pieces: &mut Vec<Zone>) {
        if other.includes(&self) {
            return;
        }
        match self.intersection(other) {
            Some(common) => self.minus_part(&common, pieces),
            None => pieces.push(self),
        }
    }

    /// Appends disjoint zones whose union is `self \ common`, where `common ⊆ self`.
    pub fn minus_part(mut self, common: &Zone, pieces: &mut Vec<Zone>) {
        debug_assert!(self.includes(common));
        for cut in common.constraints_within(&self) {
            if !self.satisfies(cut) {
                pieces.extend(self.clone().and(cut.negated()));
                self.close(cut);
            }
        }
        debug_assert_eq!(&self, common);
    }

    /// Few constraints that cut this zone out of `context`: the minimal form of Larsen, Larsson,
    /// Pettersson and Yi (RTSS 1997), less what `context` implies.
    pub fn constraints_within(&self, context: &Zone) -> Vec<Constraint> {
        debug_assert_eq!(self.dimension, context.dimension);
        // Clocks with a fixed difference imply each other's bounds, so the first stands for them all.
        let mut representatives: SmallVec<[usize; FEW_CLOCKS]> = SmallVec::new();
        let mut class: SmallVec<[usize; FEW_CLOCKS]> = SmallVec::new();
        for (clock, row) in self.rows() {
            let is_fixed = |&other: &usize| row[other] + self.get(other, clock) == Bound::ZERO;
            let first = representatives.iter().copied().find(is_fixed);
            representatives.extend(first.is_none().then_some(clock));
            class.push(first.unwrap_or(clock));
        }
        let (representatives, class) = (representatives.as_slice(), class.as_slice());
        let is_essential = |Constraint { left, right, bound }| {
            if class[left] != left || class[right] != right {
                return class[left] == right || class[right] == left;
            }
            !representatives.iter().any(|&via| {
                via != left && via != right && self.get(left, via) + self.get(via, right) <= bound
            })
        };
        let mut essential = Vec::new();
        for (left, row) in self.rows() {
            for (right, (&bound, &implied)) in row.iter().zip(context.row(left)).enumerate() {
                let constraint = Constraint { left, right, bound };
                if bound < implied && is_essential(constraint) {
                    essential.push(constraint);
                }
            }
        }
        essential
    }

    /// Few constraints that define this zone.
    pub fn constraints(&self) -> Vec<Constraint> {
        self.constraints_within(&Zone::universe(self.dimension))
    }
}

/// `bound + added - taken`.
#[inline]
fn shifted(bound: Bound, added: i64, taken: i64) -> Bound {
    if added == taken {
        bound
    } else {
        bound + Bound::at_most(added - taken)
    }
}
