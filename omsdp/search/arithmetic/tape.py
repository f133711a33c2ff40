"""Many expressions compiled to a few array operations: values, derivatives and enclosures.

Equal subexpressions are one node, and the nodes of one depth and operation are one stage, so the
time is linear in the length of the expressions and hardly any of it is spent in Python.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from omsdp.algebra.expression import Expression, Name, Number, Power, Product, Sum
from omsdp.algebra.interval import UNDERFLOW, Interval
from omsdp.core.arrays import EPSILON, Floats
from omsdp.search.arithmetic.enclosure import Enclosure, tightened
from omsdp.search.arithmetic.stages import Powers, Products, Sums

SMALLEST_MULTIPLE = 2.0**-300
TABLE_ENTRIES = 400_000
"""A batch is worked through in pieces whose tables are about this large, to stay in the cache."""


class Tape:
    """Expressions in the variables ``names``. Points and box ends are rows of an array.

    ``known`` gives ranges that subexpressions are proven to keep at the points that matter, such as
    a denominator's on the feasible set. Enclosures then hold at those points only.
    """

    def __init__(
        self,
        expressions: Sequence[Expression],
        names: Sequence[str],
        known: Mapping[Expression, tuple[float, float]] | None = None,
    ) -> None:
        graph = _Graph(names)
        self.variables = len(names)
        self._outputs = np.array([graph.node(item) for item in expressions], dtype=np.int64)
        limits = {graph.node(item): ends for item, ends in (known or {}).items()}
        self.size = len(graph.depths)
        self._limits = np.tile([[-np.inf], [np.inf]], (self.size, 1, 1))
        for node, ends in limits.items():
            self._limits[node, :, 0] = ends
        self._stages = graph.stages()

    def __len__(self) -> int:
        return len(self._outputs)

    @np.errstate(all="ignore")
    def values(self, points: Floats) -> Floats:
        """(expressions, points). A pole gives an infinity or NaN."""
        values = np.empty((len(self), len(points)))
        for piece in self._pieces(len(points), 1):
            values[:, piece] = self._table(points[piece])[self._outputs]
        return values

    @np.errstate(all="ignore")
    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        """The values at one point, and their dense Jacobian."""
        table, slopes = self._table(point[None]), np.eye(self.size, self.variables)
        for stage in self._stages:
            parts = stage.partials(table)[:, None] * slopes[stage.sources]
            slopes[stage.nodes] = np.add.reduceat(parts, stage.starts)
        return table[self._outputs, 0], slopes[self._outputs]

    @np.errstate(all="ignore")
    def sparse_jacobian(self, point: Floats) -> sparse.csr_array:
        """For many variables, of which each expression holds few."""
        table = self._table(point[None])
        slopes = sparse.eye_array(self.size, self.variables, format="csr")
        for stage in self._stages:
            places = (np.repeat(stage.nodes, stage.counts), stage.sources)
            slopes += sparse.csr_array((stage.partials(table), places), (self.size,) * 2) @ slopes
        return slopes[self._outputs]

    @np.errstate(all="ignore")
    def gradient(self, point: Floats, weights: Floats) -> Floats:
        """The gradient of a weighted sum of the expressions, in one reverse sweep."""
        table = self._table(point[None])
        adjoints = np.bincount(self._outputs, weights, self.size).astype(np.float64)
        for stage in reversed(self._stages):
            parts = stage.partials(table) * np.repeat(adjoints[stage.nodes], stage.counts)
            adjoints += np.bincount(stage.sources, parts, self.size)
        return adjoints[: self.variables]

    @np.errstate(all="ignore")
    def ranges(self, lows: Floats, highs: Floats) -> Interval:
        """(expressions, boxes) by interval arithmetic alone. Box ends may be infinite."""
        low, high = np.zeros((2, self.size, len(lows)))
        low[: self.variables], high[: self.variables] = self._clipped_boxes(lows, highs)
        for stage in self._stages:
            found = self._clipped(stage.ranges(low, high), stage.nodes)
            low[stage.nodes], high[stage.nodes] = found.low, found.high
        return Interval(low[self._outputs], high[self._outputs])

    @np.errstate(all="ignore")
    def enclose(self, lows: Floats, highs: Floats) -> Enclosure:
        """Affine enclosures on finite boxes. The work grows with nodes times variables."""
        result = Enclosure.empty(len(self), self.variables, len(lows))
        for piece in self._pieces(len(lows), 2 * self.variables + 3):
            table = self._enclose_variables(lows[piece], highs[piece])
            for stage in self._stages:
                known = self._clipped(stage.ranges(table.low, table.high), stage.nodes)
                table[stage.nodes] = tightened(*stage.forms(table), known)
            result[..., piece] = table[self._outputs]
        return result

    def _pieces(self, count: int, entries: int) -> Iterator[slice]:
        step = max(16, TABLE_ENTRIES // (self.size * entries))
        return (slice(start, start + step) for start in range(0, count, step))

    def _table(self, points: Floats) -> Floats:
        table = np.zeros((self.size, len(points)))
        table[: self.variables] = points.T
        for stage in self._stages:
            table[stage.nodes] = stage.values(table)
        return table

    def _clipped(self, found: Interval, nodes: Any) -> Interval:
        least, most = self._limits[nodes, 0], self._limits[nodes, 1]
        return Interval(np.clip(found.low, least, most), np.clip(found.high, least, most))

    def _clipped_boxes(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        found = self._clipped(Interval(lows.T, highs.T), slice(self.variables))
        return found.low, found.high

    def _enclose_variables(self, lows: Floats, highs: Floats) -> Enclosure:
        table, own = Enclosure.empty(self.size, self.variables, len(lows)), np.arange(len(lows.T))
        table.low[own], table.high[own] = self._clipped_boxes(lows, highs)
        table.centre[own], table.slopes[own, own] = (lows + highs).T / 2, (highs - lows).T / 2
        # The middle and the half-width are each rounded by at most ε/2 of the larger end.
        table.errors[own, own] = EPSILON * np.maximum(-lows, highs).T + UNDERFLOW
        return table


class _Node(NamedTuple):
    operation: type
    sources: tuple[int, ...]
    numbers: tuple[float, ...] = ()
    """A sum's constant and then its multiples, or a power's exponent."""


class _Graph:
    """Numbers the nodes, the variables first, and finds those that are equal."""

    def __init__(self, names: Sequence[str]) -> None:
        self.indices = {name: index for index, name in enumerate(names)}
        self.depths = [0] * len(names)
        self.nodes: dict[_Node, int] = {}

    def node(self, expression: Expression) -> int:
        match expression:
            case Name(text):
                return self.indices[text]
            case Power(base, exponent):
                return self._add(_Node(Powers, (self.node(base),), (float(exponent),)))
            case Product(factors) if not isinstance(factors[0], Number):
                return self._product(factors)
        return self._sum(expression.terms if isinstance(expression, Sum) else (expression,))

    def _sum(self, terms: Sequence[Expression]) -> int:
        constant: Fraction | int = 0
        multiples: dict[int, Fraction | int] = {}
        for term in terms:
            match term:
                case Number(value):
                    constant += value
                case Product((Number(value), *factors)):
                    source = self._product(factors)
                    multiples[source] = multiples[source] + value if source in multiples else value
                case _:
                    source = self.node(term)
                    multiples[source] = multiples.get(source, 0) + 1
        # Every node has an operand, so a constant is written as itself plus 0 times a variable.
        pairs = sorted(self._in_range(*item) for item in multiples.items() if item[1]) or [(0, 0)]
        sources, numbers = zip(*pairs, strict=True)
        return self._add(_Node(Sums, sources, tuple(map(float, (constant, *numbers)))))

    def _in_range(self, source: int, multiple: Fraction | int) -> tuple[int, Fraction | int]:
        """A multiple too small for a float is applied in several steps."""
        while abs(float(multiple)) < SMALLEST_MULTIPLE:
            source = self._add(_Node(Sums, (source,), (0.0, SMALLEST_MULTIPLE)))
            multiple /= Fraction(SMALLEST_MULTIPLE)
        return source, multiple

    def _product(self, factors: Sequence[Expression]) -> int:
        if len(factors) == 1:
            return self.node(factors[0])
        half = len(factors) // 2
        left, right = sorted((self._product(factors[:half]), self._product(factors[half:])))
        square = _Node(Powers, (left,), (2.0,))
        return self._add(square if left == right else _Node(Products, (left, right)))

    def _add(self, node: _Node) -> int:
        if node not in self.nodes:
            self.nodes[node] = len(self.depths)
            self.depths.append(1 + max(self.depths[source] for source in node.sources))
        return self.nodes[node]

    def stages(self) -> list[Sums | Products | Powers]:
        """The nodes in groups, each of which needs only those before it."""
        groups: dict[tuple[int, type, float], list[_Node]] = defaultdict(list)
        for node, index in self.nodes.items():
            exponent = node.numbers[0] if node.operation is Powers else 0.0
            groups[self.depths[index], node.operation, exponent].append(node)
        return [self._stage(groups[key]) for key in sorted(groups, key=lambda key: key[0])]

    def _stage(self, members: list[_Node]) -> Sums | Products | Powers:
        nodes = np.array([self.nodes[member] for member in members])
        sources = np.array([source for member in members for source in member.sources])
        ends = np.cumsum([0, *(len(member.sources) for member in members)])
        if members[0].operation is Products:
            return Products(nodes, sources, ends[:-1])
        if members[0].operation is Powers:
            return Powers(nodes, sources, ends[:-1], members[0].numbers[0])
        multiples = np.array([number for member in members for number in member.numbers[1:]])
        matrix = sparse.csr_array((multiples, sources, ends), shape=(len(nodes), len(self.depths)))
        constants = np.array([member.numbers[:1] for member in members])
        return Sums(nodes, sources, ends[:-1], matrix, constants)
