"""The level method: a convex function on a convex region, by cutting planes, with a bound.

Each step goes to the nearest point where all cuts are below a level (Lemaréchal, Nemirovskii and
Nesterov, 1995). Where there is none, the multipliers that show it prove a bound near that level.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from omsdp.algebra.interval import UNDERFLOW
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.evidence import checked
from omsdp.core.incumbent import Incumbent
from omsdp.search.local.projection import nearest_point, restore
from omsdp.search.region import Region

Oracle = Callable[[Floats], tuple[float, Floats, float]]
"""At a point: the value, a subgradient, and by how much their plane may be too high in the box."""

DEPTH = 0.3
"""The level lies this share of the gap below the best value."""


@dataclass(frozen=True, eq=False)
class Plane:
    """``value + slopes · (x − point)``: at most the function, or for a constraint at most 0."""

    point: Floats
    value: float
    slopes: Floats
    is_cut: bool


class LevelMethod:
    """The region's constraints must be concave, or linear if equalities, and its bounds finite.

    Points and bounds go to ``incumbent``, which is not the judge: the values are the oracle's. A
    bound that it has already saves long, useless steps in many dimensions.
    """

    def __init__(self, oracle: Oracle, region: Region, start: Floats, incumbent: Incumbent) -> None:
        self._oracle, self._region, self._incumbent = oracle, region, incumbent
        self._widths = region.highs - region.lows
        self.evaluations = 0
        self._last = np.clip(start, region.lows, region.highs)
        self._planes: list[Plane] = []
        self._permanent: list[Plane] = []
        self._has_face = np.zeros((2, len(start)), dtype=bool)
        for index, constraint in enumerate(region.constraints):
            if constraint.polynomial.degree <= 1:
                signs = (1, -1) if constraint.is_equality else (1,)
                self._permanent += [self._tangent(index, self._last, sign) for sign in signs]
        self._visit(self._last)

    def _add_faces(self, point: Floats) -> bool:
        """Take in the box's faces that the point is beyond. In many dimensions most never are."""
        region = self._region
        crossed = np.array([point < region.lows, point > region.highs]) & ~self._has_face
        self._has_face |= crossed
        for upper, axis in zip(*np.nonzero(crossed), strict=True):
            normal = (1.0 if upper else -1.0) * (np.arange(len(point)) == axis)
            self._permanent.append(
                Plane(region.highs if upper else region.lows, 0.0, normal, False)
            )
        return bool(crossed.any())

    def _tangent(self, index: int, point: Floats, sign: int = 1) -> Plane:
        """A concave slack lies below its tangent, so minus the tangent is ≤ 0 on the region."""
        slack, slopes = self._region.constraints[index].tangent(point)
        rounding = EPSILON * (abs(slack) + float(np.abs(slopes) @ self._widths))
        return Plane(point, -sign * slack - rounding, -sign * slopes, False)

    @np.errstate(all="ignore")
    def _visit(self, point: Floats) -> None:
        """Cut the point off if it is outside, and evaluate at the feasible point next to it."""
        self._last = point
        if self._region.constraints:
            slacks = self._region.tape.values(point[None])[:, 0]
            for index in np.flatnonzero(slacks < 0).tolist():
                if self._region.constraints[index].polynomial.degree > 1:
                    self._planes.append(self._tangent(index, point))
        inside = restore(self._region, point)
        place = point if inside is None else inside
        value, slopes, allowance = self._oracle(place)
        self.evaluations += 1
        if not math.isfinite(value - allowance + slopes.sum()):
            return
        self._planes.append(Plane(place, value - allowance, slopes, True))
        if inside is not None:
            self._incumbent.keep(inside, value)
        self._prove(self._planes[-1:], np.ones(1), place)

    @np.errstate(all="ignore")
    def step(self) -> bool:
        """Add a plane or raise the bound. False if neither is possible."""
        best, upper, lower = self._incumbent.best, self._incumbent.upper, self._incumbent.lower
        centre, known = self._last if best is None else best, best is not None
        planes = [item for item in (*self._permanent, *self._planes) if known or not item.is_cut]
        if not planes:
            return False
        level = upper - DEPTH * (upper - lower) if known else 0.0
        values, slopes, _ = _recentred(planes, centre)
        limits = level * np.array([plane.is_cut for plane in planes])
        move, weights = nearest_point(limits - values, -slopes)
        if move is None:
            bound = self._prove(planes, weights, centre)
            return bound > lower and bound - lower > 1e-3 * (level - lower)
        if self._add_faces(centre + move):
            return True
        self._drop_planes(
            {id(plane) for plane, weight in zip(planes, weights, strict=True) if weight}
        )
        point = np.clip(centre + move, self._region.lows, self._region.highs)
        if np.array_equal(point, self._last):
            return False
        self._visit(point)
        return True

    def _drop_planes(self, useful: set[int]) -> None:
        """Keep the planes that fixed the last step, and the most recent of the others."""
        self._planes.sort(key=lambda plane: id(plane) in useful)
        del self._planes[: -(50 + 6 * len(self._widths))]

    def _prove(self, planes: list[Plane], weights: Floats, centre: Floats) -> float:
        bound = self._proven(planes, weights, centre)
        self._incumbent.prove(bound, checked((planes, weights, self._region)))
        return bound

    def _proven(self, planes: list[Plane], weights: Floats, centre: Floats) -> float:
        """The bound that weights w ≥ 0 on the planes prove; inf if they show the region empty.

        At a feasible x, Σ wᵢ planeᵢ(x) ≤ W · f(x), where W sums the cuts' weights. So f is at least
        the left side's minimum on the box, over W. If W = 0, a positive minimum leaves no x.
        """
        used = np.flatnonzero(weights)
        if not len(used):
            return -math.inf
        planes, weights = [planes[index] for index in used], weights[used]
        values, slopes, sizes = _recentred(planes, centre)
        combined, region = weights @ slopes, self._region
        lowest = np.minimum(
            combined * (region.lows - centre), combined * (region.highs - centre)
        ).sum()
        size = weights @ (sizes + np.abs(slopes) @ self._widths)
        total = weights @ values + lowest - 2 * (len(planes) + len(centre) + 8) * EPSILON * size
        total -= UNDERFLOW * (1 + weights.sum()) * (1 + self._widths.sum())
        share = weights @ [plane.is_cut for plane in planes]
        return float(total / share) if share else math.inf if total > 0 else -math.inf


def _recentred(planes: list[Plane], centre: Floats) -> tuple[Floats, Floats, Floats]:
    """The planes' values at ``centre``, their slopes, and the sizes of the terms in the values."""
    slopes = np.array([plane.slopes for plane in planes])
    values = np.array([plane.value for plane in planes])
    rises = slopes * (centre - np.array([plane.point for plane in planes]))
    return values + rises.sum(axis=1), slopes, np.abs(values) + np.abs(rises).sum(axis=1)
