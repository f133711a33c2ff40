"""The mixtures of all orders of non-increasing weights λ.

The ordered sum of y is the largest ``shares · y`` over this set: formula (15) of the paper.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from omsdp.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Projection:
    """The nearest mixture, and the groups of outcomes within which the weights are mixed."""

    shares: Floats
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
    shares = np.empty(target.size)
    shares[order] = within + np.repeat(shifts, sizes)
    return Projection(shares, order, sizes)
