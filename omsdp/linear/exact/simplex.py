"""The dual simplex method in rational arithmetic, on rows that are generated as they are broken.

It minimises the last variable. A basis is one row for each variable, so a pivot costs n².
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

Vector = list[Fraction]
ZERO, ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True, eq=False)
class Row:
    """``factors · (x, level) ≥ end``."""

    factors: Vector
    end: Fraction
    origin: tuple[object, ...] | None
    """Why it holds. None for a side of the trust region, which proves nothing."""


@dataclass(frozen=True, eq=False)
class Vertex:
    """The rows, times their multipliers, add up to ``level ≥ point[-1]``; or to ``0 ≥ 1``."""

    point: Vector | None
    multipliers: list[tuple[Fraction, Row]]

    @property
    def proven(self) -> bool:
        return all(row.origin is not None for _, row in self.multipliers)


def dot(first: Sequence[Fraction], second: Sequence[Fraction]) -> Fraction:
    """Over the length of the shorter."""
    return sum((a * b for a, b in zip(first, second, strict=False) if a and b), ZERO)


def minimise(
    cut: Row,
    sides: list[tuple[Row, Row]],
    separate: Callable[[Vector], Row | None],
    may_pivot: Callable[[], bool],
) -> Vertex | None:
    """None if it was stopped.

    ``cut`` has the factor 1 on the level, ``sides`` are each variable's low and high row, and
    ``separate`` gives any other row that a point breaks.
    """
    count = len(sides)
    basis = [pair[factor > 0] for pair, factor in zip(sides, cut.factors, strict=False)] + [cut]
    # Edge k raises row k of the basis by 1 and keeps the others. Its last entry is the multiplier.
    edges = [
        [*row.factors[:count], -cut.factors[j] * row.factors[j]] for j, row in enumerate(basis[:-1])
    ] + [[ZERO] * count + [ONE]]
    point = [dot([row.end for row in basis], entries) for entries in zip(*edges, strict=True)]
    while may_pivot():
        row = _broken_side(sides, point) or separate(point)
        if row is None:
            return Vertex(point, [(e[-1], r) for e, r in zip(edges, basis, strict=True) if e[-1]])
        rates, miss = [dot(row.factors, edge) for edge in edges], row.end - dot(row.factors, point)
        ratios = {k: edges[k][-1] / rate for k, rate in enumerate(rates) if rate > 0}
        if not ratios:
            weighted = zip([-ONE, *rates], [row, *basis], strict=True)
            return Vertex(None, [(-rate / miss, used) for rate, used in weighted if rate])
        # Ties go to the lexicographically least edge, so that no basis comes twice.
        least = min(ratios.values())
        edge, leaving = min(
            ([entry / rates[k] for entry in edges[k]], k) for k in ratios if ratios[k] == least
        )
        edges = [
            edge if k == leaving else _moved(edges[k], -rate, edge) for k, rate in enumerate(rates)
        ]
        basis[leaving], point = row, _moved(point, miss, edge)
    return None


def _broken_side(sides: list[tuple[Row, Row]], point: Vector) -> Row | None:
    for value, (low, high) in zip(point, sides, strict=False):
        if value < low.end:
            return low
        if -value < high.end:
            return high
    return None


def _moved(start: Vector, length: Fraction, edge: Vector) -> Vector:
    return (
        [a + length * b if b else a for a, b in zip(start, edge, strict=True)] if length else start
    )
