"""Polynomials that are at least 0 wherever the loss is at most a level."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from omsdp.algebra.expand import is_polynomial, to_polynomial
from omsdp.algebra.expression import (
    Expression,
    Number,
    Power,
    Product,
    add,
    multiply,
    names_in,
    power,
)
from omsdp.algebra.interval import Interval, enclose
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.ordering import Ordering
from omsdp.rational.ordered import Ordered
from omsdp.rational.squares import as_square, summands
from omsdp.search.presolve.propagation import root_above

Box = Mapping[str, Interval]
"""The range of every variable, in their order."""

MAX_MEMBERS = 20
"""Up to this many functions, each is also put first in turn."""


def minorants(part: Expression | Ordered, sign: int) -> Iterator[Expression]:
    """Expressions that the loss is nowhere below. The first treats all functions alike.

    If λ ≥ 0 never rises, the sorted order gives the largest sum, so every other order gives a
    minorant, and so does a mean over orders.
    """
    if not isinstance(part, Ordered):
        yield multiply((Number(Fraction(sign)), part))
        return
    if not isinstance(part.weights, Ordering):
        return
    weights = list(map(Fraction, part.weights.dense().tolist()))
    if weights != sorted(weights, reverse=True) or weights[-1] < 0:
        return
    members = list(filter(None, (next(minorants(member, sign), None) for member in part.members)))
    if len(members) < len(weights):
        return
    yield multiply((Number(sum(weights, Fraction(0)) / len(weights)), add(members)))
    if weights[0] == weights[-1]:
        return
    others = sum(weights[1:], Fraction(0)) / (len(weights) - 1)
    if not others or len(members) <= MAX_MEMBERS:
        rest = multiply((Number(others), add(members)))
        yield from (add((multiply((Number(weights[0] - others), item)), rest)) for item in members)


def by_squares(minorant: Expression, level: Fraction, box: Box) -> Iterator[Polynomial]:
    """No square is negative, so none exceeds what the other terms leave of the level."""
    terms = list(summands(minorant))
    least = _least(add(term for term in terms if as_square(term) is None), box)
    indices = _indices(box)
    for square in filter(None, map(as_square, terms)) if least > -math.inf else ():
        ceiling = max(level - Fraction(least), Fraction(0)) / square.weight
        reach, base = even_root_above(ceiling, square.exponent), to_polynomial(square.base, indices)
        yield from (reach - base, reach + base)


def multiplied_out(minorant: Expression, level: Fraction, box: Box) -> Iterator[Polynomial]:
    """``level − minorant``, whole and without the squares that mix variables."""
    terms = list(summands(minorant))
    plain = [term for term in terms if as_square(term) is None or len(names_in(term)) == 1]
    yield from _as_polynomial(terms, level, box)
    yield from _as_polynomial(plain, level, box) if len(plain) < len(terms) else ()


def _indices(box: Box) -> dict[str, int]:
    return {name: index for index, name in enumerate(box)}


def even_root_above(value: Fraction, exponent: int) -> Fraction:
    """At least the root, for an even exponent. An odd root of v is at most max(v, 1)."""
    while exponent % 2 == 0:
        value, exponent = root_above(value), exponent // 2
    if exponent > 1 and 1e-300 < value < 1e300:
        root = Fraction(1.001 * float(value) ** (1 / exponent))
        if root**exponent >= value:
            return root
    return value if exponent == 1 else max(value, Fraction(1))


def _least(node: Expression, box: Box) -> float:
    low = float(enclose(node, box).low)
    return low if math.isfinite(low) else -math.inf


def _as_polynomial(terms: list[Expression], level: Fraction, box: Box) -> list[Polynomial]:
    """``level − Σ terms``, with each ratio at its least, or with one multiplied out."""
    indices = _indices(box)
    lows = [(term, _least(term, box)) for term in terms if not is_polynomial(term)]
    room = level - Polynomial.sum(to_polynomial(t, indices) for t in terms if is_polynomial(t))
    room -= sum(Fraction(low) for _, low in lows if low > -math.inf)
    unbounded = [item for item in lows if item[1] == -math.inf]
    found = [] if unbounded else [room]
    for ratio, low in (unbounded or lows) if len(unbounded or lows) == 1 else ():
        factors = ratio.factors if isinstance(ratio, Product) else (ratio,)
        divisors = [item for item in factors if isinstance(item, Power) and item.exponent < 0]
        above = multiply(item for item in factors if item not in divisors)
        below = multiply(power(item.base, -item.exponent) for item in divisors)
        if is_polynomial(above) and is_polynomial(below) and _least(below, box) > 0:
            own = room + (Fraction(low) if low > -math.inf else 0)
            found.append(own * to_polynomial(below, indices) - to_polynomial(above, indices))
    return found
