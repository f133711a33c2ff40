"""A branch-and-bound tree as the steps of a proof, cut short to what can be checked in time."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from omsdp.certify.linear.system import System, margin
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.linear.mixed_integer.tree import Node, Number, Tree
from omsdp.verifier.exact import exact, float_below
from omsdp.verifier.tree import LOSS


def level_within(tree: Tree, leaves: int) -> Number:
    """The highest bound that the tree proves with at most so many leaves."""
    bounds, waiting = [], [tree.root]
    while waiting:
        node = waiting.pop()
        waiting += node.children
        bounds += [node.bound] if node.children else []
    return min([tree.bound, *sorted(bounds)[max(leaves - 1, 0) : max(leaves, 1)]])


def proof_of(
    system: System, tree: Tree, level: Number, leaf: Callable[[Node], Step], capped: bool
) -> Iterable[Step]:
    """A ``capped`` level is exact, and no more is proven. For a whole loss it is rounded up."""

    def refuting(node: Node) -> Step:
        name, terms = leaf(node)
        factor = sum(u * fact[1][0] for u, fact in terms if fact[0] == "ordered")
        return [name, [*terms, [factor, ["below", LOSS]]]]

    if level < math.inf and system.has_whole_loss:
        room = 0 if capped else margin(float(level))
        if (below := math.ceil(level - room) - 1) + 1 >= level:
            steps = _steps(system, tree, min(level, below + 2 * margin(below)), refuting)
            return chain([["split", LOSS, below]], steps, [["interval"]])
    steps = _steps(system, tree, level, leaf)
    if capped and level < math.inf:
        return chain([["split", LOSS, float_below(exact(level))]], steps, [["interval"]])
    return steps


def _steps(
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
