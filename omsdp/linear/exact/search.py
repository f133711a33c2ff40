"""Branch and bound on exact relaxations: the optimum, a ray, or a proof of infeasibility."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.linear.exact.program import Program, Relaxation
from omsdp.linear.exact.simplex import Vector
from omsdp.linear.mixed_integer.tree import Node, Number, Relaxed, Tree
from omsdp.linear.model.polyhedron import Polyhedron

GROWTHS = (2.0**2, 2.0**12, 2.0**32, 2.0**130, 2.0**500)
"""The trust region's radii in turn, as multiples of the variables' sizes."""


class Search:
    """``on_point`` hears of each better point, and returns the value at which nodes are cut off."""

    def __init__(
        self,
        program: Program,
        region: Polyhedron,
        sizes: Floats,
        on_point: Callable[[Vector, Fraction], Number] = lambda point, value: value,
    ) -> None:
        self.program, self.region, self.sizes, self.on_point = program, region, sizes, on_point
        rises = sorted({start for layers in program.layers for start, _, _ in layers if start})
        self.tree = Tree(region, np.array(rises, dtype=np.int64), len(program.offsets))
        self.best: Vector | None = None
        self.upper: Number = math.inf
        self.cutoff: Number = math.inf
        self.ray: Vector | None = None
        """A direction in which the objective falls without limit, from any point that there is."""

    def run(self, clock: Clock, pivots: int) -> "Search":
        self._clock, self._pivots = clock, pivots
        self.tree.search(self._relax, lambda: self.cutoff, self._stopped, pivots)
        return self

    def _stopped(self) -> bool:
        return self._pivots <= 0 or self.ray is not None or self._clock.stopped()

    def _may_pivot(self) -> bool:
        self._pivots -= 1
        return not self._stopped()

    def _relax(self, node: Node) -> Relaxed:
        tree, count = self.tree, self.sizes.size
        rows = zip(tree.rises.tolist(), tree.drops(node.highs), strict=True)
        kept = {rise: set(np.flatnonzero(highs == 0).tolist()) for rise, highs in rows}
        relaxation = Relaxation(self.program, kept)
        if not relaxation.has_cuts():
            return Relaxed()
        lows, highs = node.lows[:count], node.highs[:count]
        sizes = np.maximum(self.sizes, abs(np.clip(0.0, lows, highs)))
        for growth in GROWTHS:
            vertex = relaxation.solve(lows, highs, np.ceil(growth * sizes), self._may_pivot)
            if vertex is None:
                break
            if vertex.proven and vertex.point is None:
                return Relaxed(math.inf, vertex.multipliers)
            if vertex.proven and vertex.point is not None:
                *point, level = vertex.point
                self._offer(point)
                return Relaxed(level, vertex.multipliers, point, self.program.outcomes(point))
            if growth == GROWTHS[0] and self._has_ray(kept, lows, highs):
                break
        return Relaxed()

    def _has_ray(self, kept: dict[int, set[int]], lows: Floats, highs: Floats) -> bool:
        """Whether the node's relaxation has one. It is recorded if the objective has it too."""
        if not any(self.program.weights) or np.isfinite([lows, highs]).all():
            return False
        recession = self.program.recession()
        cone = np.where(np.isfinite([lows, highs]), 0.0, [-self.sizes, self.sizes])
        vertex = Relaxation(recession, kept).solve(cone[0], cone[1], self.sizes, self._may_pivot)
        if vertex is None or vertex.point is None or vertex.point[-1] >= 0:
            return False
        if recession.value(vertex.point[:-1]) < 0:
            self.ray = vertex.point[:-1]
        return True

    def _offer(self, point: Vector) -> None:
        whole = all(point[j].denominator == 1 for j in self.tree.whole)
        is_feasible = whole and self.program.meets_limits(point)
        if is_feasible and (value := self.program.value(point)) < self.upper:
            self.best, self.upper = point, value
            self.cutoff = min(self.cutoff, self.on_point(point, value))
