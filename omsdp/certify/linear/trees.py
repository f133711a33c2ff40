"""A branch-and-bound tree as the steps of a proof, cut short to what can be checked in time."""

from collections.abc import Callable, Iterator

import numpy as np

from omsdp.certify.linear.system import System
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.linear.mixed_integer.tree import Node, Number, Tree


def level_within(tree: Tree, leaves: int) -> Number:
    """The highest bound that the tree proves with at most so many leaves."""
    bounds, waiting = [], [tree.root]
    while waiting:
        node = waiting.pop()
        waiting += node.children
        bounds += [node.bound] if node.children else []
    return min([tree.bound, *sorted(bounds)[max(leaves - 1, 0) : max(leaves, 1)]])


def tree_steps(
    system: System, tree: Tree, level: Number, leaf: Callable[[Node], Step]
) -> Iterator[Step]:
    """Depth first, down to the nodes whose bounds reach ``level``."""
    waiting: list[Node | Step] = [tree.root]
    while waiting:
        system.part.check_time()
        if not isinstance(node := waiting.pop(), Node):
            yield node
        elif node.bound >= level or node.split is None:
            yield leaf(node)
        else:
            column, below = node.split
            children = {bool(child.lows[column] > below): child for child in node.children}
            if column < tree.dimension:
                yield ["split", system.quantities[column], below]
                waiting += [children[True], children[False]]
                continue
            rise, outcome = divmod(column - tree.dimension, tree.size)
            yield ["split", system.statement.ranks[outcome], int(tree.rises[rise]) - 1]
            for is_dropped in (False, True):
                waiting.append(children.get(is_dropped, ["interval"]))
                lows, highs = (tree.drops(ends).copy() for ends in (node.lows, node.highs))
                if is_dropped:
                    lows[rise:, outcome] = 1
                else:
                    highs[: rise + 1, outcome] = 0
                waiting += [*_counts(tree, lows, highs)][::-1]


def _counts(tree: Tree, lows: Floats, highs: Floats) -> Iterator[Step]:
    """The steps that fix what these drops imply. The last may find that no order fits them."""
    for _ in range(lows.size):
        least, most = lows.sum(axis=1), highs.sum(axis=1)
        full = np.flatnonzero((least >= tree.rises) | (most <= tree.rises))
        broken = full[(least > tree.rises)[full] | (most < tree.rises)[full]]
        for rise in [*broken, *full[least[full] < most[full]]][:1]:
            yield ["ranks", int(tree.rises[rise])]
            undecided = lows[rise] < highs[rise]
            if least[rise] == tree.rises[rise]:
                highs[: rise + 1, undecided] = 0
            else:
                lows[rise:, undecided] = 1
        if broken.size or np.all(least[full] == most[full]):
            return
