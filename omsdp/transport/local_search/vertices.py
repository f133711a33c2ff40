"""Local search over the vertices of the transportation polytope, where a concave cost is least."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled
from omsdp.transport.costs import arc_cost
from omsdp.transport.local_search import pivots
from omsdp.transport.local_search.pivots import Tree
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
    return _tree_flow(network, _tree_from(network, flow).parent)


def descend(network: Network, flow: Floats, arcs: Ints, clock: Clock) -> Floats:
    """Move to cheaper neighbours, over the given arcs, until there is none."""
    tree = _tree_from(network, flow)
    best = tree.parent.copy()
    rounding = 1e-12 * float(network.costs.magnitude(flow.clip(0)).sum())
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
    return _tree_flow(network, best)


def anneal(
    network: Network,
    flow: Floats,
    arcs: Ints,
    temperature: float,
    trials: int,
    random: np.random.Generator,
    clock: Clock,
) -> Floats:
    """The best vertex on a walk that also moves uphill, less and less as it cools."""
    walk = compiled(pivots.walk, pivots.HELPERS, clock)
    tree = _tree_from(network, flow)
    best, excess = tree.parent.copy(), 0.0
    count = trials // ANNEALING_STAGES + 1
    for current in np.geomspace(temperature, temperature / COOLING, ANNEALING_STAGES):
        if clock.stopped():
            break
        batch = arcs[random.integers(arcs.size, size=count)]
        excess, _ = walk(tree, batch, random.exponential(current, count), excess, best)
    return _tree_flow(network, best)


def _tree_flow(network: Network, parent: Ints) -> Floats:
    """The flow of a tree, worked out from the amounts alone, so that no error builds up."""
    suppliers = network.shape[0]
    nodes = np.flatnonzero(parent >= 0)
    links = _graph(np.ones(nodes.size), parent[nodes], nodes, parent.size)
    order = csgraph.breadth_first_order(links, int(np.argmin(parent)), return_predecessors=False)
    left = network.amounts.astype(np.longdouble)
    flow = np.zeros(network.shape)
    for node in order[:0:-1].tolist():
        above = parent[node]
        if left[node] > network.noise:
            flow[min(node, above), max(node, above) - suppliers] = left[node]
        left[above] -= left[node]
    return _mended(network, flow)


def _mended(network: Network, flow: Floats) -> Floats:
    """Pass the rounding of large amounts on from small ones, beside which it is not negligible."""
    amounts, suppliers = network.amounts, network.shape[0]
    if (abs(np.append(flow.sum(axis=1), flow.sum(axis=0)) - amounts) <= NEGLIGIBLE * amounts).all():
        return flow
    for node in np.argsort(amounts, kind="stable").tolist():
        line = flow[node] if node < suppliers else flow[:, node - suppliers]
        others = network.demand if node < suppliers else network.supply
        missing = amounts[node] - line.sum()
        if abs(missing) > NEGLIGIBLE * amounts[node]:
            larger = (line > max(0.0, -missing)) & (others > amounts[node])
            if larger.any() or missing > 0:
                line[np.argmax(others * larger if larger.any() else others)] += missing
            else:
                line *= amounts[node] / line.sum()
    return flow


def _graph(weights: Floats, tails: Ints, heads: Ints, nodes: int) -> sparse.csr_array:
    """With 32-bit indices, the only ones that `csgraph` takes up to SciPy 1.17.0."""
    return sparse.csr_array(
        (weights, (tails.astype(np.int32), heads.astype(np.int32))), (nodes,) * 2
    )


def _tree_from(network: Network, flow: Floats) -> Tree:
    """Span the largest flows, and cancel the cycle of each other arc that is in use."""
    flow = _repaired(network, flow)
    suppliers, customers = network.shape
    parent = _spanning_tree(network, flow)
    nodes = np.flatnonzero(parent >= 0)
    ends = (np.minimum(nodes, parent[nodes]), np.maximum(nodes, parent[nodes]) - suppliers)
    amount = np.zeros(suppliers + customers)
    amount[nodes], flow[ends] = flow[ends], 0.0
    work = np.zeros(amount.size, dtype=np.int64), np.zeros(amount.size)
    tree = Tree(parent, amount, network.terms, network.noise, *work)
    tolerance = FLOW_TOLERANCE * network.amounts.max()
    for row, column in sorted(np.argwhere(flow).tolist(), key=lambda arc: flow[tuple(arc)]):
        _cancel_cycle(tree, row, column, flow[row, column], tolerance)
    return tree


def _cancel_cycle(tree: Tree, row: int, column: int, flow: float, tolerance: float) -> None:
    """The cost is concave along the cycle, so one of its two ends is no dearer than the middle.

    A flow within the tolerance is only ever removed, or its arc would seem to have paid its charge.
    """
    length = pivots.find_cycle(tree, row, column)

    def end(direction: float) -> tuple[int, float]:
        place = pivots.first_empty(tree, length, direction)
        return place, direction * tree.amount[tree.cycle[place]]

    def cost(step: float) -> float:
        own = arc_cost(tree.terms, row, column, flow + step, tree.noise)
        return own + pivots.cost_change(tree, length, step)

    place, step = end(-1.0)
    if step <= -flow:  # the arc itself is the first to empty
        place, step = -1, -flow
    if flow > tolerance and cost(end(1.0)[1]) < cost(step):
        place, step = end(1.0)
    pivots.push(tree, length, step)
    if place >= 0:
        pivots.exchange(tree, place, row, column, flow + step)


def _repaired(network: Network, flow: Floats) -> Floats:
    """Scale down what is sent or received in excess, and ship the rest by the north-west rule."""
    flow = np.nan_to_num(flow).clip(0.0, network.most)
    flow *= (network.supply / np.maximum(flow.sum(axis=1), network.supply))[:, None]
    flow *= network.demand / np.maximum(flow.sum(axis=0), network.demand)
    spare = np.cumsum((network.supply - flow.sum(axis=1)).clip(0))
    wanted = np.cumsum((network.demand - flow.sum(axis=0)).clip(0))
    marks = np.union1d(spare, wanted)
    marks = marks[marks <= min(spare[-1], wanted[-1])]
    flow[spare.searchsorted(marks), wanted.searchsorted(marks)] += np.diff(marks, prepend=0.0)
    return flow


def _spanning_tree(network: Network, flow: Floats) -> Ints:
    """Parents in a tree of the largest flows. Its root, the largest amount, takes up rounding."""
    suppliers, customers = network.shape
    used = flow > 0
    used[0, :] = used[:, 0] = True  # these arcs alone connect everyone
    rows, columns = np.nonzero(used)
    ranks = 1 + np.argsort(np.argsort(-flow[used], kind="stable")).astype(np.float64)
    graph = _graph(ranks, rows, suppliers + columns, suppliers + customers)
    root = int(np.argmax(network.amounts))
    _, parent = csgraph.breadth_first_order(csgraph.minimum_spanning_tree(graph), root, False)
    return np.maximum(parent, -1).astype(np.int64)
