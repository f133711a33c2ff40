"""Outcomes as functions of distances, signed so that a larger one is worse.

An outcome's arguments are the distances in it. Arrays of them are (arguments, ..., outcomes).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omsdp.algebra.expression import Expression, derivative, evaluate, names_in
from omsdp.algebra.interval import enclose
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.errors import TooLargeError
from omsdp.location.objective.monotone import directions
from omsdp.search.arithmetic.tape import Tape

MAX_DERIVATIVES = 10_000_000


@dataclass(frozen=True, eq=False)
class LinearBounds:
    """For distances d in given ranges, an outcome u has low ≤ u ≤ high, and

        intercepts[0] + rates · d  ≤  u  ≤  intercepts[1] + rates · d.

    None stands for intercepts of 0. The last product, by the weight, is rounded to nearest: that
    keeps the order of two ends, and whoever adds them up allows for it.
    """

    low: Floats
    high: Floats
    rates: Floats
    intercepts: Floats | None = None


class WeightedDistances:
    """A point's outcome is its weight times its distance."""

    entries = 1
    """How many array entries one outcome takes to bound."""

    def __init__(self, weights: Floats) -> None:
        self.weights = weights
        self.is_convex = bool(weights.min() >= 0)
        """Whether each outcome is convex and never falls as its distance grows."""

    def at(self, distances: Floats) -> tuple[Floats, Floats]:
        """The outcomes, and their derivatives by each argument."""
        return self.weights * distances[0], self.weights[None]

    def rounding_allowance(self, distances: Floats, radius: float) -> Floats | float:
        """How far cancellation may put the tangents of `at` off, within ``radius`` of distances."""
        return 0.0

    def linear_bounds(self, near: Floats, far: Floats) -> LinearBounds:
        low, high = self.weights * near[0], self.weights * far[0]
        if not self.is_convex:
            low, high = np.minimum(low, high), np.maximum(low, high)
        return LinearBounds(low, high, np.broadcast_to(self.weights, near.shape))


class PointCosts:
    """A point's outcome is its weight times one expression in its distance and parameters."""

    def __init__(self, cost: Expression, parameters: Mapping[str, Floats], weights: Floats) -> None:
        self.cost, self.parameters, self.weights = cost, parameters, weights
        self.slope = derivative(cost, "d")
        self.tape = Tape([cost], ["d", *parameters])
        self.entries = 2 + len(parameters)

    @cached_property
    def is_convex(self) -> bool:
        """The weighted cost is finite at 0, and neither it nor its derivative ever falls."""
        found = (directions(part, ["d"], self.parameters) for part in (self.cost, self.slope))
        signed = (np.where(self.weights > 0, up, down) | (self.weights == 0) for up, down in found)
        at_zero = self.at(np.zeros((1, len(self.weights))))[0]
        return all(map(np.all, signed)) and bool(np.isfinite(at_zero).all())

    @np.errstate(all="ignore")
    def at(self, distances: Floats) -> tuple[Floats, Floats]:
        values = {**self.parameters, "d": distances[0]}
        costs, slopes = (evaluate(part, values, np.float64) for part in (self.cost, self.slope))
        rates = np.nan_to_num(self.weights * slopes, posinf=0.0, neginf=0.0)
        return np.where(self.weights == 0, 0.0, self.weights * costs), rates[None]

    def rounding_allowance(self, distances: Floats, radius: float) -> Floats:
        """A tangent errs by at most its value's error plus ``radius`` times its slope's.

        Each of those is at most the width of an interval evaluation at the same distance.
        """
        values = {**self.parameters, "d": distances[0]}
        cost, slope = enclose(self.cost, values), enclose(self.slope, values)
        return np.abs(self.weights) * (cost.high - cost.low + radius * (slope.high - slope.low))

    def linear_bounds(self, near: Floats, far: Floats) -> LinearBounds:
        shape = near.shape[1:]
        fixed = [np.broadcast_to(column, shape).ravel() for column in self.parameters.values()]
        found = self.tape.enclose(*(np.array([end.ravel(), *fixed]).T for end in (near, far)))
        parts = (found.centre, found.error, found.low, found.high, found.slopes[:, 0])
        centre, error, low, high, slopes = (part.reshape(shape) for part in parts)
        return _from_enclosure(centre, error, low, high, slopes[None], near, far, self.weights)


class Functions:
    """Each outcome is an expression of its own, in any of the distances."""

    is_convex = False

    def __init__(self, functions: Sequence[Expression], sign: int) -> None:
        used = [sorted(int(name[1:]) - 1 for name in names_in(item)) for item in functions]
        distinct = sorted({0}.union(*used))
        self.tape = Tape(functions, [f"d{point + 1}" for point in distinct])
        if self.tape.size * len(distinct) > MAX_DERIVATIVES:
            raise TooLargeError(
                f"have {self.tape.size:,} terms in {len(distinct):,} distances, and the product of "
                f"the two is limited to {MAX_DERIVATIVES:,}; write them as one cost if you can",
                ("functions",),
            )
        self.filled = np.arange(max(1, *map(len, used)))[:, None] < [len(item) for item in used]
        self.points = np.zeros(self.filled.shape, dtype=np.int64)
        """The demand point of each argument. An unused one has the first, with no effect."""
        self.points.T[self.filled.T] = [point for points in used for point in points]
        self._entries = np.arange(len(functions)), np.searchsorted(distinct, self.points)
        """Each argument's place in the Jacobian."""
        self.weights = np.full(len(functions), float(sign))
        self.entries = 1 + self.tape.size * len(distinct) // len(functions)

    def _by_point(self, distances: Floats) -> Floats:
        """From (arguments, ..., outcomes) to the tape's variables, along the last axis."""
        variables = np.ones((*distances.shape[1:-1], self.tape.variables))
        variables[..., self._entries[1]] = np.moveaxis(distances, 0, -2)
        return variables

    def at(self, distances: Floats) -> tuple[Floats, Floats]:
        values, slopes = self.tape.linearise(self._by_point(distances))
        rates = np.nan_to_num(slopes[self._entries], posinf=0.0, neginf=0.0)
        return self.weights * values, self.weights * self.filled * rates

    def linear_bounds(self, near: Floats, far: Floats) -> LinearBounds:
        found = self.tape.enclose(self._by_point(near), self._by_point(far))
        slopes = (found.slopes[self._entries] * self.filled[..., None]).transpose(0, 2, 1)
        parts = (found.centre, found.error, found.low, found.high)
        centre, error, low, high = (part.T for part in parts)
        return _from_enclosure(centre, error, low, high, slopes, near, far, self.weights)


Costs = WeightedDistances | PointCosts | Functions


def _from_enclosure(
    centre: Floats,
    error: Floats,
    low: Floats,
    high: Floats,
    slopes: Floats,
    near: Floats,
    far: Floats,
    weights: Floats,
) -> LinearBounds:
    """From f ∈ centre + slopes · y ± error and f ∈ [low, high], where y ∈ [−1, 1] scales d.

    As |slopes · y| ≤ rise, f − slopes · y lies both in centre ± error and in [low, high] ± rise.
    And slopes · y = rates · d − middle. A negative weight swaps the two ends.
    """
    rates = np.divide(2 * slopes, far - near, out=np.zeros(slopes.shape), where=far > near)
    middle, rise = (rates * (near + far)).sum(axis=0) / 2, np.abs(slopes).sum(axis=0)
    # Next to a pole the error is infinite, but one end of the range still holds.
    ends = np.array(
        [np.maximum(centre - error, low - rise), np.minimum(centre + error, high + rise)]
    )
    rounding = (len(rates) + 8) * EPSILON * (np.abs(ends) + (np.abs(rates) * far).sum(axis=0))
    ends += np.array([-1, 1])[:, None, None] * rounding - middle
    weighted = np.where(weights == 0, 0.0, weights * np.array([ends, [low, high]]))
    ends, (low, high) = np.where(weights < 0, weighted[:, ::-1], weighted)
    return LinearBounds(low, high, weights * rates, ends)
