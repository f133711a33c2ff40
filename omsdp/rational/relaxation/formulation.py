"""A rational problem on a box, as a polynomial program for the moment engine.

`tight` gives each ratio a variable s with q · s = p, so the degree does not grow with the number
of functions. `paper` multiplies out the common denominator, as the published (Q_r) does.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from omsdp.algebra.expand import is_polynomial, to_polynomial
from omsdp.algebra.expression import Expression, Power, Product, Sum, names_in, walk
from omsdp.algebra.interval import Interval
from omsdp.algebra.parser import MAX_DEGREE
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.arrays import Floats
from omsdp.core.errors import TooLargeError
from omsdp.core.ordering import Ordering
from omsdp.moment.lifting import Bounded, Lifter, as_variable
from omsdp.moment.ordered import Style, ordered_sum
from omsdp.moment.program import PolynomialProgram, Relation, Tag
from omsdp.moment.ratios import weighted_sum
from omsdp.rational.bounding.subdivision import ranges_by_subdivision
from omsdp.rational.model import Model
from omsdp.rational.ordered import Ordered
from omsdp.rational.squares import as_square, summands
from omsdp.search.arithmetic.tape import Tape

WIDE = 12
"""A constraint or outcome in more variables than this does not force them into one clique."""
MAX_ANCHORED = 6


class Formulation:
    """Writes one problem's programs, for the whole box or for parts of it."""

    def __init__(self, problem: Model, name: str) -> None:
        self.problem = problem
        self.published = name == "paper"
        written = list(problem.top.expressions())
        ratios = [node for item in written for node in walk(item) if _is_ratio(node)]
        self._parts = list(dict.fromkeys([*written, *ratios, *problem.denominators]))
        self._tape = Tape(self._parts, problem.names, problem.denominators)

    def ranges(self, lows: Floats, highs: Floats) -> dict[Expression, Interval]:
        """Of the functions, the ratios and the denominators, at the box's feasible points."""
        found = ranges_by_subdivision(self._tape, lows, highs, self.problem.region)
        return dict(zip(self._parts, map(Interval, found.low, found.high), strict=True))

    def program(
        self, lows: Floats, highs: Floats, given: Callable[[Expression], Interval] | None = None
    ) -> PolynomialProgram:
        """Its first variables are the problem's, and its minimum is the least loss on the box.

        The ranges of subexpressions are ``given``, or else found here.
        """
        if given:
            return _Writer(self.problem, lows, highs, given, self.published).finish()
        known = self.ranges(lows, highs)

        def ranges(node: Expression) -> Interval:
            if node in known:
                return known[node]
            tape = Tape([node], self.problem.names, self.problem.denominators)
            alone = ranges_by_subdivision(tape, lows, highs, self.problem.region)
            return Interval(alone.low[0], alone.high[0])

        return _Writer(self.problem, lows, highs, ranges, self.published).finish()


def _is_ratio(node: Expression) -> bool:
    factors = node.factors if isinstance(node, Product) else (node,)
    return any(isinstance(factor, Power) and factor.exponent < 0 for factor in factors)


class _Writer:
    def __init__(
        self,
        problem: Model,
        lows: Floats,
        highs: Floats,
        ranges: Callable[[Expression], Interval],
        published: bool,
    ) -> None:
        self.problem, self.ranges, self.published = problem, ranges, published
        self.program = PolynomialProgram(
            symmetric=not published, term_sparse=not published, writer=self
        )
        values = {
            name: self.program.variable(name, low, high)
            for name, low, high in zip(problem.names, lows, highs, strict=True)
        }
        self.lifter = Lifter(self.program, values, ranges)
        self.indices = {name: index for index, name in enumerate(problem.names)}
        # A variable fixed at 0.1 has to meet a 0.1 in a constraint, which its float does not.
        self.free = (lows < highs).astype(int).tolist()
        self.fixed = [Fraction(repr(low)) for low in np.where(lows < highs, 0.0, lows).tolist()]

    def finish(self) -> PolynomialProgram:
        for place, constraint in enumerate(self.problem.region.constraints):
            slack = constraint.polynomial
            if not all(self.free[variable] for variable in slack.variables):
                slack = slack.shifted(self.fixed, self.free)
            relation = Relation.ZERO if constraint.is_equality else Relation.NON_NEGATIVE
            wide = len(slack.variables) > WIDE
            self.program.require(slack, relation, spanning=wide, reason=("constraint", place))
        total = self._ordered(self.problem.top, exact=False)
        self.program.objective, self.program.denominator = total.value, total.denominator
        self.program.denominator_floor = total.floor
        return self.program

    def _ordered(self, ordered: Ordered, exact: bool) -> Bounded:
        """The loss of an ordered objective. Unless ``exact``, only its minimum has to be right."""
        weights: Ordering | Sequence[Bounded]
        if isinstance(ordered.weights, Ordering):
            weights, rising = ordered.weights, ordered.weights.is_non_negative
            plain_sum = ordered.weights.is_constant
        else:
            weights = [self.lifter.lift(weight) for weight in ordered.weights]
            rising, plain_sum = all(weight.low >= 0 for weight in weights), False
        outcomes = []
        for member in ordered.members:
            if isinstance(member, Ordered):
                outcome = self._ordered(member, exact or not rising)
                meaning: Tag = ("sum", len(self.program.sums) - 1)
            else:
                outcome, meaning = self._function(member), ("function", member)
            wide = isinstance(member, Ordered) or len(outcome.value.variables) > WIDE
            if wide and not plain_sum and outcome.value.degree + len(outcome.value.terms) > 2:
                name = f"f{len(self.program.variables)}"
                outcome = as_variable(self.program, outcome, name, meaning)
            outcomes.append(outcome)
        style = Style.PAPER if self.published else Style.TIGHT
        names = set[str]().union(*map(names_in, ordered.expressions()))
        anchor = [self.indices[name] for name in names] if len(names) <= MAX_ANCHORED else []
        return ordered_sum(self.program, outcomes, weights, style, exact=exact, anchor=anchor).total

    def _function(self, node: Expression) -> Bounded:
        if self.published:
            ratio, ends = self._one_ratio(node), self.ranges(node)
            outcome = Bounded(ratio.value, ends.low, ends.high, ratio.denominator, ratio.floor)
        else:
            outcome = self.lifter.lift(node)
            for square in map(as_square, summands(node, Fraction(self.problem.sign))):
                if square and isinstance(square.base, Sum):
                    base = to_polynomial(square.base, self.indices)
                    self.program.squares.append(base ** (square.exponent // 2))
        return outcome if self.problem.sign > 0 else -outcome

    def _one_ratio(self, node: Expression) -> Bounded:
        """p / q with q above a positive floor. The range is left for the caller."""
        one = Polynomial.constant(1)
        match node:
            case Sum(terms) if not is_polynomial(node):
                return weighted_sum([(one, self._one_ratio(term)) for term in terms], 0 * one, 0, 0)
            case Product(factors) if not is_polynomial(node):
                return _product([self._one_ratio(factor) for factor in factors])
            case Power(base, exponent) if exponent < 0:
                inner, ends = self._one_ratio(base), self.ranges(base)
                side, least = (1, ends.low) if ends.low > 0 else (-1, -ends.high)
                above, below = (inner.denominator or one) * side, inner.value * side
                return _product([Bounded(above, 0, 0, below, least * inner.floor)] * int(-exponent))
            case Power(base, exponent) if not is_polynomial(node):
                return _product([self._one_ratio(base)] * int(exponent))
        return Bounded(to_polynomial(node, self.indices), 0, 0)


def _product(parts: Sequence[Bounded]) -> Bounded:
    above = [part.value for part in parts]
    below = [part.denominator for part in parts if part.denominator is not None]
    if max(sum(factor.degree for factor in side) for side in (above, below)) > MAX_DEGREE:
        raise TooLargeError(
            f"written as one ratio, a function would pass the limit of {MAX_DEGREE} on the degree; "
            "the tight formulation needs no such ratio"
        )
    value, denominator = (math.prod(side, start=Polynomial.constant(1)) for side in (above, below))
    return Bounded(value, 0, 0, denominator, math.prod(part.floor for part in parts) * (1 - 1e-13))
