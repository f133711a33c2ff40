"""Local search over the vertices of the polytope of flows, where a concave cost is least."""

import numpy as np
from scipy.sparse import csgraph

from omsdp.core.arrays import Bools, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled
from omsdp.transport.local_search import pivots
from omsdp.transport.local_search.pivots import Tree
from omsdp.transport.maximum_flow import Delivery, graph
from omsdp.transport.network import Network
from omsdp.transport.problem import FEASIBILITY

FLOW_TOLERANCE = 1e-9
"""A flow under this share of the largest amount may be what a solver left of no flow."""
NEGLIGIBLE = FEASIBILITY / 10
"""The share of an amount by which a vertex may miss it."""
MAX_PASSES = 50
TRIALS_BETWEEN_CHECKS = 500
ANNEALING_STAGES = 40
COOLING = 30.0
"""The first temperature over the last."""


def nearest_vertex(network: Network, flow: Floats) -> Floats:
    """A vertex that is no dearer than a flow which meets the amounts only roughly."""
    return _mended(network, tree_from(network, flow).flow)


def descend(network: Network, flow: Floats, arcs: Ints, clock: Clock) -> Floats:
    """Move to cheaper neighbours, over the given arcs, until there is none."""
    tree = tree_from(network, flow)
    best = tree.flow.copy()
    rounding = 1e-12 * float(network.costs.magnitude(best).sum())
    # Moves that change nothing are made too: they show a degenerate vertex's other neighbours.
    thresholds = np.full(TRIALS_BETWEEN_CHECKS, np.finfo(np.float64).tiny)
    for _ in range(MAX_PASSES):
        gain = 0.0
        for first in range(0, arcs.size, TRIALS_BETWEEN_CHECKS):
            if not clock.stopped():
                batch = arcs[first : first + TRIALS_BETWEEN_CHECKS]
                gain += pivots.walk(tree, batch, thresholds, 0.0, best)[1]
        if gain <= rounding:
            break
    return cleaned(network, best)


def anneal(
    network: Network,
    flow: Floats,
    arcs: Ints,
    temperature: float,
    trials: int,
    random: np.random.Generator,
    clock: Clock,
    cooling: float = COOLING,
) -> Floats:
    """The best vertex on a walk that also moves uphill, less and less as it cools."""
    walk = compiled(pivots.walk, pivots.HELPERS, clock, allocates=False)
    tree = tree_from(network, flow)
    best, excess = tree.flow.copy(), 0.0
    count = trials // ANNEALING_STAGES + 1
    for current in np.geomspace(temperature, temperature / cooling, ANNEALING_STAGES):
        if clock.stopped() or not arcs.size:
            break
        batch = arcs[random.integers(arcs.size, size=count)]
        excess, _ = walk(tree, batch, random.exponential(current, count), excess, best)
    return cleaned(network, best)


def cleaned(network: Network, vertex: Floats) -> Floats:
    """Without the rounding that pivots leave in flows which are not whole."""
    return vertex if network.whole else nearest_vertex(network, vertex)


def tree_from(network: Network, flow: Floats) -> Tree:
    """Span the arcs that are furthest from their limits, and cancel the cycle of each other one."""
    flow = network.with_totals(_delivery(network).completed(flow[network.lanes]))
    flow = np.where(flow >= network.capacity - network.noise, network.capacity, flow)
    room = np.minimum(flow, network.capacity - flow)
    parent, link = _spanning_tree(network, flow, room)
    size, nodes = np.ones(parent.size, dtype=np.int64), _leaves_first(parent)
    for node, above in zip(nodes.tolist(), parent[nodes].tolist(), strict=True):
        size[above] += size[node]
    arrays = network.tails, network.heads, network.capacity, network.table
    work = np.zeros(parent.size, dtype=np.int64), np.zeros(parent.size)
    tree = Tree(*arrays, network.noise, flow, _arc_costs(network, flow), parent, link, size, *work)
    room[link[nodes]] = 0.0
    others, tolerance = np.flatnonzero(room), FLOW_TOLERANCE * network.most.max()
    for arc in others[np.argsort(room[others], kind="stable")].tolist():
        _cancel_cycle(tree, arc, tolerance)
    _settle(network, tree, _leaves_first(parent) if others.size else nodes)
    return tree


def _delivery(network: Network, allowed: Bools | bool = True) -> Delivery:
    lanes, amounts = network.lanes, (network.supply, network.demand)
    ends = network.tails[lanes], network.heads[lanes] - network.shape[0]
    return Delivery(*amounts, *ends, np.where(allowed, network.capacity[lanes], 0.0), network.whole)


def _arc_costs(network: Network, flow: Floats) -> Floats:
    used = np.flatnonzero(flow > network.noise)
    return network.summed(used, network.costs.at(used)(flow[used]))


def _spanning_tree(network: Network, flow: Floats, room: Floats) -> tuple[Ints, Ints]:
    """Each node's parent and its arc to it. The source is the root.

    Rounding ends up on the tree's arcs from the source, so those of large suppliers come first.
    Every customer has some flow, so the arcs in use and those from the source connect everyone.
    """
    nodes = network.amounts.size
    arcs = np.flatnonzero((flow > 0) | (network.tails == network.source))
    arcs = arcs[np.lexsort((-network.most[arcs], -room[arcs]))]
    ranks = np.arange(1.0, arcs.size + 1)
    tree = csgraph.minimum_spanning_tree(
        graph(ranks, network.tails[arcs], network.heads[arcs], nodes)
    )
    _, parent = csgraph.breadth_first_order(tree, network.source, False)
    arcs, link = arcs[tree.data.astype(np.int64) - 1], np.full(nodes, -1)
    tails, heads = network.tails[arcs], network.heads[arcs]
    link[np.where(parent[heads] == tails, heads, tails)] = arcs
    return np.maximum(parent, -1).astype(np.int64), link


def _leaves_first(parent: Ints) -> Ints:
    """Every node but the root, which is the last node, and each before its parent."""
    links = graph(np.ones(parent.size - 1), parent[:-1], np.arange(parent.size - 1), parent.size)
    return csgraph.breadth_first_order(links, parent.size - 1, return_predecessors=False)[:0:-1]


def _cancel_cycle(tree: Tree, arc: int, tolerance: float) -> None:
    """The cost is concave along the cycle, so one of its two ends is no dearer than the middle.

    A flow within the tolerance is only ever removed, or its arc would seem to have paid its charge.
    Likewise an arc within the tolerance of its capacity is only ever filled.
    """
    length = pivots.find_cycle(tree, arc)
    directions = [-1.0, 1.0]
    if tree.flow[arc] <= tolerance:
        directions = [-1.0]
    elif tree.capacity[arc] - tree.flow[arc] <= tolerance:
        directions = [1.0]
    ends = [pivots.longest_push(tree, length, arc, direction) for direction in directions]
    place, step = min(ends, key=lambda end: pivots.cost_change(tree, length, arc, end[1]))
    pivots.pivot(tree, length, arc, place, step)


def _settle(network: Network, tree: Tree, leaves_first: Ints) -> None:
    """Work the flows of the tree's arcs out from the amounts alone, so that no error builds up."""
    flow, links = tree.flow, tree.link[leaves_first]
    flow[links] = 0.0
    full = np.flatnonzero(2 * flow > network.capacity)
    flow[:] = network.summed(full, network.capacity[full])
    wanted = network.amounts.astype(np.longdouble)
    np.subtract.at(wanted, network.heads[full], flow[full])
    np.add.at(wanted, network.tails[full], flow[full])
    for node, above in zip(leaves_first.tolist(), tree.parent[leaves_first].tolist(), strict=True):
        wanted[above] += wanted[node]
    carried = np.where(network.heads[links] == leaves_first, 1, -1) * wanted[leaves_first]
    flow[links] = np.where(carried > network.noise, np.minimum(carried, network.capacity[links]), 0)
    tree.cost[:] = _arc_costs(network, flow)


def _mended(network: Network, flow: Floats) -> Floats:
    """Pass the rounding of large amounts on from small ones, beside which it is not negligible."""
    lanes = flow[network.lanes]
    for allowed in (lanes > 0, True):
        flow = network.with_totals(lanes)
        received = np.bincount(network.heads[network.lanes], lanes)[network.shape[0] :]
        is_met = (abs(received - network.demand) <= NEGLIGIBLE * network.demand).all()
        if is_met and (flow <= (1 + NEGLIGIBLE) * network.capacity).all():
            return flow
        lanes = _delivery(network, allowed).completed(lanes)
    return network.with_totals(lanes)
