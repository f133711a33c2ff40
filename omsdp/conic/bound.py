"""The safe bound: what a vector of multipliers proves, however inaccurate it is.

Take z in the dual cone, and a feasible y, so that z · (A y + b + e) ≥ 0 with |e| ≤ row_error.
Since every |yᵢ| ≤ 1,

    c · y  ≥  −b · z − |z| · row_error − ‖c − Aᵀz‖₁.

If the right side is positive for c = 0, there is no feasible y.
"""

import math

import numpy as np

from omsdp.conic.cones import into_dual_cone
from omsdp.conic.program import ConicProgram
from omsdp.core.arrays import EPSILON, LARGEST_NUMBER, Floats

# Long sums are taken in the widest type that the machine has, to keep their allowance small.
WIDE_EPSILON = float(np.finfo(np.longdouble).eps)


def safe_bound(program: ConicProgram, dual: Floats | None) -> float:
    """A lower bound on the cost: +inf if ``dual`` proves infeasibility, −inf if it is unusable."""
    if dual is None or not np.all(np.abs(dual) <= LARGEST_NUMBER):
        return -math.inf
    multipliers = into_dual_cone(program.cones, dual).astype(np.longdouble)
    sizes = np.abs(multipliers)
    transposed = program.matrix.T.astype(np.longdouble)
    combined = transposed @ multipliers
    row_errors = np.sum(sizes * program.row_error)
    value = -np.sum(multipliers * program.constant) - row_errors

    # No term passes through more operations than this, each with a relative error under ε.
    operations = len(dual) + len(program.cost) + 8
    np.abs(transposed.data, out=transposed.data)
    terms = np.sum(transposed @ sizes) + np.sum(sizes * np.abs(program.constant)) + row_errors
    if value - np.abs(combined).sum() > operations * WIDE_EPSILON * terms:
        return math.inf
    rounding = operations * WIDE_EPSILON * (terms + np.abs(program.cost).sum())
    bound = float(value - np.abs(program.cost - combined).sum() - rounding)
    return bound - EPSILON * abs(bound) if math.isfinite(bound) else -math.inf
