//! A policy as a few statements about each token, without what goes without saying.

use std::collections::BTreeMap;

use flextga_base::budget::Budget;

use super::Controller;
use super::cases::{Case, cases};
use crate::decide::policy::{Condition, Moment, Rule, Wait};
use crate::error::Result;
use crate::plan::network::{Entailment, EventId, ORIGIN};
use crate::plan::stn::Edge;
use crate::time::Time;

// These bound the work of shortening. What stays for lack of it is superfluous, but true.
const MOST_COMPARED: usize = 24;
const PASSES: usize = 3;

/// One way for a token to end: at the latest of its moments and waits, if its provisos hold then.
#[derive(Debug, Default)]
pub(super) struct Clause<'a> {
    pub event: EventId,
    pub moments: Vec<Moment>,
    pub waits: &'a [Wait],
    pub first_of: &'a [Vec<Moment>],
    pub only_if: &'a [Condition],
    pub unless_known: Vec<EventId>,
    /// Stands for more cases than are worth listing.
    pub is_elided: bool,
}

/// In the order of the plan's tokens.
pub(super) fn clauses<'a>(
    controller: &'a Controller,
    budget: &'a Budget,
) -> Result<Vec<Clause<'a>>> {
    let mut editor = Editor {
        controller,
        budget,
        entailment: Entailment::new(&controller.network, budget)?.ok(),
        equals: vec![None; controller.names.len()],
    };
    let policy = &controller.policy;
    let mut clauses: Vec<Clause> = policy.rules.iter().map(|it| editor.rule(it)).collect();
    let cases = cases(&policy.stages, controller.names.len(), budget)?;
    for (event, cases) in cases.into_iter().enumerate() {
        match cases {
            Some(cases) => clauses.extend(cases.into_iter().map(|it| editor.case(event, it))),
            None => clauses.push(Clause {
                event,
                is_elided: true,
                ..Clause::default()
            }),
        }
    }
    let mut tokens: Vec<Vec<Clause>> = controller.names.iter().map(|_| Vec::new()).collect();
    clauses
        .into_iter()
        .for_each(|clause| tokens[clause.event].push(clause));
    // A token that is down to one moment helps to simplify those that follow it.
    for _ in 0..PASSES {
        tokens
            .iter_mut()
            .for_each(|clauses| editor.simplify(clauses));
    }
    Ok(tokens.into_iter().flatten().collect())
}

impl Clause<'_> {
    fn asks_no_more_than(&self, other: &Clause) -> bool {
        self.only_if.iter().all(|test| other.only_if.contains(test))
            && self
                .unless_known
                .iter()
                .all(|event| other.unless_known.contains(event))
    }
}

impl Controller {
    pub(super) fn when_known(&self, event: EventId) -> Moment {
        let offset = self.index.lag[event];
        Moment { event, offset }
    }
}

struct Editor<'a> {
    controller: &'a Controller,
    /// Once it is spent, nothing more is shortened.
    budget: &'a Budget,
    entailment: Option<Entailment>,
    /// For a token with one clause of one moment, that moment.
    equals: Vec<Option<Moment>>,
}

impl<'a> Editor<'a> {
    fn rule(&mut self, rule: &'a Rule) -> Clause<'a> {
        let controller = self.controller;
        let known = |event| controller.when_known(event);
        let mut awaited: Vec<EventId> = rule.after.iter().map(|moment| moment.event).collect();
        for wait in &rule.waits {
            let start = known(wait.until.event);
            if !(self.precedes(start, wait.until) && self.precedes(start, known(wait.unless))) {
                awaited.push(start.event);
            }
        }
        Clause {
            event: rule.event,
            moments: self.latest_of(&rule.after, awaited),
            waits: &rule.waits,
            first_of: &rule.first_of,
            ..Clause::default()
        }
    }

    fn case(&mut self, event: EventId, case: Case<'a>) -> Clause<'a> {
        Clause {
            event,
            moments: self.latest_of(case.after, Vec::from_iter(case.cube.known)),
            only_if: case.only_if,
            unless_known: Vec::from_iter(case.cube.unknown),
            ..Clause::default()
        }
    }

    /// Few moments whose latest is that of `after` and of when the `awaited` are known.
    fn latest_of(&mut self, after: &[Moment], awaited: Vec<EventId>) -> Vec<Moment> {
        let known = awaited.into_iter().map(|it| self.controller.when_known(it));
        let mut offsets = BTreeMap::new();
        for moment in after.iter().copied().chain(known) {
            let offset = offsets.entry(moment.event).or_insert(moment.offset);
            *offset = moment.offset.max(*offset);
        }
        let moments = offsets
            .into_iter()
            .map(|(event, offset)| Moment { event, offset });
        let mut moments: Vec<Moment> = moments.collect();
        moments.retain(|it| it.event != ORIGIN || it.offset > Time::ZERO);
        // Of two that always coincide, a fixed time is the one to keep.
        for position in (0..moments.len()).rev() {
            let moment = moments.remove(position);
            let start = Moment {
                event: ORIGIN,
                offset: Time::ZERO,
            };
            let mut others = moments.iter().take(MOST_COMPARED).chain(Some(&start));
            if !others.any(|&other| self.precedes(moment, other)) {
                moments.insert(position, moment);
            }
        }
        moments.sort_by_key(|moment| moment.event == ORIGIN);
        moments
    }

    /// Drops the provisos and the clauses of one token that make no difference to its time.
    fn simplify(&mut self, clauses: &mut Vec<Clause>) {
        for position in (0..clauses.len().min(MOST_COMPARED)).rev() {
            let mut clause = clauses.remove(position);
            for proviso in (0..clause.unless_known.len().min(MOST_COMPARED)).rev() {
                let event = clause.unless_known.remove(proviso);
                let mut others = clauses.iter().take(MOST_COMPARED);
                if !others.any(|other| self.takes_over(other, &clause, event)) {
                    clause.unless_known.insert(proviso, event);
                }
            }
            clauses.insert(position, clause);
        }
        for position in (0..clauses.len().min(MOST_COMPARED)).rev() {
            let clause = clauses.remove(position);
            let mut others = clauses.iter().take(MOST_COMPARED);
            if !others.any(|other| {
                other.asks_no_more_than(&clause)
                    && self.all_precede(&other.moments, &clause.moments)
            }) {
                clauses.insert(position, clause);
            }
        }
        if let [only] = &clauses[..]
            && let ([moment], [], []) = (&only.moments[..], only.waits, only.first_of)
        {
            self.equals[only.event] = Some(*moment);
        }
    }

    /// Whether `other` gives the time of `clause` when `event` is known by then.
    fn takes_over(&mut self, other: &Clause, clause: &Clause, event: EventId) -> bool {
        let by_then = [&clause.moments[..], &[self.controller.when_known(event)]].concat();
        other.asks_no_more_than(clause)
            && self.all_precede(&other.moments, &by_then)
            && self.all_precede(&clause.moments, &other.moments)
    }

    fn all_precede(&mut self, some: &[Moment], others: &[Moment]) -> bool {
        some.len().max(others.len()) <= MOST_COMPARED
            && (some.iter()).all(|&one| others.iter().any(|&other| self.precedes(one, other)))
    }

    /// Whether `one` comes no later than `other` in every execution.
    fn precedes(&mut self, one: Moment, other: Moment) -> bool {
        let (ones, others) = (self.aliases(one), self.aliases(other));
        (ones.iter()).any(|&one| others.iter().any(|&other| self.entails(one, other)))
    }

    /// The moment, and a few others that the controller makes equal to it.
    fn aliases(&self, moment: Moment) -> Vec<Moment> {
        let further = |moment: &Moment| {
            let Moment { event, offset } = self.equals[moment.event]?;
            Some(Moment {
                event,
                offset: offset + moment.offset,
            })
        };
        std::iter::successors(Some(moment), further)
            .take(PASSES)
            .collect()
    }

    fn entails(&mut self, one: Moment, other: Moment) -> bool {
        let edge = Edge {
            from: other.event,
            to: one.event,
            weight: other.offset - one.offset,
        };
        let entails = |it: &mut Entailment| matches!(it.entails(edge, self.budget), Ok(true));
        self.entailment.as_mut().is_some_and(entails)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::control::Simulator;
    use crate::control::tests::parse;
    use crate::plan::generate::{Shape, random_plan};
    use crate::{Engine, Options, Reaction, synthesize};

    /// When a reader of the clause would end its token, if it applies in this schedule.
    /// An observation and a command at one instant may go either way, as `wins_ties` says.
    fn reading(
        controller: &Controller,
        clause: &Clause,
        times: &[Time],
        wins_ties: bool,
    ) -> Option<Time> {
        let at = |moment: Moment| times[moment.event] + moment.offset;
        let known = |event| at(controller.when_known(event));
        let waits = clause
            .waits
            .iter()
            .map(|wait| at(wait.until).min(known(wait.unless)));
        let time = clause
            .moments
            .iter()
            .copied()
            .map(at)
            .chain(waits)
            .chain(
                clause
                    .first_of
                    .iter()
                    .filter_map(|list| list.iter().map(|&it| at(it).max(known(it.event))).min()),
            )
            .fold(Time::ZERO, Time::max);
        let when = |event: EventId| {
            if event == clause.event {
                time
            } else {
                times[event]
            }
        };
        let holds = |test: &Condition| {
            let (actual, limit) = (when(test.event), when(test.by.event) + test.by.offset);
            actual < limit || (actual == limit && !test.strict)
        };
        let in_time = clause
            .unless_known
            .iter()
            .all(|&event| known(event) > time || (wins_ties && known(event) == time));
        (in_time && clause.only_if.iter().all(holds)).then_some(time)
    }

    #[track_caller]
    fn assert_faithful(plan: &crate::Plan, controller: &Controller, text: &str) {
        let budget = Budget::unlimited();
        let clauses = clauses(controller, &budget).unwrap();
        for times in Simulator::new(plan, controller).unwrap().runs(1).take(12) {
            let times = times.unwrap();
            for token in clauses.chunk_by(|one, other| one.event == other.event) {
                let read = |wins_ties| {
                    let times = &times;
                    token
                        .iter()
                        .filter_map(move |it| reading(controller, it, times, wins_ties))
                };
                let actual = times[token[0].event];
                let agrees =
                    read(true).any(|time| time == actual) && read(false).all(|time| time >= actual);
                assert!(agrees, "{text}\n{controller}\n{token:?}\n{times:?}");
            }
        }
    }

    #[test]
    fn a_case_keeps_its_proviso_when_a_later_stage_says_the_same() {
        let plan = parse(
            "horizon = 99 plan { timelines {
               a { token 1 { A [0,infty] [2,infty] } token 2 uncontrollable { B [0,infty] [0,1] }
                   token 3 uncontrollable { C [0,infty] [2,3] } }
               b { token 1 { A [0,5] [0,1] } token 2 uncontrollable { B [0,8] [0,2] }
                   token 3 { C [0,11] [0,infty] } } }
               relations { w 1 start_before_end a 2  a 1 end_before_end [2,infty] w 2
                           b 1 start_before_start [0,0] a 1 } }
             observation { timelines {
               v { token 1 { A [0,infty] [0,infty] } token 2 { B [0,infty] [1,2] } }
               w { token 1 { A [1,infty] [3,infty] } token 2 { B [4,infty] [0,2] } } } }",
        );
        let options = Options {
            engine: Engine::Game,
            ..Options::default()
        };
        let controller = synthesize(&plan, &options).unwrap().unwrap();
        assert_faithful(&plan, &controller, "");
    }

    proptest! {
        #![proptest_config(flextga_base::testing::seeded(150))]

        #[test]
        fn the_words_give_the_times_that_the_controller_does(
            seed in 0..100_000_u64,
            planned_timelines in 1..=3_usize,
            tokens_each in 1..=4_usize,
            engine in prop::sample::select(&[Engine::Game, Engine::Game, Engine::Auto][..]),
            reaction in prop::sample::select(&[Reaction::Strict, Reaction::Instant][..]),
        ) {
            let mut random = fastrand::Rng::with_seed(seed);
            let shape = Shape { planned_timelines, external_timelines: 2, tokens_each, unbounded: true };
            let options = Options { engine, reaction, ..Options::default() };
            let (text, controller) = std::iter::repeat_with(|| random_plan(&mut random, shape))
                .find_map(|text| synthesize(&parse(&text), &options).unwrap().map(|it| (text, it)))
                .unwrap();
            assert_faithful(&parse(&text), &controller, &text);
        }
    }
}
