"""The permutahedron of non-increasing weights λ: the convex hull of all their orders.

The ordered sum of y is the largest v · y over the dual weights v in this set: the paper's (15).
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from omsdp.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Projection:
    """The nearest dual weights, and the groups of outcomes within which the weights are mixed."""

    dual_weights: Floats
    order: Ints
    """The outcomes, group after group."""
    sizes: Ints


def project(target: Floats, weights: Floats) -> Projection:
    """Sorted, the projection is the target less the non-increasing fit to ``target − weights``."""
    order = np.argsort(-target)
    ranked = target[order]
    edges = isotonic_regression(ranked - weights, increasing=False).blocks
    starts, sizes = edges[:-1], np.diff(edges)
    # Differences within a group are small and exact, however large the target is.
    within = ranked - np.repeat(ranked[starts], sizes)
    shifts = np.add.reduceat(weights - within, starts) / sizes
    dual_weights = np.empty(target.size)
    dual_weights[order] = within + np.repeat(shifts, sizes)
    return Projection(dual_weights, order, sizes)
