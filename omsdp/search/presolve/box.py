"""Bounds on the variables, derived from polynomial constraints; see docs/methods/search.md."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats
from omsdp.search.presolve.propagation import (
    EmptyRegion,
    Range,
    is_open,
    narrow,
    propagate,
    term_range,
    total,
)

MAX_ELLIPSOID = 1000
MAX_LINEAR_PROGRAMS = 400
MAX_ROUNDS = 20
INFEASIBLE = 2
"""The status by which `scipy.optimize.linprog` says so."""
MARGIN = 1e-4
"""Bounds found in floating point are widened by this share. The constraints still apply."""


def derive_ranges(
    lows: Floats, highs: Floats, inequalities: Sequence[Polynomial]
) -> tuple[Floats, Floats]:
    """A box around all points within the bounds that have every ``g ≥ 0``.

    An end stays infinite where none can be derived. Raises EmptyRegion if there is no such point.
    """
    pairs = zip(lows.tolist(), highs.tolist(), strict=True)
    ranges: list[Range] = [(_as_typed(low), _as_typed(high)) for low, high in pairs]
    propagate(inequalities, ranges)
    for _ in range(MAX_ROUNDS):
        before = _open_ends(ranges)
        unbounded = {variable for variable, _ in before}
        useful = [item for item in inequalities if not unbounded.isdisjoint(item.variables)]
        for inequality in useful:
            _bound_by_ellipsoid(inequality, ranges)
        propagate([*useful, *(_separated(item, unbounded) for item in useful)], ranges)
        if useful and _open_ends(ranges) == before:
            _bound_by_linear_programs(useful, ranges)
        if _open_ends(ranges) == before:
            break
    derived_lows, derived_highs = np.array(ranges, dtype=np.float64).T
    return derived_lows, derived_highs


def _as_typed(bound: float) -> Fraction | float:
    """The decimal, so that a bound of 0.1 agrees with a 0.1 in a constraint."""
    return Fraction(repr(bound)) if math.isfinite(bound) else bound


def _open_ends(ranges: Sequence[Range]) -> list[tuple[int, int]]:
    return [(v, end) for v, pair in enumerate(ranges) for end in (0, 1) if is_open(pair[end])]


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


def _bound_by_ellipsoid(inequality: Polynomial, ranges: list[Range]) -> None:
    """Let it imply r² = uᵀQu ≤ l·u + k about its centre, with Q positive definite.

    By Cauchy–Schwarz l·u ≤ r √(lᵀQ⁻¹l), so r ≤ √(lᵀQ⁻¹l) + √k; and |uᵢ| ≤ r √(Q⁻¹)ᵢᵢ.
    """
    variables = sorted(
        term[0] for term in inequality.terms if len(term) == 2 and term[0] == term[1]
    )
    place = {variable: index for index, variable in enumerate(variables)}
    inner = {t: v for t, v in inequality.terms.items() if len(t) <= 2 and place.keys() >= set(t)}
    rest = total(term_range(t, v, ranges)[1] for t, v in inequality.terms.items() if t not in inner)
    if not 2 <= len(place) <= MAX_ELLIPSOID or max(abs(rest), *map(abs, inner.values())) > 1e150:
        return
    matrix = np.zeros((len(place), len(place)))
    for term, value in inner.items():
        if len(term) == 2:
            matrix[place[term[0]], place[term[1]]] = -value / 2
    matrix += matrix.T
    units = np.outer(*[np.sqrt(np.abs(np.diag(matrix)))] * 2)
    if not units.all() or np.linalg.eigvalsh(matrix / units)[0] < 1e-9:
        return
    inverse = np.linalg.inv(matrix / units) / units
    centre = inverse @ [float(inner.get((variable,), 0)) / 2 for variable in variables]
    centres = dict(zip(variables, map(Fraction, centre), strict=True))
    centred = Polynomial(inner).shifted(centres, dict.fromkeys(variables, 1))
    slopes = np.array([float(centred.terms.get((variable,), 0)) for variable in variables])
    radius = math.sqrt(abs(slopes @ inverse @ slopes)) + math.sqrt(
        max(centred.constant_term + rest, 0)
    )
    for variable, half_width in zip(variables, radius * np.sqrt(np.diag(inverse)), strict=True):
        widened = Fraction((1 + MARGIN) * half_width)
        narrow(ranges, variable, (centres[variable] - widened, centres[variable] + widened))


def _bound_by_linear_programs(inequalities: Sequence[Polynomial], ranges: list[Range]) -> None:
    """Push each open end as far as the linear parts allow, other terms being at their highest.

    The ends, and emptiness, rest on HiGHS's answer and `MARGIN`: no multipliers are checked.
    """
    from scipy.optimize import linprog

    matrix, limits = _linear_parts(inequalities, ranges)
    bounds = np.array(ranges, dtype=np.float64)
    if linprog(np.zeros(len(ranges)), matrix, limits, bounds=bounds).status == INFEASIBLE:
        raise EmptyRegion
    for variable, end in _open_ends(ranges)[:MAX_LINEAR_PROGRAMS]:
        direction = np.zeros(len(ranges))
        direction[variable] = 1 - 2 * end
        found = linprog(direction, matrix, limits, bounds=bounds)
        if found.success:
            least = Fraction(found.fun - MARGIN * max(1.0, np.abs(found.x).max()))
            narrow(ranges, variable, (-math.inf, -least) if end else (least, math.inf))


def _linear_parts(inequalities: Sequence[Polynomial], ranges: list[Range]) -> tuple[Any, Floats]:
    """``matrix @ x ≤ limits``, less rows with an entry that HiGHS would read as 0 or infinite."""
    from scipy import sparse

    matrix, limits = sparse.lil_array((len(inequalities), len(ranges))), np.zeros(len(inequalities))
    for row, inequality in enumerate(inequalities):
        terms = inequality.terms.items()
        slopes = {term[0]: value for term, value in terms if len(term) == 1}
        rest = total(term_range(term, value, ranges)[1] for term, value in terms if len(term) != 1)
        sizes = sorted(map(abs, slopes.values()))
        if slopes and sizes[-1] < 10**8 * sizes[0] and abs(rest) < 10**18 * sizes[-1]:
            matrix[row, list(slopes)] = [float(-value / sizes[-1]) for value in slopes.values()]
            limits[row] = rest / sizes[-1]
    return matrix.tocsr(), limits
