"""Prices for very many points: they are found for one point of each cell, and then shared out."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.location.several import columns
from omsdp.location.several.columns import Pool, Solved
from omsdp.location.several.demand import Demand
from omsdp.location.several.lagrangian import Lagrangian, Multipliers
from omsdp.location.several.local_search import ROUGH, LocalSearch
from omsdp.location.several.pricing import price
from omsdp.location.several.trust import Trust

if TYPE_CHECKING:
    from omsdp.location.several.tree import Tree

MANY_POINTS = 10_000
DEPTH = 12
MAX_ROUNDS = 40
POOL = 400
SOLVED = 1e-3
"""Of the objective. The cells' width costs the bound more than this."""


@dataclass(frozen=True, eq=False)
class Cells:
    whole: Lagrangian
    coarse: Lagrangian
    """Has the most central point of each cell, which counts for all of it."""
    cells: Ints
    chosen: Ints
    shares: Floats
    """Each point's part in the slope of its cell's cost."""

    @classmethod
    def of(cls, whole: Lagrangian, sites: Floats) -> "Cells":
        demand, distances = whole.demand, whole.demand.assign(sites)[1]
        cells = cells_of(demand.points, DEPTH)
        rises = np.maximum(
            demand.losses(distances + distances.mean()) - demand.losses(distances), 0
        )
        masses = demand.counts * (rises + (1e-9 * rises.mean() or 1.0))
        shares = masses / np.bincount(cells, masses)[cells]
        centres = np.column_stack([np.bincount(cells, shares * axis) for axis in demand.points.T])
        is_slight = shares * np.bincount(cells)[cells] < 0.01
        order = np.lexsort((np.abs(demand.points - centres[cells]).sum(axis=1), is_slight, cells))
        chosen = order[np.unique(cells[order], return_index=True)[1]]
        small = Demand(demand.problem, demand.rows[chosen], (demand.counts / shares)[chosen])
        return cls(whole, replace(whole, demand=small), cells, chosen, shares)

    def shared_out(self, prices: Floats, sites: Floats) -> Multipliers:
        """A point pays its cost at the ``sites``, and a share of the rest of its cell's price."""
        demand, none = self.whole.demand, np.zeros(len(self.cells))
        near = self.whole.costs(demand.losses(demand.assign(sites)[1]), none)
        rest = prices - (near / self.shares)[self.chosen]
        return Multipliers(
            np.minimum(near + self.shares * rest[self.cells], self.whole.caps(none)), none
        )


def bound_by_cells(tree: "Tree", trust: Trust) -> None:
    """Raise the root's bound, always by pricing all points; and centre ``trust`` on its prices."""
    run, root, most = tree.run, tree.proof.root, tree.proof.most
    cells = Cells.of(tree.lagrangian(root.part), tree.best)
    coarse, search = cells.coarse, LocalSearch(cells.coarse.demand, tree.domain, run)
    pool = Pool.of(coarse.demand, np.vstack((tree.best, search.candidates())))
    own, best, gap = Trust.first(coarse, tree.best), -np.inf, 0.1 * run.size
    for _ in range(MAX_ROUNDS):
        if run.done():
            return
        with run.clock.phase("master"):
            solved = columns.solve_on_pool(coarse, pool, own, 0.03 * gap, run.clock)
        pool.trim(solved.worth, POOL + len(solved.sites))
        with run.clock.phase("pricing"):
            gains = coarse.gains(solved.multipliers, run.clock)
            priced = price(gains, tree.domain, solved.level, 0.03 * gap / most, tree.variety)
        pool.add(
            columns.distinct(priced.sites, tree.best, tree.domain.length, 20 + 6 * len(tree.best))
        )
        estimate = coarse.bound(replace(solved.multipliers, gain=priced.bound))
        own.widen(is_short := solved.untrusted > columns.USED)
        if estimate <= best:
            continue
        best, gap = estimate, max(solved.value - estimate, 0.1 * SOLVED * run.size)
        own.move(gains.prices, gap / run.size, is_short)
        with run.clock.phase("local search"):
            pool.add(_search_from(tree, search, pool, solved))
        is_last = gap < SOLVED * run.size
        if is_last or gap < max(0.1 * (run.upper - root.bound), 0.4 * run.tolerance):
            found = cells.shared_out(gains.prices, tree.best)
            with run.clock.phase("pricing"):
                gains = cells.whole.gains(found, run.clock)
                level = float(gains.at(np.vstack((solved.sites, priced.sites[:1]))).max(initial=0))
                priced = price(gains, tree.domain, level, 0.3 * gap / most, 0)
            tree.record(root, cells.whole, replace(found, gain=priced.bound))
            if is_last:
                trust.centre, trust.margins = (
                    found.prices,
                    0.05 * (abs(found.prices - trust.floors) + trust.typical),
                )
                tree.pool = Pool.of(tree.demand, pool.sites[: tree.pool_size(0)])
                return


def _search_from(tree: "Tree", search: LocalSearch, pool: Pool, solved: Solved) -> Floats:
    """On the cells; and on all points if that looks better than the best sites."""
    if not len(sites := solved.sites):
        return sites
    sites = tree.domain.restored(columns.merged(solved)[0])
    sites = sites[: tree.demand.siting.count or max(1, round(solved.opened.sum()))]
    sites = search.descend(search.swap(sites, pool.sites, pool.distances), ROUGH)
    if search.value(sites) < search.value(tree.best) - 0.5 * SOLVED * tree.run.size:
        tree.search.improve(sites)
    return sites


def cells_of(points: Floats, depth: int) -> Ints:
    """Each point's cell, after halving the points ``depth`` times across their longest side."""
    parts = [np.arange(len(points))]
    for _ in range(depth):
        axes = (np.ptp(points[part], axis=0).argmax() for part in parts)
        ordered = (
            part[points[part, axis].argsort()] for part, axis in zip(parts, axes, strict=True)
        )
        parts = [half for part in ordered for half in np.array_split(part, 2)]
    cells = np.zeros(len(points), dtype=np.int64)
    cells[np.concatenate(parts)] = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    return cells
