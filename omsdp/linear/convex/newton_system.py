"""The linear system of a Newton step on the lagrangian model.

The Hessian is ``diag(diagonal) + BᵀB``. B has a row for each outcome that is tied with
others, less the mean row of that group, and a row for each active constraint.
"""

from contextlib import suppress

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from omsdp.core.arrays import Floats, Ints
from omsdp.core.clock import Clock
from omsdp.linear.convex.permutahedron import Projection
from omsdp.linear.model.scaled import Model
from omsdp.linear.model.units import Table, as_dense

DENSE_ENTRIES = 200_000
"""B is held dense up to this size, and beyond it if a tenth of it is filled."""
LARGEST_FACTOR = 3000
"""The side of the largest matrix to factorise, which nothing can interrupt."""
MAX_PRODUCTS = 300


def newton_direction(
    model: Model,
    projection: Projection,
    row_scales: Floats,
    diagonal: Floats,
    target: Floats,
    clock: Clock,
) -> Floats:
    """Solve ``Hessian @ direction = target``. ``row_scales`` weighs each constraint's square."""
    tied = model.losses[projection.order[np.repeat(projection.sizes > 1, projection.sizes)]]
    sizes = projection.sizes[projection.sizes > 1]
    matrix, weights = model.region.matrix, row_scales[row_scales > 0]
    constraints = matrix if weights.size == row_scales.size else matrix[row_scales > 0]
    count = tied.shape[0] + weights.size
    small = count * target.size <= max(DENSE_ENTRIES, 10 * (tied.size + constraints.size))
    if small and min(count, target.size) <= LARGEST_FACTOR:
        centred = _less_group_means(as_dense(tied), sizes)
        rows = np.vstack([centred, np.sqrt(weights)[:, None] * constraints.toarray()])
        with suppress(linalg.LinAlgError):
            solve = _solve_by_columns if count >= target.size else _solve_by_rows
            return solve(rows, diagonal, target)
    return _solve_by_products(tied, sizes, constraints, weights, diagonal, target, clock)


def _less_group_means(rows: Floats, sizes: Ints) -> Floats:
    """Consecutive rows, in groups of these sizes, each less its group's mean."""
    ends = np.append(0, np.cumsum(sizes))
    fractions = np.repeat(1 / sizes, sizes)
    averaging = sparse.csr_array((fractions, np.arange(ends[-1]), ends), (sizes.size, ends[-1]))
    return rows - np.repeat(averaging @ rows, sizes, axis=0)


def _solve_by_columns(rows: Floats, diagonal: Floats, target: Floats) -> Floats:
    factor = _factorise(rows.T @ rows, diagonal)
    return linalg.cho_solve(factor, target, check_finite=False)


def _solve_by_rows(rows: Floats, diagonal: Floats, target: Floats) -> Floats:
    """Woodbury's identity, refined twice because the diagonal spans many orders of magnitude."""
    if not rows.size:
        return target / diagonal
    divided = rows / diagonal
    factor = _factorise(divided @ rows.T, 1.0)
    solution = np.zeros(target.size)
    for _ in range(3):
        left = target - diagonal * solution - (rows @ solution) @ rows
        inner = linalg.cho_solve(factor, divided @ left, check_finite=False)
        solution += left / diagonal - inner @ divided
    return solution


def _factorise(product: Floats, diagonal: Floats | float) -> tuple[Floats, bool]:
    product.flat[:: len(product) + 1] += diagonal
    return linalg.cho_factor(product.T, overwrite_a=True, check_finite=False)


def _solve_by_products(
    tied: Table,
    sizes: Ints,
    constraints: sparse.csr_array,
    weights: Floats,
    diagonal: Floats,
    target: Floats,
    clock: Clock,
) -> Floats:
    """Conjugate gradients. Wherever they stop, the direction goes downhill."""
    groups = np.repeat(np.arange(sizes.size), sizes)
    tied_back, constraints_back = tied.T, constraints.T

    def multiply(vector: Floats) -> Floats:
        clock.check()
        moves = tied @ vector
        moves -= (np.bincount(groups, moves, sizes.size) / sizes)[groups]
        weighted = weights * (constraints @ vector)
        return diagonal * vector + tied_back @ moves + constraints_back @ weighted

    scales = diagonal + (tied * tied).sum(axis=0) + weights @ constraints.power(2)
    hessian = LinearOperator((target.size,) * 2, multiply, dtype=np.float64)
    jacobi = sparse.diags_array(1 / scales)
    return cg(hessian, target, rtol=1e-3, maxiter=MAX_PRODUCTS, M=jacobi)[0]
