"""Results as plain data. A token is named `TIMELINE.ID`, and a maximum of `None` is no limit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from ._time import Exact

Interval: TypeAlias = tuple[Exact, Exact | None]
Times: TypeAlias = dict[str, Exact]
End: TypeAlias = Literal["min", "max"]
Property: TypeAlias = Literal["consistent", "weak", "dynamic", "strong"]
Reaction: TypeAlias = Literal["strict", "instant"] | Exact
Status: TypeAlias = Literal["safe", "at-risk", "lost"]


@dataclass(frozen=True)
class Token:
    """A stretch of a timeline with one value. It is `idle` if `gaps` inserted it."""

    name: str
    value: str | None
    uncontrollable: bool
    idle: bool
    duration: Interval
    end: Interval
    line: int | None


@dataclass(frozen=True)
class Timeline:
    """Tokens that follow each other from time 0."""

    name: str
    external: bool
    tokens: tuple[Token, ...]
    line: int | None


@dataclass(frozen=True)
class Relation:
    """How a token stands to another, or to a time. The world keeps one that is `observed`."""

    subject: str
    kind: str
    target: str | Exact
    bounds: tuple[Interval, ...]
    observed: bool
    line: int | None


@dataclass(frozen=True)
class Node:
    """The origin, a node of a temporal network, or the end of a token."""

    name: str
    uncontrollable: bool


@dataclass(frozen=True)
class Difference:
    """`min <= target - source <= max`, between two nodes."""

    source: str
    target: str
    min: Exact | None
    max: Exact | None
    line: int | None


@dataclass(frozen=True)
class Constraint(Difference):
    """A difference with its `text` in the plan's own terms. The world keeps one that is `assumed`."""

    text: str
    kind: Literal["duration", "window", "relation", "edge"]
    assumed: bool

    def __repr__(self) -> str:
        return f"<Constraint {self.text}{f', line {self.line}' if self.line else ''}>"


@dataclass(frozen=True)
class Note:
    """A warning or a finding about a place in a file."""

    kind: str
    file: str
    line: int | None
    message: str

    def __str__(self) -> str:
        return f"{self.file}{f':{self.line}' if self.line else ''}: {self.message}"


@dataclass(frozen=True)
class ConflictMember:
    """A constraint, the `ends` of it that matter, and the `reach` that the world really has."""

    constraint: Constraint
    ends: tuple[End, ...]
    reach: Interval | None


@dataclass(frozen=True)
class Conflict:
    """Bounds that fail a property on their own, and by how much they `miss`."""

    fails: Property
    miss: Exact | None
    members: tuple[ConflictMember, ...]


@dataclass(frozen=True)
class Play:
    """A timing that the world wins. It is `hopeless` if even foresight would not have helped."""

    broken: Constraint
    also_broken: tuple[Constraint, ...]
    hopeless: bool
    schedule: Times = field(repr=False)


@dataclass(frozen=True)
class Change:
    """One number of a plan and what it becomes. `text` is the constraint, once changed."""

    text: str
    end: End
    old: Exact | None
    new: Exact | None
    constraint: Constraint = field(repr=False)
    follows_horizon: bool = field(repr=False)
    gives_up_order: bool = field(repr=False)


@dataclass(frozen=True)
class Hint:
    """A likely cause of a "no"."""

    kind: str
    text: str


@dataclass(frozen=True)
class Support:
    """The `tokens` that satisfy a rule, each after the name of its variable."""

    rule: str
    file: str
    line: int
    trigger: str | None
    tokens: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Validation:
    """True if `valid`. A valid plan may still break what was `not_checked`."""

    valid: bool
    findings: tuple[Note, ...]
    not_checked: tuple[Note, ...]
    supports: tuple[Support, ...] = field(repr=False)

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True)
class Translation:
    """The texts of UPPAAL's XML model and of its query file."""

    model: str = field(repr=False)
    query: str = field(repr=False)
    clocks: int
    automata: int


@dataclass(frozen=True)
class Verification:
    """True if the claim, which is that the plan is `controllable` or that it is not, is proved.

    For a controller that loses, `situation` has durations with which `simulate` shows it.
    """

    verified: bool
    controllable: bool
    reaction: Reaction
    causes: tuple[str, ...]
    situation: Times | None

    def __bool__(self) -> bool:
        return self.verified


@dataclass(frozen=True)
class Spread:
    """The spread of a time over many runs."""

    min: Exact
    p05: Exact
    median: Exact
    mean: Exact
    p95: Exact
    max: Exact


@dataclass(frozen=True)
class FailedRun:
    """A run that did not meet the plan, with the duration of each uncontrollable token."""

    run: int
    causes: tuple[str, ...]
    situation: Times


@dataclass(frozen=True)
class Simulation:
    """True if no run failed. `schedule` is that of a single run, and `failure` is the first."""

    runs: int
    violations: int
    completion: Spread | None
    largest_miss: Exact
    schedule: Times | None
    failure: FailedRun | None

    @property
    def holds(self) -> bool:
        """Whether no run failed."""
        return self.violations == 0

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True)
class Miss:
    """A requirement that was broken, and `by` how much."""

    text: str
    line: int | None
    by: Exact


@dataclass(frozen=True)
class Breakage:
    """A requirement at its `worst`, and the `share` of the runs in which it broke."""

    worst: Miss
    share: float


@dataclass(frozen=True)
class BestEffort:
    """The shares of runs that succeeded, and that foresight would have won, with 95% intervals."""

    status: Status
    runs: int
    success: float
    success_interval: tuple[float, float] = field(repr=False)
    ceiling: float
    ceiling_interval: tuple[float, float] = field(repr=False)
    broken: tuple[Breakage, ...] = field(repr=False)


@dataclass(frozen=True)
class Decision:
    """Unless something ends sooner, `end` these tokens `at` this time. With none, wait."""

    at: Exact | None
    end: tuple[str, ...]
    done: bool


@dataclass(frozen=True)
class Answer:
    """The `status` of the rest of the plan, `why` if it is not safe, and what to do next.

    Unless something ends sooner, `end` these tokens `at` this time. With none, wait. A safe plan
    stays so if that is put off until `latest`, where `None` is no limit. Once it is `done`, `missed`
    has the requirements that were broken by more than the tolerance.
    """

    status: Status
    why: str | None
    at: Exact | None = None
    end: tuple[str, ...] = ()
    latest: Exact | None = None
    done: bool = False
    missed: tuple[Miss, ...] = ()


@dataclass(frozen=True)
class Notice:
    """Tokens to `end` now, or with none, a change of `status`.

    A `repeated` command is from before a crash, and may have been carried out already.
    """

    time: Exact
    end: tuple[str, ...]
    status: Status
    why: str | None
    repeated: bool
