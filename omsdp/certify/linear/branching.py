"""Where to split a node. Each leaf must be written and checked, so a small tree is worth LPs."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.linear.mixed_integer.tree import LARGEST_SPLIT, Node, Tree

RELIABLE = 2
"""After so many splits of a variable, their mean gain stands in for trying it."""
MAX_TRIALS = 8
SMALL_GAIN = 1e-6
"""Of the gap. A side that gains nothing does not hide what the other gains."""

Split = tuple[int, int]
Trial = Callable[[int, float, float], float]
"""The bound of a node's LP, with a column held between two ends."""


class PseudoCosts:
    """Reliability branching: what a split of each variable has gained per unit, down and up."""

    def __init__(self, count: int) -> None:
        self._sums, self._counts = np.zeros((2, count)), np.zeros((2, count))
        self._last: tuple[Node, float] | None = None
        """The node that was split last, and its value in the column."""
        self._origins: dict[Node, tuple[int, int, float]] = {}

    def learn(self, node: Node, bound: float) -> None:
        """From a node's own bound, while it still has its parent's."""
        if self._last and self._last[0].split:
            parent, value = self._last
            column, below = self._last[0].split
            for child in parent.children:
                side = int(child.lows[column] > below)
                self._origins[child] = side, column, abs(below + side - value)
        self._last = None
        if origin := self._origins.pop(node, None):
            self._record(*origin, bound - float(node.bound))

    def _record(self, side: int, column: int, distance: float, gain: float) -> None:
        if math.isfinite(gain):
            self._sums[side, column] += max(gain, 0.0) / distance
            self._counts[side, column] += 1

    def choose(
        self, node: Node, point: Floats, bound: float, cutoff: float, trial: Trial
    ) -> Split | None:
        """``point`` is 0 in the columns that need not be whole."""
        lows, highs = node.lows[: point.size], node.highs[: point.size]
        inside = (lows < point) & (point < highs) & (abs(point) < LARGEST_SPLIT)
        columns = np.flatnonzero(inside & (point % 1 > 0))
        if not columns.size:
            return None
        below = np.floor(point[columns])
        distances = np.array([point[columns] - below, below + 1 - point[columns]])
        gap = cutoff - bound if cutoff < math.inf else abs(bound) or 1.0
        usual = self._sums.sum() / self._counts.sum() if self._sums.any() else gap
        counts = self._counts[:, columns]
        gains = distances * np.where(counts, self._sums[:, columns] / counts.clip(1), usual)

        def scores() -> Floats:
            return np.clip(gains / gap, SMALL_GAIN, 1.0).prod(axis=0)

        order = np.argsort(-scores(), kind="stable")
        untried = order[counts.min(axis=0)[order] < RELIABLE]
        for k in untried[: MAX_TRIALS if columns.size > 1 else 0]:
            column = int(columns[k])
            for side, ends in enumerate([(lows[column], below[k]), (below[k] + 1, highs[column])]):
                gains[side, k] = min(trial(column, *ends) - bound, gap)
                self._record(side, column, distances[side, k], gains[side, k])
        best = int(scores().argmax())
        self._last = node, float(point[columns[best]])
        return int(columns[best]), int(below[best])


def choose_drop(
    tree: Tree, node: Node, outcomes: Floats, layers: Iterable[tuple[int, Floats]]
) -> Split | None:
    """The worst undecided outcome, at the rise where the LP leaves out the most.

    A layer is a rank, and the positive weights from there on. While one lacks outcomes there is no
    bound. The last such rise then comes first, since what is kept there is kept at all others.
    """
    order = np.argsort(-outcomes, kind="stable")
    lows, highs = (tree.drops(ends)[:, order] for ends in (node.lows, node.highs))
    ranked, gains, lacking = outcomes[order], np.zeros(tree.rises.size), []
    for first, weights in layers:
        rise = int(np.searchsorted(tree.rises, first))
        if (kept := ranked[highs[rise] == 0]).size < weights.size:
            lacking.append(rise)
            continue
        is_late = lows[rise] == 0
        is_late[np.flatnonzero(lows[rise] < highs[rise])[: first - int(lows[rise].sum())]] = False
        gains[rise] += weights @ (ranked[is_late][: weights.size] - kept[: weights.size])
    if not lacking and not np.any(gains > 0):
        return None
    rise = max(lacking) if lacking else int(gains.argmax())
    return tree.dimension + rise * tree.size + int(order[(lows[rise] < highs[rise]).argmax()]), 0
