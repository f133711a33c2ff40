"""A problem in rational numbers and the user's units, and its relaxation on a node.

The sum of the ranks a + 1 … b is at least the sum of any b − a outcomes that are not among the a
worst. Summed over the layers of λ, that is a cut below the objective, and it needs no big M.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from omsdp.core.arrays import EPSILON, Floats, is_rounded
from omsdp.linear.exact.simplex import ONE, ZERO, Row, Vector, Vertex, dot, minimise
from omsdp.linear.model.layers import sweep
from omsdp.linear.model.polyhedron import Polyhedron


def rational(values: Floats) -> Vector:
    return [Fraction(value) for value in values.tolist()]


def widening(factors: Floats, end: float, sizes: Floats) -> Fraction:
    """What the rounding of a row's numbers can do to it, at a point of these sizes."""
    numbers = np.append(factors, end)
    return Fraction(2 * EPSILON * (abs(numbers) * is_rounded(numbers)) @ np.append(sizes, 1.0))


def region_rows(region: Polyhedron, sizes: Floats) -> list[Row]:
    """Rows with rounded numbers are widened by that rounding.

    As floats, x + y = 0.1 and 3x + 3y = 0.3 contradict each other. Widening is a relaxation, so it
    keeps every bound true.
    """
    rows = []
    for index, factors in enumerate(region.matrix.toarray()):
        for sign, end in ((1, region.row_lows[index]), (-1, region.row_highs[index])):
            if math.isfinite(end):
                widened = sign * Fraction(end) - widening(factors, end, sizes)
                rows.append(Row(rational(sign * factors), widened, ("row", index, sign)))
    return rows


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise the ordered sum of ``losses @ x + offsets`` subject to the rows."""

    losses: list[Vector]
    offsets: Vector
    weights: Vector
    rows: list[Row]
    limits: tuple[tuple[Vector, Fraction], ...] = ()
    """The weights of other ordered sums, and what each is at most."""

    @cached_property
    def sums(self) -> list[Vector]:
        return [self.weights, *(weights for weights, _ in self.limits)]

    @cached_property
    def layers(self) -> list[list[tuple[int, int, Fraction]]]:
        return [sweep(weights) for weights in self.sums]

    def outcomes(self, point: Vector) -> Vector:
        return [dot(row, point) + c for row, c in zip(self.losses, self.offsets, strict=True)]

    def value(self, point: Vector) -> Fraction:
        return dot(self.weights, sorted(self.outcomes(point), reverse=True))

    def meets_limits(self, point: Vector) -> bool:
        ranked = sorted(self.outcomes(point), reverse=True) if self.limits else []
        return all(dot(weights, ranked) <= limit for weights, limit in self.limits)

    def recession(self) -> "Program":
        rows = [replace(row, end=ZERO) for row in self.rows]
        limits = tuple((weights, ZERO) for weights, _ in self.limits)
        return Program(self.losses, [ZERO] * len(self.offsets), self.weights, rows, limits)


class Relaxation:
    """``kept[a]`` are the outcomes that are known not to be among the a worst."""

    def __init__(self, program: Program, kept: dict[int, set[int]]) -> None:
        self.program = program
        self.kept = {0: set(range(len(program.offsets))), **kept}

    def has_cuts(self, which: int = 0) -> bool:
        """Of the objective, or of a limit counted from 1."""
        layers = self.program.layers[which]
        return all(len(self.kept[start]) >= end - start for start, end, _ in layers)

    def solve(
        self, lows: Floats, highs: Floats, radii: Floats, may_pivot: Callable[[], bool]
    ) -> Vertex | None:
        """Within the bounds, and within ``radii`` of their point nearest the origin."""
        sides, centres = [], np.clip(0.0, lows, highs)
        for j, centre in enumerate(centres):
            pair = []
            for sign, end in ((1, lows[j]), (-1, highs[j])):
                factors = [ZERO] * lows.size
                factors[j] = Fraction(sign)
                if abs(end - centre) <= radii[j]:
                    pair.append(Row(factors, Fraction(sign * end), ("bound", j, sign)))
                else:
                    pair.append(Row(factors, Fraction(sign * centre - radii[j]), None))
            sides.append((pair[0], pair[1]))
        cut = self._cut(0, self.program.outcomes(rational(centres)), None)
        assert cut is not None
        return minimise(cut, sides, self._separate, may_pivot)

    def _cut(self, which: int, outcomes: Vector, most: Fraction | None) -> Row | None:
        """An ordered sum's highest cut at these outcomes, if that is above ``most`` there."""
        program, size = self.program, len(outcomes)
        order = sorted(range(size), key=outcomes.__getitem__, reverse=True)
        groups = {0: [min(program.sums[which])] * size}
        for start, end, height in program.layers[which]:
            group = groups.setdefault(start, [ZERO] * size)
            for outcome in [i for i in order if i in self.kept[start]][: end - start]:
                group[outcome] += height
        shares = [sum(rest, first) for first, *rest in zip(*groups.values(), strict=True)]
        if most is not None and dot(shares, outcomes) <= most:
            return None
        factors = [-dot(shares, column) for column in zip(*program.losses, strict=True)]
        low = dot(shares, program.offsets) - (program.limits[which - 1][1] if which else ZERO)
        return Row([*factors, ZERO if which else ONE], low, ("cut", which, groups))

    def _separate(self, point: Vector) -> Row | None:
        program = self.program
        for row in program.rows:
            if dot(row.factors, point) < row.end:
                return row
        outcomes = program.outcomes(point)
        ranked = sorted(outcomes, reverse=True)
        for which, (weights, limit) in enumerate(program.limits, 1):
            is_broken = dot(weights, ranked) > limit and self.has_cuts(which)
            if is_broken and (cut := self._cut(which, outcomes, limit)):
                return cut
        return self._cut(0, outcomes, point[-1])
