"""An inequality in defined quantities, rewritten in the variables alone."""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from omsdp.algebra.polynomial import Monomial, Polynomial
from omsdp.certify.ranges.narrowing import Inequality, Narrowing, fraction
from omsdp.certify.writing import written
from omsdp.core.errors import ProofError
from omsdp.verifier.tree import Part


def divisor_of(part: Part, q: int) -> tuple[Monomial, Fraction]:
    """The term D of the equation D · q − N = 0 that defines a sum or a ratio."""
    equation = part.known["defined", q].polynomial
    term = next(term for term in equation if q in term)
    return tuple(other for other in term if other != q), fraction(equation[term])


def written_out(narrowing: Narrowing, inequality: Inequality) -> Iterator[Inequality]:
    """It is multiplied by |D| before D · q becomes N. There is none if it grows too large."""
    part, found, terms = narrowing.part, inequality.polynomial, [inequality.times()]
    with suppress(ProofError):
        while (q := max(found.variables, default=0)) >= len(narrowing.ranges):
            narrowing.clock.check()
            divisor, factor = divisor_of(part, q)
            quotient = Polynomial({t[:-1]: v / factor for t, v in found.terms.items() if q in t})
            if divisor:
                sides = [["above" if part.range(d).low > 0 else "below", d, 0] for d in divisor]
                sign = math.prod(1 if side == "above" else -1 for side, _, _ in sides)
                terms = [[*narrowing.derive(found, terms).times(), *sides]]
                found, quotient = found * Polynomial({divisor: sign}), quotient * sign
            equation = narrowing.inequality(["defined", q])
            found -= quotient * equation.polynomial
            terms.append([written((-quotient).terms), equation.fact])
        yield narrowing.derive(found, terms)
