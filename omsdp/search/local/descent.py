"""Local minimisation of a function with kinks, on a region.

BFGS with a weak Wolfe line search converges linearly at kinks too (Lewis and Overton, 2013), so
constraints can enter as an exact penalty.
"""

import math
from collections.abc import Callable

import numpy as np

from omsdp.core.arrays import EPSILON, Floats
from omsdp.search.local.projection import restore
from omsdp.search.region import Region

Function = Callable[[Floats], tuple[float, Floats]]
"""The value and a gradient at a point. The value is inf or NaN where there is none."""

PENALTIES = (4.0, 1e2, 1e4)
"""The penalty parameters, in turn, as multiples of the function's slope."""
MAX_TRIALS = 40


@np.errstate(all="ignore")
def descend(
    function: Function,
    region: Region,
    start: Floats,
    stopped: Callable[[], bool],
    first_step: float = 1e-2,
    precision: float = 1e-12,
) -> Floats | None:
    """A feasible local minimiser near ``start``; None if no feasible point was reached.

    ``first_step`` is a share of the region's units. The descent ends when several steps together
    gain less than ``precision`` of the value.
    """
    best = restore(region, start)
    if best is None:
        return None
    value = _finite(function(best)[0])
    for penalty in PENALTIES:
        penalised = _Penalised(function, region, best, first_step, penalty)
        end = penalised.point(_bfgs(penalised, len(best), first_step, precision, stopped))
        found = restore(region, end)
        if found is not None:
            for candidate in (found, _onto_bounds(region, found)):
                reached = _finite(function(candidate)[0])
                if reached <= value + 4 * EPSILON * abs(value):
                    best, value = candidate, reached
            if np.all(np.abs(found - end) <= 1e-7 * penalised.units):
                break
        if stopped():
            break
    return best


def stop_callback(stopped: Callable[[], bool]) -> Callable[[Floats], None]:
    """A callback that ends `scipy.optimize.minimize` once ``stopped`` is true."""

    def callback(_: Floats) -> None:
        if stopped():
            raise StopIteration

    return callback


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.inf


def _onto_bounds(region: Region, point: Floats) -> Floats:
    """The point with each coordinate that is almost at a bound put there, if that is feasible."""
    moved = point
    for ends in (region.lows, region.highs):
        moved = np.where(
            np.abs(point - ends) <= 1e-7 * np.minimum(region.lengths, region.units), ends, moved
        )
    return point if np.array_equal(moved, point) or region.violations(moved) else moved


class _Penalised:
    """The function plus a penalty for leaving the region, in steps from near a feasible point."""

    def __init__(
        self, function: Function, region: Region, origin: Floats, step: float, penalty: float
    ) -> None:
        self.function, self.region = function, region
        self.units = region.units
        # A start on a kink or a saddle has a gradient that misleads, so move off it a little.
        nudge = 1e-3 * step * self.units * np.random.default_rng(0).uniform(0.5, 1, len(origin))
        self.origin = origin + np.where(origin + nudge > region.highs, -nudge, nudge)
        value, gradient = function(self.point(np.zeros(len(origin))))
        self.penalty = penalty * (float(np.linalg.norm(gradient * self.units)) + 1e-3 * abs(value))
        if region.is_constrained:
            slacks, slopes = region.linearise(self.origin)
            sizes = np.linalg.norm(slopes * self.units, axis=1) + np.abs(slacks)
            self.penalties = self.penalty / np.where(sizes > 0, sizes, 1.0)

    def point(self, steps: Floats) -> Floats:
        return np.clip(self.origin + self.units * steps, self.region.lows, self.region.highs)

    def __call__(self, steps: Floats) -> tuple[float, Floats]:
        point = self.point(steps)
        value, gradient = self.function(point)
        if self.region.is_constrained:
            slacks, slopes = self.region.linearise(point)
            multipliers = (
                self.penalties * np.sign(slacks) * (self.region.is_equality | (slacks < 0))
            )
            value, gradient = value + float(multipliers @ slacks), gradient + multipliers @ slopes
        outside = (self.origin + self.units * steps - point) / self.units
        gradient = np.where(outside != 0, self.penalty * np.sign(outside), gradient * self.units)
        value += self.penalty * np.abs(outside).sum()
        return (value, gradient) if math.isfinite(value + gradient.sum()) else (math.inf, gradient)


def _bfgs(
    function: Function, size: int, step: float, precision: float, stopped: Callable[[], bool]
) -> Floats:
    point = np.zeros(size)
    value, gradient = function(point)
    inverse = np.eye(size) * step / np.linalg.norm(gradient)
    values, memory = [value], size + 3
    for _ in range(200 + 100 * size):
        found = _line_search(function, point, value, gradient, -inverse @ gradient, stopped)
        if found is None:
            break
        move, value, new_gradient = found
        change, gradient, point = new_gradient - gradient, new_gradient, point + move
        values.append(value)
        if len(values) > memory and values[-memory - 1] - value <= precision * abs(value):
            break
        if (curvature := move @ change) > 0:
            inverse = inverse - np.outer(move, change @ inverse) / curvature
            inverse = inverse - np.outer(inverse @ change - move, move) / curvature
    return point


def _line_search(
    function: Function,
    point: Floats,
    value: float,
    gradient: Floats,
    direction: Floats,
    stopped: Callable[[], bool],
) -> tuple[Floats, float, Floats] | None:
    """A move that lowers the value and, if possible, flattens the slope; None if there is none."""
    slope, reach = gradient @ direction, np.abs(direction).max()
    short, long, length, found = 0.0, math.inf, 1.0, None
    for _ in range(MAX_TRIALS):
        if stopped() or not (-slope * length > EPSILON * abs(value) and reach * length > EPSILON):
            break
        reached, new_gradient = function(point + length * direction)
        if not reached < value + 1e-4 * length * slope:
            long = length
        else:
            short, found = length, (length * direction, reached, new_gradient)
            if new_gradient @ direction >= 0.7 * slope:
                break
        length = (short + long) / 2 if long < math.inf else 2 * length
    return found
