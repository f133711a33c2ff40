"""Bounds from ``g ≥ 0``, where −g grows as a sum of powers of the unbounded variables.

With uᵢ = |xᵢ| / sᵢ for any sᵢ > 0, and w = Σ αᵢ/dᵢ ≤ 1, the weighted AM–GM inequality gives
Π uᵢ^αᵢ ≤ Σ (αᵢ/dᵢ) uᵢ^dᵢ + 1 − w. So each other term is paid for by a part of the leading powers
aᵢ|xᵢ|^dᵢ and a constant. The sᵢ are chosen in floating point, and the rest is exact.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.core.clock import Clock
from omsdp.search.presolve.propagation import Range, is_open, narrow, propagate, term_range

LOG_LEVELS = np.arange(-200.0, 200.0, 0.5)
"""The values of log(aᵢ sᵢ^dᵢ) that are tried."""
MAX_FORM_SECONDS = 2.0


class Leading(NamedTuple):
    power: int
    factor: Fraction


def bound_by_powers(inequality: Polynomial, ranges: list[Range], clock: Clock) -> None:
    """Narrow the open ranges in place, if the argument applies."""
    terms = {term: -Fraction(value) for term, value in inequality.terms.items()}
    leading: dict[int, Leading] = {}
    others, room = dict(terms), Fraction(0)
    for term in sorted(terms, key=len, reverse=True):
        if len(set(term)) == 1 and term[0] not in leading and _is_free(ranges[term[0]]):
            low = term_range(term, terms[term], ranges)[0]
            if not is_open(low):
                leading[term[0]] = Leading(len(term), abs(others.pop(term)))
                room -= 2 * min(low, 0)  # t = |t| + 2 min(t, 0)
    least, sizes = _at_worst(others, ranges)
    if not leading or not all(
        leading.keys() >= set(term) and weight_of(term, leading) <= 1 for term in sizes
    ):
        return
    separated = _separated(leading, Fraction(1), room - least, sizes)
    if separated is None and all(item.power % 2 == 0 for item in leading.values()):
        inner = (term for term in terms if leading.keys() >= set(term))
        form = {term: terms[term] for term in inner if weight_of(term, leading) == 1}
        least, sizes = _at_worst({t: v for t, v in terms.items() if t not in form}, ranges)
        share = _least_on_sphere(Polynomial(form), leading, clock)
        separated = _separated(leading, share, -least, sizes)
    if separated is not None:
        sizes_of = [
            (Fraction(0), math.inf) if v in leading else pair for v, pair in enumerate(ranges)
        ]
        propagate([separated], sizes_of)
        for variable in leading:
            narrow(ranges, variable, (-sizes_of[variable][1], sizes_of[variable][1]))


def _is_free(ends: Range) -> bool:
    return any(map(is_open, ends))


def _at_worst(
    terms: dict[Monomial, Fraction], ranges: list[Range]
) -> tuple[Fraction, dict[Monomial, Fraction]]:
    """The terms sum to at least ``least − Σ sizes[α] · |x^α|``, over the unbounded variables."""
    least, sizes = Fraction(0), dict[Monomial, Fraction]()
    for term, value in terms.items():
        low = term_range(term, value, ranges)[0]
        if is_open(low):
            part = tuple(v for v in term if _is_free(ranges[v]))
            first, last = term_range(tuple(v for v in term if v not in part), value, ranges)
            sizes[part] = sizes.get(part, 0) + max(-first, last)
        else:
            least += low
    return least, sizes


def weight_of(term: Monomial, leading: dict[int, Leading]) -> Fraction:
    return sum((Fraction(1, leading[variable].power) for variable in term), Fraction(0))


def logarithm(value: Fraction) -> float:
    return math.log(value.numerator) - math.log(value.denominator)


def _separated(
    leading: dict[int, Leading], share: Fraction, room: Fraction, sizes: dict[Monomial, Fraction]
) -> Polynomial | None:
    """From share · Σ aᵢ|xᵢ|^dᵢ ≤ room + Σ sizes[α] · |x^α|, a bound on the leading powers alone."""
    level = best_level(leading, share, room, sizes)
    logs = {v: (level - logarithm(factor)) / power for v, (power, factor) in leading.items()}
    if not all(abs(log) < 700 for log in logs.values()):
        return None
    units = {variable: Fraction(math.exp(log)) for variable, log in logs.items()}
    left = {variable: share * item.factor for variable, item in leading.items()}
    for term, size in sizes.items():
        scaled = math.prod((units[variable] for variable in term), start=size)
        room += scaled * (1 - weight_of(term, leading))
        for variable, count in Counter(term).items():
            power = leading[variable].power
            left[variable] -= scaled * count / power / units[variable] ** power
    if min(left.values()) <= 0:
        return None
    return room - Polynomial({(v,) * leading[v].power: value for v, value in left.items()})


@np.errstate(all="ignore")
def best_level(
    leading: dict[int, Leading], share: Fraction, room: Fraction, sizes: dict[Monomial, Fraction]
) -> float:
    """The one of `LOG_LEVELS` that leaves the least bound on the leading powers; NaN if none."""
    constant = np.full(len(LOG_LEVELS), float(min(max(room, Fraction(0)), Fraction(10**300))))
    spent = {variable: np.zeros(len(LOG_LEVELS)) for variable in leading}
    for term, size in sizes.items():
        weight = float(weight_of(term, leading))
        log = logarithm(size) - sum(logarithm(leading[v].factor) / leading[v].power for v in term)
        scaled = np.exp(log + (weight - 1) * LOG_LEVELS)
        constant += scaled * np.exp(LOG_LEVELS) * (1 - weight)
        for variable in term:
            spent[variable] += scaled / leading[variable].power
    left = float(share) - np.max(list(spent.values()), axis=0)
    bounds = np.where((left > 1e-9 * float(share)) & (constant < math.inf), constant / left, np.inf)
    return float(LOG_LEVELS[bounds.argmin()]) if bounds.min() < math.inf else math.nan


def _least_on_sphere(form: Polynomial, leading: dict[int, Leading], clock: Clock) -> Fraction:
    """A μ ≥ 0 with form ≥ μ · Σ aᵢxᵢ^dᵢ everywhere, unless it is 0, which claims nothing.

    Both sides scale alike under xᵢ → t^(1/dᵢ) xᵢ, so it is enough to bound the form where the sum
    is 1. That is the safe bound of a moment relaxation.
    """
    from omsdp.core.options import MAX_ORDER, merge_options
    from omsdp.moment.program import PolynomialProgram, Relation
    from omsdp.moment.relax import Hierarchy
    from omsdp.moment.solve import solve_relaxation

    logs = {variable: -logarithm(factor) / power for variable, (power, factor) in leading.items()}
    if max(abs(logarithm(a)) for _, a in leading.values()) > 600:
        return Fraction(0)
    program = PolynomialProgram(symmetric=True)
    # There aᵢxᵢ^dᵢ ≤ 1, and the margin is far above the rounding of the root.
    reaches = {variable: 1.001 * math.exp(log) for variable, log in logs.items()}
    place = {
        v: program.variable(str(v), -reach, reach).index for v, reach in sorted(reaches.items())
    }
    program.objective = Polynomial(
        {tuple(map(place.__getitem__, t)): c for t, c in form.terms.items()}
    )
    powers = Polynomial({(place[v],) * power: factor for v, (power, factor) in leading.items()})
    program.require(powers - 1, Relation.ZERO)
    hierarchy = Hierarchy(program, clock)
    for order in range(hierarchy.lowest, min(hierarchy.lowest + 2, MAX_ORDER + 1)):
        if hierarchy.seconds(order) > MAX_FORM_SECONDS:
            break
        if (bound := solve_relaxation(hierarchy.build(order), merge_options(), clock).bound) > 0:
            return Fraction(min(bound, 1.0))
    return Fraction(0)
