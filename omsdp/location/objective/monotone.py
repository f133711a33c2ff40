"""Proves that outcomes only rise, or only fall, as distances grow."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce

import numpy as np

from omsdp.algebra.expression import (
    Expression,
    Name,
    Number,
    Power,
    Product,
    Sum,
    derivative,
    names_in,
    walk,
)
from omsdp.algebra.interval import Interval, enclose
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Bools, Floats

MAX_NODES = 200
MAX_TERMS = 200
MAX_ROOT = 20
ANY_DISTANCE = Interval(np.float64(0), np.float64(np.inf))


def directions(
    outcome: Expression, distances: Sequence[str], parameters: Mapping[str, Floats]
) -> tuple[Bools, Bools]:
    """Where the outcome provably never falls, and never rises, as any of the distances grows.

    The answers have an entry for each value of the parameters, if there are any.
    """
    if sum(1 for _ in walk(outcome)) > MAX_NODES:
        if not isinstance(outcome, Sum):
            return np.asarray(False), np.asarray(False)
        used = (sorted(names_in(term) - parameters.keys()) for term in outcome.terms)
        terms = map(partial(directions, parameters=parameters), outcome.terms, used)
        rising, falling = (reduce(np.logical_and, side) for side in zip(*terms, strict=True))
        return rising, falling
    ranges = {**parameters, **dict.fromkeys(distances, ANY_DISTANCE)}
    rising = falling = _is_continuous(outcome, ranges)
    for name in distances:
        slope = enclose(derivative(outcome, name), ranges)
        up, down = slope.low >= 0, slope.high <= 0
        if not np.all(up | down):
            by_terms = _directions_by_terms(outcome, name, distances, parameters)
            up, down = up | by_terms[0], down | by_terms[1]
        rising, falling = rising & up, falling & down
    return np.asarray(rising), np.asarray(falling)


def _is_continuous(outcome: Expression, ranges: Mapping[str, object]) -> Bools:
    """No divisor changes its sign, and no root is taken of a negative number."""
    sound = np.asarray(True)
    for node in walk(outcome):
        if isinstance(node, Power) and (node.exponent < 0 or node.exponent.denominator > 1):
            base = enclose(node.base, ranges)
            sound = sound & (
                (base.low >= 0) | ((base.high <= 0) & (node.exponent.denominator == 1))
            )
    return sound


class _TooHard(Exception):
    """The outcome is not a small ratio of polynomials in roots of the distances."""


def _directions_by_terms(
    outcome: Expression, name: str, distances: Sequence[str], parameters: Mapping[str, Floats]
) -> tuple[Bools, Bools]:
    """The slope of p/q has the sign of p′q − pq′. Intervals alone fail on d / (1 + d)."""
    powers = (node for node in walk(outcome) if isinstance(node, Power))
    root = math.lcm(*(power.exponent.denominator for power in powers))
    names = [*distances, *(names_in(outcome) - set(distances))]
    try:
        if root > MAX_ROOT:
            raise _TooHard
        top, bottom = _as_ratio(outcome, names, len(distances), root)
    except _TooHard:
        return np.asarray(False), np.asarray(False)
    index = names.index(name)
    coefficients: dict[tuple[int, ...], Interval] = {}
    slope = top.derivative(index) * bottom - top * bottom.derivative(index)
    with np.errstate(all="ignore"):
        for term, value in slope.terms.items():
            part = Interval.of(Fraction(value))
            for variable in term:
                part = part * parameters[names[variable]] if variable >= len(distances) else part
            key = tuple(variable for variable in term if variable < len(distances))
            coefficients[key] = coefficients[key] + part if key in coefficients else part
    rising = falling = np.asarray(True)
    for part in coefficients.values():
        rising, falling = rising & (part.low >= 0), falling & (part.high <= 0)
    return rising, falling


def _as_ratio(
    node: Expression, names: Sequence[str], distances: int, root: int
) -> tuple[Polynomial, Polynomial]:
    """The first ``distances`` variables stand for the ``root``-th roots of their names."""
    one = Polynomial.constant(1)
    match node:
        case Number(value):
            return Polynomial.constant(value), one
        case Name(text):
            index = names.index(text)
            return Polynomial({(index,) * (root if index < distances else 1): 1}), one
        case Power(Name(text), exponent) if names.index(text) < distances:
            power = Polynomial({(names.index(text),) * int(abs(exponent) * root): 1})
            return (power, one) if exponent > 0 else (one, power)
        case Power(base, exponent) if exponent.denominator == 1:
            ratio = _as_ratio(base, names, distances, root)
            parts = [ratio if exponent > 0 else (ratio[1], ratio[0])] * int(abs(exponent))
        case Sum(children) | Product(children):
            parts = [_as_ratio(child, names, distances, root) for child in children]
        case _:
            raise _TooHard
    top, bottom = parts[0]
    for other_top, other_bottom in parts[1:]:
        top = top * other_bottom + other_top * bottom if isinstance(node, Sum) else top * other_top
        bottom = bottom * other_bottom
        if max(len(top.terms), len(bottom.terms)) > MAX_TERMS:
            raise _TooHard
    return top, bottom
