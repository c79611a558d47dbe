"""Every way of not getting what was asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._native import Verdict
    from ._records import Conflict


class Error(Exception):
    """There is no answer. This is never a verdict on the plan."""

    __module__ = "flextga"

    def __init__(
        self,
        cause: str,
        file: str | None = None,
        line: int | None = None,
        excerpt: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause, self.file, self.line, self.excerpt = cause, file, line, excerpt

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        quote = f"\n{self.line:>6} | {self.excerpt}" if self.line and self.excerpt else ""
        return f"{place}: {self.cause}{quote}" if place else self.cause


class InputError(Error, ValueError):
    """The input or the request is wrong."""

    __module__ = "flextga"


class Undecided(Error):
    """The time or the memory ran out, or the chosen engine cannot tell."""

    __module__ = "flextga"


class CheckerError(Error):
    """UPPAAL is missing or failed."""

    __module__ = "flextga"


class Fault(Error):
    """An execution cannot go on. The `culprit` is "world", "executive" or "controller"."""

    __module__ = "flextga"

    def __init__(self, cause: str, culprit: str = "controller") -> None:
        super().__init__(cause)
        self.culprit = culprit


# The next two are answers. They are not `Error`s, so that no handler takes "undecided" for "no".


class NotControllable(Exception):
    """The plan has no controller. The `verdict` says why; pickling keeps only its text."""

    __module__ = "flextga"

    def __init__(self, message: str, verdict: Verdict | None = None) -> None:
        super().__init__(message)
        self.verdict = verdict

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args


class Unrepairable(Exception):
    """No change of the kind asked for will do. The `conflict` is lost whatever is changed."""

    __module__ = "flextga"

    def __init__(self, message: str, conflict: Conflict | None = None) -> None:
        super().__init__(message)
        self.conflict = conflict


class PlanWarning(UserWarning):
    """An input may not say what its author meant, or a result is less sure than usual."""

    __module__ = "flextga"
