"""The OWA linear program as the user wrote it."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from omsdp.core.arrays import EPSILON, Bools, Floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.objective import Objective, ObjectiveLike
from omsdp.core.problem import LEAST_STEP, ROUNDING_MARGIN, Evaluation, Problem
from omsdp.files.problem.arguments import TableLike, Texts, reads_tables
from omsdp.linear import inputs
from omsdp.linear.arguments import read_tables
from omsdp.linear.constraints.expressions import ExpressionReader
from omsdp.linear.constraints.forms import Form
from omsdp.linear.constraints.written import OrderedLimit
from omsdp.linear.model.polyhedron import FEASIBILITY, Polyhedron, Rows
from omsdp.linear.model.units import Units, find_units

MAX_VIOLATIONS = 20
BINDING = 1e-5
"""A constraint binds within this share of its terms: an optimum is known to about the gap."""


class LinearProblem(Problem):
    """Optimise an ordered sum of the outcomes ``outcomes @ x + offsets`` under linear constraints.

    ``outcomes`` is a frame, or a dense or sparse matrix, with a row an outcome; or give
    ``prices``, whose returns they then are. ``constraints`` has expressions, maps ``{"matrix",
    "sense", "rhs"}``, and maps of an ``"objective"`` with ``"at_least"`` or ``"at_most"``.
    ``constants`` names numbers and vectors for the expressions, and ``at_least_if_used`` is the
    least size of a variable that is not 0. ``bounds`` is one ``[low, high]`` for all,
    one for each variable, or a map by name; the default is ``[0, None]``. ``integer`` is True or a
    list of names. ``names`` names the variables: by default a data frame's columns, or x1 … xn.
    """

    kind = "linear"

    @reads_tables(read_tables)
    def __init__(
        self,
        outcomes: Any = None,
        *,
        prices: Any = None,
        objective: ObjectiveLike = "sum",
        offsets: TableLike | None = None,
        constraints: Iterable[str | Mapping[str, Any]] | None = None,
        constants: Mapping[str, Any] | None = None,
        bounds: Any = None,
        integer: bool | Texts | None = None,
        at_least_if_used: Any = None,
        names: Texts | None = None,
        outcome_names: Texts | None = None,
        name: str | None = None,
        sense: str = "minimize",
        solver: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(name, sense, solver)
        with at_key("outcomes"):
            self.outcomes = inputs.read_table(outcomes)
            self.size, self.dimension = self.outcomes.shape
            if not self.size or not self.dimension:
                raise InputError("expected at least one outcome and one variable")
        with at_key("names"):
            self._names = _variable_names(names, self.dimension)
        with at_key("outcome_names"):
            given = outcome_names is not None
            self.outcome_names = inputs.read_labels(outcome_names, self.size) if given else None
        with at_key("offsets"):
            written = 0.0 if offsets is None else offsets
            self.offsets = inputs.read_numbers(written, self.size, "outcomes")
        with at_key("objective"):
            self.objective = Objective.of(objective, self.kind)
            self.ordering = self.objective.ordering(self.size)
        self._read_region(constraints, constants, bounds, integer, at_least_if_used)

    def _read_region(
        self, constraints: Any, constants: Any, bounds: Any, integer: Any, least: Any
    ) -> None:
        variables = inputs.Variables(self._names)
        numbers, vectors = inputs.read_named(constants, variables, self.size)
        with at_key("at_least_if_used"):
            self.least_sizes = inputs.read_least_sizes(least, variables)
        outcomes = Form(self.outcomes, self.offsets)
        reader = ExpressionReader(variables, outcomes, numbers, vectors, self.least_sizes)
        with at_key("constraints"):
            found = inputs.read_constraints(constraints, reader, self.sign)
        with at_key("bounds"):
            lows, highs = inputs.read_bounds(bounds, variables)
        with at_key("integer"):
            whole = inputs.read_integer(integer, variables)
        self.nonlinear = [item for item in found if not isinstance(item, Rows)]
        """The constraints that are not among the rows of `region`."""
        self._set_region([item for item in found if isinstance(item, Rows)], lows, highs, whole)

    def _set_region(self, blocks: list[Rows], lows: Floats, highs: Floats, whole: Bools) -> None:
        self._labels = [block.label for block in blocks]
        self._first_rows = np.cumsum([0, *(block.lows.size for block in blocks)])
        self.region = Polyhedron.of_rows(blocks, lows, highs, whole)

    def outline(self) -> str:
        size = f"{counted(self.size, 'outcome')} of {counted(self.dimension, 'variable')}"
        return f"{size}, {self.sense} {self.objective}"

    @property
    def names(self) -> list[str]:
        return list(self._names)

    @property
    def is_lexicographic(self) -> bool:
        return self.objective.is_lexicographic

    @property
    def ordered_limits(self) -> list[OrderedLimit]:
        return [item for item in self.nonlinear if isinstance(item, OrderedLimit)]

    @cached_property
    def units(self) -> Units:
        region = self.region
        if not self.nonlinear:
            return find_units(self.outcomes, self.offsets, region)
        blocks = [Rows("", region.matrix, region.row_lows, region.row_highs)]
        blocks += [item.typical_rows() for item in self.nonlinear]
        typical = Polyhedron.of_rows(blocks, region.lows, region.highs, region.integer)
        return find_units(self.outcomes, self.offsets, region, typical)

    @property
    def written(self) -> "LinearProblem":
        """The user's problem, from which this one may have been lifted."""
        return self

    def without_helpers(self, point: Floats) -> Floats:
        """The user's own variables. Only a lifted problem has others."""
        return point

    @property
    def scale(self) -> float:
        """From the smaller terms, so that prohibitive costs do not loosen the gap."""
        return (self.ordering.absolute_sum or 1.0) * self.units.outcome(self.units.variables, 0.1)

    def resolution(self, point: Floats) -> float:
        """Rounding alone, unless the value is so small beside its terms that it counts as 0."""
        outcomes = self.outcomes @ point + self.offsets
        shares = self.ordering.shares(self.sign * outcomes)
        terms = float(abs(shares) @ (abs(self.outcomes) @ abs(point) + abs(self.offsets)))
        is_zero = abs(shares @ outcomes) <= LEAST_STEP * terms
        return math.inf if is_zero else ROUNDING_MARGIN * EPSILON * terms

    def evaluate(self, point: Floats) -> Evaluation:
        outcomes = self.outcomes @ point + self.offsets
        objective = float(self.ordering.value(outcomes, self.sign))
        return Evaluation(objective, self._violations(point), outcomes)

    def row_label(self, row: int) -> str:
        """A row of the region, as the user would look for it."""
        block = self._block_of(row)
        first, end = self._first_rows[block : block + 2]
        return self._labels[block] + (f", row {row - first + 1}" if end - first > 1 else "")

    def _block_of(self, row: int) -> int:
        return int(np.searchsorted(self._first_rows, row, side="right")) - 1

    def binding(self, point: Floats) -> list[str]:
        """The inequalities that a point meets with no room to spare."""
        region, moves = self.region, self.region.moves(point, BINDING)
        values = region.matrix @ point
        room = np.minimum(abs(values - region.row_lows), abs(region.row_highs - values))
        tight = (room <= region.absolute @ moves) & (region.row_lows < region.row_highs)
        return [self.row_label(int(row)) for row in np.flatnonzero(tight)] + [
            item.label
            for item in self.nonlinear
            if not item.is_equality
            and np.any(abs(item.slacks(point)) <= item.allowances(point, moves))
        ]

    def _violations(self, point: Floats) -> tuple[str, ...]:
        region = self.region
        faults = [
            (point < region.lows, "is below its bound"),
            (point > region.highs, "is above its bound"),
            (region.integer & (point != np.round(point)), "is not a whole number"),
            (
                (point != 0) & (abs(point) < (1 - FEASIBILITY) * self.least_sizes),
                "is not 0, and is smaller than at_least_if_used",
            ),
        ]
        violations = [
            f"{self._names[index]} = {point[index]:.12g} {fault}"
            for where, fault in faults
            for index in np.flatnonzero(where)[:MAX_VIOLATIONS]
        ]
        misses = abs(region.misses(point))
        broken = np.flatnonzero(region.broken_rows(point))
        violations += [
            f"{self.row_label(int(row))} is missed by {misses[row]:.3g}"
            for row in broken[:MAX_VIOLATIONS]
        ]
        for item in self.nonlinear:
            if (slacks := item.slacks(point)).min() < 0:
                missed = slacks[-slacks > item.allowances(point, region.moves(point))]
                violations += (
                    [f"{item.label} is missed by {-missed.min():.3g}"] if missed.size else []
                )
        return tuple(violations)


def _variable_names(names: Any, count: int) -> tuple[str, ...]:
    labels = inputs.read_labels(inputs.default_names(count) if names is None else names, count)
    name, times = Counter(labels).most_common(1)[0]
    if times > 1:
        raise InputError(f"the name {shorten(name)} is used {times} times")
    return labels
