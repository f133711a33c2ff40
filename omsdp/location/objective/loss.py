"""The objective as the methods see it: a loss to minimise, with a subgradient."""

import copy
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.location.metric.globe import Globe
from omsdp.location.metric.norms import Norm
from omsdp.location.objective.costs import Costs, Functions, PointCosts, WeightedDistances
from omsdp.location.problem import LocationProblem
from omsdp.search.arithmetic.tape import Tape

PIECE_ENTRIES = 100_000
"""Coordinates are worked through in pieces of this size, to stay in the cache."""
FEW_RUNS = 4
MANY_OUTCOMES = 2000


class Loss:
    """Σ λₖ · (k-th largest outcome), or ± their variance. To maximise, outcomes are negated."""

    def __init__(self, problem: LocationProblem) -> None:
        self.problem, self.norm = problem, Norm(float(problem.norm))
        self.ordering = (
            problem.ordering
            if isinstance(problem.ordering, Ordering)
            else Tape(problem.ordering, problem.coordinates)
        )
        rows, self.counts = _clients(problem)
        self.costs: Costs
        if problem.functions:
            self.costs = Functions(problem.functions, problem.sign)
            arguments: Any = self.costs.points
        else:
            arguments, weights = (None, rows), problem.sign * problem.weights[rows]
            parameters = {name: column[rows] for name, column in problem.parameters.items()}
            self.costs = (
                WeightedDistances(weights)
                if problem.is_plain
                else PointCosts(problem.cost, parameters, weights)
            )
        self.sites = np.ascontiguousarray(problem.points[arguments].transpose(2, 0, 1))
        """(coordinates, arguments, outcomes): the demand points that each outcome depends on."""
        self.globe = Globe(problem.projection) if problem.is_geodesic else None
        if self.globe:
            self.degrees = problem.degrees[arguments]
            """(arguments, outcomes, 2): the same points on the earth."""

    def in_the_plane(self, sites: Floats) -> "Loss":
        """The same loss of the straight-line distances to other ``sites``."""
        plane = copy.copy(self)
        plane.globe, plane.sites = None, sites
        return plane

    @cached_property
    def _shares(self) -> Callable[[Floats], Floats]:
        assert isinstance(self.ordering, Ordering)
        return _rank_weights(self.ordering, self.counts)

    @property
    def is_convex(self) -> bool:
        """In the coordinates of the search. A geodesic distance is not."""
        return self.globe is None and self.is_convex_in_distances

    @cached_property
    def is_convex_in_distances(self) -> bool:
        """Whether the loss is convex in the distances, and never falls as one grows."""
        ordering = self.ordering
        if self.problem.is_variance or not isinstance(ordering, Ordering):
            return False
        return ordering.is_non_increasing and ordering.is_non_negative and self.costs.is_convex

    @cached_property
    def floor(self) -> float:
        """0 for a measure of spread, such as the range, and otherwise −inf."""
        ordering = self.ordering
        if self.problem.is_variance:
            return 0.0 if self.problem.sign > 0 else -math.inf
        if not isinstance(ordering, Ordering) or len(ordering.ends) > MANY_OUTCOMES:
            return -math.inf
        # Summation by parts: if Σ λ = 0, the loss is Σ (λ₁ + … + λₖ) · (k-th outcome − the next),
        # which is ≥ 0 if those partial sums are. They are linear in a run, so its ends decide.
        runs = zip(ordering.levels, np.diff(ordering.ends, prepend=0).tolist(), strict=True)
        sums = list(accumulate(Fraction(level) * length for level, length in runs))
        return 0.0 if ordering.slope or min(sums) == sums[-1] == 0 else -math.inf

    def linearise(self, point: Floats) -> tuple[float, Floats]:
        """The loss and a subgradient: one pass for the distances, one selection, one more pass."""
        return self._linearise(point)[:2]

    def cut(
        self, point: Floats, widths: Floats, shortfall: Floats | None = None
    ) -> tuple[float, Floats, float]:
        """For a convex loss: loss(x) ≥ value + subgradient · (x − point) − allowance.

        This is the subgradient inequality. The allowance holds for |x − point| ≤ ``widths``,
        where ``sizes`` bounds each outcome's tangent and ``units`` counts the roundings in a sum.
        The cut still holds if each distance is shorter by up to its ``shortfall``.
        """
        value, gradient, distances, shares = self._linearise(point)
        assert not isinstance(self.costs, Functions) and isinstance(self.ordering, Ordering)
        outcomes, rates = self.costs.at(distances)
        radius = float(self.norm.lengths(widths))
        if shortfall is not None:
            radius += float(shortfall.max())
        sizes = np.abs(outcomes) + rates[0] * (distances[0] + radius)
        units = min(len(sizes), PIECE_ENTRIES) + len(point) + 64
        errors = units * EPSILON * sizes + self.costs.rounding_allowance(distances, radius)
        if shortfall is not None:
            errors += rates[0] * shortfall
        allowance = np.sum(shares * errors)
        if self.counts is not None:  # shares are then differences of running sums
            allowance += 8 * EPSILON * self.ordering.absolute_sum * sizes.max()
        return value, gradient, float(allowance)

    def ceiling(self, point: Floats, excess: float) -> float:
        """For a convex loss: at least its value if each distance is longer by up to ``excess``.

        The loss never falls as a distance grows, and the allowance for rounding is `cut`'s.
        """
        assert not isinstance(self.costs, Functions) and isinstance(self.ordering, Ordering)
        distances = self.norm.lengths(point[:, None, None] - self.sites) + excess
        outcomes = self.costs.at(distances)[0] + self.costs.rounding_allowance(distances, 0.0)
        value, shares, _ = self._combine(outcomes, point)
        sizes = np.abs(outcomes)
        allowance = (np.log2(len(sizes)) + 64) * np.sum(shares * sizes)
        if self.counts is not None:
            allowance += 8 * self.ordering.absolute_sum * sizes.max()
        return value + EPSILON * float(allowance)

    @np.errstate(all="ignore")
    def _linearise(self, point: Floats) -> tuple[float, Floats, Floats, Floats]:
        if self.globe:
            distances, slopes = self.globe.linearise(point, self.degrees)
            distances[(self.sites == point[:, None, None]).all(axis=0)] = 0.0
            outcomes, rates = self.costs.at(distances)
            value, shares, gradient = self._combine(outcomes, point)
            gradient += np.einsum("dsm,sm->d", slopes, shares * rates)
            return value, gradient, distances, shares
        place, step = point[:, None, None], max(1, PIECE_ENTRIES // len(point))
        pieces = [np.s_[..., i : i + step] for i in range(0, self.sites.shape[2], step)]
        distances = np.empty(self.sites.shape[1:])
        for piece in pieces:
            distances[piece] = self.norm.lengths(place - self.sites[piece])
        outcomes, rates = self.costs.at(distances)
        value, shares, gradient = self._combine(outcomes, point)
        for piece in pieces:
            slopes = self.norm.subgradients(place - self.sites[piece], distances[piece])
            gradient += np.einsum("dsm,sm->d", slopes, shares[piece] * rates[piece])
        return value, gradient, distances, shares

    def _combine(self, outcomes: Floats, point: Floats) -> tuple[float, Floats, Floats]:
        """The loss, its derivative by each outcome, and what a change in λ adds to the gradient."""
        by_lambda = np.zeros(len(point))
        if self.problem.is_variance:
            deviations = outcomes - np.average(outcomes, weights=self.counts)
            weighted = self.problem.sign * deviations * (1 if self.counts is None else self.counts)
            return float(weighted @ deviations), 2 * weighted, by_lambda
        if isinstance(self.ordering, Ordering):
            shares = self._shares(outcomes)
        else:
            weights, slopes = self.ordering.linearise(point)
            shares, by_lambda = (
                _by_rank(weights, outcomes),
                np.nan_to_num(-np.sort(-outcomes)) @ slopes,
            )
        value = float(np.sum(shares * outcomes))
        if math.isnan(value) and not np.isnan(outcomes).any():  # a pole that has no weight
            value = float(shares[shares != 0] @ outcomes[shares != 0])
        return value, shares, by_lambda


def _clients(problem: LocationProblem) -> tuple[Ints | slice, Ints | None]:
    """The rows that stand for clients, and their counts. A polynomial λ needs a row a client."""
    if problem.counts is None:
        return slice(None), None
    if not isinstance(problem.ordering, Ordering):
        return np.repeat(np.arange(problem.size), problem.counts), None
    rows = np.flatnonzero(problem.counts)
    return rows, problem.counts[rows]


def _rank_weights(ordering: Ordering, counts: Ints | None) -> Callable[[Floats], Floats]:
    """The fastest way to `Ordering.shares` for these weights."""
    if ordering.is_constant:
        shares = ordering.levels[0] * (np.ones(ordering.size) if counts is None else counts)
        return lambda outcomes: shares
    if counts is not None:
        return partial(ordering.shares, counts=counts)
    if ordering.slope or len(ordering.ends) > FEW_RUNS or ordering.size < MANY_OUTCOMES:
        return partial(_by_rank, ordering.dense())
    return partial(_by_selection, ordering)


def _by_rank(weights: Floats, outcomes: Floats) -> Floats:
    shares = np.empty(len(outcomes))
    shares[np.argsort(-outcomes)] = weights
    return shares


def _by_selection(ordering: Ordering, outcomes: Floats) -> Floats:
    """One selection for each step in λ, in place of a sort."""
    size = len(outcomes)
    steps = np.zeros(size, dtype=np.int8)
    for end in ordering.ends[:-1]:
        threshold = np.partition(outcomes, size - end)[size - end]
        above = outcomes > threshold
        above[np.flatnonzero(outcomes == threshold)[: end - np.count_nonzero(above)]] = True
        steps += above
    return ordering.levels[::-1].take(steps)
