"""What location and rational problems share: ordered sums of expressions, under polynomials."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from omsdp.algebra.expression import Expression
from omsdp.verifier.exact import ONE, ZERO, Exact, Range, exacts, just
from omsdp.verifier.ordered import Counts, Weights, varying_sum, weights_of
from omsdp.verifier.polynomials import enclose, expand, expression_range
from omsdp.verifier.reading import Json, index, numbers
from omsdp.verifier.steps import RULES, STEPS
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


class Algebraic(Statement):
    def __init__(self, region: "Region", sign: int) -> None:
        self.sign, self.names, self.constraints = sign, region.names, region.constraints
        self.ranges = [*map(Range, exacts(region.lows), exacts(region.highs))]
        self.numbers = {name: position for position, name in enumerate(self.names)}
        self.constraint = cache(self._constraint)

    @abstractmethod
    def loss_range(self, box: Sequence[Range]) -> Range:
        """By interval arithmetic, wherever the objective is defined."""

    def named(self, box: Sequence[Range]) -> dict[str, Range]:
        return dict(zip(self.names, box, strict=True))

    def _constraint(self, position: int) -> Fact:
        def variable(node: Any) -> Any:
            return {(self.numbers[node.text],): ONE}

        written = self.constraints[position]
        return Fact(expand(written.slack, variable), written.is_equality)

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


ALGEBRAIC_STEPS = STEPS | {"enclose": enclose_loss}
ALGEBRAIC_RULES = RULES | {"constraint": constraint}
