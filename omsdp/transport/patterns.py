"""Branch and bound on whole flows, with the Lagrangian bound of `lines`.

Each supplier and each customer picks a whole pattern of flows, and the two sides must agree. With
fixed charges this leaves a gap of about 1% where the secants leave 15%.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.transport import lines as loops
from omsdp.transport.compiled import compiled
from omsdp.transport.deepening import Search, deepen
from omsdp.transport.levels import Levels, affordable
from omsdp.transport.lines import Lines
from omsdp.transport.network import Network
from omsdp.transport.progress import Progress
from omsdp.transport.secants import Prices
from omsdp.transport.vertices import anneal

MAX_LEVELS = 500_000
MAX_WORK = 100_000_000
"""Additions in one pass over all the lines."""
STEPS = 60
"""Of the volume algorithm, between two passes that drop levels."""
ROOT_ROUNDS, ROOT_PACE, SETTLED_PACE = 80, 0.1, 1e-3
NODE_ROUNDS, NODE_PACE = 8, 0.05
TRIALS_AN_ARC = 20
OVER = 0.2


@dataclass(frozen=True, eq=False)
class Node:
    """The levels that are still allowed, sorted by arc and flow. An arc without any is empty."""

    arcs: Ints
    flows: Ints
    costs: Floats
    multipliers: Floats
    picks: Floats
    """How often the supplier and the customer have lately picked each level."""
    bound: float
    pace: float = NODE_PACE

    def only(self, kept: Bools) -> "Node":
        arrays = (self.arcs, self.flows, self.costs, self.multipliers, self.picks)
        arcs, flows, costs, multipliers, picks = (a.compress(kept, axis=-1) for a in arrays)
        return Node(arcs, flows, costs, multipliers, picks, self.bound, self.pace)

    def starts(self) -> Ints:
        """Where the levels of each arc begin, and then where the last end."""
        return np.flatnonzero(np.diff(self.arcs, prepend=-1, append=-1))

    def arc_sums(self, values: Floats | Bools) -> Floats:
        """For each level, the sum of the values over its arc."""
        starts = self.starts()
        return np.repeat(np.add.reduceat(values, starts[:-1]), np.diff(starts))

    def chances(self) -> Floats:
        """The two sides' picks, as a distribution over the levels of each arc."""
        weights = self.picks.sum(axis=0) + 1e-9
        return weights / self.arc_sums(weights)


def pattern_levels(progress: Progress, prices: Prices) -> Levels | None:
    """The levels of every flow below the cutoff, if they are few enough for this search."""
    network = progress.network
    levels = affordable(network, prices, progress.cutoff - prices.bound, MAX_LEVELS)
    if levels is None:
        return None
    rows, columns = np.divmod(levels.arcs, network.shape[1])
    work = network.supply[rows].sum() + network.demand[columns].sum()
    return levels if work <= MAX_WORK else None


def search_patterns(progress: Progress, prices: Prices, levels: Levels) -> Iterator[None]:
    search = _PatternSearch(progress, prices)
    root = yield from search.tighten_root(levels)
    if root is not None:
        yield from deepen(progress, lambda limit: search.below(root, limit), "flow patterns")


class _PatternSearch:
    def __init__(self, progress: Progress, prices: Prices) -> None:
        self._progress, self._prices, self._network = progress, prices, progress.network
        self._random = np.random.default_rng(0)

    def tighten_root(self, levels: Levels) -> Generator[None, None, Node | None]:
        progress, count = self._progress, levels.arcs.size
        costs = self._prices.reduced.at(levels.arcs)(levels.flows)
        flows, picks = levels.flows.astype(np.int64), np.zeros((2, count))
        node = Node(
            levels.arcs, flows, costs, np.zeros(count), picks, self._prices.bound, ROOT_PACE
        )
        for _ in range(ROOT_ROUNDS):
            tighter = self._round(node, progress.cutoff)
            progress.prove(tighter.bound if tighter else progress.cutoff, "flow patterns")
            if tighter is None:
                return None
            node = tighter
            self._look_near(node)
            yield
            if node.pace < SETTLED_PACE:
                break
        return node

    def below(self, root: Node, limit: float) -> Search:
        stack, nodes = [root.only(np.ones(root.arcs.size, dtype=np.bool_))], 0
        while stack:
            node = self._tighten(stack.pop(), min(limit, self._progress.cutoff))
            nodes += 1
            if node is not None:
                self._look_near(node)
                stack += _branch(node, self._network)
            yield
        return nodes, math.inf

    def _tighten(self, node: Node, limit: float) -> Node | None:
        """Go on with rounds while they close a tenth of the gap or drop a good many levels."""
        node, before = replace(node, pace=NODE_PACE), math.inf
        for _ in range(NODE_ROUNDS):
            tighter = self._round(node, limit)
            if tighter is None:
                return None
            stuck = limit - tighter.bound > 0.9 * before
            if stuck and tighter.arcs.size > 0.85 * node.arcs.size:
                return tighter
            node, before = tighter, limit - tighter.bound
        return node

    def _round(self, node: Node, limit: float) -> Node | None:
        """Raise the bound and drop the levels that would lift it to ``limit``; None if all go."""
        lines, constant = _lines(node, self._network), self._prices.constant
        if node.bound >= limit or lines is None:
            return None
        ascend = compiled(loops.ascend, loops.HELPERS, self._progress.clock)
        table = np.empty(lines.origin[-1] + lines.high[-1] + 1)
        target = limit + OVER * (limit - node.bound) - constant
        state = (lines, node.costs, node.multipliers, node.picks, table)
        if not node.picks.any():
            ascend(*state, target, limit - constant, node.pace, 1)
            node.picks[:] /= 1 - loops.MEMORY
        self._progress.clock.check()
        value, pace = ascend(*state, target, limit - constant, node.pace, STEPS)
        if value + constant >= limit:
            return None
        shares = node.costs / 2 + np.outer([1, -1], node.multipliers)
        kept = (
            value
            + constant
            + compiled(loops.penalties, loops.HELPERS, self._progress.clock)(lines, shares, table)
            < limit
        )
        left = node.arc_sums(kept)
        if not left.all():
            return None
        node = replace(node, bound=max(node.bound, value + constant), pace=pace)
        return node.only(kept & ((left > 1) | (node.flows > 0)))

    def _look_near(self, node: Node) -> None:
        """Search for a cheaper vertex, starting from the average of the picks."""
        progress, network, arcs = self._progress, self._network, np.unique(node.arcs)
        flow = np.bincount(node.arcs, node.chances() * node.flows, network.most.size)
        heat = 0.3 * (progress.upper - node.bound)
        if heat > 0:
            start, trials = flow.reshape(network.shape), TRIALS_AN_ARC * arcs.size
            progress.offer(anneal(network, start, arcs, heat, trials, self._random, progress.clock))


def _lines(node: Node, network: Network) -> Lines | None:
    """The lines of a node; None if one of them cannot reach its amount."""
    suppliers, customers = network.shape
    totals, starts = network.amounts.astype(np.int64), node.starts()
    rows, columns = np.divmod(node.arcs[starts[:-1]], customers)
    owners = np.concatenate([np.arange(totals.size), rows, suppliers + columns])
    order = np.argsort(owners, kind="stable")
    owners, opening = owners[order], np.zeros(totals.size, dtype=np.int64)

    def by_slot(values: Ints) -> Ints:
        return np.concatenate([opening, values, values])[order]

    def so_far_and_to_come(values: Ints) -> tuple[Ints, Ints]:
        sums = np.bincount(owners, values).astype(np.int64)
        to_come = np.cumsum(sums)[owners] - np.cumsum(values)
        return sums[owners] - to_come, to_come

    least, least_to_come = so_far_and_to_come(by_slot(node.flows[starts[:-1]]))
    most, most_to_come = so_far_and_to_come(by_slot(node.flows[starts[1:] - 1]))
    low = np.maximum(least, totals[owners] - most_to_come)
    high = np.minimum(most, totals[owners] - least_to_come)
    if (low > high).any():
        return None
    side, origin = (owners >= suppliers).astype(np.int64), np.cumsum(high - low + 1) - 1 - high
    return Lines(node.flows, by_slot(starts[:-1]), by_slot(starts[1:]), side, low, high, origin)


def _branch(node: Node, network: Network) -> list[Node]:
    """Part one arc's levels into lower and higher ones. The likelier part comes last."""
    starts, chances = node.starts(), node.chances()
    if starts.size - 1 == node.arcs.size:
        return []
    costs = network.costs.at(node.arcs)(node.flows.astype(np.float64))
    # The covariance of the cost with being at or below a level; each arc's sum returns to 0.
    scores = abs(np.cumsum(chances * (costs - node.arc_sums(chances * costs))))
    scores[starts[1:] - 1] = -1.0
    level = int(np.argmax(scores))
    others, lower = node.arcs != node.arcs[level], node.flows <= node.flows[level]
    parts = sorted((lower, ~lower), key=lambda part: chances[part & ~others].sum())
    return [node.only(others | part) for part in parts]
