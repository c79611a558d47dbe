//! Random small games, and an oracle that solves them region by region. It shares no code with the
//! reader, the semantics or the zones.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::{collection, option, sample};

/// Clocks count sixths, which leaves room for two different fractions and a step between them.
pub const UNIT: i64 = 6;
/// No constant is larger, and none on a difference or in a reset is over 1.
const CEILING: i64 = 2;
const LOCATIONS: usize = 3;
/// Binary, broadcast, urgent binary and urgent broadcast.
const CHANNELS: [&str; 4] = ["c", "b", "u", "ub"];

#[derive(Clone, Debug)]
pub enum Atom {
    Clock(usize, &'static str, i64),
    Difference(&'static str, i64),
    Value(i64),
    At(usize, usize),
    Deadlock,
    Not(Box<Atom>),
    Either(Box<[Atom; 2]>),
    Both(Box<[Atom; 2]>),
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub controllable: bool,
    pub guard: Vec<Atom>,
    /// A channel, and whether it sends.
    pub sync: Option<(usize, bool)>,
    pub reset: Option<(usize, i64)>,
    /// `n` is set to this; 3 stands for `n++`, which can leave the range.
    pub value: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Location {
    /// `urgent` or `commit`.
    pub flag: Option<&'static str>,
    pub invariant: Option<(usize, &'static str, i64)>,
}

#[derive(Clone, Debug)]
pub struct Game {
    pub processes: Vec<(Vec<Location>, Vec<Edge>)>,
    /// Whether each process outranks those before it.
    pub ranked: bool,
    pub preferred_channel: Option<usize>,
}

fn clock_atom() -> impl Strategy<Value = Atom> {
    let relation = || sample::select(&["<=", ">=", "==", "<", ">"][..]);
    prop_oneof![
        6 => (0..2_usize, relation(), 0..=CEILING).prop_map(|(x, is, c)| Atom::Clock(x, is, c)),
        1 => (relation(), -1..=1_i64).prop_map(|(is, c)| Atom::Difference(is, c)),
    ]
}

pub fn predicate() -> impl Strategy<Value = Atom> {
    let leaf = prop_oneof![
        8 => (0..2_usize, 1..LOCATIONS).prop_map(|(process, at)| Atom::At(process, at)),
        2 => (1..3_i64).prop_map(Atom::Value),
        2 => clock_atom(),
        1 => Just(Atom::Deadlock),
    ];
    leaf.prop_recursive(2, 4, 2, |part| {
        prop_oneof![
            1 => part.clone().prop_map(|it| Atom::Not(Box::new(it))),
            2 => [part.clone(), part.clone()].prop_map(|it| Atom::Either(Box::new(it))),
            3 => [part.clone(), part].prop_map(|it| Atom::Both(Box::new(it))),
        ]
    })
}

/// `values` is 4 for games whose updates can fail, and otherwise 3.
pub fn games(values: i64, invariants: &'static [&'static str]) -> impl Strategy<Value = Game> {
    let guard = prop_oneof![4 => clock_atom(), 1 => (0..3_i64).prop_map(Atom::Value)];
    let channel = sample::select(&[0, 0, 0, 1, 1, 1, 2, 3][..]);
    let edge = (
        (0..LOCATIONS, 0..LOCATIONS, any::<bool>()),
        collection::vec(guard, 0..3),
        option::weighted(0.4, (channel, any::<bool>())),
        option::weighted(0.5, (0..2_usize, sample::select(&[0, 0, 0, 1][..]))),
        option::weighted(0.3, 0..values),
    )
        .prop_map(
            |((source, target, controllable), mut guard, sync, reset, value)| {
                if sync.is_some_and(|(channel, _)| channel >= 2) {
                    guard.retain(|atom| matches!(atom, Atom::Value(_)));
                }
                Edge {
                    source,
                    target,
                    controllable,
                    guard,
                    sync,
                    reset,
                    value,
                }
            },
        );
    let location = (
        option::weighted(0.15, sample::select(&["urgent", "commit"][..])),
        option::weighted(0.35, (0..2_usize, sample::select(invariants), 1..=CEILING)),
    )
        .prop_map(|(flag, invariant)| Location { flag, invariant });
    let process = (
        collection::vec(location, LOCATIONS),
        collection::vec(edge, 1..8),
    );
    let priorities = (
        proptest::bool::weighted(0.15),
        option::weighted(0.15, 0..2_usize),
    );
    (collection::vec(process, 2..4), priorities).prop_map(
        |(processes, (ranked, preferred_channel))| Game {
            processes,
            ranked,
            preferred_channel,
        },
    )
}

impl std::fmt::Display for Atom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Atom::Clock(clock, is, limit) => write!(f, "x{clock} {is} {limit}"),
            Atom::Difference(is, limit) => write!(f, "x0 - x1 {is} {limit}"),
            Atom::Value(value) => write!(f, "n == {value}"),
            Atom::At(process, location) => write!(f, "P{process}.L{location}"),
            Atom::Deadlock => write!(f, "deadlock"),
            Atom::Not(inner) => write!(f, "!({inner})"),
            Atom::Either(parts) => write!(f, "({} || {})", parts[0], parts[1]),
            Atom::Both(parts) => write!(f, "({} && {})", parts[0], parts[1]),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub locations: Vec<usize>,
    pub n: i64,
    pub clocks: [i64; 2],
}

pub struct Move {
    /// Each process with its edge, the sender first.
    pub edges: Vec<(usize, usize)>,
    pub controllable: bool,
    /// `None` if an update fails.
    pub target: Option<State>,
}

fn compare(value: i64, is: &str, limit: i64) -> bool {
    match is {
        "<" => value < limit * UNIT,
        "<=" => value <= limit * UNIT,
        "==" => value == limit * UNIT,
        ">=" => value >= limit * UNIT,
        _ => value > limit * UNIT,
    }
}

impl State {
    /// The same region, with its fractions spread evenly.
    fn spread(mut self) -> State {
        let [one, other] = self.clocks.map(|clock| clock % UNIT);
        for (clock, rival) in self.clocks.iter_mut().zip([other, one]) {
            let fraction = *clock % UNIT;
            *clock += match fraction {
                0 => 0,
                _ if rival == 0 || rival == fraction => 3,
                _ if fraction < rival => 2,
                _ => 4,
            } - fraction;
        }
        self
    }

    /// A valuation in the next region, if there were no ceiling.
    fn later(&self) -> State {
        let fractions = self.clocks.map(|clock| clock % UNIT);
        let delay = if fractions.contains(&0) {
            1
        } else {
            UNIT - fractions[0].max(fractions[1])
        };
        let clocks = self.clocks.map(|clock| clock + delay);
        State {
            clocks,
            ..self.clone()
        }
        .spread()
    }

    fn region(&self) -> (Vec<usize>, i64, [i64; 3]) {
        let class = |value: i64| {
            let class = 2 * value.div_euclid(UNIT) + i64::from(value % UNIT != 0);
            class.clamp(-2 * CEILING - 1, 2 * CEILING + 1)
        };
        let [x, y] = self.clocks;
        (self.locations.clone(), self.n, [x, y, x - y].map(class))
    }
}

impl Game {
    /// In XTA. The last item of each update is a number that names the edge.
    pub fn text(&self) -> String {
        let mut text = "clock x0, x1; int[0,2] n;\nchan c; broadcast chan b; urgent chan u; urgent broadcast chan ub;\n".to_owned();
        text.extend(
            self.preferred_channel
                .map(|it| format!("chan priority default < {};\n", CHANNELS[it])),
        );
        for (process, (locations, edges)) in self.processes.iter().enumerate() {
            let states = locations
                .iter()
                .zip(0..)
                .map(|(location, at)| match location.invariant {
                    Some((clock, is, limit)) => format!("L{at} {{ x{clock} {is} {limit} }}"),
                    None => format!("L{at}"),
                });
            text += &format!(
                "process P{process}() {{ state {};\n",
                states.collect::<Vec<_>>().join(", ")
            );
            for (at, location) in locations.iter().enumerate() {
                text.extend(location.flag.map(|flag| format!("{flag} L{at};\n")));
            }
            let edges = edges.iter().enumerate().map(|(tag, edge)| edge.text(tag));
            text += &format!(
                "init L0; trans\n{}; }}\n",
                edges.collect::<Vec<_>>().join(",\n")
            );
        }
        let names: Vec<String> = (0..self.processes.len())
            .map(|it| format!("P{it}"))
            .collect();
        format!(
            "{text}system {};",
            names.join(if self.ranked { " < " } else { ", " })
        )
    }

    pub fn initial(&self) -> State {
        State {
            locations: vec![0; self.processes.len()],
            n: 0,
            clocks: [0, 0],
        }
    }

    fn location(&self, state: &State, process: usize) -> &Location {
        &self.processes[process].0[state.locations[process]]
    }

    fn edge(&self, (process, edge): (usize, usize)) -> &Edge {
        &self.processes[process].1[edge]
    }

    pub fn holds(&self, atom: &Atom, state: &State) -> bool {
        match atom {
            Atom::Clock(clock, is, limit) => compare(state.clocks[*clock], is, *limit),
            Atom::Difference(is, limit) => compare(state.clocks[0] - state.clocks[1], is, *limit),
            Atom::Value(value) => state.n == *value,
            Atom::At(process, location) => state.locations[*process] == *location,
            Atom::Deadlock => std::iter::successors(Some(state.clone()), |it| self.delayed(it))
                .take(16)
                .all(|it| self.moves(&it).is_empty()),
            Atom::Not(inner) => !self.holds(inner, state),
            Atom::Either(parts) => parts.iter().any(|part| self.holds(part, state)),
            Atom::Both(parts) => parts.iter().all(|part| self.holds(part, state)),
        }
    }

    fn keeps_invariant(&self, state: &State, process: usize) -> bool {
        let invariant = self.location(state, process).invariant;
        invariant.is_none_or(|(clock, is, limit)| compare(state.clocks[clock], is, limit))
    }

    /// The sets of edges whose guards hold and whose channels fit.
    fn combinations(&self, state: &State) -> Vec<Vec<(usize, usize)>> {
        let enabled = |process: usize, sync: &dyn Fn(Option<(usize, bool)>) -> bool| {
            let ids = (0..self.processes[process].1.len()).map(|edge| (process, edge));
            let is_enabled = |edge: &Edge| {
                edge.source == state.locations[process]
                    && sync(edge.sync)
                    && edge.guard.iter().all(|it| self.holds(it, state))
            };
            ids.filter(|&id| is_enabled(self.edge(id)))
                .collect::<Vec<_>>()
        };
        let (processes, mut all) = (0..self.processes.len(), Vec::new());
        for first in processes
            .clone()
            .flat_map(|it| enabled(it, &|sync| sync.is_none_or(|it| it.1)))
        {
            let Some((channel, _)) = self.edge(first).sync else {
                all.push(vec![first]);
                continue;
            };
            let others = processes.clone().filter(|&it| it != first.0);
            let receivers = others.map(|it| enabled(it, &|sync| sync == Some((channel, false))));
            if channel % 2 == 0 {
                all.extend(receivers.flatten().map(|second| vec![first, second]));
                continue;
            }
            all.extend(receivers.filter(|it| !it.is_empty()).fold(
                vec![vec![first]],
                |so_far, choices| {
                    let extended = |edges: &Vec<_>| {
                        choices
                            .iter()
                            .map(|&it| [&edges[..], &[it]].concat())
                            .collect::<Vec<_>>()
                    };
                    so_far.iter().flat_map(extended).collect()
                },
            ));
        }
        all
    }

    pub fn moves(&self, state: &State) -> Vec<Move> {
        let processes = 0..self.processes.len();
        let is_committed = |process| self.location(state, process).flag == Some("commit");
        let mut moves = Vec::new();
        for edges in self.combinations(state) {
            let (mut next, mut fails) = (state.clone(), false);
            for &id in &edges {
                let edge = self.edge(id);
                next.locations[id.0] = edge.target;
                next.n = edge
                    .value
                    .map_or(next.n, |value| if value == 3 { next.n + 1 } else { value });
                fails |= next.n > 2;
                if let Some((clock, value)) = edge.reset {
                    next.clocks[clock] = value * UNIT;
                }
            }
            if (edges.iter().any(|id| is_committed(id.0)) || !processes.clone().any(is_committed))
                && (fails || processes.clone().all(|it| self.keeps_invariant(&next, it)))
            {
                let controllable = edges.iter().all(|&id| self.edge(id).controllable);
                moves.push(Move {
                    edges,
                    controllable,
                    target: (!fails).then(|| next.spread()),
                });
            }
        }
        let priority = |step: &Move| {
            let channel = self.edge(step.edges[0]).sync.map(|sync| sync.0);
            let process = step
                .edges
                .iter()
                .map(|id| id.0)
                .max()
                .filter(|_| self.ranked);
            (
                channel.is_some() && channel == self.preferred_channel,
                process,
            )
        };
        let highest = moves
            .iter()
            .filter(|it| it.target.is_some())
            .map(priority)
            .max();
        moves.retain(|step| Some(priority(step)) >= highest);
        moves
    }

    /// The processes that let no more time pass.
    fn at_bound(&self, state: &State) -> Vec<usize> {
        let stops = |&it: &usize| {
            self.location(state, it).flag.is_some() || !self.keeps_invariant(&state.later(), it)
        };
        let is_urgent = |edges: &Vec<_>| self.edge(edges[0]).sync.is_some_and(|it| it.0 >= 2);
        let urgent = self.combinations(state).into_iter().filter(is_urgent);
        let hurried = urgent.flatten().map(|id| id.0);
        (0..self.processes.len())
            .filter(stops)
            .chain(hurried)
            .collect()
    }

    pub fn delayed(&self, state: &State) -> Option<State> {
        self.at_bound(state).is_empty().then(|| state.later())
    }

    pub fn is_forced(&self, state: &State, moves: &[Move]) -> bool {
        self.at_bound(state).into_iter().any(|process| {
            let mut own = moves
                .iter()
                .filter(|it| it.edges.iter().any(|id| id.0 == process));
            own.clone().next().is_some() && own.all(|it| !it.controllable)
        })
    }
}

impl Edge {
    fn text(&self, tag: usize) -> String {
        let arrow = if self.controllable { "->" } else { "-u->" };
        let mut text = format!("L{} {arrow} L{} {{ guard true", self.source, self.target);
        text.extend(self.guard.iter().map(|atom| format!(" && {atom}")));
        text.extend(self.sync.map(|(it, sends)| {
            format!("; sync {}{}", CHANNELS[it], if sends { '!' } else { '?' })
        }));
        text += "; assign ";
        text.extend(
            self.reset
                .map(|(clock, value)| format!("x{clock} = {value}, ")),
        );
        text.extend(self.value.map(|it| {
            if it == 3 {
                "n++, ".to_owned()
            } else {
                format!("n = {it}, ")
            }
        }));
        format!("{text}{tag}; }}")
    }
}

struct Region {
    sample: State,
    /// The owner and the target of each move.
    moves: Vec<(bool, usize)>,
    /// Itself if time passes for ever in it.
    later: Option<usize>,
    forced: bool,
}

/// The reachable regions, of which the first is the initial one.
pub struct Regions<'a> {
    game: &'a Game,
    regions: Vec<Region>,
    pub has_fault: bool,
}

impl<'a> Regions<'a> {
    pub fn of(game: &'a Game) -> Regions<'a> {
        let (mut samples, mut regions, mut has_fault) = (vec![game.initial()], Vec::new(), false);
        let mut numbers = HashMap::from([(game.initial().region(), 0)]);
        while let Some(sample) = samples.get(regions.len()).cloned() {
            let mut number = |state: State| {
                *numbers.entry(state.region()).or_insert_with(|| {
                    samples.push(state);
                    samples.len() - 1
                })
            };
            let moves = game.moves(&sample);
            has_fault |= moves.iter().any(|step| step.target.is_none());
            let forced = game.is_forced(&sample, &moves);
            let moves = moves
                .into_iter()
                .filter_map(|it| Some((it.controllable, number(it.target?))))
                .collect();
            let mut later = game.delayed(&sample);
            for _ in 0..4 {
                later = match later {
                    Some(state) if state.region() == sample.region() => game.delayed(&state),
                    other => other,
                };
            }
            let later = later.map(number);
            regions.push(Region {
                sample,
                moves,
                later,
                forced,
            });
        }
        Regions {
            game,
            regions,
            has_fault,
        }
    }

    pub fn satisfying(&self, atom: &Atom) -> Vec<bool> {
        self.regions
            .iter()
            .map(|it| self.game.holds(atom, &it.sample))
            .collect()
    }

    /// Iterates from `start` everywhere until nothing changes.
    fn fixed_point(
        &self,
        start: bool,
        rule: impl Fn(usize, &Region, &[bool]) -> bool,
    ) -> Vec<bool> {
        let (mut set, mut changed) = (vec![start; self.regions.len()], true);
        while std::mem::take(&mut changed) {
            for (at, region) in self.regions.iter().enumerate().rev() {
                let new = rule(at, region, &set);
                changed |= std::mem::replace(&mut set[at], new) != new;
            }
        }
        set
    }

    pub fn until(&self, safe: &[bool], goal: &[bool], weak: bool) -> Vec<bool> {
        self.fixed_point(weak, |at, region, won| {
            let own = |controllable| {
                region
                    .moves
                    .iter()
                    .filter(move |it| it.0 == controllable)
                    .map(|it| won[it.1])
            };
            let may_wait = region
                .later
                .map_or(weak && own(true).count() == 0, |later| won[later]);
            goal[at]
                || (safe[at]
                    && own(false).all(|it| it)
                    && (own(true).any(|it| it) || region.forced || may_wait))
        })
    }

    pub fn eventually(&self, goal: &[bool]) -> Vec<bool> {
        self.fixed_point(false, |at, region, won| {
            let mut next = region
                .moves
                .iter()
                .map(|it| it.1)
                .chain(region.later)
                .peekable();
            goal[at] || (next.peek().is_some() && next.all(|it| won[it]))
        })
    }
}
