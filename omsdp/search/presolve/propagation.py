"""Narrows variables' ranges by one polynomial inequality at a time, in exact arithmetic."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.core.arrays import LARGEST_NUMBER

End = Any
"""A Fraction, or an infinite float."""
Range = tuple[End, End]
EMPTY = (math.inf, -math.inf)

MAX_VISITS = 12
"""How often one inequality is used."""
MAX_KEPT_SHARE = Fraction(9, 10)
"""A finite range is replaced only by one that is at most this share of it."""


class EmptyRegion(Exception):
    """The inequalities have no common point. An argument is one of theirs that cannot hold."""


def propagate(inequalities: Sequence[Polynomial], ranges: list[Range]) -> None:
    """Narrow ``ranges`` in place to what the inequalities ``g ≥ 0`` allow."""
    holding = defaultdict(list)
    for place, inequality in enumerate(inequalities):
        for variable in inequality.variables:
            holding[variable].append(place)
    queue, waiting = deque(range(len(inequalities))), set(range(len(inequalities)))
    visits = [0] * len(inequalities)
    while queue:
        place = queue.popleft()
        waiting.remove(place)
        visits[place] += 1
        for variable, found in list(_implied_ranges(inequalities[place], ranges)):
            if narrow(ranges, variable, found):
                again = [
                    p for p in holding[variable] if p not in waiting and visits[p] < MAX_VISITS
                ]
                queue.extend(again)
                waiting.update(again)


def narrow(ranges: list[Range], variable: int, found: Range) -> bool:
    """Intersect a variable's range with ``found``, if that is a real gain."""
    old_low, old_high = ranges[variable]
    if max(old_low, found[0]) > min(old_high, found[1]):
        raise EmptyRegion
    low, high = max(old_low, -_rounded_up(-found[0])), min(old_high, _rounded_up(found[1]))
    closed = is_open(old_low) > is_open(low) or is_open(old_high) > is_open(high)
    if closed or high - low < MAX_KEPT_SHARE * (old_high - old_low):
        ranges[variable] = (low, high)
        return True
    return False


def is_open(end: End) -> bool:
    return isinstance(end, float)


def open_ends(ranges: Sequence[Range]) -> list[tuple[int, int]]:
    return [(v, end) for v, pair in enumerate(ranges) for end in (0, 1) if is_open(pair[end])]


def _rounded_up(end: End) -> End:
    """To a float, which keeps the digits of a long chain of deductions few."""
    if abs(end) > LARGEST_NUMBER:
        return math.inf
    near = float(end)
    return Fraction(near if near >= end else math.nextafter(near, math.inf))


def term_range(term: Monomial, coefficient: End, ranges: Sequence[Range]) -> Range:
    ends = [coefficient, coefficient]
    for variable in set(term):
        power, (low, high) = term.count(variable), ranges[variable]
        values = [low**power, high**power, *([0] if low < 0 < high else [])]
        products = [_times(end, value) for end in ends for value in values]
        ends = [min(products), max(products)]
    return ends[0], ends[1]


def _times(first: End, second: End) -> End:
    if not (first and second):
        return 0
    if is_open(first) or is_open(second):
        return math.inf if (first > 0) == (second > 0) else -math.inf
    return first * second


def total(highs: Iterable[End]) -> End:
    """A sum of upper ends."""
    ends = list(highs)
    return math.inf if any(map(is_open, ends)) else sum(ends)


def _implied_ranges(inequality: Polynomial, ranges: list[Range]) -> Iterator[tuple[int, Range]]:
    """For each variable: g ≥ 0 needs (the terms with it) + (the others' maximum) ≥ 0."""
    # Terms in one variable alone are bounded together, so that 2x − x² has its true maximum.
    parts: dict[Monomial, dict[Monomial, End]] = defaultdict(dict)
    for term, value in inequality.terms.items():
        parts[term[:1] if len(set(term)) == 1 else term][term] = Fraction(value)
    highs = {key: _highest(key, terms, ranges) for key, terms in parts.items()}
    finite = sum(high for high in highs.values() if not is_open(high))
    infinite = sum(map(is_open, highs.values()))
    if finite < 0 and not infinite:
        raise EmptyRegion(inequality)
    keys_of = defaultdict(list)
    for key in parts:
        for variable in set(key):
            keys_of[variable].append(key)
    for variable, keys in keys_of.items():
        if sum(is_open(highs[key]) for key in keys) == infinite:
            rest = finite - sum(highs[key] for key in keys if not is_open(highs[key]))
            terms = {term: value for key in keys for term, value in parts[key].items()}
            yield variable, solve_for(variable, terms | {(): rest}, ranges)


def _highest(key: Monomial, terms: dict[Monomial, End], ranges: Sequence[Range]) -> End:
    if len(key) != 1 or len(terms) == 1:
        return total(term_range(term, value, ranges)[1] for term, value in terms.items())
    low, high = ranges[key[0]]
    series = [terms.get(key * power, 0) for power in range(max(map(len, terms)) + 1)]
    # Only where the polynomial is as high as at one point of the range can it be highest.
    inside = min(max(low, Fraction(0)), high)
    first, last = non_negative_hull([-_value(series, inside), *series[1:]])
    low, high = max(low, first), min(high, last)
    if is_open(low) or is_open(high):
        return math.inf
    if len(series) == 3:
        vertex = min(max(low, -series[1] / (2 * series[2])), high)
        return max(_value(series, place) for place in (low, vertex, high))
    return sum(term_range((0,) * k, value, [(low, high)])[1] for k, value in enumerate(series))


def solve_for(variable: int, terms: dict[Monomial, End], ranges: Sequence[Range]) -> Range:
    """Where Σ aₖxᵏ ≥ 0 is possible, the aₖ depending on the other variables.

    With x = ±t and t ≥ 0, the sum is at most Σ max((±1)ᵏaₖ) tᵏ, which must not be negative.
    """
    powers = [term.count(variable) for term in terms]
    ends = [
        term_range(tuple(v for v in term if v != variable), value, ranges)
        for term, value in terms.items()
    ]
    found: tuple[End, End] = EMPTY
    for side in (1, -1):
        nearest, furthest = sorted(side * end for end in ranges[variable])
        if furthest < 0:
            continue
        highs: list[list[End]] = [[] for _ in range(max(powers) + 1)]
        for power, (low, high) in zip(powers, ends, strict=True):
            highs[power].append(high if side**power > 0 else -low)
        first, last = non_negative_hull(list(map(total, highs)))
        first, last = max(first, nearest, Fraction(0)), min(last, furthest)
        if first <= last:
            low, high = sorted((side * first, side * last))
            found = (min(found[0], low), max(found[1], high))
    return found


def non_negative_hull(series: list[End]) -> Range:
    """A range outside which the polynomial with these coefficients is negative."""
    mirrored = [-value if power % 2 else value for power, value in enumerate(series)]
    if any(map(is_open, series)):
        return -math.inf, math.inf
    return -_last_root(mirrored), _last_root(series)


def _last_root(series: list[End]) -> End:
    """A number above which the polynomial is negative."""
    while len(series) > 1 and not series[-1]:
        series = series[:-1]
    if series[-1] >= 0:
        return math.inf
    if len(series) <= 2:
        return -Fraction(series[0]) / series[1] if len(series) == 2 else -math.inf
    if len(series) == 3:
        middle = -Fraction(series[1]) / (2 * series[2])
        square = middle**2 - Fraction(series[0]) / series[2]
        return middle + root_above(square) if square >= 0 else -math.inf
    monic = [Fraction(value) / series[-1] for value in reversed(series)]
    if max(map(abs, monic)) > 1e300:
        return math.inf
    roots = np.roots(np.array(monic, dtype=np.float64))
    polynomial = Polynomial({(0,) * power: value for power, value in enumerate(series)})
    # An exact check: if p(estimate + t) has only negative coefficients, it is negative for t > 0.
    for margin in (0, 1e-14, 1e-10, 1e-7, 1e-4, 1e-2, 1):
        estimate = Fraction(roots.real.max() + margin * np.abs(roots).max())
        if max(polynomial.shifted([estimate], [1]).terms.values()) < 0:
            return estimate
    return math.inf


def root_above(square: Fraction) -> Fraction:
    """The square root, rounded up in the 60th bit if it is not rational."""
    scaled = square.numerator * square.denominator << 120
    root = math.isqrt(scaled)
    return Fraction(root + (root * root < scaled), square.denominator << 60)


def _value(series: Sequence[End], place: End) -> End:
    return sum(value * place**power for power, value in enumerate(series))
