"""The outcomes on a batch of boxes, and affine functions below their weighted sums.

Each box is scaled to y in [−1, 1]ⁿ. A distance is convex, so it lies above its tangents; and it
lies below `Norm.overestimators`. Away from kinks, both miss it by the square of the box's width.
On the earth the same holds for the distances in each box's `Chart`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.location.metric.globe import Chart, longest_diagonal
from omsdp.location.metric.norms import Norm
from omsdp.location.objective.costs import LinearBounds
from omsdp.location.objective.loss import Loss


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The last two axes of each array are (boxes, outcomes)."""

    norm: Norm
    halves: Floats
    """(boxes, coordinates): half of each side."""
    offsets: Floats
    """(coordinates, arguments, ...): from the demand points to the boxes' middles."""
    far: Floats
    """(arguments, ...): the greatest distances."""
    bounds: LinearBounds

    @classmethod
    def on_boxes(cls, loss: Loss, lows: Floats, highs: Floats) -> "Outcomes":
        halves = (highs - lows) / 2
        if loss.globe:
            chart = loss.globe.chart(lows, highs, loss.degrees[:, None])
            return ChartOutcomes.of(loss, halves, chart)
        # In this order, a box far from the origin loses no digits.
        offsets = _broadcast(lows) - loss.sites[:, :, None, :]
        offsets += _broadcast(halves)
        near, far = loss.norm.ranges(offsets, _broadcast(halves))
        return cls(loss.norm, halves, offsets, far, loss.costs.linear_bounds(near, far))

    def select(self, boxes: Any, outcomes: Any = None) -> "Outcomes":
        """Some of the boxes; and of each, if given, the outcomes in its row of ``outcomes``."""
        if outcomes is None and np.array_equal(boxes, np.arange(len(self.halves))):
            return self
        index = np.s_[..., boxes, :] if outcomes is None else np.s_[..., boxes[:, None], outcomes]
        parts = (part if part is None else part[index] for part in vars(self.bounds).values())
        bounds = LinearBounds(*parts)  # type: ignore[arg-type]
        offsets, far = self.offsets[index], self.far[index]
        return replace(self._of_boxes(boxes), offsets=offsets, far=far, bounds=bounds)

    def _of_boxes(self, boxes: Any) -> "Outcomes":
        return replace(self, halves=self.halves[boxes])

    def _by_y(self, gradients: Floats) -> Floats:
        """From gradients by the offsets, (coordinates, ..., boxes, outcomes), to those by y."""
        return gradients * _broadcast(self.halves)

    @cached_property
    def _above_distances(self) -> tuple[Floats, Floats]:
        return self.norm.overestimators(self.offsets, _broadcast(self.halves))

    def _moved(self, y: Floats | None) -> Floats:
        return self.offsets if y is None else self.offsets + _broadcast(self.halves * y)

    def has_kink(self) -> Bools:
        """Where a polyhedral norm has a kink inside the box."""
        excess = self._above_distances[0] - self.norm.lengths(self.offsets)
        return (excess - 1e-13 * self.far).max(axis=0) > 0

    def estimates(self, y: Floats | None = None) -> Floats:
        """Finite values near the outcomes at one point of each box; by default its middle."""
        values = (self.bounds.rates * self.norm.lengths(self._moved(y))).sum(axis=0)
        if self.bounds.intercepts is None:
            return values
        return np.nan_to_num(values + self.bounds.intercepts.mean(axis=0))

    def underestimator(self, factors: Floats, y: Floats | None = None) -> Floats:
        """(boxes, 1 + coordinates): a plane below Σ factors · outcomes, tight at ``y``.

        factor · u ≥ factor · (intercept + rates · d), with the lower intercept for a positive
        factor and the upper for a negative one. A distance with a positive coefficient is then
        replaced by its tangent, and one with a negative coefficient by its overestimator.
        ``size`` bounds the terms' absolute sum, and each passes through under ``terms`` roundings.
        """
        coefficients = factors * self.bounds.rates
        positive, offsets = np.maximum(coefficients, 0), self._moved(y)
        lengths = self.norm.lengths(offsets)
        slopes = np.einsum("dsbm,sbm->bd", self.norm.subgradients(offsets, lengths), positive)
        slopes = self._by_y(_broadcast(slopes))[:, 0, :, 0].T
        constant = _total(positive, lengths) - (0.0 if y is None else (slopes * y).sum(axis=1))
        size = _total(positive, self.far)
        if (coefficients < 0).any():
            negative = coefficients - positive
            constant += _total(negative, self._above_distances[0])
            slopes += np.einsum("dsbm,sbm->bd", self._above_distances[1], negative)
            size -= _total(negative, self.far)
        if self.bounds.intercepts is not None:
            below, above = self.bounds.intercepts
            parts = np.where(factors == 0, 0.0, factors * np.where(factors > 0, below, above))
            constant += parts.sum(axis=1)
            size += np.abs(parts).sum(axis=1)
        terms = np.count_nonzero(factors, axis=1) * len(coefficients) + len(offsets) + 16
        return np.column_stack((constant - 2 * terms * EPSILON * size, slopes))

    def negated(self) -> "Outcomes":
        old = self.bounds
        intercepts = None if old.intercepts is None else -old.intercepts[::-1]
        return replace(self, bounds=LinearBounds(-old.high, -old.low, -old.rates, intercepts))

    def overestimators(self) -> Floats:
        """(boxes, 1 + coordinates, outcomes): an affine function above each outcome.

        u ≤ upper intercept + rates · d, with d's overestimator, or its tangent if the rate is < 0.
        """
        rates, (constants, slopes) = self.bounds.rates, self._above_distances
        if (rates < 0).any():
            lengths = self.norm.lengths(self.offsets)
            tangents = self._by_y(self.norm.subgradients(self.offsets, lengths))
            constants = np.where(rates < 0, lengths, constants)
            slopes = np.where(rates < 0, tangents, slopes)
        rounding = 2 * (len(slopes) + len(rates) + 16) * EPSILON
        constant = (rates * constants + rounding * np.abs(rates) * self.far).sum(axis=0)
        if self.bounds.intercepts is not None:
            constant += self.bounds.intercepts[1] + rounding * np.abs(self.bounds.intercepts[1])
        return np.concatenate((constant[None], (rates * slopes).sum(axis=1))).transpose(1, 0, 2)


@dataclass(frozen=True, eq=False)
class ChartOutcomes(Outcomes):
    """Outcomes of geodesic distances, bounded by way of the plane ones ‖offsets + sides @ y‖."""

    sides: Floats

    @classmethod
    def of(cls, loss: Loss, halves: Floats, chart: Chart) -> "ChartOutcomes":
        """d = plane distance + s with −below ≤ s ≤ above, so rates · s joins the intercepts."""
        bounds = loss.costs.linear_bounds(chart.near, chart.far)
        shorter, longer = -bounds.rates * chart.below, bounds.rates * chart.above
        ends = np.array([np.minimum(shorter, longer), np.maximum(shorter, longer)]).sum(axis=1)
        ends *= 1 + (len(shorter) + 8) * EPSILON
        if bounds.intercepts is not None:
            rounding = 2 * EPSILON * np.abs(bounds.intercepts)
            ends += bounds.intercepts + np.array([-rounding[0], rounding[1]])
        # Here `far` bounds the plane distances, and the terms of each.
        far = np.hypot(*chart.offsets) + 2 * longest_diagonal(chart.sides)[:, None]
        bounds = replace(bounds, intercepts=ends)
        return cls(loss.norm, halves, chart.offsets, far, bounds, chart.sides)

    def _of_boxes(self, boxes: Any) -> Outcomes:
        return replace(self, halves=self.halves[boxes], sides=self.sides[boxes])

    def _by_y(self, gradients: Floats) -> Floats:
        return np.einsum("dsbm,bdj->jsbm", gradients, self.sides)

    def _moved(self, y: Floats | None) -> Floats:
        if y is None:
            return self.offsets
        return self.offsets + _broadcast(np.einsum("bdj,bj->bd", self.sides, y))

    @cached_property
    def _above_distances(self) -> tuple[Floats, Floats]:
        """‖o + s‖² ≤ m² + 2 o · s with m² = ‖o‖² + max ‖s‖², and a root lies below its tangent."""
        middle = np.sqrt((self.offsets**2).sum(axis=0) + longest_diagonal(self.sides)[:, None] ** 2)
        return middle, self._by_y(self.offsets) / np.where(middle > 0, middle, 1.0)


def _broadcast(by_box: Floats) -> Floats:
    """From (boxes, coordinates) to the shape of the offsets."""
    return by_box.T[:, None, :, None]


def _total(weights: Floats, values: Floats) -> Floats:
    return np.einsum("sbm,sbm->b", weights, values)
