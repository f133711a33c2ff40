"""The bound that prices on the points give, in a part of the search.

Each point costs what its facility charges it. With any price u for each point, that is at least u,
less the gain (u − cost)₊ of that facility. If no place gains more than G, and no price is above the
point's cost from an existing site, then p facilities cost at least

    Σ u − p · G.

docs/methods/facilities.md derives the costs for a threshold, and the bound for a free number.
"""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from math import fsum

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from omsdp.core.arrays import EPSILON, Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.location.several.demand import ROUNDING, Demand
from omsdp.location.several.gains import Gains, Ties
from omsdp.location.several.minorant import Minorant

Pairs = tuple[tuple[int, int], ...]
MAX_CHOICES = 512
STEEP = 20.0
"""If the threshold is the largest loss, no loss passes it, and any charge for that is valid."""


@dataclass(frozen=True)
class Part:
    """The solutions that meet some decisions. Points are numbered as in `Demand`."""

    low: float = 0.0
    high: float = 0.0
    """The range of the threshold: the smallest of the losses that the minorant counts extra."""
    together: Pairs = ()
    """Served by one new facility."""
    apart: Pairs = ()
    """Not served by one new facility."""
    capped: tuple[int, ...] = ()
    """Served by an existing site, or counted at the minorant's ceiling."""
    uncapped: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Multipliers:
    """What a bound follows from."""

    prices: Floats
    """One a group."""
    shares: Floats
    """From 0 to 1: how much of each point's loss within the threshold's range is counted."""
    gain: float = field(default=np.inf)
    """No place in the domain gains more."""


@dataclass(frozen=True, eq=False)
class Lagrangian:
    demand: Demand
    minorant: Minorant
    part: Part
    most: int
    """The number of facilities. If that is free: solutions with more are bounded elsewhere."""

    @cached_property
    def groups(self) -> Ints:
        """The group of each point. Those that must stay together share one."""
        size = len(self.demand)
        if not self.part.together:
            return np.arange(size)
        first, second = np.array(self.part.together).T
        links = sparse.coo_array((np.ones(len(first)), (first, second)), (size, size))
        return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)

    def by_group(self, values: Floats) -> Floats:
        """Sums along the last axis."""
        if not self.part.together:
            return values
        order = np.argsort(self.groups, kind="stable")
        starts = np.flatnonzero(np.diff(self.groups[order], prepend=-1))
        return np.add.reduceat(values[..., order], starts, axis=-1)

    @cached_property
    def tied_groups(self) -> Ints:
        return np.unique(self.groups[[*np.ravel(self.part.together + self.part.apart).astype(int)]])

    @cached_property
    def choices(self) -> Bools:
        """The largest sets of `tied_groups` with no pair that must be apart."""
        found = np.ones((1, len(self.tied_groups)), dtype=bool)
        for pair in self.part.apart:
            first, second = np.searchsorted(self.tied_groups, self.groups[list(pair)])
            both = found[found[:, first] & found[:, second]]
            found[:, first] &= ~found[:, second]
            both[:, second] = False
            found = largest_sets(np.vstack((found, both)))
        return found

    @cached_property
    def limits(self) -> Floats:
        limits = self.demand.limits.copy()
        limits[list(self.part.capped)] = -1.0
        return limits

    @cached_property
    def cap_losses(self) -> Floats:
        """What each point loses without a new facility; inf if it needs one."""
        losses = np.minimum(self.demand.existing_losses, self.minorant.ceiling)
        losses[[*self.part.uncapped, *np.ravel(self.part.together).astype(int)]] = np.inf
        return losses

    def lines(self, shares: Floats) -> tuple[Floats, Floats]:
        """The slopes and intercepts of the cost, which is the largest of these lines in the loss h:

        count · (uniform · h + extra · (share · (clip(h, low, high) − low) + steep · (h − high)₊)).
        """
        counts, uniform, extra = self.demand.counts, self.minorant.uniform, self.minorant.extra
        if not extra:
            return uniform * counts[None], np.zeros((1, len(counts)))
        low, high = self.part.low, self.part.high
        steep = STEEP if self.minorant.worst <= 1 else 1.0
        slopes = np.array([0 * shares, shares, steep + 0 * shares])
        intercepts = np.array([0 * shares, -shares * low, shares * (high - low) - steep * high])
        intercepts[1:] -= 8 * EPSILON * steep * (abs(low) + abs(high))
        return counts * (uniform + extra * slopes), counts * extra * intercepts

    def costs(self, losses: Floats, shares: Floats) -> Floats:
        """For finite ``losses``, whose last axis runs over the points."""
        found = (slope * losses + shift for slope, shift in zip(*self.lines(shares), strict=True))
        return reduce(np.maximum, found)

    def caps(self, shares: Floats) -> Floats:
        """The most that each group may be priced at."""
        has_cap = np.isfinite(self.cap_losses)
        losses = np.where(has_cap, self.cap_losses, 0.0)
        slopes, intercepts = self.lines(shares)
        sizes = slopes * np.abs(losses) + np.abs(intercepts)
        lowered = (slopes * losses + intercepts - ROUNDING * sizes).max(axis=0)
        return self.by_group(np.where(has_cap, lowered, np.inf))

    def gains(self, multipliers: Multipliers, clock: Clock) -> Gains:
        """A group's price is shared out so that the shares add up to no less."""
        sizes = np.bincount(self.groups)
        prices = multipliers.prices / sizes
        prices = (prices + 2 * EPSILON * (sizes > 1) * np.abs(prices))[self.groups]
        ties = None
        if len(self.tied_groups):
            points = np.flatnonzero(np.isin(self.groups, self.tied_groups))
            points = points[np.argsort(self.groups[points], kind="stable")]
            starts = np.searchsorted(self.groups[points], self.tied_groups)
            ties = Ties(points, starts, self.choices)
        return Gains(self.demand, *self.lines(multipliers.shares), prices, self.limits, clock, ties)

    @property
    def constants(self) -> list[float]:
        """The terms of the bound that no multiplier changes."""
        minorant, siting = self.minorant, self.demand.siting
        threshold = minorant.extra * minorant.worst * self.part.low
        return [minorant.constant, threshold, siting.facility_cost * (siting.count or 0)]

    @property
    def opening(self) -> float:
        """What one more facility costs."""
        return 0.0 if self.demand.siting.count else self.demand.siting.facility_cost

    def bound(self, multipliers: Multipliers) -> float:
        """Holds if the prices are within `caps`. Each term is a few roundings from its true value,
        and `fsum` adds one more."""
        minorant, width = self.minorant, self.part.high - self.part.low
        counted = fsum(self.demand.counts * multipliers.shares) * (1 + 4 * EPSILON)
        gain = multipliers.gain - self.opening
        terms = [
            *self.constants,
            fsum(multipliers.prices),
            minorant.extra * width * min(0.0, minorant.worst - counted),
            -self.most * max(0.0, gain),
        ]
        return fsum(terms) - 8 * EPSILON * fsum(map(abs, terms))


def largest_sets(sets: Bools) -> Bools:
    """The distinct rows that lie within no other."""
    sets = np.unique(sets, axis=0)
    outside = sets.astype(np.float32) @ (~sets).T.astype(np.float32)
    return np.asarray(sets[(outside == 0).sum(axis=1) == 1])
