"""Limits from an inequality whose leading powers outweigh its other terms, by weighted AM–GM."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.certify.ranges.leading_form import squares_of_form
from omsdp.certify.ranges.narrowing import Inequality, Narrowing
from omsdp.certify.ranges.propagation import narrow_by
from omsdp.certify.writing import written
from omsdp.rational.growth.powers import Leading, best_level, logarithm, weight_of
from omsdp.search.presolve.box import NO_LIMIT
from omsdp.search.presolve.propagation import Range, is_open, term_range

Centres = dict[int, Fraction]
UNIT_BITS = 10
"""Scales have so few digits, which keeps those of their powers few."""


def bound_by_powers(
    narrowing: Narrowing, inequality: Inequality, free: set[int], about: Centres | None = None
) -> None:
    """Narrow the ranges of the ``free`` variables, which count as unbounded."""
    centres, ranges = [Fraction(0)] * len(narrowing.ranges), list(narrowing.ranges)
    for variable in free:
        ranges[variable], centres[variable] = _opened(ranges[variable])
    for variable, centre in (about or {}).items():
        ranges[variable], centres[variable] = (-math.inf, math.inf), centre
    terms = (-inequality.polynomial.shifted(centres, [1] * len(centres))).terms
    leading, signs, room = dict[int, Leading](), dict[int, int](), Fraction(0)
    mixed: dict[Monomial, dict[Monomial, Fraction]] = defaultdict(dict)
    sizes: dict[Monomial, Fraction] = defaultdict(Fraction)
    for term in sorted(terms, key=len, reverse=True):
        value = Fraction(terms[term])
        low = term_range(term, value, ranges)[0]
        if is_open(low):
            part, rest = (tuple(v for v in term if (v in free) == side) for side in (True, False))
            mixed[part][rest] = value
            sizes[part] += max(map(abs, term_range(rest, value, ranges)))
        elif len(set(term)) == 1 and term[0] in free and term[0] not in leading:
            leading[term[0]] = Leading(len(term), abs(value))
            signs[term[0]] = -1 if ranges[term[0]][1] <= 0 else 1
        else:
            room -= low
    if not leading or not all(
        leading.keys() >= set(t) and weight_of(t, leading) <= 1 for t in sizes
    ):
        return
    level = best_level(leading, Fraction(1), room, sizes)
    if math.isnan(level) and about is None:
        frame = [[v, centre, 1] for v, centre in enumerate(centres) if centre]
        if squares := squares_of_form(terms, leading, narrowing.clock):
            separated = narrowing.combination([inequality.times(), squares], frame)
            bound_by_powers(narrowing, separated, free, {v: centres[v] for v in leading})
    logs = {v: (level - logarithm(factor)) / power for v, (power, factor) in leading.items()}
    if not all(abs(log) < 700 for log in logs.values()):
        return
    units = {v: signs[v] * _short(math.exp(log)) for v, log in logs.items()}
    bases = {v: [[1 / unit, v], [-centres[v] / unit]] for v, unit in units.items()}
    paid: list[Any] = [inequality.times()]
    for term, size in sizes.items():
        scale = math.prod((units[variable] for variable in term), start=size)
        factor = Polynomial(mixed[term]) * ((1 if scale > 0 else -1) / size)
        powers = [[bases[v], count, leading[v].power] for v, count in Counter(term).items()]
        paid.append([abs(scale), ["young", written(factor.terms), powers]])
    narrow_by(narrowing, paid, [[v, centre, 1] for v, centre in enumerate(centres) if centre])


def _opened(ends: Range) -> tuple[Range, Fraction]:
    """A free variable's range about a centre, which is its near end if it has one."""
    low, high = ends
    if (low <= -NO_LIMIT) == (high >= NO_LIMIT):
        return (-math.inf, math.inf), Fraction(0)
    if high >= NO_LIMIT:
        return (Fraction(0), math.inf), min(low, Fraction(0))
    return (-math.inf, Fraction(0)), max(high, Fraction(0))


def _short(value: float) -> Fraction:
    mantissa, exponent = math.frexp(value)
    return round(mantissa * 2**UNIT_BITS) * Fraction(2) ** (exponent - UNIT_BITS)
