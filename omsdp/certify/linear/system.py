"""The verifier's linear facts about a problem as one matrix, and the ranges that they imply."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.certify.prover import Prover
from omsdp.certify.writing import Step
from omsdp.core.arrays import Floats
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.units import group_medians
from omsdp.linear.problem import LinearProblem
from omsdp.verifier.exact import Range, float_below
from omsdp.verifier.kinds.linear import Linear
from omsdp.verifier.reading import apply
from omsdp.verifier.tree import LOSS, Fact

FAR = 1e4
"""Beyond this many typical sizes, the end of a range makes too much of a slope's rounding."""
NARROWING_ROUNDS = 6
CUTOFF_SHARE = 0.8
CLEAR = 1e-6
"""A bound is rounded up if it passes a whole number by this share of it, or of 100."""


class System:
    """The columns z are the variables and then the helpers. Each row is a fact that is ≥ 0, or 0.

    `steps` are those that a proof starts with, and `part` is what is known after them.
    """

    def __init__(self, problem: LinearProblem, prover: Prover) -> None:
        self.problem, self.part = problem, prover.part()
        self.statement: Linear = prover.statement
        self._run, self.has_whole_loss = prover.run, LOSS in self.statement.integers
        self.steps: list[Step] = []
        self.quantities = [*self.statement.variables, *self.statement.helpers.values()]
        self.columns = {quantity: column for column, quantity in enumerate(self.quantities)}
        self.written: list[Step] = []
        self.facts: list[Fact] = []
        self.matrix = sparse.csr_array((0, len(self.quantities)))
        self.constants = np.empty(0)
        rows = enumerate(self.statement.rows)
        self.add([self._row(k, s) for k, (_, ends, *_) in rows for s in _sides(*ends)])
        self.add([["abs", q, side] for q in self.statement.magnitudes for side in (1, -1)])
        self._round_bounds()
        self.lows, self.highs = self.ranges()
        """As written. `ranges` gives what the rows imply."""
        self.integer = np.array([q in self.statement.integers for q in self.quantities])
        self.sizes = self._typical_sizes(prover.run.best)

    def cutoff(self) -> float:
        """A node with this bound needs no split."""
        run = self._run
        if run.best is None:
            return math.inf
        step = 1 - 2 * margin(run.upper) if self.has_whole_loss else 0.0
        return run.upper - max(CUTOFF_SHARE * run.tolerance, step)

    def take(self, step: Step) -> None:
        """Start every proof with this step too. It has one case, and arguments as JSON has them."""
        self.steps.append(step)
        self.part.enter(*apply(self.statement.steps, step, self.part).cases)

    def after(self, steps: list[Step], quantities: Iterable[int]) -> list[Range]:
        """The ranges that some such steps would leave."""
        count, length = len(self.steps), len(self.part.trail)
        for step in self.part.timed(steps):
            self.take(step)
        ranges = [*map(self.part.range, quantities)]
        del self.steps[count:]
        self.part.undo(length)
        return ranges

    def add(self, written: list[Step]) -> None:
        facts = [self.part.fact(item) for item in self.part.timed(written)]
        self.written += written
        self.facts += facts
        rows = self.slopes([fact.polynomial for fact in facts])
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        constants = [float(fact.polynomial.get((), 0)) for fact in facts]
        self.constants = np.append(self.constants, constants)

    def slopes(self, polynomials: list[Any]) -> sparse.csr_array:
        entries = [
            (row, self.columns[key[0]], float(value))
            for row, polynomial in enumerate(polynomials)
            for key, value in polynomial.items()
            if key and value
        ]
        rows, columns, values = np.reshape(entries, (-1, 3)).T
        shape = len(polynomials), len(self.quantities)
        return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape)

    def ranges(self) -> tuple[Floats, Floats]:
        ends = [self.part.range(quantity) for quantity in self.quantities]
        lows = [float_below(low) for low, _ in ends]
        return np.array(lows), -np.array([float_below(-high) for _, high in ends])

    @property
    def region(self) -> Polyhedron:
        highs = np.where([fact.is_equation for fact in self.facts], -self.constants, np.inf)
        return Polyhedron(self.matrix, -self.constants, highs, self.lows, self.highs, self.integer)

    @cached_property
    def losses(self) -> sparse.csr_array:
        """The outcomes' slopes in z, times the sign."""
        table = sparse.csr_array(self.problem.sign * self.problem.outcomes)
        table.resize(self.problem.size, len(self.quantities))
        return table

    def scaled(self) -> tuple[Polyhedron, Floats]:
        """The region of z / `sizes`, and the factors that give its rows a median term of 1."""
        region, entries = self.region, (self.matrix * self.sizes).tocoo()
        logs = group_medians(np.log2(abs(entries.data)), entries.row, entries.shape[0])
        factors = np.exp2(-np.round(logs))
        matrix = sparse.csr_array(entries * factors[:, None])
        rows = region.row_lows * factors, region.row_highs * factors
        bounds = self.lows / self.sizes, self.highs / self.sizes
        return Polyhedron(matrix, *rows, *bounds, np.zeros_like(self.integer)), factors

    def _typical_sizes(self, best: Floats | None) -> Floats:
        """Powers of two, so that scaling changes no number."""
        own = self.problem.units.variables
        own = np.maximum(own, self.problem.region.integer)
        own = own if best is None else np.maximum(own, abs(best))
        sizes = np.append(own, np.ones(len(self.statement.helpers)))
        for quantity, (part, place) in self.statement.magnitudes.items():
            span = slice(*part.matrix.indptr[place : place + 2])
            size = abs(part.matrix.data[span]) @ own[part.matrix.indices[span]]
            sizes[self.columns[quantity]] = size or abs(part.constants[place]) or 1.0
        return np.exp2(np.round(np.log2(sizes)))

    def _row(self, position: int, side: int) -> Step:
        """Rounded, if it has whole terms and its end is clearly between two of their values."""
        row, integers = ["row", position, side], self.statement.integers
        terms = [item for item in self.statement.row(position).items() if item[0] and item[1]]
        if not terms or not all(key[0] in integers and a.q == 1 for key, a in terms):
            return row
        (plain, is_equation), (rounded, _) = map(self.part.fact, (row, ["round", row]))
        unit, gain = math.gcd(*(int(a) for _, a in terms)), float(plain[()] - rounded[()])
        is_clear = 0 < gain < unit - margin(float(plain[()]))
        return ["round", row] if is_clear and not is_equation else row

    def _round_bounds(self) -> None:
        region = self.problem.region
        for name, ends in (("above", region.lows), ("below", region.highs)):
            for column in np.flatnonzero(region.integer & (ends != np.round(ends))).tolist():
                self.take(["narrow", [[1, ["round", [name, column]]]]])

    def narrow(self) -> None:
        """Propagate bounds through the rows that bring a far end near, or a counted one nearer."""
        counted = np.zeros(self.sizes.size, np.bool_)
        counted[[column for column, _, _ in self.statement.signs.values()]] = True
        equations = np.flatnonzero([fact.is_equation for fact in self.facts])
        numbers = np.append(np.arange(len(self.facts)), equations)
        signs = np.where(np.arange(numbers.size) < len(self.facts), 1, -1)
        entries = (self.matrix[numbers] * signs[:, None]).tocoo()
        row, column, slope = entries.row, entries.col, entries.data
        for _ in range(NARROWING_ROUNDS):
            lows, highs = self.ranges()
            with np.errstate(all="ignore"):
                most = slope * np.where(slope > 0, highs[column], lows[column])
                endless = ~(abs(most) < 1e250)
                most[endless] = 0.0
                others = np.bincount(row, most, numbers.size)[row] - most
                # Both as the high end of ±z.
                new = (others + (signs * self.constants[numbers])[row]) / abs(slope)
                old = np.where(slope > 0, -lows[column], highs[column])
                size = self.sizes[column]
                gains = np.where(counted[column], new < old - size / 100, old > FAR * size)
            gains &= (np.bincount(row, endless, numbers.size)[row] == endless) & (new < old)
            gains = np.flatnonzero(gains & ((new <= FAR * size) | counted[column]))
            gains = gains[np.argsort(new[gains])]
            best = gains[np.unique(2 * column[gains] + (slope[gains] > 0), return_index=True)[1]]
            if not best.size:
                return
            for k in self.part.timed(np.unique(row[best])):
                self.take(["narrow", [[int(signs[k]), self.written[numbers[k]]]]])

    def add_signs(self) -> None:
        """The rows that tie a counted variable to its signs, where it has the bounds for them."""
        written: list[Step] = []
        for quantity, (column, centre, side) in self.statement.signs.items():
            is_sized = bool(not centre and self.statement.least[column])
            end = float_below(-self.part.range(column).times(side).high)
            if math.isfinite(end) and (is_sized or end < -side * float(centre)):
                written.append(["used", quantity])
            if is_sized and side > 0:
                written.append(["used", quantity, True])
        self.add(written)


def margin(loss: float) -> float:
    return CLEAR * max(abs(loss), 100.0)


def _sides(low: Any, high: Any) -> list[int]:
    """An equation is one fact."""
    sides = [side for side, end in ((1, low), (-1, high)) if math.isfinite(float_below(end))]
    return sides[:1] if low == high else sides
