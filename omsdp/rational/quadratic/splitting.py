"""A first-order solver for the relaxation, which starts from any earlier solution.

This is Douglas–Rachford splitting (ADMM) between two sets. One is the semidefinite matrices that
meet the equations' products, onto which an eigendecomposition projects. The other is the
polyhedron of the inequalities, onto which a few warm-started sweeps project nearly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dsyevd, dsyevr

from omsdp.conic.cones import packing, positions
from omsdp.conic.solve import solve_conic
from omsdp.core.arrays import Floats
from omsdp.core.clock import Clock
from omsdp.core.compiled import compiled
from omsdp.rational.quadratic import loops
from omsdp.rational.quadratic.bound import Dual, Lagrangian
from omsdp.rational.quadratic.cuts import Cuts
from omsdp.rational.quadratic.forms import as_matrix
from omsdp.rational.quadratic.program import Program

STEPS = 20
"""In one round, after which the bound is estimated and cuts are sought."""
SWEEPS, OVER_RELAXATION = 3, 1.6
NEW_CUTS, LEAST_VIOLATION = 10, 1e-4
"""A round adds at most this many cuts of each sort for each variable, which miss by this much."""
FIRST_WEIGHT = 3.0
"""Of the entry 1 of v in the norm. A variable's weight is the root of its share of the range."""
LARGEST_MULTIPLIER = 1e30
"""Another solver's are not taken beyond this, which keeps their squares finite."""
DAMPING, PENALTY_RANGE = 0.3, 1e3
"""The penalty moves by this power of its imbalance, and at most this far from the cost's size."""


@dataclass(frozen=True, eq=False)
class Start:
    """Where a solve ended, and another may begin."""

    moments: Floats
    squares: Floats
    """The multiplier of the semidefinite constraint."""
    given: Floats
    """The multipliers of the problem's own inequalities."""
    cuts: Cuts
    penalty: float

    @classmethod
    def cold(cls, lagrangian: Lagrangian) -> "Start":
        side, given = lagrangian.program.side, np.zeros(lagrangian.rows.given)
        penalty = _natural_penalty(lagrangian.program)
        return cls(np.eye(side), np.zeros((side, side)), given, Cuts.none(), penalty)

    @property
    def bytes(self) -> int:
        arrays = self.moments, self.squares, self.given, self.cuts.keys, self.cuts.multipliers
        return sum(array.nbytes for array in arrays)

    def narrowed(self, index: int, low: float, high: float) -> "Start":
        """For the part of the box with v[index] in a range. If that is a point, v loses it."""
        change = np.eye(len(self.moments))
        change[index, [0, index]] = (low + high) / 2, (high - low) / 2
        kept = np.diag(change) > 0
        squares = change[:, kept].T @ self.squares @ change[:, kept]
        back = np.linalg.inv(change) if high > low else change[kept]
        cuts = self.cuts if high > low else self.cuts.without(index)
        return Start(back @ self.moments @ back.T, squares, self.given, cuts, self.penalty)


def _natural_penalty(program: Program) -> float:
    return max(float(np.linalg.norm(program.cost[1:])), 1e-30) / program.side


class Splitting:
    """One relaxation being solved, on a box whose sides are the shares ``widths`` of the whole.

    Its vectors are weighted moment matrices, packed. The state is the semidefinite iterate, less
    that constraint's multiplier over the penalty. The rows' multipliers are over the penalty too.
    """

    def __init__(self, lagrangian: Lagrangian, start: Start, widths: Floats, clock: Clock) -> None:
        self.lagrangian, self.clock = lagrangian, clock
        program = lagrangian.program
        self._side = program.side
        lines, columns, self._factors = packing(self._side)
        self._flat = lines * self._side + columns
        weights = np.append(FIRST_WEIGHT, np.sqrt(widths))
        self._scales = self._factors * weights[lines] * weights[columns]
        self._cost = program.cost / self._scales
        self._face = None
        """An orthonormal basis of the matrices' columns, where equations confine them."""
        if program.equations.shape[0]:
            basis = np.column_stack((lagrangian.origin, lagrangian.directions))
            self._face = np.linalg.qr(weights[:, None] * basis)[0]
        natural = _natural_penalty(program)
        self._penalties = natural / PENALTY_RANGE, natural * PENALTY_RANGE
        self._penalty = float(np.clip(start.penalty, *self._penalties))
        self._cone = start.moments.ravel()[self._flat] * self._scales
        squares = start.squares.ravel()[self._flat] * self._factors**2 / self._scales
        self._state = self._cone - squares / self._penalty
        self._rank, self.iterations = self._side, 0
        standing = np.zeros(lagrangian.rows.standing.shape[0] - len(start.given))
        self._use(np.append(standing, start.given), start.cuts)

    @property
    def moments(self) -> Floats:
        return (self._cone / self._scales)[positions(self._side)]

    @property
    def value(self) -> float:
        """The cost at the moments. It is no bound."""
        return float(self._cost @ self._cone)

    @property
    def dual(self) -> Dual:
        standing, cuts = self._split()
        cuts = cuts[cuts.multipliers > 0]
        return Dual(cuts.keys, np.append(standing, cuts.multipliers))

    def estimate(self) -> float:
        return self.lagrangian.estimate(self._forms, self._penalty * self._multipliers)

    def ending(self) -> Start:
        standing, cuts = self._split()
        squares = as_matrix(self._penalty * (self._cone - self._state) * self._scales)
        given = standing[len(standing) - self.lagrangian.rows.given :]
        return Start(self.moments, squares, given, cuts[cuts.multipliers > 0], self._penalty)

    def _split(self) -> tuple[Floats, Cuts]:
        first = len(self._multipliers) - len(self._keys)
        multipliers = self._penalty * self._multipliers
        return multipliers[:first], Cuts(self._keys, multipliers[first:])

    def _use(self, standing: Floats, cuts: Cuts) -> None:
        self._keys = cuts.keys
        self._multipliers = np.append(standing, cuts.multipliers) / self._penalty
        self._forms, errors = self.lagrangian.rows.with_cuts(cuts.keys)
        forms = self._forms
        is_constant = forms.indices == 0
        owners = np.repeat(np.arange(len(errors)), np.diff(forms.indptr))
        constants = np.bincount(owners, forms.data * is_constant, len(errors))
        owners, columns = owners[~is_constant], forms.indices[~is_constant]
        values = forms.data[~is_constant] / self._scales[columns]
        # A row that is a negative constant gets a vast multiplier, which proves the box empty.
        steps = 1 / (np.bincount(owners, values**2, len(errors)) + 1e-24)
        starts = np.append(0, np.cumsum(np.bincount(owners, minlength=len(errors))))
        places = starts.astype(np.uint32), columns.astype(np.uint32)  # unsigned ones index faster
        self._rows = *places, values, constants + errors, steps

    def add_cuts(self) -> None:
        """Drop the cuts that have no multiplier, and add the most violated."""
        standing, cuts = self._split()
        triangles = compiled(loops.violated_triangles, (), self.clock)
        count = NEW_CUTS * self._side
        new = self.lagrangian.rows.violated(self.moments, LEAST_VIOLATION, count, triangles)
        self._use(standing, cuts[cuts.multipliers > 0].joined(new))

    def advance(self) -> None:
        """Take `STEPS` steps, and set the penalty so that moments and multiplier move alike."""
        project = compiled(loops.project, (), self.clock)
        pull = self._cost / self._penalty
        first, squares = self._cone, self._cone - self._state
        for _ in range(STEPS):
            point = 2 * self._cone - self._state - pull
            project(point, *self._rows, self._multipliers, SWEEPS)
            point[0] = self._scales[0]
            self._state += OVER_RELAXATION * (point - self._cone)
            self._cone = self._semidefinite(self._state)
        self.iterations += STEPS
        primal = np.linalg.norm(self._cone - first) + 1e-100
        dual = np.linalg.norm(self._cone - self._state - squares) + 1e-100
        wanted = self._penalty * np.clip((dual / primal) ** DAMPING, 0.5, 2.0)
        factor = float(np.clip(wanted, *self._penalties)) / self._penalty
        self._penalty *= factor
        self._multipliers /= factor
        self._state = self._cone + (self._state - self._cone) / factor

    def leap(self) -> None:
        """Go to the solution with the present cuts, as an interior-point method finds it."""
        conic, _ = self.lagrangian.completed(Dual(self._keys, self._penalty * self._multipliers))
        solved = solve_conic(conic, self.clock, "clarabel")
        if solved.dual is None or not np.abs(solved.dual).max() < LARGEST_MULTIPLIER:
            return
        signed = np.maximum(solved.dual[conic.cones.zero : -len(self._cost)], 0.0)
        self._multipliers = signed / self._penalty
        if solved.primal is not None and np.abs(solved.primal).max(initial=0.0) < 2:
            self._cone = np.append(1.0, solved.primal) * self._scales
            squares = self._cost - signed @ self._forms / self._scales
            squares[0] -= squares @ self._cone / self._cone[0]  # complementary slackness
            self._state = self._cone - squares / self._penalty

    def _semidefinite(self, packed: Floats) -> Floats:
        matrix = (packed / self._factors)[positions(self._side)]
        if self._face is not None:
            matrix = self._face.T @ matrix @ self._face
        if 6 * self._rank < len(matrix):  # then the positive eigenvalues alone are found sooner
            values, vectors, self._rank, _, _ = dsyevr(matrix.T, range="V", vl=0.0, vu=1e300)
            values, vectors = values[: self._rank], vectors[:, : self._rank]
        else:
            values, vectors, _ = dsyevd(matrix.T)
            values, vectors = values[values > 0], vectors[:, values > 0]
            self._rank = len(values)
        if self._face is not None:
            vectors = self._face @ vectors
        return ((vectors * values) @ vectors.T).ravel()[self._flat] * self._factors
