//! The active clocks of each location (Daws and Yovine, RTSS 1996).
//!
//! A clock is active where its process may read it before surely resetting it. The zones of a
//! state keep only the clocks that are active for some process.

use flextga_base::budget::Budget;
use flextga_base::error::{Error, Result};

use super::code::Statement;
use super::{Expr, Formula, Network, Process, index};
use crate::model::ClockId;

/// A zone grows with the square of its clocks, and no budget is polled within one operation on it.
const MOST_CLOCKS: usize = 1_000;

pub(super) fn check_clocks(count: usize) -> Result<()> {
    if count <= MOST_CLOCKS {
        return Ok(());
    }
    Err(Error::undecided(format!(
        "the model needs more than {MOST_CLOCKS} clocks at once, which is the solver's limit"
    )))
}

impl Network {
    /// The clocks that a formula may read, in order.
    pub(super) fn clocks_read(&self, formula: &Formula) -> Result<Vec<ClockId>> {
        let bounds = formula.clock_bounds().into_iter();
        let sides = bounds.flat_map(|bound| [&bound.left, &bound.right]);
        let mut ranges: Vec<_> = sides.map(|side| self.candidates(side)).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut clocks: Vec<ClockId> = Vec::new();
        for range in ranges {
            let unseen = clocks.last().map_or(1, |last| last + 1);
            clocks.extend(range.start.max(unseen)..range.end);
            check_clocks(clocks.len())?;
        }
        Ok(clocks)
    }

    /// The clocks that an expression may stand for.
    fn candidates(&self, clock: &Expr) -> std::ops::Range<ClockId> {
        let mut address = match clock {
            Expr::Constant(clock) => return index(*clock)..index(*clock) + 1,
            Expr::Load(address) => &**address,
            other => other,
        };
        loop {
            address = match address {
                Expr::Constant(start) => return self.variable_at(index(*start)).clocks.clone(),
                Expr::Element(element) => &element.array,
                Expr::Chain(record, _) => record,
                _ => return 0..self.clocks.len(),
            };
        }
    }

    /// Adds clocks that an update resets whatever the state. It looks one call deep.
    fn note_resets(&self, update: &Expr, in_call: bool, clocks: &mut Vec<ClockId>) {
        match update {
            Expr::Reset(parts) => {
                clocks.extend(parts[0].constant().map(index));
                self.note_resets(&parts[1], in_call, clocks);
            }
            Expr::Assign(assign) => self.note_resets(&assign.value, in_call, clocks),
            Expr::Sequence(parts) => {
                for part in parts {
                    self.note_resets(part, in_call, clocks);
                }
            }
            Expr::Call(function, _) if !in_call => {
                if let Statement::Block(statements) = &self.functions[*function].body {
                    for statement in statements {
                        match statement {
                            Statement::Effect(effect) => self.note_resets(effect, true, clocks),
                            _ => break,
                        }
                    }
                }
            }
            _ => {}
        }
    }

    /// By location: the least sets that hold what is read there, and what is active after an edge
    /// that may not reset it.
    pub(super) fn active_clocks(
        &self,
        process: &Process,
        budget: &Budget,
    ) -> Result<Vec<Vec<ClockId>>> {
        const STAGE: &str = "finding the active clocks";
        let mut incoming = vec![Vec::new(); process.locations.len()];
        let mut reads = Vec::new();
        for (source, location) in process.locations.iter().enumerate() {
            let mut clocks = self.clocks_read(&location.invariant)?;
            for edge in location.edges.iter().map(|&edge| &process.edges[edge]) {
                budget.check(STAGE, source)?;
                clocks.extend(self.clocks_read(&edge.guard)?);
                clocks.sort_unstable();
                clocks.dedup();
                check_clocks(clocks.len())?;
                let mut resets = Vec::new();
                self.note_resets(&edge.update, false, &mut resets);
                incoming[edge.target].push((source, resets));
            }
            reads.extend(clocks.into_iter().map(|clock| (clock, source)));
        }
        // One clock after another, so that a list which has the clock ends with it.
        reads.sort_unstable_by(|one, other| other.cmp(one));
        let mut active = vec![Vec::new(); process.locations.len()];
        while let Some((clock, location)) = reads.pop() {
            if active[location].last() != Some(&clock) {
                budget.check(STAGE, location)?;
                active[location].push(clock);
                check_clocks(active[location].len())?;
                let edges = incoming[location].iter();
                let keeping = edges.filter(|(_, resets)| !resets.contains(&clock));
                reads.extend(keeping.map(|&(source, _)| (clock, source)));
            }
        }
        Ok(active)
    }
}
