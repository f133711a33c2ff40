"""Sums of ratios over their common denominator, as the published formulations take them."""

import math
from collections.abc import Sequence

from omsdp.algebra.parser import MAX_DEGREE
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import TooLargeError
from omsdp.moment.lifting import Bounded


def common_denominator(
    parts: Sequence[Bounded],
) -> tuple[list[Polynomial], Polynomial | None, float]:
    """Each part's numerator over the product of the distinct denominators, that product (None if
    there are no ratios), and a floor under it."""
    floors = {part.denominator: part.floor for part in parts if part.denominator is not None}
    if not floors:
        return [part.value for part in parts], None, 1.0
    degree = sum(denominator.degree for denominator in floors)
    if degree > MAX_DEGREE:
        raise TooLargeError(
            f"the common denominator would have degree {degree}, and the degree is limited to "
            f"{MAX_DEGREE}; the tight formulation needs none"
        )
    numerators = [
        math.prod((other for other in floors if other != part.denominator), start=part.value)
        for part in parts
    ]
    product = math.prod(floors, start=Polynomial.constant(1))
    return numerators, product, math.prod(floors.values()) * (1 - 1e-13)


def weighted_sum(
    terms: Sequence[tuple[Polynomial, Bounded]], plain: Polynomial, low: float, high: float
) -> Bounded:
    """``plain + Σ factor · part``, which is known to lie between ``low`` and ``high``."""
    used = [(factor, part) for factor, part in terms if factor.terms]
    numerators, denominator, floor = common_denominator([part for _, part in used])
    products = [factor * above for (factor, _), above in zip(used, numerators, strict=True)]
    total = Polynomial.sum([plain * denominator if denominator else plain, *products])
    return Bounded(total, low, high, denominator, floor)
