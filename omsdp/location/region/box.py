"""A finite box that holds an optimum."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.evidence import Evidence, checked
from omsdp.core.incumbent import Incumbent
from omsdp.core.run import Run
from omsdp.location.metric.projection import FARTHEST_KM, RIM_KM
from omsdp.location.problem import LocationProblem
from omsdp.location.region.derived import derived_box
from omsdp.search.bounding.branching import BoxBounds, Search
from omsdp.search.local.projection import restore
from omsdp.search.region import Region

MARGINS = (1.0, 1e1, 1e2, 1e4, 1e6, 1e9)
"""How far from the points a feasible point is looked for, in turn, as multiples of their extent."""
STARTS = 4
BOXES = 3000
EMPTY = "No point meets the constraints."


@dataclass(frozen=True, eq=False)
class Box:
    lows: Floats
    highs: Floats
    holds_optimum: bool = True
    """False if no feasible point is known, and one may lie outside. A bound then proves nothing."""
    anchor: Floats | None = None
    """A feasible point, if the box leaves out the places that are further from every point."""

    def extend(self, evidence: Evidence) -> Evidence:
        """From the evidence of a bound on this box, to that of the same bound on the problem."""
        return Evidence(evidence.rests_on, (self, evidence.witness))


def find_box(problem: LocationProblem, run: Run) -> Box | None:
    """None if the problem was proven infeasible. Feasible points met on the way are offered."""
    region = problem.region
    given = problem.assumption.given if problem.assumption else region
    derived = derived_box(given)
    if derived is None:
        run.prove_infeasible(EMPTY, checked(given))
        return None
    lows, highs = derived
    if problem.assumption:
        return _assumed_box(region, Box(lows, highs), run)
    if not problem.is_monotone:
        return Box(lows, highs)
    if problem.is_geodesic:
        return _box_on_the_earth(problem, Box(*np.clip([lows, highs], -RIM_KM, RIM_KM)))

    # Moving a coordinate towards the points' bounding box makes no distance longer, and
    # keeps the place feasible if no constraint holds that coordinate.
    first, last = (np.clip(end, lows, highs) for end in problem.bounding_box)
    constrained = np.full(problem.dimension, bool(region.fences))
    constrained[[index for item in region.constraints for index in item.polynomial.variables]] = (
        True
    )
    lows, highs = np.where(constrained, lows, first), np.where(constrained, highs, last)
    if not constrained.any():
        return Box(lows, highs)
    length = problem.extent or float(np.abs(first - problem.points[0]).max()) or 1.0
    for around in _growing_boxes(first, last, lows, highs, length):
        _find_point(dataclasses.replace(region, lows=lows, highs=highs), around, run)
        if run.best is not None:
            return _not_dominated(problem, run.best, lows, highs)
        if run.clock.stopped() or _covers(around, Box(lows, highs)):
            break
    if np.isfinite([lows, highs]).all():
        return Box(lows, highs)
    if not run.clock.stopped():
        run.note(
            "No feasible point was found, and the region has no limits within which to prove that "
            "there is none. Give bounds."
        )
    return around


def _box_on_the_earth(problem: LocationProblem, whole: Box) -> Box:
    """A place that is further from every point than a feasible one, z, is no better than it.

    Distances from the map's origin are true short of its rim, and no other is shortened. So a place
    x is at least ‖x‖ − ‖a‖ from a point a, and z is at most ‖z − a‖ from it.
    """
    anchor = restore(problem.region, np.mean(problem.bounding_box, axis=0))
    if anchor is None:
        return whole
    reach = np.max(np.hypot(*problem.points.T) + np.hypot(*(problem.points - anchor).T)) + 1e-6
    if reach > FARTHEST_KM:
        return whole
    lows, highs = np.clip([[-reach], [reach]], whole.lows, whole.highs)
    return Box(lows, highs, anchor=anchor)


def _assumed_box(region: Region, whole: Box, run: Run) -> Box | None:
    """The user's region lies in ``whole``. That it misses the assumed bounds proves nothing."""
    box = Box(region.lows, region.highs)
    if _covers(box, whole):
        return whole
    if derived := derived_box(region):
        box = Box(*derived)
        if region.is_constrained:
            _find_point(region, box, run)
        if run.best is not None or not region.is_constrained:
            return box
    if np.isfinite([whole.lows, whole.highs]).all():
        search = _search_for_point(region, whole, run)
        if search.lower == np.inf:
            run.prove_infeasible(EMPTY, whole.extend(checked(search)))
            return None
    if run.best is None and not run.clock.stopped():
        run.note(
            "No feasible point was found in the points' bounding box, but there may be one "
            "beyond it. Give bounds."
        )
    return dataclasses.replace(box, holds_optimum=run.best is not None)


def _covers(outer: Box, inner: Box) -> bool:
    return bool(np.all(outer.lows <= inner.lows) and np.all(inner.highs <= outer.highs))


def _growing_boxes(
    first: Floats, last: Floats, lows: Floats, highs: Floats, length: float
) -> Iterator[Box]:
    for reach in MARGINS:
        margin = reach * length
        yield Box(np.maximum(first - margin, lows), np.minimum(last + margin, highs), False)


def _find_point(region: Region, box: Box, run: Run) -> None:
    """Newton's method from a few starts, then from the parts of the box that may be feasible."""
    starts = np.random.default_rng(0).uniform(box.lows, box.highs, (STARTS, len(box.lows)))
    _offer_restored(region, (box.lows + box.highs) / 2, run)
    for start in starts:
        if run.best is None and not run.clock.stopped():
            _offer_restored(region, start, run)
    if run.best is None:
        _search_for_point(region, box, run)


def _offer_restored(region: Region, start: Floats, run: Run) -> None:
    if (found := restore(region, start)) is not None:
        run.offer(found)


def _search_for_point(region: Region, box: Box, run: Run) -> Search:
    """The search's bound is +inf only if every part of the box is proven empty."""

    def try_first(points: Floats) -> None:
        _offer_restored(region, points[0], run)

    def rule(lows: Floats, highs: Floats, cutoff: float) -> BoxBounds:
        middles = (lows + highs) / 2
        slacks = region.tape.values(middles)
        is_equality = region.is_equality[: len(slacks), None]
        violations = np.where(is_equality, np.abs(slacks), np.maximum(-slacks, 0))
        empty = region.rows(lows, highs)[1]
        return BoxBounds(np.where(empty, np.inf, violations.sum(axis=0)), middles)

    search = Search(rule, try_first, _AnyPoint(run), (box.lows, box.highs), batch=512, least=64)
    search.run(BOXES)
    return search


class _AnyPoint(Incumbent):
    """Ends a search at the run's first feasible point. Its values only steer, and prove nothing."""

    def __init__(self, run: Run) -> None:
        super().__init__(run.clock, 0.0)
        self.run = run

    def done(self) -> bool:
        return self.run.best is not None or self.run.clock.stopped()


def _not_dominated(problem: LocationProblem, anchor: Floats, lows: Floats, highs: Floats) -> Box:
    """A place that is further from every point than a feasible one is, is no better than it.

    Outside this box, some |xⱼ − aⱼ| exceeds that distance for every point a, and ‖v‖ ≥ |vⱼ|.
    """
    reach = problem.distances(anchor)[:, None] * (1 + 1e-6) + 1e-6 * problem.extent
    # Far from the origin, the sums are rounded by more than that margin.
    first = np.nextafter((problem.points - reach).min(axis=0), -np.inf)
    last = np.nextafter((problem.points + reach).max(axis=0), np.inf)
    return Box(np.clip(first, lows, highs), np.clip(last, lows, highs), anchor=anchor)
