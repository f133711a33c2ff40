"""Moves between neighbouring vertices of the transportation polytope.

A vertex is a spanning tree of the suppliers and the customers. Adding an arc closes one cycle, and
pushing flow round it until another arc is empty gives a neighbour. These loops run as plain Python
for short searches, and compiled for long ones.
"""

from typing import NamedTuple

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.transport.costs import arc_cost, concave_cost


class Tree(NamedTuple):
    """Nodes are the suppliers and then the customers. Each holds the arc to its parent."""

    parent: Ints
    """−1 at the root."""
    amount: Floats
    terms: Floats
    noise: float
    cycle: Ints
    """Work space: the nodes whose arcs are on the current cycle."""
    signs: Floats
    """Work space: how each of those arcs changes with a unit of flow on the new arc."""


def depth(tree: Tree, node: int) -> int:
    steps = 0
    while tree.parent[node] >= 0:
        node, steps = tree.parent[node], steps + 1
    return steps


def find_cycle(tree: Tree, row: int, column: int) -> int:
    """Fill the work space with the tree's path between an arc's ends, and return its length."""
    suppliers = tree.terms.shape[0]
    left, right, length = row, suppliers + column, 0
    lead = depth(tree, left) - depth(tree, right)
    while left != right:
        if lead > 0:
            tree.cycle[length], tree.signs[length] = left, -1.0 if left < suppliers else 1.0
            left, lead = tree.parent[left], lead - 1
        else:
            tree.cycle[length], tree.signs[length] = right, 1.0 if right < suppliers else -1.0
            right, lead = tree.parent[right], lead + 1
        length += 1
    return length


def first_empty(tree: Tree, length: int, direction: float) -> int:
    """The place on the cycle of the arc that a push in this direction empties first."""
    place, least = 0, np.inf
    for index in range(length):
        if tree.signs[index] * direction < 0 and tree.amount[tree.cycle[index]] < least:
            place, least = index, tree.amount[tree.cycle[index]]
    return place


def cost_change(tree: Tree, length: int, step: float) -> float:
    """What pushing ``step`` round the cycle adds to the cost of the tree's arcs."""
    suppliers, change = tree.terms.shape[0], 0.0
    for index in range(length):
        node = tree.cycle[index]
        row, column = min(node, tree.parent[node]), max(node, tree.parent[node]) - suppliers
        flow = tree.amount[node]
        change += arc_cost(tree.terms, row, column, flow + tree.signs[index] * step, tree.noise)
        change -= arc_cost(tree.terms, row, column, flow, tree.noise)
    return change


def push(tree: Tree, length: int, step: float) -> None:
    for index in range(length):
        node = tree.cycle[index]
        tree.amount[node] = max(0.0, tree.amount[node] + tree.signs[index] * step)


def exchange(tree: Tree, place: int, row: int, column: int, flow: float) -> None:
    """Put the new arc into the tree for the one at this place on the cycle."""
    suppliers, leaving = tree.terms.shape[0], tree.cycle[place]
    on_supplier_side = (leaving < suppliers) == (tree.signs[place] < 0)
    node, above = (row, suppliers + column) if on_supplier_side else (suppliers + column, row)
    # The part that is cut off now hangs from the new arc, so its path to the cut turns round.
    while above != leaving:
        old_parent, old_flow = tree.parent[node], tree.amount[node]
        tree.parent[node], tree.amount[node] = above, flow
        node, above, flow = old_parent, node, old_flow


def walk(
    tree: Tree, arcs: Ints, thresholds: Floats, excess: float, best_parent: Ints
) -> tuple[float, float]:
    """Try the arcs in turn, and move wherever the cost rises by less than the arc's threshold.

    ``excess`` is how much dearer the tree is than the one in ``best_parent``, which is overwritten
    by any cheaper one. Returns the new excess, and by how much the best cost fell.
    """
    customers, gain = tree.terms.shape[1], 0.0
    for trial in range(arcs.size):
        row, column = divmod(arcs[trial], customers)
        length = find_cycle(tree, row, column)
        if length == 1:
            continue
        place = first_empty(tree, length, 1.0)
        step = tree.amount[tree.cycle[place]]
        change = arc_cost(tree.terms, row, column, step, tree.noise)
        if step:
            change += cost_change(tree, length, step)
        if change < thresholds[trial]:
            push(tree, length, step)
            exchange(tree, place, row, column, step)
            excess += change
            if excess < 0:
                gain, excess = gain - excess, 0.0
                for node in range(best_parent.size):
                    best_parent[node] = tree.parent[node]
    return excess, gain


HELPERS = (concave_cost, arc_cost, depth, find_cycle, first_empty, cost_change, push, exchange)
