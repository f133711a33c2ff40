"""The constraints that are not linear, and how a point is judged on them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats
from omsdp.core.objective import Objective
from omsdp.core.ordering import Ordering
from omsdp.linear.constraints.forms import Form, Magnitudes
from omsdp.linear.model.polyhedron import ROUNDING, Rows


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A constraint with ``abs`` or ``count``: each element of ``form`` is at least 0, or is 0."""

    label: str
    form: Form
    is_equality: bool

    def slacks(self, point: Floats) -> Floats:
        """Negative where it is missed."""
        values = self.form.at(point)
        return -abs(values) if self.is_equality else values

    def allowances(self, point: Floats, moves: Floats) -> Floats:
        """The most that rounding, and these moves of the variables, can change the slacks."""
        sizes = abs(self.form.matrix) @ moves
        for part, weights in self.form.parts.items():
            if isinstance(part, Magnitudes):
                changes = abs(part.matrix) @ moves + ROUNDING * abs(part.constants)
            else:
                changes = ROUNDING * part.at(point)
            sizes += abs(weights) @ changes
        return sizes

    def typical_rows(self) -> Rows:
        """Linear rows that limit the variables about as much, which tell their sizes."""
        matrix, highs = sparse.csr_array(abs(self.form.matrix)), abs(self.form.constants)
        for part, weights in self.form.parts.items():
            if isinstance(part, Magnitudes):
                matrix = matrix + abs(weights) @ abs(part.matrix)
                highs = highs + abs(weights) @ abs(part.constants)
        return Rows(self.label, matrix, np.full(highs.size, -np.inf), highs)


@dataclass(frozen=True, eq=False)
class OrderedLimit:
    """A limit on another ordered objective of the outcomes."""

    label: str
    outcomes: Form
    objective: Objective
    ordering: Ordering
    sign: int
    """The problem's, which says which outcomes are the worst."""
    side: int
    """1 for ``at_most``, and −1 for ``at_least``."""
    limit: float
    is_equality = False

    @property
    def loss_weights(self) -> Floats:
        """The limit says that these, times the losses from the largest, are ≤ side · limit."""
        return self.side * self.sign * self.ordering.dense()

    def slacks(self, point: Floats) -> Floats:
        value = self.ordering.value(self.outcomes.at(point), self.sign)
        return np.array([self.side * (self.limit - value)])

    def allowances(self, point: Floats, moves: Floats) -> Floats:
        shares = abs(self.ordering.shares(self.sign * self.outcomes.at(point)))
        changes = abs(self.outcomes.matrix) @ moves + ROUNDING * abs(self.outcomes.constants)
        return np.array([shares @ changes])

    def typical_rows(self) -> Rows:
        weight, outcomes = self.ordering.absolute_sum, self.outcomes
        row = sparse.csr_array(weight * abs(outcomes.matrix).mean(axis=0)[None])
        high = abs(self.limit) + weight * abs(outcomes.constants).mean()
        return Rows(self.label, row, np.array([-np.inf]), np.array([high]))


Constraint = Rows | Piecewise | OrderedLimit
