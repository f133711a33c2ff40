"""A problem in rational numbers and the user's units, and its relaxation on a node.

The sum of the ranks a + 1 … b is at least the sum of any b − a outcomes that are not among the a
worst. Summed over the layers of λ, that is a cut below the objective, and it needs no big M.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.linear.exact.simplex import ONE, ZERO, Row, Vector, Vertex, dot, minimise
from omsdp.linear.model.layers import sweep
from omsdp.linear.model.polyhedron import Polyhedron

EXACT_BITS = 42
"""A number with no more significant bits than these is taken to be what the user meant."""


def rational(values: Floats) -> Vector:
    return [Fraction(value) for value in values.tolist()]


def is_rounded(values: Floats) -> Bools:
    """Whether each is a number such as 0.1, which a float only comes close to."""
    return np.modf(np.ldexp(np.frexp(values)[0], EXACT_BITS))[0] != 0


def region_rows(region: Polyhedron, sizes: Floats) -> list[Row]:
    """Rows with rounded numbers are widened by that rounding, at a point of these sizes.

    As floats, x + y = 0.1 and 3x + 3y = 0.3 contradict each other. Widening is a relaxation, so it
    keeps every bound true.
    """
    rows = []
    for index, factors in enumerate(region.matrix.toarray()):
        for sign, end in ((1, region.row_lows[index]), (-1, region.row_highs[index])):
            if math.isfinite(end):
                numbers = np.append(factors, end)
                slack = 2 * EPSILON * (abs(numbers) * is_rounded(numbers)) @ np.append(sizes, 1.0)
                widened = sign * Fraction(end) - Fraction(slack)
                rows.append(Row(rational(sign * factors), widened, ("row", index, sign)))
    return rows


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise the ordered sum of ``losses @ x + offsets`` subject to the rows."""

    losses: list[Vector]
    offsets: Vector
    weights: Vector
    rows: list[Row]
    held: tuple[Fraction, ...] = ()
    """Limits on the sum of the 1, 2, … worst outcomes."""

    def outcomes(self, point: Vector) -> Vector:
        return [dot(row, point) + c for row, c in zip(self.losses, self.offsets, strict=True)]

    def value(self, point: Vector) -> Fraction:
        return dot(self.weights, sorted(self.outcomes(point), reverse=True))

    def recession(self) -> "Program":
        rows = [replace(row, end=ZERO) for row in self.rows]
        zeros = [ZERO] * len(self.offsets)
        return Program(self.losses, zeros, self.weights, rows, tuple(zeros[: len(self.held)]))

    def combined(self, shares: Vector, on_level: Fraction, limit: Fraction, origin: str) -> Row:
        """``shares · outcomes ≤ limit + on_level · level``."""
        factors = [-dot(shares, column) for column in zip(*self.losses, strict=True)]
        return Row([*factors, on_level], dot(shares, self.offsets) - limit, (origin, shares))


class Relaxation:
    """``kept[a]`` are the outcomes that are known not to be among the a worst."""

    def __init__(self, program: Program, kept: dict[int, set[int]]) -> None:
        self.program = program
        self.kept = {0: set(range(len(program.offsets))), **kept}
        self.base = min(program.weights)
        self.layers = sweep(program.weights)

    @property
    def has_cuts(self) -> bool:
        return all(len(self.kept[start]) >= end - start for start, end, _ in self.layers)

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
        shares = self._shares(_worst_first(self.program.outcomes(rational(centres))))
        cut = self.program.combined(shares, ONE, ZERO, "cut")
        return minimise(cut, sides, self._separate, may_pivot)

    def _shares(self, order: list[int]) -> Vector:
        shares = [self.base] * len(order)
        for start, end, height in self.layers:
            for outcome in [i for i in order if i in self.kept[start]][: end - start]:
                shares[outcome] += height
        return shares

    def _separate(self, point: Vector) -> Row | None:
        program = self.program
        for row in program.rows:
            if dot(row.factors, point) < row.end:
                return row
        outcomes, total = program.outcomes(point), ZERO
        order = _worst_first(outcomes)
        for rank, limit in enumerate(program.held):
            total += outcomes[order[rank]]
            if total > limit:
                shares = [Fraction(i in order[: rank + 1]) for i in range(len(order))]
                return program.combined(shares, ZERO, limit, "held")
        shares = self._shares(order)
        broken = dot(shares, outcomes) > point[-1]
        return program.combined(shares, ONE, ZERO, "cut") if broken else None


def _worst_first(outcomes: Vector) -> list[int]:
    return sorted(range(len(outcomes)), key=outcomes.__getitem__, reverse=True)
