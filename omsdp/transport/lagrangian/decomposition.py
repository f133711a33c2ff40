"""Bounds from patterns: each supplier and each customer picks all its flows, and they must agree.

This sees that amounts rarely add up to one another, which the secants miss. `lines` has the bound
itself. On whole flows it drives a branch and bound; on other amounts it is taken on a grid.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from omsdp.core.compiled import compiled
from omsdp.transport.iterative_deepening import Search, deepen
from omsdp.transport.lagrangian import subproblems as loops
from omsdp.transport.lagrangian.nodes import Node, branch, grid_root, lines_of
from omsdp.transport.linearized.secants import Prices
from omsdp.transport.local_search.vertices import anneal
from omsdp.transport.progress import Progress

NAME = "flow patterns"
STEPS = 60
"""Of the volume algorithm, in the round between two passes that drop levels."""
ROOT_ROUNDS, SETTLED_PACE = 80, 1e-3
NODE_ROUNDS, NODE_PACE = 8, 0.05
OVERSHOOT = 0.2
"""The steps aim past the limit by this share of the gap, or they would shrink on nearing it."""
GRIDS = (16, 64, 128, 256, 512, 1024)
"""The steps into which a typical arc's most flow is cut."""
TRIALS_AN_ARC = 20


def search_patterns(progress: Progress, prices: Prices, root: Node) -> Iterator[None]:
    """Search the whole flows of a root that holds every flow below the cutoff."""
    tight = yield from tighten_root(progress, prices, root)
    if tight is not None:
        yield from deepen(progress, partial(_search_below, progress, prices, tight), NAME)


def bound_on_grids(progress: Progress, prices: Prices) -> Iterator[None]:
    """Bounds, and flows near them, from ever finer grids."""
    typical = float(np.median(progress.network.most))
    for steps in GRIDS:
        root = grid_root(progress.network, prices, typical / steps)
        if root is None:
            return
        yield from tighten_root(progress, prices, root)


def tighten_root(
    progress: Progress, prices: Prices, node: Node
) -> Generator[None, None, Node | None]:
    """Raise a root's bound as far as it goes; None if that is to the cutoff."""
    for _ in range(ROOT_ROUNDS):
        tighter = _round(progress, prices, node, progress.cutoff)
        progress.prove(tighter.bound if tighter else progress.cutoff, NAME)
        if tighter is None:
            return None
        node = tighter
        _look_near(progress, node)
        yield
        if node.pace < SETTLED_PACE:
            break
    return node


def _search_below(progress: Progress, prices: Prices, root: Node, limit: float) -> Search:
    stack, nodes = [root], 0
    while stack:
        node = _tighten(progress, prices, stack.pop(), min(limit, progress.cutoff))
        nodes += 1
        if node is not None:
            _look_near(progress, node)  # at a leaf, this offers its one flow
            stack += branch(node, progress.network)
        yield
    return nodes, math.inf


def _tighten(progress: Progress, prices: Prices, node: Node, limit: float) -> Node | None:
    """Go on with rounds while they close a tenth of the gap or drop a good many levels."""
    node, gap_before = replace(node, pace=NODE_PACE), math.inf
    for _ in range(NODE_ROUNDS):
        tighter = _round(progress, prices, node, limit)
        if tighter is None:
            return None
        gap = limit - tighter.bound
        if gap > 0.9 * gap_before and tighter.arcs.size > 0.85 * node.arcs.size:
            return tighter
        node, gap_before = tighter, gap
    return node


def _round(progress: Progress, prices: Prices, node: Node, limit: float) -> Node | None:
    """Raise the bound and drop the levels that would lift it to ``limit``; None if all go."""
    lines, clock = lines_of(node, progress.network), progress.clock
    if node.bound >= limit or lines is None:
        return None
    node = replace(node, multipliers=node.multipliers.copy(), picks=node.picks.copy())
    table, enough = np.empty(lines.origin[-1] + lines.high[-1] + 1), limit - prices.constant
    target = enough + OVERSHOOT * (limit - node.bound)
    state = (lines, node.costs, node.multipliers, node.picks, table, target, enough, node.pace)
    ascend = compiled(loops.ascend, loops.HELPERS, clock)
    if not node.picks.any():  # the average starts from one set of picks
        ascend(*state, 1)
        node.picks[:] /= 1 - loops.MEMORY
    clock.check()
    value, pace = ascend(*state, STEPS)
    if value >= enough:
        return None
    shares = node.costs / 2 + np.outer([1, -1], node.multipliers)
    kept = compiled(loops.penalties, loops.HELPERS, clock)(lines, shares, table) < enough - value
    left = node.arc_sums(kept)
    if not left.all():
        return None
    node = replace(node, bound=max(node.bound, value + prices.constant), pace=pace)
    return node.only(kept & ((left > 1) | (node.flows > 0)))


def _look_near(progress: Progress, node: Node) -> None:
    """Search for a cheaper vertex, starting from the average of the picks."""
    network, arcs = progress.network, np.unique(node.arcs)
    flow = network.summed(node.arcs, node.chances() * node.amounts())
    heat, trials = (progress.upper - node.bound) / 3, TRIALS_AN_ARC * arcs.size
    if heat > 0:
        progress.offer(anneal(network, flow, arcs, heat, trials, progress.random, progress.clock))
