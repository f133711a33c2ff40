"""The problem with helper variables, in which every constraint is linear.

Each feasible x has values of the helpers that meet the rows, so a bound on the lifted problem is a
bound on the user's. The other way needs no proof, since the judge sees only x.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.core.clock import Clock
from omsdp.core.errors import InputError, TooLargeError, shorten
from omsdp.core.options import format_bytes
from omsdp.linear.constraints.forms import Magnitudes, Part, Uses
from omsdp.linear.constraints.written import OrderedLimit, Piecewise
from omsdp.linear.mixed_integer.big_m import (
    derived_box,
    find_ranges,
    highest,
    strict_ranges,
    sum_above,
)
from omsdp.linear.model.layers import Layers, layered_program
from omsdp.linear.model.polyhedron import Polyhedron, Rows
from omsdp.linear.model.scaled import Model
from omsdp.linear.model.units import Table
from omsdp.linear.problem import LinearProblem
from omsdp.search.highs import Ending, Solver

LARGEST_BIG_M = 1e14
"""A bound beyond it stands for no limit."""
LEAST_SHARE = 1e-3
"""A big M is 0, or at least this share of its variable's range, which keeps a row well scaled."""
LEAST_SIZE = "at_least_if_used"

Term = tuple[Table, Ints]
"""A matrix, and the columns that it multiplies."""


class LiftedProblem(LinearProblem):
    """The user's variables come first, and the outcomes do not depend on the others."""

    def __init__(self, written: LinearProblem, lifting: "_Lifting") -> None:
        vars(self).update(vars(written))
        self._set_region(lifting.rows(), lifting.lows, lifting.highs, lifting.integer)
        self._written, self.dimension = written, lifting.lows.size
        self._own_rows = written.region.row_lows.size
        helpers = self.dimension - written.dimension
        if isinstance(written.outcomes, np.ndarray) and helpers <= 2 * written.dimension:
            self.outcomes = np.pad(written.outcomes, [(0, 0), (0, helpers)])
        else:
            blocks = [sparse.csr_array(written.outcomes), sparse.csr_array((self.size, helpers))]
            self.outcomes = sparse.hstack(blocks, format="csr")
        effects = np.pad(written.units.effects, (0, helpers))
        self.units = replace(written.units, variables=lifting.sizes, effects=effects)
        self.nonlinear, self.least_sizes = [], np.zeros(self.dimension)
        self._uses, self._flags = lifting.uses, lifting.flags

    @property
    def written(self) -> LinearProblem:
        return self._written

    def row_label(self, row: int) -> str:
        is_own = row < self._own_rows
        return self.written.row_label(row) if is_own else self._labels[self._block_of(row)]

    def without_helpers(self, point: Floats) -> Floats:
        """A variable that is switched off goes exactly to its centre."""
        own, off = point[: self.written.dimension].copy(), point[self._flags] == 0
        own[self._uses.columns[off]] = self._uses.centres[off]
        return own


def lift(problem: LinearProblem, clock: Clock, memory: int, limits: bool = True) -> LinearProblem:
    """The problem itself if it is linear. Without ``limits``, the ordered ones are left out."""
    kept = [item for item in problem.nonlinear if limits or isinstance(item, Piecewise)]
    if not kept and not problem.least_sizes.any():
        return problem
    piecewise = [item for item in kept if isinstance(item, Piecewise)]
    lifting = _Lifting(problem, piecewise, clock)
    for constraint in piecewise:
        lifting.add_piecewise(constraint)
    for item in kept:
        if isinstance(item, OrderedLimit):
            lifting.add_limit(item, memory)
    lifting.link_flags()
    return LiftedProblem(problem, lifting)


def kinks(problem: LinearProblem) -> tuple[Ints, Floats]:
    """The variables that stand alone in an ``abs``, and the values at which it is 0."""
    columns, centres = [np.empty(0, np.int64)], [np.empty(0)]
    for item in problem.nonlinear:
        for part in item.form.parts if isinstance(item, Piecewise) else ():
            if isinstance(part, Magnitudes):
                alone = np.diff(part.matrix.indptr) == 1
                columns.append(part.matrix[alone].indices)
                centres.append(-part.constants[alone] / part.matrix[alone].data + 0.0)
    return np.concatenate(columns), np.concatenate(centres)


class _Lifting:
    """The columns and the rows so far."""

    def __init__(self, problem: LinearProblem, piecewise: list[Piecewise], clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        region = problem.region
        self.lows, self.highs, self.integer = region.lows, region.highs, region.integer
        self.sizes, self.own = problem.units.variables, np.arange(problem.dimension)
        self._rows = [Rows("", region.matrix.copy(), region.row_lows, region.row_highs)]
        self._helpers: dict[Part, Ints] = {}
        self._add_flags(piecewise)

    def rows(self) -> list[Rows]:
        for rows in self._rows:
            rows.matrix.resize(rows.lows.size, self.lows.size)
        return self._rows

    def region(self) -> Polyhedron:
        return Polyhedron.of_rows(self.rows(), self.lows, self.highs, self.integer)

    def _add_columns(
        self, sizes: Floats, lows: ArrayLike, highs: ArrayLike, whole: ArrayLike
    ) -> Ints:
        first, self.sizes = self.lows.size, np.append(self.sizes, sizes)
        self.lows = np.append(self.lows, np.full(sizes.size, lows))
        self.highs = np.append(self.highs, np.full(sizes.size, highs))
        self.integer = np.append(self.integer, np.full(sizes.size, whole))
        return np.arange(first, self.lows.size)

    def _add_rows(
        self, label: str, terms: Sequence[Term], lows: ArrayLike, highs: ArrayLike
    ) -> None:
        entries = sparse.hstack([sparse.csr_array(matrix) for matrix, _ in terms], format="coo")
        columns, count = np.concatenate([columns for _, columns in terms]), entries.shape[0]
        places = entries.row, columns[entries.col]
        matrix = sparse.csr_array((entries.data, places), (count, self.lows.size))
        matrix.eliminate_zeros()
        ends = (np.full(count, end, np.float64) for end in (lows, highs))
        self._rows.append(Rows(label, matrix, *ends))

    def _add_flags(self, piecewise: list[Piecewise]) -> None:
        """One binary for each variable and centre that is counted, or that has a least size."""
        places: dict[tuple[int, float], int] = {}
        self._flag_labels: list[str] = []
        sized = np.flatnonzero(self.problem.least_sizes)
        counted = [
            (item.label, part)
            for item in piecewise
            for part in item.form.parts
            if isinstance(part, Uses)
        ]
        for label, part in [(LEAST_SIZE, Uses(sized, np.zeros(sized.size))), *counted]:
            pairs = zip(part.columns.tolist(), part.centres.tolist(), strict=True)
            found = [places.setdefault(pair, len(places)) for pair in pairs]
            self._helpers[part] = self.own.size + np.array(found, np.int64)
            self._flag_labels += [label] * (len(places) - len(self._flag_labels))
        columns, centres = np.reshape(list(places), (-1, 2)).T
        self.uses = Uses(columns.astype(np.int64), centres)
        self.flags = self._add_columns(np.ones(len(places)), 0.0, 1.0, True)

    def add_piecewise(self, constraint: Piecewise) -> None:
        form = constraint.form
        for part in form.parts:
            if isinstance(part, Magnitudes) and part not in self._helpers:
                self._helpers[part] = self._add_magnitudes(constraint.label, part)
        terms = [(weights, self._helpers[part]) for part, weights in form.parts.items()]
        highs = -form.constants if constraint.is_equality else np.inf
        self._add_rows(constraint.label, [(form.matrix, self.own), *terms], -form.constants, highs)

    def _add_magnitudes(self, label: str, part: Magnitudes) -> Ints:
        """t ≥ ±(matrix @ x + constants), and no more than the absolute value can be."""
        region, constants = self.problem.region, part.constants
        reaches = [sum_above(highest(s * part.matrix, region), s * constants) for s in (1, -1)]
        sizes = abs(part.matrix) @ self.sizes[self.own]
        sizes = np.where(sizes > 0, sizes, abs(constants))
        sizes[sizes == 0] = sizes.max()
        columns = self._add_columns(sizes, 0.0, np.maximum(np.maximum(*reaches), 0.0), False)
        for sign in (1, -1):
            terms = [(_diagonal(1.0, sizes), columns), (-sign * part.matrix, self.own)]
            self._add_rows(label, terms, sign * constants, np.inf)
        return columns

    def add_limit(self, limit: OrderedLimit, memory: int) -> None:
        """The layered program of its weights, whose least cost at a given x is the ordered sum."""
        problem, count = self.problem, self.lows.size
        losses = sparse.csr_array(problem.sign * problem.outcomes)
        losses.resize(problem.size, count)
        weights, region = limit.loss_weights, self.region()
        model = Model(losses, problem.sign * problem.offsets, weights, np.zeros(count), region)
        layers = Layers.of(weights)
        if (needed := layers.program_bytes(model)) > memory:
            raise TooLargeError(
                f"the limit {shorten(limit.label)} would take about {format_bytes(needed)}, and "
                f"the memory limit is {format_bytes(memory)}; method auto needs far less if all "
                "weights never rise and all variables are continuous and bounded"
            )
        if layers.rises.size:
            ranges = find_ranges(model, self.clock, LARGEST_BIG_M, strict=True)
        else:
            ranges = strict_ranges(model)
        built = layered_program(model, layers, ranges)
        if built.waiting(layers)[0].size and not self._seems_empty():
            raise InputError(
                f"the limit {shorten(limit.label)} has weights that rise, which needs a bound on "
                "every outcome, and some have none; give `bounds`",
                ("constraints",),
            )
        program, (lows, highs) = built.program, built.column_ranges(layers, ranges)
        assert program.integer is not None
        whole, units = program.integer[count:], problem.units
        sizes = np.where(whole, 1.0, units.outcome(units.variables))
        # Ranges cross only on an empty region, which is for multipliers to prove.
        self._add_columns(sizes, lows[count:], np.maximum(lows, highs)[count:], whole)
        new, every = slice(region.row_lows.size, None), np.arange(self.lows.size)
        ends = program.row_lows[new], program.row_highs[new]
        self._add_rows(limit.label, [(program.matrix[new], every)], *ends)
        # Each cost is two roundings from its true value, well within what `affine_bound` allows.
        self._add_rows(
            limit.label, [(program.cost[None], every)], -np.inf, limit.side * limit.limit
        )

    def link_flags(self) -> None:
        """``below · z ≤ x − centre ≤ above · z``, with its ends where it is not 0."""
        if not self.flags.size:
            return
        columns, centres = self.uses.columns, self.uses.centres
        if (reaches := self._reaches()) is None:
            return
        below, above = reaches
        least = np.where(centres == 0, self.problem.least_sizes[columns], 0.0)
        is_split = (least > 0) & (below <= -least) & (above >= least)
        is_negative = (least > 0) & (below <= -least) & ~is_split
        # Where both signs can be, a binary s ≤ z swaps least … above for below … −least. The
        # roundings go outwards.
        signs = self._add_columns(np.ones(is_split.sum()), 0.0, 1.0, True)
        to_below = np.where(is_split, sum_above(least, -below), 0.0)
        to_above = np.where(is_split, (above + least) * (1 - 4 * EPSILON), 0.0)
        below = np.where((least > 0) & ~is_negative, least, below)
        above = np.where(is_negative, -least, above)
        labels, ones = np.array(self._flag_labels), _diagonal(1.0, centres)
        for label in dict.fromkeys(self._flag_labels):
            for sign, end, swap in ((1, below, to_below), (-1, above, to_above)):
                parts = [ones, _diagonal(-end, centres), _diagonal(swap, centres)[:, is_split]]
                matrices = [sign * matrix[labels == label] for matrix in parts]
                terms = list(zip(matrices, (columns, self.flags, signs), strict=True))
                self._add_rows(label, terms, sign * centres[labels == label], np.inf)
        if signs.size:
            terms = [(ones[is_split], self.flags), (_diagonal(-1.0, signs), signs)]
            self._add_rows(LEAST_SIZE, terms, 0.0, np.inf)

    def _seems_empty(self) -> bool:
        """Rows without a big M are then left out, a relaxation whose emptiness is proven later."""
        program = self.region().relaxed().program(np.zeros(self.lows.size))
        ending = Solver(program, self.clock).run().ending
        self.clock.check()
        return ending == Ending.INFEASIBLE

    def _reaches(self) -> tuple[Floats, Floats] | None:
        """Proven ends of x − centre on the region so far, widened to hold 0."""
        columns, centres, region = self.uses.columns, self.uses.centres, self.region()
        lows, highs = (ends[columns] for ends in region.box)
        if np.maximum(-lows, highs).max() > LARGEST_BIG_M:
            lows, highs = (ends[columns] for ends in derived_box(region, LARGEST_BIG_M))
        for index in np.flatnonzero(np.maximum(-lows, highs) > LARGEST_BIG_M)[:1]:
            if self._seems_empty():
                return None
            label, name = self._flag_labels[index], self.problem.names[columns[index]]
            side = "an upper" if highs[index] > LARGEST_BIG_M else "a lower"
            raise InputError(
                f"{shorten(label)} needs {side} bound on {shorten(name)}, and none could be "
                "derived from the constraints; give one under `bounds`, as tight as is true",
                (LEAST_SIZE if label == LEAST_SIZE else "constraints",),
            )
        down, up = (
            np.maximum(ends, 0.0) * np.where(centres == 0, 1.0, 1 + 2 * EPSILON)
            for ends in (centres - lows, highs - centres)
        )
        floor = LEAST_SHARE * (down + up)
        return -np.maximum(down, floor * (down > 0)), np.maximum(up, floor * (up > 0))


def _diagonal(values: ArrayLike, like: Floats | Ints) -> sparse.csr_array:
    return sparse.diags_array(np.full(like.size, values, np.float64), format="csr")
