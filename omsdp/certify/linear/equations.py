"""Exact solutions of linear equations that floats meet only nearly."""

import numpy as np
from flint import fmpq_mat
from scipy.linalg import qr

from omsdp.core.arrays import Floats, Ints
from omsdp.verifier.exact import ZERO, Exact

MAX_EQUATIONS = 600
MAX_ENTRIES = 5_000_000
MAX_BITS = 13_000
"""A number with more would have more digits than a certificate may."""
MAX_ROW_BITS = 9_500
"""In the longest numerators of all rows together. The solution has somewhat more."""
DEPENDENT = 1e-11


def independent(matrix: Floats) -> tuple[Ints, Ints]:
    """The rows and the columns of a large and well-conditioned square part."""
    if not matrix.any():
        return np.empty(0, np.int64), np.empty(0, np.int64)
    triangle, columns = qr(matrix, mode="r", pivoting=True)
    pivots = abs(np.diagonal(triangle))
    columns = columns[: np.count_nonzero(pivots > DEPENDENT * pivots[0])]
    return qr(matrix[:, columns].T, mode="r", pivoting=True)[1][: columns.size], columns


def solve(rows: list[list[Exact]], sides: list[Exact]) -> list[Exact]:
    """All zeros if there is no one solution, or if its numbers are too long."""
    if sum(max(a.p.bit_length() for a in row) for row in rows) > MAX_ROW_BITS:
        return [ZERO] * len(sides)
    try:
        found = fmpq_mat(rows).solve(fmpq_mat(len(sides), 1, sides)).entries() if rows else []
    except ZeroDivisionError:
        return [ZERO] * len(sides)
    return found if all(value.height_bits() < MAX_BITS for value in found) else [ZERO] * len(sides)


def is_small(equations: int, unknowns: int) -> bool:
    return equations <= MAX_EQUATIONS and equations * unknowns <= MAX_ENTRIES
