"""Sparse polynomials. Coefficients stay exact as long as only int and Fraction go in."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from omsdp.core.errors import InputError

Monomial = tuple[int, ...]
"""Variable indices in rising order, each as often as its power: x₀²x₃ is (0, 0, 3)."""
Coefficient = Any
"""An int, a Fraction or a float."""

MAX_PRODUCTS = 5_000_000
"""The most pairs of terms that one multiplication may form."""


def times(first: Monomial, second: Monomial) -> Monomial:
    return tuple(sorted(first + second))


class Polynomial:
    """A map from monomials to non-zero coefficients. It keeps the given dict; change neither."""

    __slots__ = ("degree", "terms")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to these operators

    def __init__(self, terms: dict[Monomial, Coefficient] | None = None) -> None:
        if terms and not all(terms.values()):
            terms = {term: value for term, value in terms.items() if value}
        self.terms = terms or {}
        self.degree = max(map(len, terms)) if terms else 0

    @classmethod
    def constant(cls, value: Coefficient) -> "Polynomial":
        return cls({(): value})

    @classmethod
    def variable(cls, index: int) -> "Polynomial":
        return cls({(index,): 1})

    @classmethod
    def sum(cls, parts: Iterable["Polynomial"]) -> "Polynomial":
        """The sum in time linear in the number of terms, which the built-in ``sum`` is not."""
        terms: dict[Monomial, Coefficient] = {}
        for part in parts:
            for term, value in part.terms.items():
                terms[term] = terms[term] + value if term in terms else value
        return cls(terms)

    @property
    def variables(self) -> frozenset[int]:
        return frozenset().union(*self.terms)

    @property
    def index(self) -> int:
        """The index of the variable that this polynomial is."""
        ((index,),) = self.terms
        return index

    @property
    def constant_term(self) -> Coefficient:
        return self.terms.get((), 0)

    @property
    def is_exact(self) -> bool:
        return all(isinstance(value, int | Fraction) for value in self.terms.values())

    def to_float(self) -> "Polynomial":
        return Polynomial({term: float(value) for term, value in self.terms.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __repr__(self) -> str:
        return f"Polynomial({self.terms})"

    def __add__(self, other: "Polynomial | Coefficient") -> "Polynomial":
        return Polynomial.sum((self, _lift(other)))

    __radd__ = __add__

    def __neg__(self) -> "Polynomial":
        return Polynomial({term: -value for term, value in self.terms.items()})

    def __sub__(self, other: "Polynomial | Coefficient") -> "Polynomial":
        return self + -other

    def __rsub__(self, other: Coefficient) -> "Polynomial":
        return -self + other

    def __mul__(self, other: "Polynomial | Coefficient") -> "Polynomial":
        if not isinstance(other, Polynomial):
            return Polynomial({term: value * other for term, value in self.terms.items()})
        if len(self.terms) * len(other.terms) > MAX_PRODUCTS:
            raise InputError(f"multiplying out would form more than {MAX_PRODUCTS:,} terms")
        terms: dict[Monomial, Coefficient] = {}
        for first, left in self.terms.items():
            for second, right in other.terms.items():
                term = times(first, second)
                terms[term] = terms[term] + left * right if term in terms else left * right
        return Polynomial(terms)

    __rmul__ = __mul__

    def __truediv__(self, number: Coefficient) -> "Polynomial":
        return self * (1 / (Fraction(number) if isinstance(number, int) else number))

    def __pow__(self, power: int) -> "Polynomial":
        result = Polynomial.constant(1)
        for _ in range(power):
            result = result * self
        return result

    def __call__(self, values: Sequence[Any] | Mapping[int, Any] | Any) -> Any:
        """The value, in floating point, where variable i is ``values[i]``: a number or an array."""
        return sum(
            float(value) * math.prod(values[index] for index in term)
            for term, value in self.terms.items()
        )

    def derivative(self, index: int) -> "Polynomial":
        terms = {}
        for term, value in self.terms.items():
            if index in term:
                place = term.index(index)
                terms[term[:place] + term[place + 1 :]] = value * term.count(index)
        return Polynomial(terms)

    def shifted(self, centres: Any, widths: Any) -> "Polynomial":
        """The polynomial in y, where variable i is ``centres[i] + widths[i] · yᵢ``.

        An exact polynomial is shifted exactly, so a box far from the origin loses no digits.
        """
        number: Any = Fraction if self.is_exact else float
        line = {i: (number(centres[i]), number(widths[i])) for i in self.variables}
        terms: dict[Monomial, Coefficient] = {}
        for term, value in self.terms.items():
            parts = {(): value} if term else {term: value}
            for index in term:
                centre, width = line[index]
                grown: dict[Monomial, Coefficient] = {}
                for part, factor in parts.items():
                    if centre:
                        grown[part] = grown.get(part, 0) + factor * centre
                    if width:
                        longer = (*part, index)
                        grown[longer] = grown.get(longer, 0) + factor * width
                parts = grown
            for part, factor in parts.items():
                terms[part] = terms[part] + factor if part in terms else factor
        return Polynomial(terms)


def _lift(value: Polynomial | Coefficient) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial.constant(value)
