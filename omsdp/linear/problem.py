"""The OWA linear program as the user wrote it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from omsdp.algebra.constants import read_constants
from omsdp.core.arrays import Floats
from omsdp.core.display import counted
from omsdp.core.errors import InputError, at_key, shorten
from omsdp.core.objective import Objective, ObjectiveLike
from omsdp.core.problem import Evaluation, Problem
from omsdp.files.problem.arguments import TableLike, Texts, reads_tables
from omsdp.linear import inputs
from omsdp.linear.arguments import read_tables
from omsdp.linear.model.polyhedron import Polyhedron
from omsdp.linear.model.units import Units, find_units

MAX_VIOLATIONS = 20


class LinearProblem(Problem):
    """Optimise an ordered sum of the outcomes ``outcomes @ x + offsets`` under linear constraints.

    ``outcomes`` is a frame, or a dense or sparse matrix, with a row an outcome. ``constraints`` has
    expressions and maps ``{"matrix", "sense", "rhs"}``. ``bounds`` is one ``[low, high]`` for all,
    one for each variable, or a map by name; the default is ``[0, None]``. ``integer`` is True or a
    list of names. ``names`` names the variables: by default a data frame's columns, or x1 … xn.
    """

    kind = "linear"

    @reads_tables(read_tables)
    def __init__(
        self,
        outcomes: Any,
        *,
        objective: ObjectiveLike = "sum",
        offsets: TableLike | None = None,
        constraints: Iterable[str | Mapping[str, Any]] | None = None,
        constants: Mapping[str, Any] | None = None,
        bounds: Any = None,
        integer: bool | Texts | None = None,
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
        self.constants = read_constants(constants, set(self._names).__contains__)
        self.region = self._read_region(constraints, bounds, integer)

    def _read_region(self, constraints: Any, bounds: Any, integer: Any) -> Polyhedron:
        variables = inputs.Variables(self._names)
        with at_key("constraints"):
            blocks = inputs.read_constraints(constraints, variables, self.constants)
        with at_key("bounds"):
            lows, highs = inputs.read_bounds(bounds, variables)
        with at_key("integer"):
            whole = inputs.read_integer(integer, variables)
        self._labels = [block.label for block in blocks]
        self._first_rows = np.cumsum([0, *(block.lows.size for block in blocks)])
        no_rows = sparse.csr_array((0, self.dimension))
        return Polyhedron(
            sparse.vstack([no_rows, *(block.matrix for block in blocks)], format="csr"),
            np.concatenate([[], *(block.lows for block in blocks)]),
            np.concatenate([[], *(block.highs for block in blocks)]),
            lows,
            highs,
            whole,
        )

    def outline(self) -> str:
        size = f"{counted(self.size, 'outcome')} of {counted(self.dimension, 'variable')}"
        return f"{size}, {self.sense} {self.objective}"

    @property
    def names(self) -> list[str]:
        return list(self._names)

    @property
    def is_lexicographic(self) -> bool:
        return self.objective.is_lexicographic

    @cached_property
    def units(self) -> Units:
        return find_units(self.outcomes, self.offsets, self.region)

    @property
    def scale(self) -> float:
        """From the smaller terms, so that prohibitive costs do not loosen the gap."""
        return (self.ordering.absolute_sum or 1.0) * self.units.outcome(self.units.variables, 0.1)

    def evaluate(self, point: Floats) -> Evaluation:
        outcomes = self.outcomes @ point + self.offsets
        objective = float(self.ordering.value(outcomes, self.sign))
        return Evaluation(objective, self._violations(point), outcomes)

    def row_label(self, row: int) -> str:
        """A row of the region, as the user would look for it."""
        block = int(np.searchsorted(self._first_rows, row, side="right")) - 1
        first, end = self._first_rows[block : block + 2]
        return self._labels[block] + (f", row {row - first + 1}" if end - first > 1 else "")

    def _violations(self, point: Floats) -> tuple[str, ...]:
        region = self.region
        faults = [
            (point < region.lows, "is below its bound"),
            (point > region.highs, "is above its bound"),
            (region.integer & (point != np.round(point)), "is not a whole number"),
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
        return tuple(violations)


def _variable_names(names: Any, count: int) -> tuple[str, ...]:
    labels = inputs.read_labels(inputs.default_names(count) if names is None else names, count)
    name, times = Counter(labels).most_common(1)[0]
    if times > 1:
        raise InputError(f"the name {shorten(name)} is used {times} times")
    return labels
