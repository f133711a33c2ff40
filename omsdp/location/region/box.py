"""A finite box that holds an optimum."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats
from omsdp.core.incumbent import Incumbent
from omsdp.core.run import Run
from omsdp.location.problem import LocationProblem
from omsdp.search.bounding.branching import BoxBounds, Search
from omsdp.search.local.projection import restore
from omsdp.search.presolve.box import derive_ranges
from omsdp.search.presolve.propagation import EmptyRegion
from omsdp.search.region import Region

MARGINS = (1.0, 1e1, 1e2, 1e4, 1e6, 1e9)
"""How far from the points a feasible point is looked for, in turn, as multiples of their extent."""
STARTS = 4
BOXES = 3000
MAX_COMBINED = 40


@dataclass(frozen=True, eq=False)
class Box:
    lows: Floats
    highs: Floats
    holds_optimum: bool = True
    """False if the region is unbounded and no point of it is known. A bound then proves nothing."""


def find_box(problem: LocationProblem, run: Run) -> Box | None:
    """None if the problem was proven infeasible. Feasible points met on the way are offered."""
    region = problem.region
    lows, highs = region.lows, region.highs
    if region.constraints:
        try:
            derived = derive_ranges(lows, highs, region.inequalities)
            if not np.isfinite(derived).all() and (implied := _implied(region.inequalities)):
                derived = derive_ranges(lows, highs, [*region.inequalities, *implied])
        except EmptyRegion:
            run.prove_infeasible("No point meets the constraints.")
            return None
        # The derived ends are rounded to the nearest float, which may be inward.
        lows = np.maximum(lows, np.nextafter(derived[0], -np.inf))
        highs = np.minimum(highs, np.nextafter(derived[1], np.inf))
    if not problem.is_monotone:
        return Box(lows, highs)

    # Moving a coordinate towards the points' bounding box makes no distance longer, and
    # keeps the place feasible if no constraint holds that coordinate.
    first, last = (np.clip(end, lows, highs) for end in problem.bounding_box)
    constrained = np.zeros(problem.dimension, dtype=bool)
    constrained[[index for item in region.constraints for index in item.polynomial.variables]] = (
        True
    )
    lows, highs = np.where(constrained, lows, first), np.where(constrained, highs, last)
    if not constrained.any():
        return Box(lows, highs)
    for around in _growing_boxes(first, last, lows, highs, region.lengths[0] or 1.0):
        if _find_point(dataclasses.replace(region, lows=lows, highs=highs), around, run):
            return _not_dominated(problem, run, lows, highs)
        if np.isfinite([lows, highs]).all():
            return Box(lows, highs)
        if run.clock.stopped():
            return around
    run.note(
        "No feasible point was found, and the region has no limits within which to prove that "
        "there is none. Give bounds."
    )
    return around


def _implied(inequalities: list[Polynomial]) -> list[Polynomial]:
    """Sums of two inequalities in which a term cancels: y ≥ x² and y ≤ x − 1 give x − 1 ≥ x²."""
    sums = (
        first * abs(second.terms[term]) + second * abs(value)
        for first, second in combinations(inequalities[:MAX_COMBINED], 2)
        if max(first.degree, second.degree) > 1
        for term, value in first.terms.items()
        if term and value * second.terms.get(term, 0) < 0
    )
    return list(dict.fromkeys(islice(sums, MAX_COMBINED)))


def _growing_boxes(
    first: Floats, last: Floats, lows: Floats, highs: Floats, length: float
) -> Iterator[Box]:
    for reach in MARGINS:
        margin = reach * length
        yield Box(np.maximum(first - margin, lows), np.minimum(last + margin, highs), False)


def _find_point(region: Region, box: Box, run: Run) -> bool:
    """Newton's method from a few starts, then from the parts of the box that may be feasible."""

    def try_first(points: Floats) -> None:
        found = restore(region, points[0])
        if found is not None:
            run.offer(found)

    def rule(lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        middles = (lows + highs) / 2
        slacks = region.tape.values(middles)
        violations = np.where(region.is_equality[:, None], np.abs(slacks), np.maximum(-slacks, 0))
        empty = region.rows(lows, highs)[1]
        return BoxBounds(np.where(empty, np.inf, violations.sum(axis=0)), middles)

    starts = np.random.default_rng(0).uniform(box.lows, box.highs, (STARTS, len(box.lows)))
    try_first((box.lows + box.highs)[None] / 2)
    for start in starts:
        if run.best is None and not run.clock.stopped():
            try_first(start[None])
    if run.best is None:
        Search(rule, try_first, _AnyPoint(run), (box.lows, box.highs), batch=512, least=64).run(
            BOXES
        )
    return run.best is not None


class _AnyPoint(Incumbent):
    """Ends a search at the run's first feasible point. Its values only steer, and prove nothing."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.clock, 0.0)
        self.run = run

    def done(self) -> bool:
        return self.run.best is not None or self.run.clock.stopped()


def _not_dominated(problem: LocationProblem, run: Run, lows: Floats, highs: Floats) -> Box:
    """A place that is further from every point than a feasible one is, is no better than it.

    Outside this box, some |xⱼ − aⱼ| exceeds that distance for every point a, and ‖v‖ ≥ |vⱼ|.
    """
    assert run.best is not None
    reach = problem.distances(run.best)[:, None] * (1 + 1e-6) + 1e-6 * problem.extent
    first, last = (problem.points - reach).min(axis=0), (problem.points + reach).max(axis=0)
    return Box(np.clip(first, lows, highs), np.clip(last, lows, highs))
