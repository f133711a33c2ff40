"""t ≥ ‖e‖ₚ for a rational p or ∞, as linear rows and second-order cones."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

from omsdp.moment.scaling import Scaled

Cone = tuple[Scaled, ...]
"""The first entry is at least the Euclidean norm of the others; alone, it is at least 0."""


def norm_cones(
    top: Scaled, entries: Sequence[Scaled], norm: Fraction | float, new: Callable[[], Scaled]
) -> Iterator[Cone]:
    """``new`` makes an auxiliary variable. Each can take a value between 0 and ``top``."""
    if norm == 2:
        yield (top, *entries)
        return
    shares = []
    for entry in entries:
        size = top if norm == math.inf or len(entries) == 1 else new()
        yield (size - entry,)
        yield (size + entry,)
        if size is not top:
            shares.append(size if norm == 1 else new())
        if size is not top and norm != 1:
            yield from _power_cone(size, shares[-1], top, Fraction(norm), new)
    if shares:
        yield (top - sum(shares[1:], shares[0]),)


def _power_cone(
    size: Scaled, share: Scaled, top: Scaled, norm: Fraction, new: Callable[[], Scaled]
) -> Iterator[Cone]:
    """sizeᵖ ≤ share · topᵖ⁻¹, as a geometric mean of 2ᵏ factors taken two at a time."""
    levels = (norm.numerator - 1).bit_length()
    factors = [
        (share, norm.denominator),
        (top, norm.numerator - norm.denominator),
        (size, 2**levels - norm.numerator),
    ]
    for level in reversed(range(levels)):
        odd = [factor for factor, count in factors if count % 2]
        factors = [(factor, count // 2) for factor, count in factors]
        for first, second in zip(odd[::2], odd[1::2], strict=True):
            mean = new() if level else size
            yield (first + second, first - second, mean * 2.0)
            factors.append((mean, 1))
