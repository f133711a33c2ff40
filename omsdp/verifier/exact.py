"""Exact rationals, ranges of them, and roots enclosed by ball arithmetic.

A rational refuses arithmetic with a float, so no rounding can slip in.
"""

import math
import sys
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, fmpq

Exact = Any
"""An `fmpq`, an int, or at the end of a range an `Infinity`. Never divide two ints."""
PRECISION = 128
"""Bits in a ball. Fewer would only widen the ranges."""
MAX_BITS = 4096


class Infinity:
    """The open end of a range. The values in a range are finite, so 0 · ∞ is 0."""

    def __init__(self, sign: int) -> None:
        self.sign = sign

    def __neg__(self) -> "Infinity":
        return MINUS_INFINITY if self.sign > 0 else INFINITY

    def __abs__(self) -> "Infinity":
        return INFINITY

    def __add__(self, other: Exact) -> "Infinity":
        if other is -self:
            raise ArithmeticError("∞ − ∞")
        return self

    def __sub__(self, other: Exact) -> "Infinity":
        return self + -other

    def __rsub__(self, other: Exact) -> "Infinity":
        return -self + other

    def __mul__(self, other: Exact) -> Exact:
        return self if other > 0 else -self if other < 0 else ZERO

    def __lt__(self, other: Exact) -> bool:
        return self.sign < 0 and other is not self

    def __gt__(self, other: Exact) -> bool:
        return self.sign > 0 and other is not self

    def __le__(self, other: Exact) -> bool:
        return not self > other

    def __ge__(self, other: Exact) -> bool:
        return not self < other

    __radd__, __rmul__ = __add__, __mul__


ZERO: Exact = fmpq(0)
ONE: Exact = fmpq(1)
INFINITY: Exact = Infinity(1)
MINUS_INFINITY: Exact = Infinity(-1)


def exact(value: float | Fraction) -> Exact:
    """The very number that a float, an int or a Fraction is."""
    if isinstance(value, float) and math.isinf(value):
        return INFINITY if value > 0 else MINUS_INFINITY
    return fmpq(*value.as_integer_ratio())


def exacts(array: Any) -> list[Any]:
    """A NumPy vector or matrix as lists of rationals."""
    return [exacts(row) for row in array] if array.ndim > 1 else [*map(exact, array.tolist())]


def float_below(value: Exact) -> float:
    """The greatest float that is not above ``value``."""
    if abs(value) > exact(sys.float_info.max):
        return -math.inf if value < 0 else math.inf if value is INFINITY else sys.float_info.max
    nearest = float(value)
    return nearest if exact(nearest) <= value else math.nextafter(nearest, -math.inf)


class Range(NamedTuple):
    """The numbers from ``low`` to ``high``. It is empty if they are in the wrong order."""

    low: Exact
    high: Exact

    def __add__(self, other: "Range") -> "Range":  # type: ignore[override]
        return Range(self.low + other.low, self.high + other.high)

    def __mul__(self, other: "Range") -> "Range":  # type: ignore[override]
        corners = [first * second for first in self for second in other]
        return Range(min(corners), max(corners))

    def __and__(self, other: "Range") -> "Range":
        return Range(max(self.low, other.low), min(self.high, other.high))

    def __abs__(self) -> "Range":
        return Range(max(self.low, -self.high, ZERO), max(-self.low, self.high))

    def times(self, factor: Exact) -> "Range":
        low, high = self.low * factor, self.high * factor
        return Range(low, high) if factor >= 0 else Range(high, low)

    def power(self, exponent: Exact) -> "Range":
        """The powers of those numbers that have one: no root of a negative, no inverse of 0."""
        top, bottom = int(exponent.numerator), int(exponent.denominator)
        if bottom == 1 and top % 2 and self.low < 0:  # an odd function: take each side of 0
            left = Range(max(-self.high, ZERO), -self.low).power(exponent)
            right = Range(ZERO, self.high).power(exponent) if self.high > 0 else left.times(-1)
            return Range(-left.high, right.high)
        base = abs(self) if bottom == 1 else Range(max(self.low, ZERO), max(self.high, ZERO))
        least, most = base if top > 0 else base[::-1]
        low = _power(least, top, bottom).low
        return Range(ZERO if low is INFINITY else low, _power(most, top, bottom).high)

    def shortened(self) -> "Range":
        """The same, or a wider range whose ends have a limited number of digits."""
        low, high = self
        return Range(
            exact(float_below(low)) if _bits(low) > MAX_BITS else low,
            -exact(float_below(-high)) if _bits(high) > MAX_BITS else high,
        )


EVERYTHING = Range(MINUS_INFINITY, INFINITY)


def just(value: Exact) -> Range:
    return Range(value, value)


def total(ranges: Iterable[Range]) -> Range:
    return sum(ranges, just(ZERO))


def norm(vector: Iterable[Range], order: Exact) -> Range:
    """The range of an ℓp norm, for an ``order`` from 1 to ∞."""
    if order is INFINITY:
        return Range(*map(max, zip(*map(abs, vector), strict=True)))
    return total(abs(entry).power(order) for entry in vector).power(ONE / order)


def _bits(value: Exact) -> int:
    return 0 if isinstance(value, Infinity) else int(fmpq(value).height_bits())


def _power(base: Exact, top: int, bottom: int) -> Range:
    """base^(top / bottom) for a base ≥ 0, with its limits at 0 and ∞."""
    if base is INFINITY or not base:
        return just(INFINITY if (base is INFINITY) == (top > 0) else ZERO)
    if bottom == 1 and top > 0 and top * _bits(base) <= MAX_BITS:
        return just(base**top)
    ball = arb(base).root(bottom) ** top
    size = abs(_bits(base) * top) // bottom
    if not ball.is_finite() or (size > MAX_BITS and not 2.0**-1000 < ball < 2.0**1000):
        return Range(ZERO, INFINITY)
    return Range(max(ball.lower().fmpq(), ZERO), ball.upper().fmpq())
