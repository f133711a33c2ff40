"""Expressions as polynomials in lifted variables: one for each ratio and each root."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from omsdp.algebra import expression as tree
from omsdp.algebra.expand import check_size
from omsdp.algebra.expression import Expression, Name, Number, Power, Product, Sum, to_text
from omsdp.algebra.interval import Interval
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.errors import InputError, shorten
from omsdp.moment.program import PolynomialProgram, Relation, Tag


@dataclass(frozen=True)
class Bounded:
    """``value / denominator``, which lies between ``low`` and ``high`` on the feasible set."""

    value: Polynomial
    low: float
    high: float
    denominator: Polynomial | None = None
    floor: float = 1.0
    """A positive number that the denominator never falls below."""

    def __neg__(self) -> "Bounded":
        return Bounded(-self.value, -self.high, -self.low, self.denominator, self.floor)

    def over(self, polynomial: Polynomial) -> Polynomial:
        """A polynomial with the sign of ``polynomial − self``."""
        return (polynomial * self.denominator if self.denominator else polynomial) - self.value


def as_variable(program: PolynomialProgram, part: Bounded, name: str, meaning: Tag) -> Bounded:
    """One new variable equal to ``part``, whose terms may lie in different cliques."""
    variable = program.variable(name, part.low, part.high, meaning=meaning)
    program.require(part.over(variable), Relation.ZERO, spanning=True)
    return Bounded(variable, part.low, part.high)


class Lifter:
    """Lifts expressions into one program. A ratio or root that recurs gets one variable.

    ``ranges`` encloses any sub-expression's values on the feasible set. Denominators must not
    vanish there, and the bases of roots must not be negative. ``scope`` goes into the tags.
    """

    def __init__(
        self,
        program: PolynomialProgram,
        values: Mapping[str, Polynomial],
        ranges: Callable[[Expression], Interval],
        scope: object = None,
    ) -> None:
        self.program, self._scope = program, scope
        self._values = values
        self._ranges = ranges
        self._lifted: dict[Expression, Polynomial] = {}

    def lift(self, node: Expression) -> Bounded:
        for term in node.terms if isinstance(node, Sum) else (node,):
            check_size(term)
        return Bounded(self._polynomial(node), *self._range(node))

    def _polynomial(self, node: Expression) -> Polynomial:
        match node:
            case Number(value):
                return Polynomial.constant(value)
            case Name(text):
                return self._values[text]
            case Sum(terms):
                return Polynomial.sum(map(self._polynomial, terms))
            case Product(factors) if any(map(_divides, factors)):
                return self._ratio(node, factors)
            case Product(factors):
                return math.prod(map(self._polynomial, factors), start=Polynomial.constant(1))
            case Power(base, exponent):
                if exponent < 0:
                    return self._ratio(node, (node,))
                return self._root(base, exponent.denominator) ** exponent.numerator

    def _ratio(self, node: Expression, factors: tuple[Expression, ...]) -> Polynomial:
        """s with q · s = p, which keeps the degree as it is however many ratios there are."""
        if node not in self._lifted:
            above = tree.multiply(factor for factor in factors if not _divides(factor))
            below = tree.multiply(
                tree.power(factor.base, -factor.exponent)
                for factor in factors
                if isinstance(factor, Power) and factor.exponent < 0
            )
            numerator, denominator = self._polynomial(above), self._polynomial(below)
            ratio = self._variable(node)
            self.program.require(denominator * ratio - numerator, Relation.ZERO)
            self._lifted[node] = ratio
        return self._lifted[node]

    def _root(self, base: Expression, degree: int) -> Polynomial:
        if degree == 1:
            return self._polynomial(base)
        node = Power(base, Fraction(1, degree))
        if node not in self._lifted:
            radicand = self._polynomial(base)
            root = self._variable(node)
            self.program.equate(root, degree, radicand)
            self._lifted[node] = root
        return self._lifted[node]

    def _variable(self, node: Expression) -> Polynomial:
        meaning = ("expression", node, self._scope)
        return self.program.variable(shorten(to_text(node)), *self._range(node), meaning=meaning)

    def _range(self, node: Expression) -> tuple[float, float]:
        interval = self._ranges(node)
        low, high = float(interval.low), float(interval.high)
        if not -1e300 < low <= high < 1e300:
            raise InputError(
                f"the moment method needs a finite range for {shorten(to_text(node))}, and none "
                "could be proven; keep the region away from its pole, or use the method auto"
            )
        return low, high


def _divides(factor: Expression) -> bool:
    return isinstance(factor, Power) and factor.exponent < 0
