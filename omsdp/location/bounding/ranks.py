"""Which run of equal λ each outcome falls in on a box, and ordered sums of the undecided."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints

FEW = 12
HUGE = 1e280
"""Stands for infinity at a pole, so that a weight of 0 still removes it."""


def count_below(thresholds: np.ndarray, values: np.ndarray) -> Ints:
    """Row by row: how many of the rising ``thresholds`` are below each of the ``values``."""
    if thresholds.shape[1] > FEW:
        rows = zip(thresholds, values, strict=True)
        return np.array([np.searchsorted(limits, row) for limits, row in rows])
    count = np.zeros(values.shape, dtype=np.int8)
    for column in thresholds.T:
        count += values > column[:, None]
    return count.astype(np.int64)


def ranked(values: Floats, ranks: Ints, counts: Ints | None) -> Floats:
    """Row by row, the values that have these ranks. The largest has rank 1."""
    if counts is not None:
        order = np.argsort(-values, axis=1)
        wanted = np.broadcast_to(ranks, (len(values), len(ranks)))
        places = count_below(np.cumsum(counts[order], axis=1), wanted)
        return np.take_along_axis(values, np.take_along_axis(order, places, axis=1), axis=1)
    places = values.shape[1] - ranks
    if 1 <= len(ranks) <= 2:
        return np.column_stack([np.partition(values, at, axis=1)[:, at] for at in places])
    return np.sort(values, axis=1)[:, places]


def possible_runs(low: Floats, high: Floats, ends: Ints, counts: Ints | None) -> tuple[Ints, Ints]:
    """The first and the last run that each outcome, between ``low`` and ``high``, can reach.

    Its rank is after k if its high is below the k-th largest low: k others are then above it.
    Its rank is within k if its low is above the (k + 1)-th largest high: all but k are then below.
    """
    steps = ends[:-1][::-1]
    first = count_below(-ranked(low, steps, counts)[:, ::-1], -high)
    last = len(steps) - count_below(ranked(high, steps + 1, counts), low)
    return first, last


@dataclass(frozen=True, eq=False)
class Ranks:
    """Runs of ranks among some outcomes in each box. Levels of λ are (boxes, runs)."""

    ends: Ints
    """(boxes, runs). A run may be empty."""
    counts: Ints
    """(boxes, outcomes). An outcome with a count of 0 takes no rank."""

    @cached_property
    def present(self) -> Bools:
        return self.counts > 0

    @cached_property
    def _runs_by_place(self) -> Ints | None:
        """The run of each place in the order, if no count is above 1."""
        if self.counts.max() > 1:
            return None
        places = np.arange(1, self.counts.shape[1] + 1)
        return count_below(self.ends[:, :-1], np.broadcast_to(places, self.counts.shape))

    def cumulative(self, levels: Floats, ranks: Ints, boxes: Ints | slice = np.s_[:]) -> Floats:
        """The sum of λ up to each of the ``ranks``, which are (boxes, ...)."""
        ends, flat = self.ends[boxes], ranks.reshape(len(ranks), -1)
        starts = np.column_stack((np.zeros(len(ends), dtype=np.int64), ends[:, :-1]))
        sums = np.cumsum(levels * (ends - starts), axis=1)
        before = np.column_stack((np.zeros(len(ends)), sums[:, :-1]))
        run = np.arange(len(ends))[:, None], count_below(ends[:, :-1], flat)
        return (before[run] + levels[run] * (flat - starts[run])).reshape(ranks.shape)

    def _weights(self, levels: Floats, order: Ints | None, boxes: Ints | slice) -> Floats:
        """The λ of each place in an order of shape (boxes, points, outcomes)."""
        if self._runs_by_place is not None:
            by_place = np.take_along_axis(levels, self._runs_by_place[boxes], axis=1)
            return (by_place * (np.arange(by_place.shape[1]) < self.ends[boxes, -1:]))[:, None]
        counts = np.take_along_axis(self.counts[boxes][:, None], np.asarray(order), axis=2)
        return np.diff(self.cumulative(levels, np.cumsum(counts, axis=2), boxes), prepend=0.0)

    def shares(self, levels: Floats, values: Floats, boxes: Ints) -> Floats:
        """For some boxes, the λ that each outcome receives when they have these values."""
        order = np.argsort(np.where(self.present[boxes], -values, np.inf), axis=1)
        shares = np.empty(values.shape)
        weights = self._weights(levels[boxes], order[:, None], boxes)
        np.put_along_axis(shares, order, weights[:, 0], axis=1)
        return shares

    def last_shares(self, levels: Floats, runs: Ints) -> Floats:
        """The λ that each outcome receives if it comes last in the given one of the runs."""
        if self._runs_by_place is not None:
            return np.take_along_axis(levels, runs, axis=1) * self.present
        ends = np.take_along_axis(self.ends, runs, axis=1)
        return self.cumulative(levels, ends) - self.cumulative(levels, ends - self.counts)

    def totals(self, levels: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The ordered sums of values (boxes, points, outcomes), and their rounding allowances.

        A sum of m products errs by less than (m + 1) ε times the sum of their sizes.
        """
        keys = np.clip(values, -HUGE, HUGE)
        np.negative(keys, out=keys)
        if not self.present.all():
            np.copyto(keys, 2 * HUGE, where=~self.present[:, None])
        if self._runs_by_place is None:
            order = np.argsort(keys, axis=2)
            keys = np.take_along_axis(keys, order, axis=2)
        else:
            order = None
            keys.sort(axis=2)
        terms = np.multiply(keys, self._weights(levels, order, np.s_[:]), out=keys)
        totals = -terms.sum(axis=2)
        units = 2 * (np.count_nonzero(self.present, axis=1) + 8)[:, None]
        return totals, units * EPSILON * np.abs(terms, out=terms).sum(axis=2)
