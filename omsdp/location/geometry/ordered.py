"""Affine functions below an ordered sum with any λ.

An outcome whose run of λ a box decides has a fixed factor. Among the others, λ is a constant plus
the difference of two non-increasing, non-negative vectors, each of which gives a convex function.
The first lies above its value in any fixed order. The second is bounded at the box's corners.
"""

import itertools
from functools import cache

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.location.geometry.outcomes import Outcomes
from omsdp.location.geometry.ranks import HUGE, Ranks, possible_runs, ranked
from omsdp.search.enclosure import Enclosure

MAX_CORNER_DIMENSION = 6
FEW_OUTCOMES = 8


class OrderedSum:
    """λ has runs that end at the ranks ``ends``, with ``levels`` of shape (boxes, runs)."""

    def __init__(self, outcomes: Outcomes, ends: Ints, levels: Floats, counts: Ints | None) -> None:
        low, high = outcomes.lines.low, outcomes.lines.high
        first, last = possible_runs(low, high, ends, counts)
        factors = np.take_along_axis(levels, first, axis=1) * (1 if counts is None else counts)
        live = _needs_cuts(outcomes, first != last, factors)
        factors *= ~live
        self._fixed = np.zeros((len(low), 1 + outcomes.halves.shape[1]))
        self.least = np.zeros(len(low))
        """A bound from the outcomes' ranges alone."""
        if factors.any():
            self._fixed += outcomes.minorant(factors)
            self.least += _least_sum(factors, low, high)

        members, self._ranks = _live_ranks(live, first, ends, counts)
        self._live = outcomes.select(np.arange(len(low)), members)
        self._convex, concave, base = _split(levels, self._ranks.ends)
        self._base = base[:, None] * self._ranks.counts
        if concave.any():
            self._subtract(concave, np.take_along_axis(last, members, axis=1))
        self.least += self._least_of_live(levels)
        # The factors are differences of running sums of λ, and err by a share of the largest.
        gross = (self._convex + concave + np.abs(base)[:, None]) * _lengths(self._ranks.ends)
        units = 4 * (len(ends) + 4) * EPSILON * gross.sum(axis=1)
        sizes = np.maximum(-self._live.lines.low, self._live.lines.high)
        self._fixed[:, 0] -= units * np.max(
            sizes, axis=1, where=self._ranks.real & np.isfinite(sizes), initial=0.0
        )

    def _subtract(self, concave: Floats, last_runs: Ints) -> None:
        """Take off the concave part: each outcome's sure share of it, and a plane above the rest."""
        ranks = self._ranks
        latest = np.take_along_axis(ranks.ends, last_runs, axis=1)
        earliest = np.maximum(latest - ranks.counts, 0)
        sure = ranks.cumulative(concave, latest) - ranks.cumulative(concave, earliest)
        self._base -= sure

        # The rest rises with every outcome and is convex, so it is highest at a vertex.
        vertices = _vertices(self._live.halves.shape[1])
        involved = ranks.real & concave.any(axis=1)[:, None]
        values = vertices @ np.where(involved[:, None], self._live.majorants(), 0.0)
        totals, rounding = ranks.totals(concave, values)
        rest = totals - np.einsum("bvm,bm->bv", values, sure)
        slopes = rest @ vertices[:, 1:] / (vertices[:, 1] @ vertices[:, 1])
        sizes = np.einsum("bvm,bm->bv", np.abs(values), sure).max(axis=1, keepdims=True)
        rounding += 2 * (ranks.real.sum(axis=1, keepdims=True) + vertices.size) * EPSILON * sizes
        constant = (rest + rounding - slopes @ vertices[:, 1:].T).max(axis=1)
        constant[~np.isfinite(values).all(axis=(1, 2))] = np.inf
        self._fixed -= np.column_stack((constant, slopes))

    def _least_of_live(self, levels: Floats) -> Floats:
        least, lines = np.zeros(len(levels)), self._live.lines
        for part, ends in ((np.maximum(levels, 0), lines.low), (np.minimum(levels, 0), lines.high)):
            if part.any():
                totals, rounding = self._ranks.totals(part, ends[:, None])
                least += (totals - rounding)[:, 0]
        return np.where(np.abs(least) < 1e-60 * HUGE, least, -np.inf)

    def cut(self, boxes: Ints, y: Floats) -> Floats:
        """For some boxes, an affine function below the sum that is tight near ``y``."""
        live = self._live.select(boxes)
        shares = self._ranks.shares(self._convex, live.estimates(y), boxes)
        return self._fixed[boxes] + live.minorant(shares + self._base[boxes], y)


class VaryingSum:
    """λ depends on the place: λₖ·uₖ is the middle λ's term plus the change in λₖ times uₖ."""

    def __init__(self, outcomes: Outcomes, weights: Enclosure) -> None:
        ranks = np.arange(1, len(weights.centre) + 1)
        self._middle = OrderedSum(outcomes, ranks, weights.centre.T, None)
        low, high = (
            ranked(end, ranks, None).T for end in (outcomes.lines.low, outcomes.lines.high)
        )
        middle, size = (low + high) / 2, np.maximum(-low, high)
        rounding = 2 * (len(ranks) + 8) * EPSILON
        lost = ((high - low) / 2 + rounding * size) * weights.spreads.sum(axis=1)
        lost += np.abs(middle) * weights.error
        slopes = np.einsum("kb,kvb->bv", middle, weights.slopes)
        self._change = np.column_stack((-lost.sum(axis=0), slopes))
        terms = (weights.interval * Interval(low, high)).low
        self.least = terms.sum(axis=0) - rounding * np.abs(terms).sum(axis=0)

    def cut(self, boxes: Ints, y: Floats) -> Floats:
        return self._middle.cut(boxes, y) + self._change[boxes]


def _needs_cuts(outcomes: Outcomes, undecided: Bools, factors: Floats) -> Bools:
    """The outcomes for which one tangent at the middle of the box is not enough."""
    if undecided.shape[1] <= FEW_OUTCOMES:
        return undecided | (factors != 0)
    if outcomes.norm.is_polyhedral:
        return undecided | (outcomes.bent() & (factors != 0))
    return undecided


def _least_sum(factors: Floats, low: Floats, high: Floats) -> Floats:
    terms = factors * (np.where(factors > 0, low, high) if factors.min() < 0 else low)
    if np.isnan(terms).any():  # a pole that has no weight
        terms[factors == 0] = 0.0
    rounding = (np.count_nonzero(factors, axis=1) + 8) * EPSILON * np.abs(terms).sum(axis=1)
    return terms.sum(axis=1) - rounding


def _live_ranks(live: Bools, runs: Ints, ends: Ints, counts: Ints | None) -> tuple[Ints, Ranks]:
    """The live outcomes of each box, and the runs of ranks that the others leave to them."""
    boxes, sizes = len(live), live.sum(axis=1)
    filled = np.arange(max(1, sizes.max())) < sizes[:, None]
    members = np.zeros(filled.shape, dtype=np.int64)
    members[filled] = np.flatnonzero(live) % live.shape[1]
    cells = runs + len(ends) * np.arange(boxes)[:, None]
    weights = ~live if counts is None else ~live * counts
    taken = np.bincount(cells.ravel(), weights.ravel(), boxes * len(ends)).reshape(boxes, -1)
    left = ends - np.cumsum(taken.astype(np.int64), axis=1)
    return members, Ranks(left, filled * (1 if counts is None else counts[members]))


def _split(levels: Floats, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """λ on the runs that are not empty, as its falls, less its rises, plus its last level."""
    places = np.where(_lengths(ends) > 0, np.arange(ends.shape[1]), 0)
    # An empty run takes the level of a neighbour, so that it makes no step.
    nearest = np.maximum(np.maximum.accumulate(places, axis=1), (ends > 0).argmax(axis=1)[:, None])
    levels = np.take_along_axis(levels, nearest, axis=1)
    drops = -np.diff(levels, append=levels[:, -1:])
    falls, rises = (np.cumsum(np.maximum(d, 0)[:, ::-1], axis=1)[:, ::-1] for d in (drops, -drops))
    return falls, rises, levels[:, -1]


def _lengths(ends: Ints) -> Ints:
    return np.diff(ends, prepend=0)


@cache
def _vertices(dimension: int) -> Floats:
    """Rows (1, y) whose hull holds the box: its corners, or if those are too many, 2n points."""
    if dimension <= MAX_CORNER_DIMENSION:
        places = np.array(list(itertools.product((-1.0, 1.0), repeat=dimension)))
    else:
        places = dimension * np.vstack((np.eye(dimension), -np.eye(dimension)))
    return np.column_stack((np.ones(len(places)), places))
