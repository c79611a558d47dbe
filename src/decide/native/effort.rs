//! Counts work, to poll the budget at even intervals and to cut an attempt short reproducibly.

use std::cell::Cell;

use flextga_base::budget::Budget;

use crate::error::{Error, Result};

/// A step is about one arc followed.
const STEPS_BETWEEN_POLLS: usize = 4096;

pub(super) struct Effort<'a> {
    budget: &'a Budget,
    allowed: usize,
    spent: Cell<usize>,
    next_poll: Cell<usize>,
}

impl<'a> Effort<'a> {
    pub fn within(budget: &'a Budget) -> Effort<'a> {
        Effort::at_most(usize::MAX, budget)
    }

    pub fn at_most(steps: usize, budget: &'a Budget) -> Effort<'a> {
        Effort {
            budget,
            allowed: steps,
            spent: Cell::new(0),
            next_poll: Cell::new(0),
        }
    }

    pub fn spend(&self, steps: usize) {
        self.spent.set(self.spent.get().saturating_add(steps));
    }

    /// Whether the steps allowed, rather than the budget, have run out.
    pub fn is_used_up(&self) -> bool {
        self.spent.get() > self.allowed
    }

    /// Spends a step, and fails as undecided once the steps or the budget have run out.
    pub fn step(&self, stage: &str) -> Result<()> {
        self.spend(1);
        if self.is_used_up() {
            return Err(Error::undecided(format!(
                "an attempt was cut short while {stage}"
            )));
        }
        let spent = self.spent.get();
        if spent >= self.next_poll.get() {
            self.next_poll
                .set(spent.saturating_add(STEPS_BETWEEN_POLLS));
            self.budget.check(stage, spent)?;
        }
        Ok(())
    }
}
