"""Bounds on the variables, derived from polynomial constraints; see docs/methods/search.md."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.core.arrays import EPSILON, Floats
from omsdp.search.presolve.polyhedron import bound_by_linear_programs
from omsdp.search.presolve.propagation import (
    End,
    Range,
    narrow,
    open_ends,
    propagate,
    root_above,
    term_range,
    total,
)

MAX_ELLIPSOID = 1000
MAX_ROUNDS = 20
NO_LIMIT = 1e10
"""A bound this far out may stand for none, and a better one is sought as if it were missing."""


def derive_ranges(
    lows: Floats, highs: Floats, inequalities: Sequence[Polynomial]
) -> tuple[Floats, Floats]:
    """A box around all points within the bounds that have every ``g ≥ 0``.

    An end stays infinite where none can be derived. Raises EmptyRegion if there is no such point.
    """
    pairs = zip(lows.tolist(), highs.tolist(), strict=True)
    ranges: list[Range] = [(_as_typed(low), _as_typed(high)) for low, high in pairs]
    propagate(inequalities, ranges)
    widened = opened(ranges)
    _close_ends(inequalities, widened)
    for variable, found in enumerate(widened):
        if found != ranges[variable]:
            narrow(ranges, variable, found)
    derived_lows, derived_highs = np.array([_in_floats(*pair) for pair in ranges]).T
    return derived_lows, derived_highs


def opened(ranges: Sequence[Range]) -> list[Range]:
    """Without the bounds that may stand for none."""
    return [
        (-math.inf if low <= -NO_LIMIT else low, math.inf if high >= NO_LIMIT else high)
        for low, high in ranges
    ]


def _close_ends(inequalities: Sequence[Polynomial], ranges: list[Range]) -> None:
    for _ in range(MAX_ROUNDS):
        before = open_ends(ranges)
        unbounded = {variable for variable, _ in before}
        useful = [item for item in inequalities if not unbounded.isdisjoint(item.variables)]
        for inequality in useful:
            _bound_by_ellipsoid(inequality, ranges)
        propagate([*useful, *(_separated(item, unbounded) for item in useful)], ranges)
        if useful and open_ends(ranges) == before:
            bound_by_linear_programs(useful, ranges)
        if open_ends(ranges) == before:
            break


def _as_typed(bound: float) -> Fraction | float:
    """The decimal, so that a bound of 0.1 agrees with a 0.1 in a constraint."""
    return Fraction(repr(bound)) if math.isfinite(bound) else bound


def _in_floats(low: End, high: End) -> tuple[float, float]:
    """Equal ends stand for their decimal, so any other range keeps a width."""
    if float(low) == float(high) and not low == high == _as_typed(float(low)):
        return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
    return float(low), float(high)


def _separated(inequality: Polynomial, unbounded: set[int]) -> Polynomial:
    """A weaker inequality with no product of unbounded variables.

    A product of d factors is at most the mean of their d-th powers in size (AM–GM).
    """
    parts = []
    for term, value in inequality.terms.items():
        if len(unbounded.intersection(term)) < 2:
            parts.append(Polynomial({term: value}))
            continue
        if value < 0 and all(term.count(variable) % 2 == 0 for variable in term):
            continue
        # For an odd degree, |x|ᵈ is at most the mean of the even powers on either side.
        powers = {len(term) - len(term) % 2, len(term) + len(term) % 2}
        share = Fraction(abs(value), len(term) * len(powers))
        parts += [Polynomial({(variable,) * power: share}) for variable in term for power in powers]
    return Polynomial.sum(parts)


def negated_form(inner: dict[Monomial, Any], place: dict[int, int]) -> Floats:
    """The symmetric Q for which the terms of degree 2 are −uᵀQu."""
    matrix = np.zeros((len(place), len(place)))
    for term, value in inner.items():
        if len(term) == 2:
            matrix[place[term[0]], place[term[1]]] = -value / 2
    return matrix + matrix.T


def _bound_by_ellipsoid(inequality: Polynomial, ranges: list[Range]) -> None:
    """Let it imply r² = uᵀQu ≤ l·u + k about its centre, with Q positive definite.

    By Cauchy–Schwarz |uᵢ| ≤ r·qᵢ for qᵢ ≥ √(Q⁻¹)ᵢᵢ. So r² ≤ r Σ |lᵢ|qᵢ + k, and r ≤ Σ |lᵢ|qᵢ + √k.
    """
    variables = sorted(
        term[0] for term in inequality.terms if len(term) == 2 and term[0] == term[1]
    )
    place = {variable: index for index, variable in enumerate(variables)}
    inner = {t: v for t, v in inequality.terms.items() if len(t) <= 2 and place.keys() >= set(t)}
    rest = total(term_range(t, v, ranges)[1] for t, v in inequality.terms.items() if t not in inner)
    if not 2 <= len(place) <= MAX_ELLIPSOID or max(abs(rest), *map(abs, inner.values())) > 1e150:
        return
    matrix = negated_form(inner, place)
    found = _inverse_above(matrix)
    if found is None:
        return
    inverse, reaches = found
    centre = inverse @ [float(inner.get((variable,), 0)) / 2 for variable in variables]
    if not np.isfinite(centre).all():
        return
    centres = dict(zip(variables, map(Fraction, centre), strict=True))
    centred = Polynomial(inner).shifted(centres, dict.fromkeys(variables, 1))
    reach = dict(zip(variables, map(Fraction, reaches), strict=True))
    radius = root_above(Fraction(max(centred.constant_term + rest, 0)))
    radius += sum(abs(centred.terms.get((v,), 0)) * reach[v] for v in variables)
    for variable, middle in centres.items():
        half_width = radius * reach[variable]
        narrow(ranges, variable, (middle - half_width, middle + half_width))


@np.errstate(all="ignore")
def _inverse_above(matrix: Floats) -> tuple[Floats, Floats] | None:
    """About Q⁻¹, and numbers above each √(Q⁻¹)ᵢᵢ; None unless Q is proven positive definite.

    For any F with ‖FᵀQF − I‖ ≤ δ < 1, Q is positive definite and Q⁻¹ ⪯ FFᵀ / (1 − δ). The entries
    of Q are rounded, and the two products err by under 2n·ε of |F|ᵀ|Q||F|.
    """
    if not np.diag(matrix).min() > 1e-150:
        return None
    try:
        factor = np.linalg.inv(np.linalg.cholesky(matrix)).T
    except np.linalg.LinAlgError:
        return None
    rounding = (2 * len(matrix) + 8) * EPSILON
    sizes = np.abs(factor).T @ np.abs(matrix) @ np.abs(factor)
    miss = np.linalg.norm(factor.T @ matrix @ factor - np.eye(len(matrix)))
    delta = 2 * (miss + rounding * np.linalg.norm(sizes))
    if not delta < 0.5:
        return None
    return factor @ factor.T, np.linalg.norm(factor, axis=1) * (1 + rounding) / np.sqrt(1 - delta)
