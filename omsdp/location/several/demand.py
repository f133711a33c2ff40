"""The demand points as the methods see them: what each loses at a given distance."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.algebra.expression import Power, evaluate
from omsdp.algebra.interval import enclose
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.ordering import Ordering
from omsdp.location.objective.costs import PointCosts
from omsdp.location.problem import DISTANCE, LocationProblem
from omsdp.location.several.boxes import Boxes
from omsdp.location.several.siting import Siting
from omsdp.location.several.space import Space, Tangents, space_of

ALL = slice(None)
ROUNDING = 64 * EPSILON
"""Of the size of its terms: more than one point's distance, loss and tangent are off in all."""
BATCH_ENTRIES = 2_000_000
SORTED_FROM = 10_000
"""More points than this are sorted by place, so that those of one box are close in memory."""


@dataclass(frozen=True, eq=False)
class Demand:
    """Some rows of a problem's points. A loss is ``sign · weight · cost``, and rises with d."""

    problem: LocationProblem
    rows: Ints
    counts: Floats

    @classmethod
    def of(cls, problem: LocationProblem) -> "Demand":
        """The points that stand for any client."""
        counts = np.ones(problem.size) if problem.counts is None else problem.counts
        rows = np.flatnonzero(counts)
        if len(rows) > SORTED_FROM:
            from scipy.spatial import KDTree

            rows = rows[KDTree(problem.points[rows]).indices]
        return cls(problem, rows, counts[rows].astype(np.float64))

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def siting(self) -> Siting:
        assert self.problem.siting is not None
        return self.problem.siting

    @property
    def ordering(self) -> Ordering:
        assert isinstance(self.problem.ordering, Ordering)
        return self.problem.ordering

    @cached_property
    def points(self) -> Floats:
        return self.problem.points[self.rows]

    @cached_property
    def space(self) -> Space:
        return space_of(self.problem, self.rows)

    @cached_property
    def weights(self) -> Floats:
        return self.problem.sign * self.problem.weights[self.rows]

    @cached_property
    def limits(self) -> Floats:
        """No feasible point is farther from its facility."""
        return self.siting.limits[self.rows]

    @cached_property
    def radii(self) -> Floats:
        """What points aim for: halfway from ``max_distance`` to what the judge still accepts."""
        given = self.siting.max_distance
        return self.limits if given is None else given[self.rows] / 2 + self.limits / 2

    @property
    def is_limited(self) -> bool:
        return self.siting.max_distance is not None

    @cached_property
    def power(self) -> float | None:
        """The q of a cost d^q that is convex, if q is a float exactly."""
        cost = self.problem.cost
        if isinstance(cost, Power) and cost.base == DISTANCE and 1 < cost.exponent <= 16:
            return float(cost.exponent) if float(cost.exponent) == cost.exponent else None
        return 1.0 if cost == DISTANCE else None

    @cached_property
    def _costs(self) -> PointCosts:
        parameters = {name: column[self.rows] for name, column in self.problem.parameters.items()}
        return PointCosts(self.problem.cost, parameters, self.weights)

    def _costs_of(self, index: Any) -> PointCosts:
        costs = copy(self._costs)
        costs.weights = self.weights[index]
        costs.parameters = {name: column[index] for name, column in costs.parameters.items()}
        return costs

    @np.errstate(all="ignore")
    def losses(self, distances: Floats, index: Any = ALL) -> Floats:
        """The last axis of ``distances`` runs over the points ``index``."""
        if self.power is not None:
            return self.weights[index] * (distances if self.power == 1 else distances**self.power)
        costs = self._costs_of(index)
        found = evaluate(costs.cost, {**costs.parameters, "d": distances}, np.float64)
        return np.where(costs.weights == 0, np.zeros(distances.shape), costs.weights * found)

    def rates(self, distances: Floats, index: Any = ALL) -> Floats:
        """The derivatives of the losses."""
        if self.power is not None:
            return self.weights[index] * self.power * distances ** (self.power - 1)
        return np.maximum(self._costs_of(index).at(distances[None])[1][0], 0) + 0 * distances

    @np.errstate(all="ignore")
    def lines(self, tangents: Tangents, index: Ints) -> tuple[Floats, Floats]:
        """loss ≥ intercept + rate · d on each pair's box, with rate ≥ 0, but for rounding."""
        if self.power is not None:  # a convex loss lies above its tangents
            rates = self.rates(tangents.at, index)
            return (1 - self.power) * self.losses(tangents.at, index), rates
        if not len(index):
            return tangents.at, tangents.at
        near, far = nearest(tangents), tangents.far * (1 + ROUNDING)
        found = self._costs_of(index).linear_bounds(near[None, None], far[None, None])
        assert found.intercepts is not None
        intercepts, rates = found.intercepts[0, 0], found.rates[0, 0]
        # On a wide box, the least loss is a better bound than a line.
        least = self.least_losses(near, index)
        is_better = (rates >= 0) & (intercepts + rates * tangents.at >= least)
        return np.where(is_better, intercepts, least), np.where(is_better, rates, 0.0)

    @np.errstate(all="ignore")
    def least_losses(self, distances: Floats, index: Any = ALL) -> Floats:
        """Proven to be at most the losses at these distances, or at any longer ones."""
        if self.power is not None:
            return self.losses(distances, index) * (1 - ROUNDING)
        costs = self._costs_of(index)
        found = enclose(costs.cost, {**costs.parameters, "d": distances})
        ends = costs.weights * np.where(costs.weights > 0, found.low, found.high)
        low = np.where(costs.weights == 0, np.zeros(distances.shape), ends)
        return low - ROUNDING * np.abs(low)

    @cached_property
    def scale(self) -> float:
        """About what the objective would rise by if every point were across all the others."""
        rises = self.losses(np.full(len(self), self.problem.extent)) - self.floors
        return float(self.shares(rises) @ rises) or 1.0

    @cached_property
    def floors(self) -> Floats:
        """No loss is lower."""
        return self.least_losses(np.zeros(len(self)))

    @cached_property
    def _existing(self) -> tuple[Floats, Floats]:
        size, sites = len(self), self.siting.existing
        found, least = np.full(size, np.inf), np.full(size, np.inf)
        step = max(1, BATCH_ENTRIES // (8 * size))
        for start in range(0, len(sites), step):
            part = sites[start : start + step]
            owner, index = np.divmod(np.arange(len(part) * size), size)
            pairs = self.space.tangents(Boxes(part, part, np.zeros(part.shape)), owner, index)
            found = np.minimum(found, pairs.at.reshape(-1, size).min(axis=0))
            least = np.minimum(least, nearest(pairs).reshape(-1, size).min(axis=0))
        return found, least

    @property
    def to_existing(self) -> Floats:
        """Each point's distance from the nearest existing site; inf if there is none."""
        return self._existing[0]

    @property
    def least_to_existing(self) -> Floats:
        """The same, rounded down."""
        return self._existing[1]

    @cached_property
    def existing_losses(self) -> Floats:
        """At most each point's loss from an existing site; inf if none is within its limit."""
        least = self.least_to_existing
        is_served = (least <= self.limits) & np.isfinite(least)
        return np.where(is_served, self.least_losses(np.where(is_served, least, 0.0)), np.inf)

    def assign(self, sites: Floats) -> tuple[Ints, Floats]:
        """Each point's nearest site, or −1 for an existing one; and its distance from it."""
        chosen, least = np.full(len(self), -1), self.to_existing
        step = max(1, BATCH_ENTRIES // len(self))
        for start in range(0, len(sites), step):
            distances = self.space.estimates(sites[start : start + step])
            found = distances.min(axis=0)
            chosen = np.where(found < least, start + distances.argmin(axis=0), chosen)
            least = np.minimum(least, found)
        if self.problem.is_geodesic and len(index := np.flatnonzero(chosen >= 0)):
            least[index] = self.space.to_own(sites, chosen[index], index)
        return chosen, least

    def shares(self, losses: Floats) -> Floats:
        """The λ that each point receives, for all of its clients."""
        if self.ordering.is_constant:
            return self.ordering.levels[0] * self.counts
        return self.ordering.shares(losses, self.counts)


def nearest(tangents: Tangents) -> Floats:
    """No place in a pair's box is nearer to its point."""
    least = tangents.constant - np.abs(tangents.slopes).sum(axis=0)
    return np.maximum(least - ROUNDING * tangents.far, 0.0)
