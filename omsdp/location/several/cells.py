"""Prices for very many points: the master takes cells of them, and pricing mostly a sample."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.location.several import columns
from omsdp.location.several.gains import Gains
from omsdp.location.several.lagrangian import Multipliers
from omsdp.location.several.pricing import price
from omsdp.location.several.trust import Trust

if TYPE_CHECKING:
    from omsdp.location.several.tree import Tree

MANY_POINTS = 20_000
DEPTH = 12
SAMPLE = 8000
MAX_ROUNDS, PATIENCE = 40, 4


def bound_by_cells(tree: "Tree", trust: Trust) -> None:
    """Raise the root's bound until the cells' width holds it back.

    A cell's price goes to its points as their costs at the best sites, and the rest by their
    slopes. The bound itself is always taken from all points, once an estimate says that it pays.
    """
    run, demand, root = tree.run, tree.demand, tree.proof.root
    assert tree.search.best is not None
    whole, none = tree.lagrangian(root.part), np.zeros(len(demand))
    coarse = replace(whole, cells=cells_of(demand.points, DEPTH))
    sample = np.argsort(coarse.groups, kind="stable")[:: 1 + len(demand) // SAMPLE]
    distances = demand.assign(tree.search.best)[1]
    near = whole.costs(demand.losses(distances), none)
    slopes = whole.costs(demand.losses(distances + distances.mean()), none) - near + 1e-300
    shares, best, idle = slopes / coarse.by_group(slopes)[coarse.groups], -np.inf, 0
    trust.margins = np.minimum(trust.margins, 0.1 * (trust.centre - trust.floors + trust.typical))
    for _ in range(MAX_ROUNDS):
        if idle >= PATIENCE or run.done():
            return
        with run.clock.phase("master"):
            solved = columns.solve_on_pool(coarse, tree.pool, trust, 1e-4 * run.size, run.clock)
        tree.pool.trim(solved.worth, tree.pool_size(len(solved.sites)))
        rest = solved.multipliers.prices - coarse.by_group(near)
        found = Multipliers(np.minimum(near + shares * rest[coarse.groups], whole.caps(none)), none)
        with run.clock.phase("pricing"):
            gains = whole.gains(found, run.clock)
            gain = _estimate(tree, gains, sample, solved.sites)
            estimate = whole.bound(replace(found, gain=gain))
            idle = 0 if estimate > best + 0.1 * (run.upper - estimate) else idle + 1
            gap = run.upper - estimate
            if (
                gap < 0.1 * (run.upper - root.bound)
                or gap < 0.7 * run.tolerance
                or idle >= PATIENCE
            ):
                priced = price(gains, tree.domain, gain, 0.2 * gap / tree.proof.most, 0)
                tree.record(root, whole, replace(found, gain=priced.bound))
                tree.add(priced.sites)
        trust.widen(is_short := (solved.untrusted > columns.USED)[coarse.groups])
        if estimate > best:
            best = estimate
            trust.move(found.prices, gap / run.size, is_short)
        if solved.value < run.upper - 0.2 * gap and not run.done():
            with run.clock.phase("local search"):
                tree.search_from(solved)


def _estimate(tree: "Tree", gains: Gains, sample: Ints, sites: Floats) -> float:
    """The best gain of the ``sites``, and of those that a sample finds, which join the pool."""
    limits = np.full(len(gains.limits), -1.0)
    limits[sample] = gains.limits[sample]
    sampled = replace(gains, limits=limits)
    level = float(np.median(sampled.at(sites))) if len(sites) else 0.0
    wanted = 2e-3 * tree.run.size / tree.proof.most * len(sample) / len(limits)
    added = tree.add(price(sampled, tree.domain, level, wanted, tree.variety).sites)
    new = tree.pool.sites[len(tree.pool.sites) - added :]
    return float(gains.at(np.vstack((sites, new))).max(initial=0.0))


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
