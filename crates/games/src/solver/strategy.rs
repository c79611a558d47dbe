//! Reads the winner's strategy off a solved graph.

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::arena::ActiveClocks;
use super::backward::FINAL;
use super::forward::Graph;
use crate::model::{Difference, Player, Rules, ZoneText};
use crate::zones::{Bound, Constraint, Federation};

impl ActiveClocks {
    /// Finite constraints on positions in this list, restated over the model's clocks.
    pub fn text(&self, constraints: impl IntoIterator<Item = Constraint>) -> ZoneText {
        let difference = |Constraint { left, right, bound }| {
            debug_assert_ne!(bound, Bound::NONE);
            Difference {
                left: self.0[left],
                right: self.0[right],
                limit: bound.limit(),
                strict: bound.is_strict(),
            }
        };
        constraints.into_iter().map(difference).collect()
    }

    fn texts(&self, federation: Federation, budget: &Budget) -> Result<Vec<ZoneText>> {
        let zones = federation.merged(budget)?.into_iter();
        Ok(zones.map(|zone| self.text(zone.constraints())).collect())
    }
}

impl Graph<'_> {
    /// The rules of the states that play can reach from the first `roots` nodes, when `winner`
    /// follows them.
    pub fn rules(&self, winner: Player, roots: usize, budget: &Budget) -> Result<Vec<Rules>> {
        let mut rules = Vec::new();
        let mut seen = vec![false; self.nodes.len()];
        let mut reached: Vec<usize> = (0..roots).collect();
        seen[..roots].fill(true);
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            next += 1;
            budget.check("writing out the strategy", next)?;
            let (found, mut targets) = self.rules_of(node, winner, budget)?;
            targets.retain(|&target| !std::mem::replace(&mut seen[target], true));
            reached.extend(targets);
            if !(found.wait.is_empty() && found.moves.is_empty()) {
                rules.push(found);
            }
        }
        Ok(rules)
    }

    /// The winner's valuations, by rank. The controller moves only to a lower rank, which is what
    /// makes progress. The environment need only keep the play out of the winning sets.
    fn ranks(
        &self,
        node: usize,
        winner: Player,
        budget: &Budget,
    ) -> Result<Vec<(usize, Federation)>> {
        let (zone, winning) = (&self.nodes[node].zone, &self.nodes[node].winning);
        if winner == Player::Environment {
            let lost = Federation::from_iter(zone.clone()).try_minus(winning.last(), budget)?;
            return Ok(vec![(FINAL, lost)]);
        }
        if self.arena.is_goal(&self.states[node]) {
            return Ok(Vec::new());
        }
        let gains = winning.iter().map(|(round, new)| {
            let gained = new.clone().try_minus(winning.before(*round), budget)?;
            Ok((*round, gained))
        });
        gains.collect()
    }

    /// The winner takes the first edge that serves, and waits where none does. Also returns the
    /// nodes that play may reach next.
    fn rules_of(
        &self,
        node: usize,
        winner: Player,
        budget: &Budget,
    ) -> Result<(Rules, Vec<usize>)> {
        let (state, active) = (&self.states[node], &self.nodes[node].active);
        let controls = winner == Player::Controller;
        let mut rules = Rules {
            state: state.clone(),
            wait: Vec::new(),
            moves: Vec::new(),
        };
        let mut targets = Vec::new();
        // An edge that ends the game is tried first.
        let mut own: Vec<_> = self.transitions(node, controls).collect();
        own.sort_by_key(|transition| transition.target.is_some());
        for (round, mut waiting) in self.ranks(node, winner, budget)? {
            let Some(hull) = waiting.hull() else { continue };
            for transition in self.transitions(node, !controls) {
                targets.extend(
                    self.enabled(node, transition, &hull)?
                        .and(transition.target),
                );
            }
            for &transition in &own {
                let serves = match winner {
                    Player::Controller => self.good_move(node, transition, &hull, round, budget)?,
                    Player::Environment => self.bad_move(node, transition, &hull, budget)?,
                };
                let taken = serves.try_intersection(&waiting, budget)?;
                if !taken.is_empty() {
                    waiting = waiting.try_minus(&taken, budget)?;
                    rules
                        .moves
                        .push((transition.edge, active.texts(taken, budget)?));
                    targets.extend(transition.target);
                }
            }
            rules.wait.extend(active.texts(waiting, budget)?);
        }
        if winner == Player::Environment && !self.arena.is_goal(state) {
            for (edge, deadline) in
                self.arena
                    .deadlines(state, active, &self.arena.edges(state)?)?
            {
                rules
                    .moves
                    .push((edge, vec![active.text([deadline.negated()])]));
            }
        }
        Ok((rules, targets))
    }
}
