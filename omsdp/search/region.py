"""A feasible region: bounds on the variables, polynomial constraints, and fences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from omsdp.algebra.constants import Constants
from omsdp.algebra.expand import to_polynomial
from omsdp.algebra.expression import MINUS_ONE, Name, Number, Product, Sum, multiply, power
from omsdp.algebra.interval import enclose
from omsdp.algebra.parser import Comparison, parse_constraint
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import EPSILON, Bools, Floats, as_floats
from omsdp.core.errors import InputError, at_key, shorten

if TYPE_CHECKING:
    from omsdp.search.arithmetic.tape import Tape

MAX_CONSTRAINTS = 100_000
NEARNESS = 1e-11
"""A point may miss a constraint by what a change of this share in each coordinate makes up."""


@dataclass(frozen=True, eq=False)
class Constraint(Comparison):
    """A comparison, with its slack also multiplied out exactly."""

    polynomial: Polynomial

    def tangent(self, point: Floats) -> tuple[float, Floats]:
        """The slack and its gradient, rounded from exact values: cancellation plays no part."""
        exact = {index: Fraction(point[index]) for index in self.polynomial.variables}
        slack, slopes = Fraction(0), dict.fromkeys(exact, Fraction(0))
        for term, coefficient in self.polynomial.terms.items():
            powers = {index: exact[index] ** term.count(index) for index in set(term)}
            slack += math.prod(powers.values(), start=coefficient)
            for index in powers:
                degree = term.count(index)
                others = (part for other, part in powers.items() if other != index)
                own = coefficient * degree * exact[index] ** (degree - 1)
                slopes[index] += math.prod(others, start=own)
        gradient = np.zeros(len(point))
        gradient[list(slopes)] = [_rounded(slope) for slope in slopes.values()]
        return _rounded(slack), gradient

    def about(self, centre: Floats, names: Sequence[str]) -> "Constraint":
        """The same constraint in powers of x − centre, if that avoids most of its rounding there.

        In map coordinates, a circle that was multiplied out is a difference of huge numbers.
        """
        if not 2 <= self.polynomial.degree <= 6 or len(self.polynomial.terms) > 200:
            return self
        offsets = {
            index: Sum((Name(names[index]), Number(-Fraction(centre[index]))))
            for index in self.polynomial.variables
        }
        terms = []
        for term, value in self.polynomial.shifted(centre, np.ones(len(centre))).terms.items():
            if not 1e-200 < abs(value) < 1e200:
                return self
            factors = [power(offsets[i], Fraction(term.count(i))) for i in sorted(set(term))]
            terms.append(Product((Number(value), *factors)) if term else Number(value))
        slack, at_centre = Sum(tuple(terms)), dict(zip(names, centre, strict=True))
        before, after = enclose(self.slack, at_centre), enclose(slack, at_centre)
        gains = 1000 * (after.high - after.low) < before.high - before.low
        return replace(self, slack=slack) if gains else self


def _rounded(value: Fraction) -> float:
    return float(value) if abs(value) < 10**308 else math.inf if value > 0 else -math.inf


class Fence(Protocol):
    """A closed set that no polynomial describes, such as a polygon. The methods are `Region`'s."""

    @property
    def box(self) -> tuple[Floats, Floats]:
        """Around the set; infinite where it has no end."""

    def rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]: ...

    def contains(self, points: Floats) -> Bools: ...

    def tangent(self, point: Floats) -> tuple[float, Floats]:
        """The distance to the boundary, negative for a point that is out, and its gradient."""

    def violation(self, point: Floats, reach: float) -> str | None:
        """In words, if the point is out by more than ``reach`` and rounding."""


@dataclass(frozen=True, eq=False)
class Region:
    names: tuple[str, ...]
    lows: Floats
    """−inf where there is no bound."""
    highs: Floats
    constraints: tuple[Constraint, ...]
    lengths: Floats
    """A typical length along each variable."""
    fences: tuple[Fence, ...] = ()

    @property
    def is_constrained(self) -> bool:
        """Whether there is more to it than the bounds."""
        return bool(self.constraints or self.fences)

    @cached_property
    def tape(self) -> "Tape":
        """The slacks, which are at least 0, or equal to 0, at a feasible point."""
        from omsdp.search.arithmetic.tape import Tape

        return Tape([item.slack for item in self.constraints], self.names)

    @cached_property
    def units(self) -> Floats:
        """What local methods measure their steps in: the lengths, with 1 for a fixed variable."""
        return np.where(self.lengths > 0, self.lengths, 1.0)

    @cached_property
    def is_equality(self) -> Bools:
        """For each slack of `linearise`."""
        written = [item.is_equality for item in self.constraints]
        return np.array(written + [False] * len(self.fences), dtype=bool)

    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        """The slacks of the constraints and then of the fences, and a gradient for each."""
        parts = [self.tape.linearise(point)] if self.constraints or not self.fences else []
        for slack, slopes in (fence.tangent(point) for fence in self.fences):
            parts.append((np.array([slack]), slopes[None]))
        slacks, gradients = map(np.concatenate, zip(*parts, strict=True))
        return slacks, gradients

    @property
    def inequalities(self) -> list[Polynomial]:
        """Polynomials that are at least 0 on the region. An equality gives two."""
        both = [-item.polynomial for item in self.constraints if item.is_equality]
        return [item.polynomial for item in self.constraints] + both

    @cached_property
    def negated_slacks(self) -> "Tape":
        """The negated `inequalities`."""
        from omsdp.search.arithmetic.tape import Tape

        negated = [multiply((MINUS_ONE, item.slack)) for item in self.constraints]
        both = [item.slack for item in self.constraints if item.is_equality]
        return Tape(negated + both, self.names)

    def rows(self, lows: Floats, highs: Floats) -> tuple[Floats, Bools]:
        """Affine functions that are ≥ 0 on each box's feasible part, and the boxes proven empty.

        The rows are (boxes, rows, 1 + variables), for boxes scaled to [−1, 1]ⁿ. The first lie above
        the `inequalities`, and the fences' follow.
        """
        negated_slacks = self.negated_slacks.enclose(lows, highs)
        rows, empty = -negated_slacks.minorants(), np.asarray((negated_slacks.low > 0).any(axis=0))
        for more, out in (fence.rows(lows, highs) for fence in self.fences):
            rows, empty = np.concatenate((rows, more), axis=1), empty | out
        return rows, empty

    def contains(self, points: Floats) -> Bools:
        """Which points are feasible, in plain floating point: for plots and sampling."""
        inside = np.asarray(((self.lows <= points) & (points <= self.highs)).all(axis=1))
        for fence in self.fences:
            inside[inside] = fence.contains(points[inside])
        return np.asarray(inside & (self.negated_slacks.values(points) <= 0).all(axis=0))

    def with_units(self, lengths: Floats) -> "Region":
        """The same region and tolerances, with other `units`."""
        changed = replace(self)
        vars(changed).update(tape=self.tape, units=np.where(lengths > 0, lengths, 1.0))
        return changed

    def violations(self, point: Floats) -> tuple[str, ...]:
        """Each bound or constraint that the point breaks by more than rounding, in words."""
        # This follows each coordinate's size, so a constraint's tolerance follows its terms at the
        # point. The lengths only lower it, for a small region that lies far from the origin.
        reach = NEARNESS * np.minimum(self.lengths, np.abs(point)) + 8 * EPSILON * np.abs(point)
        found = [
            f"{self.names[i]} = {point[i]:.10g} is {side} bound {ends[i]:.10g}"
            for side, ends, broken in (
                ("below its lower", self.lows, point < self.lows - reach),
                ("above its upper", self.highs, point > self.highs + reach),
            )
            for i in np.flatnonzero(broken)
        ]
        fenced = filter(None, (fence.violation(point, reach.max()) for fence in self.fences))
        if not self.constraints:
            return (*found, *fenced)
        lowest = self.tape.ranges(point[None], point[None]).low[:, 0]
        for index in np.flatnonzero(self.is_equality[: len(lowest)] | ~(lowest >= 0)):
            constraint = self.constraints[index]
            slack, slopes = constraint.tangent(point)
            miss = abs(slack) if constraint.is_equality else -slack
            if miss == math.inf or miss > np.abs(slopes) @ reach:
                found.append(f"{shorten(constraint.text)} is missed by {miss:.3g}")
        return (*found, *fenced)


def read_constraints(
    texts: Any, names: Sequence[str], constants: Constants | None = None
) -> tuple[Constraint, ...]:
    """Parse a list of polynomial constraints, or one, in the variables ``names``."""
    items = [] if texts is None else [texts] if isinstance(texts, str) else texts
    if not isinstance(items, list | tuple | np.ndarray):
        raise InputError(f"expected a list of constraints, got {shorten(texts)}")
    if len(items) > MAX_CONSTRAINTS:
        raise InputError(f"the number of constraints is limited to {MAX_CONSTRAINTS:,}")
    indices = {name: index for index, name in enumerate(names)}
    constraints = []
    for place, text in enumerate(items):
        with at_key(place):
            parsed = parse_constraint(text, indices, constants)
            polynomial = to_polynomial(parsed.slack, indices)
        constraints.append(Constraint(parsed.text, parsed.slack, parsed.is_equality, polynomial))
    return tuple(constraints)


def read_range(pair: Any) -> tuple[float, float]:
    """``[low, high]``, in which None or an infinity stands for no bound."""
    listed = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if not isinstance(listed, list | tuple) or len(listed) != 2:
        raise InputError(f"expected [low, high], with null for no bound, got {shorten(pair)}")
    low, high = _read_end(listed[0], -math.inf), _read_end(listed[1], math.inf)
    if low > high:
        raise InputError(f"the lower bound {low:g} is above the upper bound {high:g}")
    return low, high


def _read_end(end: Any, absent: float) -> float:
    if end is None or (isinstance(end, float) and end == absent):
        return absent
    if isinstance(end, bool | np.bool_):
        raise InputError(f"expected a number, or null for no bound, got {shorten(end)}")
    return float(as_floats(end, 0))
