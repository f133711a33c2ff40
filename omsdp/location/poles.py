"""Places where the objective is infinitely good, or has no value."""

import numpy as np

from omsdp.algebra.expression import Power, walk
from omsdp.core.arrays import Floats
from omsdp.core.errors import InputError
from omsdp.core.run import Run
from omsdp.location.box import Box
from omsdp.location.problem import LocationProblem

SAMPLE_ENTRIES = 2_000_000
MAX_SAMPLE = 1000


def check_poles(problem: LocationProblem, run: Run, box: Box) -> None:
    """Refuse an objective with no value at a sampled place; prove one with a good pole unbounded."""
    outcomes = problem.functions or [problem.cost]
    powers = [node.exponent for item in outcomes for node in walk(item) if isinstance(node, Power)]
    count = int(np.clip(SAMPLE_ENTRIES // problem.points.size, 1, MAX_SAMPLE))
    if any(power.denominator > 1 for power in powers):
        _refuse_undefined(problem, box, count)
    if any(power < 0 for power in powers):
        _prove_unbounded(problem, run, count)


def _refuse_undefined(problem: LocationProblem, box: Box, count: int) -> None:
    places = np.random.default_rng(0).uniform(box.lows, box.highs, (count, problem.dimension))
    places = places[problem.region.contains(places)]
    for place in places[np.isnan(problem.objective_at(places))][:1]:
        raise InputError(
            f"has no value at {_text(problem, place)}, as when a root is taken of a negative "
            "number; keep the facility away with bounds or constraints",
            ("functions" if problem.functions else "cost",),
        )


def _prove_unbounded(problem: LocationProblem, run: Run, count: int) -> None:
    """A demand point inside the region, where the loss is −∞ and is not +∞ from close by."""
    region, points = problem.region, problem.points
    inside = region.contains(points) & (region.tape.ranges(points, points).low > 0).all(axis=0)
    places = points[inside][:count]
    for place in places[problem.sign * problem.objective_at(places) == -np.inf]:
        inward = np.where(place < region.highs, 1.0, -1.0) * (region.lengths[0] or 1.0)
        nearer = np.clip(place + np.outer([1e-4, 1e-6, 1e-8], inward), region.lows, region.highs)
        losses = problem.sign * problem.objective_at(nearer)
        if losses[0] > losses[1] > losses[2]:
            run.prove_unbounded(
                f"The objective improves without limit towards the point {_text(problem, place)}."
            )
            return


def _text(problem: LocationProblem, place: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in problem.to_user(place)) + ")"
