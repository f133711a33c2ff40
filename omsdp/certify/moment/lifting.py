"""A program's variables as quantities of a proof, and its constraints as facts.

The proof's frame scales each quantity as the relaxation scales its variable, so the two share
their monomials. A quantity that the program lacks is divided out by an equation.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from omsdp.algebra.polynomial import Monomial
from omsdp.certify.moment.division import Rule, Terms, add_product, divide, rule_from, scaled
from omsdp.certify.ranges.narrowing import Narrowing, as_read
from omsdp.certify.writing import written
from omsdp.core.arrays import Floats
from omsdp.core.errors import ProofError
from omsdp.moment.plan import Plan
from omsdp.moment.program import Tag
from omsdp.verifier.definitions import ratio
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, just
from omsdp.verifier.polynomials import Polynomial, add, affine, enclose, substitute
from omsdp.verifier.tree import LOSS

Reason = list[tuple[float, tuple[Any, ...]]]
"""A sum of products of facts, each with a coefficient."""
SAME = ONE / 10**14


def because(*facts: Any) -> Reason:
    return [(1.0, facts)]


def times(first: Reason, second: Reason) -> Reason:
    return [(a * b, (*left, *right)) for a, left in first for b, right in second]


class Lifting(ABC):
    """Each kind says what its tags mean. The steps that this takes go to the narrowing."""

    loss: Any
    """The fact that the loss is at least the program's objective."""

    def __init__(self, narrowing: Narrowing, plan: Plan) -> None:
        self.narrowing, self.part = narrowing, narrowing.part
        self.plan, self.program = plan, plan.program
        self.meanings: list[Polynomial] = []
        self.images: dict[int, tuple[int, int]] = {}
        """For each variable that is no constant: its quantity, and the sign between the two."""
        self.variables: dict[int, int] = {}
        """The first variable of each quantity that is not divided out."""
        self._frame: dict[int, tuple[Exact, Exact]] = {LOSS: (ZERO, ONE)}
        self._rules: dict[int, Rule | None] = {LOSS: None}
        self._facts: dict[str, Terms] = {}

    @abstractmethod
    def meaning(self, index: int, tag: Tag) -> Polynomial:
        """What a variable of the program is."""

    @abstractmethod
    def reason(self, tag: Tag) -> Reason:
        """A positive multiple of the constraint with this tag, or of a stronger one."""

    def tangent(self, tag: Tag, top: float, slopes: Floats) -> Reason:
        """top · t + slopes · e ≥ 0, for the program's constraint t ≥ ‖e‖ with this tag."""
        raise ProofError("a cone has no reason")

    def arrow(self, tag: Tag) -> tuple[Any, list[int], Any]:
        """For the matrix constraint z ≥ ‖e‖₂, the `Direction` of e."""
        raise ProofError("a matrix has no reason")

    def equation(self, index: int) -> Any:
        """The fact that defines a variable."""
        return ["defined", self.images[index][0]]

    def elimination(self, quantity: int) -> Any:
        """An equation that gives a power of a quantity which is no variable, if there is one."""
        return ["defined", quantity] if self.part.known.get(("defined", quantity)) else None

    def tie(self) -> None:
        """Give each variable a quantity, which is framed as the variable is scaled."""
        scaling = self.plan.scaling
        for index, variable in self.part.timed(enumerate(self.program.variables)):
            self.meanings.append(meaning := self.meaning(index, variable.meaning))
            if not (width := exact(scaling.half_widths[index])):
                continue
            shifted = add({(): -exact(scaling.centres[index])}, meaning)
            terms = [term for term in shifted if term]
            if len(terms) == 1 and len(terms[0]) == 1:
                quantity, slope = terms[0][0], shifted[terms[0]]
                wanted = -shifted[()] / slope, width / abs(slope)
                held = self._frame.setdefault(quantity, wanted)
                if abs(held[0] - wanted[0]) + abs(held[1] - wanted[1]) <= SAME * wanted[1]:
                    self.images[index] = quantity, 1 if slope > 0 else -1
                    self.variables.setdefault(quantity, index)
                    continue
            quantity = self.define(scaled(shifted, 1 / width))
            self.images[index], self._frame[quantity] = (quantity, 1), (ZERO, ONE)

    def keep_as_is(self, quantity: int) -> None:
        """It is neither scaled nor divided out."""
        self._frame[quantity], self._rules[quantity] = (ZERO, ONE), None

    def define(self, polynomial: Polynomial) -> int:
        self.narrowing.take(["define", "polynomial", written(polynomial)])
        return ratio(self.part, polynomial)

    def known(self, *key: Any) -> Any:
        if (found := self.part.known.get(key)) is None:
            raise ProofError(f"the program's {key[0]} is not among the definitions")
        return found

    def exactly(self, fact: Any) -> Polynomial:
        return self.part.fact(fact).polynomial

    def derive(
        self, polynomial: Polynomial, terms: Sequence[Any] = (), rules: Iterable[Any] = ()
    ) -> int:
        """A new fact: the terms, what ``(equation, monomial)`` rules rewrite, and the ranges."""
        table = {
            lead[-1]: rule_from(self.exactly(fact), lead, [(fact, {(): ONE})])
            for fact, lead in rules
        }
        rest = add(dict(polynomial), self.narrowing.sum_of(terms), -ONE)
        multiples = [[written(factor), fact] for fact, factor in divide(rest, table.get)[1]]
        self.narrowing.take(["derive", written(polynomial), [*terms, *multiples]])
        return int(self.part.known["facts"] - 1)

    def at_least(self, polynomial: Polynomial) -> Any:
        """The fact that a polynomial is no less than its least value on the ranges."""
        terms = [term for term, value in polynomial.items() if term and value]
        if len(terms) == 1 and len(terms[0]) == 1:
            return ["above" if polynomial[terms[0]] > 0 else "below", terms[0][0]]
        return self.derive(add({(): -enclose(polynomial, self.part.range).low}, polynomial))

    def limit(self, index: int, side: int, at: Exact = ONE) -> Reason:
        """at + side · y ≥ 0 for a scaled variable y, or the most that its range shows."""
        quantity, sign = self.images[index]
        (centre, scale), side = self._frame[quantity], side * sign
        end = min(side * centre - at * scale, self.part.range(quantity).times(side).low)
        fact = ["above" if side > 0 else "below", quantity, side * end]
        return [(1 / float(scale), (*as_read([fact]),))]

    def side(self, polynomial: Any) -> Reason:
        """For a polynomial of the program that is a limit on one variable."""
        (index,), scaling = polynomial.variables, self.plan.scaling
        slope, width = exact(polynomial.terms[index,]), exact(scaling.half_widths[index])
        level = exact(polynomial.constant_term) + slope * exact(scaling.centres[index])
        if not width:
            return []
        limit = self.limit(index, 1 if slope > 0 else -1, level / abs(slope * width))
        return times([(float(abs(slope * width)), ())], limit)

    def by_ranges(self, polynomial: Any) -> Reason:
        """For a polynomial of the program that interval arithmetic shows not to be negative."""
        own = {term: exact(value) for term, value in polynomial.terms.items()}
        found, frame = substitute(own, dict(enumerate(self.meanings))), []
        for index in polynomial.variables:  # the program's squares are about its own origin
            terms = [term for term in self.meanings[index] if term]
            if len(terms) == 1 and len(terms[0]) == 1 and self.meanings[index].get(()):
                origin = -self.meanings[index][()] / self.meanings[index][terms[0]]
                frame.append([terms[0][0], origin, 1])
        moved = substitute(found, {q: affine(origin, [(q, ONE)]) for q, origin, _ in frame})
        origins: dict[int, Exact] = {q: origin for q, origin, _ in frame}

        def range_of(quantity: int) -> Range:
            return self.part.range(quantity) + just(ZERO - origins.get(quantity, 0))

        add(found, {(): -min(ZERO, enclose(moved, range_of).low)})
        self.narrowing.take(["derive", written(found), [], frame])
        return because(self.part.known["facts"] - 1)

    @property
    def frame(self) -> list[list[Any]]:
        """Of all the quantities that have been met."""
        entries = ((q, *entry) for q, entry in self._frame.items() if entry != (0, 1))
        return [[quantity, centre, scale or 1] for quantity, centre, scale in entries]

    def framed(self, polynomial: Polynomial) -> Terms:
        """In the frame, and in floats."""
        lines = {}
        for quantity in {quantity for term in polynomial for quantity in term}:
            if quantity not in self._frame:
                low, high = ends = self.part.range(quantity)
                is_finite = abs(ends).high < INFINITY
                middle = ((low + high) / 2, abs(high - low) / 2) if is_finite else (ZERO, ONE)
                self._frame[quantity] = middle
            centre, scale = self._frame[quantity]
            lines[quantity] = affine(centre, [(quantity, scale)])
        found = substitute(polynomial, lines)
        return {term: float(value) for term, value in found.items() if value}

    def fact(self, fact: Any) -> Terms:
        if (key := repr(fact)) not in self._facts:
            self._facts[key] = self.framed(self.exactly(fact))
        return self._facts[key]

    def forget_facts(self) -> None:
        """After a step that narrows the variables, on whose ranges some rules depend."""
        self._facts.clear()

    def total(self, reason: Reason) -> Terms:
        found: Terms = {}
        for coefficient, facts in reason:
            product: Terms = {(): coefficient}
            for fact in facts[1:]:
                product = add_product({}, product, self.fact(fact))
            add_product(found, product, self.fact(facts[0]) if facts else {(): 1.0})
        return found

    def image(self, monomial: Monomial) -> tuple[Monomial, int]:
        """A monomial in the scaled variables as one in the frame, and the sign between them."""
        pairs = [self.images[index] for index in monomial]
        odd = sum(sign < 0 for _, sign in pairs) % 2
        return tuple(sorted(quantity for quantity, _ in pairs)), -1 if odd else 1

    def mapped(self, terms: Terms) -> Terms:
        found: Terms = {}
        for monomial, value in terms.items():
            term, sign = self.image(monomial)
            found[term] = found.get(term, 0.0) + sign * value
        return found

    def reduce(self, polynomial: Terms) -> tuple[Terms, list[tuple[Any, Terms]]]:
        """In the relaxation's standard monomials, and the multiples of equations taken off."""
        return divide(polynomial, self._rule)

    def _rule(self, quantity: int) -> Rule | None:
        if quantity in self._rules:
            return self._rules[quantity]
        self._rules[quantity], index = None, self.variables.get(quantity)
        if index is None:
            fact = self.elimination(quantity)
        else:
            fact = self.equation(index) if index in self.plan.rules else None
        if fact is None:
            return None
        found, multiples = (self.fact(fact), []) if index is None else self.reduce(self.fact(fact))
        power = max((term.count(quantity) for term in found), default=0)
        leads = [term for term in found if term.count(quantity) == power]
        if power and leads == [(quantity,) * power]:
            equations = [(other, scaled(terms, -1.0)) for other, terms in multiples]
            equations.append((fact, {(): 1.0}))
            self._rules[quantity] = rule_from(found, leads[0], equations)
        return self._rules[quantity]
