"""Affine functions below an ordered sum with any λ.

Write S(λ, u) = Σ λₖ · (k-th largest u). An outcome that stays in one run of equal λ on a box has a
fixed factor. Among the undecided ones, λ = base + convex − concave, where both vectors are
non-increasing and not negative. By the rearrangement inequality, S of such a vector is the largest
of its values over all orders of u. So S(convex, u) lies above its value in any one order, and
S(concave, u) is overestimated at the box's vertices, or taken in each order in turn.
docs/methods/location.md derives this under “Ordered sums”.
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
MAX_ENUMERATED = 5
FEW_OUTCOMES = 8


@dataclass(frozen=True, eq=False)
class ConvexPieces:
    """Convex functions, each on one of the boxes: a plane, fixed factors, and an ordered sum."""

    boxes: Ints
    planes: Floats
    factors: Floats
    outcomes: Outcomes
    ranks: Ranks
    levels: Floats

    def cut(self, pieces: Ints, y: Floats) -> Floats:
        """For some pieces, an affine function below the convex one that is tight near ``y``."""
        boxes = self.boxes[pieces]
        outcomes = self.outcomes.select(boxes)
        shares = self.ranks.shares(self.levels, outcomes.estimates(y), boxes)
        return self.planes[pieces] + outcomes.underestimator(shares + self.factors[pieces], y)


class OrderedSum:
    """λ has runs that end at the ranks ``ends``, with ``levels`` of shape (boxes, runs)."""

    def __init__(self, outcomes: Outcomes, ends: Ints, levels: Floats, counts: Ints | None) -> None:
        low, high = outcomes.bounds.low, outcomes.bounds.high
        first, last = possible_runs(low, high, ends, counts)
        boxes, undecided = np.arange(len(low)), first != last
        cells = first + len(ends) * boxes[:, None]
        factors = levels.take(cells) * ~undecided
        if counts is not None:
            factors *= counts
        active = undecided | _needs_cuts(outcomes, factors)
        members, filled = _packed(active)
        rows = boxes[:, None], members
        self._active = outcomes.select(boxes, members)
        self._ranks = Ranks(
            _ends_left(undecided, cells, ends, counts),
            filled * undecided[rows] * (1 if counts is None else counts[members]),
        )
        self._convex, self._concave, base = split_levels(levels, self._ranks.ends)
        self._factors = filled * factors[rows] + base[:, None] * self._ranks.counts

        self.least = self._least_undecided(levels)
        """A bound from the outcomes' ranges alone."""
        self.planes = np.zeros((len(low), 1 + outcomes.halves.shape[1]))
        """Below the terms that need no further cuts."""
        if factors.any():
            self.least += _least_sum(factors, low, high)
            self.planes += outcomes.underestimator(factors * ~active)
        on_ranges, on_planes = self._rounding_allowances(levels, base)
        self.least = np.where(on_ranges < np.inf, self.least - on_ranges, -np.inf)
        self.planes[:, 0] -= on_planes
        self._least_shares, self._overestimator = self._bound_concave(last[rows])

    def _rounding_allowances(self, levels: Floats, base: Floats) -> tuple[Floats, Floats]:
        """Undecided factors are differences of running sums, so they err with Σ |λ| · max |u|.

        For the planes, u is any value on the box, so an undecided pole leaves no bound. For `least`
        it is an end of a range, and an infinite end counts in full unless its λ is rounded away.
        """
        ranks, bounds = self._ranks, self._active.bounds
        absolute = (self._convex + self._concave + np.abs(base)[:, None]) * _lengths(ranks.ends)
        error = 4 * (np.count_nonzero(absolute, axis=1) + 4) * EPSILON * absolute.sum(axis=1)
        sizes = np.abs([bounds.low, bounds.high]) * np.where(ranks.present, 1.0, np.nan)
        finite = error * np.max(sizes, axis=(0, 2), where=sizes < np.inf, initial=0.0)
        has_pole = (sizes == np.inf).any(axis=(0, 2)) & (error > 0)
        is_faint = ((levels != 0) & (np.abs(levels) <= error[:, None])).any(axis=1)
        return np.where(has_pole & is_faint, np.inf, finite), np.where(has_pole, np.inf, finite)

    def _bound_concave(self, last_runs: Ints) -> tuple[Floats, Floats]:
        """Shares s and a plane P with S(concave, u) ≤ s · u + P(y) on the box.

        sᵢ is the least share that outcome i can have there, so the convex R(u) = S − s · u has a
        subgradient ≥ 0 at u. Hence R(u) ≤ R(U(y)) for the outcomes' affine overestimators U.
        R(U(y)) − slopes · y is convex for any slopes, so its maximum is at a vertex.
        """
        ranks, concave = self._ranks, self._concave
        if not concave.any():
            return np.zeros(self._factors.shape), np.zeros(self.planes.shape)
        shares = ranks.last_shares(concave, last_runs)
        vertices = _vertices(self._active.halves.shape[1])
        above = self._active.overestimators()
        np.copyto(above, 0.0, where=~(ranks.present & concave.any(axis=1, keepdims=True))[:, None])
        values = vertices @ above
        totals, rounding = ranks.totals(concave, values)
        rest = totals - np.einsum("bvm,bm->bv", values, shares)
        slopes = rest @ vertices[:, 1:] / (vertices[:, 1] @ vertices[:, 1])
        # The shares err with Σ β here too, and U at a vertex ±n eⱼ is far outside u's range.
        size = (concave * _lengths(ranks.ends)).sum(axis=1) * np.abs(values).max(axis=(1, 2))
        units = 4 * np.count_nonzero(concave, axis=1) + 2 * ranks.present.sum(axis=1) + 16
        rounding += ((units + 2 * vertices.size) * EPSILON * size)[:, None]
        constant = (rest + rounding - slopes @ vertices[:, 1:].T).max(axis=1)
        constant[~np.isfinite(above).all(axis=(1, 2))] = np.inf
        return shares, np.column_stack((constant, slopes))

    def _least_undecided(self, levels: Floats) -> Floats:
        """S(λ, u) ≥ S(λ⁺, low) − S(λ⁻, high), as the k-th largest rises with every outcome."""
        least, low, high = np.zeros(len(levels)), self._active.bounds.low, self._active.bounds.high
        for part, ends in ((np.maximum(levels, 0), low), (np.minimum(levels, 0), high)):
            if part.any():
                totals, rounding = self._ranks.totals(part, ends[:, None])
                least += (totals - rounding)[:, 0]
        return np.where(np.abs(least) < 1e-60 * HUGE, least, -np.inf)

    def _pieces(self, boxes: Ints, planes: Floats, subtracted: Floats) -> ConvexPieces:
        factors = self._factors[boxes] - subtracted
        return ConvexPieces(boxes, planes, factors, self._active, self._ranks, self._convex)

    def relaxed(self) -> ConvexPieces:
        """One convex function below the sum on each box."""
        planes = self.planes - self._overestimator
        return self._pieces(np.arange(len(planes)), planes, self._least_shares)

    def by_order(self, wanted: Bools) -> ConvexPieces:
        """On those wanted boxes that have few undecided outcomes, the sum is the least of these.

        That is because −S(concave, u) is the least of its values over all orders. It is exact also
        where a concave and a convex kink fall together, as they do with counts.
        """
        present = self._ranks.present
        sizes = present.sum(axis=1) * (wanted & self._concave.any(axis=1))
        found = [np.zeros((0, 1 + present.shape[1]))]
        for size in range(2, MAX_ENUMERATED + 1):
            orders = np.array(list(itertools.permutations(range(size))), dtype=np.float64)
            boxes = np.repeat(np.flatnonzero(sizes == size), len(orders))
            if len(boxes):
                values = np.zeros(present[boxes].shape)
                values[present[boxes]] = np.resize(orders, len(boxes) * size)
                shares = self._ranks.shares(self._concave, values, boxes)
                found.append(np.unique(np.column_stack((boxes, shares)), axis=0))
        table = np.concatenate(found)
        boxes = table[:, 0].astype(np.int64)
        return self._pieces(boxes, self.planes[boxes], table[:, 1:])


def varying_sum(outcomes: Outcomes, weights: Enclosure) -> OrderedSum:
    """λₖ ∈ cₖ + sₖ · y ± eₖ depends on the place, and the k-th largest outcome uₖ is in mₖ ± hₖ.

    Σ cₖ uₖ is an ordered sum with constant λ. What is left of each term is
    (λₖ − cₖ) uₖ ≥ mₖ sₖ · y − |mₖ| eₖ − hₖ max |λₖ − cₖ|.
    """
    ranks = np.arange(1, len(weights.centre) + 1)
    total = OrderedSum(outcomes, ranks, weights.centre.T, None)
    low, high = (ranked(end, ranks, None).T for end in (outcomes.bounds.low, outcomes.bounds.high))
    middle, size = (low + high) / 2, np.maximum(-low, high)
    rounding = 2 * (len(ranks) + 8) * EPSILON
    error = ((high - low) / 2 + rounding * size) * weights.deviations.sum(axis=1)
    error += np.abs(middle) * weights.error
    slopes = np.einsum("kb,kvb->bv", middle, weights.slopes)
    total.planes += np.column_stack((-error.sum(axis=0), slopes))
    terms = (weights.interval * Interval(low, high)).low
    total.least = terms.sum(axis=0) - rounding * np.abs(terms).sum(axis=0)
    return total


def _needs_cuts(outcomes: Outcomes, factors: Floats) -> Bools | bool:
    """The outcomes for which more than one tangent, at the middle of the box, is worth the work."""
    if factors.shape[1] <= FEW_OUTCOMES:
        return factors != 0
    return outcomes.norm.is_polyhedral and outcomes.has_kink() & (factors != 0)


def _least_sum(factors: Floats, low: Floats, high: Floats) -> Floats:
    """factor · u ≥ factor · low if the factor is positive, and ≥ factor · high otherwise."""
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
    """Where the runs end among the undecided outcomes, once the others have taken their ranks.

    ``cells`` gives each outcome's box and run as one index into an array (boxes, runs).
    """
    boxes = len(cells)
    weights = ~undecided if counts is None else ~undecided * counts
    taken = np.bincount(cells.ravel(), weights.ravel(), boxes * len(ends)).reshape(boxes, -1)
    return ends - np.cumsum(taken.astype(np.int64), axis=1)


def split_levels(levels: Floats, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """λ = convex − concave + its last level: the sums of its later steps down, and up."""
    places = np.where(_lengths(ends) > 0, np.arange(ends.shape[1]), 0)
    # An empty run takes the level of a neighbour, so that it makes no step.
    nearest = np.maximum(np.maximum.accumulate(places, axis=1), (ends > 0).argmax(axis=1)[:, None])
    levels = np.take_along_axis(levels, nearest, axis=1)
    drops = -np.diff(levels, append=levels[:, -1:])
    down, up = (np.cumsum(np.maximum(d, 0)[:, ::-1], axis=1)[:, ::-1] for d in (drops, -drops))
    return down, up, levels[:, -1]


def _lengths(ends: Ints) -> Ints:
    return np.diff(ends, prepend=0)


@cache
def _vertices(dimension: int) -> Floats:
    """Rows (1, y) whose hull holds the box: its corners or, if too many, the 2n points ±n eⱼ."""
    if dimension <= MAX_CORNER_DIMENSION:
        places = np.array(list(itertools.product((-1.0, 1.0), repeat=dimension)))
    else:
        places = dimension * np.vstack((np.eye(dimension), -np.eye(dimension)))
    return np.column_stack((np.ones(len(places)), places))
