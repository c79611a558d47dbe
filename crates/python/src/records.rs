//! The library's plain data as the dataclasses of python/flextga/_records.py.

use flextga::{
    Action, Answer, BestEffort, Breakage, Change, Conflict, ConflictMember, Decision, Difference,
    End, EventTime, FailedRun, Finding, Hint, Interval, Miss, Node, Note, Notice, PlanConstraint,
    Play, Reaction, Simulation, Spread, Support, Target, Time, TokenRef, Translation, Validation,
    Verification, Warning,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

/// As `IntoPyObject`, which cannot be implemented for another crate's types.
pub trait ToPython {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py>;
}

macro_rules! as_they_are {
    ($($type:ty),*) => {$(
        impl ToPython for $type {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                self.into_bound_py_any(py)
            }
        }
    )*};
}
as_they_are!(bool, usize, f64, str, String);

impl ToPython for Time {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let digits = self.to_string();
        match digits.parse::<i64>() {
            Ok(whole) => whole.into_bound_py_any(py),
            Err(_) => py.import("flextga._time")?.call_method1("Time", (digits,)),
        }
    }
}

impl<T: ToPython + ?Sized> ToPython for &T {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        T::to_python(self, py)
    }
}

impl<T: ToPython> ToPython for Option<T> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        (self.as_ref()).map_or_else(|| Ok(py.None().into_bound(py)), |it| it.to_python(py))
    }
}

impl<T: ToPython> ToPython for [T] {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let items: PyResult<Vec<_>> = self.iter().map(|it| it.to_python(py)).collect();
        Ok(PyTuple::new(py, items?)?.into_any())
    }
}

impl<A: ToPython, B: ToPython> ToPython for (A, B) {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        (self.0.to_python(py)?, self.1.to_python(py)?).into_bound_py_any(py)
    }
}

impl ToPython for Interval {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        (self.min, self.max).to_python(py)
    }
}

impl ToPython for End {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        if *self == End::Min { "min" } else { "max" }.to_python(py)
    }
}

impl ToPython for Reaction {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        match self {
            Reaction::Delay(time) => time.to_python(py),
            named => named.to_string().to_python(py),
        }
    }
}

/// A dictionary of times by name.
pub struct Times(pub Vec<(String, Time)>);

impl Times {
    pub fn of(events: &[EventTime]) -> Times {
        Times(events.iter().map(|it| (it.event.name(), it.time)).collect())
    }
}

impl ToPython for Times {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let times = PyDict::new(py);
        for (name, time) in &self.0 {
            times.set_item(name, time.to_python(py)?)?;
        }
        Ok(times.into_any())
    }
}

/// An instance of a dataclass.
macro_rules! record {
    ($py:ident, $class:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        let fields = PyDict::new($py);
        $(fields.set_item(stringify!($field), $value.to_python($py)?)?;)*
        $py.import("flextga._records")?.call_method(stringify!($class), (), Some(&fields))
    }};
}

macro_rules! records {
    ($($it:ident: $type:ty => $class:ident $fields:tt)*) => {$(
        impl ToPython for $type {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                let $it = self;
                record!(py, $class $fields)
            }
        }
    )*};
}

/// A part of a plan, which needs the plan to be put in names.
pub struct Within<'a, T>(pub &'a flextga::Plan, pub T);

impl<T> Within<'_, T> {
    fn flexible(&self) -> &flextga::FlexiblePlan {
        self.0.flexible().expect("only a flexible plan has tokens")
    }
}

impl ToPython for Within<'_, Target> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        match self.1 {
            Target::Token(token) => self.flexible().name(token).to_python(py),
            Target::Time(time) => time.to_python(py),
        }
    }
}

/// A constraint, with the nodes of its plan.
pub struct Between<'a>(pub &'a [Node], pub Difference);

/// A [`Decision`] that does not borrow its controller.
#[derive(Default)]
pub struct Command {
    at: Option<Time>,
    end: Vec<String>,
    done: bool,
}

impl From<Decision<'_>> for Command {
    fn from(decision: Decision<'_>) -> Command {
        let mut command = Command::default();
        match decision {
            Decision::End { at, tokens } => {
                command.at = Some(at);
                command.end.extend(tokens.into_iter().map(str::to_owned));
            }
            other => command.done = other == Decision::Done,
        }
        command
    }
}

fn line(line: usize) -> Option<usize> {
    (line > 0).then_some(line)
}

records! {
    it: Within<'_, (usize, &flextga::Timeline)> => Timeline {
        name: it.1.1.name,
        external: it.1.1.external,
        tokens: Vec::from_iter((0..it.1.1.tokens.len()).map(|index| {
            Within(it.0, TokenRef { timeline: it.1.0, index })
        })),
        line: line(it.1.1.line),
    }
    it: Within<'_, TokenRef> => Token {
        name: it.flexible().name(it.1),
        value: it.flexible().token(it.1).value,
        uncontrollable: it.flexible().token(it.1).uncontrollable,
        idle: it.0.is_idle(it.1),
        duration: it.flexible().token(it.1).duration,
        end: it.flexible().token(it.1).end,
        line: line(it.flexible().token(it.1).line),
    }
    it: Within<'_, &flextga::Relation> => Relation {
        subject: it.flexible().name(it.1.subject),
        kind: it.1.kind.name(),
        target: Within(it.0, it.1.target),
        bounds: it.1.bounds,
        observed: it.1.observed,
        line: line(it.1.line),
    }
    it: Node => Node { name: it.name, uncontrollable: it.uncontrollable }
    it: Between<'_> => Difference {
        source: it.0[it.1.from.index()].name,
        target: it.0[it.1.to.index()].name,
        min: it.1.min,
        max: it.1.max,
        line: line(it.1.line),
    }
    it: Note => Note { kind: "not-checked", file: it.file, line: it.line, message: it.message }
    it: Warning => Note {
        kind: it.kind.to_string(), file: it.note.file, line: it.note.line, message: it.note.message,
    }
    it: Finding => Note {
        kind: it.kind.to_string(), file: it.note.file, line: it.note.line, message: it.note.message,
    }
    it: Support => Support {
        rule: it.rule, file: it.file, line: it.line, trigger: it.trigger, tokens: it.tokens,
    }
    it: Validation => Validation {
        valid: it.is_valid(),
        findings: it.findings,
        not_checked: it.not_checked,
        supports: it.supports,
    }
    it: Translation => Translation {
        model: it.model, query: it.query, clocks: it.clocks, automata: it.automata,
    }
    it: PlanConstraint => Constraint {
        text: it.text,
        line: it.line,
        kind: it.kind.name(),
        assumed: it.assumed,
        source: it.from.name(),
        target: it.to.name(),
        min: it.min,
        max: it.max,
    }
    it: ConflictMember => ConflictMember {
        constraint: it.constraint, ends: it.ends, reach: it.reach,
    }
    it: Conflict => Conflict { fails: it.fails.to_string(), miss: it.miss, members: it.members }
    it: Play => Play {
        broken: it.broken,
        also_broken: it.also_broken,
        hopeless: it.hopeless,
        schedule: Times::of(&it.schedule),
    }
    it: Change => Change {
        text: it.text,
        end: it.end,
        old: it.old,
        new: it.new,
        constraint: it.constraint,
        follows_horizon: it.follows_horizon,
        gives_up_order: it.gives_up_order,
    }
    it: Hint => Hint { kind: it.kind(), text: it.to_string() }
    it: Spread => Spread {
        min: it.min, p05: it.p05, median: it.median, mean: it.mean, p95: it.p95, max: it.max,
    }
    it: FailedRun => FailedRun {
        run: it.run, causes: it.causes, situation: Times(it.situation.clone()),
    }
    it: Simulation => Simulation {
        runs: it.runs,
        violations: it.violations,
        completion: it.completion,
        largest_miss: it.largest_miss,
        schedule: it.schedule.clone().map(Times),
        failure: it.failure,
    }
    it: Command => Decision { at: it.at, end: it.end, done: it.done }
    it: Miss => Miss { text: it.text, line: it.line, by: it.by }
    it: Breakage => Breakage { worst: it.worst, share: it.share.fraction() }
    it: BestEffort => BestEffort {
        status: it.status.to_string(),
        runs: it.success.runs,
        success: it.success.fraction(),
        success_interval: it.success.interval(),
        ceiling: it.ceiling.fraction(),
        ceiling_interval: it.ceiling.interval(),
        broken: it.broken,
    }
    it: Verification => Verification {
        verified: it.verified,
        controllable: it.controllable,
        reaction: it.reaction,
        causes: it.causes,
        situation: it.situation.clone().map(Times),
    }
    it: Notice => Notice {
        time: it.time, end: it.end, status: it.status.to_string(), why: it.why, repeated: it.repeated,
    }
}

impl ToPython for Answer {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let (status, why) = (self.status.to_string(), &self.why);
        match &self.action {
            Action::End {
                at, tokens, latest, ..
            } => record!(
                py,
                Answer {
                    status: status,
                    why: why,
                    at: at,
                    end: tokens,
                    latest: latest,
                }
            ),
            Action::Wait => record!(
                py,
                Answer {
                    status: status,
                    why: why
                }
            ),
            Action::Done { missed, .. } => record!(
                py,
                Answer {
                    status: status,
                    why: why,
                    done: true,
                    missed: missed,
                }
            ),
        }
    }
}
