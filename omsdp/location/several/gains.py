"""What one facility can gain from priced points, bounded from above on boxes.

A point with the price u gives a facility at x the gain (u − cost(x))₊, or nothing beyond its limit.
On a box the cost lies above a plane, so the gain is at most a convex function of x. So is the sum
over the points, which is therefore greatest at a corner.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled
from omsdp.location.several import kernel
from omsdp.location.several.boxes import Boxes, Lists, corners_of
from omsdp.location.several.demand import ROUNDING, Demand, nearest
from omsdp.location.several.space import Plane

COMPILED_FROM = 40
"""Points. Fewer are priced in less time than it takes to load compiled code."""


class Bounded(NamedTuple):
    corners: Floats
    """(boxes, corners): the values of a convex function above the gain."""
    values: Floats
    """The gain at each place of tangency."""
    lists: Lists


@dataclass(frozen=True, eq=False)
class Ties:
    """The points that branching has tied: a facility takes a group whole or not at all."""

    points: Ints
    """Sorted by group."""
    starts: Ints
    choices: Bools
    """(choices, groups): the largest sets of groups that may share a facility."""


@dataclass(frozen=True, eq=False)
class Gains:
    """A point's cost is the largest of ``slopes · loss + intercepts``, each (lines, points)."""

    demand: Demand
    slopes: Floats
    intercepts: Floats
    prices: Floats
    limits: Floats
    """Negative for a point that no new facility may serve."""
    clock: Clock
    ties: Ties | None = None

    @cached_property
    def free_points(self) -> Ints:
        is_free = self.limits >= 0
        if self.ties is not None:
            is_free[self.ties.points] = False
        return np.flatnonzero(is_free)

    @property
    def is_compiled(self) -> bool:
        demand = self.demand
        is_plain = isinstance(demand.space, Plane) and demand.power is not None
        return is_plain and len(demand) >= COMPILED_FROM

    @property
    def has_kinks(self) -> bool:
        """Whether one tangent a point can miss the gain by the first power of a box's width."""
        norm = self.demand.problem.norm
        return len(self.slopes) > 1 or self.demand.is_limited or not 1.2 < norm < 6

    def everywhere(self, count: int) -> Lists:
        members = self.free_points.astype(np.int32)
        return Lists(np.zeros(count, np.int64), np.full(count, len(members)), members)

    def at(self, sites: Floats) -> Floats:
        """The gain of each site."""
        return self.on(Boxes(sites, sites, 0 * sites), self.everywhere(len(sites))).values

    def on(self, boxes: Boxes, lists: Lists, steep: bool = False) -> Bounded:
        """With ``steep``, a limit that the place of tangency passes is charged for."""
        found = (self._compiled if self.is_compiled else self._by_arrays)(boxes, lists, steep)
        if self.ties is None:
            return found
        corners, values = self._tied(self.ties, boxes, steep)
        return Bounded(found.corners + corners, found.values + values, found.lists)

    def _planes(
        self, boxes: Boxes, owner: Ints, index: Ints, steep: bool, margin: Any = 0.0
    ) -> tuple[Floats, Floats]:
        """For each pair: a plane above price − cost, at the corners; and its value at tangency.

        Within the limit r, adding μ (r − d) keeps it above for any μ ≥ 0. This μ brings it down to
        −``margin`` at the place of tangency, if that is beyond the limit.
        """
        demand, prices, limits = self.demand, self.prices[index], self.limits[index]
        tangents = demand.space.tangents(boxes, owner, index)
        losses = demand.losses(tangents.at, index)
        line = (self.slopes[:, index] * losses + self.intercepts[:, index]).argmax(axis=0)
        slope, intercept = self.slopes[line, index], self.intercepts[line, index]
        values = prices - slope * losses - intercept
        base, rates = demand.lines(tangents, index)
        size = np.abs(prices) + np.abs(intercept) + slope * np.abs(base)
        top, rates = prices - intercept - slope * base, slope * rates
        if steep and demand.is_limited:
            beyond = np.where(tangents.at > limits, tangents.at - limits, np.inf)
            charge = np.maximum(values + margin, 0) / np.maximum(
                beyond, 1e-9 * tangents.far + 1e-300
            )
            top, rates = top + charge * np.where(charge > 0, limits, 0.0), rates + charge
        top += ROUNDING * (size + rates * tangents.far) - rates * tangents.constant
        planes = top - corners_of(len(tangents.slopes)) @ (rates * tangents.slopes)
        if demand.is_limited or self.ties is not None:
            planes[:, nearest(tangents) > limits] = -np.inf
            values[tangents.at > np.minimum(demand.radii[index], limits)] = -np.inf
        return planes, values

    def _by_arrays(self, boxes: Boxes, lists: Lists, steep: bool) -> Bounded:
        count, (owner, index) = len(boxes.lows), lists.pairs()
        planes, values = self._planes(boxes, owner, index, steep)
        np.maximum(planes, 0, out=planes)
        corners = np.column_stack([np.bincount(owner, plane, count) for plane in planes])
        kept = planes.any(axis=0)
        lengths = np.bincount(owner[kept], minlength=count)
        ends = np.cumsum(lengths)
        total = np.bincount(owner, np.maximum(values, 0), count)
        return Bounded(
            corners.astype(float), total.astype(float), Lists(ends - lengths, ends, index[kept])
        )

    @cached_property
    def _table(self) -> Floats:
        demand = self.demand
        table = np.zeros((len(demand), kernel.LINES + 2 * len(self.slopes)))
        table[:, : demand.points.shape[1]] = demand.points
        table[:, kernel.PRICE], table[:, kernel.WEIGHT] = self.prices, demand.weights
        table[:, kernel.LIMIT], table[:, kernel.RADIUS] = self.limits, demand.radii
        table[:, kernel.LINES :: 2] = self.slopes.T
        table[:, kernel.LINES + 1 :: 2] = self.intercepts.T
        return table

    def _compiled(self, boxes: Boxes, lists: Lists, steep: bool) -> Bounded:
        count, dimension = boxes.lows.shape
        packed = np.zeros((count, 3, 3))
        packed[:, :, :dimension] = np.stack(boxes, axis=1)
        signs = np.zeros((2**dimension, 3))
        signs[:, :dimension] = corners_of(dimension)
        corners, values = np.zeros((count, len(signs))), np.zeros(count)
        marks = np.zeros(count + 1, np.int64)
        kept = np.empty(int((lists.ends - lists.begins).sum()), np.int32)
        settings = float(self.demand.problem.norm), self.demand.power, ROUNDING, steep
        run = compiled(kernel.bound_gains, kernel.HELPERS, self.clock)
        run(self._table, packed, signs, *settings, *lists, corners, values, marks, kept)
        return Bounded(corners, values, Lists(marks[:-1], marks[1:], kept[: marks[-1]]))

    def _tied(self, ties: Ties, boxes: Boxes, steep: bool) -> tuple[Floats, Floats]:
        """A group gains the positive part of its sum. The best choice of groups is convex too."""
        count, size = len(boxes.lows), len(ties.points)
        owner, place = np.divmod(np.arange(count * size), size)
        index = ties.points[place]
        # A member beyond its limit loses the whole group, whose gain is at most its prices' sum.
        lowest = (self.slopes * self.demand.floors + self.intercepts).max(axis=0)
        room = np.maximum(self.prices - lowest, 0)[ties.points]
        sizes = np.diff(ties.starts, append=size)
        others = np.repeat(np.add.reduceat(room, ties.starts), sizes) - room
        planes, values = self._planes(boxes, owner, index, steep, others[place])
        parts = np.vstack((planes, values)).reshape(-1, count, size)
        groups = np.maximum(np.add.reduceat(parts, ties.starts, axis=2), 0)
        best = (groups @ ties.choices.T.astype(np.float64)).max(axis=2)
        return best[:-1].T, best[-1]
