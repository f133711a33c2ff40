"""Affine functions below an ordered sum with any λ.

An outcome whose run of λ a box decides has a fixed factor. Among the others, λ is a constant plus
the difference of two non-increasing, non-negative vectors, each of which gives a convex function.
The first lies above its value in any fixed order. The second is bounded at the box's corners, or,
where few outcomes are in doubt, taken in each of their orders in turn.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from omsdp.algebra.interval import Interval
from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.location.bounding.outcomes import Outcomes
from omsdp.location.bounding.ranks import HUGE, Ranks, possible_runs, ranked
from omsdp.search.arithmetic.enclosure import Enclosure

MAX_CORNER_DIMENSION = 6
MAX_IN_DOUBT = 5
FEW_OUTCOMES = 8


@dataclass(frozen=True, eq=False)
class Cases:
    """Convex functions, each on one of the boxes: a plane, fixed factors, and an ordered sum."""

    boxes: Ints
    planes: Floats
    factors: Floats
    outcomes: Outcomes
    ranks: Ranks
    levels: Floats

    def cut(self, cases: Ints, y: Floats) -> Floats:
        """For some cases, an affine function below the convex one that is tight near ``y``."""
        boxes = self.boxes[cases]
        outcomes = self.outcomes.select(boxes)
        shares = self.ranks.shares(self.levels, outcomes.estimates(y), boxes)
        return self.planes[cases] + outcomes.minorant(shares + self.factors[cases], y)


class OrderedSum:
    """λ has runs that end at the ranks ``ends``, with ``levels`` of shape (boxes, runs)."""

    def __init__(self, outcomes: Outcomes, ends: Ints, levels: Floats, counts: Ints | None) -> None:
        low, high = outcomes.lines.low, outcomes.lines.high
        first, last = possible_runs(low, high, ends, counts)
        boxes, undecided = np.arange(len(low)), first != last
        cells = first + len(ends) * boxes[:, None]
        factors = levels.take(cells) * ~undecided
        if counts is not None:
            factors *= counts
        live = undecided | _needs_cuts(outcomes, factors)
        members, filled = _packed(live)
        rows = boxes[:, None], members
        self._live = outcomes.select(boxes, members)
        self._ranks = Ranks(
            _ends_left(undecided, cells, ends, counts),
            filled * undecided[rows] * (1 if counts is None else counts[members]),
        )
        self._falls, self._rises, base = _split(levels, self._ranks.ends)
        self._factors = filled * factors[rows] + base[:, None] * self._ranks.counts

        self.least = self._least_in_doubt(levels)
        """A bound from the outcomes' ranges alone."""
        self.planes = np.zeros((len(low), 1 + outcomes.halves.shape[1]))
        """Below the terms that need no further cuts."""
        if factors.any():
            self.least += _least_sum(factors, low, high)
            self.planes += outcomes.minorant(factors * ~live)
        rounding = self._rounding(base)
        self.least -= rounding
        self.planes[:, 0] -= rounding
        self._sure, self._ceilings = self._bound_rises(last[rows])

    def _rounding(self, base: Floats) -> Floats:
        """The factors in doubt are differences of running sums of λ, and err with the largest."""
        ranks, lines = self._ranks, self._live.lines
        gross = (self._falls + self._rises + np.abs(base)[:, None]) * _lengths(ranks.ends)
        sizes = np.maximum(-lines.low, lines.high)
        largest = np.max(sizes, axis=1, where=ranks.real & np.isfinite(sizes), initial=0.0)
        return 4 * (np.count_nonzero(gross, axis=1) + 4) * EPSILON * gross.sum(axis=1) * largest

    def _bound_rises(self, last_runs: Ints) -> tuple[Floats, Floats]:
        """Each outcome's sure share of the concave part, and a plane above the rest of it."""
        ranks, rises = self._ranks, self._rises
        if not rises.any():
            return np.zeros(self._factors.shape), np.zeros(self.planes.shape)
        sure = ranks.last_shares(rises, last_runs)

        # The rest rises with every outcome and is convex, so it is highest at a vertex.
        vertices = _vertices(self._live.halves.shape[1])
        majorants = self._live.majorants()
        np.copyto(majorants, 0.0, where=~(ranks.real & rises.any(axis=1, keepdims=True))[:, None])
        values = vertices @ majorants
        totals, rounding = ranks.totals(rises, values)
        rest = totals - np.einsum("bvm,bm->bv", values, sure)
        slopes = rest @ vertices[:, 1:] / (vertices[:, 1] @ vertices[:, 1])
        sizes = np.einsum("bvm,bm->bv", np.abs(values), sure).max(axis=1, keepdims=True)
        rounding += 2 * (ranks.real.sum(axis=1, keepdims=True) + vertices.size) * EPSILON * sizes
        constant = (rest + rounding - slopes @ vertices[:, 1:].T).max(axis=1)
        constant[~np.isfinite(majorants).all(axis=(1, 2))] = np.inf
        return sure, np.column_stack((constant, slopes))

    def _least_in_doubt(self, levels: Floats) -> Floats:
        least, lines = np.zeros(len(levels)), self._live.lines
        for part, ends in ((np.maximum(levels, 0), lines.low), (np.minimum(levels, 0), lines.high)):
            if part.any():
                totals, rounding = self._ranks.totals(part, ends[:, None])
                least += (totals - rounding)[:, 0]
        return np.where(np.abs(least) < 1e-60 * HUGE, least, -np.inf)

    def _cases(self, boxes: Ints, planes: Floats, taken_off: Floats) -> Cases:
        factors = self._factors[boxes] - taken_off
        return Cases(boxes, planes, factors, self._live, self._ranks, self._falls)

    def relaxed(self) -> Cases:
        """One convex function below the sum on each box."""
        return self._cases(np.arange(len(self.planes)), self.planes - self._ceilings, self._sure)

    def by_order(self, wanted: Bools) -> Cases:
        """On those wanted boxes that have few outcomes in doubt, the sum is the least of these.

        This is exact where a concave and a convex kink fall together, as they do with counts.
        """
        real = self._ranks.real
        sizes = real.sum(axis=1) * (wanted & self._rises.any(axis=1))
        found = [np.zeros((0, 1 + real.shape[1]))]
        for size in range(2, MAX_IN_DOUBT + 1):
            orders = np.array(list(itertools.permutations(range(size))), dtype=np.float64)
            boxes = np.repeat(np.flatnonzero(sizes == size), len(orders))
            if len(boxes):
                values = np.zeros(real[boxes].shape)
                values[real[boxes]] = np.resize(orders, len(boxes) * size)
                shares = self._ranks.shares(self._rises, values, boxes)
                found.append(np.unique(np.column_stack((boxes, shares)), axis=0))
        table = np.concatenate(found)
        boxes = table[:, 0].astype(np.int64)
        return self._cases(boxes, self.planes[boxes], table[:, 1:])


def varying_sum(outcomes: Outcomes, weights: Enclosure) -> OrderedSum:
    """λ depends on the place: λₖ·uₖ is the middle λ's term plus the change in λₖ times uₖ."""
    ranks = np.arange(1, len(weights.centre) + 1)
    total = OrderedSum(outcomes, ranks, weights.centre.T, None)
    low, high = (ranked(end, ranks, None).T for end in (outcomes.lines.low, outcomes.lines.high))
    middle, size = (low + high) / 2, np.maximum(-low, high)
    rounding = 2 * (len(ranks) + 8) * EPSILON
    lost = ((high - low) / 2 + rounding * size) * weights.spreads.sum(axis=1)
    lost += np.abs(middle) * weights.error
    slopes = np.einsum("kb,kvb->bv", middle, weights.slopes)
    total.planes += np.column_stack((-lost.sum(axis=0), slopes))
    terms = (weights.interval * Interval(low, high)).low
    total.least = terms.sum(axis=0) - rounding * np.abs(terms).sum(axis=0)
    return total


def _needs_cuts(outcomes: Outcomes, factors: Floats) -> Bools | bool:
    """The outcomes for which more than one tangent, at the middle of the box, is worth the work."""
    if factors.shape[1] <= FEW_OUTCOMES:
        return factors != 0
    return outcomes.norm.is_polyhedral and outcomes.bent() & (factors != 0)


def _least_sum(factors: Floats, low: Floats, high: Floats) -> Floats:
    terms = factors * (np.where(factors > 0, low, high) if (factors < 0).any() else low)
    if np.isnan(terms).any():  # a pole that has no weight
        terms[factors == 0] = 0.0
    rounding = (np.count_nonzero(factors, axis=1) + 8) * EPSILON * np.abs(terms).sum(axis=1)
    return terms.sum(axis=1) - rounding


def _packed(chosen: Bools) -> tuple[Ints, Bools]:
    """Each row's chosen columns, filled up to one length, and which of the entries count."""
    sizes = np.count_nonzero(chosen, axis=1)
    filled = np.arange(max(1, sizes.max())) < sizes[:, None]
    columns = np.zeros(filled.shape, dtype=np.int64)
    columns[filled] = np.flatnonzero(chosen) % chosen.shape[1]
    return columns, filled


def _ends_left(undecided: Bools, cells: Ints, ends: Ints, counts: Ints | None) -> Ints:
    """Where the runs end among the outcomes in doubt, once the others have taken their ranks.

    ``cells`` gives each outcome's box and run as one index into an array (boxes, runs).
    """
    boxes = len(cells)
    weights = ~undecided if counts is None else ~undecided * counts
    taken = np.bincount(cells.ravel(), weights.ravel(), boxes * len(ends)).reshape(boxes, -1)
    return ends - np.cumsum(taken.astype(np.int64), axis=1)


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
