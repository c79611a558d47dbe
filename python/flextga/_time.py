"""Exact decimal times, and the numbers that stand for them."""

from __future__ import annotations

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

_PLACES = 20


class Time(Fraction):
    """A time that is not whole: a `Fraction` that prints as a decimal.

    Unlike a `Decimal`, it can be added to a float. Unlike a float, it can be reported back exactly.
    Sums and differences with exact numbers stay exact.
    """

    __module__ = "flextga"
    __slots__ = ()

    def __str__(self) -> str:
        atoms, rest = divmod(abs(self.numerator) * 10**_PLACES, self.denominator)
        if rest:
            return super().__str__()
        whole, part = divmod(atoms, 10**_PLACES)
        sign = "-" if self < 0 else ""
        return f"{sign}{whole}.{part:0{_PLACES}}".rstrip("0").rstrip(".")

    __repr__ = __str__

    def __format__(self, spec: str) -> str:
        text = str(self)
        return format(float(self) if "/" in text else Decimal(text), spec) if spec else text

    def __add__(self, other: Any) -> Any:
        return _kept(Fraction(self).__add__(_exact(other)))

    def __sub__(self, other: Any) -> Any:
        return _kept(Fraction(self).__sub__(_exact(other)))

    def __rsub__(self, other: Any) -> Any:
        return _kept(Fraction(self).__rsub__(_exact(other)))

    def __radd__(self, other: Any) -> Any:
        return self.__add__(other)


def _exact(number: Any) -> Any:
    return Fraction(number) if isinstance(number, Decimal) else number


def _kept(result: Any) -> Any:
    return Time(result) if isinstance(result, Fraction) else result


Number: TypeAlias = int | float | Decimal | Fraction
"""A time that goes in. A float stands for the decimal that it prints as."""

Exact: TypeAlias = int | Time
"""A time that comes out."""


def digits(number: object) -> str:
    """Decimal text that rounds to 20 places, in any direction, as the number does."""
    if isinstance(number, Decimal):
        return str(number) if number.is_finite() else str(number).replace("Infinity", "inf")
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        kind = type(number).__name__
        raise TypeError(f"expected an int, a float, a Decimal or a Fraction, not {kind}")
    if not isinstance(number, numbers.Rational):
        return repr(float(number))
    numerator, denominator = int(number.numerator), int(number.denominator)
    kept, rest = divmod(abs(numerator) * 10 ** (_PLACES + 1), denominator)
    whole, part = divmod(kept, 10 ** (_PLACES + 1))
    # A last 1 stands for all the digits that were cut off.
    text = f"{'-' if numerator < 0 else ''}{whole}.{part:0{_PLACES + 1}}{1 if rest else 0}"
    return text.rstrip("0").rstrip(".")
