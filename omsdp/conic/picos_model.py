"""A cone program as a PICOS problem, built in time linear in its size."""

from collections.abc import Iterator
from typing import Any

import cvxopt
import numpy as np
import picos
from picos.constraints import LMIConstraint, SOCConstraint
from picos.expressions import AffineExpression
from scipy import sparse

from omsdp.conic.cones import pack, packing, positions, triangle
from omsdp.conic.program import ConicModel, ConicProgram
from omsdp.core.arrays import Floats, Ints

CHUNK = 512
"""PICOS spends time on every entry of each variable that a constraint mentions, and on every row
for each such variable. So y is cut into variables of this length, and so are long constraints."""


def to_picos_problem(model: ConicModel) -> picos.Problem:
    """The model with the user's objective and sense. Its variable ``x`` is the user's point.

    Where the moments are not normalised the point is not linear in them, and ``x`` is left out.
    """
    built = PicosModel(model.program, model.scale, model.offset)
    if model.names and model.mass is None:
        known = np.flatnonzero(model.columns >= 0)
        shape = (len(model.names), len(model.program.cost))
        widths = sparse.csr_array((model.half_widths[known], (known, model.columns[known])), shape)
        point = built.affine("point", widths, model.centres)
        built.problem.add_constraint(picos.RealVariable("x", len(model.names)) == point)
    return built.problem


class PicosModel:
    """Optimises ``offset + scale · (cost · y)``: a maximum if the scale is negative."""

    def __init__(self, program: ConicProgram, scale: float = 1.0, offset: float = 0.0) -> None:
        count = len(program.cost)
        self._program = program
        self._chunks = [
            picos.RealVariable(f"y{start // CHUNK}", min(CHUNK, count - start))
            for start in range(0, count, CHUNK)
        ]
        cost = self.affine("cost", sparse.csr_array(scale * program.cost[None]), np.array([offset]))
        self.problem = picos.Problem()
        self.problem.set_objective("max" if scale < 0 else "min", cost)
        self._constraints = [self.problem.add_constraint(each) for each in self._cones()]

    def primal(self, values: dict[Any, Any]) -> Floats | None:
        """y, from a solution's values by variable. What no row mentions is zero."""
        if not values or any(value is None for value in values.values()):
            return None
        return np.concatenate([np.ravel(values.get(y, np.zeros(y.dim))) for y in self._chunks])

    def dual(self, values: dict[Any, Any]) -> Floats | None:
        """The multipliers of the rows, from a solution's duals by constraint."""
        parts = [np.zeros(0)]
        for constraint in self._constraints:
            if values.get(constraint) is None:
                return None
            value = np.array(cvxopt.matrix(values[constraint]))
            parts.append(pack(value) if isinstance(constraint, LMIConstraint) else value.ravel())
        return np.concatenate(parts)

    def affine(
        self, name: str, matrix: sparse.csr_array, constant: Floats, columns: int = 1
    ) -> AffineExpression:
        """``matrix @ y + constant``, laid out in that many columns."""
        length = len(constant)
        rows = np.repeat(np.arange(length), np.diff(matrix.indptr))
        chunks, places = np.divmod(matrix.indices.astype(np.int64), CHUNK)
        coefficients = {(): cvxopt.matrix(constant.astype(float))}
        order = np.argsort(chunks, kind="stable")
        for entries in np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1):
            if len(entries):
                y = self._chunks[chunks[entries[0]]]
                parts = (part[entries].tolist() for part in (matrix.data, rows, places))
                coefficients[y] = cvxopt.spmatrix(*parts, (length, y.dim), "d")
        return AffineExpression(name, (length // columns, columns), coefficients)

    def _cones(self) -> Iterator[Any]:
        cones = self._program.cones
        row = cones.zero + cones.non_negative
        for rows in _pieces(0, cones.zero):
            yield self._rows(f"equalities from row {rows[0]}", rows) == 0
        for rows in _pieces(cones.zero, row):
            yield self._rows(f"inequalities from row {rows[0]}", rows) >= 0
        for number, length in enumerate(cones.second_order):
            top = self._rows(f"radius {number}", np.array([row]))
            rest = np.arange(row + 1, row + length)
            yield (
                SOCConstraint(self._rows(f"vector {number}", rest), top) if rest.size else top >= 0
            )
            row += length
        for number, side in enumerate(cones.semidefinite):
            yield self._block(f"block {number}", row, side) >> 0
            row += triangle(side)

    def _rows(self, name: str, rows: Ints) -> AffineExpression:
        own = slice(rows[0], rows[-1] + 1)
        return self.affine(name, self._program.matrix[own], self._program.constant[own])

    def _block(self, name: str, first: int, side: int) -> AffineExpression:
        places = positions(side).ravel()
        matrix, factors = self._program.matrix[first + places], packing(side)[2][places]
        matrix.data = matrix.data / np.repeat(factors, np.diff(matrix.indptr))
        return self.affine(name, matrix, self._program.constant[first + places] / factors, side)


def _pieces(start: int, stop: int) -> Iterator[Ints]:
    return (np.arange(first, min(first + CHUNK, stop)) for first in range(start, stop, CHUNK))
