"""How large a location problem's objective is, and how finely floating point resolves it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from omsdp.algebra.interval import Interval, enclose
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.problem import LEAST_STEP, ROUNDING_MARGIN

if TYPE_CHECKING:
    from omsdp.location.problem import LocationProblem


def typical_size(problem: "LocationProblem") -> float:
    """The objective without cancellation, at the best of a few central places."""
    low, high = problem.bounding_box
    sample = problem.points[:: 1 + problem.size // 1000]
    heaviest = np.abs(problem.weights) * (1 if problem.counts is None else problem.counts)
    places = np.array(
        [np.median(sample, axis=0), low + 0.47 * (high - low), problem.points[heaviest.argmax()]]
    )
    within = np.clip(places, problem.region.lows, problem.region.highs)
    # Far bounds alone must not raise it: the range of the distances is no larger out there.
    places = np.vstack((places, within[(within != places).any(axis=1)]))
    # The map gives as good a size as the ellipsoid, and sooner.
    flat = problem.measured("map") if problem.is_geodesic else problem
    sizes = np.array([_magnitude(flat, place) for place in places])
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    return float(sizes.min()) if len(sizes) else 0.0


@np.errstate(all="ignore")
def _magnitude(problem: "LocationProblem", point: Floats) -> float:
    outcomes = problem.outcomes(point[None])[0]
    if problem.is_variance:
        return float(np.sum(outcomes**2 * (1 if problem.counts is None else problem.counts)))
    ordering = problem.ordering_at(point)
    if ordering.is_non_negative:
        return abs(float(ordering.value(outcomes, problem.sign, problem.counts)))
    shares = ordering.shares(problem.sign * outcomes, problem.counts)
    return float(np.abs(shares) @ np.abs(outcomes))


def resolution(problem: "LocationProblem", point: Floats) -> float:
    """`Problem.resolution`, for one facility."""
    steps = np.maximum(LEAST_STEP * problem.extent, ROUNDING_MARGIN * EPSILON * np.abs(point))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (4, *point.shape))
    value, *others = problem.objective_at(np.array([point, *(point + signs * steps)]))
    rounding = rounding_error(problem, point, value)
    if problem.is_variance:  # its bounds round as the squares of the outcomes do
        rounding += 32 * EPSILON * _magnitude(problem, point)
    return float(np.abs(np.array(others) - value).max() + ROUNDING_MARGIN * rounding)


def rounding_error(problem: "LocationProblem", point: Floats, objective: float) -> float:
    """How far rounding may have put the objective off."""
    ranges: dict[str, Any] = dict(problem.parameters)
    for name, value in problem.named_values(point[None]).items():
        slack = problem.distance_error(value)
        ranges.setdefault(name, Interval(value - slack, value + slack))
    with np.errstate(all="ignore"):
        parts = (enclose(item, ranges) for item in problem.functions or [problem.cost])
        error = max(np.max(np.abs(problem.weights) * (part.high - part.low)) for part in parts)
        if problem.is_variance:  # its root is a seminorm, at most √n times the largest outcome
            root = math.sqrt(problem.clients) * error
            return float(root * (2 * math.sqrt(abs(objective)) + root))
        return float(problem.ordering_at(point).absolute_sum * error)
