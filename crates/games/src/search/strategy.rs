//! Reads the winner's strategy off a finished search.

use flextga_base::error::Result;
use rustc_hash::FxHashMap;

use super::attractor::Search;
use super::tables::SetId;
use super::view::View;
use super::{Id, Kind};
use crate::model::{Difference, EdgeId, Player, ZoneText};
use crate::transcript::StrategyText;
use crate::zones::Federation;

/// What the winner does in one discrete state. The sets do not overlap.
struct Rules {
    /// One of the state's nodes.
    node: Id,
    wait: Federation,
    /// For each move of the state.
    take: Vec<Federation>,
}

/// A finished search, as its winner sees it.
struct Winner {
    is_attacker: bool,
    /// For each node, its attractors with their positions in the history.
    growths: FxHashMap<Id, Vec<(usize, SetId)>>,
}

impl Winner {
    /// The winner's valuations at a node come in layers. The attacker's are the growths of the
    /// attractor, each named by its time, and the defender has one.
    fn layers(&self, node: Id) -> Vec<usize> {
        match self.growths.get(&node) {
            _ if !self.is_attacker => vec![0],
            growths => growths.into_iter().flatten().map(|it| it.0).collect(),
        }
    }

    fn attractor_before(&self, node: Option<Id>, time: usize) -> SetId {
        let growths = node.and_then(|node| self.growths.get(&node));
        let earlier = growths.and_then(|all| all.iter().rfind(|it| it.0 < time));
        earlier.map_or(SetId::EMPTY, |it| it.1)
    }
}

impl Search<'_> {
    /// In the words of `verifytga`.
    pub fn strategy(&mut self, attacker_wins: bool) -> Result<String> {
        let (network, weak) = (self.network, self.kind == Kind::WeakUntil);
        let winner = match attacker_wins != weak {
            true => Player::Controller,
            false => Player::Environment,
        };
        self.states.visit(0, &mut |_, _, _| Ok(()))?;
        let mut text = StrategyText::new(
            &network.clocks,
            winner,
            weak,
            &self.states.semantics.state_text(),
        );
        self.visit_rules(attacker_wins, &mut |search, rules| {
            let (mut moves, mut sets) = (Vec::new(), rules.take.into_iter());
            let line = |&id: &EdgeId| {
                format!(
                    "{} {{ {} }}",
                    network.edge_name(id),
                    network.edge(id).labels
                )
            };
            search
                .states
                .visit(search.graph.node(rules.node).state, &mut |_, edges, _| {
                    if let Some(set) = sets.next().filter(|set| !set.is_empty()) {
                        moves.push((edges.iter().map(line).collect::<Vec<_>>().join("\n"), set));
                    }
                    Ok(())
                })?;
            let moves = moves
                .into_iter()
                .map(|(edges, set)| Ok((edges, search.zones(rules.node, set)?)));
            text.add(
                &search.states.semantics.state_text(),
                &moves.collect::<Result<Vec<_>>>()?,
                &search.zones(rules.node, rules.wait)?,
            );
            Ok(())
        })?;
        Ok(text.finish())
    }

    fn zones(&self, node: Id, set: Federation) -> Result<Vec<ZoneText>> {
        let clocks = &self
            .states
            .shapes
            .get(self.graph.node(node).shape)
            .timing
            .clocks;
        let zones = set.merged(self.budget)?.into_iter().map(|zone| {
            let differences = zone.constraints().into_iter().map(|it| Difference {
                left: clocks[it.left],
                right: clocks[it.right],
                limit: it.bound.limit(),
                strict: it.bound.is_strict(),
            });
            differences.collect()
        });
        Ok(zones.collect())
    }

    /// Visits the discrete states that play can reach when the winner follows its rules. Where the
    /// nodes of a state overlap, the earliest layer decides.
    fn visit_rules(
        &mut self,
        is_attacker: bool,
        visit: &mut impl FnMut(&mut Self, Rules) -> Result<()>,
    ) -> Result<()> {
        let mut winner = Winner {
            is_attacker,
            growths: FxHashMap::default(),
        };
        for (time, &(node, set)) in self
            .history
            .iter()
            .flatten()
            .enumerate()
            .filter(|_| is_attacker)
        {
            winner.growths.entry(node).or_default().push((time, set));
        }
        let mut layers = Vec::new();
        for node in self.nodes_in_play(&winner)? {
            let state = self.graph.node(node).state;
            layers.extend(
                winner
                    .layers(node)
                    .into_iter()
                    .map(|time| (state, time, node)),
            );
        }
        layers.sort_unstable();
        for of_state in layers.chunk_by(|one, next| one.0 == next.0) {
            let layers = of_state.iter().map(|&(_, time, node)| (time, node));
            let (rules, _) = self.rules(&winner, of_state[0].2, layers)?;
            visit(self, rules)?;
        }
        Ok(())
    }

    fn nodes_in_play(&mut self, winner: &Winner) -> Result<Vec<Id>> {
        let (mut reached, mut seen) = (vec![0], vec![false; self.graph.nodes.len()]);
        seen[0] = true;
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            next += 1;
            let layers = winner.layers(node).into_iter().map(|time| (time, node));
            let (rules, covered) = self.rules(winner, node, layers)?;
            let view = &self.expansion(node)?.view;
            let targets = self.graph.targets(node, view.steps.len());
            for ((step, taken), target) in view.steps.iter().zip(&rules.take).zip(targets) {
                let may_follow = match step.by_attacker == winner.is_attacker {
                    true => !taken.is_empty(),
                    false => !view.both(&step.enabled, &covered)?.is_empty(),
                };
                if let Some(target) =
                    target.filter(|&it| may_follow && self.graph.node(it).is_expanded())
                    && !std::mem::replace(&mut seen[target as usize], true)
                {
                    reached.push(target);
                }
            }
        }
        Ok(reached)
    }

    /// The rules of some layers of the nodes of one state, and the valuations that they cover.
    ///
    /// The attacker moves only to what was attracted earlier, which is what makes progress. The
    /// defender waits where it needs no move, and elsewhere takes the first that saves it.
    fn rules(
        &mut self,
        winner: &Winner,
        node: Id,
        layers: impl Iterator<Item = (usize, Id)>,
    ) -> Result<(Rules, Federation)> {
        let mut rules = Rules {
            node,
            wait: Federation::EMPTY,
            take: vec![Federation::EMPTY; self.moves(node)],
        };
        let mut covered = Federation::EMPTY;
        for (time, node) in layers {
            self.budget
                .check("writing out the strategy", node as usize)?;
            let view = &self.expansion(node)?.view;
            let attractor = |node: Option<Id>, time| {
                self.tables.set(match winner.is_attacker {
                    true => winner.attractor_before(node, time),
                    false => node.map_or(SetId::EMPTY, |it| self.graph.node(it).attractor),
                })
            };
            let targets = self.graph.targets(node, view.steps.len());
            let mut targets: Vec<_> = targets.map(|it| attractor(it, time)).collect();
            let own = match winner.is_attacker {
                true => attractor(Some(node), time + 1).clone(),
                false => view.minus(view.space.clone(), attractor(Some(node), time))?,
            };
            let mut left = view.minus(view.undecided(own)?, &covered)?;
            covered = view.union(covered, left.clone())?;
            if !winner.is_attacker {
                let threatened = view.both(&left, &view.attractor(&targets, 0)?)?;
                rules.wait = view.union(rules.wait, view.minus(left, &threatened)?)?;
                targets.truncate(self.graph.node(node).open as usize);
                left = threatened;
            }
            rules.add(view, left, winner.is_attacker, &targets)?;
        }
        Ok((rules, covered))
    }
}

impl Rules {
    /// Shares out `left` among the player's gaining moves, and waits in the rest.
    fn add(
        &mut self,
        view: &View,
        mut left: Federation,
        by_attacker: bool,
        targets: &[&Federation],
    ) -> Result<()> {
        for ((step, target), take) in view.steps.iter().zip(targets).zip(&mut self.take) {
            if step.by_attacker == by_attacker && !left.is_empty() {
                let taken = view.both(&view.gaining(step, target)?, &left)?;
                left = view.minus(left, &taken)?;
                *take = view.union(std::mem::take(take), taken)?;
            }
        }
        self.wait = view.union(std::mem::take(&mut self.wait), left)?;
        Ok(())
    }
}
