"""Moves a nearly feasible point exactly onto its bounds, and onto its constraints to rounding."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from omsdp.core.arrays import EPSILON, Floats
from omsdp.linear.model.polyhedron import Polyhedron

SNAP = 1e-11
ROUNDS = 5
DENSE_ENTRIES = 100_000


def repair(region: Polyhedron, point: Floats) -> Floats:
    """Move only variables that are between their bounds. The result may still be infeasible."""
    point = np.where(region.integer, np.round(point), point)
    moved = _move(region, point)
    if region.broken_rows(moved).any():
        # A row whose terms are all noise around 0 is only met by zeros.
        noise = (abs(moved) <= SNAP) & (region.lows <= 0) & (region.highs >= 0)
        return np.where(noise, 0.0, moved)
    return moved


def _move(region: Polyhedron, point: Floats) -> Floats:
    held = region.row_lows == region.row_highs
    for _ in range(ROUNDS):
        point = _snap(region, point)
        misses = region.misses(point)
        missed = abs(misses) > 16 * EPSILON * (region.absolute @ abs(point))
        free = (point > region.lows) & (point < region.highs) & ~region.integer
        if not missed.any() or not free.any():
            return point
        held |= missed
        point[free] -= least_norm_solution(region.matrix[held][:, free], misses[held])
    return _snap(region, point)


def least_norm_solution(system: sparse.csr_array, change: Floats) -> Floats:
    """The shortest vector that ``system`` takes to ``change``, or as near as it can."""
    if system.shape[0] * system.shape[1] <= DENSE_ENTRIES:
        return np.linalg.lstsq(system.toarray(), change)[0]
    return lsmr(system, change, atol=1e-14, btol=1e-14, maxiter=300)[0]


def _snap(region: Polyhedron, point: Floats) -> Floats:
    point = np.where(point <= region.lows + SNAP, region.lows, point)
    return np.where(point >= region.highs - SNAP, region.highs, point)
