"""Branch and bound that keeps its tree, with the reason for the bound at each leaf.

A node is a box of x and of the drops z, rise by outcome: zᵣᵢ = 1 if outcome i is among the
``rises[r]`` worst. Every point has such a z, so the least of the leaves' bounds is a bound.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from omsdp.core.arrays import Floats, Ints
from omsdp.linear.model.polyhedron import Polyhedron

Number = float | Fraction
LARGEST_SPLIT = 2.0**52
"""Beyond it, the next whole number may not be a float."""


@dataclass(eq=False)
class Node:
    lows: Floats
    highs: Floats
    bound: Number = -math.inf
    reason: object = None
    """What a certificate needs of the bound. None where it is the parent's."""
    split: tuple[int, int] | None = None
    """A column, and its highest value in the first child."""
    children: list["Node"] = field(default_factory=list)
    """They hold all of this node's points with whole numbers and with the right count of drops."""


@dataclass(frozen=True)
class Relaxed:
    """What a node's relaxation gave. The bound is inf for an empty node."""

    bound: Number = -math.inf
    reason: object = None
    point: Sequence[Number] | None = None
    outcomes: Sequence[Number] | None = None
    split: tuple[int, int] | None = None
    """As for a `Node`, if the relaxation has its own choice."""


class Tree:
    """Best-first search. Of equal nodes it takes the oldest, or with ``dive`` the newest."""

    def __init__(self, region: Polyhedron, rises: Ints, size: int, dive: bool = False) -> None:
        self.whole, self.dimension = np.flatnonzero(region.integer).tolist(), region.lows.size
        self.rises, self.size = rises, size
        drops = np.zeros(rises.size * size)
        self.root = Node(np.append(region.lows, drops), np.append(region.highs, drops + 1))
        self._open = [(self.root.bound, 0, self.root)]
        self._finished: Number = math.inf
        self._step, self._count = -1 if dive else 1, 0

    @property
    def bound(self) -> Number:
        return min(self._finished, self._open[0][0] if self._open else math.inf)

    def has_open_below(self, cutoff: Number) -> bool:
        return bool(self._open) and self._open[0][0] < cutoff

    def drops(self, ends: Floats) -> Floats:
        """The part of a node's lows or highs that is z, as a view."""
        return ends[self.dimension :].reshape(self.rises.size, self.size)

    def search(
        self,
        relax: Callable[[Node], Relaxed],
        cutoff: Callable[[], Number],
        stopped: Callable[[], bool],
        max_nodes: int,
    ) -> None:
        for _ in range(max_nodes):
            if not self.has_open_below(cutoff()) or stopped():
                return
            node = heapq.heappop(self._open)[2]
            found = relax(node)
            if found.bound > node.bound:
                node.bound, node.reason = found.bound, found.reason
            if node.bound < cutoff():
                node.children = self._split(node, found)
            if node.split is None:
                self._finished = min(self._finished, node.bound)
            for child in node.children:
                self._count += self._step
                heapq.heappush(self._open, (child.bound, self._count, child))

    def _split(self, node: Node, found: Relaxed) -> list[Node]:
        choice = found.split or self._choose(node, found)
        if choice is None:
            return []
        column, below = node.split = choice
        down, up = (Node(node.lows.copy(), node.highs.copy(), node.bound) for _ in range(2))
        down.highs[column], up.lows[column] = below, below + 1
        return [child for child in (down, up) if self._count_drops(child)]

    def _choose(self, node: Node, found: Relaxed) -> tuple[int, int] | None:
        """The most fractional whole number, or else the worst outcome that is undecided."""
        if found.point is not None:
            fractional = [
                (abs(float(value - round(value))), j, math.floor(value))
                for j in self.whole
                if node.lows[j] < (value := found.point[j]) < node.highs[j]
                and -LARGEST_SPLIT < value < LARGEST_SPLIT
            ]
            if fractional and max(fractional)[0] > 0:
                return max(fractional)[1:]
        undecided = np.flatnonzero(self.drops(node.lows) < self.drops(node.highs)).tolist()
        if not undecided:
            return None
        outcomes = found.outcomes or [0.0] * self.size
        return self.dimension + max(undecided, key=lambda at: outcomes[at % self.size]), 0

    def _count_drops(self, node: Node) -> bool:
        """Fix the drops that the others imply. False if no order of the outcomes fits them."""
        lows, highs = self.drops(node.lows), self.drops(node.highs)
        for _ in range(lows.size):
            undecided = (highs - lows).sum()
            lows[:] = np.maximum.accumulate(lows)
            highs[:] = np.minimum.accumulate(highs[::-1])[::-1]
            least, most = lows.sum(axis=1), highs.sum(axis=1)
            if np.any(lows > highs) or np.any((least > self.rises) | (most < self.rises)):
                return False
            highs[least == self.rises] = lows[least == self.rises]
            lows[most == self.rises] = highs[most == self.rises]
            if (highs - lows).sum() == undecided:
                break
        return True
