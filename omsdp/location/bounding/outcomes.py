"""The outcomes on a batch of boxes, and affine functions below their weighted sums.

Each box is scaled to y in [−1, 1]ⁿ. A distance is convex, so it lies above its tangents and below
a roof; both miss it by the square of the box's width, away from its kinks.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.location.metric.norms import Norm
from omsdp.location.objective.costs import Lines
from omsdp.location.objective.loss import Loss


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The last two axes of each array are (boxes, outcomes)."""

    norm: Norm
    halves: Floats
    """(boxes, coordinates): half of each side."""
    offsets: Floats
    """(coordinates, slots, ...): from the demand points to the boxes' middles."""
    far: Floats
    """(slots, ...): the greatest distances."""
    lines: Lines

    @classmethod
    def on_boxes(cls, loss: Loss, lows: Floats, highs: Floats) -> "Outcomes":
        halves = (highs - lows) / 2
        # In this order, a box far from the origin loses no digits.
        offsets = _spread(lows) - loss.sites[:, :, None, :]
        offsets += _spread(halves)
        near, far = loss.norm.ranges(offsets, _spread(halves))
        return cls(loss.norm, halves, offsets, far, loss.costs.lines(near, far))

    def select(self, boxes: Any, outcomes: Any = None) -> "Outcomes":
        """Some of the boxes; and of each, if given, the outcomes in its row of ``outcomes``."""
        if outcomes is None and np.array_equal(boxes, np.arange(len(self.halves))):
            return self
        index = np.s_[..., boxes, :] if outcomes is None else np.s_[..., boxes[:, None], outcomes]
        parts = (part if part is None else part[index] for part in vars(self.lines).values())
        lines = Lines(*parts)  # type: ignore[arg-type]
        return Outcomes(self.norm, self.halves[boxes], self.offsets[index], self.far[index], lines)

    @cached_property
    def _roofs(self) -> tuple[Floats, Floats]:
        return self.norm.roofs(self.offsets, _spread(self.halves))

    def _moved(self, y: Floats | None) -> Floats:
        return self.offsets if y is None else self.offsets + _spread(self.halves * y)

    def bent(self) -> Bools:
        """Where a polyhedral norm has a kink inside the box."""
        excess = self._roofs[0] - self.norm.lengths(self.offsets)
        return (excess - 1e-13 * self.far).max(axis=0) > 0

    def estimates(self, y: Floats | None = None) -> Floats:
        """Finite values near the outcomes at one point of each box; by default its middle."""
        values = (self.lines.rates * self.norm.lengths(self._moved(y))).sum(axis=0)
        if self.lines.intercepts is None:
            return values
        return np.nan_to_num(values + self.lines.intercepts.mean(axis=0))

    def minorant(self, factors: Floats, y: Floats | None = None) -> Floats:
        """(boxes, 1 + coordinates): a plane below Σ factors · outcomes, tight at ``y``."""
        pulls = factors * self.lines.rates
        rising, offsets = np.maximum(pulls, 0), self._moved(y)
        lengths = self.norm.lengths(offsets)
        slopes = np.einsum("dsbm,sbm->bd", self.norm.gradients(offsets, lengths), rising)
        slopes *= self.halves
        constant = _total(rising, lengths) - (0.0 if y is None else (slopes * y).sum(axis=1))
        size = _total(rising, self.far)
        if (pulls < 0).any():
            falling = pulls - rising
            constant += _total(falling, self._roofs[0])
            slopes += np.einsum("dsbm,sbm->bd", self._roofs[1], falling)
            size -= _total(falling, self.far)
        if self.lines.intercepts is not None:
            below, above = self.lines.intercepts
            parts = np.where(factors == 0, 0.0, factors * np.where(factors > 0, below, above))
            constant += parts.sum(axis=1)
            size += np.abs(parts).sum(axis=1)
        terms = np.count_nonzero(factors, axis=1) * len(pulls) + len(offsets) + 16
        return np.column_stack((constant - 2 * terms * EPSILON * size, slopes))

    def negated(self) -> "Outcomes":
        lines = self.lines
        intercepts = None if lines.intercepts is None else -lines.intercepts[::-1]
        return replace(self, lines=Lines(-lines.high, -lines.low, -lines.rates, intercepts))

    def majorants(self) -> Floats:
        """(boxes, 1 + coordinates, outcomes): an affine function above each outcome."""
        rates, (constants, slopes) = self.lines.rates, self._roofs
        if (rates < 0).any():
            lengths = self.norm.lengths(self.offsets)
            tangents = self.norm.gradients(self.offsets, lengths) * _spread(self.halves)
            constants = np.where(rates < 0, lengths, constants)
            slopes = np.where(rates < 0, tangents, slopes)
        rounding = 2 * (len(slopes) + len(rates) + 16) * EPSILON
        constant = (rates * constants + rounding * np.abs(rates) * self.far).sum(axis=0)
        if self.lines.intercepts is not None:
            constant += self.lines.intercepts[1] + rounding * np.abs(self.lines.intercepts[1])
        return np.concatenate((constant[None], (rates * slopes).sum(axis=1))).transpose(1, 0, 2)


def _spread(by_box: Floats) -> Floats:
    """From (boxes, coordinates) to the shape of the offsets."""
    return by_box.T[:, None, :, None]


def _total(weights: Floats, values: Floats) -> Floats:
    return np.einsum("sbm,sbm->b", weights, values)
