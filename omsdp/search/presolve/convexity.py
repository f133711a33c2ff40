"""Recognises constraints that describe a convex set."""

from fractions import Fraction

from omsdp.algebra.expression import Expression, Name, Number, Power, Product, Sum
from omsdp.algebra.polynomial import Polynomial
from omsdp.search.region import Constraint

MAX_ELIMINATIONS = 200_000


def is_convex(constraint: Constraint) -> bool:
    """Whether it is linear, or an inequality whose slack is provably concave."""
    degree = constraint.polynomial.degree
    if degree <= 1 or constraint.is_equality:
        return degree <= 1
    return _curvature(constraint.slack)[1] or (degree == 2 and _is_concave(constraint.polynomial))


def _curvature(node: Expression) -> tuple[bool, bool, bool]:
    """Whether the expression is convex, concave, and never negative, by rules of composition."""
    match node:
        case Number(value):
            return True, True, value >= 0
        case Name():
            return True, True, False
        case Sum(terms):
            convex, concave, positive = map(all, zip(*map(_curvature, terms), strict=True))
            return convex, concave, positive
        case Product((Number(value), factor)):
            convex, concave, positive = _curvature(factor)
            return (convex, concave, positive) if value > 0 else (concave, convex, False)
        case Power(base, exponent):
            convex, concave, positive = _curvature(base)
            # tᵖ is convex and rising for t ≥ 0. For even p it is convex on any affine base.
            even = exponent % 2 == 0
            return convex and (positive or (concave and even)), False, positive or even
    return False, False, False


def _is_concave(quadratic: Polynomial) -> bool:
    """Exact elimination: the negated Hessian must have no negative pivot, nor a 0 with a row."""
    rows: dict[int, dict[int, Fraction]] = {index: {} for index in sorted(quadratic.variables)}
    for term, value in quadratic.terms.items():
        if len(term) == 2:
            rows[term[0]][term[1]] = -Fraction(value) * (2 if term[0] == term[1] else 1)
    work = 0
    for index, upper_row in rows.items():
        pivot = upper_row.pop(index, 0)
        row = {other: value for other, value in upper_row.items() if value}
        work += len(row) ** 2
        if pivot < 0 or (row and not pivot) or work > MAX_ELIMINATIONS:
            return False
        for first, left in row.items():
            for second, right in row.items():
                if first <= second:
                    rows[first][second] = rows[first].get(second, 0) - left * right / pivot
    return True
