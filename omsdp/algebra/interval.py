"""Interval arithmetic on arrays, rounded outward, so that enclosures hold exactly."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.algebra.expression import Expression, evaluate
from omsdp.core.arrays import EPSILON

UNDERFLOW = 1e-280
"""More than any operation loses to underflow, and large enough that ε times it is not subnormal."""


@dataclass(frozen=True, eq=False)
class Interval:
    """Each entry's value lies between ``low`` and ``high``. Either may be infinite, never NaN.

    Callers silence NumPy's warnings about poles with ``numpy.errstate``, as `enclose` does.
    """

    low: Any
    high: Any
    __array_ufunc__ = None  # so that an array on the left defers to these operators

    @classmethod
    def of(cls, value: Any) -> "Interval":
        """An interval, an exact float or array, or a Fraction that has to be rounded."""
        if isinstance(value, Interval):
            return value
        point = np.asarray(value, dtype=np.float64)
        if isinstance(value, Fraction) and value != float(value):
            return _signed(_outward(point, point), value < 0, value > 0)
        return cls(point, point)

    @property
    def magnitude(self) -> Any:
        return np.maximum(-self.low, self.high)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: Any) -> "Interval":
        other = Interval.of(other)
        return _outward(self.low + other.low, self.high + other.high)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Interval":
        return self + -Interval.of(other)

    def __rsub__(self, other: Any) -> "Interval":
        return -self + other

    def __mul__(self, other: Any) -> "Interval":
        other = Interval.of(other)
        a, b, c, d = (x * y for x in (self.low, self.high) for y in (other.low, other.high))
        # 0 · ∞ is NaN, which fmin and fmax pass over: another corner then gives the limit.
        low, high = np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d))
        below, above, others_below, others_above = (
            self.low < 0,
            self.high > 0,
            other.low < 0,
            other.high > 0,
        )
        negative = (below & others_above) | (above & others_below)
        positive = (below & others_below) | (above & others_above)
        return _signed(_outward(low, high), negative, positive)

    __rmul__ = __mul__

    def __pow__(self, exponent: float) -> "Interval":
        """A fractional power is taken over the part of the interval that is not negative."""
        if exponent < 0:
            return (self**-exponent).reciprocal()
        if exponent in (0, 1):
            return self if exponent else Interval.of(np.ones_like(self.low))
        if exponent != int(exponent):
            # The exponent is itself rounded, which moves xᵖ by up to ε · |ln xᵖ| ≤ 750 ε.
            low, high = np.maximum(self.low, 0.0), np.maximum(self.high, 0.0)
            return _signed(_outward(low**exponent, high**exponent, 750), False, high > 0)
        if exponent % 2:
            ends = _outward(self.low**exponent, self.high**exponent, 4)
            return _signed(ends, self.low < 0, self.high > 0)
        nearest = np.maximum(np.maximum(self.low, -self.high), 0.0)
        furthest = self.magnitude
        return _signed(_outward(nearest**exponent, furthest**exponent, 4), False, furthest > 0)

    def reciprocal(self) -> "Interval":
        """An end at zero gives a half-line; zero inside gives the whole line.

        No float is so large that its reciprocal loses more than 4 units to underflow.
        """
        across = (self.low < 0) & (self.high > 0)
        low = np.where(across | (self.high == 0), -np.inf, np.divide(1.0, self.high))
        high = np.where(across | (self.low == 0), np.inf, np.divide(1.0, self.low))
        return _outward(low, high, 8)


def _outward(low: Any, high: Any, units: float = 2) -> Interval:
    """Widen by some units of rounding. Zero stays zero, so that signs survive."""
    grow, shrink, largest = 1 + units * EPSILON, 1 - units * EPSILON, np.finfo(np.float64).max
    low = np.fmax(np.minimum(np.minimum(low * grow, low * shrink), largest), -np.inf)
    high = np.fmin(np.maximum(np.maximum(high * grow, high * shrink), -largest), np.inf)
    return Interval(low, high)


def _signed(found: Interval, negative: Any, positive: Any) -> Interval:
    """Widen for underflow, but not past 0 to a sign that the exact result cannot have."""
    low, high = found.low - UNDERFLOW, found.high + UNDERFLOW
    return Interval(
        np.where(negative, low, np.maximum(low, 0.0)),
        np.where(positive, high, np.minimum(high, 0.0)),
    )


def enclose(node: Expression, ranges: Mapping[str, Any]) -> Interval:
    """All values of ``node`` when each name lies in its interval (or is an exact array)."""

    class Ranges(dict[str, Interval]):
        def __missing__(self, name: str) -> Interval:
            return Interval.of(ranges[name])

    with np.errstate(all="ignore"):
        result: Interval = evaluate(node, Ranges(), Interval.of)
    return result
