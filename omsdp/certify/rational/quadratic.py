"""The quadratic search's tree as a proof: splits, and at each leaf its relaxation's multipliers."""

import heapq
import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from omsdp.certify.writing import Step, square_rows
from omsdp.conic.cones import triangle, unpack
from omsdp.core.arrays import Floats
from omsdp.rational.model import Model
from omsdp.rational.quadratic.bound import Lagrangian
from omsdp.rational.quadratic.cuts import PRODUCT
from omsdp.rational.quadratic.program import allows_only_ends
from omsdp.rational.quadratic.search import Node, Tree
from omsdp.verifier.reading import MAX_PIECES
from omsdp.verifier.tree import Part

SECONDS_A_PIECE = 6e-6
"""About what it takes to write, read and check a piece of JSON."""
PIECES_A_CUT = 60
ROOM = 0.8 * MAX_PIECES

Scaled = tuple[Any, float]
"""A fact, and the factor that makes it a row of a leaf's relaxation."""


def quadratic_steps(model: Model, tree: Tree, part: Part, seconds: float) -> list[Step]:
    """For a part with the model's box. A tree that is too large is cut short."""
    writer = _Writer(model, tree, part)
    opened = _opened(tree, min(ROOM, seconds / SECONDS_A_PIECE))
    return [*writer.start, *writer.steps(opened)]


def _opened(tree: Tree, room: float) -> set[Node]:
    """The nodes to split: the lowest leaf each time, for as long as the leaves fit."""

    def pieces(node: Node) -> int:
        side = 1 + np.count_nonzero(node.highs > node.lows)
        return int(
            2 * side**2 + 50 * side + PIECES_A_CUT * len(node.dual.cuts if node.dual else ())
        )

    order, opened, used = count(), set[Node](), pieces(tree.root)
    leaves = [(tree.root.bound, 0, tree.root)]
    while leaves[0][2].parts:
        node = heapq.heappop(leaves)[2]
        used += sum(map(pieces, node.parts)) - pieces(node)
        if used > room:
            leaves.append((node.bound, 0, node))
            break
        opened.add(node)
        for part in node.parts:
            heapq.heappush(leaves, (part.bound, -1 - next(order), part))
    # A node without multipliers has its parent's bound, so that parent is as good a leaf.
    least = min(bound for bound, _, _ in leaves)
    return {node for node in opened if node.bound < least}


class _Writer:
    def __init__(self, model: Model, tree: Tree, part: Part) -> None:
        self.root, self.quadratic = tree.root, tree.quadratic
        quadratic, constraints = tree.quadratic, model.region.constraints
        places = {item: position for position, item in enumerate(constraints)}
        self.sources = [(["constraint", places[item]], float(k)) for item, k in quadratic.sources]
        concave = quadratic.free[quadratic.program.at_ends & ~quadratic.two_valued].tolist()
        self.start = [["ends", concave]] if concave else []
        first = part.known["facts"]
        self.two_values: dict[int, tuple[Any, Fraction]] = {
            variable: (first + place, Fraction(-1)) for place, variable in enumerate(concave)
        }
        """For a variable at its ends: an equation, and the factor that makes it x² + …"""
        for item in constraints:
            if allows_only_ends(item, *model.box):
                (variable,) = item.polynomial.variables
                factor = 1 / Fraction(item.polynomial.terms[variable, variable])
                self.two_values[variable] = ["constraint", places[item]], factor

    def steps(self, opened: set[Node]) -> Iterator[Step]:
        waiting: list[tuple[list[Step], Node]] = [([], self.root)]
        while waiting:
            entry, node = waiting.pop()
            yield from entry
            if node not in opened:
                yield self._leaf(node)
                continue
            first, second = node.parts
            axis = int(np.argmax(first.highs != node.highs))
            variable, entry = int(self.quadratic.free[axis]), []
            at = Fraction(first.highs[axis] + second.lows[axis]) / 2
            centre, width = self.quadratic.centres[variable], self.quadratic.half_widths[variable]
            yield ["split", variable, centre + width * at]
            if first.highs[axis] < second.lows[axis]:  # on either half, the equation leaves one end
                ends = [1, ["above", variable], ["below", variable]]
                equation, factor = self.two_values[variable]
                entry = [["narrow", [ends, [factor, equation]]]]
            waiting += [(entry, second), (entry, first)]

    def _frame(self, node: Node) -> list[list[Any]]:
        quadratic = self.quadratic
        centres, widths = list(quadratic.centres), list(quadratic.half_widths)
        for variable, low, high in zip(quadratic.free, node.lows, node.highs, strict=True):
            centres[variable] += widths[variable] * Fraction(low + high) / 2
            widths[variable] *= Fraction(high - low) / 2
        return [[v, centre, widths[v] or 1] for v, centre in enumerate(centres)]

    def _leaf(self, node: Node) -> Step:
        if node.dual is None:
            return ["interval"]
        lagrangian = Lagrangian(self.quadratic.program.on(node.lows, node.highs))
        program, frame = lagrangian.program, self._frame(node)
        variables = self.quadratic.free[node.highs > node.lows].tolist()
        basis = [[], *([variable] for variable in variables)]
        equations, side = program.equations.shape
        factors, multipliers, packed = np.split(
            lagrangian.completed(node.dual)[1], [equations * side, -triangle(side)]
        )
        terms = [] if node.bound == math.inf else [[1 / self.quadratic.unit, ["objective"]]]
        given = len(self.sources) - equations
        for (fact, unit), row in zip(self.sources[given:], factors.reshape(-1, side), strict=True):
            terms.append([[[unit * k, *term] for k, term in zip(row, basis, strict=True)], fact])
        rows = self._rows(node, variables, [float(frame[v][2]) for v in variables], program.at_ends)
        for multiplier, products in zip(multipliers.tolist(), rows, strict=True):
            for product in products if multiplier > 0 else ():
                facts, units = zip(*product, strict=True)
                terms.append([multiplier * math.prod(units), *facts])
        if (squares := square_rows(unpack(packed), 0.0)) is not None:
            terms.append([{"basis": basis, "squares": _compact(squares)}])
        return ["combine", terms, frame]

    def _rows(
        self, node: Node, variables: list[int], widths: list[float], at_ends: Any
    ) -> Iterator[list[list[Scaled]]]:
        """Each row of the relaxation as a sum of products, in the order of `Rows.with_cuts`."""
        assert node.dual is not None
        program = self.quadratic.program

        def bound(index: int, sign: int) -> Scaled:
            """1 + sign · v[index]."""
            return ["above" if sign > 0 else "below", variables[index - 1]], 1 / widths[index - 1]

        yield from ([[bound(i, 1), bound(i, -1)]] for i in range(1, len(variables) + 1))
        for index in np.flatnonzero(at_ends):
            equation, factor = self.two_values[variables[index]]
            yield [[(equation, float(factor) / widths[index] ** 2)]]
        curved, flat = program.inequalities.shape[0], program.linear.shape[0]
        yield from ([[source]] for source in self.sources[: curved + flat])
        for i, j, k, signs in node.dual.cuts.tolist():
            s, t = 1 - 2 * (signs & 1), 1 - (signs & 2)
            if signs == PRODUCT:
                other = self.sources[curved + j] if j >= 0 else bound((1 - j) // 2, 1 - 2 * (j % 2))
                yield [[self.sources[curved + i], other]]
            elif k == 0:
                yield [[bound(i, s), bound(j, t)]]
            else:  # 1 + ab + ac + bc is the mean of (1 + a)(1 + b)(1 + c) and (1 − a)(1 − b)(1 − c)
                thirds = [bound(k, 1), bound(k, -1)]
                yield [
                    [bound(i, s * sign), bound(j, t * sign), (fact, unit / 2)]
                    for sign, (fact, unit) in zip((1, -1), thirds, strict=True)
                ]


def _compact(matrix: Floats) -> list[list[float]]:
    """A 0 is shorter to write and quicker to read as an integer."""
    return [[value or 0 for value in row] for row in matrix.tolist()]
