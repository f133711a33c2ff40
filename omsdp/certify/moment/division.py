"""Division by equations, each of which rewrites one monomial."""

from collections.abc import Callable
from typing import Any, NamedTuple

from omsdp.algebra.polynomial import Monomial, times
from omsdp.core.errors import ProofError
from omsdp.moment.terms import divided
from omsdp.verifier.polynomials import MAX_TERMS

Terms = dict[Monomial, Any]
"""A polynomial, with floats or with exact coefficients."""
MAX_ROUNDS = 1000


class Rule(NamedTuple):
    """``lead − rest`` is 0, for it is the sum of the equations, each times its multiplier."""

    lead: Monomial
    rest: Terms
    equations: list[tuple[Any, Terms]]


def rule_from(polynomial: Terms, lead: Monomial, equations: list[tuple[Any, Terms]]) -> Rule:
    """For a polynomial that is the sum of the equations times their multipliers."""
    factor = 1 / polynomial[lead]
    rest = {term: -factor * value for term, value in polynomial.items() if term != lead}
    return Rule(lead, rest, [(fact, scaled(terms, factor)) for fact, terms in equations])


def scaled(polynomial: Terms, factor: Any) -> Terms:
    return {term: factor * value for term, value in polynomial.items()}


def add_product(target: Terms, first: Terms, second: Terms) -> Terms:
    for left, factor in first.items():
        for right, value in second.items():
            term = times(left, right) if left and right else left or right
            target[term] = target.get(term, 0) + factor * value
    if len(target) > MAX_TERMS:
        raise ProofError("a polynomial has too many terms")
    return target


def divide(
    polynomial: Terms, rule_of: Callable[[int], Rule | None]
) -> tuple[Terms, list[tuple[Any, Terms]]]:
    """The remainder, and the multiples of equations that it lacks of the polynomial."""
    remainder: Terms = {}
    multiples: dict[str, tuple[Any, Terms]] = {}
    for _ in range(MAX_ROUNDS):
        quotients: dict[int, tuple[Rule, Terms]] = {}
        for term, value in polynomial.items():
            for quantity in reversed(term) if value else ():
                if (rule := rule_of(quantity)) and (rest := divided(term, rule.lead)) is not None:
                    quotients.setdefault(quantity, (rule, {}))[1][rest] = value
                    break
            else:
                remainder[term] = remainder.get(term, 0) + value
        if not quotients:
            kept = {term: value for term, value in remainder.items() if value}
            return kept, [*multiples.values()]
        polynomial = {}
        for rule, quotient in quotients.values():
            add_product(polynomial, quotient, rule.rest)
            for fact, multiplier in rule.equations:
                add_product(multiples.setdefault(repr(fact), (fact, {}))[1], quotient, multiplier)
    raise ProofError("its equations rewrite each other without end")
