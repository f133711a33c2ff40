"""Lagrangian decomposition: each supplier and each customer chooses all its flows on its own.

This sees that amounts rarely add up to one another, which the secants miss. The bound itself is
in `dynamic_programming`. On whole flows it drives a branch and bound; on other amounts it is taken
on a grid. docs/methods/transport.md derives both.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from omsdp.core.compiled import compiled
from omsdp.core.evidence import checked
from omsdp.transport.incumbent import NetworkIncumbent
from omsdp.transport.iterative_deepening import Search, deepen
from omsdp.transport.lagrangian import dynamic_programming as loops
from omsdp.transport.lagrangian.nodes import Node, branch, grid_root, subproblems_of
from omsdp.transport.linearized.secants import Prices
from omsdp.transport.local_search.vertices import anneal
from omsdp.transport.trees import MAX_NUMBERS, Round, Tree

PHASE = "flow patterns"
"""What results call this method, as a phase and as the source of a bound."""
STEPS = 60
"""Of the volume algorithm, in the round between two passes that drop levels."""
ROOT_ROUNDS, LEAST_STEP_SIZE = 80, 1e-3
NODE_ROUNDS, NODE_STEP_SIZE = 8, 0.05
OVERSHOOT = 0.2
"""The steps aim past the limit by this share of the gap, or they would shrink on nearing it."""
GRIDS = (16, 64, 128, 256, 512, 1024)
"""The steps into which a typical arc's most flow is cut."""
TRIALS_AN_ARC = 20
MANY_LEVELS = 40_000
LEAST_DROP = 0.15
"""A certificate lists all multipliers for each drop, so fewer than this share of levels stay."""
LEVELS_A_SECOND = 2e7
"""Roughly, in the ascent. A round is cut short so that it ends near the time limit."""


def search_lagrangian(incumbent: NetworkIncumbent, prices: Prices, root: Node) -> Iterator[None]:
    """Search the whole flows of a root that holds every optimal one."""
    if incumbent.run.certifying:  # an opening round that drops nothing tells the root's levels
        root = replace(root, events=[root.round()])
    tight = yield from tighten_root(incumbent, prices, root)
    if tight is not None:
        yield from deepen(incumbent, partial(_search_below, incumbent, prices, tight), PHASE)


def bound_on_grids(incumbent: NetworkIncumbent, prices: Prices) -> Iterator[None]:
    """Bounds, and flows near them, from ever finer grids."""
    typical = float(np.median(incumbent.network.most))
    for steps in GRIDS:
        root = grid_root(incumbent.network, prices, typical / steps, incumbent.budget(prices.bound))
        if root is None:
            return
        yield from tighten_root(incumbent, prices, root)


def tighten_root(
    incumbent: NetworkIncumbent, prices: Prices, node: Node
) -> Generator[None, None, Node | None]:
    """Raise a root's bound as far as it goes; None if that is to the cutoff."""
    for _ in range(ROOT_ROUNDS):
        limit = incumbent.cutoff
        node = _round(incumbent, prices, node, limit)
        incumbent.prove_from(node.least, PHASE, checked())
        if node.events is not None:
            events = [*node.events, node.round()]
            incumbent.keep_tree(Tree(node.least, prices, events, _numbers(events)))
        if node.bound >= limit:
            return None
        if not _is_large(node):
            _search_near(incumbent, node)
        yield
        if node.step_size < LEAST_STEP_SIZE:
            break
    return node


def _search_below(incumbent: NetworkIncumbent, prices: Prices, root: Node, limit: float) -> Search:
    events = None if root.events is None else [*root.events]
    stack, nodes, least, numbers = [replace(root, events=events)], 0, math.inf, 0
    while stack:
        limit = min(limit, incumbent.cutoff)
        node, parts = _tighten(incumbent, prices, stack.pop(), limit), []
        nodes += 1
        if node.bound < limit:
            _search_near(incumbent, node)  # at a leaf, this offers its one flow
            parts = branch(node, incumbent.network)
        if not parts:  # a leaf's bound may date from before its last levels went
            node = _round(incumbent, prices, node, limit)
            least = min(least, node.least)
        if node.events is not None:
            node.events.extend([] if parts else [node.round()])
            numbers += _numbers(node.events)
        stack += parts
        if events is not None and numbers > MAX_NUMBERS:
            events, stack = None, [replace(other, events=None) for other in stack]
        yield
    if events is not None:
        incumbent.keep_tree(Tree(least, prices, events, numbers))
    return nodes, least


def _tighten(incumbent: NetworkIncumbent, prices: Prices, node: Node, limit: float) -> Node:
    """Go on with rounds while they close a tenth of the gap or drop a good many levels."""
    node, gap_before = replace(node, step_size=NODE_STEP_SIZE), math.inf
    for _ in range(NODE_ROUNDS):
        tighter = _round(incumbent, prices, node, limit)
        gap = limit - tighter.bound
        if gap <= 0 or (gap > 0.9 * gap_before and tighter.arcs.size > 0.85 * node.arcs.size):
            return tighter
        node, gap_before = tighter, gap
    return node


def _round(incumbent: NetworkIncumbent, prices: Prices, node: Node, limit: float) -> Node:
    """Raise the bound, and drop the levels that would lift it to ``limit``.

    A flow in the node costs at least ``prices.constant`` + the dual value, and one that uses a
    level costs at least that + the level's penalty.
    """
    if node.bound >= limit:
        return node
    subproblems, clock = subproblems_of(node, incumbent.network), incumbent.clock
    if subproblems is None:
        return replace(node, bound=math.inf)
    node = replace(node, multipliers=node.multipliers.copy(), primal=node.primal.copy())
    table = np.empty(subproblems.origin[-1] + subproblems.high[-1] + 1)
    enough = limit - prices.constant
    target = enough + OVERSHOOT * (limit - node.bound)
    state = (subproblems, node.costs, node.multipliers, node.primal, table, target, enough)
    ascend = compiled(loops.ascend, loops.HELPERS, clock)
    if not node.primal.any():  # the average starts from one solution of the subproblems
        ascend(*state, node.step_size, 1)
        node.primal[:] /= 1 - loops.AVERAGING
    clock.check()
    steps = min(STEPS, 1 + int(clock.remaining * LEVELS_A_SECOND / node.arcs.size))
    value, step_size = ascend(*state, node.step_size, steps)
    bound = prices.constant + (value - node.allowance(incumbent.network))
    node = replace(node, bound=max(node.bound, bound), step_size=step_size)
    if bound >= limit or (_is_large(node) and np.median(node.costs) < (limit - bound) / 4):
        return node  # the second: few levels would go, and to find them takes long
    split_costs = node.costs / 2 + np.outer([1, -1], node.multipliers)
    penalties = compiled(loops.penalties, loops.HELPERS, clock)
    bounds = bound + penalties(subproblems, split_costs, table)
    kept = bounds < limit
    left = node.arc_sums(kept)
    if node.events is not None:
        if left.all() and kept.mean() > 1 - LEAST_DROP:
            return node
        node.events.append(node.round(kept))
    node = replace(node, dropped=float(bounds[~kept].min(initial=node.dropped)))
    if not left.all():
        return replace(node, bound=math.inf)
    # An arc that must stay empty is left out, unless a grid gave its empty level a cost.
    return node.only(kept & ((left > 1) | (node.flows > 0) | (node.costs != 0)))


def _numbers(events: list[Any]) -> int:
    return sum(event.arcs.size for event in events if isinstance(event, Round))


def _is_large(node: Node) -> bool:
    return node.arcs.size > MANY_LEVELS


def _search_near(incumbent: NetworkIncumbent, node: Node) -> None:
    """Search for a cheaper vertex, starting from the primal estimate."""
    network, arcs = incumbent.network, np.unique(node.arcs)
    flow = network.summed(node.arcs, node.probabilities() * node.amounts())
    temperature, trials = (incumbent.upper - node.bound) / 3, TRIALS_AN_ARC * arcs.size
    if temperature > 0:
        vertex = anneal(network, flow, arcs, temperature, trials, incumbent.random, incumbent.clock)
        incumbent.offer(vertex)
