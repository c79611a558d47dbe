//! The proof of a "no": facts derived by the rules of Morris and Muscettola (2005), and the
//! contradiction that they end in. All times are those at which events are seen.

use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::observation::Observation;
use super::refutation::{End, Refutation};
use crate::decide::policy::Moment;
use crate::plan::network::{EventId, Network, ORIGIN, Schedule};
use crate::plan::stn::Edge;
use crate::time::Time;

/// The position of an inference in [`Proofs`], or of a fact in a [`Derivation`].
pub(crate) type Proof = usize;

/// How a fact follows. Afterwards its label is removed if its weight is not negative, or if it is
/// from the origin or an external event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inference {
    /// That end of the requirement with this index.
    Required(usize, End),
    /// The upper-case edge from this end of a link to its start, labelled with the end.
    Longest(EventId),
    /// The lower-case rule: the premise is from the end of a link, and so holds of its start with
    /// the minimum added. It has another label, and is negative or leads to an external event.
    Shortest(Proof),
    /// The first premise has no label, and ends where the second starts.
    Sum(Proof, Proof),
}

/// Every inference made, each after its premises.
#[derive(Default)]
pub(super) struct Proofs(Vec<Inference>);

impl Proofs {
    pub fn add(&mut self, inference: Inference) -> Proof {
        self.0.push(inference);
        self.0.len() - 1
    }

    pub fn is_required(&self, proof: Proof) -> bool {
        matches!(self.0[proof], Inference::Required(..))
    }

    /// The proofs that these rest on, themselves included, in order.
    fn behind(&self, mut open: Vec<Proof>) -> Vec<Proof> {
        let mut used = vec![false; self.0.len()];
        while let Some(proof) = open.pop() {
            if !std::mem::replace(&mut used[proof], true) {
                match self.0[proof] {
                    Inference::Shortest(premise) => open.push(premise),
                    Inference::Sum(first, second) => open.extend([first, second]),
                    Inference::Required(..) | Inference::Longest(_) => {}
                }
            }
        }
        (0..used.len()).filter(|&proof| used[proof]).collect()
    }
}

/// `to - from <= weight` in every play of every winning strategy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fact {
    pub from: EventId,
    pub to: EventId,
    /// `None` is below every number: a link with no maximum can make it so.
    pub weight: Option<Time>,
    /// The label: only the plays count in which the link that ends here takes its maximum.
    pub longest: Option<EventId>,
    pub rule: Inference,
}

/// Why the facts cannot all hold. Timings have an entry for each event, of which those of the
/// origin and the external events matter, and keep the observation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Contradiction {
    /// Each fact ends where the next starts, and the weights add up to less than zero.
    Cycle(Vec<Proof>),
    /// The fact is from the origin or an external event. In this timing it either fails outright,
    /// or puts an event before the origin.
    Timing { fact: Proof, timing: Schedule },
    /// In `early`, the fact `deadline` makes a controllable event happen by some time. `late` looks
    /// the same until then, and there the fact `wait` forbids it.
    Foresight {
        deadline: Proof,
        wait: Proof,
        early: Schedule,
        late: Schedule,
    },
}

/// A proof that no strategy wins.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Derivation {
    /// Each after its premises.
    pub facts: Vec<Fact>,
    pub end: Contradiction,
}

/// A [`Contradiction`] as a search meets it, before its timings are worked out.
pub(super) enum Failure {
    Cycle(Vec<Proof>),
    Timing(Proof),
    Foresight {
        deadline: Proof,
        wait: Proof,
        /// The wait is over at the first of these.
        moments: Vec<Moment>,
    },
}

/// A failure, worked out.
pub(super) struct Loss {
    pub derivation: Derivation,
    pub refutation: Refutation,
    /// The contradiction has been recomputed from the facts, with whole shortest-path searches.
    pub confirmed: bool,
}

impl Loss {
    pub fn new(
        network: &Network,
        delay: Time,
        graph: &Graph,
        observation: &Observation,
        failure: Failure,
    ) -> Loss {
        let last = match &failure {
            Failure::Cycle(proofs) => proofs.clone(),
            Failure::Timing(fact) => vec![*fact],
            Failure::Foresight { deadline, wait, .. } => vec![*deadline, *wait],
        };
        let used = graph.proofs.behind(last);
        let position: FxHashMap<Proof, Proof> = used.iter().copied().zip(0..).collect();
        let mut builder = Builder {
            network,
            delay,
            graph,
            observation,
            facts: Vec::with_capacity(used.len()),
            refutation: Refutation::default(),
        };
        for proof in used {
            builder.infer(match graph.proofs.0[proof] {
                Inference::Shortest(premise) => Inference::Shortest(position[&premise]),
                Inference::Sum(first, second) => {
                    Inference::Sum(position[&first], position[&second])
                }
                axiom => axiom,
            });
        }
        let (end, confirmed) = match failure {
            Failure::Cycle(proofs) => builder.cycle(proofs.iter().map(|it| position[it]).collect()),
            Failure::Timing(fact) => builder.timing(position[&fact]),
            Failure::Foresight {
                deadline,
                wait,
                moments,
            } => builder.foresight(position[&deadline], position[&wait], &moments),
        };
        debug_assert!(confirmed, "{end:?} is no contradiction");
        Loss {
            derivation: Derivation {
                facts: builder.facts,
                end,
            },
            refutation: builder.refutation.sorted(),
            confirmed,
        }
    }
}

struct Builder<'a> {
    network: &'a Network,
    delay: Time,
    graph: &'a Graph,
    observation: &'a Observation<'a>,
    facts: Vec<Fact>,
    refutation: Refutation,
}

impl Builder<'_> {
    /// Adds the fact that a rule gives, and notes the user's bound that it uses.
    fn infer(&mut self, rule: Inference) {
        const LINKED: &str = "the rules on links are applied to the ends of links";
        let (from, to, weight, longest) = match rule {
            Inference::Required(index, end) => {
                self.refutation.requirements.push((index, end));
                let edge = end.edge(&self.network.requirements[index]);
                let edge = edge.expect("arcs are made of finite bounds");
                let Edge { from, to, weight } = super::seen(self.network, self.delay, edge);
                (from, to, Some(weight), None)
            }
            Inference::Longest(end) => {
                let link = self.graph.links[end].expect(LINKED);
                (self.refutation).assume(self.network, link.assumption, end, End::Max);
                (end, link.start, link.max.map(|max| -max), Some(end))
            }
            Inference::Shortest(premise) => {
                let premise = self.facts[premise];
                let link = self.graph.links[premise.from].expect(LINKED);
                (self.refutation).assume(self.network, link.assumption, premise.from, End::Min);
                let weight = premise.weight.map(|weight| link.min + weight);
                (link.start, premise.to, weight, premise.longest)
            }
            Inference::Sum(first, second) => {
                let (first, second) = (self.facts[first], self.facts[second]);
                debug_assert!(first.to == second.from && first.longest.is_none());
                let weight = sum([first.weight, second.weight]);
                (first.from, second.to, weight, second.longest)
            }
        };
        let is_removed = weight >= Some(Time::ZERO) || self.graph.is_given(from);
        self.facts.push(Fact {
            from,
            to,
            weight,
            longest: longest.filter(|_| !is_removed),
            rule,
        });
    }

    fn cycle(&mut self, facts: Vec<Proof>) -> (Contradiction, bool) {
        let weight = sum(facts.iter().map(|&fact| self.facts[fact].weight));
        self.refutation.miss = weight.map(|weight| -weight);
        (Contradiction::Cycle(facts), weight < Some(Time::ZERO))
    }

    fn timing(&mut self, fact: Proof) -> (Contradiction, bool) {
        let Fact {
            from, to, weight, ..
        } = self.facts[fact];
        let to = if self.graph.exogenous[to] { to } else { ORIGIN };
        let most = self.assume_path(from, to);
        self.refutation.miss = most.zip(weight).map(|(most, weight)| most - weight);
        let earliest = &self.observation.earliest;
        let timing = match weight.filter(|_| to != ORIGIN) {
            Some(weight) => self.latest_with(&[(from, earliest[from])], earliest[from] + weight),
            None => earliest.clone(),
        };
        let confirmed = Some(timing[to] - timing[from]) > weight;
        (Contradiction::Timing { fact, timing }, confirmed)
    }

    fn foresight(
        &mut self,
        deadline: Proof,
        wait: Proof,
        moments: &[Moment],
    ) -> (Contradiction, bool) {
        const FINITE: &str = "deadlines and leads are finite";
        let (from, awaited) = (self.facts[deadline].from, self.facts[wait].to);
        let lead = self.facts[wait].weight.expect(FINITE);
        let pin = (from, self.observation.earliest[from]);
        let due = pin.1 + self.facts[deadline].weight.expect(FINITE);
        let early = self.latest_with(&[pin], due + lead);
        let is_seen = |&event: &EventId| self.graph.exogenous[event] && early[event] <= due;
        let seen = (0..early.len()).filter(is_seen);
        let seen: Vec<_> = seen.map(|event| (event, early[event])).collect();
        let late = self.latest_with(&seen, due + lead);
        let confirmed = late[awaited] - lead > due;

        // The bounds to blame are those of the moment that comes nearest to being in time.
        let latest = self.observation.latest_given(&[pin]);
        let over = |moment: &Moment| Some((latest[moment.event]? + moment.offset, *moment));
        let first = moments.iter().filter_map(over).min();
        self.refutation.miss = first.map(|(over, _)| over - due);
        let nearest = first.map_or(awaited, |(_, moment)| moment.event);
        self.assume_path(from, nearest);
        if first.is_some_and(|(_, moment)| moment.offset > Time::ZERO) || nearest == from {
            self.assume_path(nearest, awaited);
        }
        let end = Contradiction::Foresight {
            deadline,
            wait,
            early,
            late,
        };
        (end, confirmed)
    }

    /// The latest timing with these pins, where "unbounded" is some time after `beyond`.
    fn latest_with(&self, pins: &[(EventId, Time)], beyond: Time) -> Schedule {
        let slack = beyond.max(Time::ZERO) + Time::ONE;
        self.observation
            .capped(self.observation.latest_given(pins), slack)
    }

    /// Notes the bounds that let `to` come as long after `from` as it can, and tells how long.
    fn assume_path(&mut self, from: EventId, to: EventId) -> Option<Time> {
        let (most, bounds) = self.observation.shortest_path(from, to);
        self.refutation.assumptions.extend(bounds);
        most
    }
}

fn sum(weights: impl IntoIterator<Item = Option<Time>>) -> Option<Time> {
    (weights.into_iter()).try_fold(Time::ZERO, |sum, weight| Some(sum + weight?))
}
