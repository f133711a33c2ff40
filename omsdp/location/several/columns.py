"""Column generation: prices from a pool of sites, and new sites from the prices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.location.several.demand import Demand
from omsdp.location.several.lagrangian import Lagrangian, Multipliers, largest_sets
from omsdp.location.several.master import Fractional, Master, solve_master
from omsdp.location.several.trust import Trust

USED = 1e-3
"""A smaller part of a site or of a point counts as none."""


@dataclass(eq=False)
class Pool:
    """Feasible sites, and their distances from the points."""

    demand: Demand
    sites: Floats
    distances: Floats
    ranks: Floats
    """Low for a site that has been of worth lately."""

    @classmethod
    def of(cls, demand: Demand, sites: Floats) -> "Pool":
        sites = np.unique(sites, axis=0)
        return cls(demand, sites, demand.space.distances(sites), np.zeros(len(sites)))

    def add(self, sites: Floats) -> int:
        """Returns how many were new."""
        known = set(map(tuple, self.sites.tolist()))
        sites = sites[[site not in known for site in map(tuple, sites.tolist())]]
        if len(sites):
            self.sites = np.vstack((self.sites, sites))
            self.distances = np.vstack((self.distances, self.demand.space.distances(sites)))
            self.ranks = np.append(self.ranks, np.zeros(len(sites)))
        return len(sites)

    def trim(self, worth: Floats, size: int) -> None:
        """A site that mattered a round or two ago stays, or the prices would go in circles."""
        ranks = np.minimum(np.argsort(np.argsort(-worth)), self.ranks + size / 4)
        kept = np.argsort(ranks)[:size]
        self.sites, self.distances, self.ranks = self.sites[kept], self.distances[kept], ranks[kept]


class Solved(NamedTuple):
    """The master on a pool. A column is a site with a choice of the groups that must be apart."""

    value: float
    multipliers: Multipliers
    level: float
    opened: Floats
    """For each column."""
    sites: Floats
    served: Floats
    """(used columns, groups). The first columns are those in use, the most open first."""
    losses: Floats
    """(used columns, points)."""
    capped: Floats
    """The part of each group that takes its true cap."""
    untrusted: Floats
    """The part of each group that is missed or served twice, where its trust holds a price back."""
    worth: Floats
    """For each site of the pool: its gain, and more if it is in use."""


def solve_on_pool(
    lagrangian: Lagrangian, pool: Pool, trust: Trust, tolerance: float, clock: Clock
) -> Solved:
    """Prices keep within their ``trust``, which leaves out the pairs that cost more."""
    demand, part, minorant = lagrangian.demand, lagrangian.part, lagrangian.minorant
    none, width = np.zeros(len(demand)), part.high - part.low
    losses = demand.losses(pool.distances)
    costs = lagrangian.costs(losses, none)
    costs[pool.distances > np.minimum(lagrangian.limits, demand.radii)] = np.inf
    costs, true_caps = lagrangian.by_group(costs), lagrangian.caps(none)
    least, most = (lagrangian.by_group(trust.centre + side * trust.margins) for side in (-1, 1))
    highest = lagrangian.caps(none + 1)
    is_true = highest <= most
    highest = np.where(is_true, highest, most)
    origin, allowed = _columns(lagrangian, costs < highest)
    columns, rows = np.nonzero(allowed)

    members = _members(lagrangian.groups) if minorant.extra else np.zeros((0, len(highest)), int)
    at_pairs = losses[origin[columns], members[:, rows]]
    levels, cap_levels = (
        np.clip((values - part.low) / (width or 1.0), 0, 1) * (chosen >= 0)
        for values, chosen in (
            (at_pairs, members[:, rows]),
            (lagrangian.cap_losses[members], members),
        )
    )
    master = Master(
        rows,
        columns,
        costs[origin[columns], rows],
        levels,
        np.where(is_true, np.minimum(least, true_caps - (most - least) / 2), least),
        np.where(is_true, true_caps, highest),
        cap_levels * is_true,
        minorant.extra * width * demand.counts[members] * (members >= 0),
        minorant.extra * width * minorant.worst,
        lagrangian.opening,
        lagrangian.most,
        len(origin),
    )
    found = solve_master(master, tolerance, clock)
    shares = none.copy()
    shares[members[members >= 0]] = found.shares[members >= 0]
    prices = np.minimum(found.prices, lagrangian.caps(shares))
    order = np.argsort(-found.opened)
    used = order[found.opened[order] > USED]
    served = np.zeros(allowed.shape)
    served[columns, rows] = found.served
    return Solved(
        found.value + sum(lagrangian.constants),
        Multipliers(prices, shares),
        found.level,
        found.opened[used],
        pool.sites[origin[used]],
        served[used],
        losses[origin[used]],
        found.capped * is_true,
        found.capped * ~is_true + found.surplus,
        _worth(master, found, origin, len(pool.sites)),
    )


def _columns(lagrangian: Lagrangian, is_near: Bools) -> tuple[Ints, Bools]:
    """Each column's site, and the groups that it may serve."""
    if not lagrangian.part.apart:
        return np.arange(len(is_near)), is_near
    tied = lagrangian.tied_groups
    patterns, kinds = np.unique(is_near[:, tied], axis=0, return_inverse=True)
    variants = [largest_sets(lagrangian.choices & pattern) for pattern in patterns]
    origin = np.repeat(np.arange(len(is_near)), [len(variants[kind]) for kind in kinds.ravel()])
    allowed = is_near[origin]
    allowed[:, tied] = np.vstack([variants[kind] for kind in kinds.ravel()])
    return origin, allowed


def _members(groups: Ints) -> Ints:
    """(members, groups): the points of each group, and then −1."""
    order = np.argsort(groups, kind="stable")
    places = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    members = np.full((places.max() + 1, groups.max() + 1), -1)
    members[places, groups[order]] = order
    return members


def _worth(master: Master, found: Fractional, origin: Ints, count: int) -> Floats:
    charged = (master.levels * (found.shares * master.excess_costs)[:, master.rows]).sum(axis=0)
    gains = np.maximum(found.prices[master.rows] - master.costs - charged, 0)
    by_column = np.bincount(master.sites, gains, master.width) + found.level * (found.opened > USED)
    worth = np.zeros(count)
    np.maximum.at(worth, origin, by_column)
    return worth


def distinct(sites: Floats, others: Floats, length: float, count: int) -> Floats:
    """The first ``count`` sites with no earlier one close by, for the spacing of ``others``."""
    spacing = np.full(len(sites), length / 2)
    if len(others) > 1:
        gaps = np.abs(sites.T[:, :, None] - others.T[:, None, :]).max(axis=0)
        spacing = np.partition(gaps, 1, axis=1)[:, 1]
    chosen: list[int] = []
    left = np.arange(len(sites))
    while len(left) and len(chosen) < count:
        chosen.append(left[0])
        left = left[np.abs(sites[left] - sites[left[0]]).max(axis=1) > 0.12 * spacing[left[0]]]
    return sites[chosen]


def merged(solved: Solved) -> tuple[Floats, Floats]:
    """Sites that serve nearly the same points become their mean. Returns how open each is too."""
    patterns = solved.served / solved.opened[:, None] > 0.5
    sizes = patterns.sum(axis=1)
    shared = patterns.astype(np.float32) @ patterns.T.astype(np.float32)
    leaders = (shared >= 0.9 * np.maximum(sizes[:, None], sizes)).argmax(axis=1)
    opened = np.bincount(leaders, solved.opened, len(leaders))
    sites = solved.sites.copy()
    np.add.at(sites, leaders, (sites - sites[leaders]) * (solved.opened / opened[leaders])[:, None])
    return sites[opened > 0], opened[opened > 0].astype(float)
