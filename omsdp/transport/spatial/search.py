"""Branch and bound on the ranges of the flows. Its work does not depend on the amounts' unit."""

import math
from collections.abc import Iterator

import numpy as np

from omsdp.core.compiled import compiled
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.iterative_deepening import Search, deepen
from omsdp.transport.linearized.secants import Prices
from omsdp.transport.local_search.vertices import nearest_vertex
from omsdp.transport.problem import ROUNDING
from omsdp.transport.spatial import boxes
from omsdp.transport.spatial import shortest_paths as paths
from omsdp.transport.trees import MAX_NUMBERS, Tree

INTERPRETED_WORK = 8_000
"""Boxes times arcs that plain Python gets through in about the time it takes to load numba."""
FEW_BOXES = 5
WORK_BETWEEN_CHECKS, LOGGED_WORK = 200_000, 10_000
MAX_DEPTH = 5_000
MAX_STACK_BYTES = 500_000_000


def search_spatial(incumbent: NetworkIncumbent, prices: Prices) -> Iterator[None]:
    yield from deepen(incumbent, _SpatialSearch(incumbent, prices).below, "flow ranges")


class _SpatialSearch:
    def __init__(self, incumbent: NetworkIncumbent, prices: Prices) -> None:
        network = incumbent.network
        self._incumbent, self._work, self._prices = incumbent, 0, prices
        least, costs = network.least, network.low_costs
        fields = (least, network.most, costs(least), network.slopes_of(costs), prices.flow)
        self._root = np.column_stack(fields)
        room = min(MAX_STACK_BYTES, incumbent.run.options.memory_bytes() // 2)
        depth, nodes = min(MAX_DEPTH, 2 + room // self._root.nbytes), network.amounts.size
        ends = np.append(network.tails, network.heads)  # a supplier's own arc so comes last
        hubs, leaves = sorted(np.split(np.arange(nodes), network.shape[:1]), key=len)
        work = LOGGED_WORK if incumbent.run.certifying else WORK_BETWEEN_CHECKS
        self._count = 1 + work // least.size
        rows = max(self._count, FEW_BOXES) * (boxes.MAX_SOLVES + 1) * (nodes + 4 * least.size)
        self._stack = paths.Stack(
            table=costs.table(),
            tails=network.tails.astype(np.uint32),
            heads=network.heads.astype(np.uint32),
            amounts=network.amounts,
            starts=np.append(0, np.cumsum(np.bincount(ends))).astype(np.uint32),
            incident=(np.argsort(ends, kind="stable") % least.size).astype(np.uint32),
            hubs=hubs.astype(np.uint32),
            leaves=leaves.astype(np.uint32),
            noise=2 * ROUNDING * network.total,
            boxes=np.empty((depth, *self._root.shape)),
            prices=np.empty((depth, nodes)),
            excess=np.empty(nodes),
            distance=np.empty(nodes),
            previous=np.empty(nodes, dtype=np.int64),
            scanned=np.empty(nodes, dtype=np.int64),
            work=np.empty(ends.size),
            log=np.empty((rows if incumbent.run.certifying else 0, 4)),
            logged=np.zeros(1, dtype=np.int64),
        )

    def below(self, limit: float) -> Search:
        incumbent, stack, arcs = self._incumbent, self._stack, self._incumbent.best.size
        stack.boxes[0], stack.prices[0] = self._root, self._prices.values
        top, nodes, least, wanted = 0, 0, math.inf, math.inf
        pieces, numbers = [], 0
        while top >= 0:
            incumbent.clock.check()
            interpreted = self._work + 20 * arcs < INTERPRETED_WORK
            explore = (
                boxes.explore
                if interpreted
                else compiled(boxes.explore, boxes.HELPERS, incumbent.clock, allocates=False)
            )
            count = FEW_BOXES if interpreted else self._count
            top, seen, cost, left = explore(
                stack, top, min(limit, incumbent.cutoff), min(wanted, incumbent.cutoff), count
            )
            nodes, least, wanted = nodes + seen, min(least, left), min(wanted, cost)
            self._work += seen * arcs
            piece, stack.logged[0] = stack.log[: stack.logged[0]], 0
            if piece.size and numbers <= MAX_NUMBERS:
                pieces.append(piece.copy())
                numbers += len(piece) + 5 * int(np.count_nonzero(piece[:, 0] > boxes.PRICE))
            if math.isfinite(cost):
                flow = stack.boxes[top, :, paths.FLOW]
                incumbent.offer(nearest_vertex(incumbent.network, flow))
            if not interpreted:
                yield
        if pieces:
            incumbent.keep_tree(Tree(least, self._prices, pieces, numbers))
        return nodes, least
