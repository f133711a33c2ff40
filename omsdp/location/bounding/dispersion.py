"""Affine functions below envy and variance, which are convex in the outcomes."""

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.location.bounding.outcomes import Outcomes


class Envy:
    """λ falls at every rank, so the sum lies above its value in any fixed order."""

    def __init__(self, outcomes: Outcomes, ordering: Ordering, counts: Ints | None) -> None:
        self._outcomes, self._ordering, self._counts = outcomes, ordering, counts
        low, high = outcomes.lines.low, outcomes.lines.high
        self.least = ordering.absolute_sum / ordering.size * _spread_at_least(low, high)

    def cut(self, boxes: Ints, y: Floats) -> Floats:
        outcomes = self._outcomes.select(boxes)
        cuts = outcomes.minorant(self._ordering.shares(outcomes.estimates(y), self._counts), y)
        # With counts, the shares are differences of running sums of λ.
        cuts[:, 0] -= 32 * EPSILON * self._ordering.absolute_sum * _sizes(outcomes).max(axis=1)
        return cuts


class Variance:
    """With r = u⁰ − its mean, V(u) = 2 r·u − r·r + V(u − u⁰), where each product holds the counts.

    The last term is at least 0, which serves when minimising. When maximising it is bounded above.
    """

    def __init__(self, outcomes: Outcomes, sign: int, counts: Ints | None) -> None:
        self._outcomes, self._sign = outcomes, sign
        low, high = outcomes.lines.low, outcomes.lines.high
        self._counts = np.ones(low.shape[1]) if counts is None else counts.astype(np.float64)
        self.least = (
            _spread_at_least(low, high) ** 2 / 2 if sign > 0 else np.full(len(low), -np.inf)
        )

    def cut(self, boxes: Ints, y: Floats) -> Floats:
        outcomes, counts = self._outcomes.select(boxes), self._counts
        values = outcomes.estimates(y if self._sign > 0 else None)
        apart = values - np.average(values, axis=1, weights=counts)[:, None]
        cuts = outcomes.minorant(2 * self._sign * counts * apart, y)
        squares, sizes = apart**2 @ counts, _sizes(outcomes)
        rest = (
            0.0
            if self._sign > 0
            else (_departures(outcomes, values) + 8 * EPSILON * sizes) ** 2 @ counts
        )
        # Rounding also leaves Σ r a little off 0, which counts with the outcomes' mean.
        rounding = 4 * (np.log2(len(counts)) + 16) * (sizes @ counts) ** 2 / counts.sum()
        rounding += 2 * (len(counts) + 8) * (squares + rest)
        cuts[:, 0] -= self._sign * squares + rest + EPSILON * rounding
        return cuts


def _departures(outcomes: Outcomes, values: Floats) -> Floats:
    """How far each outcome can move from its value, apart from a move that all share."""
    above, below = outcomes.majorants(), -outcomes.negated().majorants()
    shared = above[:, 1:].mean(axis=2, keepdims=True)
    return np.maximum(
        above[:, 0] - values + np.abs(above[:, 1:] - shared).sum(axis=1),
        values - below[:, 0] + np.abs(below[:, 1:] - shared).sum(axis=1),
    )


def _sizes(outcomes: Outcomes) -> Floats:
    return np.maximum(-outcomes.lines.low, outcomes.lines.high)


def _spread_at_least(low: Floats, high: Floats) -> Floats:
    """The largest outcome less the smallest is at least this. It rules out the boxes at poles."""
    top, bottom = low.max(axis=1), high.min(axis=1)
    return np.maximum(top - bottom - 8 * EPSILON * (np.abs(top) + np.abs(bottom)), 0.0)
