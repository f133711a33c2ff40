"""What location and rational problems share: ordered sums of expressions, under polynomials."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

from omsdp.algebra.expression import Expression, Name
from omsdp.core.errors import ProofError
from omsdp.verifier.definitions import DEFINED_RULES, DEFINING_STEPS
from omsdp.verifier.exact import INFINITY, ONE, ZERO, Exact, Range, exact, exacts, float_below, just
from omsdp.verifier.ordered import Counts, Weights, varying_sum, weights_of
from omsdp.verifier.polynomials import (
    MAX_DEGREE,
    MAX_TERMS,
    Polynomial,
    add,
    affine,
    enclose,
    expand,
    expression_range,
    product,
)
from omsdp.verifier.reading import Json, index, listed, numbers, require
from omsdp.verifier.steps import RULES, STEPS, Frame
from omsdp.verifier.tree import LOSS, Fact, Miss, Outcome, Part, Statement

if TYPE_CHECKING:
    from omsdp.core.objective import Objective
    from omsdp.search.region import Region

NEARNESS = ONE / 10**10
"""A point may miss a constraint by what a change of this share in each coordinate makes up."""
Lambda = Weights | tuple[Expression, ...]
"""Constants, or a polynomial for each rank."""


def read_lambda(objective: "Objective", loaded: Any) -> Lambda:
    return tuple(loaded) if isinstance(loaded, Sequence) else weights_of(objective, loaded)


def ordered_range(
    weights: Lambda, outcomes: Sequence[Range], named: Mapping[str, Range], counts: Counts = None
) -> Range:
    if isinstance(weights, Weights):
        return weights.enclose(outcomes, counts)
    if counts is not None:
        outcomes = [u for u, count in zip(outcomes, counts, strict=True) for _ in range(count)]
    return varying_sum([expression_range(weight, named) for weight in weights], outcomes)


def _as_typed(low: Exact) -> Exact:
    """The lower of a double and its shortest decimal."""
    return low if abs(low) is INFINITY else min(low, exact(Fraction(repr(float(low)))))


class Algebraic(Statement):
    def __init__(self, region: "Region", sign: int) -> None:
        self.sign, self.names, self.constraints = sign, region.names, region.constraints
        self.ranges = [*map(Range, exacts(region.lows), exacts(region.highs))]
        if self.constraints:  # a bound of 0.1 must agree with a constraint's 0.1, which is exact
            self.ranges = [Range(_as_typed(low), -_as_typed(-high)) for low, high in self.ranges]
        self.numbers = {name: position for position, name in enumerate(self.names)}
        self.constraint = cache(self._constraint)

    @abstractmethod
    def loss_range(self, box: Sequence[Range]) -> Range:
        """By interval arithmetic, wherever the objective is defined."""

    def named(self, box: Sequence[Range]) -> dict[str, Range]:
        return dict(zip(self.names, box, strict=True))

    def variable(self, node: Expression) -> Polynomial:
        if not isinstance(node, Name):
            raise ProofError("the objective is no polynomial")
        return {(self.numbers[node.text],): ONE}

    def _constraint(self, position: int) -> Fact:
        written = self.constraints[position]
        return Fact(expand(written.slack, self.variable), written.is_equality)

    def judge(self, point: Json) -> tuple[Range, Iterator[Miss]]:
        values = numbers(point, len(self.ranges))
        return self.loss_range([*map(just, values)]), self.misses(values)

    def misses(self, values: Sequence[Exact]) -> Iterator[Miss]:
        for name, value, (low, high) in zip(self.names, values, self.ranges, strict=True):
            yield Miss(f"the bounds of {name}", max(low - value, value - high), ZERO)
        for position, written in enumerate(self.constraints):
            polynomial, is_equation = self.constraint(position)
            slack = enclose(polynomial, lambda variable: just(values[variable]))
            slopes: dict[int, Exact] = {}  # xᵢ · ∂g/∂xᵢ
            for monomial, coefficient in polynomial.items():
                term = enclose({monomial: coefficient}, lambda v: just(values[v])).low
                for variable in monomial:
                    slopes[variable] = slopes.get(variable, 0) + term
            amount = abs(slack).high if is_equation else -slack.low
            yield Miss(written.text, amount, NEARNESS * sum(map(abs, slopes.values())))


def constraint(part: Part, position: Json) -> Fact:
    """One of the problem's constraints, as its slack."""
    return part.statement.constraint(index(position, len(part.statement.constraints)))


def enclose_loss(part: Part) -> Outcome:
    """One case, in which the loss is within what interval arithmetic gives on the box."""
    return Outcome(cases=[{LOSS: part.range(LOSS) & part.statement.loss_range(part.box)}])


def narrow(part: Part, terms: Json, frame: Json = None) -> Outcome:
    """One case. The terms add up to c · qᵏ + r ≥ 0 with r ≤ R on the ranges, so c · qᵏ ≥ −R.

    That limits q if k = 1. If c · qᵏ is never positive, it gives |q|ᵏ ≤ R / |c|.
    """
    require(len(part.trail) <= MAX_TERMS, "too many ranges have been narrowed above it")
    view, case = Frame(part, frame), dict[Hashable, Range]()
    found = view.total(terms).polynomial
    highs = {term: enclose({term: c}, view.range).high for term, c in found.items() if c}
    endless = [term for term, high in highs.items() if high is INFINITY]
    most = sum((high for high in highs.values() if high is not INFINITY), ZERO)
    for term in (endless or highs) if len(endless) < 2 else ():
        if len(set(term)) == 1 and (len(term) == 1 or highs[term] <= 0):
            rest, quantity = most if endless else most - highs[term], term[0]
            allowed = Range(-rest, INFINITY).times(ONE / found[term])
            if len(term) > 1:
                allowed = Range(-ONE, ONE) * just(rest / abs(found[term])).power(ONE / len(term))
            low, high = enclose(view.of({(quantity,): ONE}), {quantity: allowed}.__getitem__)
            rounded = Range(exact(float_below(low)), -exact(float_below(-high)))
            case[quantity] = case.get(quantity, part.range(quantity)) & rounded
    return Outcome(cases=[case])


def young(part: Part, factor: Json, powers: Json) -> Fact:
    """Σ (a/d) pᵈ + 1 − w + c Π pᵃ ≥ 0 over ``[p, a, d]``, if |c| ≤ 1, pᵈ ≥ 0 and w = Σ a/d ≤ 1.

    By the weighted AM–GM inequality, |Π pᵃ| = 1^(1−w) Π (pᵈ)^(a/d) is at most the other terms.
    """
    found, mean, left = part.polynomial(factor), affine(ZERO), ONE
    require(abs(enclose(found, part.range)).high <= 1, "its factor may exceed 1 in size")
    for item in listed(powers):
        part.check_time()
        base = part.polynomial(listed(item, 3)[0])
        low, high = (index(exponent, MAX_DEGREE + 1, 1) for exponent in item[1:])
        require(high % 2 == 0 or enclose(base, part.range).low >= 0, "a power may be negative")
        require((left := left - ONE * low / high) >= 0, "its weights add up to more than 1")
        add(mean, product([base] * high), ONE * low / high)
        found = product([found, *[base] * low])
    return Fact(add(add(found, mean), affine(left)))


ALGEBRAIC_STEPS = STEPS | DEFINING_STEPS | {"enclose": enclose_loss, "narrow": narrow}
ALGEBRAIC_RULES = RULES | DEFINED_RULES | {"constraint": constraint, "young": young}
