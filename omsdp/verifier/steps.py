"""The steps and rules that serve every kind: splits, and combinations of inequalities."""

from functools import reduce

from flint import fmpq_mat

from omsdp.verifier.exact import INFINITY, MINUS_INFINITY, ONE, Exact, Range, just
from omsdp.verifier.polynomials import Polynomial, add, affine, enclose, multiply, substitute
from omsdp.verifier.reading import Json, listed, number, numbers, require
from omsdp.verifier.tree import LOSS, Fact, Outcome, Part

MAX_BASIS = 1000
MAX_FACTORS = 40


def split(part: Part, quantity: Json, at: Json) -> Outcome:
    """Two cases: the quantity is at most ``at``, or at least that. An integer is above it."""
    which, below = part.quantity(quantity), number(at)
    above = below
    if which in part.statement.integers or part.known.get(("integer", which)):
        below = ONE * below.floor()
        above = below + 1
    sides = Range(MINUS_INFINITY, below), Range(above, INFINITY)
    return Outcome(cases=[{which: part.range(which) & side} for side in sides])


def sign(part: Part, polynomial: Json) -> Outcome:
    """Two cases, each with a new fact: the polynomial is at most 0, or at least 0."""
    found = part.polynomial(polynomial)
    sides = Fact(add({}, found, -ONE)), Fact(found)
    return Outcome(cases=[part.adding(side) | {"cut": True} for side in sides])


def interval(part: Part, quantity: Json = LOSS) -> Outcome:
    """A leaf: the quantity's range is empty, or else the loss is within its own."""
    low, high = part.range(part.quantity(quantity))
    return Outcome(INFINITY if low > high else part.range(LOSS).low)


def combine(part: Part, terms: Json, frame: Json = None) -> Outcome:
    """A leaf. The terms add up to c · loss + r ≥ 0, and the residual r is at most R on the ranges.

    If c > 0, then loss ≥ −R / c. If c = 0 and R < 0, no point is feasible.
    """
    view = Frame(part, frame)
    residual = view.total(terms).polynomial
    factor = residual.pop((LOSS,), 0)
    require(factor >= 0, "the loss has a negative coefficient")
    most = enclose(residual, view.range).high
    if factor:
        return Outcome(-most * (ONE / factor))
    require(most < 0, "its terms neither hold the loss nor contradict each other")
    return Outcome(INFINITY)


def derive(part: Part, polynomial: Json, terms: Json, frame: Json = None) -> Outcome:
    """One case, with the new fact that the polynomial is at least 0.

    It is the terms plus a residual that is not negative. If it is just equations, it is one too.
    """
    stated, view = part.polynomial(polynomial), Frame(part, frame)
    combined, is_equation = view.total(terms)
    residual = enclose(add(view.of(stated), combined, -ONE), view.range)
    require(residual.low >= 0, "its polynomial does not follow from its terms")
    return Outcome(cases=[part.adding(Fact(stated, is_equation and residual.high <= 0))])


class Frame:
    """``[[quantity, centre, scale], …]``: each stands for (quantity − centre) / scale in a step.

    The facts are rewritten so. Multipliers are written so already.
    """

    def __init__(self, part: Part, written: Json) -> None:
        self.part = part
        self._replacements: dict[int, Polynomial] = {}
        self._ranges: dict[int, Range] = {}
        self._facts: dict[str, Fact] = {}
        for entry in listed([] if written is None else written):
            quantity, (centre, scale) = part.quantity(listed(entry, 3)[0]), numbers(entry[1:])
            require(quantity != LOSS and scale > 0, "a frame takes no loss, and no scale of 0")
            self._replacements[quantity] = affine(centre, [(quantity, scale)])
            self._ranges[quantity] = (part.range(quantity) + just(-centre)).times(ONE / scale)

    def of(self, polynomial: Polynomial) -> Polynomial:
        return substitute(polynomial, self._replacements) if self._ranges else dict(polynomial)

    def range(self, quantity: int) -> Range:
        return self._ranges.get(quantity) or self.part.range(quantity)

    def total(self, terms: Json) -> Fact:
        """The sum of terms ``[multiplier, fact, …]``, each the product of what it lists."""
        found: Polynomial = {}
        is_equation = True
        for term in listed(terms):
            self.part.check_time()
            require(0 < len(listed(term)) <= MAX_FACTORS, "a term has no or too many factors")
            facts = [self._fact(item) for item in term[1:]]
            is_zero = any(fact.is_equation for fact in facts)
            multiplier = self._multiplier(term[0], is_zero)
            add(found, reduce(multiply, (fact.polynomial for fact in facts), multiplier))
            is_equation &= is_zero
        return Fact(found, is_equation)

    def _fact(self, written: Json) -> Fact:
        if (found := self._facts.get(key := repr(written))) is None:
            polynomial, is_equation = self.part.fact(written)
            found = Fact(self.of(polynomial), is_equation)
            if len(found.polynomial) < 4 and len(self._facts) < MAX_BASIS:  # limits recur often
                self._facts[key] = found
        return found

    def _multiplier(self, written: Json, any_sign: bool) -> Polynomial:
        """A number, a polynomial, or ``{"basis": …, "squares": rows}``: Σ (row · basis)²."""
        if isinstance(written, list):
            require(any_sign, "only an equation takes a polynomial as its multiplier")
            return self.part.polynomial(written)
        if not isinstance(written, dict):
            value = number(written)
            require(any_sign or value >= 0, "an inequality has a negative multiplier")
            return {(): value}
        require(written.keys() == {"basis", "squares"}, "expected a basis and squares")
        basis = [self.part.monomial(item) for item in listed(written["basis"])]
        rows = listed(written["squares"])
        require(0 < len(rows) <= len(basis) <= MAX_BASIS, "a sum of squares is empty or too large")
        factor = fmpq_mat([numbers(row, len(basis)) for row in rows])
        squares: Polynomial = {}
        for left, row in zip(basis, (factor.transpose() * factor).tolist(), strict=True):
            for right, value in zip(basis, row, strict=True):
                monomial = tuple(sorted(left + right))
                squares[monomial] = squares.get(monomial, 0) + value
        return squares


def above(part: Part, quantity: Json, at: Json = None) -> Fact:
    """quantity − at ≥ 0, for the low end of its range or any lower number."""
    return _end(part, quantity, at, ONE)


def below(part: Part, quantity: Json, at: Json = None) -> Fact:
    """at − quantity ≥ 0, for the high end of its range or any higher number."""
    return _end(part, quantity, at, -ONE)


def _end(part: Part, quantity: Json, at: Json, side: Exact) -> Fact:
    which = part.quantity(quantity)
    end = part.range(which).times(side).low
    stated = end if at is None else side * number(at)
    require(MINUS_INFINITY < stated <= end, f"quantity {which} is not known to have that limit")
    return Fact(affine(-stated, [(which, side)]))


STEPS = {"split": split, "sign": sign, "interval": interval, "combine": combine, "derive": derive}
RULES = {"above": above, "below": below}
