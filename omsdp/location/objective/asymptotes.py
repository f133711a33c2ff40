"""Proves that the loss tends to −∞ as the facility nears a demand point.

Go towards the point along an axis, and call its distance t. Every other distance has
a positive limit. Each outcome is then tᵉ times a function with a finite limit, and the lowest e
decides. docs/methods/location.md derives this under “Poles”.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from omsdp.algebra.expression import Expression, Name, Number, Power, Product, Sum
from omsdp.algebra.interval import Interval, enclose
from omsdp.core.arrays import EPSILON, Floats
from omsdp.core.ordering import Ordering
from omsdp.location.inputs import distance_names
from omsdp.location.problem import LocationProblem


class _Leading(NamedTuple):
    """A function f of t, where f / t^exponent tends to a number in ``factor`` as t falls to 0."""

    factor: Interval
    exponent: Fraction = Fraction(0)


class _Undecided(Exception):
    """A divisor's or a root's leading factor may be 0."""


_T = _Leading(Interval.of(1.0), Fraction(1))


@np.errstate(all="ignore")
def falls_without_limit(problem: LocationProblem, place: Floats) -> bool:
    """False where the leading terms do not show it."""
    try:
        parts, counts = _outcomes(problem, place)
    except _Undecided:
        return False
    lowest = min((part.exponent for part in parts), default=0)
    if lowest >= 0:
        return False
    # The limits of the outcomes over t^lowest.
    ends = [np.array([p.factor.low, p.factor.high]) * (p.exponent == lowest) for p in parts]
    low, high = np.column_stack(ends)
    if problem.is_variance:
        return bool(problem.sign < 0 and low.max() > high.min())
    # An ordered sum is continuous and scales with the outcomes, so loss / t^lowest tends to its
    # value at those limits. That moves by at most Σ |λ| times the largest change in an outcome.
    ordering, size = problem.ordering_at(place), max(-low.min(), high.max())
    rounding = 4 * (len(low) + len(ordering.ends) + 8) * EPSILON * size
    error = ordering.absolute_sum * (np.max(high - low) + rounding)
    if not isinstance(problem.ordering, Ordering):
        at_place = dict(zip(problem.coordinates, place, strict=True))
        weights = (enclose(weight, at_place) for weight in problem.ordering)
        error += size * sum(weight.high - weight.low for weight in weights)
    return bool(problem.sign * ordering.value(low, problem.sign, counts) + error < 0)


def _outcomes(problem: LocationProblem, place: Floats) -> tuple[list[_Leading], Floats | None]:
    """The outcomes in groups that share an exponent, and their counts in that order."""
    on_place = (problem.points == place).all(axis=1)
    distances = problem.distances(place)
    slack = 2 * problem.distance_error(distances)
    low, high = np.maximum(distances - slack, 0.0), distances + slack
    if problem.functions:
        names = {
            name: _T if on_place[i] else _Leading(Interval(low[i], high[i]))
            for i, name in enumerate(distance_names(problem.size))
        }
        return [_leading(function, names) for function in problem.functions], None
    counts = np.ones(problem.size) if problem.counts is None else problem.counts.astype(float)
    weighted = (problem.weights != 0) & (counts > 0)
    near, others = weighted & on_place, weighted & ~on_place
    parts, idle = [], (problem.weights == 0) & (counts > 0)
    for rows, distance in ((near, _T), (others, _Leading(Interval(low[others], high[others])))):
        if rows.any():
            names = {key: _Leading(Interval.of(v[rows])) for key, v in problem.parameters.items()}
            factor, exponent = _leading(problem.cost, names | {"d": distance})
            parts.append(_Leading(factor * problem.weights[rows], exponent))
    if idle.any():
        parts.append(_Leading(Interval.of(problem.weights[idle])))
    return parts, np.concatenate([counts[rows] for rows in (near, others, idle)])


def _leading(node: Expression, names: Mapping[str, _Leading]) -> _Leading:
    match node:
        case Number(value):
            return _Leading(Interval.of(value))
        case Name(text):
            return names[text]
        case Sum(terms):
            parts = [_leading(term, names) for term in terms]
            lowest = min(part.exponent for part in parts)
            leading = (part.factor for part in parts if part.exponent == lowest)
            return _Leading(sum(leading, Interval.of(0.0)), lowest)
        case Product(factors):
            factor, exponent = Interval.of(1.0), Fraction(0)
            for part in (_leading(item, names) for item in factors):
                factor, exponent = factor * part.factor, exponent + part.exponent
            return _Leading(factor, exponent)
        case Power(base, power):
            factor, exponent = _leading(base, names)
            is_safe = (factor.low > 0) | ((factor.high < 0) & (power.denominator == 1))
            if (power < 0 or power.denominator > 1) and not np.all(is_safe):
                raise _Undecided
            return _Leading(factor ** float(power), exponent * power)
