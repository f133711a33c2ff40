"""Affine functions below envy and variance, which are convex in the outcomes."""

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.location.bounding.outcomes import Outcomes


class Envy:
    """λ falls at every rank, so the sum lies above its value in any fixed order (rearrangement).

    Also Σ |uᵢ − uⱼ| over pairs ≥ (n − 1) · range ≥ Σ |λ| / n · range: each other outcome is the
    whole range from the largest and the smallest together, and Σ |λ| ≤ n² / 2.
    """

    def __init__(self, outcomes: Outcomes, ordering: Ordering, counts: Ints | None) -> None:
        self._outcomes, self._ordering, self._counts = outcomes, ordering, counts
        low, high = outcomes.bounds.low, outcomes.bounds.high
        self.least = ordering.absolute_sum / ordering.size * _least_range(low, high)

    def cut(self, boxes: Ints, y: Floats) -> Floats:
        outcomes = self._outcomes.select(boxes)
        cuts = outcomes.underestimator(
            self._ordering.shares(outcomes.estimates(y), self._counts), y
        )
        # With counts, the shares are differences of running sums of λ.
        cuts[:, 0] -= 32 * EPSILON * self._ordering.absolute_sum * _sizes(outcomes).max(axis=1)
        return cuts


class Variance:
    """With r = u⁰ − its mean, V(u) = 2 r·u − r·r + V(u − u⁰), where each product holds the counts.

    When minimising, the last term is at least 0; and V(u) ≥ range² / 2, from the two extremes.
    When maximising, V(w) ≤ Σ (wᵢ − t)² for any t, since the mean is the t that minimises this.
    """

    def __init__(self, outcomes: Outcomes, sign: int, counts: Ints | None) -> None:
        self._outcomes, self._sign = outcomes, sign
        low, high = outcomes.bounds.low, outcomes.bounds.high
        self._counts = np.ones(low.shape[1]) if counts is None else counts.astype(np.float64)
        self.least = _least_range(low, high) ** 2 / 2 if sign > 0 else np.full(len(low), -np.inf)

    def cut(self, boxes: Ints, y: Floats) -> Floats:
        outcomes, counts = self._outcomes.select(boxes), self._counts
        values = outcomes.estimates(y if self._sign > 0 else None)
        deviations = values - np.average(values, axis=1, weights=counts)[:, None]
        cuts = outcomes.underestimator(2 * self._sign * counts * deviations, y)
        squares, sizes = deviations**2 @ counts, _sizes(outcomes)
        rest = (
            0.0
            if self._sign > 0
            else (_largest_changes(outcomes, values) + 8 * EPSILON * sizes) ** 2 @ counts
        )
        # Rounding also leaves Σ r a little off 0, which counts with the outcomes' mean.
        rounding = 4 * (np.log2(len(counts)) + 16) * (sizes @ counts) ** 2 / counts.sum()
        rounding += 2 * (len(counts) + 8) * (squares + rest)
        cuts[:, 0] -= self._sign * squares + rest + EPSILON * rounding
        return cuts


def _largest_changes(outcomes: Outcomes, values: Floats) -> Floats:
    """A bound on |uᵢ − valueᵢ − t| over the box, for t = shared · y.

    uᵢ lies between two planes, and a plane a + b · y stays within a ± ‖b‖₁.
    """
    above, below = outcomes.overestimators(), -outcomes.negated().overestimators()
    shared = above[:, 1:].mean(axis=2, keepdims=True)
    return np.maximum(
        above[:, 0] - values + np.abs(above[:, 1:] - shared).sum(axis=1),
        values - below[:, 0] + np.abs(below[:, 1:] - shared).sum(axis=1),
    )


def _sizes(outcomes: Outcomes) -> Floats:
    return np.maximum(-outcomes.bounds.low, outcomes.bounds.high)


def _least_range(low: Floats, high: Floats) -> Floats:
    """max u − min u ≥ max low − min high. This rules out the boxes at poles."""
    top, bottom = low.max(axis=1), high.min(axis=1)
    return np.maximum(top - bottom - 8 * EPSILON * (np.abs(top) + np.abs(bottom)), 0.0)
