"""Expressions multiplied out to exact polynomials, within limits that are checked first."""

import math
from collections.abc import Mapping

from omsdp.algebra.expression import Expression, Name, Number, Power, Product, Sum, to_text
from omsdp.algebra.parser import MAX_DEGREE
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import InputError, shorten

MAX_TERMS = 50_000
MAX_WORK = 500_000
"""The most pairs of terms that multiplying out one expression may take."""


def to_polynomial(node: Expression, indices: Mapping[str, int]) -> Polynomial:
    """``node`` as a polynomial in which a name is the variable ``indices[name]``."""
    check_size(node)
    return _expand(node, indices)


def is_polynomial(node: Expression) -> bool:
    match node:
        case Sum(parts) | Product(parts):
            return all(map(is_polynomial, parts))
        case Power(base, exponent):
            return exponent > 0 and exponent.denominator == 1 and is_polynomial(base)
    return True


def check_size(node: Expression) -> None:
    """Refuse an expression whose expansion could pass a limit. A divisor counts like a factor."""
    _Measure().of(node)


class _Measure:
    """Upper bounds on an expansion's degree and terms, and the work to get there."""

    def __init__(self) -> None:
        self.work = 0

    def of(self, node: Expression) -> tuple[int, int, frozenset[str]]:
        match node:
            case Number():
                return 0, 1, frozenset()
            case Name(text):
                return 1, 1, frozenset((text,))
            case Sum(terms):
                degrees, counts, names = zip(*map(self.of, terms), strict=True)
                return self._checked(max(degrees), sum(counts), frozenset().union(*names))
            case Product(factors):
                parts = [self.of(factor) for factor in factors]
            case Power(base, exponent):
                parts = [self.of(base)] * min(math.ceil(abs(exponent)), MAX_DEGREE + 1)
        size = parts[0]
        for part in parts[1:]:
            self.work += size[1] * part[1]
            size = self._checked(size[0] + part[0], size[1] * part[1], size[2] | part[2])
        return size

    def _checked(
        self, degree: int, terms: int, names: frozenset[str]
    ) -> tuple[int, int, frozenset[str]]:
        if degree > MAX_DEGREE:
            raise InputError(f"the degree is limited to {MAX_DEGREE}")
        terms = min(terms, math.comb(len(names) + degree, degree))
        if terms > MAX_TERMS or self.work > MAX_WORK:
            raise InputError(
                f"multiplied out, this would pass the limit of {MAX_TERMS:,} terms "
                f"or {MAX_WORK:,} products of terms"
            )
        return degree, terms, names


def _expand(node: Expression, indices: Mapping[str, int]) -> Polynomial:
    match node:
        case Number(value):
            return Polynomial.constant(int(value) if value.denominator == 1 else value)
        case Name(text):
            return Polynomial.variable(indices[text])
        case Sum(terms):
            return Polynomial.sum(_expand(term, indices) for term in terms)
        case Product((first, *others)):
            return math.prod((_expand(f, indices) for f in others), start=_expand(first, indices))
        case Power(base, exponent) if exponent > 0 and exponent.denominator == 1:
            return _expand(base, indices) ** int(exponent)
    raise InputError(f"must be a polynomial, and {shorten(to_text(node))} is not")
