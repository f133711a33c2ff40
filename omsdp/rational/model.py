"""An ordered objective on a finite box, with its assumptions proven: what the methods solve."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.problem import Evaluation, Problem
from omsdp.core.run import FLOOR_SHARE
from omsdp.rational.loss import Loss, Ranges
from omsdp.rational.ordered import Ordered
from omsdp.search.region import Region

SCALE_SAMPLES = 64
NEAR = 1e-2
"""Optima further apart than this share of the box are never taken for one."""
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
        self.is_empty = False
        """Whether the checks have already proven that no point is feasible."""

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
    def scale(self) -> float:
        """The median size of the objective on the box, or near the origin if it is smaller there.

        Generous bounds would otherwise inflate the gap's floor until any bound was close enough.
        """
        lows, highs = self.box
        anchor = np.clip(0.0, lows, highs)
        shares = np.random.default_rng(0).random((SCALE_SAMPLES, len(lows)))
        boxes = ((lows, highs), (np.maximum(lows, anchor - 1), np.minimum(highs, anchor + 1)))
        sizes = [
            float(np.median(np.abs(self.loss.values(low + shares * (high - low)))))
            for low, high in boxes
        ]
        return min((size for size in sizes if 0 < size < math.inf), default=1.0)

    def evaluate(self, point: Floats) -> Evaluation:
        value, outcomes = self.top.value(dict(zip(self.names, point, strict=True)), self.sign)
        return Evaluation(value, self.violations(point), outcomes)

    def violations(self, point: Floats) -> tuple[str, ...]:
        return self.region.violations(point)

    def same_point(self, first: Floats, second: Floats) -> bool:
        """Two optima are one if they are near, and the loss is no higher halfway between."""
        if np.any(np.abs(first - second) > NEAR * (self.region.highs - self.region.lows)):
            return False
        *ends, middle = self.loss.values(np.array([first, second, (first + second) / 2]))
        return bool(middle <= max(ends) + BARRIER * max(abs(ends[0]), FLOOR_SHARE * self.scale))
