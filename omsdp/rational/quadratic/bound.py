"""The bound that any multipliers of a program's inequalities prove.

With multipliers λ ≥ 0, the cost is at least the Lagrangian vᵀGv = cost − Σ λₖ·rowₖ at each feasible
point. These points lie in the ball ‖y‖² ≤ n and on the equations, where the least value t of vᵀGv
is that of a trust-region problem. With its multiplier δ ≥ 0, the form

    vᵀGv − δ(n − ‖y‖²) − t

is a sum of squares, plus multiples of the equations. That is a dual solution of the relaxation,
however poor λ is. Nothing computed here is trusted: `conic.bound.safe_bound` checks it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from omsdp.conic.bound import safe_bound
from omsdp.conic.cones import pack, packing, triangle
from omsdp.conic.program import Cones, ConicProgram
from omsdp.core.arrays import EPSILON, Floats, Ints
from omsdp.rational.quadratic.cuts import Rows
from omsdp.rational.quadratic.forms import Forms, as_matrix, products, stacked
from omsdp.rational.quadratic.program import Program

DEPENDENT = 1e-11
"""Singular values of the equations below this count as 0."""
MAX_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class Dual:
    """What a bound follows from. `Lagrangian.completed` writes it out in full."""

    cuts: Ints
    multipliers: Floats
    """For the standing rows, and then for the cuts."""

    @property
    def bytes(self) -> int:
        return self.cuts.nbytes + self.multipliers.nbytes


class Lagrangian:
    """Bounds for one program."""

    def __init__(self, program: Program) -> None:
        self.program, self.rows = program, Rows(program)
        equations = program.equations.toarray()
        left, values, right = np.linalg.svd(equations[:, 1:], len(equations) < program.side)
        rank = int(np.count_nonzero(values > DEPENDENT))
        self._inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
        self.origin = np.append(1.0, -self._inverse @ equations[:, 0])
        """The shortest v that meets the equations."""
        self.directions = np.vstack((np.zeros(program.side - 1 - rank), right[rank:].T))
        """An orthonormal basis of the ways from there."""
        self._misses = equations @ self.origin
        self.reach = 1.001 * float(np.abs(program.cost[1:]).sum())
        """The cost is nowhere this far above its constant, so a bound that is leaves no point."""

    @property
    def is_inconsistent(self) -> bool:
        """Whether the equations seem to have no solution."""
        return bool(np.abs(self._misses).max(initial=0.0) > 100 * DEPENDENT)

    def estimate(self, forms: Forms, multipliers: Floats) -> float:
        """About what `proven` would return, at less cost."""
        return self._least(as_matrix(self.program.cost - multipliers @ forms))[0]

    def _least(self, matrix: Floats) -> tuple[float, float]:
        """t and δ, by Newton's method on 1/‖y(δ)‖, which converges from the left."""
        origin, directions = self.origin, self.directions
        values, vectors = np.linalg.eigh(directions.T @ matrix @ directions)
        pulls = (origin @ matrix @ directions @ vectors) ** 2
        room = self.program.side - origin @ origin
        shift = max(0.0, -values.min(initial=0.0)) + EPSILON * np.abs(matrix).max() + 1e-100
        for _ in range(MAX_NEWTON_STEPS):
            parts = pulls / (values + shift) ** 2
            excess = math.sqrt(parts.sum() / max(room, 1e-12)) - 1
            if excess < 1e-4:
                break
            shift += excess * parts.sum() / (parts / (values + shift)).sum()
        least = origin @ matrix @ origin - (pulls / (values + shift)).sum() - shift * room
        return float(least), float(shift)

    def proven(self, dual: Dual) -> float:
        """No feasible point has a lower cost. It is +inf if there is provably none."""
        program = self.program
        part = safe_bound(*self.completed(dual))
        if part > self.reach:
            return math.inf
        # Each of the three sums is rounded by ε/2 of its terms.
        rounding = 2 * EPSILON * (abs(part) + abs(program.cost[0]) + program.cost_error)
        return float(program.cost[0] + part - program.cost_error - rounding)

    def completed(self, dual: Dual) -> tuple[ConicProgram, Floats]:
        """The relaxation with these cuts, less the cost's constant, and all its multipliers."""
        program, side = self.program, self.program.side
        forms, errors = self.rows.with_cuts(dual.cuts)
        zero = self._multiplied_equations
        every = stacked(zero, forms, Forms(sparse.diags_array(packing(side)[2])))
        conic = ConicProgram(
            program.cost[1:],
            every[:, 1:],
            every[:, :1].toarray()[:, 0],
            Cones(zero.shape[0], forms.shape[0], semidefinite=(side,)),
            np.concatenate(
                (
                    np.full(zero.shape[0], self.rows.product_error),
                    errors,
                    np.full(triangle(side), 2 * EPSILON),  # for the factor √2
                )
            ),
        )
        if self.is_inconsistent:  # the misses combine the equations to a negative constant
            ray = np.zeros(every.shape[0])
            ray[: zero.shape[0] : side] = -self._misses / (self._misses @ self._misses)
            return conic, ray
        matrix = as_matrix(program.cost - dual.multipliers @ forms)
        least, shift = self._least(matrix)
        matrix += np.diag(np.append(-least - shift * (side - 1), np.full(side - 1, shift)))
        multipliers = dual.multipliers + shift * (np.arange(len(errors)) < side - 1)
        # With Q the projection onto the equations' rows and P = I − Q, S = PSP + sym(QS(2I − Q)).
        solved = np.linalg.qr(np.column_stack((self.origin, self.directions)))[0]
        keep = solved @ solved.T if zero.shape[0] else np.eye(side)
        factors = ((np.eye(side) - keep)[:, 1:] @ self._inverse).T @ (matrix + matrix @ keep)
        return conic, np.concatenate((factors.ravel(), multipliers, pack(keep @ matrix @ keep)))

    @cached_property
    def _multiplied_equations(self) -> Forms:
        """Each equation times each entry of v."""
        count, side = self.program.equations.shape
        firsts, seconds = np.divmod(np.arange(count * side), side)
        factors = stacked(self.program.equations, Forms(sparse.eye_array(side)))
        return products(factors, firsts, count + seconds)
