//! Errors in a model that show only when it runs: a value or an index out of range, and the like.
//!
//! A space may hold valuations that no play reaches, so a faulty move in it proves nothing yet.

use flextga_base::error::Result;

use super::Id;
use super::attractor::Search;
use super::tables::SetId;
use crate::zones::Federation;

/// How far [`Search::sweep_for_faults`] looks: in expansions, and in words of new zones.
const SWEPT_STATES: usize = 20_000;
const SWEPT_WORDS: usize = 1 << 21;

impl Search<'_> {
    /// Fails with the fault of a move that some play can take, if the search has met one.
    pub fn report_reachable_fault(&mut self) -> Result<()> {
        let mut faults = Vec::new();
        for node in self.faulty.clone() {
            self.budget
                .check("finding what is reachable", faults.len())?;
            let view = &self.expansion(node)?.view;
            for (position, step) in view.steps.iter().enumerate().filter(|(_, it)| it.faulty) {
                faults.push((node, position, view.undecided(step.enabled.clone())?));
            }
        }
        let mut suspects = &faults[..];
        if !self.reaches_any(suspects)? {
            return Ok(());
        }
        while suspects.len() > 1 {
            let (first, second) = suspects.split_at(suspects.len() / 2);
            suspects = if self.reaches_any(first)? {
                first
            } else {
                second
            };
        }
        let (node, culprit, _) = suspects[0];
        let mut positions = 0..;
        self.states.visit(
            self.graph.node(node).state,
            &mut |_, _, target| match positions.next() {
                Some(position) if position == culprit => target.map(drop),
                _ => Ok(()),
            },
        )
    }

    fn reaches_any(&mut self, faults: &[(Id, usize, Federation)]) -> Result<bool> {
        let mut sets: Vec<(Id, SetId)> = Vec::new();
        for of_node in faults.chunk_by(|one, next| one.0 == next.0) {
            let zones = of_node.iter().flat_map(|(.., enabled)| enabled.clone());
            sets.push((of_node[0].0, self.tables.intern(zones.collect())?));
        }
        self.reaches(&sets)
    }

    /// The defender wins by few of its moves, where UPPAAL would try them all and stop at a fault.
    /// So that a model is not blessed which UPPAAL rejects, this follows every move for a while.
    /// It leaves the attractors out of date.
    pub fn sweep_for_faults(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.exhaustive, true) {
            return Ok(());
        }
        self.graph.nodes.iter_mut().for_each(|it| it.stale = true);
        self.queue.push_back(0);
        let mut words = 0;
        for _ in 0..SWEPT_STATES {
            let before = self.tables.words;
            self.explore()?;
            words += self.tables.words.saturating_sub(before);
            if self.queue.is_empty() || words > SWEPT_WORDS {
                break;
            }
        }
        self.report_reachable_fault()
    }
}
