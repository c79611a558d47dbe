"""Live execution, with the executive's clock or with ours."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, overload

from ._native import Clock, Executive, Plan
from ._records import Answer, Notice, Times
from ._time import Number
from ._types import Bounds, Names, Options, Path

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Timekeeper:
    """An execution on the monotonic clock, from the moment that `execute` returned it.

    Iterating waits for each command to be due or for the status to change, and stops when every
    token has ended. A command is taken as carried out. Any thread may `report` meanwhile.
    """

    __module__ = "flextga"

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._notices: deque[Notice] = deque()
        self._heard = threading.Condition()
        self._began = time.monotonic_ns()

    def _elapsed(self) -> int:
        return time.monotonic_ns() - self._began

    def __iter__(self) -> Timekeeper:
        return self

    def __next__(self) -> Notice:
        with self._heard:
            while not self._notices:
                if self.answer.done:
                    raise StopIteration
                self._notices.extend(self._clock.advance(self._elapsed()))
                if not self._notices and not self.answer.done:
                    wake = self._clock.next_wake()
                    # Not every platform lets Ctrl-C into a long wait.
                    self._heard.wait(1 if wake is None else min(1, (wake - self._elapsed()) / 1e9))
            return self._notices.popleft()

    def report(self, ended: Names = (), *, expect: Mapping[str, Bounds] | None = None) -> None:
        """Reports uncontrollable tokens that have just ended, and new estimates of durations."""
        arrived = self._elapsed()
        with self._heard:
            self._notices.extend(self._clock.hear(arrived, ended, expect))
            self._heard.notify_all()

    @property
    def answer(self) -> Answer:
        """The status, the command to come and, at the end, what was missed."""
        return self._clock.answer

    @property
    def schedule(self) -> Times:
        """The tokens that have ended, with their times."""
        return self._clock.schedule

    def __repr__(self) -> str:
        return f"<Timekeeper ended={len(self.schedule)} status={self.answer.status}>"


@overload
def execute(
    plan: Plan,
    *,
    tolerance: Number | None = None,
    clock: None = None,
    log: Path | None = None,
    **options: Unpack[Options],
) -> Executive: ...
@overload
def execute(
    plan: Plan,
    *,
    tolerance: Number | None = None,
    clock: Number,
    log: Path | None = None,
    **options: Unpack[Options],
) -> Timekeeper: ...
def execute(
    plan: Plan,
    *,
    tolerance: Number | None = None,
    clock: Number | None = None,
    log: Path | None = None,
    **options: Unpack[Options],
) -> Executive | Timekeeper:
    """Begins to execute a plan, a lost one too.

    Commands may take effect up to `tolerance` late. Each report reaches the `log` before it is
    answered, and a log that exists is resumed. With `clock`, the seconds that one unit of the plan
    lasts, flextga keeps the time. `timeout` holds for each decision.
    """
    if clock is None:
        return Executive(plan, tolerance=tolerance, log=log, **options)
    return Timekeeper(Clock(plan, clock, tolerance=tolerance, log=log, **options))
