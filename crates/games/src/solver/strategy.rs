//! Reads the winner's strategy off a solved graph.

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::arena::Active;
use super::backward::FINAL;
use super::forward::Graph;
use crate::model::{Difference, Player, Rules, ZoneText};
use crate::zones::{Constraint, Federation};

impl Active {
    pub fn text(&self, constraints: impl IntoIterator<Item = Constraint>) -> ZoneText {
        let difference = |constraint: Constraint| Difference {
            left: self.0[constraint.left],
            right: self.0[constraint.right],
            limit: constraint.bound.limit(),
            strict: constraint.bound.is_strict(),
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
        while let Some(&index) = reached.get(next) {
            next += 1;
            budget.check("writing out the strategy", next)?;
            let (found, targets) = self.rules_of(index, winner, budget)?;
            reached.extend(
                targets
                    .into_iter()
                    .filter(|&target| !std::mem::replace(&mut seen[target], true)),
            );
            if !(found.wait.is_empty() && found.moves.is_empty()) {
                rules.push(found);
            }
        }
        Ok(rules)
    }

    /// The winner's valuations, in parts with the step at which each was found. A player who has
    /// to get somewhere moves only to parts found earlier, which is what makes progress.
    fn layers(&self, index: usize, winner: Player) -> Vec<(usize, Federation)> {
        let node = &self.nodes[index];
        let changes = node.estimates.iter().map(|(step, new)| {
            (
                *step,
                self.winning_before(index, *step).clone(),
                new.clone(),
            )
        });
        match (winner, self.arena.query.weak) {
            (Player::Controller, true) => vec![(FINAL, self.winning(index).clone())],
            (Player::Controller, false) => changes
                .map(|(step, old, new)| (step, new.minus(&old)))
                .collect(),
            (Player::Environment, true) => changes
                .map(|(step, old, new)| (step, old.minus(&new)))
                .collect(),
            (Player::Environment, false) => vec![(
                FINAL,
                Federation::from_iter(node.zone.clone()).minus(self.winning(index)),
            )],
        }
    }

    fn rules_of(
        &self,
        index: usize,
        winner: Player,
        budget: &Budget,
    ) -> Result<(Rules, Vec<usize>)> {
        let (state, node) = (&self.states[index], &self.nodes[index]);
        let mut rules = Rules {
            state: state.clone(),
            wait: Vec::new(),
            moves: Vec::new(),
        };
        let mut targets = Vec::new();
        for (step, mut waiting) in self.layers(index, winner) {
            let Some(hull) = waiting.hull() else { continue };
            if winner == Player::Controller {
                waiting = waiting.minus(&node.active.satisfying(
                    &self.arena.query.goal,
                    state,
                    &hull,
                )?);
            }
            // An edge that ends the game is tried first.
            let mut transitions = node.transitions.clone();
            transitions.sort_by_key(|transition| transition.target.is_some());
            for transition in transitions {
                if self.is_controllable(transition) != (winner == Player::Controller) {
                    targets.extend(
                        self.enabled(index, transition, &hull)?
                            .and(transition.target),
                    );
                    continue;
                }
                let taken = self
                    .gaining(index, transition, &hull, step)?
                    .intersection(&waiting);
                if !taken.is_empty() {
                    waiting = waiting.minus(&taken);
                    rules
                        .moves
                        .push((transition.edge, node.active.texts(taken, budget)?));
                    targets.extend(transition.target);
                }
            }
            rules.wait.extend(node.active.texts(waiting, budget)?);
        }
        if winner == Player::Environment {
            for (edge, deadline) in
                self.arena
                    .deadlines(state, &node.active, &self.arena.edges(state)?)?
            {
                rules
                    .moves
                    .push((edge, vec![node.active.text([deadline.negated()])]));
            }
        }
        Ok((rules, targets))
    }
}
