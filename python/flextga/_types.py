"""The types of arguments, for the stubs and for `execute`."""

import os
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias, TypedDict

from ._time import Number

Path: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Iterable[str]
Bounds: TypeAlias = Number | tuple[Number, Number | None]
Reaction: TypeAlias = Literal["strict", "instant"] | Number
History: TypeAlias = Path | Iterable[Mapping[str, object]]


class Limits(TypedDict, total=False):
    """When to give up, undecided."""

    timeout: Number | None
    memory: int | None


class Options(Limits, total=False):
    """How to decide."""

    engine: Literal["auto", "native", "game", "uppaal"]
    reaction: Reaction
    uppaal: Path | None
    uppaal_family: Literal["verifytga", "verifyta"] | None
    keep: Path | None
