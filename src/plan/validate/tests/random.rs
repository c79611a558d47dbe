//! Random plans and rules, against enumeration of every instance and every assignment.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use flextga_base::budget::Budget;
use flextga_base::testing::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::Case;
use crate::plan::flexible::{FlexiblePlan, Relation, RelationKind, Target, TokenRef};
use crate::plan::network::Entailment;
use crate::plan::schedule::timeline_violations;
use crate::plan::stn::Edge;
use crate::time::{Interval, Time};
use crate::{Plan, ReadOptions, ValidateOptions, validate_schedule};

const HORIZON: i32 = 6;
const VARIABLES: [&str; 2] = ["x", "y"];
const VALUES: [&str; 2] = ["A", "B"];

/// The numbers that a case is drawn from. They shrink towards 0, which takes the first of a range.
#[derive(Clone, Debug)]
struct Choices(Vec<u16>);

fn choices(most: usize) -> impl Strategy<Value = Choices> {
    vec(any::<u16>(), most).prop_map(Choices)
}

impl Choices {
    fn usize(&mut self, range: Range<usize>) -> usize {
        range.start + ((usize::from(self.0.pop().unwrap_or(0)) * range.len()) >> 16)
    }

    fn i32(&mut self, range: Range<i32>) -> i32 {
        range.start + i32::try_from(self.usize(0..range.len())).unwrap()
    }

    fn bool(&mut self) -> bool {
        self.usize(0..2) == 1
    }
}

/// Token variables as a variable and a value; atoms; and pairs whose arguments are equal or not.
#[derive(Clone)]
struct Statement {
    tokens: Vec<(usize, usize)>,
    atoms: Vec<(usize, RelationKind, Vec<Interval>, usize)>,
    conditions: Vec<(usize, bool, usize)>,
}

fn around(value: i32, random: &mut Choices) -> Interval {
    let min = Time::from((value - random.i32(0..3)).max(0));
    let max = (random.usize(0..5) > 0).then(|| Time::from(value + random.i32(0..3)));
    Interval { min, max }
}

fn bounds_text(bounds: &[Interval]) -> String {
    bounds.iter().map(Interval::to_string).collect()
}

impl Statement {
    /// DDL has parameters and no relations with times; the target of such a relation is its time.
    fn random(first: (usize, usize), ddl: bool, random: &mut Choices) -> Statement {
        let mut tokens = vec![first];
        tokens.extend((0..random.usize(1..3)).map(|_| (random.usize(0..2), random.usize(0..2))));
        let count = tokens.len();
        let mut atoms = Vec::new();
        for _ in 0..random.usize(0..3) {
            let kind = RelationKind::ALL[random.usize(0..RelationKind::ALL.len())];
            let mut bound = || {
                if random.usize(0..4) > 0 {
                    Interval::ANY
                } else {
                    around(1, random)
                }
            };
            let bounds = (0..kind.bound_count()).map(|_| bound()).collect();
            let target = random.usize(usize::from(ddl)..count);
            atoms.extend((!ddl || !kind.is_point()).then_some((
                random.usize(0..count),
                kind,
                bounds,
                target,
            )));
        }
        let conditions = (0..if ddl { random.usize(0..3) } else { 0 })
            .map(|_| {
                (
                    random.usize(0..count),
                    random.bool(),
                    random.usize(0..count),
                )
            })
            .collect();
        Statement {
            tokens,
            atoms,
            conditions,
        }
    }

    fn text(&self, ddl: bool, triggered: bool) -> String {
        let mut parts = Vec::new();
        for (at, &(variable, value)) in self.tokens.iter().enumerate().skip(usize::from(triggered))
        {
            let (variable, value) = (VARIABLES[variable], VALUES[value]);
            parts.push(match ddl {
                true => format!("t{at} <goal> {variable}.line.{value}(?p{at});"),
                false => format!("exists t{at} = {variable} {value}"),
            });
        }
        let block = !ddl && !triggered;
        parts.extend(block.then(|| "relations {".to_owned()));
        for (subject, kind, bounds, target) in &self.atoms {
            let subject = if ddl && triggered && *subject == 0 {
                String::new()
            } else {
                format!("t{subject}")
            };
            let (prefix, end) = (
                if kind.is_point() { "" } else { "t" },
                if ddl { ";" } else { "" },
            );
            parts.push(format!(
                "{subject} {} {} {prefix}{target}{end}",
                kind.name(),
                bounds_text(bounds)
            ));
        }
        parts.extend(block.then(|| "}".to_owned()));
        for &(a, equal, b) in &self.conditions {
            parts.push(format!("?p{a} {} ?p{b};", if equal { "=" } else { "!=" }));
        }
        format!("{{ {} }}", parts.join(" "))
    }

    /// Whether one assignment, with token 0 as given, satisfies the statement in all the schedules.
    fn holds(
        &self,
        plan: &FlexiblePlan,
        trigger: Option<TokenRef>,
        schedules: &[Vec<Time>],
    ) -> bool {
        let mut assignments = vec![Vec::new()];
        for (at, &declared) in self.tokens.iter().enumerate() {
            let options =
                with_value(plan, declared).filter(|&it| at > 0 || trigger.is_none_or(|t| t == it));
            let extend = |it| {
                assignments
                    .iter()
                    .map(move |given: &Vec<_>| [given, &[it][..]].concat())
            };
            assignments = options.flat_map(extend).collect();
        }
        assignments.iter().any(|tokens| {
            let argument = |at: usize| {
                plan.token(tokens[at])
                    .value
                    .as_ref()
                    .unwrap()
                    .ends_with('1')
            };
            let relations = self
                .atoms
                .iter()
                .map(|(subject, kind, bounds, target)| Relation {
                    subject: tokens[*subject],
                    kind: *kind,
                    bounds: bounds.clone(),
                    target: match kind.is_point() {
                        true => Target::Time(Time::from(*target as i32)),
                        false => Target::Token(tokens[*target]),
                    },
                    observed: false,
                    line: 0,
                });
            let asked = FlexiblePlan {
                relations: relations.collect(),
                ..plan.clone()
            };
            self.conditions
                .iter()
                .all(|&(a, equal, b)| (argument(a) == argument(b)) == equal)
                && schedules
                    .iter()
                    .all(|ends| timeline_violations(&asked, ends).is_empty())
        })
    }
}

fn with_value(
    plan: &FlexiblePlan,
    (variable, value): (usize, usize),
) -> impl Iterator<Item = TokenRef> {
    plan.token_refs().filter(move |&at| {
        at.timeline == variable
            && plan
                .token(at)
                .value
                .as_ref()
                .unwrap()
                .starts_with(VALUES[value])
    })
}

/// A plan whose bounds are drawn around one schedule, so that it is consistent.
fn random_plan(length: usize, horizon: i32, suffixes: [&str; 2], random: &mut Choices) -> String {
    let ends = VARIABLES.map(|_| {
        let mut ends: Vec<i32> = (1..length)
            .map(|_| random.i32(0..horizon + 1))
            .chain([0, horizon])
            .collect();
        ends.sort_unstable();
        ends
    });
    let mut text = format!("horizon = {horizon} plan {{ timelines {{\n");
    for (name, ends) in VARIABLES.iter().zip(&ends) {
        text += &format!("{name} {{\n");
        for id in 1..=length {
            let end = match random.usize(0..length) {
                _ if id == length => Interval::new(horizon.into(), horizon.into()),
                0 | 1 => around(ends[id], random),
                _ => Interval::ANY,
            };
            let duration = around(ends[id] - ends[id - 1], random);
            let value = [VALUES[random.usize(0..2)], suffixes[random.usize(0..2)]].concat();
            text += &format!("token {id} {{ {value} {end} {duration} }}\n");
        }
        text += "}\n";
    }
    text += "} relations {\n";
    for _ in 0..random.usize(0..length) {
        let (a, b) = (random.usize(1..length + 1), random.usize(1..length + 1));
        let gap = ends[1][b] - ends[0][a];
        let name = if gap < 0 {
            "end_after_end"
        } else {
            "end_before_end"
        };
        text += &format!("x {a} {name} {} y {b}\n", around(gap.abs(), random));
    }
    text + "} }"
}

/// Bounds are whole, so the whole instances hold every extreme of a difference.
fn instances(plan: &FlexiblePlan) -> Vec<Vec<Time>> {
    let mut schedules = vec![Vec::new()];
    for at in plan.token_refs() {
        let token = plan.token(at);
        let extend = |ends: &Vec<Time>| {
            let start = if at.index == 0 {
                Time::ZERO
            } else {
                ends[ends.len() - 1]
            };
            let fits =
                |&end: &Time| token.end.contains(end) && token.duration.contains(end - start);
            let longer = (0..=HORIZON).map(Time::from).filter(fits);
            longer
                .map(|end| [ends, &[end][..]].concat())
                .collect::<Vec<_>>()
        };
        schedules = schedules.iter().flat_map(extend).collect();
    }
    schedules.retain(|ends| timeline_violations(plan, ends).is_empty());
    schedules
}

fn case(plan: &str, ddl: bool, rule: &[Statement], goal: &Statement) -> Case {
    let (variable, value) = (VARIABLES[rule[0].tokens[0].0], VALUES[rule[0].tokens[0].1]);
    let bodies: Vec<String> = rule.iter().map(|it| it.text(ddl, true)).collect();
    let (domain, problem) = if ddl {
        let (value, next) = (
            format!(" VALUE {value}(?p0) "),
            "[0,INF] MEETS { A(?q); B(?q); }",
        );
        let domain = format!(
            "DOMAIN d {{ PAR_TYPE NumericParameterType bit = [0,1];
            COMP_TYPE SingletonStateVariable T (A(bit), B(bit)) {{ VALUE A(?p) {next} VALUE B(?p) {next} }}
            COMPONENT x : T; COMPONENT y : T; SYNCHRONIZE {variable}.line {{ {value}{} }} }}",
            bodies.join(&value)
        );
        (
            domain,
            format!("PROBLEM p (DOMAIN d) {}", goal.text(true, false)),
        )
    } else {
        let values = "{ value A { [0,infty] next A, B } value B { [0,infty] next A, B } }";
        let domain = format!(
            "domain d {{ variables {{ x {values} y {values} }} rules {{ rule r for t0 = {variable} {value} {} }} }}",
            bodies.join(" or ")
        );
        (
            domain,
            format!(
                "problem p {{ horizon = {HORIZON} goal {} }}",
                goal.text(false, false)
            ),
        )
    };
    Case::new(plan, &domain, Some(&problem))
}

/// Theorem 1: every instance of a solution is valid and fulfils the goal.
#[test]
fn verdicts_agree_with_enumeration_and_solutions_have_only_valid_instances() {
    let (solutions, flexible_failures) = (Cell::new(0), Cell::new(0));
    let count = |counter: &Cell<usize>, happens| counter.set(counter.get() + usize::from(happens));
    let outcome = TestRunner::new(seeded(250)).run(&choices(200), |mut random| {
        let (ddl, trigger) = (random.bool(), (random.usize(0..2), random.usize(0..2)));
        let text = random_plan(
            random.usize(3..5),
            HORIZON,
            if ddl { ["-0", "-1"] } else { ["", ""] },
            &mut random,
        );
        let rule: Vec<_> = (0..random.usize(1..3))
            .map(|_| Statement::random(trigger, ddl, &mut random))
            .collect();
        let goal = Statement::random((random.usize(0..2), random.usize(0..2)), ddl, &mut random);
        let case = case(&text, ddl, &rule, &goal);
        let context = format!("{text}\n{}\n{:?}", case.domain, case.problem);
        let (plan, domain) = case.read();
        let flexible = plan.timelines().unwrap();
        let expected = |schedules: &[Vec<Time>]| {
            let fails = |&at: &TokenRef| {
                !rule
                    .iter()
                    .any(|it| it.holds(flexible, Some(at), schedules))
            };
            (
                with_value(flexible, trigger).filter(fails).count(),
                goal.holds(flexible, None, schedules),
            )
        };
        let found = |validation: crate::Validation| {
            let in_file = |file| {
                validation
                    .findings
                    .iter()
                    .filter(|it| it.note.file == file)
                    .count()
            };
            (in_file("plan"), in_file("problem") == 0)
        };
        let schedules = instances(flexible);
        let verdict = found(case.validate());
        assert_eq!(verdict, expected(&schedules), "{context}");
        let literal = found(case.literal().validate());
        assert!(
            literal.0 >= verdict.0 && literal.1 <= verdict.1,
            "{context}"
        );
        let solution = verdict == (0, true);
        count(&solutions, solution);
        for ends in schedules.iter().take(if solution { usize::MAX } else { 3 }) {
            let names = plan.network.events[1..].iter().map(|event| event.name());
            let schedule: BTreeMap<_, _> = names.zip(ends.iter().copied()).collect();
            let validation =
                validate_schedule(&plan, &schedule, Some(&domain), &ValidateOptions::default())
                    .unwrap();
            assert!(!solution || validation.is_valid(), "{context}");
            count(&flexible_failures, !solution && validation.is_valid());
            assert!(
                solution || found(validation) == expected(std::slice::from_ref(ends)),
                "{context}"
            );
        }
        Ok(())
    });
    outcome.unwrap();
    let counts = [solutions.get(), flexible_failures.get()];
    assert!(counts.iter().all(|&count| count > 12), "{counts:?}");
}

#[test]
fn entailment_agrees_with_all_pairs_shortest_paths() {
    let budget = Budget::unlimited();
    proptest!(seeded(6), |(length in 2..56_usize, mut random in choices(1500))| {
        let text = random_plan(length, 5 * length as i32, ["", ""], &mut random);
        let text = if length % 2 == 0 {
            text.replace(&format!("{0},{0}]", 5 * length), "0,infty]")
        } else {
            text
        };
        let network = Plan::parse("plan", &text, &ReadOptions::default())
            .unwrap()
            .network;
        let count = network.events.len();
        let mut distances: Vec<Vec<Option<Time>>> = vec![vec![None; count]; count];
        let mut improve = |from: usize, to: usize, weight: Time| {
            distances[from][to] = Some(distances[from][to].map_or(weight, |old| old.min(weight)));
        };
        (0..count).for_each(|event| improve(event, event, Time::ZERO));
        (network.constraints().flat_map(|it| it.edges()))
            .for_each(|it| improve(it.from, it.to, it.weight));
        for (via, from, to) in
            (0..count.pow(3)).map(|at| (at / count / count, at / count % count, at % count))
        {
            let through = distances[from][via]
                .zip(distances[via][to])
                .map(|(a, b)| a + b);
            distances[from][to] = distances[from][to].into_iter().chain(through).min();
        }
        let mut entailment = Entailment::new(&network, &budget).unwrap().unwrap();
        for (from, to) in (0..count * count).map(|at| (at / count, at % count)) {
            let mut entails = |weight| {
                entailment
                    .entails(Edge { from, to, weight }, &budget)
                    .unwrap()
            };
            match distances[from][to] {
                Some(least) => assert!(
                    entails(least) && !entails(least - Time::from_atoms(1)),
                    "{text}"
                ),
                None => assert!(!entails(Time::from(1_000_000)), "{text}"),
            }
        }
    });
}
