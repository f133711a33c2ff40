"""Facts times their denominators, for the published formulation, which has no variable a ratio."""

from typing import Any, NamedTuple

from omsdp.certify.moment.division import divide, rule_from, scaled
from omsdp.certify.moment.lifting import Lifting
from omsdp.certify.writing import written
from omsdp.verifier.definitions import of
from omsdp.verifier.exact import ONE, Exact
from omsdp.verifier.polynomials import Polynomial, add, multiply, product
from omsdp.verifier.tree import LOSS


class Cleared(NamedTuple):
    """A polynomial times the factors is ``polynomial`` plus the multiples of equations."""

    polynomial: Polynomial
    factors: list[Any]
    floor: Exact
    """The least value of the factors' product."""
    multiples: list[tuple[Any, Polynomial]]

    def terms(self, *facts: Any) -> list[Any]:
        taken = [[written(scaled(factor, -1)), fact] for fact, factor in self.multiples]
        return [[1, *facts, *self.factors], *taken]


def cleared(lifting: Lifting, polynomial: Polynomial) -> Cleared:
    """In the program's variables. A ratio D · s = N goes once each term with s has the factor D."""
    part, factors, floor = lifting.part, [], ONE
    multiples: list[tuple[Any, Polynomial]] = []
    while found := _last_foreign(lifting, polynomial):
        part.check_time()
        quantity, fact = found
        equation = lifting.exactly(fact)
        lead = next(term for term in equation if quantity in term)
        rule = rule_from(equation, lead, [(fact, {(): ONE})])
        polynomial, more = divide(polynomial, {quantity: rule}.get)
        multiples += more
        if stuck := next((term for term in polynomial if quantity in term), None):
            missing = next(q for q in lead if lead.count(q) > stuck.count(q))
            side = 1 if part.range(missing).low > 0 else -1
            factors.append(["above" if side > 0 else "below", missing, 0])
            floor *= abs(part.range(missing)).low
            size = scaled(of(missing), side)
            polynomial = multiply(polynomial, size)
            multiples = [(other, multiply(factor, size)) for other, factor in multiples]
    return Cleared(polynomial, factors, floor, multiples)


def _last_foreign(lifting: Lifting, polynomial: Polynomial) -> tuple[int, Any] | None:
    """A quantity to divide out, with its equation. Each is defined by earlier ones, or is a sum."""
    held = {q for term, value in polynomial.items() if value for q in term}
    foreign = held - lifting.variables.keys()
    first = [q for q in foreign if q == LOSS or lifting.part.known.get(("sum", q))]
    for quantity in [*first, *sorted(foreign, reverse=True)]:
        if (fact := lifting.elimination(quantity)) is not None:
            return quantity, fact
    return None


def cleared_fact(lifting: Lifting, fact: Any) -> Any:
    found = cleared(lifting, lifting.exactly(fact))
    return lifting.derive(found.polynomial, found.terms(fact)) if found.factors else fact


def positive_denominator(lifting: Lifting) -> tuple[Polynomial, Any]:
    """The loss's denominator q, and the fact that q ≥ min q."""
    found = product(map(lifting.exactly, cleared(lifting, of(LOSS)).factors))
    return found, lifting.at_least(found)


def below_level(lifting: Lifting, level: Exact, margin: Exact) -> int:
    """Leave the case that loss ≤ level − margin. There q (level − loss) ≥ margin · min q."""
    lifting.narrowing.cut_off(LOSS, level - margin, 1, [["interval"]])
    found = cleared(lifting, {(): level, (LOSS,): -ONE})
    stated = add({(): -margin * found.floor}, found.polynomial)
    return lifting.derive(stated, found.terms(["below", LOSS, level - margin]))
