//! The events that the game plays, and the waits and deadlines between them.

use std::collections::BTreeMap;

use flextga_base::budget::Budget;
use flextga_games::model::LARGEST_CONSTANT;

use super::ties::Ties;
use super::{Reductions, followers};
use crate::error::{Error, Result};
use crate::plan::network::{Constraint, Control, EventId, Network, ORIGIN, Source, World};
use crate::plan::stn::{self, Edge, Solution};
use crate::time::Time;

/// A time after another event.
pub(crate) type Since = (EventId, Time);

/// What one side promises about an event.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    /// It follows each of these events, by at least this long. Waits form no cycle.
    pub waits: Vec<Since>,
    /// Once one of these events has happened, it happens within this long, unless it already has.
    pub deadlines: Vec<Since>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    /// Whether it has a move in the game. If not, and if it is controllable, it happens as soon
    /// as its required waits are over. Only then may a wait be negative: it is over when its event
    /// is seen, or at `latest`.
    pub played: bool,
    pub controllable: bool,
    pub assumed: Bounds,
    pub required: Bounds,
    pub earliest: Time,
    pub latest: Option<Time>,
}

pub(crate) struct Skeleton {
    /// By event.
    pub parts: Vec<Part>,
    /// Not even one schedule exists. Only durations are kept, and the game is lost at the start.
    pub contradictory: bool,
    /// Whether breaking any implied deadline also breaks a listed one, no later.
    pub tight: bool,
}

impl Part {
    pub fn waits(&self) -> impl Iterator<Item = Since> + '_ {
        self.assumed
            .waits
            .iter()
            .chain(&self.required.waits)
            .copied()
    }

    pub fn deadlines(&self) -> impl Iterator<Item = Since> + '_ {
        self.assumed
            .deadlines
            .iter()
            .chain(&self.required.deadlines)
            .copied()
    }
}

fn all_edges(network: &Network) -> Vec<Edge> {
    network.constraints().flat_map(Constraint::edges).collect()
}

impl Skeleton {
    pub fn new(
        seen: &Network,
        delay: Time,
        reductions: Reductions,
        budget: &Budget,
    ) -> Result<Skeleton> {
        let mut network = seen.clone();
        let Solution::Times(earliest) = stn::earliest(seen.events.len(), &all_edges(seen), budget)?
        else {
            let count = network.requirements.len();
            network
                .requirements
                .retain(|constraint| constraint.source == Source::Duration);
            if network.requirements.len() == count {
                return Err(Error::input(
                    "the durations and the observation contradict each other",
                ));
            }
            let reductions = Reductions {
                reuse_clocks: true,
                ..Reductions::NONE
            };
            return Ok(Skeleton {
                contradictory: true,
                ..Skeleton::new(&network, delay, reductions, budget)?
            });
        };
        let blank = |event: usize| Part {
            played: event != ORIGIN,
            controllable: seen.events[event].control == Control::Controllable,
            earliest: earliest[event],
            ..Part::default()
        };
        let mut skeleton = Skeleton {
            parts: (0..earliest.len()).map(blank).collect(),
            contradictory: false,
            tight: reductions.tighten,
        };
        skeleton.tie(
            &Ties::in_world(&network, reductions.merge_rigid, budget)?,
            &mut network,
        );
        if reductions.merge_rigid {
            skeleton.tie(
                &Ties::in_plan(&network, &all_edges(&network), &earliest),
                &mut network,
            );
        }
        skeleton.assume(&World::of(&network, budget)?);
        let edges = all_edges(&network);
        let classes = stn::rigid_classes(&edges, &earliest);
        for (part, latest) in skeleton
            .parts
            .iter_mut()
            .zip(stn::latest(&edges, &earliest))
        {
            part.latest = latest;
        }
        let mut required: Vec<Edge> = network
            .requirements
            .iter()
            .flat_map(Constraint::edges)
            .collect();
        if reductions.tighten {
            required = skeleton.not_assumed(stn::dispatchable(&edges, &earliest, budget)?);
        }
        if reductions.tighten && reductions.drop_followers {
            let mut kept = followers::take_out(&mut skeleton, required, delay, budget)?;
            kept.extend(network.assumptions.iter().flat_map(Constraint::edges));
            required = skeleton.not_assumed(stn::dispatchable(&kept, &earliest, budget)?);
            followers::take_out_bystanders(&mut skeleton, &required);
        }
        required.extend(skeleton.timeline_order(seen));
        skeleton.require(required, &classes);
        Ok(skeleton)
    }

    fn tie(&mut self, ties: &Ties, network: &mut Network) {
        for (event, leader, offset) in ties.tied() {
            let part = &mut self.parts[event];
            if std::mem::take(&mut part.played) {
                let side = if part.controllable {
                    &mut part.required
                } else {
                    &mut part.assumed
                };
                side.waits.push((leader, offset));
            }
        }
        ties.apply(network);
    }

    fn assume(&mut self, world: &World) {
        for wait in &world.waits {
            self.parts[wait.from]
                .assumed
                .waits
                .push((wait.to, -wait.weight));
        }
        for deadline in &world.deadlines {
            self.parts[deadline.to]
                .assumed
                .deadlines
                .push((deadline.from, deadline.weight));
        }
    }

    /// The edges among played events, less those that the world keeps by itself.
    fn not_assumed(&self, mut edges: Vec<Edge>) -> Vec<Edge> {
        edges.retain(|edge| {
            let (from, to) = (&self.parts[edge.from], &self.parts[edge.to]);
            (from.played || edge.from == ORIGIN)
                && (to.played || edge.to == ORIGIN)
                && !from
                    .assumed
                    .waits
                    .iter()
                    .any(|&(event, time)| event == edge.to && -time <= edge.weight)
                && !to
                    .assumed
                    .deadlines
                    .iter()
                    .any(|&(event, time)| event == edge.from && time <= edge.weight)
        });
        edges
    }

    /// Restates the order along each timeline, which may have been dropped as implied, so that
    /// the timeline stays one automaton. Returns the part of it that the controller owes.
    fn timeline_order(&mut self, seen: &Network) -> Vec<Edge> {
        let mut shortest = vec![None; self.parts.len()];
        for duration in seen
            .constraints()
            .filter(|constraint| constraint.source == Source::Duration)
        {
            shortest[duration.to] = duration.min.map(|min| (duration.from, min));
        }
        let mut last_played: Vec<Option<Since>> = vec![None; self.parts.len()];
        let mut owed = Vec::new();
        for (event, part) in self.parts.iter_mut().enumerate() {
            let before = shortest[event]
                .and_then(|(start, min)| last_played[start].map(|(last, gap)| (last, gap + min)));
            last_played[event] = if part.played {
                Some((event, Time::ZERO))
            } else {
                before
            };
            let Some((previous, _)) = before.filter(|&(_, gap)| part.played && gap >= Time::ZERO)
            else {
                continue;
            };
            if part.controllable {
                owed.push(Edge {
                    from: event,
                    to: previous,
                    weight: Time::ZERO,
                });
            } else if seen.events[event].control == Control::External
                && part
                    .assumed
                    .waits
                    .iter()
                    .all(|&(other, _)| other != previous)
            {
                part.assumed.waits.push((previous, Time::ZERO));
            }
        }
        owed
    }

    /// Sorts edges into waits and deadlines. "No earlier than" can be either; it is a wait where
    /// the controller can do the waiting and no cycle can come of it.
    fn require(&mut self, edges: Vec<Edge>, classes: &[usize]) {
        let mut tightest = BTreeMap::new();
        for Edge { from, to, weight } in edges {
            tightest
                .entry((from, to))
                .and_modify(|known: &mut Time| *known = weight.min(*known))
                .or_insert(weight);
        }
        for ((from, to), weight) in tightest {
            if from == to || (to == ORIGIN && weight >= Time::ZERO) {
                continue;
            }
            let can_wait = self.parts[from].controllable
                && (classes[from] != classes[to] || (self.parts[to].controllable && to < from));
            if weight < Time::ZERO || (weight == Time::ZERO && can_wait) {
                self.parts[from].required.waits.push((to, -weight));
            } else {
                self.parts[to].required.deadlines.push((from, weight));
            }
        }
    }

    pub fn played(&self) -> impl Iterator<Item = (EventId, &Part)> {
        self.parts
            .iter()
            .enumerate()
            .filter(|(_, part)| part.played)
    }

    pub fn constants(&self) -> impl Iterator<Item = Time> + '_ {
        self.played()
            .flat_map(|(_, part)| part.waits().chain(part.deadlines()))
            .map(|(_, time)| time)
    }

    /// The plan's own resolution if clocks can count in it, else the largest that fits the bounds.
    pub fn unit(&self, resolution: Time) -> Result<Time> {
        let largest = self.constants().max().unwrap_or_default();
        let gcd = |mut one: i128, mut other: i128| {
            while other != 0 {
                (one, other) = (other, one % other);
            }
            one
        };
        let common = Time::from_atoms(self.constants().map(Time::atoms).fold(0, gcd));
        let fits = |unit: &Time| largest.atoms() / unit.atoms() <= LARGEST_CONSTANT.into();
        [resolution, common].into_iter().find(fits).ok_or_else(|| {
            Error::undecided(format!(
                "the game's clocks count at most {LARGEST_CONSTANT} steps, and these bounds reach {largest} in steps of {common}; \
                 round the bounds, or use `--engine native`"
            ))
        })
    }
}
