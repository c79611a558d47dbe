from collections.abc import Mapping
from typing import Literal, final, overload

from typing_extensions import Self, Unpack

from . import _records as records
from ._time import Exact, Number
from ._types import Bounds, History, Limits, Names, Options, Path, Reaction

__all__ = [
    "Certificate",
    "Clock",
    "Controller",
    "Domain",
    "Execution",
    "Executive",
    "NetworkBuilder",
    "Page",
    "Plan",
    "PlanBuilder",
    "Repair",
    "Verdict",
    "certify",
    "check",
    "command",
    "convert",
    "longest_reaction",
    "repair",
    "report",
    "simulate",
    "synthesize",
    "translate",
    "validate",
    "verify",
]
__version__: str

@final
class Domain:
    @staticmethod
    def read(path: Path, problem: Path | None = None, **limits: Unpack[Limits]) -> Domain: ...
    @staticmethod
    def parse(text: str, problem: str | None = None, *, name: str = "domain") -> Domain: ...
    @property
    def warnings(self) -> tuple[records.Note, ...]: ...

@final
class Plan:
    @staticmethod
    def read(
        path: Path,
        *,
        gaps: bool = False,
        external: Names | None = None,
        domain: Domain | Path | None = None,
        **limits: Unpack[Limits],
    ) -> Plan: ...
    @staticmethod
    def parse(
        content: str | bytes,
        *,
        name: str = "plan",
        gaps: bool = False,
        external: Names | None = None,
        domain: Domain | Path | None = None,
        **limits: Unpack[Limits],
    ) -> Plan: ...
    def rest(self, history: History) -> Plan: ...
    @property
    def name(self) -> str: ...
    @property
    def horizon(self) -> Exact | None: ...
    @property
    def timelines(self) -> tuple[records.Timeline, ...]: ...
    @property
    def relations(self) -> tuple[records.Relation, ...]: ...
    @property
    def nodes(self) -> tuple[records.Node, ...]: ...
    @property
    def assumptions(self) -> tuple[records.Difference, ...]: ...
    @property
    def requirements(self) -> tuple[records.Difference, ...]: ...
    @property
    def warnings(self) -> tuple[records.Note, ...]: ...

@final
class PlanBuilder:
    def __new__(cls, horizon: Number, *, name: str = "plan") -> Self: ...
    def timeline(self, name: str, *, external: bool = False) -> str: ...
    def token(
        self,
        timeline: str,
        value: str | None = None,
        *,
        duration: Bounds | None = None,
        end: Bounds | None = None,
        uncontrollable: bool = False,
        id: str | None = None,
    ) -> str: ...
    def require(self, subject: str, kind: str, target: str | Number, *bounds: Bounds) -> None: ...
    def assume(self, subject: str, kind: str, target: str | Number, *bounds: Bounds) -> None: ...
    def build(self) -> Plan: ...

@final
class NetworkBuilder:
    def __new__(cls, nodes: Names | None = None, *, name: str = "network") -> Self: ...
    def node(self, name: str) -> str: ...
    def require(
        self, source: str, target: str, min: Number | None = None, max: Number | None = None
    ) -> None: ...
    def link(self, source: str, target: str, min: Number, max: Number | None) -> None: ...
    def build(self) -> Plan: ...

@final
class Verdict:
    @property
    def holds(self) -> bool: ...
    @property
    def reaction(self) -> records.Reaction | None: ...
    @property
    def engine(self) -> str: ...
    @property
    def witness(self) -> records.Times | None: ...
    @property
    def conflict(self) -> records.Conflict | None: ...
    @property
    def play(self) -> records.Play | None: ...
    @property
    def repairs(self) -> tuple[records.Change, ...]: ...
    @property
    def hints(self) -> tuple[records.Hint, ...]: ...
    # Last, since it hides the decorator.
    @property
    def property(self) -> records.Property: ...
    def to_json(self) -> str: ...
    def __bool__(self) -> bool: ...
    def _repr_html_(self) -> str | None: ...

@final
class Repair:
    @property
    def plan(self) -> Plan: ...
    @property
    def headline(self) -> str: ...
    @property
    def changes(self) -> tuple[records.Change, ...]: ...
    @property
    def horizon(self) -> tuple[Exact, Exact] | None: ...
    @property
    def largest_change(self) -> Exact | None: ...
    @property
    def probability(self) -> float | None: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    def contents(self) -> bytes: ...
    def write(self, path: Path) -> None: ...

@final
class Page:
    @property
    def html(self) -> str: ...
    def write(self, path: Path) -> None: ...
    def _repr_html_(self) -> str: ...

@final
class Controller:
    @staticmethod
    def read(path: Path) -> Controller: ...
    @staticmethod
    def parse(text: str, *, name: str = "controller") -> Controller: ...
    @property
    def reaction(self) -> records.Reaction: ...
    @property
    def engine(self) -> str: ...
    def to_json(self) -> str: ...
    def to_c(
        self,
        *,
        prefix: str = "flextga",
        resolution: Number | None = None,
        tolerance: Number | None = None,
    ) -> str: ...
    def start(self, *, tolerance: Number | None = None) -> Execution: ...

@final
class Execution:
    @property
    def decision(self) -> records.Decision: ...
    def report(self, time: Number, ended: Names | None = None) -> records.Decision: ...
    @property
    def schedule(self) -> records.Times: ...

@final
class Certificate:
    @property
    def controllable(self) -> bool: ...
    def to_json(self) -> str: ...

@final
class Executive:
    def __new__(
        cls,
        plan: Plan,
        *,
        tolerance: Number | None = None,
        log: Path | None = None,
        **options: Unpack[Options],
    ) -> Self: ...
    @property
    def answer(self) -> records.Answer: ...
    def report(
        self,
        time: Number,
        ended: Names | None = None,
        *,
        expect: Mapping[str, Bounds] | None = None,
    ) -> records.Answer: ...
    @property
    def now(self) -> Exact: ...
    @property
    def schedule(self) -> records.Times: ...

@final
class Clock:
    def __new__(
        cls,
        plan: Plan,
        unit: Number,
        *,
        tolerance: Number | None = None,
        log: Path | None = None,
        **options: Unpack[Options],
    ) -> Self: ...
    def advance(self, elapsed: int) -> tuple[records.Notice, ...]: ...
    def hear(
        self, elapsed: int, ended: Names | None, expect: Mapping[str, Bounds] | None
    ) -> tuple[records.Notice, ...]: ...
    def next_wake(self) -> int | None: ...
    @property
    def answer(self) -> records.Answer: ...
    @property
    def schedule(self) -> records.Times: ...

def check(
    plan: Plan,
    property: records.Property = "dynamic",
    *,
    history: History | None = None,
    **options: Unpack[Options],
) -> Verdict: ...
def longest_reaction(plan: Plan, **options: Unpack[Options]) -> Exact | float: ...
def repair(
    plan: Plan,
    change: Literal["deadlines", "durations"] = "deadlines",
    *,
    pin: Names | None = None,
    same_places: bool = False,
    **options: Unpack[Options],
) -> Repair: ...
def report(
    plan: Plan, *, log: Path | None = None, seed: int = 0, **options: Unpack[Options]
) -> Page: ...
def synthesize(plan: Plan, **options: Unpack[Options]) -> Controller: ...
@overload
def simulate(
    plan: Plan,
    controller: Controller | None = None,
    *,
    runs: int = 1000,
    seed: int = 0,
    best_effort: Literal[False] = False,
    pace: Literal["fastest", "slowest", "extreme", "random", "fractional"] | None = None,
    situation: Mapping[str, Number] | None = None,
    tolerance: Number | None = None,
    late_commands: Number | None = None,
    late_reports: Number | None = None,
    **options: Unpack[Options],
) -> records.Simulation: ...
@overload
def simulate(
    plan: Plan,
    *,
    runs: int = 1000,
    seed: int = 0,
    best_effort: Literal[True],
    **options: Unpack[Options],
) -> records.BestEffort: ...
def certify(plan: Plan, **options: Unpack[Options]) -> Certificate: ...
def verify(
    plan: Plan,
    evidence: Controller | Certificate | Path,
    *,
    reaction: Reaction | None = None,
    **limits: Unpack[Limits],
) -> records.Verification: ...
def validate(
    plan: Plan,
    domain: Domain | Path | None = None,
    *,
    problem: Path | None = None,
    schedule: Mapping[str, Number] | None = None,
    literal: bool = False,
    supports: bool = False,
    **limits: Unpack[Limits],
) -> records.Validation: ...
def translate(plan: Plan, **options: Unpack[Options]) -> records.Translation: ...
def convert(plan: Plan, to: Literal["plan", "json", "graphml"]) -> str: ...
def command(arguments: list[str]) -> int: ...
