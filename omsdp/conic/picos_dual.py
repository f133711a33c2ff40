"""The dual of a cone program as a PICOS problem: the form in which MOSEK should get it.

    minimise b · z   subject to   Aᵀz = c,   z in the dual cones.

MOSEK's Schur complement has a row for each equation. Here that is one for each moment, and each
block is a matrix variable. In the program's own form it would be one for each entry of each block.
"""

from collections.abc import Iterator
from typing import Any

import cvxopt
import numpy as np
import picos
from picos.constraints import SOCConstraint
from picos.expressions import AffineExpression

from omsdp.conic.program import ConicProgram
from omsdp.core.arrays import Floats


class PicosDual:
    """Its variables, end to end, are z: PICOS packs a symmetric matrix just as `Cones` does."""

    def __init__(self, program: ConicProgram) -> None:
        self._program = program
        self.problem = picos.Problem()
        self._variables = list(self._cones())
        # A moment that no row mentions would give the equation 0 = its cost.
        self._mentioned = np.unique(program.matrix.indices)
        matrix = program.matrix[:, self._mentioned]
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        costs, coefficients, first = {}, {}, 0
        for variable in self._variables:
            end = first + variable.dim
            own = slice(matrix.indptr[first], matrix.indptr[end])
            parts = (matrix.data[own], matrix.indices[own], rows[own] - first)
            shape = (len(self._mentioned), variable.dim)
            coefficients[variable] = cvxopt.spmatrix(*(part.tolist() for part in parts), shape, "d")
            costs[variable] = cvxopt.matrix(program.constant[None, first:end].astype(float))
            first = end
        self.problem.set_objective("min", AffineExpression("b·z", (1, 1), costs))
        combined = AffineExpression("Aᵀz", (len(self._mentioned), 1), coefficients)
        cost = picos.Constant("c", program.cost[self._mentioned].astype(float))
        self._equations = self.problem.add_constraint(combined == cost)

    def multipliers(self, primals: dict[Any, Any]) -> Floats:
        """z, from a solution's values by variable. What nothing mentions is zero."""
        return np.concatenate([np.ravel(primals.get(z, np.zeros(z.dim))) for z in self._variables])

    def moments(self, duals: dict[Any, Any]) -> Floats:
        """y, from a solution's duals by constraint."""
        moments = -np.sign(self._program.cost).astype(float)
        moments[self._mentioned] = -np.ravel(duals[self._equations])
        return moments

    def _cones(self) -> Iterator[Any]:
        """The variables in the order of the rows, each put in its cone."""
        cones = self._program.cones
        if cones.zero:
            yield picos.RealVariable("free", cones.zero)
        if cones.non_negative:
            yield picos.RealVariable("signed", cones.non_negative, lower=0)
        for number, length in enumerate(cones.second_order):
            yield (radius := picos.RealVariable(f"t{number}", lower=0 if length == 1 else None))
            if length > 1:
                yield (vector := picos.RealVariable(f"u{number}", length - 1))
                self.problem.add_constraint(SOCConstraint(vector, radius))
        for number, side in enumerate(cones.semidefinite):
            yield (block := picos.SymmetricVariable(f"Z{number}", side))
            self.problem.add_constraint(block >> 0)
