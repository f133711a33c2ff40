"""The box that the bounds, the constraints and the fences imply."""

from itertools import combinations, islice

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats
from omsdp.search.presolve.box import derive_ranges
from omsdp.search.presolve.propagation import EmptyRegion
from omsdp.search.region import Region

MAX_COMBINED = 40


def derived_box(region: Region) -> tuple[Floats, Floats] | None:
    """Around the region, with infinite ends where none follows. None if it is proven empty."""
    lows, highs = region.lows, region.highs
    for first, last in (fence.box for fence in region.fences):
        lows, highs = np.maximum(lows, first), np.minimum(highs, last)
    if np.any(lows > highs):
        return None
    if not region.constraints:
        return lows, highs
    try:
        derived = derive_ranges(lows, highs, region.inequalities)
        if not np.isfinite(derived).all() and (implied := _implied(region.inequalities)):
            derived = derive_ranges(lows, highs, [*region.inequalities, *implied])
    except EmptyRegion:
        return None
    return np.maximum(lows, derived[0]), np.minimum(highs, derived[1])


def _implied(inequalities: list[Polynomial]) -> list[Polynomial]:
    """Sums of two inequalities in which a term cancels: y ≥ x² and y ≤ x − 1 give x − 1 ≥ x²."""
    sums = (
        first * abs(second.terms[term]) + second * abs(value)
        for first, second in combinations(inequalities[:MAX_COMBINED], 2)
        if max(first.degree, second.degree) > 1
        for term, value in first.terms.items()
        if term and value * second.terms.get(term, 0) < 0
    )
    return list(dict.fromkeys(islice(sums, MAX_COMBINED)))
