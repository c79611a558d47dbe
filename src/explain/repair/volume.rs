//! The narrowing of intervals that keeps the most volume, under linear demands on it.
//!
//! Interval `i` loses the shares `x[2i]` and `x[2i + 1]` of its width at its two ends, which leaves
//! `r[i] = 1 - x[2i] - x[2i + 1]`. The program is to maximise the sum of `log r[i]` subject to
//! `x >= 0` and `A x - s = d`, `s >= 0`. It is convex, and a primal-dual interior-point method solves
//! it (Wright, 1997). With multipliers `u`, `z` and `y`, the central path is
//!
//! ```text
//! u - z = A'y      u r = 1      x z = mu      s y = mu      A x - s = d
//! ```
//!
//! The result only steers a search whose answers are checked exactly, so floats do no harm.

use flextga_base::budget::Budget;

use crate::error::Result;

/// Added to each `r`, so that an interval that must shrink to a point leaves the others a say.
const POINT: f64 = 1e-5;
const TOLERANCE: f64 = 1e-10;
const MOST_ITERATIONS: usize = 80;
const CENTRING: f64 = 0.15;
const TO_BOUNDARY: f64 = 0.98;

/// A row of `A`, by its nonzero entries, and of `d`.
pub(super) struct Demand {
    pub weights: Vec<(usize, f64)>,
    pub least: f64,
}

impl Demand {
    pub fn of(&self, x: &[f64]) -> f64 {
        self.weights
            .iter()
            .map(|&(at, weight)| weight * x[at])
            .sum()
    }
}

/// `x`, or `None` if the demands cannot be met.
pub(super) fn most_volume(
    intervals: usize,
    demands: &[Demand],
    budget: &Budget,
) -> Result<Option<Vec<f64>>> {
    let mut point = Point {
        x: vec![0.2; 2 * intervals],
        z: vec![1.0; 2 * intervals],
        u: vec![1.0; intervals],
        s: vec![1.0; demands.len()],
        y: vec![1.0; demands.len()],
    };
    for iteration in 0..MOST_ITERATIONS {
        budget.check("weighing durations", iteration)?;
        let products = dot(&point.x, &point.z) + dot(&point.s, &point.y);
        let gap = products / (point.x.len() + point.s.len()) as f64;
        if gap < TOLERANCE {
            break;
        }
        let Some(direction) = point.newton(demands, CENTRING * gap) else {
            break;
        };
        point.advance(&direction);
    }
    let met = |demand: &Demand| demand.of(&point.x) >= demand.least - TOLERANCE.sqrt();
    Ok(demands.iter().all(met).then_some(point.x))
}

/// Every entry is positive, and so is every `r`.
struct Point {
    x: Vec<f64>,
    z: Vec<f64>,
    u: Vec<f64>,
    s: Vec<f64>,
    y: Vec<f64>,
}

impl Point {
    fn r(&self, interval: usize) -> f64 {
        1.0 + POINT - self.x[2 * interval] - self.x[2 * interval + 1]
    }

    /// Divides by the Hessian, which has a block `diag(z / x) + u / r` for each interval.
    fn divided(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for (i, pair) in vector.chunks_exact_mut(2).enumerate() {
            let [p, q] = [2 * i, 2 * i + 1].map(|j| self.z[j] / self.x[j]);
            let (k, a, b) = (self.u[i] / self.r(i), pair[0], pair[1]);
            let determinant = p * q + k * (p + q);
            pair[0] = (q * a + k * (a - b)) / determinant;
            pair[1] = (p * b + k * (b - a)) / determinant;
        }
        vector
    }

    /// The Newton step towards the central path at `mu`, by the normal equations in the next `y`.
    fn newton(&self, demands: &[Demand], mu: f64) -> Option<Point> {
        let Point { x, z, u, s, y } = self;
        let gradient = (0..x.len()).map(|j| 1.0 / self.r(j / 2) - mu / x[j]);
        let descent = self.divided(gradient.collect());
        let column = |demand: &Demand| {
            let mut dense = vec![0.0; x.len()];
            demand
                .weights
                .iter()
                .for_each(|&(at, weight)| dense[at] = weight);
            self.divided(dense)
        };
        let columns: Vec<Vec<f64>> = demands.iter().map(column).collect();
        let (mut matrix, mut right) = (Vec::new(), Vec::new());
        for (c, demand) in demands.iter().enumerate() {
            let mut row: Vec<f64> = columns[..=c].iter().map(|it| demand.of(it)).collect();
            row[c] += s[c] / y[c];
            matrix.push(row);
            right.push(demand.least - demand.of(x) + mu / y[c] + s[c] + demand.of(&descent));
        }
        let next_y = solve(matrix, right)?;
        let pushed = |j: usize| {
            columns
                .iter()
                .zip(&next_y)
                .map(|(it, y)| it[j] * y)
                .sum::<f64>()
        };
        let dx: Vec<f64> = (0..x.len()).map(|j| pushed(j) - descent[j]).collect();
        let du = |i: usize| (1.0 + u[i] * (dx[2 * i] + dx[2 * i + 1])) / self.r(i) - u[i];
        Some(Point {
            z: (0..x.len())
                .map(|j| (mu - z[j] * dx[j]) / x[j] - z[j])
                .collect(),
            u: (0..u.len()).map(du).collect(),
            s: (0..s.len())
                .map(|c| (mu - s[c] * next_y[c]) / y[c])
                .collect(),
            y: next_y.iter().zip(y).map(|(next, y)| next - y).collect(),
            x: dx,
        })
    }

    fn advance(&mut self, by: &Point) {
        let remaining = (0..self.u.len()).map(|i| (self.r(i), -by.x[2 * i] - by.x[2 * i + 1]));
        let remaining: Vec<(f64, f64)> = remaining.collect();
        let Point { x, z, u, s, y } = self;
        let mut parts = [(x, &by.x), (z, &by.z), (u, &by.u), (s, &by.s), (y, &by.y)];
        let entries = parts
            .iter()
            .flat_map(|(part, by)| part.iter().copied().zip(by.iter().copied()));
        let falling = entries.chain(remaining).filter(|&(_, by)| by < 0.0);
        let length = falling.fold(1.0_f64, |length, (value, by)| {
            length.min(TO_BOUNDARY * value / -by)
        });
        for (part, by) in &mut parts {
            part.iter_mut()
                .zip(by.iter())
                .for_each(|(value, by)| *value += length * by);
        }
    }
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| a * b).sum()
}

/// By Cholesky's method, from the lower triangle of a positive definite matrix.
fn solve(mut lower: Vec<Vec<f64>>, mut right: Vec<f64>) -> Option<Vec<f64>> {
    for i in 0..lower.len() {
        for j in 0..=i {
            let rest = lower[i][j] - dot(&lower[i][..j], &lower[j][..j]);
            lower[i][j] = if j < i {
                rest / lower[j][j]
            } else {
                rest.sqrt()
            };
        }
        right[i] = (right[i] - dot(&lower[i][..i], &right)) / lower[i][i];
    }
    for i in (0..lower.len()).rev() {
        let later: f64 = (i + 1..lower.len()).map(|j| lower[j][i] * right[j]).sum();
        right[i] = (right[i] - later) / lower[i][i];
    }
    right.iter().all(|value| value.is_finite()).then_some(right)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solved(intervals: usize, demands: &[(&[(usize, f64)], f64)]) -> Option<Vec<f64>> {
        let demand = |&(weights, least): &(&[_], f64)| Demand {
            weights: weights.to_vec(),
            least,
        };
        let demands: Vec<Demand> = demands.iter().map(demand).collect();
        let x = most_volume(intervals, &demands, &Budget::unlimited()).unwrap()?;
        Some(x.iter().map(|share| (share * 1e3).round() / 1e3).collect())
    }

    #[test]
    fn the_widest_intervals_give_first() {
        // Widths of 10, 6 and 2 that must lose 8 are left with 4, 4 and 2.
        let x = solved(3, &[(&[(1, 1.0), (3, 0.6), (5, 0.2)], 0.8)]);
        assert_eq!(x.unwrap(), [0.0, 0.6, 0.0, 0.333, 0.0, 0.0]);
    }

    #[test]
    fn an_interval_that_two_demands_share_gives_more() {
        let x = solved(
            3,
            &[(&[(1, 1.0), (3, 1.0)], 0.8), (&[(1, 1.0), (5, 1.0)], 0.8)],
        );
        assert_eq!(x.unwrap(), [0.0, 0.6, 0.0, 0.2, 0.0, 0.2]);
    }

    #[test]
    fn both_ends_cannot_give_more_than_the_width() {
        assert_eq!(
            solved(1, &[(&[(0, 1.0)], 0.5), (&[(1, 1.0)], 0.5)]).unwrap(),
            [0.5, 0.5]
        );
        assert_eq!(solved(1, &[(&[(0, 1.0)], 0.6), (&[(1, 1.0)], 0.6)]), None);
    }
}
