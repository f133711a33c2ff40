"""The standard form that every back end solves, and what a back end returns."""

from collections import Counter
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy import sparse

from omsdp.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Cones:
    """A product of cones. The rows of a program come in this order.

    A second-order cone holds (t, u) with t ≥ ‖u‖₂. A semidefinite block of side s ≥ 2 takes
    s(s + 1)/2 rows: the lower triangle row by row (``numpy.tril_indices``), with the entries off
    the diagonal multiplied by √2, so that the dot product of two blocks is their trace product.
    """

    zero: int = 0
    non_negative: int = 0
    second_order: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()

    @property
    def rows(self) -> int:
        triangles = sum(side * (side + 1) // 2 for side in self.semidefinite)
        return self.zero + self.non_negative + sum(self.second_order) + triangles


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """Minimise ``cost · y`` subject to ``matrix @ y + constant ∈ cones``.

    The safe bound rests on one promise by whoever builds this: each feasible point of the
    original problem has an image y with every |yᵢ| ≤ 1 that, with each row moved by at most its
    ``row_error``, lies in the cones. The limits |yᵢ| ≤ 1 need not be among the rows.
    """

    cost: Floats
    matrix: sparse.csr_array
    constant: Floats
    cones: Cones
    row_error: Floats | float = 0.0
    """What rounding in the construction may have done to each row's value."""

    @property
    def size(self) -> "ConicSize":
        blocks = tuple(Counter(self.cones.semidefinite).items())
        return ConicSize(len(self.cost), len(self.constant), self.matrix.nnz, blocks)

    def with_inequalities(
        self, rows: sparse.sparray, constants: Floats | float, errors: Floats | float
    ) -> "ConicProgram":
        """With ``rows @ y + constants ≥ 0`` after the other scalar inequalities."""
        cones, matrix = self.cones, self.matrix
        at = cones.zero + cones.non_negative
        return ConicProgram(
            self.cost,
            sparse.vstack((matrix[:at], rows, matrix[at:]), format="csr"),
            np.insert(self.constant, at, constants),
            replace(cones, non_negative=cones.non_negative + rows.shape[0]),
            np.insert(np.broadcast_to(self.row_error, self.constant.shape), at, errors),
        )

    def summary(self) -> dict[str, int]:
        """The size, for a result's details.

        Rows and columns are those of the sum-of-squares form that the papers count: a row for
        each moment, and a column for each entry of each whole block.
        """
        cones, matrix = self.cones, self.matrix
        flat = cones.zero + cones.non_negative + sum(cones.second_order)
        twice = {side: np.not_equal(*np.tril_indices(side)) for side in set(cones.semidefinite)}
        mirrored = np.concatenate([np.zeros(flat, bool), *(twice[s] for s in cones.semidefinite)])
        return {
            "rows": matrix.shape[1],
            "columns": flat + sum(side**2 for side in cones.semidefinite),
            "nonzeros": int(np.diff(matrix.indptr) @ (1 + mirrored)),
            "blocks": len(cones.semidefinite),
            "largest_block": max(cones.semidefinite, default=0),
        }


@dataclass(frozen=True, eq=False)
class ConicModel:
    """A program, with the way back to the user's units.

    The user's objective is ``offset + scale · (cost · y)``; the scale is negative when maximising.
    Variable i is ``centres[i] + half_widths[i] · y[columns[i]]``, or its centre for column −1.
    """

    program: ConicProgram
    scale: float
    offset: float
    names: tuple[str, ...]
    columns: Ints
    centres: Floats
    half_widths: Floats
    mass: int | None = None
    """Where the moments are not normalised, the entry of y that y[columns] is to be divided by."""


class Outcome(StrEnum):
    """How a back end says that it ended. Nothing is trusted on this word alone."""

    SOLVED = "solved"
    INACCURATE = "inaccurate"
    INFEASIBLE = "infeasible"
    STALLED = "stalled"
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class ConicSolution:
    """The last iterate of a solve, and the bound that it proves."""

    outcome: Outcome
    backend: str
    primal: Floats | None
    dual: Floats | None
    """One multiplier a row, with ``matrixᵀ @ dual ≈ cost``; or a ray that shows infeasibility."""
    iterations: int = 0
    bound: float = -np.inf
    """The safe lower bound on ``cost · y``; +inf where infeasibility is proven."""
    notes: tuple[str, ...] = ()
    duality_gap: float | None = None
    """The difference of the two objectives, from a back end whose digits outnumber a double's."""


@dataclass(frozen=True)
class ConicSize:
    """A program's size, known before it is built. Counts may be astronomically large."""

    variables: int
    rows: int
    nonzeros: int
    blocks: tuple[tuple[int, int], ...] = ()
    """(side, how many) for the semidefinite blocks."""
    groups: tuple[tuple[int, int], ...] = ()
    """(variables, how many) for the cliques, each of which is dense in the Schur complement."""
