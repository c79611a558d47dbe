//! Proofs that a policy meets the plan in every situation.
//!
//! A proof adds to the *known* bounds, which hold in every play, until they include each
//! requirement. At first they are the world's and those that the rules state. Times are seen times.
//!
//! Until a table is proved, it might get stuck. Such a play is completed by making the table's
//! remaining moves after all that really happens. Every variable then has a time, and every bound
//! that is known so far still holds.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::bound::{Bound, Event, Limit, ORIGIN};
use crate::plan::{Plan, Reaction, Role, causal_order};
use crate::policy::{Definition, Policy, define};
use crate::table::{Position, Stages, Table};
use crate::{Meter, Result, invalid, require};

/// A proof that a policy wins.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Win {
    /// A seen time for each external event, which shows that there is a situation at all.
    pub timing: Vec<i128>,
    /// Each may use the bounds that earlier ones prove.
    pub steps: Vec<Step>,
}

/// Proves one bound or several.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Step {
    /// A bound, and a refutation of its negation: a tree of arguments, parents first.
    Lemma(Bound, Vec<Argument>),
    /// Proves the next table: it never gets stuck, and keeps these bounds on its events.
    Table {
        /// The bounds.
        claims: Vec<Bound>,
        /// An inductive invariant: it holds the start, and all that follows from what it holds.
        invariant: Vec<Position>,
    },
}

/// A node in the refutation of a lemma's negation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Argument {
    /// The variable equals one of the moments of its definition. A subtree follows for each.
    Cases(Event),
    /// The known bounds from each of these variables to the next, and back to the first, cannot all
    /// hold.
    Cycle(Vec<Event>),
}

/// Succeeds only if, in every situation, the policy ends every controllable event and meets every
/// requirement, and is no quicker than the reaction allows.
pub fn check_win(
    plan: &Plan,
    reaction: Reaction,
    policy: &Policy,
    win: &Win,
    meter: &Meter,
) -> Result<()> {
    require(
        policy.delay >= reaction.delay(),
        "the controller reacts sooner than its reaction allows",
    )?;
    let mut known = Knowledge::new(plan, policy, meter)?;
    known.plan.timing(&win.timing)?;
    let mut tables = 0;
    for (index, step) in win.steps.iter().enumerate() {
        let proved = match step {
            Step::Lemma(bound, arguments) => known
                .check_lemma(*bound, arguments, meter)
                .map(|()| std::slice::from_ref(bound)),
            Step::Table { claims, invariant } => {
                tables += 1;
                Table::new(&known, tables - 1, claims, meter)
                    .and_then(|table| table.check(invariant))
                    .map(|()| &claims[..])
            }
        };
        for &bound in proved.map_err(|fault| fault.within("step", index))? {
            known.assume(bound)?;
        }
    }
    require(tables == known.tables(), "a table has no invariant")?;
    for bound in &known.plan.requirements {
        meter.spend(1)?;
        if !known.implies(*bound) {
            let (from, to) = (bound.from, bound.to);
            let cause = format!("a requirement from event {from} to event {to} is not proved");
            return Err(invalid(&cause));
        }
    }
    Ok(())
}

/// What is known of every play of a policy, in seen times.
pub struct Knowledge {
    pub(crate) plan: Plan,
    pub(crate) stages: Stages,
    definitions: Vec<Definition>,
    limits: FxHashMap<(Event, Event), Limit>,
    /// For each variable, those to which a bound leads from it.
    targets: Vec<Vec<Event>>,
}

impl Knowledge {
    /// What the plan and the rules state. Fails if the policy is malformed or waits for itself.
    pub fn new(plan: &Plan, policy: &Policy, meter: &Meter) -> Result<Knowledge> {
        let plan = plan.seen(policy.delay, meter)?;
        let (definitions, causes) = define(&plan, policy)?;
        let order = causal_order(&causes).ok_or_else(|| invalid("the rules wait in a cycle"))?;
        let stages = Stages::new(&plan, policy, &causes, &order, meter)?;
        let mut axioms = plan.observation.clone();
        for (event, role) in plan.roles.iter().enumerate() {
            let has_rule = definitions[event] != Definition::Free;
            match *role {
                Role::Controllable => require(
                    has_rule != stages.table_of(event).is_some(),
                    "a controllable event is not decided exactly once",
                )?,
                Role::Contingent { start, min, max } => {
                    axioms.push(Bound::new(event, start, -min));
                    axioms.extend(max.map(|max| Bound::new(start, event, max)));
                }
                Role::Origin | Role::External => {}
            }
        }
        for (variable, definition) in definitions.iter().enumerate() {
            axioms.push(Bound::new(variable, ORIGIN, 0));
            for &moment in definition.moments() {
                let (always, if_equal) = definition.bounds(variable, moment);
                axioms.push(always);
                axioms.extend((definition.moments().len() == 1).then_some(if_equal));
            }
        }
        let mut known = Knowledge {
            plan,
            stages,
            limits: FxHashMap::default(),
            targets: vec![Vec::new(); definitions.len()],
            definitions,
        };
        for axiom in axioms {
            meter.spend(1)?;
            known.assume(axiom)?;
        }
        Ok(known)
    }

    /// The plan in seen times.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// By variable.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// How many tables the policy has.
    pub fn tables(&self) -> usize {
        self.stages.tables.len()
    }

    /// The table that moves or observes a variable.
    pub fn table_of(&self, variable: Event) -> Option<usize> {
        self.stages.table_of(variable)
    }

    /// Takes a bound as known, without a proof.
    pub fn assume(&mut self, bound: Bound) -> Result<()> {
        if self.tighten(bound.checked(self.targets.len())?).is_none() {
            self.targets[bound.from].push(bound.to);
        }
        Ok(())
    }

    /// The known bounds that lead from a variable.
    pub fn bounds_from(&self, from: Event) -> impl Iterator<Item = Bound> + '_ {
        let targets = self.targets.get(from).into_iter().flatten();
        targets.filter_map(move |&to| self.direct(from, to).between(from, to))
    }

    /// The tightest bound that is known, or that follows from two which meet at the origin.
    pub fn bound(&self, from: Event, to: Event) -> Option<Bound> {
        self.limit(from, to).between(from, to)
    }

    /// Whether [`Knowledge::bound`] is at least as tight.
    pub fn implies(&self, bound: Bound) -> bool {
        let bound = bound.checked(self.targets.len());
        bound.is_ok_and(|bound| self.limit(bound.from, bound.to) <= bound.limit())
    }

    pub(crate) fn direct(&self, from: Event, to: Event) -> Limit {
        self.limits.get(&(from, to)).copied().unwrap_or(Limit::NONE)
    }

    fn limit(&self, from: Event, to: Event) -> Limit {
        let by_origin = self.direct(from, ORIGIN).plus(self.direct(ORIGIN, to));
        let trivial = if from == to { Limit::ZERO } else { Limit::NONE };
        self.direct(from, to).min(by_origin).min(trivial)
    }

    /// Returns the limit that was known before.
    fn tighten(&mut self, bound: Bound) -> Option<Limit> {
        let limit = bound.limit().min(self.direct(bound.from, bound.to));
        self.limits.insert((bound.from, bound.to), limit)
    }

    fn restore(&mut self, (bound, before): (Bound, Option<Limit>)) {
        match before {
            Some(limit) => self.limits.insert((bound.from, bound.to), limit),
            None => self.limits.remove(&(bound.from, bound.to)),
        };
    }

    /// The bound that holds if a variable equals the moment at this place of its definition.
    fn case(&self, variable: Event, place: usize) -> Option<Bound> {
        let definition = self.definitions.get(variable)?;
        let moment = definition.moments().get(place)?;
        Some(definition.bounds(variable, *moment).1)
    }

    /// Leaves the known bounds as they were if it succeeds.
    fn check_lemma(&mut self, bound: Bound, arguments: &[Argument], meter: &Meter) -> Result<()> {
        let negation = bound.checked(self.targets.len())?.negated();
        let supposed = (negation, self.tighten(negation));
        // The splits above the current node: variable, case, and how to undo that case.
        let mut open = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            match argument {
                Argument::Cases(variable) => {
                    meter.spend(1)?;
                    let case = self.case(*variable, 0);
                    let case = case.ok_or_else(|| invalid("no rule defines the variable"))?;
                    open.push((*variable, 0, (case, self.tighten(case))));
                }
                Argument::Cycle(cycle) => {
                    self.check_cycle(cycle, meter)?;
                    while let Some((variable, place, undo)) = open.pop() {
                        self.restore(undo);
                        if let Some(case) = self.case(variable, place + 1) {
                            open.push((variable, place + 1, (case, self.tighten(case))));
                            break;
                        }
                    }
                    if open.is_empty() {
                        self.restore(supposed);
                        return require(index + 1 == arguments.len(), "arguments are left over");
                    }
                }
            }
        }
        Err(invalid("a case is left open"))
    }

    fn check_cycle(&self, cycle: &[Event], meter: &Meter) -> Result<()> {
        let mut sum = Limit::ZERO;
        for (&from, &to) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            meter.spend(4)?;
            sum = sum.plus(self.limit(from, to));
        }
        require(sum < Limit::ZERO, "a cycle is not negative")
    }
}
