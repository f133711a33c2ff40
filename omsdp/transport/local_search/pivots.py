"""Moves between neighbouring vertices of the polytope of flows.

A vertex is a spanning tree, with every other arc empty or at its capacity. Adding an arc closes one
cycle, and pushing flow round it until some arc is empty or full gives a neighbour. These loops run
as plain Python for short searches, and compiled for long ones.
"""

from typing import NamedTuple

from omsdp.core.arrays import Floats, Ints
from omsdp.transport.costs import arc_cost, concave_cost


class Tree(NamedTuple):
    """A flow, and a spanning tree in which each node holds the arc to its parent."""

    tails: Ints
    heads: Ints
    capacity: Floats
    table: Floats
    noise: float
    flow: Floats
    cost: Floats
    """Of each arc, at its flow."""
    parent: Ints
    """−1 at the root."""
    link: Ints
    size: Ints
    """The number of nodes at and below each node."""
    cycle: Ints
    """Work space: the nodes whose arcs are on the current cycle."""
    signs: Floats
    """Work space: how each of those arcs changes with a unit of flow on the new arc."""


def find_cycle(tree: Tree, arc: int) -> int:
    """Fill the work space with the tree's path between an arc's ends, and return its length.

    Of two nodes, the one with fewer below it is not above the other, and so can climb.
    """
    tail, head, length = tree.tails[arc], tree.heads[arc], 0
    while tail != head:
        at_tail = tree.size[tail] < tree.size[head]
        node = tail if at_tail else head
        points_up = tree.tails[tree.link[node]] == node
        tree.cycle[length], tree.signs[length] = node, 1.0 if points_up != at_tail else -1.0
        above = tree.parent[node]
        tail, head, length = above if at_tail else tail, head if at_tail else above, length + 1
    return length


def longest_push(tree: Tree, length: int, arc: int, direction: float) -> tuple[int, float]:
    """The place on the cycle of the arc that blocks first, or −1 for the new arc; and the step."""
    place, least = -1, tree.capacity[arc] - tree.flow[arc] if direction > 0 else tree.flow[arc]
    for index in range(length):
        other = tree.link[tree.cycle[index]]
        rises = tree.signs[index] * direction > 0
        room = tree.capacity[other] - tree.flow[other] if rises else tree.flow[other]
        if room < least:
            place, least = index, room
    return place, direction * least


def cost_change(tree: Tree, length: int, arc: int, step: float) -> float:
    """What pushing ``step`` round the cycle adds to the cost."""
    change = arc_cost(tree.table, arc, tree.flow[arc] + step, tree.noise) - tree.cost[arc]
    for index in range(length):
        other = tree.link[tree.cycle[index]]
        flow = tree.flow[other] + tree.signs[index] * step
        change += arc_cost(tree.table, other, flow, tree.noise) - tree.cost[other]
    return change


def move(tree: Tree, arc: int, step: float) -> None:
    """An arc that ends within rounding of its capacity is put at it."""
    flow, capacity = max(0.0, tree.flow[arc] + step), tree.capacity[arc]
    tree.flow[arc] = capacity if flow >= capacity * (1 - 1e-15) else flow
    tree.cost[arc] = arc_cost(tree.table, arc, tree.flow[arc], tree.noise)


def pivot(tree: Tree, length: int, arc: int, place: int, step: float) -> None:
    """Push round the cycle, and put the new arc into the tree for the one at ``place``."""
    if step:
        move(tree, arc, step)
        for index in range(length):
            move(tree, tree.link[tree.cycle[index]], tree.signs[index] * step)
    if place < 0:
        return
    leaving = tree.cycle[place]
    moved, at_tail = tree.size[leaving], on_tail_side(tree, place)
    for index in range(length):
        if on_tail_side(tree, index) != at_tail:
            tree.size[tree.cycle[index]] += moved
        elif index > place:
            tree.size[tree.cycle[index]] -= moved
    node, above = tree.tails[arc], tree.heads[arc]
    if not at_tail:
        node, above = above, node
    # The part that is cut off now hangs from the new arc, so its path to the cut turns round.
    below = 0
    while above != leaving:
        old_parent, old_link, old_size = tree.parent[node], tree.link[node], tree.size[node]
        tree.parent[node], tree.link[node], tree.size[node] = above, arc, moved - below
        node, above, arc, below = old_parent, node, old_link, old_size


def on_tail_side(tree: Tree, place: int) -> bool:
    node = tree.cycle[place]
    return (tree.tails[tree.link[node]] == node) == (tree.signs[place] < 0)


def walk(
    tree: Tree, arcs: Ints, thresholds: Floats, excess: float, best: Floats
) -> tuple[float, float]:
    """Try the arcs in turn, and move wherever the cost rises by less than the arc's threshold.

    ``excess`` is how much dearer the tree's flow is than ``best``, which is overwritten by any
    cheaper one. Returns the new excess, and by how much the best cost fell.
    """
    gain, unsaved = 0.0, False
    for trial in range(arcs.size):
        arc = arcs[trial]
        if tree.link[tree.tails[arc]] == arc or tree.link[tree.heads[arc]] == arc:
            continue
        length = find_cycle(tree, arc)
        direction = 1.0 if 2 * tree.flow[arc] < tree.capacity[arc] else -1.0
        place, step = longest_push(tree, length, arc, direction)
        change = cost_change(tree, length, arc, step) if step else 0.0
        if change < thresholds[trial]:
            if unsaved and change > 0:  # a descent is copied only at its end
                save(tree, best)
                unsaved = False
            pivot(tree, length, arc, place, step)
            excess += change
            if excess < 0:
                gain, excess, unsaved = gain - excess, 0.0, True
    if unsaved:
        save(tree, best)
    return excess, gain


def save(tree: Tree, best: Floats) -> None:
    for arc in range(best.size):
        best[arc] = tree.flow[arc]


HELPERS = (
    concave_cost,
    arc_cost,
    find_cycle,
    longest_push,
    cost_change,
    move,
    pivot,
    on_tail_side,
    save,
)
