//! Proofs that no controller wins.
//!
//! Suppose that one does. Each fact is then a bound on all of its plays, and the facts end in a
//! contradiction. The inferences are those of Morris and Muscettola (*Temporal Dynamic
//! Controllability Revisited*, 2005), extended to external events. Those that are not arithmetic
//! rest on one principle: two situations that look the same up to some time have the same play up
//! to that time.
//!
//! Times are seen times, and every situation that an inference names is in whole steps. That is why
//! a loss with a delay of one step is a loss under strict reaction: rounding a strict winner's times
//! up would win all such situations with that delay. `docs/certificates.md` has the argument.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::bound::{Event, ORIGIN, in_range};
use crate::plan::{Plan, Reaction, Role};
use crate::{Meter, Result, invalid, require};

/// A proof that the world defeats every controller.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Loss {
    /// A seen time for each external event, which shows that there is a situation at all.
    pub timing: Vec<i128>,
    /// Each gives one fact, and refers to earlier ones by their position.
    pub facts: Vec<Inference>,
    /// Why the facts cannot all hold.
    pub contradiction: Contradiction,
}

/// How a fact `to - from <= max` is obtained. A fact with a *label* holds in the plays where that
/// contingent event takes its longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Inference {
    /// The tightest requirement from one event to another.
    Required(Event, Event),
    /// From a contingent event back to its start, labelled with that event: the upper-case edge.
    Longest(Event),
    /// A fact without a label, and then one that starts where it ends.
    Sum(usize, usize),
    /// The shortest duration of a contingent event, and then a fact from that event: the lower-case
    /// and cross-case rules.
    Shortest(usize),
}

/// Facts that cannot all hold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Contradiction {
    /// They form a negative cycle, which fails when every duration is longest.
    Cycle(Vec<usize>),
    /// This fact, from an external event or the origin, fails under [`Loss::timing`].
    Timing(usize),
    /// An event is due before [`Loss::timing`] can be told from `late`, where that is too soon.
    Foresight {
        /// From an external event or the origin to that event.
        deadline: usize,
        /// From that event to an external event or the origin.
        wait: usize,
        /// A second timing.
        late: Vec<i128>,
    },
}

#[derive(Clone, Copy)]
struct Fact {
    from: Event,
    to: Event,
    /// `None` if it includes an unbounded duration. The world makes all of those so long that the
    /// fact is below any number in the proof.
    max: Option<i128>,
    /// When set, `to` is the start of this event's duration.
    label: Option<Event>,
}

/// Succeeds only if no controller with this reaction meets the plan in every situation.
pub fn check_loss(plan: &Plan, reaction: Reaction, loss: &Loss, meter: &Meter) -> Result<()> {
    let plan = plan.seen(reaction.delay(), meter)?;
    let mut derivation = Derivation {
        plan: &plan,
        required: FxHashMap::default(),
        facts: Vec::new(),
    };
    for bound in &plan.requirements {
        let tightest = (derivation.required.entry((bound.from, bound.to))).or_insert(bound.max);
        *tightest = bound.max.min(*tightest);
    }
    for (index, &inference) in loss.facts.iter().enumerate() {
        meter.spend(1)?;
        let fact = derivation.infer(inference);
        let fact = fact.and_then(|fact| derivation.without_needless_label(fact));
        (derivation.facts).push(fact.map_err(|fault| fault.within("fact", index))?);
    }
    let timing = plan.timing(&loss.timing)?;
    match &loss.contradiction {
        Contradiction::Cycle(cycle) => derivation.check_cycle(cycle, meter),
        Contradiction::Timing(fact) => derivation.check_timing(*fact, &timing),
        Contradiction::Foresight {
            deadline,
            wait,
            late,
        } => derivation.check_foresight(*deadline, *wait, &timing, &plan.timing(late)?),
    }
}

struct Derivation<'a> {
    plan: &'a Plan,
    required: FxHashMap<(Event, Event), i128>,
    facts: Vec<Fact>,
}

fn add(first: Option<i128>, second: Option<i128>) -> Result<Option<i128>> {
    let sum = first.zip(second).map(|(first, second)| first + second);
    sum.map(in_range).transpose()
}

fn is_below(value: Option<i128>, limit: i128) -> bool {
    value.is_none_or(|value| value < limit)
}

impl Derivation<'_> {
    fn fact(&self, index: usize) -> Result<Fact> {
        let fact = self.facts.get(index).copied();
        fact.ok_or_else(|| invalid("it names a fact that has not been derived"))
    }

    fn duration(&self, event: Event) -> Result<(Event, i128, Option<i128>)> {
        match self.plan.roles.get(event) {
            Some(&Role::Contingent { start, min, max }) => Ok((start, min, max)),
            _ => Err(invalid("the event does not end an uncontrollable duration")),
        }
    }

    fn infer(&self, inference: Inference) -> Result<Fact> {
        let (from, to, max, label) = match inference {
            Inference::Required(from, to) => {
                let max = self.required.get(&(from, to));
                let max = max.ok_or_else(|| invalid("the plan has no such requirement"))?;
                (from, to, Some(*max), None)
            }
            Inference::Longest(event) => {
                let (start, _, max) = self.duration(event)?;
                (event, start, max.map(|max| -max), Some(event))
            }
            Inference::Sum(first, second) => {
                let (first, second) = (self.fact(first)?, self.fact(second)?);
                require(first.to == second.from, "the facts do not join")?;
                require(first.label.is_none(), "the first fact has a label")?;
                let max = add(first.max, second.max)?;
                (first.from, second.to, max, second.label)
            }
            // Make the duration shortest. Its start stays, and so does `to`: that either comes
            // before the duration ends, or depends on nothing.
            Inference::Shortest(fact) => {
                let fact = self.fact(fact)?;
                let (start, min, _) = self.duration(fact.from)?;
                require(
                    fact.label != Some(fact.from),
                    "a duration cannot be both shortest and longest",
                )?;
                require(
                    is_below(fact.max, 0) || self.plan.is_exogenous(fact.to),
                    "the controller could wait to see the duration end",
                )?;
                (start, fact.to, add(Some(min), fact.max)?, fact.label)
            }
        };
        Ok(Fact {
            from,
            to,
            max,
            label,
        })
    }

    /// Take a play that breaks the fact, and make the labelled duration longest. Its start stays,
    /// and so does `from` if it came before the duration could end, or depends on nothing.
    fn without_needless_label(&self, mut fact: Fact) -> Result<Fact> {
        if let Some(event) = fact.label {
            let (_, min, _) = self.duration(event)?;
            if !is_below(fact.max, -min) || self.plan.is_exogenous(fact.from) {
                fact.label = None;
            }
        }
        Ok(fact)
    }

    fn check_cycle(&self, cycle: &[usize], meter: &Meter) -> Result<()> {
        let mut sum = Some(0);
        for (&this, &next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            meter.spend(1)?;
            let (this, next) = (self.fact(this)?, self.fact(next)?);
            require(this.to == next.from, "the facts of the cycle do not join")?;
            sum = add(sum, this.max)?;
        }
        require(is_below(sum, 0), "the cycle is not negative")
    }

    /// The latest time that a fact from an exogenous event leaves its `to`.
    fn due(&self, fact: Fact, timing: &[i128]) -> Result<Option<i128>> {
        require(
            self.plan.is_exogenous(fact.from),
            "the deadline does not start at an external event or the origin",
        )?;
        add(Some(timing[fact.from]), fact.max)
    }

    fn check_timing(&self, fact: usize, timing: &[i128]) -> Result<()> {
        let fact = self.fact(fact)?;
        // Any event comes no sooner than the origin.
        let is_fixed = self.plan.is_exogenous(fact.to);
        let soonest = timing[if is_fixed { fact.to } else { ORIGIN }];
        require(
            is_below(self.due(fact, timing)?, soonest),
            "the timing does not break the fact",
        )
    }

    fn check_foresight(
        &self,
        deadline: usize,
        wait: usize,
        early: &[i128],
        late: &[i128],
    ) -> Result<()> {
        let (deadline, wait) = (self.fact(deadline)?, self.fact(wait)?);
        require(
            deadline.to == wait.from && self.plan.is_exogenous(wait.to),
            "the wait does not lead from the event that is due to an external one",
        )?;
        // A label on the wait does no harm: both plays may have every duration longest.
        let due = self.due(deadline, early)?;
        let look_alike =
            |(&one, &other): (&i128, &i128)| one == other || is_below(due, one.min(other));
        require(
            early.iter().zip(late).all(look_alike),
            "the two timings can be told apart in time",
        )?;
        require(
            is_below(add(due, wait.max)?, late[wait.to]),
            "the event is not too soon in the second timing",
        )
    }
}
