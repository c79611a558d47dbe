//! Bounds the distance of two variables by those of the variables that define them, after McMillan
//! and Dill (*Algorithms for Interface Timing Verification*, 1992).
//!
//! A maximum is at most `w` after `y` if *all* its moments are, and `x` is at most `w` after a
//! maximum if it is so after *some* moment of it. For a minimum it is the other way round. The first
//! kind of step loses nothing. The second may, so a goal that fails here can still be true.
//!
//! Each pair of variables is proved once, and sample plays cut off most goals that are false.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use flextga_verifier::{Argument, Bound, Definition, Event, Moment, ORIGIN, Result, Role};
use rustc_hash::{FxHashMap, FxHashSet};

use super::paths::{Graph, Turn};
use super::win::Prover;

pub(super) struct Separation<'a, 'b> {
    prover: &'a mut Prover<'b>,
    /// Each variable ranks above those that define it, and otherwise by its time in one play.
    rank: Vec<usize>,
    /// The known bounds among the variables that the observation or a table speaks of.
    given: Graph,
    /// For a pair, the loosest bound that was tried in vain, or `i128::MAX` while one is being tried.
    failed: FxHashMap<(Event, Event), i128>,
}

/// A way to prove a goal: from the goal of each branch.
struct Unfolding {
    /// The variable to split on, with a branch for each of its moments. Else there is one branch.
    cases: Option<Event>,
    branches: Vec<Branch>,
}

/// A goal with `via` in place of one of its ends, at the cost of `added`.
#[derive(Clone, Copy)]
struct Branch {
    goal: Bound,
    via: Event,
    added: i128,
}

struct Frame {
    goal: Bound,
    /// The last is being tried.
    unfoldings: Vec<Unfolding>,
    proved_branches: usize,
    failed_before: Option<i128>,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    From,
    To,
}

impl<'a, 'b> Separation<'a, 'b> {
    pub fn new(prover: &'a mut Prover<'b>) -> Result<Separation<'a, 'b>> {
        if prover.known.tables() > 0 {
            prover.prove_windows()?;
        }
        let is_given = |bound: &Bound| is_given(prover, bound.from) && is_given(prover, bound.to);
        let given = Graph::new(
            prover.known_bounds().filter(is_given).collect(),
            &prover.times,
        );
        let order = order(prover);
        let mut rank = vec![0; order.len()];
        for (place, &variable) in order.iter().enumerate() {
            rank[variable] = place;
        }
        let mut separation = Separation {
            prover,
            rank,
            given,
            failed: FxHashMap::default(),
        };
        for variable in order {
            separation.tighten_window(Bound::new(ORIGIN, variable, 0), End::To)?;
            separation.tighten_window(Bound::new(variable, ORIGIN, 0), End::From)?;
        }
        Ok(separation)
    }

    /// Gives those that it could not prove.
    pub fn prove_requirements(mut self) -> Result<Vec<Bound>> {
        let known = &self.prover.known;
        let required = known.plan().requirements.iter().copied();
        let mut goals: Vec<Bound> = required.filter(|&goal| !known.implies(goal)).collect();
        self.prove_from_hubs(&mut goals)?;
        // Short ones first, as long ones are made of them.
        goals.sort_by_key(|goal| self.rank[goal.from].abs_diff(self.rank[goal.to]));
        for &goal in &goals {
            self.prove(goal)?;
        }
        goals.retain(|&goal| !self.prover.known.implies(goal));
        Ok(goals)
    }

    /// Where many goals start at one variable, as when one token contains all others, one tree of
    /// paths serves them all. Unfolding would share nothing between them.
    fn prove_from_hubs(&mut self, goals: &mut [Bound]) -> Result<()> {
        let many = (self.rank.len() / 64).max(16);
        goals.sort_unstable();
        let mut graph = None;
        let hubs = goals.chunk_by(|one, other| one.from == other.from);
        for goals in hubs.filter(|goals| goals.len() >= many) {
            let prover = &mut *self.prover;
            let graph = graph
                .get_or_insert_with(|| Graph::new(prover.known_bounds().collect(), &prover.times));
            let hub = goals[0].from;
            let tree = graph.search(hub, prover.meter, |_, _| Turn::Follow)?;
            for &variable in &tree.order {
                let (max, parent) = tree.reached[&variable];
                prover.learn_path(Bound::new(hub, variable, max), vec![hub, parent, variable])?;
            }
        }
        Ok(())
    }

    /// Learns the best bound on a pair that one unfolding gives from what is known.
    fn tighten_window(&mut self, pair: Bound, end: End) -> Result<()> {
        let unfoldings = self.unfoldings(pair, end);
        let bounded = (unfoldings.iter()).filter_map(|it| Some((self.conclusion(pair, it)?, it)));
        match bounded.min_by_key(|(bound, _)| bound.max) {
            Some((bound, unfolding)) if !self.prover.known.implies(bound) => {
                self.conclude(bound, unfolding)
            }
            _ => self.prover.meter.spend(1 + unfoldings.len()),
        }
    }

    /// A depth-first search, with its own stack because a chain may be as long as the plan.
    fn prove(&mut self, goal: Bound) -> Result<()> {
        let mut stack = Vec::new();
        if !self.prover.known.implies(goal) && !self.is_hopeless(goal) {
            stack.push(self.open(goal)?);
        }
        while let Some(frame) = stack.last_mut() {
            self.prover.meter.spend(8)?;
            let pair = (frame.goal.from, frame.goal.to);
            let unfolding = frame.unfoldings.last();
            match unfolding.map(|it| (it, it.branches.get(frame.proved_branches))) {
                Some((_, Some(branch))) if self.prover.known.implies(branch.goal) => {
                    frame.proved_branches += 1;
                }
                Some((_, Some(branch))) if self.is_hopeless(branch.goal) => {
                    frame.unfoldings.pop();
                    frame.proved_branches = 0;
                }
                Some((_, Some(&branch))) => stack.push(self.open(branch.goal)?),
                finished => {
                    if let Some((unfolding, _)) = finished
                        && let Some(bound) = self.conclusion(frame.goal, unfolding)
                    {
                        self.conclude(bound, unfolding)?;
                    }
                    let is_proved = self.prover.known.implies(frame.goal);
                    match frame.failed_before {
                        _ if !is_proved => self.failed.insert(pair, frame.goal.max),
                        Some(max) => self.failed.insert(pair, max),
                        None => self.failed.remove(&pair),
                    };
                    stack.pop();
                }
            }
        }
        Ok(())
    }

    fn is_hopeless(&self, goal: Bound) -> bool {
        let failed = self.failed.get(&(goal.from, goal.to));
        failed.is_some_and(|&max| goal.max <= max) || self.prover.margin(goal) < 0
    }

    fn open(&mut self, goal: Bound) -> Result<Frame> {
        let mut frame = Frame {
            goal,
            unfoldings: Vec::new(),
            proved_branches: 0,
            failed_before: self.failed.insert((goal.from, goal.to), i128::MAX),
        };
        let prover = &*self.prover;
        if is_given(prover, goal.from) && is_given(prover, goal.to) {
            // The windows stand for every path through the origin.
            let may_use = |_, rest: Bound| rest.from != ORIGIN && prover.margin(rest) >= 0;
            if let Some((path, bound)) = self.given.path(goal, prover.meter, may_use)? {
                self.prover.learn_path(bound, path)?;
                return Ok(frame);
            }
        }
        let definitions = prover.known.definitions();
        let to_is_later = self.rank[goal.to] > self.rank[goal.from];
        let ends: &[End] = match (&definitions[goal.from], &definitions[goal.to]) {
            (Definition::First(_), _) => &[End::From],
            (_, Definition::Latest(_)) if to_is_later => &[End::To],
            _ if to_is_later => &[End::To, End::From],
            _ => &[End::From, End::To],
        };
        let mut ranked = Vec::new();
        for (turn, &end) in ends.iter().enumerate() {
            for unfolding in self.unfoldings(goal, end) {
                prover.meter.spend(16 * unfolding.branches.len())?;
                let goals = || unfolding.branches.iter().map(|branch| branch.goal);
                let margin = goals().map(|goal| prover.margin(goal)).min();
                if margin >= Some(0) {
                    let is_known = goals().all(|goal| prover.known.implies(goal));
                    ranked.push(((is_known, Reverse(turn), margin), unfolding));
                }
            }
        }
        ranked.sort_by_key(|&(promise, _)| promise);
        frame.unfoldings = ranked.into_iter().map(|(_, it)| it).collect();
        Ok(frame)
    }

    /// The ways to replace one end of a goal by what defines it.
    fn unfoldings(&self, goal: Bound, end: End) -> Vec<Unfolding> {
        let variable = if end == End::To { goal.to } else { goal.from };
        let branch = |&Moment(via, offset): &Moment| {
            let (from, to, added) = match end {
                End::To => (goal.from, via, offset),
                End::From => (via, goal.to, -offset),
            };
            let goal = Bound::new(from, to, goal.max - added);
            Branch { goal, via, added }
        };
        let alone = |moment: &Moment| Unfolding {
            cases: None,
            branches: vec![branch(moment)],
        };
        let known = &self.prover.known;
        if let Some(&Role::Contingent { start, min, max }) = known.plan().roles.get(variable) {
            let length = if end == End::To { max } else { Some(min) };
            return Vec::from_iter(length.map(|length| alone(&Moment(start, length))));
        }
        match (&known.definitions()[variable], end) {
            (Definition::Latest(moments), End::To) | (Definition::First(moments), End::From)
                if moments.len() > 1 =>
            {
                vec![Unfolding {
                    cases: Some(variable),
                    branches: moments.iter().map(branch).collect(),
                }]
            }
            (definition, _) => definition.moments().iter().map(alone).collect(),
        }
    }

    /// The tightest bound on the goal's pair that the unfolding gives from what is known.
    fn conclusion(&self, goal: Bound, unfolding: &Unfolding) -> Option<Bound> {
        let mut max = i128::MIN;
        for Branch { goal, added, .. } in &unfolding.branches {
            max = max.max(self.prover.known.bound(goal.from, goal.to)?.max + added);
        }
        Some(Bound { max, ..goal })
    }

    fn conclude(&mut self, bound: Bound, unfolding: &Unfolding) -> Result<()> {
        let cycle = |branch: &Branch| Argument::Cycle(vec![bound.from, branch.via, bound.to]);
        let split = unfolding.cases.map(Argument::Cases).into_iter();
        let arguments = split.chain(unfolding.branches.iter().map(cycle));
        self.prover.learn(bound, arguments.collect())
    }
}

fn is_given(prover: &Prover, variable: Event) -> bool {
    prover.known.plan().is_exogenous(variable) || prover.known.table_of(variable).is_some()
}

/// The variables, each after those that define it, with the exogenous ones first. A minimum may
/// name an event that depends on it, and such a cycle is entered at its earliest minimum.
fn order(prover: &Prover) -> Vec<Event> {
    let (plan, definitions) = (prover.known.plan(), prover.known.definitions());
    let mut missing = vec![0_usize; definitions.len()];
    let mut users = vec![Vec::new(); definitions.len()];
    for (variable, definition) in definitions.iter().enumerate() {
        let start = match plan.roles.get(variable) {
            Some(&Role::Contingent { start, .. }) => Some(start),
            _ => None,
        };
        for used in definition.moments().iter().map(|it| it.0).chain(start) {
            missing[variable] += 1;
            users[used].push(variable);
        }
    }
    let key = |variable, is_forced| {
        let is_later = !plan.is_exogenous(variable);
        Reverse((is_forced, is_later, prover.times[variable], variable))
    };
    let mut ready: BinaryHeap<_> = (0..definitions.len())
        .filter(|&variable| missing[variable] == 0 || variable >= plan.roles.len())
        .map(|variable| key(variable, missing[variable] > 0))
        .collect();
    let (mut order, mut placed) = (Vec::new(), FxHashSet::default());
    while let Some(Reverse((.., variable))) = ready.pop() {
        if placed.insert(variable) {
            order.push(variable);
            for &user in &users[variable] {
                missing[user] -= 1;
                ready.extend((missing[user] == 0).then(|| key(user, false)));
            }
        }
    }
    order
}
