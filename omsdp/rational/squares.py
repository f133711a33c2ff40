"""Squares, where the user wrote them as such."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from omsdp.algebra.expand import is_polynomial
from omsdp.algebra.expression import Expression, Number, Power, Product, Sum, multiply


@dataclass(frozen=True)
class Square:
    """``weight · base^exponent``, with a positive weight, a polynomial base and an even power."""

    weight: Fraction
    base: Expression
    exponent: int


def summands(node: Expression, factor: Fraction = Fraction(1)) -> Iterator[Expression]:
    """The terms of ``factor · node``, with constant factors multiplied into brackets."""
    match node:
        case Sum(terms):
            for term in terms:
                yield from summands(term, factor)
        case Product((Number(value), Sum() as inner)):
            yield from summands(inner, factor * value)
        case _:
            yield node if factor == 1 else multiply((Number(factor), node))


def as_square(term: Expression) -> Square | None:
    weight = Fraction(1)
    match term:
        case Product((Number(value), *factors)):
            weight, term = value, multiply(factors)
    match term:
        case Product((base, other)) if base == other:
            term = Power(base, Fraction(2))
    if isinstance(term, Power) and weight > 0 and term.exponent % 2 == 0 and is_polynomial(term):
        return Square(weight, term.base, int(term.exponent))
    return None
