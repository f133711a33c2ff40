"""An ordered objective on a finite box, with its assumptions proven: what the methods solve."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.evidence import Evidence
from omsdp.core.problem import LEAST_STEP, ROUNDING_MARGIN, Evaluation, Problem
from omsdp.core.run import FLOOR_SHARE
from omsdp.rational.bounding.intervals import loss_range
from omsdp.rational.loss import Loss, Ranges
from omsdp.rational.ordered import Ordered
from omsdp.search.region import Region

SCALE_SAMPLES = 64
GENEROUS = 100.0
RADII = 10.0 ** np.arange(-12, 1)
SPAN = 10.0
NEAR = 1e-2
"""Optima further apart than this share of `Model.spans` are never taken for one."""
BARRIER = 1e-6


class Model(Problem):
    """The least or greatest value of ``top`` on ``region``, whose bounds are finite.

    ``denominators`` gives each denominator's range on the region, which does not hold 0.
    """

    kind = "rational"

    def __init__(
        self,
        top: Ordered,
        region: Region,
        denominators: Ranges,
        sense: str = "minimize",
        name: str | None = None,
        solver: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, sense, solver)
        self.top, self.region, self.denominators = top, region, denominators
        self.emptiness: Evidence | None = None
        """The proof that no point is feasible, if the checks have already found one."""

    @property
    def is_empty(self) -> bool:
        return self.emptiness is not None

    @property
    def names(self) -> list[str]:
        return list(self.region.names)

    @property
    def box(self) -> tuple[Floats, Floats]:
        return self.region.lows, self.region.highs

    @cached_property
    def loss(self) -> Loss:
        return Loss(self.top, self.sign, self.names, self.denominators)

    def objective_at(self, points: Floats) -> Floats:
        """The objective at each row, feasible or not; NaN at a pole."""
        values = self.loss.values(points)
        return np.where(values < np.inf, self.sign * values, np.nan)

    @cached_property
    def is_generous(self) -> bool:
        """Whether the box is so wide that it may say nothing about the size of a solution."""
        return bool(np.max(self.region.highs - self.region.lows) > GENEROUS)

    @property
    def search_unit(self) -> float:
        """The ``unit`` of a search over its boxes."""
        return self.radius if self.is_generous else math.inf

    @cached_property
    def radius(self) -> float:
        """How far from the origin things happen: 1, unless a generous box hides smaller units.

        That shows in how far the constraints are, and in how far away the best sample lies.
        """
        if not self.is_generous:
            return 1.0
        region, anchor = self.region, np.clip(0.0, *self.box)
        least = self._feasible_values(anchor[None])[0]
        distance = 0.0
        for radius in RADII:
            value = self._feasible_values(self.samples(radius, SCALE_SAMPLES // 4)).min()
            if value < least:
                least, distance = value, radius
        if region.constraints:
            slacks = region.tape.values(anchor[None])[:, 0]
            slopes = abs(region.tape.sparse_jacobian(anchor)).sum(axis=1)
            missed = (region.is_equality | (slacks < 0)) & (slopes > 0)
            distance = np.max(np.abs(slacks[missed]) / slopes[missed], initial=distance)
        return float(distance) if 0 < distance < 1 else 1.0

    def _feasible_values(self, points: Floats) -> Floats:
        return np.where(self.region.contains(points), self.loss.values(points), np.inf)

    def samples(self, radius: float, count: int) -> Floats:
        """Seeded points of the box, within ``radius`` of its nearest point to the origin."""
        lows, highs = self.box
        anchor = np.clip(0.0, lows, highs)
        low, high = np.maximum(lows, anchor - radius), np.minimum(highs, anchor + radius)
        return low + np.random.default_rng(0).random((count, len(lows))) * (high - low)

    def spans(self, sizes: Floats) -> Floats:
        """The box's widths, less what is generous for coordinates of these sizes."""
        widths = self.region.highs - self.region.lows
        if not self.is_generous:
            return widths
        return np.minimum(widths, SPAN * np.maximum(np.abs(sizes), self.radius))

    @cached_property
    def scale(self) -> float:
        """The median size of the objective on the box, or near the origin if it is smaller there.

        Generous bounds would otherwise inflate the gap's floor until any bound was close enough.
        """
        near = map(self._median_size, self.radius * 10.0 ** np.arange(30))
        sizes = (self._median_size(math.inf), next(filter(None, near), 0.0))
        return min(filter(None, sizes), default=1.0)

    def _median_size(self, radius: float) -> float:
        """0 if it is not finite."""
        size = float(np.median(np.abs(self.loss.values(self.samples(radius, SCALE_SAMPLES)))))
        return size if size < math.inf else 0.0

    def resolution(self, point: Floats) -> float:
        lengths = np.minimum(self.box[1] - self.box[0], np.maximum(np.abs(point), self.radius))
        change = LEAST_STEP * np.abs(self.loss.with_gradient(point)[1]) @ lengths
        value = loss_range(self.loss, point[None], point[None])
        return float(change + ROUNDING_MARGIN * (value.high - value.low)[0])

    def evaluate(self, point: Floats) -> Evaluation:
        value, outcomes = self.top.value(dict(zip(self.names, point, strict=True)), self.sign)
        return Evaluation(value, self.violations(point), outcomes)

    def violations(self, point: Floats) -> tuple[str, ...]:
        return self.region.violations(point)

    def same_point(self, first: Floats, second: Floats) -> bool:
        """Two optima are one if they are near, and the loss is no higher halfway between."""
        if np.any(np.abs(first - second) > NEAR * self.spans(np.abs([first, second]).max())):
            return False
        *ends, middle = self.loss.values(np.array([first, second, (first + second) / 2]))
        return bool(middle <= max(ends) + BARRIER * max(abs(ends[0]), FLOOR_SHARE * self.scale))
